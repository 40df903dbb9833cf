"""Runs the checks over the catalogue for `validate`, and over a sheet for `check`."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ...mappings.checks.breaches import ProfileRules
from ...mappings.checks.checking import CheckResult, check_path, check_sheet
from ...mappings.checks.files import FileInUnit, date_finding, object_findings, row_findings
from ...mappings.checks.findings import SEVERITIES, Finding, SummaryLine, found, summarise
from ...mappings.model.claims import Claim, Rank
from ...mappings.model.facts import IDENTIFIER, LEVEL, REPOSITORY, TITLE, Fact
from ...mappings.model.records import DescriptionRecord
from ...mappings.rdf.shapes import EXEMPT_LEVELS
from ...mappings.rules.mapping import Mapping
from ...mappings.rules.profile import Term
from ...mappings.values.paths import UNPLACED, is_within, lineage, parent_of
from ...sources.errors import CatalogueError
from ..access.file_memory import stamp_of
from ..catalogue.catalogue import Catalogue
from ..reading import descriptions, tree
from ..reading.reader import Reader
from ..results.things import UnitSummary
from ..staff.editing.corrections import Correction, corrections
from ..store.corrections import correction_rows
from ..store.database import AMONG, listed
from ..store.index import AT_OR_BELOW, claims_on
from ..store.ledger_file import has_ledger
from ..view.view import View

# A unit with no more than these is known from an arrangement table or a code alone.
_BARE = {IDENTIFIER, LEVEL, TITLE, REPOSITORY}
_SMALL = 3000
_UNITS = "SELECT path, level, finder_level, identifier, facts FROM units WHERE {} ORDER BY tree_key"
_OWN_FILES = """
    SELECT total(holdings.files) FROM units JOIN holdings ON unit = units.id WHERE path = ?"""
_DESCRIPTIONS = "SELECT key FROM main.claim WHERE path = ? AND key NOT GLOB 'package:*'"
_TAKEN_OVER = "SELECT new FROM redirect WHERE old = ? AND new <> old AND taken_over <> ''"
_COPIES = f"""
    SELECT checksum, uuid, name, path, package FROM main.file
    CROSS JOIN holdings ON holdings.id = holding CROSS JOIN units ON units.id = holdings.unit
    WHERE stamp <> '' AND stamp IN (
        SELECT stamp FROM main.file WHERE stamp <> '' AND stamp {AMONG}
        GROUP BY stamp HAVING count(*) > 1
    ) ORDER BY units.tree_key, rank"""


@dataclass
class Completeness:
    """How many units were checked against the profile, and how many have each mandatory term."""

    units: int = 0
    terms: dict[Term, int] = field(default_factory=dict)

    @property
    def share(self) -> float:
        """How much of all that is mandatory is there, from 0 to 1."""
        wanted = self.units * len(self.terms)
        return sum(self.terms.values()) / wanted if wanted else 1


class Report(NamedTuple):
    """All findings at and below one unit, for its page."""

    #: Errors first, and otherwise in tree order.
    findings: list[Finding]
    completeness: Completeness
    #: How many findings there are of each severity.
    counts: Counter[str]


def validate(view: View, unit: str = "") -> Iterator[Finding]:
    """The findings at and below a unit, or in the whole catalogue, in tree order."""
    return _Validator(view.reader).findings(view.summary(unit).unit if unit else "")


def report(view: View, unit: str) -> Report:
    """A unit's findings and completeness, remembered until the catalogue changes."""
    path = view.summary(unit).unit

    def make() -> Report:
        validator = _Validator(view.reader)
        findings = graver_first(validator.findings(path))
        return Report(findings, validator.completeness, Counter(f.severity for f in findings))

    return view.reader.remembered(("findings", path), make)


def own_findings(view: View, path: str) -> list[Finding] | None:
    """One unit's findings, not its descendants', errors first; None if too slow for a page."""
    reader = view.reader
    if reader.rows(_OWN_FILES, path)[0][0] >= _SMALL:
        return None

    def make() -> list[Finding]:
        return graver_first(_Validator(reader).findings(path, is_alone=True))

    return reader.remembered(("own findings", path), make)


