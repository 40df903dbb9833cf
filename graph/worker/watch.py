"""Looks at the worker's own tasks and at every store, and leaves a report for the servers."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from ...sources.errors import FondsgraphError, Message
from ...sources.services.access import ServiceAccess
from ..access.journal import Journal
from ..monitoring.health import EXTERNAL_STORE, IN_USE, LOSSES, REFRESH, WORKER, save_report
from ..monitoring.reach import SERVICE_SECONDS, Probe, Stores
from ..results.health import Check
from ..sparql.external.store import ExternalStore
from ..staff.job_log import INGEST
from ..store.database import is_locked, storage_faults
from ..store.ledger import Ledger
from ..store.packing import from_column
from . import jobs

_ANSWER_SECONDS = 2
_STUCK_MINUTES = 15
# An ingest, a `prepare` and a pause may each take one interval.
_LATE_INTERVALS, _LATE_SECONDS = 3, 3600
_LATEST_INGESTS = """
    SELECT id, author, finished, failure FROM job WHERE kind = ? ORDER BY id DESC"""


class Watch:
    """For the worker that holds the lock."""

    def __init__(self, order: jobs.Order) -> None:
        self._folder, self._settings = Path(order.folder), order.settings
        self._refresh = order.refresh
        self._started = time.time()
        self._stores = Stores(ServiceAccess(self._folder, order.settings.service_timeout))
        self._external = Probe(SERVICE_SECONDS)
        #: By check, how its task last ended, and when the present attempt began.
        self._faults: dict[str, Message] = {}
        self._begun: dict[str, float] = {}

    @contextmanager
    def attempt(self, check: str) -> Iterator[None]:
        """Notes how one attempt at a task of the worker's ends."""
        self._begun[check] = time.monotonic()
        try:
            yield
            self._faults[check] = Message()
        except Exception as error:
            is_told = isinstance(error, FondsgraphError | OSError)
            self._faults[check] = Message(error if is_told else type(error).__name__)
            raise
        finally:
            del self._begun[check]

    def report(self) -> None:
        folder = self._folder
        with storage_faults(folder):
            with Ledger(folder) as ledger, Journal(folder) as journal:
                asked = self._stores.ask(ledger)
                refresh, backup = self._last_refresh(ledger), journal.backup_made()
                (lost,) = ledger.db.execute("SELECT count(*) FROM vanished").fetchone()
            has_external = bool(self._settings.store_query_url) and not backup
            # The first attempt to send may take hours, and tells nothing until it ends.
            if has_external and EXTERNAL_STORE not in self._faults and self._external.is_due():
                self._external.ask(ExternalStore(self._settings).mark)
                asked.append(self._external)
            deadline = time.monotonic() + _ANSWER_SECONDS
            for probe in asked:
                probe.wait(deadline)
            checks = [_check(WORKER, self._publishing_fault()), *refresh, *self._stores.checks()]
            if has_external:
                fault = self._faults.get(EXTERNAL_STORE, self._external.fault)
                checks.append(_check(EXTERNAL_STORE, fault))
            if backup:
                fault = Message("this is a backup, which is for staff until `fondsgraph restore`")
                checks.append(_check(IN_USE, fault))
            if lost:
                fault = Message(
                    "packages and files that have vanished, and that nobody has acknowledged: {0}",
                    lost,
                )
                checks.append(_check(LOSSES, fault))
            save_report(folder, checks)

    def _publishing_fault(self) -> Message:
        now = time.monotonic()
        if now - self._begun.get(WORKER, now) > _STUCK_MINUTES * 60:
            return Message("a publication has taken more than {0} minutes", _STUCK_MINUTES)
        return self._faults.get(WORKER, Message())

    def _last_refresh(self, ledger: Ledger) -> list[Check]:
        """A refresh that failed counts until an ingest ends well, whichever worker ran it."""
        fault, last = Message(), ""
        ingests = ledger.db.execute(_LATEST_INGESTS, (INGEST,)).fetchall()
        for number, author, finished, failure in ingests:
            if finished and not failure:
                last = finished
                break
            if author == jobs.REFRESH and not fault:
                if finished:
                    fault = Message("the last refresh failed: {0}", from_column(failure))
                elif _was_cut_off(ledger, number):
                    fault = Message("the last refresh was interrupted")
        if fault or not self._refresh:
            return [_check(REFRESH, fault)] if fault else []
        since = max(self._started, datetime.fromisoformat(last).timestamp() if last else 0)
        if time.time() - since > _LATE_INTERVALS * self._refresh.minutes * 60 + _LATE_SECONDS:
            return [_check(REFRESH, Message("it is overdue; the last ingest ended at {0}", last))]
        return [Check(REFRESH, True, Message(last))]


def _was_cut_off(ledger: Ledger, number: int) -> bool:
    if is_locked(ledger.folder, f"job-{number}", exclusively=True):
        return False
    # It may have ended since its row was read.
    query = "SELECT 1 FROM job WHERE id = ? AND finished = ''"
    return ledger.db.execute(query, (number,)).fetchone() is not None


def _check(name: str, fault: Message) -> Check:
    return Check(name, not fault, fault)
