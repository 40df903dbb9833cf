"""Writes CSV a line at a time, either safe to open in a spreadsheet or exact for a program."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")


def csv_lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Writes CSV for people to open, in which no cell can become a live formula."""
    return _lines((map(_inert, row) for row in chain([header], rows)), "\r\n")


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
