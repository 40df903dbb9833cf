"""Recognises staff, by the login form and its session or by HTTP Basic."""

import hmac

from flask import Blueprint, current_app, g, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import Unauthorized

from ...graph.staff.accounts import account_name
from ..http.context import accounts, catalogue, is_staff
from ..http.security import own_address

blueprint = Blueprint("login", __name__)

#: Shows that a browser has logged in to an account before. It admits nobody.
_KNOWN_COOKIE = "fondsgraph_known"
_KNOWN_SECONDS = 365 * 24 * 3600


def identify() -> None:
    """Sets the sender's account. Wrong credentials get a 401, never silently the public's view."""
    if request.endpoint == "static":
        return
    if (basic := request.authorization) and basic.type == "basic":
        if not _is_right(basic.username or "", basic.password or ""):
            raise Unauthorized
        _admit(account_name(basic.username or ""))
    elif name := session.get("account"):
        if session.get("stamp") == _password_stamp(name):
            _admit(name)
        else:
            session.clear()


@blueprint.route("/login", methods=["GET", "POST"])
def login() -> ResponseReturnValue:
    destination = own_address(request.values.get("next", "")) or url_for("home.home")
    if request.method != "POST":
        if is_staff():
            return redirect(destination)
        return render_template("login.html", destination=destination)
    name = account_name(request.form.get("username", ""))
    if not _is_right(name, request.form.get("password", "")):
        return render_template("login.html", destination=destination, name=name, failed=True), 403
    session.clear()
    session.update(account=name, stamp=_password_stamp(name))
    response = redirect(destination, 303)
    options = {"path": url_for(".login"), "secure": request.is_secure, "httponly": True}
    response.set_cookie(_KNOWN_COOKIE, _password_stamp(name, "known"), _KNOWN_SECONDS, **options)
    return response


@blueprint.post("/logout")
def logout() -> ResponseReturnValue:
    session.clear()
    return redirect(url_for("home.home"), 303)


def _admit(name: str) -> None:
    """Sets the request's account and role, read afresh so that a change of role counts at once."""
    g.account, g.role = name, accounts().role(name)


def _is_right(name: str, password: str) -> bool:
    passwords = current_app.extensions["fondsgraph.passwords"]
    cookie = request.cookies.get(_KNOWN_COOKIE, "").encode()
    # Its own allowance, which a stranger at the same address cannot use up.
    is_known = hmac.compare_digest(cookie, _password_stamp(name, "known").encode())
    address = f"known/{account_name(name)}" if is_known else request.remote_addr or ""
    is_shared = not catalogue().settings.trusted_proxy
    return passwords.check(name, password, address, is_shared=is_shared)


def _password_stamp(name: str, purpose: str = "") -> str:
    """A token that changes when an account goes or gets a new password, ending its sessions."""
    secret = current_app.config["SECRET_KEY"].encode()
    return hmac.digest(secret, (purpose + accounts().password_hash(name)).encode(), "sha256").hex()
