"""Gives a restored ledger the sources and losses that only the replaced catalogue knew of."""

import sqlite3
from contextlib import closing
from pathlib import Path

from ...store.database import DAMAGE, connect, insert_row, insertion, transaction
from ...store.ledger import PACKAGE_KEY, Ledger
from ...store.ledger_file import LEDGER_FILE, has_ledger
from ...store.register import GONE, Register, in_use, registers

_ORIGIN = "location, visited, encoding, is_harvested"
_LOSS = ("uuid", "kind", "name", "location", "since", "stamp", "family", "body")


def inherit_sources(ledger: Ledger, replaced: Path) -> list[str] | None:
    """Returns the origins that are new here, or None if the other ledger is lost or damaged.

    The next `ingest` reads them.
    """
    if not has_ledger(replaced):
        return None
    try:
        with closing(connect(replaced / LEDGER_FILE)) as other:
            origins = other.execute(f"SELECT {_ORIGIN} FROM origin ORDER BY location").fetchall()
            losses = other.execute(f"SELECT {', '.join(_LOSS)} FROM vanished").fetchall()
            folders = in_use(other)
    except DAMAGE:
        return None
    with transaction(db := ledger.db):
        known = {location for (location,) in db.execute("SELECT location FROM origin")}
        db.executemany(
            f"INSERT INTO origin ({_ORIGIN}) VALUES (?, ?, ?, ?)"
            " ON CONFLICT (location) DO UPDATE SET encoding = excluded.encoding",
            origins,
        )
        ours = {each.location for each in in_use(db)}
        for folder in (each for each in folders if each.location not in ours):
            _register(db, folder)
        unknown = [row for row in losses if not _is_known(ledger, row[0])]
        db.executemany(insertion("vanished", _LOSS), unknown)
    return [location for location, *_ in origins if location not in known]


def _register(db: sqlite3.Connection, folder: Register) -> None:
    """Gives a plain folder the UUID that it had, from which those of its files are made.

    One that this ledger has under that UUID gets none, so that a survey recognises it.
    """
    db.execute("UPDATE origin SET holds_files = 1 WHERE location = ?", (folder.location,))
    db.execute("UPDATE register SET location = NULL WHERE location = ?", (folder.location,))
    db.execute("UPDATE register SET former = '' WHERE former = ?", (folder.location,))
    uuid = "" if registers(db, "uuid = ?", folder.uuid) else folder.uuid
    insert_row(db, "register", location=folder.location, uuid=uuid)


def _is_known(ledger: Ledger, uuid: str) -> bool:
    """Whether this ledger has a thing's loss, or has the thing and so will miss it by itself."""
    query = f"""
        SELECT 1 FROM vanished WHERE uuid = ?1
        UNION ALL SELECT 1 FROM registered WHERE uuid = ?1 AND state <> '{GONE}'"""
    is_listed = ledger.db.execute(query, (uuid,)).fetchone()
    return bool(is_listed or ledger.locations(PACKAGE_KEY + uuid, whole=True))
