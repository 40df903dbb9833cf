"""Applies a reverse proxy's forwarded headers, and the path prefix of the site, to a request."""

import re
from collections.abc import Iterable
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from urllib.parse import unquote, urlsplit
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.middleware.proxy_fix import ProxyFix

from ...graph import CatalogueError, Settings

_PREFIX = re.compile(r"(/[\w.~-]+)+")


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
        stated = environ.get("HTTP_X_FORWARDED_PREFIX", "").rstrip("/")
        if prefix := stated if _PREFIX.fullmatch(stated) else self._prefix:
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
