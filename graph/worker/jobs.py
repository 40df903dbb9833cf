"""What the worker runs in a process of its own: a job that the desk ordered, or a refresh."""

import logging
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

import msgspec

from ...sources.errors import Busy, CatalogueError, FondsgraphError
from ..access.journal import BROWSER, Actor
from ..catalogue.catalogue import Catalogue
from ..processes import Child, when_input_closes
from ..settings import Settings
from ..sparql.external.sender import Sender
from ..sparql.external.store import ExternalStore
from ..staff.job_log import AUDIT, INGEST, PREPARE

REFRESH = "refresh"

# The other cores are left to the server.
_WORKERS = max(1, (os.cpu_count() or 1) // 2)
_LONGEST_BUDGET_MINUTES = 24 * 60
_log = logging.getLogger(__name__)


class Refresh(msgspec.Struct, frozen=True):
    """How often the known sources are ingested again, and how they are then prepared, if at all."""

    minutes: float
    prepare: bool = False
    ocr: str = ""
    pyramids: bool = False


class Order(msgspec.Struct, frozen=True):
    """What a child process is to do, and on which catalogue."""

    folder: str
    settings: Settings
    refresh: Refresh | None = None
    #: For a job: its kind, or `REFRESH`, and who ordered it.
    kind: str = ""
    author: str = ""


def start(main: Callable[[Order], None], order: Order) -> Child:
    """Runs `main` in a child, which ends at the end of a `with` block, or if this process dies."""
    child = Child(_run_in_child, main, order)
    child.connection.close()
    return child


def _run_in_child(_: object, main: Callable[[Order], None], order: Order) -> None:
    # Work may be cut off at any point, with all that it started; the next run finishes it.
    when_input_closes(lambda: os.killpg(0, signal.SIGKILL))
    logging.basicConfig(format="fondsgraph: %(message)s")
    if main is run_job:
        os.nice(10)
    main(order)


def run_job(order: Order) -> None:
    with Catalogue(order.folder, settings=order.settings) as catalogue:
        if order.kind == REFRESH and order.refresh:
            _refresh(catalogue.acting_as(Actor(REFRESH)), order.refresh)
            return
        acting = catalogue.acting_as(Actor(order.author, BROWSER))
        methods = {INGEST: acting.ingest, PREPARE: acting.prepare, AUDIT: acting.audit}
        # A fault is in the job's report.
        with suppress(FondsgraphError):
            methods[order.kind](workers=_WORKERS)


def _refresh(catalogue: Catalogue, refresh: Refresh) -> None:
    with _reporting_faults():
        read = catalogue.ingest()
        if read.totals.keys() - {"unchanged", "skipped"}:
            _log.warning("refresh: %s", _counts(read.totals))
        for path in read.replaced:
            _log.warning("refresh: replaced, with a new checksum: %r", path)
    if refresh.prepare:
        # A backlog must not hold up the next ingest, which may have something to close.
        budget = timedelta(minutes=min(refresh.minutes, _LONGEST_BUDGET_MINUTES))
        with _reporting_faults():
            report = catalogue.prepare(ocr=refresh.ocr, pyramids=refresh.pyramids, budget=budget)
            if report.totals.keys() - {"unchanged", "without files"}:
                counts, problems = _counts(report.totals), len(report.rows)
                _log.warning("refresh: packages: %s; problems: %s", counts, problems)


@contextmanager
def _reporting_faults() -> Iterator[None]:
    try:
        with suppress(Busy):
            yield
    except FondsgraphError as error:
        _log.warning("refresh: %s", error)


def _counts(totals: dict[str, int]) -> str:
    return ", ".join(f"{count} {status}" for status, count in sorted(totals.items()))


def load_store(catalogue: Catalogue, *, afresh: bool = False) -> tuple[int, int]:
    """Updates the external store. Returns how many triples were withdrawn, and how many sent."""
    if not catalogue.settings.store_query_url:
        raise CatalogueError("there is no external store; set store_query_url in settings.toml")
    # Opening a view publishes what is overdue, such as an embargo that began today.
    with catalogue.view(staff=True) as view:
        if view.reader.journal.backup_made():
            raise CatalogueError(
                "this is a backup, which writes to no store until `fondsgraph restore`"
            )
    sender = Sender(catalogue.folder, ExternalStore(catalogue.settings))
    sender.send(afresh=afresh)
    return sender.removed, sender.added
