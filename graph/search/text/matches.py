"""The files whose text has the words of a search: one hit for each, at its first such page."""

import logging
import sqlite3
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from functools import cached_property
from typing import NamedTuple, TypeVar

from ....mappings.values.words import Clause, clauses_of
from ...reading.reader import Reader
from ...results.things import Hit, Search
from ...store.database import AMONG, MOST_ROWS, listed
from ...store.search_terms import FILE_LEVEL, as_facets_of_file
from ...store.text_index import FileMatch, Mask, TextFile, TextIndex
from ..facets import Counted
from ..ranking import Candidate, ranked
from .access import mask_for
from .snippets import page_snippet

#: Fewer than among descriptions, since a page is far longer to read.
MAX_RANKED = 300
#: How many of the best matches have their facets counted, which takes a look into each package.
MAX_COUNTED = 40
#: Further words are not looked for in text, where each common one costs a pass over all pages.
MAX_WORDS = 32

Value = TypeVar("Value")
_log = logging.getLogger(__name__)


class TextResults(NamedTuple):
    total: int
    hits: list[Hit]
    #: The packed facets of each of the best matches.
    facets: list[Counted]


class _Overview(NamedTuple):
    #: The first matches, in order, and the facets of the best of them.
    best: list[FileMatch]
    facets: list[Counted]


class _Place(NamedTuple):
    """What the catalogue says of a file."""

    uuid: str
    name: str
    format: str
    closed: str
    path: str
    identifier: str
    unit: int


class _Description(NamedTuple):
    #: The file's UUID, or "" if the description is its unit's.
    file: str = ""
    title: str = ""
    first: str = ""
    last: str = ""
    facets: str = ""


def search_text(
    reader: Reader, wanted: Search, offset: int, limit: int, count_up_to: int
) -> TextResults:
    def results(index: TextIndex) -> TextResults:
        return _TextSearch(reader, index, wanted).results(offset, limit, count_up_to)

    nothing = TextResults(0, [], [])
    return with_text_index(reader, results, nothing) if clauses_of(wanted.words) else nothing


def files_with_words(reader: Reader, words: str) -> dict[str, list[str]]:
    """The UUIDs of all the files whose text matches, by package."""

    def by_package(index: TextIndex) -> dict[str, list[str]]:
        expression = _expression(index, words)
        mask = mask_for(reader, index, expression, Search())
        found = defaultdict(list)
        for file in index.files(m.number for m in index.matches(expression, mask, 0, MOST_ROWS)):
            found[file.package].append(file.uuid)
        return found

    return with_text_index(reader, by_package, {}) if clauses_of(words) else {}


def text_matches(reader: Reader, words: str, limit: int) -> list[str]:
    """The UUIDs of the first files that a search finds by their text, in its order."""

    def uuids(index: TextIndex) -> list[str]:
        matches, _ = _TextSearch(reader, index, Search(words=words)).page(0, limit)
        files = {file.number: file.uuid for file in index.files(m.number for m in matches)}
        return [files[match.number] for match in matches]

    return with_text_index(reader, uuids, []) if clauses_of(words) else []


def is_in_text(reader: Reader, wanted: Search) -> bool:
    """Whether a search finds any file by its text."""

    def has_match(index: TextIndex) -> bool:
        expression = _expression(index, wanted.words)
        return bool(index.matches(expression, mask_for(reader, index, expression, wanted), 0, 1))

    return bool(clauses_of(wanted.words)) and with_text_index(reader, has_match, False)


def text_revision(reader: Reader) -> str:
    """A token that changes whenever `prepare` changes what can be found."""
    return with_text_index(reader, TextIndex.revision, "")


def _expression(index: TextIndex, words: str) -> str:
    clauses: list[Clause] = []
    room = MAX_WORDS
    for clause in clauses_of(words):
        kept = []
        for phrase in clause:
            if stems := phrase.stems[:room]:
                kept.append(phrase._replace(stems=stems))
                room -= len(stems)
        if kept:
            clauses.append(tuple(kept))
    return " AND ".join(map(index.words.expression, clauses))


def with_text_index(reader: Reader, ask: Callable[[TextIndex], Value], otherwise: Value) -> Value:
    """Calls `ask` on the text index; if that is missing or damaged, returns `otherwise`."""
    folder = reader.generation.folder
    if not TextIndex.exists(folder):
        return otherwise
    try:
        with closing(TextIndex.for_reading(folder)) as index:
            return ask(index)
    except sqlite3.DatabaseError as error:
        _log.warning("The text of documents cannot be searched (%s); run `prepare`.", error)
        return otherwise


