"""Looks up where a catalogued file or package is stored, so that it can be downloaded."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...mappings.model.records import FileRecord, PackageRecord
from ...sources.containers.block_offsets import OFFSETS_FOLDER
from ...sources.errors import Corrupt, Message, NotFound, Unavailable
from ...sources.retrieval.downloads import Download, stream_package, stream_zip
from ...sources.retrieval.parts import folder_of, is_mounted, is_part
from ...sources.retrieval.stored_file import StoredFile
from ...sources.s3.address import is_in_s3
from ...sources.s3.objects import is_within_reach
from ..reading import files, packages
from ..reading.reader import Reader
from ..results.things import Filters, PackageSummary, UnitSummary
from ..search import finder


class Located(NamedTuple):
    """A catalogued file, with what the cache needs to fetch it."""

    package: str
    file: StoredFile
    #: All the files of its package, which a solid archive yields on the way.
    neighbours: list[StoredFile]
    media_type: str


def location_of(reader: Reader, package: str) -> str:
    """The location of the best copy of a package that is within reach."""
    locations = reader.records.locations(package, whole=True)
    if not locations:
        raise Unavailable(
            "only the description of package {0} was ingested, not its files", package
        )
    for location in locations:
        # The last copy is not asked about: using it gives a more exact error.
        if is_in_s3(location) and location != locations[-1] and not is_within_reach(location):
            continue
        if "://" in location or Path(location).exists() or is_mounted(location):
            return location
    raise Unavailable(
        "package {0} is missing or offline: it is not where it was ingested from", package
    )


def stored_files(reader: Reader, package: str, location: str = "") -> dict[str, StoredFile]:
    """The files of a package's best copy or of another, by UUID, with its best METS' checksums."""
    location = location or location_of(reader, package)

    def gather() -> dict[str, StoredFile]:
        record = packages.record(reader, package)
        is_best = reader.records.locations(package)[:1] == [location]
        root = (record if is_best else packages.record(reader, package, location)).root
        offsets = reader.generation.folder / OFFSETS_FOLDER
        return {f.uuid: _stored(offsets, location, root, f) for f in record.files if f.href}

    return reader.remembered_record(("stored", package, location), gather)


def _stored(offsets: Path, location: str, root: str, file: FileRecord) -> StoredFile:
    facts = (file.name, file.size, file.algorithm, file.digest)
    return StoredFile(folder_of(location), root + file.href, *facts, offsets, is_part(location))


def locate(reader: Reader, uuid: str) -> Located:
    record, file, _ = files.locate(reader, uuid)
    held = stored_files(reader, record.uuid)
    return Located(
        record.uuid, _held(held, record, file.uuid), list(held.values()), files.media_type(file)
    )


def locate_offered(reader: Reader, uuid: str) -> Located:
    """As `locate`, for a file that this audience may take as it was deposited."""
    if not reader.staff:
        record, file, _ = files.locate(reader, uuid)
        if not files.may_download(reader, record.uuid, file.uuid):
            raise _not_offered(file.uuid)
    return locate(reader, uuid)


def whole_package(reader: Reader, uuid: str) -> PackageSummary:
    """A package that is to be read whole, which only staff may do."""
    package = packages.summary(reader, uuid)
    if not reader.staff:
        raise NotFound(
            "package {0} is for staff to download; open the view with `staff=True`", package.uuid
        )
    return package


def package_download(reader: Reader, package: str, name: str) -> Download:
    """A package as it is stored or, for a part of a plain folder, a zip of its own files."""
    if not is_part(location := location_of(reader, package)):
        return stream_package(location)
    entries = [(f"{name}/{each.member}", each) for each in stored_files(reader, package).values()]
    return Download(f"{name}.zip", "application/zip", None, stream_zip(entries), None)


def unit_download(reader: Reader, unit: UnitSummary) -> Download:
    """The originals at and below a unit that are offered, in folders as they are in the tree."""
    top = unit.unit.replace("/", "_")
    entries = []
    for row in finder.find_all(reader, Filters(unit=unit.unit), "unit", descending=False):
        if not files.may_download(reader, row.package_uuid, row.file_uuid):
            continue
        held = stored_files(reader, row.package_uuid)
        file = _held(held, packages.record(reader, row.package_uuid), row.file_uuid)
        # The name here is only for messages.
        file = replace(file, name=Message("{0} of package {1}", file.name, row.package_uuid))
        entries.append((f"{row.unit[len(unit.unit) :]}/{row.file}".lstrip("/"), file))
    if not entries and reader.reading_room:
        raise NotFound("{0} holds no files", unit.unit)
    if not entries and unit.files:
        raise _not_offered(unit.unit)
    if not entries:
        raise Unavailable("{0} holds no files", unit.unit)
    return Download(f"{top}.zip", "application/zip", None, stream_zip(entries), None)


@contextmanager
def naming_package(package: str) -> Iterator[None]:
    """Puts the package's UUID in any fault."""
    try:
        yield
    except (Corrupt, Unavailable) as error:
        if package in str(error):
            raise
        raise type(error)(Message("package {0}: {1}", package, error)) from error


def named_chunks(package: str, chunks: Iterator[bytes]) -> Iterator[bytes]:
    with naming_package(package):
        yield from chunks


def _not_offered(thing: str) -> NotFound:
    return NotFound(
        "{0} is not offered for download; offer its originals with `fondsgraph show --files`, or"
        " open the view with `staff=True`",
        thing,
    )


def _held(held: dict[str, StoredFile], record: PackageRecord, uuid: str) -> StoredFile:
    if uuid not in held:
        raise Unavailable("package {0} lists file {1} but does not contain it", record.uuid, uuid)
    return held[uuid]
