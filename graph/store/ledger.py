"""The ledger: the SQLite file that keeps what each source said, and cannot be made again."""

import json
import re
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import msgspec

from ...mappings.model.records import BAG, DescriptionRecord, Event, PackageRecord, Record
from ...mappings.tree.editions import family_of_exports, stated_time
from ...mappings.values.paths import safe_segment
from ...mappings.values.times import epoch_time
from ...sources.errors import Message
from .database import (
    Closable,
    compress,
    decompress,
    insert_row,
    now,
    storage_faults,
    take_rows,
    transaction,
)
from .ledger_file import open_ledger
from .packing import from_column, list_to_message, pack, to_column, unpacker
from .turns import deciding

#: What the key of each kind of source starts with. A UUID follows, or the file's location.
PACKAGE_KEY = "package:"
DESCRIPTION_KEY = "description:"
#: Rises when the readers have come to make more of the same sources.
READER_VERSION = 3

_decode = unpacker(Record).decode
_TIME_LENGTH = len("2020-10-23T00:02:54")
#: A file's fingerprint opens with its size and the nanosecond at which it was saved.
_SAVED = re.compile(r"\d+:(\d{1,12})(\d{9})\b")
_BEST_FIRST = "ORDER BY precedence DESC, location"


class Entry(NamedTuple):
    """A record made ready for the ledger. Workers make these, so the writer need not."""

    key: str
    name: str
    precedence: str
    whole: bool
    has_tree: bool
    own_id: str
    family: str
    aliases: str
    body: bytes
    #: These two only decide the order in which a run lets its sources in.
    parent_id: str = ""
    closes_units: bool = False
    #: When a finding aid says that it was made.
    exported: str = ""


class _AuditEvent(Event, frozen=True):
    """An event of our own, whose words can be translated."""

    detail: Message = Message()  # type: ignore[assignment]
    note: Message = Message()  # type: ignore[assignment]


class Known(NamedTuple):
    """What the ledger says of a location that has been ingested before."""

    fingerprint: str
    status: str
    reason: str
    key: str | None
    reader: int
    encoding: str
    awaits_reading: bool


class Edition(NamedTuple):
    """Identifies one copy or version of a source, by its precedence and location."""

    precedence: str = ""
    location: str = ""

    def follows(self, earlier: "Edition") -> bool:
        """Whether this replaced the earlier one, and is not an old copy that outlived it."""
        is_description = not self.precedence
        return (
            is_description
            or self.location == earlier.location
            or self.precedence >= earlier.precedence
        )


def unpack_record(body: bytes) -> Record:
    return _decode(decompress(body))


def family_of(record: PackageRecord) -> str:
    """A key that a package shares with any sibling that would take the same path.

    A bag has no identifier of its own, so it shares one with its copies.
    """
    if record.system == BAG:
        return f"{BAG} {record.digest}"
    identifier = safe_segment(record.components[0].identifier) if record.components else ""
    return f"{record.parent_id}\n{identifier.lower()}" if record.parent_id and identifier else ""


def unpack_audit(event: str) -> Event:
    return msgspec.json.decode(event, type=_AuditEvent, dec_hook=list_to_message)


def entry_for(record: Record, location: str) -> Entry:
    body = compress(pack(record))
    entry = Entry("", record.name, "", False, bool(record.components), "", "", "[]", body)
    if isinstance(record, DescriptionRecord):
        return entry._replace(
            key=DESCRIPTION_KEY + location,
            family=family_of_exports(record),
            exported=stated_time(record),
        )
    stamp = (record.modified or record.created).ljust(_TIME_LENGTH)
    return entry._replace(
        key=PACKAGE_KEY + record.uuid,
        precedence=f"{record.system != 'index':d} {stamp} {record.whole:d} {record.digest}",
        whole=record.whole,
        own_id=record.own_id,
        family=family_of(record),
        aliases=json.dumps(record.aliases),
        parent_id=record.parent_id,
        closes_units=any(record.closed or each.closed for each in record.components),
    )