def is_small(view: View, unit: UnitSummary) -> bool:
    """Whether a unit is small enough for its report to be made while the list of fonds loads."""
    return unit.files + 1 + view.browsing.count_below(unit.unit, _SMALL) < _SMALL


def fonds(view: View) -> list[UnitSummary]:
    """The top of each tree, not counting a repository above it."""
    query = f"SELECT path FROM units WHERE {tree.IS_TOP}"
    return tree.summaries(view.reader, (path for (path,) in view.reader.rows(query)))


def summary(view: View, findings: Iterable[Finding], unit: str = "") -> list[SummaryLine]:
    """Findings condensed by fonds. If they are those of a lower `unit`, it stands for its fonds."""
    tops = {path for (path,) in view.reader.rows(f"SELECT path FROM units WHERE {tree.IS_TOP}")}
    asked = view.summary(unit).unit if unit else ""

    def fonds_of(path: str) -> str:
        top = next((each for each in lineage(path) if each in tops), path)
        return max(top, asked, key=len)

    return summarise(findings, fonds_of)


def check(catalogue: Catalogue, path: Path) -> CheckResult:
    """Checks a sheet or a transfer's folder. The catalogue need not exist yet."""
    mapping = Mapping(catalogue.settings.mapping_config(catalogue.folder))
    if not has_ledger(catalogue.folder):
        return check_path(path, mapping)
    with catalogue.view(staff=True) as view:
        return check_path(path, mapping, partial(_inherited_properties, view.reader))


def check_upload(view: View, data: bytes, name: str) -> CheckResult:
    return check_sheet(data, name, view.reader.mapping, partial(_inherited_properties, view.reader))


def graver_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda each: SEVERITIES.index(each.severity))


def _inherited_properties(reader: Reader, path: str) -> set[str]:
    """The properties that a unit inherits from the units above it."""
    return {f.property for each in descriptions.above(reader, path) for f in each.handed_down}


class _Unit(NamedTuple):
    path: str
    is_fonds: bool
    #: With the reference code and the level.
    facts: tuple[Fact, ...]
    files: list[FileInUnit]
    claims: list[Claim]


class _Copy(NamedTuple):
    uuid: str
    name: str
    unit: str
    package: str


