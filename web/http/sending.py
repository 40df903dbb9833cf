"""Sends deposited bytes whole or in part, and as an attachment that no browser runs."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache

from flask import Response, request
from werkzeug.datastructures import ContentRange
from werkzeug.exceptions import RequestedRangeNotSatisfiable

from ...graph.staff.accounts import Accounts
from ...sources.retrieval.downloads import Download
from .context import account, accounts, is_logged_in, is_staff
from .responses import Stream, attachment, opened_file

#: Types that no browser runs. All others are sent as plain bytes.
_SAFE_TYPE = re.compile(
    r"(image|audio|video)/[a-z0-9.-]+|text/(plain|csv)"
    r"|application/(pdf|zip|gzip|x-(tar|bzip2|xz|7z-compressed))"
)
_SAVED_POLICY = "sandbox; default-src 'none'; frame-ancestors 'none'"
_READ_AHEAD_BYTES = 8 << 20
_ONE_VIEWING_SECONDS = 600


def ranged(
    size: int | None, tag: str, send: Callable[[int, int | None], Response], *, most: int = 0
) -> Response:
    """Answers with the bytes that are asked for. `send` gets their start, and stop unless the end.

    A range that has no end gets `most` bytes, if that is given.
    """
    if part := _wanted_part(size, tag, most):
        start, stop = part
        response = send(start, None if stop == size else stop)
        response.status_code, response.content_length = 206, stop - start
        response.content_range = ContentRange("bytes", start, stop, size)
    else:
        response = send(0, None)
        if size is not None and response.content_length is None:
            response.content_length = size
    response.accept_ranges = "bytes" if size else "none"
    if tag:
        response.set_etag(tag)
    return response


def _wanted_part(size: int | None, tag: str, most: int) -> tuple[int, int] | None:
    """The requested byte range; None (the whole) for no range, several, or another version's."""
    wanted = request.range
    is_stale = "If-Range" in request.headers and request.if_range.etag != tag
    if not size or not wanted or wanted.units != "bytes" or len(wanted.ranges) > 1 or is_stale:
        return None
    start, stop = wanted.ranges[0]
    if start >= size:
        raise RequestedRangeNotSatisfiable(size)
    if start < 0:
        return max(0, size + start), size
    return start, min(stop or start + (most or size), size)


def sent(fetch: Callable[[], Download]) -> Response:
    """The public's download always streams, so that a restriction can cut it short.

    It takes its slot first, since fetching may mean waiting for a package to be unpacked.
    """
    download = fetch() if is_staff() else None
    with suppress(FileNotFoundError):
        if download and download.path:
            return opened_file(download.path, safe_type(download.media_type), name=download.name)
    with Stream() as stream:
        download = download or fetch()
        response = Response(
            _read_ahead(download.chunks),
            content_type=safe_type(download.media_type),
            headers=attachment(download.name),
        )
        return stream.send(response)


def _read_ahead(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Buffers the start, so that a small file's fault is found in time for an error page."""
    start, size = [], 0
    for chunk in chunks:
        start.append(chunk)
        if (size := size + len(chunk)) >= _READ_AHEAD_BYTES:
            break
    yield from start
    yield from chunks


def safe_type(media_type: str) -> str:
    return media_type if _SAFE_TYPE.fullmatch(media_type) else "application/octet-stream"


def logged(response: Response, kind: str, target: str) -> Response:
    """Sandboxes a download, and logs it if it is an account's."""
    response.headers["Content-Security-Policy"] = _SAVED_POLICY
    if not is_logged_in():
        return response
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
