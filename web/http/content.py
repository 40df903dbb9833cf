"""What the routes that send pictures and text share: who may have them, and how they are cached."""

from collections.abc import Callable
from hashlib import sha256

from flask import Response, g, request
from flask_babel import gettext
from werkzeug.exceptions import Unauthorized

from ...graph.media.pictures.visibility import Document
from ...graph.media.pictures.workers import Undecodable
from .context import catalogue, gallery, is_staff
from .errors import problem


def document(uuid: str) -> Document:
    found = gallery().document(catalogue().settings, uuid)
    g.package = found.package
    return found


def visible_document(uuid: str, page: int = 1) -> Document:
    """A file's document; 401 if this audience may not see the page, whether or not it exists."""
    found = document(uuid)
    if not (found.may_see_first if page == 1 else found.may_see_all):
        raise Unauthorized
    return found


def picture_response(
    found: Document, make: Callable[[], bytes], media_type: str = "image/jpeg"
) -> Response:
    """Sends a picture with an ETag, so a browser may keep it but must revalidate it each time."""
    tag = f'W/"{sha256(found.version.encode()).hexdigest()[:24]}"'
    headers = {"Cache-Control": "no-cache", "ETag": tag}
    if tag.removeprefix("W/") in request.headers.get("If-None-Match", ""):
        return Response(status=304, headers=headers)
    return Response(make(), headers=headers, content_type=media_type)


def undecodable(error: Undecodable) -> Response:
    """Answers 415. Only staff get the decoder's own words, which may quote the file."""
    advice = gettext("This file cannot be read as an image.")
    reason = f" ({error})" if is_staff() else ""
    return problem(415, gettext("No preview"), advice + reason)
