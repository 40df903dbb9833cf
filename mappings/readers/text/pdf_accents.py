"""Puts accents back on their letters, where a PDF sets the two apart as TeX and typewriters do."""

import math
import unicodedata
from collections import defaultdict
from itertools import product

from .lines import Box
from .pdf_drawing import Letter

#: Each accent that takes room of its own, and the mark that combines with a letter.
_MARKS = dict(
    zip(
        "`ˋ´ˊ^ˆ~˜¯ˉ˘˙¨˚˝ˇ¸˛",
        "\u0300\u0300\u0301\u0301\u0302\u0302\u0303\u0303\u0304\u0304"
        "\u0306\u0307\u0308\u030a\u030b\u030c\u0327\u0328",
        strict=True,
    )
)
_MARKS |= {mark: mark for mark in _MARKS.values()}
_DOTTED = str.maketrans("ıȷ", "ij")
#: Letters are looked up in squares of this many points.
_SQUARE = 24
#: Two letters are of one word if the gap between them is less than this share of their size.
_WIDEST_GAP = 0.12


def with_accents_joined(letters: list[Letter]) -> list[Letter]:
    """Joins each accent to the letter that it stands over, and mends the word that it broke."""
    accents = {at: each.box for at, each in enumerate(letters) if each.text in _MARKS and each.box}
    if not accents:
        return letters
    squares = defaultdict(list)
    for at, (text, box, _) in enumerate(letters):
        if box and text.isalpha() and at not in accents:
            squares[_square(box)].append((at, box))
    joined, taken = list(letters), set[int]()
    for at, accent in accents.items():
        column, row = _square(accent)
        around = product(range(column - 1, column + 2), range(row - 1, row + 2))
        under = [
            (math.dist(box.centre, accent.centre), index)
            for square in around
            for index, box in squares.get(square, ())
            if box.holds(*accent.centre)
        ]
        if under:
            base = joined[index := min(under)[1]]
            text = base.text.translate(_DOTTED) + _MARKS[letters[at].text]
            joined[index] = base._replace(text=unicodedata.normalize("NFC", text))
            taken.add(at)
    return _without(joined, taken)


def _without(letters: list[Letter], accents: set[int]) -> list[Letter]:
    """Drops the accents, and the spaces and line breaks that PDFium saw in the jumps to them."""
    kept: list[Letter] = []
    gap, has_accent = list[Letter](), False
    for at, letter in enumerate(letters):
        if at in accents:
            has_accent = True
        elif letter.box is None:
            gap.append(letter)
        else:
            if has_accent and gap and kept and (last := kept[-1].box):
                distance = _distance(last, letter.box)
                gap = [] if distance < _WIDEST_GAP else [Letter(" ")] if distance < 1 else gap
            kept += (*gap, letter)
            gap, has_accent = [], False
    return kept


def _square(box: Box) -> tuple[int, int]:
    x, y = box.centre
    return int(x // _SQUARE), int(y // _SQUARE)


def _distance(one: Box, other: Box) -> float:
    """The gap between two letters, as a share of the first one's longer side."""
    across = max(one.left - other.right, other.left - one.right)
    down = max(one.top - other.bottom, other.top - one.bottom)
    return max(across, down) / (max(one.right - one.left, one.bottom - one.top) or 1)
