"""Turns the components of a finding aid, table or AtoM file into claims on units of the tree."""

from collections import defaultdict
from collections.abc import Sequence

from msgspec.structs import replace

from ...sources.errors import BadInput, Message
from ..model.claims import Claim, Layout, Rank
from ..model.facts import DIGITAL_OBJECT, REPOSITORY, TITLE, Fact, FactMaker, first_text, printable
from ..model.records import INVENTORY, TABLES, Component, CrossReference, DescriptionRecord
from ..model.rights import RIGHTS_UNREAD
from ..readers.tables.file_columns import file_cells
from ..rules.mapping import Mapping
from .addresses import SLUG, Address, Addresser, Outline
from .names import known_names, repository_key


def outline_of(record: DescriptionRecord, mapping: Mapping) -> Outline:
    components = record.components
    if record.kind == "table":
        # Conventions may have changed since the table was accepted.
        components = [each for each in components if mapping.codes.read(each.identifier)]
    return Outline(components, record.name, record.own_id, is_table=record.kind == "table")


def lay_out_description(
    record: DescriptionRecord,
    mapping: Mapping,
    outline: Outline | None = None,
    paths: Sequence[str] = (),
) -> Layout:
    """Turns a description into claims. `paths` are its components' addresses, if settled."""
    outline = outline or outline_of(record, mapping)
    layout = Layout()
    rank = Rank.TABLE if record.kind in TABLES else Rank.FINDING_AID
    arranger = Arranger(mapping, layout, Claim(record.name, rank), FactMaker.of(record, mapping))
    arranger.arrange(outline, addresses := Addresser(mapping, outline).recall(paths))
    paths = [each.path for each in addresses]
    layout.names.update(known_names(outline.components, paths, layout.claims, mapping.conventions))
    if record.kind == INVENTORY:
        # A unit that only the codes below it imply is public only if one of those is.
        for index in {each.parent for each in outline.components}:
            if index is not None and not outline.components[index].values:
                layout.claims[paths[index]].passive = not outline.components[index].closed
    if record.kind in (*TABLES, "atom"):
        rows = zip(outline.components, paths, strict=True)
        layout.file_cells = [(path, *cells) for each, path in rows for cells in file_cells(each)]
    for authority in record.authorities:
        if authority.kind == "repository":
            arranger.name_repository(mapping.codes.repository(authority.identifier), authority.name)
    tops = {path.partition("/")[0] for path in layout.claims}
    layout.names.update((repository_key(e), e, False) for e in tops if mapping.codes.repository(e))
    return layout


def check_table(record: DescriptionRecord, mapping: Mapping) -> None:
    """Refuses an arrangement table that holds a code the conventions cannot read."""
    for component in record.components if record.kind == "table" else ():
        if not mapping.codes.read(component.identifier):
            row = component.own_id.removeprefix("row ")
            raise BadInput(
                "{0}{1} is not a reference code under this catalogue's conventions; correct it, "
                "or describe your codes in mappings/conventions.toml",
                *(row and Message("row {0}: ", row), repr(component.identifier)),
            )


class _Anchors:
    """The units that a source's cross-references name. Each of its trees has ids of its own."""

    def __init__(self, components: Sequence[Component], addresses: Sequence[Address]) -> None:
        self._tops: list[int] = []
        self._paths: defaultdict[tuple[int, str], set[str]] = defaultdict(set)
        for index, (each, address) in enumerate(zip(components, addresses, strict=True)):
            self._tops.append(index if each.parent is None else self._tops[each.parent])
            for anchor in each.anchors:
                self._paths[self._tops[index], f"#{anchor}"].add(address.path)

    def resolved(self, facts: tuple[Fact, ...], index: int) -> tuple[Fact, ...]:
        """A component's facts, with a path for each id that exactly one unit has."""
        if not self._paths:
            return facts

        def located(reference: CrossReference) -> CrossReference:
            paths = self._paths.get((self._tops[index], reference.target), ())
            return replace(reference, target=min(paths)) if len(paths) == 1 else reference

        return tuple(
            replace(f, references=tuple(map(located, f.references))) if f.references else f
            for f in facts
        )


class Arranger:
    """Adds the components of one source to its layout."""

    def __init__(self, mapping: Mapping, layout: Layout, blank: Claim, maker: FactMaker) -> None:
        self._mapping = mapping
        self._layout = layout
        self._blank = blank
        self._maker = maker

    def arrange(self, outline: Outline, addresses: Sequence[Address]) -> None:
        awaits_parent: set[int] = set()
        anchors = _Anchors(outline.components, addresses)
        for parent, outside, members in outline.families():
            for position, index in enumerate(members):
                component = outline.components[index]
                # Unrelated trees have no order, but our own export of several fonds has.
                is_exported = "/" in component.path and len(members) > 1
                is_ordered = parent is not None or is_exported or outline.is_table
                self._claim(component, addresses[index], position if is_ordered else None)
                claim = self._layout.claims[addresses[index].path]
                claim.facts = anchors.resolved(claim.facts, index)
                if parent is None and component.parent_reference and not outside:
                    claim.missing_parent = component.parent_reference.removeprefix(SLUG)
                if claim.missing_parent or parent in awaits_parent:
                    # The parent that has yet to arrive may be a draft.
                    claim.closed = RIGHTS_UNREAD
                    awaits_parent.add(index)

    def name_repository(self, path: str, name: str) -> None:
        if path and name and path not in self._layout.claims:
            facts = (Fact(TITLE, printable(name)),)
            self._layout.claims[path] = replace(self._blank, facts=facts, passive=True, files=[])

    def _claim(self, component: Component, address: Address, position: int | None) -> None:
        layout, rank = self._layout, self._blank.rank
        level = self._mapping.conventions.level_named(component.level)
        if address.code:
            layout.state_code(address.code, rank)
        if level:
            # The level that a source names beats the one its code implies.
            layout.levels.pop(address.path, None)
        layout.state_level(address.path, rank, level, coded=address.coded)
        facts = self._facts(component, address)
        if earlier := layout.claims.get(address.path):
            facts = facts if earlier.passive else tuple(dict.fromkeys(earlier.facts + facts))
        layout.claims[address.path] = replace(
            self._blank,
            identifier="" if address.coded else printable(component.identifier),
            position=position,
            facts=facts,
            files=[],
        )
        if address.coded:
            self.name_repository(address.path.partition("/")[0], component.repository_name)

    def _facts(self, component: Component, address: Address) -> tuple[Fact, ...]:
        facts = self._maker.facts(component.values, address.path)
        if component.repository_name and not first_text(facts, REPOSITORY):
            facts += (Fact(REPOSITORY, printable(component.repository_name)),)
        links = self._maker.facts(component.objects) if component.objects else ()
        return facts + tuple(replace(link, property=DIGITAL_OBJECT) for link in links)
