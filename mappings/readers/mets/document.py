"""Parses an Archivematica METS into plain data: its sections, file list and structMaps."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

from lxml import etree
from msgspec import Struct
from msgspec.structs import replace

from ....sources.errors import LimitExceeded
from ....sources.limits import check_nesting
from ...model.records import Agent, Event, Right, Value
from ..common.xml import is_any_internal
from ..metadata import premis
from ..metadata.dublin_core import DUBLIN_CORE_RECORD, closed, record_values
from ..metadata.embedded import (
    ACCESS_FIELDS,
    TITLES,
    EmbeddedDescription,
    marked_rights,
    read_embedded,
)
from .manifest import administrative_values, header_values, section_rights
from .stream import SHORT_AGENT, SHORT_EVENT, MetsStream, short_agent, short_event

_HREF = "{http://www.w3.org/1999/xlink}href"

METS = "{http://www.loc.gov/METS/}"
_DIV, _FPTR, _FILE = METS + "div", METS + "fptr", METS + "file"
_TECH_MD, _RIGHTS_MD = METS + "techMD", METS + "rightsMD"
_REVISIONS = ("update", "updated", "deleted")


class AdministrativeSection(Struct, gc=False):
    """An amdSec, without what has been superseded."""

    object: premis.PremisObject | None
    events: tuple[Event, ...]
    rights: tuple[Right, ...]
    #: XML other than PREMIS, such as a bag's `bag-info.txt`.
    values: tuple[Value, ...] = ()


class ListedFile(Struct, gc=False):
    """A `file` of the fileSec."""

    id: str
    use: str
    group: str
    href: str
    admid: str
    dmdid: str
    media_type: str


class Division(Struct, gc=False):
    """A `div` of a structMap."""

    kind: str
    label: str
    dmdid: str
    admid: str
    file_ids: list[str]
    children: list["Division"]


class StructMap(Struct, gc=False):
    """One arrangement of the package's files: its folders, or a logical tree."""

    kind: str
    label: str
    top: Division


class DescriptiveSection(Struct, gc=False):
    """A dmdSec."""

    #: Versions of one description share this.
    kind: tuple[str | None, str | None]
    status: str
    created: str
    values: tuple[Value, ...] = ()
    #: The identifier of the intellectual entity, if that is what the section holds.
    entity: str = ""
    #: What it says besides its values, if it is more than a row of `metadata.csv`.
    embedded: EmbeddedDescription | None = None
    #: Whether a file, a folder or the package has asked for it.
    is_linked: bool = False


@dataclass
class MetsDocument:
    """A parsed METS. Sections are kept in lists by ID, because real METS repeat IDs."""

    object_id: str = ""
    created: str = ""
    modified: str = ""
    digest: str = ""
    #: What the header says of who made the METS, and its other identifiers.
    header: tuple[Value, ...] = ()
    #: Whether any description is more than a row of `metadata.csv`; few are.
    has_embedded: bool = False
    descriptions: dict[str, list[DescriptiveSection]] = field(
        default_factory=lambda: defaultdict(list)
    )
    administration: dict[str, list[AdministrativeSection]] = field(
        default_factory=lambda: defaultdict(list)
    )
    agents: dict[str, Agent] = field(default_factory=dict)
    files: list[ListedFile] = field(default_factory=list)
    maps: list[StructMap] = field(default_factory=list)

    def sections(self, dmdid: str) -> Iterator[DescriptiveSection]:
        for key in dict.fromkeys(dmdid.split()):
            yield from self.descriptions.get(key, ())

    def current(self, dmdid: str) -> list[DescriptiveSection]:
        """The sections that a DMDID lists, less those a reingest replaced. Marks all as linked."""
        versions: dict[object, list[DescriptiveSection]] = {}
        for section in self.sections(dmdid):
            section.is_linked = True
            if not section.status.endswith("superseded"):
                versions.setdefault(section.kind, []).append(section)
        return [
            section for sections in versions.values() for section in _current_versions(sections)
        ]

    def values(self, dmdid: str) -> tuple[Value, ...]:
        """The values of the current sections among those that a DMDID lists."""
        sections = self.current(dmdid)
        values = sum((section.values for section in sections), ())
        return _with_one_title(sections, values) if self.has_embedded else values

    def described_rights(self, dmdid: str) -> tuple[Right, ...]:
        """The restrictions that access marks in a DMDID's sections put on the files described."""
        if not self.has_embedded:
            return ()
        return sum((s.embedded.file_rights() for s in self.current(dmdid) if s.embedded), ())

    def closed_objects(self) -> Iterator[str]:
        """The digital objects that any EAD within marks internal."""
        for sections in self.descriptions.values() if self.has_embedded else ():
            for section in sections:
                if section.embedded and not section.status.endswith(("superseded", "deleted")):
                    yield from section.embedded.closed_objects()

    def administered(self, admid: str) -> list[AdministrativeSection]:
        keys = dict.fromkeys(admid.split())
        return [section for key in keys for section in self.administration.get(key, ())]


def read_document(stream: BinaryIO, name: str) -> MetsDocument:
    try:
        return _read_sections(stream, name)
    except RecursionError:
        raise LimitExceeded("{0} has a section whose markup nests too deeply", name) from None


def _read_sections(stream: BinaryIO, name: str) -> MetsDocument:
    document = MetsDocument()
    mets = MetsStream(stream, name)
    for section in mets.sections():
        kind = str(section.tag).removeprefix(METS)
        if kind == "amdSec":
            _add_administration(document, section)
        elif kind == "dmdSec":
            description = _read_section(section, name)
            document.descriptions[section.get("ID", "").strip()].append(description)
            document.has_embedded |= description.embedded is not None
        elif kind == "fileSec":
            document.files += _files(section)
        elif kind == "structMap" and (top := section.find(_DIV)) is not None:
            kind, label = section.get("TYPE", "").lower(), section.get("LABEL", "")
            document.maps.append(StructMap(kind, label, _division(top, name, 0)))
        elif kind == "metsHdr":
            document.created = section.get("CREATEDATE", "")
            document.modified = section.get("LASTMODDATE", "")
            document.header = tuple(header_values(section))
    document.object_id = mets.attributes.get("OBJID", "")
    document.digest = mets.digest
    return document


