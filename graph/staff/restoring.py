"""Makes a backup the catalogue in use, with the later decisions of the one that it replaces."""

from contextlib import closing
from datetime import date
from pathlib import Path

from ...sources.errors import BadInput
from ..access.closures import Closures
from ..access.journal import JOURNAL_FILE, Actor, Decided, Entry, Journal
from ..access.salvage import hold_what_was_closed
from ..build.derive.publisher import PUBLISH_LOCK, Publisher
from ..build.identity.old_index import reserve_addresses
from ..results.access import Restored
from ..store.database import DAMAGE, connect, has_table, locked, transaction
from ..store.index import INDEX_FILE

_RESTORE = "restore"
# The journal says that these happened, but only the other ledger has the file or the password.
_NOT_REPEATABLE = ("upload", "withdraw-upload", "add-account", "set-password")


def restore(publisher: Publisher, actor: Actor, replaced: Path | None, today: date) -> Restored:
    """The caller is the catalogue's writer. Nothing is public until all of this is published."""
    journal, later = publisher.journal, []
    made = journal.backup_made()
    if replaced:
        later = journal.adopt(_entries_of(replaced, publisher))
        _repeat_on_accounts(publisher, later)
        publisher.publish()
        _salvage(replaced, publisher, today)
        publisher.publish()
    query = "SELECT coalesce(max(time), '') FROM decision WHERE action <> ?"
    (last,) = journal.db.execute(query, (_RESTORE,)).fetchone()
    if made:
        journal.write(actor, [Decided(_RESTORE, "", detail=made)])
        journal.db.execute("DELETE FROM backup")
        publisher.publish()
    left_out = [f"{each.action} {each.target}" for each in later if each.action in _NOT_REPEATABLE]
    return Restored(made, last, len(later) - len(left_out), left_out)


def _entries_of(folder: Path, publisher: Publisher) -> list[Entry]:
    if not (folder / JOURNAL_FILE).is_file():
        raise BadInput(f"{folder} has no {JOURNAL_FILE}, so no decisions can be taken from it")
    if folder.resolve() == publisher.ledger.folder.resolve():
        raise BadInput(
            f"{folder} is the catalogue that is being restored; name the one it replaces"
        )
    with Journal(folder) as other:
        names = {other.catalogue_name(), publisher.journal.catalogue_name()}
        if len(names - {""}) > 1:
            raise BadInput(f"{folder} is another catalogue, of which this is no backup")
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
    """The other index may well be what was damaged, and is then of no help."""
    ledger = publisher.ledger
    if not (folder / INDEX_FILE).is_file():
        return
    try:
        with (
            locked(ledger.folder, PUBLISH_LOCK, wait=True),
            closing(connect(folder / INDEX_FILE)) as index,
            transaction(ledger.db),
        ):
            if has_table(index, "unit"):
                closures = Closures(ledger.db, today)
                hold_what_was_closed(index, closures, reserve_addresses(index, ledger.db))
                closures.commit()
    except DAMAGE:
        return
