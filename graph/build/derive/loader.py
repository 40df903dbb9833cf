"""Applies one publication's additions and removals to the writer's store."""

from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from tempfile import SpooledTemporaryFile
from typing import IO

from pyoxigraph import RdfFormat, parse

from ...store.snapshots import WorkingStore

# The bulk loader takes about 1 kB of memory a triple, and writes a file for each of its indexes.
# Each such file must be merged with all the rest, so a large store takes larger loads.
_LEAST_A_LOAD, _MOST_A_LOAD = 200_000, 700_000
_STORE_BYTES_A_TRIPLE_LOADED = 500
_TRIPLES_WORTH_BULK = 20_000


class Loader:
    """Loads quads into the store, all additions after all removals: a triple may change owner.

    Most batches remove nothing. Additions are therefore loaded in the background as they come,
    and once more at the end if there was a removal after all.
    """

    def __init__(self, work: WorkingStore) -> None:
        self._work = work
        self._spools: list[SpooledTemporaryFile[bytes]] = []
        self._in_last_spool = self._room_in_spool = 0
        self._background = ThreadPoolExecutor(1)
        self._early: list[Future[None]] = []
        self._has_removed = False
        self._most_a_load = _MOST_A_LOAD

    def keep_loads_small(self) -> None:
        """Lowers the size of bulk loads, for a publication that itself takes much memory."""
        self._most_a_load = min(self._most_a_load, _LEAST_A_LOAD)

    def add(self, quads: str, count: int) -> None:
        if self._in_last_spool >= self._room_in_spool:
            self._start_spool()
        self._spools[-1].write(quads.encode())
        self._in_last_spool += count

    def remove(self, quads: str) -> None:
        self._await_early()
        self._early, self._has_removed = [], True
        for quad in parse(quads, RdfFormat.N_QUADS, lenient=True):
            self._work.store.remove(quad)

    def load_early(self) -> None:
        if not self._has_removed:
            self._load_in_background(self._spools[len(self._early) : -1])

    def load_so_far(self) -> None:
        """Starts loading the quads added so far in the background, if they are many."""
        if self._in_last_spool >= _TRIPLES_WORTH_BULK and not self._has_removed:
            self._room_in_spool = 0
            self._load_in_background(self._spools[len(self._early) :])

    def finish(self) -> None:
        in_bulk = len(self._spools) > 1 or self._in_last_spool >= _TRIPLES_WORTH_BULK
        if len(self._early) > 1:
            # No more than two loads are in memory at once.
            self._early[-2].result()
        self._load(self._spools[len(self._early) :], in_bulk=in_bulk)
        self._await_early()

    def close(self) -> None:
        self._background.shutdown(cancel_futures=True)
        for spool in self._spools:
            spool.close()

    def _start_spool(self) -> None:
        """Starts a new buffer of quads, and moves the last to disk if it has yet to be loaded."""
        if len(self._spools) > len(self._early):
            self._spools[-1].rollover()
        self._spools.append(SpooledTemporaryFile(dir=str(self._work.path.parent)))  # noqa: SIM115
        in_proportion = self._work.size() // _STORE_BYTES_A_TRIPLE_LOADED
        self._room_in_spool = min(max(in_proportion, _LEAST_A_LOAD), self._most_a_load)
        self._in_last_spool = 0

    def _load_in_background(self, spools: list[SpooledTemporaryFile[bytes]]) -> None:
        self._early += (self._background.submit(self._load, [s], in_bulk=True) for s in spools)

    def _await_early(self) -> None:
        for load in self._early:
            load.result()

    def _load(self, spools: Iterable[IO[bytes]], *, in_bulk: bool) -> None:
        store = self._work.store
        load = store.bulk_load if in_bulk else store.load
        for spool in spools:
            spool.seek(0)
            load(spool.read(), RdfFormat.N_QUADS, lenient=True)
