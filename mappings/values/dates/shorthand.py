"""Completes a period from the one beside it, as in `1925-51` and `12 a 15 de março de 1950`."""

from .periods import Period

#: A year of three digits is believed only this near before one of four: 950-1050, not 198-1990.
_LONGEST_EARLY_RANGE = 500


def completed_range(start: Period, end: Period) -> tuple[Period, Period]:
    """Both ends of a range, each with what only the other states."""
    if len(start.number) == 3 and 0 < end.year - int(start.number) <= _LONGEST_EARLY_RANGE:
        return Period(int(start.number)), end
    if not start.year:
        start = completed_from_next(start, end)
        if start.month > end.month > 0:
            # November-February 2004.
            start = start._replace(year=start.year and start.year - 1)
        return start, completed_from_previous(end, start) if end.day and not end.month else end
    is_yearless = not end.year
    end = completed_from_previous(end, start)
    if is_yearless and start.month > end.month > 0 and end.year == start.year:
        end = end._replace(year=end.year + 1)
    if start.years == 10 and end.years == 100 and end.doubt == "ambiguous":
        # Beside another decade, the 1900s are one too.
        end = end._replace(years=10, doubt="")
    if start.doubt == "ambiguous" and start.years == 100:
        start = start._replace(doubt="")
    return start, end


def completed_from_next(period: Period, following: Period) -> Period:
    if period.number:
        is_day = following.day and not following.year_first
        return following._replace(day=int(period.number) or -1) if is_day else period
    if period.year or (period.in_figures and not (following.day and following.in_figures)):
        return period
    # In `March 12-15, 1950` the end has a day and a year, and in `Spring-Fall 1950` a season.
    return period._replace(year=following.year) if following.divides_year else period


def completed_from_previous(period: Period, previous: Period) -> Period:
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
