"""Staff accounts, the secret that signs their sessions, and the log of what they download."""

import re
import secrets
import threading
import unicodedata
from functools import cache
from pathlib import Path
from typing import Any

from msgspec import Struct
from werkzeug.security import check_password_hash, generate_password_hash

from ...sources.errors import BadInput, NotFound
from ..access.journal import Actor, Decided, Journal
from ..store.database import insert_row, now, storage_faults
from ..store.ledger import Ledger, writing_aside
from ..store.ledger_file import check_exists

READING_ROOM, READER, ARCHIVIST, ADMIN = "reading-room", "reader", "archivist", "admin"
#: Each may do all that those before it may.
ROLES = (READING_ROOM, READER, ARCHIVIST, ADMIN)
PASSWORD_LENGTHS = range(8, 1025)

# HTTP Basic cannot carry a colon in a name.
_NAME = re.compile(r"\w[\w.@+-]{0,63}")


class Account(Struct, frozen=True):
    name: str
    created: str
    role: str = READER


class LoggedDownload(Struct, frozen=True):
    time: str
    account: str
    address: str
    #: `file`, `package` or `unit`.
    kind: str
    target: str


def account_name(typed: str) -> str:
    return _composed(typed).strip().lower()


def password_matches(password_hash: str, password: str) -> bool:
    """Checks a password, taking as long without a hash, so that timing reveals no names."""
    return check_password_hash(password_hash or _decoy(), _composed(password))


class Accounts:
    """The accounts of the catalogue in a folder. Safe to share between threads."""

    def __init__(self, folder: Path) -> None:
        check_exists(folder)
        self._folder = folder
        self._lock = threading.Lock()
        with storage_faults(folder):
            self._reading = Ledger(folder)

    def close(self) -> None:
        self._reading.close()

    def add(self, name: str, password: str, role: str = "", actor: Actor | None = None) -> bool:
        """Makes an account, or changes its password. Returns whether it is new.

        Without a `role`, a new account is for the reading room and an old one keeps its role.
        """
        name = account_name(name)
        if not _NAME.fullmatch(name):
            raise BadInput("an account's name is up to 64 letters, digits and . _ @ + -")
        if len(password) not in PASSWORD_LENGTHS:
            raise BadInput(
                "a password has {0} to {1} characters", PASSWORD_LENGTHS[0], PASSWORD_LENGTHS[-1]
            )
        earlier = self.role(name)
        role = _checked(role or earlier or READING_ROOM)
        row = (name, generate_password_hash(_composed(password)), now(), role)
        with writing_aside(self._folder) as db:
            db.execute(
                "INSERT INTO account (name, password_hash, created, role) VALUES (?1, ?2, ?3, ?4)"
                " ON CONFLICT DO UPDATE SET password_hash = ?2, role = ?4",
                row,
            )
            self._log(actor, "set-password" if earlier else "add-account", name, role)
        return not earlier

    def set_role(self, name: str, role: str, actor: Actor | None = None) -> None:
        with writing_aside(self._folder) as db:
            query = "UPDATE account SET role = ? WHERE name = ?"
            if not db.execute(query, (_checked(role), account_name(name))).rowcount:
                raise NotFound("there is no account {0}", name)
            self._log(actor, "set-role", name, role)

    def remove(self, name: str, actor: Actor | None = None) -> None:
        with writing_aside(self._folder) as db:
            if not db.execute("DELETE FROM account WHERE name = ?", (account_name(name),)).rowcount:
                raise NotFound("there is no account {0}", name)
            self._log(actor, "remove-account", name)

    def all(self) -> list[Account]:
        query = "SELECT name, created, role FROM account ORDER BY name"
        return [Account(*row) for row in self._rows(query)]

    def role(self, name: str) -> str:
        """An account's role; "" if there is no such account."""
        rows = self._rows("SELECT role FROM account WHERE name = ?", account_name(name))
        return rows[0][0] if rows else ""

    def password_hash(self, name: str) -> str:
        """An account's password hash; "" if there is no such account."""
        rows = self._rows("SELECT password_hash FROM account WHERE name = ?", account_name(name))
        return rows[0][0] if rows else ""

    def session_secret(self) -> str:
        query = "SELECT value FROM secret WHERE name = 'session'"
        if not self._rows(query):
            with writing_aside(self._folder) as db:
                db.execute(
                    "INSERT OR IGNORE INTO secret VALUES ('session', ?)", (secrets.token_hex(),)
                )
        return self._rows(query)[0][0]

    def log_download(self, account: str, address: str, kind: str, target: str) -> None:
        with writing_aside(self._folder) as db:
            columns = {"account": account, "address": address, "kind": kind, "target": target}
            insert_row(db, "download", time=now(), **columns)

    def downloads(self, limit: int | None = None) -> list[LoggedDownload]:
        """The logged downloads, the latest first."""
        query = "SELECT time, account, address, kind, target FROM download ORDER BY id DESC LIMIT ?"
        return [LoggedDownload(*row) for row in self._rows(query, -1 if limit is None else limit)]

    def _rows(self, query: str, *parameters: object) -> list[Any]:
        with self._lock, storage_faults(self._folder):
            return self._reading.db.execute(query, parameters).fetchall()

    def _log(self, actor: Actor | None, action: str, name: str, role: str = "") -> None:
        """Journals a change. If a colleague was first, `Clash` undoes the caller's transaction."""
        decided = Decided(action, f"account:{account_name(name)}", detail=role)
        with Journal(self._folder) as journal:
            journal.write(actor or Actor(), [decided])


def _checked(role: str) -> str:
    if role not in ROLES:
        raise BadInput("a role is one of {0}", ", ".join(ROLES))
    return role


def _composed(text: str) -> str:
    """Normalises text to NFC, since keyboards differ in how they spell an accented letter."""
    return unicodedata.normalize("NFC", text)


@cache
def _decoy() -> str:
    return generate_password_hash(secrets.token_hex())
