"""Compares what a walk saw with the register, and finds which file each one was.

It all happens in two temporary tables, so that memory does not grow with the folder: `seen` has
the files that are not just as they were, and `pool` the entries that they may be.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .....mappings.values.paths import parent_of
from .....sources.discovery import is_empty
from ....store.register import (
    FOLDER,
    GONE,
    IS_LIVE_FILE,
    PRESENT,
    Register,
    in_use,
    registers,
)
from .walking import ABSENT, Seen, inode_at

_MILLISECOND = 1_000_000
_SECOND = 1_000_000_000
_FACTS = "path TEXT, folder TEXT, name TEXT, size INTEGER, time INTEGER, inode INTEGER, digest TEXT"
_TABLES = (
    f"CREATE TEMP TABLE seen ({_FACTS}, media_type TEXT, entry INTEGER, UNIQUE (path))",
    "CREATE INDEX temp.seen_entry ON seen (entry) WHERE entry NOTNULL",
    f"CREATE TEMP TABLE pool (id INTEGER PRIMARY KEY, {_FACTS}, state TEXT, is_own INTEGER)",
    "CREATE INDEX temp.pool_path ON pool (path)",
    "CREATE INDEX temp.pool_time ON pool (size, time, digest)",
    "CREATE INDEX temp.pool_inode ON pool (inode, size, time, name, digest)",
)
_INTO_POOL = """
    INSERT OR IGNORE INTO pool
    SELECT id, iif(register = :id, path, NULL), folder_of(path), name_of(path), size, time, inode,
        digest, state, register = :id FROM registered WHERE """
_AS_IT_WAS = """
    seen.path = registered.path AND seen.size = registered.size AND seen.time = registered.time
    AND seen.inode = registered.inode AND state = 'present'"""
#: The entries that no file has been found to be.
UNPAIRED = "id NOT IN (SELECT entry FROM seen WHERE entry NOTNULL)"

_WHEN = f"time / {_MILLISECOND}"
#: What a file must share with an entry to be it, and what both must be. The surest comes first.
_ROUNDS = (
    (("digest", "inode", "path"), "1"),
    (("digest", "inode", "time"), "1"),
    (("digest", "path"), "1"),
    (("digest", "name"), "1"),
    (("digest",), "size > 0"),
    # Other bytes of the same size and time are the same file, and have rotted.
    (("inode", "size", _WHEN), "size > 0"),
    (("path", "size", _WHEN), "1"),
    (("name", "size", _WHEN), "size > 0"),
    (("size", _WHEN), f"size > 0 AND time % {_SECOND}"),
    (("path",), "1"),
)
#: Pairs by name what is left in a folder that was renamed: all its known files went to a new one.
_IN_RENAMED_FOLDERS = f"""
    WITH lasting AS (
        SELECT DISTINCT folder_of(path) FROM registered
        WHERE register = :id AND {IS_LIVE_FILE} AND id NOT IN (SELECT id FROM pool)
    ), own AS (SELECT * FROM pool WHERE is_own AND state <> '{GONE}'
    ), renamed AS (
        SELECT own.folder AS old, min(seen.folder) AS new FROM seen JOIN own ON own.id = entry
        GROUP BY old HAVING new = max(seen.folder) AND old NOT IN lasting AND new NOT IN lasting
    ), pair AS (
        SELECT id, ltrim(new || '/' || name, '/') AS at FROM own JOIN renamed ON old = folder
        WHERE {UNPAIRED} LIMIT -1 OFFSET 0)
    UPDATE seen SET entry = pair.id FROM pair WHERE pair.at = seen.path AND entry ISNULL"""


def is_same_time(before: int, now: int) -> bool:
    """Whether a file has kept its time, as far as the disk or program that carried it could."""
    return abs(now - before) < _MILLISECOND or now == before - before % _SECOND


class Comparison:
    """One folder's files beside its register's entries."""

    def __init__(self, db: sqlite3.Connection, files: Iterable[Seen]) -> None:
        self._db = db
        db.create_function("folder_of", 1, parent_of, deterministic=True)
        db.create_function("name_of", 1, _name_of, deterministic=True)
        self.close()
        with self._aside():
            for statement in _TABLES:
                db.execute(statement)
            rows = ((f.path, parent_of(f.path), _name_of(f.path), *f[1:]) for f in files)
            db.executemany("INSERT INTO seen VALUES (?, ?, ?, ?, ?, ?, ?, ?, NULL)", rows)

    def close(self) -> None:
        for table in ("seen", "pool"):
            self._db.execute(f"DROP TABLE IF EXISTS temp.{table}")

    def sift(self, register: Register) -> None:
        """Sets aside the files that are as they were, and spares the reading of some others."""
        own = f"register = :id AND {IS_LIVE_FILE}"
        with self._aside():
            for statement in (
                f"{_INTO_POOL} {own} AND NOT EXISTS (SELECT 1 FROM seen WHERE {_AS_IT_WAS})",
                f"DELETE FROM seen WHERE EXISTS (SELECT 1 FROM registered WHERE {own}"
                f" AND {_AS_IT_WAS})",
                _assuming(("inode", "size", "time", "name"), "inode"),
                # In its old place, with its old size and time, it is unchanged or has rotted,
                # unless it has changed places with another of that size and time.
                _assuming(("size", "time"), "path")
                + " AND inode NOT IN (SELECT inode FROM registered WHERE register <> :id)",
            ):
                self._db.execute(statement, {"id": register.id})

    def unread(self, location: str) -> tuple[int, Iterator[Seen]]:
        """The files that must be read, less those that a run which was cut off has read."""
        self.take_sightings(location)
        (count,) = self._db.execute("SELECT count(*) FROM seen WHERE digest = ''").fetchone()
        query = "SELECT path, size, time, inode FROM seen WHERE digest = '' ORDER BY path"
        return count, (Seen(*row) for row in self._db.execute(query))

    def take_sightings(self, location: str) -> None:
        query = """
            UPDATE seen SET digest = it.digest, media_type = it.media_type FROM sighting AS it
            WHERE location = ? AND it.path = seen.path AND seen.digest = ''
                AND (it.size, it.time, it.inode) = (seen.size, seen.time, seen.inode)"""
        self._db.execute(query, (location,))

    def pass_over(self, paths: Iterable[str]) -> None:
        """Leaves these files, and any that could not be read, as the register has them."""
        with self._aside():
            self._db.executemany("DELETE FROM pool WHERE path = ?", zip(paths))
            self._db.execute(
                "DELETE FROM pool WHERE path IN (SELECT path FROM seen WHERE digest = '')"
            )
            self._db.execute("DELETE FROM seen WHERE digest = ''")

    def earlier_self(self) -> Register | None:
        """The register of a folder that has gone or was removed, if most of its files are here."""
        used = {each.id for each in in_use(self._db)}
        query = f"""
            SELECT total(is_here) * 2 > count(*) FROM (
                SELECT max(digest IN (SELECT digest FROM seen) OR EXISTS (
                    SELECT 1 FROM seen WHERE seen.path = registered.path
                        AND seen.size = registered.size
                        AND abs(seen.time / {_MILLISECOND} - registered.time / {_MILLISECOND}) < 2
                )) AS is_here FROM registered WHERE register = ? AND {IS_LIVE_FILE}
                GROUP BY digest)"""
        for each in registers(self._db, "uuid <> '' ORDER BY id DESC"):
            is_vacant = each.id not in used or is_empty(each.location)
            if is_vacant and self._db.execute(query, (each.id,)).fetchone()[0]:
                return each
        return None

    def pair(self, register: Register) -> None:
        """Sets each file's `entry`, if it was known before: here, or in another plain folder."""
        if not self._any("seen"):
            return
        with self._aside():
            gone = f"register = :id AND kind <> '{FOLDER}' AND state = '{GONE}'"
            self._db.execute(_INTO_POOL + gone, {"id": register.id})
            moved = ({"id": register.id, "entry": each} for each in self._from_elsewhere(register))
            self._db.executemany(f"{_INTO_POOL} id = :entry", moved)
            for traits, condition in _ROUNDS:
                if self._may_pair():
                    self._db.execute(_pairing(traits, condition))
            if self._may_pair():
                self._db.execute(_IN_RENAMED_FOLDERS, {"id": register.id})

    def _may_pair(self) -> bool:
        return self._any("seen WHERE entry ISNULL") and self._any(f"pool WHERE {UNPAIRED}")

    def _from_elsewhere(self, register: Register) -> Iterator[int]:
        """The entries of other folders that are like a file here, and are no longer there."""
        query = f"""
            SELECT id, path, state, inode, CASE
                WHEN (inode, size, {_WHEN}) IN (SELECT inode, size, {_WHEN} FROM seen) THEN 1
            END AS is_here FROM registered WHERE register = ? AND kind <> '{FOLDER}'
                AND (is_here OR digest IN (SELECT digest FROM seen))"""
        for other in registers(self._db, "id <> ?", register.id):
            # An empty folder may be a mount point, and what is here only a copy.
            is_there = other.location is None or not is_empty(other.location)
            for number, path, state, inode, is_here in self._db.execute(query, (other.id,)):
                there = inode_at(Path(other.location, path)) if other.location else ABSENT
                is_deleted = there == ABSENT and is_there and state == PRESENT
                if state == GONE or is_deleted or (is_here and there != inode):
                    yield number

    def _any(self, rows: str) -> bool:
        return self._db.execute(f"SELECT 1 FROM {rows} LIMIT 1").fetchone() is not None

    @contextmanager
    def _aside(self) -> Iterator[None]:
        """A transaction on the temporary tables, which leaves the ledger free for others."""
        self._db.execute("BEGIN")
        with self._db:
            yield


