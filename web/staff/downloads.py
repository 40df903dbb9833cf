"""Downloads: for staff a file to play or a package, and for any account a zip of originals."""

from dataclasses import replace
from functools import partial

from flask import Blueprint, Response, abort, g, send_file
from flask_babel import gettext

from ...graph.staff.accounts import READING_ROOM
from ...sources.retrieval.downloads import Download
from ...sources.streams import between
from ..http.context import role_required, staff_required, view
from ..http.responses import MAX_ZIPPED_FILES, attachment
from ..http.sending import logged, ranged, safe_type, sent
from ..http.wording import number
from ..public.media import playable_type
from ..public.originals import attached
from ..public.recordings import access_copy

blueprint = Blueprint("downloads", __name__)

# Browsers show no PDF in a sandbox. Their viewers give it no hold on the site.
_PLAYED_POLICY = "default-src 'none'; media-src 'self'; object-src 'self'; frame-ancestors 'self'"


@staff_required
def play(uuid: str) -> Response:
    """Staff's `/play`: the access copy, or else the file, inline if it is PDF, sound or video."""
    if copy := access_copy(uuid):
        logged(copy, "file", uuid.lower()).headers["Content-Security-Policy"] = _PLAYED_POLICY
        return copy
    found = view().file(uuid)
    response = attached(found)
    if media_type := playable_type(found.summary.name, found.media_type):
        response.content_type = media_type
        response.headers.update(attachment(found.summary.name, inline=True))
        response.headers["Content-Security-Policy"] = _PLAYED_POLICY
    return response


@blueprint.get("/package/<uuid>/download")
@staff_required
def package(uuid: str) -> Response:
    g.package = uuid.lower()
    download = view().download_package(uuid)
    if download.path:
        response = send_file(download.path, safe_type(download.media_type), download_name="package")
        response.headers.update(attachment(download.name))
        response.headers["Cache-Control"] = "no-store"
    else:
        response = ranged(download.size, "", partial(_part_of, download))
    return logged(response, "package", g.package)


@blueprint.get("/download/unit/<path:path>")
@role_required(READING_ROOM)
def unit(path: str) -> Response:
    found = view().summary(path)
    if not found.files:
        abort(404)
    if found.files > MAX_ZIPPED_FILES:
        message = gettext(
            "A zip holds up to %(count)s files. Take the units below this one singly.",
            count=number(MAX_ZIPPED_FILES),
        )
        abort(400, message)
    return logged(sent(partial(view().download_unit, found.unit)), "unit", found.unit)


def _part_of(download: Download, start: int, stop: int | None) -> Response:
    if download.chunks_from:
        chunks = between(download.chunks_from(start), 0, stop and stop - start)
    else:
        chunks = between(download.chunks, start, stop)
    return sent(lambda: replace(download, chunks=chunks, path=None))
