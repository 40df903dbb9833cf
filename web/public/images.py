"""Serves previews of a file's pages at fixed sizes, and lists the pages' sizes."""

from flask import Blueprint, Response, abort, request
from flask_babel import gettext
from werkzeug.exceptions import Unauthorized

from ...graph import NotFound
from ...graph.media.pictures.sizes import PREVIEW_SIDES
from ...graph.media.pictures.workers import Undecodable
from ..http.content import picture_response, undecodable, visible_document
from ..http.context import catalogue, is_staff, pictures, view
from ..http.responses import listing, number_argument

blueprint = Blueprint("images", __name__)
blueprint.register_error_handler(Undecodable, undecodable)


@blueprint.get("/file/<uuid>/preview")
def preview(uuid: str) -> Response:
    size, page = request.args.get("size", "screen"), number_argument("page", least=1) or 1
    try:
        found = visible_document(uuid, page)
    except NotFound:
        # Some clients send their password only when asked, and may be after a closed file.
        if is_staff() or catalogue().settings.public_previews:
            raise
        raise Unauthorized from None
    if size not in PREVIEW_SIDES:
        abort(400, gettext("The sizes are: %(sizes)s.", sizes=", ".join(PREVIEW_SIDES)))
    side = PREVIEW_SIDES[size]
    return picture_response(found, lambda: pictures().preview(view(), found, page, side))


@blueprint.get("/file/<uuid>/pages")
def pages(uuid: str) -> Response:
    sizes = pictures().sizes(view(), visible_document(uuid))
    return listing(len(sizes), (size._asdict() for size in sizes), None)
