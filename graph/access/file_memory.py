"""The ledger's memory of what closed each original, by which it and its copies are held later.

A row outlasts its file, since a copy may come long after.
"""

import hashlib
import sqlite3
from collections.abc import Collection, Iterable
from typing import NamedTuple

from ...mappings.values.text import fold
from ..store.database import AMONG, insertion, listed
from .closures import Closures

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

    @property
    def closure_ids(self) -> set[int]:
        return set(map(int, self.closures.split()))


def stamp_of(checksum: str, size: int | None) -> str:
    """A short hash that a file shares with its copies; "" for an empty file, which is no copy."""
    return _hashed(checksum) if checksum and size != 0 and checksum not in _OF_NOTHING else ""


def name_stamp(name: str) -> str:
    return _hashed(fold(name))


def of_package(db: sqlite3.Connection, package: str) -> dict[str, ClosedFile]:
    return {row.uuid: row for row in _rows(db, "package = ?", package)}


def of_file(db: sqlite3.Connection, package: str, uuid: str) -> ClosedFile | None:
    return next(iter(_rows(db, "package = ? AND uuid = ?", package, uuid)), None)


def with_stamps(db: sqlite3.Connection, stamps: Collection[str]) -> list[ClosedFile]:
    return _rows(db, f"stamp <> '' AND stamp {AMONG}", listed(stamps))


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
