"""Which pictures of which files an audience may see. Every route that sends one asks here.

Staff see all. The public sees what `show` shows and nothing that it hides. Where nothing was
decided, `public_previews` gives the public the first picture of an image, and no more. The reading
room's views call all content shown that is not hidden.
"""

from collections.abc import Iterable
from typing import NamedTuple

from ....mappings.model.headings import mention_of_format
from ....mappings.model.records import FileRecord
from ....mappings.values.file_kinds import is_image, is_pdf
from ....mappings.values.paths import tree_key
from ....mappings.values.recording_kinds import is_recording
from ....sources.errors import NotFound
from ...access.content import HIDDEN, SHOWN
from ...reading import files, packages, prepared
from ...reading.reader import Reader
from ...reading.scope import WITHIN
from ...results.things import FileRow
from ...settings import Settings
from ...store.database import listed
from ..preparation.plan import METHOD
from .sizes import PREVIEW_SIDES

#: How many files below a unit are looked through for one that is shown.
_SAMPLED_FILES = 2000


class Document(NamedTuple):
    """An open file, and how much of its content one audience may see."""

    uuid: str
    package: str
    #: The files that may picture it, each as UUID and checksum: itself, then its derivatives.
    sources: dict[str, str]
    #: Whether any source holds the package's bytes.
    retrievable: bool
    may_see_first: bool
    #: Further pages, and PDFs.
    may_see_all: bool
    #: The longest side of its pictures; 0 for no limit.
    side: int
    #: The `METHOD` by which the pictures that `prepare` kept of it were made.
    method: int = METHOD

    @property
    def is_pictured(self) -> bool:
        return bool(self.may_see_first and self.retrievable and self.sources)

    @property
    def version(self) -> str:
        """A cache key that changes whenever the document's pictures may have."""
        return f"{self.uuid} {self.sources} {self.may_see_all} {self.side} {self.method}"


def document(reader: Reader, settings: Settings, uuid: str) -> Document:
    """What this audience may see of a file's content; raises `NotFound` if the file is closed."""
    uuid = uuid.lower()
    package = reader.remembered(("package of", uuid), lambda: files.locate(reader, uuid)[0].uuid)
    if found := _in_package(reader, settings, package, uuid):
        return found
    raise NotFound("there is no file {0}", uuid)


def documents(reader: Reader, settings: Settings, rows: Iterable[FileRow]) -> dict[str, Document]:
    """The documents of the rows that have a picture for this audience, by UUID."""
    found = (_in_package(reader, settings, row.package_uuid, row.file_uuid) for row in rows)
    return {each.uuid: each for each in found if each and each.is_pictured}


def has_own_pictures(reader: Reader, settings: Settings, path: str) -> bool:
    """Whether any of the files that a unit itself holds has a picture for this audience."""
    query = (
        "SELECT package, files.uuid FROM units CROSS JOIN holdings ON unit = units.id"
        " CROSS JOIN files ON holding = holdings.id WHERE path = ? AND (? OR content = ?)"
    )
    rows = reader.index.execute(query, (path, reader.staff or settings.public_previews, SHOWN))
    found = (_in_package(reader, settings, package, uuid) for package, uuid in rows)
    return any(each and each.is_pictured for each in found)


def may_have_pictures(reader: Reader, settings: Settings, path: str) -> bool:
    """A quick guess at whether anything at or below a unit is on show, from its first files."""
    below = f"{WITHIN.format('holdings')} CROSS JOIN files ON holding = holdings.id"
    query = f"SELECT DISTINCT content FROM (SELECT content FROM {below} LIMIT {_SAMPLED_FILES})"
    decisions = (content for (content,) in reader.index.execute(query, [listed([tree_key(path)])]))
    return any(_may_see_first(reader, settings, content) for content in decisions)


def _may_see_first(reader: Reader, settings: Settings, content: str) -> bool:
    return reader.staff or content == SHOWN or (settings.public_previews and content != HIDDEN)


class _PackageFiles:
    """The files of one package that an audience may know of, and what staff decided of them."""

    def __init__(self, reader: Reader, package: str) -> None:
        self.access = prepared.access_to(reader, package)
        record = packages.record(reader, package)
        self.by_uuid = {
            f.uuid: f for f in record.files if f.uuid in self.access.checksums and f.name
        }
        self.derivatives: dict[str, list[FileRecord]] = {}
        for file in sorted(self.by_uuid.values(), key=lambda each: each.use == "thumbnail"):
            self.derivatives.setdefault(file.original, []).append(file)
        self.retrievable = bool(reader.records.locations(package, whole=True))
        kept = prepared.store_of(reader, package).files()
        self.methods = {uuid: each.method for uuid, each in kept.items() if each.method != METHOD}
        self._has_hidden = HIDDEN in self.access.content.values()

    def decision(self, file: FileRecord) -> str:
        # A copy of an office file or of mail shows whatever was printed in it, hidden or not.
        if file.original in self.access.born_digital:
            return HIDDEN
        for uuid in (file.uuid, file.original):
            if uuid in self.access.content:
                return self.access.content[uuid]
        # A file that is neither an original nor made from one may yet depict any of them.
        return HIDDEN if self._has_hidden else ""


def _in_package(reader: Reader, settings: Settings, package: str, uuid: str) -> Document | None:
    try:
        held = reader.remembered(("pictures", package), lambda: _PackageFiles(reader, package))
    except NotFound:  # The ledger has lost a package that this generation still lists.
        return None
    if not (file := held.by_uuid.get(uuid)):
        return None
    content = held.decision(file)
    may_see_all = reader.staff or content == SHOWN
    copies = () if uuid in held.access.born_digital else held.derivatives.get(uuid, ())
    family = [each for each in (file, *copies) if each.href]
    # A still from a film is no preview of an image.
    is_played = is_recording(*_described(held.by_uuid.get(file.original, file)))
    is_full_size = (
        reader.staff or settings.public_full_size or (reader.reading_room and may_see_all)
    )
    return Document(
        uuid=uuid,
        package=package,
        sources={
            each.uuid: held.access.checksums[each.uuid]
            for each in family
            if (may_see_all if is_pdf(*_described(each)) else is_image(*_described(each)))
        },
        retrievable=held.retrievable,
        may_see_first=may_see_all if is_played else _may_see_first(reader, settings, content),
        may_see_all=may_see_all,
        side=0 if is_full_size else PREVIEW_SIDES["large"],
        method=held.methods.get(uuid, METHOD),
    )


def _described(file: FileRecord) -> tuple[str, str, str]:
    mention = mention_of_format(file)
    return file.name, mention.label if mention else "", file.media_type
