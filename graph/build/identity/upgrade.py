"""Enters the addresses that a format-1 catalogue gave out, which its ledger did not keep."""

import sqlite3
from collections import Counter
from contextlib import suppress

from ....mappings.model.records import DescriptionRecord, PackageRecord
from ....mappings.rules.mapping import Mapping
from ....mappings.tree.addresses import Address, Addresser, Outline
from ....mappings.tree.arrangement import outline_of
from ....mappings.tree.package_trees import package_outline
from ....mappings.values.paths import UNPLACED, lineage, parent_of, safe_segment
from ...store.addresses import AddressRow, addresses_at, store_addresses
from ...store.ledger import Ledger
from .old_index import rows_in_index
from .outlines import Outlines
from .revising import SourceVersion
from .step import PLACING_ERRORS

# Addresses whose units went before the upgrade belong to no source.
_NOBODY = ""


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
            store_addresses(db, key, rows_in_index(index, key))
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
