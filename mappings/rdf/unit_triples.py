"""The triples of a unit: its place, its description, and the files it holds.

The RiC-O terms are those of the French National Archives' converter. That differs in stating
provenance only where a finding aid does (our `rico:hasCreator`), in putting an authority's number
in the agent's IRI (our `rico:identifier`), and in describing the paper as an instantiation.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from msgspec import Struct

from ..model.facts import IDENTIFIER, LEVEL, REPOSITORY, TITLE, Fact, own_date, own_dates
from ..model.headings import mention_in
from ..tree.merger import Merged
from ..values.paths import parent_of, safe_slug
from .event_triples import add_events
from .name_triples import add_names
from .triples import Tally, Terms, Triples, add_tally, literal, tagged, typed

PROVENANCE = "rico:hasOrganicProvenance"
HOLDER = "rico:hasOrHadHolder"
SEE_ALSO = "rdfs:seeAlso"
#: In a `Link`, stands for no property: it tells by what name a repository's unit is known.
REPOSITORY_NAME = "name"

_RECORD_SET_TYPES = {
    "fonds": "ric-rst:Fonds",
    "series": "ric-rst:Series",
    "subseries": "ric-rst:Series",
    "dossier": "ric-rst:File",
    "collection": "ric-rst:Collection",
}
_CLASSES = {"repository": "rico:CorporateBody", "item": "rico:Record"}
_SET_LEVELS = {
    *_RECORD_SET_TYPES,
    *("section", "subsection", "recordgrp", "subgrp", "class", "package", "folder", "unplaced"),
}
#: RiC-O's own terms for some of the profile's.
_RICO_TERMS = {
    TITLE: "rico:title",
    "dcterms:description": "rico:scopeAndContent",
    "dcterms:format": "rico:recordResourceExtent",
    "ead:accessrestrict.html": "rico:conditionsOfAccess",
    "ead:userestrict.html": "rico:conditionsOfUse",
    "ead:custodhist.html": "rico:history",
    "ead:arrangement.html": "rico:structure",
}

# XML cannot carry the control characters of a sort key, and clients trim spaces.
_ESCAPES = {code: "!" + chr(ord("A") + code) for code in range(ord("!") + 1)}


class UnitHead(Struct, frozen=True):
    """A unit's place in the tree, codes, closure and child counts, without its description."""

    path: str
    #: The levels from the top down to its own.
    levels: tuple[str, ...]
    code: str
    identifier: str
    closed: bool
    children: int = 0
    open_children: int = 0


class Link(NamedTuple):
    """A creator or a holder, which the units below inherit, or a unit that a note points to."""

    property: str
    #: An IRI in angle brackets.
    value: str
    closed: bool
    #: For a holder, its name as a slug. For a unit, `unit:` and its path.
    name: str = ""


class Span(Struct, frozen=True, gc=False):
    """A first and a last day; "" where there is none."""

    first: str
    last: str


class UnitContext(Struct, frozen=True):
    """What is known of a unit only once the units above, below and beside it are derived."""

    path: str
    closed: bool
    sibling_key: str
    tally: Tally
    #: By the address of the format's heading; "" for files whose format is not known.
    formats: dict[str, Tally]
    span: Span
    open_span: Span
    #: Its provenance and its holder, whether its own or inherited.
    links: list[Link]
    #: The paths of its neighbours in the order that a source gives; "" for none.
    previous: str
    next: str


