"""The forms that close, open or withdraw a unit, package or file, and show or hide its pictures."""

from datetime import date

from flask import Blueprint, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from ....graph import BadInput, NotFound
from ....graph.access.content import HIDDEN, SHOWN
from ....graph.staff.accounts import ARCHIVIST
from ...http.context import catalogue, desk, role_required, view
from .forms import (
    acting,
    asked_subject,
    asked_target,
    back_to,
    changed_since,
    check_no_clash,
    closure_subject,
    form_page,
    gain_of,
    is_confirmed,
    present_subject,
    refusable,
    typed_day,
    typed_reason,
)

blueprint = Blueprint("desk_access", __name__, url_prefix="/staff")

_CONTENT = {"show": SHOWN, "files": SHOWN, "hide": HIDDEN, "undo": ""}


@blueprint.route("/close", methods=["GET", "POST"])
@role_required(ARCHIVIST)
def close() -> ResponseReturnValue:
    subject, today = asked_subject(), catalogue().settings.today()
    earlier = desk().restrictions_on(subject.id)
    page = {"subject": subject, "extent": view().extent(subject.id), "earlier": earlier}
    if request.method == "POST":
        with refusable():
            until, reason = _last_day(today), typed_reason(required=True)
            check_no_clash(subject.id)
            # An earlier end opens it sooner, which is asked first like any other opening.
            is_shorter = until and any(not e.until or e.until > until.isoformat() for e in earlier)
            if is_shorter and not is_confirmed([until]):
                return form_page("desk/close.html", today=today, shortened=[until], **page)
            acting().restrict(subject.id, until=until, reason=reason)
            return back_to(subject.url, with_traces=bool(subject.kind))
    return form_page("desk/close.html", today=today, **page)


@blueprint.route("/open", methods=["GET", "POST"])
@role_required(ARCHIVIST)
def lift() -> ResponseReturnValue:
    subject = closure_subject(asked_target())
    closures = desk().closures_over(subject.id)
    if not (subject.kind or closures) and (present := asked_subject()).kind:
        return redirect(url_for(".lift", target=present.id))
    try:
        gain = gain_of(desk().lifting(subject.id))
    except BadInput:
        gain = None
    if request.method == "POST":
        with refusable():
            check_no_clash(subject.id)
            if gain is None or not is_confirmed(gain.shown):
                raise changed_since()
            acting().lift(subject.id, reason=typed_reason())
            return back_to(subject.url)
    return form_page("desk/open.html", subject=subject, closures=closures, gain=gain)


@blueprint.route("/content/<any(show, files, hide, undo):choice>", methods=["GET", "POST"])
@role_required(ARCHIVIST)
def content(choice: str) -> ResponseReturnValue:
    subject = present_subject()
    files = choice == "files"
    gain = desk().forecast_showing(subject.id, _CONTENT[choice], files=files)
    if request.method == "POST":
        with refusable():
            check_no_clash(subject.id)
            if choice != "hide" and not is_confirmed(gain.figures):
                raise changed_since()
            if choice == "undo":
                acting().undo_show(subject.id, reason=typed_reason())
            else:
                acting().show(subject.id, hide=choice == "hide", files=files, reason=typed_reason())
            return back_to(subject.url)
    return form_page("desk/content.html", subject=subject, choice=choice, gain=gain)


@blueprint.route("/withdraw", methods=["GET", "POST"], defaults={"undo": False})
@blueprint.route("/put-back", methods=["GET", "POST"], defaults={"undo": True}, endpoint="put_back")
@role_required(ARCHIVIST)
def withdraw(undo: bool) -> ResponseReturnValue:
    """Takes a duplicate package or file off the public site, or puts it back."""
    subject = present_subject()
    if subject.kind == "unit":
        raise NotFound(gettext("Only a package or a file is withdrawn as a copy. Close a unit."))
    extent = view().extent(subject.id)
    if request.method == "POST":
        with refusable():
            check_no_clash(subject.id)
            acting().withdraw(subject.id, undo=undo, reason=typed_reason())
            return back_to(subject.url)
    return form_page("desk/withdraw.html", subject=subject, undo=undo, extent=extent)


def _last_day(today: date) -> date | None:
    if (day := typed_day("until")) and day < today:
        raise BadInput(gettext("That day has passed, so nothing would be closed."))
    return day
