"""Archivematica AIPs and AICs, of every release, from their METS."""

import re
from collections.abc import Iterator
from typing import BinaryIO

from ....sources.containers.interface import ARCHIVE_SUFFIX
from ....sources.errors import BadInput, Message, Skipped
from ...model.records import Event, PackageRecord, Value
from ...values.text import UUID_PATTERN, tidy, trailing_uuid
from ...values.times import utc_time
from ..metadata.dublin_core import closed
from ..metadata.embedded import close_named_files, of_part
from .document import Division, MetsDocument, read_document
from .files import FileReader, objects_division
from .manifest import TRANSFER, accession_values, is_of_transfer

#: Where an AIC's list of members lies under its `data` folder.
MEMBER_LIST = r"(objects/)?metadata/METS\.[^/]+\.xml"
NO_MEMBER_LIST = Message("the AIC's list of members is missing")

_METS_NAME = re.compile(rf"(?:.*/)?METS\.({UUID_PATTERN.pattern})\.xml", re.IGNORECASE)
_COLLECTION = "archival information collection"
_PACKAGE = "archival information package"
_ACCESSION = "accession#"


class ForeignMets(Skipped):
    """A METS that another system wrote."""


def read_mets(
    stream: BinaryIO, name: str, *, root: str | None = None, outer_name: str = ""
) -> PackageRecord:
    """The package that a METS describes. `name` is the METS's own file name.

    `root` is given for a METS that lies in a package: what precedes it there, as in
    `name-uuid/data/`. `outer_name` is that package's name in its store.
    """
    document = read_document(stream, name)
    top = _top_division(document, name, in_package=root is not None)
    uuid, warnings = _identity(document, top, name, outer_name)
    whole = [top, objects] if (objects := objects_division(top)) else [top]
    dmdid = " ".join(division.dmdid for division in whole)
    values = document.values(dmdid)
    files, folders = FileReader(document, top, uuid).read()
    administered = document.administered(" ".join(division.admid for division in whole))
    close_named_files(files, document.closed_objects())
    described = [s.embedded for s in document.current(dmdid) if s.embedded]
    tree = next((each for each in described if each.is_tree), None)
    if tree:
        in_tree = set(tree.lower_values())
        values = tuple(value for value in values if value not in in_tree)
    events = tuple(event for section in administered for event in section.events)
    accessions = _accession_numbers(events, *(file.events for file in files))
    values += tuple(dict.fromkeys([*accessions, *document.header, *_unclaimed_values(document)]))
    outer_uuid = _last_uuid(outer_name)
    return PackageRecord(
        uuid=uuid,
        name=_package_name(top.label, root or "", outer_name) or uuid,
        aliases=(outer_uuid,) if outer_uuid and outer_uuid not in top.label.lower() + uuid else (),
        created=utc_time(document.created),
        modified=utc_time(document.modified),
        whole=root is not None,
        root=root or "",
        digest=document.digest,
        closed=next((each.closed for each in described if each.closed), ""),
        values=values,
        components=tree.components if tree else (),
        folders=folders,
        files=files,
        is_collection=any(v.field == "dc:type" and v.text.lower() == _COLLECTION for v in values),
        events=events,
        agents=tuple(document.agents.values()),
        warnings=warnings,
    )


def read_members(stream: BinaryIO, name: str) -> tuple[str, ...]:
    """The UUIDs in an AIC's member list."""
    uuids = (trailing_uuid(file.id) for file in read_document(stream, name).files)
    return tuple(dict.fromkeys(filter(None, uuids)))


def _accession_numbers(*histories: tuple[Event, ...]) -> list[Value]:
    """Reads the transfer's accession numbers from the notes of files' registration events."""
    notes = {event.note for events in histories for event in events if event.kind == "registration"}
    numbers = (note.removeprefix(_ACCESSION) for note in notes if note.startswith(_ACCESSION))
    return accession_values(sorted(tidy(each) for each in numbers if each != "None"))


def _unclaimed_values(document: MetsDocument) -> Iterator[Value]:
    """Yields, for staff, the values of sections tied to no file or folder, such as an empty one."""
    listed = {key for file in document.files for key in file.admid.split()}
    for key, sections in document.administration.items():
        if key not in listed:
            yield from (value for section in sections for value in section.values)
    for file in document.files:
        if file.use.lower() == "deleted":
            # This marks its sections as linked, so that they are left out with it.
            document.current(file.dmdid)
    for key, sections in document.descriptions.items():
        if not any(section.is_linked for section in sections):
            yield from closed(of_part("component", document.values(key)))


def _top_division(document: MetsDocument, name: str, in_package: bool) -> Division:
    """The top of the physical structMap, if this is the METS of an AIP or an AIC."""
    physical = next((found for found in document.maps if found.kind == "physical"), None)
    if in_package:
        if physical is None:
            raise BadInput("{0} has no physical structMap, which every AIP's METS has", name)
        return physical.top
    if document.object_id and is_of_transfer(document.header):
        raise Skipped(TRANSFER)
    if physical is None:
        if any(found.top.kind.lower() == _COLLECTION for found in document.maps):
            raise Skipped("the member list of an AIC; ingest the AIC itself")
        raise ForeignMets("{0} was not written by Archivematica", name)
    top = physical.top
    if top.kind.lower() in (_PACKAGE, _COLLECTION) and len(document.files) == 1:
        raise Skipped("a pointer file, which only says where an AIP is stored")
    is_folder = top.kind.lower() == "directory" or objects_division(top)
    if not (is_folder and (trailing_uuid(top.label) or physical.label == "Archivematica default")):
        raise ForeignMets("{0} was not written by Archivematica", name)
    if document.object_id or not (document.descriptions or document.administration):
        raise Skipped(TRANSFER)
    return top


def _identity(
    document: MetsDocument, top: Division, name: str, outer_name: str
) -> tuple[str, tuple[Message, ...]]:
    """Finds the package's UUID by the most trusted witness, and a warning for each that differs."""
    in_name = _METS_NAME.fullmatch(name)
    entity = next((s.entity for s in document.sections(top.dmdid) if s.entity), "")
    witnesses = {
        Message("the METS file name"): in_name[1].lower() if in_name else "",
        Message("the intellectual entity"): trailing_uuid(entity),
        Message("the structMap"): _last_uuid(top.label),
    }
    uuid = next(filter(None, witnesses.values()), "") or _last_uuid(outer_name)
    if not uuid:
        raise BadInput("{0} states no package UUID; name it METS.<uuid>.xml", name)
    return uuid, tuple(
        Message("{0} gives the UUID {1}, not {2}", witness, other, uuid)
        for witness, other in witnesses.items()
        if other not in ("", uuid)
    )


def _last_uuid(text: str) -> str:
    return ["", *UUID_PATTERN.findall(text)][-1].lower()


def _package_name(label: str, root: str, outer_name: str) -> str:
    """A package's name from its label, else its folder or archive: a3m's label is only a UUID."""
    folder = root.removesuffix("data/").strip("/")
    names = map(_without_uuid, (label, folder, ARCHIVE_SUFFIX.sub("", outer_name)))
    return next((name for name in names if name and not UUID_PATTERN.fullmatch(name)), "")


def _without_uuid(label: str) -> str:
    return tidy(label[:-36].removesuffix("-") if trailing_uuid(label) else label)
