"""The text of one page of a document, and where its words lie on the page."""

from collections.abc import Collection

from msgspec import Struct

#: Sources of text whose pages are sheets, with tabs between cells; and whose pages are slides.
SHEETS, SLIDES = "sheets", "slides"


class Word(Struct, frozen=True, array_like=True, gc=False):
    """A word's box on a page. Both halves of a word split at a line's end share their span."""

    #: The span of `PageText.text` that is written in the box.
    start: int
    end: int
    #: Fractions of the upright page's width and height, from its top left corner.
    left: float
    top: float
    width: float
    height: float


class PageText(Struct, frozen=True):
    text: str = ""
    #: In the order of the text. Empty if the source gives no positions.
    words: tuple[Word, ...] = ()


class DocumentText(Struct, frozen=True):
    #: The format that it was read from, or the program that recognised it.
    source: str
    pages: Collection[PageText]

    @property
    def is_blank(self) -> bool:
        return not any(page.text for page in self.pages)
