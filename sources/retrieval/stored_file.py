"""Where a file lies in its package, and the size and checksum that it must have."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class StoredFile:
    """A file in a package, as its record describes it."""

    location: str
    #: The package's `root` followed by the file's `href`.
    member: str
    #: What to call the file in a message.
    name: str
    size: int | None
    algorithm: str
    digest: str
    #: Where the catalogue keeps the block offsets that make a solid 7z quick to read.
    offsets_folder: Path | None = field(default=None, compare=False)
    #: Whether `member` is its name on disk, so that no other spelling is looked for.
    is_exact: bool = False


def offsets_folder_of(files: Iterable[StoredFile]) -> Path | None:
    return next((file.offsets_folder for file in files if file.offsets_folder), None)
