"""The administrator's pages of tokens and of the security log."""

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_babel import gettext
from msgspec.structs import astuple

from ....graph import SecurityEvent, SecurityFilter
from ....graph.staff.accounts import ADMIN, ROLES, account_name
from ....graph.staff.security.log import COLUMNS, EVENTS
from ....graph.staff.security.tokens import DEFAULT_LIFETIME
from ...http.context import accounts, catalogue, role_required
from ...http.responses import listing, paging, wants_json
from ...http.tables import table_download, wants_table, wants_workbook, workbook_download
from ...http.wording import local_time
from .forms import actor, form_page, refusable, refuse_tokens, typed_day
from .sending import repeat_as
from .wording import decision_name, role_name

blueprint = Blueprint("desk_security", __name__, url_prefix="/staff")


@blueprint.route("/tokens", methods=["GET", "POST"])
@role_required(ADMIN)
def tokens() -> ResponseReturnValue:
    name, secret = account_name(request.form.get("name", "")), ""
    if request.method == "POST":
        refuse_tokens()
        with refusable():
            if request.form.get("change") == "revoke":
                accounts().revoke_token(name, actor())
                return redirect(url_for(".tokens"), 303)
            role = request.form.get("role", "")
            secret = accounts().add_token(name, role, typed_day("until"), actor())
            repeat_as(redirect(url_for(".tokens", made=name), 303))
    every, today = accounts().tokens.all(), catalogue().settings.shown_day()
    if wants_json() and request.method != "POST":
        return listing(len(every), every, None)
    # The secret is in this answer alone. A redirect would need it in an address or a cookie.
    return form_page(
        "desk/tokens.html",
        tokens=every,
        roles=ROLES,
        name=name,
        secret=secret,
        today=today,
        until=today + DEFAULT_LIFETIME,
    )


@blueprint.get("/security")
@role_required(ADMIN)
def log() -> ResponseReturnValue:
    if (event := request.args.get("event", "")) not in ("", *EVENTS):
        abort(400)
    wanted = SecurityFilter(
        account=request.args.get("account", "").strip(),
        event=event,
        about=catalogue().logged_name(request.args.get("about", "")),
        first_day=typed_day("from"),
        last_day=typed_day("to"),
    )
    found = accounts().log
    if wants_workbook():
        return workbook_download("security", _headings(), map(_in_words, found.events(wanted)))
    if wants_table():
        return table_download("security", COLUMNS, map(astuple, found.events(wanted)))
    page = paging(50)
    entries, total = list(found.events(wanted, page.offset, page.limit)), found.count(wanted)
    if wants_json():
        return page.listing(total, entries)
    return render_template(
        "desk/security.html", events=EVENTS, entries=entries, page=page, total=total
    )


@blueprint.app_template_global()
def security_event_name(event: str) -> str:
    return {
        "login": gettext("Logged in"),
        "login-failed": gettext("Login failed"),
        "logout": gettext("Logged out"),
        "refused": gettext("Not allowed"),
        "add-token": gettext("Token made"),
        "revoke-token": gettext("Token revoked"),
        "look": gettext("Opened something closed"),
        "mention": gettext("Saw something closed in a list"),
        "browse": gettext("Saw a page that may show closed material"),
        "download": gettext("Downloaded"),
    }.get(event) or decision_name(event)


@blueprint.app_template_global()
def security_detail(entry: SecurityEvent) -> str:
    """What was asked for, or the role or the cause. A provider's own codes stay as they are."""
    if entry.event in ("look", "mention", "browse", "refused"):
        return entry.path
    if entry.event in ("grant", "revoke"):
        return entry.detail
    causes = {
        "wrong-password": gettext("Wrong password"),
        "unknown-name": gettext("No such account"),
        "too-many-attempts": gettext("Too many attempts"),
        "unknown-token": gettext("No such token"),
        "expired": gettext("Expired"),
        "revoked": gettext("Revoked"),
        "no-role": gettext("No role"),
    }
    words = entry.detail.split(" ") if entry.event != "download" else []
    return " ".join(causes.get(each) or role_name(each) for each in words)


@blueprint.app_template_global()
def security_via(via: str) -> str:
    return {
        "browser": gettext("in the browser"),
        "command": gettext("by command"),
        "basic": "HTTP Basic",
        "token": gettext("with a token"),
        "oidc": gettext("by single sign-on"),
    }.get(via, via)


def _headings() -> list[str]:
    return [
        *(gettext("When"), gettext("Who"), gettext("How"), gettext("Network address")),
        *(gettext("Event"), gettext("About"), gettext("Details")),
    ]


def _in_words(entry: SecurityEvent) -> tuple[str, ...]:
    return (
        *(local_time(entry.time), entry.account, security_via(entry.via), entry.address),
        *(security_event_name(entry.event), entry.target, security_detail(entry)),
    )
