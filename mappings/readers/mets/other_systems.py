"""Bare METS 1 and 2 from systems other than Archivematica, such as DSpace, Kitodo and Rosetta."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from urllib.parse import unquote

from lxml import etree

from ....sources.containers.places import AnyPath
from ....sources.errors import Message, Skipped
from ...model.records import Event, FileRecord, PackageRecord, Right, Value, stable_uuid
from ...values.text import byte_count, slug, tidy
from ..common.xml import is_internal, is_within_internal, local_name, parse_xml, tags
from ..metadata.dublin_core import closed
from ..metadata.embedded import (
    MARKED_INTERNAL,
    EmbeddedDescription,
    beside,
    close_named_files,
    of_part,
    read_embedded,
)
from ..metadata.premis import PremisObject, read_agents, read_events, read_object
from . import manifest
from .manifest import section_rights, stated_rights

# File groups by their distance from the master. The nearest that a METS has are its originals.
_DERIVED_GROUPS = tuple(
    re.compile(rf"\b({words})\b")
    for words in (
        "max|modified",
        "default|reference|service|access|derivative|display|presentation",
        "min|download|zip|preview",
        "(full)?text|(coord)?ocr|alto|thumb(s|nails?)?|teaser|licen[cs]e|mets|metadata|ore|sword",
    )
)

_LEAF_SECTIONS = tags("dmdSec techMD rightsMD sourceMD digiprovMD md")
_SECTIONS = _LEAF_SECTIONS + tags("amdSec mdGrp")

_DESCRIPTIVE = "*[local-name()='dmdSec'] | .//*[local-name()='md'][@USE='DESCRIPTIVE']"
_PREMIS = ".//*[local-name()='objectIdentifier' or local-name()='eventIdentifier']"


def read_foreign_mets(path: AnyPath) -> PackageRecord:
    data = path.read_bytes()
    warnings: list[Message] = []
    mets = LinkedMets(parse_xml(data, path.name, warnings))
    if mets.is_bare_structure():
        raise Skipped("a structMap with no files or description, such as a transfer may carry")
    descriptions = MetsDescriptions(mets, path.name)
    main = descriptions.main
    own_id, digest = tidy(mets.root.get("OBJID", "")), hashlib.sha256(data).hexdigest()
    titles = (v for v in main.values if v.field.endswith("title") and not v.closed)
    title = next((value.text for value in titles), "")
    # Some depositing tools give every package the same OBJID, and many systems give none.
    locations = sorted(href for _, href in mets.files)
    uuid = manifest.package_uuid(own_id, title, *([] if own_id else locations or [digest]))
    files = _FileList(mets, descriptions).files(uuid)
    of_files = {event for file in files for event in file.events}
    return PackageRecord(
        uuid=uuid,
        name=own_id or tidy(mets.root.get("LABEL", "")) or path.stem,
        system="mets",
        own_id=own_id,
        created=manifest.header_date(mets.root, "CREATEDATE"),
        modified=manifest.header_date(mets.root, "LASTMODDATE"),
        digest=digest,
        closed=descriptions.closure(),
        values=tuple(descriptions.of_package(files)),
        components=main.components if main.is_tree else (),
        files=tuple(files),
        events=tuple(event for event in read_events(mets.root) if event not in of_files),
        agents=tuple(dict.fromkeys(read_agents(mets.root))),
        warnings=tuple(warnings),
    )


class LinkedMets:
    """The files, divisions and current sections of a METS."""

    def __init__(self, root: etree.Element) -> None:
        self.root = root
        sections = root.iter(*_SECTIONS)
        self._sections = {each.get("ID"): each for each in sections if manifest.is_current(each)}
        maps = sorted(
            root.iter("{*}structMap"), key=lambda m: m.get("TYPE", "").lower() != "logical"
        )
        #: Those of the logical structMaps first.
        self.divisions = [division for each in maps for division in each.iter("{*}div")]
        #: Each `file` element, with its location.
        self.files = list(manifest.listed_files(root))

    def linked(self, element: etree.Element, attribute: str) -> list[etree.Element]:
        """The sections that an element names. METS 2 has one attribute for both kinds."""
        identifiers = (element.get(attribute) or element.get("MDID") or "").split()
        return [self._sections[each] for each in identifiers if each in self._sections]

    def is_bare_structure(self) -> bool:
        """Whether it holds nothing but a structMap."""
        has_header = self.root.get("OBJID") or self.root.find("{*}metsHdr") is not None
        return not (self.files or self._sections or has_header)


class MetsDescriptions:
    """Every descriptive section, read once, and what each describes."""

    def __init__(self, mets: LinkedMets, name: str) -> None:
        self._mets = mets
        of_files = {each for file, _ in mets.files for each in mets.linked(file, "DMDID")}
        top, *lower = [mets.linked(each, "DMDID") for each in mets.divisions] or [[]]
        of_parts = dict.fromkeys(each for linked in lower for each in linked if each not in top)
        used = {*top, *of_parts, *of_files}
        current = filter(manifest.is_current, mets.root.xpath(_DESCRIPTIVE))
        unused = [each for each in current if each not in used]
        self._read = {each: _read_section(each, name) for each in (*used, *unused)}
        self._of_whole = [self._read[each] for each in top + unused]
        self._of_parts = [self._read[each] for each in of_parts]
        #: The sections whose values a file has taken.
        self._taken: set[etree.Element] = set()
        self._label = [
            Value("dc:title", text) for text in [tidy(mets.root.get("LABEL", ""))] if text
        ]
        known = (each for each in self._of_whole + self._of_parts if each.values or each.components)
        #: The top division's description; else one that nothing refers to; else the next found.
        self.main = next(known, EmbeddedDescription(tuple(self._label)))
        # A closed division that points to no file may be tied to some in a way that is not read.
        self._closes_all = any(
            self._is_closed(division) and next(division.iter("{*}fptr"), None) is None
            for division in mets.divisions
        )

    def closure(self) -> str:
        """Why the package as a whole is closed; "" if it is not."""
        return next((each.closed for each in (self.main, *self._of_whole) if each.closed), "")

    def marks(self, file: etree.Element, division: etree.Element | None) -> tuple[Right, ...]:
        """The restriction on a file if its description, or a division's above it, is internal."""
        holders = [] if division is None else [division, *division.iterancestors("{*}div")]
        is_closed = self._closes_all or any(map(self._is_closed, (file, *holders)))
        # A package that is closed as a whole opens with one lift, and so needs no more.
        return (MARKED_INTERNAL,) if is_closed and not self.closure() else ()

    def closed_objects(self) -> Iterator[str]:
        for each in self._read.values():
            yield from each.closed_objects()

    def of_file(self, file: etree.Element) -> list[Value]:
        sections = self._mets.linked(file, "DMDID")
        return [value for each in sections for value in self._read[each].flattened()]

    def take_administrative(self, section: etree.Element) -> tuple[Value, ...]:
        """The staff-only values of a file's amdSec, which the package then does not get."""
        if section in self._read:
            return ()
        self._taken.update(section.iter(*_LEAF_SECTIONS))
        return tuple(manifest.administrative_values(section))

    def of_package(self, files: Iterable[FileRecord]) -> list[Value]:
        """The main description, then all else that the METS says and no file has taken."""
        main, root = self.main, self._mets.root
        values = [*main.values, *main.others, *([] if main.is_tree else main.lower_values())]
        values += beside(values, [*_values(self._of_whole, besides=main), *self._label])
        parts = of_part("component", _values(self._of_parts, besides=main))
        parts += self._contents({value.text for value in values})
        # What is said of the parts may name a file that is closed.
        is_doubtful = any(f.rights for f in files) or any(d.closed for d in self._read.values())
        values += closed(parts) if is_doubtful else parts
        for header in root.iterfind("{*}metsHdr"):
            values += manifest.header_values(header)
        for section in root.iter(*_LEAF_SECTIONS):
            if section not in self._read and section not in self._taken:
                values += manifest.administrative_values(section)
        return list(dict.fromkeys(values))

    def _is_closed(self, element: etree.Element) -> bool:
        sections = self._mets.linked(element, "DMDID")
        return is_internal(element) or any(self._read[each].closed for each in sections)

    def _contents(self, known: set[str]) -> list[Value]:
        """The labels of the divisions, a line each."""
        divisions = self._mets.divisions
        labels = (tidy(division.get("LABEL", "")) for division in divisions)
        lines = "\n".join(dict.fromkeys(each for each in labels if each and each not in known))
        is_marked = any(map(is_within_internal, divisions))
        return [Value("dc:tableOfContents", lines, closed=is_marked)] if lines else []


