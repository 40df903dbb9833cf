"""The ledger's decisions on whether the public may see a thing's pictures and text."""

import sqlite3
from typing import NamedTuple

from ...mappings.values.paths import lineage
from ..store.database import now

SHOWN, HIDDEN = "shown", "hidden"


class ContentDecision(NamedTuple):
    """One use of `show`. A later decision has a higher id."""

    id: int
    content: str
    author: str


class ContentDecisions:
    """All decisions, in memory. Changes go to the ledger too, in the caller's transaction."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        rows = db.execute("SELECT target, id, content, author FROM content_decision")
        self.by_target = {target: ContentDecision(*rest) for target, *rest in rows}
        #: The id of the latest decision.
        self.newest = max((each.id for each in self.by_target.values()), default=0)
        #: The latest that a publication has applied. A file that arrives later was not in view.
        (self.applied,) = db.execute("SELECT content_applied FROM publication").fetchone()

    def note_applied(self) -> None:
        query = "UPDATE publication SET content_applied = max(content_applied, ?)"
        self._db.execute(query, (self.newest,))

    def nearest(self, path: str, *uuids: str) -> ContentDecision | None:
        """The decision on the first of these UUIDs that has one, else on a unit or above it."""
        targets = (*uuids, *reversed(lineage(path))) if self.by_target else ()
        return next(filter(None, map(self.by_target.get, targets)), None)

    def target_of(self, number: int) -> str:
        """The target of the decision with this id; "" if it was taken back."""
        row = self._db.execute("SELECT target FROM content_decision WHERE id = ?", (number,))
        return "".join(row.fetchone() or ())

    def put(self, target: str, content: str, author: str, *, number: int | None = None) -> None:
        """Stores a decision. Give its old id as `number` if it only changes its address."""
        number = self._db.execute(
            "INSERT OR REPLACE INTO content_decision (id, target, content, author, since)"
            " VALUES (?, ?, ?, ?, ?)",
            (number, target, content, author, now()),
        ).lastrowid
        self.by_target[target] = ContentDecision(number or 0, content, author)
        self.newest = max(self.newest, number or 0)

    def remove(self, target: str) -> ContentDecision | None:
        self._db.execute("DELETE FROM content_decision WHERE target = ?", (target,))
        return self.by_target.pop(target, None)
