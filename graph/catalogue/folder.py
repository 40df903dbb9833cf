"""Opens a catalogue folder, and views of it."""

import copy
import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Self

from ...sources.errors import NotFound
from ...sources.retrieval.cache import FileCache
from ...sources.services.access import ServiceAccess
from ..access.journal import Actor
from ..build.ingest.opening import grant_access
from ..reading.reader import Reader
from ..settings import Settings, read_settings, with_former_defaults
from ..staff.accounts import account_name
from ..staff.desk import Desk
from ..staff.job_log import order_job, running_jobs
from ..staff.writing import Decision, Report, Writing
from ..store.database import Closable, storage_faults
from ..store.ledger_file import check_exists, has_former_defaults
from ..store.ownership import hand_over
from ..view.granted import granted_reader
from ..view.pool import Lease, ViewPool
from ..view.view import View

if TYPE_CHECKING:
    from ..media.pictures.gallery import Gallery

Source = str | os.PathLike[str]


class CatalogueFolder(Closable):
    """The part of `Catalogue` that keeps its connections, its cache, and who is acting."""

    def __init__(
        self, folder: Source, *, settings: Settings | None = None, publishes: bool = True
    ) -> None:
        """Opens a catalogue. A server passes `publishes=False`, and leaves that to the worker."""
        self.folder = Path(folder).absolute()
        self.settings = settings or read_settings(self.folder)
        if has_former_defaults(self.folder):
            self.settings = with_former_defaults(self.settings)
        self._views = ViewPool(self.folder, self.settings, publishes=publishes)
        self._access = ServiceAccess(
            self.folder,
            self.settings.service_timeout,
            self.settings.service_requests,
            self.settings.cache_mb << 20,
        )
        self._writing = Writing(
            self.folder, self.settings, self._views, partial(self.view, staff=True)
        )
        self._actor = Actor()
        self._cache: FileCache | None = None
        self._lock = threading.Lock()

    def close(self) -> None:
        self._views.close()
        if self._cache:
            self._cache.close()
        hand_over(self.folder, self.folder if self._views.publishes else self.folder / "cache")

    def acting_as(self, actor: Actor) -> Self:
        """Internal: this catalogue, with its decisions logged as somebody's. Do not close it."""
        acting = copy.copy(self)
        acting._actor, acting._file_cache = actor, self._file_cache
        return acting

    def view(self, *, staff: bool = False, reading_room: bool = False, language: str = "") -> View:
        """The newest published state, as the public, staff or the reading room see it."""
        reopen = partial(self._open, staff=staff, reading_room=reading_room, language=language)
        reader, lease = reopen()
        return View(reader, self._file_cache, lease, reopen)

    def granted_view(
        self, account: str, *, about: str | None = None, language: str = ""
    ) -> View | None:
        """A view of an account's granted units alone, with the public units above them.

        None if nothing is granted or, given a unit or a file's UUID as `about`, nothing of that.
        """

        def reopen() -> tuple[Reader, Lease]:
            if not (again := self._open_granted(account, about, language)):
                raise NotFound("the grant to {0} has ended", account)
            return again

        if not (opened := self._open_granted(account, about, language)):
            return None
        reader, lease = opened
        return View(reader, self._file_cache, lease, reopen)

    def desk(self, view: View) -> Desk:
        """Internal: what staff's pages ask of a staff view."""
        return Desk(view.reader)

    def gallery(self, view: View) -> "Gallery":
        """Internal: what pages ask of a view about pictures."""
        from ..media.pictures.gallery import Gallery

        return Gallery(view.reader)

    def order_job(self, kind: str) -> None:
        """Internal: leaves an ingest, a prepare or an audit for the worker, unless one runs."""
        with self._reading() as reader:
            if all(job.kind != kind for job in running_jobs(reader)):
                order_job(self.folder, kind, self._actor.author)

    def _open(self, *, staff: bool, reading_room: bool, language: str) -> tuple[Reader, Lease]:
        check_exists(self.folder)
        reader, lease = self._views.open(staff=staff, reading_room=reading_room, language=language)
        grant_access(reader, self._access)
        return reader, lease

    def _open_granted(
        self, account: str, about: str | None, language: str
    ) -> tuple[Reader, Lease] | None:
        room, lease = self._open(staff=False, reading_room=True, language=language)
        with ExitStack() as held, storage_faults(self.folder):
            held.callback(lease.end)
            name = account_name(account)
            if not (name and (reader := granted_reader(room, lease, self.settings, name, about))):
                return None
            held.pop_all()
            return reader, lease

    @contextmanager
    def _reading(self) -> Iterator[Reader]:
        with self.view(staff=True) as view, storage_faults(self.folder):
            yield view.reader

    def _file_cache(self) -> FileCache:
        with self._lock:
            if self._cache is None:
                self._cache = FileCache(self.folder / "cache", self._access.cache_bytes)
            return self._cache

    def _deciding(self, report: Report | None = None) -> AbstractContextManager[Decision]:
        return self._writing.deciding(self._actor, report)
