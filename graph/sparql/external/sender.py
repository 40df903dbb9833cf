"""Brings the external store into step with the newest generation, in small steps.

Each step is written down before it is sent, so any failure leaves work that the next sender
finds. Each reads the index afresh, so what is closed meanwhile is withdrawn before more is added.
"""

import logging
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from ....sources.errors import Busy
from ...access.journal import Journal
from ...store.blocks import lines_of
from ...store.database import locked, storage_faults
from ...store.index import State, read_state
from ...store.index_file import open_index
from .client import StoreFault
from .sent import SENT_FILE, BlockPosition, SentLog, SentTriples
from .store import ExternalStore, requests_of

SEND_LOCK = "send"

_TRIPLES_A_STEP = 10_000
_LOCK_POLL_SECONDS = 0.05
_BLOCKS_AFTER = """
    SELECT owner, open, generation, block.rowid FROM block {join}
    WHERE (generation, block.rowid) > (?, ?) ORDER BY generation, block.rowid"""
_TO_ADD = _BLOCKS_AFTER.format(join="")
_TO_REMOVE = _BLOCKS_AFTER.format(join="CROSS JOIN sent USING (owner)")
_VANISHED = "SELECT owner, x'', 0, 0 FROM sent WHERE owner NOT IN (SELECT owner FROM block)"
_LAST_BLOCK = "SELECT generation, rowid FROM block ORDER BY generation DESC, rowid DESC LIMIT 1"

log = logging.getLogger(__name__)


class Unfinished(StoreFault):
    """Sending stopped before its end, though nothing is wrong."""


class _Step(NamedTuple):
    #: What the store holds of each owner, and what it should.
    owners: list[tuple[SentTriples, set[str]]]
    cursor: BlockPosition


