"""Serves the upload of a description file, its preview, its acceptance and its withdrawal."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from flask import Blueprint, Response, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from ....graph import BadInput, Busy
from ....graph.staff.accounts import ARCHIVIST
from ....graph.staff.editing.preview import Change, Preview
from ....graph.staff.editing.uploading import MAX_UPLOAD_BYTES, Discarded, OpensMore
from ....sources.limits import MEBIBYTE
from ...http.context import catalogue, role_required
from ...http.errors import problem
from ...http.responses import Paging, attachment, paging
from ...http.wording import local_time
from .forms import acting, back_to, form_page, refuse, typed_reason

blueprint = Blueprint("desk_uploads", __name__, url_prefix="/staff/uploads")


class _Group(NamedTuple):
    """The units or the authority records on which a previewed upload has the same effect."""

    anchor: str
    name: str
    effect: str
    is_of_units: bool
    changes: list[Change]
    page: Paging


@blueprint.route("", methods=["GET", "POST"])
@role_required(ARCHIVIST)
def index() -> ResponseReturnValue:
    if request.method == "POST":
        with _refusable():
            if not (sent := request.files.get("file")):
                raise BadInput(gettext("Choose the file to upload."))
            encoding = request.form.get("encoding", "").strip()
            uploads, name = acting().uploads(), sent.filename or ""
            number = uploads.add(name, sent.read(), replaces=_replaced(), encoding=encoding)
            return redirect(url_for(".preview", number=number), 303)
    uploads, page = catalogue().uploads(), paging()
    found = uploads.all()
    return form_page(
        "desk/uploads.html",
        found=page.of(found),
        page=page,
        total=len(found),
        sources=uploads.replaceable(),
        most_bytes=MAX_UPLOAD_BYTES,
        limit=MAX_UPLOAD_BYTES // MEBIBYTE,
    )


@blueprint.route("/<int:number>", methods=["GET", "POST"])
@role_required(ARCHIVIST)
def preview(number: int) -> ResponseReturnValue:
    if request.method != "POST":
        return _preview_page(number)
    uploads, action = acting().uploads(), request.form.get("action")
    with _refusable():
        if action == "discard":
            uploads.discard(number)
            return redirect(url_for(".index"), 303)
        if action == "accept" and _replaced() == uploads.get(number).replaces:
            uploads.accept(number, request.form.get("preview", ""), typed_reason())
            return back_to(url_for(".preview", number=number))
        uploads.revise(number, _replaced())
        if action != "accept":
            return redirect(url_for(".preview", number=number), 303)
        reason = gettext(
            "Nothing was accepted yet: the preview was not for the source that is chosen."
            " This one is."
        )
        refuse(reason, 409)
    return _preview_page(number)


@blueprint.post("/<int:number>/withdraw")
@role_required(ARCHIVIST)
def withdraw(number: int) -> ResponseReturnValue:
    """Previews an upload's withdrawal; a second POST, with that preview's digest, confirms it."""
    uploads, withdrawal = acting().uploads(), None
    with _refusable():
        if digest := request.form.get("preview"):
            try:
                uploads.withdraw(number, digest, typed_reason())
                return back_to(url_for(".preview", number=number))
            except OpensMore:
                reason = gettext(
                    "Nothing was withdrawn: the catalogue has changed since you saw the preview."
                    " This is the preview as it is now."
                )
                refuse(reason, 409)
        withdrawal = uploads.preview_withdrawal(number)
    return _preview_page(number, withdrawal)


@blueprint.get("/<int:number>/file")
@role_required(ARCHIVIST)
def file(number: int) -> Response:
    uploads = catalogue().uploads()
    headers = attachment(uploads.get(number).name)
    return Response(uploads.file(number), mimetype="application/octet-stream", headers=headers)


@blueprint.errorhandler(Discarded)
def _discarded(error: Discarded) -> Response:
    advice = gettext(
        "%(who)s discarded %(name)s (%(when)s), so nothing of it entered the catalogue."
        " To use it after all, upload it again.",
        who=error.author,
        name=error.name,
        when=local_time(error.time),
    )
    return problem(410, gettext("Upload discarded"), advice)


def _replaced() -> str:
    """The location of the source that was picked from the list."""
    if not (picked := request.form.get("replaces", "")):
        return ""
    for source in catalogue().uploads().replaceable():
        if source.token == picked:
            return source.location
    raise BadInput("the source that it replaces has left the catalogue; choose again")


@contextmanager
def _refusable() -> Iterator[None]:
    """Like the other forms' `refusable`, with the refusals that only an upload meets."""
    try:
        yield
    except OpensMore:
        reason = gettext(
            "Nothing was accepted: the catalogue has changed since you saw the preview, and more"
            " might open to the public. This is the preview as it is now."
        )
        refuse(reason, 409)
    except Busy:
        reason = gettext("The catalogue is busy with a long update. Try again in a few minutes.")
        refuse(reason, 503)
    except BadInput as error:
        refuse(error)


def _preview_page(number: int, withdrawal: Preview | None = None) -> ResponseReturnValue:
    uploads = catalogue().uploads()
    upload, sources = uploads.get(number), uploads.replaceable()
    shown = withdrawal or uploads.preview(number)
    likely = None
    if shown and not (upload.accepted or upload.replaces):
        alike = (e for e in sources if e.name == upload.name or e.location == shown.resembles)
        likely = next(alike, None)
    return form_page(
        "desk/upload.html",
        upload=upload,
        preview=shown,
        is_withdrawing=withdrawal is not None,
        groups=_groups(shown) if shown else [],
        values_page=paging(50, "values"),
        sources=sources,
        likely=likely,
    )


def _groups(shown: Preview) -> list[_Group]:
    """A preview's changes grouped by effect, those that bear on access first."""
    groups = []
    for is_of_units, effect, name in (
        (True, "opened", gettext("Opened to the public")),
        (False, "opened", gettext("Names opened to the public")),
        (True, "held", gettext("Held for review")),
        (True, "closed", gettext("Newly closed")),
        (True, "added", gettext("Units added")),
        (True, "changed", gettext("Units changed")),
        (True, "moved", gettext("Units moved")),
        (True, "removed", gettext("Units removed")),
        (False, "added", gettext("Authority records added")),
        (False, "changed", gettext("Authority records changed")),
        (False, "removed", gettext("Authority records removed")),
    ):
        anchor = effect if is_of_units else f"names-{effect}"
        among = shown.units if is_of_units else shown.authorities
        if changes := [each for each in among if effect in each.effects]:
            groups.append(_Group(anchor, name, effect, is_of_units, changes, paging(50, anchor)))
    return groups
