"""Runs work in processes or threads, in order, and reads one source into a ledger entry."""

import gc
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple, Protocol, TypeVar

from ....mappings.model.records import DescriptionRecord, Record
from ....mappings.readers.recognise import may_describe_units, read_source
from ....mappings.rules.mapping import Mapping, MappingConfig
from ....sources.discovery import Candidate
from ....sources.errors import FondsgraphError, Message, Skipped, UnknownLayout, joined
from ...store.ledger import Entry, entry_for

# Enough to keep the workers reading while the writer publishes a batch.
IN_FLIGHT = 256
#: The status of a reading that found a listed source to be there no longer.
GONE = "gone"

Task = TypeVar("Task")
Result = TypeVar("Result")
Outcome = TypeVar("Outcome", covariant=True)


class Pending(Protocol[Outcome]):
    """Work that a pool or a cluster has taken on."""

    def cancel(self) -> object: ...
    def result(self) -> Outcome: ...


class Reading(NamedTuple):
    """What came of reading one candidate: an entry, or the reason there is none."""

    entry: Entry | None
    #: `read`, `skipped`, `rejected`, `gone`, or `offline` for a package in cold storage.
    status: str
    reason: Message = Message()
    #: How many files and units it holds.
    weight: int = 1
    #: Whether it was rejected for its layout, and so may never have been meant for us.
    is_unknown_layout: bool = False
    #: Whether it was rejected, and may be a finding aid or a table, which could close packages.
    may_describe: bool = False


def read_candidate(
    config: MappingConfig, candidate: Candidate, encodings: dict[str, str] | None = None
) -> Reading:
    """Reads one source on disk. `encodings` has, by location, those that staff named."""
    location = candidate.location
    encoding = (encodings or {}).get(location, "")
    reading = attempt(lambda: read_source(Path(location), encoding), location, config)
    is_rejected = reading.status == "rejected"
    return reading._replace(may_describe=is_rejected and may_describe_units(Path(location)))


def attempt(read: Callable[[], Record], location: str, config: MappingConfig) -> Reading:
    """Calls `read` and turns any error into a `Reading`, so one bad source never stops a run."""
    try:
        record = read()
        if isinstance(record, DescriptionRecord):
            from ....mappings.tree.arrangement import check_table

            check_table(record, _mapping(config))
        files = 0 if isinstance(record, DescriptionRecord) else len(record.files)
        weight = 5 + files + 2 * len(record.components)
        return Reading(entry_for(record, location), "read", joined("; ", record.warnings), weight)
    except Skipped as reason:
        return Reading(None, "skipped", Message(reason))
    except FondsgraphError as error:
        return Reading(
            None, "rejected", Message(error), is_unknown_layout=isinstance(error, UnknownLayout)
        )
    except Exception as error:
        cause = Message("it could not be read ({0}: {1})", type(error).__name__, error)
        return Reading(None, "rejected", cause)


def in_processes(
    work: Callable[[Task], Result], tasks: Iterable[Task], workers: int
) -> Iterator[tuple[Task, Result | None]]:
    """Results in the tasks' order. None stands for a task that killed its worker."""
    if workers <= 1:
        yield from ((task, work(task)) for task in tasks)
        return
    waiting = deque(tasks)
    while waiting:
        try:
            yield from _drain(work, waiting, workers)
        except BrokenProcessPool:
            # Any task in flight may be to blame, so the oldest is tried again on its own.
            suspect = waiting.popleft()
            try:
                yield from _drain(work, deque([suspect]), 1)
            except BrokenProcessPool:
                yield suspect, None


def in_threads(
    work: Callable[[Task], Result], tasks: Iterable[Task], threads: int
) -> Iterator[tuple[Task, Result]]:
    with ThreadPoolExecutor(threads) as pool:
        yield from in_order(partial(pool.submit, work), tasks)


def in_order(
    submit: Callable[[Task], Pending[Result]], tasks: Iterable[Task]
) -> Iterator[tuple[Task, Result]]:
    """Results in the tasks' order, with bounded work in flight."""
    running: deque[tuple[Task, Pending[Result]]] = deque()

    def oldest() -> tuple[Task, Result]:
        # It stays in the queue while it is awaited, so that an interruption cancels it too.
        task, pending = running[0]
        result = pending.result()
        running.popleft()
        return task, result

    try:
        for task in tasks:
            running.append((task, submit(task)))
            if len(running) >= IN_FLIGHT:
                yield oldest()
        while running:
            yield oldest()
    finally:
        for _, pending in running:
            pending.cancel()


def _drain(
    work: Callable[[Task], Result], waiting: deque[Task], workers: int
) -> Iterator[tuple[Task, Result]]:
    """Runs the `waiting` tasks in a process pool. Unfinished ones stay in `waiting`."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, context, initializer=_start_worker) as pool:
        for _, result in in_order(partial(pool.submit, work), list(waiting)):
            yield waiting.popleft(), result


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The one writer is the narrowest place, so it goes first.
    os.nice(5)
    # The writer waits for the workers to end, which is mostly collecting their modules.
    gc.freeze()
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


_mapping = lru_cache(maxsize=1)(Mapping)
