"""Recognises who asks, by a session, HTTP Basic or a token, and makes whoever guesses wait."""

import hmac
import math
import secrets
import time
from collections.abc import Callable
from ipaddress import IPv6Address, IPv6Network
from typing import NamedTuple

import msgspec
from flask import (
    Blueprint,
    abort,
    current_app,
    g,
    redirect,
    render_template,
    request,
    session,
    url_for,
)
from flask.typing import ResponseReturnValue
from flask_babel import gettext
from werkzeug.exceptions import TooManyRequests, Unauthorized

from ...graph import BadInput
from ...graph.limiting import Limiter
from ...graph.staff.accounts import (
    PASSWORD_LENGTHS,
    READING_ROOM,
    Accounts,
    account_name,
    password_matches,
)
from ...graph.staff.security.people import SIGNED_ON
from ...graph.staff.security.tokens import TOKEN, VALID
from ..http.context import account, accounts, catalogue, is_logged_in, role_required
from ..http.looks import event_of
from ..http.security import own_address
from .desk.forms import actor, form_page, refusable

blueprint = Blueprint("login", __name__)

#: In the cookie: the key to the session on the server, and that the last one was ended on purpose.
_KEY, HAS_LOGGED_OUT = "key", "logged_out"
#: The status of the login page after each kind of failed sign-on.
_FAULTS = {"refused": 403, "no-role": 403, "unreachable": 503}

#: Shows that a browser has logged in to an account before. It admits nobody.
_KNOWN_COOKIE = "fondsgraph_known"
_KNOWN_SECONDS = 365 * 24 * 3600

WINDOW_SECONDS = 300
FAILURES_A_NAME = 5
FAILURES_AN_ADDRESS = 20
#: Passwords that may wait to be hashed. More are refused.
MOST_WAITING = 16


class _Failure(NamedTuple):
    time: float
    name: str
    address: str


def identify() -> None:
    """Sets the sender's account. Wrong credentials get a 401, never silently the public's view."""
    if request.endpoint == "static":
        return
    sent = request.authorization
    if sent and sent.type == "basic":
        g.via, name = "basic", account_name(sent.username or "")
        if not _is_right(name, sent.password or ""):
            raise Unauthorized
        g.account, g.role = name, accounts().role(name)
        accounts().log.write_once(event_of("login", detail=g.role))
    elif sent and sent.type == "bearer":
        _admit_token(sent.token or "")
    elif "account" in session:
        found = accounts().sessions.find(session.get(_KEY, ""))
        role = accounts().role(found.account) if found else ""
        if found and role and found.stamp == stamp_of(found.account):
            g.account, g.role = found.account, role
        else:
            session.clear()


@blueprint.route("/login", methods=["GET", "POST"])
def login() -> ResponseReturnValue:
    onward = destination(request.values.get("next", ""))
    if request.method != "POST":
        if is_logged_in():
            return redirect(onward)
        fault = request.args.get("fault", "")
        page = render_template("login.html", destination=onward, fault=fault)
        return page, _FAULTS.get(fault, 200)
    name = account_name(request.form.get("username", ""))
    # Taken first, so that a password which is changed meanwhile begins no session.
    stamp = stamp_of(name)
    if not _is_right(name, request.form.get("password", "")):
        return render_template("login.html", destination=onward, name=name, failed=True), 403
    begin_session(name, stamp)
    return _as_known(name, onward)


@blueprint.post("/logout")
def logout() -> ResponseReturnValue:
    if key := session.get(_KEY):
        accounts().sessions.end(key)
        accounts().log.write(event_of("logout", account=session["account"]))
    session.clear()
    if catalogue().settings.oidc_issuer:
        session[HAS_LOGGED_OUT] = True
    return redirect(url_for("home.home"), 303)


@blueprint.route("/password", methods=["GET", "POST"])
@role_required(READING_ROOM)
def password() -> ResponseReturnValue:
    """Lets people change their own password. Each field has that word in its name: see kept.py."""
    if not has_password():
        abort(403, gettext("You did not log in with a password of this site."))
    if request.method == "POST":
        with refusable():
            name, new = account(), request.form.get("password", "")
            if new != request.form.get("password_again"):
                raise BadInput(gettext("The two new passwords differ."))
            if not _is_right(name, request.form.get("current_password", "")):
                raise BadInput(gettext("The present password is wrong."))
            accounts().set_password(name, new, actor())
            begin_session(name, stamp_of(name))
            return _as_known(name, url_for(".password", changed=1))
    return form_page("password.html", shortest=PASSWORD_LENGTHS.start)


@blueprint.app_template_global()
def has_password(name: str = "") -> bool:
    """Whether an account, by default the sender's, is a local one."""
    return bool(accounts().password_hash(name or account()))


def destination(wanted: str) -> str:
    """Where a login leads, which is never another site."""
    return own_address(wanted) or url_for("home.home")


def begin_session(name: str, stamp: str) -> None:
    """Logs the sender in, under a key that nobody can have had before."""
    if earlier := session.get(_KEY):
        accounts().sessions.end(earlier)
    session.clear()
    session.update({"account": name, _KEY: accounts().sessions.begin(name, stamp)})
    g.account, g.role = name, accounts().role(name)
    accounts().log.write(event_of("login", detail=g.role))


