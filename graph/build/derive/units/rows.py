"""Writes the index's rows for units, their totals, their other identifiers and their files."""

import sqlite3
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from msgspec import Struct

from .....mappings.model.facts import FORMER_CODE, OTHER_IDENTIFIER, Fact, date_span
from .....mappings.rdf.unit_triples import UnitHead
from .....mappings.rules.codes import Codes
from .....mappings.tree.finder_levels import finder_level, picked_by
from .....mappings.tree.merger import Merged, UnitFile
from .....mappings.values.paths import parent_of, tree_key
from .....mappings.values.text import alias_key
from ....access.content import SHOWN
from ....access.file_memory import stamp_of
from ....store.database import AMONG, insert_row, insertion, listed, take_rows
from ....store.index import code_key, pack_facts, pack_open_facts, replace_rows_by_key

_TOTALS_BELOW = f"""
    SELECT parent,
        count(*), sum(files), total(bytes), min(nullif(first, '')), max(last),
        sum(closed = ''), sum(open_files), total(open_bytes),
        min(nullif(open_first, '')), max(open_last)
    FROM unit WHERE parent {AMONG} GROUP BY parent"""
_UNIT_COLUMNS = (
    *("id", "path", "parent", "closed", "sibling_key", "tree_key", "level", "coded"),
    *("finder_level", "code", "code_key", "identifier", "facts", "open_facts"),
    *("children", "files", "bytes", "first", "last"),
    *("open_children", "open_files", "open_bytes", "open_first", "open_last"),
)
_FILE_COLUMNS = (
    *("holding", "object", "rank", "uuid", "name", "name_key", "verso"),
    *("size", "checksum", "stamp", "format"),
    *("closed", "content", "downloadable", "is_shown_earlier", "tie"),
    *("folder", "open_folder", "facts", "open_facts"),
)
_ADD_UNIT, _ADD_FILE = insertion("unit", _UNIT_COLUMNS), insertion("file", _FILE_COLUMNS)

# One earlier holding is enough: if there were more, each was noted when the second came.
_NOTE_COPIES = """
    WITH pair AS (
        SELECT stamp, (
            SELECT holding FROM file WHERE stamp = new.stamp AND stamp <> '' AND holding < ?1
        ) AS other FROM file AS new WHERE holding = ?1)
    INSERT OR IGNORE INTO copied
    SELECT ?1, stamp FROM pair WHERE other UNION ALL SELECT other, stamp FROM pair WHERE other"""


class Standing(NamedTuple):
    """What a unit's siblings depend on: why it is closed, and its place among them."""

    closed: str
    sibling_key: str


class Totals(NamedTuple):
    """What lies below a unit, for one audience."""

    children: int = 0
    files: int = 0
    bytes: int = 0
    first: str = ""
    last: str = ""

    def including(self, files: list[UnitFile], facts: list[Fact]) -> "Totals":
        first, last = date_span(facts)
        first = min(first, self.first) if first and self.first else first or self.first
        size = self.bytes + sum([each.file.size or 0 for each in files])
        return Totals(self.children, self.files + len(files), size, first, max(last, self.last))


class Below(NamedTuple):
    """The totals of a unit's children, and of the open ones."""

    whole: Totals = Totals()
    open: Totals = Totals()


class Unit(Struct, frozen=True, kw_only=True):
    """A unit that has passed the gate, and is ready to be written."""

    head: UnitHead
    merged: Merged
    standing: Standing
    #: Whether its path is a reference code.
    coded: bool
    fonds: str
    below: Below
    #: As `unit_triples` takes them.
    links: list[tuple[str, str, bool]]


