"""Answers an audience's SPARQL query, for a visitor or in plain Python values."""

import hashlib
import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from typing import TYPE_CHECKING, Any, TypeVar

from pyoxigraph import Literal, NamedNode, QuerySolutions, Triple

from ...mappings.rules.vocabulary import PREFIXES
from ...sources.errors import BadInput
from ..reading.generation import AnswerCache
from ..reading.reader import Reader
from ..search import scored_matches
from ..settings import Settings
from ..sparql.errors import QueryRefused, QuerySyntaxError
from ..sparql.execute import MEGABYTE, Answer, evaluate, failure, run_query
from ..sparql.external.endpoint import answer_externally
from ..sparql.pool import QueryPool
from ..sparql.text_query import FORMS, with_matches
from ..sparql.totals import with_open_totals
from .syntaxes import document

if TYPE_CHECKING:
    import rdflib


#: What each process remembers of an audience's answers, until the catalogue changes.
_ROOM = 32 * MEGABYTE
_LARGEST_ANSWER = 4 * MEGABYTE
_BYTES_AN_ENTRY = 1024
#: Calls that give another value each time.
_UNREPEATABLE = re.compile(r"(?:now|rand|uuid|bnode)\s*[(#]", re.IGNORECASE)

Result = TypeVar("Result")

# About 1,000 matches. Virtuoso takes seconds to compile a longer table, and fails on 10,000 rows.
_MOST_ADDED_CHARACTERS = 100_000

_CONVERSIONS: dict[str, Callable[[str], Any]] = {
    "integer": int,
    "decimal": float,
    "double": float,
    "float": float,
    "boolean": lambda text: text in ("true", "1"),
    "date": date.fromisoformat,
    "dateTime": datetime.fromisoformat,
}


def _with_words(reader: Reader, typed: str, run: Callable[[str], Result]) -> Result:
    """Runs the query with the reader's totals, and with what its search finds for `text:query`."""
    reader.graph.check_is_current()
    iri = reader.mapping.vocabulary.iri

    def find(words: str, limit: int, ranked: bool) -> list[tuple[str, float]]:
        found = scored_matches(reader, words, limit, ranked=ranked)
        return [(iri(each.kind, each.identifier), each.score) for each in found]

    meant = typed if reader.staff else with_open_totals(typed, reader.prefixes)
    text = with_matches(meant, reader.prefixes, find)
    try:
        return run(text)
    except QuerySyntaxError:
        if text == typed:
            raise
    # If the mistake is the visitor's own, this reports it at its line and column.
    with suppress(QueryRefused):
        run(typed)
    raise QueryRefused("text:query cannot stand where it does. {0}", FORMS)


def match_limits_reached(reader: Reader, text: str) -> list[int]:
    """The limit of each `text:query` whose words have more matches than that."""
    reached = []

    def count(words: str, limit: int, _ranked: bool) -> list[tuple[str, float]]:
        if len(scored_matches(reader, words, limit + 1, ranked=False)) > limit:
            reached.append(limit)
        return []

    with_matches(text, reader.prefixes, count)
    return reached


def remembered(reader: Reader, text: str, manner: object, run: Callable[[], Answer]) -> Answer:
    """The cached answer to a query, or `run`'s. `manner` is the rest of the key, as media types."""
    reader.graph.check_is_current()
    if _UNREPEATABLE.search(text):
        return run()
    key = hashlib.sha256(ascii((manner, text)).encode()).digest()
    return reader.remembered("sparql", lambda: AnswerCache(_ROOM, _room_for)).get(key, run)


def _room_for(answer: Answer) -> float:
    """What an answer takes of the cache. One that is too large does not fit, and is not kept."""
    return len(answer.body) + _BYTES_AN_ENTRY if len(answer.body) <= _LARGEST_ANSWER else math.inf


def answer_here(reader: Reader, typed: str, accept: Sequence[str]) -> Answer:
    """Answers a query in this process, without limits."""
    store, prefixes = reader.graph.snapshot.store, reader.prefixes

    def answer(text: str) -> Answer:
        def run() -> Answer:
            return run_query(store, text, prefixes=prefixes, staff=reader.staff, accept=accept)

        return remembered(reader, text, accept, run)

    return _with_words(reader, typed, answer)


def answer_visitor(
    reader: Reader, settings: Settings, pool: QueryPool, typed: str, accept: Sequence[str]
) -> Answer:
    """Answers a query. The external store's answers are not cached: each must prove it current."""
    pool.check_length(typed)
    options = {"prefixes": reader.prefixes, "accept": accept, "typed": typed}

    def answer(text: str) -> Answer:
        has_few_matches = len(text) - len(typed) <= _MOST_ADDED_CHARACTERS
        if settings.store_query_url and not reader.staff and has_few_matches:
            return answer_externally(settings, pool, text, reader=reader, **options)
        return remembered(
            reader,
            text,
            (accept, pool.limits),
            lambda: pool.run(reader.graph.snapshot.path, text, staff=reader.staff, **options),
        )

    return _with_words(reader, typed, answer)


def select(reader: Reader, sparql: str) -> list[dict[str, Any]]:
    store, prefixes = reader.graph.snapshot.store, reader.prefixes
    solutions = _with_words(
        reader, sparql, lambda text: evaluate(store, text, prefixes=prefixes, staff=reader.staff)
    )
    if not isinstance(solutions, QuerySolutions):
        raise BadInput("`select` takes a SELECT query; `query` takes the other forms")
    names = [variable.value for variable in solutions.variables]
    try:
        return [{name: _plain(row[name]) for name in names} for row in solutions]
    except (RuntimeError, OSError) as error:
        raise failure(error) from None


def rdflib_graph(triples: list[Triple], prefixes: Mapping[str, str]) -> "rdflib.Graph":
    # Importing rdflib takes longer than most commands do.
    import rdflib

    return rdflib.Graph().parse(data=document(triples, "ttl", prefixes), format="turtle")


def _plain(term: object) -> Any:
    if isinstance(term, Literal):
        convert = _CONVERSIONS.get(term.datatype.value.removeprefix(PREFIXES["xsd"]), str)
        try:
            return convert(term.value)
        except ValueError:
            return term.value
    if isinstance(term, NamedNode):
        return term.value
    return None if term is None else str(term)
