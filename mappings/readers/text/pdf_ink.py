"""Leaves out the words of a PDF's page that lie where its picture is all of one colour.

That is white on white, black on black, a layer that is off, and what a blank is pasted over.
"""

import math
from collections.abc import Callable, Collection, Iterator
from itertools import groupby
from operator import mul
from typing import Any

import pypdfium2
from PIL import Image

from .lines import Box
from .pdf_drawing import Letter

_SCALE, _LONGEST_SIDE = 1.5, 2500
#: Out of 255, in any one colour.
_LEAST_CONTRAST = 8
#: The edge of a word's box may have a part of its neighbours, or of what it lies on.
_MARGIN = 0.25
#: In pixels. Of a smaller word the picture says nothing.
_SMALLEST = 3
_LAST_LATIN = "\xff"


def picture_of(page: pypdfium2.PdfPage) -> Image.Image:
    scale: Any = min(_SCALE, _LONGEST_SIDE / max(page.get_size()))
    return page.render(scale, rev_byteorder=True).to_pil()


def legible(
    letters: list[Letter],
    picture: Image.Image,
    place: Callable[[list[Box]], Box],
    without_font: Collection[int],
) -> Iterator[Letter]:
    """The letters that can be seen. `place` gives a word's box in fractions of the picture.

    `without_font` has the `Letter.turn` of each text whose font is not in the file.
    """

    def is_blank(run: list[Letter]) -> bool:
        # This machine may have no font for a script that the reader's has.
        if run[0].turn in without_font and max(each.text for each in run) > _LAST_LATIN:
            return False
        return _is_plain(picture, place([each.box for each in run if each.box]))

    for _, group in groupby(letters, lambda each: each.box is not None):
        parts = groupby(group, lambda each: each.box and each.text.isalnum() and each.turn)
        runs = [(list(run), bool(turn)) for turn, run in parts]
        # Punctuation has too little ink to be judged, and goes with the last letters of its word.
        blank = {at for at, (run, is_judged) in enumerate(runs) if is_judged and is_blank(run)}
        if blank and len(blank) == sum(is_judged for _, is_judged in runs):
            continue
        for at, (run, _) in enumerate(runs):
            yield from [Letter(" ")] if at in blank else run


def _is_plain(picture: Image.Image, box: Box) -> bool:
    left, top, right, bottom = map(mul, box, picture.size * 2)
    side = min(right - left, bottom - top)
    start = (math.floor(each + _MARGIN * side) for each in (left, top))
    end = (math.ceil(each - _MARGIN * side) for each in (right, bottom))
    inner = Box(*start, *end).cut_to(Box(0, 0, *picture.size))
    if side < _SMALLEST or not inner.area:
        return False
    ranges: Any = picture.crop(inner).getextrema()
    return all(high - low < _LEAST_CONTRAST for low, high in ranges)