class Sender:
    """One attempt to bring the store up to date. Raises `StoreFault` if it stays behind."""

    def __init__(
        self,
        folder: Path,
        store: ExternalStore,
        *,
        seconds: float = float("inf"),
        stop: threading.Event | None = None,
    ) -> None:
        """`seconds` limits waiting and adding triples, never removing them. `stop` ends all."""
        self._folder = folder
        self._store = store
        self._deadline = time.monotonic() + seconds
        self._stop = stop or threading.Event()
        #: Triples, so far.
        self.removed = self.added = 0

    def send(self, *, afresh: bool = False) -> None:
        """Updates the store, unless this is a backup: the store belongs to the catalogue in use."""
        with storage_faults(self._folder), Journal(self._folder) as journal:
            if journal.backup_made():
                return
        with (
            self._turn(),
            storage_faults(self._folder),
            closing(SentLog(self._folder)) as self._sent,
        ):
            if afresh or not self._is_ours():
                self._start_afresh()
            while self._take_step():
                self._check_time(withdrawing=True)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with ExitStack() as stack:
            while True:
                try:
                    stack.enter_context(locked(self._folder, SEND_LOCK, wait=False))
                    break
                except Busy:
                    if self._stop.wait(_LOCK_POLL_SECONDS) or time.monotonic() > self._deadline:
                        raise Unfinished("is in the hands of another process") from None
            yield

    def _is_ours(self) -> bool:
        """Whether the store is as we left it."""
        mark, progress = self._store.mark(), self._sent.progress()
        if not progress.token:
            return False
        if mark.token and mark.token == progress.next_token:
            self._sent.record(token=mark.token, next_token="")
        elif mark.token != progress.token:
            log.warning("The external SPARQL store is new, or was changed by others: reloading it.")
            return False
        if self._sent.has_triples() and not mark.has_triples:
            log.warning("The graph in the external SPARQL store was emptied: reloading it.")
            return False
        return True

    def _start_afresh(self) -> None:
        self._sent.forget()
        token = secrets.token_hex(16)
        self._store.start_afresh(token)
        self._confirm(token)
        self._sent.record(token=token)

    def _take_step(self) -> bool:
        """Takes one step; False if none is left. Removals go first, as triples change owners."""
        progress = self._sent.progress()
        with self._reading() as state:
            if progress.snapshot == state.snapshot:
                return False
            end = self._index.execute(_LAST_BLOCK).fetchone() or (0, 0)
            vanished = self._next(_VANISHED) if progress.rebuilt != state.rebuilt else None
            removal = vanished or self._next(_TO_REMOVE, *progress.removed)
            addition = None if removal else self._next(_TO_ADD, *progress.added)
        if removal:
            self._remove(removal, progress.removed if vanished else removal.cursor)
            return True
        self._sent.record(rebuilt=state.rebuilt, removed=end)
        if addition:
            self._check_time(withdrawing=False)
            self._add(addition, state)
        else:
            self._confirm(progress.token)
            self._sent.record(snapshot=state.snapshot)
        return True

    @contextmanager
    def _reading(self) -> Iterator[State]:
        """Opens the index anew, since a rebuild may have replaced it."""
        with closing(open_index(self._folder)) as self._index:
            self._index.execute("ATTACH ? AS external", (str(self._folder / SENT_FILE),))
            self._index.execute("BEGIN")
            yield read_state(self._index)

    def _next(self, query: str, *cursor: int) -> _Step | None:
        owners, weight, place = [], 0, (0, 0)
        with closing(self._index.execute(query, cursor)) as rows:
            for owner, block, generation, row in rows:
                held, wanted = self._sent.holding(owner), set(lines_of(block))
                owners.append((held, wanted))
                place = (generation, row)
                weight += 1 + max(len(wanted), len(held.sure) + len(held.unsure))
                if weight >= _TRIPLES_A_STEP:
                    break
        return _Step(owners, place) if owners else None

    def _remove(self, step: _Step, cursor: BlockPosition) -> None:
        during, after, lines = [], [], []
        for (owner, sure, unsure), wanted in step.owners:
            if gone := (sure | unsure) - wanted:
                during.append(SentTriples(owner, sure - gone, unsure | gone))
                after.append(SentTriples(owner, sure - gone, unsure - gone))
                lines += sorted(gone)
        self._announce(during)
        for group in requests_of(lines):
            self._check_time(withdrawing=True)
            self._store.delete(group)
        self._sent.record(after, removed=cursor)
        self.removed += len(lines)

    def _add(self, step: _Step, state: State) -> None:
        during, after, lines = [], [], []
        for (owner, sure, _), wanted in step.owners:
            if new := wanted - sure:
                during.append(SentTriples(owner, sure, new))
                after.append(SentTriples(owner, wanted, set()))
                lines += sorted(new)
        self._announce(during)
        for group in requests_of(lines):
            self._check_time(withdrawing=False)
            with self._reading() as present:
                if present != state:
                    # The rest may have been closed just now.
                    return
            self._store.insert(group)
        self._sent.record(after, added=step.cursor)
        self.added += len(lines)

    def _announce(self, holdings: list[SentTriples]) -> None:
        """Logs the triples about to be sent as unsure, and changes the marker to tell readers."""
        if holdings:
            token = secrets.token_hex(16)
            self._sent.record(holdings, next_token=token, snapshot="")
            self._store.replace_token(self._sent.progress().token, token)
            self._confirm(token)
            self._sent.record(token=token, next_token="")

    def _confirm(self, token: str) -> None:
        mark = self._store.mark()
        if mark.token != token or (self._sent.has_triples() and not mark.has_triples):
            # Our triples may be mixed with another sender's, who must not trust the store either.
            self._store.remove_token()
            raise StoreFault(
                "did not keep what was sent; check store_update_url, and that no other catalogue"
                " has the same store_graph"
            )

    def _check_time(self, *, withdrawing: bool) -> None:
        if self._stop.is_set() or (not withdrawing and time.monotonic() > self._deadline):
            raise Unfinished("has more to take in")


def warn_behind(error: Exception) -> None:
    log.warning(
        "The store is behind: %s. Nothing is lost, and the public gets no outdated answer."
        " The worker, the next ingest or `fondsgraph store` will catch it up.",
        error,
    )
