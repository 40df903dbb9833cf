"""Puts each entry of an EAD table in its column, whichever entries are left out or spanned."""

from lxml import etree

from ..common.xml import local_name

#: In a cell that the entry above it reaches down into.
_AS_ABOVE = "↑"
#: Columns are filled out only this far, or a few bytes could ask for millions of cells.
_MOST_COLUMNS = 64


class Grid:
    """The columns of one `tgroup`, whose rows are to be given in order."""

    def __init__(self, group: etree.Element) -> None:
        self.width = min(_number(group.get("cols")), _MOST_COLUMNS)
        self._columns: dict[str, int] = {}
        #: By column, how many more rows an entry above takes.
        self._taken: dict[int, int] = {}
        number = 0
        for spec in group.iterchildren("{*}colspec"):
            number = _number(spec.get("colnum")) or number + 1
            self._columns[spec.get("colname", "")] = number

    def cells(self, row: etree.Element, texts: list[str]) -> list[str]:
        """A row's cells, given the text of each of its entries. It has none if all are empty."""
        above, cells = self._taken, list[str]()
        self._taken = {column: rows - 1 for column, rows in above.items() if rows > 1}

        def fill(columns: int) -> None:
            while len(cells) < columns or len(cells) in above:
                cells.append(_AS_ABOVE if len(cells) in above else "")

        for entry, text in zip(row, texts, strict=True):
            fill(self._column(entry.get("namest") or entry.get("colname")) - 1)
            if (rows := _number(entry.get("morerows"))) and len(cells) < _MOST_COLUMNS:
                self._taken[len(cells)] = rows
            cells.append(text)
            fill(self._column(entry.get("nameend")))
        fill(self.width)
        self.width = max(self.width, min(len(cells), _MOST_COLUMNS))
        return cells if any(texts) else []

    def _column(self, name: str | None) -> int:
        """A column's number from 1, or 0. Many files name columns by number, and declare none."""
        return min(self._columns.get(name) or _number(name), _MOST_COLUMNS) if name else 0


def is_plain_row(element: etree.Element) -> bool:
    """Whether an element is a row that holds entries and nothing else."""
    return (
        local_name(element) == "row"
        and not (element.text or "").strip()
        and all(local_name(each) == "entry" and not (each.tail or "").strip() for each in element)
    )


def _number(text: str | None) -> int:
    text = (text or "").strip()
    return int(text) if text.isdecimal() and len(text) < 10 else 0
