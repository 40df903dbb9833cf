"""Answers an audience's SPARQL query: looks up its words, runs it, and remembers the answer."""

import hashlib
import re
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from cachetools import LRUCache

from ..reading.reader import Reader
from ..search import scored_matches
from ..sparql.errors import QueryRefused, QuerySyntaxError
from ..sparql.execute import MEGABYTE, Answer, run_query
from ..sparql.text_query import FORMS, with_matches

_ROOM = 32 * MEGABYTE
_LARGEST_ANSWER = 4 * MEGABYTE
_BYTES_AN_ENTRY = 1024
#: Calls that give another value each time.
_UNREPEATABLE = re.compile(r"(?:now|rand|uuid|bnode)\s*[(#]", re.IGNORECASE)

Result = TypeVar("Result")


class _RecentAnswers:
    """One audience's latest answers in one generation. Safe to share between threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._answers: LRUCache[bytes, Answer] = LRUCache(
            _ROOM, lambda answer: len(answer.body) + _BYTES_AN_ENTRY
        )

    def get(self, key: bytes, make: Callable[[], Answer]) -> Answer:
        with self._lock:
            answer = self._answers.get(key)
        if answer is None:
            answer = make()
            if len(answer.body) <= _LARGEST_ANSWER:
                with self._lock:
                    self._answers[key] = answer
        return answer


def with_words(reader: Reader, typed: str, run: Callable[[str], Result]) -> Result:
    """Runs the query with each `text:query` replaced by what the reader's search finds."""
    reader.graph.check_is_current()
    iri = reader.mapping.vocabulary.iri

    def find(words: str, limit: int) -> list[tuple[str, float]]:
        found = scored_matches(reader, words, limit)
        return [(iri(each.kind, each.identifier), each.score) for each in found]

    text = with_matches(typed, reader.prefixes, find)
    try:
        return run(text)
    except QuerySyntaxError:
        if text == typed:
            raise
    # If the mistake is the visitor's own, this reports it at its line and column.
    with suppress(QueryRefused):
        run(typed)
    raise QueryRefused("text:query cannot stand where it does. {0}", FORMS)


def remembered(reader: Reader, text: str, manner: object, run: Callable[[], Answer]) -> Answer:
    """The cached answer to a query, or `run`'s. `manner` is the rest of the key, as media types.

    `text:query` must be replaced already: documents' words can change within a generation.
    """
    reader.graph.check_is_current()
    if _UNREPEATABLE.search(text):
        return run()
    key = hashlib.sha256(ascii((manner, text)).encode()).digest()
    return reader.remembered("sparql", _RecentAnswers).get(key, run)


def answer_here(reader: Reader, typed: str, accept: Sequence[str]) -> Answer:
    """Answers a query in this process, without limits."""
    store, prefixes = reader.graph.snapshot.store, reader.prefixes

    def answer(text: str) -> Answer:
        def run() -> Answer:
            return run_query(store, text, prefixes=prefixes, staff=reader.staff, accept=accept)

        return remembered(reader, text, accept, run)

    return with_words(reader, typed, answer)
