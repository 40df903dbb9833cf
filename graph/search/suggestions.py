"""The titles and headings that complete what is being typed, or that answer a search."""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec import Struct
from tantivy import Query

from ...mappings.values.words import (
    Clause,
    Phrase,
    clauses_of,
    plain,
    starting_with,
    stem,
    words_in,
)
from ..reading.reader import Reader
from ..store.database import AMONG, listed
from ..store.search_index import BY_CODE, BY_SHORT_TITLE
from . import marks
from .asking import Asker, all_of, any_of, having, marked, saying
from .facets import heading_labels
from .fields import heading_in
from .loosening import as_meant, without_medium
from .selection import is_named

MAX_SUGGESTIONS = 10

_MOST_HEADINGS = 4
_MOST_WORDS = 8
#: Of an unfinished word. Tantivy refuses a pattern for a very long one.
_SHORTEST, _LONGEST = 2, 100
#: Of the best titles, many may be alike.
_MOST_READ = 100
_TITLES = f"""
    SELECT documents.id, title, path, file FROM documents CROSS JOIN units ON units.id = unit
    WHERE documents.id {AMONG}"""


class Suggestion(Struct, frozen=True):
    label: str
    #: `unit`, `file`, `agent`, `subject` or `place`.
    kind: str
    #: A path, a UUID, or a heading's address, as in `agent/lutz-bertha`.
    id: str


class _Title(NamedTuple):
    number: int
    text: str
    path: str
    file: str


def suggestions(reader: Reader, typed: str, limit: int = MAX_SUGGESTIONS) -> list[Suggestion]:
    """Headings, then titles, that have all the words. The last word may be unfinished."""
    if not (clauses := _unfinished(typed)):
        return []
    titles, headings = _titles(reader, clauses, typed), _headings(reader, clauses, limit)
    return [*headings[: max(_MOST_HEADINGS, limit - len(titles))], *titles][:limit]


def agents_completing(reader: Reader, typed: str, limit: int) -> list[str]:
    """The addresses of the people, families and bodies whose names complete the words."""
    found = _headings(reader, clauses, _MOST_READ) if (clauses := _unfinished(typed)) else []
    return [each.id for each in found if each.kind == "agent"][:limit]


def units_completing(reader: Reader, typed: str, levels: Sequence[str], limit: int) -> list[str]:
    """The paths of the units whose titles complete the words, of these levels or else of any."""
    if not (clauses := _unfinished(typed)):
        return []
    wanted = having("level", *levels) if levels else marked(marks.UNIT)
    query = all_of(wanted, _saying_all("title", clauses))
    _, numbers = Asker(reader).first(query, BY_SHORT_TITLE, 0, limit)
    paths = {number: path for number, _, path, _ in reader.rows(_TITLES, listed(numbers))}
    return [paths[number] for number in numbers if number in paths]


def matching_headings(reader: Reader, words: str, limit: int) -> list[Suggestion]:
    """The people, subjects and places whose names answer a search, the most used first."""
    for each in dict.fromkeys((as_meant(words), without_medium(words))):
        if (clauses := list(clauses_of(each))) and (found := _headings(reader, clauses, limit)):
            return found
    return []


def _unfinished(typed: str) -> list[Clause]:
    """A clause for each word, the last of which may be unfinished; none if too little is typed."""
    *finished, last = [word[0] for word in words_in(typed)][:_MOST_WORDS] or [""]
    if not (last and (finished or len(last) >= _SHORTEST or not last.isascii())):
        return []
    return [*((Phrase((stem(word),)),) for word in finished), (starting_with(last[:_LONGEST]),)]


def _titles(reader: Reader, clauses: list[Clause], typed: str) -> list[Suggestion]:
    """The shortest titles and those of large units; first those that start as what was typed."""
    _, numbers = reader.remembered_small(
        ("completed", *clauses),
        lambda: Asker(reader).first(_saying_all("title", clauses), BY_SHORT_TITLE, 0, _MOST_READ),
    )
    start, places = plain(typed.strip()), {number: place for place, number in enumerate(numbers)}
    found = sorted(
        map(_Title._make, reader.rows(_TITLES, listed(numbers))),
        key=lambda each: (not plain(each.text).startswith(start), places[each.number]),
    )
    distinct: dict[str, Suggestion] = {}
    for _, text, path, file in found:
        suggestion = Suggestion(text, "file" if file else "unit", file or path)
        distinct.setdefault(plain(text).strip(" ,.:;"), suggestion)
    return list(distinct.values())[:MAX_SUGGESTIONS]


def _headings(reader: Reader, clauses: list[Clause], limit: int) -> list[Suggestion]:
    query = all_of(marked(marks.HEADING), _saying_all("names", clauses))
    addresses = map(heading_in, Asker(reader).keys(query, BY_CODE, limit))
    found = [each for each in addresses if is_named(reader, each, clauses)]
    labels = heading_labels(reader, found)
    return [Suggestion(labels[e], e.partition("/")[0], e) for e in found if e in labels]


def _saying_all(field: str, clauses: list[Clause]) -> Query:
    return all_of(*(any_of(*(saying(field, phrase) for phrase in each)) for each in clauses))
