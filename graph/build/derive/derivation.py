"""Derives one generation: takes decisions and changes in, settles addresses, and fills an index."""

import hashlib
import logging
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager

import msgspec

from ....mappings.rdf.triples import Terms
from ....mappings.rules.mapping import Mapping, MappingConfig
from ....sources.errors import CatalogueError
from ...access import upgrade
from ...access.closures import Closures
from ...access.content import ContentDecisions
from ...access.decisions import take_in
from ...access.gate.review import Gate
from ...access.journal import Journal
from ...access.salvage import hold_what_was_closed
from ...search.writing import SearchUpdate
from ...settings import Settings
from ...store.addresses import digest_of_addresses, last_step
from ...store.database import now, transaction
from ...store.index import DERIVATION, State, read_state, write_state
from ...store.ledger import DESCRIPTION_KEY, PACKAGE_KEY, Ledger
from ...store.pairing import announce, belongs, closings, has_unpublished, new_token
from ...store.prepared import PREPARED_FOLDER
from ...store.search_index import SearchWriter
from ...store.snapshots import WorkingStore
from ...store.turns import Turn
from ..identity.outlines import Outlines
from ..identity.step import AddressStep
from ..identity.upgrade import enter_format_1_addresses, reserve_addresses
from .batch import Batch
from .blocks import Blocks, Loader
from .history import record_history
from .settling import derive_units_and_headings
from .staleness import all_keys, dependants, published

# A rebuild makes up for the decisions that it let through. The last round lets none through.
_ROUNDS = 4
_log = logging.getLogger(__name__)

#: What a live publication has derived again: a `source`, whatever rests on a `subject`, or
#: whatever the closures on a `target` reach.
_SOURCE, _SUBJECT, _TARGET = "source", "subject", "target"

_LOOK_SECONDS = 0.05


class Meanwhile:
    """Pauses one rebuild for live publications. `publish` makes one, taking the lock itself.

    The live catalogue and the rebuild share one ledger, so they never derive at the same moment.
    """

    def __init__(
        self, batch: Batch, turn: Turn, live: sqlite3.Connection, publish: Callable[[], None]
    ) -> None:
        self._batch = batch
        self._turn = turn
        self._live = live
        self._publish = publish
        self._next_look = 0.0
        #: The live generation as last seen, and the last one that the rebuild has made up for.
        self.state = read_state(live)
        self._made_up_for = self.state.generation

    def give_way(self) -> None:
        """Lets any waiting process publish. Call it between two sources, units or headings."""
        if (moment := time.monotonic()) >= self._next_look:
            self._next_look = moment + _LOOK_SECONDS
            if self._turn.is_wanted():
                with self.standing_aside():
                    pass

    @contextmanager
    def standing_aside(self) -> Iterator[None]:
        """Frees the lock for a block that needs no ledger, then drops stale readings of that."""
        batch, sources, db = self._batch, self._batch.sources, self._batch.ledger.db
        batch.closures.touched = batch.closures.commit()
        sources.db.rollback()
        version = _version_of(db)
        with self._turn.given_up():
            yield
        while True:
            if not belongs(db, state := read_state(self._live)):
                raise CatalogueError("the index was replaced during the rebuild; run it again")
            sources.db.execute("BEGIN")
            # Closures that only the rebuild has touched need no live publication.
            is_left = version != _version_of(db) and has_unpublished(sources.db, state)
            if not (is_left or sources.changes_after(state.applied)[1]):
                break
            # An upload, or what a killed publication left, is made up for once it is live.
            sources.db.rollback()
            with self._turn.given_up():
                self._publish()
        if state != self.state:
            self.state, batch.closures.today, batch.gate.is_behind = state, state.day, True
        batch.closures.forget()
        batch.gate.forget()
        batch.content = ContentDecisions(db)
        batch.outlines = Outlines(db, sources, batch.mapping)

    def changes(self) -> dict[str, set[str]]:
        """By kind, what the live catalogue has derived since the last call."""
        found: dict[str, set[str]] = {_SOURCE: set(), _SUBJECT: set(), _TARGET: set()}
        query = "SELECT kind, name FROM meanwhile WHERE generation > ?"
        for kind, name in self._live.execute(query, (self._made_up_for,)):
            found[kind].add(name)
        self._made_up_for, self._batch.gate.is_behind = self.state.generation, False
        return found


