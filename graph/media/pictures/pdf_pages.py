"""Measures and draws the pages of a PDF, with PDFium. `decoding` calls this, in a worker."""

from collections.abc import Iterator
from contextlib import closing
from typing import BinaryIO

import PIL.Image
import pypdfium2

from ....sources.errors import Message, NotFound
from .sizes import Scan, Size
from .workers import Undecodable

#: A PDF has no pixels of its own. Its pages get this many to the inch, up to a longest side.
DPI = 300
MAX_SIDE = 10_000

_POINTS_TO_THE_INCH = 72


def scans(stream: BinaryIO) -> Iterator[Scan]:
    with closing(_opened(stream)) as document:
        for index in range(len(document)):
            size, points = _size(document, index), max(document.get_page_size(index))
            resolution = max(size) * _POINTS_TO_THE_INCH / (points or 1)
            yield Scan(size, resolution, resolution)


def drawn(stream: BinaryIO, page: int, side: int) -> tuple[PIL.Image.Image, Size]:
    """A page within `side`, and the size that it should have: PDFium rounds the sides up."""
    with closing(_opened(stream)) as document:
        if not 1 <= page <= len(document):
            raise NotFound("there is no page {0}", page)
        size = _size(document, page - 1).within(side)
        # Without this, what was typed into a form's fields is not drawn.
        document.init_forms()
        sheet = document[page - 1]
        scale = max(size) / max(sheet.get_size())
        return sheet.render(scale=scale).to_pil().convert("RGB"), size  # type: ignore[arg-type]


def _opened(stream: BinaryIO) -> pypdfium2.PdfDocument:
    try:
        return pypdfium2.PdfDocument(stream)
    except pypdfium2.PdfiumError as error:
        is_locked = "password" in str(error).lower()
        raise Undecodable(
            Message("it needs a password") if is_locked else Message("it is a damaged PDF")
        ) from None


def _size(document: pypdfium2.PdfDocument, index: int) -> Size:
    points = document.get_page_size(index)
    pixels = (max(1, round(each * DPI / _POINTS_TO_THE_INCH)) for each in points)
    return Size(*pixels).within(MAX_SIDE)
