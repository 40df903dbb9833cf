"""Scores how alike a typed cell and a title or name are, from 0 to 100."""

import re
from difflib import SequenceMatcher

from ....mappings.model.names import without_dates
from ....mappings.values.text import fold

#: Names that differ in more than order, case, accents and punctuation stay at or below `ALIKE`.
SAME, SAME_BUT_FOR_DATES, ALIKE = 100, 95, 84
MOST_WORDS = 30

_WORD = re.compile(r"[^\W_]+")
_YEAR = re.compile(r"\d{3,4}")
#: What a word counts for if one side has only its initial, and the least for a misspelt one.
_INITIAL, _MISSPELT = 0.8, 0.75
#: People leave out more of a name than they add, so finding the typed words counts for most.
_SHARE_OF_TYPED = 0.7
_OTHER_YEARS = 0.75


def words(text: str) -> list[str]:
    return _WORD.findall(fold(text))


def title_likeness(typed: str, title: str) -> int:
    typed_words, own_words = words(typed), words(title)
    if not (typed_words and own_words):
        return 0
    if typed_words == own_words:
        return SAME
    one, other = (" ".join(each[:MOST_WORDS]) for each in (typed_words, own_words))
    return round(ALIKE * SequenceMatcher(None, one, other).ratio())


def name_likeness(typed: str, name: str, dates: str) -> int:
    """Scores an agent's name: "Bertha Lutz" is "Lutz, Bertha, 1894-1976", unless years differ."""
    (typed_words, typed_years), (whole, own_years) = _split(typed), _split(name)
    own_words, _ = _split(without_dates(name))
    if not (typed_words and own_words):
        return title_likeness(typed, name)
    known_years = own_years | _split(dates)[1]
    if typed_words in (whole, own_words) and typed_years <= known_years:
        return SAME if typed_years or not own_years else SAME_BUT_FOR_DATES
    agreement = max(_agreement(typed_words, each) for each in (whole, own_words))
    is_contradicted = known_years and not typed_years <= known_years
    return round(ALIKE * agreement * (_OTHER_YEARS if is_contradicted else 1))


def _split(name: str) -> tuple[list[str], set[str]]:
    """A name's words in alphabetical order, and its years."""
    years = {word for word in words(name) if _YEAR.fullmatch(word)}
    return sorted(word for word in words(name) if word not in years), years


def _agreement(typed: list[str], own: list[str]) -> float:
    """How alike two lists of words are, from 0 to 1, pairing words one to one, closest first."""
    pairs = (
        (_word_likeness(one, other), here, there)
        for here, one in enumerate(typed[:MOST_WORDS])
        for there, other in enumerate(own[:MOST_WORDS])
    )
    total, paired_here, paired_there = 0.0, set(), set()
    for likeness, here, there in sorted((each for each in pairs if each[0]), reverse=True):
        if here not in paired_here and there not in paired_there:
            total += likeness
            paired_here.add(here)
            paired_there.add(there)
    return total * (_SHARE_OF_TYPED / len(typed) + (1 - _SHARE_OF_TYPED) / len(own))


def _word_likeness(one: str, other: str) -> float:
    if one == other:
        return 1
    if min(len(one), len(other)) == 1:
        return _INITIAL if one[0] == other[0] else 0
    matcher = SequenceMatcher(None, one, other)
    is_near = matcher.real_quick_ratio() >= _MISSPELT and matcher.quick_ratio() >= _MISSPELT
    return ratio if is_near and (ratio := matcher.ratio()) >= _MISSPELT else 0
