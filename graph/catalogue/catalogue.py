"""`Catalogue`: ingests, audits, prepares, backs up and rebuilds, besides what it inherits."""

import os
from contextlib import ExitStack
from datetime import timedelta
from functools import partial
from pathlib import Path

from ...sources.decoding import known_encoding
from ...sources.errors import BadInput
from ...sources.s3.address import is_in_s3
from ...sources.services.access import is_address
from ..access.journal import Decided
from ..build.ingest.cluster import connected
from ..build.ingest.feeds import ReadOptions
from ..build.ingest.folders.visiting import PlainFolders
from ..build.ingest.inheriting import inherit_sources
from ..build.ingest.opening import known_origins, normalised, open_feed, revisit
from ..build.ingest.recording import count_outdated_packages
from ..build.ingest.run import Ingest, Progress
from ..monitoring.health import health_of
from ..reading import overview
from ..results.access import Restored
from ..results.health import Health
from ..results.runs import AuditReport, IngestReport, PrepareReport, Status
from ..staff import decisions, queue
from ..staff.audit import Audit
from ..staff.backup import back_up, back_up_in_rotation, end_backup, take_in_later
from ..staff.closure_list import holds, unmatched_restrictions
from ..staff.job_log import AUDIT, INGEST, PREPARE, recording
from ..staff.writing import Report
from ..store.database import MOST_ROWS, disk_use, storage_faults
from ..store.ledger_file import check_exists
from ..store.turns import has_worker
from .admitting import Admitting
from .deciding import Deciding
from .folder import Source


class Catalogue(Deciding, Admitting):
    """The catalogue in a folder. The first `ingest` creates it. Safe to share between threads."""

    def ingest(
        self,
        *sources: Source,
        workers: int = 1,
        scheduler: str | None = None,
        progress: Progress | None = None,
        again: bool = False,
        encoding: str = "",
        files: bool = False,
    ) -> IngestReport:
        """Reads files, folders, S3 and services; with no source, all that were read before.

        `progress` is called with the sources done and their total. `scheduler` is the address of
        a Dask cluster. More than one worker starts processes, so a script needs
        `if __name__ == "__main__"`. `again` reads unchanged sources afresh, going on from where
        it was last stopped. `encoding` is that of description files that are not in Unicode, and
        is remembered for these sources. So is `files`, which takes the ordinary files in these
        folders as holdings.
        """
        if encoding and not sources:
            raise BadInput("name the files or folders that are in that encoding")
        encoding = encoding and known_encoding(encoding)
        named = [os.fspath(source) for source in sources]
        if files and any(is_in_s3(each) or is_address(each) for each in named):
            raise BadInput(
                "--files takes only folders on a disk; ingest an address without it, or mount the"
                " bucket as a folder"
            )
        feeds = [open_feed(each, self._access) for each in named]
        if files and not any(Path(feed.origin).is_dir() for feed in feeds):
            raise BadInput("name the folder whose files are to be taken as holdings")
        with connected(scheduler) as cluster, ExitStack() as held:
            if feeds:
                self._writing.create()
            job = held.enter_context(recording(self.folder, INGEST, self._actor, progress))
            publisher = held.enter_context(self._writing.writer())
            options = ReadOptions(publisher.state().config, workers, cluster)
            folders = PlainFolders(publisher, options, job.progress, again=again)
            origins = [feed.origin for feed in feeds] or known_origins(publisher.ledger)
            others = folders.take(origins, files=files, encoding=encoding, are_named=bool(feeds))
            if feeds:
                listings = ((feed, feed.candidates()) for feed in feeds if feed.origin in others)
            else:
                listings = (revisit(each, self._access) for each in others)
            ingest = Ingest(publisher, options, job.progress)
            report = ingest.run(folders.beside(listings), again=again, encoding=encoding)
            return job.keep(folders.finish(report))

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
        from ..media.preparation.run import Options, Preparation

        options = Options(ocr, pyramids, again, budget, workers)
        view = partial(self.view, staff=True)
        with (
            recording(self.folder, PREPARE, self._actor, progress) as job,
            self._writing.publisher() as publisher,
            connected(scheduler) as cluster,
        ):
            preparation = Preparation(publisher, self.settings, view, options, cluster)
            return job.keep(preparation.run(target, job.progress))

    def backup(self, target: Source, *, keep: int | None = None) -> Path:
        """Copies one consistent state to a new folder: a catalogue for staff, until `restore`.

        With `keep`, that folder is made inside `target`, where only so many of the latest stay.
        Returns the new folder.
        """
        with self.view(staff=True):
            if keep is not None:
                return back_up_in_rotation(self.folder, self.settings, Path(target), keep)
            back_up(self.folder, self.settings, Path(target))
            return Path(target)

    def backup_made(self) -> str:
        """When this catalogue was made as a backup; "" if it is in use."""
        with self._reading() as reader:
            return reader.journal.backup_made()

    def restore(self, replaced: Source | None = None) -> Restored:
        """Makes this backup the catalogue in use.

        It first takes in the later decisions and sources of the catalogue in `replaced`, and holds
        whatever else that had closed.
        """
        later, sources = [], None
        if replaced is not None:
            with self._writing.writer() as publisher:
                later = take_in_later(publisher, Path(replaced), self.settings.today())
                sources = inherit_sources(publisher.ledger, Path(replaced))
        with self._reading() as reader:
            restored = end_backup(reader.journal, self._actor, later, sources)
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
        from ..media.preparation.run import clear_removed

        text = normalised(os.fspath(source))
        with (
            self._writing.writer(report) as writer,
            self._writing.deciding(self._actor, writer=writer) as decision,
        ):
            removal = decisions.removal(decision.reader, text)
            closes = decisions.closed_by(decision.reader, removal)
            decision.add(Decided("remove", text, removal, closes=closes))
        with self.view(staff=True) as view:
            clear_removed(view.reader)
        return list(removal.locations)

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

    def health(self) -> Health:
        """The checks of the worker, the refresh, each store and the disk. It waits for no store."""
        check_exists(self.folder)
        return health_of(self.folder, self.settings)

    def has_worker(self) -> bool:
        """Whether a worker is running, which publishes the desk's decisions and runs its jobs."""
        return has_worker(self.folder)

    def needs_rebuild(self) -> bool:
        """Whether settings or mapping files have changed in a way that waits for `rebuild`."""
        with self.view(staff=True) as view:
            return view.reader.generation.state.config != self.settings.mapping_config(self.folder)
