"""Finds the ancestors of a package that names its parent, as RODA's packages do."""

from functools import lru_cache

from msgspec.structs import replace

from ....mappings.model.records import PackageRecord
from ....mappings.tree.package_trees import Ancestry
from ...store.ledger import PACKAGE_KEY, Ledger, family_of

_MAX_ANCESTORS = 100


class AncestryFinder:
    """Looks parents up in the ledger, by the own ids that their children name."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._package = lru_cache(maxsize=256)(self._read)

    def of(self, record: PackageRecord) -> tuple[Ancestry, set[str]]:
        """A package's ancestry, and the subjects whose change could alter it."""
        line, subjects = [record], set()
        while parent_id := line[-1].parent_id:
            subjects.add(f"id:{parent_id}")
            if (parent := self._package(parent_id)) is None:
                break
            if len(line) > _MAX_ANCESTORS:
                # Parents that go round in a circle lead nowhere.
                return Ancestry(), subjects
            subjects.add(PACKAGE_KEY + parent.uuid)
            line.append(parent)
        families = {each.uuid: family for each in line if (family := family_of(each))}
        subjects.update(f"family:{family}" for family in families.values())
        namesakes = frozenset(uuid for uuid, family in families.items() if self._is_shared(family))
        return Ancestry(tuple(line[1:]), namesakes), subjects

    def _read(self, own_id: str) -> PackageRecord | None:
        query = "SELECT min(key) FROM source WHERE own_id = ?"
        record = self._ledger.winner(self._ledger.db.execute(query, (own_id,)).fetchone()[0] or "")
        is_parent = isinstance(record, PackageRecord) and record.components
        return (
            replace(record, files=()) if isinstance(record, PackageRecord) and is_parent else None
        )

    def _is_shared(self, family: str) -> bool:
        query = "SELECT DISTINCT key FROM source WHERE family = ? LIMIT 2"
        return len(self._ledger.db.execute(query, (family,)).fetchall()) > 1
