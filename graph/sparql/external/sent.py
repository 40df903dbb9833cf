"""Records which triples the external store has been sent, in a SQLite file by the index."""

from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from ...store.blocks import lines_of
from ...store.database import compress, connect, insert_row, transaction
from .store import Marker

SENT_FILE = "external.sqlite"

_SCHEMA = """
    CREATE TABLE IF NOT EXISTS progress (id INTEGER PRIMARY KEY, body BLOB NOT NULL);
    CREATE TABLE IF NOT EXISTS sent (
        owner TEXT NOT NULL UNIQUE, sure BLOB NOT NULL, unsure BLOB NOT NULL
    );
"""

#: A place in the index's `block` table: a generation and a row. A block that changes moves to
#: the end of that order, so a place stays good from one generation to the next.
BlockPosition = tuple[int, int]


class Progress(msgspec.Struct, frozen=True):
    """How far sending has got, so that another process can carry on."""

    #: The store's marker, and what we were about to change it to.
    token: str = ""
    next_token: str = ""
    #: The snapshot whose open triples the store holds exactly; "" while it is between two.
    snapshot: str = ""
    #: The last rebuild whose vanished owners have been withdrawn.
    rebuilt: int = 0
    removed: BlockPosition = (0, 0)
    added: BlockPosition = (0, 0)


class SentTriples(NamedTuple):
    """One owner's triples in the store."""

    owner: str
    sure: set[str]
    #: Named in a request whose outcome we never learnt.
    unsure: set[str]


class SentLog:
    """What has been sent to the store, by the unit, package or heading that owns it."""

    def __init__(self, folder: Path) -> None:
        self._db = connect(folder / SENT_FILE)
        self._db.executescript(_SCHEMA)

    def close(self) -> None:
        self._db.close()

    def progress(self) -> Progress:
        row = self._db.execute("SELECT body FROM progress").fetchone()
        return msgspec.json.decode(row[0], type=Progress) if row else Progress()

    def has_triples(self) -> bool:
        return bool(self._db.execute("SELECT 1 FROM sent WHERE sure <> x'' LIMIT 1").fetchone())

    def mark_of(self, snapshot: str) -> Marker | None:
        """The marker to expect of a store that holds this snapshot; None if ours does not."""
        progress = self.progress()
        return Marker(progress.token, self.has_triples()) if progress.snapshot == snapshot else None

    def holding(self, owner: str) -> SentTriples:
        row = self._db.execute("SELECT sure, unsure FROM sent WHERE owner = ?", (owner,)).fetchone()
        sure, unsure = row or (b"", b"")
        return SentTriples(owner, set(lines_of(sure)), set(lines_of(unsure)))

    def record(self, holdings: Iterable[SentTriples] = (), **progress: object) -> None:
        """Saves owners' sent triples and fields of `Progress` in one transaction."""
        with transaction(db := self._db):
            for owner, sure, unsure in holdings:
                db.execute("DELETE FROM sent WHERE owner = ?", (owner,))
                if sure or unsure:
                    insert_row(db, "sent", owner=owner, sure=_packed(sure), unsure=_packed(unsure))
            body = msgspec.json.encode(replace(self.progress(), **progress))
            db.execute("INSERT OR REPLACE INTO progress (id, body) VALUES (1, ?)", (body,))

    def forget(self) -> None:
        with transaction(self._db):
            self._db.execute("DELETE FROM sent")
            self._db.execute("DELETE FROM progress")


def rewind(folder: Path) -> None:
    """Resets the progress so all is compared afresh, as a new index counts generations from 1."""
    if (folder / SENT_FILE).exists():
        with closing(SentLog(folder)) as sent:
            sent.record(snapshot="", rebuilt=0, removed=(0, 0), added=(0, 0))


def _packed(lines: set[str]) -> bytes:
    return compress("\n".join(sorted(lines)).encode()) if lines else b""
