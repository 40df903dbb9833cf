"""Finds out what a change of sources would do, by deriving it and then rolling it back."""

import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from datetime import date
from pathlib import Path

from ....mappings.rdf.triples import Triples
from ....mappings.rules.mapping import Mapping
from ....sources.errors import BadInput, LimitExceeded, Message
from ...access.closures import HELD_VALUE, Closures
from ...build.derive.blocks import Blocks
from ...build.derive.derivation import begin_batch
from ...build.derive.settling import settle
from ...build.identity.step import AddressStep
from ...results.access import Queued
from ...store.database import AMONG, listed
from ...store.index import read_state
from ...store.index_file import open_index
from ...store.ledger import DESCRIPTION_KEY, Ledger
from ...store.revisions import last_step, revisions_after
from .preview import Preview, authority_changes, unit_changes

#: An ingest waits for a trial, and gives up after a minute.
MAX_SECONDS = 40

_STEPS_BETWEEN_LOOKS = 100
_LOOK_SECONDS = 0.02


class GaveWay(Exception):
    """A trial was broken off, because somebody wants to decide something."""


class _NoTriples(Blocks):
    """Blocks that write no triples, since a trial cannot roll the graph back."""

    def __init__(self, db: sqlite3.Connection) -> None:
        super().__init__(db, 0)

    def put(self, owner: str, triples: Triples | None) -> str:
        return ""


def try_out(
    folder: Path,
    today: date,
    change: Callable[[Ledger], set[str]],
    must_give_way: Callable[[], bool],
) -> Preview:
    """Previews `change`, which writes to the ledger and returns the changed sources' keys.

    The caller holds the publishing lock, and has published all that was pending. As soon as
    `must_give_way` says so, the ledger is let go and `GaveWay` is raised.
    """
    with ExitStack() as held:
        ledger = held.enter_context(Ledger(folder))
        before, index = (held.enter_context(closing(open_index(folder))) for _ in range(2))
        mapping = Mapping(read_state(before).config)
        with _rolled_back([index, ledger.db], must_give_way):
            held_before = _held_values(Closures(ledger.db, today))
            first_step, keys = last_step(ledger.db), change(ledger)
            step = AddressStep(ledger, ledger, mapping, Closures(ledger.db, today))
            step.run(keys, keys)
            batch = begin_batch(index, step, _NoTriples(index), keys)
            batch.stale_keys |= keys
            settle(batch, step.closures.commit(), lambda: None)
            for key in keys & batch.failures.keys():
                raise BadInput(batch.failures[key])
            revisions = revisions_after(ledger.db, first_step)
            moves = {move.new: move.old for each in revisions for move in each.moves}
            changes = batch.access_changes()
            held_after = _held_values(step.closures)
            newly_held = (each for number, each in held_after.items() if number not in held_before)
            preview = Preview(
                units=list(unit_changes(batch, before, moves)),
                authorities=authority_changes(index, before, keys),
                opened_files=changes.opened_files,
                held_files=changes.held_files,
                held_values=sorted(newly_held, key=lambda each: (each.target, each.said)),
                warnings=list(map(Message, step.warnings.values())),
                resembles=_resembling(index, keys),
            )
    return preview


def _held_values(closures: Closures) -> dict[int, Queued]:
    rows = closures.where("kind = ? AND lifted_on = ''", HELD_VALUE)
    return {row.id: Queued("value", row.target, "", row.said, row.words) for row in rows}


@contextmanager
def _rolled_back(
    databases: Sequence[sqlite3.Connection], must_give_way: Callable[[], bool]
) -> Iterator[None]:
    """Transactions in which SQLite, as it works, keeps asking whether it must stop."""
    started = looked = time.monotonic()
    fault: Exception | None = None

    def must_stop() -> bool:
        nonlocal looked, fault
        if not fault and (moment := time.monotonic()) >= looked + _LOOK_SECONDS:
            looked = moment
            if must_give_way():
                fault = GaveWay()
            elif moment - started > MAX_SECONDS:
                fault = LimitExceeded(
                    "working out what it would do takes over {0} seconds; split the file, or have"
                    " it read with `fondsgraph ingest`",
                    MAX_SECONDS,
                )
        return fault is not None

    try:
        for db in databases:
            db.execute("BEGIN IMMEDIATE")
            db.set_progress_handler(must_stop, _STEPS_BETWEEN_LOOKS)
        yield
    except sqlite3.OperationalError:
        if not fault:
            raise
    finally:
        for db in databases:
            db.set_progress_handler(None, 0)
            db.rollback()
    if fault:
        raise fault


def _resembling(index: sqlite3.Connection, keys: set[str]) -> str:
    """The other description with which these share the most units, if at least half of both."""
    ours = f"SELECT path FROM claim WHERE key {AMONG} AND source <> ''"
    query = f"""
        SELECT key, count(*) FROM claim
        WHERE path IN ({ours}) AND key GLOB '{DESCRIPTION_KEY}*' AND key NOT {AMONG}
        GROUP BY key ORDER BY count(*) DESC, key LIMIT 1"""
    for key, shared in index.execute(query, [listed(keys)] * 2).fetchall():
        for each in (keys, [key]):
            (size,) = index.execute(f"SELECT count(*) FROM ({ours})", [listed(each)]).fetchone()
            if 2 * shared < size:
                return ""
        return key.removeprefix(DESCRIPTION_KEY)
    return ""
