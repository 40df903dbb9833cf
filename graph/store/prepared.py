"""What `prepare` keeps of one package: one SQLite file, and a folder for pyramids and copies.

Nothing here knows who may see what; `graph/reading/prepared.py` decides that.
"""

import shutil
import sqlite3
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import msgspec
from msgspec import Struct

from ...mappings.model.cues import Passage
from ...mappings.model.pages import PageText, Word
from ...sources.errors import Message
from .database import AMONG, compress, decompress, insert_row, is_damage, listed, transaction
from .packing import pack, unpacker
from .recordings import Recording, Track

PREPARED_FOLDER = "prepared"

#: Part of each file's name, so that a new layout is simply prepared afresh.
_LAYOUT = 1
_TABLES = """
    CREATE TABLE IF NOT EXISTS file (uuid TEXT PRIMARY KEY, body BLOB NOT NULL);
    CREATE TABLE IF NOT EXISTS thumbnail (file TEXT PRIMARY KEY, jpeg BLOB NOT NULL);
    CREATE TABLE IF NOT EXISTS recording (file TEXT PRIMARY KEY);
    CREATE TABLE IF NOT EXISTS track (
        file TEXT, uuid TEXT, checksum TEXT, passages BLOB NOT NULL, PRIMARY KEY (file, uuid)
    );
    CREATE TABLE IF NOT EXISTS page (
        file TEXT, number INTEGER, text BLOB NOT NULL, words BLOB NOT NULL,
        PRIMARY KEY (file, number)
    );"""
_TEXTS = """
    SELECT text FROM file CROSS JOIN page ON page.file = uuid
    WHERE uuid = ? AND number > ? AND body = ? ORDER BY number LIMIT 100"""
_BUSY_SECONDS = 30


class PreparedFile(Struct, frozen=True, omit_defaults=True):
    """What `prepare` found out about one original's pictures and text."""

    uuid: str
    #: Of the bytes that it was made from.
    checksum: str
    #: Each page's width and height in pixels, upright. Empty if it has no picture.
    sizes: tuple[tuple[int, int], ...] = ()
    has_thumbnail: bool = False
    #: By its bytes, whatever its name says.
    is_pdf: bool = False
    #: The UUID and checksum of each other file of the package that gave the picture.
    picture_files: tuple[tuple[str, str], ...] = ()
    #: How many pages its text has, blank ones included; 0 without text.
    text_pages: int = 0
    #: `archivematica`, `alto`, `hocr`, `page`, `pdf`, `plain`, `docx`, `odt`, `tesseract`, or
    #: `pdf+tesseract` where only some pages had a text layer; `doc`, `rtf`, `html`, `sheets`,
    #: `slides`, `eml` or `mbox`.
    text_source: str = ""
    #: Like `picture_files`.
    text_files: tuple[tuple[str, str], ...] = ()
    #: The languages in which Tesseract was asked to read it.
    ocr_languages: str = ""
    #: Whether it has pages without text that Tesseract has not seen.
    awaits_ocr: bool = False
    #: Why it has no picture, or no text, though it should.
    picture_problem: Message = Message()
    text_problem: Message = Message()
    recording: Recording | None = None
    #: Its captions, which are then its text. Each may be closed by itself, so they lie apart.
    tracks: tuple[Track, ...] = ()
    recording_problem: Message = Message()
    #: Whether that problem was ffmpeg's absence, and not the file's doing.
    awaits_ffmpeg: bool = False
    #: Changes whenever the original, or any file that might hold its text, does.
    inputs: str = ""
    #: The `METHOD` by which it was made.
    method: int = 1


class Material(Struct, frozen=True):
    """All that is kept of one original, but for its pyramids."""

    file: PreparedFile
    thumbnail: bytes = b""
    pages: Collection[PageText] = ()
    #: By the UUID of each track.
    captions: dict[str, list[Passage]] = {}


_decode_file = unpacker(PreparedFile).decode
_decode_passages = msgspec.msgpack.Decoder(list[Passage]).decode
_decode_words = msgspec.msgpack.Decoder(tuple[Word, ...]).decode


