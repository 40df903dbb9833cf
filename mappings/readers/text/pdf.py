"""Reads the words that a PDF's pages show, those typed into its forms too, with their places."""

from collections.abc import Iterator
from contextlib import closing
from functools import partial
from typing import BinaryIO

import pypdfium2
from msgspec.structs import replace
from pypdfium2 import raw

from ....sources.errors import BadInput, Message
from ...model.pages import PageText
from .lines import Box, Line, Piece, check_pages, page_of
from .pdf_accents import with_accents_joined
from .pdf_drawing import Drawing, Letter
from .pdf_ink import legible, picture_of

#: What PDFium puts for a hyphen at a line's end, in place of the line break too.
_LINE_END_HYPHENS = ("\x02", "\ufffe")
_UNSEEN = raw.FPDF_ANNOT_FLAG_INVISIBLE | raw.FPDF_ANNOT_FLAG_HIDDEN | raw.FPDF_ANNOT_FLAG_NOVIEW
#: A page is a stamped scan if pictures take up this much of it, and its words so little of them.
_LEAST_PICTURED, _MOST_STAMPED = 0.25, 0.15
_LEAST_SCANNED = 0.5


def read_pdf(stream: BinaryIO) -> list[PageText]:
    try:
        with closing(pypdfium2.PdfDocument(stream)) as document:
            # This gives an appearance to the fields that have only a value.
            document.init_forms()
            check_pages(len(document))
            return [_page(document, index) for index in range(len(document))]
    except pypdfium2.PdfiumError as error:
        is_locked = "password" in str(error).lower()
        raise BadInput(
            Message("it needs a password") if is_locked else Message("it is a damaged PDF")
        ) from None


def _page(document: pypdfium2.PdfDocument, index: int) -> PageText:
    with closing(document[index]) as page:
        crop, degrees = Box(*page.get_bbox()), page.get_rotation()
        if not crop.area:
            return PageText()
        drawing = Drawing(crop)
        letters = drawing.draw(page)
        # Decoding a book's scans would take longer than its text is given.
        is_scan = drawing.pictured >= _LEAST_SCANNED * crop.area
        picture = picture_of(page) if letters and not is_scan else None
        has_annotations = _flatten(page, crop)
    if has_annotations:
        # Flattening may cost a page its inherited fonts, so only what it added is read from it.
        with closing(document[index]) as page:
            letters += (Letter("\n"), *drawing.draw(page, raw.FPDFPage_CountObjects(page) - 1))
    letters = with_accents_joined(drawing.uncovered(letters))
    if picture:
        place = partial(_upright, crop=crop, degrees=degrees)
        letters = list(legible(letters, picture, place, drawing.without_font))
    lines = _lines(letters, crop, degrees)
    text = page_of(lines, Box(0, 0, 1, 1))
    pictured = min(1, drawing.pictured / crop.area)
    is_stamp = sum(word.width * word.height for word in text.words) < _MOST_STAMPED * pictured
    is_unread = pictured >= _LEAST_PICTURED and is_stamp and not drawing.has_recognised_text
    return replace(text, has_unread_scan=is_unread)


def _flatten(page: pypdfium2.PdfPage, crop: Box) -> bool:
    """Makes the visible fields and annotations the page's last object, if there are any."""
    has_any = False
    for number in range(raw.FPDFPage_GetAnnotCount(page)):
        if not (each := raw.FPDFPage_GetAnnot(page, number)):
            continue
        if raw.FPDFAnnot_GetFlags(each) & _UNSEEN:
            raw.FPDFAnnot_SetFlags(each, raw.FPDF_ANNOT_FLAG_HIDDEN)
        elif raw.FPDFAnnot_GetSubtype(each) not in (raw.FPDF_ANNOT_LINK, raw.FPDF_ANNOT_POPUP):
            has_any = True
        raw.FPDFPage_CloseAnnot(each)
    if not has_any:
        return False
    # Flattening overlooks the boxes that a page inherits.
    page.set_mediabox(*crop)
    page.set_cropbox(*crop)
    return raw.FPDFPage_Flatten(page, raw.FLAT_NORMALDISPLAY) == raw.FLATTEN_SUCCESS


def _lines(letters: list[Letter], crop: Box, degrees: int) -> Iterator[Line]:
    line, word, boxes = list[Piece](), "", list[Box]()
    for text, box, _ in (*letters, Letter("\n")):
        is_hyphen = text in _LINE_END_HYPHENS
        if box:
            word += "-" if is_hyphen else text
            boxes.append(box)
        if word and (is_hyphen or not box):
            # A character beyond the basic plane may come as two halves.
            word = word.encode("utf-16", "surrogatepass").decode("utf-16", "ignore")
            line.append(Piece(word, _upright(boxes, crop, degrees)))
            word, boxes = "", []
        if is_hyphen or text in ("\r", "\n"):
            yield line
            line = []


def _upright(boxes: list[Box], crop: Box, degrees: int) -> Box:
    """The box around a word's letters, in fractions of the page as it is shown."""
    lefts, lows, rights, highs = zip(*boxes, strict=True)
    width, height = crop.right - crop.left, crop.bottom - crop.top
    left, right = (min(lefts) - crop.left) / width, (max(rights) - crop.left) / width
    top, bottom = (crop.bottom - max(highs)) / height, (crop.bottom - min(lows)) / height
    for _ in range(degrees // 90):
        left, top, right, bottom = 1 - bottom, left, 1 - top, right
    return Box(left, top, right, bottom)
