"""What a result shows of each match: its title, a snippet, where it lies, and a picture."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from msgspec.structs import replace

from ...mappings.model.mail import MAILBOX
from ...mappings.model.pages import SOFT_HYPHEN
from ...mappings.values.file_kinds import picture_kind
from ...mappings.values.paths import lineage, tree_key
from ...mappings.values.words import clauses_of, snippet, stems
from ..reading import prepared, recordings, tree
from ..reading.reader import Reader
from ..reading.scope import WITHIN
from ..results.things import Hit, UnitSummary
from ..store.database import AMONG, listed
from ..store.search_index import BETWEEN_TEXTS, FILE_LEVEL, FIRST_TEXT
from .fields import HeldFile
from .selection import Selection, shown_kinds
from .texts import digest_of

_WIDTH = 200
#: How much of a description is looked through for the words.
_MOST_CHARACTERS = 4000
#: How many of the first files at or below a unit are looked through for a picture.
_SAMPLED_FILES = 200

_DESCRIPTIONS = f"""
    SELECT documents.id, path, title, file, level, identifier, documents.first, documents.last,
        body, documents.closed
    FROM documents CROSS JOIN units ON units.id = unit WHERE documents.id {AMONG}"""
# A file's own description comes before its unit's.
_TEXTS = f"""
    SELECT text_files.id + {FIRST_TEXT}, text_files.package, prepared, units.path,
        iif(max(file) = '', name, title), files.uuid, '', identifier, documents.first,
        documents.last, '', files.closed <> ''
    FROM text_files CROSS JOIN units ON units.path = text_files.path
        CROSS JOIN holdings ON holdings.unit = units.id AND +holdings.package = text_files.package
        CROSS JOIN files ON holding = holdings.id AND files.uuid = text_files.uuid
        CROSS JOIN documents ON documents.unit = units.id AND file IN ('', files.uuid)
    WHERE text_files.id {AMONG} GROUP BY 1"""
_COLUMNS = "files.uuid, name, format, content, package"
_FILES = f"""
    SELECT {_COLUMNS} FROM units CROSS JOIN holdings ON unit = units.id
        CROSS JOIN files ON holding = holdings.id
    WHERE path {AMONG} AND files.uuid {AMONG}"""
_FIRST_FILES = f"""
    SELECT {_COLUMNS} FROM {WITHIN.format("holdings")} CROSS JOIN files ON holding = holdings.id
    LIMIT {_SAMPLED_FILES}"""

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


def hits_of(
    reader: Reader, numbers: list[int], selection: Selection, words: str, *, bare: bool = False
) -> list[Hit]:
    """The hits with these numbers; if `bare`, without their ancestors, pictures and file names."""
    hits = {
        number: _hit(_Row(*row), words)
        for number, *row in reader.rows(_DESCRIPTIONS, listed(numbers))
    }
    pages = selection.pages([number for number in numbers if number >= FIRST_TEXT])
    rows = reader.rows(_TEXTS, listed(number - FIRST_TEXT for number in pages))
    for number, package, digest, *row in rows:
        hit, (page, count) = _hit(_Row(*row), ""), pages[number]
        store = prepared.store_of(reader, package)
        # What `prepare` has written since may come from a file that the reader must not see.
        is_same = (kept := store.file(hit.file_uuid)) and digest_of(kept) == digest
        text = store.page(hit.file_uuid, page).searched if is_same else ""
        if is_same and kept and kept.tracks:
            text, seconds = recordings.heard(reader, package, hit.file_uuid, page, words)
            hit = replace(hit, seconds=seconds)
        in_mailbox = bool(is_same and kept and kept.text_source == MAILBOX)
        found = {"page": page, "matching_pages": count, "in_mailbox": in_mailbox}
        hits[number] = replace(hit, snippet=_from_page(text, words), **found)
    in_order = [hits[number] for number in numbers if number in hits]
    return in_order if bare else _in_context(reader, in_order)


def _from_page(text: str, words: str) -> Pieces:
    """A snippet on one line. The lines' ends count until then, since they may divide a word."""
    lines = "\n".join(filter(None, (" ".join(line.split()) for line in text.splitlines())))
    pieces = snippet(lines, words, _WIDTH)
    return [
        (each.replace("\n", " ").replace(SOFT_HYPHEN, ""), is_match) for each, is_match in pieces
    ]


def _in_context(reader: Reader, hits: list[Hit]) -> list[Hit]:
    """A nameless ancestor is left out."""
    above = [lineage(hit.unit)[: None if hit.file_uuid else -1] for hit in hits]
    units = tree.summaries(reader, {path for paths in above for path in paths})
    titles = {each.unit: _name(each) for each in units}
    among = listed({hit.unit for hit in hits if hit.file_uuid}), listed(h.file_uuid for h in hits)
    files = {each.uuid: each for each in map(HeldFile._make, reader.rows(_FILES, *among))}
    return [
        replace(
            hit,
            ancestors=list(filter(None, map(titles.get, paths))),
            picture=picture,
            file_name=files[hit.file_uuid].name if hit.file_uuid in files else "",
        )
        for hit, paths, picture in zip(hits, above, _pictures(reader, hits, files), strict=True)
    ]


def _pictures(reader: Reader, hits: list[Hit], files: dict[str, HeldFile]) -> list[str]:
    """For each hit, the UUID of the file whose picture stands beside it, or "".

    It goes by the index alone, since reading a package's record for each hit would take too long.
    The route that sends the picture has the last word.
    """
    shown = set(shown_kinds(reader))

    @cache
    def has_bytes(package: str) -> bool:
        return bool(reader.records.locations(package, whole=True))

    def pictured(rows: Iterable[tuple[str, ...]]) -> Iterable[str]:
        for uuid, name, format_name, content, package in rows:
            if (picture_kind(name, format_name), content) in shown and has_bytes(package):
                yield uuid

    def first_of(path: str) -> str:
        rows = reader.index.execute(_FIRST_FILES, [listed([tree_key(path)])])
        return next(iter(pictured(rows)), "")

    own = {uuid: uuid for uuid in pictured(files.values())}
    return [own.get(hit.file_uuid, "") if hit.file_uuid else first_of(hit.unit) for hit in hits]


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
