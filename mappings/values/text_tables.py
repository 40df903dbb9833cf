"""Tables within a note, kept as Markdown's rows so that plain text keeps their columns."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

#: Each cell of the line that stands under a table's headings.
RULE = "---"

_PARAGRAPH = re.compile(r"[^\n]+(?:\n[^\n]+)*")
_BAR = re.compile(r"(?<!\\)\|")

#: Where a piece of a text starts and ends.
Span = tuple[int, int]


class Table(NamedTuple):
    """The places in a text of a table, and of the cells of each row."""

    span: Span
    head: list[list[Span]]
    body: list[list[Span]]


def row_line(cells: Iterable[str]) -> str:
    return "|" + "".join(f" {escaped(cell)} |" if cell else " |" for cell in cells)


def escaped(cell: str) -> str:
    return cell.replace("|", r"\|")


def cell_text(text: str, span: Span) -> str:
    return text[slice(*span)].replace(r"\|", "|")


def parts_of(text: str) -> Iterator[Span | Table]:
    """A text's tables, and the prose around them, in order."""
    done = 0
    for paragraph in _PARAGRAPH.finditer(text) if "|" in text else ():
        if table := _table(text, paragraph.span()):
            if done < paragraph.start():
                yield done, paragraph.start() - len("\n\n")
            yield table
            done = paragraph.end() + len("\n\n")
    if done < len(text):
        yield done, len(text)


def _table(text: str, span: Span) -> Table | None:
    """A paragraph is a table only if `row_line` would write it so, and so nothing typed is lost."""
    head, rows, start = [], [], span[0]
    for line in text[slice(*span)].split("\n"):
        bars = (start + bar.start() for bar in _BAR.finditer(line))
        cells = [(left + 2, max(right - 1, left + 2)) for left, right in pairwise(bars)]
        texts = [cell_text(text, each) for each in cells]
        if not cells or row_line(map(str.strip, texts)) != line:
            return None
        if rows and not head and set(texts) == {RULE}:
            head, rows = rows, []
        else:
            rows.append(cells)
        start += len(line) + 1
    return Table(span, head, rows) if rows else None
