"""The triples of a unit's events.

Their values have terms of our own, so that a query for the dates or creators of records finds none.
"""

from collections.abc import Iterable

from ..model.facts import DATE, Fact
from ..model.headings import PLACE, mention_in
from ..model.unit_events import CREATION, EVENT_PARTS, UnitEvent, events_of
from ..values.dates import date_kind
from ..values.dates.bounds import iso_bounds
from .triples import Triples, literal, tagged, typed_date


def add_events(triples: Triples, unit: str, facts: Iterable[Fact], closed: bool) -> None:
    """Adds the events that a source states, and one for each date of anything but creation."""
    if not (telling := [f for f in facts if f.event_kind or (f.kind and f.property == DATE)]):
        return
    events = [e for e in events_of(telling) if e.is_stated or date_kind(e.kind) != CREATION]
    # The open ones come first, so that their numbers show no gaps.
    for number, event in enumerate(sorted(events, key=_is_closed), 1):
        node, hidden = f"{unit[:-1]}#event-{number}>", closed or _is_closed(event)
        triples.add(unit, "fg:event", node, hidden)
        triples.add(node, "a", triples.terms["fg:Event"], hidden)
        shown = event if hidden else UnitEvent(tuple(f for f in event.facts if not f.closed))
        triples.add(node, "fg:eventKind", literal(shown.kind), hidden)
        for fact in event.facts:
            _add_part(triples, node, fact, closed or fact.closed)


def _is_closed(event: UnitEvent) -> bool:
    return all(fact.closed for fact in event.facts)


def _add_part(triples: Triples, node: str, fact: Fact, closed: bool) -> None:
    terms = triples.terms
    triples.add(node, EVENT_PARTS[fact.property], tagged(fact), closed)
    if mention := mention_in(fact):
        heading = terms.heading(terms.identify(mention.heading))
        triples.add(node, "fg:place" if fact.property == PLACE else "fg:actor", heading, closed)
    bounds = iso_bounds(fact.first, fact.last, fact.normal)
    for name, period in zip(("fg:eventStart", "fg:eventEnd"), bounds, strict=True):
        if period:
            triples.add(node, name, typed_date(period), closed)
