"""Keeps a package with its unit when the identifier that tied it is renumbered.

The ledger remembers which unit each identifier meant for each package. A unit that has lost the
identifier goes on bearing it for that package alone, under the package's key.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator

from ....mappings.model.claims import Layout
from ...store.addresses import addresses_at, present_addresses, top_address_of
from ...store.database import AMONG, listed
from ...store.index import DERIVATION, read_state
from ...store.ledger import DESCRIPTION_KEY, PACKAGE_KEY
from .batch import Batch

#: What a subject starts with that stands for the units with a name.
NAMED = "named:"

# Only an identifier has a space. An ARK or a `ref_id` is never renumbered.
_MEANT = f"""
    SELECT name, dependency.key, path FROM known_as AS own
    CROSS JOIN dependency ON subject = '{NAMED}' || name
    WHERE own.key {AMONG} AND instr(name, ' ')
        AND NOT EXISTS (SELECT 1 FROM known_as WHERE name = own.name AND path <> own.path)
        AND NOT EXISTS (SELECT 1 FROM known_as WHERE name = dependency.key || ' ' || own.name)"""


def remember_ties(batch: Batch) -> None:
    """Notes what the changed descriptions' identifiers have meant, while the index still says."""
    db, index = batch.ledger.db, batch.replaced or batch.index
    keys = {key for key in batch.changed_keys if key.startswith(DESCRIPTION_KEY)}
    if not keys or (state := read_state(index)).derivation != DERIVATION:
        return
    # A new export may have come beside the old one.
    tops = filter(None, [top_address_of(db, key) for key in keys])
    keys.update(key for top in tops for key, _ in addresses_at(db, top.path))
    if meant := index.execute(_MEANT, (listed(keys),)).fetchall():
        now = present_addresses(db, {path for *_, path in meant}, state.step)
        query = "INSERT OR REPLACE INTO identifier_tie (name, key, path) VALUES (?, ?, ?)"
        batch.closures.write(query, ((name, key, now[path]) for name, key, path in meant))


def lost_names(ledger: sqlite3.Connection, layout: Layout) -> Iterator[tuple[str, str, bool]]:
    """The further names of a description's renumbered units, as in `Layout.names`."""
    if not ledger.execute("SELECT 1 FROM identifier_tie LIMIT 1").fetchall():
        return
    numbered = listed(path for path, claim in layout.claims.items() if claim.identifier)
    query = f"SELECT name, key, path FROM identifier_tie WHERE path {AMONG}"
    for name, key, path in ledger.execute(query, (numbered,)).fetchall():
        if (name, path, False) not in layout.names:
            yield f"{key} {name}", path, False


def bare(name: str) -> str:
    """A name without the key of the package that it is kept for."""
    return name.partition(" ")[2] if name.startswith(PACKAGE_KEY) else name


def earlier_bearers(index: sqlite3.Connection, package: str) -> dict[str, set[str]]:
    found = defaultdict(set)
    query = "SELECT name, path FROM known_as WHERE name > ?1 || ' ' AND name < ?1 || '!'"
    for name, path in index.execute(query, (PACKAGE_KEY + package,)):
        found[bare(name)].add(path)
    return found
