"""Checks files, in a package or a sheet: conflicting codes, dragged cells, missing pages."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from ..model.claims import PlacedFile
from ..model.facts import DATE, OTHER_IDENTIFIER, Fact
from ..rules.mapping import Mapping
from ..rules.vocabulary import COLUMN_PREFIX
from ..tree.ties import TIES
from ..values.paths import UNPLACED, is_within
from .findings import Finding, Phrase, found, phrase

# Two values that differ by one are common; three in a row are a pattern.
_SHORTEST_RUN = 3
# From one unit to the next, titles and codes count up of their own accord.
_STEADY_ACROSS_UNITS = (DATE, "dcterms:creator", "dcterms:subject", "dcterms:format")

_NUMBER = re.compile(r"([0-9]{1,15})")


class FileInUnit(NamedTuple):
    """A file, with the unit and the package that hold it. A sheet's rows have no package yet."""

    file: PlacedFile
    unit: str
    package: str = ""

    def found(
        self, rule: str, arguments: dict[str, Any], severity: str = "", about: str = ""
    ) -> Finding:
        where = {"unit": self.unit, "file": self.file.name, "file_uuid": self.file.uuid}
        return found(rule, arguments, severity, package_uuid=self.package, about=about, **where)

    def remedy(self, *, of_place: bool = False) -> Phrase:
        if not self.package:
            return phrase("mend-sheet")
        return phrase("place-file", file=self.file.uuid) if of_place else phrase("mend-package")


class DraggedRun(NamedTuple):
    """Neighbouring values in which one number counts up or down."""

    #: The positions of its texts; the first is the one that was dragged.
    positions: range
    #: Which of a text's numbers moves.
    moving: int


class _Step(NamedTuple):
    moving: int
    change: int


def row_findings(rows: Sequence[FileInUnit], mapping: Mapping) -> Iterator[Finding]:
    """Checks the files of one package, which must be in the order of its sheet."""
    dragged: set[str] = set()
    for finding in _disputes(rows):
        if finding.kind == "drag-fill":
            dragged.add(finding.file_uuid)
        yield finding
    yield from _object_conflicts(rows, mapping)
    if len(descriptions := {row.file.facts for row in rows}) > 1:
        yield from _dragged_values(rows, dragged, mapping)
    unread = {facts: _unread_cell(facts, mapping) for facts in descriptions}
    for row in rows if any(unread.values()) else ():
        if fact := unread[row.file.facts]:
            arguments = {"value": fact.text, "remedy": row.remedy()}
            yield row.found("unread-cell", arguments, about=fact.property)


def object_findings(unit: str, files: Sequence[FileInUnit]) -> Iterator[Finding]:
    """Checks the object numbers of all the files of one unit, whichever packages they are in."""
    numbered = [each for each in files if each.file.object is not None]
    if not numbered:
        return
    where = {"unit": unit, "package_uuid": numbered[0].package}
    totals = sorted({each.file.total for each in numbered if each.file.total})
    present = {each.file.object or 0 for each in numbered}
    if len(totals) > 1:
        yield found("totals-differ", {"totals": totals}, **where)
    if totals and (gaps := _gaps({n for n in present if n <= totals[-1]} | {0, totals[-1] + 1})):
        rule = "missing-object" if gaps[0].isdigit() and len(gaps) == 1 else "missing-objects"
        yield found(rule, {"numbers": ", ".join(gaps), "total": totals[-1]}, **where)
    elif not totals and len(numbered) == len(files) and (gaps := _gaps(present)):
        yield found("gap", {"numbers": ", ".join(gaps)}, **where)
    rectos = {each.file.object for each in numbered if not each.file.verso}
    for each in numbered:
        if each.file.object not in rectos:
            yield each.found("no-recto", {"number": each.file.object})


def date_finding(date: Fact, **where: str) -> Finding:
    """Makes the finding for a date that has a `doubt`."""
    arguments = {"value": date.text, "year": (date.first or date.last)[:4]}
    arguments |= {"first": date.first or "…", "last": date.last or "…"}
    return found(date.doubt, arguments, about=DATE, **where)


def _disputes(rows: Sequence[FileInUnit]) -> Iterator[Finding]:
    counting = _counting_witnesses(rows)
    for row in rows:
        for witness, other in row.file.witnesses:
            if other == row.unit:
                continue
            is_dragged = witness in row.file.dragged or (row.unit, witness) in counting
            arguments = {"witness": phrase(witness), "other": other, "unit": row.unit}
            mend_tie = phrase("mend-tie", file=row.file.uuid)
            arguments["remedy"] = mend_tie if witness in TIES else row.remedy(of_place=True)
            # A witness that names a unit above or below is vaguer or finer, and not wrong.
            in_line = is_within(other, row.unit) or is_within(row.unit, other)
            rule = "dragged-code" if is_dragged else "conflict"
            yield row.found(rule, arguments, "warning" if in_line else "", witness)


