"""Compares a column of dates with a unit's dates or an agent's life, as days and not as words."""

import re
from datetime import date

from ....mappings.values.dates import read_date

#: A spreadsheet's date has a time of day, and OpenRefine turns a bare year into its first moment.
_MOMENT = re.compile(r"(?:(?P<year>\d{4})-01-01[T ]00:00|(?P<day>\S{10})[T ]\d\d:\d\d)[\d:.+Z-]*")
_LONGEST_LIFE = 110

Span = tuple[date, date]


def spans(texts: list[str]) -> list[Span]:
    """The first and last day of each date that can be read, with the day first and the month."""
    found = (
        read_date(_without_time(text), day_first=day_first)
        for text in texts
        for day_first in (True, False)
    )
    return [(e.first or date.min, e.last or date.max) for e in found if e.first or e.last]


def about_unit(typed: list[Span], first: str, last: str) -> list[bool]:
    """Whether a unit's days overlap those typed. One that has their very years agrees twice."""
    if not (typed and (first or last)):
        return []
    start, end = first or date.min.isoformat(), last or date.max.isoformat()
    met = [(a, b) for a, b in typed if a.isoformat() <= end and start <= b.isoformat()]
    is_same = any((a.year, b.year) == (int(start[:4]), int(end[:4])) for a, b in met)
    return [True, True] if is_same else [bool(met)]


def about_life(typed: list[Span], life: str, *, is_of_a_record: bool) -> list[bool]:
    """Whether dates fit a life such as `1894–1976`; no verdict if they tell nothing.

    A record may be of any time in it, or later. Dates of existence are its ends.
    """
    born, died = (int(each) if each.isdecimal() else None for each in life.split("–")[-2:])
    if not typed or (born is None and died is None):
        return []
    start = (died or 0) - _LONGEST_LIFE if born is None else born
    end = start + _LONGEST_LIFE if died is None else died
    years = [(first.year, last.year) for first, last in typed]
    if is_of_a_record:
        met = any(first <= end and start <= last for first, last in years)
        return [met] if met or all(last < start for _, last in years) else []
    if any(_are_ends(first, last, born, died) for first, last in years):
        return [True]
    return [] if any(start <= first and last <= end for first, last in years) else [False]


def _are_ends(first: int, last: int, born: int | None, died: int | None) -> bool:
    if first == last:
        return first in (born, died)
    is_birth = born is None or first in (born, date.min.year)
    is_death = died is None or last in (died, date.max.year)
    return is_birth and is_death and (first == born or last == died)


def _without_time(text: str) -> str:
    moment = _MOMENT.fullmatch(text.strip())
    return moment["year"] or moment["day"] if moment else text
