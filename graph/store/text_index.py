"""The full-text index of all prepared pages, and the list of the packages that are prepared.

It is made from the packages' prepared files, and knows nothing of who may see what. Each file
with text has a number, and those of one package are consecutive. So a search can be given a mask
with one byte for each number, which says whether that file may be found.
"""

import secrets
import sqlite3
from collections.abc import Iterable, Sequence
from contextlib import closing
from itertools import groupby, islice
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple, Self

import msgspec

from ...mappings.values.words import stems
from .database import AMONG, compress, connect, decompress, listed, transaction
from .prepared import DAMAGED, PREPARED_FOLDER, PreparedPackage
from .search_terms import IndexedWords

#: The number in its name is that of its layout, so that a new one is simply made afresh.
_FILE = Path(PREPARED_FOLDER, "text.1.sqlite")
#: A page's id is its file's number followed by this many bits of its own.
_PAGE_BITS = 16
_TABLES = """
    CREATE TABLE IF NOT EXISTS state (id INTEGER PRIMARY KEY, revision TEXT NOT NULL);
    CREATE TABLE IF NOT EXISTS package (
        uuid TEXT PRIMARY KEY, first_file INTEGER NOT NULL, files INTEGER NOT NULL,
        digest TEXT NOT NULL, stamp TEXT NOT NULL, ocr TEXT NOT NULL, pyramids INTEGER NOT NULL,
        problems INTEGER NOT NULL
    );
    CREATE TABLE IF NOT EXISTS file (
        number INTEGER PRIMARY KEY, package TEXT NOT NULL, uuid TEXT NOT NULL,
        checksum TEXT NOT NULL, text_files TEXT NOT NULL
    );
    CREATE TABLE IF NOT EXISTS text (id INTEGER PRIMARY KEY, body BLOB NOT NULL);
    CREATE VIRTUAL TABLE IF NOT EXISTS page USING fts5 (stems, columnsize = 0)"""
_NUMBER = f"(rowid >> {_PAGE_BITS})"
_decode_pairs = msgspec.json.Decoder(tuple[tuple[str, str], ...]).decode


class Entry(NamedTuple):
    """How a package was last prepared."""

    #: Of the METS that all of its indexed text agrees with; "" if some may not.
    digest: str
    #: What its prepared files looked like when it was finished; "" if it was not.
    stamp: str
    ocr: str
    pyramids: bool
    #: How many reasons are kept for a missing picture or text.
    problems: int


class Span(NamedTuple):
    """The range of numbers that one package's files have in the text index."""

    package: str
    digest: str
    first: int
    files: int


class TextFile(NamedTuple):
    number: int
    package: str
    uuid: str
    checksum: str
    #: The UUID and checksum of each other file that gave its text.
    text_files: tuple[tuple[str, str], ...]


class Mask(NamedTuple):
    """Which files may be found: a byte of 1 for each, counting from the number `first`."""

    first: int
    allowed: bytes


class FileMatch(NamedTuple):
    number: int
    #: The first page that matches, and how many do.
    page: int
    pages: int

    @property
    def page_id(self) -> int:
        return self.number << _PAGE_BITS | self.page


