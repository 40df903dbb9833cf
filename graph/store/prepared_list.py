"""The list of the packages that are prepared, which spares `prepare` a look into each."""

import sqlite3
from pathlib import Path
from typing import NamedTuple

from .database import Closable, connect, insertion, is_damage
from .prepared import PREPARED_FOLDER

_FILE = Path(PREPARED_FOLDER, "packages.sqlite")
_TABLE = """
    CREATE TABLE IF NOT EXISTS package (
        uuid TEXT PRIMARY KEY, digest TEXT NOT NULL, stamp TEXT NOT NULL, ocr TEXT NOT NULL,
        pyramids INTEGER NOT NULL, problems INTEGER NOT NULL
    )"""


class Entry(NamedTuple):
    """How a package was last prepared."""

    #: Of its METS then, and what its prepared files looked like; both "" if it was not finished.
    digest: str
    stamp: str
    ocr: str
    pyramids: bool
    #: How many reasons are kept for a missing picture or text.
    problems: int


class PreparedList(Closable):
    """A connection to the list, which is created if it is absent or damaged."""

    def __init__(self, catalogue: Path) -> None:
        path = catalogue / _FILE
        # It holds the words of closed documents.
        path.parent.mkdir(mode=0o770, exist_ok=True)
        try:
            self._db = _with_table(path)
        except sqlite3.DatabaseError as error:
            if not is_damage(error):
                raise
            for each in path.parent.glob(f"{path.name}*"):
                each.unlink()
            self._db = _with_table(path)

    def close(self) -> None:
        self._db.close()

    def entries(self) -> dict[str, Entry]:
        rows = self._db.execute(f"SELECT uuid, {', '.join(Entry._fields)} FROM package")
        return {uuid: Entry(*entry) for uuid, *entry in rows}

    def put(self, package: str, entry: Entry) -> None:
        self.remove(package)
        self._db.execute(insertion("package", ("uuid", *Entry._fields)), (package, *entry))

    def remove(self, package: str) -> None:
        self._db.execute("DELETE FROM package WHERE uuid = ?", (package,))


def _with_table(path: Path) -> sqlite3.Connection:
    db = connect(path)
    try:
        # It can be made again, so a power cut may lose its last changes.
        db.execute("PRAGMA synchronous = NORMAL")
        db.execute(_TABLE)
    except BaseException:
        db.close()
        raise
    return db
