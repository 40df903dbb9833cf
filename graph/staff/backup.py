"""Makes a consistent copy of a catalogue that is in use, and checks the ledger in it."""

import os
import shutil
import sqlite3
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from ...sources.errors import BadInput, CatalogueError
from ..access.journal import JOURNAL_FILE, mark_as_backup
from ..settings import Settings
from ..store.database import DAMAGE, connect, hold
from ..store.index import INDEX_FILE, read_state
from ..store.ledger import unpack_record
from ..store.ledger_file import LEDGER_FILE
from ..store.snapshots import SNAPSHOTS
from ..store.turns import Turn


def back_up(folder: Path, settings: Settings, target: Path) -> None:
    """Copies a catalogue into a new or empty folder, without the cache and the credentials."""
    if target.resolve().is_relative_to(folder.resolve()):
        raise BadInput("{0} lies inside the catalogue; put the backup somewhere else", target)
    if target.exists() and (not target.is_dir() or _contents(target)):
        raise BadInput("{0} is not an empty folder; name a new one for each backup", target)
    try:
        target.mkdir(parents=True, exist_ok=True)
        _copy_configuration(folder, settings, target)
        _copy_state(folder, target)
    except BaseException as error:
        with suppress(OSError):
            for path in _contents(target):
                shutil.rmtree(path) if path.is_dir() else path.unlink()
        if isinstance(error, OSError | sqlite3.Error):
            raise CatalogueError("cannot make the backup in {0}: {1}", target, error) from error
        raise


def _contents(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if path.name != "lost+found"]


def _copy_configuration(folder: Path, settings: Settings, target: Path) -> None:
    if (folder / "mappings").is_dir():
        shutil.copytree(folder / "mappings", target / "mappings")
    for name in filter(None, ("settings.toml", settings.logo)):
        path = Path(os.path.normpath(folder / name))
        if path.is_file() and path.is_relative_to(top := os.path.normpath(folder)):
            copy = target / path.relative_to(top)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, copy)


def _copy_state(folder: Path, target: Path) -> None:
    with ExitStack() as held:
        # The lock is held only to pin one state, so that no publication waits for the copying.
        with Turn(folder):
            index, ledger, journal = (
                held.enter_context(closing(_pinned(folder / name)))
                for name in (INDEX_FILE, LEDGER_FILE, JOURNAL_FILE)
            )
            snapshot = Path(SNAPSHOTS, read_state(index).snapshot)
            held.callback(os.close, hold(folder / snapshot, shared=True, wait=True))
        shutil.copytree(folder / snapshot, target / snapshot)
        _copy_database(index, folder / INDEX_FILE, target)
        _copy_database(journal, folder / JOURNAL_FILE, target)
        os.sync()
        # A folder without a ledger is no catalogue, so a backup that is cut off is never used.
        _copy_database(ledger, folder / LEDGER_FILE, target)


def _pinned(path: Path) -> sqlite3.Connection:
    """A connection that goes on seeing the database as it is now."""
    db = connect(path)
    db.execute("BEGIN")
    db.execute("SELECT count(*) FROM sqlite_schema").fetchone()
    return db


def _copy_database(db: sqlite3.Connection, path: Path, target: Path) -> None:
    draft = target / f"{path.name}.part"
    draft.touch(mode=path.stat().st_mode & 0o777 | 0o600)
    with closing(sqlite3.connect(draft)) as copy:
        db.backup(copy)
        if path.name == LEDGER_FILE:
            _verify_ledger(copy, path)
        elif path.name == JOURNAL_FILE:
            mark_as_backup(copy)
            copy.commit()
    draft.replace(target / path.name)


def _verify_ledger(copy: sqlite3.Connection, path: Path) -> None:
    """Refuses a damaged ledger, whose backup would in time push out the last sound one."""
    try:
        (problem,) = copy.execute("PRAGMA integrity_check(1)").fetchone()
        for (body,) in copy.execute("SELECT body FROM record") if problem == "ok" else ():
            unpack_record(body)
    except DAMAGE as error:
        problem = str(error)
    if problem != "ok":
        raise CatalogueError(
            "{0} is damaged ({1}), so no backup was made; keep the earlier ones, and restore the "
            "latest",
            *(path, " ".join(problem.split())),
        )
