"""The forms that release a group of the queue, or what waits of one unit, package or file.

A release is published in the background, and reports to nobody. So the session keeps what the
public had before it, and the first page that finds it live compares.
"""

from typing import NamedTuple

import msgspec
from flask import Blueprint, abort, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue
from flask_babel import gettext
from msgspec import Struct

from .....graph import BadInput, Forecast, NotFound, QueueGroup
from .....graph.access.closures import ClosureRow
from .....graph.staff.accounts import ARCHIVIST
from ....http.context import catalogue, close_view, desk, role_required, view
from ..forms import acting, check_no_clash, is_confirmed, refusal, typed_reason
from ..subjects import asked_subject
from .gains import Gain, gain_of
from .queue import group_page

blueprint = Blueprint("desk_releasing", __name__, url_prefix="/staff")

_KEY = "release"
# A session is a cookie, and has little room.
_MOST_KEPT = 20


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
    #: Once it is live: the units and files that opened, and the groups with new holds.
    found: tuple[int, int, list[str]] | None = None


class Outcome(NamedTuple):
    """What a release opened and what was then held; all empty until the release is live."""

    is_live: bool
    units: int = 0
    files: int = 0
    values: int = 0
    held: tuple[QueueGroup, ...] = ()


@blueprint.route("/queue/<path:name>", methods=["POST"])
@role_required(ARCHIVIST)
def group(name: str) -> ResponseReturnValue:
    """Releases a group, at the group's own address, so a refused form returns with its pages."""
    if not (found := desk().group_named(name)):
        return render_template("desk/group_gone.html"), 409
    try:
        number = _release(found.name, gain_of(desk().releasing(found.name)))
    except (BadInput, NotFound) as error:
        refused, status = refusal(error)
        return group_page(found, refused), status
    return redirect(url_for("desk_queue.index", released=number), 303)


@blueprint.route("/release", methods=["GET", "POST"])
@role_required(ARCHIVIST)
def thing() -> ResponseReturnValue:
    """Serves the form that releases one thing. With `?group=`, it then returns to that group."""
    subject, group_name = asked_subject(), request.args.get("group", "")
    if not subject.kind:
        abort(404)
    try:
        gain = gain_of(desk().releasing(subject.id))
    except BadInput:
        gain = None
    page = {"subject": subject, "gain": gain, "group": group_name}
    if request.method != "POST":
        return render_template("desk/release.html", **page)
    try:
        number = _release(subject.id, gain)
    except (BadInput, NotFound) as error:
        refused, status = refusal(error)
        return render_template("desk/release.html", refused=refused, **page), status
    if group_name:
        return redirect(url_for("desk_queue.group", name=group_name, released=number), 303)
    return redirect(f"{subject.url}?released={number}#desk", 303)


def _release(target: str, gain: Gain | None) -> int:
    """Makes a confirmed release, and returns the number by which its outcome is looked up."""
    check_no_clash(target)
    if gain is None or not is_confirmed(gain.shown):
        raise BadInput(
            gettext("Nothing was released: this has changed since you saw it. Review it again.")
        )
    before = take_stock()
    acting().release(target, reason=typed_reason(), expected=gain.expected)
    close_view()
    return await_outcome(target, gain.forecast, before)


def take_stock() -> Stock:
    time = desk().now()
    with catalogue().view() as public:
        totals = public.totals()
    holds = [row.id for row in _held_since(time)]
    return Stock(time, totals.units, totals.files, holds[:_MOST_KEPT])


def await_outcome(target: str, forecast: Forecast, before: Stock) -> int:
    """Notes a release just written in the session, and returns its number in the journal."""
    number = max((e.id for e in desk().decisions_on(target, 1)), default=desk().last_decision())
    is_a_file = any((each.kind, each.target) == ("file", target) for each in forecast.named)
    other_file = target if is_a_file and not view().file(target).row else ""
    session[_KEY] = msgspec.to_builtins(_Release(number, before, forecast.values, other_file))
    return number


def release_outcome() -> Outcome | None:
    """The outcome of the sender's last release, if `?released=` names it."""
    if "released" not in request.args or _KEY not in session:
        return None
    release = msgspec.convert(session[_KEY], _Release)
    if request.args["released"] != str(release.decision):
        return None
    if release.decision > desk().last_live_decision():
        return Outcome(is_live=False)
    if release.found is None:
        release.found = _compare(release)
        session[_KEY] = msgspec.to_builtins(release)
    units, files, names = release.found
    held = tuple(each for each in desk().groups() if each.name in names)
    return Outcome(True, units, files, release.values, held)


def _compare(release: _Release) -> tuple[int, int, list[str]]:
    before = release.before
    with catalogue().view() as public:
        totals = public.totals()
        others = public.extent(release.other_file).files if release.other_file else 0
    groups = {row.group for row in _held_since(before.time) if row.id not in before.holds}
    units, files = totals.units - before.units, totals.files - before.files + others
    return max(units, 0), max(files, 0), sorted(groups)[:_MOST_KEPT]


def _held_since(time: str) -> list[ClosureRow]:
    return [row for row in desk().holds() if row.since >= time]
