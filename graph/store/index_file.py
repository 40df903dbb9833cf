"""Opens the index's SQLite file, puts a new one in its place, and throws a damaged one away."""

import os
import secrets
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from .database import connect, hold
from .index import INDEX_FILE, read_state
from .ownership import hand_over
from .snapshots import SNAPSHOTS


def open_index(folder: Path) -> sqlite3.Connection:
    """Connects to the index, creating an empty one if there is none."""
    path = folder / INDEX_FILE
    with _index_in_place(folder, shared=True):
        if path.exists():
            return connect(path)
    with _index_in_place(folder, shared=False):
        if not path.exists():
            # A server may still hold the log of an index that was deleted under it.
            delete_index(folder)
            connect(path).close()
            hand_over(folder, path)
        return connect(path)


@contextmanager
def new_index(folder: Path) -> Iterator[sqlite3.Connection]:
    """An empty index, which replaces the live one if the block ends well.

    It lies among the snapshots, so that it is cleared away like them if this process dies.
    """
    draft = folder / SNAPSHOTS / f"index-{secrets.token_hex(4)}"
    draft.mkdir()
    lease = hold(draft, shared=True)
    try:
        with closing(connect(draft / INDEX_FILE)) as db:
            # Nothing is ever rolled back, and a log would double the writing.
            db.execute("PRAGMA journal_mode = OFF")
            yield db
            db.execute("PRAGMA journal_mode = WAL")
        with _index_in_place(folder, shared=False):
            shutil.copymode(folder / INDEX_FILE, draft / INDEX_FILE)
            delete_index(folder)
            (draft / INDEX_FILE).rename(folder / INDEX_FILE)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        os.close(lease)


@contextmanager
def _index_in_place(folder: Path, *, shared: bool) -> Iterator[None]:
    """Locks the folder, so that SQLite never opens one index with the log of another."""
    lease = hold(folder, shared=shared, wait=True)
    try:
        yield
    finally:
        os.close(lease)


def is_sound(folder: Path) -> bool:
    """Whether the index passes SQLite's quick check, which reads the whole file."""
    try:
        with closing(open_index(folder)) as db:
            read_state(db)
            return db.execute("PRAGMA quick_check(1)").fetchone()[0] == "ok"
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_CANTOPEN):
            raise
        return False


def delete_index(folder: Path) -> None:
    for ending in ("", "-wal", "-shm"):
        (folder / f"{INDEX_FILE}{ending}").unlink(missing_ok=True)


def file_identity(path: Path) -> tuple[int, int]:
    """A file's device and inode, which show a replacement that an open connection misses."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return 0, 0
    return status.st_dev, status.st_ino