def stamp_of(name: str, purpose: str = "") -> str:
    """What an account's sessions rest on: its password, or the settings that gave it its role."""
    if name.startswith(SIGNED_ON):
        each = catalogue().settings
        rules = (each.oidc_issuer, each.oidc_client_id, each.oidc_roles_claim, each.oidc_roles)
        ground = msgspec.json.encode((name, rules), order="sorted")
    else:
        ground = accounts().password_hash(name).encode()
    secret = current_app.config["SECRET_KEY"].encode()
    return hmac.digest(secret, purpose.encode() + ground, "sha256").hex()


def log_failure(name: str, cause: str, *, once: bool = False) -> None:
    """`once` is for what costs a stranger nothing to repeat."""
    log = accounts().log
    (log.write_once if once else log.write)(event_of("login-failed", account=name, detail=cause))


def _admit_token(secret: str) -> None:
    g.via, token = "token", accounts().tokens.find(secret)
    if not token or token.state != VALID:
        name, cause = (TOKEN + token.name, token.state) if token else ("", "unknown-token")
        log_failure(name, cause, once=True)
        raise Unauthorized
    g.account, g.role, g.token = TOKEN + token.name, token.role, token.name
    accounts().log.write_once(event_of("login", detail=g.role))


def _as_known(name: str, onward: str) -> ResponseReturnValue:
    response = redirect(onward, 303)
    options = {"path": url_for(".login"), "secure": request.is_secure, "httponly": True}
    response.set_cookie(_KNOWN_COOKIE, stamp_of(name, "known"), _KNOWN_SECONDS, **options)
    return response


def _is_right(name: str, password: str) -> bool:
    passwords = current_app.extensions["fondsgraph.passwords"]
    cookie = request.cookies.get(_KNOWN_COOKIE, "").encode()
    # Its own allowance, which a stranger at the same address cannot use up.
    is_known = hmac.compare_digest(cookie, stamp_of(name, "known").encode())
    address = f"known/{name}" if is_known else request.remote_addr or ""
    is_shared = not catalogue().settings.trusted_proxy
    # A name that no account has is never logged, since it may be a password in the wrong field.
    logged = name if accounts().password_hash(name) else ""
    try:
        if passwords.check(name, password, address, is_shared=is_shared):
            return True
    except TooManyRequests:
        log_failure(logged, "too-many-attempts", once=True)
        raise
    log_failure(logged, "wrong-password" if logged else "unknown-name")
    return False


class Passwords:
    """Checks passwords, throttling failures by address so that nobody can lock a colleague out."""

    def __init__(
        self, accounts: Accounts, limiter: Limiter, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._accounts, self._limiter, self._clock = accounts, limiter, clock
        self._key = secrets.token_bytes()
        #: For each stored hash, a quick digest of the password that matched it.
        self._proven: dict[str, bytes] = {}

    def check(self, name: str, password: str, address: str, *, is_shared: bool = False) -> bool:
        """Raises `TooManyRequests` while the address has to wait, even for the right password.

        An address that `is_shared` may be a proxy's, so it waits only for names that have failed.
        """
        name, address = account_name(name)[:100], _subscriber(address)
        stored = self._accounts.password_hash(name)
        digest = hmac.digest(self._key, password.encode(), "sha256")

        def is_proven() -> bool:
            self._check_allowance(name, address, is_shared)
            return hmac.compare_digest(self._proven.get(stored, b""), digest)

        if is_proven():
            return True
        # One at a time, or parallel guesses would all start before the first had failed.
        with self._limiter.queued("passwords", 1, MOST_WAITING):
            if is_proven() or password_matches(stored, password):
                self._proven[stored] = digest
                return True
            with self._limiter.record() as record:
                failure = _Failure(self._clock(), name, address)
                record[:] = msgspec.msgpack.encode([*self._recent(record), failure])
        return False

    def _check_allowance(self, name: str, address: str, is_shared: bool) -> None:
        with self._limiter.record() as record:
            recent = [each for each in self._recent(record) if each.address == address]
        of_name = [each for each in recent if each.name == name]
        counted = recent if of_name or not is_shared else []
        for failures, most in ((of_name, FAILURES_A_NAME), (counted, FAILURES_AN_ADDRESS)):
            if len(failures) >= most:
                wait = failures[-most].time + WINDOW_SECONDS - self._clock()
                raise TooManyRequests(retry_after=math.ceil(wait))

    def _recent(self, record: bytearray) -> list[_Failure]:
        failures = msgspec.msgpack.decode(record, type=list[_Failure]) if record else []
        start = self._clock() - WINDOW_SECONDS
        return [failure for failure in failures if failure.time > start]


def _subscriber(address: str) -> str:
    """The address that failures count against: for IPv6, the /64 that one subscriber has."""
    try:
        parsed = IPv6Address(address)
    except ValueError:
        return address
    return str(parsed.ipv4_mapped or IPv6Network((int(parsed), 64), strict=False))
