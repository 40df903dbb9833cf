"""Finds the units whose title is, or is like, a package's title or name."""

import re
from functools import lru_cache
from math import ceil
from typing import NamedTuple

from ....mappings.values.text import UUID_PATTERN
from ....mappings.values.words import stems
from ...access.gate.words import telling_stems
from .units import MOST_RIVALS, Units

_CANDIDATES = 20
_MOST_WORDS = 20
#: The least share of their words that two titles must have in common.
_ALIKE = 0.6
# What people add to the name of a transfer, with any number that follows it.
_NOISE = re.compile(
    r"(?<![^\W_])(?:[asd]ip|bag|transfer|batch|scan(?:s|ned)?|digiti[sz]ed|masters?|tiff?|jpe?g|pdf"
    r"|copy|teste?|final|reingest|lote|c[oó]pia|transfer[eê]ncia|digitaliza(?:[cç][aã]o|d[oa]s?))"
    r"(?:[ _-]?\d{1,3})?(?![^\W_])",
    re.IGNORECASE,
)
_SEAMS = re.compile(r"(?<=[^\W\d_]{4})(?=\d)|(?<=\d)(?=[^\W\d_]{4})")
_CAPITALS = re.compile(r"(?<=[a-zß-ÿ]{2})(?=[A-ZÀ-Þ][a-zß-ÿ])")


class Titled(NamedTuple):
    path: str
    #: Whether it has the same words, and whether it is the only one that has them.
    is_same: bool
    is_alone: bool


class _Words(NamedTuple):
    telling: frozenset[str]
    numbers: frozenset[str]
    #: With linking words and initials, which tell "Letters A" from "Letters B".
    every: frozenset[str]


def titled_like(units: Units, text: str, within: str) -> list[Titled]:
    """The best few at or below a unit, or anywhere. A title that many have suggests none."""
    sought = _words(text)
    if not 0 < len(sought.telling) <= _MOST_WORDS:
        return []
    words, numbers = sorted(sought.telling), sorted(sought.numbers)[:_MOST_WORDS]
    found = units.finder.titled(words, numbers, len(words), within, _CANDIDATES)
    likeness = {path: _likeness(units, sought, path) for path in found.paths}
    if same := [path for path, each in likeness.items() if each > 1]:
        is_alone = len(same) == 1 and found.total <= _CANDIDATES
        # Those that go on with other words may be what was meant.
        longer = [path for path, each in likeness.items() if _ALIKE <= each <= 1][:MOST_RIVALS]
        titled = [Titled(e, e in same, is_alone and e in same) for e in (*same, *longer)]
        return titled if len(same) <= MOST_RIVALS else []
    if max(likeness.values(), default=0) < _ALIKE and (numbers or words[1:]):
        least = min(len(words), max(2 - bool(within), ceil(len(words) * _ALIKE)))
        paths = units.finder.titled(words, (), least, within, _CANDIDATES).paths
        likeness = {path: _likeness(units, sought, path) for path in paths}
    best = max((_ALIKE, *likeness.values()))
    paths = [path for path, each in likeness.items() if each == best]
    return [Titled(path, False, False) for path in paths] if len(paths) <= MOST_RIVALS else []


def _likeness(units: Units, sought: _Words, path: str) -> float:
    """Dice's coefficient, or 2 for the very same words. A year may stand in the unit's date."""
    if not (unit := units.summary(path)):
        return 0
    own = _words(unit.title)
    years = {each for each in sought.numbers & _words(unit.date).numbers if len(each) == 4}
    if own.every | years == sought.every:
        return 2
    numbers = own.numbers | years
    if numbers and sought.numbers and numbers.isdisjoint(sought.numbers):
        return 0
    ours, theirs = own.telling | numbers, sought.telling | sought.numbers
    return 2 * len(ours & theirs) / (len(ours) + len(theirs))


@lru_cache(maxsize=1 << 16)
def _words(text: str) -> _Words:
    text = _SEAMS.sub(" ", UUID_PATTERN.sub(" ", text))
    text = _NOISE.sub(" ", text if " " in text.strip() else _CAPITALS.sub(" ", text))
    every = frozenset(each.lstrip("0") or "0" for each in stems(text))
    numbers = frozenset(filter(str.isdecimal, every))
    return _Words(frozenset(telling_stems(text)), numbers, every)
