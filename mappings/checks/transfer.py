"""Lists a transfer's files and finds its sheet, by the rules that Archivematica follows."""

import hashlib
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ...sources.errors import LimitExceeded
from ..readers.common.sheets import MAX_ROWS
from ..values.text import natural_key, unaccented

OBJECTS = "objects"
BAG_PAYLOAD = "data"

_NOT_CONTENT = {"metadata", "logs", "processingMCP.xml"}
# Archivematica deletes these before it describes anything.
_LITTER = {"Thumbs.db", ".DS_Store", "Icon", "Icon\r"}
_SHEET_NAMES = ("metadata.csv", "metadata.json")
_LIKE_A_SHEET = re.compile(r"metadata(\.csv)?\.(csv|json|tsv|txt|xlsx|ods)", re.IGNORECASE)
_RENAMED = re.compile(r"[^A-Za-z0-9_.()/-]")


@dataclass
class TransferFolder:
    """A folder or bag that is ready to be sent to Archivematica."""

    folder: Path
    #: The folder whose contents become `objects`.
    objects: Path
    is_bag: bool
    sheet: Path | None
    #: Whether the sheet lies where Archivematica looks for it.
    sheet_is_read: bool
    #: Files and folders, each from its composed path under `objects` to its spelling on disk.
    files: dict[str, str] = field(default_factory=dict)
    folders: dict[str, str] = field(default_factory=dict)

    def same_contents(self) -> Iterator[tuple[str, str]]:
        """Pairs each duplicate file with the first copy. Only files that share a size are read."""
        sizes: defaultdict[int, list[str]] = defaultdict(list)
        for path, spelling in self.files.items():
            sizes[(self.objects / spelling).stat().st_size].append(path)
        first: dict[bytes, str] = {}
        for size, paths in sizes.items():
            for path in paths if size and len(paths) > 1 else ():
                with (self.objects / self.files[path]).open("rb") as stream:
                    digest = hashlib.file_digest(stream, "sha256").digest()
                if first.setdefault(digest, path) != path:
                    yield path, first[digest]


def read_transfer(folder: Path) -> TransferFolder:
    is_bag = (folder / "bagit.txt").is_file() and (folder / BAG_PAYLOAD).is_dir()
    top = folder / BAG_PAYLOAD if is_bag else folder
    objects = top / OBJECTS if (top / OBJECTS).is_dir() else top
    # A bag may have its metadata folder inside its payload or beside it.
    inside = [*top.iterdir(), *(folder.iterdir() if is_bag else ())]
    places = [each for each in inside if each.name.lower() == "metadata" and each.is_dir()]
    sheets = [
        each
        for place in (*places, top, folder)
        for each in sorted(place.iterdir())
        if _LIKE_A_SHEET.fullmatch(each.name) and each.is_file()
    ]
    read = [each for each in sheets if each.parent.name == "metadata" and each.name in _SHEET_NAMES]
    transfer = TransferFolder(folder, objects, is_bag, next(iter(read + sheets), None), bool(read))
    apart = {top / name for name in _NOT_CONTENT} | {*places, transfer.sheet}
    for path in _walk(objects, apart):
        spelling = path.relative_to(objects).as_posix()
        (transfer.folders if path.is_dir() else transfer.files)[composed(spelling)] = spelling
        if len(transfer.files) > MAX_ROWS:
            raise LimitExceeded(
                "{0} is over the limit of {1} files; split it", folder, f"{MAX_ROWS:,}"
            )
    return transfer


def composed(path: str) -> str:
    """A path as text, with composed accents. Bytes that are no UTF-8 are taken as Windows-1252."""
    try:
        path.encode()
    except UnicodeError:
        path = os.fsencode(path).decode("cp1252", "replace")
    return unicodedata.normalize("NFC", path)


def renamed(path: str) -> str:
    """A path after Archivematica has cleaned its names."""
    return _RENAMED.sub("_", unaccented(path))


def _walk(folder: Path, apart: set[Path | None]) -> Iterator[Path]:
    pending = [folder]
    while pending:
        for path in sorted(pending.pop().iterdir(), key=lambda each: natural_key(each.name)):
            if path in apart or path.name in _LITTER:
                continue
            if path.is_file():
                yield path
            elif path.is_dir() and not path.is_symlink():
                yield path
                pending.append(path)
