"""The IIIF Image API 3, at level 2, and the addresses, JSON and pages that all IIIF routes use."""

import re
import time
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple
from urllib.parse import quote, urlsplit

import msgspec
from flask import Blueprint, Response, abort, redirect, request
from flask.typing import ResponseReturnValue
from flask_babel import gettext
from werkzeug.exceptions import ServiceUnavailable

from ...graph import Corrupt, Filters, Unavailable
from ...graph.media.pictures.image_request import MAX_SIDE, MEDIA_TYPES, ImageRequest, Unsupported
from ...graph.media.pictures.sizes import TILE_SIDE, Size
from ...graph.media.pictures.visibility import Document
from ...graph.media.pictures.workers import Undecodable
from ...graph.reading.prepared import Prepared
from ...graph.results.things import FileRow
from ...graph.store.recordings import Recording
from ...mappings.model.pages import Word
from ...sources.errors import Message
from ..http.context import is_staff, pictures, view
from ..http.errors import problem
from ..http.negotiation import shared
from ..http.wording import number
from ..public.media import picture_response, undecodable, visible_document, with_pictures

PRESENTATION_CONTEXT = "http://iiif.io/api/presentation/3/context.json"
MAX_FILES = 10_000
#: How long one request may unpack unprepared files to measure them. The next goes on from there.
MEASURING_SECONDS = 25
_CONTEXT = "http://iiif.io/api/image/3/context.json"
_IDENTIFIER = re.compile(r"([^_]+)(?:_([1-9][0-9]{0,5}))?")


class Pictured(NamedTuple):
    """An original, with the pages that this audience may see of it."""

    row: FileRow
    document: Document
    sizes: list[Size]
    #: Why it has no sizes, though it should.
    fault: Exception | None = None


class Recorded(NamedTuple):
    """An original that this audience can play."""

    row: FileRow
    kept: Prepared
    recording: Recording


class OwnFiles(NamedTuple):
    """The originals that a unit itself holds, each list in the unit's order."""

    rows: list[FileRow]
    #: Those that have a picture for this audience, and are no recordings.
    documents: list[tuple[FileRow, Document]]
    recordings: list[Recorded]


def _open_to_viewers(response: Response) -> Response:
    if request.method == "OPTIONS" and not is_staff():
        response.headers["Access-Control-Allow-Headers"] = "Accept, Content-Type, If-None-Match"
    return shared(response)


def iiif_blueprint(name: str) -> Blueprint:
    blueprint = Blueprint(name, __name__, url_prefix="/iiif")
    blueprint.register_error_handler(Undecodable, undecodable)
    blueprint.after_request(_open_to_viewers)
    return blueprint


blueprint = iiif_blueprint("iiif_images")


def address(*parts: str) -> str:
    """An absolute URL on the host by which the site was reached, since viewers fetch identifiers.

    `base_url` knows the scheme even where a proxy does not pass it on.
    """
    base = view().base_url
    root = base if urlsplit(base).netloc == request.host else request.url_root.rstrip("/")
    return "/".join((root, *(quote(part) for part in parts)))


@blueprint.app_template_global()
def image_identifier(uuid: str, page: int) -> str:
    """A file's UUID names its first page, and `UUID_2` its second."""
    return uuid if page == 1 else f"{uuid}_{page}"


def _image_address(uuid: str, page: int) -> str:
    return address("iiif", "3", image_identifier(uuid, page))


def canvas_address(uuid: str, page: int) -> str:
    """A canvas's identifier, which stays the same when the file moves to another unit."""
    return address("iiif", "canvas", uuid, str(page))


def in_pixels(box: Word, size: Size) -> str:
    left, top = round(box.left * size.width), round(box.top * size.height)
    width, height = round(box.width * size.width), round(box.height * size.height)
    return f"{max(0, left)},{max(0, top)},{max(1, width)},{max(1, height)}"


def json_ld(body: Mapping[str, object], context: str) -> Response:
    is_plain = request.accept_mimetypes.best == "application/json"
    media_type = "application/json" if is_plain else f'application/ld+json;profile="{context}"'
    return Response(msgspec.json.encode(body), content_type=media_type)


def own_files(path: str) -> OwnFiles:
    found = view().find(Filters(unit=path, own_files_only=True), limit=MAX_FILES)
    if found.total > MAX_FILES:
        abort(400, gettext("A manifest holds up to %(count)s files.", count=number(MAX_FILES)))
    rows, playable = found.results, view().browsing.own_recordings(path)
    pictured = with_pictures([row for row in rows if row.file_uuid not in playable])
    documents = [(row, pictured[row.file_uuid]) for row in rows if row.file_uuid in pictured]
    recordings = [
        Recorded(row, kept, kept.file.recording)
        for row in rows
        if (kept := playable.get(row.file_uuid)) and kept.file.recording
    ]
    return OwnFiles(rows, documents, recordings)


def texts_of(documents: Iterable[Document]) -> dict[str, Prepared]:
    """By UUID: those that have a text which this audience may read."""
    packages = {each.uuid: each.package for each in documents}
    return {
        uuid: kept
        for package in set(packages.values())
        for uuid, kept in view().browsing.prepared_package(package).items()
        if uuid in packages and kept.file.text_pages
    }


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


@blueprint.get("/3/<identifier>")
def base(identifier: str) -> ResponseReturnValue:
    document, page = _page(identifier)
    return redirect(f"{_image_address(document.uuid, page)}/info.json", 303)


@blueprint.get("/3/<identifier>/info.json")
def information(identifier: str) -> Response:
    document, page = _page(identifier)
    size = pictures().size(view(), document, page)
    levels = size.halvings()
    body = {
        "@context": _CONTEXT,
        **image_service(document.uuid, page),
        "protocol": "http://iiif.io/api/image",
        **size._asdict(),
        "maxWidth": MAX_SIDE,
        "maxHeight": MAX_SIDE,
        "sizes": [level._asdict() for level in reversed(levels) if max(level) <= MAX_SIDE],
        "tiles": [{"width": TILE_SIDE, "scaleFactors": [1 << n for n in range(len(levels))]}],
        "extraQualities": ["color", "gray", "bitonal"],
        "extraFeatures": ["mirroring"],
    }
    return json_ld(body, _CONTEXT)


@blueprint.get("/3/<identifier>/<region>/<size>/<rotation>/<name>")
def image(identifier: str, region: str, size: str, rotation: str, name: str) -> Response:
    document, page = _page(identifier)
    asked = ImageRequest(region, size, rotation, name)

    def render() -> bytes:
        wanted = asked.of(pictures().size(view(), document, page))
        return pictures().render(view(), document, page, wanted)

    return picture_response(document, render, MEDIA_TYPES[asked.format])


@blueprint.errorhandler(Unsupported)
def _unsupported(error: Unsupported) -> Response:
    return problem(501, gettext("This request cannot be answered"), "", Message(error))


def image_service(uuid: str, page: int) -> dict[str, str]:
    return {"id": _image_address(uuid, page), "type": "ImageService3", "profile": "level2"}


def _page(identifier: str) -> tuple[Document, int]:
    uuid, number = (_IDENTIFIER.fullmatch(identifier) or abort(404)).groups("1")
    return visible_document(uuid, int(number)), int(number)
