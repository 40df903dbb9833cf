"""Finds the rows and columns that a workbook hides, and tells a filter's work from a person's.

People hide a row to keep it from view, but they filter only to find something, and then save.
"""

import io
import operator
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from zipfile import ZipFile

from lxml import etree

from .cell_formats import column_number
from .xlsx_parts import elements, related, tab_members
from .xml import SAFE_OPTIONS, attribute

_MOST_COLUMNS = 16_384
_TRUE = ("1", "true")
# Most workbooks hide nothing, and these spare them a second parsing.
_XLSX_HIDES = re.compile(rb"""hidden\s*=\s*["'][1t]|(?:ht|width)\s*=\s*["']0[.0]*["']""")
_ODS_HIDES = re.compile(rb"""visibility\s*=\s*["'](?:collapse|filter)""")
_RANGE = re.compile(r"([A-Z]{1,3})(\d{1,9}):[A-Z]{1,3}(\d{1,9})")
_COMPARISONS = {
    "lessThan": operator.lt,
    "lessThanOrEqual": operator.le,
    "greaterThan": operator.gt,
    "greaterThanOrEqual": operator.ge,
}


@dataclass
class Hidden:
    """What one tab hides. Rows count from 1, and columns from 0."""

    columns: set[int] = field(default_factory=set)
    #: Those that no filter accounts for.
    rows: set[int] = field(default_factory=set)
    filtered_rows: set[int] = field(default_factory=set)


class XlsxHiding:
    """An xlsx marks all hidden rows alike, so its filters are tried on them."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._members = tab_members(archive)

    def in_tab(self, tab: str, rows: dict[int, Sequence[str]]) -> Hidden:
        """`rows` are the cells of the filled rows, by number."""
        member, hidden = self._members[tab], Hidden()
        if not _XLSX_HIDES.search(data := self._archive.read(member)):
            return hidden
        number, filters = 0, list(self._filters_of_tables(member))
        tags = ("{*}col", "{*}row", "{*}autoFilter")
        for _, each in etree.iterparse(io.BytesIO(data), tag=tags, **SAFE_OPTIONS):
            name = etree.QName(each).localname
            if name == "row":
                number = int(each.get("r") or number + 1)
                if number in rows and _is_hidden(each, "ht"):
                    hidden.rows.add(number)
                each.clear()
            elif name == "col" and _is_hidden(each, "width"):
                first, last = int(each.get("min", "1")), int(each.get("max", "1"))
                hidden.columns.update(range(max(first - 1, 0), min(last, _MOST_COLUMNS)))
            elif name == "autoFilter" and not list(each.iterancestors("{*}customSheetView")):
                filters.append(each)
        for numbers, column, passes in (each for one in filters for each in _criteria(one)):
            cells = (
                (n, "".join(rows[n][column : column + 1])) for n in hidden.rows if n in numbers
            )
            hidden.filtered_rows.update(n for n, cell in cells if not passes(cell.casefold()))
        hidden.rows -= hidden.filtered_rows
        return hidden

    def _filters_of_tables(self, member: str) -> Iterator[etree.Element]:
        """A range that is formatted as a table keeps its filter in a member of its own."""
        for other in related(self._archive, member).values():
            if "/tables/" in other:
                yield from elements(self._archive, other, "{*}autoFilter")


class OdsHiding:
    """An OpenDocument spreadsheet says why each row is hidden."""

    def __init__(self, archive: ZipFile) -> None:
        #: By tab, kind of element and visibility: positions, counted from 0.
        self._runs: defaultdict[tuple[str, str, str], list[range]] = defaultdict(list)
        if not _ODS_HIDES.search(data := archive.read("content.xml")):
            return
        ends: Counter[tuple[str, str]] = Counter()
        tags = ("{*}table-row", "{*}table-column")
        for _, each in etree.iterparse(io.BytesIO(data), tag=tags, **SAFE_OPTIONS):
            tab = attribute(next(each.iterancestors("{*}table"), each), "name")
            kind = etree.QName(each).localname.removeprefix("table-")
            start = ends[tab, kind]
            ends[tab, kind] += int(attribute(each, f"number-{kind}s-repeated") or 1)
            self._runs[tab, kind, attribute(each, "visibility")] += [range(start, ends[tab, kind])]
            each.clear()

    def in_tab(self, tab: str, rows: dict[int, Sequence[str]]) -> Hidden:
        def positions(kind: str, visibility: str, end: int) -> set[int]:
            runs = self._runs[tab, kind, visibility]
            return {at for run in runs for at in range(run.start, min(run.stop, end))}

        by_hand, filtered = (
            {at + 1 for at in positions("row", visibility, max(rows, default=0))} & rows.keys()
            for visibility in ("collapse", "filter")
        )
        return Hidden(positions("column", "collapse", _MOST_COLUMNS), by_hand, filtered)


def _is_hidden(element: etree.Element, size: str) -> bool:
    return element.get("hidden") in _TRUE or float(element.get(size) or 1) == 0


def _criteria(auto_filter: etree.Element) -> Iterator[tuple[range, int, Callable[[str], bool]]]:
    """For each filtered column: the rows, the column, and a test of a cell in lower case.

    A filter by colour or rank cannot be tried, and so accounts for no row.
    """
    if not (area := _RANGE.fullmatch(auto_filter.get("ref", "").replace("$", ""))):
        return
    rows = range(int(area[2]) + 1, int(area[3]) + 1)
    for each in auto_filter.iterfind("{*}filterColumn"):
        column = column_number(area[1]) - 1 + int(each.get("colId", "0"))
        yield from ((rows, column, _ticked(e)) for e in each.iterfind("{*}filters"))
        yield from ((rows, column, _compared(e)) for e in each.iterfind("{*}customFilters"))


def _ticked(filters: etree.Element) -> Callable[[str], bool]:
    texts = {each.get("val", "").strip().casefold() for each in filters.iterfind("{*}filter")}
    texts |= {""} if filters.get("blank") in _TRUE else set()
    periods = tuple(
        "-".join(part.zfill(2) for part in map(each.get, ("year", "month", "day")) if part)
        for each in filters.iterfind("{*}dateGroupItem")
    )
    return lambda cell: cell in texts or cell.startswith(periods)


def _compared(filters: etree.Element) -> Callable[[str], bool]:
    tests = [(e.get("operator", "equal"), e.get("val", "").strip().casefold()) for e in filters]
    combine = all if filters.get("and") in _TRUE else any
    return lambda cell: combine(_may_hold(cell, *each) for each in tests)


def _may_hold(cell: str, comparison: str, value: str) -> bool:
    if comparison in ("equal", "notEqual"):
        return fnmatchcase(cell, value.replace("[", "[[]")) == (comparison == "equal")
    with suppress(KeyError, ValueError):
        return _COMPARISONS[comparison](float(cell), float(value))
    return bool(cell)
