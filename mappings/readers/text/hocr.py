"""Reads hOCR, be it HTML or XHTML."""

import re
from collections.abc import Iterator

from lxml import etree

from ...model.pages import PageText
from .lines import Box, Line, Piece, numbers, page_of

_BOX = re.compile(r"\bbbox([^;]*)")
_WORDS = {"ocrx_word", "ocr_word"}
_LINES = {"ocr_line", "ocrx_line", "ocr_header", "ocr_caption", "ocr_textfloat", "ocr_footer"}
_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*>")


def read_hocr(markup: str) -> list[PageText]:
    parser = etree.HTMLParser(encoding="utf-8", no_network=True, remove_comments=True)
    root = etree.fromstring(_DECLARATION.sub("", markup).encode(), parser)
    if root is None:
        return []
    # Other readings of a word, which the engine rejected.
    etree.strip_elements(root, "del", "script", "style", with_tail=False)
    pages = (element for element in root.iter("*") if "ocr_page" in _classes(element))
    return [page_of(_lines(page), _box(page)) for page in pages]


def _lines(element: etree.Element) -> Iterator[Line]:
    """Yields the lines in an element. A line is marked as one, or holds only words."""
    parts = [part for part in element.iterdescendants("*") if _classes(part)]
    is_line = _classes(element) & _LINES and not any(_classes(part) & _LINES for part in parts)
    if is_line or all(_classes(part) & _WORDS for part in parts):
        words = [part for part in parts if _classes(part) & _WORDS]
        yield [_word(word) for word in words] or [_whole(element, is_line=bool(is_line))]
    elif _classes(element) & _WORDS:
        yield [_word(element)]
    else:
        for child in element.iterchildren("*"):
            yield from _lines(child)


def _word(word: etree.Element) -> Piece:
    """Reads a word, joining letters that each have an element on a line of their own."""
    return Piece("".join(str(text).strip() for text in word.itertext()), _box(word))


def _whole(element: etree.Element, *, is_line: bool) -> Piece:
    text = " ".join("".join(map(str, element.itertext())).split())
    return Piece(text, _box(element) if is_line or _classes(element) & _WORDS else None)


def _classes(element: etree.Element) -> set[str]:
    return {name for name in element.get("class", "").split() if name.startswith("ocr")}


def _box(element: etree.Element) -> Box | None:
    stated = _BOX.search(element.get("title", ""))
    edges = numbers(stated[1]) if stated else []
    return Box(*edges) if len(edges) == len(Box._fields) else None
