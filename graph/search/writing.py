"""Writes the units, texts and headings that a publication derived into the search index."""

import hashlib
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache

import msgspec

from ...mappings.model.cues import text_of
from ...mappings.model.headings import Mention
from ...mappings.values.paths import lineage, parent_of
from ...mappings.values.text import natural_key
from ...mappings.values.words import title_order
from ..store.database import AMONG, in_groups, insert_row, listed, take_rows
from ..store.index import AT_OR_BELOW
from ..store.ledger import PACKAGE_KEY, Ledger
from ..store.search_index import (
    FILE_LEVEL,
    FIRST_TEXT,
    HEADING_MARK,
    PUBLIC,
    STAFF,
    Entry,
    SearchWriter,
    decode_entry,
)
from . import fields, inheritance, marks
from .fields import HeldFile, Thing
from .inheritance import Heritage
from .texts import PackageText, package_text

#: What `prepare` notes in the ledger, before a package's UUID, when it has written its text.
TEXT_CHANGE = "text:"

_PACKAGES_KEPT = 16
_MOST_USES = 10_000
_FIGURES = f"""
    SELECT path, id, files, children, first, open_children, open_first
    FROM unit WHERE path {AMONG}"""
_OWN_DOCUMENTS = f"SELECT unit, id, entry FROM document WHERE unit {AMONG} AND file = ''"
_FILES_DOCUMENTS = "SELECT id, file, entry FROM document WHERE unit = ? AND file > ''"
_UNITS = f"SELECT count(*) FROM (SELECT 1 FROM unit WHERE {AT_OR_BELOW} LIMIT ?2)"
_FILES = """
    SELECT closed, uuid, name, format, content, package
    FROM holding CROSS JOIN file ON holding = holding.id WHERE unit = ?"""

#: By audience. The public has none where it sees nothing.
Heritages = dict[int, Heritage]


class _Stored(msgspec.Struct, frozen=True):
    """What the index has of a unit; nothing, if that has gone."""

    #: The ids, files and entries of the documents of the unit itself.
    documents: list[tuple[int, str, Entry]]
    id: int = 0
    files: int = 0
    children: int = 0
    first: str = ""
    open_children: int = 0
    open_first: str = ""


class _Side(msgspec.Struct, frozen=True):
    """A unit as one audience sees it."""

    heritage: Heritage
    #: The ids and entries of its documents, by file; the unit's own is under "".
    documents: dict[str, tuple[int, Entry]]
    files: dict[str, HeldFile]
    children: int
    first: str


