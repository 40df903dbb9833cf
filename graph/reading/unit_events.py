"""Says beside each value of a description what event it is part of, and whose a history is."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from msgspec.structs import replace

from ...mappings.model.facts import BIOGRAPHY, DATE, Fact, own_dates
from ...mappings.model.headings import CREATOR, PLACE, mention_in
from ...mappings.model.unit_events import CREATION, UnitEvent, events_of
from ...mappings.rules.labels import label_of, translated_word
from ..results.things import FieldValue


class EventWording:
    """Words the events among some facts. `heading_of` gives the address of a mention's heading."""

    def __init__(
        self, facts: Iterable[Fact], language: str, heading_of: Callable[[str], str]
    ) -> None:
        facts = list(facts)
        self._language = language
        self._heading_of = heading_of
        self._own_dates = set(own_dates(facts))
        events = events_of(facts) if any(fact.event for fact in facts) else []
        self._is_alone = sum(bool(event.is_stated or event.actor) for event in events) == 1
        self._event_of = {fact: event for event in events for fact in event.facts if fact.event}
        self._alike: defaultdict[Fact, list[Fact]] = defaultdict(list)
        for fact in facts:
            is_merged = fact in self._event_of and fact.property != BIOGRAPHY
            self._alike[_without_event(fact) if is_merged else fact].append(fact)
        #: The facts to show: a value that is in several events comes once, with each of them.
        self.facts = list(self._alike)

    def worded(self, fact: Fact, value: FieldValue) -> FieldValue:
        """The value of one of `facts`, with what its events say."""
        parts = self._alike[fact]
        if fact.property == DATE and self._own_dates.isdisjoint(parts):
            value = replace(value, is_other_date=True)
        for part in (each for each in parts if each in self._event_of):
            # A closed part is named only beside a value that is marked as closed.
            whole = self._event_of[part]
            others = (f for f in whole.facts if f != part and (part.closed or not f.closed))
            if part.property == BIOGRAPHY:
                value = self._with_actor(value, UnitEvent(tuple(others)).actor)
            elif whole.is_stated:
                value = self._with_event(value, part, whole.kind, UnitEvent(tuple(others)))
        return value

    def _with_actor(self, history: FieldValue, actor: Fact | None) -> FieldValue:
        if not actor:
            return history
        name = "" if self._is_alone and actor.property == CREATOR else actor.text
        mention = mention_in(actor)
        return replace(
            history,
            label=": ".join(filter(None, (name, history.label))),
            history_of=self._heading_of(mention.heading) if mention else "",
        )

    def _with_event(self, value: FieldValue, part: Fact, kind: str, rest: UnitEvent) -> FieldValue:
        texts = [fact.text for fact in (rest.actor, rest.date, *rest.under(PLACE)[:1]) if fact]
        is_plain = kind == CREATION and part.property in (DATE, CREATOR)
        if is_plain and (self._is_alone or not texts):
            return value
        word = translated_word(kind, self._language)
        name = word.capitalize() if texts else label_of("kind").text_in(self._language)
        details = dict.fromkeys((*value.details, (name, " · ".join(texts) or word)))
        return replace(value, details=tuple(details))


def _without_event(fact: Fact) -> Fact:
    kind = "" if fact.property == DATE else fact.kind
    return replace(fact, event="", event_kind="", kind=kind, normal="")
