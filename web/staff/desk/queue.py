"""The queue of all that waits or is held, and the forms that release a group or one thing.

A release is published in the background, and reports to nobody. So the session keeps what the
public had before it, and the first page that finds it live compares.
"""

from contextlib import suppress
from typing import NamedTuple

import msgspec
from flask import Blueprint, abort, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue
from flask_babel import gettext
from msgspec import Struct

from ....graph import BadInput, Forecast, NotFound, Page, Queued, QueueGroup
from ....graph.access.closures import CONDITIONS, ClosureRow
from ....graph.access.vouchers import kind_of
from ....graph.staff.accounts import ARCHIVIST
from ....graph.store.ledger import DESCRIPTION_KEY
from ....mappings.values.paths import UNPLACED
from ...http.context import (
    catalogue,
    close_view,
    desk,
    has_role,
    role_required,
    staff_required,
    view,
)
from ...http.responses import paging, wants_json
from .forms import (
    Gain,
    acting,
    check_no_clash,
    form_page,
    gain_of,
    is_confirmed,
    present_subject,
    refusable,
    typed_reason,
)
from .wording import HOLDS, group_title

blueprint = Blueprint("desk_queue", __name__, url_prefix="/staff")

_GROUPS_A_PAGE = 10
_THINGS_A_PAGE = 200
_UNITS_A_PAGE = 25

#: The most things of a group that the queue's own page lists.
GLANCE = 12

_KEY = "release"
# A session is a cookie, and has little room.
_MOST_KEPT = 20


class Review(NamedTuple):
    group: QueueGroup
    members: Page[Queued]
    #: The targets among those that can be released without the rest.
    separable: set[str]
    #: None if this page does not offer to release the group.
    gain: Gain | None
    #: What is not in the group, but would open with it: units above and below, and derivatives.
    also: list[Queued]
    #: Whether it has been released, and that is still being published.
    is_released: bool


class Stock(Struct, frozen=True, array_like=True):
    """The public's counts of units and files at one time, to compare with after a release."""

    time: str
    units: int
    files: int
    #: Times are in whole seconds, so these are the holds that came earlier in the same one.
    holds: list[int]


class _Release(Struct, array_like=True):
    decision: int
    before: Stock
    values: int
    #: The files that no total counts, if it was one such file that was released.
    other_file: str
    #: The files whose content it shows.
    shown: int
    #: Once it is live: the units and files that opened, and the groups with new holds.
    found: tuple[int, int, list[str]] | None = None


class Outcome(NamedTuple):
    """What a release opened and what was then held; all empty until the release is live."""

    is_live: bool
    units: int = 0
    files: int = 0
    values: int = 0
    held: tuple[QueueGroup, ...] = ()
    shown: int = 0


@blueprint.get("/queue")
@staff_required
def index() -> ResponseReturnValue:
    groups = desk().groups()
    if wants_json():
        page = paging()
        return page.listing(len(groups), page.of(groups))
    page, waiting = paging(_GROUPS_A_PAGE), [each for each in groups if each.can_release]
    return render_template(
        "desk/queue.html",
        reviews=[_glance_at(each) for each in page.of(waiting)],
        kept=[each for each in groups if not each.can_release],
        page=page,
        total=len(waiting),
    )


@blueprint.get("/queue/<path:name>")
@staff_required
def group(name: str) -> ResponseReturnValue:
    if not (found := desk().group_named(name)):
        if "released" not in request.args:
            if wants_json() or not group_title(kind_of(name)):
                abort(404)
            return render_template("desk/group_gone.html", name=name), 410
        # The last of its things has just been released.
        return redirect(url_for(".index", released=request.args["released"]))
    if wants_json():
        page = paging()
        members = desk().members(found.name, page.offset, page.limit)
        return page.listing(members.total, members.results, group=found)
    return _group_page(found)


def _group_page(found: QueueGroup) -> ResponseReturnValue:
    page = paging(_THINGS_A_PAGE)
    members = desk().members(found.name, page.offset, page.limit)
    return form_page(
        "desk/group.html",
        review=_review(found, members, is_offered=True),
        page=page,
        # Those that state the group's wording of access, and have files for which it still holds.
        units=desk().units_with_wording(found.name) if found.kind == CONDITIONS else [],
        units_page=paging(_UNITS_A_PAGE, "units_page"),
    )


def has_only_waiting() -> bool:
    """Whether the public's side is empty, and the queue has what would fill it."""
    if desk().has_public_units():
        return False
    return any(each.can_release for each in desk().groups())


def _glance_at(group: QueueGroup) -> Review:
    """A group's short review for the queue's page, with a release only if all of it fits."""
    members = desk().members(group.name, 0, GLANCE)
    review = _review(group, members, is_offered=members.total <= GLANCE)
    return review._replace(gain=None, also=[]) if len(review.also) > GLANCE else review


