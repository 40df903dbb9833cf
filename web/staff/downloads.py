"""Downloads, for staff: a file, a package, or a zip of a unit's originals. All are logged."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial

from flask import Blueprint, Response, abort, g, request, send_file
from flask_babel import gettext
from werkzeug.datastructures import ContentRange
from werkzeug.exceptions import RequestedRangeNotSatisfiable

from ...graph.results.things import File
from ...graph.staff.accounts import Accounts
from ...sources.retrieval.downloads import Download
from ...sources.streams import between
from ..http.context import account, accounts, staff_required, view
from ..http.responses import MAX_ZIPPED_FILES, attachment, opened_file, streamed
from ..http.wording import number
from ..public.media import entity_tag, playable_type

blueprint = Blueprint("downloads", __name__)


#: Types that no browser runs. All others are sent as plain bytes.
_SAFE_TYPE = re.compile(
    r"(image|audio|video)/[a-z0-9.-]+|text/(plain|csv)"
    r"|application/(pdf|zip|gzip|x-(tar|bzip2|xz|7z-compressed))"
)
_SAVED_POLICY = "sandbox; default-src 'none'; frame-ancestors 'none'"
# Browsers show no PDF in a sandbox. Their viewers give it no hold on the site.
_PLAYED_POLICY = "default-src 'none'; media-src 'self'; object-src 'self'; frame-ancestors 'self'"
_READ_AHEAD_BYTES = 8 << 20
_ONE_VIEWING_SECONDS = 600


@blueprint.get("/file/<uuid>/download")
@staff_required
def file(uuid: str) -> Response:
    return _send_file(view().file(uuid))


@blueprint.get("/file/<uuid>/play")
@staff_required
def play(uuid: str) -> Response:
    """Sends a file inline for the browser's own player if it is PDF, sound or video."""
    found = view().file(uuid)
    response = _send_file(found)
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
        response = send_file(
            download.path, _safe_type(download.media_type), download_name="package"
        )
        response.headers.update(attachment(download.name))
        response.headers["Cache-Control"] = "no-store"
    else:
        response = _ranged(download.size, "", partial(_cut, download))
    return _logged(response, "package", g.package)


@blueprint.get("/download/unit/<path:path>")
@staff_required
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
    return _logged(_stream(view().download_unit(found.unit), None), "unit", found.unit)


def _send_file(found: File) -> Response:
    g.package = found.package.uuid
    uuid, size = found.summary.uuid, found.summary.size
    tag = entity_tag(found)
    response = _ranged(
        size, tag, lambda start, stop: view().download_file(uuid, start=start, stop=stop)
    )
    return _logged(response, "file", uuid)


def _cut(download: Download, start: int, stop: int | None) -> Download:
    if download.chunks_from:
        chunks = between(download.chunks_from(start), 0, stop and stop - start)
    else:
        chunks = between(download.chunks, start, stop)
    return replace(download, chunks=chunks, path=None)


def _ranged(size: int | None, tag: str, fetch: Callable[[int, int | None], Download]) -> Response:
    if part := _wanted_part(size, tag):
        start, stop = part
        response = _stream(fetch(start, None if stop == size else stop), stop - start)
        response.status_code = 206
        response.content_range = ContentRange("bytes", start, stop, size)
    else:
        response = _stream(fetch(0, None), size)
    response.accept_ranges = "bytes" if size else "none"
    if tag:
        response.set_etag(tag)
    return response


def _wanted_part(size: int | None, tag: str) -> tuple[int, int] | None:
    """The requested byte range; None (the whole) for no range, several, or another version's."""
    wanted = request.range
    is_stale = "If-Range" in request.headers and request.if_range.etag != tag
    if not size or not wanted or wanted.units != "bytes" or len(wanted.ranges) > 1 or is_stale:
        return None
    start, stop = wanted.ranges[0]
    if start >= size:
        raise RequestedRangeNotSatisfiable(size)
    return (max(0, size + start), size) if start < 0 else (start, min(stop or size, size))


def _stream(download: Download, size: int | None) -> Response:
    media_type = _safe_type(download.media_type)
    with suppress(FileNotFoundError):
        if download.path:
            return opened_file(download.path, media_type, name=download.name)
    return streamed(_read_ahead(download.chunks), media_type, name=download.name, size=size)


def _read_ahead(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Buffers the start, so that a small file's fault is found in time for an error page."""
    start, size = [], 0
    for chunk in chunks:
        start.append(chunk)
        if (size := size + len(chunk)) >= _READ_AHEAD_BYTES:
            break
    yield from start
    yield from chunks


def _safe_type(media_type: str) -> str:
    return media_type if _SAFE_TYPE.fullmatch(media_type) else "application/octet-stream"


def _logged(response: Response, kind: str, target: str) -> Response:
    response.headers["Content-Security-Policy"] = _SAVED_POLICY
    entry = (account(), request.remote_addr or "", kind, target)
    if request.method == "GET" and response.status_code == 206:
        _log_once(accounts(), entry, int(time.time()) // _ONE_VIEWING_SECONDS)
    elif request.method == "GET" and response.status_code == 200:
        accounts().log_download(*entry)
    return response


@lru_cache(maxsize=1024)
def _log_once(log: Accounts, entry: tuple[str, str, str, str], period: int) -> None:
    """Logs a download once in each period, since a player asks for a file in hundreds of parts."""
    log.log_download(*entry)
