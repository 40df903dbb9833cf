"""What passes into `security.sqlite`: from an earlier ledger, into a backup, and at a restore."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ...store.database import DAMAGE, connect, insertion
from ...store.ledger import writing_aside
from .database import SECURITY_FILE, SecurityDatabase
from .log import COLUMNS, SecurityEvent, insert_events

_PERSON = ("identity", "name", "role", "created", "is_removed")
_TOKEN = ("digest", "name", "role", "until", "created", "revoked", "maker")


def take_downloads(folder: Path, database: SecurityDatabase) -> None:
    """Moves the ledger's log of downloads here, where its network addresses can be dropped."""
    with writing_aside(folder) as ledger:
        names = ("time", "account", "address", "detail", "target")
        rows = ledger.execute("SELECT id, time, account, address, kind, target FROM download")
        with database.writing() as db:
            marked = (
                (mark, SecurityEvent(event="download", **dict(zip(names, row, strict=True))))
                for mark, *row in rows
            )
            insert_events(db, marked)
        ledger.execute("PRAGMA secure_delete = ON")
        ledger.execute("DELETE FROM download")


def copy_for_backup(folder: Path, target: Path) -> None:
    """Copies the log and the people, but nothing that admits anyone, and no network address."""
    with _copying(folder, target) as (source, db):
        _copy_log(source, db, ["''" if name == "address" else name for name in COLUMNS])


def take_from_replaced(replaced: Path, folder: Path) -> None:
    """Brings a restored backup the later log, and the tokens as they last stood."""
    if not (replaced / SECURITY_FILE).is_file():
        return
    with suppress(*DAMAGE), _copying(replaced, folder) as (source, db):
        _copy_log(source, db, list(COLUMNS))
        keep_revoked = (
            " ON CONFLICT (digest) DO UPDATE SET revoked = max(revoked, excluded.revoked)"
        )
        tokens = source.execute(f"SELECT {', '.join(_TOKEN)} FROM token")
        db.executemany(insertion("token", _TOKEN) + keep_revoked, tokens)


@contextmanager
def _copying(folder: Path, target: Path) -> Iterator[tuple[sqlite3.Connection, ...]]:
    with closing(connect(folder / SECURITY_FILE)) as source, SecurityDatabase(target) as database:
        source.execute("BEGIN")
        source.execute("SELECT 1 FROM secret")
        with database.writing() as db:
            yield source, db


def _copy_log(source: sqlite3.Connection, db: sqlite3.Connection, columns: list[str]) -> None:
    """Copies the events, and the people whose names they bear, with their latest roles."""
    events = source.execute(f"SELECT mark, {', '.join(columns)} FROM event ORDER BY id")
    db.executemany(insertion("event", ("mark", *COLUMNS)) + " ON CONFLICT DO NOTHING", events)
    people = source.execute(f"SELECT {', '.join(_PERSON)} FROM person")
    db.executemany(insertion("person", _PERSON) + " ON CONFLICT DO NOTHING", people)
    roles = source.execute("SELECT role, is_removed, identity FROM person")
    db.executemany("UPDATE person SET role = ?, is_removed = ? WHERE identity = ?", roles)