def unit_triples(
    terms: Terms, head: UnitHead, merged: Merged, links: Iterable[tuple[str, str, bool]]
) -> Triples:
    """A unit's triples. `links` has the kind, UUID and closure of what its digital objects name."""
    triples = Triples(terms)
    unit, closed, level = terms.thing("unit", head.path), head.closed, head.levels[-1]
    is_holder = level == "repository"
    triples.add(unit, "a", terms["fg:Unit"], closed)
    _add_classes(triples, unit, head)
    _add_labels(triples, unit, head, merged.facts)
    triples.add(unit, "fg:code", literal(head.code), closed)
    if level:
        triples.add(unit, LEVEL, literal(level), closed)
    # A record group at the top of its tree counts as a fonds.
    is_group = head.levels in (("recordgrp",), ("repository", "recordgrp"))
    if set_type := _RECORD_SET_TYPES.get("fonds" if is_group else level):
        triples.add(unit, "rico:hasRecordSetType", terms[set_type], closed)
    if head.identifier:
        triples.add(unit, IDENTIFIER, literal(head.identifier), closed)
        triples.add(unit, "rico:identifier", literal(head.identifier), closed)
    if merged.position is not None:
        triples.add(unit, "fg:position", typed(merged.position + 1, "integer"), closed)
    triples.describe(unit, merged.facts, closed, "agent" if is_holder else "unit")
    rico_terms = {TITLE: "rico:name"} if is_holder else _RICO_TERMS
    for fact in merged.facts:
        if name := rico_terms.get(fact.property):
            triples.add(unit, name, tagged(fact), closed or fact.closed)
    if not is_holder:
        _add_own_dates(triples, unit, merged.facts, closed)
    add_events(triples, unit, merged.facts, closed)
    for kind, uuid, hidden in links:
        triples.add(unit, "fg:digitalObject", terms.thing(kind, uuid), closed or hidden)
    _add_place(triples, unit, head)
    if merged.files:
        _add_files(triples, unit, merged, instantiates=not is_holder)
        _add_portions(triples, unit, merged)
    if not is_holder:
        add_names(triples, unit, merged, closed)
    return triples


def take_links(triples: Triples, head: UnitHead, merged: Merged) -> list[Link]:
    """Takes provenance and holder out of a unit's triples: its context owns those.

    Below a repository's unit, that unit is the one holder, however a description spells its name.
    """
    terms, links = triples.terms, []
    unit = terms.thing("unit", head.path)
    provenance, holder = f"{unit} {terms[PROVENANCE]} ", f"{unit} {terms[HOLDER]} "
    openings = (f"{unit} {terms['rico:hasCreator']} ", provenance, holder)
    for closed, lines in ((False, triples.open), (True, triples.closed)):
        if lines and (found := [line for line in lines if line.startswith(openings)]):
            stated = (line for line in found if not line.startswith(holder))
            links += (Link(PROVENANCE, line.rpartition(" ")[2], closed) for line in stated)
            lines[:] = [line for line in lines if not line.startswith((provenance, holder))]
    if head.levels[-1] == "repository":
        titles = (f for f in merged.facts if f.property == TITLE and not (f.closed or head.closed))
        return [Link(REPOSITORY_NAME, unit, False, safe_slug(title.text)) for title in titles]
    if head.levels[0] == "repository":
        return [*links, Link(HOLDER, terms.thing("unit", head.path.partition("/")[0]), False)]
    for fact in merged.facts:
        if fact.property == REPOSITORY and (mention := mention_in(fact)):
            body = terms.heading(terms.identify(mention.heading))
            links.append(Link(HOLDER, body, head.closed or fact.closed, safe_slug(fact.text)))
    return links


def reference_links(terms: Terms, path: str, facts: Iterable[Fact]) -> list[Link]:
    """The other units that a description points to. Its context knows whether they are open."""
    return [
        Link(SEE_ALSO, terms.thing("unit", each.target), fact.closed, f"unit:{each.target}")
        for fact in facts
        for each in fact.references
        if each.target != path
    ]


def _add_classes(triples: Triples, unit: str, head: UnitHead) -> None:
    """Adds a unit's RiC-O classes. If its level does not tell, it is a set only with children."""
    terms, level = triples.terms, head.levels[-1]
    if level != "repository":
        triples.add(unit, "a", terms["rico:RecordResource"], head.closed)
    if level in _CLASSES:
        triples.add(unit, "a", terms[_CLASSES[level]], head.closed)
    elif level in _SET_LEVELS:
        triples.add(unit, "a", terms["rico:RecordSet"], head.closed)
    elif head.children:
        triples.add(unit, "a", terms["rico:RecordSet"], head.closed or not head.open_children)


def _add_labels(triples: Triples, unit: str, head: UnitHead, facts: list[Fact]) -> None:
    """Labels a unit by its first title in each language, else date or code. Staff get no extra."""
    shown = [fact for fact in facts if head.closed or not fact.closed]
    labels = {fact.language: tagged(fact) for fact in reversed(shown) if fact.property == TITLE}
    for label in labels.values() or [literal(own_date(shown) or head.identifier or head.code)]:
        triples.add(unit, "rdfs:label", label, head.closed)


def _add_own_dates(triples: Triples, unit: str, facts: list[Fact], closed: bool) -> None:
    shown = [fact for fact in facts if not fact.closed]
    for date in own_dates(shown):
        triples.add(unit, "rico:date", tagged(date), closed)
    for date in own_dates(facts) if len(shown) < len(facts) else ():
        if date.closed:
            triples.add(unit, "rico:date", tagged(date), closed=True)