class UnitRows:
    """Reads and replaces the rows of a group of units at a time."""

    def __init__(self, db: sqlite3.Connection, codes: Codes) -> None:
        self._db = db
        self._codes = codes

    def below(self, paths: Collection[str]) -> dict[str, Below]:
        found, half = dict.fromkeys(paths, Below()), len(Totals._fields)
        for path, *row in self._db.execute(_TOTALS_BELOW, (listed(paths),)):
            found[path] = Below(_totals(*row[:half]), _totals(*row[half:]))
        return found

    def take(self, paths: Collection[str]) -> dict[str, Standing]:
        """Deletes the rows of those units that have any, and returns how they stood."""
        db = self._db
        rows = take_rows(
            db, "id, path, closed, sibling_key", f"unit WHERE path {AMONG}", listed(paths)
        )
        before = {path: Standing(*standing) for _, path, *standing in rows}
        if before:
            units = (listed(unit for unit, *_ in rows),)
            own = f"holding IN (SELECT id FROM holding WHERE unit {AMONG})"
            db.execute(f"DELETE FROM file WHERE {own}", units)
            db.execute(f"DELETE FROM copied WHERE {own}", units)
            db.execute(f"DELETE FROM holding WHERE unit {AMONG}", units)
            db.execute(f"DELETE FROM link WHERE path {AMONG}", (listed(before),))
            db.execute(
                f"DELETE FROM alias WHERE key {AMONG}", (listed(f"unit:{p}" for p in before),)
            )
        return before

    def insert(self, units: list[Unit]) -> range:
        """Inserts units that have no rows, and returns their ids."""
        db = self._db
        (first,) = db.execute("SELECT coalesce(max(id), 0) + 1 FROM unit").fetchone()
        numbers = range(first, first + len(units))
        db.executemany(_ADD_UNIT, list(map(self._row, numbers, units)))
        for number, unit in zip(numbers, units, strict=True):
            if unit.merged.files:
                _insert_files(db, number, unit.head.path, unit.merged.files)
        aliases = {f"unit:{u.head.path}": rows for u in units if (rows := list(_aliases(u)))}
        replace_rows_by_key(db, "alias", "name, kind, target, closed", aliases)
        return numbers

    def _row(self, number: int, unit: Unit) -> tuple[object, ...]:
        head, facts = unit.head, unit.merged.facts
        path, level = head.path, head.levels[-1]
        picked = picked_by(head.code, head.identifier, facts, closed=head.closed)
        return (
            *(number, path, parent_of(path), *unit.standing, tree_key(path), level, unit.coded),
            finder_level(head.levels, coded=unit.coded),
            *(head.code, code_key(self._codes.segment(picked, level)), head.identifier),
            *(pack_facts(facts), pack_open_facts(facts)),
            *_totals_with(unit),
        )


def _totals(children: int, files: int, size: float, first: str | None, last: str) -> Totals:
    return Totals(children, files, int(size), first or "", last)


def _totals_with(unit: Unit) -> tuple[object, ...]:
    """The totals at and below a unit: staff's, and then the public's."""
    (whole, shown), files = unit.below, unit.merged.files
    facts = open_facts = unit.merged.facts
    open_files = [each for each in files if not each.file.closed]
    if files:
        facts = facts + [fact for each in files for fact in each.facts]
        open_facts = open_facts + [fact for each in open_files for fact in each.facts]
    open_facts = [] if unit.head.closed else [fact for fact in open_facts if not fact.closed]
    totals = whole.including(files, facts)
    is_alike = (shown, len(open_files), len(open_facts)) == (whole, len(files), len(facts))
    return totals + (totals if is_alike else shown.including(open_files, open_facts))


def _aliases(unit: Unit) -> Iterator[tuple[str, str, str, bool]]:
    head, merged = unit.head, unit.merged
    if head.identifier and not unit.coded:
        yield alias_key(head.identifier), "unit", head.path, head.closed
    described = [("unit", head.path, head.closed, merged.facts)]
    described += [("file", f.file.uuid, f.file.closed, f.facts) for f in merged.files if f.facts]
    for kind, target, closed, facts in described:
        for fact in facts:
            if fact.property in (FORMER_CODE, OTHER_IDENTIFIER):
                yield alias_key(fact.text), kind, target, bool(closed or fact.closed)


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
        db.executemany(_ADD_FILE, (_file_row(holding, rank, each) for rank, each in ranked))
        db.execute(_NOTE_COPIES, (holding,))


def _file_row(holding: int, rank: int, each: UnitFile) -> tuple[object, ...]:
    file = each.file
    return (
        *(holding, each.object, rank, file.uuid, file.name, each.name_key, file.verso),
        *(file.size, file.digest, stamp_of(file.digest, file.size), file.format),
        *(file.closed, file.content, file.downloadable, file.is_shown_earlier, file.tie),
        *(file.folder, file.folder if file.is_folder_open else ""),
        *((pack_facts(each.facts), pack_open_facts(each.facts)) if each.facts else (None, None)),
    )
