"""The tree that a source states, with the places that other sources and staff give its tops."""

import sqlite3

from ....mappings.model.records import Component, DescriptionRecord, PackageRecord, Record
from ....mappings.rules.mapping import Mapping
from ....mappings.tree.addresses import SLUG, Address, Outline
from ....mappings.tree.arrangement import outline_of
from ....mappings.tree.package_trees import package_outline
from ....mappings.values.paths import parent_of
from ....mappings.values.text import fold
from ...store.addresses import addresses_at, top_address_of
from ...store.ledger import PACKAGE_KEY, Ledger
from .ancestry import AncestryFinder


class Outlines:
    """Makes sources' outlines for one publication. `sources` is the ledger as that began."""

    def __init__(self, db: sqlite3.Connection, sources: Ledger, mapping: Mapping) -> None:
        self._db = db
        self._mapping = mapping
        self.ancestries = AncestryFinder(sources)
        #: The unit that staff chose for each package or file UUID, as they spelt it.
        self.placements = dict(sources.db.execute("SELECT target, unit FROM placement"))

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
        return package_outline(record, ancestry, self._mapping, self.placements, self._settle)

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
