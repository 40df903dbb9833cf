"""Joins lines of words into a page's text, and keeps the box of each word."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ....sources.errors import LimitExceeded
from ....sources.limits import MEBIBYTE
from ...model.pages import PageText, Word

_UNPRINTABLE = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufeff\ufffe\uffff]")
_SOFT_HYPHEN = "\xad"
#: Transcribers write the last two for a hyphen that only divides a word.
_HYPHENS = f"-\u2010{_SOFT_HYPHEN}¬\u2e17"
_DIVIDED = re.compile(rf"[^\W\d_][{_HYPHENS}]$")
_DECIMALS = 4

#: Of a file of text or XML, of an old office file, and of the XML that a new one unpacks to.
MAX_TEXT_BYTES = 100 * MEBIBYTE
MAX_PAGES = 20_000


class Box(NamedTuple):
    """Edges, in whatever unit the page's size is given."""

    left: float
    top: float
    right: float
    bottom: float


class Piece(NamedTuple):
    """A word, or several that a source gives one box."""

    text: str
    box: Box | None = None


Line = Sequence[Piece]


def printable_text(text: str) -> str:
    return unicodedata.normalize("NFC", _UNPRINTABLE.sub("", text))


def numbers(text: str | None) -> list[float]:
    """The numbers of a list of coordinates; none if any is faulty."""
    try:
        found = [float(each) for each in (text or "").replace(",", " ").split()]
    except ValueError:
        return []
    return found if all(map(math.isfinite, found)) else []


def page_of(lines: Iterable[Line], sheet: Box | None = None) -> PageText:
    """Makes a page from lines, rejoining divided words. Words get boxes only given a `sheet`."""
    rows = [words for line in lines if (words := [w for piece in line for w in _words(piece)])]
    has_size = sheet and sheet.right > sheet.left and sheet.bottom > sheet.top
    parts: list[str] = []
    boxes: list[Word] = []
    length, halves = 0, list[Piece]()
    for row, following in zip(rows, [*rows[1:], None], strict=False):
        for place, word in enumerate(row, 1):
            is_last = place == len(row)
            if is_last and following and _is_divided(word.text, following[0].text):
                halves.append(word._replace(text=word.text[:-1]))
                continue
            halves.append(word)
            text = "".join(half.text for half in halves).replace(_SOFT_HYPHEN, "")
            if sheet and has_size:
                span = (length, length + len(text))
                boxes += [Word(*span, *_fractions(h.box, sheet)) for h in halves if h.box]
            parts += [text, "\n" if is_last or len(halves) > 1 else " "]
            length, halves = length + len(text) + 1, []
    return PageText("".join(parts[:-1]), tuple(boxes))


def _is_divided(word: str, following: str) -> bool:
    """Whether a line's last word goes on in the next, and is no compound like `Rio-` `Niterói`.

    Portuguese repeats a hyphen that belongs to a word.
    """
    if not _DIVIDED.search(word[-2:]):
        return False
    is_certain = word[-1] not in "-\u2010"
    is_in_capitals = word.isupper() and following.isupper()
    return is_certain or is_in_capitals or following.removeprefix("-")[:1].islower()


def _words(piece: Piece) -> Iterator[Piece]:
    """Splits a piece into words, sharing its box by letter count, which is exact for typescript."""
    text, box = printable_text(piece.text).strip(), piece.box
    for word in re.finditer(r"\S+", text):
        if box is None:
            yield Piece(word[0])
        else:
            step = (box.right - box.left) / len(text)
            left, right = (box.left + step * offset for offset in word.span())
            yield Piece(word[0], Box(left, box.top, right, box.bottom))


def _fractions(box: Box, sheet: Box) -> tuple[float, ...]:
    def share(edge: float, start: float, end: float) -> float:
        return min(1.0, max(0.0, (edge - start) / (end - start)))

    left, right = sorted(share(x, sheet.left, sheet.right) for x in (box.left, box.right))
    top, bottom = sorted(share(y, sheet.top, sheet.bottom) for y in (box.top, box.bottom))
    return tuple(round(each, _DECIMALS) for each in (left, top, right - left, bottom - top))


def check_bytes(size: int) -> None:
    if size > MAX_TEXT_BYTES:
        raise LimitExceeded("its text is over the limit of {0} MiB", MAX_TEXT_BYTES // MEBIBYTE)


def check_pages(count: int) -> None:
    if count > MAX_PAGES:
        raise LimitExceeded("it has more than {0} pages", f"{MAX_PAGES:,}")
