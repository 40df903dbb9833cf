"""Lists what a unit contains: with box and folder, narrowed by words, or all of it in order."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ....mappings.model.facts import TITLE, Fact, own_dates
from ....mappings.values.text import fold
from ...results.things import Page, UnitSummary
from ...store.database import AMONG, listed
from ...store.index import AT_OR_BELOW
from .. import tree
from ..reader import Reader
from .containers import containers_in, kind_name, spelled

#: A longer list is narrowed by the search, whose index keeps that quick.
MOST_FILTERED = 3000

_BATCH = 200
_WORD = re.compile(r"\d+|[^\W\d_]+")
_CONTENTS_DEPTH = 3
#: With no more units than this directly in it, a finding aid's table of contents has them all.
_FEW_PARTS = 60
_IS_DIVISION = "level NOT IN ('dossier', 'item', 'folder') AND (level <> '' OR children > 0)"


class Entry(NamedTuple):
    """One unit of a finding aid that is read from end to end."""

    unit: UnitSummary
    #: 1 for the units directly below the top.
    depth: int
    facts: tuple[Fact, ...]


class _Lines(NamedTuple):
    """The words by which each child of one unit can be found."""

    #: By path, in the list's order. Each word has a space before and after it.
    words: dict[str, str]
    #: The kinds of container that occur, such as `box`.
    kinds: set[str]


def containers_of(reader: Reader, units: Iterable[UnitSummary]) -> dict[str, str]:
    """Each unit's containers, as in `Box 2, Folder 7`, by path."""
    query = f"SELECT path, facts FROM units WHERE path {AMONG}"
    return {
        path: spelled(containers_in(reader.facts(body), reader.language))
        for path, body in reader.rows(query, listed(unit.unit for unit in units))
    }


def children_with(
    reader: Reader, parent: str, words: str, offset: int, limit: int
) -> Page[UnitSummary]:
    """A page of the children whose title, dates, code or container match the typed words.

    Words match by prefix, numbers whole. It reads every child, so callers keep to `MOST_FILTERED`.
    """
    key = ("lines", parent, reader.language)
    lines = reader.remembered(key, lambda: _lines(reader, parent))
    paths = list(lines.words)
    for piece in _pieces(words, lines.kinds, reader.language):
        paths = [path for path in paths if piece in lines.words[path]]
    shown = tree.summaries(reader, paths[offset : offset + limit], "sibling_key")
    return Page(len(paths), shown)


def entries(reader: Reader, top: str, depth: int = 1) -> Iterator[Entry]:
    """Everything below a unit in the finding aid's order, holding only a batch of each level."""
    for entry in _children(reader, top, depth):
        yield entry
        if entry.unit.children:
            yield from entries(reader, entry.unit.unit, depth + 1)


def count_below(reader: Reader, top: str, most: int) -> int:
    """How many `entries` a unit has. Counting stops at `most`."""
    query = f"SELECT count(*) - 1 FROM (SELECT 1 FROM units WHERE {AT_OR_BELOW} LIMIT ?2)"
    return reader.rows(query, top, most + 1)[0][0]


def divisions(reader: Reader, top: UnitSummary, depth: int = 1) -> Iterator[Entry]:
    """The entries that belong in a table of contents: series and the like."""
    takes_all = depth == 1 and top.children <= _FEW_PARTS
    for entry in _children(reader, top.unit, depth, "1" if takes_all else _IS_DIVISION):
        yield entry
        if entry.unit.children and depth < _CONTENTS_DEPTH:
            yield from divisions(reader, entry.unit, depth + 1)


def _children(reader: Reader, parent: str, depth: int, condition: str = "1") -> Iterator[Entry]:
    query = (
        f"SELECT sibling_key, facts, {tree.SUMMARY_COLUMNS} FROM units"
        f" WHERE parent = ? AND sibling_key > ? AND {condition} ORDER BY sibling_key LIMIT {_BATCH}"
    )
    after = ""
    while True:
        rows = reader.rows(query, parent, after)
        for key, body, *summary in rows:
            after = key
            yield Entry(tree.summary_of(reader, summary), depth, reader.facts(body))
        if len(rows) < _BATCH:
            return


def _lines(reader: Reader, parent: str) -> _Lines:
    query = "SELECT path, identifier, facts FROM units WHERE parent = ? ORDER BY sibling_key"
    lines = _Lines({}, set())
    for path, identifier, body in reader.rows(query, parent):
        facts = reader.facts(body)
        containers = containers_in(facts, reader.language)
        texts = [fact.text for fact in facts if fact.property == TITLE]
        texts += (fact.text for fact in own_dates(facts))
        words = _words(" ".join((identifier, *texts, spelled(containers))))
        lines.words[path] = f" {' '.join(words)} "
        lines.kinds.update(each.kind for each in containers)
    return lines._replace(kinds={fold(kind) for kind in lines.kinds})


def _pieces(typed: str, kinds: set[str], language: str) -> set[str]:
    """Splits a typed filter into the substrings that a unit's words must all contain.

    `box 1` is one piece, so it misses folder 1 of box 12; so is anything typed without a space,
    such as `2.003` or `AA1`. Before a number, a kind of container may be in either language.
    """
    pieces: list[list[str]] = []
    for words in filter(None, map(_words, typed.split())):
        kind = fold(kind_name(" ".join(pieces[-1]), language)) if pieces else None
        if kind in kinds and words[0].isdecimal():
            pieces[-1] = [kind, *words]
        else:
            pieces.append(words)
    return {f" {' '.join(each)}{' ' if each[-1].isdecimal() else ''}" for each in pieces}


def _words(text: str) -> list[str]:
    return [word.lstrip("0") or "0" for word in _WORD.findall(fold(text))]
