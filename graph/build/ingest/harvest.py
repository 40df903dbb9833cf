"""Lists and reads packages over HTTP, from a Storage Service or from Elasticsearch."""

import logging
import re
import tempfile
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, suppress
from functools import partial
from typing import BinaryIO

from msgspec import structs
from rich.filesize import decimal

from ....mappings.model.records import PackageRecord
from ....mappings.readers.mets import index_documents
from ....mappings.readers.mets.archivematica import (
    MEMBER_LIST,
    NO_MEMBER_LIST,
    read_members,
    read_mets,
)
from ....mappings.readers.mets.ref_ids import add_ref_ids, missing_list, ref_id_lists
from ....mappings.readers.recognise import read_source
from ....mappings.rules.mapping import MappingConfig
from ....mappings.values.text import UUID_PATTERN
from ....sources.discovery import Candidate
from ....sources.errors import BadInput, FondsgraphError, Message, Recalled, Unavailable
from ....sources.limits import check_mets_size
from ....sources.retrieval.service_copy import ServiceCopy
from ....sources.retrieval.service_package import ServicePackage
from ....sources.services.access import ServiceAccess
from ....sources.services.detection import open_service
from ....sources.services.heavy_requests import Saturated
from ....sources.services.http_client import TemporaryFault, retrying
from ....sources.services.listed_package import ListedPackage, uuid_in
from ....sources.services.oai_endpoint import OaiEndpoint
from ....sources.services.search_index import Document, SearchIndex
from ....sources.services.storage_service import Absent, Failed, StorageService, length_of
from .feeds import Feed, ReadOptions
from .finding_aids import FindingAidFeed
from .workers import Reading, attempt, in_threads

_FILES_A_SEARCH = 5000
#: What a package counts for in a search, at least; also where its size is not stated.
_FILES_A_PACKAGE = 25
_STATUS_MEANINGS = {
    "PENDING": Message("it has not been stored yet"),
    "STAGING": Message("it has not reached its place yet"),
    "MOVING": Message("it is being moved, or a move failed and the status needs mending"),
    "FAIL": Message("storing it failed"),
}

_log = logging.getLogger(__name__)

_METS_IN_MEMORY = 32 << 20


class _CutShort(TemporaryFault):
    """A response that broke off after it had begun."""


def service_feed(origin: str, access: ServiceAccess) -> Feed:
    service = open_service(origin, access)
    if isinstance(service, OaiEndpoint):
        return FindingAidFeed(service)
    if isinstance(service, SearchIndex):
        return IndexFeed(origin, service)
    return StorageFeed(service)


