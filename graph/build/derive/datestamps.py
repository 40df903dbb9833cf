"""Notices the changes to a harvested record that do not show in its unit's own triples.

A unit's digest in the history has three parts: its open triples, the values that it hands down,
and what staff decided of its pictures. It gets a new datestamp when any of them changes, and so do
all units below it when the second does.
"""

import sqlite3
from collections.abc import Iterable
from hashlib import sha1

from ...store.database import AMONG, listed
from ...store.index import unpack_facts
from .batch import Batch

_BETWEEN_PARTS = " "
_PARENTS = f"SELECT path, facts FROM unit WHERE path {AMONG} AND open_children"
_DECIDED = f"""
    SELECT path, group_concat(content || file.uuid) FROM unit
    JOIN holding ON holding.unit = unit.id JOIN file ON file.holding = holding.id
    WHERE path {AMONG} AND content <> '' AND file.closed = '' GROUP BY path"""
_RESTAMP_BELOW = """
    UPDATE history SET changed = :now
    WHERE kind = 'unit' AND id > :path || '/' AND id < :path || '0' AND +state = 'open'"""


def unit_digests(batch: Batch) -> dict[str, str]:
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
    decided = batch.index.execute(_DECIDED, paths) if batch.content.by_target else ()
    pictures = {path: _digest(sorted(files.split(","))) for path, files in decided}
    return {
        path: _BETWEEN_PARTS.join(
            (digest, handed_down.get(path, ""), pictures.get(path, ""))
        ).strip()
        for path, digest in own.items()
    }


def restamp_heirs(db: sqlite3.Connection, digests: dict[str, str], time: str) -> None:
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
