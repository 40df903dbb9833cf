"""A document's text: whole as plain text, and a page at a time beside its picture."""

import re
from itertools import islice
from typing import NamedTuple

from flask import Blueprint, Response, abort
from flask_babel import gettext

from ...graph.media.pictures.visibility import Document
from ...graph.reading import prepared
from ...graph.reading.prepared import Prepared
from ...mappings.model.mail import MAILBOX, MESSAGE, Mail
from ...mappings.model.pages import SHEETS, PageText, Word
from ...mappings.values.words import phrases_of
from ..http.context import readable_document, view
from ..http.responses import streamed

blueprint = Blueprint("texts", __name__)

MAX_QUERY_LENGTH = 1000
_BETWEEN_PAGES = "\f"
_PLAIN = "text/plain; charset=utf-8"
_MESSAGES_A_BLOCK = 100


class Transcript(NamedTuple):
    """The text of one page, with what was searched for."""

    #: The text in pieces, each with whether it matches.
    pieces: list[tuple[str, bool]]
    #: Where the matches are on the picture.
    boxes: list[Word]
    #: The pages of the document that have a match.
    matching_pages: list[int]
    #: A sentence on where the text came from.
    origin: str
    #: Whether its lines are rows, with tabs between their cells.
    is_table: bool = False


@blueprint.get("/file/<uuid>/text")
def text(uuid: str) -> Response:
    found = readable_document(uuid)
    kept = text_of(found) or abort(404)
    if is_mail(kept):
        pages = (Mail.of_page(page).plain_text + _BETWEEN_PAGES for page in kept.each_text())
        return streamed(iter(lambda: "".join(islice(pages, _MESSAGES_A_BLOCK)), ""), _PLAIN)
    return Response(_BETWEEN_PAGES.join(kept.texts()), content_type=_PLAIN)


def is_mail(kept: Prepared | None) -> bool:
    return bool(kept and kept.file.text_source in (MAILBOX, MESSAGE))


def text_of(found: Document) -> Prepared | None:
    """A document's prepared material; None unless it has text that this audience may read."""
    kept = view().browsing.prepared_file(found.package, found.uuid)
    return kept if kept and kept.file.text_pages else None


def checked_query(query: str) -> str:
    if len(query) > MAX_QUERY_LENGTH:
        abort(400, gettext("A search has up to %(count)s characters.", count=MAX_QUERY_LENGTH))
    return query.strip()


def pages_with(kept: Prepared, query: str) -> list[int]:
    """The numbers of the pages on which any of the query's words or phrases is written."""
    texts = kept.searched_texts() if phrases_of(query) else ()
    pages = enumerate(map(PageText.of_searched, texts), 1)
    return [number for number, page in pages if prepared.occurrences(page, query)]


def transcript(kept: Prepared, number: int, query: str, matching: list[int]) -> Transcript:
    page, pieces, boxes, position = kept.page(number), [], [], 0
    for match in prepared.occurrences(page, query):
        pieces += [
            (page.text[position : match.start], False),
            (page.text[match.start : match.end], True),
        ]
        boxes += match.boxes
        position = match.end
    pieces.append((page.text[position:], False))
    pieces = pieces if page.text.strip() else []
    origin = _origin(kept.file.text_source)
    if kept.awaits == "prepare":
        origin += " " + gettext("The public gets it only once the file has been prepared again.")
    elif kept.awaits == "show":
        origin += " " + gettext(
            "The public gets it only once the file is shown again, since it is of another kind"
            " than its name says."
        )
    return Transcript(pieces, boxes, matching, origin, kept.file.text_source == SHEETS)


@blueprint.app_template_filter()
def as_rows(pieces: list[tuple[str, bool]]) -> list[list[list[tuple[str, bool]]]]:
    """Divides the pieces of a sheet's text into rows and cells. An empty row follows its name."""
    rows: list[list[list[tuple[str, bool]]]] = [[[]]]
    for piece, is_match in pieces:
        for part in filter(None, re.split(r"([\t\n])", piece)):
            if part == "\n":
                rows.append([[]])
            elif part == "\t":
                rows[-1].append([])
            else:
                rows[-1][-1].append((part, is_match))
    return rows


def _origin(source: str) -> str:
    if form := {"alto": "ALTO", "hocr": "hOCR", "page": "PAGE"}.get(source):
        return gettext("From a transcription in the package (%(form)s).", form=form)
    return {
        "archivematica": gettext("Recognised by machine in Archivematica. It may have mistakes."),
        "tesseract": gettext("Recognised by machine, with Tesseract. It may have mistakes."),
        "pdf": gettext("From the text layer of the PDF."),
        "pdf+tesseract": gettext(
            "From the text layer of the PDF, or by Tesseract where a page is a scan."
        ),
    }.get(source) or gettext("From the file itself, without its layout.")
