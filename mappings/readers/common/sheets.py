"""Reads CSV, TSV and workbooks as numbered rows of text, however they were saved."""

import csv
import datetime
import io
import re
import unicodedata
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, cast

from lxml import etree
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ....sources.containers.places import AnyPath
from ....sources.decoding import decode
from ....sources.errors import BadInput, LimitExceeded, Message, Skipped
from ....sources.limits import MEBIBYTE, read_bytes, refuse_over
from ...values.text import fold
from .cell_formats import OdsFormats, XlsxFormats, column_number
from .hidden_cells import OdsHiding, XlsxHiding
from .xlsx_parts import WORKBOOK

MAX_SHEET_BYTES = 256 * MEBIBYTE
MAX_ROWS = 1_000_000
#: How far down a header is looked for, below titles and notes.
HEADER_ROWS = 30
TOTAL_LEFT_OUT = Message("left out, because it is a row of totals")
ZIP_SIGNATURE = b"PK\x03\x04"

# In order of preference: prose holds commas more often than semicolons or tabs.
_DELIMITERS = "\t;,|"
_SAMPLE_LINES = 200
_MOST_NAMED = 10
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\u200b\ufeff]")
_TOTAL = re.compile(
    r"\W*(grand |sub ?-?)?(tota(l|ls|is|le|les|li|ux|al)|som(a|me|ma)|sum(a|me)?|(ins)?gesamt\w*)"
    r"( ?[:=(].*| (geral|general|gerais|final|de|d[oa]s?|of|des|di|\d+)\b.*| \w+s)?\W*"
)
#: `Total of births.pdf` is the name of a file.
_FILE_ENDING = re.compile(r"\.[A-Za-z]\w{1,3}$")
_FIGURE = re.compile(r"(?:R?[$€£] ?)?[-–\d][\d.,% ]*(?: ?[^\W\d]+\.?){0,2}")
_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")

MAX_CELLS = 30_000_000

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')
_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, etree.XMLSyntaxError),
    *(EOFError, KeyError, RuntimeError, ValueError),
)


class Row(NamedTuple):
    """A row that holds something, numbered as a spreadsheet shows it."""

    number: int
    #: Trimmed and composed, without the empty cells at the end.
    cells: tuple[str, ...]
    #: Whether somebody hid it, which a filter does not count as.
    is_hidden: bool = False
    hidden_columns: frozenset[int] = frozenset()
    is_filtered: bool = False

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    def sums_up(self) -> bool:
        """Whether it is a row of totals: a word such as Total, and nothing else but figures."""
        words = [cell for cell in self.cells if cell and not _FIGURE.fullmatch(cell)]
        is_total = 0 < len(words) < 3 and all(_TOTAL.fullmatch(fold(cell)) for cell in words)
        return is_total and not any(map(_FILE_ENDING.search, words))


@dataclass(frozen=True)
class Sheet:
    """The filled rows of a text file or of one tab, and how they were saved."""

    #: For messages: the file's name, with the tab's if the workbook has several.
    name: str
    rows: list[Row]
    #: `utf-8`, `cp1252`, `utf-16-le` and so on; empty for a workbook, as is the delimiter.
    encoding: str = ""
    delimiter: str = ""
    has_sep_line: bool = False
    #: By row, the first cell as typed, where tidying changed it.
    typed_first_cells: dict[int, str] = field(default_factory=dict)
    #: Warnings about the file as a whole.
    remarks: tuple[Message, ...] = ()

    def fault(self, row: Row, template: str, *values: object) -> BadInput:
        return BadInput(self.remark(row, template, *values))

    def rows_below(self, header: Row) -> Iterator[Row]:
        """The rows after a header, without ruled lines and the header's own repetitions."""
        for row in self.rows:
            is_ruled = all(_NOT_ALPHANUMERIC.fullmatch(cell) for cell in row.cells if cell)
            if row.number <= header.number or row.cells == header.cells or is_ruled:
                continue
            # An unquoted separator shifts the cells after it into the wrong columns.
            if self.delimiter and len(row.cells) > len(header.cells):
                raise self.fault(
                    row,
                    "it has {0} cells and the header {1}; name the column, or put quotation "
                    "marks round text that holds the separator",
                    *(len(row.cells), len(header.cells)),
                )
            yield row

    def remark(self, row: Row, template: str, *values: object) -> Message:
        return Message("{0}, row {1}: {2}", self.name, row.number, Message(template, *values))

    def counting_filters(self) -> "Sheet":
        """The sheet with all that a filter hides counted as hidden by hand.

        A filter can cover a row that was hidden before. Only of units is that remembered.
        """
        rows = [
            row._replace(is_hidden=True, is_filtered=False) if row.is_filtered else row
            for row in self.rows
        ]
        return replace(self, rows=rows)

    def hiding_remarks(self, header: Row | None = None) -> Iterator[Message]:
        """Tells staff what becomes of the rows and columns that are out of view."""
        rows = [row for row in self.rows if header is None or row.number > header.number]
        if hidden := [str(row.number) for row in rows if row.is_hidden]:
            yield Message(
                "{0}: hidden rows are closed ({1}); unhide them, or open them with"
                " `restrict --lift`",
                *(self.name, _some(hidden)),
            )
        filled = {at for row in rows for at in row.hidden_columns if row.cell(at)}
        if names := [(header and header.cell(at)) or str(at + 1) for at in sorted(filled)]:
            yield Message(
                "{0}: what hidden columns say is for staff ({1})", self.name, _some(names)
            )
        if filtered := sum(row.is_filtered for row in rows):
            yield Message(
                "{0}: a filter closes nothing, and the rows that it hides were read like the"
                " others ({1})",
                *(self.name, filtered),
            )


