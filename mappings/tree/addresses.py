"""Gives each component of a source its address: its path in the one tree."""

import re
from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from ..model.facts import TITLE, FactMaker, first_text
from ..model.records import Component
from ..rules.codes import Code
from ..rules.mapping import Mapping
from ..values.paths import UNPLACED, is_path, is_within, safe_segment, safe_slug
from ..values.text import slug
from ..values.tokens import id_words, spells, tokens, words_in

#: What a reference to a parent in another file starts with.
SLUG = "slug:"


class Address(NamedTuple):
    """A component's path, and what it was made from."""

    path: str
    #: Whether the path is a reference code under the conventions.
    coded: bool = False
    identifier: str = ""
    #: The code that the identifier spells in full, which also states the levels above.
    code: Code | None = None


class Outline(NamedTuple):
    """The tree that one source states."""

    components: Sequence[Component]
    #: The source's name, and its own identifier.
    name: str
    own_id: str = ""
    #: An arrangement table may list a code twice; in any other source a path names one component.
    is_table: bool = False
    #: The address of the first component, where something other than the source decides it.
    top: Address | None = None
    #: For a top component, by its index, the unit of another source that it names as its parent.
    outside_parents: dict[int, Address] = {}  # noqa: RUF012 (it is never changed)

    def families(self) -> Iterator[tuple[int | None, Address | None, list[int]]]:
        """Yields each list of siblings with its parent's index or address, parents' lists first."""
        families: defaultdict[tuple[int | None, Address | None], list[int]] = defaultdict(list)
        for index, component in enumerate(self.components):
            families[component.parent, self.outside_parents.get(index)].append(index)
        return ((*parent, members) for parent, members in families.items())


class PastAddresses:
    """What is known of addresses given out before. This base class knows of none."""

    def kept(self, members: list[int], parent: str, offers: list[str]) -> dict[int, str]:
        """The addresses that these siblings already have. `offers` are those they would take."""
        return {}

    def held_before(self, index: int, path: str) -> bool:
        return False

    def is_free(self, path: str, index: int) -> bool:
        """Whether no other thing has ever had this address."""
        return True


