"""Finds the files that a METS lists inside their package, and verifies their checksums."""

import hashlib
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ..containers.block_offsets import BlockOffsets
from ..containers.faults import accessing
from ..containers.interface import Container, Member, MemberNames, spellings
from ..containers.opening import open_container
from ..containers.places import AnyPath, Unpacked
from ..containers.sevenzip import SevenZipContainer
from ..errors import BadInput, Corrupt, Unavailable, Unreadable, Unsupported
from ..s3.address import is_in_s3
from ..s3.indexes import with_index
from ..s3.objects import S3Path
from ..services.access import is_in_service
from ..streams import blocks_of, confirmed, drain, watched
from .stored_file import StoredFile

if TYPE_CHECKING:
    from .service_package import ServicePackage


class NotAnArchive(Unavailable):
    """A package's location holds a plain file, and not a folder or an archive."""


def open_package(location: str, offsets_folder: Path | None = None) -> "Container | ServicePackage":
    """The package at a location, which is a path or an address in S3 or in a Storage Service."""
    if is_in_service(location):
        from .service_package import ServicePackage  # HTTP is slow to import.

        return ServicePackage.at(location)
    path = with_index(S3Path(location), offsets_folder) if is_in_s3(location) else Path(location)
    return open_path(path, offsets_folder)


def open_path(path: AnyPath, offsets_folder: Path | None = None) -> Container:
    with retrieving(str(path)):
        container = open_container(path, offsets_folder)
    if container is None:
        raise NotAnArchive("{0} is not a whole package, so it holds no files", path.name)
    return container


@contextmanager
def retrieving(name: str) -> Iterator[None]:
    """Turns `BadInput` and system errors into `Unavailable` or `Corrupt`, as suits retrieval."""
    try:
        with accessing(Path(name)):
            yield
    except Unsupported as error:
        raise Unavailable(error) from error
    except Unreadable as error:
        raise Unavailable("The package cannot be reached: {0}", error) from error
    except BadInput as error:
        raise Corrupt("{0} cannot be retrieved: {1}", Path(name).name, error) from error


def block_offsets(package: "Container | ServicePackage") -> BlockOffsets | None:
    """Finds and saves all the block offsets of a bzip2 7z; None for any other, or a bad one.

    After a pass over its files this costs only what the pass left out. A worker on another
    machine cannot save them, so they are returned as well.
    """
    with suppress(BadInput):
        if isinstance(package, SevenZipContainer):
            return package.all_offsets()
    return None


def finish_offsets(file: StoredFile) -> BlockOffsets | None:
    """`block_offsets` of the package that holds a file."""
    with suppress(Corrupt, Unavailable):
        return block_offsets(open_package(file.location, file.offsets_folder))
    return None


def absent(stored: StoredFile) -> Corrupt:
    return Corrupt("{0} is listed but is absent from {1}", stored.name, Path(stored.location).name)


def find_members(
    container: Container, files: Sequence[StoredFile]
) -> Iterator[tuple[StoredFile, Member]]:
    """Pairs each of these distinct files with its member, if it has one, in the quickest order."""
    if isinstance(container, Unpacked):
        for stored, name in folder_names(container, files):
            for member in container.members([name]):
                yield stored, member
        return
    pending = list(files)
    listed = container.names() if container.indexed else []
    if not container.indexed:
        # Listing would cost a pass, so the first pass takes the names that need no decoding.
        plain = {s: names[0] for s in pending if len(names := spellings(s.member)) == 1}
        found = yield from _scan(container, plain, listed)
        if not (pending := [stored for stored in pending if stored not in found]):
            return
        listed = container.names() if len(found) == len(plain) else listed
    names = MemberNames(listed)
    wanted = {s: name for s in pending if (name := _choose(container, s, names.matches(s.member)))}
    # There is a further pass only where two files are one member.
    while found := (yield from _scan(container, wanted, [])):
        wanted = {stored: name for stored, name in wanted.items() if stored not in found}


def _scan(
    container: Container, wanted: dict[StoredFile, str], passed: list[str]
) -> Generator[tuple[StoredFile, Member], None, set[StoredFile]]:
    """Yields the wanted members in one pass, ending at the last. Names seen go into `passed`."""
    by_name = {name: stored for stored, name in wanted.items()}
    found: set[StoredFile] = set()

    def is_wanted(name: str) -> bool:
        passed.append(name)
        return name in by_name

    for member in container.scan(is_wanted) if by_name else ():
        stored = by_name.pop(member.name)
        found.add(stored)
        yield stored, member
        if not by_name:
            break
    return found


def folder_names(folder: Unpacked, files: Sequence[StoredFile]) -> Iterator[tuple[StoredFile, str]]:
    """Pairs each file with its name in the folder, which is listed only if a direct try fails."""
    names = None
    for stored in files:
        tried = [stored.member] if stored.is_exact else spellings(stored.member)
        matches = [name for name in tried if folder.file(name)]
        if not (matches or stored.is_exact):
            names = names or MemberNames(folder.names())
            matches = names.matches(stored.member)
        if name := _choose(folder, stored, matches):
            yield stored, name


def _choose(container: Container, stored: StoredFile, matches: list[str]) -> str:
    """Picks among matching names, such as `a+b` and `a b`, by the file's checksum."""
    if len(matches) > 1:
        sound = set()
        for member in container.scan(matches.__contains__):
            with suppress(Corrupt):
                drain(verified(stored, member))
                sound.add(member.name)
        matches = [name for name in matches if name in sound] or matches
    return matches[0] if matches else ""


def verified(stored: StoredFile, member: Member) -> Iterator[bytes]:
    """A member's blocks. The last is held back until the whole has matched the record."""
    if not stored.digest or stored.algorithm not in hashlib.algorithms_available:
        return confirmed(_blocks(stored, member), lambda: check_size(stored, member.size))
    checksum = hashlib.new(stored.algorithm, usedforsecurity=False)
    blocks = watched(_blocks(stored, member), checksum.update)
    return confirmed(blocks, lambda: _check_digest(stored, checksum.hexdigest()))


def _blocks(stored: StoredFile, member: Member) -> Iterator[bytes]:
    with retrieving(stored.name):
        yield from blocks_of(member.stream)


def _check_digest(stored: StoredFile, found: str) -> None:
    if found != stored.digest.lower():
        raise Corrupt(
            "{0} in {1} does not match its checksum: its {2} is {3}, not {4}",
            *(stored.name, Path(stored.location).name, stored.algorithm, found, stored.digest),
        )


def check_size(stored: StoredFile, size: int) -> None:
    if stored.size not in (None, size):
        raise Corrupt(
            "{0} in {1} has {2} bytes, not {3}",
            *(stored.name, Path(stored.location).name, size, stored.size),
        )
