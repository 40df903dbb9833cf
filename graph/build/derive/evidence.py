"""Keeps, and looks up, the links and names by which finding aids tie packages to their units."""

import sqlite3
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from functools import lru_cache

from ....mappings.model.claims import Layout
from ....mappings.model.facts import DIGITAL_OBJECT
from ....mappings.model.records import PackageRecord
from ....mappings.tree.ties import Evidence, parts_of_link
from ...access.closures import UNPUBLISHED, is_uuid
from ...access.unpublishing import former_ties, has_former_ties, hold_unlinked
from ...store.database import AMONG, listed
from ...store.index import replace_rows
from ...store.ledger import DESCRIPTION_KEY, PACKAGE_KEY
from .batch import Batch
from .renumbering import NAMED, bare, earlier_bearers, lost_names
from .staleness import dependants, packages_of


def note_evidence(batch: Batch, key: str, layout: Layout) -> None:
    """Stores a source's links and names, and marks the packages that a change bears on."""
    named = {*_links_of(layout), *layout.named_files}
    changed = replace_rows(batch.index, "naming", "uuid, path, part", key, named)
    batch.stale_keys |= packages_of(batch, {uuid for uuid, *_ in changed}) - {key}
    if key.startswith(DESCRIPTION_KEY):
        names = (*layout.names, *lost_names(batch.ledger.db, layout))
        changed = replace_rows(batch.index, "known_as", "name, path, is_public", key, names)
        batch.stale_keys |= dependants(batch.index, {NAMED + bare(name) for name, *_ in changed})


def note_dropped_links(batch: Batch, key: str, layout: Layout) -> None:
    """Holds what a harvested source no longer links to. Call it before `note_evidence`."""
    query = "SELECT uuid, path, part FROM naming WHERE key = ?"
    before = (batch.replaced or batch.index).execute(query, (key,))
    record_of = lru_cache(maxsize=16)(lambda uuid: batch.sources.winner(PACKAGE_KEY + uuid))

    def meant(uuid: str, part: str) -> str:
        record = record_of(uuid) if part and not is_uuid(part) else None
        files = record.files if isinstance(record, PackageRecord) else ()
        return part if is_uuid(part) else next((f.uuid for f in files if f.href == part), uuid)

    def is_marked(path: str) -> bool:
        return any(row.kind == UNPUBLISHED and row.closes for row in batch.closures.on(path))

    now = {(uuid, part) for uuid, _, part in _links_of(layout)}
    # The mark on a unit that has gone reaches what it linked to.
    left = {(uuid, part) for uuid, path, part in before if not is_marked(path)} - now
    linked = {name for link in now for name in (meant(*link), " ".join(link))}
    hold_unlinked(batch.closures, key, {meant(*link): " ".join(link) for link in left}, linked)


def _links_of(layout: Layout) -> Iterator[tuple[str, str, str]]:
    for path, claim in layout.claims.items():
        for fact in claim.facts:
            if fact.property == DIGITAL_OBJECT:
                yield from ((uuid, path, part) for uuid, part in parts_of_link(fact.text))


def uuids_of(batch: Batch, record: PackageRecord) -> set[str]:
    """A package's own UUID, and those of its replicas, of its source and of its first part."""
    aliases = batch.sources.aliases(PACKAGE_KEY + record.uuid)
    stated = {record.uuid, record.own_id, record.part_of, *aliases}
    return {name.lower() for name in stated if is_uuid(name)}


def evidence_for(batch: Batch, record: PackageRecord) -> Evidence:
    found = evidence_in(batch.index, record, lambda: uuids_of(batch, record))
    return found._replace(tops=batch.outlines.tied, former=_former_evidence(batch, record))


def evidence_in(
    index: sqlite3.Connection, record: PackageRecord, own_uuids: Callable[[], set[str]]
) -> Evidence:
    """Only descriptions tie: two packages that linked to each other would never come to rest."""
    links = defaultdict(set)
    if index.execute("SELECT 1 FROM naming LIMIT 1").fetchall():
        own = own_uuids()
        uuids = listed([*own, *(file.uuid for file in record.files)])
        query = f"SELECT uuid, path, part FROM naming WHERE uuid {AMONG} AND +key GLOB ?"
        for uuid, path, part in index.execute(query, (uuids, f"{DESCRIPTION_KEY}*")):
            links[record.uuid if uuid in own else uuid].add((path, part))

    def bearers(names: Collection[str]) -> dict[str, set[str]]:
        found = defaultdict(set)
        query = f"SELECT name, path FROM known_as WHERE name {AMONG}"
        for name, path in index.execute(query, (listed(names),)):
            found[name].add(path)
        return found

    return Evidence(links, bearers, earlier=earlier_bearers(index, record.uuid))


def _former_evidence(batch: Batch, record: PackageRecord) -> Evidence | None:
    if not has_former_ties(batch.closures):
        return None
    own, links = uuids_of(batch, record), defaultdict(set)
    uuids = [*own, *(file.uuid for file in record.files)]
    for uuid, units in former_ties(batch.closures, uuids, is_link=True).items():
        links[record.uuid if uuid in own else uuid] |= units

    def bearers(names: Collection[str]) -> dict[str, set[str]]:
        kept, found = (f"{PACKAGE_KEY}{record.uuid} {name}" for name in names), defaultdict(set)
        for name, units in former_ties(batch.closures, [*names, *kept], is_link=False).items():
            found[bare(name)].update(path for path, _ in units)
        return found

    return Evidence(links, bearers)
