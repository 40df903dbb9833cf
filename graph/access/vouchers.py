"""Says why a file waits for staff, and keeps the vouchers with which they end that.

A voucher covers one file of a package by its folder and name, as staff saw those, or one wording of
access at and below a target. The target "" is the whole catalogue. In a plain folder it covers a
file by its UUID, and the name of the folder in which that lay.
"""

from collections.abc import Collection, Iterable

from ...mappings.model.records import FileRecord
from ...mappings.values.paths import lineage
from ..store.addresses import Move
from ..store.database import AMONG, listed
from ..store.ledger import DESCRIPTION_KEY
from .closures import CONDITIONS, Closures, short_digest
from .gate.passed import digest_of

#: Why a file waits: its package has no place; it lies in a folder that nobody has read; it is no
#: original; a description did not read. The first two are groups in the queue as they stand.
UNPLACED, FOLDERS, SUPPORTING, UNREAD = "unplaced", "folders", "supporting", "unread"
#: What stands before the field of a column that no mapping names.
UNMAPPED = "unmapped:"
#: The group of the public files whose content waits, and what their vouchers start with.
EARLIER_SHOW = "earlier-show"
WAITS = (UNPLACED, FOLDERS, CONDITIONS, UNREAD, SUPPORTING, EARLIER_SHOW)
#: What a voucher for a file's name starts with, by whether a release or a placement gave it.
RELEASED, PLACED = "name", "placed"

_ADD = "INSERT OR IGNORE INTO voucher (target, covers) VALUES (?, ?)"


def covering(what: str, file: FileRecord | None) -> str:
    """A voucher's `covers` value for a file or, given None, for a package without originals."""
    if file and file.is_loose:
        return f"{what} {file.uuid} {digest_of(file.folder).hex()}"
    return f"{what} {digest_of(f'{file.folder}/{file.name}').hex() if file else ''}"


def vouched_uuids(given: Iterable[str]) -> set[str]:
    """The files of a plain folder that these vouchers cover, wherever they lie by now."""
    parts = (covers.split(" ") for covers in given)
    return {each[1] for each in parts if len(each) == 3 and each[0] in (RELEASED, PLACED)}


def kind_of(group: str) -> str:
    """The kind of a group in the queue: its name without the digest, if it has one."""
    return group if group in WAITS else group.rpartition("-")[0]


def unread_group(location: str) -> str:
    return f"{UNREAD}-{short_digest(location)}"


class Vouchers:
    """The ledger's vouchers, and its packages that arrived beside a rejected description."""

    def __init__(self, closures: Closures) -> None:
        self._closures = closures
        self._db = closures.db
        self._trees: dict[str, set[str]] = {}

    def of(self, target: str) -> set[str]:
        query = "SELECT covers FROM voucher WHERE target = ?"
        return {covers for (covers,) in self._db.execute(query, (target,))}

    def cover(self, group: str, targets: Iterable[str]) -> bool:
        """Whether a wording of access was released everywhere, or on one of these."""
        query = f"SELECT 1 FROM voucher WHERE target {AMONG} AND covers = ?"
        return self._db.execute(query, (listed(["", *targets]), group)).fetchone() is not None

    def on_each(self, targets: Iterable[str]) -> set[tuple[str, str]]:
        query = f"SELECT target, covers FROM voucher WHERE target {AMONG}"
        return set(self._db.execute(query, (listed(targets),)))

    def add(self, vouchers: Iterable[tuple[str, str]]) -> None:
        self._closures.write(_ADD, vouchers)

    def end_placement(self, package: str) -> None:
        query = f"DELETE FROM voucher WHERE target = ? AND covers GLOB '{PLACED} *'"
        self._closures.write(query, [(package,)])

    def end_for_files(self, vouchers: Iterable[tuple[str, str]]) -> None:
        """Ends these vouchers of a plain folder's files, in whichever folder they were given."""
        query = "DELETE FROM voucher WHERE target = ? AND covers > ?2 AND covers < ?2 || '!'"
        self._closures.write(query, ((part, e.rpartition(" ")[0]) for part, e in vouchers))

    def follow(self, moves: list[Move]) -> None:
        went = {move.old: move for move in moves}
        rows = self.on_each(went)
        left = (row for row in rows if not went[row[0]].is_shared)
        self._closures.write("DELETE FROM voucher WHERE target = ? AND covers = ?", left)
        self.add((went[old].new, covers) for old, covers in rows)

    def unread(self, package: str, places: Collection[str]) -> list[str]:
        """The queue's groups for rejected descriptions that may cover a package in these units."""
        query = "SELECT location FROM unread WHERE package = ?"
        locations = [location for (location,) in self._db.execute(query, (package,))]
        above = {each for path in places for each in lineage(path)} if locations else set()
        return [
            unread_group(location)
            for location in locations
            if not (tree := self._tree(location)) or not tree.isdisjoint(above)
        ]

    def _tree(self, location: str) -> set[str]:
        """The units of a description when it last read; none if it never did."""
        if location not in self._trees:
            query = "SELECT path FROM address WHERE key = ? AND state IN ('present', 'absent')"
            rows = self._db.execute(query, (DESCRIPTION_KEY + location,))
            self._trees[location] = {path for (path,) in rows}
        return self._trees[location]
