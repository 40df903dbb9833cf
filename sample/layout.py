"""Where Archivematica puts each deposited file, and the files it adds."""

import csv
import io
import re
import unicodedata
from dataclasses import dataclass
from pathlib import PurePosixPath
from posixpath import splitext

from .model import SampleFile, SamplePackage, cells, derived_uuid


@dataclass
class PackedFile:
    """A file as it lies in the bag."""

    file: SampleFile
    #: Relative to the bag's `data/`.
    path: str
    use: str = "original"
    #: The UUID of an original's preservation copy, or of a copy's original.
    related: str = ""
    #: For recognised text, the UUID of the scan.
    text_of: str = ""

    @property
    def group(self) -> str:
        return self.related if self.use == "preservation" else self.text_of or self.file.uuid


def stored_name(path: str) -> str:
    letters = unicodedata.normalize("NFKD", path)
    return re.sub(r"[^A-Za-z0-9\-_.()/]", "_", re.sub("[\u0300-\u036f]", "", letters))


def bag_name(package: SamplePackage) -> str:
    return f"{stored_name(package.name).replace('/', '_')}-{package.uuid}"


def packed_files(package: SamplePackage) -> list[PackedFile]:
    taken: set[str] = set()
    originals = [
        PackedFile(file.identified_in(package.uuid), _free_path(file.name, taken))
        for file in package.files
    ]
    copies = [_preserve(stored) for stored in originals if stored.file.preservation_copy]
    copies += [_recognised(stored) for stored in originals if stored.file.recognised_text]
    described = any(file.metadata for file in package.files)
    return originals + copies + ([_submitted_sheet(package)] if described else [])


def _free_path(name: str, taken: set[str]) -> str:
    """A file's stored path, with a number added if transliteration made it clash with another."""
    path = f"objects/{stored_name(name)}"
    stem, extension = splitext(path)
    clashes = 0
    while path in taken:
        clashes += 1
        path = f"{stem}_{clashes}{extension}"
    taken.add(path)
    return path


def _preserve(original: PackedFile) -> PackedFile:
    original.related = derived_uuid(original.file.uuid, "preservation")
    stem, extension = splitext(original.path)
    path = f"{stem}-{original.related}{extension}"
    # Trailing bytes leave an image readable, and give the copy a checksum of its own.
    content = original.file.content + b"\0\0"
    copy = SampleFile(path, content, rights=original.file.rights, uuid=original.related)
    return PackedFile(copy, path, "preservation", original.file.uuid)


def _recognised(scan: PackedFile) -> PackedFile:
    content, uuid = scan.file.recognised_text, derived_uuid(scan.file.uuid, "text")
    stem = PurePosixPath(scan.path).stem
    suffix = ".xml" if content.startswith(b"<?xml") else ".txt"
    path = f"objects/metadata/OCRfiles/{stem}-{scan.file.uuid}{suffix}"
    text = SampleFile(path, content, rights=scan.file.rights, uuid=uuid)
    return PackedFile(text, path, "text/ocr", text_of=scan.file.uuid)


def _submitted_sheet(package: SamplePackage) -> PackedFile:
    widths: dict[str, int] = {}
    for file in package.files:
        for header, value in file.metadata.items():
            widths[header] = max(widths.get(header, 0), len(cells(value)))
    text = io.StringIO()
    sheet = csv.writer(text)
    sheet.writerow(["filename", *(name for name, width in widths.items() for _ in range(width))])
    for file in package.files:
        row = [f"objects/{file.name}"]
        for header, width in widths.items():
            values = cells(file.metadata.get(header, ()))
            row += [*values, *[""] * (width - len(values))]
        sheet.writerow(row)
    transfer = bag_name(package).replace(package.uuid, derived_uuid(package.uuid, "transfer"))
    path = f"objects/metadata/transfers/{transfer}/metadata.csv"
    file = SampleFile(path, text.getvalue().encode(), uuid=derived_uuid(package.uuid, path))
    return PackedFile(file, path, "metadata")
