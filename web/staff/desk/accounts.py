"""The page on which an admin adds and removes accounts, and sets their roles and passwords."""

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from ....graph import BadInput, NotFound
from ....graph.staff.accounts import ADMIN, PASSWORD_LENGTHS, ROLES, account_name
from ...http.context import account, accounts, role_required
from ...http.responses import listing, wants_json
from .forms import actor, refusal

blueprint = Blueprint("desk_accounts", __name__, url_prefix="/staff/accounts")


@blueprint.route("", methods=["GET", "POST"])
@role_required(ADMIN)
def index() -> ResponseReturnValue:
    refused, status = "", 200
    if request.method == "POST":
        try:
            name = _change()
            return redirect(url_for("desk_accounts.index", changed=name), 303)
        except (BadInput, NotFound) as error:
            refused, status = refusal(error)
    every = accounts().all()
    if wants_json() and not refused:
        return listing(len(every), every, None)
    page = {"accounts": every, "roles": ROLES, "shortest": PASSWORD_LENGTHS.start}
    return render_template("desk/accounts.html", refused=refused, **page), status


def _change() -> str:
    """Makes the change to an account that the form asks for, and returns the account's name."""
    form = request.form
    name, change = account_name(form.get("name", "")), form.get("change")
    exists = bool(accounts().role(name))
    # So there is always an admin left.
    if change in ("role", "remove") and name == account():
        raise BadInput(gettext("Only another administrator can change or remove your account."))
    if change == "add" and exists:
        raise BadInput(gettext("There is already an account with this name."))
    if change == "password" and not exists:
        raise NotFound("there is no account {0}", name)
    if change in ("add", "password"):
        role = form.get("role", "") if change == "add" else ""
        accounts().add(name, form.get("password", ""), role, actor())
    elif change == "role":
        accounts().set_role(name, form.get("role", ""), actor())
    elif change == "remove":
        accounts().remove(name, actor())
    else:
        abort(400)
    return name
