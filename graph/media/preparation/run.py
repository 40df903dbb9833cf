"""One run of `prepare`: hands what is new or changed to workers, and publishes its text."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from datetime import timedelta
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace

from ....sources.containers.block_offsets import OFFSETS_FOLDER
from ....sources.errors import Busy, Message, NotFound, Unavailable
from ....sources.services.access import is_in_service
from ...build.derive.publisher import Publisher
from ...build.ingest.cluster import Cluster
from ...build.ingest.workers import Pending, in_order
from ...reading import packages
from ...reading.reader import Reader
from ...reading.resolver import packages_of
from ...results.runs import PrepareReport, PrepareRow
from ...search.writing import TEXT_CHANGE
from ...settings import Settings
from ...store.database import locked, storage_faults
from ...store.prepared import (
    PREPARED_FOLDER,
    Material,
    PreparedFile,
    PreparedPackage,
    stored_packages,
)
from ...store.prepared_list import Entry, PreparedList
from ...view import retrieval
from ...view.view import View
from ..pictures.workers import Decoders
from ..recordings import ffmpeg
from . import tesseract
from .draft import TESSERACT
from .package_pass import Outcome, Task, prepare_on_cluster, prepare_package
from .plan import METHOD, Plan, plans

NOT_PREPARED = "not prepared"

# How often a long run makes its text searchable.
_PUBLISHING_SECONDS = 60


class Options(NamedTuple):
    ocr: str = ""
    pyramids: bool = False
    #: Whether to make afresh what is already there.
    again: bool = False
    budget: timedelta | None = None
    workers: int = 1


class _Work(NamedTuple):
    """A task, and what is needed to list its package afterwards."""

    task: Task
    digest: str
    #: The names of all its originals that have a plan, by UUID and in order.
    names: dict[str, str]


class Preparation:
    """One run of `prepare`. It takes no writer's lock, so ingests and restrictions can go on."""

    def __init__(
        self,
        publisher: Publisher,
        settings: Settings,
        view: Callable[[], AbstractContextManager[View]],
        options: Options,
        cluster: Cluster | None,
    ) -> None:
        self._publisher = publisher
        self._next_publication = time.monotonic() + _PUBLISHING_SECONDS
        self._folder = publisher.ledger.folder
        self._settings = settings
        self._view = view
        languages = tesseract.checked_languages(options.ocr) if options.ocr else ""
        self._options = options._replace(ocr=languages)
        self._cluster = cluster
        self._may_have_ffmpeg = bool(cluster) or ffmpeg.is_installed()
        self._rows: list[PrepareRow] = []
        self._totals: Counter[str] = Counter()
        self._made: Counter[str] = Counter()
        self._lock = threading.Lock()

    def run(self, target: str, progress: Callable[[int, int], None] | None) -> PrepareReport:
        with ExitStack() as stack:
            try:
                stack.enter_context(locked(self._folder, "prepare", wait=False))
            except Busy:
                raise Busy("another `prepare` is running on {0}", self._folder) from None
            stack.enter_context(storage_faults(self._folder))
            with self._view() as view:
                wanted = packages_of(view.reader, target)
                index = stack.enter_context(PreparedList(self._folder))
                self._totals["removed"] = clear_removed(view.reader)
                due = self._select(view.reader, wanted, index.entries())
            for done, (work, outcome) in enumerate(stack.enter_context(closing(self._run(due))), 1):
                self._take(index, work, outcome or Outcome([], [], Message("it ended its worker")))
                if progress:
                    progress(done, len(due))
            self._publisher.publish_briefly()
        handled = self._totals["prepared"] + self._totals[NOT_PREPARED]
        self._totals["out of time"] = len(due) - handled
        return PrepareReport(self._rows, dict(+self._totals), dict(+self._made))

    def _select(self, reader: Reader, wanted: list[str], entries: dict[str, Entry]) -> list[str]:
        """The packages that are due, untried ones first, so no budget goes on the same failures."""
        held = reader.ledger.whole_packages()
        digests = dict(reader.rows("SELECT uuid, digest FROM packages"))
        due = []
        for package in sorted(wanted, key=lambda each: (each in entries, each)):
            entry = entries.get(package)
            if package not in held:
                self._totals["without files"] += 1
            elif entry and entry.digest == digests[package] and self._is_complete(package, entry):
                self._totals["unchanged"] += 1
                if entry.problems:
                    record = packages.record(reader, package)
                    self._list_problems(package, {file.uuid: file.name for file in record.files})
            else:
                due.append(package)
        return due

    def _is_complete(self, package: str, entry: Entry) -> bool:
        options = self._options
        return (
            not options.again
            and entry.stamp == self._stamp(package)
            and options.ocr in ("", entry.ocr)
            and options.pyramids <= entry.pyramids
            and not (entry.problems and self._may_have_ffmpeg and self._awaits_ffmpeg(package))
        )

    def _awaits_ffmpeg(self, package: str) -> bool:
        files = PreparedPackage(self._folder, package).files().values()
        return any(file.awaits_ffmpeg for file in files)

    def _stamp(self, package: str) -> str:
        """A token that changes if a package's material is lost or altered."""
        return f"{METHOD} {PreparedPackage(self._folder, package).stamp()}"

    def _run(self, due: list[str]) -> Generator[tuple[_Work, Outcome | None], None, None]:
        settings, workers, stop = self._settings, self._options.workers, threading.Event()
        limits = {"seconds": settings.decode_timeout, "memory_mb": settings.decode_memory_mb}
        # Decompression releases the interpreter and decoders are processes, so threads are enough.
        with Decoders(workers, **limits) as decoders, ThreadPoolExecutor(workers) as pool:

            def submit(work: _Work) -> Pending[Outcome | None]:
                task = work.task
                if self._cluster and task.plans and not is_in_service(task.location):
                    return self._cluster.submit(partial(prepare_on_cluster, task))
                save = partial(self._save, task.package)
                return pool.submit(prepare_package, task, decoders, save, stop)

            try:
                yield from in_order(submit, self._works(due))
            finally:
                stop.set()

    def _works(self, due: list[str]) -> Iterator[_Work]:
        """Yields each package's work. The first has no deadline, so any budget makes progress."""
        budget = self._options.budget
        end = None if budget is None else time.time() + budget.total_seconds()
        deadline = None
        for package in due:
            if deadline and time.time() > deadline:
                return
            try:
                with self._view() as view:
                    work = self._work(view.reader, package, deadline)
            except (Unavailable, NotFound) as error:
                self._give_up(package, Message(error))
                continue
            yield work
            deadline = end

    def _work(self, reader: Reader, package: str, deadline: float | None) -> _Work:
        record, stored = packages.record(reader, package), retrieval.stored_files(reader, package)
        planned = list(plans(record, stored))
        store = PreparedPackage(self._folder, package)
        if store.is_damaged():
            store.remove()
        store.keep_only({plan.original.uuid: plan.original.checksum for plan in planned})
        before = store.files()
        location = retrieval.location_of(reader, package)
        # The folder also has the copies of recordings.
        has_pyramids = any(store.pyramids.glob("*.tif"))
        renews_pyramids = has_pyramids and any(file.method < METHOD for file in before.values())
        task = Task(
            catalogue=self._folder,
            package=package,
            location=location,
            plans=[plan for plan in planned if self._is_due(store, plan, before)],
            ocr=self._options.ocr,
            pyramids=self._options.pyramids or renews_pyramids,
            decode_seconds=self._settings.decode_timeout,
            decode_memory_mb=self._settings.decode_memory_mb,
            deadline=deadline,
            again=self._options.again,
        )
        names = {plan.original.uuid: plan.original.stored.name for plan in planned}
        return _Work(task, record.digest, names)

    def _is_due(self, store: PreparedPackage, plan: Plan, before: dict[str, PreparedFile]) -> bool:
        options, file = self._options, before.get(plan.original.uuid)
        if options.again or file is None or file.inputs != plan.inputs:
            return True
        if options.ocr and (file.awaits_ocr or file.ocr_languages not in ("", options.ocr)):
            return True
        is_lost = file.recording and not store.has_kept(file.recording)
        if is_lost or (file.awaits_ffmpeg and self._may_have_ffmpeg):
            return True
        pyramids = (store.pyramid(file.uuid, file.checksum, n + 1) for n in range(len(file.sizes)))
        return options.pyramids and not all(path.exists() for path in pyramids)

    def _save(self, package: str, materials: list[Material]) -> None:
        store = PreparedPackage(self._folder, package)
        materials = [_with_earlier_ocr(store, each) for each in materials]
        store.put(materials)
        with self._lock:
            self._made["thumbnails"] += sum(bool(each.thumbnail) for each in materials)
            self._made["recordings"] += sum(bool(each.file.recording) for each in materials)
            self._made["captions"] += sum(len(each.captions) for each in materials)
            self._made["texts"] += sum(bool(each.pages) for each in materials)
            self._made["pages of text"] += sum(len(each.pages) for each in materials)

    def _take(self, index: PreparedList, work: _Work, outcome: Outcome) -> None:
        if outcome.is_late:
            return
        package = work.task.package
        if outcome.unsaved:
            self._save(package, outcome.unsaved)
        if any(plan.recordings for plan in work.task.plans):
            PreparedPackage(self._folder, package).drop_replaced()
        if outcome.offsets:
            outcome.offsets.save(self._folder / OFFSETS_FOLDER)
        if outcome.obstacle:
            self._give_up(package, outcome.obstacle)
        else:
            self._totals["prepared"] += 1
        self._rows += outcome.unreadable
        problems = self._list_problems(package, work.names)
        is_finished = not (outcome.obstacle or outcome.unreadable)
        entry = Entry(
            digest=work.digest if is_finished else "",
            stamp=self._stamp(package) if is_finished else "",
            ocr=self._options.ocr,
            pyramids=self._options.pyramids,
            problems=problems,
        )
        self._publisher.ledger.note([TEXT_CHANGE + package])
        index.put(package, entry)
        if time.monotonic() > self._next_publication:
            # Whoever is publishing now is not waited for; the text goes out with a later turn.
            with suppress(Busy):
                self._publisher.publish_briefly(wait=False)
            self._next_publication = time.monotonic() + _PUBLISHING_SECONDS

    def _give_up(self, package: str, reason: str) -> None:
        self._totals[NOT_PREPARED] += 1
        self._rows.append(PrepareRow(package, "", NOT_PREPARED, reason))

    def _list_problems(self, package: str, names: dict[str, str]) -> int:
        rows = [
            PrepareRow(package, names.get(uuid, ""), problem, reason, uuid)
            for uuid, file in PreparedPackage(self._folder, package).files().items()
            for problem, reason in (
                ("no picture", file.picture_problem),
                ("no text", file.text_problem),
                ("not playable", file.recording_problem),
            )
            if reason
        ]
        self._rows += rows
        return len(rows)


