"""The interface that folders and archives share: list the files, and read them in order."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

ARCHIVE_SUFFIX = re.compile(r"\.(7z|zip|tgz|tar(\.gz|\.bz2|\.xz)?)(\.gpg)?$", re.IGNORECASE)

_DRIVE = re.compile("[A-Za-z]:")


@dataclass(frozen=True)
class Member:
    """A regular file in a container. Its stream is valid until the scan moves on."""

    name: str
    size: int
    stream: BinaryIO


class ArchiveEntry(NamedTuple):
    """A regular file as an archive's decoder lists it."""

    name: str
    size: int
    #: Decoded only if asked for.
    blocks: Iterator[bytes]


class Container(ABC):
    """A 7z, zip, tar or folder. Names use `/` and never lead outside the container.

    A folder's names are relative to the folder; an archive's include its top directory.
    """

    #: Whether `names` is cheap. A tar must be read to its end to be listed.
    indexed: bool = True
    #: Whether reaching a member may mean decompressing those before it.
    solid: bool = False

    @abstractmethod
    def names(self) -> list[str]:
        """The names of all regular files."""

    @abstractmethod
    def scan(self, wanted: Callable[[str], bool]) -> Iterator[Member]:
        """The wanted members, in one pass that ends when the caller stops asking."""


def member_name(stored: str) -> str:
    """Normalises a stored name to a `/` path; empty if it would lead outside its container."""
    parts = stored.replace("\\", "/").split("/")
    if not parts[0] or ".." in parts or _DRIVE.fullmatch(parts[0]) or "\0" in stored:
        return ""
    return "/".join(part for part in parts if part not in ("", "."))