def _review(group: QueueGroup, members: Page[Queued], *, is_offered: bool) -> Review:
    is_released = desk().is_being_released(group.name)
    may_release = group.can_release and not is_released and has_role(ARCHIVIST)
    gain = None
    if may_release and is_offered:
        # The ledger may be a moment ahead of the generation that still lists the group.
        with suppress(BadInput, NotFound):
            gain = gain_of(desk().releasing(group.name))
    return Review(
        group,
        members,
        separable=_separable(group, members.results) if may_release else set(),
        gain=gain,
        also=_outside(group, members, gain.forecast.named) if gain else [],
        is_released=is_released,
    )


def _separable(group: QueueGroup, members: list[Queued]) -> set[str]:
    """The targets that can be released alone: no file held with its unit or under conditions."""
    packages = {each.package for each in members} - {""}
    targets = {e.target for e in members if not e.target.startswith(DESCRIPTION_KEY)} | packages
    if group.kind not in HOLDS:
        return packages if group.kind == CONDITIONS else targets
    own = {each.target for each in desk().holds() if each.group == group.name} & targets
    return own | {each.package for each in members if each.package and each.target in own}


def _outside(group: QueueGroup, members: Page[Queued], named: list[Queued]) -> list[Queued]:
    """What would open besides the group's own things; only units, if it fills several pages."""
    # An unplaced package is a unit too, whose name the list already has.
    packages = {f"{UNPLACED}/{each.package}": each.package_name for each in members.results}
    named = [each for each in named if packages.get(each.target) != each.title]
    if members.total == len(members.results):
        own = {each.target for each in members.results}
        return [each for each in named if each.target not in own]
    rows = desk().holds()
    own = {row.target for row in rows if row.group == group.name}
    return [each for each in named if each.kind == "unit" and each.target not in own]


@blueprint.post("/queue/<path:name>")
@role_required(ARCHIVIST)
def release_group(name: str) -> ResponseReturnValue:
    """Releases a group, at the group's own address, so a refused form returns with its pages."""
    if not (found := desk().group_named(name)):
        return render_template("desk/group_gone.html", name=name), 409
    with refusable():
        number = _release(found.name, gain_of(desk().releasing(found.name)))
        return redirect(url_for(".index", released=number), 303)
    return _group_page(found)


@blueprint.route("/release", methods=["GET", "POST"])
@role_required(ARCHIVIST)
def release() -> ResponseReturnValue:
    """Serves the form that releases one thing. With `?group=`, it then returns to that group."""
    subject, group_name = present_subject(), request.args.get("group", "")
    try:
        gain = gain_of(desk().releasing(subject.id))
    except BadInput:
        gain = None
    if request.method == "POST":
        with refusable():
            number = _release(subject.id, gain)
            if group_name:
                return redirect(url_for(".group", name=group_name, released=number), 303)
            return redirect(f"{subject.url}?released={number}#desk", 303)
    return form_page("desk/release.html", subject=subject, gain=gain, group=group_name)


def _release(target: str, gain: Gain | None) -> int:
    """Makes a confirmed release, and returns the number by which its outcome is looked up."""
    check_no_clash(target)
    if gain is None or not is_confirmed(gain.shown):
        raise BadInput(
            gettext("Nothing was released: this has changed since you saw it. Review it again.")
        )
    before = _take_stock()
    acting().release(target, reason=typed_reason(), expected=gain.expected)
    close_view()
    return _await_outcome(target, gain.forecast, before)


def _take_stock() -> Stock:
    time = desk().now()
    with catalogue().view() as public:
        totals = public.totals()
    holds = [row.id for row in _held_since(time)]
    return Stock(time, totals.units, totals.files, holds[:_MOST_KEPT])


def _await_outcome(target: str, forecast: Forecast, before: Stock) -> int:
    """Notes a release just written in the session, and returns its number in the journal."""
    number = max((e.id for e in desk().decisions_on(target, 1)), default=desk().last_decision())
    is_a_file = any((each.kind, each.target) == ("file", target) for each in forecast.named)
    other_file = target if is_a_file and not view().file(target).row else ""
    made = _Release(number, before, forecast.values, other_file, forecast.shown)
    session[_KEY] = msgspec.to_builtins(made)
    return number


def release_outcome() -> Outcome | None:
    """The outcome of the sender's last release, if `?released=` names it."""
    if "released" not in request.args or _KEY not in session:
        return None
    last = msgspec.convert(session[_KEY], _Release)
    if request.args["released"] != str(last.decision):
        return None
    if last.decision > desk().last_live_decision():
        return Outcome(is_live=False)
    if last.found is None:
        last.found = _compare(last)
        session[_KEY] = msgspec.to_builtins(last)
    units, files, names = last.found
    held = tuple(each for each in desk().groups() if each.name in names)
    return Outcome(True, units, files, last.values, held, last.shown)


def _compare(last: _Release) -> tuple[int, int, list[str]]:
    before = last.before
    with catalogue().view() as public:
        totals = public.totals()
        others = public.extent(last.other_file).files if last.other_file else 0
    groups = {row.group for row in _held_since(before.time) if row.id not in before.holds}
    units, files = totals.units - before.units, totals.files - before.files + others
    return max(units, 0), max(files, 0), sorted(groups)[:_MOST_KEPT]


def _held_since(time: str) -> list[ClosureRow]:
    return [row for row in desk().holds() if row.since >= time]
