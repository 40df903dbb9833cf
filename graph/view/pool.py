"""Opens the newest generation for reading, with connections that are kept for the next reader."""

import logging
import sqlite3
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ...mappings.rules.mapping import mapping_for
from ...sources.errors import Busy, CatalogueError
from ..access.audience import Records, connect_audience, unconfined
from ..access.closures import Closures
from ..access.journal import JOURNAL_FILE, Journal, Pending
from ..access.mask import Mask
from ..build.derive.publisher import Publisher, needs_rebuild
from ..build.derive.staleness import is_due
from ..errors import Updating
from ..reading.generation import Generation, Graph, GraphReader
from ..reading.reader import Reader
from ..settings import Settings
from ..store.database import is_locked, storage_faults
from ..store.index import INDEX_FILE, State, read_state
from ..store.index_file import file_identity, open_index
from ..store.ledger import Ledger
from ..store.ledger_file import LEDGER_FILE
from ..store.pairing import belongs, closings, has_unpublished
from ..store.turns import WRITER_LOCK, has_worker, is_deciding

_FILES = (LEDGER_FILE, JOURNAL_FILE, INDEX_FILE)
_ATTEMPTS = 8
_IDLE_CONNECTIONS = 16

_log = logging.getLogger(__name__)


class _Kind(NamedTuple):
    """What pooled connections must have in common to be interchangeable."""

    staff: bool
    is_masked: bool
    reading_room: bool
    #: The files that they have open.
    files: tuple[object, ...]


@dataclass(frozen=True)
class _Connections:
    kind: _Kind
    index: sqlite3.Connection
    ledger: Ledger
    journal: Journal

    def close(self) -> None:
        self.index.close()
        self.ledger.close()
        self.journal.close()


class Lease:
    """Keeps a reader's connections in their read transaction, until `end`."""

    def __init__(
        self,
        connections: _Connections,
        state: State,
        last_decision: int,
        settings: Settings,
        give_back: Callable[[_Connections], None],
    ) -> None:
        self._connections = connections
        self.last_decision = last_decision
        self._state = state
        self._settings = settings
        self._days = _days(settings)
        self._give_back: Callable[[_Connections], None] | None = give_back
        self._excerpt: sqlite3.Connection | None = None
        self._has_lapsed: Callable[[], bool] = lambda: False

    @property
    def books(self) -> tuple[Ledger, Journal]:
        return self._connections.ledger, self._connections.journal

    def extend_to(self, excerpt: sqlite3.Connection, has_lapsed: Callable[[], bool]) -> None:
        """Takes charge of a granted reader's connection, and learns to tell when a grant ends."""
        self._excerpt, self._has_lapsed = excerpt, has_lapsed

    def has_been_narrowed(self) -> bool:
        """Whether the audience has lost anything since the lease began. False for staff.

        A mere rewording does not count, since it should cut off no download.
        """
        held = self._connections
        return not held.kind.staff and (
            held.journal.closes_after(self.last_decision)
            or closings(held.ledger.db) != self._state.closings
            or self._has_lapsed()
        )

    def is_outdated(self) -> bool:
        """As `has_been_narrowed`, but a reworded value counts too, and an unpublished embargo."""
        held = self._connections
        return not held.kind.staff and (
            self.has_been_narrowed()
            or held.journal.closes_after(self.last_decision, or_rewords=True)
            or (
                (days := _days(self._settings)) != self._days
                and bool(Closures(held.ledger.db, *days).closed_since(self._state.day))
            )
        )

    def discard(self) -> None:
        """As `end`, without the pool's lock, which the garbage collector must not wait for."""
        self._give_back = _Connections.close
        self.end()

    def end(self) -> None:
        if self._excerpt:
            self._excerpt.close()
        if self._give_back:
            give_back, self._give_back = self._give_back, None
            give_back(self._connections)