def _exported(entry: Entry, fingerprint: str) -> str:
    """Orders a finding aid's exports: by what they say, and then by when they were saved."""
    if not (entry.family and entry.key.startswith(DESCRIPTION_KEY)):
        return ""
    saved = _SAVED.match(fingerprint)
    time = f"{epoch_time(int(saved[1]))}.{saved[2]}" if saved else now()
    return f"{entry.exported or time} {time}"


class Ledger(Closable):
    """One connection to the ledger. Methods that write expect the caller's transaction."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.db = open_ledger(folder)

    def close(self) -> None:
        self.db.close()

    def known_under(self, origin: str) -> dict[str, Known]:
        """The sources at or below a folder or a service's address."""
        rows = self.db.execute(
            f"SELECT location, {', '.join(Known._fields)} FROM source"
            " WHERE location = ?1 OR (location > ?2 || '/' AND location < ?2 || '0')",
            (origin, origin.rstrip("/")),
        )
        known = ((location, Known(*rest)) for location, *rest in rows)
        return {at: each._replace(reason=from_column(each.reason)) for at, each in known}

    def locations(self, key: str, *, whole: bool = False) -> list[str]:
        """Where the sources of a key lie, best first."""
        query = f"SELECT location FROM source WHERE key = ? AND whole >= ? {_BEST_FIRST}"
        return [location for (location,) in self.db.execute(query, (key, whole))]

    def edition(self, key: str) -> Edition:
        """The edition of the source that wins among those with this key."""
        query = f"SELECT precedence, location FROM source WHERE key = ? {_BEST_FIRST} LIMIT 1"
        return Edition(*self.db.execute(query, (key,)).fetchone() or ())

    def age(self, key: str) -> tuple[int, str]:
        """How many newer exports a finding aid has, and the subject that stands for them all."""
        query = """
            SELECT family, (
                SELECT count(*) FROM source WHERE family = own.family AND exported > own.exported)
            FROM source AS own WHERE key = ? AND family <> ''"""
        family, newer = self.db.execute(query, (key,)).fetchone() or ("", 0)
        return newer, family and f"family:{family}"

    def has_tree(self, key: str) -> bool:
        query = "SELECT 1 FROM source WHERE key = ? AND has_tree"
        return self.db.execute(query, (key,)).fetchone() is not None

    def is_harvested(self, key: str) -> bool:
        """Whether a key is of a finding aid, present or gone, at an endpoint that is harvested."""
        if not key.startswith(DESCRIPTION_KEY):
            return False
        origin = key.removeprefix(DESCRIPTION_KEY).rpartition("/")[0]
        query = "SELECT 1 FROM origin WHERE location = ? AND is_harvested"
        return self.db.execute(query, (origin,)).fetchone() is not None

    def whole_packages(self) -> set[str]:
        """The UUIDs of the packages whose files some source holds."""
        rows = self.db.execute("SELECT key FROM source WHERE whole")
        return {key.removeprefix(PACKAGE_KEY) for (key,) in rows}

    def outranks(self, location: str, other: str) -> bool:
        query = (
            "SELECT one.precedence > other.precedence FROM source AS one, source AS other"
            " WHERE one.location = ? AND other.location = ?"
        )
        return bool(self.db.execute(query, (location, other)).fetchone()[0])

    def record_at(self, location: str) -> Record | None:
        body = self._body(location)
        return unpack_record(body) if body else None

    def winner(self, key: str) -> Record | None:
        return next(filter(None, map(self.record_at, self.locations(key))), None)

    def aliases(self, key: str) -> set[str]:
        rows = self.db.execute("SELECT aliases FROM source WHERE key = ?", (key,))
        return {alias for (aliases,) in rows for alias in json.loads(aliases)}

    def audits(self, package: str) -> dict[str, tuple[Event, ...]]:
        """Our own fixity events, oldest first, by file UUID; the package's are under ""."""
        events: dict[str, tuple[Event, ...]] = {}
        query = "SELECT file, event FROM audit WHERE package = ? ORDER BY id"
        for file, event in self.db.execute(query, (package,)):
            events[file] = (*events.get(file, ()), unpack_audit(event))
        return events

    def put(self, location: str, fingerprint: str, entry: Entry) -> bool:
        """Stores a record in place of the location's last. Returns whether it differs."""
        stored, entry = self._body(location), entry._replace(exported=_exported(entry, fingerprint))
        differs = not stored or decompress(stored) != decompress(entry.body)
        if differs:
            self.forget(location)
            columns = entry._asdict()
            del columns["body"], columns["parent_id"], columns["closes_units"]
            columns |= {"location": location, "fingerprint": fingerprint, "seen": now()}
            source = insert_row(self.db, "source", status="read", **columns)
            insert_row(self.db, "record", source=source, body=entry.body)
            self._note_source(entry.key, entry.own_id, entry.family)
        else:
            query = "SELECT key FROM source WHERE location = ? AND status = 'rejected'"
            self.note([key for (key,) in self.db.execute(query, (location,))])
            self.mark(location, fingerprint, "read", "")
            # An earlier format knew no exports.
            query = "UPDATE source SET family = ?, exported = ? WHERE location = ? AND family = ''"
            if (
                entry.exported
                and self.db.execute(query, (entry.family, entry.exported, location)).rowcount
            ):
                self._note_source(entry.key, "", entry.family)
        self.note_readable(location)
        return differs

    def note_readable(self, location: str) -> None:
        """Ends the wait of the packages that arrived while a description stood rejected."""
        waiting = take_rows(self.db, "package", "unread WHERE location = ?", location)
        self.note([PACKAGE_KEY + uuid for (uuid,) in waiting])

    def mark(self, location: str, fingerprint: str, status: str, reason: str) -> None:
        """Sets a location's status and reason, and leaves its record, if any, as it is."""
        self.db.execute(
            "INSERT INTO source (location, fingerprint, status, reason, seen) VALUES (?,?,?,?,?)"
            " ON CONFLICT (location) DO UPDATE SET fingerprint = excluded.fingerprint,"
            " status = excluded.status, reason = excluded.reason,"
            " seen = iif(key IS NULL, excluded.seen, seen)",
            (location, fingerprint, status, to_column(reason), now()),
        )

    def note_read(self, location: str, encoding: str) -> None:
        """Notes that today's readers have read a location, with the encoding that staff named."""
        query = "UPDATE source SET reader = ?, encoding = ?, awaits_reading = 0 WHERE location = ?"
        self.db.execute(query, (READER_VERSION, encoding, location))

    def forget(self, location: str) -> None:
        taken = take_rows(self.db, "id, key, own_id, family", "source WHERE location = ?", location)
        for source, key, own_id, family in taken:
            self.db.execute("DELETE FROM record WHERE source = ?", (source,))
            if key:
                self._note_source(key, own_id, family)

    def note(self, subjects: Iterable[str]) -> None:
        """Asks the next publication to derive again whatever rests on these subjects."""
        self.db.executemany("INSERT INTO change (subject) VALUES (?)", zip(subjects))

    def changes_after(self, sequence: int) -> tuple[int, set[str]]:
        """The last change's number, and the subjects of all since `sequence`."""
        query = "SELECT sequence, subject FROM change WHERE sequence > ?"
        rows = self.db.execute(query, (sequence,)).fetchall()
        last = max((number for number, _ in rows), default=sequence)
        return last, {subject for _, subject in rows}

    def add_run(self, kind: str, started: str, totals: dict[str, int]) -> None:
        counts = json.dumps(totals)
        insert_row(self.db, "run", kind=kind, started=started, finished=now(), totals=counts)

    def _note_source(self, key: str, own_id: str, family: str) -> None:
        self.note(filter(None, (key, own_id and f"id:{own_id}", family and f"family:{family}")))

    def _body(self, location: str) -> bytes | None:
        query = "SELECT body FROM record JOIN source ON source = id WHERE location = ?"
        row = self.db.execute(query, (location,)).fetchone()
        return row[0] if row else None


@contextmanager
def writing_aside(folder: Path) -> Iterator[sqlite3.Connection]:
    """A transaction that changes no source, and so needs no publication.

    It has its own connection, so that waiting for an ingest holds up no reader.
    """
    with deciding(folder), storage_faults(folder), Ledger(folder) as ledger, transaction(ledger.db):
        yield ledger.db
