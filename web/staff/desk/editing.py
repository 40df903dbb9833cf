"""The forms that correct a term, link or merge a heading, and move files to another unit."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from flask import Blueprint, Response, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from ....graph import BadInput, Filters, NotFound, WouldMerge
from ....graph.staff.accounts import ARCHIVIST
from ....graph.staff.editing.correcting import NewValue, correctable_terms, term_named
from ....mappings.model.facts import TITLE
from ....mappings.rules.profile import Term
from ....mappings.values.paths import UNPLACED, is_within, lineage
from ...http.context import (
    catalogue,
    close_view,
    desk,
    role_required,
    says_yes,
    staff_required,
    view,
)
from ...http.responses import attachment, paging, wants_json
from .forms import (
    Subject,
    acting,
    asked_target,
    back_to,
    check_no_clash,
    form_page,
    gain_from,
    is_confirmed,
    present_subject,
    refusable,
    subject_of,
    typed_reason,
)

blueprint = Blueprint("desk_editing", __name__, url_prefix="/staff")

_HEADINGS_OFFERED = 20

_FILES_A_PAGE = 200
_UNITS_OFFERED = 200


class _Box(NamedTuple):
    """One value in the form."""

    text: str = ""
    language: str = ""
    #: `public` or `closed`, as the value that it was filled with; "" for a new one.
    access: str = ""


@blueprint.get("/corrections")
@staff_required
def corrections() -> ResponseReturnValue:
    if wants_json():
        page = paging()
        found = desk().corrections_page(page.offset, page.limit)
        return page.listing(found.total, found.results)
    return _corrections_page()


@blueprint.route("/correct", methods=["GET", "POST"])
@role_required(ARCHIVIST)
def correct() -> ResponseReturnValue:
    thing = subject_of(desk().thing_named(present_subject().id).id)
    term = term_named(view().mapping.profile, request.args.get("term", TITLE))
    if request.method != "POST":
        facts = desk().present_facts(thing.kind, thing.id, term.property)
        boxes = [_Box(f.text, f.language, "closed" if f.closed else "public") for f in facts]
        return _correction_form(thing, term, boxes or [_Box()])
    sent = zip_longest(*map(request.form.getlist, _Box._fields), fillvalue="")
    boxes = [_Box(*each) for each in sent]
    action = request.form.get("action")
    if action == "more":
        return _correction_form(thing, term, [*boxes, _Box()])
    with refusable():
        check_no_clash(thing.id)
        reason = typed_reason()
        if action == "undo":
            acting().undo_correction(thing.id, term.property, reason=reason)
        else:
            acting().correct(thing.id, term.property, *map(_new_value, boxes), reason=reason)
        return back_to(thing.url, with_traces=action != "undo")
    return _correction_form(thing, term, boxes)


@blueprint.post("/corrections/undo")
@role_required(ARCHIVIST)
def undo_correction() -> ResponseReturnValue:
    """Undoes a correction from the list, which works even if the corrected thing is gone."""
    with refusable():
        acting().undo_correction(request.form.get("target", ""), request.form.get("term", ""))
        return redirect(url_for(".corrections"), 303)
    return _corrections_page()


@blueprint.get("/corrections/<uuid>/metadata.csv")
@staff_required
def sheet(uuid: str) -> Response | str:
    """Sends a package's sheet for a reingest, after warning of values that it would lose."""
    made = catalogue().reingest_sheet(uuid)
    if made.left_out and not says_yes("partial"):
        return render_template("desk/incomplete_sheet.html", uuid=uuid, terms=made.left_out)
    return Response(made.body, mimetype="text/csv", headers=attachment("metadata.csv"))


def _new_value(box: _Box) -> NewValue:
    return NewValue(box.text, box.language if box.access else None, box.access == "public")


def _corrections_page() -> ResponseReturnValue:
    page = paging()
    found = desk().corrections_page(page.offset, page.limit)
    return form_page("desk/corrections.html", found=found.results, page=page, total=found.total)


