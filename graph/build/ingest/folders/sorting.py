"""Tells the descriptions and packages in a plain folder from the files deposited there."""

import re
from collections.abc import Collection
from contextlib import suppress
from itertools import islice
from pathlib import Path

from msgspec.structs import replace
from python_calamine import CalamineError, CalamineWorkbook

from .....mappings.readers.atom.columns import heads_status
from .....mappings.readers.common.sheets import (
    HEADER_ROWS,
    ZIP_SIGNATURE,
    Row,
    parse_sheets,
    read_sheets,
    sheet_bytes,
)
from .....mappings.readers.descriptions import is_atom_header
from .....mappings.readers.files.inventory import inventory_layout
from .....mappings.readers.files.sheets import (
    FileSheet,
    heads_file_rows,
    is_archivematicas,
    read_file_sheet,
)
from .....mappings.readers.files.transfers import OBJECTS, SHEET_NAME, top_of
from .....mappings.readers.recognise import names_a_package
from .....mappings.readers.tables.arrangement import table_layout, usual_field
from .....mappings.rules.mapping import Mapping
from .....mappings.values.paths import parent_of
from .....sources.containers.interface import ARCHIVE_SUFFIX
from .....sources.containers.opening import open_container
from .....sources.decoding import opening_text
from .....sources.errors import BadInput, FondsgraphError, LimitExceeded, Message
from ....store.register import DESCRIPTION, FILE, OWN_TREE, PACKAGE, SHEET

_TABLE = re.compile(r"\.(csv|tsv|tab|xlsx?|ods)$|(^|/)metadata/metadata\.json$", re.IGNORECASE)
_AT_THE_TOP = re.compile(r"[^/]+\.(xml|txt)", re.IGNORECASE)
_WORKBOOK = (".xlsx", ".xls", ".ods")
_DESCRIBING_XML = re.compile(rb"<(?:[\w.-]+:)?(?:ead|eadgrp|archdesc|eac-cpf|eac)[\s>]")
_HEAD_BYTES = 1 << 16
_ROWS_LOOKED_AT = 200
_NAME_IT = Message(
    "it describes its files, but places none; to publish each row as a unit, with its files, give"
    " this sheet to `ingest` by its own name"
)


def may_be_a_source(path: str) -> bool:
    """Whether, by its name and place, a file may be a description or a package."""
    return bool(may_describe(path) or ARCHIVE_SUFFIX.search(path))


def may_describe(path: str) -> bool:
    return bool(_TABLE.search(path) or _AT_THE_TOP.fullmatch(path))


