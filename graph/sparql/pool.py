"""Runs queries in warm worker processes, because only killing one can stop the engine."""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, LifoQueue

import psutil

from ...sources.errors import FondsgraphError, Unavailable
from .advice import faster_way
from .errors import QueriesBusy, QueryFailed, QueryOutOfMemory, QueryTimeout, QueryTooLong
from .execute import MEGABYTE, Answer
from .worker import Request

_WATCH_SECONDS = 0.02
_START_WORKER = f"from {__package__}.worker import main; main()"


@dataclass(frozen=True)
class QueryLimits:
    """What visitors' queries may cost."""

    #: Seconds, counting any wait for a worker.
    timeout: float = 30
    #: Resident memory of each worker.
    memory_mb: float = 1024
    result_mb: float = 50
    #: Characters.
    query_length: int = 100_000
    workers: int = 2
    #: Queries that may wait for a worker. Each holds its caller's thread, as running ones do.
    waiting: int = 6


class QueryPool:
    """Worker processes, started on first need or by `warm`. Safe to share between threads."""

    def __init__(self, limits: QueryLimits) -> None:
        self.limits = limits
        self._admission = threading.Semaphore(limits.workers + limits.waiting)
        self._workers = [_Worker() for _ in range(limits.workers)]
        self._idle: LifoQueue[_Worker] = LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def warm(self) -> None:
        for worker in self._workers:
            worker.process()

    def close(self) -> None:
        """Ends the workers, and any query they are running."""
        for worker in self._workers:
            worker.close()

    def check_length(self, text: str) -> None:
        if len(text) > self.limits.query_length:
            raise QueryTooLong(
                "The query is longer than the limit of {0} characters.", self.limits.query_length
            )

    def run(
        self,
        snapshot: Path,
        text: str,
        *,
        prefixes: Mapping[str, str],
        staff: bool,
        accept: Sequence[str] = (),
        typed: str = "",
    ) -> Answer:
        """As `run_query`, on the snapshot in that folder and within the limits.

        If we have rewritten the query, the limit on length is for what the visitor `typed`.
        """
        limits = self.limits
        self.check_length(typed or text)
        folder = str(snapshot.resolve())
        request = Request(
            folder, text, dict(prefixes), staff, tuple(accept), limits.result_mb, limits.timeout
        )
        if not self._admission.acquire(blocking=False):
            raise QueriesBusy("Too many queries are running. Try again in a moment.")
        try:
            reply = self._dispatch(request)
        finally:
            self._admission.release()
        if isinstance(reply, FondsgraphError):
            raise reply
        return reply

    def _dispatch(self, request: Request) -> Answer | FondsgraphError:
        deadline = time.monotonic() + request.timeout
        try:
            worker = self._idle.get(timeout=request.timeout)
        except Empty:
            raise QueryTimeout(
                "The time limit of {0} s passed in waiting for other queries.",
                f"{request.timeout:g}",
            ) from None
        try:
            return worker.ask(request, deadline, self.limits.memory_mb)
        finally:
            self._idle.put(worker)


class _Worker:
    """One place in the pool, and the process that now fills it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: _Process | None = None
        self._closed = False

    def process(self) -> "_Process":
        with self._lock:
            if self._closed:
                raise Unavailable("The query service has been shut down.")
            if self._process is None or not self._process.is_alive():
                self._discard()
                self._process = _Process()
            return self._process

    def ask(self, request: Request, deadline: float, memory_mb: float) -> Answer | FondsgraphError:
        process, reusable = self.process(), False
        try:
            reply = process.ask(request, deadline, memory_mb)
            # Memory that one query leaves behind must not count against the next.
            reusable = process.memory_mb() < memory_mb / 2
            return reply
        finally:
            if not reusable:
                with self._lock:
                    self._discard()
                self.process()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._discard()

    def _discard(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process = None


class _Process:
    """A running worker, watched for time and memory while it answers."""

    def __init__(self) -> None:
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-c", _START_WORKER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
        self._usage = psutil.Process(self._child.pid)
        # Pipes block, so a thread talks to the child while the caller's watches the limits.
        self._pipe_thread = ThreadPoolExecutor(1, "sparql-worker")

    def is_alive(self) -> bool:
        return self._child.poll() is None

    def memory_mb(self) -> float:
        try:
            return self._usage.memory_info().rss / MEGABYTE
        except psutil.Error:
            return 0

    def ask(self, request: Request, deadline: float, memory_mb: float) -> Answer | FondsgraphError:
        reply = self._pipe_thread.submit(self._exchange, request)
        while not wait([reply], _WATCH_SECONDS).done:
            if time.monotonic() > deadline:
                raise QueryTimeout(
                    "The query passed the time limit of {0} s. {1}",
                    *(f"{request.timeout:g}", faster_way(request.text)),
                )
            if self.memory_mb() > memory_mb:
                raise QueryOutOfMemory(
                    "The query passed the memory limit of {0} MB. Sort, group or join fewer rows.",
                    f"{memory_mb:g}",
                )
        return reply.result()

    def kill(self) -> None:
        self._child.kill()
        # On a busy machine a process of low priority is slow even to die; nobody waits for that.
        threading.Thread(target=self._reap, daemon=True).start()

    def _exchange(self, request: Request) -> Answer | FondsgraphError:
        requests, replies = self._child.stdin, self._child.stdout
        assert requests and replies
        try:
            pickle.dump(request, requests)
            requests.flush()
            return pickle.load(replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise QueryFailed(
                "The query stopped the engine. It is probably nested too deeply: simplify it."
            ) from None

    def _reap(self) -> None:
        self._pipe_thread.shutdown()
        with suppress(OSError), self._child:
            self._child.wait()
