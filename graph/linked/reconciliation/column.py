"""Matches cells that were pasted from a spreadsheet, and keeps one row for each of its rows."""

import re
from typing import NamedTuple

from ....sources.errors import LimitExceeded
from ...reading.reader import Reader
from . import dates
from .entities import EXISTENCE, UNIT
from .matching import Candidate, candidates, check_types
from .requests import Condition, Query

MOST_ROWS = 200
_CANDIDATES_A_ROW = 3

#: A spreadsheet puts a cell in quotes if it has a line break, and then doubles its own quotes.
_QUOTED_CELL = re.compile(r'(?<![^\t\n])"((?:[^"\t]|"")*+)"(?![^\t\n])')
_YEAR = re.compile(r"(?<!\d)\d{4}(?!\d)")


class Row(NamedTuple):
    """A pasted row, with its best candidates."""

    text: str
    found: list[Candidate]
    is_too_long: bool = False


def matched_rows(reader: Reader, pasted: str, wanted: str) -> list[Row]:
    """Matches each row. Cells after the first are its dates, or else more of its name."""
    check_types({wanted} - {""})
    table = _cells(pasted)
    if any(map(any, table[MOST_ROWS:])):
        raise LimitExceeded(f"the list has more than {MOST_ROWS} rows")
    table = table[:MOST_ROWS]
    rows = [_matched(reader, cells, wanted, prefers_people=True) for cells in table]
    kinds = [row.found[0].entity.types if row.found else () for row in rows]
    if wanted or sum(UNIT in each for each in kinds) <= sum("agent" in each for each in kinds):
        return rows
    # In a list of titles, one that is also somebody's name is in doubt.
    return [
        _matched(reader, cells, wanted, prefers_people=False) if "agent" in types else row
        for cells, row, types in zip(table, rows, kinds, strict=True)
    ]


def _cells(pasted: str) -> list[list[str]]:
    text = _QUOTED_CELL.sub(_on_one_line, re.sub(r"\r\n?", "\n", pasted.removeprefix("\ufeff")))
    lines = text.removesuffix("\n").split("\n") if text.strip() else []
    return [[" ".join(cell.split()) for cell in line.split("\t")] for line in lines]


def _on_one_line(cell: re.Match[str]) -> str:
    return cell[1].replace('""', '"').replace("\n", " ") if "\n" in cell[1] else cell[0]


def _matched(reader: Reader, cells: list[str], wanted: str, *, prefers_people: bool) -> Row:
    text = " ".join(filter(None, cells))
    try:
        Query(text).check_limits()
        dated = [each for each in cells[1:] if _YEAR.search(each) and dates.spans([each])]
        name = " ".join(each for each in cells if each and each not in dated)
        conditions = [Condition(EXISTENCE, each) for each in dated]
        query = Query(name, wanted, _CANDIDATES_A_ROW, conditions)
        return Row(text, candidates(reader, query, prefers_people=prefers_people) if name else [])
    except LimitExceeded:
        return Row(text, [], is_too_long=True)
