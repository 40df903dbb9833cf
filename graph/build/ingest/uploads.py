"""Reads uploaded descriptions into the ledger, and keeps out the files that they replaced.

The ledger holds the files themselves, so they go wherever it goes.
"""

import hashlib
import re
import sqlite3
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import msgspec

from ....mappings.model.records import DescriptionRecord, Record
from ....mappings.rules.mapping import MappingConfig
from ....mappings.values.paths import lineage
from ....sources.errors import Message
from ...store.database import decompress, transaction
from ...store.ledger import DESCRIPTION_KEY, READER_VERSION, Entry, Ledger, unpack_record
from .renames import pass_on_past
from .workers import Reading, attempt

#: What the location of an uploaded source starts with. Its number and its name follow.
UPLOADED = "upload:/"
#: What the reason starts with for which a replaced file is skipped.
REPLACED = Message("replaced by the upload")

_IN_FORCE = "replaced_source JOIN source ON source.location = successor"


class UploadName(NamedTuple):
    number: int
    name: str


class Predecessor(NamedTuple):
    """The source that an upload replaced, read afresh."""

    location: str
    encoding: str
    reading: Reading


def upload_at(location: str) -> UploadName | None:
    found = re.fullmatch(rf"{UPLOADED}([0-9]+)/(.+)", location)
    return UploadName(int(found[1]), found[2]) if found else None


def location_of(number: int, name: str) -> str:
    return f"{UPLOADED}{number}/{name}"


def read_upload(location: str, data: bytes, encoding: str, config: MappingConfig) -> Reading:
    """Reads an upload through a temporary file of its name, which the readers use and cite."""
    with TemporaryDirectory(prefix="fondsgraph-") as folder:
        path = Path(folder, location.rpartition("/")[2])
        path.write_bytes(data)
        return _read(path, location, encoding, config)


def enter_upload(ledger: Ledger, location: str, entry: Entry, replaces: str) -> set[str]:
    """Stores an upload in the caller's transaction. Returns the changed sources' keys."""
    ledger.put(location, "uploaded", entry)
    ledger.note_read(location, "")
    if not (old := replaces and ledger.record_at(replaces)):
        return {entry.key}
    pass_on_past(ledger, replaces, location)
    ledger.forget(replaces)
    query = "UPDATE replaced_source SET successor = ? WHERE successor = ?"
    ledger.db.execute(query, (location, replaces))
    query = "INSERT OR REPLACE INTO replaced_source (location, digest, successor) VALUES (?, ?, ?)"
    ledger.db.execute(query, (replaces, _digest(old), location))
    return {entry.key, DESCRIPTION_KEY + replaces}


def read_predecessor(ledger: Ledger, location: str, config: MappingConfig) -> Predecessor | None:
    """Rereads what an upload replaced, from ledger or disk; None if its origin was removed."""
    if upload := upload_at(location):
        return Predecessor(location, *_read_kept(ledger, location, upload.number, config))
    origins = dict(ledger.db.execute("SELECT location, encoding FROM origin"))
    if not (encodings := [origins[each] for each in lineage(location) if each in origins]):
        return None
    encoding = next(filter(None, reversed(encodings)), "")
    reading = _read(Path(location), location, encoding, config)
    return Predecessor(location, encoding, reading)


def withdraw_upload(ledger: Ledger, location: str, earlier: Predecessor | None) -> set[str]:
    """Undoes `enter_upload`, and returns the keys of the sources that it changed."""
    keys, db = {DESCRIPTION_KEY + location}, ledger.db
    if earlier and (entry := earlier.reading.entry) and not ledger.record_at(earlier.location):
        # Without a fingerprint, the next ingest reads a file on disk again.
        ledger.put(earlier.location, "", entry)
        ledger.note_read(earlier.location, earlier.encoding)
        pass_on_past(ledger, location, earlier.location, is_later=False)
        db.execute("DELETE FROM replaced_source WHERE location = ?", (earlier.location,))
        query = "UPDATE replaced_source SET successor = ? WHERE successor = ?"
        db.execute(query, (earlier.location, location))
        keys.add(entry.key)
    db.execute("DELETE FROM replaced_source WHERE successor = ?", (location,))
    ledger.forget(location)
    return keys


def why_replaced(db: sqlite3.Connection, location: str, entry: Entry) -> str:
    """Why an ingest must skip a file: an upload replaced it, here or under another name."""
    if not entry.key.startswith(DESCRIPTION_KEY):
        return ""
    rows = db.execute(f"SELECT replaced_source.location, digest, successor FROM {_IN_FORCE}")
    if not (rows := rows.fetchall()):
        return ""
    now = _digest(unpack_record(entry.body))
    for old, digest, successor in rows:
        if old == location or digest == now:
            changed = "" if digest == now else Message("; this file has changed since")
            return Message(
                "{0}: {1}{2}; withdraw the upload to read this file again",
                *(REPLACED, successor, changed),
            )
    return ""


def read_uploads_again(ledger: Ledger, config: MappingConfig, *, again: bool) -> dict[str, str]:
    """Rereads the uploads that an older reader read, or all with `again`. Returns the faults."""
    query = (
        "SELECT location, upload.id FROM upload JOIN source"
        f" ON location = '{UPLOADED}' || upload.id || '/' || upload.name WHERE ? OR reader < ?"
    )
    faults = {}
    for location, number in ledger.db.execute(query, (again, READER_VERSION)).fetchall():
        _, reading = _read_kept(ledger, location, number, config)
        with transaction(ledger.db):
            if not reading.entry:
                faults[location] = Message("{0} (what it said before is kept)", reading.reason)
            elif ledger.record_at(location):
                enter_upload(ledger, location, reading.entry, "")
    return faults


def _read_kept(
    ledger: Ledger, location: str, number: int, config: MappingConfig
) -> tuple[str, Reading]:
    """An upload's encoding, and what it says today."""
    query = "SELECT body, encoding FROM upload WHERE id = ?"
    body, encoding = ledger.db.execute(query, (number,)).fetchone()
    return encoding, read_upload(location, decompress(body), encoding, config)


def _digest(record: Record) -> str:
    """A hash of what a description says, whatever its file is called."""
    said = (record.components, record.authorities) if isinstance(record, DescriptionRecord) else ()
    return hashlib.sha256(msgspec.msgpack.encode(said)).hexdigest()


def _read(path: Path, location: str, encoding: str, config: MappingConfig) -> Reading:
    from ....mappings.readers.descriptions import read_description

    return attempt(lambda: read_description(path, encoding), location, config)
