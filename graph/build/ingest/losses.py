"""Notes the packages and files that vanish on nobody's word. Needs the caller's transaction.

They leave the catalogue like any that were deleted. The note lasts until they are found, the
Storage Service says that it deleted them, or staff acknowledge the loss.
"""

import sqlite3
from collections.abc import Callable

from ....mappings.model.records import BAG
from ....sources.retrieval.parts import is_part
from ...access.file_memory import stamp_of
from ...store.database import now
from ...store.ledger import PACKAGE_KEY, Ledger
from ...store.register import Register, Registered

_PACKAGE = f"""
    INSERT OR REPLACE INTO vanished (uuid, kind, name, location, since, family, body)
    SELECT ?, 'package', name, location, ?, family, iif(family GLOB '{BAG} *', body, NULL)
    FROM source JOIN record ON source = id WHERE location = ?"""
_FILE = """
    INSERT OR REPLACE INTO vanished (uuid, kind, name, location, since, stamp)
    VALUES (?, 'file', ?, ?, ?, ?)"""


def note_lost_package(ledger: Ledger, location: str, key: str) -> bool:
    """Notes a source that is about to be forgotten, if it is a package's last whole copy."""
    if is_part(location) or ledger.locations(key, whole=True) != [location]:
        return False
    ledger.db.execute(_PACKAGE, (key.removeprefix(PACKAGE_KEY), now(), location))
    return True


def note_lost_file(db: sqlite3.Connection, register: Register, entry: Registered) -> None:
    name, location = entry.path.rpartition("/")[2], f"{register.location}/{entry.path}"
    db.execute(_FILE, (entry.uuid, name, location, now(), stamp_of(entry.digest, entry.size)))


def end_loss(db: sqlite3.Connection, uuid: str) -> None:
    db.execute("DELETE FROM vanished WHERE uuid = ?", (uuid,))


def end_losses_with_copies(ledger: Ledger, copies: Callable[[str], list[tuple[str, str]]]) -> None:
    """Ends the loss of each file whose bytes another file has, in a package that is held whole.

    `copies` gives the package and UUID of each catalogued file with a stamp.
    """
    lost = dict(ledger.db.execute("SELECT uuid, stamp FROM vanished WHERE stamp <> ''"))
    for uuid, stamp in lost.items():
        holders = (package for package, file in copies(stamp) if file not in lost)
        if any(ledger.locations(PACKAGE_KEY + each, whole=True) for each in holders):
            end_loss(ledger.db, uuid)
