"""Limits on how many requests run or wait at once, which hold across a server's processes."""

import fcntl
import math
import os
import tempfile
import threading
import time
import weakref
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from zlib import crc32

from ..sources.errors import FondsgraphError

_POLL_SECONDS = 0.02


class Overloaded(FondsgraphError):
    """Too many requests of this kind are under way. The same one may succeed later."""


class WaitedTooLong(Overloaded):
    """A request had a place in the queue, but its deadline came before its turn."""


class Limiter:
    """Counts slots as locks on the bytes of a nameless file, so a killed process frees its own.

    Threads may share it. Another process joins by inheriting `descriptor`.
    """

    def __init__(self, descriptor: int | None = None) -> None:
        self.descriptor = _nameless_file() if descriptor is None else descriptor
        weakref.finalize(self, os.close, self.descriptor)
        # The system's locks do not keep the threads of one process apart.
        self._ours: dict[int, str] = {}
        self._freed = threading.Condition()

    @contextmanager
    def slot(self, name: str, count: int = 1, deadline: float = 0) -> Iterator[None]:
        """Holds one of `count` slots. With a `time.monotonic` deadline, it waits for one."""
        first = crc32(name.encode()) << 16
        with self._freed:
            while (byte := self._take(name, range(first, first + count))) is None:
                if time.monotonic() > deadline:
                    raise WaitedTooLong if deadline else Overloaded
                self._freed.wait(_POLL_SECONDS)
        try:
            yield
        finally:
            with self._freed:
                fcntl.lockf(self.descriptor, fcntl.LOCK_UN, 1, byte)
                del self._ours[byte]
                self._freed.notify_all()

    def queued(
        self, name: str, running: int, waiting: int, deadline: float = math.inf
    ) -> ExitStack:
        """Waits for a turn, which lasts for a `with` block. Refuses at once if too many wait."""
        with ExitStack() as held:
            held.enter_context(self.slot(f"{name}/queue", running + waiting))
            held.enter_context(self.slot(name, running, deadline))
            return held.pop_all()

    @contextmanager
    def record(self) -> Iterator[bytearray]:
        """The bytes that all the processes keep in common, to read or change in a `with` block."""
        with self.slot("record", deadline=math.inf):
            before = os.pread(self.descriptor, os.fstat(self.descriptor).st_size, 0)
            yield (after := bytearray(before))
            if after != before:
                os.ftruncate(self.descriptor, os.pwrite(self.descriptor, after, 0))

    def held(self) -> Counter[str]:
        """How many slots of each name this process holds."""
        with self._freed:
            return Counter(self._ours.values())

    def _take(self, name: str, candidates: range) -> int | None:
        for byte in candidates:
            if byte not in self._ours:
                with suppress(BlockingIOError, PermissionError):
                    fcntl.lockf(self.descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, byte)
                    self._ours[byte] = name
                    return byte
        return None


def _nameless_file() -> int:
    """In memory where the system allows, so that a full disk lifts no limit."""
    if hasattr(os, "memfd_create"):
        return os.memfd_create("fondsgraph")
    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())
