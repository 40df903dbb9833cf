"""Leaves what staff have just closed out of a generation that was derived without knowing.

Deriving a large fonds again takes minutes. Meanwhile the public's SQL views leave out its units,
the whole of every package that it touches or that has a copy of its files, and the authority files
that mention it, and give the units around it smaller totals. Where staff have only hidden pictures
and text, the views call all files there hidden. A term that a correction or an upload rewords is
left out, and so is all that rests on a source that they removed.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from ...mappings.model.facts import DIGITAL_OBJECT, TITLE, Fact, date_span
from ...mappings.model.headings import mention_in, roles_of
from ...mappings.rules.profile import Profile
from ...mappings.tree.folders import FOLDER_LEVEL
from ...mappings.tree.merger import aside_of, gathers_at, merge
from ...mappings.values.paths import is_within, lineage, parent_of
from ..store.addresses import revisions_after
from ..store.database import AMONG, listed
from ..store.file_lists import may_be_in, packages_holding, parts_of, unpack_file_list
from ..store.index import AT_OR_BELOW, claims_on, pack_facts, unpack_facts
from ..store.ledger import DESCRIPTION_KEY, PACKAGE_KEY
from .closures import is_uuid
from .gate.checksums import alike, has_other_algorithms, open_twins
from .gate.citations import citing, identifier_key
from .gate.copies import is_common
from .gate.folder_names import folders_within
from .gate.words import Key, title_key
from .journal import REWORDED, Pending

#: Stands before a UUID or a path whose copies stay.
WITHOUT_COPIES = "only:"
#: Stands before the key of a description of which only the authority records are left out.
AUTHORITIES_OF = "authorities:"

# Reading this many links costs about as much as looking up the files of one package.
_LINKS_WORTH_A_PACKAGE = 200
_TIED = f"""
    SELECT package FROM main.unit CROSS JOIN main.holding ON unit = unit.id WHERE {AT_OR_BELOW}
        AND EXISTS (SELECT 1 FROM main.file WHERE holding = holding.id AND tie <> '')"""


class _Totals(NamedTuple):
    """What the public has at and below a unit."""

    children: int
    files: int
    bytes: int
    first: str
    last: str


FIGURES = _Totals._fields


class Mask:
    """What is left out of one generation for the decisions that it has yet to take in."""

    def __init__(
        self, db: sqlite3.Connection, pending: Pending, step: int, profile: Profile
    ) -> None:
        """Works out what to leave out. `step` is the generation's last revision of addresses."""
        self._db = db
        self._profile = profile
        #: The units that are left out, by path, with their ids.
        self._units: dict[str, int] = {}
        self._packages: set[str] = set()
        self._figures: dict[int, dict[str, Any]] = {}
        #: The owner and body of each mention that a touched unit still has from its other sources.
        self._kept_mentions: set[tuple[str, bytes]] = set()
        #: The units that stay, but lose some of their values.
        self.reworded: set[str] = set()
        #: By a unit's path, the properties whose values a correction is replacing.
        self.corrected: defaultdict[str, set[str]] = defaultdict(set)
        #: Nothing of a backup is public.
        self.is_backup = pending.is_backup
        targets, hidden = (_followed(db, each, step) for each in (pending.closes, pending.hides))
        #: The paths and UUIDs that are closed, from which all that is left out follows.
        self.targets = tuple(sorted(targets))
        #: If not, the graph has nothing that the public has lost.
        self.closes_anything = bool(targets) or self.is_backup
        #: The keys of the descriptions that were removed.
        self.removed = {each for each in targets if each.startswith(DESCRIPTION_KEY)}
        revised = {each for each in targets if each.startswith(AUTHORITIES_OF)}
        targets -= self.removed | revised
        for target in targets:
            self._reword(target) if target.startswith(REWORDED) else self._add(target)
        described = self._remove_descriptions() if self.removed else set()
        sourced = self._touched_units() | self._ids(described)
        around = sourced | self._ids(self.corrected)
        self._holdings = set(self._column(f"holding WHERE package {AMONG}", "id", self._packages))
        changed = (*(_parted(each)[1] for each in targets), *around, *described)
        ancestors = {up for path in changed for up in lineage(path)}
        for path in sorted(ancestors - self._units.keys(), key=lambda path: -path.count("/")):
            self._recount(path, is_touched=path in sourced)
        silenced = self._units | around
        content = {holding for each in hidden for holding in self._holdings_of(each)}
        #: For search: the paths that are left out with all below them, those that are left out
        #: alone, and those that have files whose pictures and text are hidden.
        self.branches = {path for path in self._units if parent_of(path) not in self._units}
        self.touched = set(around)
        holdings = f"holding JOIN main.unit ON unit.id = unit WHERE holding.id {AMONG}"
        self.without_content = set(self._column(holdings, "path", content))
        self._sets: dict[str, Collection[Hashable]] = {
            "unit": set(self._units.values()),
            "package": self._packages,
            "holding": self._holdings,
            "content": content,
            # History is masked only in a backup, where everything is.
            "past": (),
            "words": set(silenced.values()),
            "owner": {f"unit:{path}" for path in silenced}
            | {PACKAGE_KEY + uuid for uuid in self._packages}
            | self.removed
            | {each.removeprefix(AUTHORITIES_OF) for each in revised}
            | citing(db, self._keys()),
        }
        del self._db

    def hides(self, identifier: str) -> bool:
        """Whether the unit with this path, or the package with this UUID, is left out."""
        return self.is_backup or identifier in self._units or identifier in self._packages

    def apply_to(self, db: sqlite3.Connection) -> None:
        """Installs the mask's SQL functions on a connection whose views have `is_masked`."""
        db.create_function(
            "is_masked", 2, lambda kind, value: self.is_backup or value in self._sets[kind]
        )
        db.create_function("is_kept", 2, lambda *mention: mention in self._kept_mentions)
        db.create_function(
            "figure", 3, lambda unit, name, usual: self._figures.get(unit, {}).get(name, usual)
        )

    def _column(self, source: str, column: str, values: Collection[object]) -> list:
        query = f"SELECT {column} FROM main.{source}"
        return [value for (value,) in self._db.execute(query, (listed(values),))]

    def _add(self, target: str) -> None:
        db, with_copies = self._db, not target.startswith(WITHOUT_COPIES)
        target = target.removeprefix(WITHOUT_COPIES)
        query = f"SELECT path, id FROM main.unit WHERE {AT_OR_BELOW}"
        self._units.update(db.execute(query, (target,)))
        query = f"SELECT key FROM main.claim WHERE {AT_OR_BELOW} AND key GLOB '{PACKAGE_KEY}*'"
        packages = {key.removeprefix(PACKAGE_KEY) for (key,) in db.execute(query, (target,))}
        packages |= self._named_by(target)
        self._packages |= packages | (self._with_copies(packages, target) if with_copies else set())
        self._packages |= parts_of(db, folders_within(db, target))

    def _named_by(self, target: str) -> set[str]:
        """The packages that a UUID names, or that a unit reaches by a link, a tie or a witness."""
        db = self._db
        query = f"SELECT key FROM main.witness WHERE {AT_OR_BELOW}"
        packages = {key.removeprefix(PACKAGE_KEY) for (key,) in db.execute(query, (target,))}
        query = f"SELECT uuid FROM main.naming WHERE {AT_OR_BELOW}"
        uuids = {uuid for (uuid,) in db.execute(query, (target,))}
        uuids |= {target} if is_uuid(target) else set()
        return packages | uuids | packages_holding(db, uuids)

    def _remove_descriptions(self) -> set[str]:
        """Leaves out what rests on the removed descriptions alone, and returns all their units."""
        db = self._db
        own = set(self._column(f"claim WHERE key {AMONG} AND source <> ''", "path", self.removed))
        others: set[str] = set()
        for top in (path for path in own if own.isdisjoint(lineage(path)[:-1])):
            query = f"""
                SELECT path FROM main.claim
                WHERE {AT_OR_BELOW} AND source <> '' AND key NOT {AMONG}"""
            others.update(path for (path,) in db.execute(query, (top, listed(self.removed))))
            self._packages.update(package for (package,) in db.execute(_TIED, (top,)))
        needed = {up for path in others for up in lineage(path)}
        self._units |= self._ids(own - needed)
        # Only a reference code keeps a place in the tree for what others have below it.
        uncoded = f"unit WHERE path {AMONG} AND NOT coded"
        for path in sorted(self._column(uncoded, "path", own & needed - others)):
            if path not in self._units:
                self._add(WITHOUT_COPIES + path)
        return own.union(self._column(f"claim WHERE key {AMONG}", "path", self.removed))

    def _reword(self, target: str) -> None:
        """A unit loses the corrected term. A package, a file or a folder goes with its package."""
        term, _, thing = target.removeprefix(REWORDED).rpartition(":")
        levels = self._column(f"unit WHERE path {AMONG}", "level", [thing])
        # Its files spell a folder's name too.
        if is_uuid(thing) or (term == TITLE and FOLDER_LEVEL in levels):
            self._add(WITHOUT_COPIES + thing)
        for path in (thing, *self._column(f"package WHERE uuid {AMONG}", "home", [thing])):
            self.corrected[path] |= {term, aside_of(term, self._profile)}

    def _with_copies(self, packages: set[str], target: str) -> set[str]:
        """The other packages that have a copy of a file of these."""
        query = f"""
            WITH own AS (SELECT id FROM main.holding WHERE package {AMONG})
            SELECT DISTINCT stamp, package FROM main.file CROSS JOIN main.holding ON id = holding
            WHERE stamp IN (SELECT stamp FROM main.copied WHERE holding IN own)
                AND stamp <> '' AND +holding NOT IN own AND closed = ''"""
        copies = self._db.execute(query, (listed(packages),)).fetchall()
        same = {}
        if has_other_algorithms(self._db):
            held = f"holding CROSS JOIN main.file ON holding = holding.id WHERE package {AMONG}"
            stamps = set(self._column(held, "stamp", packages))
            same = alike(self._db, stamps)
            query = f"""
                SELECT stamp, package FROM main.file CROSS JOIN main.holding ON id = holding
                WHERE stamp {AMONG} AND stamp <> '' AND closed = ''"""
            copies += self._db.execute(query, (listed(same),))
            for stamp, uuid, _ in open_twins(self._db, self._db, stamps):
                copies += ((stamp, package) for package in packages_holding(self._db, [uuid]))
        query = f"SELECT 1 FROM main.file WHERE stamp {AMONG} AND stamp <> '' AND uuid = ?"

        @cache
        def is_telling(stamp: str) -> bool:
            stamps = same.get(stamp, [stamp])
            is_rare = not is_common(self._db, *stamps)
            return is_rare or bool(self._db.execute(query, (listed(stamps), target)).fetchone())

        return {each for stamp, each in copies if each not in packages and is_telling(stamp)}

    def _keys(self) -> Iterator[Key]:
        """Yields the keys by which an authority record may cite the masked units, on demand."""
        query = f"SELECT path, identifier, facts FROM main.unit WHERE id {AMONG}"
        for path, identifier, body in self._db.execute(query, (listed(self._units.values()),)):
            titles = (f.text for f in unpack_facts(body, staff=True) if f.property == TITLE)
            yield from (identifier_key(path), identifier_key(identifier))
            yield from filter(None, map(title_key, titles))

    def _holdings_of(self, target: str) -> list[int]:
        """The ids of a target's holdings, and all those of the packages that it names."""
        named = self._column(f"holding WHERE package {AMONG}", "id", self._named_by(target))
        units = f"SELECT id FROM main.unit WHERE {AT_OR_BELOW}"
        query = f"SELECT id FROM main.holding WHERE unit IN ({units})"
        return [*named, *(holding for (holding,) in self._db.execute(query, (target,)))]

    def _touched_units(self) -> dict[str, int]:
        """The other units whose description may come from what is left out, or name it."""
        keys = [PACKAGE_KEY + package for package in self._packages]
        paths = set(self._column(f"claim WHERE key {AMONG}", "path", keys))
        return self._ids(paths.union(self._linking_units()))

    def _linking_units(self) -> list[str]:
        """The units that link to a masked package or file: by all links, or by those files."""
        most = _LINKS_WORTH_A_PACKAGE * len(self._packages)
        links = self._db.execute("SELECT uuid, path FROM main.link LIMIT ?", (most,)).fetchall()
        if len(links) < most:
            named = may_be_in(self._db, {uuid for uuid, _ in links}, self._packages)
            return [path for uuid, path in links if uuid in named or uuid in self._packages]
        lists = self._column(f"package WHERE uuid {AMONG}", "members", self._packages)
        named = self._packages.union(*(unpack_file_list(each).stated for each in lists))
        return self._column(f"link WHERE uuid {AMONG}", "path", named)

    def _ids(self, paths: Collection[str]) -> dict[str, int]:
        """By path, the ids of those of the units that are not left out."""
        query = f"SELECT path, id FROM main.unit WHERE path {AMONG}"
        return dict(self._db.execute(query, (listed(set(paths) - self._units.keys()),)))

    def _recount(self, path: str, *, is_touched: bool) -> None:
        """Recomputes a unit's public totals and facts. Its children must be recounted first."""
        query = "SELECT id, level, facts FROM main.unit WHERE path = ? AND closed = ''"
        for unit, level, body in self._db.execute(query, (path,)).fetchall():
            claims = claims_on(self._db, path, besides=self.removed)
            claims = [each for each in claims if not (each.closed or self.hides(each.package))]
            below = self._children(path)
            if not below and all(claim.passive for claim in claims):
                self._units[path] = unit
                return
            facts = unpack_facts(body, staff=False)
            if terms := self.corrected.get(path):
                self.reworded.add(path)
                facts = [fact for fact in facts if fact.property not in terms]
            if is_touched:
                merged = merge(claims, self._profile, gathers=gathers_at(level))
                # A correction may stand for a value of what is left out.
                unsure = {DIGITAL_OBJECT, *(e.property for c in claims for e in c.corrections)}
                kept = [f for f in facts if f in merged.facts and f.property not in unsure]
                if any(f.property != DIGITAL_OBJECT for f in set(facts).difference(kept)):
                    self.reworded.add(path)
                facts = kept
                of_files = (each.facts for each in merged.files if not each.file.closed)
                said = set(merged.facts).union(*of_files)
                unsure.update(terms or ())
                self._keep_mentions(path, (f for f in said if f.property not in unsure))
            elif terms:
                self._keep_mentions(path, facts)
            files = [file for claim in claims for file in claim.files if not file.closed]
            first, last = date_span(facts)
            totals = _Totals(
                children=len(below),
                files=len(files) + sum(each.files for each in below),
                bytes=sum(f.size or 0 for f in files) + sum(each.bytes for each in below),
                first=min(filter(None, (first, *(each.first for each in below))), default=""),
                last=max((last, *(each.last for each in below))),
            )
            self._figures[unit] = {**totals._asdict(), "facts": pack_facts(facts)}

    def _keep_mentions(self, path: str, facts: Iterable[Fact]) -> None:
        for fact in facts:
            if not fact.closed and (mention := mention_in(fact)):
                in_roles = (replace(mention, role=role) for role in roles_of(fact))
                bodies = map(msgspec.msgpack.encode, in_roles)
                self._kept_mentions.update((f"unit:{path}", body) for body in bodies)

    def _children(self, path: str) -> list[_Totals]:
        columns = ", ".join(f"open_{name}" for name in _Totals._fields)
        query = f"SELECT id, path, {columns} FROM main.unit WHERE parent = ? AND closed = ''"
        children = []
        for unit, child, *usual in self._db.execute(query, (path,)):
            if child not in self._units:
                recounted = self._figures.get(unit)
                children.append(
                    _Totals._make(map(recounted.get, _Totals._fields) if recounted else usual)
                )
        return children


def _followed(db: sqlite3.Connection, targets: Collection[tuple[str, int]], step: int) -> set[str]:
    """The targets, plus the addresses that their units were given after the look-up."""
    found = set()
    for target, since in targets:
        way, thing = _parted(target)
        paths = {thing}
        for revision in revisions_after(db, since) if since < step else ():

            def is_reached(path: str, paths: set[str] = paths) -> bool:
                return any(is_within(path, each) for each in paths)

            moved = [move.new for move in revision.moves if is_reached(move.old)]
            swaps = (new for lost, new in revision.exchanges if any(map(is_reached, lost)))
            paths = paths.union(moved, *swaps)
        found.update(way + path for path in paths)
    return found


def _parted(target: str) -> tuple[str, str]:
    """What stands before a target's path or UUID, and that."""
    way = target[: target.rfind(":") + 1] if target.startswith((WITHOUT_COPIES, REWORDED)) else ""
    return way, target.removeprefix(way)
