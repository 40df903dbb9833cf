"""Reads the dates of one source, in the order of day and month that the source shows."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import cached_property

from .order import Order, SourceOrder, could_show_order, source_order
from .periods import DateRange
from .reading import read_in_order


class SourceDates:
    """Reads one source's dates. All its `texts` are looked at only if one is like 01/07/1936."""

    def __init__(self, texts: Iterable[str], made: date | None, *, day_first: bool) -> None:
        self._texts = texts
        self._made = made
        self._usual = Order.DAY_FIRST if day_first else Order.MONTH_FIRST

    @cached_property
    def _shown(self) -> SourceOrder:
        return source_order(self._texts, self._usual)

    def read(self, text: str, *, normal: str = "", era: str = "", calendar: str = "") -> DateRange:
        order, evidence = self._shown if could_show_order(text) else SourceOrder(self._usual)
        days = read_in_order(
            text, order, normal=normal, made=self._made, era=era, calendar=calendar
        )
        # Of a date's doubts only one is told, and its source's order matters more than a century.
        is_noted = evidence and text == evidence and days.doubt in ("", "century")
        return replace(days, doubt=order.value) if is_noted else days
