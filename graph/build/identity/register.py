"""Gives a source's components the addresses that they had, and new ones that nothing ever had."""

import sqlite3
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence

from ....mappings.tree.addresses import PastAddresses
from ....mappings.tree.matching import LOST_PARENT, Matching, Node
from ....mappings.tree.traits import Traits, contradict
from ....mappings.values.paths import parent_of
from ...store.addresses import AddressRow, addresses_at, addresses_under, tops_offered

# What shows that components of two sources, under one parent, are the same unit. A position, or an
# id that an export made up, shows nothing.
_EVIDENCE: tuple[Callable[[Traits], Hashable], ...] = (
    lambda traits: (traits.identifier, traits.digest),
    lambda traits: traits.identifier,
    lambda traits: traits.title and traits.outline,
    lambda traits: traits.title,
)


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
                if strength == 0 or len(indexes) == len(theirs[value]) == 1:
                    for index, (path, traits) in zip(indexes, theirs[value].items(), strict=False):
                        if _could_be_one(self._traits[index], traits):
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
