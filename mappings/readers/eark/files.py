"""The members of an E-ARK or RODA package, and its files' facts from METS, PREMIS and MIX."""

import json
import posixpath
import re
import unicodedata
from collections.abc import Collection, Iterator
from urllib.parse import unquote, unquote_plus

from lxml import etree

from ....sources.containers.interface import Container, loosely
from ....sources.errors import BadInput, Message
from ....sources.limits import MEBIBYTE, refuse_over
from ...model.records import Agent, Event, FileRecord, Folder, Right, Value, stable_uuid
from ...values.paths import lineage
from ...values.text import byte_count, natural_key
from ..common.xml import local_name, parse_xml, texts
from ..metadata.premis import (
    PremisObject,
    image_facts,
    read_agents,
    read_events,
    read_object,
    read_rights,
)
from ..mets import manifest
from ..mets.manifest import access_rights, add_object_facts, administrative_values, is_elsewhere

_NOT_CONTENT = ("schemas", "documentation", "metadata", "representations")

# The groups are the representation's folder, if any, and the place under the kind of metadata.
_PRESERVATION = re.compile(r"(.*?)metadata/(?!descriptive/)(?:[^/]+/)?(.+)\.xml", re.IGNORECASE)
_RODA_FILE = re.compile(r"urn:roda:file:[^/]+/([^/]+)/(.+)")
_RODA_PLUGIN = re.compile(r"urn:roda:.*\.(\w+Plugin)@(.*)")

#: For all of a package's METS, descriptions and PREMIS together.
MAX_METADATA_BYTES = 1024 * MEBIBYTE
_EXTERNAL_LIST = "external_files.jsonl"

#: The groups are the representation's folder, and the file's place in its `data`.
CONTENT = re.compile(
    r"((?:submission/(?:[^/]+/)?)?representations/[^/]+/)data/(.+)", re.IGNORECASE | re.DOTALL
)
_MANIFEST = re.compile(r"(?!__MACOSX/)([^/]+/)?(?:METS\.xml|aip\.json)")
_METADATA = re.compile(
    r"aip\.json|(?:submission/(?:[^/]+/)?)?(?:representations/[^/]+/)?"
    r"(?:METS\.xml|metadata/(?!other/)(?:descriptive/[^/.]+|.+\.xml))",
    re.IGNORECASE,
)


def _representation_of(path: str) -> str:
    """The folder of the representation that holds a content file."""
    content = CONTENT.fullmatch(path)
    return content[1] if content else ""


class Contents:
    """A package's members, by their paths under `root` as the container spells them."""

    def __init__(self, container: Container, name: str) -> None:
        self.name = name
        self.warnings: list[Message] = []
        names = container.names()
        roots = [match[1] or "" for match in map(_MANIFEST.fullmatch, names) if match]
        if not roots:
            raise BadInput("{0} has neither a METS.xml nor an aip.json at its top", name)
        self.root = min(roots, key=len)
        #: The size of each content file.
        self.sizes: dict[str, int] = {}
        self.metadata: dict[str, bytes] = {}
        self._read(container)
        self.paths = {name[len(self.root) :] for name in names if name.startswith(self.root)}
        self._by_loose_path = {loosely(path): path for path in sorted(self.paths)}

    def _read(self, container: Container) -> None:
        def wanted(name: str) -> bool:
            path = name[len(self.root) :]
            is_known = CONTENT.fullmatch(path) or _METADATA.fullmatch(path)
            return name.startswith(self.root) and bool(is_known)

        total = 0
        for member in container.scan(wanted):
            path = member.name[len(self.root) :]
            if CONTENT.fullmatch(path):
                self.sizes[path] = member.size
            if path not in self.sizes or path.endswith(f"/{_EXTERNAL_LIST}"):
                total += member.size
                refuse_over(total, MAX_METADATA_BYTES, self.name, Message("a package's metadata"))
                self.metadata[path] = member.stream.read()

    def label(self, path: str) -> str:
        """A member's name for messages."""
        return f"{path} in {self.name}"

    def xml(self, path: str) -> etree.Element:
        return parse_xml(self.metadata[path], self.label(path), self.warnings)

    def resolve(self, href: str, folder: str = "") -> str | None:
        """The path that an href in a folder means, present or not; None if it leads outside.

        Tools escape hrefs in different ways, so each reading is tried, the most literal first.
        """
        if is_elsewhere(href):
            return None
        href = re.sub(r"(?i)^file:", "", href)
        readings = (href, unquote(href), unquote_plus(href), unquote_plus(href).replace("\\", "/"))
        paths = [posixpath.normpath(posixpath.join(folder, reading)) for reading in readings]
        if any(path.startswith(("../", "/")) for path in paths):
            return None
        # Some tools write a representation's hrefs from the top of the package.
        paths += [posixpath.normpath(reading) for reading in readings]
        exact = next((path for path in paths if path in self.paths), None)
        loose = (self._by_loose_path.get(loosely(path)) for path in paths)
        return exact or next(filter(None, loose), paths[1])


