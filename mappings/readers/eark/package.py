"""E-ARK packages, which open with a METS.xml, and RODA's stored ones, with an aip.json."""

import hashlib
import re
from collections.abc import Iterable
from typing import NamedTuple

import msgspec
from lxml import etree
from msgspec import Struct, field

from ....sources.containers.interface import ARCHIVE_SUFFIX, Container
from ....sources.decoding import decode
from ....sources.errors import BadInput, Message, Skipped
from ...model.records import Component, PackageRecord, Right, Value, stable_uuid
from ...model.rights import RIGHTS_UNREAD
from ...values.text import tidy
from ...values.times import epoch_time, utc_time
from ..common.xml import local_name
from ..metadata.dublin_core import closed
from ..metadata.embedded import (
    MARKED_INTERNAL,
    EmbeddedDescription,
    beside,
    close_named_files,
    is_described,
    of_part,
    read_embedded,
)
from ..mets import manifest
from ..mets.manifest import stated_rights
from .files import Contents, Files, Preservation

# The group is the representation's folder, if the description is one's.
_DESCRIPTIVE = re.compile(
    r"(?:((?:submission/(?:[^/]+/)?)?representations/[^/]+/)|submission/(?:[^/]+/)?)?"
    r"metadata/descriptive/.+",
    re.IGNORECASE,
)


class Descriptions:
    """The descriptions found so far, in order: those that a manifest lists, then any others."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._seen: set[str] = set()
        self._of_package: list[EmbeddedDescription] = []
        #: Those wrapped in a METS, which come after all files.
        self._wrapped: list[EmbeddedDescription] = []
        #: Each with its representation's folder.
        self._of_representations: list[tuple[str, EmbeddedDescription]] = []
        self._for_staff: list[Value] = []

    def add_mets(self, mets: etree.Element, folder: str) -> None:
        """Adds what the METS in a folder lists or wraps."""
        representation = folder if "representations/" in folder.lower() else ""
        current, superseded = [], []
        for section in mets.iterfind("{*}dmdSec"):
            hrefs = map(manifest.location, section.iterfind("{*}mdRef"))
            paths = filter(None, (self._contents.resolve(href, folder) for href in hrefs))
            (current if manifest.is_current(section) else superseded).extend(paths)
            wrapped = section.iterfind("{*}mdWrap/{*}xmlData/*")
            for element in wrapped if manifest.is_current(section) else ():
                if representation:
                    self._of_representations.append((representation, self._read(element)))
                else:
                    self._wrapped.append(self._read(element))
        self._seen |= set(superseded) - set(current)
        # A submission's own list adds nothing to the files in its folders.
        if representation or not folder:
            self.add_files(current, representation)
        for header in mets.iterfind("{*}metsHdr"):
            self._for_staff += manifest.header_values(header)
        for section in mets.iterfind("{*}amdSec/*"):
            self._for_staff += manifest.administrative_values(section)

    def add_files(self, paths: Iterable[str], representation: str = "") -> None:
        for path in paths:
            place = _DESCRIPTIVE.fullmatch(path)
            folder = (place[1] or "") if place else representation
            if path not in self._seen and (description := self._file(path, folder)) is not None:
                if folder:
                    self._of_representations.append((folder, description))
                else:
                    self._of_package.append(description)
            self._seen.add(path)

    def add_unlisted(self) -> None:
        self.add_files(filter(_DESCRIPTIVE.fullmatch, sorted(self._contents.metadata)))

    def describe(self, record: PackageRecord, for_staff: Iterable[Value]) -> None:
        """Gives a package the first EAD's tree, else one unit, and all other text as values."""
        whole = self._of_package + self._wrapped
        main = next((each for each in whole if each.components), None)
        main = main or next((each for each in whole if each.values), EmbeddedDescription())
        record.components = main.components or (_only_unit(main.values),)
        top, values = record.components[0], list(main.others)
        if not is_described(top):
            # A top that says nothing decides where the package stands, so it stays empty.
            values, top.values = [*top.values, *values], ()
        others = [each for each in whole if each is not main]
        values += beside(main.values, (value for each in others for value in each.flattened()))
        top.closed = top.closed or next((each.closed for each in others if each.closed), "")
        self._restrict(record, whole)
        is_doubtful = any(file.rights for file in record.files)
        for _, other in self._of_representations:
            said = of_part("representation", other.flattened())
            values += closed(said) if is_doubtful else said
        record.values = tuple(dict.fromkeys([*values, *self._for_staff, *for_staff]))

    def _restrict(self, record: PackageRecord, whole: list[EmbeddedDescription]) -> None:
        """Closes the files that the descriptions' marks cover."""
        for each in whole:
            for file in record.files if each.rights else ():
                file.rights += each.rights
            close_named_files(record.files, each.closed_objects())
        for folder, each in self._of_representations:
            for file in record.files if each.file_rights() else ():
                if file.href.startswith(folder) or not file.href:
                    file.rights += each.file_rights()
            close_named_files(record.files, each.closed_objects())

    def _file(self, path: str, representation: str) -> EmbeddedDescription | None:
        contents = self._contents
        data = contents.metadata.get(path)
        if path not in contents.paths:
            contents.warnings.append(
                Message("the description {0} is listed but not in the package", path)
            )
        elif data and (path.lower().endswith(".xml") or data.lstrip().startswith(b"<")):
            try:
                return self._read(contents.xml(path))
            except BadInput as error:
                if not representation:
                    raise
                contents.warnings.append(Message(error))
                # It may have held a mark.
                is_marked = b"audience" in data.lower()
                return EmbeddedDescription(rights=(MARKED_INTERNAL,) if is_marked else ())
        return None

    def _read(self, element: etree.Element) -> EmbeddedDescription:
        return read_embedded(element, Message("the description in {0}", self._contents.name))