class ViewPool:
    """Hands out readers. Safe to share between threads."""

    def __init__(self, folder: Path, settings: Settings, *, publishes: bool) -> None:
        """With `publishes`, the pool publishes pending changes itself if no worker runs."""
        self.publishes = publishes
        self._folder = folder
        self._settings = settings
        self._lock = threading.Lock()
        self._generation: Generation | None = None
        self._idle: defaultdict[_Kind, list[_Connections]] = defaultdict(list)
        self._mirror = None
        if settings.store_query_url:
            from ..sparql.external.endpoint import Mirror

            self._mirror = Mirror(folder, settings)

    def open(self, *, staff: bool, reading_room: bool, language: str) -> tuple[Reader, Lease]:
        is_masked, may_publish, stray = False, self.publishes, None
        with storage_faults(self._folder):
            for _ in range(_ATTEMPTS):
                connections = self._borrow(
                    staff=staff, is_masked=is_masked, reading_room=reading_room and not staff
                )
                try:
                    state, pending = self._begin(connections)
                    wants_mask = not staff and bool(
                        pending.closes or pending.hides or pending.is_backup
                    )
                    if not pending.belongs and state != stray:
                        # More often than not, a publication came between the two readings.
                        stray = state
                    elif not pending.belongs or needs_rebuild(self._folder, state):
                        connections.index.rollback()
                        self._publish(wait=True)
                    elif pending.is_behind and may_publish:
                        may_publish = False
                        connections.index.rollback()
                        self._stand_in_for_worker()
                    elif wants_mask != is_masked:
                        is_masked = wants_mask
                    elif generation := self._generation_for(state):
                        reader = self._reader(connections, generation, pending, language)
                        terms = state, pending.last, self._settings
                        return reader, Lease(connections, *terms, self._give_back)
                except BaseException:
                    connections.close()
                    raise
                self._give_back(connections)
        raise CatalogueError("the catalogue in {0} changes too fast to be read", self._folder)

    def is_left_unpublished(self) -> bool:
        """Whether anything waits to be published that no running command is about to publish."""
        folder = self._folder
        try:
            with storage_faults(folder), self._connected() as connections:
                state, pending = self._begin(connections)
                if pending.is_behind or not pending.belongs or needs_rebuild(folder, state):
                    return not is_deciding(folder)
                is_left = has_unpublished(connections.ledger.db, state)
        except Updating:
            return True
        return is_left and not is_locked(folder, WRITER_LOCK, exclusively=True)

    def last_published(self) -> int:
        """The number of the journal's last row that is live."""
        with storage_faults(self._folder), self._connected() as connections:
            return read_state(connections.index).decided

    def close(self) -> None:
        with self._lock:
            self._close_idle()
        self.let_go()

    def let_go(self) -> None:
        """Drops the lease on the snapshot, so that a publication can clear it away."""
        self._generation = None

    def _begin(self, connections: _Connections) -> tuple[State, Pending]:
        connections.index.execute("BEGIN")
        state = read_state(connections.index)
        pending = connections.journal.pending(state.decided, state.decided_token)
        if is_due(state, self._settings):
            # An embargo begins on its day, whether or not anybody can publish that.
            begun = Closures(connections.ledger.db, *_days(self._settings)).closed_since(state.day)
            closes = pending.closes | {(target, state.step) for target in begun}
            pending = pending._replace(is_behind=True, closes=closes)
        is_ours = pending.belongs and belongs(connections.ledger.db, state)
        return state, pending._replace(belongs=is_ours)

    def _reader(
        self, connections: _Connections, generation: Generation, pending: Pending, language: str
    ) -> Reader:
        index, staff, mask = connections.index, connections.kind.staff, None
        ledger, journal = connections.ledger, connections.journal
        if connections.kind.is_masked:

            def make() -> Mask:
                with unconfined(index):
                    return Mask(index, pending, generation.state.step, generation.mapping.profile)

            with generation.masking:
                mask = generation.answers[Mask].get(pending._replace(last=0), make)
            mask.apply_to(index)
        graph = self._graph(generation, staff, is_backup=pending.is_backup)
        return Reader(
            index,
            GraphReader(graph, generation, mask),
            Records(ledger, staff=staff),
            generation,
            staff,
            language,
            (ledger, journal) if staff else None,
            mask,
            self._settings.public_previews,
            connections.kind.reading_room,
        )

    def _graph(self, generation: Generation, staff: bool, *, is_backup: bool) -> Graph:
        prefixes = generation.mapping.vocabulary.prefixes
        if staff or is_backup or self._mirror is None:
            return Graph(generation.snapshot, prefixes, staff=staff)
        from ..sparql.external.endpoint import ExternalGraph

        return ExternalGraph(generation.snapshot, prefixes, self._mirror)

    @contextmanager
    def _connected(self) -> Iterator[_Connections]:
        connections = self._borrow(staff=True, is_masked=False)
        try:
            yield connections
        finally:
            self._give_back(connections)

    def _borrow(self, *, staff: bool, is_masked: bool, reading_room: bool = False) -> _Connections:
        files = tuple(file_identity(self._folder / name) for name in _FILES)
        if not (self.publishes or all(map(any, files))):
            raise Updating
        kind = _Kind(staff, is_masked, reading_room, files)
        with self._lock:
            if self._idle[kind]:
                return self._idle[kind].pop()
            if any(each.files != files for each in self._idle):
                self._close_idle()
        with ExitStack() as opened:
            ledger = opened.enter_context(Ledger(self._folder))
            journal = opened.enter_context(Journal(self._folder))
            index = connect_audience(
                self._folder, staff=staff, is_masked=is_masked, reading_room=reading_room
            )
            opened.pop_all()
        return _Connections(kind, index, ledger, journal)

    def _give_back(self, connections: _Connections) -> None:
        connections.index.rollback()
        with self._lock:
            if len(self._idle[connections.kind]) < _IDLE_CONNECTIONS:
                self._idle[connections.kind].append(connections)
                return
        connections.close()

    def _close_idle(self) -> None:
        for connections in (each for idle in self._idle.values() for each in idle):
            connections.close()
        self._idle.clear()

    def _generation_for(self, state: State) -> Generation | None:
        """The generation for a state; None if a newer one has just cleared its snapshot away."""
        with self._lock:
            last = self._generation
            if last and last.state == state:
                return last
            try:
                self._generation = Generation(self._folder, state, mapping_for(state.config))
            except OSError:
                with storage_faults(self._folder), closing(open_index(self._folder)) as index:
                    is_still_live = read_state(index).snapshot == state.snapshot
                if is_still_live:
                    raise
                return None
            return self._generation

    def _stand_in_for_worker(self) -> None:
        """Publishes what a killed command or the calendar left. If that fails, the mask holds."""
        try:
            if not (has_worker(self._folder) or is_deciding(self._folder)):
                self._publish(wait=False)
        except CatalogueError as error:
            _log.warning("a change is not yet published: %s", error)

    def _publish(self, *, wait: bool) -> None:
        if not self.publishes:
            raise Updating
        with suppress(Busy), Publisher(self._folder, self._settings) as publisher:
            publisher.publish_briefly(wait=wait)


def _days(settings: Settings) -> tuple[date, date]:
    return settings.today(), settings.last_day_begun()