def _with_earlier_ocr(store: PreparedPackage, new: Material) -> Material:
    """The new material, keeping an earlier run's OCR of the same bytes if this run did none."""
    old = store.file(new.file.uuid) if new.file.awaits_ocr else None
    if not (old and old.ocr_languages and old.checksum == new.file.checksum):
        return new
    # An earlier method's text is kept only if OCR gave all of it, from the same picture.
    is_all_ocr = old.text_source == TESSERACT and not new.pages
    if old.method < METHOD and not (is_all_ocr and old.sizes == new.file.sizes):
        return new
    file = replace(
        new.file,
        text_pages=old.text_pages,
        text_source=old.text_source,
        text_files=old.text_files,
        ocr_languages=old.ocr_languages,
        awaits_ocr=False,
    )
    pages = tuple(store.page(old.uuid, number) for number in range(1, old.text_pages + 1))
    return Material(file, new.thumbnail, pages)


def clear_removed(reader: Reader) -> int:
    """Deletes removed packages' material, and returns how many there were. Needs a staff reader."""
    folder = reader.generation.folder
    with storage_faults(folder):
        stored = stored_packages(folder)
        if not (folder / PREPARED_FOLDER).exists():
            return 0
        with PreparedList(folder) as index:
            known = {uuid for (uuid,) in reader.rows("SELECT uuid FROM packages")}
            # One that has vanished may be on its way to another store.
            known.update(uuid for (uuid,) in reader.ledger.db.execute("SELECT uuid FROM vanished"))
            gone = (stored | index.entries().keys()) - known
            for package in gone:
                index.remove(package)
                PreparedPackage(folder, package).remove()
    return len(gone)
