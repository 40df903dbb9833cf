"""The security log: one row, and one line of JSON on the standard error, for each event."""

import json
import logging
import secrets
import sqlite3
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, timedelta

from cachetools import TTLCache
from msgspec import Struct
from msgspec.structs import asdict, astuple, replace

from ....sources.errors import BadInput, CatalogueError
from ...access.journal import COMMAND
from ...settings import Settings
from ...store.database import MOST_ROWS, insertion, now
from ..decision_log import midnight
from .database import SecurityDatabase, from_now

EVENTS = (
    *("login", "login-failed", "logout", "refused"),
    *("add-account", "set-password", "set-role", "remove-account", "admit-account"),
    *("add-token", "revoke-token"),
    *("grant", "revoke", "look", "mention", "browse", "download"),
)
#: For how long one process takes a repetition for the same event.
ONE_VISIT_SECONDS = 600

_REMEMBERED = 50_000
_LONGEST_VALUE = 1000
_ROWS_A_READING = 1000
_log = logging.getLogger(__name__)


class SecurityEvent(Struct, frozen=True, kw_only=True):
    """An entry of the security log."""

    time: str = ""
    #: One of `EVENTS`.
    event: str
    #: Who did it.
    account: str = ""
    #: `browser`, `basic`, `token`, `oidc` or `command`.
    via: str = ""
    #: The network address, until it is dropped.
    address: str = ""
    #: An account, a unit's path, or the UUID of a package or a file.
    target: str = ""
    #: The unit that the target is, or lies in.
    unit: str = ""
    #: What was asked of the server, always without the query.
    path: str = ""
    detail: str = ""


COLUMNS = SecurityEvent.__struct_fields__
_INSERT = insertion("event", ("mark", *COLUMNS)) + " ON CONFLICT DO NOTHING"


class SecurityFilter(Struct, frozen=True, kw_only=True):
    """Each part that is given narrows the log."""

    account: str = ""
    event: str = ""
    #: A target, with all in it if it is a unit.
    about: str = ""
    first_day: date | None = None
    last_day: date | None = None


class SecurityLog:
    """Safe to share between threads."""

    def __init__(self, database: SecurityDatabase, settings: Settings) -> None:
        self._database, self._settings = database, settings
        self._recent = TTLCache(_REMEMBERED, ONE_VISIT_SECONDS)
        self._lock = threading.Lock()

    def write(self, *events: SecurityEvent) -> None:
        """Logs events. On a full disk they still reach the standard error, and pages go on."""
        events = tuple(map(self._completed, events))
        # A command tells the person at a terminal in its own words.
        unsaid = [each for each in events if each.via == COMMAND and sys.stderr.isatty()]
        _write_lines(each for each in events if each not in unsaid)
        try:
            if events:
                with self._database.writing() as db:
                    # Above any id that the ledger's log of downloads had.
                    insert_events(db, ((1 << 62 | secrets.randbits(62), e) for e in events))
        except CatalogueError as error:
            _write_lines(unsaid)
            _log.warning("the security log was not kept: %s", error)
        self._drop_now_and_then()

    def write_once(self, *events: SecurityEvent) -> None:
        """Logs those that were not logged just now, as for each tile of one picture."""
        self.write(*(each for each in events if self._is_new(_gist(each))))

    def count(self, wanted: SecurityFilter) -> int:
        where, values = self._condition(wanted)
        return self._database.rows(f"SELECT count(*) FROM event WHERE {where}", *values)[0][0]

    def events(
        self, wanted: SecurityFilter, offset: int = 0, limit: int | None = None
    ) -> Iterator[SecurityEvent]:
        """The latest first. They are read in parts, so that a slow download holds nothing."""
        where, values = self._condition(wanted)
        query = f"""
            SELECT id, {", ".join(COLUMNS)} FROM event WHERE {where} AND (time, id) < (?, ?)
            ORDER BY time DESC, id DESC LIMIT ? OFFSET ?"""
        left, before, oldest = MOST_ROWS if limit is None else limit, ("~", 0), self._oldest()
        while rows := self._database.rows(
            query, *values, *before, min(left, _ROWS_A_READING), offset
        ):
            for _, *row in rows:
                found = SecurityEvent(**dict(zip(COLUMNS, row, strict=True)))
                yield found if found.time > oldest else replace(found, address="")
            left, before, offset = left - len(rows), (rows[-1][1], rows[-1][0]), 0

    def drop_old_addresses(self) -> None:
        """Erases from the disk the network addresses that are older than `address_days`."""
        with self._database.writing() as db:
            query = "UPDATE event SET address = '' WHERE address <> '' AND time <= ?"
            dropped = db.execute(query, (self._oldest(),)).rowcount
        if dropped:
            self._database.flush()

    def _drop_now_and_then(self) -> None:
        """The worker does it too, but a server may run without one."""
        if self._is_new("dropping"):
            with suppress(CatalogueError):
                self.drop_old_addresses()

    def _oldest(self) -> str:
        return from_now(-timedelta(self._settings.address_days))

    def _is_new(self, thing: object) -> bool:
        with self._lock:
            if is_new := (key := hash(thing)) not in self._recent:
                self._recent[key] = True
        return is_new

    def _completed(self, event: SecurityEvent) -> SecurityEvent:
        values = {name: text[:_LONGEST_VALUE] for name, text in asdict(event).items()}
        address = values["address"] if self._settings.address_days else ""
        return SecurityEvent(**values | {"time": now(), "address": address})

    def _condition(self, wanted: SecurityFilter) -> tuple[str, list[object]]:
        if wanted.event not in ("", *EVENTS):
            raise BadInput("an event is one of {0}", ", ".join(EVENTS))
        first, last, zone = wanted.first_day, wanted.last_day, self._settings.zone
        conditions = {
            "account = ?": wanted.account,
            "event = ?": wanted.event,
            "(target = ? OR unit = ? OR (unit > ? || '/' AND unit < ? || '0'))": wanted.about,
            "time >= ?": first and midnight(first, 0, zone),
            "time < ?": last and midnight(last, 1, zone),
        }
        given = {each: value for each, value in conditions.items() if value}
        values = [value for each, value in given.items() for _ in range(each.count("?"))]
        return " AND ".join(given) or "1", list(values)


def insert_events(db: sqlite3.Connection, marked: Iterable[tuple[int, SecurityEvent]]) -> None:
    """Adds those whose marks the log lacks."""
    db.executemany(_INSERT, ((mark, *astuple(event)) for mark, event in marked))


def _write_lines(events: Iterable[SecurityEvent]) -> None:
    for each in events:
        with suppress(OSError):
            sys.stderr.write(_line(each))


def _line(event: SecurityEvent) -> str:
    """Has no network address, since nothing could erase it from wherever the lines are kept."""
    values = {name: value for name, value in asdict(event).items() if name != "address"}
    return json.dumps({"log": "security", **values}) + "\n"


def _gist(event: SecurityEvent) -> SecurityEvent:
    """What two events share if one repeats the other. `detail` has the route of a look."""
    return replace(event, path="")
