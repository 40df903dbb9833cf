"""Response headers, session cookies, CSRF tokens, and the guard of `serve --staff`."""

import hmac
import re
import secrets
from collections.abc import Callable
from ipaddress import ip_address
from typing import Any, TypeVar
from urllib.parse import urlsplit

from flask import Flask, Response, abort, current_app, g, request, session
from flask.sessions import SecureCookieSessionInterface
from flask_babel import gettext

from ...graph.staff.accounts import ADMIN
from .context import is_browser, is_staff

#: A response that needs another policy sets its own header.
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:;"
    " font-src 'self'; media-src 'self'; connect-src 'self'; frame-src 'self';"
    " form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)

_SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
_PROXY_HEADERS = ("forwarded", "x-forwarded-", "x-real-ip", "via")
# Browsers read `//host` and `/\host` as other sites, and skip tabs and line breaks.
_OWN_ADDRESS = re.compile(r"/(?!/)[!-\[\]-~]*")

Function = TypeVar("Function", bound=Callable[..., Any])


class Sessions(SecureCookieSessionInterface):
    """Session cookies, limited to the site's path, and to HTTPS if the request used it."""

    def get_cookie_path(self, app: Flask) -> str:
        return request.script_root or "/"

    def get_cookie_secure(self, app: Flask) -> bool:
        return request.is_secure


def csrf_exempt(function: Function) -> Function:
    """Exempts a route from the CSRF check; for a POST that changes nothing, such as a query."""
    function.csrf_exempt = True  # type: ignore[attr-defined]
    return function


def csrf_token() -> str:
    """What a form must send back, to show that it came from one of our pages."""
    return session.setdefault("csrf", secrets.token_urlsafe())


def check_csrf() -> None:
    function = current_app.view_functions.get(request.endpoint or "")
    if request.method in _SAFE_METHODS or not function or getattr(function, "csrf_exempt", False):
        return
    sent = request.headers.get("X-CSRF-Token") or request.form.get("csrf_token", "")
    if not (sent and hmac.compare_digest(sent.encode(), session.get("csrf", "").encode())):
        abort(400, gettext("The form has expired. Go back, reload the page and send it again."))


def own_address(text: str) -> str:
    """The text if it is a path on this site, and so safe to redirect to; else nothing."""
    return text if _OWN_ADDRESS.fullmatch(text) else ""


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def admit_local_staff() -> None:
    """Makes a direct request from this machine to a loopback host an admin's; refuses any other."""
    try:
        host = urlsplit(f"//{request.host}").hostname or ""
    except ValueError:
        host = ""
    is_proxied = any(name.lower().startswith(_PROXY_HEADERS) for name, _ in request.headers)
    if is_proxied or not is_loopback(host) or not is_loopback(request.remote_addr or ""):
        abort(403, gettext("In staff mode the catalogue answers only its own machine, directly."))
    # Whoever sits here may look at the public's side, and a browser remembers that they chose to.
    wish = request.args.get("audience")
    if wish in ("public", "staff") and is_browser():
        session["audience"] = wish
    g.is_previewing = (wish or session.get("audience")) == "public"
    if not g.is_previewing:
        g.role = ADMIN


def add_headers(response: Response) -> Response:
    headers = response.headers
    headers.setdefault("Content-Security-Policy", POLICY)
    headers["X-Content-Type-Options"] = "nosniff"
    headers["Referrer-Policy"] = "same-origin"
    if request.endpoint != "static":
        response.vary.update(("Accept", "Accept-Language", "Authorization", "Cookie"))
        # Nothing is reused without asking, so that a restriction takes effect at once.
        headers.setdefault("Cache-Control", "no-store" if is_staff() else "no-cache")
        if is_staff() or session:
            response.cache_control.public = False
            response.cache_control.private = True
    return response
