"""Turns every fault into a page or a JSON object, with the status that fits."""

from collections.abc import Iterator

from flask import Flask, Response, current_app, g, make_response, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_babel import gettext
from werkzeug.exceptions import HTTPException, Unauthorized

from ...graph import (
    BadInput,
    Corrupt,
    FondsgraphError,
    Gone,
    Moved,
    NotFound,
    Unavailable,
    Updating,
)
from ...graph.limiting import Overloaded
from ...graph.sparql.external.client import StoreFault
from ...graph.store.database import is_damage, storage_fault
from ...mappings.values.text import UUID_PATTERN
from ...sources.errors import Message, Offline, Recalled
from .context import catalogue, has_login, is_browser, is_granted, is_logged_in, is_staff
from .responses import address_with, json_response, wants_json
from .translation import translated
from .wording import local_date

_RECALL_SECONDS = 600
_UPDATE_SECONDS = 30
_BUSY_SECONDS = 5


def install(app: Flask) -> None:
    app.register_error_handler(HTTPException, _http_fault)
    app.register_error_handler(Unauthorized, _login_needed)
    app.register_error_handler(NotFound, _absent)
    app.register_error_handler(Gone, _gone)
    app.register_error_handler(Moved, _moved)
    app.register_error_handler(BadInput, _bad_input)
    app.register_error_handler(Corrupt, _corrupt)
    app.register_error_handler(Updating, _updating)
    app.register_error_handler(Overloaded, _overloaded)
    app.register_error_handler(Unavailable, _unavailable)
    app.register_error_handler(FondsgraphError, _out_of_order)


def problem(status: int, title: str, advice: str, detail: str = "", **facts: str) -> Response:
    """An error as a page or JSON. Only a page translates `detail`, the catalogue's message."""
    if wants_json():
        body = {"status": status, "error": title, "message": detail or advice, **facts}
        return json_response(body, status)
    page = render_template(
        "error.html", status=status, title=title, advice=advice, detail=translated(detail), **facts
    )
    return make_response(page, status)


def is_at_desk() -> bool:
    """Whether staff asked for a page of the desk, whose errors may say all that is known."""
    return is_staff() and f"{request.path}/".startswith("/staff/")


def _http_fault(error: HTTPException) -> Response:
    if (cause := getattr(error, "original_exception", None)) and is_damage(cause):
        return _out_of_order(storage_fault(catalogue().folder, cause))
    if error.code == 404:
        return _absent(error)
    if error.code == 405 and is_at_desk() and request.method == "GET":
        advice = gettext(
            "It was the answer to a form, and is not kept. Opening it changed nothing."
        )
        response = problem(405, gettext("This page cannot be opened again"), advice)
        response.allow.add("POST")
        return response
    title, advice = {
        403: (gettext("Not allowed"), ""),
        405: (gettext("Not allowed"), gettext("This address does not take that kind of request.")),
        413: (gettext("Too large"), gettext("What was sent is larger than this site accepts.")),
        429: (gettext("Too many attempts"), gettext("Wait a few minutes and try again.")),
        500: (gettext("Something went wrong"), gettext("The fault is ours, and has been logged.")),
    }.get(error.code or 500, (gettext("This request cannot be answered"), ""))
    if not (advice or wants_json()):
        # Werkzeug's own explanations are in English only.
        advice = gettext("Check the address, or go back and try again.")
    is_own = error.description != type(error).description
    response = problem(
        error.code or 500, title, str(error.description) if is_own or not advice else advice
    )
    response.headers.extend(pair for pair in error.get_headers() if pair[0] != "Content-Type")
    return response


def _login_needed(error: Unauthorized) -> Response:
    """Answers 401. A browser gets the login form, which a Basic challenge's dialog would cover."""
    if not has_login():
        return _absent(error)
    if is_logged_in():
        advice = gettext("Your account may not do this. Ask an administrator.")
        return problem(403, gettext("Not allowed"), advice)
    if is_browser() and not wants_json() and not request.authorization:
        page = render_template("login.html", destination=address_with(), needed=True)
        return make_response(page, 401, {"WWW-Authenticate": 'Form realm="fondsgraph"'})
    response = problem(401, gettext("Log in"), gettext("This needs a login."))
    scheme = "Form" if request.headers.get("Sec-Fetch-Mode") == "no-cors" else "Basic"
    response.headers["WWW-Authenticate"] = f'{scheme} realm="fondsgraph", charset="UTF-8"'
    return response