class StorageFeed(Feed):
    """The feed for a Storage Service. It fetches only the METS of each stored AIP and AIC."""

    def __init__(self, service: StorageService) -> None:
        self.origin = service.origin
        self._service = service
        self._listed: dict[str, ListedPackage] = {}
        self._replicas: dict[str, set[str]] = defaultdict(set)
        self._left_out: dict[str, str] = {}
        self._is_complete = False
        self._outage = ""

    def candidates(self) -> list[Candidate]:
        failures = []
        try:
            for package in self._service.packages():
                self._note(package)
            self._is_complete = True
        except Unavailable as error:
            if not self._listed:
                raise
            failures = [Candidate(self.origin, "", Message("its listing broke off: {0}", error))]
        self._left_out |= {
            self._service.location(uuid): reason
            for uuid, package in self._listed.items()
            if (reason := self._why_left_out(package))
        }
        self._warn_of_left_out()
        return failures + [
            Candidate(location, self._fingerprint(uuid, package))
            for uuid, package in sorted(self._listed.items())
            if package.is_original
            and package.status != "DELETED"
            and (location := self._service.location(uuid)) not in self._left_out
        ]

    def left_out(self) -> dict[str, str]:
        return self._left_out

    def read(
        self, candidates: Sequence[Candidate], options: ReadOptions
    ) -> Iterator[tuple[Candidate, Reading]]:
        # An outage shows again, and is reported, with the first package.
        with suppress(Unavailable):
            self._warn_of_copies([self._listed[uuid_in(each.location)] for each in candidates])
        work = partial(self._reading, options.config)
        return in_threads(work, candidates, self._service.access.requests)

    def deleted(self) -> dict[str, str]:
        return {
            self._service.location(uuid): uuid
            for uuid, package in self._listed.items()
            if self._is_complete and package.is_original and package.status == "DELETED"
        }

    def gone(self, missing: Collection[str], present: Collection[str]) -> set[str]:
        """Asks the service about each missing package, since a listing's pages may shift."""
        gone = set()
        for location in missing if self._is_complete and self._listed else ():
            try:
                uuid = uuid_in(location)
                if uuid in self._listed:
                    continue
                if (package := self._service.package(uuid)).status == "DELETED":
                    self._listed[uuid] = package
                    gone.add(location)
            except Absent:
                gone.add(location)
            except Unavailable:
                return set()
        return gone

    def has_moved(self, before: str, after: str) -> bool:
        return bool(before) and before.partition("\n")[0] != after.partition("\n")[0]

    def _note(self, package: ListedPackage) -> None:
        if not UUID_PATTERN.fullmatch(uuid := package.uuid.lower()):
            self._left_out[self._service.location(uuid)] = Message("its identifier is not a UUID")
            return
        self._listed[uuid] = package
        self._replicas[uuid].update(map(uuid_in, package.replicas or ()))
        if package.replicated_package:
            self._replicas[uuid_in(package.replicated_package)].add(uuid)

    def _why_left_out(self, package: ListedPackage) -> str:
        """Why a package is not read; "" if it is read, is deleted, or counts as its original."""
        if package.status == "DELETED" or package.package_type not in ("AIP", "AIC"):
            return ""
        if package.replicated_package:
            original = self._listed.get(uuid := uuid_in(package.replicated_package))
            if original and original.status == "DELETED":
                return Message("a replica of package {0}, which was deleted", uuid)
            is_orphan = self._is_complete and not original
            return (
                Message("a replica of package {0}, which is not listed", uuid) if is_orphan else ""
            )
        with suppress(Unavailable):
            if self._service.holds(package):
                return ""
        meaning = _STATUS_MEANINGS.get(
            package.status or "", Message("it is not known to be stored")
        )
        return Message("its status is {0}: {1}", package.status, meaning)

    def _warn_of_left_out(self) -> None:
        if self._left_out:
            _log.warning(
                "Packages that %s lists but that are left out: %d. Each has a row that says why.",
                self.origin,
                len(self._left_out),
            )

    def _warn_of_copies(self, packages: list[ListedPackage]) -> None:
        copied = [package for package in packages if self._service.copies_whole(package)]
        if copied:
            _log.warning(
                "Packages to read from encrypted or remote spaces: %d. For each METS, %s copies the"
                " whole package to its own disk: %s in all, %s the largest. A Storage Service"
                " before 0.22 never clears those copies, so its disk may fill. It is safe to stop"
                " this run and go on later.",
                len(copied),
                self.origin,
                decimal(sum(package.byte_count for package in copied)),
                decimal(max(package.byte_count for package in copied)),
            )
        elif untold := sum(not self._service.space_of(package) for package in packages):
            _log.warning(
                "Packages to read from spaces whose kind %s does not tell this user: %d. If those"
                " are remote, it copies each package whole to its own disk, which may fill.",
                self.origin,
                untold,
            )

    def _fingerprint(self, uuid: str, package: ListedPackage) -> str:
        """A package's fingerprint, whose first line is its place in storage."""
        place = f"{package.current_location} {package.current_path}"
        return f"{place}\n{package.size} {package.stored_date} {sorted(self._replicas[uuid])}"

    def _reading(self, config: MappingConfig, candidate: Candidate) -> Reading:
        if self._outage:
            return Reading(None, "rejected", Message("not tried, because {0}", self._outage))
        return attempt(partial(self._watched, candidate.location), candidate.location, config)

    def _watched(self, location: str) -> PackageRecord:
        """Reads a package and notes an outage. A 500 is one only if the listing fails too."""
        try:
            return self._record(uuid_in(location))
        except Saturated as error:
            self._outage = Message(error)
            raise
        except Unavailable as error:
            try:
                if not isinstance(error, Recalled):
                    self._service.check_alive()
            except Unavailable as outage:
                self._outage = Message(outage)
            raise

    def _record(self, uuid: str) -> PackageRecord:
        replicas = tuple(sorted(self._replicas[uuid]))
        listed = structs.replace(self._listed[uuid], replicas=replicas)
        record = _read_package(ServicePackage(self._service, uuid, listed))
        record.aliases = tuple(sorted({*record.aliases, *replicas}))
        return record


class IndexFeed(Feed):
    """The feed for Archivematica's Elasticsearch index, which gives staff a first tree."""

    def __init__(self, origin: str, index: SearchIndex) -> None:
        self.origin = origin
        self._index = index
        self._documents: dict[str, Document] = {}

    def candidates(self) -> list[Candidate]:
        # Of the documents that reingests have left of one package, the latest comes last.
        for document in sorted(self._index.packages(), key=_stamp):
            if UUID_PATTERN.fullmatch(uuid := str(document.get("uuid")).lower()):
                self._documents[uuid] = document
        return [
            Candidate(f"{self.origin}/aips/{uuid}", _stamp(document))
            for uuid, document in sorted(self._documents.items())
            if document.get("status") != "DELETED"
        ]

    def read(
        self, candidates: Sequence[Candidate], options: ReadOptions
    ) -> Iterator[tuple[Candidate, Reading]]:
        outage = Message()
        for batch in self._batches(candidates):
            files = defaultdict(list)
            try:
                found = [] if outage else self._index.files(list(batch), index_documents.read_file)
            except FondsgraphError as error:
                found, outage = [], Message(error)
            for file in found:
                files[file.package].append(file)
            for uuid, candidate in batch.items():
                read = partial(index_documents.read_package, self._documents[uuid], files[uuid])
                if outage:
                    yield candidate, Reading(None, "rejected", outage)
                else:
                    yield candidate, attempt(read, candidate.location, options.config)

    def gone(self, missing: Collection[str], present: Collection[str]) -> set[str]:
        return set(missing) if self._documents else set()

    def _batches(self, candidates: Sequence[Candidate]) -> Iterator[dict[str, Candidate]]:
        batch, files = {}, 0
        for candidate in candidates:
            uuid = uuid_in(candidate.location)
            batch[uuid] = candidate
            files += max(index_documents.file_count(self._documents[uuid]), _FILES_A_PACKAGE)
            if files >= _FILES_A_SEARCH:
                yield batch
                batch, files = {}, 0
        if batch:
            yield batch


