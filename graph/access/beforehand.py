"""Carries a restriction that was given before an ingest to whatever arrives with its identifier."""

from collections import defaultdict
from collections.abc import Iterator

from ...mappings.model.claims import Layout
from ...mappings.model.facts import FORMER_CODE, OTHER_IDENTIFIER
from ...mappings.model.records import PACKAGE_IDENTIFIERS, PackageRecord, Record
from ...mappings.values.paths import lineage, parent_of
from ..store.index import alias_key
from .closures import RESTRICTED, ClosureRow, Closures


class Beforehand:
    """The restrictions given by identifier before an ingest, keyed by its normalised form."""

    def __init__(self, closures: Closures) -> None:
        self._closures = closures
        self._rows: defaultdict[str, list[ClosureRow]] = defaultdict(list)
        for row in closures.where("kind = ? AND detail > ''", RESTRICTED):
            self._rows[row.detail].append(row)

    def apply(self, record: Record, layout: Layout) -> None:
        closures = self._closures
        for target, name in _names(record, layout) if self._rows else ():
            for row in self._rows.get(alias_key(name), ()):
                if all(each.cause != row.cause for each in closures.on(target)):
                    closures.add(row._replace(target=target, detail=""))


def _names(record: Record, layout: Layout) -> Iterator[tuple[str, str]]:
    """Each unit, package and file, with each name that staff may know it by."""
    chains: dict[str, str] = {}
    for path, claim in sorted(layout.claims.items()):
        above = chains.get(parent_of(path), "")
        chains[path] = f"{above} {claim.identifier}"
        others = (f.text for f in claim.facts if f.property in (FORMER_CODE, OTHER_IDENTIFIER))
        names = [path, *others, *([claim.identifier, chains[path]] if claim.identifier else ())]
        if not (above or claim.passive) and parent_of(path) not in chains:
            names.append(record.own_id)
        yield from ((path, name) for name in names)
        # A code is often typed without the repository's part.
        yield from ((each, each.partition("/")[2]) for each in lineage(path) if "/" in each)
        yield from ((file.uuid, file.name) for file in claim.files)
    if isinstance(record, PackageRecord):
        stated = (value.text for value in record.values if value.field in PACKAGE_IDENTIFIERS)
        yield from ((record.uuid, name) for name in (record.name, record.own_id, *stated))
