"""IIIF annotation pages: the text of a page, with each line at its place on the canvas."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from typing import Any

from flask import Response, abort

from ...mappings.model.pages import PageText, Word
from ..http.context import pictures, readable_document, view
from ..public.texts import text_of
from .iiif import PRESENTATION_CONTEXT, address, canvas_address, iiif_blueprint, in_pixels, json_ld

blueprint = iiif_blueprint("iiif_annotations")

_LINE = re.compile(r"\S.*")

Json = dict[str, Any]


def annotation_pages(uuid: str, page: int, pictured: int, written: int) -> list[Json]:
    """What a canvas names. The last also names the pages of text that have no picture."""
    last = written if page == pictured else min(page, written)
    return [_reference(uuid, each) for each in range(page, last + 1)]


@blueprint.get("/annotations/<uuid>/<int:page>")
def annotations(uuid: str, page: int) -> Response:
    found = readable_document(uuid)
    kept = text_of(found)
    if not (kept and found.is_pictured and 1 <= page <= kept.file.text_pages):
        abort(404)
    sizes, text = pictures().sizes(view(), found), kept.page(page)
    pictured = min(page, len(sizes))
    canvas, own = canvas_address(found.uuid, pictured), _reference(found.uuid, page)
    parts = _lines(text) if text.words and page == pictured else [(text.text, None)]
    items = [
        {
            "id": f"{own['id']}/{number}",
            "type": "Annotation",
            "motivation": "supplementing",
            "body": {"type": "TextualBody", "value": words, "format": "text/plain"},
            "target": f"{canvas}#xywh={in_pixels(box, sizes[pictured - 1])}" if box else canvas,
        }
        for number, (words, box) in enumerate(parts, 1)
        if words
    ]
    return json_ld({"@context": PRESENTATION_CONTEXT, **own, "items": items}, PRESENTATION_CONTEXT)


def _reference(uuid: str, page: int) -> Json:
    return {"id": address("iiif", "annotations", uuid, str(page)), "type": "AnnotationPage"}


def _lines(page: PageText) -> Iterator[tuple[str, Word | None]]:
    """Yields each line, with the box around its words."""
    # A divided word stands where its first half does.
    words = list({word.start: word for word in reversed(page.words)}.values())[::-1]
    starts = [word.start for word in words]
    for line in _LINE.finditer(page.text):
        own = words[bisect_left(starts, line.start()) : bisect_left(starts, line.end())]
        yield line[0], _around(own) if own else None


def _around(words: list[Word]) -> Word:
    left, top = min(word.left for word in words), min(word.top for word in words)
    right = max(word.left + word.width for word in words)
    bottom = max(word.top + word.height for word in words)
    return Word(words[0].start, words[-1].end, left, top, right - left, bottom - top)
