"""The files of an Archivematica METS, each with its facts, description and folder."""

import re
import unicodedata
from collections.abc import Mapping

from msgspec import Struct

from ...model.records import FileRecord, Folder, Right, Value, stable_uuid
from ...values.text import tidy, trailing_uuid
from ..metadata.premis import PremisObject
from .document import AdministrativeSection, Division, ListedFile, MetsDocument

_LOCATION_VARIABLE = re.compile(r"%\w+%")
_ADDRESS = re.compile(r"[A-Za-z][\w+.-]*://")
#: Uses that may share an original's group without having been made from it.
_NOT_DERIVED = ("original", "license", "metadata", "submissionDocumentation")


class MapPosition(Struct, gc=False):
    """A file's place in a structMap."""

    #: The divisions above it, from the top, without those that stand for the whole package.
    parents: tuple[Division, ...]
    #: The division that stands for the file itself, if there is one.
    item: Division | None


_NOWHERE = MapPosition((), None)
_NO_FACTS = PremisObject()

_NORMATIVE = "normative directory structure"
#: What Archivematica replaces in a name, and what it adds to a clashing or an unpacked one.
_REPLACED = re.compile(r"[^A-Za-z0-9_.()-]+")
_ADDED = re.compile(r"(_\d+|-\d{4}-\d\d-\d\d[T_].*)$")


class FileReader:
    """Joins each listed file with the sections and divisions that refer to it."""

    def __init__(self, document: MetsDocument, top: Division, package_uuid: str) -> None:
        self._document = document
        self._top = top
        self._package_uuid = package_uuid
        self._places = _physical_places(top)
        self._files = [file for file in document.files if file.use.lower() != "deleted"]
        self._uuids: set[str] = set()
        self._folders = Folders(document)
        whole = (top, objects_division(top) or top)
        self._package_rights = self._rights(" ".join(division.admid for division in whole))
        self._package_rights += document.described_rights(" ".join(d.dmdid for d in whole))

    def read(self) -> tuple[tuple[FileRecord, ...], tuple[Folder, ...]]:
        read = [(file, *self._record(file)) for file in self._files]
        names = {
            file.id: (record.name, file.href.rpartition("/")[2])
            for file, record, _ in read
            if record.use == "original"
        }
        arranged = _logical_places(self._document, self._top.label, names)
        for file, record, facts in read:
            self._place(file, record, facts, arranged.get(file.id, _NOWHERE))
        _link_derivatives(read)
        return tuple(record for _, record, _ in read), tuple(self._folders.by_path.values())

    def _record(self, file: ListedFile) -> tuple[FileRecord, PremisObject]:
        sections = self._document.administered(file.admid)
        stated = trailing_uuid(file.id)
        own = _own_sections(sections, stated)
        facts = next((section.object for section in own if section.object), _NO_FACTS)
        uuid = self._unique(stated or trailing_uuid(facts.identifier), file)
        item = self._places.get(file.id, _NOWHERE).item
        name = _deposited_path(facts)[-1] or (item and item.label) or file.href.rpartition("/")[2]
        external = file.href if _ADDRESS.match(file.href) else ""
        record = FileRecord(
            uuid=uuid,
            name=unicodedata.normalize("NFC", name or file.id or uuid),
            href="" if external else file.href,
            use="original" if file.use.lower() in ("original", "") else file.use,
            own_id="" if uuid == stated else file.id,
            size=facts.size,
            algorithm=facts.algorithm,
            digest=facts.digest,
            format_name=facts.format_name,
            format_version=facts.format_version,
            pronom=facts.pronom,
            media_type=file.media_type,
            external=external,
            rights=sum((section.rights for section in sections), ()),
            events=sum((section.events for section in own), ()),
            technical=facts.technical,
            values=sum((section.values for section in own), facts.identifiers),
        )
        return record, facts

    def _unique(self, uuid: str, file: ListedFile) -> str:
        if not uuid:
            uuid = stable_uuid(self._package_uuid, file.id, file.href)
        if uuid in self._uuids:
            uuid = stable_uuid(self._package_uuid, file.id, file.href, str(len(self._uuids)))
        self._uuids.add(uuid)
        return uuid

    def _place(
        self, file: ListedFile, record: FileRecord, facts: PremisObject, arranged: MapPosition
    ) -> None:
        stored = self._places.get(file.id, _NOWHERE)
        items = [place.item for place in (stored, arranged) if place.item]
        dmdid = " ".join([file.dmdid, *(item.dmdid for item in items)])
        record.values = self._document.values(dmdid) + record.values
        if self._document.has_embedded:
            for each in (dmdid, *(d.dmdid for d in (*stored.parents, *arranged.parents))):
                record.rights += self._document.described_rights(each)
        # Rights stated on a folder or on the package hold for every file in it.
        above = " ".join(d.admid for d in (*stored.parents, *arranged.parents, *items) if d.admid)
        if above or self._package_rights:
            rights = (*record.rights, *self._rights(above), *self._package_rights)
            record.rights = tuple(dict.fromkeys(rights))
        if record.use == "original":
            parents = (stored if arranged is _NOWHERE else arranged).parents
            record.folder = self._folders.add(parents, _deposited_path(facts)[:-1])
            if arranged is not _NOWHERE:
                record.values = self._with_folder_values(record.values, stored, arranged)

    def _with_folder_values(
        self, own: tuple[Value, ...], stored: MapPosition, arranged: MapPosition
    ) -> tuple[Value, ...]:
        """Adds to a file's values those of the folders that a logical arrangement replaced."""
        kept = {name for division in arranged.parents for name in division.dmdid.split()}
        folders = (
            " ".join(name for name in division.dmdid.split() if name not in kept)
            for division in reversed(stored.parents)
        )
        passed = [value for dmdid in folders for value in self._document.values(dmdid)]
        return tuple(dict.fromkeys([*own, *passed])) if passed else own

    def _rights(self, admid: str) -> tuple[Right, ...]:
        return sum((section.rights for section in self._document.administered(admid)), ())


