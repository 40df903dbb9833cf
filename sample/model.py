"""What a generated package holds, as it is deposited and as Archivematica lays it out."""

import csv
import io
import re
import unicodedata
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from hashlib import sha256
from pathlib import PurePosixPath
from posixpath import splitext
from typing import NamedTuple

#: A row of metadata.csv by header (`dc.title`, `<c2>`). A list is a repeated column.
Metadata = Mapping[str, str | Sequence[str]]

_CONTENT_FROM_NAME = b"(derived from the name)"

REPOSITORY_CODE = "BR XXAMVS"
_REPOSITORY = REPOSITORY_CODE.replace(" ", "_")
_COLUMNS = ("<c2>", "<c3>", "<c4>", "<c5>", "<c6>", "<c7>", "<c8>")


class Place(NamedTuple):
    """A place in the sample's arrangement: the code at each level, empty if that is absent."""

    fonds: str
    section: str = ""
    subsection: str = ""
    series: str = ""
    subseries: str = ""
    dossier: str = ""
    item: str = ""

    @property
    def path(self) -> str:
        return "/".join([_REPOSITORY, *filter(None, self)])

    @property
    def reference_code(self) -> str:
        halves = ((self.section, self.subsection), (self.series, self.subseries))
        middle = (", ".join(filter(None, pair)) for pair in halves)
        levels = ".".join([self.fonds, *middle, self.dossier, self.item]).rstrip(".").split(".")
        return f"{REPOSITORY_CODE} {'.'.join(level or '0' for level in levels)}"

    @property
    def package_name(self) -> str:
        upper = (self.fonds, self.section or "0", self.subsection, self.series or "0")
        return "_".join(filter(None, [_REPOSITORY, *upper, self.subseries, self.dossier.zfill(4)]))

    def file_name(self, number: int, total: int, verso: bool = False, suffix: str = ".tif") -> str:
        item = f"_{self.item.zfill(4)}" if self.item else ""
        return f"{self.package_name}{item}_m{number:04}{'v' if verso else ''}de{total:04}{suffix}"

    def columns(self, number: int) -> dict[str, str]:
        """The cells of metadata.csv that place an object here."""
        levels = dict(zip(_COLUMNS, self, strict=True))
        code = self.reference_code
        return {"dc.identifier": code, "<c1>": _REPOSITORY, **levels, "<dao>": str(number)}


@dataclass(frozen=True)
class SampleRight:
    """A PREMIS rights statement. The defaults close a file for good."""

    act: str = "Disseminate"
    restriction: str = "Disallow"
    start: str = "2000-01-01"
    end: str = "OPEN"
    #: Copyright, License, Statute, Donor, Policy or Other.
    basis: str = "Policy"
    note: str = ""


@dataclass
class SampleFile:
    """An original, and what is to be recorded of it or made from it."""

    #: As deposited, with any folders.
    name: str
    content: bytes = field(default=_CONTENT_FROM_NAME, repr=False)
    metadata: Metadata = field(default_factory=dict)
    rights: Sequence[SampleRight] = ()
    #: Filled in by the package when not given.
    uuid: str = ""
    preservation_copy: bool = False
    #: The type of the event that ends in failure, such as `validation` or `virus check`.
    failed_event: str = ""
    #: Listed in the METS and the manifest, but left out of the package.
    absent: bool = False
    #: Width and height, which are then reported in MIX.
    pixels: tuple[int, int] | None = None
    #: Plain text or ALTO, stored as Archivematica stores what it recognised in a scan.
    recognised_text: bytes = field(default=b"", repr=False)
    #: The package that gave it its UUID, if one did.
    _named_by: str = field(default="", init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.content is _CONTENT_FROM_NAME:
            self.content = f"Content of {self.name}\n".encode()

    @property
    def sha256(self) -> str:
        return sha256(self.content).hexdigest()

    def identified_in(self, package_uuid: str) -> "SampleFile":
        """This file with a UUID; a copy of it, if another package has already given it one."""
        file = replace(self, uuid="") if self._named_by not in ("", package_uuid) else self
        if not file.uuid:
            file.uuid, file._named_by = derived_uuid(package_uuid, self.name), package_uuid
        return file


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


def derived_uuid(*parts: str) -> str:
    """A UUID that looks like Archivematica's random ones, but is the same on every run."""
    return str(uuid.UUID(bytes=sha256("\n".join(parts).encode()).digest()[:16], version=4))


@dataclass
class SamplePackage:
    """A deposit, which `write_package` turns into an AIP."""

    name: str
    files: Sequence[SampleFile]
    #: Derived from the name when not given.
    uuid: str = ""
    #: In UTC.
    created: str = "2020-10-23T00:02:54"
    modified: str = ""
    metadata: Metadata = field(default_factory=dict)
    #: By the folder's path as deposited.
    folder_metadata: Mapping[str, Metadata] = field(default_factory=dict)
    #: The transfer's `archivesspaceids.csv`, if it has one.
    archivesspace_ids: bytes = b""

    def __post_init__(self) -> None:
        self.uuid = self.uuid or derived_uuid(self.name)
        self.files = [file.identified_in(self.uuid) for file in self.files]


def cells(value: str | Sequence[str]) -> Sequence[str]:
    return [value] if isinstance(value, str) else value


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
    submitted = [_submitted_sheet(package)] if described else []
    if package.archivesspace_ids:
        submitted.append(_submitted(package, "archivesspaceids.csv", package.archivesspace_ids))
    return originals + copies + submitted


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
    return _submitted(package, "metadata.csv", text.getvalue().encode())


def _submitted(package: SamplePackage, name: str, content: bytes) -> PackedFile:
    transfer = bag_name(package).replace(package.uuid, derived_uuid(package.uuid, "transfer"))
    path = f"objects/metadata/transfers/{transfer}/{name}"
    file = SampleFile(path, content, uuid=derived_uuid(package.uuid, path))
    return PackedFile(file, path, "metadata")
