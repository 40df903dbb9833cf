"""Creates, opens and upgrades the ledger's SQLite file, and refuses one that is lost or empty."""

import os
import secrets
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from ...sources.errors import CatalogueError, Message
from .database import connect, run_script, transaction
from .index import INDEX_FILE
from .ownership import hand_over

FORMAT_VERSION = 3
LEDGER_FILE = "ledger.sqlite"
#: Of a new catalogue or backup. The index and the graph hold closed descriptions too.
FOLDER_MODE = 0o770

_RESTORE = Message("restore it from a backup, since it cannot be made again")


def has_ledger(folder: Path) -> bool:
    return (folder / LEDGER_FILE).is_file()


def check_exists(folder: Path) -> None:
    if not has_ledger(folder):
        _check_not_lost(folder)
        raise CatalogueError(
            "there is no catalogue in {0}; name its folder with --catalogue, or create one with "
            "`fondsgraph ingest SOURCE`",
            folder,
        )


def create_ledger(folder: Path) -> None:
    """Builds a new ledger under a draft name, so an empty ledger is always a damaged one."""
    _check_not_lost(folder)
    draft = folder / f"ledger-{secrets.token_hex(4)}.part"
    try:
        # It holds password hashes and closed descriptions.
        draft.touch(mode=0o660)
        with closing(connect(draft)) as db:
            _upgrade(db)
            db.execute("UPDATE publication SET has_former_defaults = 0")
        hand_over(folder, draft)
        with suppress(FileExistsError):
            os.link(draft, folder / LEDGER_FILE)
    finally:
        draft.unlink(missing_ok=True)


def has_former_defaults(folder: Path) -> bool:
    """Whether the catalogue began in format 1 or 2. It neither upgrades nor refuses a ledger."""
    path = folder / LEDGER_FILE
    with suppress(OSError, sqlite3.DatabaseError):
        if path.stat().st_size:
            with closing(connect(path)) as db:
                query = "SELECT has_former_defaults FROM publication"
                return _version(db) in (1, 2) or bool(db.execute(query).fetchone()[0])
    return False


def open_ledger(folder: Path) -> sqlite3.Connection:
    """A connection to the ledger, in today's format."""
    check_exists(folder)
    path = folder / LEDGER_FILE
    empty = CatalogueError("{0} is empty; {1}", path, _RESTORE)
    if not path.stat().st_size:
        raise empty
    try:
        db = connect(path)
    except sqlite3.DatabaseError as error:
        if isinstance(error, sqlite3.OperationalError):
            raise
        raise CatalogueError("{0} is damaged ({1}); {2}", path, error, _RESTORE) from error
    try:
        if not (version := _version(db)):
            raise empty
        if version > FORMAT_VERSION:
            raise CatalogueError(
                "the catalogue in {0} has format version {1}, and this fondsgraph knows only up "
                "to {2}; upgrade fondsgraph to open it",
                *(folder, version, FORMAT_VERSION),
            )
        if version < FORMAT_VERSION:
            _upgrade(db)
    except BaseException:
        db.close()
        raise
    return db


def _upgrade(db: sqlite3.Connection) -> None:
    with transaction(db):
        for version in range(_version(db) + 1, FORMAT_VERSION + 1):
            run_script(db, Path(__file__).with_name(f"ledger-{version}.sql"))
            db.execute(f"PRAGMA user_version = {version}")


def _version(db: sqlite3.Connection) -> int:
    return db.execute("PRAGMA user_version").fetchone()[0]


def _check_not_lost(folder: Path) -> None:
    """Refuses an index without its ledger: a new one would publish all that the old closed."""
    if (folder / INDEX_FILE).exists() and not has_ledger(folder):
        raise CatalogueError(
            "the catalogue in {0} has lost its {1}; {2}. To start afresh, without its "
            "restrictions, use a new folder",
            *(folder, LEDGER_FILE, _RESTORE),
        )
