"""Writes the table of proposals, and reads a table of placements as people save it."""

import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import msgspec

from ....mappings.model.facts import printable
from ....mappings.readers.common.sheets import HEADER_ROWS, Row, Sheet, header_key, parse_sheets
from ....mappings.values.spreadsheet import as_typed, csv_lines, kept_as_text, write_workbook
from ....mappings.values.text import tidy
from ....sources.errors import BadInput, LimitExceeded, Message, Skipped, joined
from ....sources.limits import MEBIBYTE, read_bytes
from ...results.placing import Proposal, Suggestion
from ...results.things import UnitSummary

MAX_TABLE_BYTES = 64 * MEBIBYTE
#: How many rows may name a unit.
MAX_PLACEMENTS = 50_000
#: The name comes first, so that a program which stumbles on the byte-order mark loses only that.
COLUMNS = (
    *("name", "package", "unit", "files"),
    *(f"{name}{rank}" for rank in ("", "_2", "_3") for name in ("suggestion", "title", "evidence")),
)

# The headings of each column, as `header_key` gives them. Of several, the earliest line's counts.
_PACKAGE = (
    "fileuuid uuiddoarquivo uuidarquivo uuiddoficheiro",
    "packageuuid aipuuid uuidaip uuiddoaip uuiddopacote uuidpacote",
    "package packages pacote pacotes packageorfile pacoteouarquivo",
    "uuid aip",
    "file filename arquivo ficheiro nomedoarquivo nomedoficheiro",
    "packagename aipname nomedopacote nomedopacoteaip",
)
_UNIT = (
    "unit units unidade unidades unitofdescription unidadededescricao",
    "destination destino",
    "referencecode codigodereferencia",
)


class Wish(NamedTuple):
    """One row, as typed."""

    row: int
    thing: str
    unit: str


@dataclass(frozen=True)
class Table:
    """The rows that name a unit. `name` is the file's, and "" if they come from none."""

    wishes: list[Wish]
    name: str = ""
    skipped: int = 0
    #: The numbers of rows that could not be read, each with its message.
    faults: Sequence[tuple[int, str]] = ()
    warnings: Sequence[str] = ()

    @staticmethod
    def of(pairs: Iterable[tuple[str, str]]) -> "Table":
        return _table([Wish(number, *map(_typed, pair)) for number, pair in enumerate(pairs, 1)])

    @property
    def digest(self) -> str:
        pairs = sorted({each[1:] for each in self.wishes})
        return sha256(msgspec.msgpack.encode(pairs)).hexdigest()


def read_table(path: Path) -> Table:
    return parse_table(read_bytes(path, MAX_TABLE_BYTES, Message("a table")), path.name)


def parse_table(data: bytes, name: str) -> Table:
    name = printable(name)
    try:
        sheets = parse_sheets(data, name)
    except Skipped as error:
        raise BadInput(error) from None
    headed = [(sheet, header) for sheet in sheets if (header := _header(sheet))]
    if not headed:
        raise BadInput(
            "{0} has no row of headings with both `package` and `unit`; save it with those as"
            " CSV, .xlsx or .ods",
            name,
        )
    if headed[1:]:
        # One may be the copy from before the corrections.
        raise BadInput("several sheets of {0} have placements; keep only one of them", name)
    ((sheet, header),) = headed
    thing, unit = (_column(sheet, header, each) for each in (_PACKAGE, _UNIT))
    wishes, faults = [], []
    for row in sheet.rows:
        try:
            # One at a time, since a faulty row would end the reading.
            for each in replace(sheet, rows=[row]).rows_below(header):
                wishes.append(Wish(each.number, _typed(each.cell(thing)), _typed(each.cell(unit))))
        except BadInput as error:
            faults.append((row.number, Message(error)))
    return replace(_table(wishes), name=name, faults=faults, warnings=sheet.remarks)


def _table(wishes: list[Wish]) -> Table:
    filled = [each for each in wishes if each.unit]
    if len(filled) > MAX_PLACEMENTS:
        raise LimitExceeded(
            "at most {0} rows can be placed at once; split the table", f"{MAX_PLACEMENTS:,}"
        )
    return Table(filled, skipped=sum(bool(each.thing and not each.unit) for each in wishes))


def _typed(cell: str) -> str:
    return tidy(as_typed(printable(cell).strip()))


def _header(sheet: Sheet) -> Row | None:
    for row in sheet.rows[:HEADER_ROWS]:
        if _columns(row, _PACKAGE) and _columns(row, _UNIT):
            return row
    return None


def _columns(header: Row, headings: Sequence[str]) -> list[int]:
    keys = list(map(header_key, header.cells))
    found = ([n for n, key in enumerate(keys) if key in line.split()] for line in headings)
    return next(filter(None, found), [])


def _column(sheet: Sheet, header: Row, headings: Sequence[str]) -> int:
    first, *others = _columns(header, headings)
    if others:
        names = header.cells[first], header.cells[others[0]]
        raise sheet.fault(header, "the columns {0} and {1} mean the same; rename one", *names)
    return first


def rows_of(
    proposals: Iterable[Proposal], worded: Callable[[str], str] = str
) -> list[list[object]]:
    """The cells under `COLUMNS`. `worded` may translate the evidence."""
    rows: list[list[object]] = []
    for each in proposals:
        name = each.name if each.uuid == each.package else f"{each.package_name}/{each.name}"
        cells = [cell for suggestion in each.suggestions for cell in _cells(suggestion, worded)]
        row = [name, each.uuid, each.unit, each.files, *cells]
        rows.append(row + [""] * (len(COLUMNS) - len(row)))
    return rows


def _cells(suggestion: Suggestion, worded: Callable[[str], str]) -> tuple[str, str, str]:
    unit = suggestion.summary
    above = (title_of(each) for each in suggestion.ancestors if each.level != "repository")
    title = " › ".join(filter(None, (*above, label_of(unit))))
    return unit.unit, title, worded(joined("; ", suggestion.evidence))


def label_of(unit: UnitSummary) -> str:
    """A unit's title, with the date and identifier that tell it from its namesakes."""
    title = title_of(unit)
    details = [each for each in (unit.date, unit.identifier) if each not in ("", title)]
    return f"{title} ({'; '.join(details)})" if details else title


def title_of(unit: UnitSummary) -> str:
    return unit.title or unit.date or unit.identifier


def as_csv(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> bytes:
    """With the byte-order mark that Excel needs for accents."""
    lines = csv_lines(headings, (list(map(kept_as_text, row)) for row in rows))
    return "".join(lines).encode("utf-8-sig", "replace")


def as_workbook(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> bytes:
    write_workbook(buffer := io.BytesIO(), headings, rows, is_form=True)
    return buffer.getvalue()
