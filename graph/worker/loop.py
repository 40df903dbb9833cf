"""The worker's loop, and the supervisor with which `serve` starts and restarts it."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from msgspec.structs import replace

from ...sources.errors import Busy, FondsgraphError
from ..build.derive.publisher import Publisher
from ..monitoring.health import EXTERNAL_STORE, WORKER
from ..processes import Child
from ..sparql.external.sender import Sender, Unfinished
from ..sparql.external.store import ExternalStore
from ..staff.accounts import Accounts
from ..staff.job_log import KINDS, end_order, ordered_by
from ..store.database import locked
from ..store.turns import WORKER_LOCK, deciding
from ..view.pool import ViewPool
from .jobs import REFRESH, Order, run_job, start
from .watch import Watch

_LOOK_SECONDS = 0.1
_STORE_SECONDS = 5.0
_ADDRESSES_SECONDS = 3600
_REPORT_SECONDS = 5.0
_RESTART_SECONDS = 1
_log = logging.getLogger(__name__)


def work(order: Order, stop: threading.Event | None = None) -> None:
    """Runs the worker until `stop` is set. While another worker runs, it only refreshes."""
    folder, settings, stop = Path(order.folder), order.settings, stop or threading.Event()
    with ExitStack() as held:
        runner = held.enter_context(closing(_JobRunner(order)))
        held.enter_context(_repeating(runner.look, _LOOK_SECONDS))
        while not _take_over(held, folder):
            if stop.wait(_LOOK_SECONDS):
                return
        runner.takes_orders = True

        def drop_old_addresses() -> None:
            with closing(Accounts(folder, settings)) as accounts:
                accounts.log.drop_old_addresses()

        held.enter_context(_repeating(drop_old_addresses, _ADDRESSES_SECONDS))
        watch = Watch(order)
        held.enter_context(_repeating(watch.report, _REPORT_SECONDS))
        if settings.store_query_url:
            store = ExternalStore(settings)

            def catch_store_up() -> None:
                with watch.attempt(EXTERNAL_STORE), suppress(Unfinished):
                    Sender(folder, store, stop=stop).send()

            held.enter_context(_repeating(catch_store_up, _STORE_SECONDS))
        views = held.enter_context(closing(ViewPool(folder, settings, publishes=False)))

        def publish() -> None:
            with watch.attempt(WORKER):
                if views.is_left_unpublished():
                    with deciding(folder), Publisher(folder, settings) as publisher:
                        publisher.publish_briefly()

        held.callback(stop.set)
        _repeat(publish, _LOOK_SECONDS, stop)


@contextmanager
def worker_process(order: Order) -> Iterator[None]:
    """Runs a worker until the block is left, and starts it again whenever it dies."""
    child = start(work, order)

    def revive() -> None:
        nonlocal child
        if child.poll() is not None:
            _log.warning("the worker has ended, and is started again")
            _stop(child)
            child = start(work, order)

    try:
        with _repeating(revive, _RESTART_SECONDS):
            yield
    finally:
        _stop(child)


class _JobRunner:
    """Keeps a process for each job that the desk has ordered, and one for the refresh."""

    def __init__(self, order: Order) -> None:
        self._order = order
        self._folder = Path(order.folder)
        self._running: dict[str, Child] = {}
        self._next_refresh = 0.0
        self.takes_orders = False

    def look(self) -> None:
        for kind in [kind for kind, child in self._running.items() if child.poll() is not None]:
            self._end(kind)
        wanted = {kind: ordered_by(self._folder, kind) for kind in KINDS if self.takes_orders}
        if self._order.refresh and time.monotonic() >= self._next_refresh:
            wanted[REFRESH] = ""
        for kind, author in wanted.items():
            if author is not None and kind not in self._running:
                self._running[kind] = start(run_job, replace(self._order, kind=kind, author=author))

    def close(self) -> None:
        for kind in list(self._running):
            self._end(kind)

    def _end(self, kind: str) -> None:
        _stop(self._running.pop(kind))
        if kind == REFRESH and self._order.refresh:
            self._next_refresh = time.monotonic() + self._order.refresh.minutes * 60
        else:
            end_order(self._folder, kind)


def _stop(child: Child) -> None:
    """Closes a child's input, and waits until it has ended."""
    with child:
        pass


def _take_over(held: ExitStack, folder: Path) -> bool:
    try:
        held.enter_context(locked(folder, WORKER_LOCK, wait=False))
    except Busy:
        return False
    return True


@contextmanager
def _repeating(task: Callable[[], None], seconds: float) -> Iterator[None]:
    stop = threading.Event()
    thread = threading.Thread(target=_repeat, args=(task, seconds, stop), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def _repeat(task: Callable[[], None], seconds: float, stop: threading.Event) -> None:
    """Runs a task until `stop`. A repeated fault is logged once, and uses half the time at most."""
    last_fault, pause = "", 0.0
    while not stop.wait(pause):
        started = time.monotonic()
        try:
            task()
            last_fault, pause = "", seconds
        except Exception as error:
            if str(error) != last_fault:
                is_bug = not isinstance(error, FondsgraphError | OSError)
                _log.warning("the worker will try again: %s", error, exc_info=is_bug)
            last_fault, pause = str(error), max(seconds, 1, time.monotonic() - started)
