"""How a description is written into the full-text index.

Besides its words, a row has terms that nobody types. They all start with 0 and a letter, and stand
for its facets, its years, the units that it lies within, and words in a special role.
"""

import hashlib
import re
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from ...mappings.model.facts import printable
from ...mappings.values.words import Clause, Phrase, marked, stems

#: The two low bits of a search document's id, which say who may find it.
PUBLIC, STAFF = 1, 2
#: The level facet of a file.
FILE_LEVEL = "digital-object"
#: Between the values in a document's `body`. The first is its summary, which may be empty.
BETWEEN_TEXTS = "\x1e"

#: The words of titles are indexed a second time behind this, so they are found without a scan.
TITLE_MARK = "0t"
#: Likewise: the title of a unit that has others below it,
BRANCH_TITLE_MARK = "0h"
#: what a file takes from its unit,
CONTEXT_MARK = "0c"
#: and the names, subjects and places.
HEADING_MARK = "0n"
#: Terms of every unit, and of every unit that has others below it.
IS_UNIT, IS_BRANCH = "0unit", "0branch"
#: A facet that is only counted: a document's first and last year, as in `1929 1931`.
YEARS = "years"
#: The years before and after these decades share a term with the nearest.
FIRST_DECADE, LAST_DECADE = 150, 205

# Keeps a phrase from matching across two values.
_BREAK = " 0break0 "
# No printable text holds these.
_BETWEEN_FACETS, _WITHIN_A_FACET = "\x1e", "\x1f"
_RESERVED = re.compile("0[a-z]")
_MOST_COMPLETIONS = 24

#: Kind, value and label.
Facet = tuple[str, str, str]


class SearchDocument(NamedTuple):
    """What one audience can find a unit or a file by."""

    titles: tuple[str, ...]
    #: The one of its texts that best says what it is; "" if none does.
    summary: str
    texts: tuple[str, ...]
    span: tuple[str, str]
    facets: frozenset[Facet]
    #: Further terms, as they are to be indexed.
    terms: str


def word_row(document: SearchDocument) -> tuple[str, str, str, str]:
    """The titles' stems, all stems, the terms for filters, and the facets for counting."""
    stemmed = [stems(text) for text in (*document.titles, *document.texts)]
    title = _BREAK.join(marked(words, TITLE_MARK) for words in stemmed[: len(document.titles)])
    labelled = {(kind, value): label for kind, value, label in sorted(document.facets)}
    filters = [document.terms, *(facet_token(kind, value) for kind, value in labelled)]
    if years := [int(day[:4]) for day in document.span if day]:
        filters += _decades(*years)
        labelled[YEARS, f"{min(years)} {max(years)}"] = ""
    packed = (_packed((kind, value, label)) for (kind, value), label in labelled.items())
    body = _BREAK.join(map(" ".join, stemmed))
    return f" {title} ", f" {body} ", " ".join(filters), _BETWEEN_FACETS.join(packed)


def marked_texts(texts: Iterable[str], mark: str) -> str:
    """The stems of several values, each behind a mark."""
    return _BREAK.join(marked(stems(text), mark) for text in texts)


@lru_cache(maxsize=4096)
def facet_token(kind: str, value: str) -> str:
    digest = hashlib.blake2s(f"{kind} {value}".encode(errors="replace"), digest_size=8)
    return f"0f{digest.hexdigest()}"


def within_token(path: str) -> str:
    """The search term for a unit and all below it. Made from the path, it outlasts a title."""
    return facet_token("within", path)


def states_token(property_name: str) -> str:
    """The search term for whatever has its own value of an inherited property."""
    return facet_token("states", property_name)


def handed_down_mark(property_name: str) -> str:
    """The prefix for the indexed words of an inherited property, in a unit with children."""
    return f"0i{facet_token('property', property_name)[-6:]}"


def picture_token(kind: str, content: str) -> str:
    """The search term for whatever has an `image` or `pdf` with this decision on showing it."""
    return f"0p{kind}{content}"


def years_query(first: int | None, last: int | None) -> str:
    """A full-text expression for all that overlaps these years or shares a decade with them."""
    return any_of(_decades(first or 0, 9999 if last is None else last))


def any_of(expressions: Iterable[str]) -> str:
    return f"({' OR '.join(expressions)})"


