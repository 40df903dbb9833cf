"""SQLite connections, transactions, compression and file locks for the catalogue's files."""

import fcntl
import json
import os
import re
import sqlite3
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, Self, TypeVar

import msgspec

from ...sources.errors import BadInput, Busy, CatalogueError, Message
from .ownership import hand_over

if sys.version_info >= (3, 14):
    from compression.zstd import ZstdCompressor, ZstdError, decompress
else:
    from backports.zstd import ZstdCompressor, ZstdError, decompress

__all__ = ["decompress"]

#: Tests a column against a list of any length, which `listed` makes into one parameter.
AMONG = "IN (SELECT value FROM json_each(?))"
#: The largest offset or limit; the sum of two still fits in SQLite's integers.
MOST_ROWS = (1 << 62) - 1

#: What reading a damaged database may raise.
DAMAGE = (sqlite3.DatabaseError, ZstdError, msgspec.DecodeError)

Item = TypeVar("Item")

_ROCKSDB_DAMAGE = re.compile(r"[Cc]orrupt|/(CURRENT|MANIFEST-\d+|\d+\.sst)|[Cc]olumn famil")
_BUSY_SECONDS = 60
# Making one costs more than compressing a unit's triples. It has a lock of its own.
_COMPRESSOR = ZstdCompressor(level=1)


class Closable:
    """Something that is closed at the end of a `with` block."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        raise NotImplementedError


def compress(data: bytes) -> bytes:
    return _COMPRESSOR.compress(data, ZstdCompressor.FLUSH_FRAME)


def connect(path: Path) -> sqlite3.Connection:
    """A connection in autocommit mode, which one thread at a time may use."""
    if sqlite3.sqlite_version_info < (3, 34):
        raise CatalogueError(
            "this Python has SQLite {0}, and fondsgraph needs 3.34 or later; install it under a "
            "Python that brings its own, from conda-forge or with `uv venv --managed-python`",
            sqlite3.sqlite_version,
        )
    db = sqlite3.connect(
        path, _BUSY_SECONDS, isolation_level=None, check_same_thread=False, cached_statements=256
    )
    try:
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = FULL")
        db.execute(f"PRAGMA journal_size_limit = {16 << 20}")
    except sqlite3.Error:
        db.close()
        raise
    return db


@contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.execute("COMMIT")
    finally:
        if db.in_transaction:
            db.execute("ROLLBACK")


def run_script(db: sqlite3.Connection, path: Path) -> None:
    """Runs one of our SQL files. Unlike `executescript`, it stays within the transaction."""
    for statement in path.read_text(encoding="utf-8").split(";\n"):
        db.execute(statement)


def has_table(db: sqlite3.Connection, name: str) -> bool:
    return db.execute("SELECT 1 FROM sqlite_schema WHERE name = ?", (name,)).fetchone() is not None


def insert_row(db: sqlite3.Connection, table: str, **values: object) -> int:
    """Inserts a row, and returns its id."""
    return db.execute(insertion(table, tuple(values)), tuple(values.values())).lastrowid or 0


def take_rows(db: sqlite3.Connection, columns: str, rows: str, *values: object) -> list[Any]:
    """Deletes `rows`, a table and its WHERE, and returns their `columns`. Use it in a transaction.

    Rocky Linux 9 has SQLite 3.34, which cannot do both in one statement.
    """
    if taken := db.execute(f"SELECT {columns} FROM {rows}", values).fetchall():
        db.execute(f"DELETE FROM {rows}", values)
    return taken


@cache
def insertion(table: str, columns: tuple[str, ...]) -> str:
    return f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"


def listed(values: Iterable[object]) -> str:
    """The parameter for `AMONG`."""
    return json.dumps(list(values))


def in_groups(items: Iterable[Item], size: int = 200) -> Iterator[list[Item]]:
    """Yields lists long enough to be worth a statement, and short enough to stay in the cache."""
    rest = iter(items)
    return iter(lambda: list(islice(rest, size)), [])


def window(offset: int, limit: int) -> tuple[int, int]:
    """A caller's offset and limit, checked, and small enough for SQLite."""
    if offset < 0 or limit < 0:
        raise BadInput("an offset or a limit cannot be negative")
    return min(offset, MOST_ROWS), min(limit, MOST_ROWS)


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


@contextmanager
def storage_faults(folder: Path) -> Iterator[None]:
    """Turns a full disk, a read-only folder or a damaged file into our own error."""
    try:
        yield
    except (sqlite3.IntegrityError, sqlite3.ProgrammingError):
        raise
    except (*DAMAGE, OSError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and not is_damage(error):
            raise
        raise storage_fault(folder, error) from error


def is_damage(error: BaseException) -> bool:
    """Whether SQLite, Oxigraph or a decoder found that a file is not what was written."""
    if isinstance(error, sqlite3.Error):
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
    is_oxigraph = isinstance(error, OSError | RuntimeError) and _ROCKSDB_DAMAGE.search(str(error))
    return bool(is_oxigraph) or isinstance(error, DAMAGE)


def storage_fault(folder: Path, error: BaseException) -> CatalogueError:
    advice = (
        Message(
            "`fondsgraph rebuild` replaces a damaged index or graph; a damaged ledger needs a "
            "backup."
        )
        if is_damage(error)
        else Message("Nothing that was published is lost.")
    )
    return CatalogueError("cannot use the catalogue in {0}: {1}. {2}", folder, error, advice)


def hold(path: Path, *, shared: bool = False, wait: bool = False) -> int:
    """Locks a file or folder until the returned descriptor is closed, or the process ends."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        mode = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
        fcntl.flock(descriptor, mode if wait else mode | fcntl.LOCK_NB)
    except BaseException:
        os.close(descriptor)
        raise
    return descriptor


@contextmanager
def locked(folder: Path, name: str, *, wait: bool, shared: bool = False) -> Iterator[None]:
    """Holds one of the catalogue's locks. Raises `Busy` if it is taken and `wait` is false."""
    path = folder / f"{name}.lock"
    with storage_faults(folder):
        if not path.exists():
            path.touch()
            hand_over(folder, path)
        try:
            descriptor = hold(path, shared=shared, wait=wait)
        except BlockingIOError:
            raise Busy(
                "another process is writing to the catalogue in {0}; try again when it ends", folder
            ) from None
    try:
        yield
    finally:
        os.close(descriptor)


def is_locked(folder: Path, name: str, *, exclusively: bool = False) -> bool:
    """Whether a lock is held. Unless `exclusively`, two who ask at once may see each other."""
    try:
        os.close(hold(folder / f"{name}.lock", shared=exclusively))
    except (BlockingIOError, FileNotFoundError) as error:
        return isinstance(error, BlockingIOError)
    return False


def disk_use(folder: Path, ending: str = "") -> int:
    """The bytes in a folder. A file that snapshots share through hard links counts once."""
    sizes = {}
    for parent, _, names in os.walk(folder):
        for name in (each for each in names if each.endswith(ending)):
            try:
                status = Path(parent, name).stat()
            except FileNotFoundError:
                continue
            sizes[status.st_ino] = status.st_size
    return sum(sizes.values())
