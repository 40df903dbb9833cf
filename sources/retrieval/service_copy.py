"""One stored copy of a package in a Storage Service, and our own copy of it in the cache."""

import email.message
import hashlib
import re
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import httpx

from ..containers.opening import open_container
from ..errors import BadInput, Corrupt, Message, Unavailable, Unsupported
from ..services.listed_package import ListedPackage
from ..services.storage_service import Absent, Failed, StorageService, length_of, sent_nothing
from ..streams import confirmed, drain, started, watched
from .cache_folder import CacheFolder
from .fixity import EXTRA, check_package

_POINTER_DIGEST = re.compile(
    rb"messageDigestAlgorithm>\s*(?P<algorithm>[\w-]+)\s*<"
    rb".*?messageDigest>\s*(?P<digest>[0-9a-fA-F]+)\s*<",
    re.DOTALL,
)
#: How long a package is left alone after a failure that left a copy of it on the service.
_REST_SECONDS = 600
# What is noted in the cache about a package, for later requests and other processes.
_EXTRACTION_FAILED, _DOWNLOAD_FAILED = "extraction failed", "download failed"
_VERIFIED, _FOUND_BAD = "verified", "found bad"


class PackageStream(NamedTuple):
    """A whole package on its way from the service."""

    name: str
    media_type: str
    size: int | None
    blocks: Iterator[bytes]


class _Checksum(NamedTuple):
    algorithm: str = "sha256"
    #: Empty if nothing records the package as it is sent.
    digest: str = ""


