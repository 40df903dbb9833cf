"""Archivematica's Storage Service, through version 2 of its API. Nothing is ever written."""

import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any
from urllib.parse import parse_qsl, quote, urlsplit

import httpx
import msgspec
from cachetools import TTLCache, cached

from ..errors import Corrupt, Recalled, Unavailable
from .access import API, WHERE_CREDENTIALS_GO, ServiceAccess, credentials
from .heavy_requests import HeavyRequests
from .http_client import NotSent, TemporaryFault, client_for, retrying
from .listed_package import ListedPackage, uuid_in

_PAGE_SIZE = 200
#: A fixity check unpacks and reads a whole package before it answers.
_FIXITY_PATIENCE = 60
#: The slowest that the service is expected to unpack or copy a package, in bytes a second.
_SLOWEST_WORK = 5_000_000
_STORED = frozenset({"UPLOADED", "VERIFIED", "DEL_REQ", "RECOVER_REQ"})
#: The sorts of space. The service reads a package where it lies in the first two, and in the
#: second, Arkivum and LOCKSS, a stored package stays STAGING.
_MOUNTED, _STAGING, _OTHER = "mounted", "staging", "other"
_PROTOCOLS = {_MOUNTED: "FS,NFS", _STAGING: "ARKIVUM,LOM", _OTHER: ""}

_heavy_requests = lru_cache(maxsize=32)(HeavyRequests)


class Absent(Corrupt):
    """The service has no such package, or the package no such member."""


class Failed(Unavailable):
    """The service tried to read a package, and could not."""


class _Forbidden(Unavailable):
    """The key is wrong, or its user may not see this."""


class _Location(msgspec.Struct):
    uuid: str


class _Locations(msgspec.Struct):
    objects: list[_Location]


class _Meta(msgspec.Struct):
    next: str | None = None


class _Page(msgspec.Struct):
    meta: _Meta
    objects: list[ListedPackage]