def _correction_form(thing: Subject, term: Term, boxes: list[_Box]) -> ResponseReturnValue:
    made = [each for each in desk().corrections(thing.id) if each.term == term.property]
    terms = correctable_terms(view().mapping.profile)
    return form_page(
        "desk/correct.html", subject=thing, term=term, terms=terms, boxes=boxes, made=made[-1:]
    )


@blueprint.route("/link", methods=["GET", "POST"])
@role_required(ARCHIVIST)
def link() -> ResponseReturnValue:
    """Ties a heading to an outside record, merges it into another, or undoes that."""
    # A merger, or a namesake, may have given it another address since the form was opened.
    found = view().headings.entries(view().headings.candidates(asked := asked_target()))
    if len(found) > 1:
        return render_template("linked/namesakes.html", namesakes=list(found.values()))
    if not found:
        raise NotFound(gettext("No description or authority record has this heading now."))
    ((address, entry),) = found.items()
    kind, _, _ = address.partition("/")
    subject, holders = Subject(kind, address, entry.label), []
    if request.method == "POST" and "find" not in request.form:
        with refusable():
            check_no_clash(asked, address)
            if not (holders := _link(address)):
                # A merged heading's address leads to the one that it joined.
                return back_to(subject.url)
    start = request.form.get("start", entry.label[:3])
    others = view().headings.alphabetical(kind, start, 0, _HEADINGS_OFFERED).results
    others = [each for each in others if each.address != address]
    links = desk().links_of(address)
    return form_page(
        "desk/link.html",
        subject=subject,
        start=start,
        others=others,
        links=links,
        holders=view().headings.entries(holders),
    )


def _link(address: str) -> list[str]:
    """Does what the form asks, or returns the headings that a URI would merge it with unasked."""
    form, reason = request.form, typed_reason()
    if "undo" in form:
        heading, _, target = form["undo"].partition(" ")
        acting().unlink(heading, target, reason=reason)
    elif target := form.get("other" if "merge" in form else "uri", "").strip():
        try:
            acting().link(address, target, reason=reason)
        except WouldMerge as refusal:
            if not ("same" in form and is_confirmed([target, *refusal.others])):
                return refusal.others
            acting().link(address, target, merge=True, reason=reason)
    else:
        raise BadInput(gettext("Give the outside record's address, or choose a heading."))
    return []


@blueprint.route("/move", methods=["GET", "POST"])
@role_required(ARCHIVIST)
def move() -> ResponseReturnValue:
    """Serves the form that moves files. Each step in the tree resends it, so no input is lost."""
    subject = present_subject()
    place, chosen = request.values.get("at", ""), request.values.getlist("file")
    with refusable():
        if "step" in request.form:
            place = request.form["step"]
        elif code := request.form.get("code", "").strip():
            place = desk().destination(code)
        elif request.form.keys() & {"move", "undo"}:
            return _move(subject, chosen, place)
    return _move_form(subject, chosen, place)


def _move(subject: Subject, chosen: Sequence[str], place: str) -> ResponseReturnValue:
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
        is_undoing = unit is None
        return _move_form(subject, chosen, place, gain=gain, folders=folders, is_undoing=is_undoing)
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


def _move_form(subject: Subject, chosen: Sequence[str], place: str, **more: Any) -> tuple[str, int]:
    page, files = paging(_FILES_A_PAGE), None
    if subject.kind != "file":
        own = Filters(unit=subject.id, own_files_only=True)
        filters = own if subject.kind == "unit" else Filters(package=subject.id)
        files = view().find(filters, offset=page.offset, limit=page.limit)
    above = view().browsing.summaries(lineage(place)) if place else []
    here = next((each for each in above if each.unit == place), None)
    children = view().children(place, limit=_UNITS_OFFERED) if here or not place else None
    below = children.results if children else []
    listed = {row.file_uuid for row in files.results} if files else set()
    return form_page(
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
        children=[each for each in below if not is_within(each.unit, UNPLACED)],
        has_more=bool(children and children.total > _UNITS_OFFERED),
        is_placed=desk().is_placed(subject.id),
        **more,
    )
