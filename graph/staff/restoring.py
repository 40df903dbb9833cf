"""Makes a backup the catalogue in use, with the later decisions of the one that it replaces."""

from contextlib import closing
from datetime import date
from pathlib import Path

from ...sources.errors import BadInput
from ..access.closures import Closures
from ..access.journal import JOURNAL_FILE, Actor, Decided, Entry, Journal
from ..access.salvage import hold_what_was_closed
from ..build.derive.publisher import Publisher
from ..build.identity.old_index import reserve_addresses
from ..results.access import Restored
from ..store.database import DAMAGE, connect, has_table, transaction
from ..store.index import INDEX_FILE
from ..store.turns import Turn

_RESTORE = "restore"
# The journal says that these happened, but only the other ledger has the file or the password.
_NOT_REPEATABLE = ("upload", "withdraw-upload", "add-account", "set-password")


def take_in_later(publisher: Publisher, replaced: Path, today: date) -> list[Entry]:
    """Publishes what the replaced catalogue decided and closed. The caller is the writer."""
    later = publisher.journal.adopt(_entries_of(replaced, publisher))
    _repeat_on_accounts(publisher, later)
    publisher.publish()
    _salvage(replaced, publisher, today)
    publisher.publish()
    return later


def end_backup(journal: Journal, actor: Actor, later: list[Entry]) -> Restored:
    """Opens the catalogue to the public."""
    made = journal.backup_made()
    query = "SELECT coalesce(max(time), '') FROM decision WHERE action <> ?"
    (last,) = journal.db.execute(query, (_RESTORE,)).fetchone()
    if made:
        journal.write(actor, [Decided(_RESTORE, "", detail=made)])
        journal.db.execute("DELETE FROM backup")
    left_out = [f"{each.action} {each.target}" for each in later if each.action in _NOT_REPEATABLE]
    return Restored(made, last, len(later) - len(left_out), left_out)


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
