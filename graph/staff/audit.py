"""The `audit` command's work: checks packages' fixity, and keeps the results as PREMIS events."""

import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from datetime import UTC, datetime, timedelta
from functools import cached_property, partial
from typing import NamedTuple

import msgspec

from ...mappings.model.events import FIXITY_CHECK, REPLACED, SAME_SIZE, has_failed
from ...mappings.model.records import Event
from ...sources.containers.block_offsets import OFFSETS_FOLDER, BlockOffsets
from ...sources.containers.interface import Container
from ...sources.errors import Corrupt, FondsgraphError, Message, NotFound, Unavailable, joined
from ...sources.retrieval.finding import NotAnArchive, block_offsets, open_package, retrieving
from ...sources.retrieval.fixity import MISSING, UNREADABLE, Fault, check_package, reported_faults
from ...sources.retrieval.parts import check_part, is_part
from ...sources.retrieval.stored_file import StoredFile
from ...sources.services.access import is_in_service
from ..access.file_memory import stamp_of
from ..access.gate.checksums import note_contents
from ..build.derive.publisher import Publisher
from ..build.ingest.cluster import Cluster
from ..build.ingest.opening import deleted_from_disks
from ..build.ingest.workers import Pending, in_order
from ..reading import packages
from ..reading.resolver import packages_of
from ..results.runs import AuditReport, AuditRow, Loss
from ..store.database import insert_row, now, transaction
from ..store.ledger import PACKAGE_KEY
from ..store.packing import message_to_list
from ..view import retrieval
from ..view.view import View
from .job_log import Progress
from .losses import losses

_AGENT = "fondsgraph audit"
NOT_CHECKED = "not checked"

_SECONDS_BETWEEN_PUBLICATIONS = 30
_FAULTS_NAMED = 10


class _LastCheck(NamedTuple):
    time: str = ""
    #: Orders the checks that were made within one second.
    row: int = 0


class _Task(NamedTuple):
    package: str
    location: str
    files: dict[str, StoredFile]
    #: The time after which it is not begun.
    deadline: float | None
    obstacle: str = ""
    #: By UUID, the last replacement of each file that it left with the same size.
    replaced: dict[str, str] = {}  # noqa: RUF012 (it is never changed)
    is_deleted: bool = False


class _Outcome(NamedTuple):
    faults: tuple[Fault, ...] = ()
    #: Why nothing can be said of the package.
    obstacle: str = ""
    is_late: bool = False
    #: Found on the way, and saved by the command, as a worker may be on another machine.
    offsets: BlockOffsets | None = None
    #: Checksums by other algorithms, each with the SHA-256 of the same bytes.
    sha256s: tuple[tuple[str, str], ...] = ()


