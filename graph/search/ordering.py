"""Puts the first matches among descriptions in the order that was asked for."""

from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

from ...mappings.values.paths import parent_of
from ...mappings.values.text import natural_key
from ..reading.reader import Reader
from ..store.database import AMONG, listed
from .facets import Counted
from .ranking import Candidate, ranked
from .selection import Found

_TABLES = "documents CROSS JOIN units ON units.id = unit"
_OPENING_MARKS = " \"'“‘«([¿¡"


class _Ranked(NamedTuple):
    document: int
    title: str
    body: str
    facets: str
    path: str
    tree_key: str
    file: str
    children: int


class _Sorted(NamedTuple):
    document: int
    title: str
    tree_key: str
    file: str
    #: Its own first day, or else the first at or below it; "" if there is none.
    day: str


#: What lacks a date or a title comes last.
_KEYS: dict[str, Callable[[_Sorted], tuple]] = {
    "date": lambda row: (not row.day, row.day, row.tree_key, row.file != ""),
    "title": lambda row: (not row.title, natural_key(row.title.lstrip(_OPENING_MARKS))),
    "code": lambda row: (row.tree_key, row.file != ""),
}
SORTS = ("relevance", *_KEYS)


def by_relevance(reader: Reader, found: list[Found], words: str) -> tuple[list[int], list[Counted]]:
    """The documents' ids, the best first; and their facets, which the same pass reads."""
    query = f"""
        SELECT documents.id, word.title, word.body, facets, path, tree_key, file, children
        FROM {_TABLES} CROSS JOIN word ON word.rowid = documents.id WHERE documents.id {AMONG}"""
    inherits = dict(found)
    rows = sorted(
        map(_Ranked._make, reader.rows(query, listed(inherits))), key=attrgetter("tree_key")
    )
    query = "SELECT path FROM units WHERE parent = '' AND level = 'repository'"
    roots = {"", *(path for (path,) in reader.rows(query))}
    candidates = [
        Candidate(row.title, row.body, inherits=inherits[row.document])
        if row.file
        else Candidate(
            row.title,
            row.body,
            children=row.children,
            is_top=parent_of(row.path) in roots,
            inherits=inherits[row.document],
        )
        for row in rows
    ]
    best = [rows[place].document for place in ranked(candidates, words)]
    return best, [Counted(row.facets, row.path) for row in rows]


def by_key(reader: Reader, found: list[Found], sort: str) -> list[int]:
    query = f"""
        SELECT documents.id, title, tree_key, file,
            coalesce(nullif(documents.first, ''), nullif(documents.last, ''), units.first, '')
        FROM {_TABLES} WHERE documents.id {AMONG}"""
    rows = map(_Sorted._make, reader.rows(query, listed(each.document for each in found)))
    return [row.document for row in sorted(rows, key=_KEYS[sort])]


def facets_of(reader: Reader, found: list[Found]) -> list[Counted]:
    query = f"""
        SELECT facets, path FROM {_TABLES} CROSS JOIN word ON word.rowid = documents.id
        WHERE documents.id {AMONG}"""
    return list(map(Counted._make, reader.rows(query, listed(each.document for each in found))))
