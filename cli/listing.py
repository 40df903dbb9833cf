"""Prints a listing as a table, JSON or CSV, without holding a long one in memory."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice

import click

from ..mappings.values.spreadsheet import csv_lines
from .common import Command, harmless
from .naming import Namer, namer

# The widths of a table's columns are taken from this many rows.
_SAMPLE_ROWS = 1000
_WIDEST = 80
#: The columns that may hold a unit's path.
_OF_UNITS = ("unit", "target", "cause", "detail", "where")


def explained_format_option(explanation: str) -> Callable[[Command], Command]:
    forms = click.Choice(["table", "json", "csv"])
    return click.option(
        "--format", "form", type=forms, default="table", show_default=True, help=explanation
    )


format_option = explained_format_option("How to print the result.")
limit_option = click.option(
    "--limit",
    type=click.IntRange(0),
    callback=lambda _context, _option, limit: limit and min(limit, sys.maxsize),
    help="Print at most N rows.",
    metavar="N",
)


def print_listing(
    items: Iterable[object],
    columns: Sequence[str],
    form: str,
    limit: int | None = None,
    table_columns: Sequence[str] = (),
) -> None:
    """Prints these attributes of each item. A table may show fewer, to fit a screen."""
    columns = table_columns if form == "table" and table_columns else columns
    print_rows(([getattr(item, name) for name in columns] for item in items), columns, form, limit)


def print_rows(
    rows: Iterable[Sequence[object]], columns: Sequence[str], form: str, limit: int | None = None
) -> None:
    writer = {"table": _table_lines, "json": _json_lines, "csv": csv_lines}[form]
    with namer() as name:
        rows = (_with_codes(row, columns, name) for row in rows) if form == "table" else rows
        lines = writer(columns, islice(rows, limit))
        sys.stdout.buffer.writelines(line.encode(errors="replace") for line in lines)
    sys.stdout.buffer.flush()


def _with_codes(row: Sequence[object], columns: Sequence[str], name: Namer) -> list[object]:
    cells = zip(columns, row, strict=True)
    return [name(str(cell)) if cell and column in _OF_UNITS else cell for column, cell in cells]


def _json_lines(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    yield "["
    for position, row in enumerate(rows):
        item = json.dumps(dict(zip(columns, row, strict=True)), ensure_ascii=False)
        yield f"{',' if position else ''}\n{item}"
    yield "\n]\n"


def _table_lines(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    cells = ([_cell(value) for value in row] for row in rows)
    sample = [list(columns), *islice(cells, _SAMPLE_ROWS)]
    widths = [min(max(map(len, column)), _WIDEST) for column in zip(*sample, strict=True)]
    rule = ["-" * width for width in widths]
    for row in chain(sample[:1], [rule], sample[1:], cells):
        yield "  ".join(map(str.ljust, row, widths)).rstrip() + "\n"


def _cell(value: object) -> str:
    return "" if value is None else " ".join(harmless(str(value)).split())