class _Validator:
    """Walks the tree once, checking each unit and its files."""

    def __init__(self, reader: Reader) -> None:
        if not reader.staff:
            raise CatalogueError("findings name closed material, so they need a staff view")
        self._reader = reader
        # For each content met so far that is stored more than once: how often, and the first two.
        self._counts: Counter[str] = Counter()
        self._copies: dict[str, list[_Copy]] = {}
        self._rules = ProfileRules(reader.mapping.profile)
        self.completeness = Completeness(terms=dict.fromkeys(self._rules.mandatory, 0))
        # The rows of the packages in hand; a dragged series can run from one unit into the next.
        self._sheets: dict[str, list[FileInUnit]] = {}
        self._is_ead: dict[str, bool] = {}
        self._corrected = CorrectionFindings(reader)

    def findings(self, top: str, *, is_alone: bool = False) -> Iterator[Finding]:
        """The findings at and below `top`; with `is_alone`, only those of `top` itself."""
        scope = "path = ?1" if is_alone else AT_OR_BELOW if top else "?1 = ''"
        return filter(self._corrected.leaves, self._walk(top, scope))

    def _walk(self, top: str, scope: str) -> Iterator[Finding]:
        reader = self._reader
        above = [("", _inherited_properties(reader, top) if top else set())]
        rows = reader.index.execute(_UNITS.format(scope), (top,))
        for path, level, finder_level, identifier, body in rows:
            while above[-1][0] and not is_within(path, above[-1][0]):
                above.pop()
            claims = claims_on(reader.index, path)
            derived = (Fact(IDENTIFIER, identifier), Fact(LEVEL, level))
            facts = (*(fact for fact in derived if fact.text), *reader.facts(body))
            files = [
                FileInUnit(file, path, claim.package) for claim in claims for file in claim.files
            ]
            unit = _Unit(path, finder_level == "fonds" or "/" not in path, facts, files, claims)
            yield from self._finish_sheets(files)
            if level not in EXEMPT_LEVELS:
                yield from self._breaches(unit, above[-1][1])
            yield from _unplaced_sources(path, claims)
            for (other,) in reader.rows(_TAKEN_OVER, path):
                yield found("code-reused", {"other": other}, unit=path)
            yield from self._corrected.on_unit(path, claims)
            yield from _doubtful_dates(unit)
            yield from object_findings(path, files)
            yield from self._duplicates(files)
            above.append((path, above[-1][1] | self._rules.handed_down(facts)))
        yield from self._finish_sheets(None)

    def _finish_sheets(self, files: Sequence[FileInUnit] | None) -> Iterator[Finding]:
        """Checks the packages that have no rows among the next files; all, if there are none."""
        if files is None or files:
            for package in sorted(self._sheets.keys() - {each.package for each in files or ()}):
                yield from row_findings(self._sheets.pop(package), self._reader.mapping)
        for each in files or ():
            self._sheets.setdefault(each.package, []).append(each)

    def _breaches(self, unit: _Unit, inherited: set[str]) -> Iterator[Finding]:
        """A unit's breaches of the profile: errors only for a described fonds or unit with files.

        Nothing that EAD allows is an error, though a package's rows are held to the profile.
        """
        own = {fact.property for fact in unit.facts}
        absent = self._rules.absent(own | inherited)
        self.completeness.units += 1
        for term in self.completeness.terms:
            self.completeness.terms[term] += term not in absent
        described = {each.file.facts for each in unit.files} if absent else ()
        on_files = {fact.property for facts in described for fact in facts}
        is_grave = (unit.is_fonds or unit.files) and not is_within(unit.path, UNPLACED)
        severity = "error" if is_grave else "warning"
        in_ead = self._has_finding_aid(unit)
        if_absent = "warning" if in_ead and on_files <= _BARE else severity
        repeated = self._rules.repeated(unit.facts)
        of_wrong_kind = self._rules.of_wrong_kind(unit.facts)
        lacking = [term for term in absent if term.property not in on_files]
        breaches = [
            ("lacks", lacking, if_absent),
            ("only-on-files", [term for term in absent if term.property in on_files], ""),
            ("repeated-in-ead", repeated, "") if in_ead else ("repeated", repeated, severity),
            ("wrong-kind", of_wrong_kind, "warning" if in_ead else severity),
        ]
        if own | on_files <= _BARE:
            breaches[0] = ("undescribed", lacking, "warning" if unit.files else "")
        package = unit.files[0].package if unit.files else ""
        for rule, terms, weight in breaches:
            if terms:
                yield found(rule, {"terms": terms}, weight, unit=unit.path, package_uuid=package)

    def _has_finding_aid(self, unit: _Unit) -> bool:
        """Whether EAD describes the unit, in a file of its own or inside a package."""
        aids = [claim for claim in unit.claims if claim.rank == Rank.FINDING_AID]
        if not aids or any(claim.package for claim in aids):
            return bool(aids)
        keys = [key for (key,) in self._reader.rows(_DESCRIPTIONS, unit.path)]
        for key in set(keys) - self._is_ead.keys():
            record = self._reader.ledger.winner(key)
            self._is_ead[key] = isinstance(record, DescriptionRecord) and record.kind == "ead"
        return any(self._is_ead[key] for key in keys)

    def _duplicates(self, files: Sequence[FileInUnit]) -> Iterator[Finding]:
        self._find_copies(files)
        named: dict[str, FileInUnit] = {}
        for each in files:
            file, namesake = each.file, named.setdefault(each.file.name, each)
            if (count := self._counts[file.digest]) > 1:
                other = next(copy for copy in self._copies[file.digest] if copy.uuid != file.uuid)
                arguments = {"count": count, "name": other.name, "other": other.unit}
                yield each.found("duplicate", arguments | {"package": other.package})
            elif namesake.package != each.package and _differ(namesake, each):
                yield each.found("same-name", {"package": namesake.package})

    def _find_copies(self, files: Sequence[FileInUnit]) -> None:
        new = {
            stamp_of(e.file.digest, e.file.size) for e in files if e.file.digest not in self._counts
        }
        for digest, *copy in self._reader.index.execute(_COPIES, (listed(new),)) if new else ():
            self._counts[digest] += 1
            if self._counts[digest] <= 2:
                self._copies.setdefault(digest, []).append(_Copy(*copy))


