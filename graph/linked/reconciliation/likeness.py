"""Scores how alike a cell and a name or a title are."""

import re
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import product

from ....mappings.model.names import without_dates
from ....mappings.values.text import fold

#: Names that differ in more than inversion, case, accents and punctuation stay at or below `ALIKE`.
SAME, SAME_BUT_FOR_DATES, ALIKE = 100, 95, 84
MOST_WORDS = 30

_WORD = re.compile(r"[^\W_]+")
_YEAR = re.compile(r"\d{3,4}")
_BETWEEN_PARTS = re.compile(r"[,(]")
#: What a word counts for if one side has only its initial, and the least for a misspelt one.
_INITIAL, _MISSPELT = 0.8, 0.75
#: People leave out more of a name than they add, so finding the typed words counts for most.
_SHARE_OF_TYPED = 0.7
_OTHER_YEARS, _OTHER_ORDER = 0.75, 0.95

Words = tuple[str, ...]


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
    """Scores an agent's name: "Bertha Lutz" is "Lutz, Bertha, 1894-1976", unless years differ.

    "Maria José Teixeira" is only like "Teixeira, José Maria".
    """
    typed_parts, own = _parts(typed), _forms(name)
    if not (typed_parts and own):
        return title_likeness(typed, name)
    typed_years, own_years = _years(typed), _years(name)
    known_years = own_years | _years(dates)
    pairs = {pair for parts in own for pair in _comparable(typed_parts, parts)}
    if any(one == other for one, other in pairs) and typed_years <= known_years:
        return SAME if typed_years or not own_years else SAME_BUT_FOR_DATES
    agreement = max(_agreement(one, other) for one, other in pairs)
    is_contradicted = known_years and not typed_years <= known_years
    return round(ALIKE * agreement * (_OTHER_YEARS if is_contradicted else 1))


def is_short_for(typed: str, name: str) -> bool:
    """Whether all that is typed stands in an agent's name, and in its order."""
    parts = _parts(typed)
    pairs = (pair for own in _forms(name) for pair in _comparable(parts, own))
    return bool(parts) and any(_is_in_order(one, other) for one, other in pairs)


def _is_in_order(some: Words, whole: Words) -> bool:
    rest = iter(whole)
    return all(word in rest for word in some)


def _years(text: str) -> set[str]:
    return set(filter(_YEAR.fullmatch, words(text)))


def _forms(name: str) -> list[list[Words]]:
    """The parts of a name, with and without what follows its dates."""
    return [parts for each in {name, without_dates(name)} if (parts := _parts(each))]


def _parts(name: str) -> list[Words]:
    """The words between a name's commas, less its years."""
    parts = (words(each) for each in _BETWEEN_PARTS.split(name))
    found = (tuple(word for word in part if not _YEAR.fullmatch(word)) for part in parts)
    return list(filter(None, found))


def _comparable(one: list[Words], other: list[Words]) -> list[tuple[Words, Words]]:
    """The pairs of orders in which two names may be the same."""
    if len(one) == len(other) == 2:
        # Both have the surname first, so "Maria, José" is not "José, Maria".
        return list(zip(_orders(one), _orders(other), strict=True))
    return list(product(_orders(one), _orders(other)))


def _orders(parts: list[Words]) -> list[Words]:
    """A name as written, and as spoken: a third part may go last, as "Jr.", or first, as "Dr."."""
    orders = [parts]
    if len(parts) > 1:
        surname, given, *rest = parts
        orders += [[given, surname, *rest], *([[*rest, given, surname]] if rest else [])]
    return [tuple(word for part in order for word in part) for order in orders]


def _agreement(typed: Words, own: Words) -> float:
    """How alike two lists of words are, from 0 to 1, pairing words one to one, closest first."""
    pairs = (
        (-_word_likeness(one, other), here, there)
        for here, one in enumerate(typed[:MOST_WORDS])
        for there, other in enumerate(own[:MOST_WORDS])
    )
    total, paired = 0.0, dict[int, int]()
    for unlikeness, here, there in sorted(each for each in pairs if each[0]):
        if here not in paired and there not in paired.values():
            total -= unlikeness
            paired[here] = there
    places = [paired[here] for here in sorted(paired)]
    total *= 1 if places == sorted(places) else _OTHER_ORDER
    return total * (_SHARE_OF_TYPED / len(typed) + (1 - _SHARE_OF_TYPED) / len(own))


@lru_cache(maxsize=4096)
def _word_likeness(one: str, other: str) -> float:
    if one == other:
        return 1
    if min(len(one), len(other)) == 1:
        return _INITIAL if one[0] == other[0] else 0
    matcher = SequenceMatcher(None, one, other)
    is_near = matcher.real_quick_ratio() >= _MISSPELT and matcher.quick_ratio() >= _MISSPELT
    return ratio if is_near and (ratio := matcher.ratio()) >= _MISSPELT else 0
