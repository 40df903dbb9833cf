"""Matches a sheet's rows with the files and folders they name, as Archivematica does."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..readers.common.sheets import Row
from ..values.paths import lineage
from .findings import Finding, found
from .metadata_sheet import MetadataSheet
from .transfer import BAG_PAYLOAD, OBJECTS, TransferFolder, composed, renamed

_PREFIX = re.compile(
    rf"(?:\.?/)?(?P<bag>{BAG_PAYLOAD}(?:/|$))?(?:{OBJECTS}(?:/|$))?", re.IGNORECASE
)
_EXTENSION = re.compile(r"\.\w{1,8}$")


class NamedPath(NamedTuple):
    """The file or folder that a row of the sheet names."""

    row: Row
    #: Under `objects`, with composed accents; "" for the whole transfer.
    path: str
    is_folder: bool
    #: The cell that would make Archivematica use the row.
    cell: str
    exists: bool = True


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
