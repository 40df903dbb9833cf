"""Writes a unit's originals into the index, with a `holding` for each package that has some."""

import sqlite3
from collections import defaultdict

from ....mappings.tree.merger import UnitFile
from ....mappings.values.paths import tree_key
from ...access.content import SHOWN
from ...access.file_memory import stamp_of
from ...store.database import insert_row
from ...store.index import pack_facts, pack_open_facts

# One earlier holding is enough: if there were more, each was noted when the second came.
_NOTE_COPIES = """
    WITH pair AS MATERIALIZED (
        SELECT stamp, (
            SELECT holding FROM file WHERE stamp = new.stamp AND stamp <> '' AND holding < ?1
        ) AS other FROM file AS new WHERE holding = ?1)
    INSERT OR IGNORE INTO copied
    SELECT ?1, stamp FROM pair WHERE other UNION ALL SELECT other, stamp FROM pair WHERE other"""


def insert_files(db: sqlite3.Connection, unit: int, path: str, files: list[UnitFile]) -> None:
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
        facts=pack_facts(each.facts) if each.facts else None,
        open_facts=pack_open_facts(each.facts) if each.facts else None,
    )