class Files:
    """Collects a package's content files, inside it and elsewhere, as file records."""

    def __init__(self, contents: Contents, package: str) -> None:
        self._contents = contents
        self._package = package
        #: By path in the package.
        self.inside = {path: self._new(path) for path in sorted(contents.sizes, key=natural_key)}
        self.outside: dict[str, FileRecord] = {}
        #: The file that each technical metadata file is linked to.
        self.linked_metadata: dict[str, FileRecord] = {}
        for path in self.inside.keys() & contents.metadata.keys():
            self._add_external_list(path)

    def add_listed(self, mets: etree.Element, folder: str) -> None:
        """Adds what the METS in a folder says of the content."""
        references = {
            section.get("ID"): self._contents.resolve(manifest.location(reference), folder)
            for section in mets.iterfind("{*}amdSec/{*}techMD")
            for reference in section.iterfind("{*}mdRef")
        }
        for file, href in manifest.listed_files(mets):
            if record := self._listed(file, href, folder):
                manifest.add_listed_facts(record, file)
                for path in filter(None, map(references.get, file.get("ADMID", "").split())):
                    self.linked_metadata[path] = record

    def finish(self, derived: Collection[str]) -> tuple[FileRecord, ...]:
        """All the files, given the folders of the representations that are not original."""
        self._settle_sizes()
        copies = [file for file in self.inside.values() if _representation_of(file.href) in derived]
        # If nothing else was kept, the copies are what there is to show.
        if len(copies) < len(self.inside):
            for copy in copies:
                copy.use = "preservation"
            self._link(copies)
        return (*self.inside.values(), *self.outside.values())

    def folders(self) -> tuple[Folder, ...]:
        held = {file.folder for file in self.inside.values() if file.use == "original"} - {""}
        paths = {path for folder in held for path in lineage(folder)}
        return tuple(map(Folder, sorted(paths)))

    def _new(self, path: str) -> FileRecord:
        place = path[len(_representation_of(path)) + len("data/") :]
        folder, name = posixpath.split(unicodedata.normalize("NFC", place))
        uuid = stable_uuid(self._package, unicodedata.normalize("NFC", path))
        return FileRecord(uuid, name, path, folder=folder)

    def _external(self, address: str, name: str = "") -> FileRecord:
        name = name or unquote(posixpath.basename(address.rstrip("/"))) or address
        uuid = stable_uuid(self._package, "external", address)
        return self.outside.setdefault(
            address, FileRecord(uuid, name, use="external", external=address)
        )

    def _listed(self, file: etree.Element, href: str, folder: str) -> FileRecord | None:
        path = self._contents.resolve(href, folder)
        if path is None:
            use = next((group.get("USE", "") for group in file.iterancestors()), "")
            is_content = not use.lower().startswith(_NOT_CONTENT) or "/data" in use.lower()
            return self._external(href) if is_content else None
        if CONTENT.fullmatch(path) and path not in self.inside:
            self._contents.warnings.append(
                Message("{0} is listed in the METS but not in the package", path)
            )
            self.inside[path] = self._new(path)
        return self.inside.get(path)

    def _add_external_list(self, path: str) -> None:
        for number, line in enumerate(self._contents.metadata[path].splitlines(), 1):
            if not line.strip():
                continue
            try:
                entry = {key: str(value) for key, value in json.loads(line).items() if value}
                record = self._external(entry["location"], entry.get("name", ""))
            except (ValueError, KeyError, AttributeError, RecursionError):
                self._contents.warnings.append(
                    Message("{0}, line {1}: names no location", _EXTERNAL_LIST, number)
                )
                continue
            record.own_id, record.media_type = entry.get("uuid", ""), entry.get("mimeType", "")
            record.size = byte_count(entry.get("size", ""))
            manifest.set_checksum(record, entry.get("checksumType", ""), entry.get("checksum", ""))

    def _settle_sizes(self) -> None:
        """Takes each size from the container, warning if it differs. Old RODA wrote 0 for all."""
        for path, size in self._contents.sizes.items():
            record = self.inside[path]
            if record.size and record.size != size:
                self._contents.warnings.append(
                    Message("{0} has {1} bytes, not {2}", path, size, record.size)
                )
            record.size = size

    def _link(self, copies: list[FileRecord]) -> None:
        """Links each copy to the original of its name, less a changed or added extension."""
        by_name: dict[tuple[str, str], list[str]] = {}
        by_stem: dict[tuple[str, str], list[str]] = {}
        for file in self.inside.values():
            if file.use == "original":
                by_name.setdefault((file.folder, file.name), []).append(file.uuid)
                by_stem.setdefault((file.folder, _stem(file.name)), []).append(file.uuid)
        for copy in copies:
            name, stem = (copy.folder, copy.name), (copy.folder, _stem(copy.name))
            found = by_name.get(name) or by_name.get(stem) or by_stem.get(stem, [])
            copy.original = found[0] if len(found) == 1 else ""


def _stem(name: str) -> str:
    return posixpath.splitext(name)[0]


