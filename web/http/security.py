"""Response headers, cookies, CSRF tokens, forwarded headers, and the guard of `serve --staff`."""

import hmac
import re
import secrets
from collections.abc import Iterable
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from urllib.parse import unquote, urlsplit
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Flask, Response, abort, current_app, g, request, session
from flask.sessions import SecureCookieSessionInterface
from flask_babel import gettext
from werkzeug.middleware.proxy_fix import ProxyFix

from ...graph import CatalogueError, Settings
from ...graph.staff.accounts import ADMIN
from .context import Route, catalogue, is_browser, is_granted, is_logged_in
from .errors import problem

#: A response that needs another policy sets its own header.
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:;"
    " font-src 'self'; media-src 'self'; connect-src 'self'; frame-src 'self';"
    " form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)

_SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
_WITHOUT_ADDRESSES = ("static", "home.logo", "home.health", "metrics.metrics")
_PROXY_HEADERS = ("forwarded", "x-forwarded-", "x-real-ip", "via")
# Browsers read `//host` and `/\host` as other sites, and skip tabs and line breaks.
_OWN_ADDRESS = re.compile(r"/(?!/)[!-\[\]-~]*")


_PREFIX = re.compile(r"(/[\w.~-]+)+")


class Sessions(SecureCookieSessionInterface):
    """Session cookies, limited to the site's path, and to HTTPS if the request used it."""

    def get_cookie_path(self, app: Flask) -> str:
        return request.script_root or "/"

    def get_cookie_secure(self, app: Flask) -> bool:
        return request.is_secure


def csrf_exempt(function: Route) -> Route:
    """Exempts a route from the CSRF check; for a POST that changes nothing, such as a query."""
    function.csrf_exempt = True  # type: ignore[attr-defined]
    return function


def csrf_token() -> str:
    """What a form must send back, to show that it came from one of our pages."""
    return session.setdefault("csrf", secrets.token_urlsafe())


def check_csrf() -> None:
    if g.get("token"):  # No browser sends one unasked.
        return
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


def is_local_request() -> bool:
    """Whether the request came straight from this machine, to a loopback host."""
    try:
        host = urlsplit(f"//{request.host}").hostname or ""
    except ValueError:
        host = ""
    is_proxied = any(name.lower().startswith(_PROXY_HEADERS) for name, _ in request.headers)
    # Unless told otherwise, nginx adds no header and names a loopback host, but speaks HTTP 1.0.
    is_proxied |= request.environ.get("SERVER_PROTOCOL") == "HTTP/1.0"
    return not is_proxied and is_loopback(host) and is_loopback(request.remote_addr or "")


def refuse_without_address() -> Response | None:
    """With no `base_url`, turns other machines away: all that they might cite is localhost."""
    if request.endpoint in _WITHOUT_ADDRESSES or is_local_request():
        return None
    with catalogue().view() as published:
        if published.has_base_url:
            return None
    if catalogue().settings.base_url:
        advice = gettext("Its base_url is set, and takes effect with “fondsgraph rebuild”.")
    else:
        advice = gettext(
            "Until it has a base_url, it answers only its own machine. Whoever runs it sets that"
            " with “fondsgraph init --base-url ADDRESS”, and then runs “fondsgraph rebuild”."
        )
    return problem(503, gettext("This catalogue has no public address yet"), advice)


def admit_local_staff() -> None:
    """Makes a direct request from this machine an admin's, and refuses any other."""
    if not is_local_request():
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
        headers.setdefault("Cache-Control", "no-store" if is_logged_in() else "no-cache")
        if is_granted():
            # A reading room's browser is shared, and a grant ends.
            headers["Cache-Control"] = "no-store"
        if is_logged_in() or session:
            response.cache_control.public = False
            response.cache_control.private = True
    return response


class BehindProxy:
    """WSGI middleware that believes forwarded headers only from a `trusted_proxy`."""

    def __init__(self, application: WSGIApplication, settings: Settings) -> None:
        self._application = application
        self._networks = _networks(settings.trusted_proxy)
        self._prefix = unquote(urlsplit(settings.base_url).path, "latin-1").rstrip("/")
        self._forwarded = ProxyFix(self._from_proxy, x_for=1, x_proto=1, x_host=1, x_port=1)

    def __call__(self, environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        if self._trusts(environ.get("REMOTE_ADDR", "")):
            return self._forwarded(environ, start)
        if _is_under(environ, self._prefix):
            _mount(environ, self._prefix)
        return self._application(environ, start)

    def _from_proxy(self, environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        header = environ.get("HTTP_X_FORWARDED_PREFIX", "")
        stated = header.rstrip("/")
        # Staff's address may be the root of a host while `base_url` has a path.
        if prefix := stated if header == "/" or _PREFIX.fullmatch(stated) else self._prefix:
            _mount(environ, prefix)
        return self._application(environ, start)

    def _trusts(self, address: str) -> bool:
        try:
            return any(ip_address(address) in network for network in self._networks)
        except ValueError:
            return False


def _is_under(environ: WSGIEnvironment, prefix: str) -> bool:
    return bool(prefix) and f"{environ.get('PATH_INFO', '')}/".startswith(f"{prefix}/")


def _mount(environ: WSGIEnvironment, prefix: str) -> None:
    """Sets the site's path prefix, and takes it off the path unless the proxy already has."""
    if _is_under(environ, prefix):
        environ["PATH_INFO"] = environ["PATH_INFO"].removeprefix(prefix) or "/"
    environ["SCRIPT_NAME"] = prefix


def _networks(setting: str) -> list[IPv4Network | IPv6Network]:
    try:
        return [ip_network(each, strict=False) for each in setting.replace(",", " ").split()]
    except ValueError:
        raise CatalogueError(
            "bad setting trusted_proxy: {0} is not like 127.0.0.1 or 10.0.0.0/8", repr(setting)
        ) from None
