"""Snapshots: read-only copies of the graph and its search index, which last while in use."""

import os
import secrets
import shutil
import weakref
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from pyoxigraph import Store
from tantivy import Searcher

from .database import disk_use, hold, storage_faults
from .search_index import SEARCH_FOLDER, link_search_index, open_searcher

SNAPSHOTS = "graph"

# RocksDB merges a smaller store within the shortest of runs.
_BYTES_WORTH_MERGING = 50_000_000
# A merge rewrites the whole store, so only a run that wrote half of it can bear the cost.
_GROWTH_WORTH_MERGING = 2
_MERGING_NICENESS = 15


class Snapshot:
    """A published store, open for reading. It is not cleared away while this object lives."""

    def __init__(self, folder: Path, name: str) -> None:
        self.name = name
        self.path = folder / SNAPSHOTS / name
        weakref.finalize(self, os.close, hold(self.path, shared=True, wait=True))
        # This raises if it was being cleared away while we waited for the lock.
        self.path.stat()

    @cached_property
    def store(self) -> Store:
        """The Oxigraph store, opened on first use: that is slow, and many views never need it."""
        with storage_faults(self.path.parents[1]):
            return Store.read_only(str(self.path))

    @cached_property
    def searcher(self) -> Searcher:
        with storage_faults(self.path.parents[1]):
            return open_searcher(self.path)


class WorkingStore:
    """The writer's private copy of a snapshot. If the writer dies, it is simply thrown away."""

    def __init__(self, folder: Path, base: str) -> None:
        """Copies the snapshot named `base`, or starts empty if that is ""."""
        self._snapshots = folder / SNAPSHOTS
        self._snapshots.mkdir(exist_ok=True)
        self.path = self._snapshots / f"work-{secrets.token_hex(4)}"
        self.base = base
        if base:
            Store.read_only(str(self._snapshots / base)).backup(self.path)
            link_search_index(self._snapshots / base, self.path)
        self.store = Store(self.path)
        self._lease = hold(self.path, shared=True)
        self._merged_bytes = self.table_bytes()
        self._merging: Future[None] | None = None

    def size(self) -> int:
        return disk_use(self.path) - disk_use(self.path / SEARCH_FOLDER)

    def table_bytes(self) -> int:
        """The size of RocksDB's tables alone, without the quads that lie there to be loaded."""
        return disk_use(self.path, ending=".sst")

    def begin_merging(self, bytes_before: int) -> None:
        """Starts `merge_if_grown`'s work in the background, if the store has doubled since then.

        A snapshot or a failure may have to wait for it, so it must cost no more than that growth.
        """
        if self._merging is None and self._has_grown(max(bytes_before, self._merged_bytes)):
            background = ThreadPoolExecutor(1)
            self._merging = background.submit(self._merge)
            background.shutdown(wait=False)

    def merge_if_grown(self) -> bool:
        """Finishes RocksDB's merging of its files, which would hold up some later short run."""
        if begun := self._merging:
            begun.result()
            self._merging = None
        if has_grown := self._has_grown(self._merged_bytes):
            self._merge()
        return bool(begun) or has_grown

    def snapshot(self, generation: int) -> str:
        self.base = f"{generation:06d}-{secrets.token_hex(4)}"
        self.store.flush()
        self.store.backup(self._snapshots / self.base)
        link_search_index(self.path, self._snapshots / self.base)
        return self.base

    def discard(self) -> None:
        wait([self._merging] if self._merging else [])
        del self.store
        shutil.rmtree(self.path, ignore_errors=True)
        os.close(self._lease)

    def _has_grown(self, bytes_before: int) -> bool:
        return self.table_bytes() >= max(_BYTES_WORTH_MERGING, bytes_before * _GROWTH_WORTH_MERGING)

    def _merge(self) -> None:
        self.store.optimize()
        self._merged_bytes = self.table_bytes()


def lower_merging_priority() -> None:
    """For a long run: lowers the priority of RocksDB's merging threads for good, on Linux.

    Left alone they rewrite the whole store for every two loads, which takes a core from the
    readers. Slower, they take in many loads at once: an ingest of 300,000 files on two cores takes
    15 % less time. Oxigraph has no setting for this.
    """
    for thread in Path("/proc/self/task").glob("*"):
        with suppress(OSError):
            if (thread / "comm").read_text().strip() == "rocksdb:low":
                niceness = os.getpriority(os.PRIO_PROCESS, 0) + _MERGING_NICENESS
                os.setpriority(os.PRIO_PROCESS, int(thread.name), niceness)


def clear_old_snapshots(folder: Path, current: str) -> None:
    """Deletes all snapshots but `current` that nobody holds. Needs the publishing lock."""
    for path in (folder / SNAPSHOTS).iterdir():
        try:
            lease = hold(path) if path.name != current else None
        except (BlockingIOError, FileNotFoundError, PermissionError, NotADirectoryError):
            continue
        if lease is not None:
            shutil.rmtree(path, ignore_errors=True)
            os.close(lease)
