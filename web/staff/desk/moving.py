"""The form that moves a package or chosen files to a unit, which is picked from the tree."""

from collections.abc import Sequence
from typing import Any

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from ....graph import BadInput, Filters, NotFound
from ....graph.staff.accounts import ARCHIVIST
from ....mappings.values.paths import UNPLACED, is_within, lineage
from ...http.context import close_view, desk, role_required, view
from ...http.responses import paging
from .forms import acting, check_no_clash, is_confirmed, refusal, typed_reason
from .review.gains import gain_from
from .subjects import Subject, asked_subject, back_to, subject_of

blueprint = Blueprint("desk_moving", __name__, url_prefix="/staff")

_FILES_A_PAGE = 200
_UNITS_OFFERED = 200


@blueprint.route("/move", methods=["GET", "POST"])
@role_required(ARCHIVIST)
def move() -> ResponseReturnValue:
    """Serves the form that moves files. Each step in the tree resends it, so no input is lost."""
    subject = asked_subject()
    if not subject.kind:
        abort(404)
    place, chosen = request.values.get("at", ""), request.values.getlist("file")
    try:
        if "step" in request.form:
            place = request.form["step"]
        elif code := request.form.get("code", "").strip():
            place = desk().destination(code)
        elif request.form.keys() & {"move", "undo"}:
            return _decide(subject, chosen, place)
    except (BadInput, NotFound) as error:
        refused, status = refusal(error)
        return _form(subject, chosen, place, refused=refused), status
    return _form(subject, chosen, place)


def _decide(subject: Subject, chosen: Sequence[str], place: str) -> ResponseReturnValue:
    uuids = list(dict.fromkeys(chosen)) or ([] if subject.kind == "unit" else [subject.id])
    if not uuids:
        raise BadInput(gettext("Tick the files to move."))
    unit = None if "undo" in request.form else _as_typed(place)
    if unit == "":
        raise BadInput(gettext("Choose the unit to move to."))
    check_no_clash(*uuids)
    gain = gain_from(desk().forecast_placing(uuids, unit))
    folders = gain.forecast.folders
    if (any(gain.forecast.figures) or folders) and not is_confirmed(gain.shown):
        return _form(subject, chosen, place, gain=gain, folders=folders, is_undoing=unit is None)
    path = acting().place_all(uuids, unit, reason=typed_reason())
    if subject.kind != "unit":
        return back_to(subject.url)
    # The unit that they left may have gone with them, and the new one may not be live yet.
    close_view()
    landing = subject_of(path) if path else None
    return back_to((landing if landing and landing.kind else subject_of(uuids[0])).url)


def _as_typed(place: str) -> str:
    """The destination as typed, since a new unit's reference code may state its levels."""
    typed = request.form.get("typed", "")
    return typed if typed and desk().destination(typed) == place else place


def _form(subject: Subject, chosen: Sequence[str], place: str, **more: Any) -> str:
    page, files = paging(_FILES_A_PAGE), None
    if subject.kind != "file":
        own = Filters(unit=subject.id, own_files_only=True)
        filters = own if subject.kind == "unit" else Filters(package=subject.id)
        files = view().find(filters, offset=page.offset, limit=page.limit)
    above = view().browsing.summaries(lineage(place)) if place else []
    here = next((each for each in above if each.unit == place), None)
    children = view().children(place, limit=_UNITS_OFFERED) if here or not place else None
    listed = {row.file_uuid for row in files.results} if files else set()
    return render_template(
        "desk/move.html",
        subject=subject,
        files=files,
        page=page,
        chosen=chosen,
        chosen_elsewhere=[uuid for uuid in chosen if uuid not in listed],
        place=place,
        typed=request.form.get("code", "").strip() or request.form.get("typed", ""),
        above=above,
        here=here,
        children=[u for u in children.results if not is_within(u.unit, UNPLACED)]
        if children
        else [],
        has_more=bool(children and children.total > _UNITS_OFFERED),
        is_placed=desk().is_placed(subject.id),
        **more,
    )
