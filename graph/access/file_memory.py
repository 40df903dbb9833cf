"""The ledger's memory of what closed each original, by which it and its copies are held later.

A row outlasts its file, since a copy may come long after.
"""

import hashlib
import sqlite3
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from ...mappings.model.records import FileRecord
from ...mappings.values.text import alias_key, fold
from ..store.database import AMONG, insertion, listed
from .closures import Closures
from .gate.checksums import alike

_HASH_BYTES = 6


class ClosedFile(NamedTuple):
    """An original that is closed or hidden, or a package that has no originals."""

    package: str
    uuid: str
    #: Of its name, by which it is known again under another UUID.
    name: str
    stamp: str
    #: The ids of the closures that reached it, with spaces between.
    closures: str
    #: The decision that hid its content, and the newest decision at that time; 0 if none did.
    hidden_by: int = 0
    hidden_at: int = 0
    #: What it is known by where another algorithm made the checksum; see `twin_key`.
    twin: str = ""

    @property
    def closure_ids(self) -> set[int]:
        return set(map(int, self.closures.split()))


def stamp_of(checksum: str, size: int | None) -> str:
    """A short hash that a file shares with its copies; "" for an empty file, which is no copy."""
    return _hashed(checksum) if checksum and size != 0 and checksum not in _OF_NOTHING else ""


def name_stamp(name: str) -> str:
    return _hashed(fold(name))


def twin_key(file: FileRecord, digits: int = 0) -> str:
    """The length of a file's checksum, or `digits`, with a hash of its name and size."""
    likeness = f"{file.size} {alias_key(file.name)}"
    return f"{digits or len(file.digest)} {_hashed(likeness)}" if file.size and file.digest else ""


def twins_of(db: sqlite3.Connection, files: list[FileRecord]) -> dict[str, list[ClosedFile]]:
    """By UUID, the rows with a file's name and size whose checksums are not comparable with its."""
    query = "SELECT 1 FROM closed_file WHERE twin <> '' AND twin > ?1 || ' ' AND twin < ?1 || '!'"
    known = [n for n in map(len, _OF_NOTHING) if files and db.execute(query, (n,)).fetchone()]
    keys = [(f.uuid, twin_key(f, n)) for n in known for f in files if n != len(f.digest)]
    rows, found = defaultdict(list), defaultdict(list)
    for row in (
        _rows(db, f"twin <> '' AND twin {AMONG}", listed(k for _, k in keys)) if keys else ()
    ):
        rows[row.twin].append(row)
    for uuid, key in keys:
        found[uuid] += rows[key]
    return found


def of_package(db: sqlite3.Connection, package: str) -> dict[str, ClosedFile]:
    return {row.uuid: row for row in _rows(db, "package = ?", package)}


def of_file(db: sqlite3.Connection, package: str, uuid: str) -> ClosedFile | None:
    return next(iter(_rows(db, "package = ? AND uuid = ?", package, uuid)), None)


def with_stamps(db: sqlite3.Connection, stamps: Collection[str]) -> list[ClosedFile]:
    """The rows of the files with these stamps, or with the same bytes, each under the one given."""
    same, asked = alike(db, stamps), set(stamps)
    rows = _rows(db, f"stamp <> '' AND stamp {AMONG}", listed(asked | same.keys()))
    if not same:
        return rows
    return [r._replace(stamp=e) for r in rows for e in same.get(r.stamp, [r.stamp]) if e in asked]


def remember(closures: Closures, rows: Iterable[ClosedFile]) -> None:
    """Stores what closed these files, and deletes the rows of those neither closed nor hidden."""
    rows = list(rows)
    query = "DELETE FROM closed_file WHERE package = ? AND uuid = ?"
    closures.write(query, (row[:2] for row in rows))
    kept = (row for row in rows if row.closures or row.hidden_by)
    closures.write(insertion("closed_file", ClosedFile._fields), kept)


def _rows(db: sqlite3.Connection, condition: str, *parameters: str) -> list[ClosedFile]:
    query = f"SELECT {', '.join(ClosedFile._fields)} FROM closed_file WHERE {condition}"
    return list(map(ClosedFile._make, db.execute(query, parameters)))


def _hashed(text: str) -> str:
    return hashlib.blake2s(text.encode(errors="replace"), digest_size=_HASH_BYTES).hexdigest()


# A METS need not state a size.
_OF_NOTHING = {
    hashlib.new(name, usedforsecurity=False).hexdigest()
    for name in ("md5", "sha1", "sha256", "sha512")
}
