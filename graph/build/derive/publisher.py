"""Publishes the ledger's pending changes as one new generation of graph and index."""

from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Self

import msgspec

from ....mappings.rules.mapping import MappingConfig, mapping_for
from ...access.journal import Journal
from ...results.access import AccessChanges
from ...settings import Settings
from ...sparql.external.sent import rewind
from ...store.database import is_locked, locked, storage_faults, transaction
from ...store.index import DERIVATION, INDEX_FILE, State, create_tables, read_state
from ...store.index_file import file_identity, new_index, open_index
from ...store.ledger import Ledger
from ...store.ownership import hand_over
from ...store.pairing import belongs, confirm, has_unpublished
from ...store.search_index import has_search_index
from ...store.snapshots import SNAPSHOTS, WorkingStore, clear_old_snapshots, lower_merging_priority
from ...store.turns import REBUILD_LOCK, Turn
from .batch import Batch
from .derivation import Derivation
from .staleness import is_due

_BRIEF_SECONDS = 3
_CACHE = f"PRAGMA cache_size = -{128 << 10}"


def needs_rebuild(folder: Path, state: State) -> bool:
    """Whether the index is absent, from another release, or without its graph or search."""
    return state.derivation != DERIVATION or not has_search_index(
        folder / SNAPSHOTS / state.snapshot
    )