def _differ(one: FileInUnit, other: FileInUnit) -> bool:
    """Whether two files' digests differ. Missing ones, or two algorithms', prove nothing."""
    digests = one.file.digest, other.file.digest
    return len(digests[0]) == len(digests[1]) and digests[0] != digests[1]


def _unplaced_sources(path: str, claims: Sequence[Claim]) -> Iterator[Finding]:
    for claim in claims:
        arguments = {"name": claim.source, "package": claim.package}
        where = {"unit": path, "package_uuid": claim.package}
        if claim.missing_parent:
            rule = "orphan" if claim.package else "orphan-row"
            yield found(rule, arguments | {"parent": claim.missing_parent}, **where)
        elif claim.package and parent_of(path) == UNPLACED:
            yield found("unplaced", arguments, **where)


def _doubtful_dates(unit: _Unit) -> Iterator[Finding]:
    """A finding for each distinct doubtful date in a unit, naming the first file that has it."""
    dates: dict[str, Finding] = {}
    for each in {each.file.facts: each for each in reversed(unit.files)}.values():
        where = {"file": each.file.name, "file_uuid": each.file.uuid, "package_uuid": each.package}
        for fact in each.file.facts:
            if fact.doubt:
                dates[fact.text] = date_finding(fact, unit=unit.path, **where)
    for fact in unit.facts:
        if fact.doubt and fact.text not in dates:
            dates[fact.text] = date_finding(fact, unit=unit.path)
    yield from (dates[text] for text in sorted(dates))


class CorrectionFindings:
    """Adds and filters findings according to staff's corrections, for one walk of the tree."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._targets = {row.target for row in correction_rows(reader.ledger.db)}
        self._known: dict[str, list[Correction]] = {}
        self._reported: set[int] = set()

    def on_unit(self, path: str, claims: Sequence[Claim]) -> Iterator[Finding]:
        """Findings for corrections of a unit, its packages or files whose source has changed."""
        if not self._targets:
            return
        places = {path: {}} | {c.package: {"package_uuid": c.package} for c in claims}
        for claim in claims:
            for file in (each for each in claim.files if each.uuid in self._targets):
                named = {"file": file.name, "file_uuid": file.uuid}
                places[file.uuid] = places[claim.package] | named
        for target, where in places.items():
            for each in self._of(target):
                if each.state == "source-changed" and each.id not in self._reported:
                    self._reported.add(each.id)
                    arguments = {
                        "term": self._reader.mapping.profile.term(each.term),
                        "before": each.source_before,
                        "source": each.source,
                        "values": each.values,
                    }
                    yield found("source-changed", arguments, unit=path, about=each.term, **where)

    def leaves(self, finding: Finding) -> bool:
        """Whether a finding stands: it is not about a value that a correction has replaced."""
        value = finding.arguments.get("value")
        return not any(
            each.term == finding.about and value in each.source and value not in each.values
            for target in (finding.file_uuid, finding.unit, finding.package_uuid)
            for each in self._of(target)
        )

    def _of(self, target: str) -> list[Correction]:
        if target in self._targets and target not in self._known:
            self._known[target] = corrections(self._reader, target)
        return self._known.get(target, [])
