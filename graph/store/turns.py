"""The locks by which the processes that share a catalogue take turns."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Self

from .database import is_locked, locked

#: Held by the one `ingest`, `rebuild` or `remove` that may run.
WRITER_LOCK = "writer"
#: Held while a generation is derived.
PUBLISH_LOCK = "publish"
#: Shared by all who have decided something and have yet to publish it.
DECIDING_LOCK = "deciding"
#: Held by the worker that publishes, and by a rebuild that lets others publish meanwhile.
WORKER_LOCK, REBUILD_LOCK = "worker", "rebuild"
_WAITING_LOCK = "waiting"


class Turn:
    """Holds the publishing lock. If that is taken and `wait` is false, it raises `Busy`."""

    def __init__(self, folder: Path, *, wait: bool = True) -> None:
        self._folder = folder
        self._wait = wait
        self._held = ExitStack()

    def __enter__(self) -> Self:
        with waiting_for_turn(self._folder):
            self._held.enter_context(locked(self._folder, PUBLISH_LOCK, wait=self._wait))
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    def is_wanted(self) -> bool:
        return is_locked(self._folder, _WAITING_LOCK)

    @contextmanager
    def given_up(self) -> Iterator[None]:
        """Releases the lock for the block, and retakes it after all waiters, unlike `flock`."""
        self._held.close()
        yield
        with locked(self._folder, _WAITING_LOCK, wait=True):
            pass
        self._held.enter_context(locked(self._folder, PUBLISH_LOCK, wait=True))


def waiting_for_turn(folder: Path) -> AbstractContextManager[None]:
    """Asks a rebuild to let go of the publishing lock."""
    return locked(folder, _WAITING_LOCK, wait=True, shared=True)


def has_worker(folder: Path) -> bool:
    return is_locked(folder, WORKER_LOCK, exclusively=True)


def is_deciding(folder: Path) -> bool:
    return is_locked(folder, DECIDING_LOCK)


def deciding(folder: Path) -> AbstractContextManager[None]:
    """Marks a short write that somebody waits for, so an upload's preview frees the ledger."""
    return locked(folder, DECIDING_LOCK, wait=True, shared=True)
