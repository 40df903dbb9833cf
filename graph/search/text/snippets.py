"""The snippet of a page of text, without working out the stem of every word on it again."""

from itertools import islice
from re import escape, finditer

from ....mappings.values.words import phrases_of, snippet, stems
from ..ranking import indexed_form

#: Characters kept on each side of a match: more than a snippet shows.
_MARGIN = 250
#: A place among the stems is about as far through the text, give or take this share of it.
_DRIFT = 0.03
_NEAR = 120
_PLACES_TRIED = 20


def page_snippet(text: str, indexed: str, query: str) -> list[tuple[str, bool]]:
    """A page's snippet for a query. `indexed` is its stems, with a space on both sides of each."""
    wanted, place = _best_place(indexed, query)
    middle = place * len(text) // len(indexed)
    reach = _MARGIN + int(_DRIFT * len(text))
    # Cut between words, and marked as cut.
    start = text.rfind(" ", 0, max(0, middle - reach)) + 1
    end = text.find(" ", middle + reach)
    stretch = ("…" if start else "") + (text[start:] if end < 0 else f"{text[start:end]}…")
    pieces = snippet(stretch, query)
    # Tables and rows of dots can put the place further off than that.
    return pieces if _variety(pieces) >= wanted else snippet(text, query)


def _variety(pieces: list[tuple[str, bool]]) -> int:
    return len({tuple(stems(piece)) for piece, matches in pieces if matches})


def _best_place(indexed: str, query: str) -> tuple[int, int]:
    """How many phrases stand near the longest one at best, and the first offset where they do."""
    sought = (indexed_form(phrase) for phrase in phrases_of(query))
    phrases = [each for each in sought if each in indexed] or [" "]
    places = islice(finditer(escape(max(phrases, key=len)), indexed), _PLACES_TRIED)

    def company(place: int) -> int:
        return sum(
            indexed.find(each, max(0, place - _NEAR), place + _NEAR) >= 0 for each in phrases
        )

    best = max((place.start() for place in places), key=company, default=0)
    return max(1, company(best)), best
