"""The first step of a publication: settles the addresses of changed sources' units."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterator

from msgspec.structs import replace

from ....mappings.model.records import HIDDEN_ROW, DescriptionRecord, PackageRecord, Record
from ....mappings.model.rights import RIGHTS_UNREAD
from ....mappings.rules.mapping import Mapping
from ....mappings.values.paths import is_within
from ....sources.errors import Message
from ...access.closures import UNPUBLISHED, Closures
from ...access.content import ContentDecisions
from ...access.following import follow_closures, follow_content
from ...access.gate.passed import follow_passed
from ...access.marks import Statement, pass_on_silent_marks, restate_units, unit_marks
from ...access.unpublishing import mark_taken, mark_unpublished, note_republished
from ...access.vouchers import Vouchers
from ...store.addresses import (
    AddressRow,
    Move,
    Revision,
    addresses_at,
    addresses_of,
    log_revision,
    note_absent,
    note_moves,
    paths_of,
    top_address_of,
)
from ...store.ledger import DESCRIPTION_KEY, PACKAGE_KEY, Ledger
from .outlines import Outlines
from .revising import Revised, SourceVersion, rows_by_ref_id

#: What a record that the readers accepted may still raise when it is placed.
PLACING_ERRORS = (ValueError, LookupError, TypeError, RecursionError, OverflowError)

# A source that hangs from another's unit moves with it, and so may one that hangs from that.
_MOST_ROUNDS = 20

_log = logging.getLogger(__name__)


class AddressStep:
    """Settles addresses in `ledger`, in the caller's transaction, from records in `sources`."""

    def __init__(
        self,
        ledger: Ledger,
        sources: Ledger,
        mapping: Mapping,
        closures: Closures,
        outlines: Outlines | None = None,
    ) -> None:
        self._db = ledger.db
        self.ledger = ledger
        self.sources = sources
        self.mapping = mapping
        self.outlines = outlines or Outlines(ledger.db, sources, mapping)
        self.closures = closures
        self.content = ContentDecisions(ledger.db)
        #: The sources that must be derived again, besides those that the step was given.
        self.touched: set[str] = set()
        #: By key: why a source could not be placed, and what staff should know of one that was.
        self.failures: dict[str, str] = {}
        self.warnings: dict[str, str] = {}
        self._moves: dict[tuple[str, str], Move] = {}
        self._displaced: list[Move] = []
        self._exchanges: list[tuple[list[str], list[str]]] = []
        self._statements: dict[str, Statement] = {}
        self._new_descriptions: list[str] = []
        #: By key, the units that a harvested source has stopped sending.
        self._unpublished: defaultdict[str, set[str]] = defaultdict(set)
        #: By key, the addresses of such units that others have, or may have, taken at once.
        self._taken: defaultdict[str, set[str]] = defaultdict(set)

    def run(self, stale: Collection[str], changed: Collection[str]) -> None:
        """Settles the `stale` sources' addresses. `changed` are those read anew, or gone."""
        waiting = {key for key in stale if self._states_a_tree(key)}
        for _ in range(_MOST_ROUNDS if waiting else 0):
            # Those that have gone come first, then descriptions, in whose units packages may lie.
            keys = sorted(waiting, key=lambda key: (self.sources.has_tree(key), key))
            moves = [move for key in keys for move in self._revise(key)]
            waiting = {*self._follow_placements(moves), *self._with_another_parent()}
            self.touched |= waiting
            if not (waiting := set(filter(self._states_a_tree, waiting))):
                break
        if self._statements:
            self._follow(Revision(self._all_moves(), self._exchanges))
            self._warn_of_twins(changed)

    def run_on_all(self, keys: Collection[str], changed: Collection[str], rules: str) -> None:
        """Settles a rebuild's addresses; if rules and sources are unchanged, only missing ones."""
        query = "UPDATE publication SET addressed_by = ?1 WHERE addressed_by <> ?1"
        if self._db.execute(query, (rules,)).rowcount or changed:
            self.run(keys, changed)
            return
        query = (
            "SELECT key FROM source WHERE has_tree AND NOT EXISTS (SELECT 1 FROM address"
            " WHERE address.key = source.key AND position = 0 AND state = 'present')"
        )
        self.run({key for (key,) in self.sources.db.execute(query)}, ())

    def follow_packages(self, folders: list[Move], tied: set[str]) -> None:
        """Follows folders that have moved, and settles the packages whose own unit was tied."""
        # What staff put in a folder that then moved into it would go round for ever.
        outward = [e for e in folders if e.new.count(e.new.rpartition("/")[2]) == 1]
        self.touched.update(self._follow_placements(outward))
        self.touched.update(each for key in tied for each in self._with_descendants(key))
        self._follow(Revision(folders))
        self.run(set(self.touched), ())

    def _states_a_tree(self, key: str) -> bool:
        has_rows = self._db.execute("SELECT 1 FROM address WHERE key = ?", (key,)).fetchone()
        return bool(has_rows or self.sources.has_tree(key) or unit_marks(self.closures, key))

    def _revise(self, key: str) -> list[Move]:
        record, is_harvested = self.sources.winner(key), self.sources.is_harvested(key)
        try:
            revised = self._revised(key, record) if record and record.components else None
        except PLACING_ERRORS as error:
            _log.debug("cannot place %s", key, exc_info=True)
            self.failures[key] = Message("it cannot be placed in the tree ({0})", repr(error))
            revised = None
        if not (record and revised):
            left = [] if self.closures.is_empty else addresses_of(self._db, key)
            if not record:
                self._note_unpublished(key)
            moves = [] if record else self._moves_to_twin(key)
            note_absent(self._db, key)
            self._note_moves(key, moves)
            moved = {move.old for move in moves}
            self._note_losses(key, [e for e in left if e.path not in moved and self._has_gone(e)])
            self._statements[key] = Statement(key)
            return moves
        revised.store()
        moves = list(revised.moves())
        self._note_moves(key, moves)
        self._displaced += revised.displaced()
        if lost := revised.lost():
            self._note_losses(key, lost)
            self._exchanges.append(([e.path for e in lost], [e.path for e in revised.newcomers()]))
        if is_harvested:
            present = {row.path for row in revised.rows}
            self._unpublished[key].update(row.path for row in lost)
            self._taken[key].update(row.path for row in lost if row.path in present)
            self._taken[key].update(row.path for row in revised.doubted())
        went = {move.old: move.new for move in moves}
        marks = [(went.get(e.target, e.target), e.kind) for e in unit_marks(self.closures, key)]
        marked = {path for path, _ in marks}
        for path, kind in marks:
            if kind == HIDDEN_ROW and path in revised.filtered:
                revised.closed.setdefault(path, kind)
        self._statements[key] = Statement(
            key,
            record.name,
            self.sources.edition(key),
            revised.closed,
            revised.open_paths() if marked else frozenset(),
            revised.doubtful_paths(marked) if marked else frozenset(),
            is_harvested,
        )
        return moves

    def _revised(self, key: str, record: Record) -> Revised:
        is_package = isinstance(record, PackageRecord)
        above = self.outlines.ancestries.of(record)[0].ancestors if is_package else ()
        ancestors = " ".join(each.uuid for each in above)
        version = SourceVersion(record, self.outlines.of(key, record), self.mapping, ancestors)
        is_first = isinstance(record, DescriptionRecord) and not top_address_of(self._db, key)
        twins = self._twins(version) if is_first else {}
        if list(twins.values()) == ["absent"]:
            self._adopt(key, next(iter(twins)))
        elif is_first:
            self._new_descriptions.append(key)
        return Revised(self._db, key, version)

    def _twins(self, version: SourceVersion) -> dict[str, str]:
        """The other descriptions of the same tree, by key, each `present` or `absent`."""
        query = (
            "SELECT key, state FROM address WHERE offer = ? AND offer <> '' AND position = 0"
            f" AND state IN ('present', 'absent') AND key GLOB '{DESCRIPTION_KEY}*'"
        )
        is_one_tree = len(version.offers) == 1 and not version.outline.is_table
        return dict(self._db.execute(query, (version.offers[0],))) if is_one_tree else {}

    def _adopt(self, key: str, old: str) -> None:
        """Gives a finding aid found at a new location the addresses and closures of its old one."""
        self._db.execute("UPDATE address SET key = ? WHERE key = ?", (key, old))
        self._db.execute("DELETE FROM loss WHERE key = ?", (old,))
        for row in self.closures.stated_by(old):
            self.closures.change(row, source=key)

    def _moves_to_twin(self, key: str) -> list[Move]:
        """Where a finding aid that has gone leaves a later export, what that has put elsewhere."""
        top = top_address_of(self._db, key) if key.startswith(DESCRIPTION_KEY) else None
        if not (top and top.state == "present") or self.sources.is_harvested(key):
            return []
        there = addresses_at(self._db, top.path)
        twins = [k for k, row in there if k != key and row.offer and row.state == "present"]
        if len(twins) != 1:
            return []
        old, new = (rows_by_ref_id(self._db, each) for each in (key, *twins))
        moves = [
            Move(row.path, new[ref_id].path, key, bool(row.is_fixed))
            for ref_id, row in old.items()
            if ref_id in new and new[ref_id].path != row.path
        ]
        self.touched.update(twins if moves else ())
        return moves

    def _has_gone(self, row: AddressRow) -> bool:
        """Whether the unit of a source that has just left is in no other."""
        if row.state != "present" or not self.closures.over(row.path):
            return False
        return all(other.state != "present" for _, other in addresses_at(self._db, row.path))

    def _note_losses(self, key: str, lost: list[AddressRow]) -> None:
        """Tells the gate of the closed units among those that a source has lost."""
        rows = (
            (key, each.path, each.traits.title, closure.id)
            for each in lost
            for closure in self.closures.over(each.path)
            if closure.in_force(self.closures.today)
            and closure.kind not in (RIGHTS_UNREAD, UNPUBLISHED)
        )
        self._db.executemany("INSERT INTO loss (key, path, title, closure) VALUES (?,?,?,?)", rows)

    def _note_unpublished(self, key: str) -> None:
        """Notes the units of a finding aid that has gone, if it or a twin of it is harvested."""
        if not key.startswith(DESCRIPTION_KEY) or not (paths := paths_of(self._db, key)):
            return
        twins = (k for k, row in addresses_at(self._db, paths[0]) if row.state == "present")
        keys = [key] if self.sources.is_harvested(key) else twins
        for each in filter(self.sources.is_harvested, keys):
            if (top := top_address_of(self._db, each)) and top.path == paths[0]:
                self._unpublished[each].update(paths)

    def _note_twins(self, key: str) -> None:
        """Notes the units of exported files that describe the same tree as a harvested source."""
        query = "SELECT path FROM address WHERE key = ? AND offer <> '' AND state = 'present'"
        for (top,) in self._db.execute(query, (key,)).fetchall():
            rows = addresses_at(self._db, top)
            keys = {k for k, row in rows if row.state == "present" and row.offer}
            harvested = set(filter(self.sources.is_harvested, keys)) if len(keys) > 1 else set()
            for file in filter(self._is_an_export, keys - harvested if harvested else ()):
                paths = [path for path in paths_of(self._db, file) if is_within(path, top)]
                for each in harvested:
                    self._unpublished[each].update(paths)

    def _is_an_export(self, key: str) -> bool:
        """A table or a package adds to a finding aid, and is no version of it."""
        record = self.sources.winner(key) if key.startswith(DESCRIPTION_KEY) else None
        return bool(record and not self.outlines.of(key, record).is_table)

    def _note_moves(self, key: str, moves: list[Move]) -> None:
        """Records a source's moves, joining a unit's moves over several rounds into one."""
        earlier = [self._moves.pop((key, move.old), move) for move in moves]
        for first, move in zip(earlier, moves, strict=True):
            self._moves[key, move.new] = replace(first, new=move.new)

    def _is_shared(self, move: Move) -> bool:
        rows = addresses_at(self._db, move.old)
        return any(key != move.source and row.state == "present" for key, row in rows)

    def _all_moves(self) -> list[Move]:
        moves = (move for move in self._moves.values() if move.old != move.new)
        return [replace(move, is_shared=self._is_shared(move)) for move in moves]

    def _follow_placements(self, moves: list[Move]) -> Iterator[str]:
        """Yields the keys of the packages whose chosen unit has moved."""
        went = {move.old: move for move in moves}
        for uuid, spelling in list(self.outlines.placements.items()) if went else ():
            code = self.mapping.codes.read(spelling)
            move = went.get(code.path if code else spelling)
            if move and not self._is_shared(move):
                self.outlines.placements[uuid] = move.new
                query = "UPDATE placement SET unit = ? WHERE target = ? AND unit = ?"
                self._db.execute(query, (move.new, uuid, spelling))
                # It may be a file or a subfolder, whose packages only the index knows.
                self.closures.touched.add(uuid)
                yield from self._with_descendants(PACKAGE_KEY + uuid)

    def _with_descendants(self, key: str) -> Iterator[str]:
        yield key
        query = "SELECT key FROM address WHERE position = 0 AND instr(parent, ?)"
        if self.sources.has_tree(key):
            yield from (k for (k,) in self._db.execute(query, (key.removeprefix(PACKAGE_KEY),)))

    def _with_another_parent(self) -> Iterator[str]:
        """The sources that name a unit of another source which has come, gone or moved."""
        query = (
            "SELECT key, parent_reference, parent, min(path) FROM address"
            " WHERE parent_reference <> '' AND state = 'present' GROUP BY 1, 2, 3"
        )
        for key, reference, parent, path in self._db.execute(query).fetchall():
            found = self.outlines.parent_named(key, reference)
            wanted = found.path if found else ""
            # Two files may name each other.
            if wanted != parent and not is_within(wanted, path):
                yield key

    def _follow(self, revision: Revision) -> None:
        closures, moves = self.closures, [*revision.moves, *self._displaced]
        gone = {key for key, each in self._statements.items() if not each.name}
        made = follow_closures(closures, moves, gone=gone)
        follow_content(self.content, moves)
        follow_passed(self._db, moves)
        Vouchers(closures).follow(moves)
        statements = self._statements.values()
        ended = {row.id: row for each in statements for row in restate_units(closures, each)}
        # A unit that leaves another just as that opens has not escaped anything.
        for left, hold in made:
            if left.id in ended:
                closures.end(hold)
        note_republished(closures, ended.values())
        for key in self._statements:
            self._note_twins(key)
        # Only now, since a unit that has moved out of a lost one is still published.
        while self._unpublished:
            key, paths = self._unpublished.popitem()
            mark_unpublished(closures, key, paths.difference(paths_of(self._db, key)))
        while self._taken:
            mark_taken(closures, *self._taken.popitem())
        pass_on_silent_marks(closures)
        query = (
            "INSERT INTO loss (key, path, title) SELECT ?, '', '' WHERE EXISTS (SELECT 1 FROM loss)"
        )
        self._db.executemany(query, zip(self._new_descriptions))
        if revision.moves or revision.exchanges:
            log_revision(self._db, revision)
            note_moves(self._db, {m.old: m.new for m in revision.moves if not m.is_shared})

    def _warn_of_twins(self, changed: Collection[str]) -> None:
        """Warns where two files describe one tree, which is more often an old copy than meant."""
        query = """
            SELECT DISTINCT other.key, mine.path FROM address AS mine JOIN address AS other
                ON other.under = mine.under AND other.path = mine.path AND other.key <> mine.key
            WHERE mine.key = ? AND mine.position = 0 AND mine.state = 'present'
                AND other.state = 'present' AND other.key GLOB 'description:*'
                AND (NOT mine.is_fixed OR other.position = 0 AND mine.own_id <> ''
                    AND other.own_id = mine.own_id AND other.digest <> mine.digest)"""
        for key in (each for each in changed if each.startswith(DESCRIPTION_KEY)):
            if twins := self._db.execute(query, (key,)).fetchall():
                keys = [key, *(other for other, _ in twins)]
                names = ", ".join(each.removeprefix(DESCRIPTION_KEY) for each in keys)
                self.warnings[key] = Message(
                    "{0} describe the same unit, {1}; their components are joined only where "
                    "identifiers or titles agree. If one is an old version, delete or remove it",
                    *(names, twins[0][1]),
                )
