"""Derives each changed unit from all claims on it: its index rows, files, totals and triples."""

import sqlite3
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from msgspec.structs import replace

from ....mappings.model.claims import Claim
from ....mappings.model.facts import (
    DIGITAL_OBJECT,
    FORMER_CODE,
    OTHER_IDENTIFIER,
    TITLE,
    Fact,
    date_span,
    first_text,
)
from ....mappings.rdf.unit_triples import Link, UnitHead, reference_links, take_links, unit_triples
from ....mappings.tree.finder_levels import finder_level, picked_by
from ....mappings.tree.folders import FOLDER_LEVEL
from ....mappings.tree.merger import Merged, UnitFile, gathers_at, merge
from ....mappings.values.paths import UNPLACED, lineage, parent_of, tree_key
from ....mappings.values.text import UUID_PATTERN, alias_key, natural_key
from ...access.closures import CONTENTS
from ...access.content import SHOWN
from ...access.file_memory import stamp_of
from ...access.vouchers import WAITS
from ...store.database import AMONG, insert_row, listed, take_rows
from ...store.file_lists import packages_stating
from ...store.index import (
    AT_OR_BELOW,
    claims_on,
    code_key,
    pack_facts,
    pack_open_facts,
    replace_rows,
)
from .batch import Batch, Outcome
from .contexts import ContextStep
from .documents import Documents
from .screening import screen_unit

_TITLE_KEY_LENGTH = 80
_TOTALS = """
    SELECT total({audience}), total({open}files), total({open}bytes),
        min(nullif({open}first, '')), max({open}last)"""
_CHILDREN_TOTALS = (
    _TOTALS.format(audience="1", open="")
    + _TOTALS.format(audience="closed = ''", open="open_").replace("SELECT", ",")
    + " FROM unit WHERE parent = ?"
)
_PARENTS = """
    SELECT value FROM json_each(?) WHERE EXISTS (SELECT 1 FROM unit WHERE unit.parent = value)"""
_LEVELS = """
    SELECT value, stated.level, stated.coded FROM json_each(?) LEFT JOIN level_claim AS stated
    ON (stated.path, stated.rank, stated.level, stated.coded, stated.key) = (
        SELECT path, rank, level, coded, key FROM level_claim WHERE path = value
        ORDER BY rank, level, coded DESC LIMIT 1)"""
_ADD_LINK = "INSERT OR IGNORE INTO link (uuid, path) VALUES (?, ?)"
# Siblings that their source puts in order come first, since digits sort before all of these.
_BY_CODE, _BY_TITLE, _LAST = "~1", "~2", "~3"

# One earlier holding is enough: if there were more, each was noted when the second came.
_NOTE_COPIES = """
    WITH pair AS (
        SELECT stamp, (
            SELECT holding FROM file WHERE stamp = new.stamp AND stamp <> '' AND holding < ?1
        ) AS other FROM file AS new WHERE holding = ?1)
    INSERT OR IGNORE INTO copied
    SELECT ?1, stamp FROM pair WHERE other UNION ALL SELECT other, stamp FROM pair WHERE other"""


class _Level(NamedTuple):
    name: str = ""
    #: Whether the unit's path is a reference code.
    coded: bool = False


class _Standing(NamedTuple):
    """What a unit's siblings depend on: why it is closed, and its place among them."""

    closed: str = ""
    sibling_key: str = ""


class SubtreeTotals(NamedTuple):
    """What lies at and below a unit, for one audience."""

    children: int
    files: int
    bytes: int
    first: str
    last: str

    def including(self, files: list[UnitFile], facts: list[Fact]) -> "SubtreeTotals":
        own_first, own_last = date_span(facts)
        first = min(filter(None, (own_first, self.first)), default="")
        last = max(own_last, self.last or "")
        size = int(self.bytes) + sum(each.file.size or 0 for each in files)
        return SubtreeTotals(int(self.children), int(self.files) + len(files), size, first, last)


_TOTALS_COLUMNS = [prefix + name for prefix in ("", "open_") for name in SubtreeTotals._fields]
_NOTHING = SubtreeTotals(0, 0, 0, "", "")


