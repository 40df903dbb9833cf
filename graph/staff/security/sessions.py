"""Sessions. A cookie has only the key to one, so deleting its row ends it in every process."""

import secrets
from datetime import timedelta
from typing import NamedTuple

from ...store.database import now
from .database import SecurityDatabase, digest_of, from_now

LIFETIME = timedelta(hours=12)


class Session(NamedTuple):
    account: str
    stamp: str


class Sessions:
    def __init__(self, database: SecurityDatabase) -> None:
        self._database = database

    def begin(self, account: str, stamp: str) -> str:
        """Returns the new session's key."""
        key = secrets.token_urlsafe()
        with self._database.writing() as db:
            db.execute("DELETE FROM session WHERE ends <= ?", (now(),))
            row = (digest_of(key), account, stamp, from_now(LIFETIME))
            db.execute("INSERT INTO session VALUES (?, ?, ?, ?)", row)
        return key

    def find(self, key: str) -> Session | None:
        query = "SELECT account, stamp FROM session WHERE digest = ? AND ends > ?"
        rows = self._database.rows(query, digest_of(key), now())
        return Session(*rows[0]) if rows else None

    def end(self, key: str) -> None:
        with self._database.writing() as db:
            db.execute("DELETE FROM session WHERE digest = ?", (digest_of(key),))

    def end_all(self, account: str) -> None:
        with self._database.writing() as db:
            db.execute("DELETE FROM session WHERE account = ?", (account,))