def _stamp(document: Document) -> str:
    return " ".join(str(document.get(name)) for name in ("created", "size", "file_count", "name"))


def _read_package(package: ServicePackage) -> PackageRecord:
    """Reads a package's record from the original, or else from a replica.

    It avoids requests for uncertain names.
    """
    # What the cache has of it may be from before a reingest that the listing does not show.
    package.original.forget()
    return package.from_any_copy(partial(_read_copy, package.original.listed))


def _read_copy(original: ListedPackage, copy: ServiceCopy) -> PackageRecord:
    copy.forget()
    if copy.service.is_read_in_place(copy.listed):
        return _from_mets(original, copy)
    # A renamed archive hides the name of its top folder, and a collection needs a second file.
    is_renamed = not original.top.lower().endswith(original.uuid.lower())
    is_one_known_file = not is_renamed and original.package_type != "AIC"
    if not copy.has_room:
        if is_renamed:
            raise Unavailable(
                "{0} was renamed, so its METS can be found only by fetching it whole, and the "
                "catalogue's disk has no room for that",
                original.name,
            )
        return _from_mets(original, copy)
    if is_one_known_file and not copy.has_failed_extraction:
        with suppress(Absent, Failed):
            return _from_mets(original, copy)
    return _from_whole(original, copy)


def _from_whole(original: ListedPackage, copy: ServiceCopy) -> PackageRecord:
    path = copy.whole()
    try:
        record = read_source(path, stored_as=original.name)
    except BadInput as error:
        named = Message(error).edited(lambda text: text.replace(path.name, copy.listed.name))
        raise BadInput(named) from error
    if not isinstance(record, PackageRecord):
        raise BadInput("{0} is not a package", copy.listed.name)
    if copy.listed.replicated_package and not original.is_archive:
        record.root = f"{original.top}/data/"
    return record


def _from_mets(original: ListedPackage, copy: ServiceCopy) -> PackageRecord:
    # A replica of an archive is the same bytes, but that of a folder has a name of its own.
    folder = f"{original.top if copy.listed.is_archive else copy.listed.top}/data/"
    name = f"METS.{original.uuid.lower()}.xml"
    with tempfile.SpooledTemporaryFile(_METS_IN_MEMORY) as spool:
        stream: BinaryIO = spool  # type: ignore[assignment]
        _save(copy, folder + name, stream)
        record = read_mets(stream, name, root=f"{original.top}/data/", outer_name=original.name)
        for href in ref_id_lists(record):
            try:
                _save(copy, folder + href, stream)
                add_ref_ids(record, stream)
            except Absent:
                record.warnings += (missing_list(href),)
        if not record.is_collection:
            return record
        if copy.has_room and not copy.service.is_read_in_place(copy.listed):
            return _from_whole(original, copy)
        listed = [file.href for file in record.files if re.fullmatch(MEMBER_LIST, file.href)]
        for href in dict.fromkeys([*listed, f"metadata/{name}", f"objects/metadata/{name}"]):
            with suppress(Absent):
                _save(copy, folder + href, stream)
                record.members = read_members(stream, href)
                return record
    record.warnings += (NO_MEMBER_LIST,)
    return record


def _save(copy: ServiceCopy, name: str, target: BinaryIO) -> None:
    """Fetches a METS or a list whole, and leaves `target` ready to be read."""

    def fetch() -> None:
        target.seek(0)
        target.truncate()
        with closing(copy.extract(name, may_be_empty=not name.endswith(".xml"))) as response:
            check_mets_size(name, length_of(response) or 0)
            try:
                for block in copy.service.client.blocks(response):
                    check_mets_size(name, target.tell() + len(block))
                    target.write(block)
            except TemporaryFault as fault:
                raise _CutShort(fault) from None

    try:
        if copy.service.is_read_in_place(copy.listed):
            retrying(fetch, after=_CutShort)
        else:
            fetch()
    except Absent:
        raise Absent("the Storage Service finds no {0} in the package", name) from None
    target.seek(0)
