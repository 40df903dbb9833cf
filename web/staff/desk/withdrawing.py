"""The form that takes a duplicate package or file off the public site, and puts it back."""

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue

from ....graph import BadInput, NotFound
from ....graph.staff.accounts import ARCHIVIST
from ...http.context import role_required, view
from .forms import acting, check_no_clash, refusal, typed_reason
from .subjects import asked_subject, back_to

blueprint = Blueprint("desk_withdrawing", __name__, url_prefix="/staff")


@blueprint.route("/withdraw", methods=["GET", "POST"])
@role_required(ARCHIVIST)
def withdraw() -> ResponseReturnValue:
    return _form(undo=False)


@blueprint.route("/put-back", methods=["GET", "POST"])
@role_required(ARCHIVIST)
def put_back() -> ResponseReturnValue:
    return _form(undo=True)


def _form(*, undo: bool) -> ResponseReturnValue:
    subject = asked_subject()
    if subject.kind not in ("package", "file"):
        abort(404)
    page = {"subject": subject, "undo": undo, "extent": view().extent(subject.id)}
    if request.method != "POST":
        return render_template("desk/withdraw.html", **page)
    try:
        check_no_clash(subject.id)
        acting().withdraw(subject.id, undo=undo, reason=typed_reason())
    except (BadInput, NotFound) as error:
        refused, status = refusal(error)
        return render_template("desk/withdraw.html", refused=refused, **page), status
    return back_to(subject.url)
