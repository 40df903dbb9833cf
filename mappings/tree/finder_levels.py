"""Under which of the finder's filters a unit is offered, and by what it is picked there."""

from collections.abc import Iterable, Sequence

from ..model.facts import TITLE, Fact, first_text, own_date
from ..values.text import tidy

#: For a unit of a finding aid that names no level.
UNSTATED = "unstated"

_TOP_LEVELS = ("collection", "recordgrp")
_WITHIN_ITSELF = "~"


def finder_level(levels: Sequence[str], *, coded: bool) -> str:
    """The filter for a unit, from the levels down to its own: `series~2` for a series in one.

    A collection or a record group at the top counts as a fonds.
    """
    names = list(levels[levels[0] == "repository" :] or levels)
    if names[0] in _TOP_LEVELS:
        names[0] = "fonds"
    if coded and not names[-1]:
        return ""
    return nested(names[-1] or UNSTATED, names.count(names[-1]))


def nested(level: str, depth: int) -> str:
    return level if depth == 1 else f"{level}{_WITHIN_ITSELF}{depth}"


def level_and_depth(name: str) -> tuple[str, int]:
    """The reverse of `nested`."""
    level, _, depth = name.rpartition(_WITHIN_ITSELF)
    is_nested = level and depth.isascii() and depth.isdigit() and len(depth) <= len("999")
    return (level, int(depth)) if is_nested else (name, 1)


def picked_by(code: str, identifier: str, facts: Iterable[Fact], *, closed: bool) -> str:
    """A unit's code if a source gave it one, and else its title or date."""
    if identifier:
        return code
    # The public may type it, so it is a closed title only if the unit is closed too.
    shown = [fact for fact in facts if closed or not fact.closed]
    return tidy(first_text(shown, TITLE) or own_date(shown)) or code
