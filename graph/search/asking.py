"""Asks the search index on behalf of one audience. Nothing else reads that index."""

from collections.abc import Iterable, Sequence
from copy import copy
from math import isqrt
from typing import Any

from tantivy import FieldType, Occur, Order, Query, SearchResult

from ...mappings.values.words import Phrase
from ..reading.reader import Reader
from ..store.database import AMONG, listed
from ..store.search_index import PUBLIC, SCHEMA, STAFF, keys_before
from . import marks

# Tantivy refuses an answer of more than 65,000 buckets.
MOST_BUCKETS = 60_000
_FEW_KEYS = 200
_EVERY_BUCKET = (1 << 32) - 1


def all_of(*queries: Query, but: Iterable[Query] = ()) -> Query:
    wanted = [(Occur.Must, each) for each in queries or [Query.all_query()]]
    return Query.boolean_query([*wanted, *((Occur.MustNot, each) for each in but)])


def any_of(*queries: Query) -> Query:
    return Query.boolean_query([(Occur.Should, each) for each in queries])


def having(field: str, *values: object) -> Query:
    """All that has any of the values."""
    if len(values) == 1:
        return Query.term_query(SCHEMA, field, values[0], "basic")
    return Query.term_set_query(SCHEMA, field, values) if values else Query.empty_query()


def marked(*some: str) -> Query:
    return (
        any_of(*(having("marks", each) for each in some))
        if len(some) < 8
        else having("marks", *some)
    )


def between(field: str, least: int | None, most: int | None) -> Query:
    return Query.range_query(SCHEMA, field, FieldType.Unsigned, least, most)


def saying(field: str, phrase: Phrase) -> Query:
    if len(phrase.stems) > 1:
        return Query.phrase_query(SCHEMA, field, list(phrase.stems))
    words = [having(field, word) for word in (*phrase.stems, *phrase.inflected)]
    # A prefix has only letters and digits, so nothing in it needs escaping.
    longer = [Query.regex_query(SCHEMA, field, f"{phrase.prefix}.*")] if phrase.prefix else []
    return any_of(*words, *longer)


def counting(field: str, size: int, **more: object) -> dict[str, Any]:
    """An aggregation of a field's commonest values, which counts them exactly."""
    return {"terms": {"field": field, "size": size, "segment_size": _EVERY_BUCKET, **more}}


