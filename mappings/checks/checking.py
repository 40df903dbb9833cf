"""Checks a `metadata.csv` or a transfer before Archivematica seals it, and mends the sheet."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from ...sources.errors import BadInput
from ...sources.limits import read_bytes
from ..model.facts import FORMER_CODE, IDENTIFIER
from ..readers.common.sheets import MAX_SHEET_BYTES
from ..rules.conventions import LEVELS
from ..rules.mapping import Mapping
from ..values.spreadsheet import machine_csv
from .cells import CellChecker, InheritedProperties
from .findings import Finding, found
from .matching import NamedPath, PathMatcher
from .metadata_sheet import MetadataSheet, read_metadata
from .placing import TrialPlacement
from .transfer import OBJECTS, TransferFolder, read_transfer


class CheckResult(NamedTuple):
    """What `check` found, and the sheet to send instead."""

    findings: list[Finding]
    #: The sheet as Archivematica wants it or, for a transfer without one, a draft.
    copy: bytes
    #: The file that was read as the sheet.
    sheet: Path | None = None


def check_path(
    path: Path, mapping: Mapping, stated: InheritedProperties | None = None
) -> CheckResult:
    """Checks a `metadata.csv`, or a transfer's folder with its files."""
    if not (path.is_dir() or path.is_file()):
        raise BadInput("{0} is neither a file nor a folder", path)
    transfer = read_transfer(path) if path.is_dir() else None
    source = transfer.sheet if transfer else path
    if source:
        data = read_bytes(source, MAX_SHEET_BYTES, "a table")
        return check_sheet(data, source.name, mapping, stated, transfer)._replace(sheet=source)
    if not transfer or not transfer.files:
        raise BadInput("{0} holds neither a sheet nor any file to describe", path)
    placed = TrialPlacement(mapping, {}, transfer, None)
    findings = [found("no-sheet", {}), *placed.findings()]
    return CheckResult(
        [replace(each, file_uuid="") for each in findings], _draft(transfer, mapping)
    )


def check_sheet(
    data: bytes,
    name: str,
    mapping: Mapping,
    stated: InheritedProperties | None = None,
    transfer: TransferFolder | None = None,
) -> CheckResult:
    sheet = read_metadata(data, name, mapping)
    matcher = PathMatcher(sheet, transfer)
    entries = {entry.path: entry for entry in matcher.entries}
    placed = TrialPlacement(mapping, entries, transfer, sheet)
    cells = CellChecker(sheet, entries, mapping)
    findings = [*sheet.findings, *matcher.findings()]
    if transfer and transfer.sheet and not transfer.sheet_is_read:
        findings.append(found("misplaced", {"path": transfer.sheet.relative_to(transfer.folder)}))
    findings += map(cells.located, placed.findings())
    findings += cells.findings(placed, stated or (lambda _: set()))
    findings.sort(key=lambda finding: finding.row or 0)
    return CheckResult(findings, _clean_copy(sheet, matcher.entries))


def _clean_copy(sheet: MetadataSheet, entries: Iterable[NamedPath]) -> bytes:
    """Writes the sheet with its headers and paths mended, and every other cell kept."""
    paths = {entry.row.number: entry.cell for entry in entries if entry.exists}
    rows = [sheet.header, *sheet.rows]
    used = sorted({index for row in rows for index, cell in enumerate(row.cells) if cell})
    others = [index for index in used if index != sheet.path_column]
    header = [sheet.columns[at].clean if at < len(sheet.columns) else "" for at in others]
    table = (
        [paths.get(row.number) or row.cell(sheet.path_column), *map(row.cell, others)]
        for row in sheet.rows
    )
    first = "parts" if sheet.path_header.lower() == "parts" else "filename"
    return "".join(machine_csv([first, *header], table)).encode(errors="replace")


def _draft(transfer: TransferFolder, mapping: Mapping) -> bytes:
    """A row for each file, with what its name says and empty cells for the description."""
    profile = mapping.profile
    terms = (term.property for term in profile.terms.values() if term.obligation in ("M", "MA"))
    described = [f"dc.{term}" for name in terms if (term := profile.field_for(name, "dc"))]
    roles = {role: f"<{name}>" for role, name in mapping.conventions.columns.items() if name}
    former = [f"<{name}>" for name in [profile.field_for(FORMER_CODE, "column")] if name]
    header = ["filename", *described, *roles.values(), *former]
    identifier = f"dc.{profile.field_for(IDENTIFIER, 'dc')}"
    rows = []
    for path, spelling in transfer.files.items():
        name = mapping.codes.read_file_name(path.rpartition("/")[2])
        cells = {"object": "" if name.object is None else str(name.object)}
        row = {"filename": f"{OBJECTS}/{spelling if spelling.isprintable() else path}"}
        if code := name.code:
            row[identifier] = mapping.codes.spell(code.segments, code.levels)
            if set(code.levels) <= set(LEVELS):
                cells |= zip(code.levels, code.segments, strict=True)
        row |= {column: cells.get(role, "") for role, column in roles.items()}
        rows.append([row.get(column, "") for column in header])
    return "".join(machine_csv(header, rows)).encode()