def _add_administration(document: MetsDocument, section: etree.Element) -> None:
    current = None
    rights: list[Right] = []
    events: list[Event | None] = []
    agents: list[Agent | None] = []
    values: list[Value] = []
    for part in section:
        if (tag := part.tag) == SHORT_EVENT:
            events.append(short_event(part))
        elif tag == SHORT_AGENT:
            agents.append(short_agent(part))
        elif tag != _TECH_MD and tag != _RIGHTS_MD:
            its_events, its_agents = premis.read_events(part), premis.read_agents(part)
            events += its_events
            agents += its_agents
            if not (its_events or its_agents):
                values += administrative_values(part)
        elif part.get("STATUS", "").lower().endswith(("superseded", "deleted")):
            continue
        elif tag == _RIGHTS_MD:
            rights += section_rights(part)
            values += administrative_values(part)
        elif (found := premis.read_object(part)).identifier:
            current = found
        else:
            values += administrative_values(part)
    for agent in filter(None, agents):
        document.agents.setdefault(agent.identifier, agent)
    administration = AdministrativeSection(
        current, tuple(filter(None, events)), tuple(rights), tuple(values)
    )
    document.administration[section.get("ID", "").strip()].append(administration)


def _files(section: etree.Element) -> Iterator[ListedFile]:
    for element in section.iter(METS + "fileGrp"):
        inherited = (parent.get("USE") for parent in (element, *element.iterancestors()))
        use = next(filter(None, inherited), "")
        for file in element.iterchildren(_FILE):
            get = file.get
            yield ListedFile(
                get("ID", "").strip(),
                use or get("USE", ""),
                get("GROUPID", ""),
                file[0].get(_HREF, "") if len(file) else "",
                get("ADMID", ""),
                get("DMDID", ""),
                get("MIMETYPE", ""),
            )


def _division(element: etree.Element, name: str, depth: int) -> Division:
    check_nesting(name, depth)
    get = element.get
    division = Division(
        get("TYPE", ""), get("LABEL", ""), get("DMDID", ""), get("ADMID", ""), [], []
    )
    for child in element:
        tag = child.tag
        if tag == _DIV:
            division.children.append(_division(child, name, depth + 1))
        elif tag == _FPTR:
            pointers = child.iter() if len(child) else (child,)
            division.file_ids += (key.strip() for p in pointers if (key := p.get("FILEID")))
    return division


def _read_section(section: etree.Element, name: str) -> DescriptiveSection:
    wrap = next(section.iterchildren(METS + "mdWrap"), section)
    standard, other = wrap.get("MDTYPE"), wrap.get("OTHERMDTYPE")
    found = DescriptiveSection(
        (standard, other), section.get("STATUS", "").lower(), section.get("CREATED", "")
    )
    data = next(wrap.iterchildren(METS + "xmlData"), None)
    if data is None:
        return found
    if standard == "PREMIS:OBJECT":
        entity = premis.read_object(data)
        found.entity, found.values = entity.identifier, entity.identifiers
    elif (record := _spreadsheet_row(data, other)) is not None:
        values = record_values(record)
        is_marked = is_any_internal(section, wrap, data, record)
        found.values = tuple(closed(values) if is_marked else values)
        if not ACCESS_FIELDS.isdisjoint([value.field for value in values]):
            found.embedded = EmbeddedDescription(found.values, rights=tuple(marked_rights(record)))
    else:
        found.embedded = read_embedded(data, name)
        found.values = tuple(found.embedded.flattened())
    return found


def _spreadsheet_row(data: etree.Element, stated_type: str | None) -> etree.Element | None:
    """The element that holds a row's cells, if Archivematica wrote them from `metadata.csv`.

    Any other XML is told by its namespace, because the type that a section states is free text.
    """
    if not len(data):
        return None
    if data[0].tag == DUBLIN_CORE_RECORD and len(data) == 1:
        return data[0]
    if stated_type not in (None, "CUSTOM"):
        return None
    is_flat = not any(len(cell) for cell in data)
    # The earliest releases left the cells in the namespace of METS.
    return data if is_flat and str(data[0].tag).removeprefix(METS)[0] != "{" else None


def _current_versions(versions: list[DescriptiveSection]) -> Iterable[DescriptiveSection]:
    """The versions in force: a revision replaces all before it, even if not marked superseded."""
    revisions = [section for section in versions if section.status in _REVISIONS]
    if not revisions:
        return versions
    latest = max(reversed(revisions), key=lambda section: section.created)
    return () if latest.status == "deleted" else (latest,)


def _with_one_title(
    sections: list[DescriptiveSection], values: tuple[Value, ...]
) -> tuple[Value, ...]:
    """Makes all titles alternative but an EAD's, else those of `metadata.csv`, else the first."""

    def titles(section: DescriptiveSection) -> list[Value]:
        return [value for value in section.values if value.field in TITLES and not value.closed]

    def rank(section: DescriptiveSection) -> tuple[bool, bool]:
        return not (section.embedded and section.embedded.components), bool(section.embedded)

    best = min(filter(titles, sections), key=rank, default=None)
    losers = {title for section in sections if section is not best for title in titles(section)}
    losers -= set(titles(best) if best else ())
    return tuple(replace(v, field="dc:alternative") if v in losers else v for v in values)
