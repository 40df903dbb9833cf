"""Reads one day that staff type, such as the last of a restriction. It never guesses."""

import re
from contextlib import suppress
from datetime import date

from ....sources.errors import BadInput
from ..text import tidy
from .reading import read_date

_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})")
_YEAR = re.compile(r"\d{4}")


def read_day(text: str, *, day_first: bool | None) -> date:
    """The day that a text means. `day_first` decides only where it could mean two."""
    days = _readings(text := tidy(text))
    if not days:
        raise BadInput("{0} is not a day; write one as 2031-12-31", text)
    if days[0] != days[-1] and day_first is None:
        raise BadInput("{0} could be {1} or {2}; write one of those", text, *map(str, days))
    return days[0] if day_first else days[-1]


def _readings(text: str) -> list[date]:
    """The days that a text could mean; first with the day before the month."""
    with suppress(ValueError):
        return [date.fromisoformat(text)]
    # Figures are read here, since embargoes run to years that no description has.
    if found := _YEAR_FIRST.fullmatch(text):
        return _existing(*found.groups())
    if found := _YEAR_LAST.fullmatch(text):
        one, other, year = found.groups()
        return _existing(year, other, one) + _existing(year, one, other)
    spans = (read_date(text, day_first=each) for each in (True, False) if _YEAR.search(text))
    return [e.first for e in spans if e.first and e.first == e.last and not e.doubt]


def _existing(year: str, month: str, day: str) -> list[date]:
    try:
        return [date(int(year), int(month), int(day))]
    except ValueError:
        return []
