"""Keeps the UUIDs of a bag and of its files when it is bagged again, since it states none."""

from collections import defaultdict

from ....mappings.model.records import BAG, FileRecord, PackageRecord
from ...store.ledger import PACKAGE_KEY, Entry, Ledger, entry_for, unpack_record


def with_known_uuids(ledger: Ledger, location: str, entry: Entry) -> Entry:
    """A bag's entry with the UUIDs of its last version or of a copy, even a vanished one."""
    if not entry.family.startswith(f"{BAG} "):
        return entry
    record = unpack_record(entry.body)
    assert isinstance(record, PackageRecord)
    query = "SELECT location FROM source WHERE family = ? ORDER BY location <> ? LIMIT 1"
    copy = ledger.db.execute(query, (entry.family, location)).fetchone()
    old = ledger.record_at(copy[0] if copy else location)
    query = "SELECT body FROM vanished WHERE family = ? AND body NOTNULL"
    if not copy and (copy := ledger.db.execute(query, (entry.family,)).fetchone()):
        old = unpack_record(copy[0])
    if not (isinstance(old, PackageRecord) and old.system == BAG):
        return entry
    if not (copy or _is_later_version(ledger, old, record)):
        return entry
    record.uuid = old.uuid
    _pass_on_uuids(list(old.files), list(record.files))
    return entry_for(record, location)


def _is_later_version(ledger: Ledger, old: PackageRecord, new: PackageRecord) -> bool:
    """Whether a bag that took another's place is the same one. A copy may have gone its own way."""
    identifiers = (
        {value.text for value in each.values if value.field.lower().endswith("identifier")}
        for each in (old, new)
    )
    before, after = identifiers
    shares_a_file = not {f.digest for f in old.files}.isdisjoint(f.digest for f in new.files)
    if len(ledger.locations(PACKAGE_KEY + old.uuid)) > 1:
        return shares_a_file and before == after
    return shares_a_file or not before.isdisjoint(after)


def _pass_on_uuids(old: list[FileRecord], new: list[FileRecord]) -> None:
    """Gives each file the UUID of the one that it was: unchanged, else renamed, else replaced."""
    for traits in (("digest", "folder", "name"), ("digest",), ("folder", "name")):
        waiting: defaultdict[tuple[str, ...], list[FileRecord]] = defaultdict(list)
        for file in reversed(old):
            waiting[tuple(getattr(file, each) for each in traits)].append(file)
        unmatched = []
        for file in new:
            if alike := waiting.get(tuple(getattr(file, each) for each in traits)):
                file.uuid = alike.pop().uuid
            else:
                unmatched.append(file)
        old, new = [file for alike in waiting.values() for file in reversed(alike)], unmatched
