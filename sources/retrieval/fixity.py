"""The fixity check: compares a package's files with its METS and its bag's manifests."""

import hashlib
import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple
from urllib.parse import unquote

from ..containers.interface import Container, Member, MemberNames, member_name
from ..errors import BadInput, Message, Unreadable
from ..limits import MAX_METS_BYTES
from ..streams import blocks_of
from .stored_file import StoredFile

CHANGED, MISSING, EXTRA, UNREADABLE = "changed", "missing", "extra", "unreadable"

#: Those of a bag's manifests. Archivematica's comes first, so that copies are recognised.
BAG_ALGORITHMS = ("sha256", "sha512", "sha1", "md5")
_MANIFEST = re.compile(
    rf"(?P<bag>[^/]+/|)(?P<tag>tag)?manifest-(?P<sum>{'|'.join(BAG_ALGORITHMS)})\.txt"
)
_DECLARATION = re.compile(r"(?P<bag>[^/]+/|)bagit\.txt")
_LINE = re.compile(r"(?P<digest>[0-9a-fA-F]+)[ \t]+\*?(?P<path>.+)")
#: Where a package that is no bag keeps the files that its METS must list.
_PAYLOAD = re.compile(r"([^/]+/)?(representations/[^/]+/data|data/objects)/")
_BY_MANIFEST = Message("bag's manifest")
_SERVICE_PROBLEMS = {"changed": CHANGED, "missing": MISSING, "untracked": EXTRA}


class Fault(NamedTuple):
    """What a fixity check found wrong with one file."""

    #: Within the package; empty where the package as a whole is at fault.
    path: str
    problem: str
    detail: str
    #: The file's UUID, if the METS lists it.
    uuid: str = ""


class _Measured(NamedTuple):
    size: int
    digests: dict[str, str]
    #: Why it could not be read to its end.
    damage: str = ""


def check_package(
    container: Container, files: Mapping[str, StoredFile], sha256s: dict[str, str] | None = None
) -> list[Fault]:
    """Checks a package's fixity, with at most one fault a file. `files` is the METS's, by UUID.

    `sha256s` is given the SHA-256 of each sound file whose checksum is another, by that checksum.
    Raises `Unreadable` where the system is at fault and the package may be sound.
    """
    algorithms = {file.algorithm for file in files.values()}
    contents = _PackageContents(container, algorithms | ({"sha256"} if files else set()))
    if sha256s is not None:
        sha256s.update(contents.sha256s(files))
    faults: dict[str, Fault] = {}
    found = (*contents.against_mets(files), *contents.against_manifests(), *contents.others())
    for fault in found:
        faults.setdefault(unicodedata.normalize("NFC", fault.path), fault)
    return sorted(faults.values())


def manifest_lines(text: str) -> Iterator[re.Match[str]]:
    """The lines of a bag's manifest, each with its `digest` and `path`."""
    return filter(None, map(_LINE.fullmatch, re.split("[\r\n]+", text)))


def reported_faults(report: Mapping[str, Any], files: Mapping[str, StoredFile]) -> list[Fault]:
    """The faults in a Storage Service's report of a failed check."""
    failures = (report.get("failures") or {}).get("files") or {}
    entries = [
        (str(entry.get("path") or ""), problem, str(entry.get("message") or ""))
        for kind, problem in _SERVICE_PROBLEMS.items()
        for entry in failures.get(kind) or ()
    ]
    paths = MemberNames(path for path, _, _ in entries)
    # The report's paths start below the package's top folder.
    uuids = {
        path: uuid
        for uuid, file in files.items()
        for path in paths.matches(file.member.partition("/")[2])[:1]
    }
    faults = {
        path: Fault(path, problem, detail, uuids.get(path, "")) for path, problem, detail in entries
    }
    return sorted(faults.values()) or [Fault("", CHANGED, str(report.get("message") or ""))]


