"""Turns the finder's filters into the part of the tree that they select."""

from collections.abc import Container, Iterable

from ...mappings.rules.conventions import LEVELS
from ...mappings.tree.finder_levels import UNSTATED, level_and_depth, nested
from ...mappings.values.paths import tree_key
from ..results.things import Filters
from ..store.database import AMONG, listed
from ..store.index import code_key
from . import tree
from .reader import Reader

FINDER_LEVELS = LEVELS[1:]
_DEEPEST_UNASKED = 30
#: Joins each `{}` row with the subtrees in parameter 1, a JSON array of tree keys.
WITHIN = (
    "json_each(?1) AS scope CROSS JOIN {0} ON {0}.tree_key >= scope.value AND {0}.tree_key <"
    " iif(scope.value = '', char(1114111),"
    " substr(scope.value, 1, length(scope.value) - 1) || char(2))"
)


def scope(reader: Reader, filters: Filters, levels: Container[str] | None = None) -> list[str]:
    """The tree keys of the selected subtrees, none within another. The key "" is the whole tree.

    Of the filters by level, only `levels` count, if they are given.
    """
    keys = [tree_key(tree.summary(reader, filters.unit).unit) if filters.unit else ""]
    for level, typed in chosen_levels(filters).items():
        if levels is None or level in levels:
            # Whoever types a code need not know that its series lies in another.
            deeper = [nested(level, depth) for depth in range(2, _DEEPEST_UNASKED + 1)]
            found = (common(keys, _units(reader, each, typed)) for each in ([level], deeper))
            keys = next(filter(None, found), []) or (
                common(keys, _tops_without_level(reader, typed)) if level == "fonds" else []
            )
    return keys


def chosen_levels(filters: Filters) -> dict[str, str]:
    """What was typed for each level that has anything."""
    typed = [*((level, getattr(filters, level)) for level in FINDER_LEVELS), *filters.levels]
    return {level: text.strip() for level, text in typed if text.strip()}


def common(some: list[str], others: list[str]) -> list[str]:
    """The subtrees that lie within both lists."""
    kept = _within(some, set(others)) + _within(others, set(some))
    return outermost(kept)


def outermost(keys: Iterable[str]) -> list[str]:
    kept: list[str] = []
    for key in sorted(keys):
        if not (kept and key.startswith(kept[-1])):
            kept.append(key)
    return kept


def _within(keys: list[str], subtrees: set[str]) -> list[str]:
    if "" in subtrees:
        return keys
    return [
        key
        for key in keys
        if any(key[: end + 1] in subtrees for end, mark in enumerate(key) if mark == "\x01")
    ]


def _units(reader: Reader, levels: list[str], typed: str) -> list[str]:
    codes = reader.mapping.codes
    spellings = [codes.segment(typed, level_and_depth(levels[0])[0])]
    spellings += whole.segments[-1:] if (whole := codes.read(typed)) else ()
    query = f"SELECT tree_key FROM units WHERE finder_level {AMONG} AND code_key {AMONG}"
    return [key for (key,) in reader.rows(query, listed(levels), listed(map(code_key, spellings)))]


def _tops_without_level(reader: Reader, typed: str) -> list[str]:
    """The top of a tree passes for a fonds, if its source names no level for it."""
    query = f"SELECT tree_key FROM units WHERE finder_level = ? AND code_key = ? AND {tree.IS_TOP}"
    code = code_key(reader.mapping.codes.segment(typed, ""))
    return [key for (key,) in reader.rows(query, UNSTATED, code)]
