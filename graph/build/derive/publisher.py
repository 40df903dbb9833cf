"""Publishes the ledger's pending changes as one new generation of graph and index."""

import hashlib
import logging
import sqlite3
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Self

import msgspec

from ....mappings.rdf.triples import Terms
from ....mappings.rules.mapping import Mapping, MappingConfig
from ...access import upgrade
from ...access.closures import Closures
from ...access.decisions import take_in
from ...access.gate.review import Gate
from ...access.journal import Entry, Journal
from ...access.salvage import hold_what_was_closed
from ...results.access import AccessChanges
from ...settings import Settings
from ...sparql.external.sent import rewind
from ...store.database import locked, now, storage_faults, transaction
from ...store.index import DERIVATION, INDEX_FILE, State, empty_index, read_state, write_state
from ...store.index_file import file_identity, open_index
from ...store.ledger import DESCRIPTION_KEY, PACKAGE_KEY, Ledger
from ...store.ownership import hand_over
from ...store.pairing import announce, belongs, confirm, new_token
from ...store.revisions import last_step
from ...store.snapshots import SNAPSHOTS, WorkingStore, clear_old_snapshots
from ..identity.old_index import reserve_addresses
from ..identity.step import AddressStep
from ..identity.upgrade import enter_format_1_addresses
from .batch import Batch, Before
from .blocks import Blocks
from .headings import derive_units_and_headings
from .history import record_history
from .loader import Loader
from .staleness import all_keys, dependants, is_due, published

PUBLISH_LOCK = "publish"

_BRIEF_SECONDS = 3
_INDEX_CACHE_KILOBYTES = 128 << 10
_log = logging.getLogger(__name__)


def needs_rebuild(folder: Path, state: State) -> bool:
    """Whether the index is absent, from another release, or without its graph."""
    return state.derivation != DERIVATION or not (folder / SNAPSHOTS / state.snapshot).is_dir()


