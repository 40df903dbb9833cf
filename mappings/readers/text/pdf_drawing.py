"""Works out which letters of a PDF's page its picture shows.

A page's text layer also has what lies outside the crop, what a clip cuts off, and what a box
covers. Boxes are in the page's own units, with `top` less than `bottom`.
"""

import math
from collections.abc import Iterable, Iterator
from ctypes import addressof, c_float, c_int
from typing import Any, NamedTuple

import pypdfium2
from PIL import Image
from pypdfium2 import PdfMatrix, raw

from .lines import Box

#: A thinner box is a rule, or strikes words through. In points.
_THINNEST_COVER = 4
#: A box over more of the page than this is its background.
_LARGEST_COVER = 0.5
_COVER_GRID = 1500
_CORNERS = 4


class Letter(NamedTuple):
    text: str
    #: None for white space.
    box: Box | None = None
    #: The place of its object in the order of drawing.
    turn: int = 0


class _Window(NamedTuple):
    """What the clips leave of the page; a little more, unless they are all rectangles."""

    box: Box
    is_exact: bool = True


class Drawing:
    """One page's objects, in the order in which they are drawn."""

    def __init__(self, crop: Box) -> None:
        self._crop = crop
        self._turn = 0
        #: For each spot of the page, the turn of the last box that covers it.
        self._covers: Image.Image | None = None
        #: The area of its pictures, and whether some program has laid invisible text over them.
        self.pictured = 0.0
        self.has_recognised_text = False
        #: The turns of the texts whose font is not in the file.
        self.without_font: set[int] = set()

    def draw(self, page: pypdfium2.PdfPage, first: int = 0) -> list[Letter]:
        """Takes in a page's objects from the `first` on, and returns their unclipped letters."""
        numbers = range(first, raw.FPDFPage_CountObjects(page))
        objects = (raw.FPDFPage_GetObject(page, number) for number in numbers)
        texts = dict(self._walk(objects, PdfMatrix(), _Window(self._crop)))
        layer, letters = page.get_textpage(), []
        for text, box, address in _characters(layer):
            turn, window = texts.get(address, (0, None))
            is_seen = box and window and window.holds(*box.centre)
            letters.append(Letter(text, box, turn) if is_seen else _blank(text))
        layer.close()
        return letters

    def uncovered(self, letters: list[Letter]) -> list[Letter]:
        """The letters, with a blank for each that a box was drawn over."""
        if (covers := self._covers) is None:
            return letters

        def is_covered(letter: Letter) -> bool:
            last: Any = covers.getpixel(self._spot(*letter.box.centre)) if letter.box else 0
            return last > letter.turn

        return [_blank(each.text) if is_covered(each) else each for each in letters]

    def _walk(
        self, objects: Iterable[Any], matrix: PdfMatrix, outer: _Window
    ) -> Iterator[tuple[int, tuple[int, Box]]]:
        """Yields each text object's address, with its turn and window. Notes the others."""
        for each in objects:
            kind = raw.FPDFPageObj_GetType(each)
            if kind == raw.FPDF_PAGEOBJ_TEXT:
                self._turn += 1
                mode = raw.FPDFTextObj_GetTextRenderMode(each)
                self.has_recognised_text |= mode == raw.FPDF_TEXTRENDERMODE_INVISIBLE
                if raw.FPDFFont_GetIsEmbedded(raw.FPDFTextObj_GetFont(each)) != 1:
                    self.without_font.add(self._turn)
                yield addressof(each.contents), (self._turn, _clipped(each, matrix, outer).box)
            elif kind == raw.FPDF_PAGEOBJ_IMAGE:
                self.pictured += _bounds(each, matrix).cut_to(outer.box).area
            elif kind == raw.FPDF_PAGEOBJ_FORM:
                count, window = raw.FPDFFormObj_CountObjects(each), _clipped(each, matrix, outer)
                if raw.FPDFPageObj_HasTransparency(each):
                    window = window._replace(is_exact=False)
                parts = (raw.FPDFFormObj_GetObject(each, number) for number in range(count))
                yield from self._walk(parts, _matrix(each).multiply(matrix), window)
            elif kind == raw.FPDF_PAGEOBJ_PATH and self._turn and _is_solid_box(each, matrix):
                window = _clipped(each, matrix, outer)
                if window.is_exact:
                    self._cover(_bounds(each, matrix).cut_to(window.box))

    def _cover(self, box: Box) -> None:
        is_thick = min(box.right - box.left, box.bottom - box.top) >= _THINNEST_COVER
        if is_thick and box.area <= _LARGEST_COVER * self._crop.area:
            self._turn += 1
            self._covers = self._covers or Image.new("I", (_COVER_GRID + 1, _COVER_GRID + 1))
            corners = (*self._spot(box.left, box.top), *self._spot(box.right, box.bottom))
            self._covers.paste(self._turn, corners)

    def _spot(self, x: float, y: float) -> tuple[int, int]:
        left, top, right, bottom = self._crop
        across, down = (x - left) / (right - left), (y - top) / (bottom - top)
        return round(across * _COVER_GRID), round(down * _COVER_GRID)