def all_of(expressions: Iterable[str]) -> str:
    return f"({' AND '.join(expressions)})"


class IndexedWords:
    """Turns a query's words into expressions for one full-text table.

    It sees the words of closed material too, which changes how a match is found but not what is.
    """

    def __init__(self, db: sqlite3.Connection, table: str) -> None:
        self._db = db
        self._table = table
        self._completions: dict[str, list[str]] = {}
        self._can_list_terms = False

    def expression(self, clause: Clause, mark: str = "") -> str:
        """Matches any of the clause's phrases, among the words indexed behind `mark`."""
        return any_of(each for phrase in clause for each in self._alternatives(phrase, mark))

    def term_from(self, start: str) -> str:
        """The first indexed term that does not sort before `start`; "" if there is none."""
        terms = f"temp.{self._table}_terms"
        if not self._can_list_terms:
            module = f"fts5vocab (main, {self._table}, instance)"
            self._db.execute(f"CREATE VIRTUAL TABLE IF NOT EXISTS {terms} USING {module}")
            self._can_list_terms = True
        rows = self._db.execute(f"SELECT term FROM {terms} WHERE term >= ? LIMIT 1", (start,))
        return "".join(term for (term,) in rows)

    def _alternatives(self, phrase: Phrase, mark: str) -> list[str]:
        found = [f'"{marked(phrase.stems, mark)}"', *(f'"{mark}{s}"' for s in phrase.inflected)]
        if phrase.prefix and (mark or not _RESERVED.match(phrase.prefix)):
            found += self._completed(mark + phrase.prefix)
        return list(dict.fromkeys(found))

    def _completed(self, prefix: str) -> list[str]:
        """Expands a prefix to its words, if few: FTS5 reads words lazily, but a prefix in full."""
        if prefix not in self._completions:
            found, start = [], prefix
            while len(found) <= _MOST_COMPLETIONS:
                if not (term := self.term_from(start)).startswith(prefix):
                    break
                found.append(f'"{term}"')
                start = f"{term} "
            is_listed = len(found) <= _MOST_COMPLETIONS and prefix.isascii()
            self._completions[prefix] = found if is_listed else [f'"{prefix}"*']
        return self._completions[prefix]


def count_facets(packed: Iterable[str]) -> Iterator[tuple[Facet, int]]:
    """Each facet of these documents and how many have it, the commonest first.

    Of the spellings of one heading, the last in sorted order is its label.
    """
    spellings = Counter(_BETWEEN_FACETS.join(packed).split(_BETWEEN_FACETS))
    counts: dict[str, int] = {}
    labels = {}
    for spelling in sorted(spellings.keys() - {""}):
        key, _, label = spelling.rpartition(_WITHIN_A_FACET)
        counts[key], labels[key] = counts.get(key, 0) + spellings[spelling], label
    for key in sorted(counts, key=counts.__getitem__, reverse=True):
        kind, _, value = key.partition(_WITHIN_A_FACET)
        yield (kind, value, labels[key]), counts[key]


def has_facet(packed: str, kind: str) -> bool:
    return f"{_BETWEEN_FACETS}{kind}{_WITHIN_A_FACET}" in _BETWEEN_FACETS + packed


def only_facet(packed: str, kind: str) -> str:
    start = kind + _WITHIN_A_FACET
    return _BETWEEN_FACETS.join(f for f in packed.split(_BETWEEN_FACETS) if f.startswith(start))


def as_facets_of_file(packed: str, format_name: str) -> str:
    """A description's packed facets, with the level and format of one file in place of its own."""
    own = [("level", FILE_LEVEL, "")]
    if format_name:
        own.append(("format", format_name, format_name))
    replaced = tuple(kind + _WITHIN_A_FACET for kind in ("level", "format"))
    kept = (facet for facet in packed.split(_BETWEEN_FACETS) if not facet.startswith(replaced))
    return _BETWEEN_FACETS.join([*kept, *map(_packed, own)])


@lru_cache(maxsize=4096)
def _packed(facet: Facet) -> str:
    return _WITHIN_A_FACET.join(map(printable, facet))


def _decades(*years: int) -> list[str]:
    ends = [min(max(year // 10, FIRST_DECADE), LAST_DECADE) for year in years]
    return [f"0d{decade}" for decade in range(min(ends), max(ends) + 1)]
