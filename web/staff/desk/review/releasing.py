"""The forms that release a group of the queue, or what waits of one unit, package or file."""

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from .....graph import BadInput, NotFound
from .....graph.staff.accounts import ARCHIVIST
from ....http.context import close_view, role_required
from ....http.topics import desk
from ..forms import acting, check_no_clash, is_confirmed, refusal, typed_reason
from ..subjects import asked_subject
from . import outcomes
from .gains import Gain, gain_of
from .queue import group_page

blueprint = Blueprint("desk_releasing", __name__, url_prefix="/staff")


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
    before = outcomes.take_stock()
    acting().release(target, reason=typed_reason(), expected=gain.expected)
    close_view()
    return outcomes.await_outcome(target, gain.forecast, before)
