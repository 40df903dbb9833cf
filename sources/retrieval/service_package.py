"""A package that a Storage Service holds: its original, and the replicas that can stand in."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeVar

from ..containers.opening import open_container
from ..errors import Corrupt, FondsgraphError, Unavailable
from ..services.access import API, access_to
from ..services.heavy_requests import Overdue
from ..services.listed_package import ListedPackage, uuid_in
from ..services.storage_service import Absent, Failed, StorageService
from .service_copy import ServiceCopy

Result = TypeVar("Result")


class ServicePackage:
    """A package in a Storage Service, which is asked nothing until a copy is wanted."""

    def __init__(
        self, service: StorageService, uuid: str, listed: ListedPackage | None = None
    ) -> None:
        self._listed = listed
        self.service = service
        self.uuid = uuid

    @classmethod
    def at(cls, location: str) -> "ServicePackage":
        origin, _, uuid = location.rpartition(API)
        return cls(StorageService(origin, access_to(origin)), uuid)

    @cached_property
    def original(self) -> ServiceCopy:
        return ServiceCopy(self.service, self._listed or self.service.package(self.uuid))

    @property
    def solid(self) -> bool:
        """Whether our cached copy is solid; only there do a file's neighbours come free."""
        with suppress(FondsgraphError):
            if (path := self.original.cached()) and (container := open_container(path)):
                return container.solid
        return False

    def fixity_report(self) -> dict[str, Any]:
        """Has the service check the original. Raises `Corrupt` if that is gone."""
        try:
            return self.service.fixity_report(self.original.listed)
        except Failed:
            # A check also fails for want of room or of a pointer file, and then a download works.
            if self.service.holds(self.original.listed):
                self._check_not_lost()
            raise
        except Absent as error:
            # A package that it no longer lists was deleted, which the next ingest notices.
            raise Unavailable(error) from None

    def _check_not_lost(self) -> None:
        try:
            self.original.check_is_there()
        except Failed:
            raise Corrupt(
                "the Storage Service lists package {0}, but can neither check nor send it: it is "
                "lost, unless the service's log shows that its storage is out of reach",
                self.uuid,
            ) from None

    def copies(self) -> Iterator[ServiceCopy]:
        """Yields the original, then the replicas. An original that has just failed comes last."""
        original = self.original
        if original.listed.status == "DELETED":
            raise Absent("the Storage Service has deleted package {0}", self.uuid)
        is_last = original.has_failed_lately and not original.cached()
        if not is_last:
            yield original
        for uri in original.listed.replicas or ():
            try:
                replica = self.service.package(uuid_in(uri))
            except Absent:
                continue
            if self.service.holds(replica):
                yield ServiceCopy(self.service, replica)
        if is_last:
            yield original

    def from_any_copy(self, read: Callable[[ServiceCopy], Result]) -> Result:
        """Returns `read(copy)` for the first copy that can be read, or raises the first fault."""
        faults: list[FondsgraphError] = []
        for copy in self.copies():
            try:
                return read(copy)
            except Overdue:
                raise
            except (Corrupt, Unavailable) as fault:
                faults.append(fault)
        raise faults[0]