class _PackageContents:
    """The sizes and checksums of all members, read once. Comparisons note those they cover."""

    def __init__(self, container: Container, algorithms: set[str]) -> None:
        self._found: dict[str, _Measured] = {}
        self._manifests: dict[str, bytes] = {}
        self._accounted: set[str] = set()
        self._damage = ""
        try:
            algorithms = algorithms & hashlib.algorithms_available | _bag_algorithms(container)
            for member in container.scan(lambda name: True):
                self._found[member.name] = self._read(member, algorithms)
        except Unreadable:
            raise
        except BadInput as error:
            self._damage = Message(error)
        self._names = MemberNames(self._found)
        marks = (_MANIFEST.fullmatch(n) or _DECLARATION.fullmatch(n) for n in self._found)
        self._bag = min((mark["bag"] for mark in marks if mark), key=len, default=None)

    def against_mets(self, files: Mapping[str, StoredFile]) -> Iterator[Fault]:
        is_bare_bag = self._bag is not None and not any("METS." in name for name in self._found)
        listed_by = _BY_MANIFEST if is_bare_bag else "METS"
        for uuid, file in files.items():
            names = self._names.matches(file.member) or [file.member]
            faults = [
                self._compare(n, file.algorithm, file.digest, file.size, listed_by) for n in names
            ]
            if faults[0] and all(faults):
                yield faults[0]._replace(uuid=uuid)

    def sha256s(self, files: Mapping[str, StoredFile]) -> Iterator[tuple[str, str]]:
        for file in (each for each in files.values() if each.algorithm != "sha256"):
            for digests in (self._found[name].digests for name in self._names.matches(file.member)):
                if digests.get(file.algorithm) == file.digest.lower():
                    yield file.digest, digests["sha256"]

    def against_manifests(self) -> Iterator[Fault]:
        for manifest in self._own_manifests():
            text = self._manifests[manifest.string].decode("utf-8-sig", "replace")
            for line in manifest_lines(text):
                name = self._listed_name(manifest["bag"] + line["path"])
                algorithm, digest = manifest["sum"], line["digest"]
                if fault := self._compare(name, algorithm, digest, None, _BY_MANIFEST):
                    yield fault

    def others(self) -> Iterator[Fault]:
        """Yields the remaining faults: unlisted files, damage, and a bag without a manifest."""
        has_manifest = any(not manifest["tag"] for manifest in self._own_manifests())
        for name in self._found.keys() - self._accounted:
            if damage := self._found[name].damage:
                yield Fault(self._shown(name), UNREADABLE, damage)
            elif name.startswith(f"{self._bag}data/") if has_manifest else _PAYLOAD.match(name):
                yield Fault(self._shown(name), EXTRA, Message("nothing in the package lists it"))
        if self._damage:
            yield Fault("", UNREADABLE, self._damage)
        elif self._bag is not None and not has_manifest:
            yield Fault("", MISSING, Message("the bag has no manifest"))

    def _read(self, member: Member, algorithms: set[str]) -> _Measured:
        sums = {name: hashlib.new(name, usedforsecurity=False) for name in algorithms}
        is_manifest = _MANIFEST.fullmatch(member.name) and member.size <= MAX_METS_BYTES
        size, kept = 0, []
        try:
            for block in blocks_of(member.stream):
                size += len(block)
                kept += [block] if is_manifest else []
                for checksum in sums.values():
                    checksum.update(block)
        except Unreadable:
            raise
        except BadInput as error:
            return _Measured(size, {}, Message(error))
        if is_manifest:
            self._manifests[member.name] = b"".join(kept)
        return _Measured(size, {name: checksum.hexdigest() for name, checksum in sums.items()})

    def _compare(
        self, name: str, algorithm: str, digest: str, size: int | None, listed_by: str
    ) -> Fault | None:
        self._accounted.add(name)
        found, path = self._found.get(name), self._shown(name)
        if found is None and self._damage:
            return Fault(path, UNREADABLE, Message("it lies beyond damage to the archive"))
        if found is None:
            return Fault(path, MISSING, Message("the {0} lists it", listed_by))
        if found.damage:
            return Fault(path, UNREADABLE, found.damage)
        actual = found.digests.get(algorithm) if digest else None
        if actual and actual != digest.lower():
            detail = Message(
                "its {0} is {1}; the {2} says {3}", algorithm, actual, listed_by, digest
            )
            return Fault(path, CHANGED, detail)
        if not actual and size not in (None, found.size):
            detail = Message("it has {0} bytes; the {1} says {2}", found.size, listed_by, size)
            return Fault(path, CHANGED, detail)
        return None

    def _own_manifests(self) -> list[re.Match[str]]:
        matches = map(_MANIFEST.fullmatch, sorted(self._manifests))
        return [match for match in matches if match and match["bag"] == self._bag]

    def _listed_name(self, written: str) -> str:
        """The member that a manifest's path means. Not all tools encode line breaks and `%`."""
        name = member_name(written) or written
        spellings = (
            unicodedata.normalize(form, text)
            for text in (name, unquote(name))
            for form in ("NFC", "NFD")
        )
        return name if name in self._found else next(filter(self._found.get, spellings), name)

    def _shown(self, name: str) -> str:
        return name.removeprefix(self._bag or "").encode(errors="replace").decode()


def _bag_algorithms(container: Container) -> set[str]:
    """The algorithms of a bag's manifests; all for a compressed tar, which has no index."""
    if container.solid and not container.indexed:
        return set(BAG_ALGORITHMS)
    return {match["sum"] for match in map(_MANIFEST.fullmatch, container.names()) if match}
