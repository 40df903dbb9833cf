"""The ledger's register of addresses, and its log of the revisions in which units moved."""

import sqlite3
from collections.abc import Collection, Iterable, Iterator
from typing import Any, Literal, NamedTuple

import msgspec
from msgspec.structs import astuple

from ...mappings.tree.traits import Traits
from ...mappings.values.paths import parent_of
from .database import AMONG, compress, decompress, listed, now

#: `present` is in the source's last version, and `absent` too, though the source itself has gone.
#: `dropped` was left out of a later version, and `moved` is an address that its component left.
#: `displaced` was given to two unrelated components by format 1, and this one must give it up.
State = Literal["present", "absent", "dropped", "moved", "displaced"]


class AddressRow(NamedTuple):
    """One address of one component."""

    path: str
    #: The parent's path. For a package's top, its ancestors' UUIDs; if `moved`, where it went.
    parent: str = ""
    state: State = "present"
    #: Whether the source dictates the path, by a reference code or in so many words.
    is_fixed: bool = False
    #: Whether the source closes this very component.
    is_marked: bool = False
    #: For the top of a tree, the path that its identifiers give it, which it need not have.
    offer: str = ""
    #: What other files may call it, and what it calls a parent in another file.
    slug: str = ""
    parent_reference: str = ""
    traits: Traits = Traits()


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


_OWN_COLUMNS = AddressRow._fields[:-1]
_COLUMNS = ", ".join((*_OWN_COLUMNS, *Traits.__struct_fields__))
_INSERT = (
    f"INSERT INTO address (key, position, under, {_COLUMNS})"
    f" VALUES (?, ?, ?{', ?' * (len(_OWN_COLUMNS) + len(Traits.__struct_fields__))})"
)


def addresses_of(db: sqlite3.Connection, key: str) -> list[AddressRow]:
    """A source's address rows, starting with those of its last version, in that order."""
    query = f"SELECT {_COLUMNS} FROM address WHERE key = ? ORDER BY position"
    return [_row(each) for each in db.execute(query, (key,))]


def top_address_of(db: sqlite3.Connection, key: str) -> AddressRow | None:
    query = f"SELECT {_COLUMNS} FROM address WHERE key = ? AND position = 0"
    return next(map(_row, db.execute(query, (key,))), None)


def paths_of(db: sqlite3.Connection, key: str) -> list[str]:
    query = "SELECT path FROM address WHERE key = ? AND state = 'present' ORDER BY position"
    return [path for (path,) in db.execute(query, (key,))]


def addresses_under(db: sqlite3.Connection, parent: str, *, besides: str) -> list[AddressRow]:
    """The rows, of all sources but one, whose path lies directly under this one."""
    query = f"SELECT {_COLUMNS} FROM address WHERE under = ? AND key <> ? ORDER BY key, position"
    return [_row(each) for each in db.execute(query, (parent, besides))]


def addresses_at(db: sqlite3.Connection, path: str) -> list[tuple[str, AddressRow]]:
    """The rows with this path in any case, each with its source's key."""
    query = f"SELECT key, {_COLUMNS} FROM address WHERE under = ? AND path = ? COLLATE NOCASE"
    return [(key, _row(rest)) for key, *rest in db.execute(query, (parent_of(path), path))]


def tops_offered(db: sqlite3.Connection, offer: str, *, besides: str) -> list[AddressRow]:
    query = f"SELECT {_COLUMNS} FROM address WHERE offer = ? AND offer <> '' AND key <> ?"
    return [_row(each) for each in db.execute(query, (offer, besides))]


def store_addresses(db: sqlite3.Connection, key: str, rows: Iterable[AddressRow]) -> None:
    db.execute("DELETE FROM address WHERE key = ?", (key,))
    db.executemany(_INSERT, (_values(key, position, row) for position, row in enumerate(rows)))


def digest_of_addresses(db: sqlite3.Connection) -> int:
    """A hash of all components' addresses, comparable only within one process."""
    return sum(map(hash, db.execute("SELECT key, position, path FROM address")))


def note_absent(db: sqlite3.Connection, key: str) -> None:
    db.execute("UPDATE address SET state = 'absent' WHERE key = ? AND state = 'present'", (key,))


def _row(values: Any) -> AddressRow:
    return AddressRow._make((*values[: len(_OWN_COLUMNS)], Traits(*values[len(_OWN_COLUMNS) :])))


def _values(key: str, position: int, row: AddressRow) -> tuple[object, ...]:
    *own, traits = row
    return key, position, parent_of(row.path), *own, *astuple(traits)


def note_moves(db: sqlite3.Connection, moves: dict[str, str]) -> None:
    """Redirects each moved unit's old address to its new one, and takes its ties along.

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
    query = f"SELECT path, name, key FROM identifier_tie WHERE path {AMONG}"
    tied = db.execute(query, (listed(moves),)).fetchall()
    query = "UPDATE identifier_tie SET path = ? WHERE name = ? AND key = ?"
    db.executemany(query, ((moves[path], name, key) for path, name, key in tied))
    # A unit that is recognised under a code which another has just left has taken that code over.
    note_taken_over(db, moves.keys() & moves.values())


def note_taken_over(db: sqlite3.Connection, paths: Collection[str]) -> None:
    """Ends the redirects from these addresses, at which other units have appeared."""
    query = f"UPDATE redirect SET taken_over = ? WHERE old {AMONG} AND taken_over = ''"
    db.execute(query, (now(), listed(paths)))


def forget_redirects_to(db: sqlite3.Connection, paths: Collection[str]) -> None:
    """Deletes redirects to units that have gone: a later unit with that code is another thing."""
    db.execute(f"DELETE FROM redirect WHERE new {AMONG}", (listed(paths),))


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
    return present_addresses(db, [target], step)[target]


def present_addresses(db: sqlite3.Connection, targets: Iterable[str], step: int) -> dict[str, str]:
    """As `present_address`, for many units, with each revision read only once."""
    found = {target: target for target in targets}
    for revision in revisions_after(db, step):
        went = {move.old: move.new for move in reversed(revision.moves) if not move.is_shared}
        found = {target: went.get(path, path) for target, path in found.items()}
    return found
