"""Reads AtoM's event columns, whose lists give each event's type, dates and actor by position."""

import re
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import NamedTuple

from ...model.records import Value
from ...values.dates import date_kind
from ...values.dates.order import Order, shown_order
from ...values.text import fold, tidy, without_decimals
from ..common.terms import language_tag
from .columns import AtomRow, split_list

_COLUMNS = ("Types", "Dates", "StartDates", "EndDates", "Actors", "ActorHistories")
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
    """One event: the items at the same position in each of `_COLUMNS`."""

    type: str
    text: str
    start: str
    end: str
    actor: str
    history: str


class EventReader:
    """Reads the events of one sheet, whose start and end dates a spreadsheet may have rewritten."""

    def __init__(self, rows: Iterable[AtomRow]) -> None:
        cells = (row.get(name) for row in rows for name in ("eventStartDates", "eventEndDates"))
        self._order = shown_order(cells)

    def values(self, rows: list[AtomRow]) -> Iterator[Value]:
        """Dates and actors from the first row that has them; histories in each language."""
        stated = False
        for row in rows:
            lists = [split_list(row.get(f"event{column}")) for column in _COLUMNS]
            events = [_Event(*places) for places in zip_longest(*lists, fillvalue="")]
            for event in events:
                if not stated and (event.text or event.start or event.end):
                    yield self._date(event)
                if not stated and event.actor:
                    yield Value(_actor_field(event.type), tidy(event.actor))
                if event.history:
                    language = language_tag(row.get("culture"))
                    yield Value("atom:eventActorHistories", event.history, language)
            stated = stated or any(e.text or e.start or e.end or e.actor for e in events)

    def _date(self, event: _Event) -> Value:
        kind = date_kind(event.type) if event.type else ""
        kind = kind if kind in ("creation", "accumulation") else tidy(event.type).lower()
        start, end = self._iso(event.start), self._iso(event.end)
        if event.text:
            # The year is certain either way round, and the text can give the day.
            normal = _interval(start or _year(event.start), end or _year(event.end))
            return Value("atom:eventDates", without_decimals(event.text), normal=normal, kind=kind)
        if (event.start and not start) or (event.end and not end):
            return Value("atom:eventDates", _interval(event.start, event.end, " - "), kind=kind)
        normal = _interval(start, end)
        return Value("atom:eventDates", normal, normal=normal, kind=kind)

    def _iso(self, text: str) -> str:
        """A start or end date in ISO form; empty if its day could be its month."""
        if iso := _ISO_DATE.fullmatch(text):
            return f"{iso[1]}-{iso[2]:0>2}-{iso[3]:0>2}"
        local = _SPREADSHEET_DATE.fullmatch(text)
        if local is None:
            return without_decimals(text)
        left, right, year = map(int, local.groups())
        if max(left, right) > 12 or left == right:
            return f"{year:04}-{min(left, right):02}-{max(left, right):02}"
        if self._order == Order.DAY_FIRST:
            return f"{year:04}-{right:02}-{left:02}"
        return f"{year:04}-{left:02}-{right:02}" if self._order == Order.MONTH_FIRST else ""


def _year(text: str) -> str:
    local = _SPREADSHEET_DATE.fullmatch(text)
    return local[3] if local else ""


def _interval(start: str, end: str, mark: str = "/") -> str:
    return start if end in ("", start) else f"{start}{mark}{end}".strip()


def _actor_field(event_type: str) -> str:
    if _CONTRIBUTION.search(fold(event_type)):
        return "dc:contributor"
    return _OTHER_ACTORS.get(date_kind(event_type) if event_type else "", "atom:eventActors")
