"""Reads a transfer's `metadata.csv`, however it was saved, and matches its rows with files."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from msgspec.structs import replace

from ...sources.decoding import opening_text
from ...sources.errors import BadInput, Skipped
from ..model.records import Value
from ..readers.common.sheets import HEADER_ROWS, Row, Sheet, header_key, parse_sheets
from ..readers.files.metadata_csv import (
    MAX_COLUMNS,
    PATH_HEADERS,
    custom_name,
    element_of,
    json_sheet,
)
from ..rules.mapping import Mapping
from ..values.paths import lineage
from .findings import Finding, found, phrase
from .transfer import BAG_PAYLOAD, OBJECTS, TransferFolder, composed, renamed

_OTHER_SHEETS = {
    "rights.csv": {"file", "basis"},
    "source-metadata.csv": {"filename", "metadata", "type"},
}

_AS_MEANT = re.compile(r"(dc(?:terms)?)\s*[.:_ ]\s*(.+)", re.IGNORECASE)
_XML_NAME = re.compile(r"[^\W\d][\w.-]*")
# Letters to Python, but not to XML.
_NOT_IN_XML_NAME = re.compile("[ªºµ²³¹¼½¾]")

_PREFIX = re.compile(
    rf"(?:\.?/)?(?P<bag>{BAG_PAYLOAD}(?:/|$))?(?:{OBJECTS}(?:/|$))?", re.IGNORECASE
)
_EXTENSION = re.compile(r"\.\w{1,8}$")


class Column(NamedTuple):
    """A column of the sheet: its header as typed and as mended, and what its cells mean."""

    typed: str
    #: The header that makes Archivematica do what was meant.
    clean: str
    #: The field that its cells become, once the header is clean.
    field: str
    property: str
    #: The level whose code it holds, or `object`.
    role: str
    fault: Finding | None


@dataclass
class MetadataSheet:
    """A parsed `metadata.csv`, with the faults found in reading it."""

    header: Row
    columns: list[Column]
    #: Which column holds the paths.
    path_column: int
    rows: list[Row]
    #: The first cell of each row in which spaces or the form of accents were tidied away.
    typed_paths: dict[int, str]
    findings: list[Finding]

    def described(self, row: Row) -> Iterator[tuple[Column, str]]:
        """The row's cells under a header, but for its path."""
        for index, column in enumerate(self.columns):
            if column.typed and index != self.path_column:
                yield column, row.cell(index)

    def values(self, row: Row) -> tuple[Value, ...]:
        return tuple(Value(column.field, text) for column, text in self.described(row) if text)

    @property
    def path_header(self) -> str:
        return self.columns[self.path_column].typed


class NamedPath(NamedTuple):
    """The file or folder that a row of the sheet names."""

    row: Row
    #: Under `objects`, with composed accents; "" for the whole transfer.
    path: str
    is_folder: bool
    #: The cell that would make Archivematica use the row.
    cell: str
    exists: bool = True


def read_metadata(data: bytes, name: str, mapping: Mapping) -> MetadataSheet:
    opens_as_json = opening_text(data[:100]).lstrip().startswith(("[", "{"))
    is_json = opens_as_json and name.lower().endswith(".json")
    try:
        sheets = [json_sheet(data, name)] if is_json else parse_sheets(data, name)
    except Skipped as error:
        raise BadInput("{0}; give the metadata.csv, or the transfer's folder", error) from None
    filled = [sheet for sheet in sheets if sheet.rows]
    headed = [(sheet, header) for sheet in filled if (header := _header(sheet))]
    if not headed:
        raise BadInput(
            "{0} is not a metadata.csv: no row has the headers filename, dc.title and so on", name
        )
    sheet, header = headed[0]
    if len(header.cells) > MAX_COLUMNS:
        raise sheet.fault(header, "it is over the limit of {0} columns", MAX_COLUMNS)
    read = _read(sheet, header, mapping)
    read.findings += (found("other-tab", {"name": other.name}) for other, _ in headed[1:])
    return read


