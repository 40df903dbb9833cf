"""Reads addresses out of an index that is about to be thrown away, which may be of any release."""

import sqlite3

import msgspec

from ....mappings.model.facts import DATE, TITLE, Fact
from ....mappings.tree.matching import Matching
from ....mappings.tree.traits import CONTAINER, Traits, bare_words
from ....mappings.values.paths import parent_of
from ....mappings.values.text import fold
from ...store.addresses import AddressRow, addresses_of, store_addresses
from ...store.ledger import DESCRIPTION_KEY
from .register import nodes_of


class _Claim(msgspec.Struct):
    """The part of a description's claim that tells its components apart."""

    identifier: str = ""
    position: int | None = None
    facts: tuple[Fact, ...] = ()


def rows_in_index(index: sqlite3.Connection, key: str) -> list[AddressRow]:
    """A source's components as an index has them, parents first."""
    rows = index.execute("SELECT path, body FROM claim WHERE key = ? AND source <> ''", (key,))
    claims = [(path, msgspec.msgpack.decode(body, type=_Claim)) for path, body in rows]
    claims.sort(key=lambda each: (each[0].count("/"), each[1].position or 0))
    coded = dict(index.execute("SELECT path, coded FROM level_claim WHERE key = ?", (key,)))
    return [
        AddressRow(path, parent_of(path), is_fixed=bool(coded.get(path)), traits=_traits(claim))
        for path, claim in claims
    ]


def reserve_addresses(index: sqlite3.Connection, ledger: sqlite3.Connection) -> dict[str, str]:
    """Reserves in the ledger the addresses that a newer index gave out, each for its unit.

    Returns the ledger's address of each unit that the index has elsewhere.
    """
    query = f"SELECT DISTINCT key FROM claim WHERE key GLOB '{DESCRIPTION_KEY}*'"
    keys = [key for (key,) in index.execute(query)]
    return {theirs: ours for key in keys for theirs, ours in _reserve(index, ledger, key)}


def _reserve(index: sqlite3.Connection, db: sqlite3.Connection, key: str) -> list[tuple[str, str]]:
    stored, theirs = addresses_of(db, key), rows_in_index(index, key)
    ours = [row for row in stored if row.state != "moved"]
    paired = Matching(nodes_of(ours), nodes_of(theirs)).new.paired
    pairs = [(theirs[new].path, ours[old].path) for new, old in paired.items()]
    known, parents = {row.path for row in stored}, dict(pairs)
    for position, row in enumerate(theirs):
        if row.path not in known and position in paired:
            stored.append(AddressRow(row.path, ours[paired[position]].path, "moved"))
        elif row.path not in known:
            state = "dropped" if ours else "absent"
            stored.append(row._replace(state=state, parent=parents.get(row.parent, row.parent)))
    store_addresses(db, key, stored)
    return [(old, new) for old, new in pairs if old != new]


def _traits(claim: _Claim) -> Traits:
    title, dates, container = (
        bare_words("".join(f" {fact.text}" for fact in claim.facts if fact.property == name))
        for name in (TITLE, DATE, CONTAINER)
    )
    digest = f"{title}|{dates}|{container}"
    return Traits(fold(claim.identifier), "", title, dates, container, digest)
