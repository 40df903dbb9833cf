"""Checks the cells of a `metadata.csv`, and gives each finding its row and column."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import zip_longest

from msgspec.structs import replace

from ..model.claims import Layout
from ..model.facts import IDENTIFIER, LEVEL, OTHER_IDENTIFIER, Fact, FactMaker
from ..readers.common.sheets import Row
from ..rules.conventions import LEVELS
from ..rules.mapping import Mapping
from ..tree.merger import merge
from ..values.paths import lineage
from .breaches import ProfileRules
from .files import date_finding
from .findings import Finding, found
from .matching import NamedPath
from .metadata_sheet import MetadataSheet
from .placing import TrialPlacement

#: Gives the properties that a catalogue already has for a unit, inherited ones too.
InheritedProperties = Callable[[str], set[str]]

# These would be the same on every row.
_SAID_ONCE = ("century", "no-column", "month-first", "day-first")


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
        self._maker = FactMaker(mapping, date.today().isoformat(), values)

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
                    yield (
                        self._unheaded(finding)
                        if finding.rule == "no-column"
                        else self.located(finding)
                    )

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