def _own_sections(sections: list[AdministrativeSection], uuid: str) -> list[AdministrativeSection]:
    """Where an ID is repeated, the sections that are not about another file."""
    if len(sections) < 2:
        return sections
    own = [s for s in sections if not s.object or s.object.identifier.lower() == uuid]
    return own if any(section.object for section in own) else sections


def _deposited_path(facts: PremisObject) -> list[str]:
    name = facts.original_name
    variable = _LOCATION_VARIABLE.match(name)
    return name[variable.end() if variable else 0 :].split("/")


def _link_derivatives(read: list[tuple[ListedFile, FileRecord, PremisObject]]) -> None:
    originals = {record.uuid: record for _, record, _ in read if record.use == "original"}
    groups = {f.group: record for f, record, _ in reversed(read) if record.use == "original"}
    groups.pop("", None)
    for file, record, facts in read:
        if record.use not in _NOT_DERIVED and (
            original := originals.get(trailing_uuid(file.group))
            or originals.get(facts.source.lower())
            or groups.get(file.group)
        ):
            record.original, record.folder = original.uuid, original.folder


def objects_division(top: Division) -> Division | None:
    return next((child for child in top.children if child.label == "objects"), None)


def _physical_places(top: Division) -> dict[str, MapPosition]:
    places: dict[str, MapPosition] = {}
    objects = objects_division(top)

    def visit(division: Division, parents: tuple[Division, ...]) -> None:
        is_item = not division.children and division.kind.lower() != "directory"
        if not (is_item or division is top or division is objects):
            parents = (*parents, division)
        for file_id in division.file_ids:
            places.setdefault(file_id, MapPosition(parents, division if is_item else None))
        for child in division.children:
            visit(child, parents)

    visit(top, ())
    return places


def _logical_places(
    document: MetsDocument, package_label: str, names: Mapping[str, tuple[str, ...]]
) -> dict[str, MapPosition]:
    """Each original's place in the first real logical structMap. `names` has its names, by ID."""
    places: dict[str, MapPosition] = {}

    def visit(division: Division, parents: tuple[Division, ...]) -> None:
        originals = [file_id for file_id in division.file_ids if file_id in names]
        is_item = (
            len(originals) == 1
            and not division.children
            and division.label in ("", *names[originals[0]])
        )
        if not is_item and (parents or division.label not in (package_label, "objects")):
            parents = (*parents, division)
        for file_id in originals:
            places.setdefault(file_id, MapPosition(parents, division if is_item else None))
        for child in division.children:
            visit(child, parents)

    for struct_map in document.maps:
        if not places and struct_map.kind == "logical" and struct_map.label.lower() != _NORMATIVE:
            visit(struct_map.top, ())
    return places


class Folders:
    """Collects the folders that lead to originals, parents first."""

    def __init__(self, document: MetsDocument) -> None:
        self._document = document
        self._paths: dict[int, str] = {}
        self._copies: dict[str, int] = {}
        self.by_path: dict[str, Folder] = {}

    def add(self, parents: tuple[Division, ...], deposited: list[str]) -> str:
        """The path of the innermost of `parents`, under the names they were deposited with."""
        path = ""
        for depth, division in enumerate(parents, start=-len(parents)):
            if id(division) not in self._paths:
                former = deposited[depth] if -depth <= len(deposited) else ""
                name = former if _was_renamed(former, division.label) else division.label
                self._paths[id(division)] = self._create(path, name, division)
            path = self._paths[id(division)]
        return path

    def _create(self, parent: str, name: str, division: Division) -> str:
        level = "" if division.kind.lower() == "directory" else tidy(division.kind)
        # A division's label may hold a slash, which in a path would open a folder.
        name = unicodedata.normalize("NFC", name.strip()).replace("/", "\N{DIVISION SLASH}")
        path = wanted = f"{parent}/{name or level or 'untitled'}".removeprefix("/")
        while path in self.by_path:
            copy = self._copies[wanted] = self._copies.get(wanted, 1) + 1
            path = f"{wanted} ({copy})"
        self.by_path[path] = Folder(path, level, self._document.values(division.dmdid))
        return path


def _was_renamed(deposited: str, stored: str) -> bool:
    """Whether `stored` is `deposited` as Archivematica renamed it, and not another folder."""
    kept = _REPLACED.split(deposited)
    if len(kept) == 1:
        return bool(deposited) and deposited == _ADDED.sub("", stored)
    return stored.startswith(kept[0]) and all(part in stored for part in kept)