def _read(sheet: Sheet, header: Row, mapping: Mapping) -> MetadataSheet:
    keys = [header_key(cell) for cell in header.cells]
    first = next(index for index, key in enumerate(keys) if key or _holds_paths(sheet, index))
    paths = next((keys.index(key) for key in PATH_HEADERS if key in keys), first)
    columns = [_read_header(cell, mapping) for cell in header.cells]
    rows = [row for row in sheet.rows if row.number > header.number and row.cells != header.cells]
    if not rows:
        raise sheet.fault(header, "no row below the header describes anything")
    findings = list(_saving_faults(sheet, header))
    findings += _hidden_cells(header, rows)
    if paths:
        findings.append(found("path-not-first", {}, row=header.number, column=header.cells[paths]))
    findings += (
        replace(column.fault, row=header.number)
        for index, column in enumerate(columns)
        if column.fault and index != paths
    )
    findings += _headless_cells(header, rows, paths)
    typed = {} if paths else sheet.typed_first_cells
    return MetadataSheet(header, columns, paths, rows, typed, findings)


def _holds_paths(sheet: Sheet, column: int) -> bool:
    return any(row.cell(column).startswith("objects") for row in sheet.rows[:HEADER_ROWS])


def _header(sheet: Sheet) -> Row | None:
    for row in sheet.rows[:HEADER_ROWS]:
        keys = {header_key(cell) for cell in row.cells}
        for name, headers in _OTHER_SHEETS.items():
            if headers <= keys:
                raise BadInput("{0} is a {1}; only metadata.csv can be checked", sheet.name, name)
        has_terms = any(cell.lower().startswith(("dc.", "dcterms.")) for cell in row.cells[1:])
        if has_terms or keys.intersection(PATH_HEADERS):
            return row
    # The first column is the path whatever its header, and no other need be Dublin Core.
    first, *rest = sheet.rows[:2]
    return first if rest and rest[0].cell(0).startswith("objects") and first.cells[1:] else None


def _saving_faults(sheet: Sheet, header: Row) -> Iterator[Finding]:
    form = [] if sheet.encoding else [phrase("workbook")]
    if sheet.encoding not in ("", "utf-8"):
        form.append(phrase("encoded", encoding=sheet.encoding))
    if sheet.delimiter not in ("", ","):
        is_tab = sheet.delimiter == "\t"
        form.append(phrase("tabs") if is_tab else phrase("separated", mark=sheet.delimiter))
    if form:
        yield found("saved-as", {"form": form})
    if header.number > 1 or sheet.has_sep_line:
        yield found("header-below", {}, row=header.number)


def _hidden_cells(header: Row, rows: list[Row]) -> Iterator[Finding]:
    yield from (found("hidden", {}, row=row.number) for row in rows if row.is_hidden)
    for index in sorted(header.hidden_columns):
        if header.cell(index) and any(row.cell(index) for row in rows):
            yield found("hidden", {}, row=header.number, column=header.cell(index))


def _headless_cells(header: Row, rows: Iterable[Row], paths: int) -> Iterator[Finding]:
    for row in rows:
        for index, text in enumerate(row.cells):
            if text and index != paths and not header.cell(index):
                yield found("no-header", {"value": text}, row=row.number, column=_letters(index))
                break


def _letters(index: int) -> str:
    """A column's letters in a spreadsheet: `A` for 0, `AA` for 26."""
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _read_header(typed: str, mapping: Mapping) -> Column:
    terms = {
        header_key(field[3:]): field[3:]
        for field in mapping.profile.crosswalk
        if field.startswith("dc:")
    }
    clean = _cleaned(typed, terms) if typed else ""
    name, is_dc = element_of(clean)
    field = f"{'dc' if is_dc else 'column'}:{name}"
    rule = ""
    if typed and not _is_xml_name(element_of(typed)[0]):
        rule = "bad-header"
    elif clean != typed:
        rule = "header-case"
    elif is_dc and clean.count(".") > 1:
        rule = "qualified"
    elif is_dc and header_key(name) not in terms:
        rule = "unknown-term"
    arguments = {"typed": typed, "header": clean, "term": name}
    fault = found(rule, arguments, column=typed) if rule else None
    role = mapping.conventions.role_of(field)
    return Column(typed, clean, field, mapping.profile.property_of(field), role, fault)


