"""An object in S3 as a file that can seek, and the objects under a prefix as a folder."""

import errno
import io
import os
import stat
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import BinaryIO, Literal, cast

from ..containers.interface import Member
from ..containers.places import RemotePath, Status, Unpacked
from ..errors import Unavailable
from ..limits import check_nesting
from . import client

FOLDER = Status(stat.S_IFDIR)

#: The bounds of a request, unless one read wants more. The least holds a tar's longer headers.
_LEAST_BYTES = 4 << 10
_MOST_BYTES = 8 << 20
#: Fetching this much costs less than asking once more.
_NEAR_BYTES = 128 << 10
#: Decoders go back a little, and readers open a file's start several times.
_PARTS_HELD = 3


class S3Path(RemotePath):
    """One version of an object, or a prefix. Not for several threads at once.

    A request reaches ahead by half of what has been read in a row. So a long read soon goes in
    large parts, and none fetches more than half as much again as it uses. `is_read_whole` says
    that nothing fetched would be wasted.
    """

    def __init__(
        self, location: str, status: Status | None = None, *, is_read_whole: bool = False
    ) -> None:
        super().__init__(location)
        self._status = status
        self._is_read_whole = is_read_whole
        self._held: deque[tuple[int, bytes]] = deque(maxlen=_PARTS_HELD)
        self._run = range(0)
        #: By position, bytes that need no request. While `is_noting`, it gains all that is read.
        self.known: dict[int, bytes] = {}
        self.is_noting = False

    def stat(self) -> Status:
        if self._status is None:
            # Some tools mark a folder with an empty object of its name, so the folder wins.
            is_folder = client.is_folder(self.location)
            self._status = FOLDER if is_folder else client.object_at(self.location)
        if self._status is None:
            raise Unavailable("there is nothing at {0}", self.location)
        return self._status

    def open(self, mode: Literal["rb"], buffering: int = -1) -> BinaryIO:
        return cast(BinaryIO, _Stream(self))

    def as_folder(self) -> Unpacked:
        return _Prefix(self)

    def read(self, start: int, stop: int) -> bytes:
        if len(known := self.known.get(start, b"")) >= stop - start:
            return known[: stop - start]
        parts, position = [], start
        while position < stop:
            first, data = self._part_at(position, stop)
            parts.append(data[position - first : stop - first])
            position += len(parts[-1])
        data = b"".join(parts)
        if self.is_noting:
            self.known[start] = data
        return data

    def _part_at(self, start: int, stop: int) -> tuple[int, bytes]:
        for first, data in self._held:
            if first <= start < first + len(data):
                return first, data
        status = self.stat()
        goes_on = self._run and 0 <= start - self._run.stop <= _NEAR_BYTES
        since = self._run.start if goes_on else start
        ahead = min(max((start - since) // 2, _LEAST_BYTES), _MOST_BYTES)
        if self._is_read_whole or status.st_size <= _NEAR_BYTES:
            ahead = _MOST_BYTES
        stop = min(max(stop, start + ahead), status.st_size)
        self._held.append((start, client.fetch(self.location, status, start, stop)))
        self._run = range(since, stop)
        return self._held[-1]


def is_within_reach(location: str) -> bool:
    """Whether a package is there, and is not an archive in cold storage."""
    with suppress(Unavailable):
        path = S3Path(location)
        return path.is_dir() or bool(path.open("rb").read(1))
    return False


class _Stream(io.BufferedIOBase):
    """A position in an object. It has no buffer, so the path sees exactly what is wanted."""

    def __init__(self, path: S3Path) -> None:
        self._path = path
        self._size = path.stat().st_size
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            # As on a disk; zipfile counts on it.
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))
        self._position = position
        return position

    def read(self, size: int | None = -1, /) -> bytes:
        start = self._position
        stop = self._size if size is None or size < 0 else min(start + size, self._size)
        data = self._path.read(start, stop) if stop > start else b""
        self._position += len(data)
        return data


class _Prefix(Unpacked):
    """An unpacked package. It is listed only if all its names are asked for."""

    def __init__(self, top: S3Path) -> None:
        self._top = top
        self._files: dict[str, Status] = {}
        self._is_listed = False

    def walk(self) -> Iterator[str]:
        if not self._is_listed:
            listed = client.objects_under(self._top.location)
            self._files = {name: status for name, status in listed if _is_file_name(name)}
            self._is_listed = True
        for name in sorted(self._files, key=lambda name: (name.count("/"), name.split("/"))):
            check_nesting(self._top.name, name.count("/"))
            yield name

    def file(self, name: str) -> S3Path | None:
        is_unknown = not self._is_listed and name not in self._files and _is_file_name(name)
        if is_unknown and (status := client.object_at(f"{self._top}/{name}")):
            self._files[name] = status
        return self._path(name) if name in self._files else None

    def members(self, names: Iterable[str]) -> Iterator[Member]:
        for name in names:
            with self._path(name).open("rb") as stream:
                yield Member(name, self._files[name].st_size, stream, stream.seek)

    def _path(self, name: str) -> S3Path:
        return S3Path(f"{self._top}/{name}", self._files[name], is_read_whole=True)


def _is_file_name(name: str) -> bool:
    """Whether a key could name a file inside a folder. One that ends in `/` marks a folder."""
    return {"", ".", ".."}.isdisjoint(name.split("/"))
