"""Orders a search's matches by relevance, as BM25 does but with no catalogue-wide statistics.

Those take a scan of every match of each word, and would let closed material sway the public's
order. A word's length stands in for its rarity.
"""

from collections.abc import Sequence
from math import log1p
from typing import NamedTuple

from ...mappings.values.words import Phrase, marked, phrases_of
from ..store.search_terms import TITLE_MARK

_SATURATION = 1.2
_LENGTH_PENALTY = 0.75
_RAREST_LENGTH = 8
#: Further words still select, but do not change the order.
_MOST_PHRASES = 12
# A fonds or a series is likelier to be what was meant than one of its parts with the same words.
_TOP_BONUS, _CHILDREN_BONUS = 0.5, 0.05


class Candidate(NamedTuple):
    """A match, as its stems with a space on both sides of each."""

    #: Each behind `TITLE_MARK`.
    title: str
    body: str
    #: For a document's text, how many pages match; `body` is the first, and stands for them all.
    pages: int = 1
    children: int = 0
    is_top: bool = False
    #: Whether it matches only with the help of words that it inherits.
    inherits: bool = False


def indexed_form(phrase: Phrase, mark: str = "") -> str:
    """The substring that finds a phrase among stems. Quick, but a prefix may miss an odd plural."""
    if phrase.prefix:
        return f" {mark}{min(phrase.prefix, phrase.stems[0], key=len)}"
    return f" {marked(phrase.stems, mark)} "


def ranked(candidates: Sequence[Candidate], words: str) -> list[int]:
    """The candidates' places in their list, the best first. Those that tie keep their order.

    A word in a title counts for more than any number in the rest, and more in a short title.
    """
    scores = [0.0] * len(candidates)
    lengths = [len(each.body) for each in candidates]
    a_character = _LENGTH_PENALTY * len(candidates) / (sum(lengths) or 1)
    damping = [_SATURATION * (1 - _LENGTH_PENALTY + a_character * each) for each in lengths]
    for phrase in phrases_of(words)[:_MOST_PHRASES]:
        in_title, in_body = indexed_form(phrase, TITLE_MARK), indexed_form(phrase)
        weight = min(len(in_body.strip()), _RAREST_LENGTH)
        for place, each in enumerate(candidates):
            if in_title in each.title:
                scores[place] += weight * (1 + len(phrase.stems) / each.title.count(" 0"))
            elif count := each.body.count(in_body) * each.pages:
                scores[place] += weight * count / (count + damping[place])
    keys = [
        (each.inherits, -_with_standing(score, each))
        for score, each in zip(scores, candidates, strict=True)
    ]
    return sorted(range(len(candidates)), key=keys.__getitem__)


def _with_standing(score: float, candidate: Candidate) -> float:
    return score * (1 + _TOP_BONUS * candidate.is_top + _CHILDREN_BONUS * log1p(candidate.children))