def _some(names: Sequence[str]) -> str:
    shown = ", ".join(each[:40] for each in names[:_MOST_NAMED])
    return f"{shown}…" if names[_MOST_NAMED:] else shown


def header_key(header: str) -> str:
    """A header without the case, accents, spaces and punctuation that people vary."""
    return _NOT_ALPHANUMERIC.sub("", fold(header))


def sheet_bytes(path: AnyPath) -> bytes:
    return read_bytes(path, MAX_SHEET_BYTES, Message("a table"))


def read_sheets(path: AnyPath, encoding: str = "") -> list[Sheet]:
    return parse_sheets(sheet_bytes(path), path.name, encoding)


def parse_sheets(data: bytes, name: str, encoding: str = "") -> list[Sheet]:
    """The one sheet of a text file, or the visible sheets of a workbook."""
    refuse_over(len(data), MAX_SHEET_BYTES, name, Message("a table"))
    if data.startswith(ZIP_SIGNATURE):
        return _workbook(data, name)
    return [_delimited(data, name, encoding)]


def _delimited(data: bytes, name: str, encoding: str) -> Sheet:
    text, encoding, remarks = decode(data, name, encoding)
    text = re.sub(r"\r\r?\n|\r", "\n", text)
    stated = _SEP_LINE.match(text)
    lines = io.StringIO(text[stated.end() :] if stated else text).readlines()
    csv.field_size_limit(MAX_SHEET_BYTES)
    delimiter = stated[1] if stated else max(_DELIMITERS, key=lambda mark: _fit(lines, mark))
    typed: dict[int, str] = {}
    rows = _rows(_records(lines, delimiter, name), name, typed)
    return Sheet(name, rows, encoding, delimiter, bool(stated), typed, remarks)


def _fit(lines: list[str], delimiter: str) -> float:
    """Scores a delimiter by how many of the first rows it splits, and how evenly."""
    records = csv.reader(lines[:_SAMPLE_LINES], delimiter=delimiter)
    widths = [len(record) for record in records if "".join(record).strip()]
    split = Counter(width for width in widths if width > 1)
    if not split:
        return 0.5 if delimiter == "," else 0
    return (split.total() + max(split.values())) / len(widths)


def _records(lines: list[str], delimiter: str, name: str) -> Iterator[list[str]]:
    # Without strictness, a quote left open would silently swallow the rows after it.
    reader = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True)
    while (start := reader.line_num) < len(lines):
        try:
            record = next(reader)
        except csv.Error:
            if reader.line_num > start + 1 or lines[start].count('"') % 2:
                raise BadInput(
                    "{0}, line {1}: a quotation mark opens a cell and is not closed; close it, "
                    'and write "" for a quotation mark inside a cell',
                    *(name, start + 1),
                ) from None
            record = next(csv.reader([lines[start]], delimiter=delimiter, skipinitialspace=True))
        if record and lines[start].startswith(" "):
            record[0] = f" {record[0]}"
        yield record


