"""Turns a date's text, normalised form, era and calendar into one range, or into a doubt."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from enum import Enum
from functools import cached_property, lru_cache
from typing import NamedTuple

from .notation import marker_of, plain_notation
from .periods import DateRange, PeriodReader, is_whole_years
from .ranges import UNDATED, RangeReader, covering

#: Stands in for the year a source was made, so that no result depends on today.
_PIVOT_YEAR = 2025
_LONGEST_TEXT = 400

_UNREADABLE = DateRange(doubt="unreadable")
_OTHER_ERA = DateRange(doubt="era")
_OTHER_CALENDAR = DateRange(doubt="calendar")

#: Most dates are of this form, and need neither the words nor the rules to be loaded.
_PLAIN = re.compile(r"[12]\d{3}(?:-\d\d-\d\d|[-/][12]\d{3})?", re.ASCII)
_YEAR = re.compile(r"(?<!\d)\d{4}")
_NEGATIVE_YEAR = re.compile(r"(?:^|/)\s*-\d")
#: In a text, -1950 is "until 1950", but -0500 is ISO 8601 for a year before the Common Era.
_EARLY_NEGATIVE_YEAR = re.compile(r"-0\d{3}")
_CALENDAR = re.compile(r" ?\b(JULIAN|ISLAMIC|OTHER_CALENDAR)\b ?")
_BEARS_ON_RANGE = re.compile(r"\d|^AND\b|\b(?:BEFORE|AFTER|SINCE|UNTIL|ONWARDS|OR_EARLIER|later)\b")

#: 1 Muharram of the year 1, by the arithmetical calendar. Sightings differ from it by a day or two.
_HIJRA = date(622, 7, 19)
#: A later year, which is yet to come, is a Gregorian one that was marked wrongly.
_LAST_ISLAMIC_YEAR = 1500

_NUMERIC_DATE = re.compile(r"(?<!\d)(\d\d?) ?([-/.]) ?(\d\d?) ?\2 ?(?:\d{4}|\d\d)(?!\d)")
_ISO_DAY = re.compile(r"(?<![\d/.])(?<!\d-)\d{4}([-/.])\d\d?\1\d\d?")
#: An order holds against up to one date in this many, which is then taken for a slip.
_SLIP_RATE = 10


class Order(Enum):
    """The order of day and month in dates such as 01/07/1936."""

    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"
    #: The source shows both, or nothing shows either, so 01/07/1936 could be either.
    MIXED = "mixed"


class SourceOrder(NamedTuple):
    """The order in which to read a source."""

    order: Order
    #: A date that shows it, if it is not the usual order.
    evidence: str = ""


def read_date(
    text: str, *, normal: str = "", made: date | None = None, day_first: bool = True
) -> DateRange:
    """The days a date covers. A usable `normal` (ISO, as EAD and AtoM give it) wins over the text.

    A two-digit year is the latest one not after `made`.
    """
    order = Order.DAY_FIRST if day_first else Order.MONTH_FIRST
    stated, typed = _read_normal(normal), _read_text(text, _year_of(made), order)
    return _preferred(stated, typed, normal) if text.strip() else stated


def _read_in_order(
    text: str, order: Order, *, normal: str, made: date | None, era: str, calendar: str
) -> DateRange:
    """Like `read_date`, but heeds era and calendar, and notes if `normal` contradicts the text."""
    if era and marker_of(era) != "COMMON_ERA":
        if marker_of(era) != "ISLAMIC":
            return _OTHER_ERA
        calendar = era
    stated, typed = _read_normal(normal), _read_text(text, _year_of(made), order)
    if calendar and marker_of(calendar) != "GREGORIAN":
        # A normalised form should be Gregorian, but some systems only copy the text into it.
        if _is_usable(stated) and not any(year in text for year in _YEAR.findall(normal)):
            return stated
        is_converted = _CALENDAR.search(_notation(text))
        return typed if is_converted else _converted(typed, marker_of(calendar))
    if _is_usable(stated) and _is_usable(typed) and not _overlap(stated, typed):
        return replace(stated, doubt="normal-differs")
    return _preferred(stated, typed, normal)


def read_term(text: str) -> DateRange:
    """Reads a restriction's start or end as the widest range it could mean; no range if unsure."""
    with suppress(ValueError):
        # Embargoes run to years that no description has, such as 9999.
        day = date.fromisoformat(text.strip())
        return DateRange(day, day)
    days = _read_text(text, _PIVOT_YEAR, Order.MIXED)
    # A remark, as in "2030 (renewable)", may change what a term means.
    is_sure = days.doubt in ("", "ambiguous") and not re.search("[a-z]", _notation(text))
    return days if is_sure else _UNREADABLE


