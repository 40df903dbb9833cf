"""Pairs the components of a revised source with those of its last version.

Content is trusted before identifiers, because exports and archivists renumber. Every pass groups
components by a key or compares a few neighbours, so the work grows with the size of the source.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

from .traits import Traits, contradict, titles_resemble

#: The parent of a component that was dropped long ago, where that parent is no longer known.
LOST_PARENT = -1

# Where more siblings than this are unpaired, each is compared only with its nearest.
_NEIGHBOURS_COMPARED = 12
# A shorter identifier, such as `3`, is one that any series may have.
_DISTINCTIVE_IDENTIFIER = 6

Key = Callable[[Traits], Hashable]


class Node(NamedTuple):
    """A component of one version. In a version's list, parents precede their children."""

    parent: int | None
    traits: Traits
    #: Whether it was already absent from the last version, and is only remembered.
    is_dropped: bool = False


class Version:
    """The components of one version, and which of them are paired so far."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        self.nodes = nodes
        self.traits = [node.traits for node in nodes]
        self.children: defaultdict[int | None, list[int]] = defaultdict(list)
        for index, node in enumerate(nodes):
            self.children[node.parent].append(index)
        #: The index of each paired component's counterpart in the other version.
        self.paired: dict[int, int] = {}
        #: A hash of each component with all below it, which tells identical siblings apart.
        self.subtrees = [0] * len(nodes)
        for index in reversed(range(len(nodes))):
            below = (self.subtrees[each] for each in self.present(self.children.get(index, ())))
            self.subtrees[index] = hash((*_whole(self.traits[index]), *below))

    def present(self, indexes: Iterable[int]) -> list[int]:
        return [index for index in indexes if not self.nodes[index].is_dropped]

    def unpaired(self, indexes: Iterable[int]) -> list[int]:
        return [index for index in indexes if index not in self.paired]

    def grouped(self, indexes: Iterable[int], key: Key) -> dict[Hashable, list[int]]:
        """Groups components by a key of their traits, leaving out those whose key is empty."""
        groups = defaultdict(list)
        for index in indexes:
            if value := key(self.traits[index]):
                groups[value].append(index)
        return groups


class Matching:
    """The pairs between an old version and a new one."""

    def __init__(
        self, old: Sequence[Node], new: Sequence[Node], given: Iterable[tuple[int, int]] = ()
    ) -> None:
        """Pairs the two versions. `given` are pairs known beforehand, by old and new index."""
        self.old, self.new = Version(old), Version(new)
        for pair in given:
            self._pair(*pair)
        self._pair_anywhere(lambda traits: any(traits.outline) and _whole(traits))
        self._pair_anywhere(lambda traits: traits.title and traits.outline)
        self._pair_parents(lambda old, new: old.title == new.title)
        #: Whether the source's own ids still name the same components as before.
        self.own_ids_hold = self._holds(lambda traits: traits.own_id, range(len(new)))
        self._pair_families(self._pair_alike)
        self._pair_parents(lambda old, new: True)
        self._pair_families(self._pair_alike, self._pair_edited)
        if self.new.unpaired(range(len(new))):
            self._pair_moved()
            self._pair_parents(lambda old, new: True)
            self._pair_families(self._pair_alike, self._pair_edited, self._pair_returned)

    def _pair(self, old: int, new: int) -> None:
        if old not in self.old.paired and new not in self.new.paired:
            self.old.paired[old], self.new.paired[new] = new, old

    def _unique(self, olds: list[int], news: list[int], key: Key) -> Iterator[tuple[int, int]]:
        """The pairs that share a key which no other of these components has."""
        old_groups = self.old.grouped(olds, key)
        for value, group in self.new.grouped(news, key).items() if old_groups else ():
            if len(group) == len(old_groups.get(value, ())) == 1:
                yield old_groups[value][0], group[0]

    def _everywhere(self, key: Key) -> Iterator[tuple[int, int]]:
        olds = self.old.present(range(len(self.old.nodes)))
        return self._unique(olds, list(range(len(self.new.nodes))), key)

    def _pair_anywhere(self, key: Key) -> None:
        for old, new in self._everywhere(key):
            self._pair(old, new)

    def _holds(self, key: Key, news: Iterable[int]) -> bool:
        """Whether no component that was paired by its content has changed this identifier."""
        return not any(
            contradict(str(key(self.new.traits[new])), str(key(self.old.traits[old])))
            for new in news
            if (old := self.new.paired.get(new)) is not None
        )

    def _pair_parents(self, agree: Callable[[Traits, Traits], bool]) -> None:
        """Pairs each unpaired component with the old parent of most of its paired children."""
        for new in self.new.unpaired(reversed(range(len(self.new.nodes)))):
            known = [self.new.paired.get(child) for child in self.new.children.get(new, ())]
            parents = Counter(self.old.nodes[old].parent for old in known if old is not None)
            for old, count in parents.most_common(1):
                if old is None or old == LOST_PARENT:
                    continue
                had = len(self.old.present(self.old.children[old]))
                is_most = 2 * count > max(had, parents.total())
                before, now = self.old.traits[old], self.new.traits[new]
                # Two fonds may well have series with the same titles.
                is_other_tree = self.new.nodes[new].parent is None and _are_unrelated(before, now)
                if is_most and agree(before, now) and not is_other_tree:
                    self._pair(old, new)

    def _pair_families(self, *passes: Callable[[list[int], list[int]], None]) -> None:
        """Runs each pass on the children of each paired parent, from the top down."""
        for parent, news in self.new.children.items():
            if parent is None or parent in self.new.paired:
                olds = self.old.children.get(None if parent is None else self.new.paired[parent])
                for pair_siblings in passes if olds else ():
                    if olds and self.new.unpaired(news):
                        pair_siblings(olds, news)

    def _pair_alike(self, olds: list[int], news: list[int]) -> None:
        """Pairs siblings that say the same, with their subtrees or failing that by themselves."""
        olds, gaps = self.old.present(olds), self._gaps(olds, news)
        alike: defaultdict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for old in self.old.unpaired(olds):
            alike[self.old.subtrees[old]][0].append(old)
        for new in self.new.unpaired(news):
            alike[self.new.subtrees[new]][1].append(new)
        for old_group, new_group in alike.values():
            if len(old_group) == len(new_group):
                self._pair_in_order(old_group, new_group)
        for key in (_whole, _identified_outline, lambda traits: traits.title and traits.outline):
            old_groups = self.old.grouped(self.old.unpaired(olds), key)
            for value, group in self.new.grouped(self.new.unpaired(news), key).items():
                if value in old_groups:
                    self._pair_look_alikes(old_groups[value], group, gaps)

    def _pair_look_alikes(self, olds: list[int], news: list[int], gaps: "_Gaps") -> None:
        places = [gaps.old[old] for old in olds], [gaps.new[new] for new in news]
        if places[0] != places[1] and (olds[1:] or news[1:]):
            if self.own_ids_hold:
                for old, new in self._unique(olds, news, lambda traits: traits.own_id):
                    self._pair(old, new)
            for old_gap, new_gap in gaps.shared(self.old.unpaired(olds), self.new.unpaired(news)):
                self._pair_in_order(old_gap, new_gap)
        self._pair_in_order(self.old.unpaired(olds), self.new.unpaired(news))

    def _pair_in_order(self, olds: list[int], news: list[int]) -> None:
        for old, new in zip(olds, news, strict=False):
            self._pair(old, new)

    def _pair_edited(self, olds: list[int], news: list[int]) -> None:
        """Pairs siblings that were edited, by the best evidence that is left."""
        olds, keys = self.old.present(olds), self._lasting_keys(news)
        for key in keys:
            self._pair_by(olds, news, key, _resemble)
        self._pair_by(olds, news, lambda traits: traits.title and (traits.title, traits.dates))
        self._pair_by(olds, news, lambda traits: traits.title and (traits.title, traits.container))
        self._pair_by(olds, news, lambda traits: traits.title, _same_or_no_identifier)
        self._pair_retitled(olds, news)
        for key in keys:
            self._pair_by(olds, news, key, _same_identifier)
        self._pair_by_place(olds, news)

    def _pair_by(
        self,
        olds: list[int],
        news: list[int],
        key: Key,
        agree: Callable[[Traits, Traits], bool] = lambda old, new: True,
    ) -> None:
        for old, new in self._unique(self.old.unpaired(olds), self.new.unpaired(news), key):
            if agree(self.old.traits[old], self.new.traits[new]):
                self._pair(old, new)

    def _pair_retitled(self, olds: list[int], news: list[int]) -> None:
        """Pairs two siblings whose titles resemble each other and no third."""
        left = self.old.unpaired(olds), self.new.unpaired(news)
        is_few = max(map(len, left)) <= _NEIGHBOURS_COMPARED
        for old_gap, new_gap in [left] if is_few else self._gaps(olds, news).shared(*left):
            pairs = [
                (old, new)
                for at, old in enumerate(old_gap)
                for new in new_gap[max(0, at - _NEIGHBOURS_COMPARED) : at + _NEIGHBOURS_COMPARED]
                if _is_retitled(self.old.traits[old], self.new.traits[new])
            ]
            old_counts, new_counts = (Counter(pair[side] for pair in pairs) for side in (0, 1))
            for old, new in pairs:
                if old_counts[old] == new_counts[new] == 1:
                    self._pair(old, new)

    def _pair_by_place(self, olds: list[int], news: list[int]) -> None:
        """Pairs siblings that have the same neighbours and also the same dates or container."""
        left = self.old.unpaired(olds), self.new.unpaired(news)
        for gap in self._gaps(olds, news).shared(*left):
            for old, new in self._unique(*gap, _dates_and_container):
                if _same_or_no_identifier(self.old.traits[old], self.new.traits[new]):
                    self._pair(old, new)

    def _pair_moved(self) -> None:
        """Pairs components that both moved to another parent and were edited."""
        olds = self.old.present(range(len(self.old.nodes)))
        news = list(range(len(self.new.nodes)))
        for old, new in self._everywhere(lambda traits: traits.identifier):
            before, now = self.old.traits[old], self.new.traits[new]
            if _resemble(before, now):
                self._pair(old, new)
        self._pair_by(olds, news, lambda traits: traits.title and _whole(traits))
        for old, new in self._everywhere(lambda traits: traits.title):
            if _same_or_no_identifier(self.old.traits[old], self.new.traits[new]):
                self._pair(old, new)
        self._pair_by(olds, news, _distinctive_identifier)
        if self.own_ids_hold:
            self._pair_by(olds, news, lambda traits: traits.own_id, _same_identifier)

    def _pair_returned(self, olds: list[int], news: list[int]) -> None:
        """Pairs components that an earlier version dropped, and that this one has again."""
        self._pair_by(olds, news, lambda traits: traits.title and _identified_outline(traits))
        # A unit is often taken down to be mended.
        for key in self._lasting_keys(news):
            self._pair_by(olds, news, key, lambda a, b: a.outline == b.outline or _resemble(a, b))

    def _lasting_keys(self, news: list[int]) -> list[Key]:
        """The identifier and the source's own id, unless these siblings show them renumbered."""
        keys: list[Key] = [lambda traits: traits.own_id] if self.own_ids_hold else []
        if self._holds(lambda traits: traits.identifier, news):
            keys.insert(0, lambda traits: traits.identifier)
        return keys

    def _gaps(self, olds: list[int], news: list[int]) -> "_Gaps":
        gaps, last = _Gaps({}, {}), None
        for old in olds:
            gaps.old[old], last = last, old if old in self.old.paired else last
        last = None
        for new in news:
            gaps.new[new], last = last, self.new.paired.get(new, last)
        return gaps


