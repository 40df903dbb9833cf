"""Divides text that has no positions into pages, at form feeds."""

import re
from collections.abc import Iterator

from ....sources.errors import BadInput
from ...model.pages import PageText
from .lines import Piece, check_pages, page_of, printable_text

PAGE_BREAK = "\f"
#: A longer page is cut in parts, so that a snippet and a page of the viewer stay quick.
LONGEST_PAGE = 20_000
#: The share of a text's characters that may be unreadable.
_MOST_FAULTY = 0.02


def not_binary(text: str) -> str:
    """The text without padding at its end. Raises `BadInput` if much of it is unreadable."""
    text = text.rstrip("\0")
    if text.count("\0") + text.count("\ufffd") > max(1, len(text) * _MOST_FAULTY):
        raise BadInput("it is binary data, or text in an unknown encoding")
    return text


def written_pages(text: str) -> list[PageText]:
    """Splits a document that was born as text into pages, keeping its layout."""
    pages = [
        PageText(printable_text(part).replace("\xad", "").strip("\n").rstrip())
        for page in _pages(text)
        for part in _parts(re.sub(r"\r\n?|[\v\x85\u2028]", "\n", page))
    ]
    check_pages(len(pages))
    return pages


def recognised_pages(text: str) -> list[PageText]:
    """Splits the text of a scan into the scan's pages, and rejoins divided words."""
    return [page_of([Piece(line)] for line in page.splitlines()) for page in _pages(text)]


def _pages(text: str) -> list[str]:
    text = text.rstrip()
    check_pages(text.count(PAGE_BREAK) + 1)
    return text.split(PAGE_BREAK)


def _parts(page: str) -> Iterator[str]:
    start = 0
    while len(page) - start > LONGEST_PAGE:
        window = (start + LONGEST_PAGE // 2, start + LONGEST_PAGE)
        cuts = (page.rfind(gap, *window) + 1 for gap in ("\n\n", "\n", " "))
        end = next(filter(None, cuts), start + LONGEST_PAGE)
        yield page[start:end]
        start = end
    yield page[start:]