def _year_of(made: date | None) -> int:
    return made.year if made else _PIVOT_YEAR


def _preferred(stated: DateRange, typed: DateRange, normal: str) -> DateRange:
    if _OTHER_ERA in (stated, typed):
        return _OTHER_ERA
    if not _is_usable(stated):
        return typed
    # A source that normalises only one end of "1925-1951" has not said that the other is open.
    if not stated.first and typed.last and not typed.doubt and _overlap(stated, typed):
        return replace(stated, first=typed.first)
    if not (stated.first and typed.first) or typed.doubt or stated.first.year != typed.first.year:
        return stated
    if "/" not in normal.strip("/ ") and _overlap(stated, typed):
        is_longer = (typed.last or date.max).year > stated.first.year
        if is_longer or stated.last is None:
            return replace(stated, last=typed.last)
    # Nor does "1931" take the day from "5 April 1931".
    is_finer = stated.last and typed.last and stated.last.year == typed.last.year
    return typed if is_finer and is_whole_years(stated) else stated


def _has_days(days: DateRange) -> bool:
    return bool(days.first or days.last)


def _is_usable(days: DateRange) -> bool:
    return _has_days(days) and not days.doubt


def _overlap(one: DateRange, other: DateRange) -> bool:
    first = max(one.first or date.min, other.first or date.min)
    return first <= min(one.last or date.max, other.last or date.max)


def _converted(days: DateRange, calendar: str) -> DateRange:
    if days == UNDATED:
        return days
    if _has_days(days) and calendar == "JULIAN":
        return _from_julian(days)
    return (_has_days(days) and calendar == "ISLAMIC" and _from_islamic(days)) or _OTHER_CALENDAR


@lru_cache(maxsize=16384)
def _read_normal(normal: str) -> DateRange:
    if not normal:
        return UNDATED
    if _NEGATIVE_YEAR.search(normal):
        return _OTHER_ERA
    return _read(normal, RangeReader(PeriodReader(_PIVOT_YEAR, day_first=True), is_iso=True))


@lru_cache(maxsize=16384)
def _read_text(text: str, latest_year: int, order: Order) -> DateRange:
    if order != Order.MIXED:
        return _read(text, RangeReader(PeriodReader(latest_year, order == Order.DAY_FIRST)))
    readings = [
        _read_text(text, latest_year, each) for each in (Order.DAY_FIRST, Order.MONTH_FIRST)
    ]
    possible = list(dict.fromkeys(filter(_has_days, readings))) or readings[:1]
    if len(possible) == 1:
        return possible[0]
    both = covering(possible)
    return replace(both, doubt=both.doubt or "ambiguous")


def _read(text: str, reader: RangeReader) -> DateRange:
    plain = _notation(text)
    if "BEFORE_COMMON_ERA" in plain or _EARLY_NEGATIVE_YEAR.match(plain):
        return _OTHER_ERA
    if not plain.strip(" ,-/"):
        return _UNREADABLE if any(map(str.isalnum, text)) else UNDATED
    calendar = _CALENDAR.search(plain)
    days = reader.read(_without_remarks(_CALENDAR.sub("", plain))) or _UNREADABLE
    return _converted(days, calendar[1]) if calendar else days


def _notation(text: str) -> str:
    if len(text) > _LONGEST_TEXT:
        return "too long"
    return text if _PLAIN.fullmatch(text) else plain_notation(text)


def _without_remarks(plain: str) -> str:
    """Drops a place or a remark that commas or brackets set apart: `Recife, 12 MAR 1950`."""
    parts = plain.split(",")
    kept = [part for part in parts if _BEARS_ON_RANGE.search(part) or not re.search("[a-z]", part)]
    return ",".join(kept) if any(kept) else plain