class _FileList:
    """Makes the record of each file that a METS lists."""

    def __init__(self, mets: LinkedMets, descriptions: MetsDescriptions) -> None:
        self._mets = mets
        self._descriptions = descriptions

    def files(self, package: str) -> list[FileRecord]:
        listed = self._mets.files
        divisions = {
            file: division for division in self._mets.divisions for file in _pointed_at(division)
        }
        uses = {group: self._use(group) for group in {file.getparent() for file, _ in listed}}
        nearest = min(map(_distance, uses.values()), default=0)
        rights = self._rights([file for file, _ in listed])
        records, groupings = [], []
        for number, (file, href) in enumerate(listed):
            division, use = divisions.get(file.get("ID", "")), uses[file.getparent()]
            record = self._file(file, href, division, stable_uuid(package, str(number), href))
            record.use = "original" if _distance(use) == nearest else use
            record.rights = tuple(
                dict.fromkeys(rights[file] + self._descriptions.marks(file, division))
            )
            records.append(record)
            groupings.append(file.get("GROUPID") or division)
        _link_derivatives(records, groupings)
        close_named_files(records, self._descriptions.closed_objects())
        return records

    def _file(
        self, file: etree.Element, href: str, division: etree.Element | None, uuid: str
    ) -> FileRecord:
        name = unquote(re.split(r"[/\\]", href.partition("?")[0].rstrip("/"))[-1])
        record = FileRecord(uuid, tidy(name) or file.get("ID", uuid))
        record.href, record.external = ("", href) if manifest.is_elsewhere(href) else (href, "")
        manifest.add_listed_facts(record, file)
        events: list[Event] = []
        for section in self._mets.linked(file, "ADMID") or self._inherited_sections(division):
            for facts in (*map(read_object, section.iter("{*}object")), *_dnx_objects(section)):
                manifest.add_object_facts(record, facts)
                record.name = tidy(re.split(r"[/\\]", facts.original_name)[-1]) or record.name
            events += read_events(section)
            record.values += self._descriptions.take_administrative(section)
        record.events = tuple(events)
        described = self._descriptions.of_file(file)
        record.values = tuple(dict.fromkeys([*described, *record.values]))
        return record

    def _rights(self, files: list[etree.Element]) -> dict[etree.Element, tuple[Right, ...]]:
        """Each file's rights: its own, its groups', and any that no file links to."""
        links = {
            file: [
                section
                for owner in (file, *file.iterancestors("{*}fileGrp"))
                for section in self._mets.linked(owner, "ADMID") + self._mets.linked(owner, "DMDID")
            ]
            for file in files
        }
        own: dict[etree.Element, list[Right]] = {s: [] for each in links.values() for s in each}
        shared: list[Right] = []
        for section in filter(manifest.is_current, self._mets.root.iter(*_LEAF_SECTIONS)):
            # A whole PREMIS document, rights and all, may lie in a section of any kind.
            is_for_rights = local_name(section) == "rightsMD" or section.get("USE") == "RIGHTS"
            rights = section_rights(section) if is_for_rights else stated_rights(section)
            holders = [own[each] for each in (section, *section.iterancestors()) if each in own]
            for held in holders or [shared]:
                held += rights
        return {
            file: tuple(dict.fromkeys(chain(*(own[each] for each in sections), shared)))
            for file, sections in links.items()
        }

    def _inherited_sections(self, division: etree.Element | None) -> list[etree.Element]:
        """The sections of the division above a file's own, where Matterhorn links its PREMIS."""
        parent = None if division is None else division.getparent()
        if parent is None or parent.get("TYPE") not in ("file", "rootfile"):
            return []
        return self._mets.linked(parent, "ADMID")

    def _use(self, group: etree.Element | None) -> str:
        if group is None:
            return ""
        for section in self._mets.linked(group, "ADMID"):
            if kind := _dnx_values(section, "preservationType"):
                return slug(kind[0])
        uses = (each.get("USE") for each in (group, *group.iterancestors()))
        return slug(next(filter(None, uses), ""))