class Addresser:
    """Works out the addresses of one source's components."""

    def __init__(self, mapping: Mapping, outline: Outline) -> None:
        self._mapping = mapping
        self._codes = mapping.codes
        self._outline = outline
        self._naming = Naming(FactMaker(mapping), outline.components)
        #: In lower case, so that no two paths differ by case alone.
        self._taken: set[str] = set()
        #: For a component that lost its reference code to a namesake, that code's path.
        self.lost_codes: dict[int, str] = {}

    def assign(self, past: PastAddresses | None = None) -> list[Address]:
        outline, past = self._outline, past or PastAddresses()
        addresses = [Address("")] * len(outline.components)
        for parent, outside, members in outline.families():
            above = outside if parent is None else addresses[parent]
            for index, address in self._assign_siblings(members, above, past).items():
                addresses[index] = address._replace(identifier=outline.components[index].identifier)
        return addresses

    def recall(self, paths: Sequence[str]) -> list[Address]:
        """Rebuilds the addresses that `assign` gave from their paths; with none, assigns anew."""
        if not paths:
            return self.assign()
        addresses = [Address("")] * len(paths)
        for parent, outside, members in self._outline.families():
            above = outside if parent is None else addresses[parent]
            for index in members:
                offer = self._offer(index, above)
                address = offer if offer and offer.path == paths[index] else Address(paths[index])
                identifier = self._outline.components[index].identifier
                addresses[index] = address._replace(identifier=identifier)
        return addresses

    def from_identifier(self, component: Component, above: Address | None) -> Address | None:
        """The address that a component's code or identifier suggests. A top one always has one.

        A top's may be made of its title, and then serves only to recognise it by.
        """
        code = self._codes.read(component.identifier)
        if is_path(path := component.path):
            coded = code is not None and code.path == path
            return Address(path, coded, code=code if coded else None)
        if code and not (above and _hyphenated_part(component, above)):
            return Address(code.path, coded=True, code=code)
        return self._under(component, above) if above else self._top(component)

    def from_own_id(self, component: Component, above: Address) -> str:
        """The path made from a component's `own_id`; "" if it could pass for a reference code."""
        segment = safe_segment(component.own_id)
        is_like_a_code = above.coded and segment == segment.upper()
        return f"{above.path}/{segment}" if segment and not is_like_a_code else ""

    def may_give(self, index: int, offer: Address, above: Address | None) -> bool:
        """Whether an address that is no reference code is safe to use: it reveals no title."""
        component = self._outline.components[index]
        if above:
            return not self._naming.spells_title(index, offer.path.rpartition("/")[2])
        holder, name = self._holder_and_name(component)
        return bool(holder and name) and not self._naming.spells_title(index, name)

    def may_give_own_id(self, index: int) -> bool:
        """Whether `own_id` reveals no title, not even an ancestor's, as IRIs and slugs often do."""
        own_id = self._outline.components[index].own_id
        return not self._naming.spells_title(index, own_id, with_ancestors=True)

    def _offer(self, index: int, above: Address | None) -> Address | None:
        if index == 0 and self._outline.top:
            return self._outline.top
        return self.from_identifier(self._outline.components[index], above)

    def _assign_siblings(
        self, members: list[int], above: Address | None, past: PastAddresses
    ) -> dict[int, Address]:
        offers = {index: offer for index in members if (offer := self._offer(index, above))}
        if self._outline.is_table:
            return offers
        wanted = Counter(offer.path.lower() for offer in offers.values())
        chosen: dict[int, Address] = {}

        def take(index: int, address: Address) -> bool:
            if is_vacant := address.path.lower() not in self._taken:
                self._taken.add(address.path.lower())
                chosen[index] = address
            return is_vacant

        for index, offer in offers.items():
            is_given = index == 0 and self._outline.top
            if is_given or offer.coded or offer.path == self._outline.components[index].path:
                # A code that two siblings state stays with the one that had it, or goes to neither.
                is_alone = wanted[offer.path.lower()] == 1 or past.held_before(index, offer.path)
                if not ((is_given or is_alone) and take(index, offer)) and offer.coded:
                    self.lost_codes[index] = offer.path
        rest = [index for index in members if index not in chosen]
        paths = [offers[index].path if index in offers else "" for index in rest]
        for index, path in past.kept(rest, above.path if above else "", paths).items():
            take(index, Address(path))
        if len(chosen) < len(members):
            for index, paths in self._candidates(members, chosen, above, offers, wanted):
                any(past.is_free(path, index) and take(index, Address(path)) for path in paths)
        return chosen

    def _candidates(
        self,
        members: list[int],
        chosen: Container[int],
        above: Address | None,
        offers: dict[int, Address],
        wanted: Counter[str],
    ) -> Iterator[tuple[int, Iterator[str]]]:
        """Yields each unaddressed sibling with endless paths to try: identifier, own id, tokens."""
        components = self._outline.components
        by_own_id = [self.from_own_id(components[e], above) if above else "" for e in members]
        own_ids = Counter(map(str.lower, by_own_id))
        # Twins draw from one stream, so that none tries again what the last one passed over.
        streams: dict[tuple[str, ...], Iterator[str]] = {}

        def by_token(index: int) -> Iterator[str]:
            start = above.path if above else offers[index].path
            # One offer means one tree, in whichever file it comes first.
            is_known = not above and wanted[start.lower()] == 1
            seed = (start,) if is_known else (start, *self._naming.open_texts(index))
            stream = streams.setdefault(seed, tokens(seed))
            while True:
                path = f"{above.path}/{next(stream)}" if above else next(stream)
                if path.lower() not in wanted:
                    yield path

        for index, own in zip(members, by_own_id, strict=True):
            if index in chosen:
                continue
            offer, named = offers.get(index), []
            is_unique = offer and not offer.coded and wanted[offer.path.lower()] == 1
            if offer and is_unique and self.may_give(index, offer, above):
                named.append(offer.path)
            is_unique = own and own_ids[own.lower()] == 1 and own.lower() not in wanted
            if is_unique and self.may_give_own_id(index):
                named.append(own)
            yield index, chain(named, by_token(index))

    def _top(self, component: Component) -> Address:
        """The address of a tree's top: under its repository's code, else a slug unique to it."""
        repository = self._codes.repository(component.repository_code)
        code = self._codes.read(f"{repository} {component.identifier}") if repository else None
        if code and len(code.segments) > 1:
            return Address(code.path, coded=True, code=code)
        holder, name = self._holder_and_name(component)
        if not (holder and name):
            # Only its title tells this tree from another archive's "F1".
            title = first_text(
                FactMaker(self._mapping).facts(v for v in component.values if not v.closed), TITLE
            )
            name = f"{title} {name or component.own_id}".strip() or self._outline.name
        segment = safe_slug(holder, name)
        return Address(f"{segment}_" if segment == UNPLACED else segment)

    def _holder_and_name(self, top: Component) -> tuple[str, str]:
        own_id = self._outline.own_id
        # Either alone may be a placeholder that all of an archive's finding aids share.
        is_within_id = slug(top.identifier) in slug(own_id)
        name = own_id if is_within_id else f"{top.identifier} {own_id}".strip()
        return top.repository_name or top.repository_code, name

    def _under(self, component: Component, above: Address) -> Address | None:
        """The address below `above` for an identifier that is not a full reference code."""
        identifier = component.identifier
        if above.coded and (address := self._coded_under(component, above)):
            return address
        if above.identifier:
            # Under `MS 12`, `MS 12/3` is `3`.
            identifier = re.sub(rf"^{re.escape(above.identifier)}\W+(?=\w)", "", identifier)
        segment = safe_segment(identifier)
        return Address(f"{above.path}/{segment}") if segment else None

    def _coded_under(self, component: Component, above: Address) -> Address | None:
        """The address below a coded parent, whether or not the identifier repeats its codes."""
        code = self._codes.read(f"{above.path.partition('/')[0]} {component.identifier}")
        if code and code.path != above.path and is_within(code.path, above.path):
            return Address(code.path, coded=True, code=code)
        part = _hyphenated_part(component, above) if above.code else ""
        own = part or component.identifier
        level = self._mapping.conventions.level_named(component.level) or "dossier"
        segment = self._codes.segment(own, level)
        if not (segment and self._codes.is_single(own)):
            return None
        code = None
        if part and above.code:
            code = Code((*above.code.segments, segment), (*above.code.levels, ""), stated=False)
        return Address(f"{above.path}/{segment}", coded=True, code=code)


