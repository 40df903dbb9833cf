"""The content files of an E-ARK or RODA package, from its folders and its METS."""

import json
import posixpath
import unicodedata
from collections.abc import Collection
from urllib.parse import unquote

from lxml import etree

from ....sources.errors import Message
from ...model.records import FileRecord, Folder, stable_uuid
from ...values.paths import lineage
from ...values.text import byte_count, natural_key
from ..mets import manifest
from .contents import CONTENT, EXTERNAL_LIST, Contents

_NOT_CONTENT = ("schemas", "documentation", "metadata", "representations")


def representation_of(path: str) -> str:
    """The folder of the representation that holds a content file."""
    content = CONTENT.fullmatch(path)
    return content[1] if content else ""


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
        copies = [file for file in self.inside.values() if representation_of(file.href) in derived]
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
        place = path[len(representation_of(path)) + len("data/") :]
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
                    Message("{0}, line {1}: names no location", EXTERNAL_LIST, number)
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
