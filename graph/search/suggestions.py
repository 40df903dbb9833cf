"""The titles and headings that complete what is being typed, or that answer a search."""

from typing import NamedTuple

from msgspec import Struct

from ...mappings.values.text import natural_key
from ...mappings.values.words import (
    Clause,
    Phrase,
    clauses_of,
    has_all,
    plain,
    starting_with,
    stem,
    words_in,
)
from ..reading.reader import Reader
from ..results.things import Search
from ..store import search_terms as terms
from ..store.database import AMONG, listed
from ..store.search_terms import IndexedWords, all_of
from .facets import HEADINGS, heading_labels
from .loosening import as_meant, without_medium
from .narrowing import narrowing

MAX_SUGGESTIONS = 10

_MOST_HEADINGS = 4
_MOST_WORDS = 8
_SHORTEST = 2
#: How many descriptions are read for their titles, and how many for their headings.
_MOST_READ = 100
_MOST_TESTED = 400
_HEADING_KINDS = ("agent", "subject", "place")


class Suggestion(Struct, frozen=True):
    label: str
    #: `unit`, `file`, `agent`, `subject` or `place`.
    kind: str
    #: A path, a UUID, or a heading's address, as in `agent/lutz-bertha`.
    id: str


class _Title(NamedTuple):
    text: str
    path: str
    file: str


def suggestions(reader: Reader, typed: str, limit: int = MAX_SUGGESTIONS) -> list[Suggestion]:
    """Headings, then titles, that have all the words. The last word may be unfinished."""
    *finished, last = [word[0] for word in words_in(typed)][:_MOST_WORDS] or [""]
    clauses: list[Clause] = [(Phrase((stem(word),)),) for word in finished]
    if not (last and (finished or len(last) >= _SHORTEST or not last.isascii())):
        return []
    clauses.append((starting_with(last),))
    # One letter starts too many words to look them up, so it is only tested on what is found.
    sought = clauses[:-1] if finished and len(last) < _SHORTEST else clauses
    titles = _titles(reader, sought, clauses, typed)
    headings = _headings(reader, sought, clauses, typed)
    return [*headings[: max(_MOST_HEADINGS, limit - len(titles))], *titles][:limit]


def matching_headings(reader: Reader, words: str, limit: int) -> list[Suggestion]:
    """The people, subjects and places whose names answer a search, the most used first."""
    for each in dict.fromkeys((as_meant(words), without_medium(words))):
        clauses = list(clauses_of(each))
        is_apt = 0 < len(clauses) <= _MOST_WORDS
        if is_apt and (found := _headings(reader, clauses, clauses, each)):
            return found[:limit]
    return []


def _titles(
    reader: Reader, sought: list[Clause], clauses: list[Clause], typed: str
) -> list[Suggestion]:
    words, (matches, _) = IndexedWords(reader.index, "word"), narrowing(reader, Search())
    marks = (terms.BRANCH_TITLE_MARK, terms.TITLE_MARK)
    query = f"""
        SELECT title, path, file FROM documents CROSS JOIN units ON units.id = unit
        WHERE documents.id IN (SELECT word.rowid {matches} LIMIT {_MOST_READ})"""
    found: list[_Title] = []
    for mark in marks:
        expression = all_of(words.expression(clause, mark) for clause in sought)
        found += map(_Title._make, reader.rows(query, expression))
    start = plain(typed.strip())
    found.sort(key=lambda each: (not plain(each.text).startswith(start), len(each.text), each))
    distinct: dict[str, Suggestion] = {}
    for title in found:
        key = plain(title.text).strip(" ,.:;")
        if len(distinct) < MAX_SUGGESTIONS and key not in distinct and has_all(title.text, clauses):
            kind = "file" if title.file else "unit"
            distinct[key] = Suggestion(title.text, kind, title.file or title.path)
    return list(distinct.values())


def _headings(
    reader: Reader, sought: list[Clause], clauses: list[Clause], typed: str
) -> list[Suggestion]:
    """The matching headings: those that descriptions name in any spelling, then by label prefix."""
    words, (matches, _) = IndexedWords(reader.index, "word"), narrowing(reader, Search())
    expression = all_of(words.expression(clause, terms.HEADING_MARK) for clause in sought)
    rows = reader.rows(f"SELECT facets {matches} LIMIT {_MOST_READ}", expression)
    # A description may name hundreds, so a cheap test comes first.
    openings = {phrase.stems[0][:_SHORTEST] for phrase in clauses[0]}
    named = [
        (address, label)
        for (kind, address, label), _ in terms.count_facets(packed for (packed,) in rows)
        if kind in HEADINGS
        if not label.isascii() or any(each in label.lower() for each in openings)
    ]
    found = {address: label for address, label in named[:_MOST_TESTED] if has_all(label, clauses)}
    query = (
        f"SELECT address, label FROM headings WHERE kind {AMONG} AND sort_key >= ?2"
        f" AND sort_key < ?2 || char(1114111) LIMIT {MAX_SUGGESTIONS}"
    )
    opening = reader.rows(query, listed(_HEADING_KINDS), natural_key(typed.strip()))
    found |= {address: label for address, label in opening if has_all(label, clauses)}
    found |= heading_labels(reader, found)
    return [Suggestion(label, each.partition("/")[0], each) for each, label in found.items()]
