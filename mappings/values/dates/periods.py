"""One end of a range (a day, a month, a year or a run of years), and the days between two."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from .notation import MONTH, MONTHS

#: Many systems write the year 1 for no date, and 9999 for no end.
_YEARS = range(2, 2200)
_RUN_LENGTHS = {"TEN": 10, "TEN_OR_ONE": 10, "HUNDRED": 100, "TEN_OR_HUNDRED": 100}
_PARTS = {"HALF": 2, "QUARTER": 4}

_YEAR, _MONTH, _DAY = r"(?P<year>\d{4})", r"(?P<month>\d\d?)", r"(?P<day>\d\d?)"
_ANY_YEAR = r"'?(?P<year>\d{4}|\d\d)"
_NAME, _GAP = rf"(?P<name>{MONTH}|SEASON)", r"[ ,/-]?"
_DAY_AND_MONTH = re.compile(rf"(\d\d?)([-/. ])(\d\d?)(?:\2{_ANY_YEAR})?")
_FORMS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}(?:([-/.])(?P<month>0?\d|1[0-2])(?:\2{_DAY})?)?",
        rf"{_YEAR} {_MONTH} {_DAY}",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_MONTH}[-/.]{_YEAR}",
        rf"{_DAY}[ /-]?{_NAME}(?:{_GAP}{_ANY_YEAR})?",
        rf"{_NAME}(?:{_GAP}{_YEAR})?",
        rf"{_NAME}(?:[/-]| ?'| (?=3[2-9]|[4-9]\d))(?P<year>\d\d)",
        rf"{_NAME}[ /-]?{_DAY}(?:[ ,/-]{_YEAR})?",
        rf"{_NAME} {_DAY}[ ,]'(?P<year>\d\d)",
        rf"{_YEAR}{_GAP}{_NAME}(?:[ /-]{_DAY})?",
        rf"{_YEAR}[ ,]{_DAY} {_NAME}",
        rf"{_DAY},{_YEAR}",
    )
]
_RUN = re.compile(rf"({'|'.join(_RUN_LENGTHS)}) (\d{{3}}0|\d0)")
_PART_FIRST = re.compile(r"(?P<number>\d) (?P<part>HALF|QUARTER)[ ,/]?(?P<whole>.+)")
_PART_LAST = re.compile(r"(?P<whole>\d{4})[ ,/-](?P<number>\d) (?P<part>HALF|QUARTER)")


@dataclass(frozen=True)
class DateRange:
    """The days that a date covers. An end is None where it is open or unknown."""

    first: date | None = None
    last: date | None = None
    #: The rule of the finding that the date deserves, if any. findings.toml words them.
    doubt: str = ""


class Period(NamedTuple):
    """What one end of a range states. A year, month or day that it does not state is 0."""

    year: int = 0
    month: int = 0
    day: int = 0
    #: How many years, or months, it runs for.
    years: int = 1
    months: int = 1
    is_season: bool = False
    #: Digits that stand alone, whose meaning depends on the date beside them.
    number: str = ""
    #: Whether the year was typed before the month, and whether the month was typed as a number.
    year_first: bool = False
    in_figures: bool = False
    doubt: str = ""

    @property
    def divides_year(self) -> bool:
        return bool(self.month or self.day or self.is_season)


class PeriodReader(NamedTuple):
    """Reads one period, in the notation of `notation.py`."""

    #: A two-digit year is the latest one not after this.
    latest_year: int
    day_first: bool

    def read(self, text: str) -> Period | None:
        if re.fullmatch(r"\d{1,3}", text):
            return Period(number=text)
        if match := re.fullmatch(r"CENTURY (\d\d?)", text):
            return Period(int(match[1]) * 100 - 99, years=100)
        if match := _RUN.fullmatch(text):
            doubt = "ambiguous" if "_OR_" in match[1] else ""
            return self._in_year(match[2], Period(years=_RUN_LENGTHS[match[1]], doubt=doubt))
        if match := _PART_FIRST.fullmatch(text) or _PART_LAST.fullmatch(text):
            whole = self.read(match["whole"])
            return whole and _part(whole, int(match["number"]), _PARTS[match["part"]])
        if match := _DAY_AND_MONTH.fullmatch(text):
            left, right = int(match[1]), int(match[3])
            day, month = (left, right) if self.day_first else (right, left)
            period = Period(0, month, day, in_figures=True)
            return self._in_year(match["year"], period) if month <= len(MONTHS) else None
        return next((self._stated(m) for form in _FORMS if (m := form.fullmatch(text))), None)

    def _stated(self, match: re.Match[str]) -> Period:
        parts = match.groupdict()
        name = parts.get("name")
        period = Period(
            month=MONTHS.index(name) + 1 if name in MONTHS else int(parts.get("month") or 0),
            day=int(parts.get("day") or 0),
            is_season=name == "SEASON",
            year_first=match.start("year") == 0,
            in_figures=bool(parts.get("month")),
        )
        return self._in_year(parts["year"], period)

    def _in_year(self, digits: str | None, period: Period) -> Period:
        if digits is None or len(digits) > 2:
            return period._replace(year=int(digits or 0))
        year = self.latest_year - (self.latest_year - int(digits)) % 100
        return period._replace(year=year, doubt="century")


def days_between(start: Period, end: Period) -> DateRange | None:
    """The range from the first day of `start` to the last of `end`; None if it is impossible."""
    if any(each.year not in _YEARS or (each.day and not each.month) for each in (start, end)):
        return None
    try:
        first, last = _days(start)[0], _days(end)[1]
    except ValueError:
        return None
    return DateRange(first, last, start.doubt or end.doubt) if first <= last else None


def is_whole_years(days: DateRange) -> bool:
    starts = days.first is None or (days.first.month, days.first.day) == (1, 1)
    return starts and (days.last is None or (days.last.month, days.last.day) == (12, 31))


def _days(period: Period) -> tuple[date, date]:
    year = period.year + period.years - 1
    month = period.month + period.months - 1 if period.month else 12
    first = date(period.year, period.month or 1, period.day or 1)
    return first, date(year, month, period.day or monthrange(year, month)[1])


def _part(whole: Period, number: int, parts: int) -> Period | None:
    """A half or a quarter of a year, a decade or a century."""
    if whole.divides_year or not whole.year or not 1 <= number <= parts:
        return None
    if whole.years == 1:
        months = 12 // parts
        return whole._replace(month=(number - 1) * months + 1, months=months)
    years, left_over = divmod(whole.years, parts)
    if left_over or whole.doubt == "ambiguous":
        return whole
    return whole._replace(year=whole.year + (number - 1) * years, years=years)
