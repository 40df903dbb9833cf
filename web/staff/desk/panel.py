"""What the desk's panel on a thing's page shows: who sees it, its findings and its decisions."""

import re
from typing import NamedTuple

from ....graph import File, Package, Unit
from ....graph.access.closures import RESTRICTED, WITHDRAWN
from ....graph.access.journal import Entry
from ....graph.reports import validation
from ....graph.staff.editing.correcting import correctable_terms
from ....graph.staff.editing.corrections import Correction
from ....mappings.checks.findings import Finding
from ...http.context import desk, language, view
from .review.why import Why, why_of

_DECISIONS_SHOWN = 5
_FINDINGS_SHOWN = 5
_UNITS_CHECKED = 20
_SENTENCE_END = re.compile(r"(?<=[.)])\s+(?=[A-ZÀ-Ý])")
#: The findings that say a file may lie in the wrong unit.
_DISPUTES = ("conflict", "dragged-code")


class Panel(NamedTuple):
    kind: str
    target: str
    why: Why
    #: Whether staff have restricted, or withdrawn, this very thing.
    is_restricted: bool
    is_withdrawn: bool
    #: What `show` decided for this very thing; "" if nothing.
    content: str
    has_originals: bool
    can_move: bool
    #: None if there is too much to check while the page waits.
    findings: list[Finding] | None
    more_findings: int
    #: The files among the findings whose place is in dispute, by the unit that has them.
    disputed: dict[str, list[str]]
    #: The unit whose findings page has the rest.
    unit: str


def panel_of(thing: Unit | Package | File) -> Panel:
    if isinstance(thing, Unit):
        kind, target, units = "unit", thing.summary.unit, [thing.summary]
        can_move = bool(thing.own_files)
    elif isinstance(thing, Package):
        kind, target, units = "package", thing.summary.uuid, thing.units
        can_move = True
    else:
        kind, target, units = "file", thing.summary.uuid, thing.ancestors[-1:]
        can_move = thing.row is not None
    why = why_of(thing, target)
    found = _findings(kind, target, [each.unit for each in units])
    disputed: dict[str, list[str]] = {}
    for each in found or ():
        if each.rule in _DISPUTES and each.file_uuid:
            disputed.setdefault(each.unit, []).append(each.file_uuid)
    own = {each.kind for each in why.found.grounds if each.on == target}
    return Panel(
        kind=kind,
        target=target,
        why=why,
        is_restricted=RESTRICTED in own,
        is_withdrawn=WITHDRAWN in own,
        content=desk().content_decided(target),
        has_originals=can_move if kind == "file" else bool(why.found.files),
        can_move=can_move,
        findings=found and found[:_FINDINGS_SHOWN],
        more_findings=max(0, len(found or ()) - _FINDINGS_SHOWN),
        disputed={unit: list(dict.fromkeys(uuids)) for unit, uuids in disputed.items()},
        unit=units[0].unit if units else "",
    )


def latest_decisions(target: str) -> list[Entry]:
    return desk().decisions_on(target, _DECISIONS_SHOWN)


def corrections_of(target: str) -> list[Correction]:
    return desk().corrections(target)


def is_live(decision: Entry) -> bool:
    return desk().is_live(decision)


def is_settled(target: str) -> bool:
    """Whether a target's latest decision is live, and so all earlier ones."""
    return all(map(is_live, desk().decisions_on(target, 1)))


def waiting_decisions() -> int:
    return desk().count_waiting()


def without_commands(message: str) -> str:
    """Drops a message's sentences that name a command, since the desk has buttons for those."""
    return " ".join(each for each in _SENTENCE_END.split(message) if "`fondsgraph" not in each)


def finding_message(finding: Finding) -> str:
    return without_commands(finding.message(language()))


def correction_for(finding: Finding) -> dict[str, str]:
    """The `target` and `term` whose correction would settle a finding; nothing if none would."""
    named = [each.property for each in finding.arguments.get("terms", ())] or [finding.about]
    correctable = {each.property for each in correctable_terms(view().mapping.profile)}
    if not (term := next((each for each in named if each in correctable), "")):
        return {}
    if finding.rule == "source-changed":
        return {"target": finding.file_uuid or finding.package_uuid or finding.unit, "term": term}
    # A value that all its files share is corrected once, on the unit.
    shared = desk().present_facts("unit", finding.unit, term) if finding.kind == "date" else ()
    is_shared = any(fact.text == finding.arguments.get("value") for fact in shared)
    return {
        "target": finding.unit if is_shared else finding.file_uuid or finding.unit,
        "term": term,
    }


def _findings(kind: str, target: str, paths: list[str]) -> list[Finding] | None:
    if len(paths) > _UNITS_CHECKED:
        return None
    found: list[Finding] = []
    for path in paths:
        if (own := validation.own_findings(view(), path)) is None:
            return None
        found += own
    if kind == "unit":
        return found
    return [each for each in found if target in (each.package_uuid, each.file_uuid)]
