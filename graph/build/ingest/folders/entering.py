"""Enters in the register what has become of a folder's files: moved, replaced, gone or new."""

import os
import sqlite3
from collections import Counter
from datetime import date
from functools import cache
from itertools import islice
from pathlib import Path

from .....mappings.model.events import DELETED, HASHED, MOVED, REPLACED, SAME_SIZE
from .....mappings.model.records import Event, stable_uuid
from .....mappings.values.paths import is_within, lineage, parent_of
from .....sources.discovery import is_empty
from ....store.database import insert_row, now, transaction
from ....store.ledger import Ledger
from ....store.packing import pack, unpacker
from ....store.register import (
    BELOW,
    FILE,
    GONE,
    IDLE,
    IS_LIVE_FILE,
    MISSING,
    PRESENT,
    UNSORTED,
    Register,
    Registered,
    add_entry,
    bounds,
    change,
    entries,
    give_name,
    registers,
    retire_name,
)
from ..losses import end_loss, note_lost_file
from .matching import UNPAIRED, is_same_time
from .sorting import may_be_a_source
from .subfolders import Subfolders
from .succession import Succession
from .walking import Seen

#: A part is full with this many files, but takes up to twice as many to keep a folder whole.
PART_FILES = 1000

_AT_ONCE = 5000
_SEEN = f"SELECT {', '.join(Seen._fields)}"
_PAIRS = f"{_SEEN}, entry FROM seen WHERE entry NOTNULL ORDER BY folder, name"
_LOST = f"SELECT id, path FROM pool WHERE is_own AND state <> '{GONE}' AND {UNPAIRED}"
_SAME_BYTES = f"""
    SELECT seen.folder, pool.time, seen.time FROM seen JOIN pool ON id = entry
    WHERE seen.digest = pool.digest AND (SELECT kind FROM registered WHERE id = entry) = '{FILE}'"""
_events = unpacker(tuple[Event, ...]).decode


def history_of(entry: Registered) -> tuple[Event, ...]:
    return _events(entry.history) if entry.history else ()