class TextIndex:
    """A connection to the full-text index of pages, for one thread."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self.words = IndexedWords(db, "page")

    @staticmethod
    def exists(catalogue: Path) -> bool:
        return (catalogue / _FILE).is_file()

    @classmethod
    def for_reading(cls, catalogue: Path) -> Self:
        """Opens the index in a read transaction, so it sees one state until it is closed."""
        address = f"{(catalogue / _FILE).as_uri()}?mode=rw"
        db = sqlite3.connect(address, isolation_level=None, uri=True)
        db.execute("BEGIN")
        return cls(db)

    @classmethod
    def for_writing(cls, catalogue: Path) -> Self:
        """Opens the index, creating it if it is absent or damaged."""
        path = catalogue / _FILE
        # It holds the words of closed documents.
        path.parent.mkdir(mode=0o770, exist_ok=True)
        try:
            return cls(_with_tables(path))
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode not in DAMAGED:
                raise
        for each in path.parent.glob(f"{path.name}*"):
            each.unlink()
        return cls(_with_tables(path))

    def close(self) -> None:
        self._db.close()

    def revision(self) -> str:
        """A token that changes with every write to the index."""
        row = self._db.execute("SELECT revision FROM state").fetchone()
        return row[0] if row else ""

    def entries(self) -> dict[str, Entry]:
        rows = self._db.execute(f"SELECT uuid, {', '.join(Entry._fields)} FROM package")
        return {uuid: Entry(*entry) for uuid, *entry in rows}

    def put(self, store: PreparedPackage, entry: Entry, order: Sequence[str]) -> None:
        """Replaces a package's pages. `order` is that of its files' UUIDs in results that tie."""
        prepared = store.files()
        files = [prepared[uuid] for uuid in order if uuid in prepared and prepared[uuid].text_pages]
        with transaction(self._db):
            self._delete(store.uuid)
            (first,) = self._db.execute("SELECT coalesce(max(number), 0) + 1 FROM file").fetchone()
            self._db.execute(
                f"INSERT INTO package (uuid, first_file, files, {', '.join(Entry._fields)})"
                " VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                (store.uuid, first, len(files), *entry),
            )
            self._db.executemany(
                f"INSERT INTO file ({', '.join(TextFile._fields)}) VALUES (?, ?, ?, ?, ?)",
                (
                    (number, store.uuid, file.uuid, file.checksum, listed(file.text_files))
                    for number, file in enumerate(files, first)
                ),
            )
            for number, texts in enumerate(store.texts_of([f.uuid for f in files]), first):
                for page, text in enumerate(texts, 1):
                    if text:
                        self._add_page(number << _PAGE_BITS | page, text)

    def remove(self, package: str) -> None:
        with transaction(self._db):
            self._delete(package)

    def spans(self, packages: Iterable[str] | None = None) -> list[Span]:
        """The span of each package that has text, among these packages or among all."""
        query = "SELECT uuid, digest, first_file, files FROM package WHERE files > 0"
        if packages is None:
            return [Span(*row) for row in self._db.execute(query)]
        rows = self._db.execute(f"{query} AND uuid {AMONG}", (listed(packages),))
        return [Span(*row) for row in rows]

    def files(self, numbers: Iterable[int]) -> list[TextFile]:
        query = f"SELECT {', '.join(TextFile._fields)} FROM file WHERE number {AMONG} ORDER BY 1"
        rows = self._db.execute(query, (listed(numbers),))
        return [TextFile._make((*row, _decode_pairs(others))) for *row, others in rows]

    def packages_matching(self, expression: str, most_pages: int) -> set[str] | None:
        """The packages with a matching page, closed or not. None if over `most_pages` match."""
        query = f"SELECT {_NUMBER} FROM page WHERE page MATCH ? LIMIT ?"
        numbers = [number for (number,) in self._db.execute(query, (expression, most_pages + 1))]
        if len(numbers) > most_pages:
            return None
        query = f"SELECT DISTINCT package FROM file WHERE number {AMONG}"
        return {package for (package,) in self._db.execute(query, (listed(numbers),))}

    def count(self, expression: str, mask: Mask, at_most: int) -> int:
        """How many files match."""
        matches, parameters = _matches(expression, mask)
        query = f"SELECT count(*) FROM (SELECT DISTINCT {_NUMBER} {matches} LIMIT :most)"
        if at_most >= len(mask.allowed):
            # Nearly twice as quick, but it cannot stop early.
            query = f"SELECT count(DISTINCT {_NUMBER}) {matches}"
        return self._db.execute(query, parameters | {"most": at_most}).fetchone()[0]

    def matches(self, expression: str, mask: Mask, offset: int, limit: int) -> list[FileMatch]:
        """The files that match, in the order of their numbers."""
        if offset:
            matches, parameters = _matches(expression, mask)
            query = f"SELECT DISTINCT {_NUMBER} {matches} ORDER BY rowid LIMIT 1 OFFSET :offset"
            start = self._db.execute(query, parameters | {"offset": offset}).fetchone()
            if not start:
                return []
            mask = Mask(start[0], mask.allowed[start[0] - mask.first :])
        matches, parameters = _matches(expression, mask)
        with closing(
            self._db.execute(f"SELECT rowid {matches} ORDER BY rowid", parameters)
        ) as rows:
            pages = (divmod(page, 1 << _PAGE_BITS) for (page,) in rows)
            files = ((file, [p for _, p in each]) for file, each in groupby(pages, itemgetter(0)))
            return [FileMatch(file, min(each), len(each)) for file, each in islice(files, limit)]

    def stems(self, matches: Sequence[FileMatch]) -> list[str]:
        """The stems of each match's first page, with a space on both sides of every one."""
        ids = [match.page_id for match in matches]
        query = f"SELECT rowid, stems FROM page WHERE rowid {AMONG}"
        found = dict(self._db.execute(query, (listed(ids),)))
        return [found[each] for each in ids]

    def text(self, match: FileMatch) -> str:
        """A match's first page on one line, kept here so that a search opens no other file."""
        (body,) = self._db.execute(
            "SELECT body FROM text WHERE id = ?", (match.page_id,)
        ).fetchone()
        return decompress(body).decode()

    def _add_page(self, page_id: int, text: str) -> None:
        query = "INSERT INTO page (rowid, stems) VALUES (?, ?)"
        self._db.execute(query, (page_id, f" {' '.join(stems(text))} "))
        query = "INSERT INTO text (id, body) VALUES (?, ?)"
        self._db.execute(query, (page_id, compress(" ".join(text.split()).encode())))

    def _delete(self, package: str) -> None:
        query = "REPLACE INTO state (id, revision) VALUES (1, ?)"
        self._db.execute(query, (secrets.token_hex(8),))
        query = "DELETE FROM package WHERE uuid = ? RETURNING first_file, first_file + files"
        for first, end in self._db.execute(query, (package,)).fetchall():
            self._db.execute("DELETE FROM file WHERE number >= ? AND number < ?", (first, end))
            for table in ("page", "text"):
                query = f"DELETE FROM {table} WHERE rowid >= ? AND rowid < ?"
                self._db.execute(query, (first << _PAGE_BITS, end << _PAGE_BITS))


def _matches(expression: str, mask: Mask) -> tuple[str, dict[str, object]]:
    """The FROM and WHERE clauses for the matching pages that a mask allows, with parameters."""
    query = "FROM page WHERE page MATCH :words AND rowid >= :start AND rowid < :end"
    if 0 in mask.allowed:
        query += f" AND substr(:allowed, {_NUMBER} - :first + 1, 1) = x'01'"
    start, end = mask.first << _PAGE_BITS, (mask.first + len(mask.allowed)) << _PAGE_BITS
    return query, {"words": expression, "start": start, "end": end, **mask._asdict()}


def _with_tables(path: Path) -> sqlite3.Connection:
    db = connect(path)
    try:
        # It can be made again, so a power cut may lose its last changes.
        db.execute("PRAGMA synchronous = NORMAL")
        with transaction(db):
            for statement in _TABLES.split(";"):
                db.execute(statement)
    except BaseException:
        db.close()
        raise
    return db
