"""Matches a source with its last version, so that its components keep their addresses."""

import sqlite3
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence

from ....mappings.model.facts import FactMaker
from ....mappings.model.records import PackageRecord, Record
from ....mappings.rules.mapping import Mapping
from ....mappings.tree.addresses import Address, Addresser, Outline, PastAddresses, closed_paths
from ....mappings.tree.matching import LOST_PARENT, Matching, Node
from ....mappings.tree.names import is_ref_id
from ....mappings.tree.traits import Traits, contradict, titles_resemble, traits_of
from ....mappings.values.paths import parent_of
from ...store.addresses import (
    AddressRow,
    Move,
    addresses_at,
    addresses_of,
    addresses_under,
    store_addresses,
    tops_offered,
)
from .outlines import parent_reference

# What shows that components of two sources, under one parent, are the same unit. A position, or an
# id that an export made up, shows nothing.
_EVIDENCE: tuple[Callable[[Traits], Hashable], ...] = (
    lambda traits: is_ref_id(traits.own_id) and traits.own_id,
    lambda traits: (traits.identifier, traits.digest),
    lambda traits: traits.identifier,
    lambda traits: traits.title and traits.outline,
    lambda traits: traits.title,
)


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
        placed = zip(version.outline.components, addresses, strict=True)
        #: The units whose rows a spreadsheet's filter hides.
        self.filtered = {address.path for each, address in placed if each.is_filtered}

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

    def doubted(self) -> list[AddressRow]:
        """The components of the last version that were paired with what may be other units."""
        if not (matching := self._register.matching):
            return []
        found, with_same_parts = [], set[int | None]()
        # Children come first, so that a retitled series is known by them.
        for new, old in sorted(matching.new.paired.items(), reverse=True):
            row, node = self._register.known[old], self._nodes[new]
            before, now = row.traits, node.traits
            is_same = before.title == now.title or titles_resemble(before.title, now.title)
            if matching.own_ids_hold and is_ref_id(before.own_id) and is_ref_id(now.own_id):
                is_same = before.own_id == now.own_id
            if is_same or new in with_same_parts:
                with_same_parts.add(node.parent)
            elif row.state != "dropped":
                found.append(row)
        return found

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


def rows_by_ref_id(db: sqlite3.Connection, key: str) -> dict[str, AddressRow]:
    """A source's present components that a `ref_id` tells from all others."""
    rows = [e for e in addresses_of(db, key) if e.state == "present" and is_ref_id(e.traits.own_id)]
    counts = Counter(row.traits.own_id for row in rows)
    return {row.traits.own_id: row for row in rows if counts[row.traits.own_id] == 1}


def nodes_of(rows: Sequence[AddressRow]) -> list[Node]:
    """Turns a source's address rows, none of them `moved`, into nodes for matching."""
    positions = {row.path: index for index, row in reversed(list(enumerate(rows)))}
    nodes = []
    for row in rows:
        is_dropped = row.state == "dropped"
        unknown = LOST_PARENT if is_dropped and row.parent else None
        nodes.append(Node(positions.get(row.parent, unknown), row.traits, is_dropped))
    return nodes


