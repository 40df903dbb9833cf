"""Matches one source with its last version, and enters its addresses in the ledger."""

import sqlite3
from collections.abc import Iterator, Sequence

from ....mappings.model.facts import FactMaker
from ....mappings.model.records import PackageRecord, Record
from ....mappings.rules.mapping import Mapping
from ....mappings.tree.addresses import Address, Addresser, Outline, closed_paths
from ....mappings.tree.matching import Node
from ....mappings.tree.traits import traits_of
from ...store.addresses import AddressRow, addresses_of, store_addresses
from ...store.revisions import Move
from .outlines import parent_reference
from .register import Register


class SourceVersion:
    """One version of a source, as rows for the ledger."""

    def __init__(self, record: Record, outline: Outline, mapping: Mapping, ancestors: str) -> None:
        """`ancestors` are the UUIDs of the packages above a package."""
        self.outline = outline
        self._record = record
        self._ancestors = ancestors
        self.addresser = Addresser(mapping, outline)
        property_of = FactMaker.of(record, mapping).property_of
        self.nodes = [
            Node(each.parent, traits_of(each, self._own_id(each.own_id, each.parent), property_of))
            for each in outline.components
        ]
        self.offers = {
            index: offer.path
            for index, each in enumerate(outline.components)
            if each.parent is None and (offer := self.addresser.from_identifier(each, None))
        }

    def rows(self, addresses: Sequence[Address]) -> list[AddressRow]:
        return [self._row(index, addresses) for index in range(len(addresses))]

    def _own_id(self, own_id: str, parent: int | None) -> str:
        return (parent is None and self.outline.own_id) or own_id

    def _row(self, index: int, addresses: Sequence[Address]) -> AddressRow:
        component, address = self.outline.components[index], addresses[index]
        outside = self.outline.outside_parents.get(index, Address(self._ancestors))
        is_marked = bool(component.closed)
        if index == 0 and isinstance(self._record, PackageRecord):
            # The outline also marks a top for its ancestors' sake.
            is_marked = bool(self._record.closed or self._record.components[0].closed)
        return AddressRow(
            path=address.path,
            parent=(outside if component.parent is None else addresses[component.parent]).path,
            is_fixed=address.coded or address.path == component.path,
            is_marked=is_marked,
            offer=self.offers.get(index, ""),
            slug=component.slug,
            parent_reference=parent_reference(component),
            traits=self.nodes[index].traits,
        )


class Revised:
    """A source whose new addresses have been worked out."""

    def __init__(self, db: sqlite3.Connection, key: str, version: SourceVersion) -> None:
        self._db = db
        self._key = key
        self._stored = addresses_of(db, key)
        self._nodes = version.nodes
        is_same_top = bool(self._stored) and _is_same_top(self._stored, version)
        self._register = Register(db, key, self._stored, version.nodes, is_same_top=is_same_top)
        addresses = version.addresser.assign(self._register)
        self.rows = version.rows(addresses)
        self._lost_codes = version.addresser.lost_codes
        #: The units that the source closes, each with the reason.
        self.closed = closed_paths(version.outline, addresses, self._lost_codes)

    def store(self) -> None:
        register = self._register
        paired = register.matching.old.paired if register.matching else {}
        went = {move.old: move.new for move in self.moves()}
        dropped = (row for index, row in enumerate(register.known) if index not in paired)
        left = {row.path: went.get(row.parent, row.parent) for row in register.left} | went
        rows = [
            *self.rows,
            *(r._replace(state="dropped", parent=went.get(r.parent, r.parent)) for r in dropped),
            *(AddressRow(old, new, "moved") for old, new in left.items() if old != new),
        ]
        if rows != self._stored:
            store_addresses(self._db, self._key, rows)

    def moves(self) -> Iterator[Move]:
        for old, new in self._pairs():
            if old.path != new.path and old.state != "displaced":
                yield Move(old.path, new.path, self._key, bool(old.is_fixed))

    def lost(self) -> list[AddressRow]:
        """The components of the last version that this one lacks."""
        matching, known = self._register.matching, enumerate(self._register.known)
        paired = matching.old.paired if matching else {}
        return [row for index, row in known if index not in paired and row.state != "dropped"]

    def displaced(self) -> Iterator[Move]:
        """The components that give up an address which format 1 had given to two."""
        pairs = ((old, new) for old, new in self._pairs() if old.state == "displaced")
        return (Move(old.path, new.path, self._key, False, True) for old, new in pairs)

    def newcomers(self) -> list[AddressRow]:
        return [row for index, row in enumerate(self.rows) if not self._register.before(index)]

    def open_paths(self) -> frozenset[str]:
        paths = {row.path for row in self.rows}.union(self._lost_codes.values())
        return frozenset(paths - self.closed.keys())

    def doubtful_paths(self, marked: set[str]) -> frozenset[str]:
        """The paths in `marked` that are open only because the source rearranged its units."""
        found = (index for index, row in enumerate(self.rows) if row.path in marked)
        return frozenset(self.rows[index].path for index in found if self._is_rearranged(index))

    def _is_rearranged(self, index: int) -> bool:
        matching, before = self._register.matching, self._register.before(index)
        if not (matching and before):
            return True
        if before.is_marked:
            return False
        if self._nodes[index].parent is None:
            return before.parent != self.rows[index].parent
        old_line = _ancestors(matching.old.nodes, matching.new.paired[index])
        new_line = set(_ancestors(self._nodes, index))
        return not {matching.old.paired.get(each) for each in old_line} <= new_line

    def _pairs(self) -> Iterator[tuple[AddressRow, AddressRow]]:
        matching = self._register.matching
        for new, old in matching.new.paired.items() if matching else ():
            yield self._register.known[old], self.rows[new]


def _is_same_top(stored: list[AddressRow], version: SourceVersion) -> bool:
    """Whether the top is as before: a package by UUID, a lone top by holder and identifiers."""
    offers = [row.offer for row in stored if row.offer and row.state != "dropped"]
    is_lone_and_alike = len(offers) == 1 and offers == list(version.offers.values())
    return bool(version.outline.top) or is_lone_and_alike


def _ancestors(nodes: Sequence[Node], index: int | None) -> Iterator[int]:
    while index is not None and index >= 0 and (index := nodes[index].parent) is not None:
        yield index
