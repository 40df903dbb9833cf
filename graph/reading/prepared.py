"""The thumbnails, page sizes and text that `prepare` kept, as one audience may have them.

Material that was made from other bytes than the catalogue now records does not exist here. The
public has a file's text only where staff show it. Who may have a picture also depends on
settings, so that is for the caller to decide. Pages count from 1.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from ...mappings.model.cues import Passage, text_of
from ...mappings.model.pages import SOFT_HYPHEN, PageText, Word
from ...mappings.model.records import FileRecord, PackageRecord
from ...mappings.values.born_digital_kinds import is_born_digital
from ...mappings.values.words import snippet
from ...sources.errors import Message, NotFound
from ..access.content import HIDDEN, SHOWN, WAITING
from ..access.earlier_show import READ_THEN
from ..store.prepared import PreparedFile, PreparedPackage
from ..store.recordings import Track
from . import packages
from .reader import Reader

CONTENT_COLUMNS = "uuid, content, is_shown_earlier"
_CONTENT = f"""
    SELECT {CONTENT_COLUMNS} FROM holdings CROSS JOIN files ON holding = holdings.id
    WHERE package = ?"""
_READ_WHOLE = ("pdf", "docx", "odt")
_TRANSCRIPTIONS = ("alto", "hocr", "page")


class Occurrence(NamedTuple):
    """One place on a page where a word or phrase of a query is written."""

    #: Its span in the page's text.
    start: int
    end: int
    #: The boxes of its words; none if the text has no positions.
    boxes: list[Word]


class Prepared:
    """The thumbnail, pyramids and text of one original. Get one from `of_file` or `of_package`."""

    def __init__(self, store: PreparedPackage, file: PreparedFile, awaits: str = "") -> None:
        self._store = store
        #: For staff, what the public's getting its text waits for; see `Access.awaited_by`.
        self.awaits = awaits
        #: Says nothing of a text that this audience may not have.
        self.file = file

    def thumbnail(self) -> bytes | None:
        """A JPEG of the first page."""
        return self._store.thumbnail(self.file.uuid) if self.file.has_thumbnail else None

    def pyramid(self, number: int) -> Path | None:
        path = self._store.pyramid(self.file.uuid, self.file.checksum, number)
        return path if self.file.sizes and path.is_file() else None

    def texts(self) -> list[str]:
        """The text of each page."""
        return list(self.each_text())

    def each_text(self) -> Iterator[str]:
        """As `texts`, for a file whose pages may be too many to hold."""
        return (text.replace(SOFT_HYPHEN, "") for text in self.searched_texts())

    def searched_texts(self) -> Iterator[str]:
        if self.file.tracks:
            return map(text_of, self.passages())
        return self._store.texts(self.file.uuid) if self.file.text_pages else iter(())

    def page(self, number: int) -> PageText:
        is_there = 1 <= number <= self.file.text_pages
        if is_there and self.file.tracks:
            return PageText("".join(self.texts()[number - 1 : number]))
        return self._store.page(self.file.uuid, number) if is_there else PageText()

    def passages(self, tracks: Iterable[Track] | None = None) -> list[Passage]:
        """The pages of a recording's captions: of all its tracks in turn, or of some."""
        return self._store.passages(self.file.uuid, self.file.tracks if tracks is None else tracks)

    def path_of(self, name: str) -> Path | None:
        """A recording's copy or poster, unless it has none or that is lost."""
        return path if name and (path := self._store.kept(name)).is_file() else None


def of_file(reader: Reader, package: str, uuid: str) -> Prepared | None:
    """An original's prepared material; None if it has none, or the audience may not know of it."""
    store = store_of(reader, package)
    file = store.file(uuid)
    return _as_seen(reader, store, [file]).get(uuid) if file else None


def of_package(reader: Reader, package: str) -> dict[str, Prepared]:
    """By UUID: those of a package's originals that `of_file` would give."""
    store = store_of(reader, package)
    return _as_seen(reader, store, store.files().values())


def occurrences(page: PageText, query: str) -> list[Occurrence]:
    """Where the query's words and phrases are, by the rules of the search."""
    found, start = [], 0
    for piece, is_match in snippet(text := page.searched, query, len(text) + 1):
        end = start + len(piece.replace(SOFT_HYPHEN, ""))
        if is_match:
            boxes = [word for word in page.words if word.start < end and start < word.end]
            found.append(Occurrence(start, end, boxes))
        start = end
    return found


def store_of(reader: Reader, package: str) -> PreparedPackage:
    return PreparedPackage(reader.generation.folder, package)


def checksum_of(record: PackageRecord, file: FileRecord) -> str:
    """A file's checksum or, lacking one, its METS's, so that it changes when the METS does."""
    return file.digest or record.digest