class Entering:
    """Takes a `Comparison`'s tables into the register. A run that is cut off goes on from there."""

    def __init__(self, ledger: Ledger, register: Register, today: date) -> None:
        self._db = ledger.db
        self._register = register._replace(run=register.run + 1)
        self._subfolders = Subfolders(self._db, self._register)
        self._succession = Succession(ledger, register, today)
        self._parts = _Parts(self._db, register)
        self._time = now()
        self._emptied: set[str] = set()
        #: By folder, how many files have the same bytes and a new time; and how many were known.
        self._retimed: Counter[str] = Counter()
        self._known = 0
        #: How many files were `new`, `moved`, `replaced` or `deleted`.
        self.tally: Counter[str] = Counter()
        #: The paths of those that were replaced, and of those that were found to have rotted.
        self.replaced: list[str] = []
        self.rotten: list[str] = []

    def run(self, taken: list[str], *, is_all_here: bool) -> None:
        """`taken` are folders that have become packages. `is_all_here` rules out an absent disk."""
        db = self._db
        new = f"{_SEEN} FROM seen WHERE entry ISNULL AND may_be_a_source(path) = ?"
        db.create_function("may_be_a_source", 1, may_be_a_source, deterministic=True)
        with transaction(db):
            written = db.total_changes
            self._subfolders.follow_moves()
            self._note_losses(taken, is_all_here=is_all_here)
            self._note_pairs()
            self._subfolders.drop_if_empty(self._emptied)
            # No file is entered before the sheets that may close it.
            for row in db.execute(f"{new} ORDER BY folder, name", (True,)):
                self._add(Seen(*row))
            self._end_turn(written)
        files = db.execute(f"{new} ORDER BY folder, name", (False,))
        while some := list(islice(files, _AT_ONCE)):
            with transaction(db):
                written = db.total_changes
                for row in some:
                    self._add(Seen(*row))
                self._end_turn(written)
        with transaction(db):
            db.execute("UPDATE register SET loss = x'' WHERE id = ?", (self._register.id,))
            db.execute("DELETE FROM sighting WHERE location = ?", (self._register.location,))

    def _end_turn(self, written: int) -> None:
        self._succession.commit()
        if self._db.total_changes != written:
            change(self._db, self._register, run=self._register.run, is_stale=True)

    def _note_losses(self, taken: list[str], *, is_all_here: bool) -> None:
        db, top = self._db, self._register.location
        exists = cache(lambda folder: os.path.lexists(Path(top, folder)))
        is_deleted = cache(self._is_plainly_there)

        def nearest(path: str) -> str:
            return next(filter(exists, reversed(lineage(path)[:-1])), "")

        counts = Counter(nearest(path) for _, path in db.execute(_LOST))
        for number, path in db.execute(_LOST):
            entry, folder = self._entry(number), nearest(path)
            if entry.state == PRESENT:
                self._succession.note_loss(entry)
            missed = self._register.run if entry.state == PRESENT else entry.missed
            is_alone = entry.state == PRESENT and counts[folder] == 1
            is_in_a_package = any(not each or is_within(path, each) for each in taken)
            if (
                is_all_here
                or is_deleted(folder, missed)
                or (is_alone and not is_empty(f"{top}/{folder}"))
                or is_in_a_package
                or db.execute("SELECT 1 FROM seen WHERE path = ?", (path,)).fetchone()
            ):
                change(db, entry, state=GONE, history=self._with_event(entry, DELETED, path))
                self._emptied.add(parent_of(path))
                if self._count("deleted", entry) and not is_in_a_package:
                    note_lost_file(db, self._register, entry)
            elif entry.state == PRESENT:
                change(db, entry, state=MISSING, missed=missed)

    def _is_plainly_there(self, folder: str, run: int) -> bool:
        """Whether a folder has a file from before a run, unlike an absent disk's mount point."""
        query = f"""
            SELECT 1 FROM registered WHERE register = ? AND {BELOW} AND {IS_LIVE_FILE}
                AND since < ? AND (id NOT IN (SELECT id FROM pool) OR EXISTS (
                    SELECT 1 FROM seen WHERE entry = id AND seen.path > ?2 AND seen.path < ?3))"""
        found = self._db.execute(query, (self._register.id, *bounds(folder), run))
        return found.fetchone() is not None

    def _note_pairs(self) -> None:
        for folder, before, after in self._db.execute(_SAME_BYTES):
            self._retimed.update(() if is_same_time(before, after) else [folder])
        if self._retimed:
            query = f"SELECT count(*) - 1 FROM registered WHERE register = ? AND {IS_LIVE_FILE}"
            (self._known,) = self._db.execute(query, (self._register.id,)).fetchone()
        # All old names go first, since two files may have swapped theirs.
        for path, *_, number in self._db.execute(_PAIRS):
            entry = self._entry(number)
            if (entry.register, entry.path) != (self._register.id, path):
                retire_name(self._db, entry)
        for *file, number in self._db.execute(_PAIRS):
            self._update(self._entry(number), Seen(*file))

    def _update(self, old: Registered, file: Seen) -> None:
        register = self._register
        new = old._replace(register=register.id, path=file.path, state=PRESENT)
        new = new._replace(size=file.size, time=file.time, inode=file.inode)
        if file.digest != old.digest:
            new = self._with_other_bytes(old, new, file)
        if old.register != register.id:
            new = new._replace(part=self._parts.for_file(file.path))
            self._succession.note_transfer(old, new)
            (other,) = registers(self._db, "id = ?", old.register)
            change(self._db, other, is_stale=True)
        has_moved = (old.register, old.path) != (new.register, new.path)
        if has_moved:
            history = self._with_event(new, MOVED, f"{old.path} → {new.path}")
            new = new._replace(history=history, is_sorted=False)
            self._emptied.add(parent_of(old.path))
        if old.state == GONE:
            end_loss(self._db, old.uuid)
        if old.state == GONE or old.register != register.id:
            new = new._replace(since=register.run)
        if values := {k: v for k, v in new._asdict().items() if v != getattr(old, k)}:
            change(self._db, old, **values)
        if has_moved or old.state == GONE:
            self._count("moved" if has_moved else "new", old)
            self._name(new, is_new=False)

    def _with_other_bytes(self, old: Registered, new: Registered, file: Seen) -> Registered:
        """Takes the checksum of a file that was replaced, and never that of one that has rotted."""
        is_untouched = is_same_time(old.time, file.time)
        # A sheet may close files, so its new time always counts.
        if file.size == old.size and (
            is_untouched or (old.kind == FILE and self._is_retimed(file))
        ):
            self.rotten.append(file.path)
            return new
        self._succession.note_replacement(old)
        self.replaced += [file.path] if self._count("replaced", old) else []
        note = SAME_SIZE.template if file.size == old.size else ""
        history = self._with_event(new, REPLACED, f"SHA-256 {old.digest} → {file.digest}", note)
        media_type = file.media_type or old.media_type
        return new._replace(
            digest=file.digest, media_type=media_type, history=history, is_sorted=False
        )

    def _is_retimed(self, file: Seen) -> bool:
        """Whether its new time says nothing, since unchanged files around it have one too."""
        return parent_of(file.path) in self._retimed or 2 * self._retimed.total() > self._known

    def _add(self, file: Seen) -> None:
        db, register = self._db, self._register
        uuid = stable_uuid(register.uuid, file.digest)
        if db.execute("SELECT 1 FROM registered WHERE uuid = ?", (uuid,)).fetchone():
            (last,) = db.execute("SELECT max(id) FROM registered").fetchone()
            uuid = stable_uuid(uuid, str(last))
        is_plain = not may_be_a_source(file.path)
        entry = Registered(
            *(None, uuid, register.id, file.path, FILE if is_plain else UNSORTED, PRESENT),
            *(self._parts.for_file(file.path), *file[1:]),
            since=register.run,
            is_sorted=is_plain,
            history=pack([Event("", HASHED, self._time, detail=f"SHA-256 {file.digest}")]),
        )
        self._name(add_entry(db, entry), is_new=True)
        self._count("new", entry)

    def _count(self, what: str, entry: Registered) -> bool:
        """Counts what became of a file, unless it is a source, which gets a row of its own."""
        is_held = entry.kind in (FILE, IDLE)
        self.tally[what] += is_held
        return is_held

    def _name(self, entry: Registered, *, is_new: bool) -> None:
        self._succession.note_arrival(entry, is_new=is_new)
        give_name(self._db, entry)
        self._subfolders.enter(parent_of(entry.path), entry.uuid)

    def _entry(self, number: int) -> Registered:
        (entry,) = entries(self._db, "id = ?", number)
        return entry

    def _with_event(self, entry: Registered, kind: str, detail: str, note: str = "") -> bytes:
        return pack([*history_of(entry), Event("", kind, self._time, detail=detail, note=note)])


