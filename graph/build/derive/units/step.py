"""Derives each changed unit from all claims on it: its index rows, files, totals and triples."""

from collections.abc import Collection, Iterator
from functools import cache
from itertools import groupby
from typing import NamedTuple

from msgspec.structs import replace

from .....mappings.model.claims import Claim
from .....mappings.model.facts import DIGITAL_OBJECT, TITLE, first_text
from .....mappings.rdf.unit_triples import UnitHead, reference_links, take_links, unit_triples
from .....mappings.tree.folders import FOLDER_LEVEL
from .....mappings.tree.merger import Merged, gathers_at, merge
from .....mappings.values.paths import UNPLACED, lineage, parent_of, tree_key
from .....mappings.values.text import UUID_PATTERN, natural_key
from ....access.closures import CONTENTS
from ....access.vouchers import WAITS
from ....store.database import AMONG, listed
from ....store.file_lists import packages_stating
from ....store.index import AT_OR_BELOW, claims_on
from ..batch import Batch, Outcome
from ..contexts import ContextStep
from ..documents import Documents
from ..screening import screen_unit
from .rows import Below, Standing, Unit, UnitRows

_TITLE_KEY_LENGTH = 80
_LEVELS = """
    SELECT value, stated.level, stated.coded FROM json_each(?) LEFT JOIN level_claim AS stated
    ON (stated.path, stated.rank, stated.level, stated.coded, stated.key) = (
        SELECT path, rank, level, coded, key FROM level_claim WHERE path = value
        ORDER BY rank, level, coded DESC LIMIT 1)"""
_ADD_LINK = "INSERT OR IGNORE INTO link (uuid, path) VALUES (?, ?)"
# Siblings that their source puts in order come first, since digits sort before all of these.
_BY_CODE, _BY_TITLE, _LAST = "~1", "~2", "~3"
#: How many claims, facts and files fill a group. A rebuild cannot give way within one.
_GROUP_WEIGHT = 1000


class _Level(NamedTuple):
    name: str = ""
    #: Whether the unit's path is a reference code.
    coded: bool = False