def _absent(error: Exception) -> Response:
    """Answers 404, in the same words for what is closed as for what never existed."""
    if is_at_desk() and isinstance(error, NotFound):
        return problem(404, gettext("Not found"), "", Message(error))
    advice = gettext("The catalogue has nothing at this address. Check it, or try a search.")
    return problem(404, gettext("Not found"), advice)


def _gone(error: Gone) -> Response:
    day = local_date(error.removed)
    if error.kind == "unit":
        advice = gettext("This unit left the catalogue on %(date)s.", date=day)
        return problem(410, gettext("Removed"), advice, unit=error.uuid, removed=error.removed)
    advice = gettext("This package was removed from the catalogue on %(date)s.", date=day)
    return problem(410, gettext("Removed"), advice, package=error.uuid, removed=error.removed)


def _moved(error: Moved) -> Response:
    arguments = dict(request.view_args or {})
    if request.endpoint and "path" in arguments:
        arguments["path"] = error.unit
        address = url_for(request.endpoint, **arguments)
        address += "".join(address_with().partition("?")[1:])
    elif "unit" in request.args:
        address = address_with(unit=error.unit)
    else:
        address = url_for("things.unit", path=error.unit)
    return make_response(current_app.redirect(address, 301))


def _bad_input(error: BadInput) -> Response:
    return problem(400, gettext("This request cannot be answered"), "", Message(error))


def _corrupt(error: Corrupt) -> Response:
    current_app.logger.error("%s", error)
    advice = gettext("What is stored differs from what was recorded, so it was not sent.")
    return _package_fault(502, gettext("The package is corrupt"), advice, error)


def _unavailable(error: Unavailable) -> ResponseReturnValue:
    if any(isinstance(cause, Recalled) for cause in _causes(error)):
        title = gettext("The package is being recalled from offline storage")
        response = _package_fault(503, title, gettext("Wait a few minutes and try again."), error)
        return response, {"Retry-After": str(_RECALL_SECONDS)}
    if isinstance(error, Offline):
        advice = gettext("Its files are in cold storage. The archive can bring them back.")
        return _package_fault(503, gettext("The package is offline"), advice, error)
    if not _package_in(error):
        return _out_of_order(error)
    advice = gettext("Its description is here, but its files cannot be reached just now.")
    return _package_fault(503, gettext("The package is missing or offline"), advice, error)


def _updating(error: Updating) -> ResponseReturnValue:
    advice = gettext("Wait a few minutes and try again.")
    response = problem(503, gettext("The catalogue is being updated"), advice, Message(error))
    return response, {"Retry-After": str(_UPDATE_SECONDS)}


def _overloaded(_: Overloaded) -> ResponseReturnValue:
    response = problem(503, gettext("The server is busy"), gettext("Try again in a moment."))
    return response, {"Retry-After": str(_BUSY_SECONDS)}


def _package_fault(status: int, title: str, advice: str, error: Exception) -> Response:
    package = "" if is_granted() else _package_in(error)
    return problem(status, title, advice, _if_fit_to_show(error), package=package)


def _out_of_order(error: FondsgraphError) -> Response:
    current_app.logger.error("%s", error)
    advice = gettext("Wait a few minutes and try again.")
    return problem(503, gettext("The catalogue is unavailable"), advice, _if_fit_to_show(error))


def _if_fit_to_show(error: Exception) -> str:
    """The message, or "" for the public, as it may name server paths. A `StoreFault` never does."""
    return Message(error) if is_staff() or isinstance(error, StoreFault) else ""


def _package_in(error: Exception) -> str:
    named = UUID_PATTERN.search(str(error).split("package ", 1)[-1])
    return g.get("package") or (named[0] if named else "")


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__
