"""Decides which mentions are of the same person or thing, and gives each heading its address.

Identifiers and staff's links decide first. A bare name then joins the one identity that it fits,
if there is just one. Who is who depends only on the set of mentions, never on their order; an
address depends also on who had it first. Open mentions are settled before closed ones, so nothing
closed shapes the public's view.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from ..values.identifiers import host_of, uri_key
from .headings import (
    GROUPS,
    ISSUER_MARK,
    NAMESAKE_MARK,
    NUMBER_MARK,
    Mention,
    digest_of,
    name_slug,
    preferred,
)
from .names import without_dates
from .tenure import Tenure, keys_of_all

#: Staff's decision that one key (an identifier, or a bare name's address) stands for another.
Link = tuple[str, str]
#: Before the target of a link that only adds a URI, and leaves the heading its name.
OUTSIDE = "<"

# Where a bare name may find its identity. A source often cannot say that a subject is a person.
_FITTING_GROUPS = {
    "agent": (("agent",),),
    "place": (("place",), ("subject",)),
    "subject": (("subject",), ("agent", "place")),
}


class Identified(NamedTuple):
    #: For each address as written, the address of its heading.
    addresses: dict[str, str]
    #: For each name that public headings go by, its new tenure; None if there is nothing to note.
    tenures: dict[str, Tenure | None]


def name_slugs(mention: Mention) -> set[str]:
    """The slugs of all a mention's names; for an agent with an id, with and without its years."""
    names = {mention.label, *(text for text, _ in mention.names)}
    if mention.identifiers and mention.group == "agent":
        names |= set(map(without_dates, names))
        if years := f"{mention.born[:4]} {mention.died[:4]}".strip():
            names |= {f"{name} {years}" for name in names if without_dates(name) == name}
    return set(map(name_slug, names))


def keys_of(mention: Mention) -> set[str]:
    """A mention's identifiers and slugs. Only a chain of shared keys can link two mentions."""
    return {*mention.identifiers, *name_slugs(mention), mention.first_slug}


def search_key(link_end: str) -> str:
    """The key of `keys_of` that finds the mentions at one end of a link."""
    group, _, slug = link_end.partition("/")
    return slug if group in GROUPS else node_of(link_end).partition(ISSUER_MARK)[0]


def node_of(link_end: str) -> str:
    """What the ends of links that mean the same have in common."""
    return uri_key(link_end) if link_end.startswith(OUTSIDE) else link_end


def identify(
    mentions: Collection[Mention],
    links: Collection[Link],
    tenure_of: Callable[[str], Tenure | None] = lambda _: None,
) -> Identified:
    """Gives each mention its heading's address. `tenure_of` says who first had an address."""
    shown = [mention for mention in mentions if not mention.closed]
    closed = [mention for mention in mentions if mention.closed]
    public, tenures = _Identities(shown, links).addresses(tenure_of, closed)
    if not closed:
        return Identified(public, tenures)
    everything, _ = _Identities(mentions, links).addresses(tenure_of, ())
    # A closed mention follows the open ones that it is one with.
    followed: dict[str, str] = {}
    for written in sorted(public, key=lambda each: (NAMESAKE_MARK not in each, each)):
        followed.setdefault(everything[written], public[written])
    addresses = {
        written: public.get(written) or followed.get(heading, heading)
        for written, heading in everything.items()
    }
    return Identified(addresses, tenures)


