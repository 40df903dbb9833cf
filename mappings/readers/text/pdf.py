"""Reads the text layer of a PDF, with the place of each word."""

import re
from collections.abc import Iterator
from contextlib import closing
from ctypes import c_int
from typing import BinaryIO

import pypdfium2
from pypdfium2 import raw

from ....sources.errors import BadInput, Message
from ...model.pages import PageText
from .lines import Box, Line, Piece, check_pages, page_of

#: PDFium lays the upright, cropped page over a square of this side.
_GRID = 100_000
#: What PDFium puts for a hyphen at a line's end, in place of the line break too.
_LINE_END_HYPHENS = "\x02\ufffe"
_LINE = re.compile(rf"[^\r\n{_LINE_END_HYPHENS}]+[{_LINE_END_HYPHENS}]?")
_LAST_CHARACTER = 0x10FFFF


def read_pdf(stream: BinaryIO) -> list[PageText]:
    try:
        with closing(pypdfium2.PdfDocument(stream)) as document:
            check_pages(len(document))
            return [page_of(_lines(page), Box(0, 0, _GRID, _GRID)) for page in document]
    except pypdfium2.PdfiumError as error:
        is_locked = "password" in str(error).lower()
        raise BadInput(
            Message("it needs a password") if is_locked else Message("it is a damaged PDF")
        ) from None


def _lines(page: pypdfium2.PdfPage) -> Iterator[Line]:
    with closing(page), closing(page.get_textpage()) as layer:
        # One character at a time, because only so do offsets agree with those of the boxes.
        codes = (raw.FPDFText_GetUnicode(layer.raw, at) for at in range(layer.count_chars()))
        text = "".join(chr(code) if code <= _LAST_CHARACTER else " " for code in codes)
        for line in _LINE.finditer(text):
            words = re.compile(r"\S+").finditer(text, *line.span())
            yield [Piece(_spelt(word[0]), _box(page, layer, *word.span())) for word in words]


def _spelt(word: str) -> str:
    if word[-1] in _LINE_END_HYPHENS:
        word = f"{word[:-1]}-"
    # A character beyond the basic plane may come as two halves.
    return word.encode("utf-16", "surrogatepass").decode("utf-16", "ignore")


def _box(page: pypdfium2.PdfPage, layer: pypdfium2.PdfTextPage, start: int, end: int) -> Box | None:
    across, down = [], []
    edges, x, y = raw.FS_RECTF(), c_int(), c_int()
    for index in (start, end - 1):
        if not raw.FPDFText_GetLooseCharBox(layer.raw, index, edges):
            return None
        for corner in ((edges.left, edges.top), (edges.right, edges.bottom)):
            raw.FPDF_PageToDevice(page.raw, 0, 0, _GRID, _GRID, 0, *corner, x, y)
            across.append(x.value)
            down.append(y.value)
    return Box(min(across), min(down), max(across), max(down))
