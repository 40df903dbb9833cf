"""Reads the sheets that have a row for each file: a transfer's, and an archive's own."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, timedelta

from msgspec import Struct
from msgspec.structs import replace

from ....sources.errors import BadInput, Message, Skipped, joined
from ...model.records import Right, Value
from ...model.rights import HIDDEN_ROW_NOTE, embargoes
from ...values.dates import read_term
from ...values.text import fold, tidy
from ..atom.columns import heads_status
from ..common.sheets import HEADER_ROWS, Row, Sheet, header_key, parse_sheets
from ..common.terms import is_draft
from ..tables.arrangement import heads_titles, usual_field
from ..tables.closing_columns import closing_answers, is_marked_closed
from ..tables.file_columns import FILE, FOLDER, file_column
from .metadata_csv import PATH_HEADERS, element_of, json_sheet

_DUBLIN_CORE = re.compile(r"dc(?:terms)?\s*[.:_ -]\s*(?=\w)", re.IGNORECASE)
_MOST_NAMED = 5
_SERIAL = re.compile(r"([1-9][0-9]{4})(?:[.,]0+|[.,][0-9]{3,})?")
_EPOCHS = (date(1899, 12, 30), date(1904, 1, 1))
_HIDDEN = Right("Status", "Publish", "Disallow", note=str(HIDDEN_ROW_NOTE))

#: Gives the field that an archive's own `column:…` usually means, or "".
Usual = Callable[[str], str]


class FileRow(Struct, frozen=True, omit_defaults=True):
    """What one row says of the file or folder that it names."""

    folder: str = ""
    file: str = ""
    values: tuple[Value, ...] = ()
    rights: tuple[Right, ...] = ()
    ref_ids: tuple[str, ...] = ()


class FileSheet(Struct, frozen=True, omit_defaults=True):
    """All that was read from one sheet."""

    rows: tuple[FileRow, ...] = ()
    warnings: tuple[Message, ...] = ()
    #: Why it did not read. The rows are then those of the last time that it did.
    fault: Message = Message()


def heads_file_rows(row: Row) -> bool:
    """Whether a row is the header of a sheet with a row for each file."""
    if not any(map(file_column, row.cells)):
        return False
    return is_archivematicas(row) or heads_titles(row) or any(map(heads_status, row.cells))


def is_archivematicas(row: Row) -> bool:
    """Whether a row is the header of a `metadata.csv` or a `rights.csv`."""
    keys = {header_key(cell) for cell in row.cells}
    has_terms = any(map(dublin_core_field, row.cells)) or not keys.isdisjoint(("c1", "c2"))
    return _are_of_rights(keys) or (has_terms and not keys.isdisjoint(PATH_HEADERS))


def dublin_core_field(heading: str) -> str:
    """The field for `dc.title`, however it is spelled; "" for a heading of any other kind."""
    term = _DUBLIN_CORE.match(heading)
    return f"dc:{element_of(f'dc.{heading[term.end() :]}')[0]}" if term else ""


def read_file_sheet(
    data: bytes, name: str, encoding: str = "", usual: Usual = lambda _: ""
) -> FileSheet:
    try:
        is_json = name.lower().endswith(".json")
        sheets = [json_sheet(data, name)] if is_json else parse_sheets(data, name, encoding)
    except Skipped as error:
        raise BadInput(error) from None
    remarks = tuple(remark for sheet in sheets for remark in sheet.remarks)
    if name.lower() == "archivesspaceids.csv":
        listed = (row for row in sheets[0].rows if row.cell(1))
        return FileSheet(tuple(FileRow("", e.cell(0), ref_ids=(e.cell(1),)) for e in listed))
    headed = [(sheet.counting_filters(), header) for sheet in sheets if (header := _header(sheet))]
    if not headed:
        raise BadInput("{0} has no column of file names; head it filename or File", name)
    remarks += tuple(each for sheet, header in headed for each in sheet.hiding_remarks(header))
    doubts: list[Message] = []
    rows = tuple(row for sheet, header in headed for row in _rows(sheet, header, usual, doubts))
    more = len(doubts) - _MOST_NAMED
    doubts[_MOST_NAMED:] = [Message("and {0} more", more)] if more > 0 else []
    return FileSheet(rows, (*remarks, *doubts))


def names_in(cell: str) -> list[str]:
    """The names in a cell that lists several."""
    return [name.strip() for name in re.split(r"[|;\n]|, ", cell) if name.strip()]


def not_found(unknown: Sequence[str], unclear: Sequence[str]) -> Message:
    """Warns of the names in a sheet that mean no file, and of those that may mean several."""
    return joined(
        "; ",
        (
            Message("no file or folder is named {0}", some_of(unknown)) if unknown else "",
            Message("several files or folders are named {0}; give the path", some_of(unclear))
            if unclear
            else "",
        ),
    )


def some_of(names: Sequence[str]) -> Message:
    """The first few of some names, and how many more there are."""
    names = list(dict.fromkeys(names))
    shown, more = ", ".join(each[:200] for each in names[:_MOST_NAMED]), len(names) - _MOST_NAMED
    return joined(" ", (shown, Message("and {0} more", more) if more > 0 else ""))


def _header(sheet: Sheet) -> Row | None:
    rows = sheet.rows[:HEADER_ROWS]
    bare = (row for row in rows if header_key(row.cell(0)) in PATH_HEADERS)
    return next(filter(heads_file_rows, rows), None) or next(bare, None)


def _rows(sheet: Sheet, header: Row, usual: Usual, doubts: list[Message]) -> Iterator[FileRow]:
    keys, kinds = list(map(header_key, header.cells)), list(map(file_column, header.cells))
    is_own = set(keys).isdisjoint(PATH_HEADERS) or not is_archivematicas(header)
    file, folder = (kinds.index(kind) if kind in kinds else None for kind in (FILE, FOLDER))
    if not is_own:
        file, folder = next(keys.index(key) for key in PATH_HEADERS if key in keys), None
    statuses = [at for at, cell in enumerate(header.cells) if heads_status(cell)]
    fields = {
        at: _field(cell or f"column {at + 1}", usual if is_own else None)
        for at, cell in enumerate(header.cells)
        if at not in (file, folder, *statuses)
    }
    is_rights, answers = _are_of_rights(set(keys)), closing_answers(header)
    for row in sheet.rows_below(header):
        if is_rights:
            right, doubt = _with_term_read(_right(zip(keys, row.cells, strict=False)))
            doubts += [sheet.remark(row, doubt)] if doubt else []
            yield FileRow("", row.cell(file), rights=(right,))
        elif not row.sums_up():
            values = tuple(
                Value(field, row.cell(at), closed=at in row.hidden_columns)
                for at, field in fields.items()
                if row.cell(at)
            )
            rights = tuple(_status(row.cell(at)) for at in statuses if row.cell(at))
            rights += (_status("Draft"),) if is_marked_closed(row, answers) else ()
            rights += (_HIDDEN,) if row.is_hidden else ()
            yield FileRow(row.cell(folder), row.cell(file), values, rights)


def _field(heading: str, usual: Usual | None) -> str:
    if field := dublin_core_field(heading):
        return field
    if usual is None:
        return f"column:{element_of(heading)[0] or tidy(heading)}"
    column = f"column:{tidy(heading)}"
    return usual_field(heading) or usual(column) or column


def _are_of_rights(keys: set[str]) -> bool:
    return "file" in keys and not keys.isdisjoint(("basis", "grantrestriction"))


def _right(cells: Iterable[tuple[str, str]]) -> Right:
    """A row of a `rights.csv`. The grant's own days come before those of its basis."""
    row = dict(cells)
    prefix = "grant" if row.get("grantstartdate") or row.get("grantenddate") else ""
    return Right(
        *(row.get(key, "") for key in ("basis", "grantact", "grantrestriction")),
        start=row.get(f"{prefix}startdate", ""),
        end=row.get(f"{prefix}enddate", ""),
        note=row.get("grantnote") or row.get("note", ""),
    )


def _with_term_read(typed: Right) -> tuple[Right, Message]:
    """A right whose serial dates are days, and what staff should know of its term.

    Spreadsheets count days from 1900 or from 1904, and a CSV does not say which. So the term is the
    widest that it could be.
    """
    start, end = (_serial_days(each) for each in (typed.start, typed.end))
    right = replace(
        typed, start=start[0] if start else typed.start, end=end[1] if end else typed.end
    )
    if not embargoes([right], ()):
        return right, Message()
    if end:
        return right, Message(
            "{0} is a spreadsheet's number for {1} or for {2}, and the later counts; write the day"
            " as YYYY-MM-DD",
            *(typed.end, *end),
        )
    if fold(right.end) in ("", "open") or read_term(right.end).last:
        return right, Message()
    return right, Message("its end, {0}, cannot be read, so it never ends", right.end[:200])


def _serial_days(text: str) -> list[str]:
    serial = _SERIAL.fullmatch(text.strip())
    return [str(epoch + timedelta(int(serial[1]))) for epoch in _EPOCHS] if serial else []


def _status(status: str) -> Right:
    return Right("Status", "Publish", "Disallow" if is_draft(status) else "Allow", note=status)
