"""Writes a unit's events in AtoM's parallel columns, in which the nth items are one event."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest

from ..model.facts import BIOGRAPHY, DATE, NOTE, Fact
from ..model.headings import PLACE
from ..model.unit_events import CREATION, UnitEvent, events_of
from ..readers.atom.columns import listed
from ..values.dates import date_kind
from ..values.dates.bounds import iso_bounds

#: The column of each part of an event that may be in several languages.
WORDED = {BIOGRAPHY: "eventActorHistories", PLACE: "eventPlaces", NOTE: "eventDescriptions"}

_AS_ATOM_NAMES_THEM = (CREATION, "accumulation", "publication")
# These date a unit as a publication does, but are other events.
_NO_PUBLICATION = re.compile("distribu|broadcast|manufactur|copyright")


def event_type(kind: str) -> str:
    """The key of AtoM's term for a kind of event. A word such as "digitized" stays as it is."""
    usual = date_kind(kind)
    is_usual = usual in _AS_ATOM_NAMES_THEM and not _NO_PUBLICATION.search(kind)
    return usual if is_usual else kind or CREATION


def atom_events(facts: Iterable[Fact]) -> list[UnitEvent]:
    """A unit's events. Where its source has none, its one creator joins a date of creation."""
    events = events_of(facts)
    loose = [event for event in events if not event.is_stated]
    creators = [event for event in loose if event.actor]
    dates = [event for event in loose if event.date and event_type(event.kind) == CREATION]
    if len(creators) == 1 and dates:
        events[events.index(dates[0])] = UnitEvent(dates[0].facts + creators[0].facts)
        events.remove(creators[0])
    return events


def is_only_history(event: UnitEvent) -> bool:
    """Whether nothing tells whose history it is. AtoM would make up a nameless actor for it."""
    return not (event.is_stated or event.date or event.actor)


def one_of_each(event: UnitEvent, language: str) -> Iterator[UnitEvent]:
    """Repeats an event's actor until no position has two histories, or the like, in one language.

    `language` is that of the values which state none.
    """
    parts: defaultdict[tuple[str, str], list[Fact]] = defaultdict(list)
    for fact in event.facts:
        parts[fact.property, fact.language or language].append(fact)
    for facts in zip_longest(*parts.values()):
        yield UnitEvent(tuple(dict.fromkeys(filter(None, (*facts, event.actor)))))


def event_cells(
    events: Sequence[UnitEvent], types: Iterable[str], *, has_months: bool = True
) -> dict[str, str]:
    """The cells of some events, given what to call the type of each."""
    dates = [event.date or Fact(DATE, "") for event in events]
    bounds = [iso_bounds(date.first, date.last, date.normal, months=has_months) for date in dates]
    return worded_cells(events) | {
        "eventDates": listed(date.text for date in dates),
        "eventTypes": listed(types),
        "eventStartDates": listed(start for start, _ in bounds),
        "eventEndDates": listed(end for _, end in bounds),
        "eventActors": listed(event.actor.text if event.actor else "" for event in events),
    }


def worded_cells(events: Sequence[UnitEvent]) -> dict[str, str]:
    """The cells of histories, places and notes, for those of them that any event has."""
    return {
        column: listed("\n\n".join(fact.text for fact in event.under(name)) for event in events)
        for name, column in WORDED.items()
        if any(event.under(name) for event in events)
    }


def in_words(event: UnitEvent, type_name: str) -> str:
    """An event as a note, for a file that cannot hold it together otherwise."""
    parts = filter(None, (event.actor, event.date, *event.under(PLACE), *event.under(NOTE)))
    summary = f"{type_name}: {'; '.join(fact.text for fact in parts)}".rstrip(": ")
    return "\n\n".join([summary, *(fact.text for fact in event.under(BIOGRAPHY))])
