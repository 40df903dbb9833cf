"""Writes a table as CSV or an Excel workbook, in which text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import chain
from numbers import Number
from tempfile import TemporaryDirectory
from typing import IO, Any, NamedTuple

# Apostrophes that were typed before one count too, so that ours can be told from them.
_FORMULA = re.compile(r"'*+(?:\s*[=+\-@＝＋－＠]|[\t\r])")
# A spreadsheet that expects semicolons, as Excel does in Portuguese, starts a cell at these despite
# our quotes. A dash there is mostly a list's, so a sign counts only if it calls something.
_BREAK = r"(?<=[;\t\r\n])"
_CALL = r"""(?='*+"*+(?:[=＝]|[+\-@＋－＠][^;\t\r\n]*?(?:\w\(|\|[^|!;\t\r\n]*+!)))"""
_INNER_FORMULA, _INNER_GUARD = re.compile(_BREAK + _CALL), re.compile(f"{_BREAK}'{_CALL}")
_MONTHS = "jan|fe[bv]|mar|a[pb]r|ma[yi]|ju[nl]|aug|ago|se[pt]|o[cu]t|nov|de[cz]"
# What Excel, in English or Portuguese, would turn into a number, a date, a time or a truth value.
_CONVERTED = re.compile(
    rf"(?=\D*\d)(?:[\d\s.,:/%$€£()+-]|e(?=[+-]?\d)|R\$|(?:{_MONTHS})[a-zç]{{0,7}}|[ap]m?\b)++"
    r"|true|false|verdadeiro|falso",
    re.IGNORECASE,
)

#: Excel's own limit. Longer text is cut, and ends in an ellipsis.
MAX_CELL_CHARACTERS = 32_767

#: Excel's limit for a sheet. Later links are plain text, as are those with too long an address.
MAX_LINKS = 65_530

_LONGEST_ADDRESS = 2079
# Excel keeps fifteen digits of a number.
_LARGEST_EXACT = 10**15
_OPTIONS = {
    "constant_memory": True,
    # Excel knows no time zones, so a moment is written as its own zone's clock showed it.
    "remove_timezone": True,
    "default_date_format": "yyyy-mm-dd hh:mm:ss",
}
_ROWS_MEASURED = 200
_NARROWEST, _WIDEST = 10, 60


class Link(NamedTuple):
    """A workbook's cell that shows a text, and leads to a web address."""

    text: str
    address: str

    def __str__(self) -> str:
        return self.text


class Notes(NamedTuple):
    """A workbook's second sheet, each row of which is a name and a value."""

    title: str
    rows: Sequence[Sequence[object]]


def csv_lines(
    header: Sequence[str], rows: Iterable[Sequence[object]], delimiter: str = ","
) -> Iterator[str]:
    """Writes CSV for people to open. An apostrophe precedes what would be a live formula."""
    return _lines(chain([header], rows), "\r\n", "'", delimiter)


def machine_csv(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    """Writes CSV for a program to import, with commas and LF, which people open on its way there.

    So a space precedes what would be a live formula: readers trim that, and keep an apostrophe.
    """
    return _lines((map(_with_plain_ends, row) for row in chain([header], rows)), "\n", " ")


def kept_as_text(cell: object) -> object:
    """Guards a text for a CSV that Excel will save again, as `csv_lines` guards a formula."""
    is_converted = isinstance(cell, str) and _CONVERTED.fullmatch(cell.lstrip("'"))
    return f"'{cell}" if is_converted and not _FORMULA.match(str(cell)) else cell


def without_guard(cell: str) -> str:
    """A cell without the apostrophe of `csv_lines`. That of `'t Hart` or `'50` stays."""
    cell = _INNER_GUARD.sub("", cell)
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def as_typed(cell: str) -> str:
    """A cell without the apostrophe of `csv_lines` or of `kept_as_text`."""
    return cell.removeprefix("'") if _CONVERTED.fullmatch(cell.lstrip("'")) else without_guard(cell)


def _lines(
    rows: Iterable[Iterable[object]], line_end: str, guard: str, delimiter: str = ","
) -> Iterator[str]:
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter, lineterminator=line_end)
    for row in rows:
        writer.writerow(_guarded(cell, guard) for cell in row)
        yield buffer.getvalue()
        buffer.seek(0)
        buffer.truncate()


def _with_plain_ends(cell: str) -> str:
    return cell.replace("\r\n", "\n").replace("\r", "\n")


def _guarded(cell: object, guard: str) -> object:
    if cell is None or isinstance(cell, Number):
        return cell
    text = _INNER_FORMULA.sub(guard, str(cell))
    return guard + text if _FORMULA.match(str(cell)) else text


def write_workbook(
    target: IO[bytes],
    headings: Sequence[str],
    rows: Sequence[Sequence[object]],
    *,
    is_form: bool = False,
    notes: Notes | None = None,
) -> None:
    """Writes a workbook with a table, whose headings stay in view and can filter.

    With `is_form`, what people type into it stays text too.
    """
    from xlsxwriter import Workbook  # Here, to keep start-up quick.

    with (
        TemporaryDirectory() as scratch,
        Workbook(target, _OPTIONS | {"tmpdir": scratch}) as book,
    ):
        sheet, bold = book.add_worksheet("fondsgraph"), book.add_format({"bold": True})
        style = book.add_format({"num_format": "@"}) if is_form else None
        sheet.set_row(0, None, bold)
        for column, heading in enumerate(headings):
            longest = max(len(str(row[column])) for row in [headings, *rows[:_ROWS_MEASURED]])
            sheet.set_column(column, column, min(max(longest + 3, _NARROWEST), _WIDEST), style)
            _write_cell(sheet, 0, column, heading)
        links, linked = 0, book.get_default_url_format()
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row):
                links += isinstance(value, Link)
                is_link = links <= MAX_LINKS and _write_link(sheet, number, column, value)
                _write_cell(sheet, number, column, value, linked if is_link else None)
        sheet.freeze_panes(1, 0)
        if headings:
            sheet.autofilter(0, 0, len(rows), len(headings) - 1)
        if notes and notes.rows:
            _write_notes(book, notes)


def _write_notes(book: Any, notes: Notes) -> None:
    sheet = book.add_worksheet(notes.title)
    sheet.set_column(0, 0, _WIDEST // 2, book.add_format({"bold": True, "valign": "top"}))
    sheet.set_column(1, 1, 2 * _WIDEST, book.add_format({"text_wrap": True, "valign": "top"}))
    for number, (name, value) in enumerate(notes.rows):
        _write_cell(sheet, number, 0, name)
        is_link = _write_link(sheet, number, 1, value)
        _write_cell(sheet, number, 1, value, book.get_default_url_format() if is_link else None)


def _write_link(sheet: Any, row: int, column: int, value: object) -> bool:
    """Makes a cell lead to a value's address, if it has one. Its text is written afterwards."""
    # The library may write each character as three.
    if not isinstance(value, Link) or 3 * len(value.address) > _LONGEST_ADDRESS:
        return False
    return sheet.write_url(row, column, value.address) == 0


def _write_cell(sheet: Any, row: int, column: int, value: object, style: Any = None) -> None:
    if value is None or value == "":
        return
    is_number = isinstance(value, int | float) and abs(value) < _LARGEST_EXACT
    if is_number or isinstance(value, datetime):
        sheet.write(row, column, value)
        return
    text = str(value)
    if len(text) > MAX_CELL_CHARACTERS:
        text = text[: MAX_CELL_CHARACTERS - 1] + "…"
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take it for its own markup, but escapes it when it comes in pieces.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text, style)