class UnitStep:
    """Derives the stale units and their ancestors, children before parents."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._db = batch.index
        self._closures = batch.closures
        self._documents = Documents(batch)
        #: Why each file is closed, for the packages that links have led to.
        self._of_files: dict[str, str] = {}
        self._paths = paths = self._stale_paths()
        self._contexts = ContextStep(batch, paths)
        self._levels = self._stated_levels(paths)
        # One query for all spares each new unit, and each without children, a query of its own.
        among = listed(paths)
        self._existing = set(batch.column(f"SELECT path FROM unit WHERE path {AMONG}", among))
        self._parents = {*map(parent_of, paths), *batch.column(_PARENTS, among)}

    def run(self) -> None:
        self._batch.gate.expect(self._paths)
        self._batch.blocks.expect([f"unit:{path}" for path in self._paths])
        for path in self._paths:
            self._batch.give_way()
            self._derive(path)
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
        rows = self._db.execute(_LEVELS, (listed(paths),))
        return {path: _Level(level or "", coded or False) for path, level, coded in rows}

    def _totals_below(self, path: str) -> tuple[SubtreeTotals, SubtreeTotals]:
        """The totals of a unit's children, and of the open ones."""
        if path not in self._parents:
            return _NOTHING, _NOTHING
        totals = self._db.execute(_CHILDREN_TOTALS, (path,)).fetchone()
        half = len(SubtreeTotals._fields)
        return SubtreeTotals(*totals[:half]), SubtreeTotals(*totals[half:])

    def _derive(self, path: str) -> None:
        batch = self._batch
        claims = claims_on(self._db, path)
        below, open_below = self._totals_below(path)
        before = self._clear(path)
        batch.search.note_unit(path, is_new=path not in self._existing)
        if ("unit", path) not in batch.outcomes and before.sibling_key:
            batch.units_before[path] = before.closed
        if not below.children and all(claim.passive for claim in claims):
            batch.blocks.put(f"unit:{path}", None)
            batch.gate.see(path, (), is_public=False)
            batch.outcomes["unit", path] = Outcome("removed")
            self._note_context(path, [], before, _Standing())
            return
        is_needed = open_below.children or any(not (c.closed or c.passive) for c in claims)
        closed = self._closures.reason(self._closures.over(path))
        closed = closed or ("" if is_needed else _why_unneeded(claims))
        levels = tuple([self._levels[each].name for each in lineage(path)])
        merged = merge(claims, batch.mapping.profile, gathers=gathers_at(levels[-1]))
        links = self._link(path, merged)
        is_repository = levels == ("repository",)
        merged = screen_unit(batch, path, merged, claims, closed, is_repository=is_repository)
        head = self._head(path, levels, merged, closed)
        standing = _Standing(closed, self._sibling_key(path, merged, closed))
        unit = self._insert(head, merged, standing, below, open_below)
        _insert_files(self._db, unit, path, merged.files)
        self._documents.add(unit, head, merged, fonds := _fonds(path, levels))
        self._alias(head, merged)
        head = head._replace(children=int(below.children), open_children=int(open_below.children))
        triples = unit_triples(batch.terms, head, merged, links)
        stated = take_links(triples, head, merged) + reference_links(
            batch.terms, path, merged.facts
        )
        self._note_context(path, stated, before, standing)
        digest = batch.blocks.put(f"unit:{path}", triples)
        state = "closed" if closed else "open"
        batch.outcomes["unit", path] = Outcome(state, fonds, digest, closed)

    def _note_context(self, path: str, links: list[Link], old: _Standing, new: _Standing) -> None:
        self._contexts.note(path, links)
        if old != new and any(each.sibling_key[:1].isdigit() for each in (old, new)):
            self._contexts.note_reordering(path)

    def _clear(self, path: str) -> _Standing:
        """Deletes a unit's rows, and returns why it was closed and its place among siblings."""
        db = self._db
        self._batch.gate.note_replaced(path)
        if path not in self._existing:
            return _Standing()
        before = take_rows(db, "id, closed, sibling_key", "unit WHERE path = ?", path)
        for unit, closed, sibling_key in before:
            own = "holding IN (SELECT id FROM holding WHERE unit = ?)"
            db.execute(f"DELETE FROM file WHERE {own}", (unit,))
            db.execute(f"DELETE FROM copied WHERE {own}", (unit,))
            db.execute("DELETE FROM holding WHERE unit = ?", (unit,))
            db.execute("DELETE FROM link WHERE path = ?", (path,))
            db.execute("DELETE FROM alias WHERE key = ?", (f"unit:{path}",))
            self._documents.remove(unit)
            return _Standing(closed, sibling_key)
        return _Standing()

    def _head(self, path: str, levels: tuple[str, ...], merged: Merged, closed: str) -> UnitHead:
        segments = path.split("/")
        if self._levels[path].coded:
            identifier = self._batch.mapping.codes.spell(segments, levels)
            return UnitHead(path, levels, segments[-1], identifier, bool(closed))
        return UnitHead(
            path, levels, merged.identifier or segments[-1], merged.identifier, bool(closed)
        )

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

    def _insert(
        self,
        head: UnitHead,
        merged: Merged,
        standing: _Standing,
        below: SubtreeTotals,
        open_below: SubtreeTotals,
    ) -> int:
        path, level, closed = head.path, head.levels[-1], standing.closed
        open_files = [each for each in merged.files if not each.file.closed]
        facts = merged.facts + [fact for each in merged.files for fact in each.facts]
        open_facts = merged.facts + [fact for each in open_files for fact in each.facts]
        open_facts = [fact for fact in open_facts if not (closed or fact.closed)]
        coded = self._levels[path].coded
        picked = picked_by(head.code, head.identifier, merged.facts, closed=bool(closed))
        totals = open_totals = below.including(merged.files, facts)
        if (open_below, len(open_files), len(open_facts)) != (below, len(merged.files), len(facts)):
            open_totals = open_below.including(open_files, open_facts)
        return insert_row(
            self._db,
            "unit",
            path=path,
            parent=parent_of(path),
            sibling_key=standing.sibling_key,
            tree_key=tree_key(path),
            level=level,
            coded=coded,
            finder_level=finder_level(head.levels, coded=coded),
            code=head.code,
            code_key=code_key(self._batch.mapping.codes.segment(picked, level)),
            identifier=head.identifier,
            closed=closed,
            facts=pack_facts(merged.facts),
            open_facts=pack_open_facts(merged.facts),
            **dict(zip(_TOTALS_COLUMNS, (*totals, *open_totals), strict=True)),
        )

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

    def _alias(self, head: UnitHead, merged: Merged) -> None:
        typed = not self._levels[head.path].coded and head.identifier
        rows = [(head.identifier, "unit", head.path, bool(head.closed))] if typed else []
        described = [("unit", head.path, head.closed, merged.facts)]
        described += [
            ("file", f.file.uuid, f.file.closed, f.facts) for f in merged.files if f.facts
        ]
        rows += [
            (fact.text, kind, target, bool(closed or fact.closed))
            for kind, target, closed, facts in described
            for fact in facts
            if fact.property in (FORMER_CODE, OTHER_IDENTIFIER)
        ]
        if rows:
            keyed = ((alias_key(name), *rest) for name, *rest in rows)
            replace_rows(
                self._db, "alias", "name, kind, target, closed", f"unit:{head.path}", keyed
            )


