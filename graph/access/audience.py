"""Gives each audience a connection to the index, and the records that each may read.

The public's connection can read nothing but the views of `audience.sql`, so that a query which
forgets to leave closed rows out fails instead of leaking them. The reading room's is the public's,
with more content shown.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path

from msgspec.msgpack import decode
from msgspec.structs import replace

from ...mappings.model.facts import printable
from ...mappings.model.headings import Mention
from ...mappings.model.records import FileRecord, PackageRecord
from ..store.file_lists import FileList, pack_file_list, unpack_file_list, with_own_uuids
from ..store.index_file import open_index
from ..store.ledger import PACKAGE_KEY, Ledger
from ..store.ledger_file import LEDGER_FILE
from .companions import companions
from .content import HIDDEN, SHOWN
from .gate.passed import digest_of, read_passed
from .mask import FIGURES
from .vouchers import SUPPORTING

# Which generation it is, and what SQLite reads for itself: its schema.
_ALWAYS_READ = ("sqlite_", "json_", "state")


def connect_audience(
    folder: Path, *, staff: bool, is_masked: bool, reading_room: bool
) -> sqlite3.Connection:
    db = open_index(folder)
    try:
        confine(db, folder, staff=staff, is_masked=is_masked, reading_room=reading_room)
    except BaseException:
        db.close()
        raise
    return db


def confine(
    db: sqlite3.Connection, folder: Path, *, staff: bool, is_masked: bool, reading_room: bool
) -> None:
    """Gives a connection to an index the views of one audience."""
    db.execute("ATTACH ? AS ledger", (str(folder / LEDGER_FILE),))
    # SQLite wants a mask's functions to exist, even where they are never called.
    db.create_function("is_masked", 2, lambda kind, value: True)
    db.create_function("is_kept", 2, lambda owner, body: False)
    db.create_function("label_in", 1, lambda body: decode(body, type=Mention).label)
    db.create_function("open_members", 1, _open_members, deterministic=True)
    db.executescript(_views(staff=staff, is_masked=is_masked, reading_room=reading_room))
    if not staff:
        db.set_authorizer(_only_through_views)


@contextmanager
def unconfined(db: sqlite3.Connection) -> Iterator[None]:
    """Lets a public connection read all tables, so that a mask can see what to leave out."""
    db.set_authorizer(None)
    try:
        yield
    finally:
        db.set_authorizer(_only_through_views)


class Records:
    """The packages' records, which only the ledger has, as one audience may read them."""

    def __init__(self, ledger: Ledger, *, staff: bool, is_granted: bool = False) -> None:
        """Under a grant, a file's name need not have passed the gate."""
        self._ledger = ledger
        self._staff = staff
        self._is_granted = is_granted

    def package(self, uuid: str, members: FileList, location: str = "") -> PackageRecord | None:
        """A package's best record, or that at `location`. `members` are the audience's files."""
        ledger = self._ledger
        record = ledger.record_at(location) if location else ledger.winner(PACKAGE_KEY + uuid)
        if not isinstance(record, PackageRecord):
            return None
        record = with_own_uuids(record, members.taken)
        return record if self._staff else self._for_the_public(record, members)

    def companions(self, uuid: str, members: FileList) -> Iterator[tuple[str, list[str]]]:
        """A package's captions and transcriptions, each with its subjects, even closed ones."""
        if isinstance(record := self._ledger.winner(PACKAGE_KEY + uuid), PackageRecord):
            files = with_own_uuids(record, members.taken).files
            yield from companions([file for file in files if file.use == "original"])

    def locations(self, uuid: str, *, whole: bool = False) -> list[str]:
        """Where a package lies, best first."""
        return self._ledger.locations(PACKAGE_KEY + uuid, whole=whole)

    def services(self) -> list[str]:
        """The addresses that `ingest` has harvested."""
        query = "SELECT location FROM origin WHERE location GLOB 'http*'"
        return [location for (location,) in self._ledger.db.execute(query)]

    def _for_the_public(self, record: PackageRecord, members: FileList) -> PackageRecord:
        """Cuts a record down to open files and passed texts: the gate may not have seen it yet."""
        passed = read_passed(self._ledger.db, record.uuid).digests
        files = []
        for file in record.files:
            if members.closed.get(file.uuid) == SUPPORTING:
                # Enough to tell whether a text that was made from it is still its text.
                files.append(FileRecord(file.uuid, "", use=file.use, digest=file.digest))
            elif file.uuid in members.closed and (
                self._is_granted or digest_of(printable(file.name)) in passed
            ):
                stated = () if file.use == "original" else file.values
                values = tuple(value for value in stated if digest_of(value.text) in passed)
                folder = file.folder if file.folder in members.folders else ""
                bare = replace(file, rights=(), events=(), external="")
                files.append(replace(bare, values=values, folder=folder))
        return PackageRecord(
            record.uuid,
            name="",
            system=record.system,
            own_id=record.own_id if digest_of(record.own_id) in passed else "",
            created=record.created,
            modified=record.modified,
            root=record.root,
            digest=record.digest,
            files=tuple(files),
            members=record.members,
        )


def _only_through_views(
    action: int, table: str | None, column: str | None, schema: str | None, view: str | None
) -> int:
    is_table = action == sqlite3.SQLITE_READ and schema != "temp"
    is_barred = is_table and view not in _view_names() and not str(table).startswith(_ALWAYS_READ)
    return sqlite3.SQLITE_DENY if is_barred else sqlite3.SQLITE_OK


@cache
def _script() -> str:
    return Path(__file__).with_name("audience.sql").read_text(encoding="utf-8")


@cache
def _view_names() -> frozenset[str]:
    return frozenset(each.split()[0] for each in _script().split("CREATE TEMP VIEW ")[1:])


def _views(*, staff: bool, is_masked: bool, reading_room: bool) -> str:
    prefix = "" if staff else "open_"
    facts = "facts" if staff else "coalesce(open_facts, facts)"
    columns = {name: prefix + name for name in FIGURES} | {"facts": facts}
    figures = (
        f"figure(id, '{name}', {column}) AS {name}" if is_masked else f"{column} AS {name}"
        for name, column in columns.items()
    )
    shown_files, content = "shown_files", "content"
    if reading_room:
        # The count is then the most that may be shown.
        shown_files, content = "open_files", f"iif(content = '{HIDDEN}', content, '{SHOWN}')"
    if is_masked:
        shown_files = f"iif(is_masked('content', id), 0, {shown_files})"
        content = f"iif(is_masked('content', holding), '{HIDDEN}', {content})"
    return _script().format(
        open=prefix,
        staff=int(staff),
        masked=int(is_masked),
        figures=", ".join(figures),
        facts=facts,
        members="members" if staff else "open_members(members)",
        shown_files=f"{shown_files} AS shown_files",
        content=f"{content} AS content",
        room=int(reading_room),
    )


@lru_cache(maxsize=32)
def _open_members(body: bytes) -> bytes:
    members = unpack_file_list(body)
    files = {uuid: why for uuid, why in members.closed.items() if why in ("", SUPPORTING)}
    return pack_file_list(FileList(files, members.taken, members.folders))
