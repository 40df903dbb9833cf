"""`Catalogue`: the way in to a catalogue folder, for all that reads it or changes it."""

import copy
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Self

from ..sources.decoding import known_encoding
from ..sources.errors import BadInput
from ..sources.retrieval.cache import FileCache
from ..sources.services.access import ServiceAccess, is_address, origin_of
from .access.content import HIDDEN, SHOWN
from .access.journal import Actor, Decided
from .build.ingest.choosing import count_outdated_packages
from .build.ingest.cluster import connected
from .build.ingest.feeds import ReadOptions
from .build.ingest.opening import Revisit, open_feed
from .build.ingest.origins import grant_access, known_origins
from .build.ingest.run import Ingest, Progress
from .media.preparation.clearing import clear_removed
from .reading import overview
from .reading.headings import linking
from .reading.reader import Reader
from .results.access import Closure, Explanation, Forecast, Queued, QueueGroup, Restored, Trace
from .results.runs import AuditReport, IngestReport, PrepareReport, Status
from .results.things import Page
from .settings import Settings, read_settings
from .staff import closing, decisions, explaining, forecast, opening, queue
from .staff.audit import Audit
from .staff.backup import back_up
from .staff.closure_list import (
    closures,
    content_decisions,
    holds,
    restrictions_on,
    unmatched_restrictions,
)
from .staff.editing import correcting
from .staff.editing.corrections import Correction, corrections
from .staff.editing.reingest_sheet import ReingestSheet, reingest_sheet
from .staff.editing.uploading import Uploads
from .staff.job_log import AUDIT, INGEST, PREPARE, recording
from .staff.restoring import end_backup, take_in_later
from .staff.targets import targets_of
from .staff.writing import Decision, Report, Writing
from .store.database import MOST_ROWS, disk_use, storage_faults
from .store.ledger_file import check_exists
from .store.ownership import hand_over
from .store.turns import has_worker
from .view.pool import ViewPool
from .view.view import View

Source = str | os.PathLike[str]


