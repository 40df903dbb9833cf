"""The panel on a thing's page: why the public sees it or not, its findings and decisions."""

import re
from contextlib import suppress
from typing import NamedTuple

from flask import url_for
from flask_babel import gettext

from ....graph import BadInput, Explanation, File, Ground, NotFound, Package, QueueGroup, Unit
from ....graph.access.closures import CONTENTS, RESTRICTED, WITHDRAWN, is_uuid
from ....graph.access.journal import Entry
from ....graph.access.vouchers import EARLIER_SHOW, SUPPORTING, WAITS
from ....graph.linked.headings import KINDS
from ....graph.reports import validation
from ....graph.staff.accounts import ADMIN, ARCHIVIST
from ....graph.staff.editing.correcting import correctable_terms
from ....mappings.checks.findings import Finding
from ...http.context import desk, has_role, language, view
from .wording import HOLDS

_DECISIONS_SHOWN = 5
_FINDINGS_SHOWN = 5
_UNITS_CHECKED = 20
_SENTENCE_END = re.compile(r"(?<=[.)])\s+(?=[A-ZÀ-Ý])")
#: The findings that say a file may lie in the wrong unit.
_DISPUTES = ("conflict", "dragged-code")


class Button(NamedTuple):
    label: str
    url: str


class Why(NamedTuple):
    found: Explanation
    #: Each has a button if the reader may end it, and no earlier one has the same.
    grounds: list[tuple[Ground, Button | None]]
    #: The other groups of the queue that have files of it.
    waiting: list[QueueGroup]
    #: Whether a release of the thing would end some of those.
    can_release: bool


class Panel(NamedTuple):
    kind: str
    target: str
    why: Why
    #: Whether staff have restricted, or withdrawn, this very thing.
    is_restricted: bool
    is_withdrawn: bool
    #: What `show` decided for this very thing: `hidden`, its reach, or "" if nothing.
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
    ask = desk().heading_decisions if target.partition("/")[0] in KINDS else desk().decisions_on
    return ask(target, _DECISIONS_SHOWN)


def is_settled(target: str) -> bool:
    """Whether a target's latest decision is live, and so all earlier ones."""
    return all(map(desk().is_live, desk().decisions_on(target, 1)))


def is_outranked(entry: Entry) -> bool:
    """Whether a decision is a correction that a unit's page does not show."""
    made = desk().corrections(entry.target) if entry.action == "correct" else ()
    return any(each.outranked and entry.detail.startswith(f"{each.term}: ") for each in made)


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


def why_of(thing: Unit | Package | File, target: str) -> Why:
    found = _explained(thing, target)
    groups = [each for each in desk().groups() if each.name in found.waiting]
    grounds = found.grounds
    # A package may have files in several units, of which only some wait.
    has_closed_files = found.public_files < found.files
    named = {each.group for each in grounds}
    waiting = [
        each
        for each in groups
        if (has_closed_files or each.name == EARLIER_SHOW) and each.name not in named
    ]
    buttons = [_button(thing, target, each) if has_role(ARCHIVIST) else None for each in grounds]
    firsts = [each if each not in buttons[:place] else None for place, each in enumerate(buttons)]
    is_offered = any(each and each.url == _release_url(target) for each in buttons)
    ends_some = any(each.kind in WAITS for each in waiting) and _is_only_waiting(grounds)
    can_release = has_role(ARCHIVIST) and ends_some and not is_offered
    return Why(found, list(zip(grounds, firsts, strict=True)), waiting, can_release)


def _explained(thing: Unit | Package | File, target: str) -> Explanation:
    """A thing's explanation; only the bare reason for a unit whose path is also a file's name."""
    with suppress(BadInput, NotFound):
        if (found := desk().explain(target)).target == target:
            return found
    closed = thing.summary.closed
    grounds = [Ground(closed, target)] if closed else []
    return Explanation("unit", target, "", not closed, grounds, [], [], 0, 0, 0, [], "", "")


def _is_only_waiting(grounds: list[Ground]) -> bool:
    return all(each.kind in (*WAITS, CONTENTS) for each in grounds)


def _button(thing: Unit | Package | File, target: str, ground: Ground) -> Button | None:
    kind, on = ground.kind, ground.on
    if kind == "backup":
        restoring = Button(gettext("Restore this backup"), url_for("desk.restore"))
        return restoring if has_role(ADMIN) else None
    if kind == WITHDRAWN:
        return Button(gettext("Put it back"), url_for("desk_access.put_back", target=on))
    if kind in WAITS:
        return _ending_wait(thing, target, kind)
    if kind == CONTENTS:
        # The rights of a unit's own files are lifted together. All else is opened where it lies.
        if not (isinstance(thing, Unit) and thing.own_files and _can_lift(target)):
            return None
    elif isinstance(thing, Package) and is_uuid(on) and kind != RESTRICTED:
        # One ground stands for all of its files that have the like.
        on = target
    if kind in HOLDS:
        label = gettext("Release") if on == target else gettext("Release what holds it")
        return Button(label, _release_url(on))
    label = gettext("Open to the public") if on == target else gettext("Open what closes it")
    return Button(label, url_for("desk_access.lift", target=on))


def _can_lift(target: str) -> bool:
    with suppress(BadInput, NotFound):
        return bool(desk().lifting(target))
    return False


def _ending_wait(thing: Unit | Package | File, target: str, kind: str) -> Button:
    if isinstance(thing, File) and thing.original and kind != SUPPORTING:
        return Button(gettext("Release its original"), _release_url(thing.original.uuid))
    return Button(gettext("Release"), _release_url(target))


def _release_url(target: str) -> str:
    return url_for("desk_queue.release", target=target)
