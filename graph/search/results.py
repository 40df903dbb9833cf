"""Answers a search: descriptions first and then documents' text, with facets.

Only the first matches are read, to be put in order and to have their facets counted. The others
follow as the index gives them.
"""

from functools import cache
from typing import NamedTuple

from msgspec.structs import replace

from ...sources.errors import BadInput
from ..reading import tree
from ..reading.reader import Reader
from ..results.things import Search, SearchResults
from ..store.database import AMONG, listed
from .facets import Counted, facets
from .hits import hits_of, in_context
from .loosening import as_meant, looser
from .ordering import SORTS, by_key, by_relevance, facets_of
from .selection import Selection
from .spelling import corrected
from .text.matches import is_in_text, search_text, text_matches

#: How many matches are ranked and have their facets counted; and how many are sorted otherwise.
MAX_RANKED, MAX_SORTED = 1000, 3000


class Scored(NamedTuple):
    #: `unit` or `file`.
    kind: str
    #: A path or a UUID.
    identifier: str
    #: 1 for the best match, 1/2 for the next, and so on.
    score: float


class _Overview(NamedTuple):
    """The first matches among descriptions."""

    #: Their ids, in order.
    first: list[int]
    counted: tuple[Counted, ...]
    has_more: bool


def search(
    reader: Reader, wanted: Search, offset: int, limit: int, count_up_to: int
) -> SearchResults:
    if wanted.sort not in SORTS:
        raise BadInput("cannot sort by {0}; the orders are {1}", wanted.sort, ", ".join(SORTS))
    typed, wanted = wanted.words, _settled(reader, wanted)
    selection = cache(lambda: Selection(reader, wanted))
    first, counted, has_more = reader.remembered(
        ("search", wanted), lambda: _overview(reader, selection(), wanted)
    )
    ids, total = first[offset : offset + limit], len(first)
    if has_more:
        ids += [each.document for each in selection().matches(offset + len(ids), limit - len(ids))]
        # A page that runs past the descriptions must know where they end.
        most = max(count_up_to + 1, offset + limit if len(ids) < limit else 0)
        total = reader.remembered(("count", wanted, most), lambda: selection().count(most))
    hits = hits_of(reader, ids, wanted.words)
    if len(hits) < limit or total <= count_up_to or not has_more:
        start, uncounted = max(0, offset - total), count_up_to + 1 - total
        in_text = search_text(reader, wanted, start, limit - len(hits), uncounted)
        hits, total = hits + in_text.hits, total + in_text.total
        counted = (*counted, *in_text.facets)[:MAX_RANKED]
    options, years = reader.remembered(
        ("facets", counted, reader.language), lambda: facets(reader, counted)
    )
    return SearchResults(
        total=min(total, count_up_to),
        results=in_context(reader, hits),
        facets=options,
        counted=len(counted),
        has_more=total > count_up_to,
        years=years,
        suggestion="" if total else _suggestion(reader, replace(wanted, words=typed)),
        is_partly_sorted=has_more and wanted.sort != "relevance",
    )


def scored_matches(reader: Reader, words: str, limit: int) -> list[Scored]:
    """The units and files that a search for the words lists first, each once."""
    words = as_meant(words)
    selection = Selection(reader, Search(words=words))
    found = selection.matches(0, max(limit, MAX_RANKED))
    best, _ = by_relevance(reader, found[:MAX_RANKED], words)
    ids = [*best, *(each.document for each in found[MAX_RANKED:])][:limit]
    query = (
        "SELECT documents.id, iif(file = '', 'unit', 'file'), iif(file = '', path, file)"
        f" FROM documents CROSS JOIN units ON units.id = unit WHERE documents.id {AMONG}"
    )
    rows = {document: (kind, name) for document, kind, name in reader.rows(query, listed(ids))}
    things = [rows[document] for document in ids]
    if len(things) < limit:
        things += (("file", uuid) for uuid in text_matches(reader, words, limit))
    distinct = list(dict.fromkeys(things))[:limit]
    return [Scored(*thing, 1 / place) for place, thing in enumerate(distinct, 1)]


def other_searches(reader: Reader, wanted: Search) -> list[str]:
    """For a search that found nothing: words that ask for less, and find something."""
    return [each for each in looser(wanted.words) if _finds(reader, replace(wanted, words=each))]


def _settled(reader: Reader, wanted: Search) -> Search:
    """The search with only the words that count, and with its unit as a path."""
    unit = wanted.unit and tree.summary(reader, wanted.unit).unit
    return replace(wanted, words=as_meant(wanted.words), unit=unit)


def _overview(reader: Reader, selection: Selection, wanted: Search) -> _Overview:
    most = MAX_RANKED if wanted.sort == "relevance" else MAX_SORTED
    found = selection.matches(0, most + 1)
    if wanted.sort == "relevance":
        first, counted = by_relevance(reader, found[:most], wanted.words)
    else:
        first = by_key(reader, found[:most], wanted.sort)
        counted = facets_of(reader, found[:MAX_RANKED])
    return _Overview(first, tuple(counted), len(found) > most)


def _suggestion(reader: Reader, wanted: Search) -> str:
    words = corrected(reader, wanted.words)
    return words if words and _finds(reader, replace(wanted, words=words)) else ""


def _finds(reader: Reader, wanted: Search) -> bool:
    wanted = _settled(reader, wanted)
    return bool(Selection(reader, wanted).matches(0, 1)) or is_in_text(reader, wanted)
