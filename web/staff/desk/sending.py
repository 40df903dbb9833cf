"""Sees that every form of staff's acts once, and is not lost when its session has ended.

`csrf_field` gives each form a stamp, which says whose it is and tells it from any other showing of
the same form. A request without one, such as a script's, is left alone.
"""

from contextlib import suppress
from hashlib import file_digest, sha256

import msgspec
from cryptography.fernet import Fernet, InvalidToken
from flask import Flask, Response, current_app, g, redirect, request, session, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import BadRequest

from ....graph import CatalogueError
from ....graph.staff.accounts import account_name
from ....graph.staff.editing.sent_forms import ANSWER_SECONDS, Sending, cipher
from ...http.context import account, catalogue, is_logged_in, needs_login
from ...http.security import check_csrf, csrf_token, own_address
from . import kept

_STAMP_SECONDS = 7 * 24 * 3600
#: A page may be a preview, which soon goes out of date. A redirect is good for longer.
_PAGE_SECONDS = 10


def install(app: Flask) -> None:
    """Call it after the sender is identified, and before the CSRF check is added."""
    app.add_template_global(form_stamp)
    app.before_request(_receive)
    app.after_request(_note_answer)
    app.teardown_request(_end_turn)


def form_stamp() -> str:
    if "stamp" not in g:
        g.stamp = _stamper(csrf_token()).encrypt(account().encode()).decode()
    return g.stamp


def repeat_as(response: ResponseReturnValue) -> None:
    """Sets what the same form gets if it is sent again, where the answer has a secret."""
    g.repeated = current_app.make_response(response)


def _stamper(token: str) -> Fernet:
    """A stamp holds only beside the CSRF token that it was shown with."""
    return cipher(f"{current_app.secret_key} stamp {token}")


def _owner() -> str | None:
    """The account to which the sent form was shown; None if it is no form of ours."""
    stamper = _stamper(request.form.get("csrf_token", ""))
    with suppress(InvalidToken):
        return stamper.decrypt(request.form.get("stamp", "").encode(), _STAMP_SECONDS).decode()
    return None


def _receive() -> ResponseReturnValue | None:
    if request.method != "POST" or request.routing_exception:
        return None
    # After the first click on either of these, the second comes with the new session.
    if request.endpoint == "login.login":
        if account() and account() == account_name(request.form.get("username", "")):
            onward = own_address(request.values.get("next", "")) or url_for("home.home")
            return None if _has_token() else redirect(onward, 303)
        return None
    if not _has_form() or (owner := _owner()) is None:
        return None
    if request.endpoint == "login.logout":
        return None if is_logged_in() else redirect(url_for("home.home"), 303)
    if is_logged_in() and _has_token():
        return _take_turn()
    is_from_here = request.headers.get("Sec-Fetch-Site", "same-origin") == "same-origin"
    return kept.keep(owner) if is_from_here and needs_login() else None


def _has_form() -> bool:
    """Routes without a CSRF check change nothing, and some read the raw body themselves."""
    return not hasattr(current_app.view_functions[request.endpoint or ""], "csrf_exempt")


def _has_token() -> bool:
    with suppress(BadRequest):
        check_csrf()
        return True
    return False


def _take_turn() -> Response | None:
    """Waits for any request that sent the very same, and repeats its answer if that succeeded."""
    # On a full disk a closure must still be tried.
    with suppress(CatalogueError):
        g.sending = Sending(catalogue().folder, _digest())
        if answer := g.sending.earlier_answer():
            _end_turn(None)
            status, headers, body, values = msgspec.msgpack.decode(answer)
            # A browser that has sent the form again never reads the first answer's cookie.
            session.update(values)
            return Response(body, status, list(map(tuple, headers)))
    kept.put_files_back(account())
    return None


def _digest() -> str:
    files = []
    for name, file in request.files.items(multi=True):
        files.append((name, file.filename, file_digest(file.stream, "sha256").digest()))  # type: ignore[arg-type]
        file.stream.seek(0)
    sender, fields = (account(), g.get("role")), list(request.form.items(multi=True))
    return sha256(msgspec.msgpack.encode((sender, request.full_path, fields, files))).hexdigest()


def _note_answer(response: Response) -> Response:
    if "sending" in g and response.status_code < 400 and not response.is_streamed:
        values = dict(session) if session.modified else {}
        answer = g.get("repeated", response)
        parts = (answer.status_code, list(answer.headers), answer.get_data(), values)
        seconds = ANSWER_SECONDS if answer.location else _PAGE_SECONDS
        # What was done is done, and must not be reported as a failure.
        with suppress(CatalogueError):
            g.sending.note(msgspec.msgpack.encode(parts), seconds)
        kept.forget()
    return response


def _end_turn(_: BaseException | None) -> None:
    if "sending" in g:
        g.pop("sending").close()