def _from_julian(days: DateRange) -> DateRange:
    """Converts a Julian range, but not whole years: 1700 should not show as 1700 to 1701."""
    if is_whole_years(days):
        return days
    first, last = (day and day + _julian_lag(day) for day in (days.first, days.last))
    return DateRange(first, last, days.doubt)


def _from_islamic(days: DateRange) -> DateRange | None:
    """Converts a range of whole Islamic years to Gregorian days; None for any other range."""
    years = [day.year for day in (days.first, days.last) if day]
    if days.doubt or not is_whole_years(days) or max(years) > _LAST_ISLAMIC_YEAR:
        return None
    first = days.first and _islamic_new_year(days.first.year)
    return DateRange(first, days.last and _islamic_new_year(days.last.year + 1) - timedelta(1))


def _julian_lag(day: date) -> timedelta:
    """How many days the Julian calendar is behind the Gregorian on a date."""
    century = (day.year - (day.month < 3)) // 100
    return timedelta(century - century // 4 - 2)


def _islamic_new_year(year: int) -> date:
    """The first day of an Islamic year. Each has 354 days, and eleven in thirty have one more."""
    return _HIJRA + timedelta(354 * (year - 1) + (3 + 11 * year) // 30)


class SourceDates:
    """Reads one source's dates. All its `texts` are looked at only if one is like 01/07/1936.

    `day_first` is asked for the order to go by where they show none, and may not know.
    """

    def __init__(
        self, texts: Iterable[str], made: date | None, day_first: Callable[[], bool | None]
    ) -> None:
        self._texts = texts
        self._made = made
        self._day_first = day_first

    @cached_property
    def _usual(self) -> Order:
        if (day_first := self._day_first()) is None:
            return Order.MIXED
        return Order.DAY_FIRST if day_first else Order.MONTH_FIRST

    @cached_property
    def _shown(self) -> SourceOrder:
        return _source_order(self._texts, self._usual)

    def read(self, text: str, *, normal: str = "", era: str = "", calendar: str = "") -> DateRange:
        if _PLAIN.fullmatch(text):
            order, evidence = SourceOrder(Order.DAY_FIRST)
        else:
            order, evidence = self._shown if _could_show_order(text) else SourceOrder(self._usual)
        days = _read_in_order(
            text, order, normal=normal, made=self._made, era=era, calendar=calendar
        )
        # Of a date's doubts only one is told, and its source's order matters more than a century.
        if order == Order.MIXED and days.doubt == "century":
            one_way = _read_text(text, _year_of(self._made), Order.DAY_FIRST)
            other_way = _read_text(text, _year_of(self._made), Order.MONTH_FIRST)
            if _has_days(one_way) and _has_days(other_way) and one_way != other_way:
                return replace(days, doubt="ambiguous")
        is_noted = evidence and text == evidence and days.doubt in ("", "century")
        return replace(days, doubt=order.value) if is_noted else days


def _could_show_order(text: str) -> bool:
    return _NUMERIC_DATE.search(_ISO_DAY.sub("", text)) is not None


def shown_order(texts: Iterable[str]) -> Order | None:
    """The order that dates such as 7/27/1986 show, if any does."""
    counts = Counter(order for text in set(texts) for order in _orders_in(text))
    if not counts:
        return None
    order, agreeing = counts.most_common(1)[0]
    return Order.MIXED if (counts.total() - agreeing) * _SLIP_RATE > agreeing else order


def _source_order(texts: Iterable[str], usual: Order) -> SourceOrder:
    uses = Counter(texts)
    order = shown_order(uses) or usual
    if order == usual or Order.MIXED in (order, usual):
        return SourceOrder(order)
    showing = (text for text in uses if order in _orders_in(text))
    # The least repeated, so that a note on it is made once.
    return SourceOrder(order, min(showing, key=lambda text: (uses[text], text)))


def _orders_in(text: str) -> Iterator[Order]:
    for left, _, right in _NUMERIC_DATE.findall(_ISO_DAY.sub("", text)):
        month, day = sorted((int(left), int(right)))
        if 1 <= month <= 12 < day <= 31:
            yield Order.DAY_FIRST if day == int(left) else Order.MONTH_FIRST
