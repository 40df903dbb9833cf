"""Reads units and their places in the tree, and follows the addresses that they have left."""

from collections.abc import Iterable, Iterator
from typing import Any

from ...mappings.model.facts import TITLE, Fact, first_text, own_date
from ...mappings.values.text import alias_key, tidy
from ...sources.errors import Message, NotFound
from ..errors import Gone, Moved
from ..results.things import Page, UnitSummary
from ..store.database import AMONG, MOST_ROWS, listed
from .reader import Reader

SUMMARY_COLUMNS = (
    "path, level, code, files, identifier, children, bytes, first, last, closed, facts"
)
#: For the `units` view: the top of each tree, not counting a repository above it.
IS_TOP = """(parent = '' AND level <> 'repository'
    OR parent IN (SELECT path FROM units WHERE parent = '' AND level = 'repository'))"""
# Above this many siblings, the index pages them; SPARQL would sort them all for each page.
_FEW_CHILDREN = 200
_MAX_REDIRECTS = 20


def summary_of(reader: Reader, row: Any) -> UnitSummary:
    path, level, code, files, identifier, *rest, body = row
    facts = reader.facts(body)
    title, date = title_in(facts, reader.language), own_date(facts)
    return UnitSummary(path, level, code, title, files, identifier, date, *rest)


def title_in(facts: Iterable[Fact], language: str) -> str:
    titles = [fact for fact in facts if fact.property == TITLE]
    fitting = [fact for fact in titles if language and fact.language[:2] == language[:2]]
    return first_text(fitting or titles, TITLE)


def summaries(reader: Reader, paths: Iterable[str], order: str = "tree_key") -> list[UnitSummary]:
    query = f"SELECT {SUMMARY_COLUMNS} FROM units WHERE path {AMONG} ORDER BY {order}"
    return [summary_of(reader, row) for row in reader.rows(query, listed(paths))]


def find_paths(reader: Reader, text: str) -> list[str]:
    """The units that a path or any spelling of a reference code names."""
    for path in _spellings(reader, text):
        if found := summaries(reader, [path]):
            return [found[0].unit]
    return []


def summary(reader: Reader, text: str) -> UnitSummary:
    """The unit that a path or code names; a former or foreign code works if only one has it."""
    query = "SELECT DISTINCT target FROM aliases WHERE name = ? AND kind = 'unit' LIMIT 2"
    paths = find_paths(reader, text) or [row[0] for row in reader.rows(query, alias_key(text))]
    if len(paths) == 1:
        return summaries(reader, paths)[0]
    if moved := redirect(reader, text):
        raise Moved(text, moved)
    if not paths:
        _check_not_removed(reader, text)
    raise NotFound(
        Message("several units have the code {0}", text)
        if paths
        else Message("there is no unit {0}", text)
    )


def redirect(reader: Reader, text: str) -> str:
    """Where a unit went, or an emptied one's files; "" if nowhere this audience may know of."""
    query = "SELECT new FROM redirect WHERE old = ? AND taken_over = ''"
    for path in _spellings(reader, text):
        for _ in range(_MAX_REDIRECTS):
            if not (row := reader.index.execute(query, (path,)).fetchone()):
                break
            (path,) = row
            if summaries(reader, [path]):
                return path
    return ""


def _check_not_removed(reader: Reader, text: str) -> None:
    """Raises `Gone` for a removed unit. The public is told only if the unit was public before."""
    query = (
        f"SELECT id, removed FROM history WHERE kind = 'unit' AND state = 'removed' AND id {AMONG}"
    )
    for path, removed in reader.rows(query, listed(_spellings(reader, text))):
        raise Gone(path, removed, "unit")


def _spellings(reader: Reader, text: str) -> list[str]:
    """The paths that some text may mean: as it stands, and as a reference code."""
    code = reader.mapping.codes.read(text)
    return [tidy(text).strip("/"), *([code.path] if code else [])]


def children(
    reader: Reader, parent: UnitSummary | None, offset: int, limit: int
) -> Page[UnitSummary]:
    if parent and parent.children <= _FEW_CHILDREN:
        solutions = reader.graph.ask("children", unit=parent.unit) if parent.children else []
        found = summaries(reader, (row["child"] for row in solutions), "sibling_key")
        return Page(len(found), found[offset : offset + limit])
    path = parent.unit if parent else ""
    tops = "SELECT count(*) FROM units WHERE parent = ''"
    total = parent.children if parent else reader.rows(tops)[0][0]
    query = (
        f"SELECT {SUMMARY_COLUMNS} FROM units WHERE id IN"
        " (SELECT id FROM units WHERE parent = ? ORDER BY sibling_key LIMIT ? OFFSET ?)"
        " ORDER BY sibling_key"
    )
    rows = reader.rows(query, path, limit, min(offset, total))
    return Page(total, [summary_of(reader, row) for row in rows])


def position(reader: Reader, path: str) -> int:
    """How many siblings come before a unit."""
    query = (
        "SELECT count(*) FROM units AS me JOIN units AS other"
        " ON other.parent = me.parent AND other.sibling_key < me.sibling_key WHERE me.path = ?"
    )
    return reader.rows(query, path)[0][0]


def ancestors(reader: Reader, path: str) -> list[UnitSummary]:
    return summaries(reader, (row["ancestor"] for row in reader.graph.ask("ancestors", unit=path)))


def walk(reader: Reader, top: UnitSummary | None, depth: int | None) -> Iterator[UnitSummary]:
    """`top` and the units below it in tree order, down to `depth` levels below it."""
    if top:
        yield top
    if depth != 0 and (top is None or top.children):
        for child in children(reader, top, 0, MOST_ROWS).results:
            yield from walk(reader, child, None if depth is None else depth - 1)
