"""The tree that a source states, with the places that other sources and staff give its tops."""

import sqlite3
from collections import ChainMap
from functools import lru_cache

from msgspec.structs import replace

from ....mappings.model.records import Component, DescriptionRecord, PackageRecord, Record
from ....mappings.rules.mapping import Mapping
from ....mappings.tree.addresses import SLUG, Address, Outline
from ....mappings.tree.arrangement import outline_of
from ....mappings.tree.package_trees import Ancestry, package_outline
from ....mappings.values.paths import parent_of
from ....mappings.values.text import fold
from ...store.addresses import addresses_at, top_address_of
from ...store.ledger import PACKAGE_KEY, Ledger, family_of

_MAX_ANCESTORS = 100


class Outlines:
    """Makes sources' outlines for one publication. `sources` is the ledger as that began."""

    def __init__(self, db: sqlite3.Connection, sources: Ledger, mapping: Mapping) -> None:
        self._db = db
        self._mapping = mapping
        self.ancestries = AncestryFinder(sources)
        #: The unit that staff chose for each package or file UUID, as they spelt it.
        self.placements = dict(sources.db.execute("SELECT target, unit FROM placement"))
        #: The unit that a tie puts a package's own unit under.
        self.tied = dict(db.execute("SELECT package, path FROM package_tie"))

    def tie(self, package: str, path: str) -> None:
        """Enters that unit, or with "" ends the tie, in the caller's transaction."""
        self._db.execute("DELETE FROM package_tie WHERE package = ?", (package,))
        self.tied.pop(package, None)
        if path:
            self._db.execute("INSERT INTO package_tie VALUES (?, ?)", (package, path))
            self.tied[package] = path

    def of(self, key: str, record: Record) -> Outline:
        if isinstance(record, DescriptionRecord):
            outline = outline_of(record, self._mapping)
            found = (
                (index, self.parent_named(key, reference))
                for index, each in enumerate(outline.components)
                if (reference := parent_reference(each))
            )
            return outline._replace(outside_parents={i: parent for i, parent in found if parent})
        ancestry, _ = self.ancestries.of(record)
        above = ChainMap(self.placements, self.tied)
        return package_outline(record, ancestry, self._mapping, above, self._settle)

    def parent_named(self, key: str, reference: str) -> Address | None:
        """The one unit of another source that has this slug."""
        query = (
            "SELECT DISTINCT path, is_fixed, identifier FROM address"
            " WHERE slug = ? AND slug <> '' AND state = 'present' AND key <> ? LIMIT 2"
        )
        match self._db.execute(query, (reference.removeprefix(SLUG), key)).fetchall():
            case [(path, is_fixed, identifier)]:
                return Address(path, bool(is_fixed and self._mapping.codes.read(path)), identifier)
        return None

    def _settle(self, record: PackageRecord, offers: list[str], paths: list[str]) -> str:
        """Picks the path of a package's top: its old one under the same parent, never another's."""
        key = PACKAGE_KEY + record.uuid
        row = top_address_of(self._db, key)
        if row and not row.is_fixed and parent_of(row.path) == parent_of(paths[0]):
            return row.path
        identifier = fold(record.components[0].identifier)

        def is_usable(path: str) -> bool:
            rows = addresses_at(self._db, path)
            return any(owner == key for owner, _ in rows) or all(
                (identifier and each.traits.identifier == identifier)
                or (record.own_id and each.traits.own_id == record.own_id)
                for _, each in rows
            )

        known = (path for path in offers if path in paths or addresses_at(self._db, path))
        return next(filter(is_usable, known), f"{paths[-1]}-{record.uuid}")


def parent_reference(component: Component) -> str:
    return component.parent_reference if component.parent is None else ""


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
        if isinstance(record, PackageRecord) and record.components:
            return replace(record, files=())
        return None

    def _is_shared(self, family: str) -> bool:
        query = "SELECT DISTINCT key FROM source WHERE family = ? LIMIT 2"
        return len(self._ledger.db.execute(query, (family,)).fetchall()) > 1
