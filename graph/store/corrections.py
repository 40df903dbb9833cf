"""The ledger's corrections, as rows."""

import sqlite3
from typing import NamedTuple

import msgspec

from ...mappings.model.corrections import Overruling
from .database import insertion

#: What the subject of a change to a correction starts with, and the key of a unit's claim too.
CORRECTION_KEY = "correction:"

_decode = msgspec.json.Decoder(Overruling).decode


class CorrectionRow(NamedTuple):
    """A correction to one term of a unit, package or file. The ledger's table explains it."""

    id: int
    kind: str
    target: str
    package: str
    name: str
    step: int
    author: str
    since: str
    body: bytes
    closure: int = 0

    @property
    def overruling(self) -> Overruling:
        return _decode(self.body)


def correction_rows(db: sqlite3.Connection, target: str | None = None) -> list[CorrectionRow]:
    """All corrections, or those of one path or UUID, oldest first."""
    query = f"SELECT {', '.join(CorrectionRow._fields)} FROM correction"
    if target is None:
        rows = db.execute(f"{query} ORDER BY id")
    else:
        rows = db.execute(f"{query} WHERE target = ? ORDER BY id", (target,))
    return [CorrectionRow(*row) for row in rows]


def save_row(db: sqlite3.Connection, row: CorrectionRow) -> CorrectionRow:
    """Adds a row whose id is 0, and updates any other."""
    names, values = CorrectionRow._fields[1:], row[1:]
    if row.id:
        columns = ", ".join(f"{name} = ?" for name in names)
        db.execute(f"UPDATE correction SET {columns} WHERE id = ?", (*values, row.id))
        return row
    return row._replace(id=db.execute(insertion("correction", names), values).lastrowid or 0)