def _counting_witnesses(rows: Sequence[FileInUnit]) -> set[tuple[str, str]]:
    """The (unit, witness) pairs in which a typed code counts up from row to row, at any level."""
    said: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for row in rows:
        for witness, path in row.file.witnesses:
            if witness not in ("name", *TIES) and path != row.unit:
                said[row.unit, witness].append(path)
    return {
        (unit, witness)
        for (unit, witness), paths in said.items()
        if any(len(run.positions) >= _SHORTEST_RUN for run in runs([unit, *paths]))
    }


def _object_conflicts(rows: Sequence[FileInUnit], mapping: Mapping) -> Iterator[Finding]:
    for row in rows:
        if row.file.total is not None:
            named = mapping.codes.read_file_name(row.file.name).object
            if named != row.file.object:
                arguments = {"typed": row.file.object, "named": named, "remedy": row.remedy()}
                yield row.found("object-conflict", arguments, about="object")


def _dragged_values(
    rows: Sequence[FileInUnit], dragged: set[str], mapping: Mapping
) -> Iterator[Finding]:
    """Finds values that count up or down. That may be real: an error only beside a dragged code."""
    for (name, _), texts in _columns(rows).items():
        for run in runs(texts):
            first, *rest = (rows[position] for position in run.positions)
            is_sure = all(row.file.uuid in dragged for row in rest)
            if not is_sure and _is_innocent(name, run, rows, texts):
                continue
            for position in run.positions[1:]:
                arguments = {"term": mapping.profile.term(name), "value": texts[position]}
                arguments |= {"first": texts[run.positions[0]], "remedy": first.remedy()}
                severity = "error" if is_sure else ""
                yield rows[position].found("dragged-value", arguments, severity, name)


def _is_innocent(
    name: str, run: DraggedRun, rows: Sequence[FileInUnit], texts: Sequence[str]
) -> bool:
    if len(run.positions) < _SHORTEST_RUN or name == OTHER_IDENTIFIER:
        return True
    units = {rows[position].unit for position in run.positions}
    in_one_unit = len(units) == 1 and not any(not u or is_within(u, UNPLACED) for u in units)
    if name not in _STEADY_ACROSS_UNITS and not in_one_unit:
        return True

    def repeats_its_name(position: int) -> bool:
        file, numbers = rows[position].file, _numbers_in(texts[position])
        counted = numbers if name == DATE else [numbers[run.moving]]
        return set(counted) <= {file.object, *_numbers_in(file.name)}

    return all(map(repeats_its_name, run.positions))


def _columns(rows: Sequence[FileInUnit]) -> dict[tuple[str, int], list[str]]:
    """Rebuilds the sheet's columns: the texts of each property's first value, second, and so on."""
    columns: defaultdict[tuple[str, int], list[str]] = defaultdict(lambda: [""] * len(rows))
    for position, row in enumerate(rows):
        seen: defaultdict[str, int] = defaultdict(int)
        for fact in row.file.facts:
            seen[fact.property] += 1
            columns[fact.property, seen[fact.property]][position] = fact.text
    return columns


def _unread_cell(facts: Iterable[Fact], mapping: Mapping) -> Fact | None:
    """Finds a level or object cell that placing the file could not use, and so left as a fact."""
    for fact in facts:
        column = fact.property.removeprefix(COLUMN_PREFIX)
        is_absent = fact.text in mapping.conventions.codes.absent
        is_column = column != fact.property
        if is_column and not is_absent and mapping.conventions.role_of(f"column:{column}"):
            return fact
    return None


def _gaps(numbers: set[int]) -> list[str]:
    return [
        f"{before + 1}-{after - 1}" if after - before > 2 else str(before + 1)
        for before, after in pairwise(sorted(numbers))
        if after - before > 1
    ]


def runs(texts: Sequence[str]) -> Iterator[DraggedRun]:
    """Each stretch of two or more texts in which the same number rises, or falls, by one."""
    start = 0
    for step, steps in groupby(_step(*pair) for pair in pairwise(texts)):
        count = len(list(steps))
        if step:
            yield DraggedRun(range(start, start + count + 1), step.moving)
        start += count


def _numbers_in(text: str) -> list[int]:
    return [int(digits) for digits in _NUMBER.findall(text)]


def _step(earlier: str, later: str) -> _Step | None:
    if earlier == later or _NUMBER.split(earlier)[::2] != _NUMBER.split(later)[::2]:
        return None
    pairs = enumerate(zip(_numbers_in(earlier), _numbers_in(later), strict=True))
    moves = [_Step(index, after - before) for index, (before, after) in pairs if after != before]
    return moves[0] if len(moves) == 1 and abs(moves[0].change) == 1 else None
