"""What a generated package holds, in the terms of the person who deposits it."""

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from hashlib import sha256

from .coding import REPOSITORY_CODE

#: A row of metadata.csv by header (`dc.title`, `<c2>`). A list is a repeated column.
Metadata = Mapping[str, str | Sequence[str]]

_CONTENT_FROM_NAME = b"(derived from the name)"


def derived_uuid(*parts: str) -> str:
    """A UUID that looks like Archivematica's random ones, but is the same on every run."""
    return str(uuid.UUID(bytes=sha256("\n".join(parts).encode()).digest()[:16], version=4))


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
class SamplePackage:
    """A deposit, which `write_package` turns into an AIP."""

    name: str
    files: Sequence[SampleFile]
    #: Derived from the name when not given.
    uuid: str = ""
    #: In UTC.
    created: str | datetime = "2020-10-23T00:02:54"
    modified: str | datetime | None = None
    metadata: Metadata = field(default_factory=dict)
    #: By the folder's path as deposited.
    folder_metadata: Mapping[str, Metadata] = field(default_factory=dict)
    repository_code: str = REPOSITORY_CODE

    def __post_init__(self) -> None:
        self.uuid = self.uuid or derived_uuid(self.name)
        self.files = [file.identified_in(self.uuid) for file in self.files]


def cells(value: str | Sequence[str]) -> Sequence[str]:
    return [value] if isinstance(value, str) else value


def timestamp(moment: str | datetime) -> str:
    return moment if isinstance(moment, str) else moment.strftime("%Y-%m-%dT%H:%M:%S")
