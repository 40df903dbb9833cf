"""The triples that a unit has from the units around it: totals, dates, order and inheritance."""

import re
from typing import NamedTuple

from ..values.paths import safe_slug
from .totals import Tally, add_tally
from .triples import Terms, Triples, literal, typed
from .unit_triples import Link

# XML cannot carry the control characters of a sort key, and clients trim spaces.
_UNPRINTABLE = re.compile("[\x00-!]")


class Span(NamedTuple):
    """A first and a last day; "" where there is none."""

    first: str
    last: str


class UnitContext(NamedTuple):
    """What is known of a unit only once the units above, below and beside it are derived."""

    path: str
    closed: bool
    sibling_key: str
    tally: Tally
    #: By the address of the format's heading.
    formats: dict[str, Tally]
    span: Span
    open_span: Span
    #: Its provenance and its holder, whether its own or inherited.
    links: list[Link]
    #: The paths of its neighbours in the order that a source gives; "" for none.
    previous: str
    next: str


def context_triples(terms: Terms, context: UnitContext) -> Triples:
    triples = Triples(terms)
    unit, closed = terms.thing("unit", context.path), context.closed
    triples.add(unit, "fg:order", literal(_printable_key(context.sibling_key)), closed)
    add_tally(triples, unit, context.tally, closed)
    for heading, tally in context.formats.items():
        name = safe_slug(heading.removeprefix("format/").rpartition("PRONOM/")[2])
        node, hidden = f"{unit[:-1]}#format-{name}>", closed or not tally.open_files
        triples.add(unit, "fg:byFormat", node, hidden)
        triples.add(node, "fg:format", terms.heading(heading), hidden)
        add_tally(triples, node, tally, hidden)
    _add_span(triples, unit, ("fg:earliest", "fg:latest"), context.open_span, closed)
    _add_span(triples, unit, ("fg:allEarliest", "fg:allLatest"), context.span, closed=True)
    for link in context.links:
        triples.add(unit, link.property, link.value, closed or link.closed)
    if context.previous:
        triples.add(
            unit, "rico:directlyFollowsInSequence", terms.thing("unit", context.previous), closed
        )
    if context.next:
        triples.add(
            unit, "rico:directlyPrecedesInSequence", terms.thing("unit", context.next), closed
        )
    return triples


def _add_span(
    triples: Triples, unit: str, names: tuple[str, str], span: Span, closed: bool
) -> None:
    for name, day in zip(names, span, strict=True):
        if day:
            triples.add(unit, name, typed(day, "date"), closed)


def _printable_key(key: str) -> str:
    """Escapes a sort key's spaces and control characters with `!`, which keeps the order."""
    return _UNPRINTABLE.sub(lambda match: "!" + chr(ord("A") + ord(match[0])), key)
