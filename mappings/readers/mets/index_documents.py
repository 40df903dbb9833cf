"""Packages as Archivematica's search index knows them: names, checksums and Dublin Core.

A document holds pieces of METS as JSON, under keys whose prefixes and suffixes vary by release.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ....sources.errors import Message
from ...model.records import FileRecord, Folder, PackageRecord, Value, stable_uuid
from ...model.rights import RIGHTS_UNREAD
from ...values.paths import lineage
from ...values.text import byte_count, tidy, trailing_uuid
from ...values.times import epoch_time
from ..metadata.dublin_core import closed
from ..metadata.embedded import of_part
from .manifest import accession_values, set_checksum

_KEY = re.compile(r"(?:.*[:.])?(.*?)(?:_dict_list|_dict|_list|_data)?")
_TO_OBJECTS = re.compile(r"^(%\w+%)?(data/)?(objects/)?")
_DIRECTORY = "__DIRECTORY_LABEL__"
_DUBLIN_CORE = ("dc", "dcterms")
_SUPPORTING = re.compile(r"objects/(metadata|submissionDocumentation)/")


class IndexedFile(NamedTuple):
    """A file's document in the `aipfiles` index."""

    package: str
    #: A reingest may leave a file's earlier document behind.
    indexed: float
    record: FileRecord


def read_file(document: dict[str, Any]) -> IndexedFile:
    package, href = _text(document.get("AIPUUID")).lower(), _text(document.get("filePath"))
    mets = document.get("METS")
    facts = _first_texts(next(_under(mets, "techMD"), None))
    deposited = unicodedata.normalize("NFC", facts.get("originalName") or href)
    folder, _, name = _TO_OBJECTS.sub("", deposited).rpartition("/")
    supporting = _SUPPORTING.match(href)
    uuid = trailing_uuid(_text(document.get("FILEUUID"))) or stable_uuid(package, href)
    record = FileRecord(
        uuid=uuid,
        name=name or uuid,
        href=href,
        use=supporting[1] if supporting else "original",
        folder="" if supporting else "/".join(filter(None, folder.split("/"))),
        size=byte_count(facts.get("size", "")),
        format_name=facts.get("formatName", ""),
        format_version=facts.get("formatVersion", ""),
        pronom=facts.get("formatRegistryKey", ""),
        values=tuple(_values(next(_under(mets, "dublincore"), None))),
    )
    set_checksum(record, facts.get("messageDigestAlgorithm", ""), facts.get("messageDigest", ""))
    return IndexedFile(package, _number(document.get("indexedAt")), record)


def read_package(document: dict[str, Any], indexed: Iterable[IndexedFile]) -> PackageRecord:
    uuid = _text(document.get("uuid")).lower()
    latest = {each.record.uuid: each.record for each in sorted(indexed, key=lambda f: f.indexed)}
    files = sorted(latest.values(), key=lambda file: (file.href, file.uuid))
    folders = {path for file in files if file.folder for path in lineage(file.folder)}
    values, of_folders = _transfer_metadata(document.get("transferMetadata"), folders)
    accessions = accession_values(map(_text, _as_list(document.get("accessionids"))))
    stated, created = file_count(document), _number(document.get("created"))
    lacking = Message("the index holds only {0} of its {1} files", len(files), stated)
    return PackageRecord(
        uuid=uuid,
        name=tidy(_text(document.get("name")).removesuffix(f"-{uuid}")) or uuid,
        system="index",
        closed=RIGHTS_UNREAD,
        created=epoch_time(created) if created else "",
        values=(*values, *accessions),
        folders=tuple(Folder(path, values=of_folders.get(path, ())) for path in sorted(folders)),
        files=tuple(files),
        is_collection=bool(_number(document.get("countAIPsinAIC"))),
        warnings=(lacking,) if len(files) < stated else (),
    )


def file_count(document: dict[str, Any]) -> int:
    """The number of files that a package's document states; 0 if it does not say."""
    return int(_number(document.get("file_count")))


def _transfer_metadata(
    entries: Any, folders: set[str]
) -> tuple[list[Value], dict[str, tuple[Value, ...]]]:
    """The values of the package and of each folder, which an entry names only by its last part."""
    by_name: dict[str, list[str]] = {}
    for path in folders:
        by_name.setdefault(path.rpartition("/")[2], []).append(path)
    of_package: list[Value] = []
    of_folders: dict[str, tuple[Value, ...]] = {}
    for entry in (each for each in _as_list(entries) if isinstance(each, dict)):
        name = unicodedata.normalize("NFC", _text(entry.get(_DIRECTORY)))
        values, paths = list(_cells(entry)), by_name.get(name, [])
        if name == "objects":
            of_package += values
        elif len(paths) == 1:
            of_folders[paths[0]] = (*of_folders.get(paths[0], ()), *values)
        else:
            # Nothing says what it describes, so it is for staff until the METS is read.
            of_package += closed(of_part("component", values))
    return list(dict.fromkeys(of_package)), of_folders


def _cells(entry: dict[str, Any], record: str = "") -> Iterator[Value]:
    """Yields an entry's values. Lower-case names are columns; others are a bag's own fields."""
    for key, cell in entry.items():
        if key == _DIRECTORY or key.startswith("@"):
            continue
        prefix, _, name = key.rpartition(":")
        for each in _as_list(cell):
            if text := unicodedata.normalize("NFC", _text(each)):
                is_marked = isinstance(each, dict) and any("audience" in k.lower() for k in each)
                if record or (prefix not in _DUBLIN_CORE and (prefix or name != name.lower())):
                    field = f"xml:{record or 'transfer_metadata'}/{name}"
                    yield Value(field, text, closed=True, until_mapped=not is_marked)
                else:
                    yield Value(f"{'dc' if prefix else 'column'}:{name}", text, closed=is_marked)
            elif isinstance(each, dict):
                yield from _cells(each, record or name)


def _as_list(node: Any) -> list[Any]:
    return node if isinstance(node, list) else [node]


def _entries(node: Any) -> Iterator[tuple[str, Any]]:
    """Each child element by its local name, a repeated one several times."""
    for key, value in node.items() if isinstance(node, dict) else ():
        if (name := _KEY.fullmatch(key)) and not key.startswith(("@", "#")):
            yield from ((name[1], each) for each in _as_list(value))


def _descendants(node: Any) -> Iterator[tuple[str, Any]]:
    for name, child in _entries(node):
        yield name, child
        yield from _descendants(child)


def _under(node: Any, wanted: str) -> Iterator[Any]:
    """The elements of a name, without those that a reingest replaced."""
    for name, child in _descendants(node):
        if name == wanted and isinstance(child, dict) and child.get("@STATUS") != "superseded":
            yield child


def _first_texts(node: Any) -> dict[str, str]:
    texts = [(name, text) for name, child in _descendants(node) if (text := _text(child))]
    return dict(reversed(texts))


def _values(dublin_core: Any) -> Iterator[Value]:
    for name, child in _entries(dublin_core):
        if text := _text(child):
            language = _text(child.get("@xml:lang")) if isinstance(child, dict) else ""
            yield Value(f"dc:{name}", unicodedata.normalize("NFC", text), language)


def _text(node: Any) -> str:
    node = node.get("#text") if isinstance(node, dict) else node
    return str(node).strip() if isinstance(node, str | int | float) else ""


def _number(node: Any) -> float:
    text = _text(node)
    return float(text) if re.fullmatch(r"[0-9]{1,11}(\.[0-9]*)?", text) else 0
