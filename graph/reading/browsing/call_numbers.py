"""Puts together the number by which a reader asks for a unit, from its own and its ancestors'."""

import re
from collections.abc import Iterable

from ....mappings.values.text import UUID_PATTERN, fold
from ...results.things import UnitSummary

_WORD = re.compile(r"\d+|[^\W\d_]+")
_RANGE = re.compile(r"(\d{1,9}) ?[-–] ?(\d{1,9})")
_NUMBER = re.compile(r"\d{1,9}")
#: How ArchivesSpace names a record in its exports.
_RECORD_ADDRESS = re.compile(r"/repositories/\d+/")
#: With so many opening words in common, two identifiers belong to one run of numbers.
_STEM = 2


def is_call_number(identifier: str) -> bool:
    """Whether an identifier is meant for people, unlike a UUID or an ArchivesSpace address."""
    is_internal = UUID_PATTERN.search(identifier.lower()) or _RECORD_ADDRESS.match(identifier)
    return bool(identifier) and not is_internal


def call_number(line: Iterable[UnitSummary]) -> str:
    """The identifiers from the fonds down, less each that a later one makes needless.

    `MS 12` and `MS 12/3` give `MS 12/3`, while `MS 12` and `3` give `MS 12 / 3`.
    """
    kept: list[str] = []
    for unit in line:
        if is_call_number(unit.identifier) and unit.level != "repository":
            needless = (at for at, above in enumerate(kept) if _replaces(unit.identifier, above))
            kept[next(needless, len(kept)) :] = [unit.identifier]
    return " / ".join(kept)


def _replaces(identifier: str, above: str) -> bool:
    if (ends := _RANGE.fullmatch(above)) and (number := _NUMBER.match(identifier)):
        return int(ends[1]) <= int(number[0]) <= int(ends[2])
    # Dossier `1` of series `1` repeats nothing.
    if identifier.isdecimal():
        return False
    words, stem = _WORD.findall(fold(identifier)), _WORD.findall(fold(above))[:_STEM]
    return words[: len(stem)] == stem
