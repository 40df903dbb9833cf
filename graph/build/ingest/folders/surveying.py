"""Brings one plain folder's register up to date with its disk."""

import hashlib
import time
from collections import Counter
from collections.abc import Collection, Iterator
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from msgspec.structs import replace

from .....mappings.model.records import PLAIN, stable_uuid
from .....mappings.rules.mapping import mapping_for
from .....mappings.values.paths import lineage
from .....sources.containers.faults import unreadable
from .....sources.errors import Message
from ....access.file_memory import stamp_of, with_stamps
from ....store.database import transaction
from ....store.ledger import DESCRIPTION_KEY, READER_VERSION, Ledger
from ....store.packing import pack
from ....store.register import (
    DESCRIPTION,
    FILE,
    FOLDER,
    IDLE,
    PACKAGE,
    PRESENT,
    SHEET,
    UNSORTED,
    Register,
    Registered,
    change,
    entries,
    registers,
)
from ..feeds import ReadOptions
from ..run import Progress
from ..workers import in_threads
from .composing import sheet_of
from .entering import Entering
from .matching import Comparison
from .sorting import Sorter, may_describe
from .walking import Seen, Walk, measure

# A thread takes this many files or bytes at a time.
_FILES_AT_ONCE, _BYTES_AT_ONCE = 50, 1 << 24
_SECONDS_BETWEEN_SAVES = 1
_SORTED_AT_ONCE = 1000
#: The descriptions that staff named in a folder, and their encodings, move with it.
_NAMED_ANEW = """
    INSERT INTO origin (location, visited, encoding)
    SELECT ?2 || substr(location, length(?1) + 1), visited, encoding FROM origin
    WHERE instr(location || '/', ?1 || '/') = 1
    ON CONFLICT (location) DO UPDATE
    SET encoding = iif(encoding = '', excluded.encoding, encoding)"""


class Terms(NamedTuple):
    """What all the surveys of one run share."""

    options: ReadOptions
    progress: Progress
    today: date
    again: bool


