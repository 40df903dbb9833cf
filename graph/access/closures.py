"""The ledger's closures: every restriction, mark, right and hold, each on a unit or a UUID.

A closure stays until staff lift it or its source says otherwise. So nothing opens merely because
the thing that closed it went away.
"""

import hashlib
import secrets
import sqlite3
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

from ...mappings.model.rights import RIGHTS_UNREAD
from ...mappings.values.paths import parent_of
from ...mappings.values.text import UUID_PATTERN
from ...sources.errors import Message
from ..store.database import AMONG, insertion, listed, now
from ..store.packing import from_column, to_column

RESTRICTED, WITHDRAWN, RIGHTS, HELD = "restricted", "withdrawn", "rights", "held"
#: Holds one text of a public thing.
HELD_VALUE = "held-value"
#: Conditions of access, which keep files waiting; and a wording known to be open, which stops
#: those of the units above it.
CONDITIONS, NO_CONDITIONS = "conditions", "no-conditions"
#: Closes nothing, but lends the gate words that were taken off the site.
RETRACTED = "retracted"
#: Marks a unit that a harvested source has stopped sending. It is silent, and so a hold.
UNPUBLISHED = "unpublished"
#: Why a unit or package is closed when all that it holds is.
CONTENTS = "contents"

#: The rules by which the gate holds. The fifth, for a description that did not read, only waits.
WAS_CLOSED, REVISION, WORDS, COPY = "was-closed", "revision", "words", "copies"
#: The source of the conditions of access that staff typed.
BY_CORRECTION = "corrections"

_NOT_CLOSING = (HELD_VALUE, CONDITIONS, NO_CONDITIONS, RETRACTED)
_GROUP_DIGITS = 8


class ClosureRow(NamedTuple):
    """One reason why a thing is not public."""

    #: A unit's path, or the UUID of a package or file.
    target: str
    #: One of the kinds above, or a source's own reason, such as `internal`.
    kind: str
    #: Shared by all that stem from one closure: its copies at other addresses, and its holds.
    cause: int = 0
    #: Which of several on one target it is: the digest of a right, a wording, a text or a checksum.
    #: For a restriction given beforehand, what the spellings of its identifier have in common.
    detail: str = ""
    #: The first closed day while that is yet to come, and the last; "" if there is none.
    starts: str = ""
    until: str = ""
    reason: str = ""
    author: str = ""
    since: str = ""
    #: For what a source states: its key, and which reading of it last did. A restriction has a
    #: `location` if it stands in for one there, on a unit that this ledger has at another address.
    source: str = ""
    precedence: str = ""
    location: str = ""
    #: Whether the source has gone, or no longer speaks of this thing. Its mark is then a hold.
    is_silent: bool = False
    #: For a hold: its rule, the text that was held, and the words in that which were closed.
    rule: str = ""
    said: str = ""
    words: str = ""
    #: If staff have lifted it: what they named, who, when and why.
    lifted_on: str = ""
    lifted_by: str = ""
    lifted_at: str = ""
    lifted_why: str = ""
    id: int = 0

    @property
    def closes(self) -> bool:
        """Whether it closes its target with all below it, on the days on which it is in force."""
        return not self.lifted_on and self.kind not in _NOT_CLOSING

    @property
    def is_hold(self) -> bool:
        return bool(self.rule) or (bool(self.is_silent) and self.kind not in _NOT_CLOSING)

    @property
    def is_secret(self) -> bool:
        """Whether somebody meant the thing to be closed, so that its titles and copies are too."""
        is_meant = self.kind not in (WITHDRAWN, RIGHTS_UNREAD) and self.rule in ("", WAS_CLOSED)
        return self.closes and is_meant

    @property
    def group(self) -> str:
        """The name of this closure's group in the queue; "" if no release ends it."""
        if self.kind == CONDITIONS:
            return f"{CONDITIONS}-{self.detail}"
        if self.rule:
            return f"{self.rule}-{short_digest(str(self.cause))}"
        return f"{WAS_CLOSED}-{short_digest(self.source)}" if self.is_hold else ""

    def in_force(self, today: str) -> bool:
        return not self.lifted_on and self.starts <= today and lasts(self.until, today)


#: The templates of the holds' reasons whose values a page links to.
LEFT_CLOSED = Message("it was in {0}, which was {1}")
FELL_SILENT = Message("{0} had it as {1}, and no longer says so")
LOST_UNIT = Message("{0} ({1})")

_SELECT = f"SELECT {', '.join(ClosureRow._fields)} FROM closure WHERE "


