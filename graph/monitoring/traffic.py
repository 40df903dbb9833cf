"""Adds up the requests of every server of a catalogue, and of all their processes, in the cache.

prometheus-client's own way maps a sparse file for each process. A full disk would then kill the
server with SIGBUS, and the files would grow in number with each restart.
"""

import logging
import secrets
import sqlite3
import threading
import time
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ..limiting import Limiter
from ..store.database import is_damage, storage_faults
from ..store.ownership import hand_over

#: The upper bounds of the classes of duration, in seconds.
BOUNDS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, float("inf"))
#: Each queue that is reported, with the limiter's slots that its requests hold.
QUEUES = {
    "public-downloads": ("downloads/0",),
    "staff-downloads": ("downloads/1",),
    "queries": ("queries/queue", "store/queue"),
    "pictures": ("pictures",),
    "cuts": ("cuts/queue",),
    "pdfs": ("printing/queue",),
    "passwords": ("passwords/queue",),
}
TRAFFIC_FILE = Path("cache", "requests.sqlite")

_SAVE_SECONDS = 1
#: What a process said of its queues longer ago than this is taken for a dead one's.
_QUEUE_SECONDS = 5
# Counts are not worth a wait for the disk. A file that a power cut damages is begun again.
_SET_UP = """
    PRAGMA synchronous = OFF;
    PRAGMA journal_mode = TRUNCATE;
    CREATE TABLE IF NOT EXISTS request (
        server TEXT, route TEXT, status INTEGER, bound REAL, count INTEGER, seconds REAL,
        PRIMARY KEY (server, route, status, bound)
    ) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS queued (
        process TEXT, time REAL, server TEXT, queue TEXT, count INTEGER
    );"""
_ADD = """
    INSERT INTO request VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (server, route, status, bound)
    DO UPDATE SET count = count + excluded.count, seconds = seconds + excluded.seconds"""

_log = logging.getLogger(__name__)


class Requests(NamedTuple):
    """The requests to one route that got one status, and fall in one class of duration."""

    server: str
    route: str
    status: int
    bound: float
    number: int
    seconds: float


class Traffic:
    """One process's counts. No request waits for their saving. Threads may share it."""

    def __init__(self, folder: Path, server: str, limiter: Limiter) -> None:
        self.server = server
        self._folder, self._limiter = folder, limiter
        self._process = secrets.token_hex(8)
        self._counting, self._saving = threading.Lock(), threading.Lock()
        self._unsaved: defaultdict[tuple[str, int, float], list[float]] = defaultdict(
            lambda: [0, 0]
        )
        self._had_queues = False

    def count(self, route: str, status: int, seconds: float) -> None:
        self._add((route, status, BOUNDS[bisect_left(BOUNDS, seconds)]), 1, seconds)

    @contextmanager
    def kept_saved(self) -> Iterator[None]:
        stop = threading.Event()

        def keep_saving() -> None:
            while not stop.wait(_SAVE_SECONDS):
                self._save()
            self._save()

        (thread := threading.Thread(target=keep_saving, daemon=True)).start()
        try:
            yield
        finally:
            stop.set()
            thread.join()

    def totals(self) -> tuple[list[Requests], Counter[tuple[str, str]]]:
        """All requests so far, and those that are now in each queue of each server."""
        self._save()
        queued = "SELECT server, queue, sum(count) FROM queued WHERE time > ? GROUP BY 1, 2"
        with storage_faults(self._folder), self._connected() as db:
            rows = db.execute(queued, (time.time() - _QUEUE_SECONDS,))
            queues = Counter({(server, queue): count for server, queue, count in rows})
            return [Requests(*row) for row in db.execute("SELECT * FROM request")], queues

    def _add(self, key: tuple[str, int, float], count: float, seconds: float) -> None:
        with self._counting:
            sums = self._unsaved[key]
            sums[0] += count
            sums[1] += seconds

    def _save(self) -> None:
        """What cannot be saved, as on a full disk, is kept for the next time."""
        with self._saving:
            with self._counting:
                counts = dict(self._unsaved)
                self._unsaved.clear()
            held, now = self._limiter.held(), time.time()
            queues = [
                (self._process, now, self.server, queue, count)
                for queue, slots in QUEUES.items()
                if (count := sum(held[each] for each in slots))
            ]
            if not (counts or queues or self._had_queues):
                return
            try:
                with self._connected() as db, db:
                    db.executemany(_ADD, ((self.server, *k, *sums) for k, sums in counts.items()))
                    outdated = "DELETE FROM queued WHERE process = ? OR time < ?"
                    db.execute(outdated, (self._process, now - _QUEUE_SECONDS))
                    db.executemany("INSERT INTO queued VALUES (?, ?, ?, ?, ?)", queues)
                self._had_queues = bool(queues)
            except (OSError, sqlite3.Error):
                for key, sums in counts.items():
                    self._add(key, *sums)

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        path = self._folder / TRAFFIC_FILE
        is_new = not path.exists()
        path.parent.mkdir(exist_ok=True)
        try:
            with closing(sqlite3.connect(path)) as db:
                db.executescript(_SET_UP)
                yield db
        except sqlite3.Error as error:
            if is_damage(error):
                _log.warning("%s was damaged, so requests are counted from 0 again", path)
                with suppress(OSError):
                    path.unlink()
            raise
        if is_new:
            hand_over(self._folder, path.parent)
