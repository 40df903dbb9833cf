"""Sends a file as it was deposited: any to staff, and to others an original offered to them."""

from contextlib import suppress

from flask import Blueprint, Response, g
from werkzeug.exceptions import Unauthorized

from ...graph import File, NotFound
from ..http.context import is_staff, view
from ..http.sending import logged, ranged, sent
from .media import entity_tag

blueprint = Blueprint("originals", __name__)


@blueprint.get("/file/<uuid>/download")
def download(uuid: str) -> Response:
    if is_staff():
        return attached(view().file(uuid))
    with suppress(NotFound):
        if (found := view().file(uuid)).downloadable:
            return attached(found)
    # What is closed, absent or not offered is refused alike.
    raise Unauthorized


def attached(found: File) -> Response:
    g.package = found.package.uuid
    uuid, size = found.summary.uuid, found.summary.size

    def send(start: int, stop: int | None) -> Response:
        return sent(lambda: view().download_file(uuid, start=start, stop=stop))

    return logged(ranged(size, entity_tag(found), send), "file", uuid)
