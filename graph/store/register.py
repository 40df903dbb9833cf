"""The ledger's register of plain folders: each file's UUID, checksum, path and earlier names.

It outlasts `remove`, and a file's row outlasts the file, so that one which comes back is known.
"""

import posixpath
import re
import sqlite3
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...mappings.readers.files.sheets import names_in
from ...mappings.values.paths import lineage
from ...mappings.values.text import fold
from .database import insertion

#: The subject on which the descriptions that name files rest.
REGISTERED = "registered-files"

#: An entry's kinds. A `SHEET` has a row for each file; an `IDLE` one names none that is here, and
#: so is a file like any other. `UNSORTED` is one that may prove to be any of them.
FOLDER, FILE, PACKAGE, DESCRIPTION = "folder", "file", "package", "description"
SHEET, IDLE, UNSORTED = "sheet", "idle", "unsorted"
#: A description whose rows are units with codes that follow no convention, or with none.
OWN_TREE = "own-tree"
#: Its states. One that is `MISSING` may be on a disk that is not mounted, and is still catalogued.
PRESENT, MISSING, GONE = "present", "missing", "gone"

#: Tests that `path` lies below the folder that `bounds` makes into two parameters.
BELOW = "path > ? AND path < ?"
IS_LIVE_FILE = f"kind <> '{FOLDER}' AND state <> '{GONE}'"

_ABSOLUTE = re.compile(r"/|[A-Za-z]:/|file:")
_MOST_NAMESAKES = 20


class Register(NamedTuple):
    """One plain folder."""

    id: int
    #: None once another folder has come to lie there.
    location: str
    #: That of its first part.
    uuid: str
    #: Where it lay, until the sources there have been forgotten.
    former: str
    #: A digest of all that decides which of its files are descriptions.
    rules: str
    #: Counts the runs that found a change.
    run: int
    #: Whether its entries have changed since its parts' digests were worked out.
    is_stale: bool
    #: The hold for the files that have yet to be entered beside a closed one's loss.
    loss: bytes


class Registered(NamedTuple):
    """One file or subfolder."""

    id: int | None
    uuid: str
    register: int
    #: Below the register's folder, as it is spelled on disk.
    path: str
    kind: str
    state: str = PRESENT
    part: int = 0
    size: int = 0
    #: When it was last modified, in nanoseconds.
    time: int = 0
    inode: int = 0
    #: The SHA-256 that it had on first sight, or when it was last replaced.
    digest: str = ""
    media_type: str = ""
    #: The run in which it came, and that in which it went missing.
    since: int = 0
    missed: int = 0
    #: Whether `kind` was decided for its present bytes and place.
    is_sorted: bool = True
    #: Its events, and for a sheet its `FileSheet`, as MessagePack.
    history: bytes = b""
    said: bytes = b""


class Named(NamedTuple):
    """A file or folder that a sheet may mean."""

    id: int
    uuid: str
    is_folder: bool
    #: The path that the sheet's name fits, which may be an earlier one.
    path: str


class Meaning(NamedTuple):
    """What one name in a sheet means."""

    typed: str
    found: list[Named]
    #: Whether it is a whole path, and whether it fits different things.
    is_exact: bool = False
    is_unclear: bool = False


def registers(db: sqlite3.Connection, condition: str, *parameters: object) -> list[Register]:
    query = f"SELECT {', '.join(Register._fields)} FROM register WHERE {condition}"
    return list(map(Register._make, db.execute(query, parameters)))


def in_use(db: sqlite3.Connection) -> list[Register]:
    """The registers of the folders that have not been removed, the innermost first."""
    condition = "location IN (SELECT location FROM origin WHERE holds_files)"
    return registers(db, f"{condition} ORDER BY length(location) DESC, location")


def entries(db: sqlite3.Connection, condition: str, *parameters: object) -> Iterator[Registered]:
    query = f"SELECT {', '.join(Registered._fields)} FROM registered WHERE {condition}"
    return map(Registered._make, db.execute(query, parameters))


def add_entry(db: sqlite3.Connection, entry: Registered) -> Registered:
    number = db.execute(insertion("registered", Registered._fields), entry).lastrowid
    return entry._replace(id=number)


def change(db: sqlite3.Connection, row: Register | Registered, **values: object) -> None:
    table = "register" if isinstance(row, Register) else "registered"
    columns = ", ".join(f"{name} = ?" for name in values)
    db.execute(f"UPDATE {table} SET {columns} WHERE id = ?", (*values.values(), row.id))


def bounds(folder: str) -> tuple[str, str]:
    return (f"{folder}/", f"{folder}0") if folder else ("", "\U0010ffff")


def name_key(path: str, *, is_folder: bool) -> tuple[str, str]:
    """A path as people may type it, from its end, so that its start is a name; and its ending."""
    *folders, name = path.split("/")
    stem, ending = (name, "") if is_folder else posixpath.splitext(name)
    # A spreadsheet drops the zeros of 001.
    names = (fold(each) for each in (stem, *reversed(folders)))
    return "".join(f"{e.lstrip('0') if e.isdecimal() else e}/" for e in names), fold(ending)