class _Parts:
    """Gives each new file its part, in which it stays wherever in the folder it goes."""

    def __init__(self, db: sqlite3.Connection, register: Register) -> None:
        self._db = db
        self._register = register
        self._sizes: Counter[int] = Counter()
        self._current = self._last = 0
        self._folder: str | None = None
        self._stem = ""

    def for_file(self, path: str) -> int:
        folder, stem = parent_of(path), path.rpartition("/")[2].partition(".")[0]
        if self._folder is None:
            self._count()
        if folder != self._folder:
            self._current = self._beside(folder) or self._with_room()
        # A scan and its text have one name, and `prepare` looks for them in one package.
        elif stem != self._stem and self._sizes[self._current] >= 2 * PART_FILES:
            self._current = self._with_room()
        self._folder, self._stem = folder, stem
        self._sizes[self._current] += 1
        return self._current

    def _count(self) -> None:
        own = (self._register.id,)
        query = f"SELECT part, count(*) FROM registered WHERE register = ? AND {IS_LIVE_FILE}"
        self._sizes.update(dict(self._db.execute(f"{query} GROUP BY part", own)))
        query = "SELECT coalesce(max(number), 0) FROM register_part WHERE register = ?"
        (self._last,) = self._db.execute(query, own).fetchone()

    def _beside(self, folder: str) -> int:
        """The part that has the last of a folder's files, unless it is too full; else 0."""
        query = f"""
            SELECT part FROM registered WHERE register = ? AND {BELOW} AND {IS_LIVE_FILE}
            ORDER BY path DESC LIMIT 1"""
        (part,) = self._db.execute(query, (self._register.id, *bounds(folder))).fetchone() or (0,)
        return part if self._sizes[part] < 2 * PART_FILES else 0

    def _with_room(self) -> int:
        if not self._last or self._sizes[self._last] >= PART_FILES:
            self._last += 1
            first, number = self._register.uuid, self._last
            uuid = first if number == 1 else stable_uuid(first, str(number))
            columns = {"register": self._register.id, "number": number, "created": now()[:-1]}
            insert_row(self._db, "register_part", uuid=uuid, **columns)
        return self._last
