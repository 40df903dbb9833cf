"""A bounded pool of child processes, for work that may hang, crash or use up the memory.

The libraries' pools have no limit on memory, and run a calling script again in each child.
"""

import math
import os
import resource
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection, Pipe
from multiprocessing.reduction import recv_handle, send_handle
from typing import Any, BinaryIO

import psutil

from ..sources.errors import FondsgraphError
from .limiting import Limiter

_WATCH_SECONDS = 0.02
_GRACE_SECONDS = 5
_START_SECONDS = 120
_CHILD = (
    "import sys; from multiprocessing.connection import Connection;"
    "parent = Connection(int(sys.argv[1])); main, rest = parent.recv(); main(parent, *rest)"
)


class Child(subprocess.Popen):
    """A fresh interpreter that runs `main(connection, *arguments)`. RocksDB would not survive fork.

    Its input closes when the parent dies. Ctrl+C does not reach it, being the parent's to handle.
    """

    def __init__(self, main: Callable, *arguments: object, inherit: Sequence[int] = ()) -> None:
        self.connection, theirs = Pipe()
        with theirs:
            super().__init__(
                [sys.executable, "-P", "-c", _CHILD, str(theirs.fileno())],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno(), *inherit],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                process_group=0,
            )
            self.connection.send((main, arguments))

    def kill(self) -> None:
        """Also kills the programs that it has started."""
        if self.poll() is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)

    def end(self) -> None:
        with self, self.connection:
            self.kill()


def when_input_closes(then: Callable[[], object]) -> None:
    threading.Thread(target=lambda: (os.read(0, 1), then()), daemon=True).start()


@dataclass
class Pool:
    """Starts its processes as they are needed. Threads may share it.

    `workers` and `waiting` bound the calls of all pools that have the same name and `limiter`.
    """

    name: str
    workers: int
    waiting: int
    memory_mb: float
    limiter: Limiter = field(default_factory=Limiter)
    #: Called in each new child, which thereby imports that function's module.
    set_up: Callable[[], object] | None = None
    #: If not, each call has a child of its own, and none is kept waiting.
    reuses: bool = True

    def __post_init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[Child] = []
        self._children: set[Child] = set()
        self._is_closed = False

    def warm(self) -> None:
        """Has a child ready for the next call."""
        with suppress(ChildProcessError):
            self._idle.append(self._borrow())

    def close(self) -> None:
        """Ends the processes, and any call that they are running."""
        with self._lock:
            self._is_closed = True
            for child in self._children:
                child.kill()
                child.wait()
            while self._idle:
                self._idle.pop().end()

    def run(
        self,
        function: Callable,
        *arguments: Any,
        seconds: float,
        deadline: float = math.inf,
        file: BinaryIO | None = None,
        check: Callable[[], None] = lambda: None,
    ) -> Any:
        """Calls a function in a child, with `file`, if any, as its first argument.

        `seconds` limits the call, and `deadline` the wait as well. Raises the function's own
        `FondsgraphError`; `Overloaded`; `TimeoutError` or `MemoryError` at a limit; `EOFError`
        for a crash; and `ChildProcessError` if no child starts. `check` may raise to end it.
        """
        with self.limiter.queued(self.name, self.workers, self.waiting, deadline):
            child, is_reusable = self._borrow(), False
            try:
                try:
                    child.connection.send((function, arguments, seconds, bool(file)))
                    if file:
                        send_handle(child.connection, file.fileno(), child.pid)
                    # Importing the function is not the input's doing, so `seconds` start after it.
                    self._receive(child, min(deadline, time.monotonic() + _START_SECONDS), check)
                except (OSError, EOFError):
                    raise (
                        TimeoutError if time.monotonic() > deadline else ChildProcessError
                    ) from None
                reply = self._receive(child, min(deadline, time.monotonic() + seconds), check)
                # Memory that one call leaves behind must not count against the next.
                is_reusable = self.reuses and _memory_mb(child) < self.memory_mb / 2
            finally:
                if is_reusable:
                    self._idle.append(child)
                else:
                    self._discard(child)
                    if self.reuses:
                        self.warm()
        if isinstance(reply, FondsgraphError):
            raise reply
        return reply

    def _borrow(self) -> Child:
        with self._lock:
            while self._idle:
                if (child := self._idle.pop()).poll() is None:
                    return child
                self._discard(child)
            if not self._is_closed:
                with suppress(OSError):
                    self._children.add(child := Child(_work, self.set_up))
                    return child
            raise ChildProcessError

    def _discard(self, child: Child) -> None:
        def reap() -> None:
            child.end()
            with self._lock:
                self._children.discard(child)

        child.kill()
        # On a busy machine a process of low priority is slow even to die; nobody waits for that.
        threading.Thread(target=reap, daemon=True).start()

    def _receive(self, child: Child, deadline: float, check: Callable[[], None]) -> Any:
        while not child.connection.poll(_WATCH_SECONDS):
            check()
            if time.monotonic() > deadline:
                raise TimeoutError
            if _memory_mb(child) > self.memory_mb:
                raise MemoryError
        try:
            return child.connection.recv()
        except OSError:
            raise EOFError from None


def _memory_mb(child: Child) -> float:
    with suppress(psutil.Error):
        return psutil.Process(child.pid).memory_info().rss / (1 << 20)
    return 0


def _work(parent: Connection, set_up: Callable[[], object] | None) -> None:
    when_input_closes(lambda: os.killpg(os.getpid(), signal.SIGKILL))
    # systemd sends it to every process of a service, whose requests must still finish.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if set_up:
        set_up()
    with suppress(EOFError, ConnectionError):
        while True:
            function, arguments, seconds, has_file = parent.recv()
            files = [os.fdopen(recv_handle(parent), "rb", 0)] if has_file else []
            parent.send("ready")
            # A last resort, should the parent die while a library holds the interpreter.
            signal.setitimer(signal.ITIMER_REAL, seconds + _GRACE_SECONDS)
            try:
                reply = function(*files, *arguments)
            except FondsgraphError as error:
                reply = error
            signal.setitimer(signal.ITIMER_REAL, 0)
            for file in files:
                file.close()
            parent.send(reply)
            del reply
