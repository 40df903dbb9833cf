"""Single sign-on by OpenID Connect. Authlib speaks the protocol; this gives the person a role."""

import os
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

from flask import Blueprint, Flask, abort, current_app, g, redirect, request, session, url_for
from flask.typing import ResponseReturnValue

from ...graph import CatalogueError, Settings
from ...graph.staff.accounts import ROLES
from ..http.context import accounts, catalogue
from ..http.security import is_loopback
from .login import HAS_LOGGED_OUT, begin_session, destination, log_failure, stamp_of

blueprint = Blueprint("sign_on", __name__)

SECRET_VARIABLE = "FONDSGRAPH_OIDC_CLIENT_SECRET"
#: Requests that may be waiting for the provider. More are refused, to spare pages' threads.
MOST_SIGNING_ON = 16

_CLIENT = "fondsgraph.oidc"
_NEXT = "sign_on_next"
_TIMEOUT_SECONDS = 10
# It waits in the session's cookie.
_LONGEST_DESTINATION = 1500
_NAMING_CLAIMS = ("preferred_username", "email", "sub")
#: Anybody can send us an `error`, so only the standard ones are logged by name.
_ERRORS = (
    *("access_denied", "invalid_request", "invalid_scope", "login_required", "server_error"),
    *("temporarily_unavailable", "unauthorized_client", "unsupported_response_type"),
)


class _Failed(Exception):
    """Has what the login page is to say, and what the log is."""


def install(app: Flask, settings: Settings) -> None:
    """Checks the settings. The provider is not asked anything until somebody signs on."""
    if not settings.oidc_issuer:
        return
    from authlib.integrations.flask_client import OAuth

    _check(settings)
    app.extensions[_CLIENT] = OAuth(app).register(
        "oidc",
        client_id=settings.oidc_client_id,
        client_secret=os.environ.get(SECRET_VARIABLE) or None,
        issuer=settings.oidc_issuer,
        server_metadata_url=f"{settings.oidc_issuer.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={
            # Without `openid` there would be no ID token, and no nonce.
            "scope": " ".join(dict.fromkeys(["openid", *settings.oidc_scopes.split()])),
            "code_challenge_method": "S256",
            "default_timeout": _TIMEOUT_SECONDS,
        },
    )


@blueprint.get("/login/oidc")
def sign_on() -> ResponseReturnValue:
    """Sends the visitor to the provider, which sends them back here."""
    from authlib.common.errors import AuthlibBaseError

    client = current_app.extensions.get(_CLIENT) or abort(404)
    is_back = not request.args.keys().isdisjoint(("code", "state", "error"))
    wanted = session.get(_NEXT, "") if is_back else request.args.get("next", "")
    onward = destination(wanted if len(wanted) <= _LONGEST_DESTINATION else "")
    g.via = "oidc"
    try:
        with current_app.extensions["fondsgraph.limiter"].slot("sign-on", MOST_SIGNING_ON):
            return _come_back(client, onward) if is_back else _leave(client, onward)
    except _Failed as failed:
        fault, detail, *name = failed.args
    except AuthlibBaseError as error:
        fault, detail, name = "refused", _cause_of(error), []
    except (OSError, ValueError, RuntimeError) as error:
        # Their words are left out, since they may quote a request to the provider.
        fault, detail, name = "unreachable", f"unreachable: {type(error).__name__}", []
    log_failure("".join(name), detail, once=True)
    # Away from this address, which would otherwise pass its code on as a referrer.
    return redirect(url_for("login.login", next=onward, fault=fault), 303)


def role_from(claims: Mapping[str, Any], settings: Settings) -> str:
    """The highest role that `oidc_roles` gives to any value of the claim; "" if none."""
    stated = _claim(claims, settings.oidc_roles_claim)
    values = stated if isinstance(stated, list) else [stated]
    roles = (settings.oidc_roles.get(each) for each in values if isinstance(each, str))
    return max(filter(None, roles), key=ROLES.index, default="")


def _leave(client: Any, onward: str) -> ResponseReturnValue:
    session[_NEXT] = onward
    # The provider's own session outlasts ours, and would admit the next person at that computer.
    asking = {"prompt": "login"} if session.get(HAS_LOGGED_OUT) else {}
    return client.authorize_redirect(_own_address(), **asking)


def _come_back(client: Any, onward: str) -> ResponseReturnValue:
    settings = catalogue().settings
    claims = _proven_claims(client, settings)
    role = role_from(claims, settings)
    wanted = next(claims[each] for each in _NAMING_CLAIMS if claims.get(each))
    address = request.remote_addr or ""
    name = accounts().sign_on(settings.oidc_issuer, claims["sub"], str(wanted), role, address)
    if not accounts().role(name):
        session[HAS_LOGGED_OUT] = True
        raise _Failed("no-role", "no-role", name)
    begin_session(name, stamp_of(name))
    return redirect(onward, 303)


def _proven_claims(client: Any, settings: Settings) -> dict[str, Any]:
    """Authlib checks the state, and the ID token's signature, issuer, audience, nonce and time."""
    if error := request.args.get("error"):
        raise _Failed("refused", error if error in _ERRORS else "error")
    if request.args.get("iss", settings.oidc_issuer) != settings.oidc_issuer:
        raise _Failed("refused", "mismatching_issuer")
    token = client.authorize_access_token()
    # Only beside an ID token is `userinfo` what Authlib has checked.
    if not (token.get("id_token") and token["userinfo"].get("sub")):
        raise _Failed("refused", "missing_id_token")
    claims = dict(token["userinfo"])
    is_whole = _claim(claims, settings.oidc_roles_claim) and any(
        map(claims.get, _NAMING_CLAIMS[:2])
    )
    if not is_whole and "userinfo_endpoint" in client.load_server_metadata():
        return dict(client.userinfo(token=token)) | claims
    return claims


def _claim(claims: Mapping[str, Any], name: str) -> Any:
    """A claim by its name, which may be a URL, or else by a path such as `realm_access.roles`."""
    if name in claims:
        return claims[name]
    first, _, rest = name.partition(".")
    return _claim(inner, rest) if isinstance(inner := claims.get(first), dict) else None


def _cause_of(error: Any) -> str:
    """An error's code. Its words are given only if they are Authlib's, not the provider's."""
    from authlib.integrations.base_client.errors import InvalidIDTokenError, MismatchingIssuerError

    is_own = isinstance(error, InvalidIDTokenError | MismatchingIssuerError)
    return f"{error.error}: {error.description}" if is_own else str(error.error)


def _own_address() -> str:
    """On the host that has the visitor's cookie. `base_url` has the scheme if a proxy hides it."""
    base = catalogue().settings.base_url.rstrip("/")
    root = base if urlsplit(base).netloc == request.host else request.url_root.rstrip("/")
    return root + request.path


def _check(settings: Settings) -> None:
    try:
        issuer = urlsplit(settings.oidc_issuer)
    except ValueError:
        issuer = urlsplit("")
    host = issuer.hostname or ""
    if not (host and (issuer.scheme == "https" or (issuer.scheme == "http" and is_loopback(host)))):
        raise CatalogueError(
            "bad setting oidc_issuer: {0} is not like https://login.example",
            repr(settings.oidc_issuer),
        )
    for name in ("oidc_client_id", "oidc_roles"):
        if not getattr(settings, name):
            raise CatalogueError("the setting oidc_issuer needs {0} too", name)
    for role in set(settings.oidc_roles.values()) - set(ROLES):
        raise CatalogueError(
            "bad setting oidc_roles: {0} is none of {1}", repr(role), ", ".join(ROLES)
        )
