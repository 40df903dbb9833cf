"""Accounts and their roles, with their sessions, the tokens of scripts, and the security log."""

import re
import secrets
import threading
import unicodedata
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from msgspec import Struct
from werkzeug.security import check_password_hash, generate_password_hash

from ...sources.errors import BadInput, NotFound
from ..access.journal import BROWSER, Actor, Decided, Journal
from ..settings import Settings, read_settings
from ..store.database import now, storage_faults
from ..store.ledger import Ledger, writing_aside
from ..store.ledger_file import check_exists
from .security.copying import take_downloads
from .security.database import SecurityDatabase
from .security.log import SecurityEvent, SecurityFilter, SecurityLog
from .security.people import SIGNED_ON, People
from .security.sessions import Sessions
from .security.tokens import DEFAULT_LIFETIME, TOKEN, Tokens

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
    return check_password_hash(password_hash or unknown_password_hash(), _composed(password))


class Accounts:
    """The accounts of the catalogue in a folder. Safe to share between threads.

    Local accounts are in the ledger. All that a login or a page writes is in `security.sqlite`.
    """

    def __init__(self, folder: Path, settings: Settings | None = None) -> None:
        check_exists(folder)
        self._folder = folder
        self._settings = settings or read_settings(folder)
        self._lock = threading.Lock()
        with storage_faults(folder):
            self._reading = Ledger(folder)
        self._security = SecurityDatabase(folder)
        self._people = People(self._security)
        self.sessions = Sessions(self._security)
        self.tokens = Tokens(self._security, self._settings)
        self.log = SecurityLog(self._security, self._settings)
        if self._rows("SELECT 1 FROM download LIMIT 1"):
            take_downloads(folder, self._security)
            self._rows("PRAGMA wal_checkpoint")  # Until then the ledger's file has the old pages.
            self.log.drop_old_addresses()

    def close(self) -> None:
        self._reading.close()
        self._security.close()

    def add(self, name: str, password: str, role: str = "", actor: Actor | None = None) -> bool:
        """Makes an account, or changes its password. Returns whether it is new.

        Without a `role`, a new account is for the reading room and an old one keeps its role.
        """
        name = account_name(name)
        if not _NAME.fullmatch(name):
            raise BadInput("an account's name is up to 64 letters, digits and . _ @ + -")
        earlier = self.role(name)
        role = _checked(role or earlier or READING_ROOM)
        row = (name, _hashed(password), now(), role)
        with writing_aside(self._folder) as db:
            db.execute(
                "INSERT INTO account (name, password_hash, created, role) VALUES (?1, ?2, ?3, ?4)"
                " ON CONFLICT (name) DO UPDATE SET password_hash = ?2, role = ?4",
                row,
            )
            self._log(actor, "set-password" if earlier else "add-account", name, role)
        self.sessions.end_all(name)
        if earlier:
            self.note(actor, "set-password", name)
        if role != earlier:
            self._note_role(actor, name, earlier, role)
        return not earlier

    def set_password(self, name: str, password: str, actor: Actor | None = None) -> None:
        """Changes the password of an account that exists, and ends its sessions."""
        name, hashed = account_name(name), _hashed(password)
        with writing_aside(self._folder) as db:
            query = "UPDATE account SET password_hash = ? WHERE name = ?"
            if not db.execute(query, (hashed, name)).rowcount:
                raise NotFound("there is no account {0}", name)
            self._log(actor, "set-password", name, self.role(name))
        self.sessions.end_all(name)
        self.note(actor, "set-password", name)

    def set_role(self, name: str, role: str, actor: Actor | None = None) -> None:
        """A lower role ends the account's sessions, and the tokens that it made."""
        if (name := account_name(name)).startswith(SIGNED_ON):
            raise BadInput("the role of {0} comes from the provider of single sign-on", name)
        with writing_aside(self._folder) as db:
            earlier = self.role(name)
            query = "UPDATE account SET role = ? WHERE name = ?"
            if not db.execute(query, (_checked(role), name)).rowcount:
                raise NotFound("there is no account {0}", name)
            self._log(actor, "set-role", name, role)
        self._note_role(actor, name, earlier, role)

    def remove(self, name: str, actor: Actor | None = None) -> None:
        """Ends an account, with its sessions and the tokens that it made."""
        if (name := account_name(name)).startswith(SIGNED_ON):
            with self._people.removing(name):
                self._log(actor, "remove-account", name)
        else:
            with writing_aside(self._folder) as db:
                if not db.execute("DELETE FROM account WHERE name = ?", (name,)).rowcount:
                    raise NotFound("there is no account {0}", name)
                self._log(actor, "remove-account", name)
        self.sessions.end_all(name)
        self.note(actor, "remove-account", name)
        self._revoke_tokens_of(name, actor)

    def admit(self, name: str, actor: Actor | None = None) -> None:
        """Lets somebody who was removed sign on again."""
        with self._people.admitting(name := account_name(name)):
            self._log(actor, "admit-account", name)
        self.note(actor, "admit-account", name)

    def removed(self) -> list[str]:
        """Those who cannot sign on until they are admitted."""
        return self._people.removed()

    def sign_on(self, issuer: str, subject: str, wanted: str, role: str, address: str) -> str:
        """Gives someone the role that their provider now states, or none. Returns their name."""
        with self._people.entering(issuer, subject, account_name(wanted), role) as entered:
            name, earlier, role = entered
            if role != earlier:
                # The journal's row is what ends the grants of an earlier account of this name.
                action = ("set-role" if role else "remove-account") if earlier else "add-account"
                self._log(Actor(name, BROWSER), action, name, role)
        if role != earlier:
            self._note_role(Actor(name, "oidc", address=address), name, earlier, role)
        return name

    def add_token(
        self, name: str, role: str = "", until: date | None = None, actor: Actor | None = None
    ) -> str:
        """Returns a new token's secret, which is not kept."""
        if not _NAME.fullmatch(name := account_name(name)):
            raise BadInput("a token's name is up to 64 letters, digits and . _ @ + -")
        role = _checked(role or ROLES[0])
        until = until or self._settings.shown_day() + DEFAULT_LIFETIME
        secret = self.tokens.add(name, role, until, actor.name if actor else "")
        self.note(actor, "add-token", TOKEN + name, f"{role} {until}")
        return secret

    def revoke_token(self, name: str, actor: Actor | None = None) -> None:
        self.tokens.revoke(name := account_name(name).removeprefix(TOKEN))
        self.note(actor, "revoke-token", TOKEN + name)

    def all(self) -> list[Account]:
        query = "SELECT name, created, role FROM account ORDER BY name"
        return [Account(*row) for row in (*self._rows(query), *self._people.all())]

    def role(self, name: str) -> str:
        """An account's role; "" if there is no such account."""
        if (name := account_name(name)).startswith(SIGNED_ON):
            return self._people.role(name)
        rows = self._rows("SELECT role FROM account WHERE name = ?", name)
        return rows[0][0] if rows else ""

    def password_hash(self, name: str) -> str:
        """An account's password hash; "" if there is no such account."""
        rows = self._rows("SELECT password_hash FROM account WHERE name = ?", account_name(name))
        return rows[0][0] if rows else ""

    def session_secret(self) -> str:
        return self._security.rows("SELECT value FROM secret")[0][0]

    def note(
        self, actor: Actor | None, event: str, target: str, detail: str = "", unit: str = ""
    ) -> None:
        """Writes to the security log what somebody has changed."""
        actor = actor or Actor()
        who = {"account": actor.author, "via": actor.via, "address": actor.address}
        self.log.write(SecurityEvent(event=event, target=target, unit=unit, detail=detail, **who))

    def log_download(self, account: str, address: str, kind: str, target: str) -> None:
        columns = {"account": account, "address": address, "detail": kind, "target": target}
        self.log.write(SecurityEvent(event="download", unit=target * (kind == "unit"), **columns))

    def downloads(self, limit: int | None = None) -> list[LoggedDownload]:
        """The logged downloads, the latest first."""
        events = self.log.events(SecurityFilter(event="download"), limit=limit)
        return [LoggedDownload(e.time, e.account, e.address, e.detail, e.target) for e in events]

    def _rows(self, query: str, *parameters: object) -> list[Any]:
        with self._lock, storage_faults(self._folder):
            return self._reading.db.execute(query, parameters).fetchall()

    def _log(self, actor: Actor | None, action: str, name: str, role: str = "") -> None:
        """Journals a change. If a colleague was first, `Clash` undoes the caller's transaction."""
        decided = Decided(action, f"account:{account_name(name)}", detail=role)
        with Journal(self._folder) as journal:
            journal.write(actor or Actor(), [decided])

    def _revoke_tokens_of(self, name: str, actor: Actor | None) -> None:
        """Whoever made a token has seen its secret."""
        for token in self.tokens.revoke_made_by(name):
            self.note(actor, "revoke-token", TOKEN + token)

    def _note_role(self, actor: Actor | None, name: str, earlier: str, role: str) -> None:
        """Logs a new role, or none, and if it is a lower one ends its sessions and tokens."""
        ranks = ("", *ROLES)
        if ranks.index(role) < ranks.index(earlier):
            self.sessions.end_all(name)
            self._revoke_tokens_of(name, actor)
        if earlier:
            self.note(actor, "set-role", name, f"{earlier} -> {role or 'no-role'}")
        else:
            self.note(actor, "add-account", name, role)


def _hashed(password: str) -> str:
    if len(password) not in PASSWORD_LENGTHS:
        raise BadInput(
            "a password has {0} to {1} characters", PASSWORD_LENGTHS[0], PASSWORD_LENGTHS[-1]
        )
    return generate_password_hash(_composed(password))


def _checked(role: str) -> str:
    if role not in ROLES:
        raise BadInput("a role is one of {0}", ", ".join(ROLES))
    return role


def _composed(text: str) -> str:
    """Normalises text to NFC, since keyboards differ in how they spell an accented letter."""
    return unicodedata.normalize("NFC", text)


@cache
def unknown_password_hash() -> str:
    return generate_password_hash(secrets.token_hex())
