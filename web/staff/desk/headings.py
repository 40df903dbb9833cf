"""The form that ties a heading to an outside record, merges it into another, or undoes that."""

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from ....graph import BadInput, NotFound
from ....graph.staff.accounts import ARCHIVIST
from ...http.context import desk, role_required, view
from .forms import acting, check_no_clash, refusal, typed_reason
from .subjects import Subject, back_to

blueprint = Blueprint("desk_headings", __name__, url_prefix="/staff")

_HEADINGS_OFFERED = 20


@blueprint.route("/link", methods=["GET", "POST"])
@role_required(ARCHIVIST)
def link() -> ResponseReturnValue:
    address = request.args.get("target", "")
    if not (entry := view().headings.entries([address]).get(address)):
        abort(404)
    kind, _, _ = address.partition("/")
    subject = Subject(kind, address, entry.label)
    refused, status = "", 200
    if request.method == "POST" and "find" not in request.form:
        try:
            check_no_clash(address)
            _decide(address)
            # A merged heading's address leads to the one that it joined.
            return back_to(subject.url)
        except (BadInput, NotFound) as error:
            refused, status = refusal(error)
    start = request.form.get("start", entry.label[:3])
    others = view().headings.alphabetical(kind, start, 0, _HEADINGS_OFFERED).results
    page = {
        "subject": subject,
        "start": start,
        "others": [each for each in others if each.address != address],
        "links": desk().links_of(address),
    }
    return render_template("desk/link.html", refused=refused, **page), status


def _decide(address: str) -> None:
    form, reason = request.form, typed_reason()
    if "undo" in form:
        heading, _, target = form["undo"].partition(" ")
        acting().unlink(heading, target, reason=reason)
    elif target := form.get("other" if "merge" in form else "uri", "").strip():
        acting().link(address, target, reason=reason)
    else:
        raise BadInput(gettext("Give the outside record's address, or choose a heading."))
