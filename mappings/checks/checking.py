"""Runs all checks on a `metadata.csv` or a transfer, before Archivematica seals it."""

from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from ...sources.errors import BadInput
from ...sources.limits import read_bytes
from ..readers.common.sheets import MAX_SHEET_BYTES
from ..rules.mapping import Mapping
from .cells import CellChecker, InheritedProperties
from .copies import clean_copy, draft
from .findings import Finding, found
from .matching import PathMatcher
from .metadata_sheet import read_metadata
from .placing import TrialPlacement
from .transfer import TransferFolder, read_transfer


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
    return CheckResult([replace(each, file_uuid="") for each in findings], draft(transfer, mapping))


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
    return CheckResult(findings, clean_copy(sheet, matcher.entries))
