"""Works out which sources and units a publication must derive again."""

import sqlite3
from collections.abc import Iterable

from ....mappings.values.paths import lineage
from ....mappings.values.text import alias_key
from ...access.closures import is_uuid
from ...settings import Settings
from ...store.database import AMONG, listed
from ...store.file_lists import packages_stating, parts_of
from ...store.index import AT_OR_BELOW, State
from ...store.ledger import DESCRIPTION_KEY, PACKAGE_KEY, Ledger
from .batch import Batch

#: What a subject starts with that stands for the closures on a target.
CLOSURES_ON = "closures:"


def is_due(state: State, settings: Settings) -> bool:
    """Whether an embargo has started or ended, or the clock has gone back to before an end."""
    today = settings.today().isoformat()
    has_started = state.starting and state.starting <= settings.last_day_begun().isoformat()
    return bool(has_started or (state.due and state.due <= today) or today < state.lapsed)


def dependants(index: sqlite3.Connection, subjects: Iterable[str]) -> set[str]:
    """The sources that rest on these subjects, or have files in these groups of the queue."""
    query = f"""
        SELECT key FROM dependency WHERE subject {AMONG}
        UNION SELECT key FROM queued WHERE name IN (SELECT value FROM json_each(?1))"""
    return {key for (key,) in index.execute(query, (listed(subjects),))}


def mark_stale(batch: Batch, targets: Iterable[str], besides: str = "") -> None:
    """Marks all that the closures or decisions on these units, packages and files bear on."""
    if not (targets := set(targets)):
        return
    keys = {each for each in targets if each.startswith(DESCRIPTION_KEY)}
    uuids = set(filter(is_uuid, targets))
    paths = targets - uuids - keys
    keys |= dependants(batch.index, (CLOSURES_ON + each for each in targets))
    for path in (each for each in paths if paths.isdisjoint(lineage(each)[:-1])):
        batch.stale_units.update(batch.column(f"SELECT path FROM unit WHERE {AT_OR_BELOW}", path))
        query = " UNION ".join(
            f"SELECT key FROM {e} WHERE {AT_OR_BELOW}" for e in ("claim", "witness")
        )
        keys.update(key for key in batch.column(query, path) if key.startswith(PACKAGE_KEY))
        uuids.update(batch.column(f"SELECT uuid FROM naming WHERE {AT_OR_BELOW}", path))
    batch.stale_units.update(
        batch.column(f"SELECT path FROM link WHERE uuid {AMONG}", listed(uuids))
    )
    batch.stale_keys |= (keys | packages_of(batch, uuids)) - {besides}


def packages_of(batch: Batch, uuids: set[str]) -> set[str]:
    """The keys of the packages that have one of these UUIDs, or a file with one."""
    if not uuids:
        return set()
    packages = batch.column(f"SELECT uuid FROM package WHERE uuid {AMONG}", listed(uuids))
    packages += (package for package, _ in packages_stating(batch.index, uuids))
    packages += parts_of(batch.index, uuids)
    query = f"SELECT key FROM alias WHERE name {AMONG} AND kind = 'package'"
    by_alias = batch.column(query, listed(map(alias_key, uuids)))
    return {PACKAGE_KEY + each for each in packages}.union(by_alias)


def all_keys(sources: Ledger) -> set[str]:
    """The keys of all sources, including those that have gone, so that the ledger notes that."""
    query = (
        "SELECT key FROM source UNION SELECT key FROM address WHERE state = 'present'"
        " UNION SELECT source FROM closure WHERE source GLOB '*:*' AND NOT is_silent"
    )
    keys = {key for (key,) in sources.db.execute(query) if key}
    return keys | {PACKAGE_KEY + uuid for uuid in published(sources, "package")}


def published(sources: Ledger, kind: str) -> list[str]:
    query = "SELECT id FROM history WHERE state <> 'removed' AND kind = ?"
    return [name for (name,) in sources.db.execute(query, (kind,))]
