"""Reads the journal: as a log of who decided what, and for the decisions not yet published."""

import sqlite3
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import TypeVar

from msgspec import Struct

from ...sources.errors import BadInput
from ..access.closures import Closures
from ..access.effects import Effect, unpack_effect
from ..access.journal import SELECT, Entry
from ..reading.reader import Reader
from ..store.database import listed

#: What is listed and exported of an entry.
COLUMNS = ("time", "author", "via", "action", "target", "detail", "reason")
ACTIONS = (
    *("restrict", "lift", "release", "withdraw", "undo-withdraw", "grant", "revoke"),
    *("show", "show-files", "hide", "undo-show"),
    *("place", "undo-place", "place-many", "undo-place-many"),
    *("correct", "undo-correct", "link", "merge", "undo-link"),
    *("upload", "withdraw-upload", "discard-upload", "remove", "acknowledge", "restore"),
    *("add-account", "set-password", "set-role", "remove-account", "admit-account"),
)

# SQLite takes the partial index of journal.sql only for this very list of actions.
_ABOUT_TARGET = """
    SELECT id FROM decision WHERE target = :target
    UNION SELECT id FROM decision
        WHERE action IN ('place', 'merge', 'undo-link') AND detail = :target
    UNION SELECT decision FROM moved WHERE uuid = :target OR path = :target"""
_BELOW_TARGET = "SELECT id FROM decision WHERE target > :target || '/' AND target < :target || '0'"

Kind = TypeVar("Kind", bound=Effect)


class LogFilter(Struct, frozen=True, kw_only=True):
    """Filters for the log of decisions. Each one that is given narrows it."""

    author: str = ""
    action: str = ""
    #: A target, with all below it if it is a unit.
    target: str = ""
    first_day: date | None = None
    last_day: date | None = None


def decisions_on(reader: Reader, target: str, limit: int) -> list[Entry]:
    """The decisions on a target or its old addresses, and moves into it, last first."""
    former = reader.rows("SELECT old, taken_over FROM redirect WHERE new = ?", target)
    query = f"""
        {SELECT} WHERE id IN (
            {_ABOUT_TARGET}
            UNION SELECT decision.id FROM json_each(:former)
            JOIN decision ON target = json_extract(value, '$[0]')
            WHERE json_extract(value, '$[1]') = '' OR time < json_extract(value, '$[1]')
        ) ORDER BY id DESC LIMIT :limit"""
    values = {"target": target, "former": listed(former), "limit": limit}
    return [Entry(*row) for row in reader.journal.db.execute(query, values)]


def is_live(reader: Reader, entry: Entry) -> bool:
    return not entry.effect or entry.id <= reader.generation.state.decided


def count_waiting(reader: Reader) -> int:
    """How many decisions are accepted, but not in this generation."""
    return sum(bool(each.effect) for each in reader.journal.after(reader.generation.state.decided))


class DecisionLog:
    """The entries that pass a filter, whose days are those of `zone`."""

    def __init__(self, db: sqlite3.Connection, wanted: LogFilter, zone: tzinfo) -> None:
        if wanted.action not in ("", *ACTIONS):
            raise BadInput("an action is one of {0}", ", ".join(ACTIONS))
        self._db = db
        first, last = wanted.first_day, wanted.last_day
        conditions = {
            "author = :author": wanted.author,
            "action = :action": wanted.action,
            f"id IN ({_ABOUT_TARGET} UNION {_BELOW_TARGET})": wanted.target,
            "time >= :start": first,
            "time < :end": last,
        }
        given = " AND ".join(each for each, is_given in conditions.items() if is_given)
        # Without any WHERE, SQLite counts a table by its pages and not by its rows.
        self._where = given and f"WHERE {given}"
        self._values = {
            "author": wanted.author,
            "action": wanted.action,
            "target": wanted.target,
            "start": first and midnight(first, 0, zone),
            "end": last and midnight(last, 1, zone),
        }

    def count(self) -> int:
        query = f"SELECT count(*) FROM decision {self._where}"
        return self._db.execute(query, self._values).fetchone()[0]

    def entries(self, offset: int = 0, limit: int = -1) -> Iterator[Entry]:
        """The entries that pass the filter, the latest first."""
        query = f"{SELECT} {self._where} ORDER BY id DESC LIMIT :limit OFFSET :offset"
        rows = self._db.execute(query, self._values | {"offset": offset, "limit": limit})
        return (Entry(*row) for row in rows.fetchall())

    def authors(self) -> list[str]:
        return self._distinct("author")

    def actions(self) -> list[str]:
        return self._distinct("action")

    def _distinct(self, column: str) -> list[str]:
        """Leaps through the column's index from value to value, where DISTINCT reads every row."""
        query = f"""
            WITH RECURSIVE found (value) AS (
                SELECT min({column}) FROM decision
                UNION ALL SELECT (SELECT min({column}) FROM decision WHERE {column} > value)
                FROM found WHERE value NOTNULL
            ) SELECT value FROM found WHERE value NOTNULL"""
        return [value for (value,) in self._db.execute(query)]


def midnight(day: date, days_later: int, zone: tzinfo) -> str:
    # The calendar's first and last days have no midnight in every zone.
    day = min(max(day, date(1000, 1, 1)), date(9999, 1, 1)) + timedelta(days_later)
    return datetime.combine(day, time(), zone).astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def closures_in(reader: Reader) -> Closures:
    """The ledger's closures, for reading."""
    return Closures(reader.ledger.db, date.fromisoformat(reader.generation.state.day))


def waiting(reader: Reader, *kinds: type[Kind]) -> list[tuple[Entry, Kind]]:
    """The decisions of these kinds that the ledger has yet to take in, oldest first."""
    query = "SELECT 1 FROM taken WHERE token = ?"
    entries = reader.journal.after(reader.generation.state.decided)
    new = (e for e in entries if not reader.ledger.db.execute(query, (e.token,)).fetchone())
    effects = ((entry, unpack_effect(entry.effect)) for entry in new if entry.effect)
    return [(entry, effect) for entry, effect in effects if isinstance(effect, kinds)]