class ServiceCopy:
    """One copy of a package in a Storage Service: the original or a replica.

    A package of over half the cache is kept beside it, in a folder that holds only the latest.
    """

    def __init__(self, service: StorageService, listed: ListedPackage) -> None:
        self.service = service
        self.listed = listed
        self._cache = self._holder = None
        if folder := service.access.folder:
            self._cache = CacheFolder(folder / "cache", service.access.cache_bytes)
            self._holder = self._cache if self.fits else CacheFolder(folder / "cache/large", 0)
        location = service.location(listed.uuid)
        self._key = f"{location}\n{listed.current_path}\n{listed.size}\n{listed.stored_date}"

    @property
    def fits(self) -> bool:
        return self.can_cache(self.listed.byte_count)

    @property
    def has_room(self) -> bool:
        """Whether there is room to keep the whole package locally, as `whole` requires."""
        folder = self.service.access.folder
        if self.fits or self.cached():
            return True
        return bool(folder) and 2 * self.listed.byte_count < shutil.disk_usage(folder).free

    @property
    def has_failed_extraction(self) -> bool:
        return self._age(_EXTRACTION_FAILED) is not None

    @property
    def has_failed_lately(self) -> bool:
        return any(map(self._is_recent, (_EXTRACTION_FAILED, _DOWNLOAD_FAILED)))

    def can_cache(self, size: int | None) -> bool:
        return bool(self._cache and self._cache.fits(size))

    def cached(self) -> Path | None:
        return self._holder.get(self._key) if self._holder else None

    def forget(self) -> None:
        """Drops our copy, and lets the service be asked again at once."""
        if self._cache and self._holder:
            self._holder.discard(self._key)
            for fact in (_VERIFIED, _FOUND_BAD, _DOWNLOAD_FAILED):
                self._cache.discard(f"{self._key}\n{fact}")

    def distrust(self) -> None:
        """Drops our copy once it has proved bad for a while, as the package may be mended."""
        if self.cached() and not self.is_noted(_FOUND_BAD):
            self.note(_FOUND_BAD)
        elif self.cached() and not self._is_recent(_FOUND_BAD):
            self.forget()

    def extract(self, name: str, *, may_be_empty: bool = True) -> httpx.Response:
        """Asks for one member. The caller reads and closes the answer."""
        self._rest_after(_EXTRACTION_FAILED)
        with self._noting(_EXTRACTION_FAILED):
            response = self.service.extract(self.listed, name)
            # In a folder on a mounted disk, it is the file itself that has been emptied.
            is_lost = length_of(response) == 0 and self.service.copies_whole(self.listed)
            if is_lost and not may_be_empty:
                response.close()
                raise sent_nothing(self.listed)
            return response

    def check_is_there(self) -> None:
        """Raises `Absent` or `Failed` unless the service begins to send the package."""
        with closing(self._download()) as response:
            next(self._copied(response, None))

    def whole(self) -> Path:
        """Our local copy, downloaded once however many ask. Only its files get verified, later."""
        assert self._holder
        with self._holder.one_at_a_time(self._key):
            if path := self.cached():
                return path
            with closing(self._download()) as response, self._holder.draft(self._key) as draft:
                drain(self._copied(response, draft))
                self.forget()
                return self._holder.keep(self._key, draft)

    def verified_copy(self) -> Path | None:
        """Our copy, if there is one. Raises `Corrupt`, and drops it, if it is not sound."""
        path = self.cached()
        if path and not self.is_noted(_VERIFIED):
            expected = self._pointer_checksum()
            with path.open("rb") as stream:
                found = hashlib.file_digest(stream, expected.algorithm)
            try:
                self._verify(expected, found.hexdigest(), path)
            except Corrupt:
                self.forget()
                raise
            self.note(_VERIFIED)
        return path

    def stream(self) -> PackageStream:
        """Streams the package, caching it if it fits. The last block waits until it is verified."""
        expected = self._pointer_checksum()
        response = self._download()
        name = _sent_name(response) or self.listed.download_name
        media_type = response.headers.get("Content-Type", "application/octet-stream")
        blocks = started(self._verified_blocks(response, expected))
        return PackageStream(name, media_type, length_of(response), blocks)

    def note(self, fact: str) -> None:
        if self._cache:
            key = f"{self._key}\n{fact}"
            with suppress(Unavailable), self._cache.draft(key) as draft:
                with self._cache.writing():
                    draft.write_text(str(time.time()))
                self._cache.keep(key, draft)

    def is_noted(self, fact: str) -> bool:
        return self._age(fact) is not None

    def _age(self, fact: str) -> float | None:
        path = self._cache.get(f"{self._key}\n{fact}") if self._cache else None
        with suppress(OSError, ValueError):
            return time.time() - float(path.read_text()) if path else None
        return None

    def _is_recent(self, fact: str) -> bool:
        age = self._age(fact)
        return age is not None and age < _REST_SECONDS

    @contextmanager
    def _noting(self, failure: str) -> Iterator[None]:
        try:
            yield
        except Absent:
            if not self.service.is_read_in_place(self.listed):
                self.note(failure)
            raise
        except Failed:
            self.note(failure)
            raise

    def _rest_after(self, failure: str) -> None:
        if self._is_recent(failure) and self.service.copies_whole(self.listed):
            raise Failed(
                "the Storage Service has just failed on package {0}; each failure leaves a copy "
                "on its disk, so it is left alone for {1} minutes",
                *(self.listed.uuid, _REST_SECONDS // 60),
            )

    def _download(self) -> httpx.Response:
        self._rest_after(_DOWNLOAD_FAILED)
        with self._noting(_DOWNLOAD_FAILED):
            return self.service.download(self.listed)

    def _copied(self, response: httpx.Response, draft: Path | None) -> Iterator[bytes]:
        block = b""
        for block in self.service.client.blocks(response):
            if self._holder and draft:
                with self._holder.writing(), draft.open("ab") as target:
                    target.write(block)
            yield block
        if not block:
            self.note(_DOWNLOAD_FAILED)
            raise sent_nothing(self.listed)

    def _verified_blocks(self, response: httpx.Response, expected: _Checksum) -> Iterator[bytes]:
        checksum = hashlib.new(expected.algorithm, usedforsecurity=False)
        cache = self._cache if self.fits and self.can_cache(length_of(response)) else None
        with ExitStack() as cleanup:
            cleanup.callback(response.close)
            draft = cleanup.enter_context(cache.draft(self._key)) if cache else None

            def confirm() -> None:
                self._verify(expected, checksum.hexdigest(), draft)
                if cache and draft:
                    cache.keep(self._key, draft)
                    self.note(_VERIFIED)

            yield from confirmed(watched(self._copied(response, draft), checksum.update), confirm)

    def _verify(self, expected: _Checksum, found: str, path: Path | None) -> None:
        """Raises `Corrupt` for a bad copy. The bag overrules an absent or stale pointer file."""
        if found == expected.digest:
            return
        with suppress(Unsupported):
            if path:
                _check_bag(path, self.listed.name)
                return
        if expected.digest:
            raise Corrupt("{0} does not match its pointer file's checksum", self.listed.name)

    def _pointer_checksum(self) -> _Checksum:
        try:
            pointer = self.service.pointer_file(self.listed.uuid)
        except (Absent, Unavailable):
            return _Checksum()
        found = _POINTER_DIGEST.search(pointer)
        algorithm = found["algorithm"].decode().lower().replace("-", "") if found else ""
        # An encrypted package is sent decrypted.
        if not found or b'"decryption"' in pointer or algorithm not in hashlib.algorithms_available:
            return _Checksum()
        return _Checksum(algorithm, found["digest"].decode().lower())


def _sent_name(response: httpx.Response) -> str:
    header = email.message.Message()
    header["Content-Disposition"] = response.headers.get("Content-Disposition", "")
    return PurePosixPath((header.get_filename() or "").replace("\\", "/")).name.lstrip(".")


def _check_bag(path: Path, name: str) -> None:
    try:
        container = open_container(path)
        faults = check_package(container, {}) if container else None
    except Unsupported:
        raise
    except BadInput:
        faults = None
    if faults is None:
        raise Corrupt("what the Storage Service sent as {0} is not a readable package", name)
    for fault in faults:
        if fault.problem != EXTRA:
            raise Corrupt(
                "{0} in {1} is {2}", fault.path or Message("the archive"), name, fault.problem
            )