class Register(PastAddresses):
    """The past of one source, matched with its present components."""

    def __init__(
        self,
        db: sqlite3.Connection,
        key: str,
        rows: Sequence[AddressRow],
        nodes: Sequence[Node],
        *,
        is_same_top: bool,
    ) -> None:
        """With `is_same_top`, the first component is known to be the last version's first."""
        self._db = db
        self._key = key
        self._traits = [node.traits for node in nodes]
        self.known = [row for row in rows if row.state != "moved"]
        self.left = [row for row in rows if row.state == "moved"]
        self._ever_held = {row.path.lower() for row in rows}
        self._left_by = {(row.parent, parent_of(row.path)): row.path for row in self.left}
        given = [(0, 0)] if is_same_top else []
        self.matching = Matching(nodes_of(self.known), nodes, given) if self.known else None
        self._others_under: tuple[str, list[AddressRow], set[str]] | None = None

    def before(self, index: int) -> AddressRow | None:
        """A component's row in the last version, if it was recognised."""
        old = self.matching.new.paired.get(index) if self.matching else None
        return None if old is None else self.known[old]

    def held_before(self, index: int, path: str) -> bool:
        return (row := self.before(index)) is not None and row.path == path

    def kept(self, members: list[int], parent: str, offers: list[str]) -> dict[int, str]:
        kept, reparented = {}, {}
        for index in members:
            if (row := self.before(index)) is None or row.state == "displaced":
                continue
            if parent_of(row.path) == parent and not row.is_fixed:
                kept[index] = row.path
            elif former := self._left_by.get((row.path, parent)):
                kept[index] = former
            elif parent and "/" in row.path and not row.is_fixed:
                reparented[index] = f"{parent}/{row.path.rpartition('/')[2]}"
        rest = {i: offer for i, offer in zip(members, offers, strict=True) if i not in kept}
        kept |= self._shared(list(rest), parent) if parent else self._shared_tops(rest)
        offered = set(offers)
        for index, path in reparented.items():
            is_anothers = path in offered and path != rest.get(index)
            if index not in kept and not is_anothers and self.is_free(path, index):
                kept[index] = path
        return kept

    def is_free(self, path: str, index: int) -> bool:
        if path.lower() in self._ever_held:
            return False
        if parent := parent_of(path):
            return path.lower() not in self._others(parent)[1]
        return not addresses_at(self._db, path)

    def _others(self, parent: str) -> tuple[list[AddressRow], set[str]]:
        """Other sources' rows under a parent, and their paths in lower case."""
        if self._others_under is None or self._others_under[0] != parent:
            rows = addresses_under(self._db, parent, besides=self._key)
            self._others_under = parent, rows, {row.path.lower() for row in rows}
        return self._others_under[1:]

    def _shared_tops(self, offers: dict[int, str]) -> Iterator[tuple[int, str]]:
        """Yields the addresses that other sources gave to the same top units.

        A top's offer is made of its holder and identifiers, so one offer means one unit.
        """
        for index, offer in offers.items():
            rows = tops_offered(self._db, offer, besides=self._key)
            rows += [row for key, row in addresses_at(self._db, offer) if key != self._key]
            paths = {row.path for row in rows if self._can_share(row) and "/" not in row.path}
            if len(paths) == 1 and list(offers.values()).count(offer) == 1:
                yield index, paths.pop()

    def _shared(self, members: list[int], parent: str) -> dict[int, str]:
        """The addresses that other sources gave to the same units."""
        shared: dict[int, str] = {}
        rows = list(filter(self._can_share, self._others(parent)[0])) if members else []
        for strength, evidence in enumerate(_EVIDENCE if rows else ()):
            taken = set(shared.values())
            theirs: defaultdict[Hashable, dict[str, Traits]] = defaultdict(dict)
            for row in rows:
                if row.path not in taken:
                    theirs[evidence(row.traits)][row.path] = row.traits
            ours = defaultdict(list)
            for index in members:
                if index not in shared and (value := evidence(self._traits[index])):
                    ours[value].append(index)
            for value, indexes in ours.items():
                # Only components that say exactly the same are paired in their order.
                if strength == 1 or len(indexes) == len(theirs[value]) == 1:
                    for index, (path, traits) in zip(indexes, theirs[value].items(), strict=False):
                        if strength == 0 or _could_be_one(self._traits[index], traits):
                            shared[index] = path
        return shared

    def _can_share(self, row: AddressRow) -> bool:
        is_usable = row.state not in ("moved", "displaced") and not row.is_fixed
        return is_usable and row.path.lower() not in self._ever_held


def _could_be_one(ours: Traits, theirs: Traits) -> bool:
    if ours.identifier and theirs.identifier:
        return ours.identifier == theirs.identifier
    return not (
        contradict(ours.dates, theirs.dates) or contradict(ours.container, theirs.container)
    )