class _Manifest(NamedTuple):
    """What a package's `METS.xml` or `aip.json` says."""

    record: PackageRecord
    files: Files
    #: The folders of the representations that are not original.
    derived: set[str]
    #: The rights stated within any of its METS, which are taken to govern all files.
    rights: list[Right]
    descriptions: Descriptions


class _Permissions(Struct):
    users: dict[str, list[str] | None] | None = None
    groups: dict[str, list[str] | None] | None = None


class _Part(Struct):
    id: str = ""
    original: bool = True


class StoredAip(Struct, rename="camel"):
    """The fields of `aip.json` that place a package and decide who may see it."""

    id: str | None = None
    parent_id: str | None = None
    state: str | None = None
    #: What the earliest versions have in place of a state.
    active: bool | None = None
    permissions: _Permissions | None = None
    descriptive_metadata: list[_Part] | None = None
    representations: list[_Part] | None = None
    sip_ids: list[str] | None = field(default=None, name="ingestSIPIds")
    sip_id: str | None = field(default=None, name="ingestSIPId")
    created_on: int | str | None = None
    updated_on: int | str | None = None

    def closure(self) -> str:
        """Why the package is closed; empty if RODA would show it to a guest."""
        if not (self.state.upper() == "ACTIVE" if self.state else self.active):
            return "not-active"
        permissions = self.permissions or _Permissions()
        users, groups = (
            (granted or {}).get("READ") or () for granted in (permissions.users, permissions.groups)
        )
        return "" if "guest" in users or "guests" in groups else "not-readable"


def read_eark(container: Container, name: str) -> PackageRecord:
    """Reads the E-ARK or RODA package in a container whose outer name is `name`."""
    contents = Contents(container, name)
    read = _read_stored if "aip.json" in contents.metadata else _read_exchanged
    record, files, derived, rights, descriptions = read(contents)
    preservation = Preservation(contents, files, rights)
    record.files = files.finish(derived)
    descriptions.add_unlisted()
    descriptions.describe(record, preservation.other_values)
    record.folders = files.folders()
    record.events, record.agents = tuple(preservation.events), tuple(preservation.agents.values())
    record.closed = record.closed or (RIGHTS_UNREAD if preservation.rights_unread else "")
    record.whole, record.root = True, contents.root
    record.warnings = tuple(dict.fromkeys(contents.warnings))
    return record


