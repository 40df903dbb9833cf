"""Streams verified downloads: one file, many files, a zip of them, or a whole package."""

import tarfile
import time
import zipfile
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any, cast

from ..containers.folder import FolderContainer
from ..containers.interface import Container, member_name
from ..containers.opening import TAR, archive_media_type
from ..containers.places import AnyPath, Unpacked
from ..errors import Corrupt, FondsgraphError, Message, Unavailable, joined
from ..s3.address import is_in_s3
from ..s3.objects import S3Path
from ..services.access import is_in_service
from ..streams import blocks_of, read_up_to, started
from .finding import absent, find_members, open_package, retrieving, verified
from .stored_file import StoredFile, offsets_folder_of

if TYPE_CHECKING:
    from .service_copy import ServiceCopy
    from .service_package import ServicePackage

_TAR_END = bytes(2 * tarfile.BLOCKSIZE)


@dataclass(frozen=True)
class Download:
    """Bytes to send or save, with the name and type to give them."""

    name: str
    media_type: str
    size: int | None
    chunks: Iterator[bytes]
    #: The file on disk that holds exactly these bytes, if there is one.
    path: Path | None
    #: Gives the bytes from a position on, if they can be had without those before it.
    chunks_from: Callable[[int], Iterator[bytes]] | None = None


def stream_file(stored: StoredFile) -> Iterator[bytes]:
    """Streams a file. Absence is raised by the call, a wrong checksum before the last block."""
    return started(block for _, blocks in stream_files([stored]) for block in blocks)


def stream_files(
    stored: Sequence[StoredFile],
) -> Generator[tuple[StoredFile, Iterator[bytes]], None, None]:
    """Yields each distinct file with its blocks, in stored order, in one pass over each package.

    A file's blocks must be read before the next file is asked for. Whatever is wrong with a file
    or its package is raised by those blocks, so that the caller may go on to the others.
    """
    packages: dict[str, dict[StoredFile, None]] = {}
    for file in stored:
        packages.setdefault(file.location, {})[file] = None
    for location, pending in packages.items():
        fault = None
        try:
            with retrieving(location):
                package = open_package(location, offsets_folder_of(pending))
                for file, blocks in _verified_files(package, list(pending)):
                    del pending[file]
                    yield file, blocks
        except (Corrupt, Unavailable) as error:
            fault = error
        for file in pending:
            named = fault and type(fault)(joined(": ", (file.name, Message(fault))))
            yield file, _failing(named or absent(file))


def _verified_files(
    package: "Container | ServicePackage", files: list[StoredFile]
) -> Iterator[tuple[StoredFile, Iterator[bytes]]]:
    if isinstance(package, Container):
        return ((file, verified(file, member)) for file, member in find_members(package, files))
    from .service_members import service_files  # HTTP is slow to import.

    return service_files(package, files)


def _failing(error: FondsgraphError) -> Iterator[bytes]:
    yield from ()
    raise error


def stream_package(location: str) -> Download:
    """A package as it is stored; a folder comes as a tar."""
    if is_in_service(location):
        from .service_package import ServicePackage  # HTTP is slow to import.

        return ServicePackage.at(location).from_any_copy(_service_download)
    path = S3Path(location) if is_in_s3(location) else Path(location)
    with retrieving(location):
        if path.is_dir():
            folder = FolderContainer(path) if isinstance(path, Path) else path.as_folder()
            return _folder_download(folder, path.name)
        return _archive_download(path, path.name)


def _archive_download(path: AnyPath, name: str) -> Download:
    media_type = archive_media_type(path) or "application/octet-stream"
    blocks, on_disk = partial(_file_blocks, path), path if isinstance(path, Path) else None
    return Download(name, media_type, path.stat().st_size, blocks(0), on_disk, blocks)


def _service_download(copy: "ServiceCopy") -> Download:
    with retrieving(copy.listed.name):
        if path := copy.verified_copy():
            return _archive_download(path, copy.listed.download_name)
    sent = copy.stream()
    return Download(sent.name, sent.media_type, sent.size, sent.blocks, None)


def _file_blocks(path: AnyPath, start: int) -> Iterator[bytes]:
    with retrieving(path.name), path.open("rb") as stream:
        stream.seek(start)
        yield from blocks_of(stream)


def _folder_download(folder: Unpacked, top: str) -> Download:
    entries = []
    for name in folder.names():
        status = _listed_file(folder, name).stat()
        entry = tarfile.TarInfo(f"{top}/{name}")
        entry.size, entry.mtime = status.st_size, int(status.st_mtime)
        entries.append((entry.tobuf(), name, entry.size))
    total = sum(len(header) + size + _padding(size) for header, _, size in entries)
    return Download(f"{top}.tar", TAR, total + len(_TAR_END), _tar_blocks(folder, entries), None)


def _listed_file(folder: Unpacked, name: str) -> AnyPath:
    if path := folder.file(name):
        return path
    raise Corrupt("{0} changed while its package was being sent", name)


def _tar_blocks(folder: Unpacked, entries: list[tuple[bytes, str, int]]) -> Iterator[bytes]:
    for header, name, size in entries:
        yield header
        with retrieving(name), _listed_file(folder, name).open("rb") as stream:
            yield from read_up_to(stream, size)
            if stream.tell() != size or stream.read(1):
                raise Corrupt("{0} changed while its package was being sent", name)
        if _padding(size):
            yield bytes(_padding(size))
    yield _TAR_END


def _padding(size: int) -> int:
    return -size % tarfile.BLOCKSIZE


def stream_zip(entries: Sequence[tuple[str, StoredFile]]) -> Iterator[bytes]:
    """A zip of these files under these names. After a fault it gets no index, so none opens it."""
    return started(filter(None, _zip_blocks(_distinct_names(entries))))


def _zip_blocks(names: dict[StoredFile, list[str]]) -> Iterator[bytes]:
    sink = _Sink()
    with zipfile.ZipFile(cast(Any, sink), "w") as archive:
        while names:
            for stored, blocks in stream_files(list(names)):
                entry = zipfile.ZipInfo(names[stored].pop(0), time.localtime()[:6])
                entry.file_size = stored.size or 0
                entry.external_attr = 0o100644 << 16
                with archive.open(entry, "w", force_zip64=stored.size is None) as target:
                    for block in blocks:
                        target.write(block)
                        yield sink.take()
            names = {stored: rest for stored, rest in names.items() if rest}
    yield sink.take()


def _distinct_names(entries: Sequence[tuple[str, StoredFile]]) -> dict[StoredFile, list[str]]:
    """Names that stay inside the folder they are unpacked in, and clash on no file system."""
    names: dict[StoredFile, list[str]] = {}
    copies: dict[str, int] = {}
    for wanted, stored in entries:
        last_part = wanted.replace("\\", "/").rpartition("/")[2]
        path = PurePosixPath(member_name(wanted) or member_name(last_part) or "file")
        name = str(path)
        while name.casefold() in copies:
            copies[str(path).casefold()] += 1
            name = str(path.with_stem(f"{path.stem} ({copies[str(path).casefold()]})"))
        copies[name.casefold()] = 1
        names.setdefault(stored, []).append(name)
    return names


class _Sink:
    """Collects what zipfile writes. It cannot seek, which makes zipfile stream."""

    def __init__(self) -> None:
        self._blocks: list[bytes] = []

    def write(self, block: bytes) -> int:
        self._blocks.append(block)
        return len(block)

    def flush(self) -> None:
        pass

    def take(self) -> bytes:
        blocks, self._blocks = self._blocks, []
        return b"".join(blocks)
