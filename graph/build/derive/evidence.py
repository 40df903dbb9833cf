"""Keeps, and looks up, the links and names by which finding aids tie packages to their units."""

from collections import defaultdict
from collections.abc import Collection

from ....mappings.model.claims import Layout
from ....mappings.model.facts import DIGITAL_OBJECT
from ....mappings.model.records import PackageRecord
from ....mappings.tree.ties import Evidence, parts_of_link
from ...access.closures import is_uuid
from ...access.unpublishing import former_ties, has_former_ties
from ...store.database import AMONG, listed
from ...store.index import replace_rows
from ...store.ledger import DESCRIPTION_KEY, PACKAGE_KEY
from .batch import Batch
from .staleness import dependants, packages_of

#: What a subject starts with that stands for the units with a name.
NAMED = "named:"


def note_evidence(batch: Batch, key: str, layout: Layout) -> None:
    """Stores a source's links and names, and marks the packages that a change bears on."""
    links = (
        (uuid, path, part)
        for path, claim in layout.claims.items()
        for fact in claim.facts
        if fact.property == DIGITAL_OBJECT
        for uuid, part in parts_of_link(fact.text)
    )
    named = {*links, *layout.named_files}
    changed = replace_rows(batch.index, "naming", "uuid, path, part", key, named)
    batch.stale_keys |= packages_of(batch, {uuid for uuid, *_ in changed}) - {key}
    if key.startswith(DESCRIPTION_KEY):
        changed = replace_rows(batch.index, "known_as", "name, path, is_public", key, layout.names)
        batch.stale_keys |= dependants(batch.index, {NAMED + name for name, *_ in changed})


def uuids_of(batch: Batch, record: PackageRecord) -> set[str]:
    """A package's own UUID, and those of its replicas, of its source and of its first part."""
    aliases = batch.sources.aliases(PACKAGE_KEY + record.uuid)
    stated = {record.uuid, record.own_id, record.part_of, *aliases}
    return {name.lower() for name in stated if is_uuid(name)}


def evidence_for(batch: Batch, record: PackageRecord) -> Evidence:
    """Only descriptions tie: two packages that linked to each other would never come to rest."""
    links = defaultdict(set)
    if batch.column("SELECT 1 FROM naming LIMIT 1"):
        own = uuids_of(batch, record)
        uuids = listed([*own, *(file.uuid for file in record.files)])
        query = f"SELECT uuid, path, part FROM naming WHERE uuid {AMONG} AND +key GLOB ?"
        for uuid, path, part in batch.index.execute(query, (uuids, f"{DESCRIPTION_KEY}*")):
            links[record.uuid if uuid in own else uuid].add((path, part))

    def bearers(names: Collection[str]) -> dict[str, set[str]]:
        found = defaultdict(set)
        query = f"SELECT name, path FROM known_as WHERE name {AMONG}"
        for name, path in batch.index.execute(query, (listed(names),)):
            found[name].add(path)
        return found

    return Evidence(links, bearers, batch.outlines.tied, _former_evidence(batch, record))


def _former_evidence(batch: Batch, record: PackageRecord) -> Evidence | None:
    if not has_former_ties(batch.closures):
        return None
    own, links = uuids_of(batch, record), defaultdict(set)
    uuids = [*own, *(file.uuid for file in record.files)]
    for uuid, units in former_ties(batch.closures, uuids, is_link=True).items():
        links[record.uuid if uuid in own else uuid] |= units

    def bearers(names: Collection[str]) -> dict[str, set[str]]:
        found = former_ties(batch.closures, names, is_link=False)
        return {name: {path for path, _ in units} for name, units in found.items()}

    return Evidence(links, bearers)
