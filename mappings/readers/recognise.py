"""Tells sources apart by their content and hands each to its reader.

Readers that an Archivematica store does not need are imported when first used, so that
worker processes start quickly.
"""

import re
from collections.abc import Iterable
from contextlib import suppress

from lxml import etree

from ...sources.containers.faults import accessing
from ...sources.containers.interface import ARCHIVE_SUFFIX, Container, Member, spellings
from ...sources.containers.opening import open_container
from ...sources.containers.places import AnyPath, Unpacked
from ...sources.containers.zip import ZipContainer
from ...sources.decoding import known_encoding
from ...sources.errors import BadInput, Message, Skipped
from ...sources.limits import check_mets_size
from ..model.records import PackageRecord, Record
from .common.xml import SAFE_OPTIONS, local_name
from .mets.archivematica import MEMBER_LIST, NO_MEMBER_LIST, ForeignMets, read_members, read_mets
from .mets.document import METS
from .mets.ref_ids import add_ref_ids, missing_list, ref_id_lists

NO_PACKAGE = Message("an archive or folder with no METS at its top")

#: A package's manifest lies at its root or in its one top folder.
_MANIFEST = re.compile(
    r"(?!__MACOSX/)(?:(?P<aip>(?:[^/]+/)?data/)METS\.[^/]+\.xml"
    r"|(?:[^/]+/)?(?:(?P<eark>METS\.xml|aip\.json)|METS\.[^/]+\.xml))"
)
_BAG = re.compile(r"(?:[^/]+/)?bagit\.txt")
_SPREADSHEET_PARTS = frozenset({"xl/workbook.xml", "xl/workbook.bin", "content.xml"})
_HEAD_SIZE = 64 * 1024
_HEAD_STEP = 1024


def read_source(path: AnyPath, encoding: str = "", *, stored_as: str = "") -> Record:
    """The record of a package or a description; raises Skipped or BadInput with the reason.

    `encoding` is that of a table, finding aid or RDF file that is not in Unicode. `stored_as` is
    a package's name in its store, where `path` is a copy under another.
    """
    encoding = encoding and known_encoding(encoding)
    container = open_container(path)
    with accessing(path):
        if container is None:
            return _read_file(path, encoding)
        return _read_container(container, path, stored_as or path.name)


def has_package_name(path: AnyPath) -> bool:
    return bool(ARCHIVE_SUFFIX.search(path.name)) or path.name.startswith("METS.")


def may_describe_units(path: AnyPath) -> bool:
    """Whether a source that did not read may be a finding aid or a table, and not a package."""
    is_package = has_package_name(path)
    try:
        root = None if is_package or path.is_dir() else _root_element(path)
    except OSError:
        return True
    is_other = root is not None and local_name(root) in ("mets", "eac-cpf", "eac")
    return not (is_package or is_other or path.is_dir())


def _read_file(path: AnyPath, encoding: str) -> Record:
    root = _root_element(path)
    if root is not None and local_name(root) == "mets":
        return _read_bare_mets(path, root)
    # These claim to be packages, so passing over them in silence would hide a loss.
    if ARCHIVE_SUFFIX.search(path.name) or (
        root is None and re.fullmatch(r"METS\..+\.xml", path.name)
    ):
        is_empty = not path.stat().st_size
        state = Message("is empty") if is_empty else Message("does not hold what its name says")
        raise BadInput("{0} {1}; restore it from another copy", path.name, state)
    return _read_description(path, encoding)


def _root_element(path: AnyPath) -> etree.Element | None:
    """A file's root element, if it opens as XML. Faults further on are left to its reader."""
    parser = etree.XMLPullParser(("start",), recover=True, **SAFE_OPTIONS)
    with path.open("rb") as stream, suppress(etree.XMLSyntaxError):
        head = stream.read(_HEAD_SIZE)
        for start in range(0, len(head), _HEAD_STEP):
            parser.feed(head[start : start + _HEAD_STEP])
            for _, element in parser.read_events():
                return element
    return None


def _read_bare_mets(path: AnyPath, root: etree.Element) -> PackageRecord:
    check_mets_size(path.name, path.stat().st_size)
    if root.tag == METS + "mets":
        with path.open("rb") as stream, suppress(ForeignMets):
            return read_mets(stream, path.name)
    from .mets.other_systems import read_foreign_mets

    return read_foreign_mets(path)


def _read_description(path: AnyPath, encoding: str = "") -> Record:
    from .descriptions import read_description

    return read_description(path, encoding)


def _read_container(container: Container, path: AnyPath, stored_as: str) -> Record:
    # A folder is searched from the top down, and a tar can only be taken as it comes.
    listed = container.indexed and not isinstance(container, Unpacked)
    names = container.names() if listed else []
    chosen = _choose_manifest(names, path)

    def is_manifest(name: str) -> bool:
        if listed:
            return name == chosen
        names.append(name)
        return _MANIFEST.fullmatch(name) is not None

    for member in container.scan(is_manifest):
        return _read_package(container, member, stored_as)
    if isinstance(container, ZipContainer) and not _SPREADSHEET_PARTS.isdisjoint(names):
        return _read_description(path)
    if any(map(_BAG.fullmatch, names)):
        from .files.bag import read_bag

        return read_bag(container, stored_as)
    raise Skipped(NO_PACKAGE)


def names_a_package(names: Iterable[str]) -> bool:
    """Whether an archive with these members is a package or a bag."""
    return any(_MANIFEST.fullmatch(name) or _BAG.fullmatch(name) for name in names)


def _choose_manifest(names: list[str], path: AnyPath) -> str:
    """Picks a package's manifest: an AIP's METS before any other, then the one nearest the top."""
    found = [match for match in map(_MANIFEST.fullmatch, names) if match]
    found.sort(key=lambda match: (not match["aip"], match.string.count("/"), not match["eark"]))
    tops = {match.string.partition("/")[0] for match in found}
    if len(tops) > 1 and all("/" in m.string and m["aip"] != "data/" for m in found):
        raise BadInput(
            "{0} holds {1} packages; unpack it and ingest the folder", path.name, len(tops)
        )
    return found[0].string if found else ""


def _read_package(container: Container, manifest: Member, name: str) -> PackageRecord:
    match = _MANIFEST.fullmatch(manifest.name)
    check_mets_size(manifest.name, manifest.size)
    if match and match["aip"]:
        return _read_aip(container, manifest, match["aip"], name)
    if match and match["eark"]:
        from .eark.package import read_eark

        return read_eark(container, name)
    raise Skipped("a DIP, which holds access copies; ingest its AIP")


def _read_aip(container: Container, mets: Member, root: str, stored_as: str) -> PackageRecord:
    record = read_mets(mets.stream, mets.name.removeprefix(root), root=root, outer_name=stored_as)
    if record.is_collection:
        is_list = re.compile(re.escape(root) + MEMBER_LIST).fullmatch
        for member in container.scan(lambda name: is_list(name) is not None):
            record.members = read_members(member.stream, member.name)
            break
        else:
            record.warnings += (NO_MEMBER_LIST,)
    for href in ref_id_lists(record):
        for member in container.scan(spellings(root + href).__contains__):
            add_ref_ids(record, member.stream)
            break
        else:
            record.warnings += (missing_list(href),)
    return record
