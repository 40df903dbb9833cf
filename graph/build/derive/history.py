"""Tells the ledger what has been public, when it last changed, and where emptied units went.

A unit's digest in the history has three parts: its open triples, the values that it hands down,
and what staff decided of its pictures. It gets a new datestamp when any of them changes, and so do
all units below it when the second does.
"""

import sqlite3
from collections.abc import Iterable
from hashlib import sha1

from ....mappings.values.paths import parent_of
from ....mappings.values.tokens import record_name
from ...store.addresses import forget_redirects_to, note_moves, note_taken_over
from ...store.database import AMONG, listed, now
from ...store.index import unpack_facts
from ...store.pairing import count_closing
from .batch import Batch

_COLUMNS = "history (kind, id, state, fonds, digest, changed, record_name)"
_PUBLISH = f"""
    INSERT INTO {_COLUMNS} VALUES (:kind, :id, 'open', :fonds, :digest, :now, :name)
    ON CONFLICT (kind, id) DO UPDATE SET state = 'open', fonds = :fonds, digest = :digest,
        changed = :now, removed = NULL, record_name = iif(changed ISNULL, :name, record_name)
    WHERE state <> 'open' OR digest <> :digest"""
_CLOSE = f"""
    INSERT INTO {_COLUMNS} VALUES (:kind, :id, 'closed', '', '', NULL, '')
    ON CONFLICT (kind, id) DO UPDATE SET state = 'closed',
        changed = iif(state = 'open', :now, changed), removed = NULL"""
_REMOVE = """
    UPDATE history SET state = 'removed', changed = iif(state = 'open', :now, changed),
        removed = :now
    WHERE kind = :kind AND id = :id AND state <> 'removed'"""

_BETWEEN_PARTS = " "
_PARENTS = f"SELECT path, facts FROM unit WHERE path {AMONG} AND open_children"
_DECIDED = f"""
    SELECT path, group_concat(content || file.uuid) FROM unit
    JOIN holding ON holding.unit = unit.id JOIN file ON file.holding = holding.id
    WHERE path {AMONG} AND content <> '' AND file.closed = '' GROUP BY path"""
_RESTAMP_BELOW = """
    UPDATE history SET changed = :now
    WHERE kind = 'unit' AND id > :path || '/' AND id < :path || '0' AND +state = 'open'"""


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
    time, digests = now(), _unit_digests(batch)
    _restamp_heirs(db, digests, time)
    for state, statement in (("open", _PUBLISH), ("closed", _CLOSE), ("removed", _REMOVE)):
        db.executemany(
            statement,
            (
                {
                    "kind": kind,
                    "id": name,
                    "name": record_name(name) if kind == "unit" else "",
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


def _unit_digests(batch: Batch) -> dict[str, str]:
    """The three-part digest of each open unit that was derived, by path."""
    own = {
        path: outcome.digest
        for (kind, path), outcome in batch.outcomes.items()
        if kind == "unit" and outcome.state == "open"
    }
    paths, term = (listed(own),), batch.mapping.profile.term
    handed_down = {
        path: _digest(
            f"{fact.property} {fact.language} {fact.link} {fact.text}"
            for fact in unpack_facts(body, staff=False)
            if term(fact.property).inherited
        )
        for path, body in batch.index.execute(_PARENTS, paths)
    }
    decided = () if batch.content.is_empty else batch.index.execute(_DECIDED, paths)
    pictures = {path: _digest(sorted(files.split(","))) for path, files in decided}
    return {
        path: _BETWEEN_PARTS.join(
            (digest, handed_down.get(path, ""), pictures.get(path, ""))
        ).strip()
        for path, digest in own.items()
    }


def _restamp_heirs(db: sqlite3.Connection, digests: dict[str, str], time: str) -> None:
    """Redates the open units below any whose inherited values changed. Call before storing."""
    query = f"SELECT id, digest FROM history WHERE kind = 'unit' AND id {AMONG}"
    changed = [
        {"path": path, "now": time}
        for path, before in db.execute(query, (listed(digests),))
        if _handed_down(before) != _handed_down(digests[path])
    ]
    db.executemany(_RESTAMP_BELOW, changed)


def _handed_down(digest: str) -> str:
    _triples, _, rest = digest.partition(_BETWEEN_PARTS)
    return rest.partition(_BETWEEN_PARTS)[0]


def _digest(lines: Iterable[str]) -> str:
    text = "\n".join(lines)
    return text and sha1(text.encode(), usedforsecurity=False).hexdigest()[:16]