def _rows(records: Iterable[Sequence[object]], name: str, typed: dict[int, str]) -> list[Row]:
    rows = []
    for number, record in enumerate(records, 1):
        cells = [_cell_text(cell) if cell != "" else "" for cell in record]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, tuple(cells)))
            if cells[0] and isinstance(first := record[0], str) and first != cells[0]:
                typed[number] = _INVISIBLE.sub("", first)
        if len(rows) > MAX_ROWS:
            raise LimitExceeded(
                "{0} is over the limit of {1} rows; split it", name, f"{MAX_ROWS:,}"
            )
    return rows


def _cell_text(cell: object) -> str:
    match cell:
        case str():
            text = _INVISIBLE.sub("", cell.replace("\r\n", "\n").replace("\r", "\n"))
            return unicodedata.normalize("NFC", text).strip()
        case float():
            return f"{cell:.15g}"
        case datetime.datetime():
            return cell.isoformat(timespec="seconds").removesuffix("T00:00:00")
        case _:
            return str(cell)


def _workbook(data: bytes, name: str) -> list[Sheet]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        _check_workbook(archive, name)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        tabs = [tab for tab in workbook.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
        visible = [tab.name for tab in tabs if tab.visible == SheetVisibleEnum.Visible]
        sheets = list(_tabs(archive, workbook, visible, name))
    except _DAMAGE as error:
        raise BadInput(
            "{0} cannot be read as a workbook ({1}); save it again", name, error
        ) from None
    hidden = [tab.name for tab in tabs if tab.visible != SheetVisibleEnum.Visible]
    remark = Message("{0}: hidden sheets were left out ({1})", name, _some(hidden))
    first = next((sheet for sheet in sheets if sheet.rows), None)
    return [replace(e, remarks=(remark,)) if hidden and e is first else e for e in sheets]


def _tabs(
    archive: zipfile.ZipFile, workbook: CalamineWorkbook, tabs: list[str], file_name: str
) -> Iterator[Sheet]:
    formats = OdsFormats(archive) if _is_ods(archive) else XlsxFormats(archive)
    hiding = OdsHiding(archive) if _is_ods(archive) else XlsxHiding(archive)
    for tab in tabs:
        name = Message("{0}, sheet {1}", file_name, tab) if len(tabs) > 1 else file_name
        cells = workbook.get_sheet_by_name(tab).to_python(skip_empty_area=False)
        records = cast("list[list[object]]", cells)
        formats.apply(tab, records)
        rows = _rows(records, name, {})
        hidden = hiding.in_tab(tab, {row.number: row.cells for row in rows})
        width = max((len(row.cells) for row in rows), default=0)
        columns = frozenset(at for at in hidden.columns if at < width)
        rows = [
            Row(number, cells, number in hidden.rows, columns, number in hidden.filtered_rows)
            for number, cells, *_ in rows
        ]
        yield Sheet(name, rows)


def _is_ods(archive: zipfile.ZipFile) -> bool:
    return "mimetype" in archive.namelist() and b"spreadsheet" in archive.open("mimetype").read(100)


def _check_workbook(archive: zipfile.ZipFile, name: str) -> None:
    names = archive.namelist()
    if "xl/workbook.bin" in names:
        # Nothing here can tell which of its rows and columns are hidden.
        raise Skipped("{0} is a binary workbook; save it as xlsx", name)
    if not _is_ods(archive) and WORKBOOK not in names:
        raise Skipped("{0} is a zip that holds no workbook", name)
    unpacked = sum(member.file_size for member in archive.infolist())
    refuse_over(unpacked, MAX_SHEET_BYTES, name, Message("an unpacked workbook"))
    for member in names:
        if member.startswith("xl/worksheets/"):
            _check_area(archive.read(member), name)


def _check_area(worksheet: bytes, name: str) -> None:
    """Refuses a sheet whose rectangle of cells is too large: one stray cell could fill memory."""
    height, widest = 0, b""
    for letters, number in map(re.Match.groups, _FILLED_CELL.finditer(worksheet)):
        height = max(height, int(number))
        widest = max(widest, letters.rjust(3))
    last_column = widest.decode().strip()
    if height * column_number(last_column) > MAX_CELLS:
        raise LimitExceeded(
            "{0} reaches row {1} and column {2}, over the limit of {3} cells; delete stray cells "
            "or split it",
            *(name, height, last_column, f"{MAX_CELLS:,}"),
        )