class Asker:
    """Keeps every question to what a reader's audience may see."""

    def __init__(self, reader: Reader) -> None:
        self._searcher = reader.generation.snapshot.searcher
        self._visible = reader.remembered("visible", lambda: _visible(reader))

    def of_text(self, number: int) -> "Asker":
        """An asker of one text alone, which the caller has found that the audience may read."""
        narrowed = copy(self)
        narrowed._visible = all_of(having("marks", marks.audience(STAFF)), having("number", number))
        return narrowed

    def count(self, query: Query) -> int:
        return self._search(query, 1).count  # type: ignore[attr-defined]

    def first(self, query: Query, order: str, offset: int, limit: int) -> tuple[int, list[int]]:
        """How many documents match, and the numbers of some of them."""
        if offset + limit <= _FEW_KEYS:
            found = self._search(query, limit, order, offset)
            return found.count, self._values("number", found)  # type: ignore[attr-defined]
        count = self.count(query)
        if (limit := min(limit, count - offset)) <= 0:
            return count, []
        return count, self._values("number", self._far_on(query, order, offset, limit))

    def first_unsorted(self, query: Query, order: str, limit: int) -> list[int]:
        """The numbers of the first matches, in no order. Few of their keys are looked up."""
        if self.count(query) > limit:
            ((bound, _),) = self._far_on(query, order, limit, 1).hits
            query = all_of(query, keys_before(order, bound))
        return [number for (number,) in self.rows(query, "number")]

    def keys(self, query: Query, order: str, limit: int | None = None) -> list[str]:
        """The keys of the first matches in an order, or of all."""
        limit = limit or self.count(query)
        return [key for key, _ in self._search(query, limit, order).hits] if limit else []

    def rows(self, query: Query, *fields: str) -> list[tuple[int, ...]]:
        """These numeric fields of all matches, in no order."""
        found = self._search(query, self.count(query) or 1, "number")
        return list(zip(*(self._values(field, found) for field in fields), strict=True))

    def counts(
        self, query: Query, aggregations: dict[str, Any]
    ) -> dict[str, list[tuple[Any, int]]]:
        """For each aggregation, its values with how many matches have each."""
        found = self._searcher.aggregate(all_of(query, self._visible), aggregations)
        return {
            name: [(each["key"], each["doc_count"]) for each in answer["buckets"]]
            for name, answer in found.items()
        }

    def lowest(self, query: Query, field: str, limit: int) -> tuple[int, list[int]]:
        """How many documents match, and the lowest of their values of a numeric field."""
        found = self._search(query, limit, field)
        return found.count, self._values(field, found)  # type: ignore[attr-defined]

    def lowest_by(self, query: Query, group: str, field: str) -> dict[int, tuple[int, int]]:
        """For each value of `group`: how many matches have it, and their lowest in `field`."""
        asked = counting(group, MOST_BUCKETS // 2) | {"aggs": {"least": {"min": {"field": field}}}}
        found = self._searcher.aggregate(all_of(query, self._visible), {group: asked})
        return {
            int(each["key"]): (each["doc_count"], int(each["least"]["value"]))
            for each in found[group]["buckets"]
        }

    def known(self, field: str, words: Sequence[str]) -> dict[str, int]:
        """Those of the words that a field has, each with the number of its documents."""
        # The first test is quick, but sees closed and deleted documents too.
        likely = (word for word in words if self._searcher.doc_freq(field, word))
        return {word: count for word in likely if (count := self.count(having(field, word)))}

    def _far_on(self, query: Query, order: str, offset: int, limit: int) -> SearchResult:
        """Matches from a large offset, all of which exist.

        Tantivy looks up the key of every match that might be wanted, in each segment, which is
        slow. So bounds are guessed from a sample, and then checked by counting.
        """
        (start, _), (_, end) = _in_sample(offset), _in_sample(offset + limit)
        keys = self.keys(all_of(query, marked(marks.SAMPLE)), order, end + 1)
        has_end = end < len(keys)
        if 0 <= start < len(keys):
            before = keys_before(order, keys[start])
            if (passed := self.count(all_of(query, before))) <= offset:
                query, offset = all_of(query, but=[before]), offset - passed
                end = min(end, start + _in_sample(offset + limit)[1])
        if has_end:
            found = self._search(all_of(query, keys_before(order, keys[end])), limit, order, offset)
            if len(found.hits) == limit:
                return found
        return self._search(query, limit, order, offset)

    def _search(
        self, query: Query, limit: int, order: str | None = None, offset: int = 0
    ) -> SearchResult:
        whole = Query.const_score_query(all_of(query, self._visible), 1)
        return self._searcher.search(whole, limit, True, order, offset, Order.Asc)

    def _values(self, field: str, found: SearchResult) -> list[Any]:
        return self._searcher.fast_field_values(field, [address for _, address in found.hits])


def _in_sample(place: int) -> tuple[int, int]:
    """The places in the sample between which a match's place most likely falls."""
    middle = place // marks.ONE_SAMPLE_IN
    margin = 2 * isqrt(middle) + 2
    return middle - margin, middle + margin


def _visible(reader: Reader) -> Query:
    if reader.excerpt:
        return Query.empty_query()
    audience = having("marks", marks.audience(STAFF if reader.staff else PUBLIC))
    if not (mask := reader.mask):
        return audience
    if mask.is_backup:
        return Query.empty_query()
    large = {
        path
        for (path,) in reader.rows(
            f"SELECT path FROM branches WHERE path {AMONG}", listed(mask.reworded)
        )
    }
    # What a small branch has just lost is indexed with all below it.
    closed = map(marks.within, {*mask.branches, *(mask.reworded - large)})
    hidden = all_of(marked(marks.TEXT), hidden_content(reader))
    return all_of(audience, but=[marked(*closed, *map(marks.at, mask.touched)), hidden])


def hidden_content(reader: Reader) -> Query:
    """All in the units whose pictures and text staff have hidden since this generation."""
    return marked(*map(marks.at, reader.mask.without_content if reader.mask else ()))