def _cleaned(typed: str, terms: dict[str, str]) -> str:
    meant = _AS_MEANT.fullmatch(typed)
    if meant and header_key(meant[2]) in terms:
        return f"{meant[1].lower()}.{terms[header_key(meant[2])]}"
    if _is_xml_name(element_of(typed)[0]):
        return typed
    custom = custom_name(_NOT_IN_XML_NAME.sub("", typed))
    return custom if _is_xml_name(custom) else f"field_{custom}".rstrip("_")


def _is_xml_name(name: str) -> bool:
    return bool(_XML_NAME.fullmatch(name)) and not _NOT_IN_XML_NAME.search(name)


class PathMatcher:
    """Pairs rows with paths. Without a transfer, the sheet alone tells which are folders."""

    def __init__(self, sheet: MetadataSheet, transfer: TransferFolder | None) -> None:
        self._sheet = sheet
        self._transfer = transfer
        named = [row for row in sheet.rows if row.cell(sheet.path_column)]
        paths = [self._split(row)[1] for row in named]
        self._parents = {parent for path in paths for parent in lineage(composed(path))[:-1]}
        files, folders = (transfer.files, transfer.folders) if transfer else ({}, {})
        self._folders = {renamed(path): path for path in folders} | {path: path for path in folders}
        self._any_case = {path.casefold(): path for path in files}
        self.entries = [self._entry(row) for row in named]

    def findings(self) -> Iterator[Finding]:
        sheet = self._sheet
        for row in sheet.rows:
            if not row.cell(sheet.path_column):
                yield found("no-path", {}, row=row.number, column=sheet.path_header)
        last = {entry.path: entry.row.number for entry in self.entries}
        for entry in self.entries:
            number, typed = entry.row.number, self._typed(entry.row)
            where = {"row": number, "column": sheet.path_header}
            where["file"] = entry.path.rpartition("/")[2]
            if not entry.exists:
                yield found("no-file", {"path": typed}, **where)
            elif composed(typed.strip()).rstrip("/") != composed(entry.cell):
                yield found("path-form", {"typed": typed, "path": composed(entry.cell)}, **where)
            elif typed != typed.strip():
                yield found("path-spaces", {}, **where)
            if last[entry.path] != number:
                yield found("repeated-path", {"later": last[entry.path]}, **where)
        for path in self._transfer.files if self._transfer else ():
            if not any(each in last for each in ("", *lineage(path))):
                yield found("no-row", {"path": f"{OBJECTS}/{path}"}, file=path.rpartition("/")[2])

    def _typed(self, row: Row) -> str:
        return self._sheet.typed_paths.get(row.number) or row.cell(self._sheet.path_column)

    def _split(self, row: Row) -> tuple[str, str]:
        """Splits a row's path into its proper prefix, such as `objects`, and the rest."""
        typed = self._typed(row).strip().replace("\\", "/")
        opening = _PREFIX.match(typed)
        in_bag = opening and opening["bag"] and (not self._transfer or self._transfer.is_bag)
        if not opening or (opening["bag"] and not in_bag and OBJECTS not in opening[0]):
            return OBJECTS, typed.strip("/")
        prefix = opening[0].lower().strip("./") if in_bag else OBJECTS
        return prefix, typed[opening.end() :].strip("/")

    def _entry(self, row: Row) -> NamedPath:
        prefix, spelling = self._split(row)
        path, exists = composed(spelling), True
        is_folder = not path or path in self._parents or not _EXTENSION.search(path)
        if self._transfer and path:
            path = path if path in self._transfer.files else self._on_disk(path)
            exists = path in self._transfer.files or path in self._transfer.folders
            is_folder = path in self._transfer.folders if exists else is_folder
            spelling = self._transfer.files.get(path, spelling)
            spelling = spelling if spelling.isprintable() else path
        # Archivematica looks a folder up after it has renamed it, and a file before.
        spelling = renamed(path) if is_folder else spelling
        return NamedPath(row, path, is_folder, f"{prefix}/{spelling}".rstrip("/"), exists)

    def _on_disk(self, path: str) -> str:
        return self._folders.get(path) or self._any_case.get(path.casefold(), path)
