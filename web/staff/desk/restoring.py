"""The form with which an admin makes a backup the catalogue in use."""

from datetime import UTC, datetime

from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from ....graph import FondsgraphError
from ....graph.staff.accounts import ADMIN
from ...http.context import close_view, desk, role_required
from .forms import acting, is_confirmed

blueprint = Blueprint("desk_restoring", __name__, url_prefix="/staff")


@blueprint.route("/restore", methods=["GET", "POST"])
@role_required(ADMIN)
def restore() -> ResponseReturnValue:
    made = desk().backup_made()
    if request.method != "POST":
        return _form(made)
    if made and not is_confirmed([made]):
        return _form(made, gettext("Tick the box to confirm that later decisions are lost.")), 400
    if made:
        close_view()
        acting().restore()
    return redirect(url_for(".restore"), 303)


def backup_made() -> str:
    """When this backup was made, for the banner; "" if it is no backup or cannot be read."""
    try:
        return desk().backup_made()
    except FondsgraphError:
        return ""


def _form(made: str, refused: str = "") -> str:
    # What was decided in the backup itself says nothing of how much it lacks.
    last = desk().last_decided_by(made)
    days = max(0, (datetime.now(UTC) - datetime.fromisoformat(last)).days) if last else 0
    return render_template("desk/restore.html", made=made, last=last, days=days, refused=refused)
