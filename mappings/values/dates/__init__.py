"""Reads dates as archivists type them, in seven languages, as a first and a last day."""

from .days import read_day
from .notation import date_kind
from .periods import DateRange
from .reading import SourceDates, read_date, read_term

__all__ = ["DateRange", "SourceDates", "date_kind", "read_date", "read_day", "read_term"]
