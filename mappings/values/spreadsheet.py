"""Writes a table as CSV or an Excel workbook, in which text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import chain
from tempfile import TemporaryDirectory
from typing import IO, Any

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_MONTHS = "jan|fe[bv]|mar|a[pb]r|ma[yi]|ju[nl]|aug|ago|se[pt]|o[cu]t|nov|de[cz]"
# What Excel, in English or Portuguese, would turn into a number, a date, a time or a truth value.
_CONVERTED = re.compile(
    rf"(?=\D*\d)(?:[\d\s.,:/%$€£()+-]|e(?=[+-]?\d)|R\$|(?:{_MONTHS})[a-zç]{{0,7}}|[ap]m?\b)++"
    r"|true|false|verdadeiro|falso",
    re.IGNORECASE,
)

#: Excel's own limit. Longer text is cut, and ends in an ellipsis.
MAX_CELL_CHARACTERS = 32_767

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


def csv_lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Writes CSV for people to open, in which no cell can become a live formula."""
    return _lines((map(_inert, row) for row in chain([header], rows)), "\r\n")


def kept_as_text(cell: object) -> object:
    """Guards a text for a CSV that Excel will save again, as `csv_lines` guards a formula."""
    return f"'{cell}" if isinstance(cell, str) and _CONVERTED.fullmatch(cell) else cell


def machine_csv(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    """Writes CSV for a program to import: commas, LF, and every value as it is."""
    return _lines((map(_with_plain_ends, row) for row in chain([header], rows)), "\n")


def _lines(rows: Iterable[Iterable[object]], line_end: str) -> Iterator[str]:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator=line_end)
    for row in rows:
        writer.writerow(row)
        yield buffer.getvalue()
        buffer.seek(0)
        buffer.truncate()


def _with_plain_ends(cell: str) -> str:
    return cell.replace("\r\n", "\n").replace("\r", "\n")


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def write_workbook(
    target: IO[bytes],
    headings: Sequence[str],
    rows: Sequence[Sequence[object]],
    *,
    is_form: bool = False,
) -> None:
    """Writes a workbook of one sheet, whose headings stay in view and can filter.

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
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row):
                _write_cell(sheet, number, column, value)
        sheet.freeze_panes(1, 0)
        if headings:
            sheet.autofilter(0, 0, len(rows), len(headings) - 1)


def _write_cell(sheet: Any, row: int, column: int, value: object) -> None:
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
        sheet.write_string(row, column, text)
