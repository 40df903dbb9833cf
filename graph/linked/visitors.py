"""Answers a query that came to the endpoint, within the limits and from the right store."""

from collections.abc import Sequence

from ..reading.reader import Reader
from ..settings import Settings
from ..sparql.execute import Answer
from ..sparql.external.endpoint import answer_externally
from ..sparql.pool import QueryPool
from .answering import remembered, with_words

# About 1,000 matches. Virtuoso takes seconds to compile a longer table, and fails on 10,000 rows.
_MOST_ADDED_CHARACTERS = 100_000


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

    return with_words(reader, typed, answer)