class Sorter:
    """Sorts the files of the folder `top`.

    What lies at the top is the archive's own. Further down lies what donors left, so there only a
    transfer's sheets count, and tables with the archive's reference codes. `named` are the
    locations that staff gave to `ingest`.
    """

    def __init__(self, top: str, mapping: Mapping, named: Collection[str]) -> None:
        self._named = named
        self._top = top
        self._mapping = mapping

    def sort(self, path: str, encoding: str, was: str) -> tuple[str, FileSheet]:
        """A file's kind, and for a sheet its rows. What `was` a source stays one."""
        file = Path(self._top, path)
        if ARCHIVE_SUFFIX.search(path):
            return PACKAGE if was or _holds_a_package(file) else FILE, FileSheet()
        if _TABLE.search(path):
            return self._sort_table(path, encoding, was)
        if not (was or _AT_THE_TOP.fullmatch(path)):
            return FILE, FileSheet()
        head = _head(file).replace(b"\0", b"")
        if path.lower().endswith(".txt") and b"\t" in head.partition(b"\n")[0]:
            rows = _opening_rows(file) or []
            was = was or (DESCRIPTION if _is_table(rows) and self._has_codes(rows) else "")
        is_markup = path.lower().endswith(".xml") and _DESCRIBING_XML.search(head)
        return DESCRIPTION if was or is_markup else FILE, FileSheet()

    def _sort_table(self, path: str, encoding: str, was: str) -> tuple[str, FileSheet]:
        file, is_top = Path(self._top, path), "/" not in path
        if self._is_a_transfers(path):
            return SHEET, self._read(file, encoding)
        rows = _opening_rows(file)
        if rows is None:
            return was or (DESCRIPTION if is_top else FILE), self._read(file, encoding, was)
        headers, has_codes = rows[:HEADER_ROWS], self._has_codes(rows)
        is_atom, is_table = any(map(is_atom_header, headers)), _is_table(rows)
        lists_files = any(map(heads_file_rows, headers)) and not is_atom
        if any(map(is_archivematicas, headers)):
            is_meant = is_top or has_codes or SHEET_NAME.fullmatch(file.name)
            return (SHEET, self._read(file, encoding)) if is_meant or was else (FILE, FileSheet())
        if not is_atom and self._states_own_tree(path, rows):
            return OWN_TREE, FileSheet()
        if lists_files and (is_top or has_codes or was):
            sheet = self._read(file, encoding)
            if not is_table or self._is_by_file(sheet):
                advice = () if has_codes or not inventory_layout(rows) else (_NAME_IT,)
                return SHEET, replace(sheet, warnings=(*sheet.warnings, *advice))
        has_status = any(heads_status(cell) for row in headers for cell in row.cells)
        is_own = is_top and (is_atom or has_codes or (is_table and (lists_files or has_status)))
        if was == SHEET and not (is_table or is_atom):
            return SHEET, self._read(file, encoding)
        return DESCRIPTION if was or is_own or (is_table and has_codes) else FILE, FileSheet()

    def _states_own_tree(self, path: str, rows: list[Row]) -> bool:
        """Whether a sheet's rows are units, though none has a code that the conventions read.

        They will be public, and a donor's list of files looks much the same. So staff must have
        named it, unless it lies at the top and has both codes and titles.
        """
        if not (layout := inventory_layout(rows)):
            return False
        below = rows[rows.index(layout.header) + 1 :]
        if self._has_codes(below):
            return False
        has_titles = usual_field(layout.header.cell(layout.title)) == "dc:title"
        is_plain = "/" not in path and has_titles and any(row.cell(layout.code) for row in below)
        return is_plain or f"{self._top}/{path}" in self._named

    def _is_a_transfers(self, path: str) -> bool:
        """Whether it lies where Archivematica would read it, and so must be readable."""
        if path.lower() == "rights.csv":
            return True
        top = top_of(path)
        is_placed = top != parent_of(path) and (not top or Path(self._top, top, OBJECTS).is_dir())
        return is_placed and SHEET_NAME.fullmatch(path.rpartition("/")[2]) is not None

    def _has_codes(self, rows: list[Row]) -> bool:
        return any(self._mapping.codes.read(cell) for row in rows for cell in row.cells)

    def _is_by_file(self, sheet: FileSheet) -> bool:
        """Whether a table's rows are of files, and not of units: its codes repeat, or are none."""
        typed = (v.text for row in sheet.rows for v in row.values if v.field == "dc:identifier")
        codes = [code.path for code in map(self._mapping.codes.read, typed) if code]
        all_named = all(row.file or row.folder for row in sheet.rows)
        return bool(sheet.rows) and all_named and (not codes or len(set(codes)) < len(codes))

    def _read(self, file: Path, encoding: str, kind: str = SHEET) -> FileSheet:
        if kind != SHEET:
            return FileSheet()
        profile, conventions = self._mapping.profile, self._mapping.conventions

        def usual(column: str) -> str:
            return "" if profile.maps(column) else conventions.table_field(column)

        try:
            return read_file_sheet(sheet_bytes(file), file.name, encoding, usual)
        except BadInput as error:
            return FileSheet(fault=Message(error))


def _is_table(rows: list[Row]) -> bool:
    return any(map(table_layout, rows[:HEADER_ROWS]))


def _head(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(_HEAD_BYTES)


def _opening_rows(file: Path) -> list[Row] | None:
    """The first rows of a table, as well as they can be made out; None if they cannot."""
    head = _head(file)
    try:
        if head.startswith(ZIP_SIGNATURE):
            sheets = read_sheets(file)
            return [row for sheet in sheets for row in sheet.rows[:_ROWS_LOOKED_AT]]
        if file.suffix.lower() in _WORKBOOK and b"\0" in head:
            # An old workbook is not read as a description, but staff must hear if it is one.
            with CalamineWorkbook.from_path(file) as workbook:
                cells = islice(workbook.get_sheet_by_index(0).to_python(), _ROWS_LOOKED_AT)
                return [Row(at, tuple(map(str, each))) for at, each in enumerate(cells, 1)]
    except LimitExceeded:
        return []
    except (FondsgraphError, CalamineError):
        return None
    text = opening_text(head)
    if text.count("\0") > max(1, len(text) // 100):
        return None
    # A quotation mark may be left open, or the text stop in the middle of a quoted cell.
    for sample in (text, text.replace('"', "")):
        with suppress(FondsgraphError):
            return parse_sheets(sample.encode(), file.name)[0].rows[:_ROWS_LOOKED_AT]
    return None


def _holds_a_package(file: Path) -> bool:
    with suppress(FondsgraphError):
        container = open_container(file)
        return container is not None and names_a_package(container.names())
    return False