class SearchUpdate:
    """Collects what one publication changes, and then indexes it."""

    writer: SearchWriter

    def __init__(self, index: sqlite3.Connection, sources: Ledger) -> None:
        self._db = index
        self._sources = sources
        #: The units and packages that were derived, and the packages whose text is new.
        self.units: set[str] = set()
        self.packages: set[str] = set()
        self._new_texts: set[str] = set()
        #: The derived units that were not there at the last indexing, and have nothing to replace.
        self._new_units: set[str] = set()
        #: The ids of the texts that their units no longer have, and that another unit may.
        self._left_texts: set[int] = set()
        self._text_of = lru_cache(_PACKAGES_KEPT)(lambda uuid: package_text(index, sources, uuid))
        self._is_whole = lru_cache(_PACKAGES_KEPT)(
            lambda uuid: bool(sources.locations(PACKAGE_KEY + uuid, whole=True))
        )

    def note_changes(self, subjects: Iterable[str]) -> None:
        """Takes the subjects of the ledger's changes."""
        texts = {each[len(TEXT_CHANGE) :] for each in subjects if each.startswith(TEXT_CHANGE)}
        self._new_texts |= texts
        self.packages |= texts

    def note_unit(self, path: str, *, is_new: bool) -> None:
        """Notes a derived unit. Only its first derivation tells whether it is new to search."""
        if is_new and path not in self.units:
            self._new_units.add(path)
        self.units.add(path)

    def put_heading(self, address: str, seen: Mapping[int, Iterable[Mention]]) -> None:
        """Replaces a heading's documents. `seen` has its mentions for each audience."""
        self.writer.delete(marks.owner(HEADING_MARK + address))
        query = """
            SELECT count(*)
            FROM (SELECT 1 FROM mention WHERE heading = ? AND closed <= ? LIMIT ?)"""
        for bit, mentions in seen.items():
            if names := [name for each in mentions for name in names_of(each)]:
                (uses,) = self._db.execute(query, (address, bit == STAFF, _MOST_USES)).fetchone()
                self.writer.add(fields.for_audiences(fields.of_heading(address, names, uses), bit))

    def index_units(self, give_way: Callable[[], None]) -> None:
        """Indexes the noted units from the top, and those below whose heritage has changed."""
        query = f"SELECT path FROM holding JOIN unit ON unit.id = unit WHERE package {AMONG}"
        self.units.update(path for (path,) in self._db.execute(query, (listed(self.packages),)))
        noted = defaultdict(set)
        for path in {each for unit in self.units for each in lineage(unit)}:
            noted[parent_of(path)].add(path)
        self._text_of.cache_clear()
        self._is_whole.cache_clear()
        nothing: Heritages = {PUBLIC: Heritage("", {}), STAFF: Heritage("", {})}
        waiting = [(paths, nothing) for paths in in_groups(sorted(noted[""]))]
        while waiting:
            paths, heritages = waiting.pop()
            for path in set(paths) - self._new_units:
                self.writer.delete(marks.owner(path))
            for path, unit in self._stored(paths).items():
                give_way()
                below, has_changed = self._index(path, unit, heritages)
                children = noted.pop(path, set())
                if has_changed:
                    rows = self._db.execute("SELECT path FROM unit WHERE parent = ?", (path,))
                    children.update(child for (child,) in rows)
                if children:
                    waiting += ((some, below) for some in in_groups(sorted(children)))
        self._remove_left_texts()
        self.units, self.packages, self._new_texts = set(), set(), set()
        self._new_units = set()

    def _stored(self, paths: list[str]) -> dict[str, _Stored]:
        rows = self._db.execute(_FIGURES, (listed(paths),))
        units = {path: _Stored([], *figures) for path, *figures in rows}
        by_id = {unit.id: unit for unit in units.values()}
        for unit, number, entry in self._db.execute(_OWN_DOCUMENTS, (listed(by_id),)):
            by_id[unit].documents.append((number, "", decode_entry(entry)))
        return {path: units.get(path) or _Stored([]) for path in paths}

    def _index(self, path: str, unit: _Stored, heritages: Heritages) -> tuple[Heritages, bool]:
        """Returns what the unit hands down, and whether that has changed."""
        is_new, files, children = path in self._new_units, unit.files, unit.children
        sides = self._sides(unit, heritages)
        most = inheritance.MOST_IN_SMALL_BRANCH
        is_large = files > most or bool(
            children and self._db.execute(_UNITS, (path, most + 1)).fetchone()[0] > most
        )
        stated, below, whole = {}, {}, set()
        for bit, side in sides.items() if children or files else ():
            stated[bit] = side.documents[""][1].handed_down
            below[bit] = Heritage(path, {}) if is_large else heritages[bit].below(stated[bit])
            whole.update(filter(self._is_whole, {each.package for each in side.files.values()}))
        is_alike = PUBLIC in sides and sides[PUBLIC] == sides[STAFF]
        for bit, side in ({PUBLIC | STAFF: sides[STAFF]} if is_alike else sides).items():
            for uuid, (number, entry) in side.documents.items():
                if file := side.files.get(uuid):
                    heritage = below[bit & STAFF or PUBLIC]
                    thing = Thing(path, number, entry, heritage, [file], whole, _key_of(file))
                else:
                    own, figures = [*side.files.values()], (side.children, side.first)
                    thing = Thing(path, number, entry, side.heritage, own, whole, "", *figures)
                self.writer.add(fields.for_audiences(fields.of_description(thing), bit))
        if files or not is_new:
            self._index_texts(path, sides, below, whole)
        before = [] if is_new else take_rows(self._db, "heritage", "branch WHERE path = ?", path)
        if not (children or is_large):
            return below, False
        digest = _digest(below)
        staff, public = (stated.get(bit) if is_large else None for bit in (STAFF, PUBLIC))
        packed = [
            each if each is None else msgspec.msgpack.encode(each) for each in (staff, public)
        ]
        self._db.execute("INSERT INTO branch VALUES (?, ?, ?, ?)", (path, digest, *packed))
        return below, bool(children) and before != [(digest,)]

    def _sides(self, unit: _Stored, heritages: Heritages) -> dict[int, _Side]:
        documents, files = unit.documents, []
        if unit.files:
            rows = self._db.execute(_FILES_DOCUMENTS, (unit.id,))
            documents = documents + [(n, uuid, decode_entry(entry)) for n, uuid, entry in rows]
            rows = self._db.execute(_FILES, (unit.id,))
            files = [(closed, HeldFile(*rest)) for closed, *rest in rows]
        sides = {}
        for bit, children, first in (
            (STAFF, unit.children, unit.first),
            (PUBLIC, unit.open_children, unit.open_first),
        ):
            own = {uuid: (number, entry) for number, uuid, entry in documents if number & bit}
            seen = {file.uuid: file for closed, file in files if bit == STAFF or not closed}
            if "" in own and bit in heritages:
                sides[bit] = _Side(heritages[bit], own, seen, children, first)
        return sides

    def _index_texts(
        self, path: str, sides: dict[int, _Side], below: Heritages, whole: set[str]
    ) -> None:
        """Indexes again only those whose text, description, heritage or audience has changed."""
        query = "SELECT uuid, id, digest FROM text_file WHERE path = ?"
        before = {
            uuid: (number, digest) for uuid, number, digest in self._db.execute(query, (path,))
        }
        files = sides[STAFF].files.values() if sides else ()
        for file in sorted(files, key=lambda each: each.package):
            text: PackageText | None = self._text_of(file.package)
            if not (text and (readers := text.audiences.get(file.uuid))):
                continue
            versions = {
                bit: _text_of_file(path, side, file, below[bit], whole & {file.package})
                for bit, side in sides.items()
                if bit & readers and file.uuid in side.files
            }
            prepared = text.digests[file.uuid]
            tracks = text.tracks.get(file.uuid, {})
            digest = _digest((versions, prepared, tracks))
            if before.get(file.uuid, (0, b""))[1] == digest and file.package not in self._new_texts:
                del before[file.uuid]
                continue
            kept = None if tracks else self._kept_number(file, prepared)
            row = {"path": path, "package": file.package, "uuid": file.uuid, "prepared": prepared}
            number = FIRST_TEXT + insert_row(self._db, "text_file", id=kept, digest=digest, **row)
            if kept:
                before.pop(file.uuid, None)
            if versions.get(PUBLIC) == versions[STAFF] and tracks.get(PUBLIC) == tracks.get(STAFF):
                versions = {PUBLIC | STAFF: versions[STAFF]}
            for bits, thing in versions.items():
                pages = text.pages(file.uuid)
                if tracks:
                    pages = map(text_of, text.passages(file.uuid, tracks[bits & STAFF or PUBLIC]))
                with_late = bool(tracks or (bits & STAFF and not kept))
                thing = thing._replace(number=number)
                for section in fields.of_text(thing, pages, with_late=with_late):
                    # A late section is only ever reached through its text's first.
                    is_shared = not tracks and marks.LATE in section["marks"]
                    audiences = PUBLIC | STAFF if is_shared else bits
                    self.writer.add(fields.for_audiences(section, audiences))
        self._left_texts.update(number for number, _ in before.values())

    def _kept_number(self, file: HeldFile, prepared: bytes) -> int | None:
        """Removes all but the late sections of a text that is indexed already, and gives its id."""
        if file.package in self._new_texts:
            return None
        rows = "text_file WHERE package = ? AND uuid = ? AND prepared = ?"
        for (number,) in take_rows(self._db, "id", rows, file.package, file.uuid, prepared):
            self._left_texts.discard(number)
            self.writer.delete(marks.owner(FIRST_TEXT + number))
            return number
        return None

    def _remove_left_texts(self) -> None:
        while self._left_texts:
            number = self._left_texts.pop()
            self._db.execute("DELETE FROM text_file WHERE id = ?", (number,))
            self.writer.delete(marks.owner(FIRST_TEXT + number))
            self.writer.delete(marks.late_of(FIRST_TEXT + number))


def names_of(mention: Mention) -> list[str]:
    """A mention's own name, and the other names and translations that it gives."""
    return [mention.label, *(name for name, _ in mention.names)]


def _text_of_file(
    path: str, side: _Side, file: HeldFile, heritage: Heritage, whole: set[str]
) -> Thing:
    """A text has the facets and dates of its file's description, or else of its unit's."""
    _, entry = side.documents.get(file.uuid) or side.documents[""]
    if file.uuid not in side.documents:
        facets = entry.facets | {"level": [FILE_LEVEL]}
        entry = Entry([], [], [], facets, entry.first, entry.last, {}, title_order(file.name))
    return Thing(path, 0, entry, heritage, [file], whole, _key_of(file))


def _key_of(file: HeldFile) -> str:
    """Puts a unit's files after it and before its children, in the order of their names."""
    return f"\x01{natural_key(file.name)}\x01{file.uuid[:13]}"


def _digest(value: object) -> bytes:
    return hashlib.blake2s(msgspec.msgpack.encode(value), digest_size=12).digest()
