"""Turns the finder's filters into the part of the tree that they select."""

from collections.abc import Iterable

from ...mappings.rules.conventions import LEVELS
from ...mappings.values.paths import tree_key
from ..results.things import Filters
from ..store.index import code_key
from . import tree
from .reader import Reader

FINDER_LEVELS = LEVELS[1:]
#: Joins each `{}` row with the subtrees in parameter 1, a JSON array of tree keys.
WITHIN = (
    "json_each(?1) AS scope CROSS JOIN {0} ON {0}.tree_key >= scope.value AND {0}.tree_key <"
    " iif(scope.value = '', char(1114111),"
    " substr(scope.value, 1, length(scope.value) - 1) || char(2))"
)


def scope(reader: Reader, filters: Filters, levels: Iterable[str] = FINDER_LEVELS) -> list[str]:
    """The tree keys of the selected subtrees, none within another. The key "" is the whole tree."""
    keys = [""]
    for level in levels:
        if typed := getattr(filters, level).strip():
            query = "SELECT tree_key FROM units WHERE finder_level = ? AND code_key = ?"
            rows = reader.rows(query, level, _code_key(reader, typed, level))
            keys = common(keys, [key for (key,) in rows])
    if filters.unit:
        keys = common(keys, [tree_key(tree.summary(reader, filters.unit).unit)])
    return keys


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


def _code_key(reader: Reader, typed: str, level: str) -> str:
    codes = reader.mapping.codes
    whole = codes.read(typed)
    return code_key(whole.segments[-1] if whole else codes.segment(typed, level))
