"""Makes a consistent copy of a catalogue that is in use, and makes such a copy the one in use."""

import os
import re
import shutil
import sqlite3
from contextlib import ExitStack, closing, suppress
from datetime import UTC, date, datetime
from pathlib import Path
from zlib import crc32

from ...sources.errors import BadInput, CatalogueError
from ..access.closures import Closures
from ..access.journal import JOURNAL_FILE, Actor, Decided, Entry, Journal, mark_as_backup
from ..access.salvage import hold_what_was_closed
from ..build.derive.publisher import Publisher
from ..build.identity.upgrade import reserve_addresses
from ..results.access import Restored
from ..settings import Settings
from ..store.database import DAMAGE, connect, has_table, hold, transaction
from ..store.index import INDEX_FILE, read_state
from ..store.ledger import unpack_record
from ..store.ledger_file import FOLDER_MODE, LEDGER_FILE
from ..store.snapshots import SNAPSHOTS
from ..store.turns import Turn
from .accounts import Accounts, unknown_password_hash
from .security.copying import copy_for_backup, take_from_replaced
from .security.people import SIGNED_ON

_RESTORE = "restore"
_DATED = re.compile(r"\d{4}-\d\d-\d\dT\d{6}\.\d{3}Z-[0-9a-f]{8}")
#: Where a backup in rotation lies while it is made, and while it is deleted.
_UNFINISHED = ".fondsgraph-unfinished"
# The journal says that these happened, but only the other ledger has the file or the password.
_NOT_REPEATABLE = ("upload", "withdraw-upload", "add-account", "set-password")


def back_up(folder: Path, settings: Settings, target: Path) -> None:
    """Copies a catalogue into a new or empty folder, without the cache and the credentials."""
    _check_outside(folder, target)
    if target.exists() and (not target.is_dir() or _contents(target)):
        raise BadInput("{0} is not an empty folder; name a new one for each backup", target)
    try:
        target.mkdir(FOLDER_MODE, parents=True, exist_ok=True)
        _copy_configuration(folder, settings, target)
        # This also takes an earlier release's network addresses out of the ledger.
        with closing(Accounts(folder, settings)) as accounts:
            accounts.log.drop_old_addresses()
        copy_for_backup(folder, target)
        _copy_state(folder, target)
    except BaseException as error:
        with suppress(OSError):
            for path in _contents(target):
                shutil.rmtree(path) if path.is_dir() else path.unlink()
        if isinstance(error, OSError | sqlite3.Error):
            raise CatalogueError("cannot make the backup in {0}: {1}", target, error) from error
        raise


def back_up_in_rotation(folder: Path, settings: Settings, parent: Path, keep: int) -> Path:
    """Makes a backup named by its time. Only once that is whole does it delete the oldest."""
    if keep < 1:
        raise BadInput("at least one backup must be kept")
    _check_outside(folder, parent)
    unfinished = parent / _UNFINISHED
    # A catalogue that began in an earlier format has no name, so its path must tell it apart.
    ours = f"{crc32(bytes(folder.resolve())):08x}"
    try:
        parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as held:
            held.callback(os.close, hold(parent, wait=True))
            shutil.rmtree(unfinished, ignore_errors=True)
            back_up(folder, settings, unfinished)
            os.sync()
            name = _backup_of(unfinished)
            dated = (e for e in parent.glob(f"*-{ours}") if _DATED.fullmatch(e.name))
            earlier = sorted(e for e in dated if name is not None and _backup_of(e) == name)
            time = datetime.now(UTC).replace(tzinfo=None).isoformat(timespec="milliseconds")
            made = unfinished.rename(parent / f"{time.replace(':', '')}Z-{ours}")
            for each in earlier[::-1][keep - 1 :]:
                shutil.rmtree(each.rename(unfinished))
    except OSError as error:
        raise CatalogueError("cannot make the backup in {0}: {1}", parent, error) from error
    return made


def _backup_of(folder: Path) -> str | None:
    """The name of the catalogue of which a folder is a backup; None once it is restored."""
    if not folder.is_symlink() and (folder / JOURNAL_FILE).is_file():
        with suppress(CatalogueError, *DAMAGE), Journal(folder) as journal:
            return journal.catalogue_name() if journal.backup_made() else None
    return None


def _check_outside(folder: Path, target: Path) -> None:
    if target.resolve().is_relative_to(folder.resolve()):
        raise BadInput("{0} lies inside the catalogue; put the backup somewhere else", target)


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


def take_in_later(publisher: Publisher, replaced: Path, today: date) -> list[Entry]:
    """Publishes what the replaced catalogue decided and closed. The caller is the writer."""
    later = publisher.journal.adopt(_entries_of(replaced, publisher))
    _repeat_on_accounts(publisher, later)
    take_from_replaced(replaced, publisher.ledger.folder)
    publisher.publish()
    _salvage(replaced, publisher, today)
    publisher.publish()
    return later


def end_backup(
    journal: Journal, actor: Actor, later: list[Entry], sources: list[str] | None
) -> Restored:
    """Opens the catalogue to the public."""
    made = journal.backup_made()
    query = "SELECT coalesce(max(time), '') FROM decision WHERE action <> ?"
    (last,) = journal.db.execute(query, (_RESTORE,)).fetchone()
    if made:
        journal.write(actor, [Decided(_RESTORE, "", detail=made)])
        journal.db.execute("DELETE FROM backup")
    left_out = [
        f"{each.action} {each.target}"
        for each in later
        if each.action in _NOT_REPEATABLE and not each.target.startswith(f"account:{SIGNED_ON}")
    ]
    return Restored(made, last, len(later) - len(left_out), left_out, sources)


def _entries_of(folder: Path, publisher: Publisher) -> list[Entry]:
    if not (folder / JOURNAL_FILE).is_file():
        raise BadInput("{0} has no {1}, so no decisions can be taken from it", folder, JOURNAL_FILE)
    if folder.resolve() == publisher.ledger.folder.resolve():
        raise BadInput(
            "{0} is the catalogue that is being restored; name the one it replaces", folder
        )
    with Journal(folder) as other:
        names = {other.catalogue_name(), publisher.journal.catalogue_name()}
        if len(names - {""}) > 1:
            raise BadInput("{0} is another catalogue, of which this is no backup", folder)
        return other.after(0)


def _repeat_on_accounts(publisher: Publisher, entries: list[Entry]) -> None:
    db = publisher.ledger.db
    with transaction(db):
        for each in entries:
            name = each.target.removeprefix("account:")
            if each.action == "remove-account":
                db.execute("DELETE FROM account WHERE name = ?", (name,))
            elif each.action in ("set-role", "set-password") and each.detail:
                db.execute("UPDATE account SET role = ? WHERE name = ?", (each.detail, name))
            if each.action == "set-password":
                # The backup's may have been changed because somebody else knew it.
                query = "UPDATE account SET password_hash = ? WHERE name = ?"
                db.execute(query, (unknown_password_hash(), name))


def _salvage(folder: Path, publisher: Publisher, today: date) -> None:
    """Holds what the replaced catalogue's index had closed, unless that is absent or damaged."""
    ledger = publisher.ledger
    if not (folder / INDEX_FILE).is_file():
        return
    try:
        with (
            Turn(ledger.folder),
            closing(connect(folder / INDEX_FILE)) as index,
            transaction(ledger.db),
        ):
            if has_table(index, "unit"):
                closures = Closures(ledger.db, today)
                hold_what_was_closed(index, closures, reserve_addresses(index, ledger.db))
                closures.commit()
    except DAMAGE:
        return
