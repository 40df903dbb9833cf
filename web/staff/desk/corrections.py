"""Serves the form that corrects a term, the list of corrections, and the sheet for a reingest."""

from itertools import zip_longest
from typing import NamedTuple

from flask import Blueprint, Response, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from ....graph import BadInput, NotFound
from ....graph.staff.accounts import ARCHIVIST
from ....graph.staff.editing.correcting import (
    NewValue,
    correctable_terms,
    term_named,
)
from ....mappings.model.facts import TITLE
from ....mappings.rules.profile import Term
from ...http.context import catalogue, desk, role_required, staff_required, view
from ...http.responses import attachment, paging, wants_json
from .forms import acting, check_no_clash, refusal, typed_reason
from .subjects import Subject, back_to, subject_of

blueprint = Blueprint("desk_corrections", __name__, url_prefix="/staff")


class _Box(NamedTuple):
    """One value in the form."""

    text: str = ""
    language: str = ""
    #: `public` or `closed`, as the value that it was filled with; "" for a new one.
    access: str = ""


@blueprint.get("/corrections")
@staff_required
def index() -> Response | str:
    if wants_json():
        found, page = desk().corrections(), paging()
        return page.listing(len(found), page.of(found))
    return _index_page()


@blueprint.route("/correct", methods=["GET", "POST"])
@role_required(ARCHIVIST)
def form() -> ResponseReturnValue:
    thing = subject_of(desk().thing_named(request.args.get("target", "")).id)
    term = term_named(view().mapping.profile, request.args.get("term", TITLE))
    if request.method != "POST":
        facts = desk().present_facts(thing.kind, thing.id, term.property)
        boxes = [_Box(f.text, f.language, "closed" if f.closed else "public") for f in facts]
        return _form_page(thing, term, boxes or [_Box()])
    sent = zip_longest(*map(request.form.getlist, _Box._fields), fillvalue="")
    boxes = [_Box(*each) for each in sent]
    action = request.form.get("action")
    if action == "more":
        return _form_page(thing, term, [*boxes, _Box()])
    try:
        check_no_clash(thing.id)
        reason = typed_reason()
        if action == "undo":
            acting().undo_correction(thing.id, term.property, reason=reason)
        else:
            acting().correct(thing.id, term.property, *map(_new_value, boxes), reason=reason)
    except (BadInput, NotFound) as error:
        refused, status = refusal(error)
        return _form_page(thing, term, boxes, refused), status
    return back_to(thing.url, with_traces=action != "undo")


@blueprint.post("/corrections/undo")
@role_required(ARCHIVIST)
def undo() -> ResponseReturnValue:
    """Undoes a correction from the list, which works even if the corrected thing is gone."""
    try:
        acting().undo_correction(request.form.get("target", ""), request.form.get("term", ""))
    except (BadInput, NotFound) as error:
        refused, status = refusal(error)
        return _index_page(refused), status
    return redirect(url_for(".index"), 303)


@blueprint.get("/corrections/<uuid>/metadata.csv")
@staff_required
def sheet(uuid: str) -> Response | str:
    """Sends a package's sheet for a reingest, after warning of values that it would lose."""
    made = catalogue().reingest_sheet(uuid)
    if made.left_out and "partial" not in request.args:
        return render_template("desk/incomplete_sheet.html", uuid=uuid, terms=made.left_out)
    return Response(made.body, mimetype="text/csv", headers=attachment("metadata.csv"))


def _new_value(box: _Box) -> NewValue:
    return NewValue(box.text, box.language if box.access else None, box.access == "public")


def _index_page(refused: str = "") -> str:
    found, page = desk().corrections(), paging()
    listed = {"found": page.of(found), "page": page, "total": len(found)}
    return render_template("desk/corrections.html", refused=refused, **listed)


def _form_page(thing: Subject, term: Term, boxes: list[_Box], refused: str = "") -> str:
    made = [each for each in desk().corrections(thing.id) if each.term == term.property]
    return render_template(
        "desk/correct.html",
        subject=thing,
        term=term,
        terms=correctable_terms(view().mapping.profile),
        boxes=boxes,
        made=made[-1:],
        refused=refused,
    )
