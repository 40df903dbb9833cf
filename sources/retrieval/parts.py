"""The parts into which a plain folder is divided: their locations, and their fixity check."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from ..containers.folder import FolderContainer
from ..discovery import is_empty
from ..errors import Message
from .fixity import CHANGED, MISSING, UNREADABLE, Fault
from .stored_file import StoredFile

# No source has such a location, since hidden names are left out.
_PART = re.compile(r"(/.*|)/\.part-[0-9]+", re.DOTALL)


def part_location(folder: str, number: int) -> str:
    """What the ledger knows a part by. Nothing of that name is on the disk."""
    return f"{folder.rstrip('/')}/.part-{number}"


def is_part(location: str) -> bool:
    return _PART.fullmatch(location) is not None


def folder_of(location: str) -> str:
    """The folder in which a part's files lie; any other location as it is."""
    return (part[1] or "/") if (part := _PART.fullmatch(location)) else location


def is_mounted(location: str) -> bool:
    """Whether this is a part of a folder that is there, and is no empty mount point."""
    return is_part(location) and not is_empty(folder_of(location))


def check_part(location: str, files: Mapping[str, StoredFile]) -> Iterator[Fault]:
    """Checks a part's files against the checksums that were taken of them. `files` are by UUID."""
    folder = FolderContainer(Path(folder_of(location)))
    for uuid, file in sorted(files.items(), key=lambda each: each[1].member):
        try:
            if not (path := folder.file(file.member)):
                yield Fault(file.member, MISSING, Message("it is not where it was last seen"), uuid)
                continue
            with path.open("rb") as stream:
                digest = hashlib.file_digest(stream, file.algorithm).hexdigest()
        except OSError as error:
            yield Fault(file.member, UNREADABLE, error.strerror or "", uuid)
            continue
        if digest != file.digest:
            detail = Message("its {0} is {1}; it was {2}", file.algorithm, digest, file.digest)
            yield Fault(file.member, CHANGED, detail, uuid)
