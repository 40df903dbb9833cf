"""Starts an ingest, a prepare or an audit in a process of its own, which outlives the server."""

import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import msgspec

from ...sources.errors import FondsgraphError
from ..access.journal import BROWSER, Actor
from ..catalogue import Catalogue
from ..settings import Settings
from ..staff.job_log import AUDIT, INGEST, PREPARE
from ..store.database import hold, is_locked, storage_faults
from ..store.ownership import hand_over

# The other cores are left to the server.
_WORKERS = max(1, (os.cpu_count() or 1) // 2)
_TRIES = 5
_PAUSE_SECONDS = 0.01


class _Order(msgspec.Struct):
    folder: str
    settings: Settings
    kind: str
    author: str


def start_job(catalogue: Catalogue, kind: str, author: str) -> bool:
    """False if one of its kind that was started here has yet to end."""
    folder = catalogue.folder
    order = msgspec.json.encode(_Order(os.fspath(folder), catalogue.settings, kind, author))
    with storage_faults(folder):
        lock = folder / f"{_lock_name(kind)}.lock"
        lock.touch()
        hand_over(folder, lock)
        if (descriptor := _take(lock)) is None:
            return False
        try:
            # The child inherits the lock, so there is no moment at which a second could start.
            child = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                pass_fds=[descriptor],
                start_new_session=True,
            )
        finally:
            os.close(descriptor)
    threading.Thread(target=child.communicate, args=(order,), name=kind, daemon=True).start()
    return True


def is_started(folder: Path, kind: str) -> bool:
    """True from `start_job` on, and so a moment before the job is in the ledger."""
    return is_locked(folder, _lock_name(kind))


def _take(lock: Path) -> int | None:
    """A page that asks whether the job has started holds its lock too, but only for an instant."""
    for _ in range(_TRIES):
        with suppress(BlockingIOError):
            return hold(lock)
        time.sleep(_PAUSE_SECONDS)
    return None


def _lock_name(kind: str) -> str:
    return f"started-{kind}"


def _run(order: _Order) -> None:
    # A fault is in the job's report.
    with suppress(FondsgraphError), Catalogue(order.folder, settings=order.settings) as catalogue:
        acting = catalogue.acting_as(Actor(order.author, BROWSER))
        methods = {INGEST: acting.ingest, PREPARE: acting.prepare, AUDIT: acting.audit}
        methods[order.kind](workers=_WORKERS)


if __name__ == "__main__":
    os.nice(10)
    _run(msgspec.json.decode(sys.stdin.buffer.read(), type=_Order))