class _TextSearch:
    """One search of documents' text. Only the first matches are ranked; the others follow them."""

    def __init__(self, reader: Reader, index: TextIndex, wanted: Search) -> None:
        self._reader = reader
        self._index = index
        self._wanted = wanted
        self._expression = _expression(index, wanted.words)
        self._described: dict[int, tuple[_Place, _Description]] = {}

    @cached_property
    def _mask(self) -> Mask:
        return mask_for(self._reader, self._index, self._expression, self._wanted)

    def results(self, offset: int, limit: int, count_up_to: int) -> TextResults:
        matches, overview = self.page(offset, limit)
        total = len(overview.best)
        if total == MAX_RANKED and count_up_to > total:
            total = self._reader.remembered(
                ("text count", self._wanted, self._index.revision(), count_up_to),
                lambda: self._index.count(self._expression, self._mask, count_up_to),
            )
        return TextResults(total, self._hits(matches), overview.facets)

    def page(self, offset: int, limit: int) -> tuple[list[FileMatch], _Overview]:
        key = ("text search", self._wanted, self._index.revision())
        overview = self._reader.remembered(key, self._overview)
        matches = overview.best[offset : offset + limit]
        if len(overview.best) == MAX_RANKED and (wanting := limit - len(matches)):
            start = offset + len(matches)
            matches += self._index.matches(self._expression, self._mask, start, wanting)
        return matches, overview

    def _overview(self) -> _Overview:
        matches = self._index.matches(self._expression, self._mask, 0, MAX_RANKED)
        pages = zip(matches, self._index.stems(matches), strict=True)
        candidates = [Candidate("", stems, match.pages) for match, stems in pages]
        best = [matches[place] for place in ranked(candidates, self._wanted.words)]
        facets = [
            Counted(as_facets_of_file(description.facets, place.format), place.path)
            for place, description in self._describe(best[:MAX_COUNTED]).values()
        ]
        return _Overview(best, facets)

    def _hits(self, matches: list[FileMatch]) -> list[Hit]:
        described, hits = self._describe(matches), []
        for match, stems in zip(matches, self._index.stems(matches), strict=True):
            if match.number not in described:
                continue
            place, description = described[match.number]
            title = description.title if description.file else place.name
            hit = Hit(
                kind="file",
                unit=place.path,
                title=title,
                file_uuid=place.uuid,
                level=FILE_LEVEL,
                identifier=place.identifier,
                first=description.first,
                last=description.last,
                title_pieces=[(title, False)],
                snippet=page_snippet(self._index.text(match), stems, self._wanted.words),
                closed=bool(place.closed),
                page=match.page,
                matching_pages=match.pages,
            )
            hits.append(hit)
        return hits

    def _describe(self, matches: list[FileMatch]) -> dict[int, tuple[_Place, _Description]]:
        """Each match's place and description by file number, reusing those read for the facets."""
        files = self._index.files(m.number for m in matches if m.number not in self._described)
        found = _described(self._reader, files)
        self._described |= {file.number: found[file.uuid] for file in files if file.uuid in found}
        return {m.number: self._described[m.number] for m in matches if m.number in self._described}


def _described(reader: Reader, files: list[TextFile]) -> dict[str, tuple[_Place, _Description]]:
    """Each file's place and description (its own, or else its unit's), by UUID."""
    uuids = listed(file.uuid for file in files)
    query = f"""
        SELECT uuid, name, format, files.closed, path, identifier, unit
        FROM holdings CROSS JOIN units ON units.id = unit CROSS JOIN files ON holding = holdings.id
        WHERE package {AMONG} AND uuid {AMONG}"""
    rows = reader.rows(query, listed({file.package for file in files}), uuids)
    places = {place.uuid: place for place in map(_Place._make, rows)}
    query = f"""
        SELECT unit, file, documents.title, first, last, facets
        FROM documents CROSS JOIN word ON word.rowid = documents.id
        WHERE unit {AMONG} AND (file = '' OR file {AMONG})"""
    rows = reader.rows(query, listed({place.unit for place in places.values()}), uuids)
    found = {(unit, file): _Description(file, *rest) for unit, file, *rest in rows}
    return {
        uuid: (place, found.get((place.unit, uuid)) or found.get((place.unit, ""), _Description()))
        for uuid, place in places.items()
    }