class StorageService:
    """The calls that list packages, fetch from them and have them checked."""

    def __init__(self, origin: str, access: ServiceAccess) -> None:
        self.origin = origin
        self.access = access
        self.client = client_for(origin, access)

    def location(self, uuid: str) -> str:
        return f"{self.origin}{API}{uuid.lower()}"

    def packages(self) -> Iterator[ListedPackage]:
        """Every AIP and AIC, replicas and deleted ones too, page by page."""
        query = {"package_type__in": "AIP,AIC", "limit": str(_PAGE_SIZE)}
        seen: set[str] = set()
        while True:
            page = self._read(API, _Page, query)
            yield from page.objects
            if not page.meta.next:
                return
            if page.meta.next in seen or not page.objects:
                raise Unavailable("the listing of {0} does not advance", self.origin)
            seen.add(page.meta.next)
            # Only the link's query is taken, so the key never goes where the link points.
            following = dict(parse_qsl(urlsplit(page.meta.next).query))
            query = {k: v for k, v in following.items() if k not in ("username", "api_key")}

    def package(self, uuid: str) -> ListedPackage:
        return self._read(f"{API}{quote(uuid)}/", ListedPackage)

    def check_alive(self) -> None:
        self._read(API, _Page, {"limit": "1"})

    def holds(self, package: ListedPackage) -> bool:
        """Whether a package's status says that it is stored."""
        if package.status == "STAGING":
            return self.space_of(package) == _STAGING
        return package.status in _STORED

    def copies_whole(self, package: ListedPackage) -> bool:
        """Whether the service copies the whole package at each request: if encrypted or remote."""
        return bool(package.encrypted) or self.space_of(package) == _OTHER

    def is_read_in_place(self, package: ListedPackage) -> bool:
        """Whether a package is a plain folder, whose files the service sends without unpacking."""
        return not package.is_archive and not self.copies_whole(package)

    @cached(
        TTLCache(256, 3600),
        key=lambda self, package: (self.client, package.current_location),
        lock=threading.Lock(),
    )
    def space_of(self, package: ListedPackage) -> str:
        """The sort of space that holds a package; empty if unknown.

        A space's own record has its passwords and keys, so its locations are filtered instead.
        """
        if not package.current_location:
            return ""
        location = uuid_in(package.current_location)
        with suppress(Absent, _Forbidden):
            for sort, protocols in _PROTOCOLS.items():
                among = {"space__access_protocol__in": protocols} if protocols else {}
                found = self._read("/api/v2/location/", _Locations, {"uuid": location, **among})
                if _Location(location) in found.objects:
                    return sort
        return ""

    def extract(self, package: ListedPackage, name: str) -> httpx.Response:
        """A member of a package. The caller reads and closes the answer."""
        # The service decodes this value a second time.
        query = {"relative_path_to_file": name.replace("%", "%25").replace("+", "%2B")}
        if self.is_read_in_place(package):
            return self._light(package, "extract_file", query)
        return self._heavy(package, "extract_file", query)

    def download(self, package: ListedPackage) -> httpx.Response:
        """The whole package. The service must first make a tar of a folder."""
        if package.is_archive and not self.copies_whole(package):
            return self._light(package, "download")
        return self._heavy(package, "download")

    def pointer_file(self, uuid: str) -> bytes:
        return b"".join(self.client.blocks(self._get(f"{API}{uuid}/pointer_file/")))

    def fixity_report(self, package: ListedPackage) -> dict[str, Any]:
        """Has the service check a package, but not its replicas. It does not use the METS.

        It compares an archive with one stored checksum, and a folder with its bag's manifest.
        """
        return self.client.document(self._heavy(package, "check_fixity", None, _FIXITY_PATIENCE))

    def _light(
        self, package: ListedPackage, action: str, query: dict[str, str] | None = None
    ) -> httpx.Response:
        """Requests bytes that the service need not unpack or copy, so retrying is safe."""
        path = f"{API}{package.uuid}/{action}/"

        def attempt() -> httpx.Response:
            response = self.client.send("GET", path, params=query, headers=self._headers(path))
            return self._content(response, package)

        return retrying(attempt)

    def _heavy(
        self,
        package: ListedPackage,
        action: str,
        query: dict[str, str] | None = None,
        patience: int = 1,
    ) -> httpx.Response:
        """Makes a request that has the service unpack or copy; retried only if no work began."""
        path = f"{API}{package.uuid}/{action}/"
        seconds = self.access.timeout * patience + package.byte_count / _SLOWEST_WORK
        turns = _heavy_requests(self.client, self.access.requests)

        def attempt() -> httpx.Response:
            request = self.client.request("GET", path, params=query, headers=self._headers(path))
            return self._content(turns.send(request, seconds), package)

        return retrying(attempt, after=NotSent)

    def _content(self, response: httpx.Response, package: ListedPackage) -> httpx.Response:
        if response.status_code == httpx.codes.INTERNAL_SERVER_ERROR:
            response.close()
            raise Failed(
                "{0} could not read package {1} (500); its log says why", self.origin, package.uuid
            )
        return self._accepted(response, package.uuid)

    def _get(self, path: str, query: dict[str, str] | None = None) -> httpx.Response:
        response = self.client.send("GET", path, params=query, headers=self._headers(path))
        return self._accepted(response, path.removeprefix(API).strip("/").partition("/")[0])

    def _headers(self, path: str) -> dict[str, bytes]:
        key = f"ApiKey {credentials(self.origin, self.access.folder)}".encode()
        # A compressed answer would not state the length of a file.
        return {"Authorization": key} | ({} if path == API else {"Accept-Encoding": b"identity"})

    def _accepted(self, response: httpx.Response, package: str) -> httpx.Response:
        if response.status_code == httpx.codes.OK:
            return response
        response.close()
        raise self._fault(response, package)

    def _read(self, path: str, kind: type[Any], query: dict[str, str] | None = None) -> Any:
        def attempt() -> Any:
            try:
                return msgspec.convert(self.client.document(self._get(path, query)), kind)
            except msgspec.ValidationError:
                raise TemporaryFault(
                    "{0} did not answer as a Storage Service does", self.origin
                ) from None

        return retrying(attempt)

    def _fault(self, response: httpx.Response, package: str) -> Exception:
        status = response.status_code
        if status == httpx.codes.ACCEPTED:
            return Recalled("the package is being recalled from offline storage; try again later")
        if status == httpx.codes.NOT_FOUND and package:
            return Absent("the Storage Service does not have package {0}", package)
        if status not in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
            return self.client.fault(response)
        if "Authorization" not in response.request.headers:
            return Unavailable(
                "{0} redirects to {1}, which is not sent the key; if the service has moved there,"
                " ingest its new address",
                *(self.origin, response.url.netloc.decode()),
            )
        return _Forbidden(
            "{0} refused the user and API key ({1}); {2}", self.origin, status, WHERE_CREDENTIALS_GO
        )


def sent_nothing(package: ListedPackage) -> Absent:
    """The error for an empty answer, which the service gives for a package that S3 has lost."""
    return Absent(
        "the Storage Service lists package {0}, but sent nothing: its storage has lost it",
        package.uuid,
    )


def length_of(response: httpx.Response) -> int | None:
    length = response.headers.get("Content-Length", "")
    is_plain = "Content-Encoding" not in response.headers
    return int(length) if is_plain and length.isdecimal() else None
