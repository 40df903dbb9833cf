"""The ledger's record of the texts that the gate has let through, by which it knows new ones."""

import hashlib
import sqlite3
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import NamedTuple

from ....mappings.model.details import details_of
from ....mappings.model.facts import LANGUAGE, Fact
from ....mappings.model.unit_events import CREATION
from ...store.addresses import Move
from ...store.database import AMONG, listed

_DIGEST_BYTES = 8


class Passed(NamedTuple):
    """The digests of the texts that the gate let through for a unit, package or authority file."""

    is_public: bool = False
    digests: frozenset[bytes] = frozenset()


def digest_of(text: str) -> bytes:
    return hashlib.blake2b(text.encode(errors="replace"), digest_size=_DIGEST_BYTES).digest()


@lru_cache(maxsize=8192)
def texts_of(fact: Fact) -> tuple[str, ...]:
    """All that a page or the graph may show of a value. The name of a language is nobody's."""
    is_language = fact.property == LANGUAGE and fact.link
    parts = (fact.label,) if is_language else (fact.text, fact.label, fact.link)
    kind = "" if fact.event_kind == CREATION else fact.event_kind
    return tuple(filter(None, (*parts, kind, *[each.text for each in details_of(fact)])))


def read_passed(db: sqlite3.Connection, place: str) -> Passed:
    query = "SELECT is_public, digests FROM passed WHERE place = ?"
    if not (row := db.execute(query, (place,)).fetchone()):
        return Passed()
    is_public, body = row
    starts = range(0, len(body), _DIGEST_BYTES)
    return Passed(bool(is_public), frozenset(body[at : at + _DIGEST_BYTES] for at in starts))


def never_passed(db: sqlite3.Connection, places: Collection[str]) -> set[str]:
    rows = db.execute(f"SELECT place FROM passed WHERE place {AMONG}", (listed(places),))
    return set(places).difference(place for (place,) in rows)


def pack_passed(passed: Passed) -> tuple[bool, bytes]:
    return passed.is_public, b"".join(sorted(passed.digests))


def store_passed(db: sqlite3.Connection, packed: Iterable[tuple[str, tuple[bool, bytes]]]) -> None:
    rows = [(place, *each) for place, each in packed]
    query = "INSERT OR REPLACE INTO passed (place, is_public, digests) VALUES (?, ?, ?)"
    db.executemany(query, (row for row in rows if any(row[1:])))
    db.executemany("DELETE FROM passed WHERE place = ?", (r[:1] for r in rows if not any(r[1:])))


def follow_passed(db: sqlite3.Connection, moves: list[Move]) -> None:
    """Carries passed texts to their units' new addresses, so that a move makes none new."""
    carried = {move.new: pack_passed(read_passed(db, move.old)) for move in moves}
    left = {move.old: (False, b"") for move in moves if not move.is_shared}
    store_passed(db, (left | carried).items())