class _Identities:
    """Groups mentions into identities, by their identifiers, staff's links and their names."""

    def __init__(self, mentions: Collection[Mention], links: Collection[Link]) -> None:
        self._mentions = mentions
        self._identified = [mention for mention in mentions if mention.identifiers]
        self._parents: dict[str, str] = {}
        self._linked = {key for key, _ in links}
        self._merged_away = {key for key, target in links if not target.startswith(OUTSIDE)}
        self._join_by_identifier()
        for key, target in links:
            self._join(key, node_of(target))
        self._join_by_name_alone()
        self._join_bare_names()

    def addresses(
        self, tenure_of: Callable[[str], Tenure | None], closed: Iterable[Mention]
    ) -> Identified:
        fitting, sets, found = self._by_name(), self._sets(self._mentions), Identified({}, {})
        kept = {root: self._not_merged_away(members) for root, members in sets.items()}
        wanting, hidden = defaultdict(list), defaultdict(list)
        for root, members in kept.items():
            group = min((each.group for each in members), key=GROUPS.index)
            wanting[group, name_slug(preferred(members).label)].append(root)
        for mention in closed:
            hidden[mention.name_address].append(mention)
        for (group, slug), roots in wanting.items():
            name = f"{group}/{slug}"
            answering = fitting[group, slug]
            rivals = {root: sets[root] for root in (*roots, *answering)}
            before = tenure_of(name)
            holder = before.holder(rivals, hidden[name]) if before else ""
            for root in roots:
                is_barred = before is not None and root != holder
                if before and not keys_of_all(sets[root]):
                    # Bare names go on standing for the first, until they could mean another.
                    is_barred = bool(before.namesakes) or len(rivals) > 1
                suffix = self._suffix(name, root, kept[root], answering, is_barred=is_barred)
                found.addresses.update((each.heading, name + suffix) for each in sets[root])
                if not (before or suffix) and keys_of_all(kept[root]):
                    holder = root
            after = self._tenure(before, holder, rivals, kept)
            found.tenures[name] = None if after == before else after
        return found

    def _suffix(
        self, name: str, root: str, kept: list[Mention], answering: set[str], *, is_barred: bool
    ) -> str:
        """What follows the name in a heading's address, where it cannot have the name alone."""
        is_taken = is_barred or (name in self._parents and self._root(name) != root)
        is_shared = any(each != root for each in answering)
        identified = [each for each in kept if each.identifiers]
        if identified and (is_taken or is_shared):
            # The address as written, so that it is this one's with or without namesakes.
            first = min(identified, key=_seniority)
            return NAMESAKE_MARK + first.heading.rpartition(NAMESAKE_MARK)[2]
        best = preferred(kept)
        is_apart = is_taken or (is_shared and name != best.heading)
        return NAMESAKE_MARK + digest_of(best.heading) if is_apart else ""

    def _tenure(
        self,
        before: Tenure | None,
        holder: str,
        rivals: dict[str, list[Mention]],
        kept: dict[str, list[Mention]],
    ) -> Tenure | None:
        if not before:
            return Tenure(tuple(sorted(keys_of_all(kept[holder])))) if holder else None
        others = [members for root, members in rivals.items() if root != holder]
        if len(rivals) == 1:
            others = list(filter(keys_of_all, others))
        # Staff may take a merger back, so it teaches nothing about who the first is.
        is_plain = holder and len(kept[holder]) == len(rivals[holder])
        own = keys_of_all(kept[holder]) if is_plain else ()
        return before.with_keys(own, {k for each in others for m in each for k in m.link_keys})

    def _not_merged_away(self, members: list[Mention]) -> list[Mention]:
        """The mentions that may name a heading: not those merged away, nor their bare names."""
        gone = [each for each in members if self._merged_away.intersection(each.link_keys)]
        names = {slug for each in gone for slug in name_slugs(each)}
        kept = [each for each in members if each not in gone]
        others = [each for each in kept if each.identifiers or name_slug(each.label) not in names]
        return others or kept or members

    def _root(self, node: str) -> str:
        parents = self._parents
        while (parent := parents.setdefault(node, node)) != node:
            parents[node] = parents[parent]
            node = parent
        return node

    def _join(self, one: str, other: str) -> None:
        first, second = sorted((self._root(one), self._root(other)))
        self._parents[second] = first

    def _sets(self, mentions: Iterable[Mention]) -> dict[str, list[Mention]]:
        sets = defaultdict(list)
        for mention in mentions:
            sets[self._root(mention.heading)].append(mention)
        return sets

    def _by_name(self) -> defaultdict[tuple[str, str], set[str]]:
        """Maps each group and name slug to the identities that have that name."""
        found = defaultdict(set)
        for mention in self._identified:
            for slug in name_slugs(mention):
                found[mention.group, slug].add(self._root(mention.heading))
        return found

    def _join_by_identifier(self) -> None:
        """Joins mentions by identifier. A number given by two agencies needs the agency or name."""
        issuers = defaultdict(set)
        for mention in self._identified:
            if mention.number and mention.issuer:
                issuers[mention.identifiers[-1], bool(mention.role)].add(mention.issuer)
        rivals = defaultdict(set)
        for (key, _), names in issuers.items():
            if len(names) > 1:
                rivals[key] |= names
        for mention in self._identified:
            for key, with_issuer in zip(mention.identifiers, mention.link_keys, strict=True):
                if key in rivals:
                    nodes = [f"{key} {slug}" for slug in name_slugs(mention)]
                    nodes += [with_issuer] if mention.issuer in rivals[key] else []
                else:
                    nodes = [key, with_issuer]
                for node in nodes:
                    self._join(mention.heading, node)

    def _join_by_name_alone(self) -> None:
        """Joins a weakly identified mention to the one identity of its name, unless ids conflict.

        That is a record with no number, or a relation's URI for a record that does not state it.
        """
        sets, fitting = self._sets(self._identified), self._by_name()
        suitors = defaultdict(list)
        for root, members in sets.items():
            if all(_is_weak(each) for each in members):
                names = {(each.group, name_slug(each.label)) for each in members}
                others = {other for name in names for other in fitting[name]} - {root}
                if len(others) == 1 and _are_compatible(members, sets[min(others)]):
                    suitors[min(others)].append(root)
        for other, roots in suitors.items():
            if len(roots) == 1:
                self._join(other, roots[0])

    def _join_bare_names(self) -> None:
        fitting, sets = self._by_name(), self._sets(self._identified)
        kinds = defaultdict(set)
        for mention in self._mentions:
            if not mention.identifiers and mention.heading not in self._linked:
                kinds[mention.heading].add(mention.kind)
        for written, stated in kinds.items():
            group, _, slug = written.partition("/")
            for groups in _FITTING_GROUPS[group]:
                roots = [
                    root
                    for each in groups
                    for root in fitting[each, slug]
                    if _agree(stated, {member.kind for member in sets[root]})
                    and (each == group or any(member.authorised for member in sets[root]))
                ]
                if len(set(roots)) == 1:
                    self._join(written, roots[0])
                if roots:
                    break


def _seniority(mention: Mention) -> tuple[bool, bool, str]:
    return mention.closed, not mention.authorised, mention.heading.rpartition(NAMESAKE_MARK)[2]


def _is_weak(mention: Mention) -> bool:
    return not mention.number and (not mention.links or not (mention.role or mention.authorised))


def _agree(some: set[str], others: set[str]) -> bool:
    """Whether two sets of stated values can be of one thing. An empty value says nothing."""
    some, others = some - {""}, others - {""}
    return not (some and others and some.isdisjoint(others))


def _are_compatible(some: list[Mention], others: list[Mention]) -> bool:
    def authority_files(mentions: list[Mention]) -> set[str]:
        keys = (key for each in mentions for key in each.identifiers)
        return {NUMBER_MARK if key[0] == NUMBER_MARK else host_of(key) for key in keys} - {""}

    traits = (lambda m: m.kind, lambda m: m.born[:4], lambda m: m.died[:4])
    return authority_files(some).isdisjoint(authority_files(others)) and all(
        _agree(set(map(trait, some)), set(map(trait, others))) for trait in traits
    )