def closed_paths(
    outline: Outline, addresses: Sequence[Address], lost_codes: dict[int, str]
) -> dict[str, str]:
    """The units that a source closes, each with the reason.

    Closure spreads along paths, so it is stated again wherever a code leads off its parent's.
    """
    closed, reasons = {}, [""] * len(addresses)
    for index, component in enumerate(outline.components):
        parent = component.parent
        inherited = "" if parent is None else reasons[parent]
        reasons[index] = component.closed or inherited
        # Packages still arrive at a code that the component lost to a namesake.
        for path in (addresses[index].path, lost_codes.get(index)) if reasons[index] else ():
            if path and (component.closed or not is_within(path, addresses[parent or 0].path)):
                closed[path] = reasons[index]
    return closed


def _hyphenated_part(component: Component, above: Address) -> str:
    """The own part of an identifier that AtoM joined: `ADM` for `Q0-ADM` under `Q0`; else ""."""
    opening = f"{above.identifier}-"
    is_joined = above.identifier and component.identifier.startswith(opening)
    return component.identifier.removeprefix(opening) if is_joined else ""


class Naming:
    """Gives, by a component's index, the texts for its token and the titles to keep out of it."""

    def __init__(self, maker: FactMaker, components: Sequence[Component]) -> None:
        self._maker = maker
        self._components = components
        self._lineages: dict[int, set[str]] = {}
        # Siblings' ids mostly differ only in their numbers.
        self._spelt_above: dict[tuple[int, frozenset[str]], bool] = {}

    def open_texts(self, index: int) -> Iterator[str]:
        """The public texts that seed a token. A closed one could be guessed and checked by it."""
        component = self._components[index]
        yield from (component.identifier, component.level)
        for value in filter(self._maker.is_public, (*component.values, *component.objects)):
            yield from (value.field, value.text)

    def spells_title(self, index: int, text: str, *, with_ancestors: bool = False) -> bool:
        if not (words := id_words(text)):
            return False
        parent = self._components[index].parent
        if with_ancestors and parent is not None:
            key = parent, frozenset(words)
            if key not in self._spelt_above:
                self._spelt_above[key] = spells(words, self._lineage_words(parent))
            if self._spelt_above[key]:
                return True
        return spells(words, self._title_words(index))

    def _title_words(self, index: int) -> set[str]:
        values = self._components[index].values
        titles = (each.text for each in values if self._maker.property_of(each.field) == TITLE)
        return words_in(" ".join(titles))

    def _lineage_words(self, index: int) -> set[str]:
        """The words of a component's title and of all titles above it."""
        if index not in self._lineages:
            words, at = set[str](), index
            while at is not None and at not in self._lineages:
                words |= self._title_words(at)
                at = self._components[at].parent
            self._lineages[index] = words if at is None else words | self._lineages[at]
        return self._lineages[index]
