"""The events of a unit: who made, gathered or copied it, when and where, and who they were.

Each part is a fact under its own term, so that it is searched, closed and corrected like any other.
The parts of one event share a key, and nothing else joins them: never their order.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher
from itertools import combinations
from typing import NamedTuple

from msgspec.structs import replace

from ..values.text import fold
from .event_keys import event_key
from .facts import ACTORS, BIOGRAPHY, DATE, NOTE, Fact
from .headings import CREATOR, PLACE, name_slug

CREATION = "creation"

#: The terms that an event's parts are under, each with the event's own term for that in RDF.
EVENT_PARTS = {
    DATE: "fg:eventDate",
    **dict.fromkeys(ACTORS, "fg:actorName"),
    BIOGRAPHY: "fg:actorHistory",
    PLACE: "fg:placeName",
    NOTE: "fg:eventNote",
}
#: These make an event by themselves, where the source has none.
_ALONE = (DATE, CREATOR, BIOGRAPHY)
_NO_FACT = Fact("", "")
#: How alike two names must be, letter by letter, for one to be the other with a slip mended.
_SAME_NAME = 0.85
_LONGEST_NAME = 200
_MOST_CHANGES = 20


class UnitEvent(NamedTuple):
    """An event, which has at most one date and one actor."""

    facts: tuple[Fact, ...]

    def under(self, *names: str) -> list[Fact]:
        return [fact for fact in self.facts if fact.property in names]

    @property
    def date(self) -> Fact | None:
        return next(iter(self.under(DATE)), None)

    @property
    def actor(self) -> Fact | None:
        return next(iter(self.under(*ACTORS)), None)

    @property
    def is_stated(self) -> bool:
        """Whether its source has it as an event, rather than as a date, a creator or a history."""
        return any(fact.event_kind for fact in self.facts)

    @property
    def kind(self) -> str:
        """What happened, in lower case and in the source's own word."""
        kinds = (*(date.kind for date in self.under(DATE)), *(f.event_kind for f in self.facts))
        return next(filter(None, kinds), CREATION)


def events_of(facts: Iterable[Fact]) -> list[UnitEvent]:
    """The events that a source states, in its order; then other dates, creators and histories."""
    keyed: defaultdict[str, list[Fact]] = defaultdict(list)
    alone = []
    for fact in facts:
        if fact.event and fact.property in EVENT_PARTS:
            keyed[fact.event].append(fact)
        elif fact.property in _ALONE:
            alone.append(UnitEvent((fact,)))
    events = []
    for key in sorted(keyed):
        event = UnitEvent(tuple(keyed[key]))
        # Somebody copied an element of our export with its number, which now tells nothing.
        is_muddled = len(event.under(DATE)) > 1 or len(event.under(*ACTORS)) > 1
        events += [UnitEvent((fact,)) for fact in event.facts] if is_muddled else [event]
    return sorted(
        (*events, *alone), key=lambda e: (0,) if e.is_stated else (1, not e.date, not e.actor)
    )


def with_owned_histories(facts: list[Fact], stated: Sequence[Fact] = ()) -> list[Fact]:
    """Gives a unit's one creator the histories that belong to no event.

    This is settled on all its facts, and on those `stated` before a correction, since one audience
    or one export may see only one of two creators, or one that is inherited.
    """
    if not any(map(_is_unowned, facts)):
        return facts
    creators = [fact for fact in facts if fact.property == CREATOR]
    if not creators or len(_actors_in(facts)) > 1 or len(_actors_in(stated)) > 1:
        return facts
    creator = min(creators, key=lambda fact: fact.closed)
    key = creator.event or event_key(0, [creator.text])
    return [
        replace(fact, event=key, event_kind=creator.event_kind)
        if fact is creator or _is_unowned(fact)
        else fact
        for fact in facts
    ]


def in_their_events(
    corrected: Sequence[Fact], stated: Sequence[Fact], overruled: Sequence[str]
) -> list[Fact]:
    """Puts a term's corrected values in the events, and gives dates the kinds, of the `stated`.

    A value stands for the one with its text. A new one stands for the `overruled` text that it
    was typed over.
    """
    sources: defaultdict[str, list[Fact]] = defaultdict(list)
    for fact in stated:
        sources[fact.text].append(fact)
    for before, after in _changes(overruled, [fact.text for fact in corrected]):
        sources.setdefault(after, sources[before])
    placed = (
        replace(
            fact,
            event=old.event,
            event_kind=old.event_kind,
            kind=old.kind if old.property == DATE else fact.kind,
        )
        for fact in corrected
        for old in sources[fact.text] or [_NO_FACT]
    )
    return list(dict.fromkeys(placed))


def without_strangers_histories(corrected: list[Fact], stated: Sequence[Fact]) -> list[Fact]:
    """Takes the history out of an event whose actor was corrected to somebody else."""
    before = {fact.event: fact.text for fact in stated if fact.event and fact.property in ACTORS}
    changed = {
        fact.event
        for fact in corrected
        if fact.property in ACTORS and fact.event in before
        if not _is_same_name(fact.text, before[fact.event])
    }
    return [
        replace(fact, event=f"{fact.event} apart", event_kind="")
        if fact.property == BIOGRAPHY and fact.event in changed
        else fact
        for fact in corrected
    ]


def _changes(before: Sequence[str], after: Sequence[str]) -> list[tuple[str, str]]:
    """Each changed text with its new wording. Several go by their places, unless they moved."""
    old, new = dict.fromkeys(before), dict.fromkeys(after)
    gone, added = [e for e in old if e not in new], [e for e in new if e not in old]
    if len(gone) != len(added) or len(gone) > _MOST_CHANGES:
        return []
    pairs = list(zip(gone, added, strict=True))
    is_in_place = set(pairs) <= set(zip(old, new, strict=True))
    is_moved = any(
        _likeness(one, other) + _likeness(two, its) > _likeness(one, its) + _likeness(two, other)
        for (one, its), (two, other) in combinations(pairs, 2)
    )
    return pairs if len(pairs) == 1 or (is_in_place and not is_moved) else []


def _likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, one[:_LONGEST_NAME], other[:_LONGEST_NAME]).ratio()


def _is_unowned(fact: Fact) -> bool:
    return fact.property == BIOGRAPHY and not fact.event


def _actors_in(facts: Iterable[Fact]) -> set[str]:
    actors = (f for f in facts if f.property == CREATOR or (f.event and f.property in ACTORS))
    return {name_slug(fact.text) for fact in actors}


def _is_same_name(one: str, other: str) -> bool:
    """Whether a name is the other one turned round, filled out or with a slip mended."""
    first, second = (set(re.findall(r"\w+", fold(name[:_LONGEST_NAME]))) for name in (one, other))
    if first <= second or second <= first:
        return True
    one, other = (" ".join(sorted(words)) for words in (first, second))
    return SequenceMatcher(None, one, other).ratio() >= _SAME_NAME
