"""E-ARK packages, which open with a METS.xml, and RODA's stored ones, with an aip.json."""

import hashlib
from typing import NamedTuple

import msgspec
from msgspec import Struct, field

from ....sources.containers.interface import ARCHIVE_SUFFIX, Container
from ....sources.decoding import decode
from ....sources.errors import BadInput, Message, Skipped
from ...model.records import PackageRecord, Right, stable_uuid
from ...values.text import tidy
from ...values.times import epoch_time, utc_time
from ..common.xml import local_name
from ..mets import manifest
from ..mets.rights import stated_rights
from .contents import Contents
from .descriptions import Descriptions
from .files import Files, Preservation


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
    record.events, record.agents = tuple(preservation.events), preservation.agents()
    record.closed = record.closed or ("rights-unread" if preservation.rights_unread else "")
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
            document, folder = contents.xml(path), path[: -len("METS.xml")]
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
