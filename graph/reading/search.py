"""Full-text search over units and files, ranked, with snippets and facets."""

from typing import Any

from ...mappings.words import fts_query, snippet
from ..derive.documents import FILE_LEVEL, PUBLIC, STAFF, facet_token
from ..results import Hit, Option, Search, SearchResults
from ..storage import AMONG, listed
from . import tree
from .reader import Reader

#: Only this many matches are ranked, units before files. The others follow them unranked.
MAX_RANKED = 5000
#: Facets are counted over this many of the best hits.
FACET_SAMPLE = 1000
FACETS = ("fonds", "level", "decade", "creator", "subject", "place", "format")

_OPTIONS_A_FACET = 12
_TITLE_WEIGHT = 5.0


def search(reader: Reader, wanted: Search, offset: int, limit: int) -> SearchResults:
    key = ("search", wanted, reader.language)
    total, ranked, facets = reader.remembered(key, lambda: _overview(reader, wanted))
    ids = ranked[offset : offset + limit]
    if len(ids) < limit and offset + len(ids) < total:
        selection, parameters = _selection(reader, wanted)
        query = f"SELECT word.rowid {selection} LIMIT ? OFFSET ?"
        rest = reader.rows(query, *parameters, limit - len(ids), offset + len(ids))
        ids += [row[0] for row in rest]
    counted = min(total, FACET_SAMPLE)
    return SearchResults(total, _hits(reader, ids, wanted.words), facets, counted)


def _overview(reader: Reader, wanted: Search) -> tuple[int, list[int], dict[str, list[Option]]]:
    selection, parameters = _selection(reader, wanted)
    is_ranked = bool(fts_query(wanted.words))
    score = f"bm25(word, {_TITLE_WEIGHT}, 1, 0)" if is_ranked else "0"
    matches = f"SELECT word.rowid AS id, {score} AS score {selection} LIMIT {MAX_RANKED}"
    # Unless it is materialised, SQLite may sort all matches before it applies the limit.
    query = f"WITH matches AS MATERIALIZED ({matches}) SELECT id FROM matches ORDER BY score, id"
    ranked = [row[0] for row in reader.rows(query, *parameters)]
    total = len(ranked)
    if total == MAX_RANKED:
        ((total,),) = reader.rows(f"SELECT count(*) {selection}", *parameters)
    return total, ranked, _facets(reader, ranked[:FACET_SAMPLE])


def _selection(reader: Reader, wanted: Search) -> tuple[str, list[object]]:
    words = fts_query(wanted.words)
    tokens = [facet_token(kind, value) for kind in FACETS if (value := getattr(wanted, kind))]
    conditions: dict[str, object] = {}
    if wanted.from_year is not None:
        conditions["max(last, first) >= ?"] = f"{min(wanted.from_year, 9999):04d}"
    if wanted.to_year is not None:
        first = "coalesce(nullif(first, ''), nullif(last, ''))"
        conditions[f"{first} <= ?"] = f"{min(wanted.to_year, 9999):04d}-12-31"
    tables = "word CROSS JOIN documents ON documents.id = word.rowid" if conditions else "word"
    if words or tokens:
        conditions["word MATCH ?"] = " AND ".join([f"({words})", *tokens] if words else tokens)
    is_empty = not conditions or (wanted.words.strip() and not words)
    conditions["word.rowid & ?"] = STAFF if reader.staff else PUBLIC
    where = " AND ".join(conditions)
    return f"FROM {tables} WHERE {where}{' AND 0' if is_empty else ''}", list(conditions.values())


def _facets(reader: Reader, ids: list[int]) -> dict[str, list[Option]]:
    facets: dict[str, list[Option]] = {kind: [] for kind in FACETS}
    query = (
        f"SELECT kind, value, max(label), count(*) FROM facet WHERE document {AMONG}"
        " GROUP BY +kind, +value ORDER BY 4 DESC, value"
    )
    for kind, value, label, count in reader.rows(query, listed(ids)):
        if kind == "decade" or len(facets[kind]) < _OPTIONS_A_FACET:
            facets[kind].append(Option(value, label, count))
    facets["decade"].sort(key=lambda option: option.value)
    fonds = {each.unit: each for each in tree.summaries(reader, (o.value for o in facets["fonds"]))}
    facets["fonds"] = [
        Option(each.value, fonds[each.value].title or fonds[each.value].code, each.count)
        for each in facets["fonds"]
    ]
    return facets


def _hits(reader: Reader, ids: list[int], words: str) -> list[Hit]:
    query = (
        "SELECT documents.id, path, title, file, level, identifier, documents.first,"
        " documents.last, body, documents.closed FROM documents JOIN units ON units.id = unit"
        f" WHERE documents.id {AMONG}"
    )
    rows = {row[0]: row[1:] for row in reader.rows(query, listed(ids))}
    return [_hit(rows[document], words) for document in ids]


def _hit(row: Any, words: str) -> Hit:
    path, title, file, level, identifier, first, last, body, closed = row
    title_pieces = snippet(title, words, len(title) + 1) or [(title, False)]
    kind, level = ("file", FILE_LEVEL) if file else ("unit", level)
    found = (title_pieces, snippet(body, words))
    return Hit(kind, path, title, file, level, identifier, first, last, *found, bool(closed))
