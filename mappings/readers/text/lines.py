"""Joins lines of words into a page's text, and keeps the box of each word."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import astuple, replace

from ....sources.errors import LimitExceeded
from ....sources.limits import MEBIBYTE
from ...model.pages import SOFT_HYPHEN, PageText, UnscaledWords, Word

_UNPRINTABLE = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufeff\ufffe\uffff]")
#: Transcribers write the last two for a hyphen that only divides a word.
_HYPHENS = f"-\u2010{SOFT_HYPHEN}¬\u2e17"
_DIVIDED = re.compile(rf"[^\W\d_][{_HYPHENS}]$")
_DECIMALS = 4
#: Words that reach further than this past a scan's edge were measured on another picture.
_OVERHANG = 1.02

#: Of a file of text or XML, of an old office file, and of the XML that a new one unpacks to.
MAX_TEXT_BYTES = 100 * MEBIBYTE
MAX_PAGES = 20_000


class Box(NamedTuple):
    """Edges, in whatever unit the page's size is given."""

    left: float
    top: float
    right: float
    bottom: float

    @property
    def area(self) -> float:
        return max(0, self.right - self.left) * max(0, self.bottom - self.top)

    @property
    def centre(self) -> tuple[float, float]:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    def holds(self, x: float, y: float) -> bool:
        return self.left <= x <= self.right and self.top <= y <= self.bottom

    def cut_to(self, other: "Box") -> "Box":
        left, top = max(self.left, other.left), max(self.top, other.top)
        return Box(left, top, min(self.right, other.right), min(self.bottom, other.bottom))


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


def page_of(lines: Iterable[Line], sheet: Box | None = None, to_the_inch: int = 0) -> PageText:
    """Makes a page from lines, rejoining divided words. With no `sheet`, boxes stay unscaled."""
    rows = [words for line in lines if (words := [w for piece in line for w in _words(piece)])]
    parts: list[str] = []
    boxes: list[tuple[int, int, Box]] = []
    length, halves = 0, list[Piece]()
    for row, following in zip(rows, [*rows[1:], None], strict=False):
        for place, word in enumerate(row, 1):
            is_last = place == len(row)
            if is_last and following and _is_divided(word.text, following[0].text):
                halves.append(word._replace(text=word.text[:-1]))
                continue
            halves.append(word)
            texts = [half.text.replace(SOFT_HYPHEN, "") for half in halves]
            end = length + sum(map(len, texts))
            boxes += [(length, end, half.box) for half in halves if half.box]
            parts += [SOFT_HYPHEN.join(texts), "\n" if is_last or len(halves) > 1 else " "]
            length, halves = end + 1, []
    page = PageText.of_searched("".join(parts[:-1]))
    if sheet and sheet.area:
        return replace(page, words=_scaled(boxes, sheet))
    words = (Word(i, j, b.left, b.top, b.right - b.left, b.bottom - b.top) for i, j, b in boxes)
    return replace(page, unscaled=UnscaledWords(tuple(words), to_the_inch) if boxes else None)


def on_scan(page: PageText, pixels: tuple[int, int], inches: tuple[float, ...]) -> PageText:
    """Gives a page's unscaled words their boxes, if they fit its scan. `inches` may be empty."""
    if not (unscaled := page.unscaled):
        return page
    size = [each * unscaled.to_the_inch for each in inches] if unscaled.to_the_inch else pixels
    boxes = [
        (start, end, Box(left, top, left + width, top + height))
        for start, end, left, top, width, height in map(astuple, unscaled.words)
    ]
    reach = max(box.right for *_, box in boxes), max(box.bottom for *_, box in boxes)
    if not size or any(far > side * _OVERHANG for far, side in zip(reach, size, strict=True)):
        return page
    return replace(page, words=_scaled(boxes, Box(0, 0, *size)))


def with_lines_of(page: PageText, other: PageText) -> PageText:
    """A page, followed by those lines of another reading of it that it lacks."""
    said, searched, words = f" {' '.join(page.text.split())} ", page.searched, list(page.words)
    start, length = 0, len(page.text)
    for line in other.searched.split("\n"):
        text = line.replace(SOFT_HYPHEN, "")
        if text and f" {text} " not in said:
            searched, length = (f"{searched}\n{line}", length + 1) if length else (line, 0)
            own = (word for word in other.words if start <= word.start < start + len(text))
            shift = length - start
            words += (replace(word, start=word.start + shift, end=word.end + shift) for word in own)
            length += len(text)
        start += len(text) + 1
    return PageText.of_searched(searched, tuple(words))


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


def _scaled(boxes: list[tuple[int, int, Box]], sheet: Box) -> tuple[Word, ...]:
    return tuple(Word(start, end, *_fractions(box, sheet)) for start, end, box in boxes)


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