class Catalogue:
    """The catalogue in a folder. The first `ingest` creates it. Safe to share between threads."""

    def __init__(
        self, folder: Source, *, settings: Settings | None = None, publishes: bool = True
    ) -> None:
        """A server's catalogue `publishes` nothing, and leaves that to the worker."""
        self.folder = Path(folder).absolute()
        self.settings = settings or read_settings(self.folder)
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

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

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

    def view(self, *, staff: bool = False, language: str = "") -> View:
        """The newest published state, as the public or as staff see it."""
        check_exists(self.folder)
        reader = self._views.open(staff=staff, language=language)
        grant_access(reader, self._access)
        return View(reader, self._file_cache, partial(self._views.release, reader))

    def ingest(
        self,
        *sources: Source,
        workers: int = 1,
        scheduler: str | None = None,
        progress: Progress | None = None,
        again: bool = False,
        encoding: str = "",
    ) -> IngestReport:
        """Reads files, folders and services; with no source, all that were read before.

        `progress` is called with the sources done and their total. `scheduler` is the address of
        a Dask cluster. More than one worker starts processes, so a script needs
        `if __name__ == "__main__"`. `again` reads unchanged sources afresh, going on from where
        it was last stopped. `encoding` is that of description files that are not in Unicode, and
        is remembered for these sources.
        """
        if encoding and not sources:
            raise BadInput("name the files or folders that are in that encoding")
        encoding = encoding and known_encoding(encoding)
        feeds = [open_feed(os.fspath(source), self._access) for source in sources]
        with connected(scheduler) as cluster, ExitStack() as held:
            if feeds:
                self._writing.create()
            job = held.enter_context(recording(self.folder, INGEST, self._actor, progress))
            publisher = held.enter_context(self._writing.writer())
            feeds = feeds or [Revisit(e, self._access) for e in known_origins(publisher.ledger)]
            options = ReadOptions(publisher.state().config, workers, cluster)
            ingest = Ingest(publisher, options, job.progress)
            return job.keep(ingest.run(feeds, again=again, encoding=encoding))

    def audit(
        self,
        target: str = "",
        *,
        older_than: timedelta | None = None,
        budget: timedelta | None = None,
        workers: int = 1,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> AuditReport:
        """Checks the fixity of all packages, of a unit's, or of one, longest unchecked first."""
        with (
            recording(self.folder, AUDIT, self._actor, progress) as job,
            self._writing.publisher() as publisher,
            connected(scheduler) as cluster,
        ):
            audit = Audit(publisher, partial(self.view, staff=True))
            with storage_faults(self.folder):
                due = audit.select(target, older_than)
                return job.keep(audit.run(due, budget, workers, cluster, job.progress))

    def prepare(
        self,
        target: str = "",
        *,
        ocr: str = "",
        pyramids: bool = False,
        again: bool = False,
        budget: timedelta | None = None,
        workers: int = 1,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> PrepareReport:
        """Keeps the thumbnail, page sizes and text of each original that is new or has changed.

        `ocr` names the languages, as in `por+eng`, in which Tesseract reads scans without text.
        """
        from .media.preparation.run import Options, Preparation  # The decoders are slow to import.

        options = Options(ocr, pyramids, again, budget, workers)
        view = partial(self.view, staff=True)
        with (
            recording(self.folder, PREPARE, self._actor, progress) as job,
            connected(scheduler) as cluster,
        ):
            preparation = Preparation(self.folder, self.settings, view, options, cluster)
            return job.keep(preparation.run(target, job.progress))

    def backup(self, target: Source) -> None:
        """Copies one consistent state to a new folder: a catalogue for staff, until `restore`."""
        with self.view(staff=True):
            back_up(self.folder, self.settings, Path(target))

    def backup_made(self) -> str:
        """When this catalogue was made as a backup; "" if it is in use."""
        with self._reading() as reader:
            return reader.journal.backup_made()

    def restore(self, replaced: Source | None = None) -> Restored:
        """Makes this backup the catalogue in use.

        It first takes in the later decisions of the catalogue in `replaced`, and holds whatever
        else that had closed.
        """
        later = []
        if replaced is not None:
            with self._writing.writer() as publisher:
                later = take_in_later(publisher, Path(replaced), self.settings.today())
        with self._reading() as reader:
            restored = end_backup(reader.journal, self._actor, later)
        if self._views.publishes:
            # A backup has sent nothing to an external store.
            with self._writing.publisher() as publisher:
                publisher.publish()
        return restored

    def rebuild(self, *, report: Report | None = None) -> None:
        """Derives graph and index again from the ledger, with the present settings and mappings.

        It replaces them if they are damaged. `report` is told what was opened and held.
        """
        self._writing.rebuild(report)

    def remove(self, source: Source, *, report: Report | None = None) -> list[str]:
        """Forgets a package by its UUID, or all read from a source. Returns the locations."""
        text = os.fspath(source)
        text = origin_of(text) if is_address(text) else text
        with (
            self._writing.writer(report) as writer,
            self._writing.deciding(self._actor, writer=writer) as decision,
        ):
            removal = decisions.removal(decision.reader, text)
            decision.add(Decided("remove", text, removal))
        with self.view(staff=True) as view:
            clear_removed(view.reader)
        return list(removal.locations)

    def place(
        self, uuid: str, unit: str | None, *, reason: str = "", report: Report | None = None
    ) -> str:
        """Puts a package or file in a unit, and returns its path. `None` undoes that."""
        return self.place_all([uuid], unit, reason=reason, report=report)

    def place_all(
        self,
        uuids: Sequence[str],
        unit: str | None,
        *,
        reason: str = "",
        report: Report | None = None,
    ) -> str:
        """As `place`, for several packages or files: all of them move, or none.

        Their folders wait, unless it is just one package.
        """
        with self._deciding(report=report) as decision:
            for uuid in uuids:
                is_alone = len(uuids) == 1
                decision.add(
                    decisions.place(decision.reader, uuid, unit, reason, is_alone=is_alone)
                )
        return "".join(each.detail for each in decision.made[:1])

    def would_place(self, uuid: str, unit: str) -> Forecast:
        """What `place` would publish, and show."""
        with self._reading() as reader:
            return forecast.of_placing(reader, [uuid], unit)

    def would_show(self, uuid: str, unit: str) -> int:
        """How many files' pictures and text `place` would show, because the unit's are shown."""
        return self.would_place(uuid, unit).shown

    def restrict(
        self,
        target: str,
        *,
        until: date | None = None,
        reason: str = "",
        author: str = "",
        when_hidden: Callable[[str, list[Closure]], None] | None = None,
    ) -> str:
        """Closes a unit, package or file, through the day `until`. Returns its path or UUID.

        The public loses it at once, and the graph is then derived again, which may take minutes.
        In between, `when_hidden` is called with the path or UUID, and the restrictions replaced.
        """
        self._writing.create()
        with self._deciding(author) as decision:
            made = closing.restriction(
                decision.reader, target, until, reason, self.settings.today()
            )
            if when_hidden:
                replaced = restrictions_on(decision.reader, made.target)
                decision.when_written = partial(when_hidden, made.target, replaced)
            return decision.add(made)

    def lift(
        self, target: str, *, reason: str = "", author: str = "", report: Report | None = None
    ) -> str:
        """Ends a restriction or a hold, or opens what a source closed. Returns the path or UUID."""
        with self._deciding(author, report) as decision:
            return decision.add(opening.lifting(decision.reader, target).decided("lift", reason))

    def release(
        self,
        target: str,
        *,
        dry_run: bool = False,
        reason: str = "",
        author: str = "",
        report: Report | None = None,
        expected: str = "",
    ) -> Forecast:
        """Publishes what waits at and below a unit, or of a package, a file or a queue's group.

        Returns the most that this opens. A `dry_run` only says so. `expected` is internal: the
        digest of what a form has shown.
        """
        if dry_run:
            with self._reading() as reader:
                return forecast.of_opening(reader, opening.releasing(reader, target))
        with self._deciding(author, report) as decision:
            released = opening.releasing(decision.reader, target)
            if expected not in ("", released.digest()):
                raise BadInput("the catalogue has changed since the preview; look at it again")
            decision.add(released.decided("release", reason))
            return forecast.of_opening(decision.reader, released)

    def withdraw(self, uuid: str, *, undo: bool = False, reason: str = "", author: str = "") -> str:
        """Takes a duplicate package or file off the site, but not its copies. Returns its UUID."""
        with self._deciding(author) as decision:
            return decision.add(closing.withdrawal(decision.reader, uuid, reason, undo=undo))

    def why(self, target: str) -> Explanation:
        """Whether the public sees a unit, package or file and its content, and on what grounds."""
        with self._reading() as reader:
            return explaining.explain(reader, target)

    def queue(self) -> list[QueueGroup]:
        """All that waits or is held, by cause."""
        with self._reading() as reader:
            return list(queue.groups(reader))

    def queued(self, group: str, *, offset: int = 0, limit: int = 100) -> Page[Queued]:
        """What one group of the queue has."""
        with self._reading() as reader:
            return queue.members(reader, group, offset, limit)

    def traces(self, target: str) -> list[Trace]:
        """Where the public still reads a name that a thing's closure or corrections took away."""
        with self._reading() as reader:
            return explaining.traces_of(reader, target)

    def show(self, target: str, *, hide: bool = False, reason: str = "", author: str = "") -> str:
        """Shows the public all pictures and text of a unit, package or file, or hides them all.

        The nearest decision counts. Returns the path or UUID.
        """
        with self._deciding(author) as decision:
            return decision.add(
                decisions.show(decision.reader, target, HIDDEN if hide else SHOWN, reason)
            )

    def undo_show(self, target: str, *, reason: str = "") -> str:
        """Takes back what `show` decided for that very thing. Returns its path or UUID."""
        with self._deciding() as decision:
            return decision.add(decisions.show(decision.reader, target, "", reason))

    def correct(
        self,
        target: str,
        term: str,
        *values: str | correcting.NewValue,
        reason: str = "",
        author: str = "",
        report: Report | None = None,
    ) -> str:
        """Overrules what every source says of a term, such as `dcterms:title`.

        What was closed stays closed. Returns the path or UUID of the unit, package or file.
        """
        with self._deciding(author, report) as decision:
            return decision.add(correcting.correct(decision.reader, target, term, values, reason))

    def undo_correction(self, target: str, term: str, *, reason: str = "", author: str = "") -> str:
        """Lets the sources state a term again. Returns the path or UUID."""
        with self._deciding(author) as decision:
            return decision.add(correcting.undo(decision.reader, target, term, reason))

    def corrections(self, target: str = "") -> list[Correction]:
        """All corrections, or those of one thing, each beside what its sources say."""
        with self.view(staff=True) as view, storage_faults(self.folder):
            return corrections(view.reader, targets_of(view.reader, target)[0] if target else None)

    def reingest_sheet(self, package: str) -> ReingestSheet:
        """A package's whole `metadata.csv` with its corrections, for Archivematica's reingest."""
        with self.view(staff=True) as view, storage_faults(self.folder):
            return reingest_sheet(view.reader, package)

    def uploads(self) -> Uploads:
        """Internal: the description files that come through the browser."""
        return Uploads(self.folder, self.settings, self._writing, self._actor)

    def link(self, heading: str, target: str | None, *, reason: str = "", author: str = "") -> None:
        """Ties a heading (`agent/lutz-bertha`) to an outside URI, or merges it into another.

        `None` takes back all links from the heading, as `unlink` does.
        """
        if target is None:
            self.unlink(heading, reason=reason)
            return
        with self._deciding(author) as decision:
            decision.add(linking.link(decision.reader, heading, target, reason))

    def unlink(self, heading: str, target: str = "", *, reason: str = "") -> None:
        """Takes back the link from a heading to `target`, or all links from it."""
        with self._deciding() as decision:
            decision.add(linking.unlink(decision.reader, heading, target, reason))

    def closures(self) -> list[Closure]:
        """What is closed or held, why, by whom and since when; and what staff have opened."""
        with self._reading() as reader:
            return closures(reader)

    def content_decisions(self) -> list[Closure]:
        """What `show` has decided. Each `kind` is `shown` or `hidden`."""
        with self.view(staff=True) as view:
            return content_decisions(view.reader)

    def status(self) -> Status:
        """Counts, size, the last ingest, the rejected sources, and what is held."""
        with self.view(staff=True) as view, self.view() as public, storage_faults(self.folder):
            return Status(
                totals=view.totals(),
                public_totals=public.totals(),
                descriptions=overview.count_descriptions(view.reader),
                catalogue_bytes=disk_use(self.folder),
                generation=view.generation,
                last_ingest=overview.last_ingest(view.reader),
                needs_rebuild=self.needs_rebuild(),
                rejected=overview.rejected(view.reader, 0, MOST_ROWS).results,
                held=holds(view.reader),
                unmatched=unmatched_restrictions(view.reader),
                outdated_packages=count_outdated_packages(view.reader.ledger),
                queue=list(queue.groups(view.reader)),
                backup=view.reader.journal.backup_made(),
            )

    def has_worker(self) -> bool:
        """Whether a worker is running, which publishes the desk's decisions and runs its jobs."""
        return has_worker(self.folder)

    def needs_rebuild(self) -> bool:
        """Whether settings or mapping files have changed in a way that waits for `rebuild`."""
        with self.view(staff=True) as view:
            return view.reader.generation.state.config != self.settings.mapping_config(self.folder)

    @contextmanager
    def _reading(self) -> Iterator[Reader]:
        with self.view(staff=True) as view, storage_faults(self.folder):
            yield view.reader

    def _file_cache(self) -> FileCache:
        with self._lock:
            if self._cache is None:
                self._cache = FileCache(self.folder / "cache", self._access.cache_bytes)
            return self._cache

    def _actor_named(self, author: str) -> Actor:
        return replace(self._actor, name=author) if author else self._actor

    def _deciding(
        self, author: str = "", report: Report | None = None
    ) -> AbstractContextManager[Decision]:
        return self._writing.deciding(self._actor_named(author), report)
