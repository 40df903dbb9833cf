"""Reads ranges, open ends and lists of dates, in the notation of `notation.py`."""

import re
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

from .notation import MONTH
from .periods import DateRange, Period, PeriodReader, days_between

UNDATED = DateRange()

#: England and its colonies began the year on 25 March until 1752, and wrote 10 February 1720/21.
_DUAL_YEARS = range(1582, 1752)
#: The most commas in one range: `March 12, 1950 - March 15, 1950` has two.
_MOST_COMMAS = 2

_JOIN = re.compile(r"[-/]| (?:TO|UNTIL) ")
_SEPARATOR = re.compile(r"(,? ?\bAND\b[ ,]?|,)")
_ONE_NUMERIC_DAY = re.compile(r"\d+([-/.])\d\d?\1\d+")
_YEAR_AND_NUMBER = re.compile(r"(\d{4})([-/])(\d\d?)")
_DUAL_YEAR = re.compile(r"(.*\b(?:JAN|FEB|MAR)\b.*)(\d{4})/(\d{1,4})")
_NO_START = re.compile(r"(?:UNDATED)?(?:[-/]| ?UNTIL )(.+)|UNDATED TO (.+)|(.+) OR_EARLIER")
_NO_END = re.compile(
    r"(?:SINCE )?(.+?)(?:(?:[-/]| TO | UNTIL |,)PRESENT|[-/](?:UNDATED)?|[ ,]ONWARDS)|SINCE (.+)"
)
_SEASONS = re.compile(r"SEASON(?:(?:[-/,]| (?:TO|UNTIL|AND) )SEASON)+")
_SEASON_OF_TWO_YEARS = re.compile(r"(\d{4}[-/]\d{2,4}) SEASON")
_YEAR_COMMA_MONTH = re.compile(rf"\d{{4}},(?:{MONTH})")

#: A year of three digits is believed only this near before one of four: 950-1050, not 198-1990.
_LONGEST_EARLY_RANGE = 500


class _Item(NamedTuple):
    """One item of a list: a range with both ends, or a single period as both."""

    start: Period
    end: Period
    #: BEFORE, AFTER or OPEN, for an end that is not simply its period.
    start_bound: str = ""
    end_bound: str = ""