class Access(NamedTuple):
    """What an audience may know of one package's files, each by UUID."""

    staff: bool
    checksums: dict[str, str]
    #: What staff decided of each original's content.
    content: dict[str, str]
    #: The originals that only an earlier release's `show` covers, going by their names.
    shown_earlier: frozenset[str] = frozenset()
    #: The originals that are office files, mail or web pages.
    born_digital: frozenset[str] = frozenset()

    @classmethod
    def of(cls, record: PackageRecord, rows: list[tuple], *, staff: bool) -> "Access":
        """Knows all the record's files. `rows` are its originals' `CONTENT_COLUMNS`."""
        return cls(
            staff,
            {file.uuid: checksum_of(record, file) for file in record.files},
            {uuid: content for uuid, content, _ in rows},
            frozenset(uuid for uuid, _, is_earlier in rows if is_earlier),
            frozenset(
                file.uuid
                for file in record.files
                if file.use == "original"
                and is_born_digital(file.name, file.format_name, file.media_type)
            ),
        )

    def only(self, uuids: Collection[str]) -> "Access":
        known = {uuid: each for uuid, each in self.checksums.items() if uuid in uuids}
        return self._replace(checksums=known)

    def awaited_by(self, file: PreparedFile) -> str:
        """What must run again before the public gets a file's text: `prepare`, `show` or none."""
        # The first method took in what a PDF's pages do not show, and what other files hide.
        is_whole = file.uuid in self.born_digital or file.text_source.startswith(_READ_WHOLE)
        if file.method == 1 and is_whole:
            return "prepare"
        is_covered = file.uuid not in self.shown_earlier or file.text_source in READ_THEN
        return "" if is_covered or not file.text_source else "show"

    def is_current(self, uuid: str, checksum: str) -> bool:
        return self.checksums.get(uuid) == checksum

    def may_read(self, file: PreparedFile) -> bool:
        """Whether a file's text may be read."""
        # Only reading a web page or XML tells that it is a transcription, which never waits.
        barred = (HIDDEN,) if file.text_source in _TRANSCRIPTIONS else (HIDDEN, WAITING)
        is_fit = self.staff or not self.awaited_by(file)
        return is_fit and self._may_have(file, file.text_files, barred)

    def may_hear(self, file: PreparedFile, uuid: str, checksum: str) -> bool:
        """Whether a recording may be had from this file, which plays for it or captions it."""
        is_covered = self.staff or file.uuid not in self.shown_earlier
        return is_covered and self._may_have(file, [(uuid, checksum)], (HIDDEN, WAITING))

    def _may_have(
        self, file: PreparedFile, others: Sequence[tuple[str, str]], barred: tuple[str, ...]
    ) -> bool:
        """Whether a file is shown, and these others that gave its content are open and unbarred."""
        if not all(self.is_current(*each) for each in ((file.uuid, file.checksum), *others)):
            return False
        return self.staff or (
            self.content.get(file.uuid) == SHOWN
            and all(self.content.get(other) not in barred for other, _ in others)
        )


def access_to(reader: Reader, package: str) -> Access:
    if not reader.rows("SELECT 1 FROM packages WHERE uuid = ?", package):
        return Access(reader.staff, {}, {})
    try:
        record = packages.record(reader, package)
    except NotFound:  # The ledger has lost a package that this generation still lists.
        return Access(reader.staff, {}, {})
    access = Access.of(record, reader.rows(_CONTENT, package), staff=reader.staff)
    return access.only(
        access.content.keys() | {f.uuid for f in record.files if f.use != "original"}
    )


def readable_tracks(access: Access, file: PreparedFile) -> tuple[Track, ...]:
    """Those of a recording's captions that are neither closed nor hidden, if it is shown."""
    return tuple(e for e in file.tracks if access.may_hear(file, e.uuid, e.checksum))


def _as_heard(access: Access, file: PreparedFile) -> PreparedFile:
    """A recording needs `show`, as a text does, and the file that it is played from is open."""
    recording = file.recording
    if recording and not access.may_hear(file, recording.source, recording.checksum):
        file = replace(file, recording=None, recording_problem=Message())
    if file.tracks:
        tracks = readable_tracks(access, file)
        file = replace(file, tracks=tracks, text_pages=sum(each.pages for each in tracks))
    return file


def _as_seen(
    reader: Reader, store: PreparedPackage, files: Iterable[PreparedFile]
) -> dict[str, Prepared]:
    if not (files := list(files)):
        return {}
    access = reader.remembered(("prepared", store.uuid), lambda: access_to(reader, store.uuid))
    seen = {}
    for file in files:
        file = _as_heard(access, file)
        if not access.may_read(file):
            file = replace(
                file, text_pages=0, text_source="", text_files=(), text_problem=Message()
            )
        if not all(access.is_current(*each) for each in file.picture_files):
            file = replace(file, sizes=(), has_thumbnail=False, picture_files=())
        if access.is_current(file.uuid, file.checksum):
            seen[file.uuid] = Prepared(store, file, access.awaited_by(file))
    return seen
