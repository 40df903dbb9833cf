"""What the IIIF routes share: their addresses, their JSON, and the pages of a unit."""

import time
from collections.abc import Iterator, Mapping
from typing import NamedTuple
from urllib.parse import quote, urlsplit

import msgspec
from flask import Blueprint, Response, abort, request
from flask_babel import gettext
from werkzeug.exceptions import ServiceUnavailable

from ...graph import Corrupt, Filters, Unavailable
from ...graph.media.pictures.sizes import Size
from ...graph.media.pictures.visibility import Document
from ...graph.media.pictures.workers import Undecodable
from ...graph.results.things import FileRow
from ..http.content import undecodable
from ..http.context import catalogue, gallery, is_staff, pictures, view
from ..http.negotiation import shared
from ..http.wording import number

PRESENTATION_CONTEXT = "http://iiif.io/api/presentation/3/context.json"
MAX_FILES = 10_000
#: How long one request may unpack unprepared files to measure them. The next goes on from there.
MEASURING_SECONDS = 25


class Pictured(NamedTuple):
    """An original, with the pages that this audience may see of it."""

    row: FileRow
    document: Document
    sizes: list[Size]
    #: Why it has no sizes, though it should.
    fault: Exception | None = None


def iiif_blueprint(name: str) -> Blueprint:
    blueprint = Blueprint(name, __name__, url_prefix="/iiif")
    blueprint.register_error_handler(Undecodable, undecodable)
    blueprint.after_request(_open_to_viewers)
    return blueprint


def _open_to_viewers(response: Response) -> Response:
    if request.method == "OPTIONS" and not is_staff():
        response.headers["Access-Control-Allow-Headers"] = "Accept, Content-Type, If-None-Match"
    return shared(response)


def address(*parts: str) -> str:
    """An absolute URL on the host by which the site was reached, since viewers fetch identifiers.

    `base_url` knows the scheme even where a proxy does not pass it on.
    """
    base = view().base_url
    root = base if urlsplit(base).netloc == request.host else request.url_root.rstrip("/")
    return "/".join((root, *(quote(part) for part in parts)))


def image_identifier(uuid: str, page: int) -> str:
    return uuid if page == 1 else f"{uuid}_{page}"


def image_address(uuid: str, page: int) -> str:
    return address("iiif", "3", image_identifier(uuid, page))


def canvas_address(uuid: str, page: int) -> str:
    """A canvas's identifier, which stays the same when the file moves to another unit."""
    return address("iiif", "canvas", uuid, str(page))


def json_ld(body: Mapping[str, object], context: str) -> Response:
    is_plain = request.accept_mimetypes.best == "application/json"
    media_type = "application/json" if is_plain else f'application/ld+json;profile="{context}"'
    return Response(msgspec.json.encode(body), content_type=media_type)


def own_documents(path: str) -> list[tuple[FileRow, Document]]:
    """The unit's own originals that have a picture for this audience, recto before verso."""
    rows = view().find(Filters(unit=path, own_files_only=True), limit=MAX_FILES)
    if rows.total > MAX_FILES:
        abort(400, gettext("A manifest holds up to %(count)s files.", count=number(MAX_FILES)))
    found = gallery().documents(catalogue().settings, rows.results)
    return [(row, found[row.file_uuid]) for row in rows.results if row.file_uuid in found]


def measured(documents: list[tuple[FileRow, Document]]) -> Iterator[Pictured]:
    deadline = time.monotonic() + MEASURING_SECONDS
    for row, document in documents:
        try:
            sizes = pictures().known_sizes(view(), document)
            if sizes is None and time.monotonic() > deadline:
                message = gettext("The pages are still being measured. Ask again in a moment.")
                raise ServiceUnavailable(message, retry_after=1)
            yield Pictured(row, document, sizes or pictures().sizes(view(), document))
        except (Undecodable, Corrupt, Unavailable) as fault:
            yield Pictured(row, document, [], fault)
