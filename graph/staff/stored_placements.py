"""Looks up where staff have put a few things, in a table that may hold very many."""

import sqlite3
from collections.abc import Iterator, Mapping

_SELECT = "SELECT target, unit FROM placement"


class Placements(Mapping[str, str]):
    """The ledger's placements by UUID, read as they are asked for, with `later` ones over them."""

    def __init__(self, db: sqlite3.Connection, later: Mapping[str, str]) -> None:
        self._db = db
        (self._most_rows,) = db.execute("SELECT max(rowid) FROM placement").fetchone()
        #: "" for a thing that is not placed.
        self._known = dict(later)
        self._is_whole = self._most_rows is None

    def __getitem__(self, uuid: str) -> str:
        if not (self._is_whole or uuid in self._known):
            # A forecast may ask of millions of files, and then the whole table is cheaper.
            if len(self._known) > self._most_rows:
                self._read_whole()
            else:
                self._known[uuid] = ""
                self._known.update(self._db.execute(f"{_SELECT} WHERE target = ?", (uuid,)))
        if not (unit := self._known.get(uuid)):
            raise KeyError(uuid)
        return unit

    def __bool__(self) -> bool:
        """Whether it may have any, which unlike its length takes no reading."""
        return self._most_rows is not None or any(self._known.values())

    def __iter__(self) -> Iterator[str]:
        self._read_whole()
        return (uuid for uuid, unit in self._known.items() if unit)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def _read_whole(self) -> None:
        if not self._is_whole:
            self._known = dict(self._db.execute(_SELECT)) | self._known
            self._is_whole = True
