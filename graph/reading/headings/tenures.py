"""The ledger's memory of who first had each public address of a heading."""

import sqlite3
from collections.abc import Mapping

from ....mappings.model.tenure import Tenure


def tenure_of(ledger: sqlite3.Connection, address: str) -> Tenure | None:
    query = "SELECT identifier, position FROM heading_tenure WHERE address = ? ORDER BY position"
    rows = ledger.execute(query, (address,)).fetchall()
    first = tuple(key for key, position in rows if position is not None)
    namesakes = frozenset(key for key, position in rows if position is None)
    return Tenure(first, namesakes) if rows else None


def store_tenures(ledger: sqlite3.Connection, tenures: Mapping[str, Tenure]) -> None:
    ledger.executemany("DELETE FROM heading_tenure WHERE address = ?", zip(tenures))
    rows = (
        (address, key, position)
        for address, tenure in tenures.items()
        for position, key in (*enumerate(tenure.first), *((None, e) for e in tenure.namesakes))
    )
    query = "INSERT INTO heading_tenure (address, identifier, position) VALUES (?, ?, ?)"
    ledger.executemany(query, rows)
