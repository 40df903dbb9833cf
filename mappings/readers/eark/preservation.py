"""The PREMIS and MIX files of an E-ARK or RODA package, matched to the content they describe."""

import posixpath
import re
from collections.abc import Iterator

from lxml import etree

from ....sources.errors import BadInput, Message
from ...model.records import Agent, Event, FileRecord, Right, Value
from ..common.xml import local_name, texts
from ..metadata.premis import (
    PremisObject,
    image_facts,
    read_agents,
    read_events,
    read_object,
    read_rights,
)
from ..mets.manifest import add_object_facts, administrative_values
from ..mets.rights import access_rights
from .contents import Contents
from .files import Files, representation_of

# The groups are the representation's folder, if any, and the place under the kind of metadata.
_PRESERVATION = re.compile(r"(.*?)metadata/(?!descriptive/)(?:[^/]+/)?(.+)\.xml", re.IGNORECASE)
_RODA_FILE = re.compile(r"urn:roda:file:[^/]+/([^/]+)/(.+)")
_RODA_PLUGIN = re.compile(r"urn:roda:.*\.(\w+Plugin)@(.*)")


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
        self._agents: dict[str, Agent] = {}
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

    def agents(self) -> tuple[Agent, ...]:
        return tuple(self._agents.values())

    @staticmethod
    def _index(index: dict[tuple[str, str], list[FileRecord]], file: FileRecord, key: str) -> None:
        for folder in ("", representation_of(file.href)) if key else ():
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
        self._agents |= {agent.identifier: agent for agent in read_agents(root)}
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
                self._agents.setdefault(identifier, _absent_agent(identifier))
        self.events.sort(key=lambda event: event.time)


def _absent_agent(identifier: str) -> Agent:
    """Makes up an agent that RODA stores outside the package: a person, unless it is a plugin."""
    if plugin := _RODA_PLUGIN.fullmatch(identifier):
        return Agent(identifier, f"{plugin[1]} {plugin[2]}".strip(), "software")
    return Agent(identifier, identifier.removeprefix("urn:roda:premis:agent:"), "person")