def _name_of(path: str) -> str:
    return path.rpartition("/")[2]


def _assuming(traits: tuple[str, ...], also: str) -> str:
    """Gives a file the digest of the entries that share these traits, if they all have one."""
    alike = " AND ".join(f"pool.{each} = seen.{each}" for each in traits)
    return f"""
        UPDATE seen SET digest = (SELECT min(digest) FROM pool WHERE {alike})
        WHERE digest = '' AND EXISTS (
                SELECT 1 FROM pool INDEXED BY pool_{also}
                WHERE pool.{also} = seen.{also} AND {alike})
            AND (SELECT min(digest) FROM pool WHERE {alike})
                = (SELECT max(digest) FROM pool WHERE {alike})"""


def _pairing(traits: tuple[str, ...], condition: str) -> str:
    """Pairs the files and entries that share these traits, each in the order of their paths."""
    columns = ", ".join(f"{each} AS trait_{at}" for at, each in enumerate(traits))
    names = ", ".join(f"trait_{at}" for at in range(len(traits)))
    turn = f"row_number() OVER (PARTITION BY {', '.join(traits)} ORDER BY {{}}) AS turn"
    live_first = f"state = '{GONE}', NOT is_own, path, id DESC"
    # A size and a time alone say too little of a file that went long ago.
    recent = f"state <> '{GONE}'" if traits == ("size", _WHEN) else "1"
    # The OFFSET makes SQLite find all the pairs first, and not join anew for each file.
    return f"""
        WITH file AS (
            SELECT path AS at, {columns}, {turn.format("path")} FROM seen
            WHERE entry ISNULL AND {condition}
        ), known AS (
            SELECT id, {columns}, {turn.format(live_first)} FROM pool
            WHERE {UNPAIRED} AND {condition} AND {recent}
        ), pair AS (SELECT at, id FROM file JOIN known USING ({names}, turn) LIMIT -1 OFFSET 0)
        UPDATE seen SET entry = pair.id FROM pair WHERE pair.at = seen.path"""
