"""The descriptions that a search's words and filters select, the likeliest first."""

from functools import cache
from typing import NamedTuple

from ...mappings.values.words import Clause, clauses_of
from ..reading.reader import Reader
from ..results.things import Search
from ..store import search_terms as terms
from ..store.database import AMONG, listed
from ..store.search_terms import IS_BRANCH, IS_UNIT, IndexedWords, all_of, any_of
from .inheritance import MAX_BRANCHES, Inheritance
from .narrowing import narrowing

#: Further words of a query must be a description's own.
MAX_INHERITED_WORDS = 8

# A word with fewer matches than this shows where to look for the branches that have the others.
_RARE = 300


class Found(NamedTuple):
    document: int
    #: Whether it matches only with the help of words that it inherits.
    inherits: bool


class Selection:
    """A search's matches, read tier by tier, so a common word costs about the same at any size."""

    def __init__(self, reader: Reader, wanted: Search) -> None:
        self._reader = reader
        self._scope = wanted.unit or wanted.fonds
        self._query, filters = narrowing(reader, wanted)
        self._words = IndexedWords(reader.index, "word")
        self._whole = ""
        #: Parts of the whole, each with whether its matches inherit.
        self._tiers: list[tuple[str, bool]] = []
        if clauses := clauses_of(wanted.words):
            self._divide(clauses, filters)
        elif filters and not wanted.words.strip():
            self._whole = whole = all_of(filters)
            self._tiers = [(f"{whole} AND {IS_BRANCH}", False), (f"{whole} NOT {IS_BRANCH}", False)]

    def matches(self, offset: int, limit: int) -> list[Found]:
        if not (self._tiers and limit):
            return []
        selects = (f"SELECT word.rowid, {inherits} {self._query}" for _, inherits in self._tiers)
        query = f"{' UNION ALL '.join(selects)} LIMIT ? OFFSET ?"
        expressions = (expression for expression, _ in self._tiers)
        return list(map(Found._make, self._reader.rows(query, *expressions, limit, offset)))

    def count(self, at_most: int) -> int:
        query = f"SELECT count(*) FROM (SELECT 1 {self._query} LIMIT ?)"
        ((count,),) = self._reader.rows(query, self._whole, at_most)
        return count

    def _divide(self, clauses: tuple[Clause, ...], filters: list[str]) -> None:
        own = [self._words.expression(clause) for clause in clauses]
        in_title = all_of(self._words.expression(clause, terms.TITLE_MARK) for clause in clauses)
        likely = cache(lambda: self._units_with_rare_words(own, filters))
        inheritance = Inheritance(self._reader, self._scope, likely)
        first = clauses[:MAX_INHERITED_WORDS]
        either = [
            any_of([expression, *self._inherited(inheritance, clause, MAX_BRANCHES // len(first))])
            for expression, clause in zip(own, first, strict=False)
        ]
        with_help = all_of([*either, *own[len(first) :], *filters])
        all_own, any_own = all_of(own), any_of(own)
        # A file needs one word of its own, or each scan in a dossier would follow the dossier.
        self._whole = f"{with_help} AND ({any_own} OR {IS_UNIT})"
        self._tiers = [
            (all_of([in_title, IS_BRANCH, *filters]), False),
            (f"{all_of([in_title, *filters])} NOT {IS_BRANCH}", False),
            (f"{all_of([all_own, *filters])} NOT {in_title}", False),
            *([(f"({with_help} AND {any_own}) NOT {all_own}", True)] if own[1:] else []),
            (f"({with_help} AND {IS_UNIT}) NOT {any_own}", True),
        ]

    def _inherited(self, inheritance: Inheritance, clause: Clause, most: int) -> list[str]:
        """The expressions that match descriptions which inherit the clause from a unit above."""
        expression = self._words.expression
        ways = [
            expression(clause, terms.CONTEXT_MARK),
            inheritance.below(expression(clause, terms.BRANCH_TITLE_MARK), most),
        ]
        for name, term in self._reader.mapping.profile.terms.items():
            if term.inherited:
                stated = expression(clause, terms.handed_down_mark(name))
                ways.append(inheritance.heirs(stated, name, most))
        return [way for way in ways if way]

    def _units_with_rare_words(self, own: list[str], filters: list[str]) -> list[str]:
        documents = []
        for expression in own[:MAX_INHERITED_WORDS] if own[1:] else ():
            query = f"SELECT word.rowid {self._query} LIMIT {_RARE}"
            if len(rows := self._reader.rows(query, all_of([expression, *filters]))) < _RARE:
                documents += (document for (document,) in rows)
        query = f"SELECT path FROM units WHERE id IN (SELECT unit FROM documents WHERE id {AMONG})"
        return [path for (path,) in self._reader.rows(query, listed(documents))]
