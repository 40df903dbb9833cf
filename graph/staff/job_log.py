"""The latest runs of ingest, prepare and audit: how far each is, and its report once it ends."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import TypeVar

import msgspec
from msgspec import Struct

from ...sources.errors import Busy, FondsgraphError, Message, NotFound
from ..access.journal import BROWSER, Actor
from ..reading.reader import Reader
from ..results.runs import AuditReport, IngestReport, PrepareReport
from ..store.database import (
    compress,
    decompress,
    insert_row,
    is_locked,
    locked,
    now,
    storage_faults,
    transaction,
)
from ..store.ledger import Ledger
from ..store.ownership import hand_over
from ..store.packing import from_column, pack, to_column, unpacker, valid

INGEST, PREPARE, AUDIT = "ingest", "prepare", "audit"
KINDS = (INGEST, PREPARE, AUDIT)
RUNNING, DONE, FAILED, INTERRUPTED = "running", "done", "failed", "interrupted"
#: Of each kind and each author, so that a frequent refresh does not push out the others.
REPORTS_KEPT = 200

_SELECT = "SELECT id, kind, author, started, finished, failure, totals FROM job"

Progress = Callable[[int, int], None]
AnyReport = TypeVar("AnyReport", IngestReport, AuditReport, PrepareReport)


class Job(Struct, frozen=True):
    id: int
    kind: str
    author: str
    started: str
    finished: str
    #: `running`, `done`, `failed`, or `interrupted` if its process ended without a word.
    state: str
    failure: str
    #: Sources or packages by what became of them; for an ingest also what it held and opened.
    totals: dict[str, int]
    #: While it runs: the sources or packages done, and their number.
    done: int = 0
    total: int = 0


class ReportRow(Struct, frozen=True, array_like=True):
    """A source that a run did not leave unchanged, or a problem that it found."""

    outcome: str
    #: A source's location, or a file's name.
    subject: str
    detail: Message
    package: str = ""


@dataclass
class Recording:
    """What a run is given: a function for its progress, and a place for its report."""

    progress: Progress
    totals: dict[str, int] = field(default_factory=dict)
    rows: list[ReportRow] = field(default_factory=list)

    def keep(self, report: AnyReport) -> AnyReport:
        self.totals = dict(report.totals)
        if isinstance(report, IngestReport):
            self.totals |= {key: n for key, n in msgspec.structs.asdict(report.access).items() if n}
            changed = (row for row in report.rows if row.status != "unchanged")
            self.rows = [ReportRow(row.status, row.source, Message(row.reason)) for row in changed]
            self.rows += (ReportRow("replaced", path, Message()) for path in report.replaced)
        else:
            self.rows = [
                ReportRow(r.problem, r.file, Message(r.detail), r.package_uuid) for r in report.rows
            ]
        return report


@contextmanager
def recording(
    folder: Path, kind: str, actor: Actor, progress: Progress | None
) -> Iterator[Recording]:
    """Enters a run in the ledger. It holds a lock file meanwhile, which also has its progress."""
    with ExitStack() as held:
        with storage_faults(folder), Ledger(folder) as ledger, transaction(ledger.db):
            number = insert_row(ledger.db, "job", kind=kind, author=actor.author, started=now())
            held.enter_context(locked(folder, f"job-{number}", wait=True))
            held.callback(_lock_file(folder, number).unlink, missing_ok=True)
            descriptor = os.open(_lock_file(folder, number), os.O_WRONLY)
            held.callback(os.close, descriptor)

        def note_progress(done: int, total: int) -> None:
            with suppress(OSError):
                os.pwrite(descriptor, f"{done:12} {total:12}".encode(), 0)
            if progress:
                progress(done, total)

        run = Recording(note_progress)
        try:
            yield run
        except FondsgraphError as error:
            # A command has said that it is refused, but a browser learns that only from here.
            is_noise = isinstance(error, Busy) and actor.via != BROWSER
            with suppress(FondsgraphError):
                _end(folder, number, None if is_noise else run, Message(error))
            raise
        _end(folder, number, run, "")


def latest_jobs(reader: Reader, offset: int, limit: int) -> list[Job]:
    query = f"{_SELECT} ORDER BY id DESC LIMIT ? OFFSET ?"
    rows = reader.ledger.db.execute(query, (limit, offset)).fetchall()
    return [job for row in rows if (job := _job(reader, row))]


def count_jobs(reader: Reader) -> int:
    return reader.ledger.db.execute("SELECT count(*) FROM job").fetchone()[0]


def running_jobs(reader: Reader) -> list[Job]:
    rows = reader.ledger.db.execute(f"{_SELECT} WHERE finished = ''").fetchall()
    return [job for row in rows if (job := _job(reader, row)) and job.state == RUNNING]


def stopped_jobs(reader: Reader) -> list[Job]:
    """The latest job of each kind, if it failed or was interrupted."""
    query = f"{_SELECT} WHERE id IN (SELECT max(id) FROM job GROUP BY kind)"
    jobs = (_job(reader, row) for row in reader.ledger.db.execute(query).fetchall())
    return [job for job in jobs if job and job.state in (FAILED, INTERRUPTED)]


def job_report(reader: Reader, number: int) -> tuple[Job, list[ReportRow]]:
    row = reader.ledger.db.execute(f"{_SELECT} WHERE id = ?", (number,)).fetchone()
    if not (job := row and _job(reader, row)):
        raise NotFound(
            "there is no report of job {0}; the last {1} of each kind by each person are kept",
            *(number, REPORTS_KEPT),
        )
    (body,) = reader.ledger.db.execute("SELECT rows FROM job WHERE id = ?", (number,)).fetchone()
    return job, unpacker(list[ReportRow]).decode(decompress(body)) if body else []


def _job(reader: Reader, row: tuple) -> Job | None:
    number, kind, author, started, finished, failure, totals = row
    if not finished:
        with suppress(FileNotFoundError):
            if is_locked(reader.ledger.folder, f"job-{number}"):
                counts = map(
                    int, _lock_file(reader.ledger.folder, number).read_text("ascii").split()
                )
                return Job(number, kind, author, started, "", RUNNING, "", {}, *counts)
        # It may have ended since its row was read.
        query = "SELECT finished, failure, totals FROM job WHERE id = ?"
        if not (ending := reader.ledger.db.execute(query, (number,)).fetchone()):
            return None
        finished, failure, totals = ending
    state = FAILED if failure else DONE if finished else INTERRUPTED
    return Job(
        number, kind, author, started, finished, state, from_column(failure), json.loads(totals)
    )


def _end(folder: Path, number: int, run: Recording | None, failure: str) -> None:
    """Stores a job's report and prunes old jobs. Without a `run`, it deletes the job instead."""
    with storage_faults(folder), Ledger(folder) as ledger, transaction(ledger.db):
        db = ledger.db
        if run is None:
            db.execute("DELETE FROM job WHERE id = ?", (number,))
            return
        rows = compress(pack([_as_text(row) for row in run.rows]))
        db.execute(
            "UPDATE job SET finished = ?, failure = ?, totals = ?, rows = ? WHERE id = ?",
            (now(), to_column(failure), json.dumps(run.totals), rows, number),
        )
        db.execute(
            "DELETE FROM job WHERE id IN (SELECT id FROM job WHERE (kind, author) ="
            " (SELECT kind, author FROM job WHERE id = ?) ORDER BY id DESC LIMIT -1 OFFSET ?)",
            (number, REPORTS_KEPT),
        )
        for (killed,) in db.execute("SELECT id FROM job WHERE finished = ''").fetchall():
            if not is_locked(folder, f"job-{killed}"):
                _lock_file(folder, killed).unlink(missing_ok=True)


def _as_text(row: ReportRow) -> ReportRow:
    return ReportRow(row.outcome, valid(row.subject), row.detail, valid(row.package))


def _lock_file(folder: Path, number: int) -> Path:
    return folder / f"job-{number}.lock"


def order_job(folder: Path, kind: str, author: str) -> None:
    """Leaves an order for the worker, unless one of that kind waits or is being carried out."""
    path = _path(folder, kind)
    with storage_faults(folder), suppress(FileExistsError), NamedTemporaryFile(dir=folder) as draft:
        Path(draft.name).write_text(author, "utf-8")
        Path(draft.name).chmod(0o660)
        path.hardlink_to(draft.name)
        hand_over(folder, path)


def ordered_by(folder: Path, kind: str) -> str | None:
    """Who ordered a job of this kind; None if nobody has."""
    try:
        return _path(folder, kind).read_text("utf-8")
    except FileNotFoundError:
        return None


def end_order(folder: Path, kind: str) -> None:
    _path(folder, kind).unlink(missing_ok=True)


def _path(folder: Path, kind: str) -> Path:
    return folder / f"{kind}.order"