class Publisher:
    """Holds the publishing lock only while it publishes, so a decision can come in between."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self._folder = folder
        self._settings = settings
        self._work: WorkingStore | None = None
        self._mapping: Mapping | None = None
        self._external = None
        if settings.store_query_url:
            from ...sparql.external.store import ExternalStore

            self._external = ExternalStore(settings)
        self._has_warned = False
        #: For each source published so far, how many files and units it has closed, by reason.
        self.closed: dict[str, Counter[tuple[str, str]]] = {}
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
        return read_state(self._index)

    def access_changes(self) -> AccessChanges:
        """What all publications so far have opened and held."""
        return AccessChanges(**self._tally)

    def publish(self) -> None:
        """Waits its turn, and brings an external store up to date."""
        self._under_lock(self._take_in_changes)
        self._send(float("inf"))

    def publish_briefly(self, *, wait: bool = True) -> None:
        """An external store loses all it must, but gains only what takes a moment.

        Unless it may `wait`, it raises `Busy` while another process is publishing.
        """
        self._under_lock(self._take_in_changes, wait=wait)
        self._send(_BRIEF_SECONDS)

    def rebuild(self) -> None:
        """Derives everything again, with the present settings and mapping files."""
        config = self._settings.mapping_config(self._folder)
        self._under_lock(lambda state: self._derive(state, config, from_scratch=True))
        self._send(float("inf"))

    def tidy_up(self) -> None:
        """Ends a long run. The merging needs no lock, and is published as a generation."""
        with storage_faults(self._folder):
            is_merged = self._work is not None and self._work.merge_if_grown()
        if is_merged:
            self._under_lock(lambda state: self._derive(state, state.config))
            self._send(float("inf"))

    def _open_index(self) -> None:
        self._index = open_index(self._folder)
        self._index_file = file_identity(self._folder / INDEX_FILE)
        self._index.execute(f"PRAGMA cache_size = -{_INDEX_CACHE_KILOBYTES}")

    def _under_lock(self, next_state: Callable[[State], State], *, wait: bool = True) -> None:
        with locked(self._folder, PUBLISH_LOCK, wait=wait), storage_faults(self._folder):
            if file_identity(self._folder / INDEX_FILE) != self._index_file:
                self._index.close()
                self._open_index()
            try:
                with transaction(self._index):
                    state = next_state(read_state(self._index))
            except BaseException:
                self.ledger.db.rollback()
                self._discard_work()
                raise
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
        _, subjects = self.ledger.changes_after(state.applied)
        is_decided = self.journal.pending(state.decided, state.decided_token).is_behind
        is_touched = self.ledger.db.execute("SELECT 1 FROM touched LIMIT 1").fetchone()
        is_pending = subjects or is_decided or is_touched or is_due(state, self._settings.today())
        if is_pending or config != state.config or not self._can_build_on(state):
            return self._derive(state, config)
        return state

    def _can_build_on(self, state: State) -> bool:
        has_journal = self.journal.pending(state.decided, state.decided_token).belongs
        return (
            has_journal
            and belongs(self.ledger.db, state)
            and not needs_rebuild(self._folder, state)
        )

    def _derive(self, state: State, config: MappingConfig, *, from_scratch: bool = False) -> State:
        is_ours, can_build = belongs(self.ledger.db, state), self._can_build_on(state)
        from_scratch = from_scratch or config != state.config or not can_build
        if state.generation and state.derivation != DERIVATION:
            _log.warning(
                "Upgrading the catalogue from another release; allow as long as a rebuild."
            )
        generation, today = state.generation + 1, self._settings.today()
        closures = Closures(self.ledger.db, today)
        with transaction(self.ledger.db):
            if from_scratch:
                old_mapping = self._mapping_for(state.config if state.generation else config)
                old_index = self._index if state.generation and is_ours else None
                enter_format_1_addresses(self.ledger, old_mapping, old_index)
                upgrade.carry_over(self.ledger, closures)
            entries = self.journal.after(state.decided if can_build else 0)
            take_in(self.ledger, closures, entries)
            if state.generation and not is_ours:
                addresses = reserve_addresses(self._index, self.ledger.db)
                hold_what_was_closed(self._index, closures, addresses)
            closures.turn(state.day)
            closures.commit()
        before = Before.of_closed(self._index) if from_scratch and state.generation else Before()
        if from_scratch:
            if not (state.generation and is_ours):
                rewind(self._folder)
            empty_index(self._index)
        work = self._working_store("" if from_scratch else state.snapshot)
        with self._ledger_as_it_is() as sources, closing(Loader(work)) as loader:
            applied, subjects = sources.changes_after(state.applied if is_ours else 0)
            changed = {each for each in subjects if each.startswith((PACKAGE_KEY, DESCRIPTION_KEY))}
            stale = changed | (
                all_keys(sources) if from_scratch else dependants(self._index, subjects)
            )
            with transaction(self.ledger.db):
                step = AddressStep(self.ledger, sources, self._mapping_for(config), closures)
                if from_scratch:
                    step.run_on_all(stale, changed, _digest_of(config))
                else:
                    step.run(stale, changed)
                closures.commit()
            self.warnings |= step.warnings
            batch = begin_batch(self._index, step, Blocks(self._index, loader, generation), changed)
            batch.before = before
            batch.stale_keys |= stale
            if from_scratch:
                # What was published before is derived too, so that the history notes its going.
                batch.stale_units.update(published(sources, "unit"))
            derive_units_and_headings(
                batch, loader, set() if from_scratch else touched(self.ledger)
            )
            batch.blocks.finish()
        snapshot = work.snapshot(generation)
        hand_over(self._folder, self._folder / SNAPSHOTS)
        due, lapsed = closures.turning_days()
        decided = _last_of(entries) or (
            (state.decided, state.decided_token) if can_build else (0, 0)
        )
        new = State(
            derivation=DERIVATION,
            generation=generation,
            rebuilt=generation if from_scratch else state.rebuilt,
            snapshot=snapshot,
            applied=applied,
            due=due,
            lapsed=lapsed,
            published=now(),
            config=config,
            token=new_token(),
            step=last_step(self.ledger.db),
            decided=decided[0],
            decided_token=decided[1],
            day=closures.today,
        )
        write_state(self._index, new)
        self._tell_ledger(batch, new, state if is_ours else None)
        if batch.gate.trusts and (waiting := upgrade.summary(self._index)):
            _log.warning(waiting)
        return new

    def _tell_ledger(self, batch: Batch, new: State, old: State | None) -> None:
        db = self.ledger.db
        with transaction(db):
            record_history(batch, db)
            batch.gate.save()
            for key, reason in batch.failures.items():
                for location in self.ledger.locations(key):
                    self.ledger.mark(location, "", "rejected", reason)
            if batch.gate.trusts:
                upgrade.finish(self.ledger)
            announce(db, new.token, old.token if old else new.token)
        self.closed |= batch.closed
        self.failures |= batch.failures
        self._tally.update(msgspec.structs.asdict(batch.access_changes()))

    @contextmanager
    def _ledger_as_it_is(self) -> Iterator[Ledger]:
        """An ingest may go on saving, but every step must see the same version of each source."""
        with Ledger(self._folder) as sources:
            sources.db.execute("BEGIN")
            yield sources

    def _mapping_for(self, config: MappingConfig) -> Mapping:
        if self._mapping is None or self._mapping.config != config:
            self._mapping = Mapping(config)
        return self._mapping

    def _working_store(self, base: str) -> WorkingStore:
        """Kept open between publications, so that its compaction goes on meanwhile."""
        if self._work is None or self._work.base != base:
            self._discard_work()
            self._work = WorkingStore(self._folder, base)
        return self._work

    def _discard_work(self) -> None:
        if self._work is not None:
            work, self._work = self._work, None
            work.discard()


def begin_batch(
    index: sqlite3.Connection, step: AddressStep, blocks: Blocks, changed: set[str]
) -> Batch:
    """Starts on the index, once addresses and closures are settled in the ledger."""
    return Batch(
        index=index,
        ledger=step.ledger,
        sources=step.sources,
        mapping=step.mapping,
        terms=Terms(step.mapping.vocabulary),
        blocks=blocks,
        outlines=step.outlines,
        closures=step.closures,
        content=step.content,
        gate=Gate(step.closures, index, trusts=upgrade.is_under_way(step.ledger.db)),
        changed_keys=changed,
        stale_keys=set(step.touched),
        failures=step.failures,
    )


def touched(ledger: Ledger) -> set[str]:
    """The targets whose closures have changed since the last generation."""
    return {target for (target,) in ledger.db.execute("SELECT target FROM touched")}


def _last_of(entries: list[Entry]) -> tuple[int, int] | None:
    return (entries[-1].id, entries[-1].token) if entries else None


def _digest_of(config: MappingConfig) -> str:
    return hashlib.blake2s(msgspec.msgpack.encode((DERIVATION, config))).hexdigest()
