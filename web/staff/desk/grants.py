"""The forms that let one account see one closed unit until a date, and the list of such grants."""

from datetime import date

from flask import Blueprint, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_babel import gettext
from msgspec.structs import astuple

from ....graph import BadInput
from ....graph.staff.accounts import ARCHIVIST, READING_ROOM
from ...http.context import accounts, catalogue, desk, role_required, says_yes
from ...http.responses import paging, wants_json
from .forms import (
    acting,
    asked_subject,
    asked_target,
    changed_since,
    check_no_clash,
    form_page,
    is_confirmed,
    refusable,
    typed_day,
    typed_reason,
)

blueprint = Blueprint("desk_grants", __name__, url_prefix="/staff")


@blueprint.route("/grants", methods=["GET", "POST"])
@role_required(ARCHIVIST)
def index() -> ResponseReturnValue:
    """Lists the grants. A POST revokes one, whatever a colleague has decided meanwhile."""
    if request.method == "POST":
        with refusable():
            acting().revoke(asked_target(), request.form.get("account", ""))
            return redirect(url_for(".index"), 303)
    found, page = desk().grants(catalogue().settings)[::-1], paging(50)
    if wants_json() and request.method != "POST":
        return page.listing(len(found), page.of(found))
    return form_page("desk/grants.html", found=found, page=page)


@blueprint.route("/grant", methods=["GET", "POST"])
@role_required(ARCHIVIST)
def grant() -> ResponseReturnValue:
    if (subject := asked_subject()).kind != "unit":
        abort(404)
    whole, parts = (desk().forecast_grant(subject.id, all_parts=each) for each in (False, True))
    figures = (*astuple(whole), *astuple(parts))
    if request.method == "POST":
        with refusable():
            until, reason = _last_day(), typed_reason(required=True)
            check_no_clash(subject.id)
            if not is_confirmed(figures):
                raise changed_since()
            name, all_parts = request.form.get("account", ""), says_yes("all_parts")
            acting().grant(subject.id, name, until=until, reason=reason, all_parts=all_parts)
            return redirect(url_for(".index"), 303)
    return form_page(
        "desk/grant.html",
        subject=subject,
        whole=whole,
        parts=parts,
        figures=figures,
        names=[each.name for each in accounts().all() if each.role == READING_ROOM],
        first_day=catalogue().settings.last_day_begun(),
    )


def _last_day() -> date:
    if day := typed_day("until"):
        return day
    raise BadInput(gettext("Write a day as 2031-12-31."))