def give_name(db: sqlite3.Connection, entry: Registered) -> None:
    """Enters an entry's path. Whatever had that path before is no longer called by it."""
    key, ending = name_key(entry.path, is_folder=entry.kind == FOLDER)
    query = """
        DELETE FROM registered_name WHERE key = ? AND path = ? AND is_former
            AND (SELECT register FROM registered WHERE id = entry) = ?"""
    db.execute(query, (key, entry.path, entry.register))
    query = "INSERT OR REPLACE INTO registered_name VALUES (?, ?, ?, ?, 0)"
    db.execute(query, (key, entry.id, entry.path, ending))


def retire_name(db: sqlite3.Connection, entry: Registered) -> None:
    key, _ = name_key(entry.path, is_folder=entry.kind == FOLDER)
    query = "UPDATE registered_name SET is_former = 1 WHERE key = ? AND entry = ?"
    db.execute(query, (key, entry.id))


class NameFinder:
    """Finds the files and folders that a sheet names, in some of the plain folders.

    `base` is the subfolder that the sheet lies in or describes. With `is_confined`, no name leads
    out of that.
    """

    def __init__(
        self,
        db: sqlite3.Connection,
        within: Iterable[Register],
        base: str = "",
        *,
        is_confined: bool = False,
    ) -> None:
        self._db = db
        within = list(within)
        self._registers = ", ".join(str(each.id) for each in within)
        self._tops = {fold(posixpath.basename(each.location)) for each in within}
        self._tops |= {"objects", fold(posixpath.basename(base))}
        self._bases = [base] if is_confined or not base else [base, ""]

    def of_row(self, folder: str, file: str) -> list[Meaning]:
        """What a row's cells mean. Beside a file, a folder is where that lies, or a paper one."""
        typed, kinds = (file, (False, True)) if file else (folder, (True,))
        above = folder if file else ""
        whole = self._meaning(above, typed, kinds)
        names = [] if whole.found else names_in(typed)
        return [self._meaning(above, each, kinds) for each in names] if names[1:] else [whole]

    def _meaning(self, above: str, typed: str, kinds: tuple[bool, ...]) -> Meaning:
        for text in (f"{above}/{typed}", typed) if above else (typed,):
            for path, base, is_exact in self._guesses(text.replace("\\", "/")):
                for is_folder in kinds:
                    if found := self._find(path, base, is_folder=is_folder, is_exact=is_exact):
                        found = [each for each in found if each.path == path] or found
                        things = {_without_ending(each) for each in found}
                        is_unclear = len(things) > 1 or len({e.path for e in found}) < len(found)
                        return Meaning(typed, found, is_exact, is_unclear)
        return Meaning(typed, [])

    def _guesses(self, text: str) -> Iterator[tuple[str, str, bool]]:
        """Yields each path that a name may be, the folder to look in, and if it is all the path."""
        names = [each for each in text.split("/") if each.strip() not in ("", ".")]
        if not names:
            return
        # It may start above the folder, or on the computer of whoever typed it.
        starts = [at + 1 for at, each in enumerate(names[:-1]) if fold(each) in self._tops]
        starts += range(1, len(names) - 1) if _ABSOLUTE.match(text) else ()
        for start in dict.fromkeys([0, *starts]):
            for base in self._bases:
                yield posixpath.normpath(posixpath.join(base, *names[start:])), base, True
        yield from (("/".join(names), base, False) for base in self._bases)

    def _find(self, path: str, base: str, *, is_folder: bool, is_exact: bool) -> list[Named]:
        """Those that have the path, or else had it. A file's ending may be left off."""
        kinds = f"'{FOLDER}'" if is_folder else f"'{FILE}', '{IDLE}'"
        inside = "" if is_exact or not base else f"{base}/"
        query = f"""
            SELECT id, uuid, name.path FROM registered_name AS name
            CROSS JOIN registered ON id = entry
            WHERE key >= ?1 AND key <= ?2 AND ?3 IN ('', ending) AND is_former = ?4
                AND substr(name.path, 1, length(?5)) = ?5 AND register IN ({self._registers})
                AND kind IN ({kinds}) AND state <> '{GONE}' LIMIT {_MOST_NAMESAKES}"""
        keys = dict.fromkeys(name_key(path, is_folder=each) for each in (is_folder, True))
        for is_former in (False, True):
            for key, ending in keys:
                last = key if is_exact else f"{key}\U0010ffff"
                rows = self._db.execute(query, (key, last, ending, is_former, inside)).fetchall()
                if rows:
                    return list({n: Named(n, uuid, is_folder, at) for n, uuid, at in rows}.values())
        return []


def register_around(within: Iterable[Register], location: str) -> Register | None:
    """The innermost of these plain folders that is, or holds, a location."""
    by_location = {each.location: each for each in within}
    return next(filter(None, map(by_location.get, reversed(lineage(location)))), None)


def _without_ending(named: Named) -> str:
    return named.path if named.is_folder else posixpath.splitext(named.path)[0]


def wholes_of_parts(db: sqlite3.Connection) -> dict[str, str]:
    """For each part of a plain folder, the first part, on which staff decide for them all."""
    query = (
        "SELECT part.uuid, register.uuid FROM register_part AS part JOIN register ON id = register"
    )
    return dict(db.execute(query))