class RangeReader(NamedTuple):
    periods: PeriodReader
    #: Whether the text is meant to be ISO 8601, in which 1910-12 is a month.
    is_iso: bool = False

    def read(self, text: str) -> DateRange | None:
        """The range that covers a whole list of dates; None if any of it cannot be read."""
        text = _SEASON_OF_TWO_YEARS.sub(r"\1", _SEASONS.sub("SEASON", text))
        pieces = _SEPARATOR.split(text)
        items: list[_Item] = []
        while pieces:
            if re.fullmatch(r"[-/ ]*(UNDATED[-/ ]*)*", pieces[0]):
                del pieces[:2]
                continue
            # Dates hold commas too, so the longest run of pieces that is one item is taken.
            runs = [pieces[: 2 * commas + 1] for commas in range(_MOST_COMMAS, -1, -1)]
            found = ((run, self._item("".join(run).strip())) for run in runs if run[-1])
            run, item = next(((run, item) for run, item in found if item), ((), None))
            if item is None:
                return None
            items.append(item)
            del pieces[: len(run) + 1]
        ranges = [_days(item) for item in _completed_list(items)]
        return None if None in ranges else _listed([each for each in ranges if each])

    def _item(self, text: str) -> _Item | None:
        if closed := self._closed(text):
            return closed
        if (match := _NO_START.fullmatch(text)) and (item := self._closed(_matched(match))):
            return item._replace(start_bound="OPEN")
        if (match := _NO_END.fullmatch(text)) and (item := self._closed(_matched(match))):
            # "From 1950 to 1960" has an end after all.
            has_end = match[2] and item.start != item.end
            return item if has_end else item._replace(end_bound="OPEN")
        return None

    def _closed(self, text: str) -> _Item | None:
        """Reads a range with no open end: the first valid reading, else one a list may complete."""
        partial = None
        for item in self._readings(text):
            if _days(item):
                return item
            lacks_year = not (item.start.year or item.end.year or "," in text)
            if lacks_year or (item.start == item.end and item.end.day and not item.end.month):
                partial = partial or item
        return partial

    def _readings(self, text: str) -> Iterator[_Item]:
        bound, rest = _split_bound(text)
        if item := self._shortened_year(rest) or self._dual_year(rest) or self._single(rest):
            ends = {"BEFORE": ("OPEN", bound), "AFTER": (bound, "OPEN")}.get(bound, ("", ""))
            yield _Item(item.start, item.end, *ends)
        if _ONE_NUMERIC_DAY.fullmatch(rest):
            return
        joins = list(_JOIN.finditer(rest))
        # In the ISO interval 1901-03/1950, the hyphen parts nothing.
        for join in reversed(joins) if re.match(r"\d{4}-\d\d[-/]", rest) else joins:
            end_bound, end_text = _split_bound(rest[join.end() :])
            start, end = self.periods.read(rest[: join.start()]), self.periods.read(end_text)
            if not (start and end):
                continue
            # "1917, April-August 1918" is a list.
            if _YEAR_COMMA_MONTH.match(rest) and end.year and end.month and not end.year_first:
                continue
            yield _Item(*_completed_range(start, end), bound, end_bound)

    def _single(self, text: str) -> _Item | None:
        period = self.periods.read(text)
        return period and _Item(period, period)

    def _shortened_year(self, text: str) -> _Item | None:
        """Reads `1908-9` as two years, but not `1950-03`, a month. `1910-12` covers both senses."""
        match = None if self.is_iso else _YEAR_AND_NUMBER.fullmatch(text)
        if match is None:
            return None
        start, mark, digits = Period(int(match[1])), match[2], match[3]
        end = _completed_from_previous(Period(number=digits), start)
        if not int(digits) and (start.year + 1) % 10 ** len(digits) == 0:
            end = Period(start.year + 1)
        if not end.year:
            return None
        if len(digits) == 2 and int(digits) <= 12:
            end = end._replace(doubt="ambiguous")
        elif mark == "/" and start.year in _DUAL_YEARS and end.year == start.year + 1:
            end = end._replace(doubt="dual-year")
        return _Item(start, end)

    def _dual_year(self, text: str) -> _Item | None:
        match = _DUAL_YEAR.fullmatch(text)
        if not match or int(match[2]) not in _DUAL_YEARS:
            return None
        new_style = str(int(match[2]) + 1)
        period = self.periods.read(match[1] + new_style) if new_style.endswith(match[3]) else None
        period = period and period._replace(doubt="dual-year")
        return period and _Item(period, period)


def covering(ranges: Sequence[DateRange]) -> DateRange:
    """The smallest range that holds all these ranges."""
    firsts = [each.first for each in ranges if each.first]
    lasts = [each.last for each in ranges if each.last]
    return DateRange(
        min(firsts) if len(firsts) == len(ranges) else None,
        max(lasts) if len(lasts) == len(ranges) else None,
        next((each.doubt for each in ranges if each.doubt), ""),
    )


def _listed(ranges: list[DateRange]) -> DateRange | None:
    if not ranges:
        return UNDATED
    whole = covering(ranges)
    if whole.first or whole.last:
        return whole
    # "After 1950 and before 1960" gives two bounds of one date.
    first, last = ranges[0].first, ranges[-1].last
    is_bounded = len(ranges) == 2 and first and last and first <= last
    return DateRange(first, last, whole.doubt) if is_bounded else None


def _completed_list(items: list[_Item]) -> list[_Item]:
    """Fills in what a list's items leave to their neighbours, as in `1995 January, April`."""
    items = list(items)
    for index in range(1, len(items)):
        previous, item = items[index - 1].end, items[index]
        is_number = len(item.start.number) == 2 and not any(each.end.day for each in items[index:])
        follows_year = previous.year_first and previous.divides_year and not item.end.year
        is_decade = item.start.years > 1 and item.start.doubt == "century"
        if previous.year and (follows_year or is_decade or (is_number and not previous.month)):
            start = _completed_from_previous(item.start, previous)
            end = _completed_from_previous(item.end, start if item.end != item.start else previous)
            items[index] = _in_sequence(item._replace(start=start, end=end), previous, start)
        elif previous.day and not previous.year and item.start == item.end and not item.end.month:
            # March 12, 15, 20, 1950.
            day = item.start.day or int(item.start.number or 0)
            start = Period(item.start.year, previous.month, day) if day else item.start
            items[index] = item._replace(start=start, end=start)
    for index in reversed(range(len(items) - 1)):
        item, following = items[index], items[index + 1].start
        if not item.end.year:
            end = _completed_from_next(item.end, following)
            start = _completed_from_next(item.start, end)
            items[index] = _in_sequence(item._replace(start=start, end=end), end, following)
    return items


