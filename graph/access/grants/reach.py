"""Works out which of the things at and below a unit a grant opens.

Each thing has grounds: the closures and waits that keep it from the public. A grant names the
things and the grounds that staff saw. It opens such a thing for as long as that lies in the unit
and has no other ground, so whatever arrives or is closed later stays closed.
"""

import sqlite3
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable
from datetime import date
from typing import NamedTuple

from ....mappings.values.paths import lineage, parent_of
from ...store.addresses import present_address, present_addresses, revisions_after
from ...store.database import AMONG, listed
from ...store.file_lists import FileList, unpack_file_list
from ...store.index import AT_OR_BELOW, State
from ...store.ledger import PACKAGE_KEY
from .. import file_memory
from ..closures import RESTRICTED, RIGHTS, WAS_CLOSED, WITHDRAWN, ClosureRow, Closures, is_uuid
from ..content import HIDDEN
from ..effects import GrantAccess
from ..gate.copies import is_common
from ..mask import Mask
from .standing import Standing

#: The ground that no grant covers: a withdrawal, or a closure that is just being changed.
_NEVER = "never"
_FILES = f"""
    SELECT file.uuid, path, package, file.closed, content, stamp FROM main.unit
        CROSS JOIN main.holding ON holding.unit = unit.id
        CROSS JOIN main.file ON file.holding = holding.id
    WHERE {AT_OR_BELOW}"""


class _Original(NamedTuple):
    path: str
    package: str
    closed: str
    content: str
    stamp: str


class Reach(NamedTuple):
    """What an account sees at and below a granted unit, with all that the public sees there."""

    units: set[str]
    #: Each is a unit's path and the key of a source whose description of it is seen.
    claims: set[tuple[str, str]]
    files: set[str]
    #: The files whose content is seen, though it is hidden from the public.
    unhidden: set[str]
    #: Any files of those packages that no closure of their own keeps back.
    unbarred: set[str]
    #: The units and originals that only the grant gives.
    granted_units: set[str]
    granted_files: set[str]
    #: The units that have any of those at or below them.
    places: set[str]


