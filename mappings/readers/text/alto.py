"""Reads ALTO, versions 1 to 4."""

import re
from collections.abc import Iterator
from itertools import pairwise

from lxml import etree

from ...model.pages import SOFT_HYPHEN, PageText
from ..common.xml import local_name
from .lines import Box, Line, Piece, numbers, page_of

_UNITS_TO_THE_INCH = {"mm10": 254, "inch1200": 1200}
_HALVES = ("HypPart1", "HypPart2")
_WORD = re.compile(r"\w(.*\w)?", re.DOTALL)


def read_alto(root: etree.Element) -> list[PageText]:
    unit = (root.findtext("{*}Description/{*}MeasurementUnit") or "").strip()
    to_the_inch = _UNITS_TO_THE_INCH.get(unit, 0)
    return [page_of(_lines(page), _sheet(page), to_the_inch) for page in root.iter("{*}Page")]


def _lines(page: etree.Element) -> Iterator[Line]:
    """Yields a page's lines, ending the first half of a divided word in a soft hyphen."""
    lines = [line for line in page.iter("{*}TextLine") if line.find("{*}String") is not None]
    strings = [line.findall("{*}String") for line in lines]
    spelt: dict[etree.Element, str] = {}
    for before, after in pairwise(strings):
        spelt |= _respelt(before[-1], after[0])
    for line in lines:
        pieces, is_whole = list[Piece](), False
        for element in line.iter("{*}String", "{*}HYP"):
            if local_name(element) == "String":
                pieces.append(Piece(spelt.get(element, _content(element)), _box(element)))
                is_whole = element not in spelt and bool(element.get("SUBS_CONTENT"))
            elif pieces and not is_whole:
                pieces[-1] = pieces[-1]._replace(text=_as_first_half(pieces[-1].text))
        yield pieces


def _respelt(first: etree.Element, second: etree.Element) -> dict[etree.Element, str]:
    """Two halves as they are spelt in the whole word: `Zuk-` `ker` is `Zucker`."""
    kinds = (first.get("SUBS_TYPE"), second.get("SUBS_TYPE"))
    if kinds[0] != _HALVES[0] and kinds[1] != _HALVES[1]:
        return {}
    one, other = (each.get("CONTENT", "") for each in (first, second))
    stated = first.get("SUBS_CONTENT") or second.get("SUBS_CONTENT") or ""
    start, end, whole = (_WORD.search(text) for text in (one, other, stated))
    if not (start and end and whole):
        return {first: _as_first_half(one), second: other}
    word, is_ending = whole[0], whole[0].endswith(end[0])
    if kinds != _HALVES and not (is_ending and word[0] == start[0][0]):
        # The other half is on another page, or in another column.
        return {}
    head = word[: -len(end[0])].rstrip("-") if is_ending else word[: len(start[0])]
    tail = word[len(head) :] + other[end.end() :]
    return {first: one[: start.start()] + head + SOFT_HYPHEN, second: tail}


def _content(string: etree.Element) -> str:
    """A word's text. For a half that stands alone, that is the whole word."""
    whole = string.get("SUBS_CONTENT") if string.get("SUBS_TYPE") in _HALVES else ""
    return whole or string.get("CONTENT", "")


def _as_first_half(text: str) -> str:
    return text.rstrip(f"-¬{SOFT_HYPHEN} ") + SOFT_HYPHEN


def _sheet(page: etree.Element) -> Box | None:
    """A page's edges: its stated size or, in early files, the far edges of its margins."""
    size = numbers(f"{page.get('WIDTH', '')} {page.get('HEIGHT', '')}")
    if len(size) == 2 and all(size):
        return Box(0, 0, *size)
    parts = {local_name(part): box for part in page.iterchildren("*") if (box := _box(part))}
    if not parts.keys() >= {"RightMargin", "BottomMargin"}:
        return None
    return Box(0, 0, parts["RightMargin"].right, parts["BottomMargin"].bottom)


def _box(element: etree.Element) -> Box | None:
    # Some producers write a decimal comma.
    stated = (element.get(n, "").replace(",", ".") for n in ("HPOS", "VPOS", "WIDTH", "HEIGHT"))
    match numbers(" ".join(stated)):
        case [left, top, width, height]:
            return Box(left, top, left + width, top + height)
    return None
