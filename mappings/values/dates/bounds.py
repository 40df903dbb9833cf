"""Writes the start and the end of a date in ISO form, at the precision that its source gave."""

import re
from calendar import monthrange

_PERIOD = r"\d{4}(?:-\d\d){0,2}"
_INTERVAL = re.compile(rf"({_PERIOD})?(?:(/)({_PERIOD})?)?", re.ASCII)
_COMPACT_DAY = re.compile(r"\b(\d{4})(\d\d)(\d\d)\b")
_UNKNOWN_PARTS = re.compile(r"(?<=\d)(?:-00)+\b")


def iso_interval(text: str) -> str:
    """An ISO date or interval, without AtoM's `-00` for what is unknown; "" for other text."""
    text = _UNKNOWN_PARTS.sub("", _COMPACT_DAY.sub(r"\1-\2-\3", text.replace(" ", "")))
    return text if _INTERVAL.fullmatch(text) else ""


def iso_bounds(first: str, last: str, given: str = "", *, months: bool = True) -> tuple[str, str]:
    """The start and end of a range of days, as in the interval `given` where that holds them.

    Otherwise they are no more precise than they need be: `1936`, and not `1936-01-01`. Without
    `months`, a month is written as its first or last day.
    """
    start, is_range, end = given.partition("/")
    days = first, last
    stated = start, end if is_range else start
    start, end = (
        period if period and day.startswith(period) else coarse
        for period, day, coarse in zip(stated, days, _coarsest(first, last), strict=True)
    )
    if months:
        return start, end
    return first if _is_month(start) else start, last if _is_month(end) else end


def _coarsest(first: str, last: str) -> tuple[str, str]:
    if first[4:] in ("", "-01-01") and last[4:] in ("", "-12-31"):
        return first[:4], last[:4]
    if first[7:] in ("", "-01") and (not last or _ends_a_month(last)):
        return first[:7], last[:7]
    return first, last


def _is_month(period: str) -> bool:
    return len(period) == len("1936-07")


def _ends_a_month(day: str) -> bool:
    return int(day[8:]) == monthrange(int(day[:4]), int(day[5:7]))[1]
