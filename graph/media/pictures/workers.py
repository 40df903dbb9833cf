"""Runs decoders of deposited files in worker processes, under limits on time and memory.

A damaged file can hang or crash a C library, and only a process can be stopped from outside.
"""

import os
import resource
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from multiprocessing.reduction import recv_handle, send_handle
from pathlib import Path
from queue import LifoQueue
from typing import Any, BinaryIO, Self, TypeVar

import psutil

from ....sources.errors import BadInput, FondsgraphError, Unavailable

Result = TypeVar("Result")
#: A file to decode: its path, its bytes, or the file itself, open and on a disk.
Source = Path | bytes | BinaryIO

_WATCH_SECONDS = 0.02
_GRACE_SECONDS = 5
_START_SECONDS = 120


class Undecodable(BadInput):
    """A file that cannot be decoded. The message says why."""


class Decoders:
    """A pool of worker processes, each started when first needed. Threads may share it."""

    def __init__(self, workers: int = 1, *, seconds: float = 120, memory_mb: int = 2048) -> None:
        self._seconds, self._memory_mb = seconds, memory_mb
        self._workers = [_Worker() for _ in range(workers)]
        self._idle: LifoQueue[_Worker] = LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Ends the processes. The pool remains usable."""
        for worker in self._workers:
            worker.stop()

    def run(
        self, function: Callable[..., Result], source: Source, *arguments: Any, seconds: float = 0
    ) -> Result:
        """Calls `function(open file, *arguments)` in a worker, which imports it by its name.

        Our own errors are raised as they are. Any other, a crash or a limit is `Undecodable`.
        `seconds` takes the place of the pool's time limit.
        """
        seconds = seconds or self._seconds
        with _opened(source) as stream:
            worker = self._idle.get()
            try:
                reply = worker.ask(function, stream, arguments, seconds, self._memory_mb)
            except BaseException:
                worker.stop()
                raise
            finally:
                self._idle.put(worker)
        if isinstance(reply, FondsgraphError):
            raise reply
        return reply


@contextmanager
def _opened(source: Source) -> Iterator[BinaryIO]:
    """The worker gets a descriptor, which stays good if the cache evicts the file meanwhile."""
    if isinstance(source, Path):
        with source.open("rb") as stream:
            yield stream
    elif isinstance(source, bytes):
        with tempfile.TemporaryFile() as stream:
            stream.write(source)
            stream.flush()
            yield stream
    else:
        source.flush()
        yield source


class _Worker:
    """One place in the pool, and the process that now fills it."""

    def __init__(self) -> None:
        self._running: tuple[subprocess.Popen, Connection] | None = None

    def ask(
        self, function: Callable, stream: BinaryIO, arguments: tuple, seconds: float, memory_mb: int
    ) -> Any:
        child, connection = self._started()
        try:
            usage = psutil.Process(child.pid)
            connection.send((function, arguments, seconds))
            send_handle(connection, stream.fileno(), child.pid)
            # Importing the function is not the file's doing, so the clock starts afterwards.
            if not connection.poll(_START_SECONDS) or connection.recv() != "ready":
                raise EOFError
        except (OSError, EOFError, psutil.Error):
            raise Unavailable("the process that decodes files could not be started") from None
        deadline = time.monotonic() + seconds
        try:
            while not connection.poll(_WATCH_SECONDS):
                if time.monotonic() > deadline:
                    raise Undecodable("decoding it takes more than {0} s", f"{seconds:g}")
                if usage.memory_info().rss > memory_mb << 20:
                    raise Undecodable("decoding it takes more than {0} MB of memory", memory_mb)
            reply = connection.recv()
            # Memory that one file leaves behind must not count against the next.
            if usage.memory_info().rss > (memory_mb << 20) / 2:
                self.stop()
        except (OSError, EOFError, psutil.Error):
            raise Undecodable("it crashed the decoder") from None
        return reply

    def stop(self) -> None:
        running, self._running = self._running, None
        if running:
            child, connection = running
            child.kill()
            child.wait()
            connection.close()

    def _started(self) -> tuple[subprocess.Popen, Connection]:
        if self._running is None or self._running[0].poll() is not None:
            self.stop()
            ours, theirs = Pipe()
            with theirs:
                start = f"from {__name__} import serve; serve({theirs.fileno()})"
                child = subprocess.Popen(
                    [sys.executable, "-P", "-c", start],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                )
            self._running = child, ours
        return self._running


def serve(descriptor: int) -> None:
    """The life of a worker process. It ends when its parent closes the connection, or dies."""
    # Ctrl-C reaches the whole process group, and is the parent's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    connection = Connection(descriptor)
    with suppress(EOFError, ConnectionError):
        while True:
            function, arguments, seconds = connection.recv()
            _silence_libraries()
            with os.fdopen(recv_handle(connection), "rb", 0) as stream:
                connection.send("ready")
                # A last resort, should the parent die while a decoder hangs.
                signal.setitimer(signal.ITIMER_REAL, seconds + _GRACE_SECONDS)
                reply = _reply(function, stream, arguments)
                signal.setitimer(signal.ITIMER_REAL, 0)
            connection.send(reply)


def _silence_libraries() -> None:
    """Decoders remark on every odd tag. What stops them comes back as the reason."""
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stderr.fileno())
    warnings.simplefilter("ignore")


def _reply(function: Callable, stream: BinaryIO, arguments: tuple) -> Any:
    try:
        stream.seek(0)
        return function(stream, *arguments)
    except FondsgraphError as error:
        return error
    except Exception as error:  # Decoders raise errors of every kind on damaged input.
        return Undecodable(reason_of(error))


def reason_of(error: Exception) -> str:
    """What a library said, on one line."""
    return " ".join(str(error).split())[:200] or type(error).__name__
