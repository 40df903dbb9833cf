"""Keeps the identity of a plain folder's subfolders, by which their units keep their addresses."""

import sqlite3
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from .....mappings.model.records import stable_uuid
from .....mappings.values.paths import lineage
from ....store.register import (
    BELOW,
    FOLDER,
    GONE,
    IS_LIVE_FILE,
    PRESENT,
    Register,
    Registered,
    add_entry,
    bounds,
    change,
    entries,
    give_name,
    retire_name,
)
from .walking import inode_at

_MOVES = """
    SELECT pool.folder, seen.folder, count(*) FROM seen JOIN pool ON id = entry
    WHERE is_own AND pool.folder <> seen.folder AND '' NOT IN (pool.folder, seen.folder)
    GROUP BY 1, 2"""
_STAYS = f"""
    SELECT 1 FROM registered WHERE register = ? AND {BELOW} AND {IS_LIVE_FILE} AND (
        id NOT IN (SELECT id FROM pool)
        OR EXISTS (SELECT 1 FROM seen WHERE entry = id AND seen.path = registered.path)) LIMIT 1"""


class Subfolders:
    """The entries of one register's folders. Writes need the caller's transaction."""

    def __init__(self, db: sqlite3.Connection, register: Register) -> None:
        self._db = db
        self._register = register
        self._last = ""

    def follow_moves(self) -> None:
        """Finds the folders that were renamed or moved, by where their files went.

        Call it before the files' entries change.
        """
        votes: Counter[tuple[str, str]] = Counter()
        for old, new, count in self._db.execute(_MOVES):
            for pair in zip(reversed(lineage(old)), reversed(lineage(new)), strict=False):
                votes[pair] += count
        moves: dict[str, Registered] = {}
        moved = set()
        for (old, new), _ in votes.most_common():
            entry = None if old == new or old in moved or new in moves else self._at(old)
            # A folder that was only emptied is still itself.
            has_left = entry is not None and self._inode(old) != entry.inode
            if entry and has_left and self._is_vacated(old) and self._is_vacated(new):
                moves[new] = entry
                moved.add(old)
        displaced = list(filter(None, map(self._at, moves.keys() - moved)))
        for entry in (*moves.values(), *displaced):
            retire_name(self._db, entry)
            change(self._db, entry, path="", state=GONE)
        for path, entry in moves.items():
            change(self._db, entry, path=path, state=PRESENT, inode=self._inode(path))
            give_name(self._db, entry._replace(path=path))

    def enter(self, folder: str, seed: str) -> None:
        """Sees that a file's folders have entries. A new UUID comes from `seed`, and no name."""
        for path in lineage(folder) if folder and folder != self._last else ():
            if entry := self._at(path):
                if entry.state == GONE:
                    change(self._db, entry, state=PRESENT, inode=self._inode(path))
                continue
            occasion = (self._register.id, self._register.run, path.count("/"))
            uuid = stable_uuid(seed, *map(str, occasion))
            entry = Registered(None, uuid, self._register.id, path, FOLDER, inode=self._inode(path))
            give_name(self._db, add_entry(self._db, entry))
        self._last = folder

    def drop_if_empty(self, folders: Iterable[str]) -> None:
        query = f"SELECT 1 FROM registered WHERE register = ? AND {BELOW} AND {IS_LIVE_FILE}"
        for path in {each for folder in folders if folder for each in lineage(folder)}:
            is_empty = not self._db.execute(query, (self._register.id, *bounds(path))).fetchone()
            if is_empty and (entry := self._at(path)):
                change(self._db, entry, state=GONE)
        self._last = ""

    def _at(self, path: str) -> Registered | None:
        condition = f"register = ? AND path = ? AND kind = '{FOLDER}'"
        return next(entries(self._db, condition, self._register.id, path), None)

    def _is_vacated(self, path: str) -> bool:
        return not self._db.execute(_STAYS, (self._register.id, *bounds(path))).fetchone()

    def _inode(self, path: str) -> int:
        return inode_at(Path(self._register.location, path))
