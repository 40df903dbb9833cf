"""Opens xlsx and ods workbooks, and gives the cells of each visible tab as it shows them."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import cast

from lxml import etree
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ....sources.errors import BadInput, LimitExceeded, Message, Skipped
from ....sources.limits import refuse_over
from .cell_formats import OdsFormats, XlsxFormats, column_number

MAX_CELLS = 30_000_000

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')
_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, etree.XMLSyntaxError),
    *(EOFError, KeyError, RuntimeError, ValueError),
)


def visible_tabs(data: bytes, name: str, limit: int) -> Iterator[tuple[str, list[list[object]]]]:
    """Each tab's name for messages, and its rows. `limit` is on the unpacked bytes."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        _check_workbook(archive, name, limit)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        formats = OdsFormats(archive) if _is_ods(archive) else XlsxFormats(archive)
        tabs = [
            tab.name
            for tab in workbook.sheets_metadata
            if tab.typ == SheetTypeEnum.WorkSheet and tab.visible == SheetVisibleEnum.Visible
        ]
        for tab in tabs:
            cells = workbook.get_sheet_by_name(tab).to_python(skip_empty_area=False)
            rows = cast("list[list[object]]", cells)
            formats.apply(tab, rows)
            yield Message("{0}, sheet {1}", name, tab) if len(tabs) > 1 else name, rows
    except _DAMAGE as error:
        raise BadInput(
            "{0} cannot be read as a workbook ({1}); save it again", name, error
        ) from None


def _is_ods(archive: zipfile.ZipFile) -> bool:
    return "mimetype" in archive.namelist() and b"spreadsheet" in archive.open("mimetype").read(100)


def _check_workbook(archive: zipfile.ZipFile, name: str, limit: int) -> None:
    names = archive.namelist()
    if not _is_ods(archive) and not any(member.startswith("xl/workbook.") for member in names):
        raise Skipped("{0} is a zip that holds no workbook", name)
    unpacked = sum(member.file_size for member in archive.infolist())
    refuse_over(unpacked, limit, name, Message("an unpacked workbook"))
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
