"""Reads a request's `Range` header."""

from flask import request
from werkzeug.exceptions import RequestedRangeNotSatisfiable


def wanted_part(size: int | None, tag: str) -> tuple[int, int] | None:
    """The requested byte range; None (the whole) for no range, several, or another version's."""
    wanted = request.range
    is_stale = "If-Range" in request.headers and request.if_range.etag != tag
    if not size or not wanted or wanted.units != "bytes" or len(wanted.ranges) > 1 or is_stale:
        return None
    start, stop = wanted.ranges[0]
    if start >= size:
        raise RequestedRangeNotSatisfiable(size)
    return (max(0, size + start), size) if start < 0 else (start, min(stop or size, size))
