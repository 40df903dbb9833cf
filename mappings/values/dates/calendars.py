"""Converts ranges that were read in the Julian or the Islamic calendar to Gregorian days."""

from datetime import date, timedelta

from .periods import DateRange, is_whole_years

#: 1 Muharram of the year 1, by the arithmetical calendar. Sightings differ from it by a day or two.
_HIJRA = date(622, 7, 19)
#: A later year, which is yet to come, is a Gregorian one that was marked wrongly.
_LAST_ISLAMIC_YEAR = 1500


def from_julian(days: DateRange) -> DateRange:
    """Converts a Julian range, but not whole years: 1700 should not show as 1700 to 1701."""
    if is_whole_years(days):
        return days
    first, last = (day and day + _julian_lag(day) for day in (days.first, days.last))
    return DateRange(first, last, days.doubt)


def from_islamic(days: DateRange) -> DateRange | None:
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
