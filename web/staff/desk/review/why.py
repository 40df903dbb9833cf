"""Why the public does or does not see a thing, each ground with the form that would end it."""

from contextlib import suppress
from typing import NamedTuple

from flask import url_for
from flask_babel import gettext

from .....graph import (
    BadInput,
    Explanation,
    File,
    Ground,
    NotFound,
    Package,
    QueueGroup,
    Trace,
    Unit,
)
from .....graph.access.closures import CONTENTS, RESTRICTED, WITHDRAWN, is_uuid
from .....graph.access.vouchers import SUPPORTING, WAITS
from .....graph.staff.accounts import ADMIN, ARCHIVIST
from ....http.context import desk, has_role
from .causes import HOLDS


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


def why_of(thing: Unit | Package | File, target: str) -> Why:
    found = _explained(thing, target)
    groups = [each for each in desk().groups() if each.name in found.waiting]
    grounds = found.grounds
    # A package may have files in several units, of which only some wait.
    has_closed_files = found.public_files < found.files
    named = {each.group for each in grounds}
    waiting = [each for each in groups if has_closed_files and each.name not in named]
    buttons = [_button(thing, target, each) if has_role(ARCHIVIST) else None for each in grounds]
    firsts = [each if each not in buttons[:place] else None for place, each in enumerate(buttons)]
    is_offered = any(each and each.url == _release_url(target) for each in buttons)
    ends_some = any(each.kind in WAITS for each in waiting) and _is_only_waiting(grounds)
    can_release = has_role(ARCHIVIST) and ends_some and not is_offered
    return Why(found, list(zip(grounds, firsts, strict=True)), waiting, can_release)


def traces_of(target: str) -> list[Trace]:
    """Where the public still reads removed names. Each costs a search, so it runs on request."""
    return desk().traces_of(target)


def is_queued(group: str) -> bool:
    """Whether the queue has a group. It may not, if all its things are closed for other reasons."""
    return desk().group_named(group) is not None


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
        restoring = Button(gettext("Restore this backup"), url_for("desk_restoring.restore"))
        return restoring if has_role(ADMIN) else None
    if kind == WITHDRAWN:
        return Button(gettext("Put it back"), url_for("desk_withdrawing.put_back", target=on))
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
    return url_for("desk_releasing.thing", target=target)
