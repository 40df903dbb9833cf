"""The journal: one row for each decision of staff's, in a file that no long job ever locks.

Readers heed a row that closes something from the moment it is written. The next publication takes
it into the ledger (decisions.py), and its generation names the last row that it took in.
"""

import getpass
import json
import os
import secrets
import sqlite3
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from msgspec import Struct

from ...sources.errors import BadInput, CatalogueError
from ..store.database import (
    AMONG,
    Closable,
    connect,
    has_table,
    insert_row,
    is_damage,
    listed,
    locked,
    now,
    run_script,
    storage_fault,
    transaction,
)
from ..store.ledger import Ledger
from ..store.ledger_file import has_former_defaults
from ..store.ownership import hand_over
from ..store.turns import PUBLISH_LOCK
from .effects import Effect, PlaceMany, Restrict, pack_effect, unpack_effect

JOURNAL_FILE = "journal.sqlite"
COMMAND, BROWSER = "command", "browser"
#: The step of a row that comes from another copy of the catalogue, whose revisions were others.
FOREIGN_STEP = 1 << 62
#: Among what a row closes, it stands before `<term>:<target>` where values are replaced.
REWORDED = "reworded:"


@dataclass(frozen=True)
class Actor:
    """Who decides, and from where."""

    name: str = ""
    via: str = COMMAND
    #: The journal's last row when they were shown the form. A later one on their target is a clash.
    seen: int | None = None
    #: Their network address, which only the security log keeps.
    address: str = ""

    @property
    def author(self) -> str:
        """Without a name, that of whoever runs this process."""
        try:
            return self.name or getpass.getuser()
        except (KeyError, OSError):
            return ""


class Entry(Struct, frozen=True):
    """A row of the journal."""

    id: int
    time: str
    author: str
    #: `command` or `browser`.
    via: str
    #: Such as `restrict`, `lift` or `place`.
    action: str
    #: A unit's path, a UUID, a heading's address, a group in the queue, a source, or an account.
    target: str
    #: What else was decided: the last closed day, the unit it was placed in, a new value.
    detail: str
    reason: str
    #: Names the row in every copy of the journal.
    token: int
    #: The last revision of addresses in the generation in which its targets were looked up.
    step: int
    #: As JSON lists: what readers must leave out until it is published, and whose content.
    closes: str
    hides: str
    #: What it does to the ledger; None for a row that changes nothing in the catalogue.
    effect: bytes | None


class Decided(NamedTuple):
    """A decision that is ready to be written."""

    action: str
    target: str
    effect: Effect | None = None
    detail: str = ""
    reason: str = ""
    closes: tuple[str, ...] = ()
    hides: tuple[str, ...] = ()


class Pending(NamedTuple):
    """The journal's decisions that one generation has yet to take in."""

    #: Whether the generation was derived beside this journal, and not beside a later one.
    belongs: bool
    is_backup: bool
    #: Whether any row waits to be published.
    is_behind: bool
    #: The targets that those rows close and hide, each with its row's step.
    closes: frozenset[tuple[str, int]]
    hides: frozenset[tuple[str, int]]
    last: int


class Clash(BadInput):
    """Somebody decided about the same thing while a form was open."""

    def __init__(self, other: Entry) -> None:
        super().__init__("{0} has changed {1} meanwhile", other.author, other.target)
        self.other = other


SELECT = f"SELECT {', '.join(Entry.__struct_fields__)} FROM decision"


