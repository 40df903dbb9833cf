"""Lets decisions be published during a rebuild, and tells the rebuild what they changed.

The live catalogue and the rebuild share one ledger, so they never derive at the same moment.
"""

import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from ....sources.errors import CatalogueError
from ...access.content import ContentDecisions
from ...store.index import read_state
from ...store.pairing import belongs, has_unpublished
from ...store.turns import Turn
from ..identity.outlines import Outlines
from .batch import Batch

#: What a live publication has derived again: a `source`, whatever rests on a `subject`, or
#: whatever the closures on a `target` reach.
SOURCE, SUBJECT, TARGET = "source", "subject", "target"

_LOOK_SECONDS = 0.05


def note_derived(
    index: sqlite3.Connection, generation: int, kind: str, names: Iterable[str]
) -> None:
    """Logs for a running rebuild what a live publication derived, in the latter's transaction."""
    query = "INSERT INTO meanwhile (generation, kind, name) VALUES (?, ?, ?)"
    index.executemany(query, ((generation, kind, name) for name in names))


class Meanwhile:
    """Pauses one rebuild for live publications. `publish` makes one, taking the lock itself."""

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
        batch.gate.lending.forget()
        batch.content = ContentDecisions(db)
        batch.outlines = Outlines(db, sources, batch.mapping)

    def changes(self) -> dict[str, set[str]]:
        """By kind, what the live catalogue has derived since the last call."""
        found: dict[str, set[str]] = {SOURCE: set(), SUBJECT: set(), TARGET: set()}
        query = "SELECT kind, name FROM meanwhile WHERE generation > ?"
        for kind, name in self._live.execute(query, (self._made_up_for,)):
            found[kind].add(name)
        self._made_up_for, self._batch.gate.is_behind = self.state.generation, False
        return found


def _version_of(db: sqlite3.Connection) -> int:
    """SQLite's data version, which changes whenever another connection has written."""
    return db.execute("PRAGMA data_version").fetchone()[0]
