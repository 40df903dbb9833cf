"""The levels that the finder has a filter for, which are those that an audience's files lie in."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from ...mappings.rules.conventions import HALF_LEVELS
from ...mappings.tree.finder_levels import level_and_depth, nested
from ...mappings.tree.folders import FOLDER_LEVEL
from ...mappings.values.paths import UNPLACED, lineage
from ..reading.reader import Reader
from ..reading.scope import FINDER_LEVELS, chosen_levels
from ..results.things import Filters
from ..store.database import AMONG, listed

#: The last two are the names of other filters.
_NOT_OFFERED = ("repository", UNPLACED, "package", "object")
#: Sources may invent any number of levels.
_MOST_READ, _MOST_OTHERS = 300, 12
#: How many of a level's units are asked what they lie in.
_SAMPLE = 50


class FinderLevels(NamedTuple):
    """The levels of one audience's catalogue."""

    #: From the top. All of NOBRADE's are among them, for `View.choices`.
    order: list[str]
    #: Those that the form always has. Any other appears where it offers something.
    fixed: set[str]
    #: The levels that count as a fonds here: `fonds`, `collection` or `recordgrp`.
    tops: list[str]


def finder_levels(reader: Reader) -> FinderLevels:
    return reader.remembered("finder levels", lambda: _find_levels(reader))


def cascade(reader: Reader, filters: Filters) -> list[str]:
    """The filters by level, from the top. A level that is chosen is followed by itself, nested."""
    chosen, order = chosen_levels(filters), finder_levels(reader).order
    wanted = {*order, *chosen}
    wanted.update(nested(level, depth + 1) for level, depth in map(level_and_depth, chosen))

    def place(name: str) -> tuple[int, str, int]:
        level, depth = level_and_depth(name)
        return order.index(level) if level in order else len(order), level, depth

    return sorted(wanted, key=place)


def _find_levels(reader: Reader) -> FinderLevels:
    present = {level_and_depth(name)[0] for name in islice(_with_files(reader), _MOST_READ)}
    present.difference_update(_NOT_OFFERED)
    order = [*FINDER_LEVELS, *present & {FOLDER_LEVEL}]
    above = {level: _above(reader, level) for level in sorted(present - {*order})[:_MOST_OTHERS]}
    for level in sorted(above, key=lambda level: len(above[level])):
        lowest = max((order.index(each) for each in above[level] if each in order), default=0)
        order.insert(lowest + 1, level)
    query = "SELECT DISTINCT level, coded FROM units WHERE finder_level = 'fonds' AND files > 0"
    tops = reader.rows(query)
    if not any(coded for _, coded in tops):
        return FinderLevels(order, present, sorted(level for level, _ in tops))
    # Reference codes have a fixed ladder of levels, of which the absent ones are shown as such.
    rules = reader.mapping.conventions.codes
    halves = (HALF_LEVELS[e] for e in rules.levels if e in HALF_LEVELS and rules.half_separator)
    return FinderLevels(order, {*rules.levels, *halves}, ["fonds"])


def _with_files(reader: Reader) -> Iterator[str]:
    """Skips through the index from level to level, and so reads few units."""
    query = (
        "SELECT finder_level FROM units WHERE finder_level > ? AND files > 0"
        " ORDER BY finder_level LIMIT 1"
    )
    name = ""
    while rows := reader.rows(query, name):
        yield (name := rows[0][0])


def _above(reader: Reader, level: str) -> set[str]:
    """The levels that some of a level's units lie in."""
    query = "SELECT path FROM units WHERE finder_level = ? AND files > 0 LIMIT ?"
    paths = {up for (path,) in reader.rows(query, level, _SAMPLE) for up in lineage(path)[:-1]}
    query = f"SELECT DISTINCT finder_level FROM units WHERE path {AMONG}"
    return {level_and_depth(name)[0] for (name,) in reader.rows(query, listed(paths))}
