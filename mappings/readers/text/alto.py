"""Reads ALTO, versions 1 to 4."""

from lxml import etree

from ...model.pages import PageText
from ..common.xml import local_name
from .lines import Box, Line, Piece, numbers, page_of

_SOFT_HYPHEN = "\xad"


def read_alto(root: etree.Element) -> list[PageText]:
    return [
        page_of(map(_line, page.iter("{*}TextLine")), _sheet(page)) for page in root.iter("{*}Page")
    ]


def _line(line: etree.Element) -> Line:
    """Reads a line's words, ending the first half of a divided word in a soft hyphen."""
    pieces: list[Piece] = []
    for element in line.iter("{*}String", "{*}HYP"):
        is_hyphen = local_name(element) == "HYP"
        if not is_hyphen:
            pieces.append(Piece(_content(element), _box(element)))
        if pieces and (is_hyphen or element.get("SUBS_TYPE") == "HypPart1"):
            half = pieces[-1].text.rstrip(f"-¬{_SOFT_HYPHEN} ")
            pieces[-1] = pieces[-1]._replace(text=half + _SOFT_HYPHEN)
    return pieces


def _content(string: etree.Element) -> str:
    """A word's text. A second half regains its hyphen if `SUBS_CONTENT` shows it is the word's."""
    written, whole = string.get("CONTENT", ""), string.get("SUBS_CONTENT", "")
    if string.get("SUBS_TYPE") == "HypPart2" and whole.endswith(f"-{written}"):
        return f"-{written}"
    return written


def _sheet(page: etree.Element) -> Box | None:
    """A page's edges: its stated size or, in early files, that of its margins and print space."""
    size = numbers(f"{page.get('WIDTH', '')} {page.get('HEIGHT', '')}")
    if len(size) == 2 and all(size):
        return Box(0, 0, *size)
    parts = [box for part in page if (box := _box(part))]
    return Box(0, 0, max(b.right for b in parts), max(b.bottom for b in parts)) if parts else None


def _box(element: etree.Element) -> Box | None:
    # Some producers write a decimal comma.
    stated = (element.get(n, "").replace(",", ".") for n in ("HPOS", "VPOS", "WIDTH", "HEIGHT"))
    match numbers(" ".join(stated)):
        case [left, top, width, height]:
            return Box(left, top, left + width, top + height)
    return None
