"""Keeps a form that arrives after its session has ended, and offers it again after the login.

Nothing is done with it until the same account, in the same browser, sends it with a new CSRF
token. The key is in a cookie of its own, since a login clears the session.
"""

import secrets
from io import BytesIO

import msgspec
from flask import Blueprint, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_babel import gettext
from msgspec import Struct
from werkzeug.datastructures import FileStorage, ImmutableMultiDict

from ....graph.staff.editing.sent_forms import KEPT_HOURS, KeptForms, name_of
from ...http.context import account, catalogue, staff_required
from ...http.errors import problem
from ...http.responses import address_with

blueprint = Blueprint("desk_kept", __name__, url_prefix="/staff")

_COOKIE = "fondsgraph_kept"
#: The field with which a kept form is sent again.
_KEY = "kept"
_MADE_ANEW = ("csrf_token", "stamp", _KEY)


class _Form(Struct):
    address: str
    endpoint: str
    target: str
    fields: list[tuple[str, str]]
    #: The name of each field, its file's name, and the content.
    files: list[tuple[str, str, bytes]]
    #: The field that had a password, which is never kept.
    password: str


def keep(owner: str) -> ResponseReturnValue:
    """Keeps the request's form, and leads to its page, which asks for the login."""
    passwords = [name for name in request.form if "password" in name]
    if len(passwords) > 1:
        # Such a form has nothing else worth keeping.
        return redirect(address_with(), 303)
    put_files_back(owner)
    left_out = (*_MADE_ANEW, *passwords)
    form = _Form(
        address_with(),
        request.endpoint or "",
        request.values.get("target", ""),
        [pair for pair in request.form.items(multi=True) if pair[0] not in left_out],
        [(n, f.filename, f.read()) for n, f in request.files.items(multi=True) if f.filename],
        "".join(passwords),
    )
    key = secrets.token_urlsafe()
    KeptForms(catalogue().folder, owner).keep(key, msgspec.msgpack.encode(form))
    address = url_for("desk_kept.show", name=name_of(key))
    response = redirect(address, 303)
    options = {"secure": request.is_secure, "httponly": True, "samesite": "Lax"}
    response.set_cookie(_COOKIE, key, KEPT_HOURS * 3600, path=address, **options)
    return response


@blueprint.get("/kept/<name>")
@staff_required
def show(name: str) -> ResponseReturnValue:
    key = request.cookies.get(_COOKIE, "")
    if not (form := name == name_of(key) and _kept(account(), key)):
        advice = gettext(
            "It has been sent, is more than %(count)s hours old, or was filled in under another"
            " account or in another browser.",
            count=KEPT_HOURS,
        )
        return problem(410, gettext("This form is not kept for you"), advice)
    return render_template("desk/kept.html", form=form, key=key)


def put_files_back(owner: str) -> None:
    """Gives a kept form that is sent again its files, which no page can put in a browser's form."""
    if (key := request.form.get(_KEY)) and (form := _kept(owner, key)):
        files = [(field, FileStorage(BytesIO(body), name)) for field, name, body in form.files]
        request.files = ImmutableMultiDict(files)  # type: ignore[assignment]
        g.kept = owner, key


def forget() -> None:
    """Drops the kept form that this request has sent again, if it has."""
    if "kept" in g:
        owner, key = g.kept
        KeptForms(catalogue().folder, owner).drop(key)


def _kept(owner: str, key: str) -> _Form | None:
    body = KeptForms(catalogue().folder, owner).get(key)
    return msgspec.msgpack.decode(body, type=_Form) if body else None
