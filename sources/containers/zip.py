"""Reads the files in a zip archive."""

import stat
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ..errors import Message
from ..limits import ExpansionLimit
from ..streams import blocks_of, stream_of
from . import faults
from .interface import Container, Member, member_name
from .places import AnyPath

_ENCRYPTED_FLAG = 0x1
_UTF8_FLAG = 0x800


class ZipContainer(Container):
    """A zip, whose files can each be read without the others."""

    def __init__(self, path: AnyPath) -> None:
        self.path = path
        # A zip's index is at its end.
        with path.open("rb") as stream:
            if not zipfile.is_zipfile(stream):
                raise faults.truncated(path)

    def names(self) -> list[str]:
        with faults.reading(self.path), self._open() as archive:
            return list(self._entries(archive))

    def scan(self, wanted: Callable[[str], bool]) -> Iterator[Member]:
        with faults.reading(self.path), self._open() as archive:
            for name, entry in self._entries(archive).items():
                if wanted(name):
                    blocks = faults.guarded(self.path, self._blocks(archive, entry))
                    yield Member(name, entry.file_size, stream_of(blocks))

    @contextmanager
    def _open(self) -> Iterator[zipfile.ZipFile]:
        with self.path.open("rb") as stream:
            try:
                archive = zipfile.ZipFile(stream)
            except NotImplementedError as error:
                raise faults.unsupported(self.path, error) from error
            with archive:
                yield archive

    def _entries(self, archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
        expansion = ExpansionLimit(self.path.name, self.path.stat().st_size)
        entries = {}
        for entry in archive.infolist():
            if entry.flag_bits & _ENCRYPTED_FLAG:
                raise faults.encrypted(self.path)
            name = member_name(_decoded_name(entry))
            is_folder = entry.filename.endswith(("/", "\\"))
            if name and not is_folder and not stat.S_ISLNK(entry.external_attr >> 16):
                expansion.spend(name, entry.file_size)
                entries[name] = entry
        return entries

    def _blocks(self, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[bytes]:
        try:
            with archive.open(entry) as stream:
                yield from blocks_of(stream)
        except NotImplementedError as error:
            raise faults.unsupported(
                self.path, Message("zip method {0}", entry.compress_type)
            ) from error


def _decoded_name(entry: zipfile.ZipInfo) -> str:
    """An entry's name, read as UTF-8 if it can be: many programs write that without saying so."""
    if not entry.flag_bits & _UTF8_FLAG:
        with suppress(UnicodeError):
            return entry.filename.encode("cp437").decode("utf-8")
    return entry.filename