class Publisher:
    """Publishes generations. It holds the lock only meanwhile, so decisions can come between."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self._folder = folder
        self._settings = settings
        self._work: WorkingStore | None = None
        self._external = None
        if settings.store_query_url:
            from ...sparql.external.store import ExternalStore

            self._external = ExternalStore(settings)
        self._has_warned = self._has_left_moves = False
        #: For each source published so far, how many files and units it has closed, by reason.
        self.closed: dict[str, Counter[tuple[str, str]]] = {}
        #: As `Batch.ties`.
        self.ties: dict[str, str] = {}
        #: By key: why a source could not be derived, and what staff should know of one that was.
        self.failures: dict[str, str] = {}
        self.warnings: dict[str, str] = {}
        self._tally: Counter[str] = Counter()
        with storage_faults(folder):
            self.ledger = Ledger(folder)
            self.journal = Journal(folder)
            self._open_index()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._discard_work()
        self._index.close()
        self.journal.close()
        self.ledger.close()

    def state(self) -> State:
        self._follow_index()
        return read_state(self._index)

    def is_behind(self) -> bool:
        """Whether the live generation lacks a change, a decision, or the turn of a day."""
        state = self.state()
        return (
            has_unpublished(self.ledger.db, state)
            or self.journal.pending(state.decided, state.decided_token).is_behind
            or is_due(state, self._settings)
        )

    def count_files(self) -> int:
        """How many originals the last publication left in the catalogue."""
        query = "SELECT coalesce(sum(files), 0) FROM unit WHERE parent = ''"
        return self._index.execute(query).fetchone()[0]

    def files_with(self, stamp: str) -> list[tuple[str, str]]:
        """The package and UUID of each published original that has a stamp."""
        query = """
            SELECT package, uuid FROM file JOIN holding ON holding.id = holding
            WHERE stamp = ? AND stamp <> '' """
        return self._index.execute(query, (stamp,)).fetchall()

    def access_changes(self) -> AccessChanges:
        """What all publications so far have opened and held."""
        return AccessChanges(**self._tally)

    def publish(self) -> None:
        """Waits for the lock, publishes what is pending, and updates any external store."""
        self._under_lock(self._take_in_changes)
        self._send(float("inf"))

    def publish_briefly(self, *, wait: bool = True) -> None:
        """Publishes; an external store gets all removals, but only a moment's additions.

        Unless it may `wait`, it raises `Busy` while another process is publishing.
        """
        self._under_lock(self._take_in_changes, wait=wait)
        self._send(_BRIEF_SECONDS)

    def rebuild(self) -> None:
        """Derives everything again beside the live generation, with the present settings."""
        config = self._settings.mapping_config(self._folder)
        self._under_lock(lambda state: self._derive_anew(state, config, gives_way=True))
        self._send(float("inf"))

    def tidy_up(self) -> None:
        """After a long run, compacts a grown store without the lock, and publishes the result."""
        with storage_faults(self._folder):
            is_merged = self._work is not None and self._work.merge_if_grown()
        if is_merged:
            self._under_lock(lambda state: self._derive(state, state.config))
            self._send(float("inf"))

    def _open_index(self) -> None:
        # In this order, a rebuild that comes in between is noticed.
        self._index_file = file_identity(self._folder / INDEX_FILE)
        self._index = open_index(self._folder)
        self._index.execute(_CACHE)

    def _follow_index(self) -> None:
        if file_identity(self._folder / INDEX_FILE) != self._index_file:
            self._index.close()
            self._open_index()

    def _under_lock(self, next_state: Callable[[State], State], *, wait: bool = True) -> None:
        with Turn(self._folder, wait=wait) as self._turn, storage_faults(self._folder):
            self._go_live(next_state)
            while self._has_left_moves:
                self._go_live(self._take_in_changes)

    def _go_live(self, next_state: Callable[[State], State]) -> None:
        self._has_left_moves = False
        self._follow_index()
        try:
            state = next_state(read_state(self._index))
        except BaseException:
            self.ledger.db.rollback()
            self._discard_work()
            raise
        self._follow_index()
        with transaction(self.ledger.db):
            confirm(self.ledger.db, state)
        clear_old_snapshots(self._folder, state.snapshot)

    def _send(self, seconds: float) -> None:
        if not self._external:
            return
        from ...sparql.external.client import StoreFault
        from ...sparql.external.sender import Sender, warn_behind

        try:
            Sender(self._folder, self._external, seconds=seconds).send()
        except StoreFault as error:
            if not self._has_warned:
                warn_behind(error)
            self._has_warned = True

    def _take_in_changes(self, state: State) -> State:
        config = state.config
        is_empty = not self.ledger.db.execute("SELECT 1 FROM record LIMIT 1").fetchone()
        if is_empty or not state.generation:
            config = self._settings.mapping_config(self._folder)
        if config != state.config or self.is_behind() or not self._can_build_on(state):
            return self._derive(state, config)
        return state

    def _can_build_on(self, state: State) -> bool:
        has_journal = self.journal.pending(state.decided, state.decided_token).belongs
        return (
            has_journal
            and belongs(self.ledger.db, state)
            and not needs_rebuild(self._folder, state)
        )

    def _derive(self, state: State, config: MappingConfig) -> State:
        if config != state.config or not self._can_build_on(state):
            return self._derive_anew(state, config)
        work = self._working_store(state.snapshot)
        with closing(self._begin(state, config)) as derivation, transaction(self._index):
            batch = derivation.build_on(self._index, work)
            if is_locked(self._folder, REBUILD_LOCK):
                derivation.note_for_rebuild(batch)
            return self._finish(derivation, batch, work)

    def _derive_anew(
        self, state: State, config: MappingConfig, *, gives_way: bool = False
    ) -> State:
        """Derives everything into a new index, which replaces any live one only when whole."""
        if not (state.generation and belongs(self.ledger.db, state)):
            rewind(self._folder)
        work, old, beside = self._working_store(""), None, None
        if gives_way:
            lower_merging_priority()
        with ExitStack() as held:
            index = self._index
            if state.generation:
                old, index = index, held.enter_context(new_index(self._folder))
                index.execute(_CACHE)
            if gives_way and self._can_build_on(state) and not self.is_behind():
                held.enter_context(locked(self._folder, REBUILD_LOCK, wait=True))
                beside = self._turn, self._publish_live
            with closing(self._begin(state, config)) as derivation, transaction(index):
                create_tables(index)
                batch = derivation.build_anew(index, work, old, beside)
                return self._finish(derivation, batch, work)

    def _publish_live(self) -> None:
        with Publisher(self._folder, self._settings) as live:
            live.publish_briefly()

    def _begin(self, state: State, config: MappingConfig) -> Derivation:
        return Derivation(self.ledger, self.journal, state, mapping_for(config), self._settings)

    def _finish(self, derivation: Derivation, batch: Batch, work: WorkingStore) -> State:
        new = derivation.finish(batch, work)
        hand_over(self._folder, self._folder / SNAPSHOTS)
        self._has_left_moves = derivation.has_left_moves
        self.warnings |= batch.warnings | derivation.warnings
        self.closed |= batch.closed
        self.ties |= batch.ties
        self.failures |= batch.failures
        self._tally.update(msgspec.structs.asdict(batch.access_changes()))
        return new

    def _working_store(self, base: str) -> WorkingStore:
        """A writable copy of snapshot `base`, kept between publications so compaction goes on."""
        if self._work is None or self._work.base != base:
            self._discard_work()
            self._work = WorkingStore(self._folder, base)
        return self._work

    def _discard_work(self) -> None:
        if self._work is not None:
            work, self._work = self._work, None
            work.discard()
