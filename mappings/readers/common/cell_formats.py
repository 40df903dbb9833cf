"""What a workbook's number and date cells show, which the values stored in them do not tell.

A code shown as 04 is stored as 4, and a month shown as Jul-36 as the first of July.
"""

import datetime
import re
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from lxml import etree

from .xlsx_parts import elements, tab_members
from .xml import SAFE_OPTIONS, attribute

#: Those of Excel's built-in formats that show something other than the plain value.
_BUILT_IN = {"2": "0.00", "9": "0%", "10": "0.00%", "16": "d-mmm", "17": "mmm-yy"}
_CELL = re.compile(rb'<(?:\w+:)?c (?=[^<>]*?\bs="(\d+)")[^<>]*?\br="([A-Z]{1,3})(\d{1,9})"')
_TOKEN = re.compile(r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|\[[^\]]*\]|[_*].|(?P<plain>.)')
_LONGEST_FORMAT = 255
_MOST_DECIMALS = 10


class _Run(NamedTuple):
    """Neighbouring cells of an OpenDocument sheet that all show the same text."""

    rows: slice
    columns: slice
    text: str


def column_number(letters: str) -> int:
    """The number of a spreadsheet column from its letters: 1 for A, and 27 for AA."""
    return sum((ord(each) - ord("@")) * 26**place for place, each in enumerate(letters[::-1]))


class XlsxFormats:
    """The number formats of an xlsx workbook."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._members = tab_members(archive)
        stated = {
            each.get("numFmtId", ""): each.get("formatCode", "")[:_LONGEST_FORMAT]
            for each in elements(archive, "xl/styles.xml", "{*}numFmts/{*}numFmt")
        }
        known = _BUILT_IN | stated
        styles = elements(archive, "xl/styles.xml", "{*}cellXfs/{*}xf")
        codes = [known.get(style.get("numFmtId", "")) for style in styles]
        self._by_style = {b"%d" % index: code for index, code in enumerate(codes) if code}

    def apply(self, tab: str, rows: list[list[object]]) -> None:
        """Puts what each formatted cell of a tab shows in place of its value."""
        data = self._archive.read(self._members[tab]) if self._by_style else b""
        for style, letters, number in _CELL.findall(data):
            if code := self._by_style.get(style):
                row, column = int(number) - 1, column_number(letters.decode()) - 1
                if 0 <= row < len(rows) and column < len(rows[row]):
                    rows[row][column] = shown(rows[row][column], code)


class OdsFormats:
    """The text that an OpenDocument spreadsheet keeps beside each number and date."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._runs: defaultdict[str, list[_Run]] = defaultdict(list)
        heights: Counter[str] = Counter()
        with archive.open("content.xml") as content:
            for _, row in etree.iterparse(content, tag="{*}table-row", **SAFE_OPTIONS):
                tab = attribute(next(row.iterancestors("{*}table"), row), "name")
                top = heights[tab]
                heights[tab] += int(attribute(row, "number-rows-repeated") or 1)
                self._runs[tab] += _numbers_and_dates(row, slice(top, heights[tab]))
                row.clear()

    def apply(self, tab: str, rows: list[list[object]]) -> None:
        """Puts what each number and date cell of a tab shows in place of its value."""
        for run in self._runs[tab]:
            for row in rows[run.rows]:
                row[run.columns] = [_as_saved(value, run.text) for value in row[run.columns]]


def shown(value: object, code: str) -> object:
    """The value under an Excel format, or the value itself where the format adds nothing."""
    # Each piece is either a literal or one character of the format proper.
    pieces = [
        (token["quoted"] or token["escaped"] or "", token["plain"] or "")
        for token in _TOKEN.finditer(code.partition(";")[0])
    ]
    signs = "".join(sign for _, sign in pieces).lower()
    if isinstance(value, datetime.date):
        return _partial_date(
            value, has_day="d" in signs, has_month="m" in signs, has_year="y" in signs
        )
    if not isinstance(value, float | int) or isinstance(value, bool):
        return value
    # Thousands, fractions and exponents only dress a quantity, which is clearer without them.
    if not 0 <= value < 1e15 or not re.fullmatch(r"[^,?a-z@]*0[^,?a-z@]*", signs):
        return value
    return _formatted_number(Decimal(f"{value:.15g}") * (100 if "%" in signs else 1), pieces)


def _formatted_number(number: Decimal, pieces: list[tuple[str, str]]) -> str:
    point = next((index for index, (_, sign) in enumerate(pieces) if sign == "."), len(pieces))
    decimals = [sign for _, sign in pieces[point:] if sign in ("0", "#")]
    places = min(len(decimals), _MOST_DECIMALS)
    rounded = number.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)
    whole, _, fraction = f"{rounded:f}".partition(".")
    fraction = fraction.rstrip("0").ljust(decimals.count("0"), "0")
    # The whole part fills its places from the right, and its first place takes what is left over.
    slots = [index for index, (_, sign) in enumerate(pieces[:point]) if sign in ("0", "#")]
    digits, texts = list(whole), [literal or sign for literal, sign in pieces]
    for index in reversed(slots):
        texts[index] = digits.pop() if digits else texts[index].replace("#", "")
    texts.insert(slots[0] if slots else point, "".join(digits))
    rest = (literal or sign for literal, sign in pieces[point + 1 :] if sign not in ("0", "#"))
    return "".join([*texts[: point + 1], fraction and f".{fraction}", *rest]).strip()


def _partial_date(day: datetime.date, *, has_day: bool, has_month: bool, has_year: bool) -> object:
    """The parts of a date that its cell shows, with a two-digit year written in full."""
    if has_year and not has_day:
        # Not as 1905-07, which could also be two years.
        return f"{day.month:02}/{day.year}" if has_month else str(day.year)
    # A spreadsheet gives "5 Jan" the year in which it was typed.
    return f"{day.day:02}/{day.month:02}" if has_day and not has_year else day


def _as_saved(value: object, text: str) -> object:
    parts = re.findall(r"\d+|[^\W\d]{3,}", text)
    if isinstance(value, datetime.date):
        if len(parts) > 2:
            return value
        years = (str(value.year), f"{value.year % 100:02}")
        has_year = parts[-1] in years or parts[0] == years[0] if parts else False
        return _partial_date(
            value, has_day=not has_year, has_month=len(parts) > 1, has_year=has_year
        )
    has_thousands = isinstance(value, float | int) and value >= 1000
    return value if has_thousands and re.fullmatch(r"[1-9]\d{0,2}(\D\d{3})+", text) else text


def _numbers_and_dates(row: etree.Element, rows: slice) -> Iterator[_Run]:
    column = 0
    for cell in row.iterchildren("{*}table-cell", "{*}covered-table-cell"):
        width = int(attribute(cell, "number-columns-repeated") or 1)
        if attribute(cell, "value-type") in ("float", "percentage", "currency", "date"):
            text = "".join(part for line in cell.iterchildren("{*}p") for part in line.itertext())
            if text.strip("# "):
                yield _Run(rows, slice(column, column + width), text)
        column += width
