"""Creates and opens `security.sqlite`."""

import os
import secrets
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from pathlib import Path
from typing import Any

from ....sources.errors import CatalogueError
from ...store.database import (
    Closable,
    connect,
    hold,
    is_damage,
    run_script,
    storage_faults,
    transaction,
)
from ...store.index_file import file_identity
from ...store.ownership import hand_over

SECURITY_FILE = "security.sqlite"


class SecurityDatabase(Closable):
    """Safe to share between threads. A reader never waits for a writer."""

    def __init__(self, folder: Path) -> None:
        self._reading, self._writing = _Connection(folder), _Connection(folder)

    def close(self) -> None:
        self._reading.close()
        self._writing.close()

    def rows(self, query: str, *parameters: object) -> list[Any]:
        with self._reading.held() as db:
            return db.execute(query, parameters).fetchall()

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        with self._writing.held() as db, transaction(db):
            yield db

    def flush(self) -> None:
        """Empties the write-ahead log, which still has what was erased."""
        with self._writing.held() as db:
            db.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def digest_of(secret: str) -> bytes:
    """Our secrets are random and long, so they need neither salt nor a slow hash."""
    return sha256(secret.encode(errors="replace")).digest()


def from_now(span: timedelta) -> str:
    return (datetime.now(UTC) + span).strftime("%Y-%m-%dT%H:%M:%SZ")


class _Connection:
    """Follows the file if that is replaced, or a server would miss what commands then revoke."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / SECURITY_FILE
        self._lock = threading.Lock()
        self._db: sqlite3.Connection | None = None
        self._identity = (0, 0)

    def close(self) -> None:
        if self._db:
            self._db.close()
            self._db = None

    @contextmanager
    def held(self) -> Iterator[sqlite3.Connection]:
        with self._lock, storage_faults(self._path.parent):
            try:
                if self._db is None or self._identity != file_identity(self._path):
                    self.close()
                    self._db = self._open()
                yield self._db
            except sqlite3.DatabaseError as error:
                if not is_damage(error):
                    raise
                raise CatalogueError(
                    "{0} is damaged ({1}); move it away, which ends all sessions and tokens",
                    *(self._path, error),
                ) from error

    def _open(self) -> sqlite3.Connection:
        if not self._path.exists():
            _create(self._path)
        self._identity = file_identity(self._path)
        db = connect(self._path)
        db.execute("PRAGMA secure_delete = ON")
        return db


def _create(path: Path) -> None:
    draft = path.with_name(f"security-{secrets.token_hex(4)}.part")
    try:
        draft.touch(mode=0o660)
        with closing(connect(draft)) as db, transaction(db):
            run_script(db, Path(__file__).with_name("security.sql"))
            db.execute("INSERT INTO secret VALUES (?)", (secrets.token_hex(),))
        hand_over(path.parent, draft)
        with ExitStack() as held:
            held.callback(os.close, hold(path.parent, wait=True))
            if not path.exists():
                # A running server may still have those of a file that was moved away.
                for ending in ("-wal", "-shm"):
                    path.with_name(path.name + ending).unlink(missing_ok=True)
                draft.rename(path)
    finally:
        draft.unlink(missing_ok=True)
