"""The people whom an OpenID provider has vouched for, each with a name and their latest role."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

from ....sources.errors import NotFound
from ...store.database import insert_row, now
from .database import SecurityDatabase

#: What their accounts' names start with. No local account's name has a colon.
SIGNED_ON = "oidc:"

_NOT_IN_A_NAME = re.compile(r"[^\w.@+-]+")
_LONGEST_NAME = 64


class People:
    def __init__(self, database: SecurityDatabase) -> None:
        self._database = database

    @contextmanager
    def entering(
        self, issuer: str, subject: str, wanted: str, role: str
    ) -> Iterator[tuple[str, str, str]]:
        """Notes a sign-on, unless the block fails. Gives the name, and its old and new roles.

        A person is their issuer and subject, since a provider may let a name pass to another.
        """
        identity = json.dumps([issuer, subject])
        with self._database.writing() as db:
            query = "SELECT name, role, iif(is_removed, '', ?) FROM person WHERE identity = ?"
            if known := db.execute(query, (role, identity)).fetchall():
                db.execute("UPDATE person SET role = ? WHERE identity = ?", (known[0][2], identity))
                yield known[0]
            else:
                stem = SIGNED_ON + _NOT_IN_A_NAME.sub("-", wanted)[:_LONGEST_NAME]
                names = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
                query = "SELECT 1 FROM person WHERE name = ?"
                name = next(each for each in names if not db.execute(query, (each,)).fetchall())
                insert_row(db, "person", identity=identity, name=name, role=role, created=now())
                yield name, "", role

    @contextmanager
    def removing(self, name: str) -> Iterator[None]:
        """Takes away someone's role until they are admitted again, unless the block fails."""
        with self._database.writing() as db:
            query = "UPDATE person SET role = '', is_removed = 1 WHERE name = ? AND NOT is_removed"
            if not db.execute(query, (name,)).rowcount:
                raise NotFound("there is no account {0}", name)
            yield

    @contextmanager
    def admitting(self, name: str) -> Iterator[None]:
        """Undoes a removal, unless the block fails."""
        with self._database.writing() as db:
            query = "UPDATE person SET is_removed = 0 WHERE name = ? AND is_removed"
            if not db.execute(query, (name,)).rowcount:
                raise NotFound("{0} is no removed account of single sign-on", name)
            yield

    def removed(self) -> list[str]:
        query = "SELECT name FROM person WHERE is_removed ORDER BY name"
        return [name for (name,) in self._database.rows(query)]

    def role(self, name: str) -> str:
        rows = self._database.rows("SELECT role FROM person WHERE name = ?", name)
        return rows[0][0] if rows else ""

    def all(self) -> list[tuple[str, str, str]]:
        """The name, first sign-on and role of each who has a role."""
        query = "SELECT name, created, role FROM person WHERE role <> '' ORDER BY name"
        return self._database.rows(query)
