"""Reads the files in a 7z archive, and keeps the offsets of a large one's bzip2 blocks."""

import hashlib
import os
import struct
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ..limits import ExpansionLimit
from ..streams import stream_of
from . import faults
from .block_offsets import BlockOffsets
from .interface import ArchiveEntry, Container, Member, member_name
from .places import AnyPath

#: Gives the place and the size of the index.
_START_HEADER = struct.Struct("<12xQQ4x")
#: Holds the index, or the end of a long one.
_TAIL_BYTES = 64 * 1024
_BZIP2_SIGNATURE = b"BZh"
#: A smaller archive is decoded too quickly for its offsets to be worth a file.
_WORTH_SEEKING_BYTES = 4 << 20


class SevenZipContainer(Container):
    """A 7z archive. The offsets of its bzip2 blocks are kept in `offsets_folder` once found."""

    solid = True

    def __init__(self, path: AnyPath, offsets_folder: Path | None = None) -> None:
        self.path = path
        self._offsets_folder = offsets_folder
        self._offsets: BlockOffsets | None = None
        self._size = path.stat().st_size
        with path.open("rb") as stream:
            start = stream.read(_START_HEADER.size)
            is_bzip2 = stream.read(len(_BZIP2_SIGNATURE)) == _BZIP2_SIGNATURE
        if len(start) < _START_HEADER.size:
            raise faults.truncated(path)
        # The index comes last, and its place is filled in when the archive is complete.
        index_end = _START_HEADER.size + sum(_START_HEADER.unpack(start))
        if index_end > self._size or index_end == _START_HEADER.size < self._size:
            raise faults.truncated(path)
        self._is_seekable = is_bzip2 and self._size >= _WORTH_SEEKING_BYTES

    def names(self) -> list[str]:
        with faults.reading(self.path):
            return [entry.name for entry in self._entries()]

    def scan(self, wanted: Callable[[str], bool]) -> Iterator[Member]:
        with faults.reading(self.path), closing(self._entries()) as entries:
            for name, size, blocks in entries:
                if wanted(name):
                    yield Member(name, size, stream_of(faults.guarded(self.path, blocks)))

    def all_offsets(self) -> BlockOffsets | None:
        """Finds the block offsets that earlier reads did not; None if the archive needs none."""
        if not self._is_seekable:
            return None
        from .solid_blocks import find_offsets  # py7zr is slow to import.

        with faults.reading(self.path), self._finding_offsets() as offsets:
            find_offsets(self.path, offsets)
        return offsets

    def _entries(self) -> Generator[ArchiveEntry, None, None]:
        from .solid_blocks import entries  # py7zr is slow to import.

        expansion = ExpansionLimit(self.path.name, self._size)
        with self._finding_offsets() as offsets, closing(entries(self.path, offsets)) as listed:
            for entry in listed:
                name = member_name(entry.name)
                expansion.spend(name, entry.size)
                if name:
                    yield entry._replace(name=name)

    @contextmanager
    def _finding_offsets(self) -> Iterator[BlockOffsets]:
        identity = self._identity()
        if not self._offsets or self._offsets.identity != identity:
            self._offsets = BlockOffsets.load(self._offsets_folder, identity)
        offsets = self._offsets
        try:
            yield offsets
        finally:
            # The archive may have been replaced between its two openings.
            with suppress(OSError):
                if self._is_seekable and self._identity() == identity:
                    offsets.save(self._offsets_folder)

    def _identity(self) -> str:
        """Hashes the start header and the index, which between them have every file's CRC."""
        with self.path.open("rb") as stream:
            start = stream.read(_START_HEADER.size)
            size = stream.seek(0, os.SEEK_END)
            stream.seek(max(size - _TAIL_BYTES, 0))
            return hashlib.sha256(b"%d %b %b" % (size, start, stream.read())).hexdigest()