def _in_sequence(item: _Item, earlier: Period, later: Period) -> _Item:
    """The item if its borrowed year keeps the list running forwards; else an unreadable item."""
    return item if days_between(earlier, later) else _Item(Period(), Period())


def _days(item: _Item) -> DateRange | None:
    days = days_between(item.start, item.end)
    if not (item.start_bound or item.end_bound):
        return days
    start, end = days_between(item.start, item.start), days_between(item.end, item.end)
    if not (days and start and start.last and end and end.first):
        return None
    first = {"": days.first, "AFTER": start.last + timedelta(1)}.get(item.start_bound)
    last = {"": days.last, "BEFORE": end.first - timedelta(1)}.get(item.end_bound)
    is_sound = first <= last if first and last else first or last
    return DateRange(first, last, days.doubt) if is_sound else None


def _split_bound(text: str) -> tuple[str, str]:
    marker, _, rest = text.partition(" ")
    return (marker, rest) if marker in ("BEFORE", "AFTER") else ("", text)


def _matched(match: re.Match[str]) -> str:
    return match[match.lastindex or 0]


def _completed_range(start: Period, end: Period) -> tuple[Period, Period]:
    """Both ends of a range, each with what only the other states."""
    if len(start.number) == 3 and 0 < end.year - int(start.number) <= _LONGEST_EARLY_RANGE:
        return Period(int(start.number)), end
    if not start.year:
        start = _completed_from_next(start, end)
        if start.month > end.month > 0:
            # November-February 2004.
            start = start._replace(year=start.year and start.year - 1)
        return start, _completed_from_previous(end, start) if end.day and not end.month else end
    is_yearless = not end.year
    end = _completed_from_previous(end, start)
    if is_yearless and start.month > end.month > 0 and end.year == start.year:
        end = end._replace(year=end.year + 1)
    if start.years == 10 and end.years == 100 and end.doubt == "ambiguous":
        # Beside another decade, the 1900s are one too.
        end = end._replace(years=10, doubt="")
    if start.doubt == "ambiguous" and start.years == 100:
        start = start._replace(doubt="")
    return start, end


def _completed_from_next(period: Period, following: Period) -> Period:
    if period.number:
        is_day = following.day and not following.year_first
        return following._replace(day=int(period.number) or -1) if is_day else period
    if period.year or (period.in_figures and not (following.day and following.in_figures)):
        return period
    # In `March 12-15, 1950` the end has a day and a year, and in `Spring-Fall 1950` a season.
    return period._replace(year=following.year) if following.divides_year else period


def _completed_from_previous(period: Period, previous: Period) -> Period:
    if period.number:
        return _from_number(period.number, previous)
    if period.years > 1 and period.doubt == "century" and not previous.doubt:
        # 1950s-60s, and 1890s-10s.
        year = previous.year + (period.year - previous.year) % 100
        return period._replace(year=year, doubt="")
    if period.day and not period.month and previous.day:
        period = period._replace(month=previous.month)
    is_alike = not period.in_figures or (previous.day and previous.in_figures)
    if not period.year and previous.divides_year and is_alike:
        period = period._replace(year=previous.year, year_first=previous.year_first)
    return period


def _from_number(number: str, previous: Period) -> Period:
    """Reads bare digits as the last part typed in the previous period: its day, month or year."""
    if previous.day and (previous.year_first or not previous.year):
        return previous._replace(day=int(number) or -1)
    if previous.year_first and previous.month:
        is_month = previous.in_figures and int(number)
        return previous._replace(month=int(number)) if is_month else Period()
    unit = 10 ** len(number)
    year = previous.year // unit * unit + int(number)
    return Period(year, doubt=previous.doubt) if year > previous.year > 0 else Period()
