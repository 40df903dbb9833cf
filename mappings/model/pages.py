"""The text of one page of a document, and where its words lie on the page."""

from collections.abc import Collection
from itertools import accumulate, pairwise

from msgspec import Struct

#: Marks where a line's end divided a word, in the text that is searched.
SOFT_HYPHEN = "\xad"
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


class UnscaledWords(Struct, frozen=True):
    """The boxes of a transcription that states no page size, in its own unit."""

    words: tuple[Word, ...]
    #: 0 if the unit is the scan's pixel.
    to_the_inch: int = 0


class PageText(Struct, frozen=True):
    text: str = ""
    #: In the order of the text. Empty if the source gives no positions.
    words: tuple[Word, ...] = ()
    #: The offsets at which the halves of a divided word were joined.
    divisions: tuple[int, ...] = ()
    #: These two are not kept. `prepare` scales the boxes by the scan, and has the scan read by
    #: OCR if the text is no more than a stamp on it.
    unscaled: UnscaledWords | None = None
    has_unread_scan: bool = False

    @classmethod
    def of_searched(cls, searched: str, words: tuple[Word, ...] = ()) -> "PageText":
        parts = searched.split(SOFT_HYPHEN)
        return cls("".join(parts), words, tuple(accumulate(map(len, parts[:-1]))))

    @property
    def searched(self) -> str:
        """The text with its divisions marked, so that a word is found both joined and apart."""
        cuts = pairwise((0, *self.divisions, len(self.text)))
        return SOFT_HYPHEN.join(self.text[start:end] for start, end in cuts)


class DocumentText(Struct, frozen=True):
    #: The format that it was read from, or the program that recognised it.
    source: str
    pages: Collection[PageText]

    @property
    def is_blank(self) -> bool:
        return not any(page.text for page in self.pages)
