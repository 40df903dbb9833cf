"""Keeps a reader's list in their own browser, so that it needs no account and no storage here."""

import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Sequence
from datetime import timedelta

from flask import Response, request

MOST_ITEMS = 50

_NAME = "fondsgraph_list"
_LIFETIME = timedelta(days=90)
#: Browsers keep 4,096 bytes of a cookie, its name included.
_LONGEST_VALUE = 4000
_LONGEST_UNPACKED = 100_000


def stored_items() -> list[str]:
    """The cookie's items, `unit/<path>` or `file/<uuid>`, unchecked; none if it is damaged."""
    try:
        packed = urlsafe_b64decode(request.cookies.get(_NAME, "") + "==")
        text = zlib.decompressobj().decompress(packed, _LONGEST_UNPACKED).decode()
    except (ValueError, zlib.error):
        return []
    return text.split()[:MOST_ITEMS]


def fits(items: Sequence[str]) -> bool:
    return len(items) <= MOST_ITEMS and len(_packed(items)) <= _LONGEST_VALUE


def store(response: Response, items: Sequence[str]) -> None:
    """Writes the list to its cookie, or deletes the cookie if the list is empty."""
    path = request.script_root or "/"
    if items:
        response.set_cookie(
            _NAME,
            _packed(items),
            _LIFETIME,
            path=path,
            secure=request.is_secure,
            httponly=True,
            samesite="Lax",
        )
    elif _NAME in request.cookies:
        response.delete_cookie(_NAME, path=path)


def _packed(items: Sequence[str]) -> str:
    return urlsafe_b64encode(zlib.compress(" ".join(items).encode())).decode().rstrip("=")