class Preservation:
    """Gives the files their facts, events and rights, and keeps what concerns the whole package."""

    def __init__(self, contents: Contents, files: Files, mets_rights: list[Right]) -> None:
        self.events: list[Event] = []
        #: Whether a file that may hold rights could not be read.
        self.rights_unread = False
        #: What its other files say that is neither PREMIS nor MIX.
        self.other_values: list[Value] = []
        self._contents = contents
        self._files = files
        self.agents: dict[str, Agent] = {}
        # Keys are a representation's folder, or "" for the package, and a name or an identifier.
        self._by_name: dict[tuple[str, str], list[FileRecord]] = {}
        self._by_id: dict[tuple[str, str], list[FileRecord]] = {}
        self._links: list[tuple[str, list[str], list[Event], list[Right]]] = []
        for file in files.inside.values():
            self._index(self._by_name, file, file.name)
            self._index(self._by_id, file, file.own_id)
        for path in sorted(contents.metadata.keys() - contents.sizes.keys()):
            if place := _PRESERVATION.fullmatch(path):
                self._read(path, place[1], place[2])
        self._links.append(("", [], [], mets_rights))
        self._distribute()

    @staticmethod
    def _index(index: dict[tuple[str, str], list[FileRecord]], file: FileRecord, key: str) -> None:
        for folder in ("", _representation_of(file.href)) if key else ():
            index.setdefault((folder, key), []).append(file)

    def _read(self, path: str, folder: str, place: str) -> None:
        try:
            root = self._contents.xml(path)
        except BadInput as error:
            self._contents.warnings.append(Message(error))
            self.rights_unread |= b"rightsStatement" in self._contents.metadata[path]
            return
        if file := self._files.linked_metadata.get(path):
            file.values += tuple(administrative_values(root))
        else:
            self.other_values += administrative_values(root)
        if local_name(root) == "mix":
            file = self._files.linked_metadata.get(path) or self._named(folder, place)
            if file:
                file.technical = tuple(image_facts(root).items())
        for element in list(root.iter("{*}object")):
            self._add_object(element, folder, posixpath.dirname(place))
        self.agents |= {agent.identifier: agent for agent in read_agents(root)}
        for element in root.iter("{*}event", "{*}rightsStatement"):
            linked = texts(element, "linkingObjectIdentifierValue")
            self._links.append((folder, linked, read_events(element), read_rights(element)))
        self._links.append((folder, [], [], access_rights(root)))

    def _add_object(self, element: etree.Element, folder: str, subfolder: str) -> None:
        if any(value.endswith("representation") for value in map(str, element.values())):
            return
        facts = read_object(element)
        # RODA files a PREMIS object under the same subfolders as its content.
        file = self._named(folder, posixpath.join(subfolder, facts.original_name))
        file = file or next(self._identified(folder, facts.identifier), None)
        if file:
            add_object_facts(file, facts)
            for key in texts(element, "formatRegistryKey"):
                add_object_facts(file, PremisObject(pronom=key))
            if facts.identifier != file.own_id:
                self._index(self._by_id, file, facts.identifier)
            file.own_id = file.own_id or facts.identifier

    def _named(self, folder: str, place: str) -> FileRecord | None:
        same_name = self._by_name.get((folder, posixpath.basename(place)), [])
        return self._files.inside.get(f"{folder}data/{place}") or (
            same_name[0] if len(same_name) == 1 else None
        )

    def _identified(self, folder: str, identifier: str) -> Iterator[FileRecord]:
        """The file that an identifier names, if only one: by its id, or as a path."""
        found = self._by_id.get((folder, identifier)) or self._by_id.get(("", identifier), [])
        if urn := _RODA_FILE.fullmatch(identifier):
            identifier = f"representations/{urn[1]}/data/{urn[2]}"
        if len(found) == 1:
            yield found[0]
        elif file := self._files.inside.get(self._contents.resolve(identifier, folder) or ""):
            yield file

    def _distribute(self) -> None:
        everything = [*self._files.inside.values(), *self._files.outside.values()]
        for folder, linked, events, rights in self._links:
            files = {file.uuid: file for each in linked for file in self._identified(folder, each)}
            for file in files.values():
                file.events += tuple(events)
            if not files:
                self.events += events
            # A right that names anything but files is taken to govern them all.
            if rights:
                for file in files.values() if 0 < len(files) >= len(linked) else everything:
                    file.rights += tuple(rights)
            for identifier in (agent for event in events for agent in event.agents):
                self.agents.setdefault(identifier, _absent_agent(identifier))
        self.events.sort(key=lambda event: event.time)


def _absent_agent(identifier: str) -> Agent:
    """Makes up an agent that RODA stores outside the package: a person, unless it is a plugin."""
    if plugin := _RODA_PLUGIN.fullmatch(identifier):
        return Agent(identifier, f"{plugin[1]} {plugin[2]}".strip(), "software")
    return Agent(identifier, identifier.removeprefix("urn:roda:premis:agent:"), "person")
