"""Answers a search: a page of its hits in order, with its total and its facets."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from msgspec.structs import replace
from tantivy import Query

from ...sources.errors import BadInput
from ..reading import tree
from ..reading.reader import Reader
from ..results.things import Option, Search, SearchResults
from ..store.database import AMONG, listed
from ..store.search_index import FIRST_TEXT
from .asking import Asker
from .facets import Facets, facets, whole_facet
from .hits import hits_of
from .loosening import as_meant, looser
from .selection import FACETS, FIELDS, SORTS, Selection
from .spelling import corrected

_THINGS = f"""
    SELECT documents.id, iif(file = '', 'unit', 'file'), iif(file = '', path, file)
    FROM documents CROSS JOIN units ON units.id = unit WHERE documents.id {AMONG}
    UNION ALL SELECT id + {FIRST_TEXT}, 'file', uuid FROM text_files WHERE id {AMONG}"""
_ALWAYS_RANKED = 100


class Scored(NamedTuple):
    #: `unit` or `file`.
    kind: str
    #: A path or a UUID.
    identifier: str
    #: 1 for the best match, 1/2 for the next, and so on.
    score: float


def search(
    reader: Reader, wanted: Search, offset: int, limit: int, count_up_to: int
) -> SearchResults:
    """With a `count_up_to` of 0, no facets are counted either."""
    typed, wanted = wanted.words, _settled(reader, wanted)
    selection, unsorted = Selection(reader, wanted), replace(wanted, sort="")
    asker = selection.asker
    total = reader.remembered_small(("count", unsorted), lambda: asker.count(selection.whole))
    limit = min(limit, total - offset)
    # Only this thread may read the index, as making the tiers does.
    tiers = list(selection.tiers()) if limit > 0 else []
    counted = Facets({kind: [] for kind in FACETS}, [], [])
    with ThreadPoolExecutor(1) as beside:
        numbers = beside.submit(
            reader.remembered_small if limit <= _ALWAYS_RANKED else reader.remembered,
            ("page", wanted, offset, limit),
            lambda: _in_order(asker, tiers, offset, limit),
        )
        if total and count_up_to:
            key = ("facets", unsorted, reader.language)
            counted = reader.remembered_small(key, lambda: facets(reader, selection.whole))
    return SearchResults(
        total=min(total, count_up_to),
        results=hits_of(reader, numbers.result(), selection, wanted.words),
        facets=counted.options,
        cut_facets=counted.cut,
        has_more=total > count_up_to,
        years=counted.years,
        suggestion="" if total else _suggestion(reader, replace(wanted, words=typed)),
    )


def facet_values(reader: Reader, wanted: Search, kind: str) -> list[Option]:
    """All the values of one of a search's facets, the commonest first."""
    wanted = _settled(reader, wanted)
    key = ("whole facet", wanted, kind, reader.language)
    return reader.remembered(
        key, lambda: whole_facet(reader, Selection(reader, wanted).whole, kind)
    )


def scored_matches(reader: Reader, words: str, limit: int, *, ranked: bool = True) -> list[Scored]:
    """The units and files that a search for the words lists first, each once.

    Unless `ranked`, only the best few are in order. Ranking thousands takes most of the time.
    """
    selection = Selection(reader, Search(words=as_meant(words)))
    asker, tiers = selection.asker, list(selection.tiers())
    numbers = _in_order(asker, tiers, 0, limit if ranked else min(limit, _ALWAYS_RANKED))
    things = dict.fromkeys(_things(reader, numbers))
    if len(numbers) == _ALWAYS_RANKED < limit and not ranked:
        numbers = []
        for query, order in tiers:
            if room := limit - len(numbers):
                numbers += asker.first_unsorted(query, order, room)
        things |= dict.fromkeys(sorted(_things(reader, numbers)))
    # A file is a hit twice if both its description and its text match.
    while len(numbers) >= limit > len(things):
        if not (more := _in_order(asker, tiers, len(numbers), limit - len(things))):
            break
        numbers += more
        things |= dict.fromkeys(_things(reader, more))
    return [Scored(*thing, 1 / place) for place, thing in enumerate(things, 1)]


def _things(reader: Reader, numbers: list[int]) -> list[tuple[str, str]]:
    texts = listed(number - FIRST_TEXT for number in numbers if number >= FIRST_TEXT)
    rows = {row[0]: row[1:] for row in reader.rows(_THINGS, listed(numbers), texts)}
    return [rows[number] for number in numbers if number in rows]


def other_searches(reader: Reader, wanted: Search) -> list[str]:
    """For a search that found nothing: words that ask for less, and find something."""
    return [each for each in looser(wanted.words) if finds(reader, replace(wanted, words=each))]


def finds(reader: Reader, wanted: Search) -> bool:
    selection = Selection(reader, _settled(reader, wanted))
    return bool(selection.asker.count(selection.whole))


def _settled(reader: Reader, wanted: Search) -> Search:
    """The search with only the words that count, and with its unit as a path."""
    if wanted.sort not in SORTS:
        raise BadInput("cannot sort by {0}; the orders are {1}", wanted.sort, ", ".join(SORTS))
    if wanted.field not in FIELDS:
        fields = ", ".join(filter(None, FIELDS))
        raise BadInput("cannot search in {0}; the fields are {1}", wanted.field, fields)
    unit = wanted.unit and tree.summary(reader, wanted.unit).unit
    return replace(wanted, words=as_meant(wanted.words), unit=unit)


def _in_order(
    asker: Asker, tiers: Iterable[tuple[Query, str]], offset: int, limit: int
) -> list[int]:
    numbers: list[int] = []
    for query, order in tiers if limit > 0 else ():
        count, found = asker.first(query, order, offset, limit - len(numbers))
        numbers, offset = numbers + found, max(0, offset - count)
        if len(numbers) == limit:
            break
    return numbers


def _suggestion(reader: Reader, wanted: Search) -> str:
    words = corrected(reader, wanted.words)
    return words if words and finds(reader, replace(wanted, words=words)) else ""