def _read_stored(contents: Contents) -> _Manifest:
    aip = _read_stored_aip(contents.metadata["aip.json"], contents.label("aip.json"))
    record = _new_record(contents, "roda", aip.id or "", "aip.json")
    record.parent_id = aip.parent_id or ""
    record.aliases = tuple(dict.fromkeys(filter(None, [*(aip.sip_ids or ()), aip.sip_id])))
    record.created, record.modified = _stored_time(aip.created_on), _stored_time(aip.updated_on)
    record.closed = aip.closure()
    listed = [f"metadata/descriptive/{part.id}" for part in aip.descriptive_metadata or ()]
    descriptions = Descriptions(contents)
    descriptions.add_files(listed)
    derived = [part.id for part in aip.representations or () if not part.original]
    folders = {f"representations/{each}/" for each in derived}
    return _Manifest(record, Files(contents, record.uuid), folders, [], descriptions)


def _read_exchanged(contents: Contents) -> _Manifest:
    mets = contents.xml("METS.xml")
    if local_name(mets) != "mets":
        raise BadInput(
            "{0} is no METS: its root is {1}", contents.label("METS.xml"), local_name(mets)
        )
    headers = map(manifest.header_values, mets.iterfind("{*}metsHdr"))
    # Archivematica gives a transfer's METS the same name as E-ARK gives a package's.
    if any(map(manifest.is_of_transfer, headers)):
        raise Skipped(manifest.TRANSFER)
    record = _new_record(contents, "eark", mets.get("OBJID", ""), "METS.xml")
    record.created = manifest.header_date(mets, "CREATEDATE")
    record.modified = manifest.header_date(mets, "LASTMODDATE")
    ancestors = mets.iterfind("{*}structMap//{*}div[@LABEL='Ancestors']/{*}mptr")
    record.parent_id = next(map(manifest.location, ancestors), "")
    if mets.find("{*}metsHdr[@RECORDSTATUS='UPDATE']") is not None:
        _file_as_amendment(record, contents)
    descriptions = Descriptions(contents)
    files = Files(contents, record.uuid)
    statuses, rights = {}, []
    for path in sorted(contents.metadata):
        if path.lower().rpartition("/")[2] == "mets.xml":
            document = mets if path == "METS.xml" else contents.xml(path)
            folder = path[: -len("METS.xml")]
            files.add_listed(document, folder)
            descriptions.add_mets(document, folder)
            for section in filter(manifest.is_current, document.iterfind("{*}amdSec/*")):
                rights += stated_rights(section)
            tops = document.iterfind("{*}structMap/{*}div")
            statuses[folder] = next((top.get("TYPE", "").upper() for top in tops), "")
    others = {folder for folder, status in statuses.items() if status not in ("", "ORIGINAL")}
    return _Manifest(
        record, files, others if "ORIGINAL" in statuses.values() else set(), rights, descriptions
    )


def _new_record(contents: Contents, system: str, stated_id: str, document: str) -> PackageRecord:
    own_id = tidy(stated_id) or contents.root.rstrip("/") or ARCHIVE_SUFFIX.sub("", contents.name)
    digest = hashlib.sha256(contents.metadata[document]).hexdigest()
    return PackageRecord(manifest.package_uuid(own_id), own_id, system, own_id, digest=digest)


def _file_as_amendment(record: PackageRecord, contents: Contents) -> None:
    """Files an update under the package that it amends: it has that id, but only the changes."""
    contents.warnings.append(
        Message("it amends the package {0}, and is filed under that", record.own_id)
    )
    record.parent_id = record.own_id
    record.uuid = record.own_id = stable_uuid(record.uuid, record.digest)


def _read_stored_aip(data: bytes, name: str) -> StoredAip:
    try:
        return msgspec.json.decode(decode(data, name).text, type=StoredAip)
    except (msgspec.DecodeError, RecursionError) as error:
        raise BadInput("{0} is not as RODA writes it: {1}", name, error) from None


def _stored_time(stated: int | str | None) -> str:
    """Milliseconds since 1970, or an ISO time, in UTC; empty if absent or unreadable."""
    return epoch_time(stated // 1000) if isinstance(stated, int) else utc_time(stated or "")


def _only_unit(values: tuple[Value, ...]) -> Component:
    code = next((v for v in values if v.field == "dc:identifier" and not v.closed), None)
    others = tuple(value for value in values if value != code)
    return Component(identifier=code.text if code else "", values=others)
