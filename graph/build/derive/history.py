"""Tells the ledger what has been public, and where emptied units went."""

import sqlite3

from ....mappings.values.paths import parent_of
from ...store.database import AMONG, listed, now
from ...store.pairing import count_closing
from ...store.redirects import forget_redirects_to, note_moves, note_taken_over
from .batch import Batch
from .datestamps import restamp_heirs, unit_digests

_COLUMNS = "history (kind, id, state, fonds, digest, changed)"
_PUBLISH = f"""
    INSERT INTO {_COLUMNS} VALUES (:kind, :id, 'open', :fonds, :digest, :now)
    ON CONFLICT DO UPDATE SET state = 'open', fonds = :fonds, digest = :digest, changed = :now,
        removed = NULL
    WHERE state <> 'open' OR digest <> :digest"""
_CLOSE = f"""
    INSERT INTO {_COLUMNS} VALUES (:kind, :id, 'closed', '', '', NULL)
    ON CONFLICT DO UPDATE SET state = 'closed', changed = iif(state = 'open', :now, changed),
        removed = NULL"""
_REMOVE = """
    UPDATE history SET state = 'removed', changed = iif(state = 'open', :now, changed),
        removed = :now
    WHERE kind = :kind AND id = :id AND state <> 'removed'"""


def record_history(batch: Batch, db: sqlite3.Connection) -> None:
    """Writes a batch's outcomes and redirects to the ledger, just before the index commits.

    If that commit fails, the next run writes them all again.
    """
    units = {name: each.state for (kind, name), each in batch.outcomes.items() if kind == "unit"}
    query = f"SELECT id, state FROM history WHERE kind = 'unit' AND id {AMONG}"
    before = dict(db.execute(query, (listed(units),)))
    has_closed = any(
        before.get(path) == "open" and state == "closed" for path, state in units.items()
    )
    if has_closed or batch.has_closed_parts:
        count_closing(db)
    time, digests = now(), unit_digests(batch)
    restamp_heirs(db, digests, time)
    for state, statement in (("open", _PUBLISH), ("closed", _CLOSE), ("removed", _REMOVE)):
        db.executemany(
            statement,
            (
                {
                    "kind": kind,
                    "id": name,
                    "now": time,
                    "fonds": outcome.fonds,
                    "digest": digests.get(name, "") if kind == "unit" else outcome.digest,
                }
                for (kind, name), outcome in batch.outcomes.items()
                if outcome.state == state
            ),
        )
    removed = {path for path, state in units.items() if state == "removed"}
    # Where a component was recognised, its redirect is already there.
    query = f"SELECT old FROM redirect WHERE taken_over = '' AND old {AMONG}"
    redirected = {old for (old,) in db.execute(query, (listed(removed),))}
    emptied = {
        old: new for old, new in emptied_units(batch, removed).items() if old not in redirected
    }
    note_moves(db, emptied)
    # Any other address waits for its own unit, which may come back.
    codes = (
        path for path in removed - redirected - emptied.keys() if batch.mapping.codes.read(path)
    )
    forget_redirects_to(db, list(codes))
    note_taken_over(db, [p for p, was in before.items() if was == "removed" and p not in removed])


def emptied_units(batch: Batch, removed: set[str]) -> dict[str, str]:
    """Where each emptied unit redirects. An ancestor goes to the new place's matching one."""
    redirects = dict(batch.moves)
    for old, new in sorted(batch.moves.items()):
        while (old := parent_of(old)) in removed and "/" in old:
            new = parent_of(new) or new
            redirects.setdefault(old, new)
    return {old: new for old, new in redirects.items() if old in removed}
