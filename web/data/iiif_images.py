"""The IIIF Image API 3, at level 2. A file's UUID names its first page, and `UUID_2` its second."""

import re

from flask import Response, abort, redirect
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from ...graph.media.pictures.image_request import MAX_SIDE, MEDIA_TYPES, ImageRequest, Unsupported
from ...graph.media.pictures.sizes import TILE_SIDE
from ...graph.media.pictures.visibility import Document
from ...sources.errors import Message
from ..http.content import picture_response, visible_document
from ..http.context import pictures, view
from ..http.errors import problem
from .iiif import iiif_blueprint, image_address, image_identifier, json_ld

blueprint = iiif_blueprint("iiif_images")
blueprint.add_app_template_global(image_identifier)

_CONTEXT = "http://iiif.io/api/image/3/context.json"
_IDENTIFIER = re.compile(r"([^_]+)(?:_([1-9][0-9]{0,5}))?")


@blueprint.get("/3/<identifier>")
def base(identifier: str) -> ResponseReturnValue:
    document, page = _page(identifier)
    return redirect(f"{image_address(document.uuid, page)}/info.json", 303)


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
    return {"id": image_address(uuid, page), "type": "ImageService3", "profile": "level2"}


def _page(identifier: str) -> tuple[Document, int]:
    uuid, number = (_IDENTIFIER.fullmatch(identifier) or abort(404)).groups("1")
    return visible_document(uuid, int(number)), int(number)
