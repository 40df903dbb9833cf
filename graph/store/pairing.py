"""Ties an index to the ledger that it was derived from, so that a stray one is noticed."""

import secrets
import sqlite3

from .index import State


def belongs(ledger: sqlite3.Connection, state: State) -> bool:
    """Whether a generation is this ledger's latest."""
    query = """
        SELECT ?1 IN (token, coalesce(previous, token))
            AND ?2 <= coalesce((SELECT seq FROM sqlite_sequence WHERE name = 'change'), 0)
        FROM publication"""
    return bool(ledger.execute(query, (state.token, state.applied)).fetchone()[0])


def has_unpublished(ledger: sqlite3.Connection, state: State) -> bool:
    """Whether the ledger has changes that a generation lacks."""
    query = "SELECT 1 FROM change WHERE sequence > ? UNION ALL SELECT 1 FROM touched LIMIT 1"
    return ledger.execute(query, (state.applied,)).fetchone() is not None


def new_token() -> str:
    return secrets.token_hex(8)


def announce(ledger: sqlite3.Connection, token: str, previous: str | None) -> None:
    """Records a new generation's token in the ledger, before the index is committed.

    If that commit fails, the previous generation still belongs.
    """
    ledger.execute("UPDATE publication SET token = ?, previous = ?", (token, previous))


def confirm(ledger: sqlite3.Connection, state: State) -> None:
    """Once the index is committed, clears from the ledger the changes that it has taken in."""
    ledger.execute("DELETE FROM change WHERE sequence <= ?", (state.applied,))
    ledger.execute("DELETE FROM touched")
    query = "UPDATE publication SET token = ?1, previous = NULL WHERE previous NOTNULL"
    ledger.execute(query, (state.token,))


def count_closing(ledger: sqlite3.Connection) -> None:
    ledger.execute("UPDATE publication SET closings = closings + 1")


def closings(ledger: sqlite3.Connection) -> int:
    return ledger.execute("SELECT closings FROM publication").fetchone()[0]
