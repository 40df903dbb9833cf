"""What the readers need of a file or a folder, whether it is on a disk or elsewhere."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path, PurePosixPath
from stat import S_ISDIR
from typing import BinaryIO, Literal, NamedTuple

from .interface import Container, Member


class Status(NamedTuple):
    """Named as in `os.stat_result`."""

    st_mode: int
    st_size: int = 0
    st_mtime: float = 0
    #: Changes when a file's bytes do.
    version: str = ""


class RemotePath(ABC):
    """A file or a folder elsewhere, with the little of `Path` that the readers use.

    A fault is `Unavailable`, never an `OSError`, which zipfile and py7zr would take for damage.
    """

    def __init__(self, location: str) -> None:
        self.location = location
        self.name = location.rpartition("/")[2]
        self.stem, self.suffix = PurePosixPath(self.name).stem, PurePosixPath(self.name).suffix

    def __str__(self) -> str:
        return self.location

    @abstractmethod
    def stat(self) -> Status: ...

    @abstractmethod
    def open(self, mode: Literal["rb"], buffering: int = -1) -> BinaryIO:
        """A stream that can seek."""

    @abstractmethod
    def as_folder(self) -> "Unpacked": ...

    def is_dir(self) -> bool:
        return S_ISDIR(self.stat().st_mode)

    def read_bytes(self) -> bytes:
        with self.open("rb") as stream:
            return stream.read()


AnyPath = Path | RemotePath


class Unpacked(Container):
    """A package whose files each lie by themselves."""

    def names(self) -> list[str]:
        return list(self.walk())

    def scan(self, wanted: Callable[[str], bool]) -> Iterator[Member]:
        return self.members(filter(wanted, self.walk()))

    @abstractmethod
    def walk(self) -> Iterator[str]:
        """Yields file names level by level, so that a manifest comes before the payload."""

    @abstractmethod
    def file(self, name: str) -> AnyPath | None:
        """Where a member lies, if there is one of that name."""

    @abstractmethod
    def members(self, names: Iterable[str]) -> Iterator[Member]:
        """The members of these names, which come from `walk` or were found by `file`."""
