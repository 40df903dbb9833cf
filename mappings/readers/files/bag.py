"""Reads a BagIt bag with no METS: its manifest lists the files, and bag-info.txt describes it."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain

from ....sources.containers.interface import ARCHIVE_SUFFIX, Container, MemberNames, member_name
from ....sources.decoding import decode
from ....sources.discovery import is_litter
from ....sources.errors import BadInput, Message
from ....sources.limits import refuse_over
from ....sources.retrieval.fixity import BAG_ALGORITHMS, manifest_lines
from ...model.records import BAG, FileRecord, Folder, PackageRecord, Value, stable_uuid
from ...values.file_kinds import media_type_by_name
from ...values.paths import is_within, lineage, parent_of
from ...values.text import UUID_PATTERN, fold, tidy
from ...values.times import utc_time
from ..common.sheets import MAX_SHEET_BYTES, header_key
from .sheets import FileRow, dublin_core_field, not_found, read_file_sheet
from .transfers import OBJECTS, SHEET_NAME, shown_folder, transfer_tops, use_of

_PAYLOAD = "data/"
_DECLARATION = re.compile(r"(?!__MACOSX/)([^/]+/|)bagit\.txt")
_SHEET = re.compile(rf"(data/)?(metadata/)?({SHEET_NAME.pattern})", re.IGNORECASE)
_TAG_FILE = re.compile(
    rf"([^/]+/)?(bag-info\.txt|fetch\.txt|(tag)?manifest-\w+\.txt|{_SHEET.pattern})", re.IGNORECASE
)
_METS = re.compile(rf"data/METS\.{UUID_PATTERN.pattern}\.xml")
_TAG = re.compile(r"^([^\s:][^:\n]*):(.*(?:\n[ \t].*)*)", re.MULTILINE)
_FETCHED = re.compile(r"^(\S+)[ \t]+\S+[ \t]+(.+)", re.MULTILINE)
#: What the bagging program writes. It describes nothing, so no mapping is asked for.
_TECHNICAL = re.compile(r"payloadoxum|bagsize|baggingdate|bagsoftwareagent|bagitprofile\w*")
_PREFIX = re.compile(rf"^(data(/|$))?({OBJECTS}(/|$))?")


def read_bag(container: Container, stored_as: str) -> PackageRecord:
    """The record of a bag. Its UUIDs come from what it holds and says, and not from its name."""
    bag = _Bag(container, stored_as)
    values = tuple(_tags(bag.text("bag-info.txt")))
    files = bag.files()
    said = [f"{each.field} {each.text}" for each in values if not each.closed]
    listed = sorted(f"{each.href} {each.digest}" for each in files)
    digest = hashlib.sha256("\n".join([*said, *listed]).encode()).hexdigest()
    dates = (each.text for each in values if header_key(each.field) == "bagbaggingdate")
    record = PackageRecord(
        stable_uuid(BAG, digest),
        bag.root.rstrip("/") or ARCHIVE_SUFFIX.sub("", stored_as),
        system=BAG,
        created=utc_time(next(dates, "")),
        whole=True,
        root=bag.root,
        digest=digest,
        values=values,
        files=tuple(files),
    )
    for file in files:
        file.uuid = stable_uuid(record.uuid, file.href or f"{file.folder}/{file.name}")
    bag.describe(record)
    record.warnings = tuple(bag.warnings)
    return record


class _Bag:
    """The sizes of a bag's members and the bytes of its tag files, read in one pass."""

    def __init__(self, container: Container, name: str) -> None:
        sizes, kept = {}, {}
        for member in container.scan(lambda each: True):
            sizes[member.name] = member.size
            if _TAG_FILE.fullmatch(member.name):
                refuse_over(member.size, MAX_SHEET_BYTES, member.name, Message("a tag file"))
                kept[member.name] = member.stream.read()
        roots = sorted(found[1] for found in map(_DECLARATION.fullmatch, sizes) if found)
        if len(roots) > 1 and roots[0]:
            raise BadInput(
                "{0} holds {1} packages; unpack it and ingest the folder", name, len(roots)
            )
        self.root = root = "".join(roots[:1])
        self._name = name
        self._sizes = {n.removeprefix(root): v for n, v in sizes.items() if n.startswith(root)}
        self._kept = {n.removeprefix(root): v for n, v in kept.items() if n.startswith(root)}
        self._sheets = sorted(filter(_SHEET.fullmatch, self._kept))
        self.warnings: list[Message] = []

    def text(self, name: str) -> str:
        text, _, remarks = decode(self._kept.get(name, b""), name)
        self.warnings += remarks
        return re.sub(r"\r\n?", "\n", text)

    def files(self) -> list[FileRecord]:
        algorithm, digests = self._manifest()
        fetched = {member_name(path): url for url, path in _FETCHED.findall(self.text("fetch.txt"))}
        paths = {each: each.removeprefix(_PAYLOAD) for each in digests}
        folders = {each for path in paths.values() for each in lineage(path)[:-1]}
        tops = transfer_tops(folders, (each.removeprefix(_PAYLOAD) for each in self._sheets))
        files = []
        for href, path in paths.items():
            if any(map(is_litter, path.split("/"))):
                continue
            name = path.rpartition("/")[2]
            file = FileRecord("", tidy(name), href, use_of(path, tops), size=self._sizes.get(href))
            file.folder = shown_folder(parent_of(path), tops) if file.use == "original" else ""
            file.use = "metadata" if href in self._sheets else file.use
            file.algorithm, file.digest = algorithm, digests[href]
            file.media_type = media_type_by_name(name)
            if href in fetched and href not in self._sizes:
                file.href, file.external = "", fetched[href]
            files.append(file)
        self._check_descriptions(digests)
        self._compare(set(digests), set(fetched), len(digests) - len(files))
        return files

    def describe(self, record: PackageRecord) -> None:
        """Adds what a transfer's sheets in the bag say of its files and folders."""
        files: defaultdict[str, list[FileRecord]] = defaultdict(list)
        for file in (each for each in record.files if each.use == "original"):
            files[fold(f"{file.folder}/{file.name}".lstrip("/"))].append(file)
        # A row's path is read loosely, so it may mean both `Letters` and `letters`.
        folders: defaultdict[str, list[Folder]] = defaultdict(list)
        for path in sorted({"", *(each for f in record.files for each in lineage(f.folder))}):
            folders[fold(path)].append(Folder(path))
        unknown = []
        for row in self._rows():
            typed = fold(member_name(f"{row.folder}/{row.file}".strip("/")))
            path = typed if typed in files or typed in folders else _PREFIX.sub("", typed)
            if not (row.file or row.folder):
                continue
            for folder in folders.get(path, ()):
                folder.values += row.values
                inside = (f for f in record.files if not path or is_within(f.folder, folder.path))
                for file in inside if row.rights else ():
                    file.rights += row.rights
            if path not in files and path not in folders:
                unknown.append(row.file or row.folder)
            for file in files.get(path, ()):
                file.values += row.values
                file.rights += row.rights
                file.ref_ids += row.ref_ids
        record.values += folders.pop("")[0].values
        record.folders = tuple(chain.from_iterable(folders.values()))
        self.warnings += [not_found(unknown, ())] if unknown else []

    def _rows(self) -> Iterator[FileRow]:
        for path in self._sheets:
            try:
                sheet = read_file_sheet(self._kept[path], path.rpartition("/")[2])
            except BadInput:
                # Outside `metadata`, a file of that name may be one that was deposited.
                if "metadata/" in path.lower() or path.lower().endswith("rights.csv"):
                    raise
                continue
            self.warnings += sheet.warnings
            yield from sheet.rows

    def _manifest(self) -> tuple[str, dict[str, str]]:
        """The best manifest's algorithm, and its checksums by each file's path in the bag."""
        algorithm = next((a for a in BAG_ALGORITHMS if f"manifest-{a}.txt" in self._kept), "")
        if not algorithm:
            raise BadInput(
                "{0} is a bag without a manifest in SHA-256, SHA-512, SHA-1 or MD5", self._name
            )
        names, digests = MemberNames(self._sizes), {}
        for line in manifest_lines(self.text(f"manifest-{algorithm}.txt")):
            path = next(iter(names.matches(line["path"])), member_name(line["path"]))
            if not path.startswith(_PAYLOAD):
                raise BadInput(
                    "the manifest of {0} lists {1}, which is outside its data folder",
                    *(self._name, line["path"]),
                )
            if _METS.fullmatch(path):
                # Its rights are unknown, so it must not pass for a plain bag.
                raise BadInput("{0} has lost its METS; restore it from another copy", self._name)
            digests[path] = line["digest"].lower()
        return algorithm, digests

    def _check_descriptions(self, payload: Iterable[str]) -> None:
        """Refuses a bag that lacks a file which it lists, and which may close the others."""
        manifests = (each for each in self._kept if each.startswith("tagmanifest-"))
        tags = (
            member_name(e["path"]) for each in manifests for e in manifest_lines(self.text(each))
        )
        names = MemberNames(self._kept)
        for path in (*payload, *tags):
            if (path == "bag-info.txt" or _SHEET.fullmatch(path)) and not names.matches(path):
                raise BadInput(
                    "{0} lacks {1}, which may close its files; restore it from another copy",
                    *(self._name, path),
                )

    def _compare(self, listed: set[str], fetched: set[str], litter: int) -> None:
        held = {each for each in self._sizes if each.startswith(_PAYLOAD)}
        extra = [each for each in held - listed if not any(map(is_litter, each.split("/")))]
        if absent := listed - held - fetched:
            self.warnings.append(
                Message("files in the manifest but not in the bag: {0}", len(absent))
            )
        if extra:
            self.warnings.append(
                Message("files left out because the manifest lacks them: {0}", len(extra))
            )
        if litter:
            self.warnings.append(Message("hidden and system files left out: {0}", litter))


def _tags(text: str) -> Iterator[Value]:
    """The values of a bag-info.txt, in which an indented line goes on from the one before."""
    for label, typed in _TAG.findall(text):
        field = dublin_core_field(label) or f"bag:{tidy(label)}"
        if value := tidy(typed):
            yield Value(field, value, closed=bool(_TECHNICAL.fullmatch(header_key(label))))
