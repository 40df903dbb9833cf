"""The interface that folders and archives share: list the files, and read them in order."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import BinaryIO, NamedTuple
from urllib.parse import unquote, unquote_plus

ARCHIVE_SUFFIX = re.compile(r"\.(7z|zip|tgz|tar(\.gz|\.bz2|\.xz)?)(\.gpg)?$", re.IGNORECASE)

_DRIVE = re.compile("[A-Za-z]:")

#: The folders that may precede an href, as in `name-uuid/data/`; they are never encoded.
_ROOT_DEPTH = 2


@dataclass(frozen=True)
class Member:
    """A regular file in a container. Its stream is valid until the scan moves on."""

    name: str
    size: int
    stream: BinaryIO
    #: Moves the stream before it is read; None where that means reading what comes before.
    seek: Callable[[int], object] | None = None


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


def spellings(member: str) -> list[str]:
    """The name as written, then percent-decoded, then form-decoded."""
    found = [member]
    if "%" in member or "+" in member:
        parts = member.split("/")
        for decode in (unquote, unquote_plus):
            for depth in range(_ROOT_DEPTH + 1):
                found.append("/".join([*parts[:depth], *map(decode, parts[depth:])]))
    return list(dict.fromkeys(filter(None, map(member_name, found))))


class MemberNames:
    """The names of a container's files, searchable by any spelling."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = dict.fromkeys(names)

    def matches(self, member: str) -> list[str]:
        """The names that a member may have, the likeliest first."""
        wanted = spellings(member)
        if exact := [name for name in wanted if name in self._names]:
            return exact
        loose = [name for spelling in wanted for name in self._folded.get(loosely(spelling), ())]
        composed = set(map(_compose, wanted))
        return sorted(dict.fromkeys(loose), key=lambda name: _compose(name) not in composed)

    @cached_property
    def _folded(self) -> dict[str, list[str]]:
        folded: dict[str, list[str]] = {}
        for name in self._names:
            folded.setdefault(loosely(name), []).append(name)
        return folded


def _compose(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def loosely(name: str) -> str:
    """A name without what file systems change: its case and the form of its accents."""
    return _compose(name.casefold())