class Audit:
    """One audit. It takes no writer's lock, so that ingests and restrictions go on meanwhile."""

    def __init__(
        self, publisher: Publisher, view: Callable[[], AbstractContextManager[View]]
    ) -> None:
        self._publisher = publisher
        self._ledger = publisher.ledger
        self._view = view
        self._rows: list[AuditRow] = []
        self._totals: Counter[str] = Counter()

    def select(self, target: str, older_than: timedelta | None) -> list[str]:
        """The packages that are due, longest unchecked first. An audit of all also lists losses."""
        with self._view() as view:
            wanted = packages_of(view.reader, target)
            for loss in () if target else losses(view.reader).results:
                self._report_loss(loss)
        db = self._ledger.db
        held = self._ledger.whole_packages()
        query = "SELECT package, max(id), time FROM audit WHERE file = '' GROUP BY package"
        last = {package: _LastCheck(time, row) for package, row, time in db.execute(query)}
        whole = [package for package in wanted if package in held]
        due = [each for each in whole if each not in last or _is_due(last[each].time, older_than)]
        self._totals["without files"] = len(wanted) - len(whole)
        self._totals["checked recently"] = len(whole) - len(due)
        return sorted(due, key=lambda package: (last.get(package, _LastCheck()), package))

    def run(
        self,
        due: list[str],
        budget: timedelta | None,
        workers: int,
        cluster: Cluster | None,
        progress: Progress | None,
    ) -> AuditReport:
        started, published, done = now(), time.monotonic(), 0
        # Hashing and decompression release the interpreter, so threads are enough.
        with ThreadPoolExecutor(workers) as pool:

            def submit(task: _Task) -> Pending[_Outcome | None]:
                if cluster and not is_in_service(task.location):
                    return cluster.submit(partial(_check, task))
                return pool.submit(_check, task)

            try:
                for task, outcome in in_order(submit, self._tasks(due, budget)):
                    outcome = outcome or _Outcome(obstacle=Message("it ended its worker"))
                    done += self._take(task, outcome)
                    if progress:
                        progress(done, len(due))
                    if time.monotonic() - published > _SECONDS_BETWEEN_PUBLICATIONS:
                        self._publisher.publish()
                        published = time.monotonic()
            finally:
                self._publisher.publish()
        self._totals["out of time"] = len(due) - done
        totals = dict(+self._totals)
        self._ledger.add_run("audit", started, totals)
        return AuditReport(self._rows, totals)

    def _report_loss(self, loss: Loss) -> None:
        detail = Message(
            "it vanished from {0}, as an ingest found at {1}", loss.location, loss.since
        )
        if loss.kind == "package":
            self._totals[MISSING] += 1
            self._rows.append(AuditRow(loss.uuid, "", MISSING, detail))
        else:
            self._rows.append(AuditRow("", loss.name, MISSING, detail, loss.uuid))

    def _tasks(self, due: list[str], budget: timedelta | None) -> Iterator[_Task]:
        """Yields each package's task. The first has no deadline, so any budget gets somewhere."""
        end = None if budget is None else time.time() + budget.total_seconds()
        for position, package in enumerate(due):
            deadline = end if position else None
            if deadline and time.time() > deadline:
                return
            with self._view() as view:
                try:
                    task = self._task(view, package, deadline)
                except (Unavailable, NotFound) as error:
                    task = _Task(package, "", {}, deadline, Message(error))
            yield task

    def _task(self, view: View, package: str, deadline: float | None) -> _Task:
        try:
            location, is_deleted = retrieval.location_of(view.reader, package), False
        except Unavailable:
            copies = view.reader.records.locations(package, whole=True)
            if not (copies and self._deleted.issuperset(copies)):
                raise
            location, is_deleted = copies[0], True
        listed = retrieval.stored_files(view.reader, package, location)
        doubtful = _same_sized(view, package) if is_part(location) else {}
        return _Task(package, location, listed, deadline, replaced=doubtful, is_deleted=is_deleted)

    @cached_property
    def _deleted(self) -> set[str]:
        return deleted_from_disks(self._ledger)

    def _take(self, task: _Task, outcome: _Outcome) -> bool:
        """Records a package's outcome. Returns False if time ran out before its turn."""
        if outcome.is_late:
            return False
        if outcome.obstacle:
            self._totals[NOT_CHECKED] += 1
            self._rows.append(AuditRow(task.package, "", NOT_CHECKED, outcome.obstacle))
            return True
        self._totals["failed" if outcome.faults else "passed"] += 1
        for path, problem, detail, file in outcome.faults:
            name = task.files[file].name if file else path
            self._rows.append(AuditRow(task.package, name, problem, detail, file, path))
        untold = self._untold(task)
        for file in untold:
            stored = task.files[file]
            row = AuditRow(task.package, stored.name, "replaced", SAME_SIZE, file, stored.member)
            self._rows.append(row)
        self._record(task, outcome, untold)
        if outcome.offsets:
            outcome.offsets.save(self._ledger.folder / OFFSETS_FOLDER)
        return True

    def _untold(self, task: _Task) -> dict[str, str]:
        """The replacements that may have been rot, and that no audit has reported."""
        audits = self._ledger.audits(task.package) if task.replaced else {}
        told = {(file, each.note) for file, events in audits.items() for each in events}
        return {file: what for file, what in task.replaced.items() if (file, what) not in told}

    def _record(self, task: _Task, found: _Outcome, told: dict[str, str]) -> None:
        faults, served, moment = found.faults, is_in_service(task.location), now()
        detail = Message("{0}, through the Storage Service", _AGENT) if served else _AGENT
        results = {file: ("pass", Message(what)) for file, what in told.items()} | {
            f.uuid: ("fail", Message("{0}: {1}", Message(f.problem), f.detail))
            for f in faults
            if f.uuid
        }
        results[""] = ("fail", _summary(faults)) if faults else ("pass", Message())
        # The Storage Service stops at the first kind of fault, so its silence clears no file.
        if not (served and faults):
            for file, events in self._ledger.audits(task.package).items():
                if file in task.files and has_failed(events[-1].outcome):
                    results.setdefault(file, ("pass", Message()))
        with transaction(db := self._ledger.db):
            for file, (outcome, note) in results.items():
                event = Event(str(uuid.uuid4()), FIXITY_CHECK, moment, outcome, detail, note)
                body = msgspec.json.encode(event, enc_hook=message_to_list).decode()
                insert_row(db, "audit", package=task.package, file=file, time=moment, event=body)
            note_contents(db, ((stamp_of(a, None), stamp_of(b, None)) for a, b in found.sha256s))
            self._ledger.note([PACKAGE_KEY + task.package])