def _why_unneeded(claims: list[Claim]) -> str:
    """Why a unit with nothing open is closed: what it waits for, or else its contents."""
    reasons = {claim.closed for claim in claims if not claim.passive}
    return min(reasons) if reasons and reasons.issubset(WAITS) else CONTENTS


def _fonds(path: str, levels: tuple[str, ...]) -> str:
    """The top of the tree that a unit is in, not counting the repository."""
    depth = int(levels[0] == "repository")
    return lineage(path)[depth] if depth < len(levels) else ""


def _insert_files(db: sqlite3.Connection, unit: int, path: str, files: list[UnitFile]) -> None:
    packages: defaultdict[str, list[tuple[int, UnitFile]]] = defaultdict(list)
    for rank, each in enumerate(files):
        packages[each.package].append((rank, each))
    for package, ranked in packages.items():
        placed = [each.file for _, each in ranked]
        public = [file for file in placed if not file.closed]
        names = [each.name_key for _, each in ranked]
        holding = insert_row(
            db,
            "holding",
            unit=unit,
            package=package,
            tree_key=tree_key(path),
            files=len(placed),
            open_files=len(public),
            shown_files=sum(file.content == SHOWN for file in public),
            downloadable_files=sum(file.downloadable for file in public),
            bytes=sum(file.size or 0 for file in placed),
            open_bytes=sum(file.size or 0 for file in public),
            first_name=min(names),
            last_name=max(names),
        )
        for rank, each in ranked:
            _insert_file(db, holding, rank, each)
        db.execute(_NOTE_COPIES, (holding,))


def _insert_file(db: sqlite3.Connection, holding: int, rank: int, each: UnitFile) -> None:
    file = each.file
    insert_row(
        db,
        "file",
        holding=holding,
        object=each.object,
        rank=rank,
        uuid=file.uuid,
        name=file.name,
        name_key=each.name_key,
        verso=file.verso,
        size=file.size,
        checksum=file.digest,
        stamp=stamp_of(file.digest, file.size),
        format=file.format,
        closed=file.closed,
        content=file.content,
        downloadable=file.downloadable,
        is_shown_earlier=file.is_shown_earlier,
        tie=file.tie,
        folder=file.folder,
        open_folder=file.folder if file.is_folder_open else "",
        facts=pack_facts(each.facts) if each.facts else None,
        open_facts=pack_open_facts(each.facts) if each.facts else None,
    )
