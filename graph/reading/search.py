"""Full-text search over units and files, ranked, with snippets and facets."""

from typing import Any

from ...mappings.words import fts_query, snippet
from ..derive.documents import FILE_LEVEL
from ..results import Hit, Option, Search, SearchResults
from ..storage import listed
from . import tree
from .reader import Reader

#: Facets are counted over this many of the best hits.
FACET_SAMPLE = 2000
FACETS = ("fonds", "level", "decade", "creator", "subject", "place", "format")

_OPTIONS_A_FACET = 12
_TITLE_WEIGHT = 5.0
_HAS_FACET = "EXISTS (SELECT 1 FROM facet WHERE document = documents.id AND kind = ? AND value = ?)"
_AMONG = "IN (SELECT value FROM json_each(?))"


def search(reader: Reader, wanted: Search, offset: int, limit: int) -> SearchResults:
    total, best, facets = reader.remembered(
        ("search", wanted, reader.language), lambda: _overview(reader, wanted)
    )
    is_known = offset + limit <= len(best) or total == len(best)
    ids = (
        best[offset : offset + limit]
        if is_known
        else _ranked(reader, wanted, limit, min(offset, total))
    )
    return SearchResults(total, _hits(reader, ids, wanted.words), facets, len(best))


def _overview(reader: Reader, wanted: Search) -> tuple[int, list[int], dict[str, list[Option]]]:
    best = _ranked(reader, wanted, FACET_SAMPLE, 0)
    total = len(best)
    if total == FACET_SAMPLE:
        selection, parameters = _selection(wanted)
        ((total,),) = reader.rows(f"SELECT count(*) {selection}", *parameters)
    return total, best, _facets(reader, best)


def _ranked(reader: Reader, wanted: Search, limit: int, offset: int) -> list[int]:
    selection, parameters = _selection(wanted)
    rank = f"bm25(word, {_TITLE_WEIGHT}, 1.0), " if fts_query(wanted.words) else ""
    query = f"SELECT documents.id {selection} ORDER BY {rank}documents.title, file LIMIT ? OFFSET ?"
    return [row[0] for row in reader.rows(query, *parameters, limit, offset)]


def _selection(wanted: Search) -> tuple[str, list[object]]:
    chosen = [(kind, value) for kind in FACETS if (value := getattr(wanted, kind, ""))]
    conditions: list[tuple[str, tuple[object, ...]]] = [(_HAS_FACET, pair) for pair in chosen]
    tables = "documents"
    if expression := fts_query(wanted.words):
        tables = "word CROSS JOIN documents ON documents.id = word.rowid"
        conditions.append(("word MATCH ?", (expression,)))
    elif chosen:
        condition = "documents.id IN (SELECT document FROM facet WHERE kind = ? AND value = ?)"
        conditions[-1] = (condition, chosen[-1])
    if wanted.from_year is not None:
        conditions.append(("max(last, first) >= ?", (f"{min(wanted.from_year, 9999):04d}",)))
    if wanted.to_year is not None:
        first = "coalesce(nullif(first, ''), nullif(last, ''))"
        conditions.append((f"{first} <= ?", (f"{min(wanted.to_year, 9999):04d}-12-31",)))
    is_wordless = wanted.words.strip() and not expression
    where = "0" if is_wordless or not conditions else " AND ".join(each[0] for each in conditions)
    parameters = [] if where == "0" else [value for _, values in conditions for value in values]
    return f"FROM {tables} WHERE {where}", parameters


def _facets(reader: Reader, ids: list[int]) -> dict[str, list[Option]]:
    facets: dict[str, list[Option]] = {kind: [] for kind in FACETS}
    query = (
        f"SELECT kind, value, max(label), count(*) FROM facet WHERE document {_AMONG}"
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
        f" WHERE documents.id {_AMONG}"
    )
    rows = {row[0]: row[1:] for row in reader.rows(query, listed(ids))}
    return [_hit(rows[document], words) for document in ids]


def _hit(row: Any, words: str) -> Hit:
    path, title, file, level, identifier, first, last, body, closed = row
    title_pieces = snippet(title, words, len(title) + 1) or [(title, False)]
    kind, level = ("file", FILE_LEVEL) if file else ("unit", level)
    found = (title_pieces, snippet(body, words))
    return Hit(kind, path, title, file, level, identifier, first, last, *found, bool(closed))