class UnitStep:
    """Derives the stale units and their ancestors, children before parents.

    Units of one depth do not depend on each other, so a group of them passes each stage together.
    That takes fewer statements, and a stage's code stays in the processor's cache.
    """

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._db = batch.index
        self._closures = batch.closures
        self._documents = Documents(batch)
        #: Why each file is closed, for the packages that links have led to.
        self._of_files: dict[str, str] = {}
        self._paths = self._stale_paths()
        self._rows = UnitRows(self._db, batch.mapping.codes)
        self._contexts = ContextStep(batch)
        self._levels = self._stated_levels(self._paths)

    def run(self) -> None:
        self._batch.gate.expect(self._paths)
        for claims in self._groups():
            self._derive(claims)
        self._contexts.run()

    def _stale_paths(self) -> list[str]:
        stale, self._batch.stale_units = self._batch.stale_units, set()
        query = f"SELECT path, level, coded FROM unit WHERE path {AMONG}"
        before = {path: _Level(*row) for path, *row in self._db.execute(query, (listed(stale),))}
        for path, level in self._stated_levels(before).items():
            # A unit's level shows in the reference codes and facets of all below it.
            if level != before[path]:
                stale.update(self._batch.column(f"SELECT path FROM unit WHERE {AT_OR_BELOW}", path))
        paths = {each for path in stale for each in lineage(path)}
        return sorted(paths, key=lambda path: (-path.count("/"), path))

    def _stated_levels(self, paths: Collection[str]) -> dict[str, _Level]:
        # Few levels differ, and a large finding aid's units should not each hold a copy.
        level_of = cache(lambda level, coded: _Level(level or "", coded or False))
        levels = dict.fromkeys(paths, _Level())
        for path, level, coded in self._db.execute(_LEVELS, (listed(paths),)):
            levels[path] = level_of(level, coded)
        return levels

    def _groups(self) -> Iterator[dict[str, list[Claim]]]:
        """Yields the claims on some units of one depth, by path."""
        for _, paths in groupby(self._paths, lambda path: path.count("/")):
            group, weight = {}, 0
            for path in paths:
                self._batch.give_way()
                group[path] = claims_on(self._db, path)
                weight += 1 + sum([len(each.facts) + len(each.files) for each in group[path]])
                if weight >= _GROUP_WEIGHT:
                    yield group
                    group, weight = {}, 0
            if group:
                yield group

    def _derive(self, claims: dict[str, list[Claim]]) -> None:
        below, before = self._rows.below(claims), self._clear(claims)
        gone = [
            path
            for path, own in claims.items()
            if not below[path].whole.children and all(claim.passive for claim in own)
        ]
        self._remove(gone)
        for path in gone:
            del claims[path]
        units = self._described(claims, below)
        numbered = zip(self._rows.insert(units), units, strict=True)
        self._documents.add((number, u.head, u.merged, u.fonds) for number, u in numbered)
        self._put_triples(units)
        after = {unit.head.path: unit.standing for unit in units}
        for path, standing in before.items() ^ after.items():
            if standing.sibling_key[:1].isdigit():
                self._contexts.note_reordering(path)

    def _clear(self, paths: Collection[str]) -> dict[str, Standing]:
        """Deletes units' rows. Returns how those stood that had any."""
        batch = self._batch
        for path in paths:
            batch.gate.note_replaced(path)
        self._documents.remove(paths)
        before = self._rows.take(paths)
        for path in paths:
            batch.search.note_unit(path, is_new=path not in before)
        for path, standing in before.items():
            if ("unit", path) not in batch.outcomes:
                batch.units_before[path] = standing.closed
        return before

    def _remove(self, paths: list[str]) -> None:
        if not paths:
            return
        self._batch.blocks.put_all({f"unit:{path}": None for path in paths})
        self._contexts.note({path: [] for path in paths})
        for path in paths:
            self._batch.gate.see(path, (), is_public=False)
            self._batch.outcomes["unit", path] = Outcome("removed")

    def _described(self, claims: dict[str, list[Claim]], below: dict[str, Below]) -> list[Unit]:
        """Merges each unit's claims, and shows the result to the gate."""
        batch, profile = self._batch, self._batch.mapping.profile
        closed = {path: self._why_closed(path, own, below[path]) for path, own in claims.items()}
        levels = {p: tuple([self._levels[each].name for each in lineage(p)]) for p in claims}
        merged = {
            path: merge(own, profile, gathers=gathers_at(levels[path][-1]))
            for path, own in claims.items()
        }
        links = {path: self._link(path, each) for path, each in merged.items()}
        for path, own in claims.items():
            is_repository = levels[path] == ("repository",)
            merged[path] = screen_unit(
                batch, path, merged[path], own, closed[path], is_repository=is_repository
            )
        return [
            Unit(
                head=self._head(path, levels[path], each, closed[path], below[path]),
                merged=each,
                standing=Standing(closed[path], self._sibling_key(path, each, closed[path])),
                coded=self._levels[path].coded,
                fonds=_fonds(path, levels[path]),
                below=below[path],
                links=links[path],
            )
            for path, each in merged.items()
        ]

    def _put_triples(self, units: list[Unit]) -> None:
        batch, terms = self._batch, self._batch.terms
        blocks = {
            f"unit:{u.head.path}": unit_triples(terms, u.head, u.merged, u.links) for u in units
        }
        stated = {
            unit.head.path: take_links(triples, unit.head, unit.merged)
            + reference_links(terms, unit.head.path, unit.merged.facts)
            for unit, triples in zip(units, blocks.values(), strict=True)
        }
        self._contexts.note(stated)
        for unit, digest in zip(units, batch.blocks.put_all(blocks), strict=True):
            closed = unit.standing.closed
            state = "closed" if closed else "open"
            batch.outcomes["unit", unit.head.path] = Outcome(state, unit.fonds, digest, closed)

    def _why_closed(self, path: str, claims: list[Claim], below: Below) -> str:
        if reason := self._closures.reason(self._closures.over(path)):
            return reason
        is_needed = below.open.children or not all(c.closed or c.passive for c in claims)
        return "" if is_needed else _why_unneeded(claims)

    def _head(
        self, path: str, levels: tuple[str, ...], merged: Merged, closed: str, below: Below
    ) -> UnitHead:
        segments = path.split("/")
        if self._levels[path].coded:
            code, identifier = segments[-1], self._batch.mapping.codes.spell(segments, levels)
        else:
            code, identifier = merged.identifier or segments[-1], merged.identifier
        children = below.whole.children, below.open.children
        return UnitHead(path, levels, code, identifier, bool(closed), *children)

    def _link(self, path: str, merged: Merged) -> list[tuple[str, str, bool]]:
        """Links digital objects to what they name, and closes those that name closed things."""
        links = []
        for position, fact in enumerate(merged.facts):
            is_object = fact.property == DIGITAL_OBJECT
            for uuid in UUID_PATTERN.findall(fact.text.lower()) if is_object else ():
                self._db.execute(_ADD_LINK, (uuid, path))
                kind, closed = self._thing(uuid)
                if kind:
                    links.append((kind, uuid, bool(closed or fact.closed)))
                if closed:
                    merged.facts[position] = replace(fact, closed=True)
        return links

    def _thing(self, uuid: str) -> tuple[str, str]:
        """Whether a UUID is a `package`, a `file` or unknown (""), and why it is closed."""
        if package := self._batch.column("SELECT closed FROM package WHERE uuid = ?", uuid):
            return "package", package[0]
        if uuid not in self._of_files:
            # A package's other files are likely to be linked to as well.
            for _, members in packages_stating(self._db, [uuid]):
                self._of_files |= members.closed
        if uuid in self._of_files:
            return "file", self._of_files[uuid]
        return "", self._closures.reason(self._closures.on(uuid))

    def _sibling_key(self, path: str, merged: Merged, closed: str) -> str:
        """A unit's sort key: by source order, else code, else title. The unplaced come last."""
        key = tree_key(path.rpartition("/")[2])
        if merged.position is not None:
            return f"{merged.position:09d}{key}"
        if path == UNPLACED:
            return _LAST
        level = self._levels[path]
        is_top = parent_of(path) in ("", UNPLACED) and not level.coded
        if is_top or level.name == FOLDER_LEVEL:
            # The public reads the key, so it spells a closed title only if the unit is closed too.
            title = first_text((f for f in merged.facts if closed or not f.closed), TITLE)
            return f"{_BY_TITLE}{natural_key(title or path)[:_TITLE_KEY_LENGTH]}\x02{key}"
        return _BY_CODE + key


def _why_unneeded(claims: list[Claim]) -> str:
    """Why a unit with nothing open is closed: what it waits for, or else its contents."""
    reasons = {claim.closed for claim in claims if not claim.passive}
    return min(reasons) if reasons and reasons.issubset(WAITS) else CONTENTS


def _fonds(path: str, levels: tuple[str, ...]) -> str:
    """The top of the tree that a unit is in, not counting the repository."""
    depth = int(levels[0] == "repository")
    return lineage(path)[depth] if depth < len(levels) else ""