def _pointed_at(division: etree.Element) -> Iterator[str]:
    for pointer in division.iterfind("{*}fptr"):
        yield from filter(None, (each.get("FILEID") for each in pointer.iter()))


def _distance(use: str) -> int:
    found = (rank for rank, words in enumerate(_DERIVED_GROUPS, 1) if words.search(use))
    return 0 if re.search("original|preservation|archival", use) else max(found, default=0)


def _link_derivatives(records: list[FileRecord], groupings: list[object]) -> None:
    """Links each derivative to the one original that shares its GROUPID or its division."""
    originals: dict[object, list[str]] = {}
    for record, grouping in zip(records, groupings, strict=True):
        if record.use == "original" and grouping is not None:
            originals.setdefault(grouping, []).append(record.uuid)
    for record, grouping in zip(records, groupings, strict=True):
        if record.use != "original" and len(originals.get(grouping, ())) == 1:
            record.original = originals[grouping][0]


def _dnx_values(section: etree.Element, key: str) -> list[str]:
    """The values of a key in DNX, Rosetta's own technical metadata."""
    return [tidy(each.text or "") for each in section.iterfind(f".//{{*}}key[@id='{key}']")]


def _dnx_objects(section: etree.Element) -> Iterator[PremisObject]:
    """Yields a file's DNX facts as PREMIS objects, with one more object for each checksum."""

    def first(key: str) -> str:
        return next(iter(_dnx_values(section, key)), "")

    if next(section.iter("{*}dnx"), None) is None:
        return
    yield PremisObject(
        original_name=first("fileOriginalName"),
        size=byte_count(first("fileSizeBytes")),
        format_name=first("formatDescription"),
        format_version=first("formatVersion"),
        pronom=first("formatRegistryId"),
    )
    yield PremisObject(format_name=first("fileMIMEType"))
    checksums = zip(
        _dnx_values(section, "fixityType"), _dnx_values(section, "fixityValue"), strict=False
    )
    for algorithm, digest in sorted(checksums, key=lambda pair: -len(pair[1])):
        yield PremisObject(algorithm=algorithm, digest=digest)


def _read_section(section: etree.Element, name: str) -> EmbeddedDescription:
    """Reads a section as descriptive or as administrative, since METS 2 links both alike."""
    if section.get("USE", "DESCRIPTIVE") == "DESCRIPTIVE" and not section.xpath(_PREMIS):
        return read_embedded(section, name)
    return EmbeddedDescription(others=tuple(manifest.administrative_values(section)))


def _values(descriptions: list[EmbeddedDescription], besides: EmbeddedDescription) -> list[Value]:
    return [value for each in descriptions if each is not besides for value in each.flattened()]