class PreparedPackage:
    """A package's prepared data. Holds nothing open; if lost or damaged, reads as unprepared."""

    def __init__(self, catalogue: Path, uuid: str) -> None:
        self.uuid = uuid
        self.pyramids = catalogue / PREPARED_FOLDER / uuid[:2] / uuid
        self.path = self.pyramids.with_name(f"{uuid}.{_LAYOUT}.sqlite")

    def files(self) -> dict[str, PreparedFile]:
        return {
            uuid: _decode_file(body) for uuid, body in self._rows("SELECT uuid, body FROM file")
        }

    def file(self, uuid: str) -> PreparedFile | None:
        rows = self._rows("SELECT body FROM file WHERE uuid = ?", uuid)
        return _decode_file(rows[0][0]) if rows else None

    def thumbnail(self, uuid: str) -> bytes | None:
        rows = self._rows("SELECT jpeg FROM thumbnail WHERE file = ?", uuid)
        return rows[0][0] if rows else None

    def texts(self, uuid: str) -> Iterator[str]:
        """Each page's `searched` text, a few at a time. It ends early if the file is made anew."""
        done = 0
        for (body,) in self._rows("SELECT body FROM file WHERE uuid = ?", uuid):
            while rows := self._rows(_TEXTS, uuid, done, body):
                yield from (decompress(text).decode() for (text,) in rows)
                done += len(rows)

    def page(self, uuid: str, number: int) -> PageText:
        query = "SELECT text, words FROM page WHERE file = ? AND number = ?"
        for text, words in self._rows(query, uuid, number):
            return PageText.of_searched(decompress(text).decode(), _decode_words(decompress(words)))
        return PageText()

    def pyramid(self, uuid: str, checksum: str, number: int) -> Path:
        """Where the pyramid of a page is kept, if it is."""
        version = "".join(filter(str.isalnum, checksum))[:32]
        return self.pyramids / f"{uuid}-{version}-{number}.tif"

    def passages(self, uuid: str, tracks: Iterable[Track]) -> list[Passage]:
        """Those of each of these tracks of a recording in turn; none if any has changed since."""
        query = "SELECT passages FROM track WHERE file = ? AND uuid = ? AND checksum = ?"
        found = [self._rows(query, uuid, track.uuid, track.checksum) for track in tracks]
        bodies = (body for ((body,),) in found) if all(found) else ()
        return [each for body in bodies for each in _decode_passages(decompress(body))]

    def has_recordings(self) -> bool:
        return bool(self._rows("SELECT 1 FROM recording LIMIT 1"))

    def kept(self, name: str) -> Path:
        """Where an access copy or a poster lies."""
        return self.pyramids / name

    def has_kept(self, recording: Recording) -> bool:
        return all(self.kept(name).is_file() for name in recording.kept)

    def drop_replaced(self) -> None:
        """Deletes the access copies and posters that newer ones have replaced."""
        self.keep_only({uuid: each.checksum for uuid, each in self.files().items()})

    def put(self, materials: Iterable[Material]) -> None:
        with self._writing() as db:
            for each in materials:
                uuid = each.file.uuid
                _delete(db, [uuid])
                insert_row(db, "file", uuid=uuid, body=pack(each.file))
                _put_recording(db, each)
                if each.thumbnail:
                    insert_row(db, "thumbnail", file=uuid, jpeg=each.thumbnail)
                db.executemany(
                    "INSERT INTO page (file, number, text, words) VALUES (?, ?, ?, ?)",
                    ((uuid, number, *_packed(page)) for number, page in enumerate(each.pages, 1)),
                )

    def keep_only(self, checksums: dict[str, str]) -> None:
        """Drops whatever was not made from these files, given by UUID, as they are now."""
        files = self.files()
        stale = [uuid for uuid, each in files.items() if checksums.get(uuid) != each.checksum]
        if stale:
            with self._writing() as db:
                _delete(db, stale)
        wanted = {
            self.pyramid(uuid, each.checksum, number)
            for uuid, each in files.items()
            if checksums.get(uuid) == each.checksum
            for number in range(1, len(each.sizes) + 1)
        }
        recordings = (e.recording for uuid, e in files.items() if checksums.get(uuid) == e.checksum)
        wanted.update(self.kept(name) for each in recordings if each for name in each.kept)
        for path in set(self.pyramids.glob("*")) - wanted:
            path.unlink()

    def stamp(self) -> str:
        """A fingerprint that changes whenever the package's prepared data does."""
        found = (path.stat() for path in (self.path, self.pyramids) if path.exists())
        return " ".join(f"{status.st_size}@{status.st_mtime_ns}" for status in found)

    def is_damaged(self) -> bool:
        try:
            with closing(self._connect("rw")) as db:
                return db.execute("PRAGMA quick_check").fetchall() != [("ok",)]
        except sqlite3.DatabaseError as error:
            return is_damage(error)

    def remove(self) -> None:
        for path in self.path.parent.glob(f"{self.uuid}.*"):
            path.unlink(missing_ok=True)
        shutil.rmtree(self.pyramids, ignore_errors=True)

    def _rows(self, query: str, *parameters: object) -> list[tuple]:
        # Not read-only, so that a reader can roll back what a killed writer left.
        with suppress(sqlite3.DatabaseError), closing(self._connect("rw")) as db:
            return db.execute(query, parameters).fetchall()
        return []

    def _connect(self, mode: str) -> sqlite3.Connection:
        address = f"{self.path.as_uri()}?mode={mode}"
        return sqlite3.connect(address, _BUSY_SECONDS, isolation_level=None, uri=True)

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with closing(self._connect("rwc")) as db, transaction(db):
            for statement in _TABLES.split(";"):
                db.execute(statement)
            yield db


def stored_packages(catalogue: Path) -> set[str]:
    """The UUIDs of the packages of which anything is kept."""
    return {path.name.partition(".")[0] for path in (catalogue / PREPARED_FOLDER).glob("??/*")}


def _packed(page: PageText) -> tuple[bytes, bytes]:
    return compress(page.searched.encode()), compress(msgspec.msgpack.encode(page.words))


def _put_recording(db: sqlite3.Connection, material: Material) -> None:
    file = material.file
    if file.recording:
        insert_row(db, "recording", file=file.uuid)
    for track in file.tracks:
        body = compress(msgspec.msgpack.encode(material.captions[track.uuid]))
        key = {"file": file.uuid, "uuid": track.uuid, "checksum": track.checksum}
        insert_row(db, "track", passages=body, **key)


def _delete(db: sqlite3.Connection, uuids: list[str]) -> None:
    db.execute(f"DELETE FROM file WHERE uuid {AMONG}", (listed(uuids),))
    for table in ("thumbnail", "page", "recording", "track"):
        db.execute(f"DELETE FROM {table} WHERE file {AMONG}", (listed(uuids),))
