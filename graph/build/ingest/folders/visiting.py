"""Chooses the plain folders that a run visits, and puts their feeds beside the others."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path

from msgspec.structs import replace

from .....mappings.readers.descriptions import NO_DESCRIPTION
from .....mappings.readers.recognise import NO_PACKAGE
from .....mappings.values.paths import is_within
from .....sources.errors import BadInput, Message, joined
from ....results.runs import IngestReport, SourceRow
from ....store.database import insert_row, now, transaction
from ....store.ledger import DESCRIPTION_KEY, PACKAGE_KEY
from ....store.packing import valid
from ....store.register import Register, in_use, register_around, registers
from ...derive.publisher import Publisher
from ..feeds import Listing, ReadOptions
from ..opening import PathFeed
from ..run import Progress
from .feed import FolderFeed, Vacated
from .surveying import Survey, Terms

_CHANGES = ("new", "moved", "replaced", "deleted")
#: What a description's name may end in. Naming any other file only has its folder visited.
_DESCRIPTIONS = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".ods", ".xml", ".rdf", ".ttl", ".jsonld")
_IS_BEHIND = """
    SELECT 1 FROM register_part JOIN source ON key = 'package:' || uuid
    WHERE register = ? AND fingerprint <> digest"""


class PlainFolders:
    """The plain folders of one run of `ingest`. The caller holds the writer's lock."""

    def __init__(
        self, publisher: Publisher, options: ReadOptions, progress: Progress, *, again: bool
    ) -> None:
        self._publisher = publisher
        self._ledger = publisher.ledger
        self._db = publisher.ledger.db
        today = date.fromisoformat(publisher.state().day or date.today().isoformat())
        self._terms = Terms(options, progress, today, again)
        self._wanted: set[str] = set()
        self._surveys: dict[str, Survey] = {}
        self._named: list[str] = []

    def take(self, origins: list[str], *, files: bool, encoding: str, are_named: bool) -> list[str]:
        """Takes on the origins that are in plain folders, or are to be. Returns the others."""
        others, former = [], {each.former for each in registers(self._db, "former <> ''")}
        with transaction(self._db):
            for origin in sorted(origins, key=lambda each: not (files and Path(each).is_dir())):
                if not self._take(origin, files=files, encoding=encoding, is_named=are_named):
                    others += [] if origin in former and not are_named else [origin]
        folders = (each.location for each in in_use(self._db))
        self._wanted.update(
            each
            for each in folders
            if any(is_within(each, top) for top in (*others, *self._wanted))
        )
        self._named = [each for each in others if are_named and Path(each).is_dir()]
        return [each for each in origins if each in others]

    def beside(self, others: Iterable[Listing]) -> Iterator[Listing]:
        """Surveys the folders. Yields their listings, then the others without their files."""
        while self._surveys.keys() < self._wanted:
            self._survey(max(self._wanted - self._surveys.keys(), key=lambda e: (len(e), e)))
            folders = in_use(self._db)
            # One may have moved away; another may have lost a file to this one.
            self._wanted &= {each.location for each in folders}
            self._surveys = {at: each for at, each in self._surveys.items() if at in self._wanted}
            self._wanted |= {each.location for each in folders if self._is_behind(each)}
        folders = sorted(self._surveys, key=len, reverse=True)
        feeds = (FolderFeed(self._ledger, self._surveys[each]) for each in folders)
        yield from ((feed, feed.candidates()) for feed in feeds)
        yield from ((Vacated(each), []) for each in self._vacated())
        for feed, candidates in others:
            inside = [each for each in folders if is_within(each, feed.origin)]
            if inside and isinstance(feed, PathFeed):
                feed.leave_alone(inside)
                candidates = [
                    e for e in candidates if not any(is_within(e.location, top) for top in inside)
                ]
            yield feed, candidates

    def finish(self, report: IngestReport) -> IngestReport:
        """Forgets where folders lay, and adds to the report what became of their files."""
        with transaction(self._db):
            for former in self._vacated():
                query = "DELETE FROM origin WHERE instr(location || '/', ?) = 1 AND NOT holds_files"
                self._db.execute(query, (f"{former}/",))
                self._db.execute("UPDATE register SET former = '' WHERE former = ?", (former,))
        tally = sum((each.tally for each in self._surveys.values()), Counter[str]())
        return replace(
            report,
            rows=[self._remarked(row) for row in report.rows],
            replaced=[f"{at}/{e}" for at, each in self._surveys.items() for e in each.replaced],
            files={each: tally[each] for each in _CHANGES if tally[each]},
            plain_folders={at: n for at in self._named if (n := self._ordinary_files(at, report))},
        )

    def _take(self, origin: str, *, files: bool, encoding: str, is_named: bool) -> bool:
        folders = in_use(self._db)
        if own := register_around(folders, origin) or _by_real_path(folders, origin):
            self._wanted.add(own.location)
            is_description = Path(origin).is_file() and origin.lower().endswith(_DESCRIPTIONS)
            is_inside = is_within(origin, own.location) and valid(origin) == origin
            if is_named:
                self._remember(origin if is_description and is_inside else own.location, encoding)
            return True
        if not (files and Path(origin).is_dir()):
            return False
        if valid(origin) != origin:
            raise BadInput("{0} has a name that is not UTF-8; rename it", valid(origin))
        if origin == "/" or Path(origin).samefile(self._ledger.folder):
            raise BadInput("{0} holds more than the archive's files; name a folder in it", origin)
        self._remember(origin, encoding)
        self._db.execute("UPDATE origin SET holds_files = 1 WHERE location = ?", (origin,))
        # What was removed from here may have been another disk; its files will tell.
        self._db.execute("UPDATE register SET location = NULL WHERE location = ?", (origin,))
        self._db.execute("UPDATE register SET former = '' WHERE former = ?", (origin,))
        insert_row(self._db, "register", location=origin)
        self._wanted.add(origin)
        return True

    def _remember(self, origin: str, encoding: str) -> None:
        self._db.execute(
            "INSERT INTO origin (location, visited, encoding) VALUES (?, ?, ?)"
            " ON CONFLICT (location) DO UPDATE SET encoding = iif(?3 = '', encoding, ?3)",
            (origin, now(), encoding),
        )

    def _survey(self, location: str) -> None:
        others = (each.location for each in in_use(self._db) if each.location != location)
        apart = set(map(os.path.realpath, (str(self._ledger.folder), *others)))
        self._surveys[location] = Survey(self._ledger, location, apart, self._terms)
        self._surveys[location].run()

    def _is_behind(self, register: Register) -> bool:
        return bool(register.is_stale or self._db.execute(_IS_BEHIND, (register.id,)).fetchone())

    def _vacated(self) -> list[str]:
        moved = registers(self._db, "former <> ''")
        return [each.former for each in moved if each.location in self._surveys]

    def _remarked(self, row: SourceRow) -> SourceRow:
        """Adds to an unchanged sheet the warnings that other changes have brought it."""
        remark = ""
        if row.status == "unchanged" and self._surveys:
            remark = self._publisher.warnings.get(DESCRIPTION_KEY + row.source, "")
        return replace(row, reason=joined("; ", (row.reason, remark))) if remark else row

    def _ordinary_files(self, origin: str, report: IngestReport) -> int:
        """How many a folder has, unless it is a store of packages with a few strays."""
        count = sum(
            isinstance(row.reason, Message) and row.reason.template in (NO_DESCRIPTION, NO_PACKAGE)
            for row in report.rows
            if row.status == "skipped" and row.source.startswith(f"{origin}/")
        )
        keys = (
            (each.key or "" for each in self._ledger.known_under(origin).values()) if count else ()
        )
        return count if count > sum(key.startswith(PACKAGE_KEY) for key in keys) else 0


def _by_real_path(folders: list[Register], origin: str) -> Register | None:
    """The plain folder that holds a path which was reached through a link."""
    real = os.path.realpath(origin) if origin.startswith("/") else ""
    return next(
        (e for e in folders if real and is_within(real, os.path.realpath(e.location))), None
    )
