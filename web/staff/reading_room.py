"""Gives a reading-room account what staff have granted it, and lists that for it.

`use_grant` is the only place where a request gets a granted view; http/looks.py logs the answer.
"""

from flask import Blueprint, g, render_template, request
from flask.typing import ResponseReturnValue
from msgspec.structs import asdict

from ...graph.staff.accounts import READING_ROOM
from ..http.context import account, catalogue, is_granted, language, role_required, view
from ..http.negotiation import rdf_form
from ..http.responses import paging, wants_json

blueprint = Blueprint("reading_room", __name__)

#: The routes that a grant reaches, with the argument that names their unit or file. Any other
#: answers as it would without one.
_SUBJECTS = {
    "things.unit": "path",
    "downloads.unit": "path",
    "tree.branch": "unit",
    "things.file": "uuid",
    "originals.download": "uuid",
    "media.preview": "uuid",
    "media.pages": "uuid",
    "texts.text": "uuid",
    "mail.messages": "uuid",
    "recordings.play": "uuid",
    "recordings.poster": "uuid",
    "recordings.captions": "uuid",
    "iiif_images.base": "identifier",
    "iiif_images.information": "identifier",
    "iiif_images.image": "identifier",
}
_LISTING = "reading_room.granted"


def use_grant() -> None:
    """Gives the request the account's granted view, if it asks about something that is granted."""
    if g.get("role") != READING_ROOM or request.method not in ("GET", "HEAD"):
        return
    about = None if request.endpoint == _LISTING else _subject()
    if about == "":
        return
    if granted := catalogue().granted_view(account(), about=about, language=language()):
        g.view, g.is_granted = granted, True


@blueprint.get("/granted")
@role_required(READING_ROOM)
def granted() -> ResponseReturnValue:
    last_days, page = view().granted_units if is_granted() else {}, paging()
    units = view().browsing.summaries(last_days)
    if wants_json():
        rows = (asdict(each) | {"until": last_days[each.unit]} for each in page.of(units))
        return page.listing(len(units), rows)
    return render_template("granted.html", units=units, last_days=last_days, page=page)


def _subject() -> str:
    """The path, code or UUID that the request asks about; "" if no grant reaches its route."""
    name = _SUBJECTS.get(request.endpoint or "")
    if not name or (request.blueprint == "things" and rdf_form()):
        return ""
    subject = (request.view_args or request.args).get(name, "")
    # A page's number follows the UUID in a picture's identifier.
    return subject.partition("_")[0] if name == "identifier" else subject
