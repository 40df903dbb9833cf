"""The METS of an AIP, in the shape Archivematica 1.11 writes. Text templates keep it fast."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from html import escape

from . import premis
from .model import Metadata, PackedFile, SamplePackage, bag_name, cells, stored_name

_OPENING = (
    "<?xml version='1.0' encoding='UTF-8'?>\n"
    '<mets:mets xmlns:mets="http://www.loc.gov/METS/" xmlns:xlink="http://www.w3.org/1999/xlink" '
    'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation='
    '"http://www.loc.gov/METS/ http://www.loc.gov/standards/mets/version1121/mets.xsd">\n'
)
_DUBLIN_CORE = (
    '<dcterms:dublincore xmlns:dc="http://purl.org/dc/elements/1.1/" '
    'xmlns:dcterms="http://purl.org/dc/terms/">\n{}</dcterms:dublincore>\n'
)

_Tree = dict[str, "_Tree | PackedFile"]


def mets_document(package: SamplePackage, files: list[PackedFile]) -> bytes:
    return "".join(_Mets(package, files).parts()).encode()


class _Mets:
    def __init__(self, package: SamplePackage, files: list[PackedFile]) -> None:
        self.package = package
        self.files = files
        self.counts: Counter[str] = Counter()
        #: The DMDID attribute of each described path.
        self.described: dict[str, str] = {}

    def parts(self) -> Iterator[str]:
        package = self.package
        modified = f' LASTMODDATE="{package.modified}"' if package.modified else ""
        yield f'{_OPENING}<mets:metsHdr CREATEDATE="{package.created}"{modified}/>\n'
        entity = premis.intellectual_entity(package.uuid, bag_name(package))
        yield self.section("dmdSec", "PREMIS:OBJECT", entity)
        yield from self.description("objects", package.metadata)
        for folder, metadata in package.folder_metadata.items():
            yield from self.description(f"objects/{stored_name(folder).strip('/')}", metadata)
        for stored in self.files:
            yield from self.description(stored.path, stored.file.metadata)
        for number, stored in enumerate(self.files, 1):
            yield f'<mets:amdSec ID="amdSec_{number}">\n'
            yield from self.preservation_facts(stored)
            yield "</mets:amdSec>\n"
        yield from self.file_section()
        yield from self.structure()
        yield "</mets:mets>\n"

    def section(self, name: str, kind: str, xml: str) -> str:
        self.counts[name] += 1
        kind = 'OTHER" OTHERMDTYPE="CUSTOM' if kind == "CUSTOM" else kind
        return (
            f'<mets:{name} ID="{name}_{self.counts[name]}">\n<mets:mdWrap MDTYPE="{kind}">\n'
            f"<mets:xmlData>\n{xml}</mets:xmlData>\n</mets:mdWrap>\n</mets:{name}>\n"
        )

    def description(self, path: str, metadata: Metadata) -> Iterator[str]:
        elements = {"DC": "", "CUSTOM": ""}
        for header, value in metadata.items():
            kind, tag = _element(header)
            for cell in cells(value):
                elements[kind] += f"<{tag}>{escape(cell, quote=False)}</{tag}>\n"
        ids = []
        for kind, xml in elements.items():
            if xml:
                yield self.section(
                    "dmdSec", kind, _DUBLIN_CORE.format(xml) if kind == "DC" else xml
                )
                ids.append(f"dmdSec_{self.counts['dmdSec']}")
        if ids:
            self.described[path] = f' DMDID="{" ".join(ids)}"'

    def preservation_facts(self, stored: PackedFile) -> Iterator[str]:
        yield self.section("techMD", "PREMIS:OBJECT", premis.file_object(stored))
        for right in stored.file.rights:
            statement = premis.rights_statement(right, stored.file.uuid)
            yield self.section("rightsMD", "PREMIS:RIGHTS", statement)
        for event in premis.events(stored, self.package.created):
            yield self.section("digiprovMD", "PREMIS:EVENT", event)
        for agent in premis.agents():
            yield self.section("digiprovMD", "PREMIS:AGENT", agent)

    def file_section(self) -> Iterator[str]:
        groups: dict[str, list[str]] = {"original": []}
        for number, stored in enumerate(self.files, 1):
            groups.setdefault(stored.use, []).append(
                f'<mets:file GROUPID="Group-{stored.group}" ID="file-{stored.file.uuid}" '
                f'ADMID="amdSec_{number}">\n<mets:FLocat xlink:href="{stored.path}" '
                'LOCTYPE="OTHER" OTHERLOCTYPE="SYSTEM"/>\n</mets:file>\n'
            )
        yield "<mets:fileSec>\n"
        for use, entries in groups.items():
            yield f'<mets:fileGrp USE="{use}">\n{"".join(entries)}</mets:fileGrp>\n'
        yield "</mets:fileSec>\n"

    def structure(self) -> Iterator[str]:
        yield '<mets:structMap ID="structMap_1" LABEL="Archivematica default" TYPE="physical">\n'
        yield f'<mets:div TYPE="Directory" LABEL="{bag_name(self.package)}" DMDID="dmdSec_1">\n'
        yield from self.divisions(_tree(self.files), "")
        yield "</mets:div>\n</mets:structMap>\n"

    def divisions(self, tree: _Tree, parent: str) -> Iterator[str]:
        for name, entry in tree.items():
            attributes = f'LABEL="{name}"{self.described.get(parent + name, "")}'
            if isinstance(entry, PackedFile):
                yield f'<mets:div TYPE="Item" {attributes}>\n'
                yield f'<mets:fptr FILEID="file-{entry.file.uuid}"/>\n'
            else:
                yield f'<mets:div TYPE="Directory" {attributes}>\n'
                yield from self.divisions(entry, f"{parent}{name}/")
            yield "</mets:div>\n"


@cache
def _element(header: str) -> tuple[str, str]:
    """The kind of section and the element that a metadata.csv column becomes."""
    header = header.strip()
    if header.startswith(("dc.", "dcterms.")):
        prefix, *_, name = header.split(".")
        return "DC", f"{prefix}:{name}"
    return "CUSTOM", re.sub(r"\W+", "_", header).strip("_").lower()


def _tree(files: list[PackedFile]) -> _Tree:
    top: _Tree = {"objects": {}}
    for stored in files:
        *folders, name = stored.path.split("/")
        branch = top
        for folder in folders:
            branch = branch.setdefault(folder, {})
            if isinstance(branch, PackedFile):
                raise ValueError(f"{branch.path} is both a file and a folder")
        branch[name] = stored
    return top