class _Gaps(NamedTuple):
    """For each sibling, the nearest paired sibling before it, by its index in the old version."""

    old: dict[int, int | None]
    new: dict[int, int | None]

    def shared(self, olds: list[int], news: list[int]) -> Iterator[tuple[list[int], list[int]]]:
        """The old and the new siblings of each gap that has both."""
        found: defaultdict[int | None, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for old in olds:
            found[self.old[old]][0].append(old)
        for new in news:
            found[self.new[new]][1].append(new)
        return (gap for gap in found.values() if all(gap))


def _whole(traits: Traits) -> tuple[str, str]:
    return traits.identifier, traits.digest


def _identified_outline(traits: Traits) -> Hashable:
    return traits.identifier, *traits.outline


def _dates_and_container(traits: Traits) -> Hashable:
    return (traits.dates or traits.container) and (traits.dates, traits.container)


def _distinctive_identifier(traits: Traits) -> str:
    return traits.identifier if len(traits.identifier) >= _DISTINCTIVE_IDENTIFIER else ""


def _resemble(old: Traits, new: Traits) -> bool:
    return titles_resemble(old.title, new.title)


def _same_identifier(old: Traits, new: Traits) -> bool:
    return old.identifier == new.identifier


def _same_or_no_identifier(old: Traits, new: Traits) -> bool:
    return not contradict(old.identifier, new.identifier)


def _is_retitled(old: Traits, new: Traits) -> bool:
    is_elsewhen = contradict(old.dates, new.dates) and contradict(old.container, new.container)
    return _same_or_no_identifier(old, new) and not is_elsewhen and _resemble(old, new)


def _are_unrelated(old: Traits, new: Traits) -> bool:
    has_same_id = old.own_id and old.own_id == new.own_id
    return contradict(old.identifier, new.identifier) and not (has_same_id or _resemble(old, new))
