"""What a result shows of each match: its title, a snippet, where it lies, and a picture."""

from typing import NamedTuple

from msgspec.structs import replace

from ...mappings.values.paths import lineage
from ...mappings.values.words import clauses_of, snippet, stems
from ..reading import tree
from ..reading.reader import Reader
from ..results.things import Hit, UnitSummary
from ..store.database import AMONG, listed
from ..store.search_terms import BETWEEN_TEXTS, FILE_LEVEL
from .pictures import files_of, pictures_of

_WIDTH = 200
#: How much of a description is looked through for the words.
_MOST_CHARACTERS = 4000

Pieces = list[tuple[str, bool]]


class _Row(NamedTuple):
    path: str
    title: str
    file: str
    level: str
    identifier: str
    first: str
    last: str
    body: str
    closed: int


def hits_of(reader: Reader, documents: list[int], words: str) -> list[Hit]:
    query = (
        "SELECT documents.id, path, title, file, level, identifier, documents.first,"
        " documents.last, body, documents.closed FROM documents JOIN units ON units.id = unit"
        f" WHERE documents.id {AMONG}"
    )
    rows = {document: _Row(*row) for document, *row in reader.rows(query, listed(documents))}
    return [_hit(rows[document], words) for document in documents]


def in_context(reader: Reader, hits: list[Hit]) -> list[Hit]:
    """The hits with their ancestors, pictures and file names. A nameless ancestor is left out."""
    above = [lineage(hit.unit)[: None if hit.file_uuid else -1] for hit in hits]
    units = tree.summaries(reader, {path for paths in above for path in paths})
    titles = {each.unit: _name(each) for each in units}
    files = files_of(reader, hits)
    return [
        replace(
            hit,
            ancestors=list(filter(None, map(titles.get, paths))),
            picture=picture,
            file_name=files[hit.file_uuid].name if hit.file_uuid in files else "",
        )
        for hit, paths, picture in zip(hits, above, pictures_of(reader, hits, files), strict=True)
    ]


def _name(unit: UnitSummary) -> str:
    """An ancestor's title, date or code. Below a repository, the code's last part is enough."""
    code = unit.code if unit.identifier and unit.level != "repository" else unit.identifier
    return unit.title or unit.date or code


def _hit(row: _Row, words: str) -> Hit:
    title = snippet(row.title, words, len(row.title) + 1) or [(row.title, False)]
    return Hit(
        kind="file" if row.file else "unit",
        unit=row.path,
        title=row.title,
        file_uuid=row.file,
        level=FILE_LEVEL if row.file else row.level,
        identifier=row.identifier,
        first=row.first,
        last=row.last,
        title_pieces=title,
        snippet=_snippet(row, words, _matched(title)),
        closed=bool(row.closed),
    )


def _snippet(row: _Row, words: str, in_title: set[tuple[str, ...]]) -> Pieces:
    """The summary, after whichever other value explains best why this was found."""
    summary, *others = row.body.split(BETWEEN_TEXTS)
    prose = snippet(summary[:_MOST_CHARACTERS], words, _WIDTH) or _opening(summary)
    explained, best, room = in_title | _matched(prose), [], _MOST_CHARACTERS
    sought = len(clauses_of(words))
    for text in others:
        if room <= 0 or len(explained | _matched(best)) >= sought:
            break
        if text != row.identifier:
            pieces = snippet(text[:room], words, _WIDTH)
            if len(_matched(pieces) - explained) > len(_matched(best) - explained):
                best = pieces
            room -= len(text)
    if not (best and prose):
        return best or prose
    is_short = sum(len(text) for text, _ in best) < _WIDTH / 2
    return [*best, (" — ", False), *prose] if is_short else best


def _matched(pieces: Pieces) -> set[tuple[str, ...]]:
    return {tuple(stems(text)) for text, is_match in pieces if is_match}


def _opening(text: str) -> Pieces:
    if len(text) > _WIDTH:
        text = f"{text[:_WIDTH].rpartition(' ')[0] or text[:_WIDTH]}…"
    return [(text, False)] if text else []