class Closures:
    """The ledger's closures, looked up on demand, so the cost follows what is asked about.

    The first change begins a transaction, unless the caller has one, and `commit` ends it.
    """

    def __init__(self, db: sqlite3.Connection, today: date, begun: date | None = None) -> None:
        """`begun` is the last day that has begun, if with no time zone that is not `today`."""
        self.db = db
        self.today = today.isoformat()
        self.begun = (begun or today).isoformat()
        #: The targets whose closures have changed, until somebody has dealt with them.
        self.touched: set[str] = set()
        self._has_begun = False
        self._on: dict[str, list[ClosureRow]] = {}
        self._over: dict[str, tuple[ClosureRow, ...]] = {}
        self.forget()

    def where(self, condition: str, *parameters: object) -> list[ClosureRow]:
        rows = map(ClosureRow._make, self.db.execute(_SELECT + condition, parameters))
        return [row._replace(reason=from_column(row.reason)) if row.reason else row for row in rows]

    def with_ids(self, ids: Collection[int]) -> dict[int, ClosureRow]:
        return {row.id: row for row in self.where(f"id {AMONG}", listed(ids))} if ids else {}

    def stated_by(self, source: str) -> list[ClosureRow]:
        return [] if self.is_empty else self.where("source = ? AND source <> ''", source)

    def on(self, target: str) -> list[ClosureRow]:
        """All closures directly on a target, lifted ones too, oldest first."""
        if self.is_empty:
            return []
        if target not in self._on:
            self._on[target] = self.where("target = ? ORDER BY since, kind, detail", target)
        return self._on[target]

    def on_each(self, targets: Collection[str]) -> defaultdict[str, list[ClosureRow]]:
        found = defaultdict(list)
        for row in () if self.is_empty else self.where(f"target {AMONG}", listed(targets)):
            found[row.target].append(row)
        return found

    def above(self, path: str) -> tuple[ClosureRow, ...]:
        """All rows on a unit and on its ancestors, nearest first."""
        if self.is_empty or not path:
            return ()
        if path not in self._over:
            self._over[path] = (*self.on(path), *self.above(parent_of(path)))
        return self._over[path]

    def over(self, path: str) -> list[ClosureRow]:
        """What closes a unit, on it or above it. Expired rows count, since a clock can go back."""
        return [row for row in self.above(path) if row.closes]

    def conditions_over(self, path: str) -> list[ClosureRow]:
        """The access conditions on a unit's files, up to the nearest unit described as open.

        Staff's correction overrules what the sources say of that unit.
        """
        stated: defaultdict[str, list[ClosureRow]] = defaultdict(list)
        for row in self.above(path):
            if row.kind in (CONDITIONS, NO_CONDITIONS):
                stated[row.target].append(row)
        found = []
        for rows in stated.values():
            rows = [row for row in rows if row.source == BY_CORRECTION] or rows
            found += (row for row in rows if row.kind == CONDITIONS)
            if all(row.kind == NO_CONDITIONS for row in rows):
                break
        return found

    def reason(self, rows: Iterable[ClosureRow]) -> str:
        """The kind of the nearest closure in force today. Staff's comes first, and a hold last."""
        if not (in_force := [row for row in rows if row.closes and row.in_force(self.today)]):
            return ""
        stated = [row for row in in_force if not row.is_hold]
        nearest = [row.kind for row in stated if row.target == stated[0].target]
        return RESTRICTED if RESTRICTED in nearest else next(iter(nearest), HELD)

    def add(self, row: ClosureRow, number: int = 0) -> ClosureRow:
        """Inserts a closure. New ids are random, so another copy's lift ends no wrong row."""
        number = number or secrets.randbits(62)
        row = row._replace(id=number, cause=row.cause or number, since=row.since or now())
        stored = row._replace(reason=to_column(row.reason))
        self.write(insertion("closure", ClosureRow._fields), [stored])
        self.is_empty = False
        self._touch(row.target)
        return row

    def change(self, row: ClosureRow, **values: Any) -> ClosureRow:
        values = {name: value for name, value in values.items() if getattr(row, name) != value}
        if values:
            columns = ", ".join(f"{name} = ?" for name in values)
            stored = [to_column(v) if name == "reason" else v for name, v in values.items()]
            self.write(f"UPDATE closure SET {columns} WHERE id = ?", [(*stored, row.id)])
            is_notable = values.keys() - {"precedence", "location", "author", "reason", "since"}
            for target in {row.target, values.get("target", row.target)}:
                self._touch(target) if is_notable else self._forget(target)
        return row._replace(**values)

    def end(self, row: ClosureRow) -> None:
        self.write("DELETE FROM closure WHERE id = ?", [(row.id,)])
        self.write("DELETE FROM lent WHERE closure = ?", [(row.id,)])
        self._touch(row.target)

    def end_holds_for(self, causes: Collection[int], rules: Sequence[str] = (WORDS, COPY)) -> None:
        """Ends the holds that stem from closures that rightly ended. Others may then hold anew."""
        for row in self.where(f"cause {AMONG} AND rule {AMONG}", listed(causes), listed(rules)):
            if not row.lifted_on:
                self.end(row)

    def turn(self, last_day: str) -> None:
        """Touches the targets whose embargo began or ended since `last_day`, even a future day."""
        first, last = sorted((last_day or self.today, self.today))
        query = "SELECT target FROM closure WHERE until <> '' AND until >= ? AND until < ?"
        self.touched.update(target for (target,) in self.db.execute(query, (first, last)))
        # An embargo that has begun stays begun, whatever the clock does.
        for row in self.where("starts <> '' AND starts <= ?", self.begun):
            self.change(row, starts="")

    def closed_since(self, last_day: str) -> set[str]:
        """The targets that today closes, and that a generation of another day may leave open."""
        condition = (
            "id IN (SELECT id FROM closure WHERE starts <> '' AND starts <= ?3"
            " UNION SELECT id FROM closure WHERE until <> '' AND until >= ?1 AND until < ?2"
            # A publication that failed may have noted that an embargo has begun.
            " UNION SELECT id FROM closure WHERE target IN touched)"
        )
        rows = self.where(condition, self.today, last_day, self.begun)
        shut = (row for row in rows if row.kind not in (NO_CONDITIONS, RETRACTED))
        begun = (row._replace(starts="") for row in shut if row.starts <= self.begun)
        return {row.target for row in begun if row.in_force(self.today)}

    def turning_days(self) -> tuple[str, str, str]:
        """The next days on which something closes and opens, and the last on which one opened."""
        query = """SELECT
            (SELECT min(starts) FROM closure WHERE starts <> ''),
            (SELECT min(until) FROM closure WHERE until <> '' AND until >= ?1 AND until < ?2),
            (SELECT max(until) FROM closure WHERE until <> '' AND until < ?1)"""
        begins, ends, ended = self.db.execute(query, (self.today, date.max.isoformat())).fetchone()
        return begins or "", _day_after(ends), _day_after(ended)

    def write(self, query: str, rows: Iterable[Sequence[object]]) -> None:
        """Writes to any of the gate's tables in the ledger, beginning a transaction if needed."""
        if not (rows := list(rows)):
            return
        if not self.db.in_transaction:
            self.db.execute("BEGIN IMMEDIATE")
            self._has_begun = True
        self.db.executemany(query, rows)

    def commit(self) -> set[str]:
        """Commits, and returns the touched targets, which the ledger keeps in case of a crash."""
        touched, self.touched = self.touched, set()
        self.write("INSERT OR IGNORE INTO touched (target) VALUES (?)", zip(touched))
        if self._has_begun:
            self._has_begun = False
            self.db.execute("COMMIT")
        return touched

    def forget(self) -> None:
        """Drops the cached closures, for when another process may have changed them."""
        self.is_empty = self.db.execute("SELECT 1 FROM closure LIMIT 1").fetchone() is None
        self._on.clear()
        self._over.clear()

    def _touch(self, target: str) -> None:
        self.touched.add(target)
        self._forget(target)

    def _forget(self, target: str) -> None:
        if self._on.pop(target, None) is not None:
            self._over.clear()


def is_uuid(target: str) -> bool:
    return UUID_PATTERN.fullmatch(target) is not None


def short_digest(text: str) -> str:
    return hashlib.blake2s(text.encode(errors="replace")).hexdigest()[:_GROUP_DIGITS]


def cause_of(*names: str) -> int:
    """A stable number for closures that count as one wherever they stand, like one right's."""
    digest = hashlib.blake2s("\n".join(names).encode(errors="replace"), digest_size=7)
    return int.from_bytes(digest.digest())


def lasts(until: str, today: str) -> bool:
    return not until or until >= today


def later_end(one: str, other: str) -> str:
    """The later of two last days, where "" is never."""
    return one and other and max(one, other)


def _day_after(day: str | None) -> str:
    return (date.fromisoformat(day) + timedelta(days=1)).isoformat() if day else ""
