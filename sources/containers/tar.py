"""Reads the files in a tar archive, plain or compressed."""

import os
import tarfile
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import Any, BinaryIO

from ..limits import ExpansionLimit
from ..streams import blocks_of, drain, read_up_to, stream_of
from . import faults
from .interface import Container, Member, member_name
from .places import AnyPath

#: Reads a stream through its compression, as `gzip.open` does.
Opener = Callable[[BinaryIO], Any]

_SIZE_FIELD = slice(124, 136)
_MAX_PADDING = 1 << 20


class TarContainer(Container):
    """A tar has no index, so its files are met only by reading it from the start."""

    indexed = False

    def __init__(self, path: AnyPath, opener: Opener = nullcontext) -> None:
        self.path = path
        self.solid = opener is not nullcontext
        self._opener = opener

    def names(self) -> list[str]:
        return [member.name for member in self.scan(lambda name: True)]

    def scan(self, wanted: Callable[[str], bool]) -> Iterator[Member]:
        with (
            faults.reading(self.path),
            self.path.open("rb") as packed,
            self._opener(packed) as stream,
            tarfile.open(fileobj=stream, mode="r:", encoding="utf-8", errors="replace") as archive,
        ):
            expansion = ExpansionLimit(self.path.name, self.path.stat().st_size)
            for entry in archive:
                name = member_name(entry.name)
                expansion.spend(name, entry.size)
                if name and entry.isreg() and wanted(name) and (data := archive.extractfile(entry)):
                    blocks = faults.guarded(self.path, blocks_of(data))
                    seek = None if self.solid else data.seek
                    yield Member(name, entry.size, stream_of(blocks), seek)
            # A compressed stream's own checksum comes after the tar's closing padding.
            drain(read_up_to(stream, _MAX_PADDING))


def is_tar_header(block: bytes) -> bool:
    try:
        tarfile.TarInfo.frombuf(block[: tarfile.BLOCKSIZE], "utf-8", "replace")
    except tarfile.HeaderError:
        return False
    return True


def ends_early(path: AnyPath) -> bool:
    """Whether a tar is cut short. Hopping over headers costs a twentieth of tarfile's listing."""
    with path.open("rb", buffering=0) as stream:
        while len(header := stream.read(tarfile.BLOCKSIZE)) == tarfile.BLOCKSIZE:
            try:
                size = abs(int(header[_SIZE_FIELD].strip(b"\0 "), 8))
            except ValueError:
                # The closing block of zeros, or a size too large for the plain format.
                return False
            stream.seek(size + -size % tarfile.BLOCKSIZE, os.SEEK_CUR)
    return True
