"""Checks a `metadata.csv` or a transfer before Archivematica seals it, and mends the sheet."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from ...sources.errors import BadInput
from ..model.claims import Layout
from ..model.facts import FORMER_CODE, IDENTIFIER, LEVEL, OTHER_IDENTIFIER, Fact, FactMaker
from ..model.records import FileRecord, Folder, PackageRecord
from ..readers.common.sheets import Row, sheet_bytes
from ..rules.conventions import LEVELS
from ..rules.mapping import Mapping
from ..tree.merger import merge
from ..tree.placement import lay_out_package
from ..values.paths import UNPLACED, is_within, lineage, parent_of
from ..values.spreadsheet import machine_csv
from .breaches import ProfileRules
from .files import FileInUnit, date_finding, object_findings, row_findings
from .findings import Finding, found
from .metadata_sheet import MetadataSheet, NamedPath, PathMatcher, read_metadata
from .transfer import OBJECTS, TransferFolder, read_transfer

#: Gives the properties that a catalogue already has for a unit, inherited ones too.
InheritedProperties = Callable[[str], set[str]]

# These would be the same on every row.
_SAID_ONCE = ("century", "no-column", "month-first", "day-first")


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
        data = sheet_bytes(source)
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


class TrialPlacement:
    """A transfer's files in their future units. A file's path stands in for its UUID."""

    def __init__(
        self,
        mapping: Mapping,
        entries: dict[str, NamedPath],
        transfer: TransferFolder | None,
        sheet: MetadataSheet | None,
    ) -> None:
        self._mapping = mapping
        self._transfer = transfer
        values = {path: sheet.values(entry.row) for path, entry in entries.items() if sheet}
        paths = [path for path, entry in entries.items() if not entry.is_folder]
        paths += [path for path in transfer.files if path not in entries] if transfer else []
        files = (
            FileRecord(path, name, folder=folder, values=values.get(path, ()))
            for path in paths
            for folder, _, name in [path.rpartition("/")]
        )
        folders = (path for path, entry in entries.items() if path and entry.is_folder)
        record = PackageRecord(
            "transfer",
            transfer.folder.resolve().name if transfer else "",
            created=date.today().isoformat(),
            values=values.get("", ()),
            folders=tuple(Folder(path, values=values[path]) for path in folders),
            files=tuple(files),
        )
        self.layout: Layout = lay_out_package(record, mapping)
        held = {
            file.uuid: FileInUnit(file, "" if is_within(unit, UNPLACED) else unit)
            for unit, claim in self.layout.claims.items()
            for file in claim.files
        }
        #: In the order of the sheet.
        self.files = {path: held[path] for path in paths}

    def findings(self) -> Iterator[Finding]:
        rows = list(self.files.values())
        yield from row_findings(rows, self._mapping)
        # A file that a wrong cell sends elsewhere is not also missing from where its name puts it.
        units: defaultdict[str, list[FileInUnit]] = defaultdict(list)
        for row in rows:
            named = dict(row.file.witnesses).get("name", row.unit)
            units[named or parent_of(row.file.uuid)].append(row._replace(unit=named))
        for files in units.values():
            for finding in object_findings(files[0].unit, files):
                yield replace(finding, file_uuid=finding.file_uuid or files[0].file.uuid)
        if unplaced := [row for row in rows if not row.unit]:
            yield unplaced[0].found("no-code", {"count": len(unplaced)}, about="identifier")
        for path, other in self._transfer.same_contents() if self._transfer else ():
            if path in self.files:
                yield self.files[path].found("same-content", {"name": other})


class CellChecker:
    """Checks single cells, and finds the cell that any other finding is about."""

    def __init__(
        self, sheet: MetadataSheet, entries: dict[str, NamedPath], mapping: Mapping
    ) -> None:
        self._sheet = sheet
        self._entries = entries
        self._mapping = mapping
        self._rules = ProfileRules(mapping.profile)
        values = (value for entry in entries.values() for value in sheet.values(entry.row))
        names = (name for path in entries for name in path.split("/"))
        self._maker = FactMaker(mapping, date.today().isoformat(), values, names)

    def located(self, finding: Finding) -> Finding:
        entry = self._entries.get(finding.file_uuid)
        if entry is None:
            return replace(finding, file_uuid="")
        column = self._column(finding, entry.row) or self._sheet.path_header
        return replace(finding, file_uuid="", row=entry.row.number, column=column)

    def findings(self, placed: TrialPlacement, stated: InheritedProperties) -> Iterator[Finding]:
        on_units = {
            unit: self._on_unit(unit, placed.layout) | stated(unit)
            for unit in {held.unit for held in placed.files.values()} - {""}
        }
        reported: set[tuple[str, str]] = set()
        for path, entry in self._entries.items():
            held = placed.files.get(path)
            unit = held.unit if held else ""
            where = {"unit": unit, "file": path.rpartition("/")[2], "file_uuid": path}
            facts = self._maker.facts(self._sheet.values(entry.row))
            findings = [date_finding(fact, **where) for fact in facts if fact.doubt]
            findings += self._breaches(path, facts, on_units.get(unit, set()), where)
            for finding in findings:
                key = (finding.rule, finding.arguments.get("value") or finding.about)
                if finding.rule not in _SAID_ONCE or key not in reported:
                    reported.add(key)
                    locate = self._unheaded if finding.rule == "no-column" else self.located
                    yield locate(finding)

    def _breaches(
        self, path: str, facts: Sequence[Fact], on_unit: set[str], where: dict[str, str]
    ) -> Iterator[Finding]:
        """Yields a row's breaches of the profile; only warnings if no code puts it in a unit."""
        severity = "" if where["unit"] else "warning"
        present = {IDENTIFIER, LEVEL, *on_unit, *(fact.property for fact in facts)}
        for folder in ("", *lineage(path)[:-1]):
            if above := self._entries.get(folder):
                present |= self._rules.handed_down(self._maker.facts(self._sheet.values(above.row)))
        headed = {column.property for column in self._sheet.columns}
        for term in self._rules.absent(present):
            rule = "empty-cell" if term.property in headed else "no-column"
            yield found(rule, {"term": term}, severity, about=term.property, **where)
        for term in self._rules.repeated(facts):
            yield found("repeated", {"terms": [term]}, severity, about=term.property, **where)

    def _on_unit(self, unit: str, layout: Layout) -> set[str]:
        """The properties that a unit gets from folder rows, or from all its described files."""
        facts = merge([layout.claims[unit]], self._mapping.profile, gathers=True).facts
        return {fact.property for fact in facts}

    def _unheaded(self, finding: Finding) -> Finding:
        term = self._mapping.profile.field_for(finding.about, "dc")
        where = {"row": self._sheet.header.number, "column": term and f"dc.{term}"}
        return replace(finding, unit="", file="", file_uuid="", **where)

    def _column(self, finding: Finding, row: Row) -> str:
        cells = list(self._sheet.described(row))
        if finding.about == "columns":
            return self._level_column(row, finding.arguments["other"], finding.unit)
        if finding.about == "name":
            # A name is outvoted only by cells, and these are what a typist gets wrong.
            return self._level_column(row, finding.unit, finding.arguments["other"])
        name = IDENTIFIER if finding.about in ("identifier", OTHER_IDENTIFIER) else finding.about
        fitting = [
            (column, text) for column, text in cells if name in (column.property, column.role)
        ]
        value = finding.arguments.get("value")
        fitting.sort(key=lambda cell: cell[1] != value)
        return fitting[0][0].typed if name and fitting else ""

    def _level_column(self, row: Row, stated: str, other: str) -> str:
        """The header of the level column at which the path `stated` first differs from `other`."""
        pairs = zip_longest(stated.split("/"), other.split("/"), fillvalue="")
        depth = next((index for index, pair in enumerate(pairs) if pair[0] != pair[1]), 0)
        codes = self._mapping.codes
        filled = {
            column.role: column.typed
            for column, text in self._sheet.described(row)
            if column.role and codes.segment(text, column.role)
        }
        # The repository has its place in a path even if no column names it.
        headers = [filled.get("repository", ""), *(filled[k] for k in LEVELS[1:] if k in filled)]
        return headers[min(depth, len(headers) - 1)]
