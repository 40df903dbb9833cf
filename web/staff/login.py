"""Recognises staff, by the login form or by HTTP Basic, and makes whoever guesses wait."""

import hmac
import math
import secrets
import time
from collections.abc import Callable
from ipaddress import IPv6Address, IPv6Network
from typing import NamedTuple

import msgspec
from flask import Blueprint, current_app, g, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import TooManyRequests, Unauthorized

from ...graph.limiting import Limiter
from ...graph.staff.accounts import Accounts, account_name, password_matches
from ..http.context import accounts, catalogue, is_staff
from ..http.security import own_address

blueprint = Blueprint("login", __name__)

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
