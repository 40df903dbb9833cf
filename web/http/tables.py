"""Sends a whole listing as CSV for programs, or as a workbook in the reader's language."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import islice
from tempfile import TemporaryFile

from flask import Response, abort, request
from flask_babel import gettext, pgettext

from ...mappings.values.spreadsheet import Notes, write_workbook
from ...sources.streams import blocks_of
from .context import language
from .responses import csv_download, streamed
from .wording import level_name, number, side_name

#: A workbook cannot be sent until it is complete, so a longer listing comes only as CSV.
MAX_WORKBOOK_ROWS = 50_000

WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
#: The columns that hold the catalogue's own keys, and what turns those into words.
_KEYS: dict[str, Callable[[str], str]] = {"level": level_name, "side": side_name}

Rows = Iterable[Sequence[object]]


def wants_table() -> bool:
    return wants_workbook() or request.args.get("format") == "csv"


def wants_workbook() -> bool:
    return request.values.get("format") == "xlsx"


def table_download(stem: str, columns: Sequence[str], rows: Rows) -> Response:
    """Sends rows as CSV or a workbook, as asked. `stem` is the file's name without its ending."""
    if not wants_workbook():
        return csv_download(f"{stem}.csv", columns, rows)
    worded = ([_in_words(*cell) for cell in zip(columns, row, strict=True)] for row in rows)
    return workbook_download(stem, [column_heading(name) for name in columns], worded)


def workbook_download(stem: str, headings: Sequence[str], rows: Rows, about: Rows = ()) -> Response:
    """`about` has the rows of a second sheet, which says where the first comes from."""
    return streamed(_workbook_blocks(headings, rows, about), WORKBOOK, name=f"{stem}.xlsx")


def check_fits_workbook(rows: int) -> None:
    if rows > MAX_WORKBOOK_ROWS:
        message = gettext(
            "A workbook holds at most %(count)s rows. Narrow the list, or download it as CSV.",
            count=number(MAX_WORKBOOK_ROWS),
        )
        abort(413, message)


def column_heading(name: str) -> str:
    """What people call a listing's column or a query's variable. An unknown one keeps its name."""
    return _headings(language()).get(name, name)


def _in_words(column: str, value: object) -> object:
    return _KEYS[column](str(value)) if value and column in _KEYS else value


def _workbook_blocks(headings: Sequence[str], rows: Rows, about: Rows) -> Iterator[bytes]:
    """Yields a workbook's bytes, doing all the work before the first block, within the request."""
    taken = list(islice(rows, MAX_WORKBOOK_ROWS + 1))
    check_fits_workbook(len(taken))
    with TemporaryFile() as file:
        write_workbook(file, headings, taken, notes=Notes(pgettext("sheet", "About"), list(about)))
        del taken
        file.seek(0)
        yield from blocks_of(file)


@cache
def _headings(_language: str) -> dict[str, str]:
    return {
        "title": pgettext("column", "Title"),
        "identifier": pgettext("column", "Reference code"),
        "code": pgettext("column", "Code"),
        "level": pgettext("column", "Level"),
        "dates": pgettext("column", "Dates"),
        "call_number": pgettext("column", "Call number"),
        "containers": pgettext("column", "Box and folder"),
        "citation": pgettext("column", "Citation"),
        "file_name": pgettext("column", "Digital file"),
        "date": pgettext("column", "Date"),
        "first": pgettext("column", "Earliest date"),
        "earliest": pgettext("column", "Earliest date"),
        "from": pgettext("column", "Earliest date"),
        "last": pgettext("column", "Latest date"),
        "latest": pgettext("column", "Latest date"),
        "until": pgettext("column", "Latest date"),
        "year": pgettext("column", "Year"),
        "time": pgettext("column", "Time"),
        "unit": pgettext("column", "Unit"),
        "units": pgettext("column", "Units"),
        "fonds": pgettext("column", "Fonds"),
        "series": pgettext("column", "Series"),
        "dossier": pgettext("column", "File"),
        "record": pgettext("column", "Record"),
        "set": pgettext("column", "Fonds"),
        "part": pgettext("column", "Part"),
        "member": pgettext("column", "Part"),
        "parent": pgettext("column", "Part of"),
        "body": pgettext("column", "Holder"),
        "holder": pgettext("column", "Holder"),
        "file": pgettext("column", "Digital file"),
        "file_uuid": pgettext("column", "Digital file UUID"),
        "files": pgettext("column", "Digital files"),
        "originals": pgettext("column", "Digital files"),
        "package": pgettext("column", "Package"),
        "package_name": pgettext("column", "Package"),
        "package_uuid": pgettext("column", "AIP UUID"),
        "aip": pgettext("column", "AIP UUID"),
        "packages": pgettext("column", "Packages"),
        "object": pgettext("column", "Object"),
        "side": pgettext("column", "Side"),
        "size": pgettext("column", "Size in bytes"),
        "bytes": pgettext("column", "Size in bytes"),
        "checksum": pgettext("column", "Checksum"),
        "format": pgettext("column", "Format"),
        "address": pgettext("column", "Address"),
        "name": pgettext("column", "Name"),
        "label": pgettext("column", "Name"),
        "person": pgettext("column", "Person"),
        "born": pgettext("column", "Born"),
        "one": pgettext("column", "Person"),
        "other": pgettext("column", "With"),
        "companion": pgettext("column", "With"),
        "together": pgettext("column", "Times together"),
        "creator": pgettext("column", "Creator"),
        "subject": pgettext("column", "Subject"),
        "place": pgettext("column", "Place"),
        "roles": pgettext("column", "Roles"),
        "relation": pgettext("column", "Relation"),
        "thing": pgettext("column", "Found"),
        "score": pgettext("column", "Relevance"),
        "property": pgettext("column", "Property"),
        "value": pgettext("column", "Value"),
        "kind": pgettext("column", "Kind"),
        "severity": pgettext("column", "Severity"),
        "row": pgettext("column", "Row"),
        "column": pgettext("column", "Column"),
        "message": pgettext("column", "Message"),
    }
