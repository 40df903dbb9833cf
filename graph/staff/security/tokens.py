"""The tokens with which scripts log in."""

import secrets
from datetime import date, timedelta

from msgspec import Struct

from ....sources.errors import BadInput, NotFound
from ...settings import Settings
from ...store.database import insert_row, now
from .database import SecurityDatabase, digest_of

#: What a token's name starts with where it stands for an account. No account's name has a colon.
TOKEN = "token:"
VALID, EXPIRED, REVOKED = "valid", "expired", "revoked"
DEFAULT_LIFETIME = timedelta(days=90)

# Lets a scanner of secrets tell what it has found.
_MARK = "fondsgraph_"
_SELECT = "SELECT name, role, until, created, revoked FROM token"


class Token(Struct, frozen=True):
    """All that is known of a token. Its secret is not."""

    name: str
    role: str
    #: The last day on which it works.
    until: str
    created: str
    #: `valid`, `expired` or `revoked`.
    state: str


class Tokens:
    def __init__(self, database: SecurityDatabase, settings: Settings) -> None:
        self._database, self._settings = database, settings

    def add(self, name: str, role: str, until: date, maker: str) -> str:
        """Returns the secret. The name of a token that has ended may be used again."""
        today, secret = self._settings.shown_day(), _MARK + secrets.token_urlsafe()
        if until < today:
            raise BadInput("a token's last day cannot be in the past")
        with self._database.writing() as db:
            query = f"{_SELECT} WHERE name = ? AND revoked = '' AND until >= ?"
            if db.execute(query, (name, today.isoformat())).fetchall():
                raise BadInput(
                    "there is already a token {0}; revoke it, or take another name", name
                )
            columns = {"name": name, "role": role, "until": f"{until:%Y-%m-%d}", "created": now()}
            insert_row(db, "token", digest=digest_of(secret), maker=maker, **columns)
        return secret

    def revoke(self, name: str) -> None:
        with self._database.writing() as db:
            query = "UPDATE token SET revoked = ? WHERE name = ? AND revoked = ''"
            if not db.execute(query, (now(), name)).rowcount:
                raise NotFound("there is no token {0} to revoke", name)

    def revoke_made_by(self, account: str) -> list[str]:
        """Returns the names of those that were still valid."""
        valid = "WHERE maker = ? AND revoked = '' AND until >= ?"
        values = account, self._settings.shown_day().isoformat()
        with self._database.writing() as db:
            names = [name for (name,) in db.execute(f"SELECT name FROM token {valid}", values)]
            db.execute(f"UPDATE token SET revoked = ? {valid}", (now(), *values))
        return names

    def find(self, secret: str) -> Token | None:
        """The token with this secret, whatever its state."""
        rows = self._database.rows(f"{_SELECT} WHERE digest = ?", digest_of(secret))
        return self._token(*rows[0]) if rows else None

    def all(self) -> list[Token]:
        """The valid ones first."""
        rows = self._database.rows(f"{_SELECT} ORDER BY name, rowid DESC")
        return sorted((self._token(*row) for row in rows), key=lambda each: each.state != VALID)

    def _token(self, name: str, role: str, until: str, created: str, revoked: str) -> Token:
        has_ended = until < self._settings.shown_day().isoformat()
        state = REVOKED if revoked else EXPIRED if has_ended else VALID
        return Token(name, role, until, created, state)
