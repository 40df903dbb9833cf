"""Tells the archive itself from the other institutions that descriptions name as holders."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ...mappings.model.headings import name_slug
from ...mappings.values.text import fold
from ..http.archive import own_repository
from ..http.context import catalogue, view

_WORD = re.compile(r"[^\W_]+")
_SMALL_WORDS = re.compile("the|of|and|for|e|de|d?[ao]s?")


class Holders(NamedTuple):
    """The holders to name beside a request. The archive itself is in neither list."""

    others: list[str]
    #: Those that may be the archive, under a name that its settings do not give.
    uncertain: list[str]


def told_apart(holders: Iterable[tuple[str, str]]) -> Holders:
    """Sorts holders, each given as its name and the repository of its reference code, if any."""
    found, (names, codes) = Holders([], []), _own_names_and_codes()
    own = [*names, *codes]
    for name, repository in dict.fromkeys(holders):
        if name and name not in (*found.others, *found.uncertain) and not _is_among(name, own):
            # An archive that has no name could be any that a description names.
            can_tell = names or (repository and catalogue().settings.repository)
            is_other = can_tell and not _may_be_own(name, repository, own)
            (found.others if is_other else found.uncertain).append(name)
    return found


def _own_names_and_codes() -> tuple[list[str], list[str]]:
    settings = catalogue().settings
    names, codes = [settings.name], [settings.repository]
    for unit in view().browsing.summaries([own_repository()]):
        # Without the setting it is a guess, which a title unlike the archive's name puts in doubt.
        is_unlike = settings.name and unit.title and not _is_among(unit.title, names)
        if settings.repository or not is_unlike:
            names.append(unit.title)
            codes.append(unit.identifier)
    return list(filter(None, names)), list(filter(None, codes))


def _is_among(name: str, own: list[str]) -> bool:
    """Whether a name is one of these, however it is typed, or shares a heading with one."""
    if _words(name) in map(_words, own):
        return True
    heading = _heading(name)
    return bool(heading) and heading in map(_heading, own)


def _may_be_own(name: str, repository: str, own: list[str]) -> bool:
    """Whether a holder could be the archive's code, acronym, department or parent body."""
    words = _words(name)
    if repository:
        path = own_repository()
        if repository == path or (not path and words == _words(repository)):
            return True
    return any(_abridges(words, each) or _abridges(each, words) for each in map(_words, own))


def _abridges(short: list[str], long: list[str]) -> bool:
    return set(short) <= set(long) or "".join(short) == "".join(word[0] for word in long)


def _heading(name: str) -> str:
    found = view().headings.candidates(f"agent/{name_slug(name)}")
    return found[0] if len(found) == 1 else ""


def _words(name: str) -> list[str]:
    words = _WORD.findall(fold(name))
    return [word for word in words if not _SMALL_WORDS.fullmatch(word)] or words