def _add_place(triples: Triples, unit: str, head: UnitHead) -> None:
    """Links a unit and its parent. The child owns both ways, so adding one changes no other."""
    if len(head.levels) == 1:
        return
    terms, closed = triples.terms, head.closed
    parent = terms.thing("unit", parent_of(head.path))
    above, level = head.levels[-2:]
    pairs = [("dcterms:isPartOf", "dcterms:hasPart")]
    if "repository" not in (above, level):
        pairs.append(("rico:isDirectPartOf", "rico:hasDirectPart"))
        if above != "item":
            pairs.append(("rico:isDirectlyIncludedIn", "rico:directlyIncludes"))
    for up, down in pairs:
        triples.add(unit, up, parent, closed)
        triples.add(parent, down, unit, closed)


def _add_files(triples: Triples, unit: str, merged: Merged, *, instantiates: bool) -> None:
    terms = triples.terms
    part_of = f"{terms['dcterms:isPartOf']} {unit}"
    instantiation = f"{unit} {terms['rico:hasOrHadInstantiation']}"
    number, side = terms["ead:dao.html"], terms["fg:side"]
    for each in merged.files:
        closed = bool(each.file.closed)
        file, lines = terms.file(each.file.uuid), triples.lines(closed)
        lines += (
            f"{file} {part_of}",
            f"{file} {number} {typed(each.object, 'integer')}",
            f'{file} {side} "{"verso" if each.file.verso else "recto"}"',
        )
        if instantiates:
            lines.append(f"{instantiation} {file}")
        if each.file.tie:
            triples.add(file, "fg:tiedBy", literal(each.file.tie), closed)
        if each.facts:
            triples.describe(file, each.facts, closed, "file")


def _add_portions(triples: Triples, unit: str, merged: Merged) -> None:
    """Adds the unit's share of each package; closed files apart, so each audience sums its own."""
    portions: defaultdict[tuple[str, bool], list[str]] = defaultdict(list)
    for each in merged.files:
        portions[each.package, bool(each.file.closed)].append(each.file.name)
    for (uuid, closed), names in portions.items():
        package = triples.terms.thing("package", uuid)
        portion = f"{unit[:-1]}#{'closed-' if closed else ''}in-{uuid}>"
        triples.add(unit, "fg:storedIn", package, closed)
        triples.add(unit, "fg:portion", portion, closed)
        triples.add(portion, "fg:package", package, closed)
        triples.add(portion, "fg:count", typed(len(names), "integer"), closed)
        triples.add(portion, "fg:firstFileName", literal(min(names)), closed)
        triples.add(portion, "fg:lastFileName", literal(max(names)), closed)


def context_triples(terms: Terms, context: UnitContext) -> Triples:
    triples = Triples(terms)
    unit, closed = terms.thing("unit", context.path), context.closed
    triples.add(unit, "fg:order", literal(_printable_key(context.sibling_key)), closed)
    add_tally(triples, unit, context.tally, closed)
    for heading, tally in context.formats.items():
        name = safe_slug(heading.removeprefix("format/").rpartition("PRONOM/")[2])
        node = f"{unit[:-1]}#format-{name}>" if heading else f"{unit[:-1]}#no-format>"
        hidden = closed or not tally.open_files
        triples.add(unit, "fg:byFormat", node, hidden)
        if heading:
            triples.add(node, "fg:format", terms.heading(heading), hidden)
        add_tally(triples, node, tally, hidden)
    for name, day, hidden in (
        ("fg:earliest", context.open_span.first, closed),
        ("fg:latest", context.open_span.last, closed),
        ("fg:allEarliest", context.span.first, True),
        ("fg:allLatest", context.span.last, True),
    ):
        if day:
            triples.add(unit, name, typed(day, "date"), hidden)
    for link in context.links:
        triples.add(unit, link.property, link.value, closed or link.closed)
    for name, path in (
        ("rico:directlyFollowsInSequence", context.previous),
        ("rico:directlyPrecedesInSequence", context.next),
    ):
        if path:
            triples.add(unit, name, terms.thing("unit", path), closed)
    return triples


def _printable_key(key: str) -> str:
    """Escapes a sort key's spaces and control characters with `!`, which keeps the order."""
    return key.translate(_ESCAPES)
