"""Recovers the addresses that the ledger lacks: format 1's, and those of an index that must go."""

import sqlite3
from collections import Counter
from contextlib import suppress

import msgspec

from ....mappings.model.facts import DATE, TITLE, Fact
from ....mappings.model.records import DescriptionRecord, PackageRecord
from ....mappings.rules.mapping import Mapping
from ....mappings.tree.addresses import Address, Addresser, Outline
from ....mappings.tree.arrangement import outline_of
from ....mappings.tree.matching import Matching
from ....mappings.tree.package_trees import package_outline
from ....mappings.tree.traits import CONTAINER, Traits, bare_words
from ....mappings.values.paths import UNPLACED, lineage, parent_of, safe_segment
from ....mappings.values.text import fold
from ...store.addresses import AddressRow, addresses_at, addresses_of, store_addresses
from ...store.ledger import DESCRIPTION_KEY, Ledger
from .outlines import Outlines
from .revising import SourceVersion, nodes_of
from .step import PLACING_ERRORS

# Addresses whose units went before the upgrade belong to no source.
_NOBODY = ""


class _Claim(msgspec.Struct):
    """The part of a description's claim that tells its components apart."""

    identifier: str = ""
    position: int | None = None
    facts: tuple[Fact, ...] = ()


def enter_format_1_addresses(
    ledger: Ledger, mapping: Mapping, index: sqlite3.Connection | None
) -> None:
    """Enters format 1's addresses in the ledger, once. `index` is its index, if that survives."""
    db = ledger.db
    if not db.execute("SELECT awaits_addresses FROM publication").fetchone()[0]:
        return
    outlines = Outlines(db, ledger, mapping)
    query = "SELECT subject FROM change UNION SELECT key FROM source WHERE status = 'rejected'"
    unpublished = {key for (key,) in db.execute(query)} if index else set()
    # Where two sources had one address, the title came from the first by name.
    query = "SELECT key FROM source WHERE key NOTNULL GROUP BY key ORDER BY min(name), key"
    for (key,) in db.execute(query).fetchall():
        record = ledger.winner(key)
        if not (record and record.components):
            db.execute("UPDATE source SET has_tree = 0 WHERE key = ?", (key,))
        elif index and key in unpublished and isinstance(record, DescriptionRecord):
            store_addresses(db, key, _rows_in_index(index, key))
        else:
            with suppress(*PLACING_ERRORS):
                rows = _rows(record, mapping, outlines)
                store_addresses(db, key, [_unless_taken(db, row) for row in rows])
    query = "SELECT id FROM history WHERE kind = 'unit' AND state = 'removed'"
    removed = {path for (path,) in db.execute(query)}
    # A whole tree that was removed gets its old addresses if it comes back, as it did in format 1.
    reserved = (path for path in sorted(removed) if lineage(path)[0] not in removed)
    gone = [AddressRow(path, state="moved") for path in reserved if parent_of(path) not in removed]
    store_addresses(db, _NOBODY, gone)
    db.execute("UPDATE publication SET awaits_addresses = 0")


def _rows(
    record: DescriptionRecord | PackageRecord, mapping: Mapping, outlines: Outlines
) -> list[AddressRow]:
    if isinstance(record, DescriptionRecord):
        outline, ancestors = outline_of(record, mapping), ""
    else:
        ancestry, _ = outlines.ancestries.of(record)
        outline = package_outline(record, ancestry, mapping, outlines.placements, _package_top)
        ancestors = " ".join(each.uuid for each in ancestry.ancestors)
    version = SourceVersion(record, outline, mapping, ancestors)
    return version.rows(_addresses(version.addresser, outline))


def _package_top(record: PackageRecord, paths: list[str], _new: list[str]) -> str:
    parent, own_id = parent_of(paths[0]), safe_segment(record.own_id)
    is_by_own_id = own_id and parent != UNPLACED and paths[0] == f"{parent}/{record.uuid}"
    return f"{parent}/{own_id}" if is_by_own_id else paths[0]


def _addresses(addresser: Addresser, outline: Outline) -> list[Address]:
    """Assigns addresses as format 1 did: a path open to two siblings went to neither.

    That held even for a path made from an own id.
    """
    addresses, taken = [Address("")] * len(outline.components), set()
    for parent, _, members in outline.families():
        above = None if parent is None else addresses[parent]
        options = [_options(addresser, outline, index, above) for index in members]
        wanted = Counter(path for each in options for path in {one.path.lower() for one in each})
        for position, (index, offered) in enumerate(zip(members, options, strict=True), 1):
            free = (
                e for e in offered if wanted[e.path.lower()] == 1 and e.path.lower() not in taken
            )
            if not (address := offered[0] if outline.is_table else next(free, None)):
                path = f"{above.path}/_{position}" if above else f"{offered[0].path}_{position}"
                while path.lower() in taken or path.lower() in wanted:
                    path += "_"
                address = Address(path)
            taken.add(address.path.lower())
            addresses[index] = address._replace(identifier=outline.components[index].identifier)
    return addresses


def _options(
    addresser: Addresser, outline: Outline, index: int, above: Address | None
) -> list[Address]:
    component = outline.components[index]
    offer = (index == 0 and outline.top) or addresser.from_identifier(component, above)
    options = [offer] if offer else []
    if above and not component.path and (segment := safe_segment(component.own_id)):
        options.append(Address(f"{above.path}/{segment}"))
    return options


def _unless_taken(db: sqlite3.Connection, row: AddressRow) -> AddressRow:
    """Marks a row `displaced` if format 1 merged it with another by position or own id alone."""
    others = [] if row.is_fixed or row.offer else addresses_at(db, row.path)
    is_same = (
        (row.traits.identifier and row.traits.identifier == each.traits.identifier)
        or row.traits.title == each.traits.title
        for _, each in others
        if each.state == "present"
    )
    return row._replace(state="displaced") if others and not any(is_same) else row


def _rows_in_index(index: sqlite3.Connection, key: str) -> list[AddressRow]:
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
    stored, theirs = addresses_of(db, key), _rows_in_index(index, key)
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