class Survey:
    """One look at the plain folder at `location`. `apart` are real paths that it leaves alone."""

    def __init__(self, ledger: Ledger, location: str, apart: Collection[str], terms: Terms) -> None:
        self._ledger = ledger
        self._db = ledger.db
        self._location = location
        self._terms = terms
        self.walk = Walk(location, apart)
        self.tally: Counter[str] = Counter()
        #: The paths of the files that were replaced, that have rotted, and that are being written.
        self.replaced: list[str] = []
        self.rotten: list[str] = []
        self.unsteady: list[str] = []

    @property
    def register(self) -> Register:
        return registers(self._db, "location = ?", self._location)[0]

    def run(self) -> None:
        comparison = Comparison(self._db, self.walk.files())
        comparison.sift(self.register)
        self._read(comparison)
        comparison.pass_over(self.walk.faults)
        has_moved = not self.register.uuid and self._recognise(comparison)
        comparison.pair(self.register)
        entering = Entering(self._ledger, self.register, self._terms.today)
        taken = [each.location[len(self._location) + 1 :] for each in self.walk.packages]
        entering.run(taken, is_all_here=has_moved)
        comparison.close()
        self.tally, self.replaced, self.rotten = entering.tally, entering.replaced, entering.rotten
        self._sort()

    def _read(self, comparison: Comparison) -> None:
        """Takes the checksums that are needed, and keeps them as it goes."""
        total, files = comparison.unread(self._location)
        work, threads = partial(_measure_all, self._location), self._terms.options.workers
        unsaved: list[Seen] = []
        done, saved = 0, time.monotonic()
        for some, results in in_threads(work, _in_lots(files), threads):
            for file, result in zip(some, results, strict=True):
                if isinstance(result, OSError):
                    self._note_fault(file.path, result)
                # A sheet may close other files, so it counts even while it is being saved.
                elif result[1] or may_describe(file.path):
                    unsaved.append(result[0])
                else:
                    self.unsteady.append(file.path)
            done += len(some)
            self._terms.progress(done, total)
            if done == total or time.monotonic() - saved > _SECONDS_BETWEEN_SAVES:
                self._save(unsaved)
                unsaved, saved = [], time.monotonic()
        comparison.take_sightings(self._location)

    def _save(self, files: list[Seen]) -> None:
        query = f"INSERT OR REPLACE INTO sighting (location, {', '.join(Seen._fields)}) VALUES"
        with transaction(self._db):
            rows = ((self._location, *each) for each in files)
            self._db.executemany(f"{query} (?, ?, ?, ?, ?, ?, ?)", rows)

    def _note_fault(self, path: str, error: OSError) -> None:
        self.walk.faults[path] = Message(unreadable(Path(self._location, path), error))

    def _recognise(self, comparison: Comparison) -> bool:
        """Gives a new folder a UUID, or the register that it had elsewhere. Returns which."""
        db, new = self._db, self.register
        (digest,) = db.execute("SELECT min(digest) FROM seen").fetchone()
        old = comparison.earlier_self() if digest else None
        with transaction(db):
            if old:
                db.execute("DELETE FROM register WHERE id = ?", (new.id,))
                change(db, old, location=new.location, former=old.location or "", is_stale=True)
                db.execute("UPDATE origin SET holds_files = 0 WHERE location = ?", (old.location,))
                db.execute(_NAMED_ANEW, (old.location, new.location))
            elif digest:
                uuid = stable_uuid(PLAIN, Path(self._location).name, digest)
                while registers(db, "uuid = ?", uuid):
                    uuid = stable_uuid(uuid)
                change(db, new, uuid=uuid)
        if old:
            comparison.sift(self.register)
        return old is not None

    def _sort(self) -> None:
        """Decides the kind of each file that is new or changed, or of all if the rules have."""
        db, register, config = self._db, self.register, self._terms.options.config
        top = self._location
        origins = {
            location: encoding
            for location, encoding in db.execute("SELECT location, encoding FROM origin")
            if location in lineage(top) or location.startswith(f"{top}/")
        }
        sources = self._sources(origins)
        told = sorted(each for each in origins.items() if each[1] or len(each[0]) > len(top))
        rules = hashlib.sha256(pack((READER_VERSION, config.overrides, told))).hexdigest()
        if register.rules != rules or self._terms.again:
            with transaction(db):
                query = "UPDATE registered SET is_sorted = 0 WHERE register = ? AND kind <> ?"
                if register.rules or sources:
                    db.execute(query, (register.id, FOLDER))
                change(db, register, rules=rules, is_stale=True)
        sorter, last = Sorter(top, mapping_for(config), origins), 0
        due = f"+register = ? AND NOT is_sorted AND state = '{PRESENT}' AND id > ? ORDER BY id"
        while some := list(entries(db, f"{due} LIMIT {_SORTED_AT_ONCE}", register.id, last)):
            changes = [(e, self._sorted(sorter, e, origins, sources.get(e.path, ""))) for e in some]
            changed = [(e, new) for e, new in changes if e._replace(**new) != e]
            with transaction(db):
                for entry, values in changed:
                    change(db, entry, **values)
                    self.tally["new"] += (entry.kind, values["kind"]) == (UNSORTED, FILE)
                if changed:
                    change(db, register, is_stale=True)
            last = some[-1].id

    def _sources(self, origins: Collection[str]) -> dict[str, str]:
        """By path, the kind of each file that has been read as a source, or was named as one."""
        found = {at[len(self._location) + 1 :]: DESCRIPTION for at in origins}
        for top in filter(None, (self.register.former, self._location)):
            for location, known in self._ledger.known_under(top).items():
                if known.key:
                    kind = DESCRIPTION if known.key.startswith(DESCRIPTION_KEY) else PACKAGE
                    found[location[len(top) + 1 :]] = kind
        return {path: kind for path, kind in found.items() if path}

    def _sorted(
        self, sorter: Sorter, entry: Registered, origins: dict[str, str], was: str
    ) -> dict[str, Any]:
        """The new values of a file's entry; none if it cannot be read."""
        location = f"{self._location}/{entry.path}"
        was = SHEET if was and entry.kind == SHEET else was
        encoding = next(filter(None, map(origins.get, reversed(lineage(location)))), "")
        try:
            kind, sheet = sorter.sort(entry.path, encoding, was)
        except OSError as error:
            self._note_fault(entry.path, error)
            return {}
        if kind != FILE and not was and with_stamps(self._db, [stamp_of(entry.digest, entry.size)]):
            # A closed file is not published by being put where descriptions lie.
            kind = FILE
        if sheet.fault:
            sheet = replace(sheet_of(entry), fault=sheet.fault)
        said = pack(sheet) if kind == SHEET else b""
        kind = IDLE if (kind, entry.kind) == (SHEET, IDLE) and not sheet.fault else kind
        return {"kind": kind, "said": said, "is_sorted": not (said and sheet.fault)}


def _in_lots(files: Iterator[Seen]) -> Iterator[list[Seen]]:
    some, size = [], 0
    for file in files:
        some.append(file)
        size += file.size
        if len(some) == _FILES_AT_ONCE or size >= _BYTES_AT_ONCE:
            yield some
            some, size = [], 0
    yield from [some] if some else ()


def _measure_all(top: str, files: list[Seen]) -> list[tuple[Seen, bool] | OSError]:
    results: list[tuple[Seen, bool] | OSError] = []
    for file in files:
        try:
            results.append(measure(top, file))
        except OSError as error:
            results.append(error)
    return results
