"""Divides a value's text into prose and tables, and those into plain and linked words."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...graph import FieldValue
from ...mappings.values.text_tables import Span, Table, cell_text, parts_of


class Piece(NamedTuple):
    text: str
    #: The path of the unit that it leads to; "" for plain words.
    unit: str = ""


class Passage(NamedTuple):
    """Either some prose, or the rows of a table, in which each cell is a list of pieces."""

    prose: Sequence[Piece] = ()
    head: Sequence[list[list[Piece]]] = ()
    body: Sequence[list[list[Piece]]] = ()


def passages(value: FieldValue) -> Iterator[Passage]:
    text = value.text

    def cells(row: list[Span]) -> list[list[Piece]]:
        return [[Piece(cell_text(text, at), unit) for at, unit in _runs(value, c)] for c in row]

    for part in parts_of(text):
        if isinstance(part, Table):
            yield Passage(head=list(map(cells, part.head)), body=list(map(cells, part.body)))
        else:
            yield Passage([Piece(text[slice(*at)], unit) for at, unit in _runs(value, part)])


def _runs(value: FieldValue, span: Span) -> Iterator[tuple[Span, str]]:
    """Cuts a part of the text where references begin and end, and gives each run's unit."""
    (done, end), references = span, value.references
    for index in range(bisect_right(references, done, key=lambda each: each.end), len(references)):
        if (each := references[index]).start >= end:
            break
        start, stop = max(each.start, done), min(each.end, end)
        yield (done, start), ""
        yield (start, stop), each.target
        done = stop
    yield (done, end), ""