def _same_sized(view: View, package: str) -> dict[str, str]:
    files = packages.record(view.reader, package).files
    return {f.uuid: e.detail for f in files for e in f.events if e.kind == REPLACED and e.note}


def _check(task: _Task) -> _Outcome:
    """Checks one package on a worker, and catches its errors so that the audit goes on."""
    if task.deadline and time.time() > task.deadline:
        return _Outcome(is_late=True)
    if task.obstacle:
        return _Outcome(obstacle=task.obstacle)
    try:
        return _outcome(task)
    except FondsgraphError as error:
        return _Outcome(obstacle=Message(error))
    except Exception as error:
        cause = Message("it could not be read ({0}: {1})", type(error).__name__, error)
        return _Outcome(obstacle=cause)


def _outcome(task: _Task) -> _Outcome:
    if task.is_deleted:
        return _whole_loss(task, MISSING, Message("its package is gone from a store that is there"))
    if is_part(task.location):
        return _Outcome(tuple(check_part(task.location, task.files)))
    try:
        package = open_package(task.location)
    except (Corrupt, NotAnArchive) as error:
        return _whole_loss(task, UNREADABLE, Message(error))
    if isinstance(package, Container):
        sha256s: dict[str, str] = {}
        with retrieving(task.location):
            faults = tuple(check_package(package, task.files, sha256s))
        return _Outcome(faults, offsets=block_offsets(package), sha256s=tuple(sha256s.items()))
    try:
        report = package.fixity_report()
    except Corrupt as error:
        return _whole_loss(task, MISSING, Message(error))
    if report.get("success") is None:
        why = report.get("message") or Message("it gave no reason")
        raise Unavailable("the Storage Service did not check it: {0}", why)
    return _Outcome(() if report["success"] else tuple(reported_faults(report, task.files)))


def _whole_loss(task: _Task, problem: str, detail: str) -> _Outcome:
    """Gives each file the fault, so that it shows on each file's page."""
    lost = [Fault(file.member, problem, detail, key) for key, file in task.files.items()]
    return _Outcome(tuple(lost) or (Fault("", problem, detail),))


def _is_due(checked: str, older_than: timedelta | None) -> bool:
    return older_than is None or datetime.now(UTC) - datetime.fromisoformat(checked) >= older_than


def _summary(faults: tuple[Fault, ...]) -> Message:
    named = [
        Message("{0}: {1}", Message(f.problem), f.path or f.detail) for f in faults[:_FAULTS_NAMED]
    ]
    more = len(faults) - len(named)
    return joined("\n", [*named, Message("and {0} more", more) if more else ""])