def _characters(layer: pypdfium2.PdfTextPage) -> Iterator[tuple[str, Box | None, int]]:
    """Yields each character, with its box and the address of its object unless it is a space."""
    handle, edges = layer.raw, raw.FS_RECTF()
    for index in range(layer.count_chars()):
        code = raw.FPDFText_GetUnicode(handle, index)
        text = chr(code) if code <= 0x10FFFF else " "
        if text.isspace() or not raw.FPDFText_GetLooseCharBox(handle, index, edges):
            yield text, None, 0
        else:
            owner = raw.FPDFText_GetTextObject(handle, index)
            box = Box(edges.left, edges.bottom, edges.right, edges.top)
            yield text, box, addressof(owner.contents) if owner else 0


def _blank(text: str) -> Letter:
    return Letter(text if text.isspace() else " ")


def _clipped(thing: Any, matrix: PdfMatrix, window: _Window) -> _Window:
    clip = raw.FPDFPageObj_GetClipPath(thing)
    for path in range(raw.FPDFClipPath_CountPaths(clip)):
        count = raw.FPDFClipPath_CountPathSegments(clip, path)
        segments = (raw.FPDFClipPath_GetPathSegment(clip, path, each) for each in range(count))
        if points := _points(segments, matrix):
            across, down = zip(*points, strict=True)
            box = Box(min(across), min(down), max(across), max(down)).cut_to(window.box)
            window = _Window(box, window.is_exact and _is_rectangle(points))
    return window


def _is_solid_box(path: Any, matrix: PdfMatrix) -> bool:
    count, filling, stroke = raw.FPDFPath_CountSegments(path), c_int(), c_int()
    if not (_CORNERS <= count <= _CORNERS + 2 and raw.FPDFPath_GetDrawMode(path, filling, stroke)):
        return False
    if filling.value == raw.FPDF_FILLMODE_NONE or raw.FPDFPageObj_HasTransparency(path):
        return False
    segments = (raw.FPDFPath_GetPathSegment(path, each) for each in range(count))
    return _is_rectangle(_points(segments, _matrix(path).multiply(matrix)))


def _is_rectangle(points: list[tuple[float, float]]) -> bool:
    corners = {(round(x, 1), round(y, 1)) for x, y in points}
    sides = (len(set(each)) for each in zip(*corners, strict=True))
    return len(points) <= _CORNERS + 2 and len(corners) == _CORNERS == math.prod(sides)


def _points(segments: Iterable[Any], matrix: PdfMatrix) -> list[tuple[float, float]]:
    x, y = c_float(), c_float()
    found = (each for each in segments if raw.FPDFPathSegment_GetPoint(each, x, y))
    return [matrix.on_point(x.value, y.value) for _ in found]


def _bounds(thing: Any, matrix: PdfMatrix) -> Box:
    edges = [c_float() for _ in Box._fields]
    raw.FPDFPageObj_GetBounds(thing, *edges)
    return Box(*matrix.on_rect(*(each.value for each in edges)))


def _matrix(thing: Any) -> PdfMatrix:
    found = raw.FS_MATRIX()
    raw.FPDFPageObj_GetMatrix(thing, found)
    return PdfMatrix.from_raw(found)
