"""The ledger's log of revisions, by which a decision follows a unit that moved meanwhile."""

import sqlite3
from collections.abc import Iterator

import msgspec

from .database import compress, decompress


class Move(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """A recognised component whose address changed."""

    old: str
    new: str
    #: The key of the source that moved it.
    source: str
    #: Whether the old address is a reference code, which stays the archive's.
    was_code: bool
    #: Whether another source still describes a unit at the old address.
    is_shared: bool = False


class Revision(msgspec.Struct):
    """What one publication did to the addresses of units."""

    moves: list[Move] = []
    #: For each source that both lost and gained units: the addresses of those, and of these.
    exchanges: list[tuple[list[str], list[str]]] = []


def log_revision(db: sqlite3.Connection, revision: Revision) -> None:
    body = compress(msgspec.msgpack.encode(revision))
    db.execute("INSERT INTO revision (body) VALUES (?)", (body,))


def last_step(db: sqlite3.Connection) -> int:
    query = "SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'revision'"
    return db.execute(query).fetchone()[0]


def revisions_after(db: sqlite3.Connection, step: int) -> Iterator[Revision]:
    query = "SELECT body FROM revision WHERE step > ? ORDER BY step"
    for (body,) in db.execute(query, (step,)).fetchall():
        yield msgspec.msgpack.decode(decompress(body), type=Revision)


def former_addresses(db: sqlite3.Connection, path: str) -> tuple[str, ...]:
    """The addresses that a unit had before this one, the latest first."""
    found = [path]
    for revision in reversed(list(revisions_after(db, 0))):
        found += [move.old for move in revision.moves if move.new == found[-1]][:1]
    return tuple(found[1:])


def present_address(db: sqlite3.Connection, target: str, step: int) -> str:
    """The current address of the unit that was at `target` after revision `step`."""
    for revision in revisions_after(db, step):
        moves = (move for move in revision.moves if move.old == target and not move.is_shared)
        target = next((move.new for move in moves), target)
    return target