class Derivation:
    """The making of the generation after `state`. The caller has the publishing lock."""

    def __init__(
        self, ledger: Ledger, journal: Journal, state: State, mapping: Mapping, settings: Settings
    ) -> None:
        self._ledger = ledger
        self._journal = journal
        self._mapping = mapping
        self._closures = Closures(ledger.db, settings.today(), settings.last_day_begun())
        self._is_ours = belongs(ledger.db, state)
        #: The live generation, and what the new one has taken in so far.
        self._live = self._new = state
        #: An ingest may go on saving, but every step must see the same version of each source.
        self._sources = Ledger(ledger.folder)
        self._subjects: set[str] = set()
        #: By key, what staff should know of a source.
        self.warnings: dict[str, str] = {}
        #: Whether a placement waits for a publication after this one.
        self.has_left_moves = False

    def close(self) -> None:
        self._sources.close()

    def build_on(self, index: sqlite3.Connection, work: WorkingStore) -> Batch:
        """Derives again, in the live index, whatever the pending changes touch."""
        self._take_in(self._live.decided)
        changed = _keys_among(self._subjects)
        stale = changed | dependants(index, self._subjects)
        step = self._settle_addresses(lambda step: step.run(stale, changed))
        batch = begin_batch(index, step, Blocks(index, self._block_number()), changed)
        batch.stale_keys |= stale
        batch.search.note_changes(self._subjects)
        with _writing_to(work, batch):
            derive_units_and_headings(batch, touched(self._ledger))
            batch.finish()
        return batch

    def build_anew(
        self,
        index: sqlite3.Connection,
        work: WorkingStore,
        old: sqlite3.Connection | None,
        beside: tuple[Turn, Callable[[], None]] | None,
    ) -> Batch:
        """Derives everything, into an empty index that is to replace `old`.

        Given the turn, and a way to publish on `old`, it lets decisions be published meanwhile.
        That is impossible if its rules give units other addresses.
        """
        self._take_over(old)
        db, changed = self._ledger.db, _keys_among(self._subjects)
        stale, rules = changed | all_keys(self._sources), _digest_of(self._mapping.config)
        addresses = beside and digest_of_addresses(db)
        step = self._settle_addresses(lambda step: step.run_on_all(stale, changed, rules))
        self._new = msgspec.structs.replace(self._new, rebuilt=self._live.generation + 1)
        batch = begin_batch(index, step, Blocks(index, self._block_number()), changed)
        batch.replaced = old
        batch.stale_keys |= stale
        # What was published before is derived too, so that the history notes its going.
        batch.stale_units.update(published(self._sources, "unit"))
        if old and beside and addresses == digest_of_addresses(db) and not self._subjects:
            self._build_beside(batch, work, Meanwhile(batch, beside[0], old, beside[1]))
        else:
            with _writing_to(work, batch):
                derive_units_and_headings(batch, set())
                batch.finish()
        return batch

    def note_for_rebuild(self, batch: Batch) -> None:
        derived = {_SOURCE: batch.closed, _SUBJECT: self._subjects, _TARGET: touched(self._ledger)}
        for kind, names in derived.items():
            _note_derived(batch.index, self._live.generation + 1, kind, names)

    def finish(self, batch: Batch, work: WorkingStore) -> State:
        """Writes the new state to index and ledger. Committing the index then makes it live."""
        db, generation = self._ledger.db, self._live.generation + 1
        starting, due, lapsed = self._closures.turning_days()
        new = msgspec.structs.replace(
            self._new,
            derivation=DERIVATION,
            generation=generation,
            snapshot=work.snapshot(generation),
            due=due,
            starting=starting,
            lapsed=lapsed,
            published=now(),
            config=self._mapping.config,
            token=new_token(),
            step=last_step(db),
            day=self._closures.today,
        )
        with transaction(db):
            record_history(batch, db)
            batch.gate.save()
            batch.content.note_applied()
            for key, reason in batch.failures.items():
                for location in self._ledger.locations(key):
                    self._ledger.mark(location, "", "rejected", reason)
            if batch.gate.trusts:
                upgrade.finish(self._ledger)
            announce(db, new.token, self._live.token if self._is_ours else new.token)
        write_state(batch.index, new := msgspec.structs.replace(new, closings=closings(db)))
        if batch.gate.trusts and (waiting := upgrade.summary(batch.index)):
            _log.warning(waiting)
        if batch.gate.trusts and (self._ledger.folder / PREPARED_FOLDER).is_dir():
            _log.warning(
                "Text of PDF, DOCX and ODT is for staff until `fondsgraph prepare` has run again."
            )
        return new

    def _build_beside(self, batch: Batch, work: WorkingStore, meanwhile: Meanwhile) -> None:
        targets: set[str] = set()
        for rounds_left in reversed(range(_ROUNDS)):
            batch.give_way = meanwhile.give_way if rounds_left else lambda: None
            with _writing_to(work, batch):
                derive_units_and_headings(batch, targets)
                if not rounds_left:
                    batch.finish()
                    return
                with meanwhile.standing_aside():
                    batch.finish()
                    batch.index.execute("COMMIT")
                    batch.index.execute("BEGIN")
            if not batch.gate.is_behind:
                return
            self._live = meanwhile.state
            self._new = msgspec.structs.replace(self._live, rebuilt=self._new.rebuilt)
            targets = self._make_up_for(batch, meanwhile.changes())

    def _make_up_for(self, batch: Batch, changes: dict[str, set[str]]) -> set[str]:
        """Marks as stale what the live catalogue has derived. Returns the closures' targets."""
        changed = _keys_among(changes[_SUBJECT])
        stale = changed | dependants(batch.index, changes[_SUBJECT])
        step = self._settle_addresses(lambda step: step.run(stale, changed))
        stale |= changes[_SOURCE] | step.touched
        batch.outlines, batch.content = step.outlines, step.content
        batch.failures = {k: why for k, why in batch.failures.items() if k not in stale}
        batch.failures |= step.failures
        batch.stale_keys |= stale
        batch.gate.take_in_losses()
        batch.search.note_changes(changes[_SUBJECT])
        return changes[_TARGET] | touched(self._ledger)

    def _take_over(self, old: sqlite3.Connection | None) -> None:
        """Brings the ledger up to date, whichever release or catalogue `old` is the index of."""
        live, ledger, closures = self._live, self._ledger, self._closures
        if old and live.derivation != DERIVATION:
            _log.warning(
                "Upgrading the catalogue from another release; allow as long as a rebuild."
            )
        is_as_before = not old or live.config == self._mapping.config
        with transaction(ledger.db):
            old_mapping = self._mapping if is_as_before else Mapping(live.config)
            enter_format_1_addresses(ledger, old_mapping, old if self._is_ours else None)
            upgrade.carry_over(ledger, closures, old_mapping)
            closures.commit()
        has_journal = self._journal.pending(live.decided, live.decided_token).belongs
        if not (self._is_ours and has_journal):
            applied = live.applied if self._is_ours else 0
            self._new = State(applied=applied)
        self._take_in(self._new.decided, None if self._is_ours else old)

    def _take_in(self, decided: int, stray: sqlite3.Connection | None = None) -> None:
        """Takes the journal's later rows into the ledger, and then fixes the view of the sources.

        An upload's row is written before its source is, so no source comes without its row.
        """
        db, sources, closures = self._ledger.db, self._sources, self._closures
        while True:
            with transaction(db):
                waiting = self._journal.after(decided)
                entries = take_in(self._ledger, closures, waiting)
                self.has_left_moves = len(entries) < len(waiting)
                if stray:
                    hold_what_was_closed(stray, closures, reserve_addresses(stray, db))
                closures.turn(self._live.day)
                closures.commit()
            if entries:
                decided, token = entries[-1].id, entries[-1].token
                self._new = msgspec.structs.replace(self._new, decided=decided, decided_token=token)
            sources.db.execute("BEGIN")
            applied, self._subjects = sources.changes_after(self._new.applied)
            if self.has_left_moves or self._journal.last() <= decided:
                break
            sources.db.rollback()
            stray = None
        self._new = msgspec.structs.replace(self._new, applied=applied)

    def _settle_addresses(self, run: Callable[[AddressStep], None]) -> AddressStep:
        with transaction(self._ledger.db):
            run(step := AddressStep(self._ledger, self._sources, self._mapping, self._closures))
            self._closures.commit()
        self.warnings |= step.warnings
        return step

    def _block_number(self) -> int:
        """A rebuild's blocks come after all those of the index that it replaces."""
        return (self._new.rebuilt << 32) + self._live.generation + 1


@contextmanager
def _writing_to(work: WorkingStore, batch: Batch) -> Iterator[None]:
    with (
        closing(Loader(work)) as batch.blocks.loader,
        closing(SearchWriter(work.path)) as batch.search.writer,
    ):
        yield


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
        search=SearchUpdate(index, step.sources),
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


def _keys_among(subjects: set[str]) -> set[str]:
    return {each for each in subjects if each.startswith((PACKAGE_KEY, DESCRIPTION_KEY))}


def _digest_of(config: MappingConfig) -> str:
    return hashlib.blake2s(msgspec.msgpack.encode((DERIVATION, config))).hexdigest()


def _note_derived(
    index: sqlite3.Connection, generation: int, kind: str, names: Iterable[str]
) -> None:
    """Logs for a running rebuild what a live publication derived, in the latter's transaction."""
    query = "INSERT INTO meanwhile (generation, kind, name) VALUES (?, ?, ?)"
    index.executemany(query, ((generation, kind, name) for name in names))


def _version_of(db: sqlite3.Connection) -> int:
    """SQLite's data version, which changes whenever another connection has written."""
    return db.execute("PRAGMA data_version").fetchone()[0]
