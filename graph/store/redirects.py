"""The ledger's redirects: where a unit went, or the files of one that was emptied."""

import sqlite3
from collections.abc import Collection

from .database import AMONG, listed, now


def note_moves(db: sqlite3.Connection, moves: dict[str, str]) -> None:
    """Redirects each moved unit's old address to its new one.

    Earlier redirects are led to the end too, since another unit may take a code on the way.
    """
    query = f"SELECT old, new FROM redirect WHERE new {AMONG}"
    earlier = db.execute(query, (listed(moves),)).fetchall()
    query = "UPDATE redirect SET new = ? WHERE old = ?"
    db.executemany(query, ((moves[new], old) for old, new in earlier))
    db.executemany(
        "INSERT OR REPLACE INTO redirect (old, new, was_public)"
        " SELECT id, ?, changed NOTNULL FROM history WHERE kind = 'unit' AND id = ?",
        ((new, old) for old, new in moves.items()),
    )
    db.executemany("DELETE FROM redirect WHERE old = ? AND new = old", zip(moves.values()))
    # A unit that is recognised under a code which another has just left has taken that code over.
    note_taken_over(db, moves.keys() & moves.values())


def note_taken_over(db: sqlite3.Connection, paths: Collection[str]) -> None:
    """Ends the redirects from these addresses, at which other units have appeared."""
    query = f"UPDATE redirect SET taken_over = ? WHERE old {AMONG} AND taken_over = ''"
    db.execute(query, (now(), listed(paths)))


def forget_redirects_to(db: sqlite3.Connection, paths: Collection[str]) -> None:
    """Deletes redirects to units that have gone: a later unit with that code is another thing."""
    db.execute(f"DELETE FROM redirect WHERE new {AMONG}", (listed(paths),))