class Journal(Closable):
    """One connection to the journal, which one thread at a time may use."""

    def __init__(self, folder: Path) -> None:
        path = folder / JOURNAL_FILE
        if not path.exists():
            with locked(folder, "journal", wait=True):
                if not path.exists():
                    _create(folder)
        try:
            with ExitStack() as opened:
                self.db = opened.enter_context(closing(connect(path)))
                self.last()
                opened.pop_all()
        except sqlite3.DatabaseError as error:
            # An emptied file lacks the table. A full or read-only disk is no reason to replace it.
            if not (is_damage(error) or error.sqlite_errorcode == sqlite3.SQLITE_ERROR):
                raise storage_fault(folder, error) from error
            raise CatalogueError(
                "{0} is damaged ({1}); put a backup's in its place, and run `fondsgraph restore`",
                *(path, error),
            ) from error

    def close(self) -> None:
        self.db.close()

    def write(self, actor: Actor, decisions: Sequence[Decided], step: int = 0) -> None:
        """Writes all the decisions, or raises `Clash` if a colleague decided on a target first."""
        with transaction(self.db):
            for each in decisions:
                places = each.effect.places if isinstance(each.effect, PlaceMany) else ()
                self.check_no_clash([each.target, *(place.uuid for place in places)], actor.seen)
            for each in decisions:
                _insert(self.db, actor, each, step)

    def check_no_clash(self, targets: Sequence[str], seen: int | None) -> None:
        if seen is not None:
            condition = f"""id IN (
                SELECT id FROM decision WHERE target {AMONG}
                UNION SELECT decision FROM moved WHERE uuid {AMONG}
            ) AND id > ? ORDER BY id DESC LIMIT 1"""
            for other in self._entries(condition, listed(targets), listed(targets), seen):
                raise Clash(other)

    def last(self) -> int:
        return self.db.execute("SELECT coalesce(max(id), 0) FROM decision").fetchone()[0]

    def last_to_publish(self) -> int:
        query = "SELECT coalesce(max(id), 0) FROM decision WHERE effect NOTNULL"
        return self.db.execute(query).fetchone()[0]

    def after(self, number: int) -> list[Entry]:
        return self._entries("id > ? ORDER BY id", number)

    def closes_after(self, number: int, *, or_rewords: bool = False) -> bool:
        """Whether a later row closes or hides anything."""
        query = f"""
            SELECT 1 FROM decision WHERE id > ? AND (hides <> '[]' OR EXISTS (
                SELECT 1 FROM json_each(closes) WHERE ? OR value NOT GLOB '{REWORDED}*'))"""
        return self.db.execute(query, (number, or_rewords)).fetchone() is not None

    def pending(self, number: int, token: int) -> Pending:
        """What is pending for the generation whose last row has this number and token."""
        query = """
            SELECT id, token, step, closes, hides, effect NOTNULL FROM decision WHERE id >= ?"""
        rows = self.db.execute(query, (number,)).fetchall()
        later = [row for row in rows if row[0] > number]
        closes, hides = (
            frozenset((target, row[2]) for row in later for target in json.loads(row[column]))
            for column in (3, 4)
        )
        return Pending(
            belongs=not number or (number, token) in (row[:2] for row in rows),
            is_backup=bool(self.backup_made()),
            is_behind=any(row[5] for row in later),
            closes=closes,
            hides=hides,
            last=max((row[0] for row in rows), default=0),
        )

    def backup_made(self) -> str:
        """When this catalogue became a backup; "" if it is in use."""
        return self.db.execute("SELECT coalesce(min(made), '') FROM backup").fetchone()[0]

    def catalogue_name(self) -> str:
        return self.db.execute("SELECT coalesce(min(name), '') FROM catalogue").fetchone()[0]

    def adopt(self, entries: Iterable[Entry]) -> list[Entry]:
        """Adds those rows of another copy of the journal that this one lacks, and returns them."""
        with transaction(self.db):
            known = {token for (token,) in self.db.execute("SELECT token FROM decision")}
            new = [each for each in entries if each.token not in known]
            for each in new:
                columns = {name: getattr(each, name) for name in Entry.__struct_fields__[1:]}
                number = insert_row(self.db, "decision", **columns | {"step": FOREIGN_STEP})
                _note_moved(self.db, number, unpack_effect(each.effect) if each.effect else None)
        return new

    def _entries(self, condition: str, *parameters: object) -> list[Entry]:
        return [Entry(*row) for row in self.db.execute(f"{SELECT} WHERE {condition}", parameters)]


def mark_as_backup(db: sqlite3.Connection) -> None:
    db.execute(
        "INSERT INTO backup (made) SELECT ? WHERE NOT EXISTS (SELECT 1 FROM backup)", [now()]
    )


def _insert(db: sqlite3.Connection, actor: Actor, made: Decided, step: int, time: str = "") -> None:
    number = insert_row(
        db,
        "decision",
        time=time or now(),
        author=actor.author,
        via=actor.via,
        action=made.action,
        target=made.target,
        detail=made.detail,
        reason=made.reason,
        token=secrets.randbits(62),
        step=step,
        closes=json.dumps(made.closes),
        hides=json.dumps(made.hides),
        effect=None if made.effect is None else pack_effect(made.effect),
    )
    _note_moved(db, number, made.effect)


def _note_moved(db: sqlite3.Connection, number: int, effect: Effect | None) -> None:
    if isinstance(effect, PlaceMany):
        rows = ((each.uuid, number, each.path) for each in effect.places)
        db.executemany("INSERT INTO moved (uuid, decision, path) VALUES (?, ?, ?)", rows)


def _create(folder: Path) -> None:
    """Creates the journal, from the decisions table of a new or earlier-format ledger.

    Any other has lost its journal, and with it whatever was decided last. It counts as a backup.
    """
    path, draft = folder / JOURNAL_FILE, folder / f"{JOURNAL_FILE}.part"
    for ending in (".part", ".part-wal", "-wal", "-shm"):
        (folder / f"{JOURNAL_FILE}{ending}").unlink(missing_ok=True)
    draft.touch(mode=0o660)
    with Ledger(folder) as ledger, closing(connect(draft)) as db, transaction(db):
        run_script(db, Path(__file__).with_name("journal.sql"))
        if has_table(ledger.db, "decision"):
            _carry_over(ledger, db)
            if _is_earlier_backup(folder):
                mark_as_backup(db)
            if not ledger.db.execute("SELECT 1 FROM history LIMIT 1").fetchone():
                db.execute("INSERT INTO catalogue (name) VALUES (?)", (secrets.token_hex(8),))
        else:
            mark_as_backup(db)
    hand_over(folder, draft)
    os.link(draft, path)
    draft.unlink()


def _is_earlier_backup(folder: Path) -> bool:
    """Earlier releases marked no backup, but only a catalogue that has been in use has locks."""
    return has_former_defaults(folder) and not (folder / f"{PUBLISH_LOCK}.lock").exists()


def _carry_over(ledger: Ledger, db: sqlite3.Connection) -> None:
    """Copies in format 2's log, already applied to the ledger, and its unfinished restrictions."""
    query = "SELECT id, time, author, via, action, target, detail, reason FROM decision"
    db.executemany(
        "INSERT INTO decision VALUES (?1, ?2, ?3, ?4, iif(?5 = 'withdraw', 'withdraw-upload', ?5),"
        " ?6, ?7, ?8, ?1, 0, '[]', '[]', NULL)",
        ledger.db.execute(query),
    )
    for path in sorted(ledger.folder.glob("closing/*.json")):
        if intent := json.loads(path.read_bytes() or "{}"):
            targets, until = tuple(intent["targets"]), intent["until"]
            effect = Restrict(targets, until)
            made = Decided("restrict", targets[0], effect, until, intent["reason"], targets)
            _insert(db, Actor(intent["author"]), made, intent["step"])