class Branch:
    """A unit with all below it, in one generation, and the grounds of each thing there."""

    def __init__(
        self,
        index: sqlite3.Connection,
        ledger: sqlite3.Connection,
        state: State,
        top: str,
        mask: Mask | None = None,
    ) -> None:
        """`index` must be able to read all tables."""
        self.top = top
        self._index = index
        self._closures = closures = Closures(ledger, date.fromisoformat(state.day))
        self._is_masked: Callable[[str], bool] = mask.hides if mask else lambda _: False
        query = f"SELECT path, closed FROM main.unit WHERE {AT_OR_BELOW} ORDER BY path"
        #: Why each unit is closed, parents first.
        self.units: dict[str, str] = dict(index.execute(query, (top,)))
        self.files = {uuid: _Original(*rest) for uuid, *rest in index.execute(_FILES, (top,))}
        query = f"SELECT path, key, closed, source = '' FROM main.claim WHERE {AT_OR_BELOW}"
        self._claims = index.execute(query, (top,)).fetchall()
        packages = {key.removeprefix(PACKAGE_KEY) for _, key, _, _ in self._claims}
        query = f"SELECT uuid, members FROM main.package WHERE uuid {AMONG}"
        self._members: dict[str, FileList] = {
            uuid: unpack_file_list(body) for uuid, body in index.execute(query, (listed(packages),))
        }
        ids = (
            n for each in self._members.values() for some in each.closures.values() for n in some
        )
        self._rows = closures.with_ids(set(ids))
        self._of_units = {path: self._named(closures.over(path)) for path in self.units}
        # The ledger may be a step ahead, and then has a moving unit's closures at its next address.
        for revision in revisions_after(ledger, state.step):
            self._of_units |= {m.old: {_NEVER} for m in revision.moves if m.old in self.units}
        copies = self._of_copies()
        self._of_files = {
            uuid: (self._recorded(each.package, uuid) or {_NEVER}) | copies[each.stamp]
            for uuid, each in self.files.items()
            if each.closed
        }
        self._of_bare_packages = {
            uuid: self._recorded(uuid, uuid)
            for uuid, members in self._members.items()
            if uuid in members.closures
        }

    def terms(self, account: str, until: date, *, all_parts: bool) -> GrantAccess:
        """A grant of what closes the unit as a whole or, with `all_parts`, any part of it."""
        hidden = {uuid for uuid, each in self.files.items() if each.content == HIDDEN}
        alike = self._standing_for_the_whole()
        if all_parts:
            every = (self._of_units, self._of_files, self._of_bare_packages)
            grounds = set[str]().union(*(each for some in every for each in some.values()))
        else:
            conditions = self._closures.conditions_over(self.top)
            grounds = self._of_units[self.top] | {row.group for row in conditions}
            if alike:
                grounds |= set.intersection(*(self._own(self.files[e].package, e) for e in alike))
            hidden = alike if alike <= hidden else set[str]()
        grounds.discard(_NEVER)
        reach = self._reach(self.units, self.files, hidden, grounds)
        named = (reach.units, reach.files, reach.unhidden, grounds)
        return GrantAccess(account, until.isoformat(), *(tuple(sorted(each)) for each in named))

    def reach(self, terms: GrantAccess, step: int) -> Reach:
        """What a grant opens now. `step` is the revision of addresses in which it was given."""
        units = set(present_addresses(self._closures.db, terms.units, step).values())
        return self._reach(units, set(terms.files), set(terms.unhidden), set(terms.grounds))

    def _standing_for_the_whole(self) -> set[str]:
        """The originals whose shared grounds count as the unit's: all, or none.

        A closed series is granted without what its only digitised dossier has of its own.
        """
        files = {uuid: each.path for uuid, each in self.files.items() if each.closed != WITHDRAWN}
        return set(files) if self.top in files.values() or not self._of_units[self.top] else set()

    def _reach(
        self, units: Collection[str], files: Collection[str], unhidden: set[str], grounds: set[str]
    ) -> Reach:
        allowed: set[str] = set()
        for path, closed in self.units.items():
            is_opened = not closed or (path in units and self._of_units[path] <= grounds)
            is_reached = path == self.top or parent_of(path) in allowed
            if is_opened and is_reached and not self._is_masked(path):
                allowed.add(path)
        seen = {
            uuid
            for uuid, each in self.files.items()
            if each.path in allowed and not self._is_masked(each.package)
            if not each.closed or (uuid in files and self._of_files[uuid] <= grounds)
        }
        claims = self._seen_claims(allowed, seen, grounds)
        # As for the public, a unit that exists only because of closed things is closed.
        needed = self._with_ancestors(path for path, _, is_passive in claims if not is_passive)
        unhidden = {uuid for uuid in unhidden & seen if self.files[uuid].content == HIDDEN}
        granted_units = {path for path in needed if self.units[path]}
        granted_files = unhidden | {uuid for uuid in seen if self.files[uuid].closed}
        unbarred = {
            uuid
            for package in {self.files[uuid].package for uuid in seen}
            for uuid in self._members[package].closed
            if self._closing(package, uuid) <= grounds
        }
        return Reach(
            needed,
            {(path, key) for path, key, _ in claims if path in needed},
            seen,
            unhidden,
            unbarred,
            granted_units,
            granted_files,
            self._with_ancestors({*granted_units, *(self.files[e].path for e in granted_files)}),
        )

    def _seen_claims(
        self, units: set[str], files: set[str], grounds: set[str]
    ) -> list[tuple[str, str, bool]]:
        """A closed package's description of a unit opens with any of its files there."""
        holding, opened = defaultdict(set), defaultdict(set)
        for uuid, each in self.files.items():
            holding[each.package].add(each.path)
            if uuid in files:
                opened[each.package].add(each.path)
        holding, opened = (
            {package: self._with_ancestors(paths) for package, paths in each.items()}
            for each in (holding, opened)
        )

        def is_opened(path: str, package: str) -> bool:
            if package in opened:
                return path in opened[package] or path not in holding[package]
            return self._of_bare_packages.get(package, {_NEVER}) <= grounds

        return [
            (path, key, is_passive)
            for path, key, closed, is_passive in self._claims
            if path in units and not self._is_masked(package := key.removeprefix(PACKAGE_KEY))
            if not closed or is_opened(path, package)
        ]

    def _with_ancestors(self, paths: Iterable[str]) -> set[str]:
        return {above for path in set(paths) for above in lineage(path) if above in self.units}

    def _named(self, rows: Iterable[ClosureRow]) -> set[str]:
        return {_ground(row) for row in rows if row.in_force(self._closures.today)}

    def _closing(self, package: str, uuid: str) -> set[str]:
        ids = self._members[package].closures.get(uuid, ())
        return {_ground(self._rows[each]) if each in self._rows else _NEVER for each in ids}

    def _recorded(self, package: str, uuid: str) -> set[str]:
        return self._closing(package, uuid).union(self._members[package].waits.get(uuid, ()))

    def _own(self, package: str, uuid: str) -> set[str]:
        """A file's waits, and what stands on it or its package. A hold stems from elsewhere."""
        members = self._members[package]
        rows = filter(None, map(self._rows.get, members.closures.get(uuid, ())))
        own = (row for row in rows if is_uuid(row.target) and not row.rule)
        return self._named(own).union(members.waits.get(uuid, ()))

    def _of_copies(self) -> defaultdict[str, set[str]]:
        """By stamp, the grounds of a closed file's copies, for which the gate would hold it."""
        stamps = {each.stamp for each in self.files.values() if each.closed}
        copies = file_memory.with_stamps(self._closures.db, stamps)
        rows = self._closures.with_ids(set[int]().union(*(each.closure_ids for each in copies)))
        counts = Counter(copy.stamp for copy in copies)
        common = {e for e, count in counts.items() if count > 1 and is_common(self._index, e)}
        found = defaultdict(set)
        for copy in copies:
            secret = (e for e in map(rows.get, copy.closure_ids) if e and e.is_secret)
            if copy.stamp in common:
                secret = (e for e in secret if e.kind == RESTRICTED and e.target == copy.uuid)
            elif self._is_masked(copy.package):
                found[copy.stamp].add(_NEVER)
            found[copy.stamp] |= self._named(secret)
        return found


def present_unit(ledger: sqlite3.Connection, grant: Standing) -> str:
    """The path that a granted unit has by now."""
    return present_address(ledger, grant.entry.target, grant.entry.step)


def _ground(row: ClosureRow) -> str:
    """Names a closure alike wherever it has followed its unit, and a right in any package."""
    if row.kind == WITHDRAWN:
        return _NEVER
    if row.kind == RIGHTS:
        return f"{RIGHTS} {row.detail}"
    return f"{'closure' if row.rule in ('', WAS_CLOSED) else row.rule} {row.cause}"
