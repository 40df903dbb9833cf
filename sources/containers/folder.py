"""Reads the files of a package that lies unpacked in a folder."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..limits import check_nesting
from .faults import accessing
from .interface import Member
from .places import Unpacked


class FolderContainer(Unpacked):
    """An unpacked package. Only links to files within the folder are followed."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()

    def members(self, names: Iterable[str]) -> Iterator[Member]:
        for name in names:
            with accessing(self.path), (self.path / name).open("rb") as stream:
                yield Member(name, os.fstat(stream.fileno()).st_size, stream)

    def file(self, name: str) -> Path | None:
        try:
            path = (self.path / name).resolve(strict=True)
        except PermissionError:
            raise
        except (OSError, RuntimeError, ValueError):
            return None
        return path if path.is_relative_to(self.path) and path.is_file() else None

    def walk(self) -> Iterator[str]:
        prefixes = deque([""])
        with accessing(self.path):
            while prefixes:
                prefix = prefixes.popleft()
                check_nesting(self.path.name, prefix.count("/"))
                for entry in sorted(os.scandir(self.path / prefix), key=lambda entry: entry.name):
                    name = prefix + entry.name
                    if entry.is_dir(follow_symlinks=False):
                        prefixes.append(name + "/")
                    elif self.file(name) if entry.is_symlink() else entry.is_file():
                        yield name
