"""Reads AtoM's event columns: parallel lists, in which the nth items are one event."""

import re
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import NamedTuple

from msgspec.structs import replace

from ...model.records import Value
from ...model.unit_events import CREATION
from ...values.dates import date_kind, read_date
from ...values.dates.bounds import iso_interval
from ...values.dates.reading import Order, shown_order
from ...values.text import fold, tidy, without_decimals
from ..common.terms import language_tag
from .columns import EVENTS, AtomRow, split_list

_CONTRIBUTION = re.compile(r"\b(contribu|manufactur)")
#: The fields of actors who did not create the material, by the kind of their event.
_OTHER_ACTORS = {
    "publication": "dc:publisher",
    "custody": "dc:contributor",
    "reproduction": "dc:contributor",
}
_SPREADSHEET_DATE = re.compile(r"(\d\d?)[/.-](\d\d?)[/.-](\d{4})(?: [\d:]+)?")
_ISO_DATE = re.compile(r"(\d{4})[/-](\d\d?)[/-](\d\d?)([ T][\d:]+)?")


class _Event(NamedTuple):
    """The items at one position of each of `EVENTS`."""

    type: str
    text: str
    start: str
    end: str
    actor: str
    history: str
    place: str
    description: str

    @property
    def is_dated(self) -> bool:
        return bool(self.text or self.start or self.end)


class EventReader:
    """Reads the events of one sheet, whose start and end dates a spreadsheet may have rewritten."""

    def __init__(self, rows: Iterable[AtomRow]) -> None:
        cells = (row.get(name) for row in rows for name in ("eventStartDates", "eventEndDates"))
        self._order = shown_order(cells)

    def values(self, rows: list[AtomRow]) -> Iterator[Value]:
        """A unit's events. The first row with dates or actors states them, and others translate."""
        by_row = [(language_tag(row.get("culture")), _events_in(row)) for row in rows]
        by_row.sort(key=lambda each: not any(e.is_dated or e.actor for e in each[1]))
        stated: list[_Event] = []
        said = set()
        for language, events in by_row:
            for event, position in zip(events, _counterparts(events, stated), strict=True):
                values = list(_wording(event, language))
                if position is None:
                    position = len(stated)
                    stated.append(event)
                    values[:0] = self._date_and_actor(event)
                kind = kind_named(stated[position].type) or CREATION
                for value in values:
                    if (position, value.field, value.text) not in said:
                        said.add((position, value.field, value.text))
                        yield replace(value, event=str(position + 1), event_kind=kind)

    def _date_and_actor(self, event: _Event) -> Iterator[Value]:
        if event.is_dated:
            yield self._date(event)
        if event.actor:
            yield Value(actor_field(event.type), tidy(event.actor))

    def _date(self, event: _Event) -> Value:
        kind = kind_named(event.type)
        start, end = self._iso(event.start), self._iso(event.end)
        if event.text:
            # The year is certain either way round, and the text can give the day.
            normal = _interval(start or _year(event.start), end or _year(event.end))
            return Value("atom:eventDates", without_decimals(event.text), normal=normal, kind=kind)
        if (event.start and not start) or (event.end and not end):
            return Value("atom:eventDates", _interval(event.start, event.end, " - "), kind=kind)
        normal = _interval(start, end)
        return Value("atom:eventDates", iso_interval(normal) or normal, normal=normal, kind=kind)

    def _iso(self, text: str) -> str:
        """A start or end date in ISO form; empty if its day could be its month."""
        if iso := _ISO_DATE.fullmatch(text):
            return f"{iso[1]}-{iso[2]:0>2}-{iso[3]:0>2}"
        local = _SPREADSHEET_DATE.fullmatch(text)
        if local is None:
            return _named_day(text) or without_decimals(text)
        left, right, year = map(int, local.groups())
        if max(left, right) > 12 or left == right:
            return f"{year:04}-{min(left, right):02}-{max(left, right):02}"
        if self._order == Order.DAY_FIRST:
            return f"{year:04}-{right:02}-{left:02}"
        return f"{year:04}-{left:02}-{right:02}" if self._order == Order.MONTH_FIRST else ""


def kind_named(event_type: str) -> str:
    """An event's type as a kind: creation and accumulation in English, and others as typed."""
    kind = date_kind(event_type) if event_type else ""
    return kind if kind in (CREATION, "accumulation") else tidy(event_type).lower()


def actor_field(event_type: str) -> str:
    if _CONTRIBUTION.search(fold(event_type)):
        return "dc:contributor"
    return _OTHER_ACTORS.get(date_kind(event_type) if event_type else "", "atom:eventActors")


def _events_in(row: AtomRow) -> list[_Event]:
    lists = (split_list(cell) if (cell := row.get(column)) else () for column in EVENTS)
    return [_Event(*items) for items in zip_longest(*lists, fillvalue="")]


def _counterparts(events: list[_Event], stated: list[_Event]) -> list[int | None]:
    """For each event of a row, the position of the stated one that it translates; None if new.

    That is the one in its own position, unless the row names its actors in another order, or is
    of another length and names somebody else.
    """
    positions = {each.actor: at for at, each in reversed(list(enumerate(stated))) if each.actor}
    named = {each.actor for each in events if each.actor}

    def counterpart(position: int, event: _Event) -> int | None:
        if position < len(stated) and event.actor in ("", stated[position].actor):
            return position
        if event.actor in positions:
            return positions[event.actor]
        is_renamed = len(events) == len(stated) and stated[position].actor not in named
        return position if is_renamed else None

    return [counterpart(position, event) for position, event in enumerate(events)]


def _wording(event: _Event, language: str) -> Iterator[Value]:
    """The parts of an event that each language may have its own of."""
    texts = event.history, event.place, event.description
    for column, text in zip(EVENTS[-len(texts) :], texts, strict=True):
        if text:
            yield Value(f"atom:{column}", text, language)


def _named_day(text: str) -> str:
    """A day such as `14 Mar 1950` in ISO form; empty for anything else."""
    if not any(map(str.isalpha, text)):
        return ""
    days = read_date(text)
    return str(days.first) if days.first and days.first == days.last and not days.doubt else ""


def _year(text: str) -> str:
    local = _SPREADSHEET_DATE.fullmatch(text)
    return local[3] if local else ""


def _interval(start: str, end: str, mark: str = "/") -> str:
    return start if end in ("", start) else f"{start}{mark}{end}".strip()
