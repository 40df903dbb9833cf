"""Walks a plain folder without following links, and takes the checksum and format of a file."""

import hashlib
import os
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

import filetype

from .....mappings.model.mail import POSTMARK_BYTES, is_mailbox
from .....mappings.values.file_kinds import media_type_by_name
from .....mappings.values.text import trailing_uuid
from .....sources.containers.faults import unreadable
from .....sources.containers.interface import ARCHIVE_SUFFIX
from .....sources.discovery import Candidate, discover, is_litter, is_package_folder
from .....sources.errors import BadInput, Message
from .....sources.limits import check_nesting
from .....sources.streams import blocks_of
from ....store.packing import valid

#: The inode of what is not there.
ABSENT = -1

_LARGEST_INTEGER = (1 << 63) - 1
# Many formats are zips, and their names tell which.
_ZIP = "application/zip"


class Seen(NamedTuple):
    """A file as the disk lists it, and then as it was read."""

    path: str
    size: int
    time: int
    inode: int
    digest: str = ""
    media_type: str = ""


class Walk:
    """One look at a folder. `apart` are the real paths of the folders that are not entered."""

    def __init__(self, top: str, apart: Collection[str]) -> None:
        self._top = top
        self._real = os.path.realpath(top)
        self._apart = apart
        self.litter = self.links = 0
        #: The packages and bags in it, which are sources of their own.
        self.packages: list[Candidate] = []
        #: Why nothing can be said of a file or folder, by its path.
        self.faults: dict[str, Message] = {}

    def files(self) -> Iterator[Seen]:
        pending = [""]
        while pending:
            folder = pending.pop()
            try:
                yield from self._files_in(folder, pending)
            except OSError as error:
                self.faults[folder] = Message(unreadable(Path(self._top, folder), error))
            except BadInput as error:
                self.faults[folder] = Message(error)

    def _files_in(self, folder: str, pending: list[str]) -> Iterator[Seen]:
        check_nesting(self._top, folder.count("/") + 1)
        # All of it first: if a listing broke off halfway, the rest would seem to be deleted.
        with os.scandir(Path(self._top, folder)) as listing:
            entries = list(listing)
        if is_package_folder(f"{self._top}/{folder}", entries):
            self.packages += discover(Path(self._top, folder))
            return
        while entries:
            entry = entries.pop()
            path = f"{folder}/{entry.name}" if folder else entry.name
            if is_litter(entry.name):
                self.litter += 1
            elif not path.isascii() and valid(path) != path:
                fault = Message("{0} has a name that is not UTF-8; rename it", valid(path))
                self.faults[valid(path)] = fault
            elif entry.is_dir(follow_symlinks=False):
                pending += [] if f"{self._real}/{path}" in self._apart else [path]
            elif not entry.is_file(follow_symlinks=False):
                self.links += 1
            elif _is_named_like_an_aip(entry.name):
                self.packages += discover(Path(entry.path))
            elif seen := self._seen(path, entry):
                yield seen

    def _seen(self, path: str, entry: os.DirEntry[str]) -> Seen | None:
        try:
            return Seen(path, *stamp(entry.stat(follow_symlinks=False)))
        except FileNotFoundError:
            return None
        except OSError as error:
            self.faults[path] = Message(unreadable(entry.path, error))
            return None


def stamp(status: os.stat_result) -> tuple[int, int, int]:
    """A file's size, time and inode, as SQLite can keep them."""
    time = max(-_LARGEST_INTEGER, min(status.st_mtime_ns, _LARGEST_INTEGER))
    return status.st_size, time, status.st_ino & _LARGEST_INTEGER


def inode_at(path: Path) -> int:
    try:
        return stamp(path.lstat())[2]
    except OSError:
        return ABSENT


def measure(top: str, file: Seen) -> tuple[Seen, bool]:
    """Reads a file once, for its SHA-256 and format. Also says if it was left alone meanwhile."""
    with open(f"{top}/{file.path}", "rb", buffering=0) as stream:  # noqa: PTH123 (it is quicker)
        blocks = blocks_of(stream)
        head = next(blocks, b"")
        checksum = hashlib.sha256(head)
        for block in blocks:
            checksum.update(block)
        is_steady = stamp(os.fstat(stream.fileno()))[:2] == (file.size, file.time)
    media_type = _media_type(file.path.rpartition("/")[2], head)
    return file._replace(digest=checksum.hexdigest(), media_type=media_type), is_steady


def _media_type(name: str, head: bytes) -> str:
    """By a file's signature, else by its name. A text may well open with a short signature."""
    named = media_type_by_name(name)
    if named.startswith("text/") and b"\0" not in head:
        return named
    # Mail programs give their mailboxes no ending, and `filetype` does not know them.
    if not named and is_mailbox(head[:POSTMARK_BYTES].decode("latin-1")):
        return "application/mbox"
    found = filetype.guess_mime(head) or ""
    return (named if found == _ZIP else found) or named or found or "application/octet-stream"


def _is_named_like_an_aip(name: str) -> bool:
    """Such an archive is not hashed only to find that it is a package."""
    suffix = ARCHIVE_SUFFIX.search(name)
    return bool(suffix and trailing_uuid(name[: suffix.start()]))
