"""Keeps the graph store equal to the sum of all blocks, by writing only the differences."""

import sqlite3
from collections.abc import Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from tempfile import NamedTemporaryFile
from typing import IO

import msgspec
from pyoxigraph import RdfFormat, parse

from ....mappings.model.headings import Mention
from ....mappings.rdf.triples import Triples
from ...access.dataset import CLOSED_GRAPH
from ...reading.headings.spellings import decode_mention
from ...store.blocks import UseChanges, in_pieces, lines_of, pack_lines
from ...store.database import AMONG, listed
from ...store.snapshots import WorkingStore, lower_merging_priority
from .identities import Identities

# Not OR REPLACE: for that SQLite sets a savepoint, at which FTS5 writes out its pending words.
_ADD_BLOCK = "INSERT INTO block (owner, generation, open, closed) VALUES (?, ?, ?, ?)"
_DROP_BLOCK = "DELETE FROM block WHERE owner = ?"
_ADD_MENTION = "INSERT INTO mention (heading, body, owner, role, closed) VALUES (?, ?, ?, ?, ?)"
_DROP_MENTION = "DELETE FROM mention WHERE heading = ? AND body = ? AND owner = ?"
_LINE_ENDS = (" .\n", f" {CLOSED_GRAPH} .\n")
_MOST_WAITING = 200_000

# The bulk loader takes about 1 kB of memory a triple, and writes a file for each of its indexes.
# Each such file must be merged with all the rest, so a large store takes larger loads.
_LEAST_A_LOAD, _MOST_A_LOAD = 200_000, 700_000
_STORE_BYTES_A_TRIPLE_LOADED = 500
_TRIPLES_WORTH_BULK = 20_000


class Loader:
    """Loads quads into the store, all additions after all removals: a triple may change owner.

    Most batches remove nothing. Additions are therefore loaded in the background as they come,
    and once more at the end if there was a removal after all.
    """

    def __init__(self, work: WorkingStore) -> None:
        self._work = work
        self._spools: list[IO[bytes]] = []
        self._in_last_spool = self._in_spool_before = self._room_in_spool = 0
        self._background = ThreadPoolExecutor(1)
        self._early: list[Future[None]] = []
        self._has_removed = False
        self._most_a_load = _MOST_A_LOAD
        #: The store's size before a large publication; None for any other.
        self._bytes_before: int | None = None

    def make_room(self) -> None:
        """For a publication that itself takes much memory and time: small loads, slow merging."""
        self._most_a_load = min(self._most_a_load, _LEAST_A_LOAD)
        if self._bytes_before is None:
            self._bytes_before = self._work.table_bytes()
            lower_merging_priority()

    def add(self, quads: str, count: int) -> None:
        if self._in_last_spool >= self._room_in_spool:
            self._start_spool()
        self._spools[-1].write(quads.encode())
        self._in_last_spool += count

    def remove(self, quads: str) -> None:
        self._await_early()
        self._early, self._has_removed = [], True
        for quad in parse(quads, RdfFormat.N_QUADS, lenient=True):
            self._work.store.remove(quad)

    def load_early(self) -> None:
        if not self._has_removed:
            self._load_in_background(self._spools[len(self._early) : -1])

    def load_so_far(self) -> None:
        """Starts loading the quads added so far in the background, if they are many."""
        if self._in_last_spool >= _TRIPLES_WORTH_BULK and not self._has_removed:
            self._load_all_in_background()

    def load_last(self) -> None:
        """Call it once all are added. A large publication's merge then overlaps its other work."""
        if self._bytes_before is None or self._has_removed:
            self.load_so_far()
        else:
            self._load_all_in_background()
            self._background.submit(self._work.begin_merging, self._bytes_before)

    def finish(self) -> None:
        in_bulk = len(self._spools) > 1 or self._in_last_spool >= _TRIPLES_WORTH_BULK
        # No more than two loads are in memory at once, and only if they would make one.
        if self._in_spool_before + self._in_last_spool > self._most_a_load:
            self._await_early()
        elif len(self._early) > 1:
            self._early[-2].result()
        self._load(self._spools[len(self._early) :], in_bulk=in_bulk)
        self._await_early()

    def flush(self) -> None:
        """Waits for RocksDB to catch up with its merging, which a snapshot would otherwise do."""
        self._work.store.flush()

    def close(self) -> None:
        self._background.shutdown(cancel_futures=True)
        for spool in self._spools:
            spool.close()

    def _start_spool(self) -> None:
        """Starts a new file of quads. It lies in the working store, and is cleared away with it."""
        self._spools.append(NamedTemporaryFile(dir=self._work.path, suffix=".nq"))  # noqa: SIM115
        in_proportion = self._work.size() // _STORE_BYTES_A_TRIPLE_LOADED
        self._room_in_spool = min(max(in_proportion, _LEAST_A_LOAD), self._most_a_load)
        self._in_spool_before, self._in_last_spool = self._in_last_spool, 0

    def _load_all_in_background(self) -> None:
        self._room_in_spool = 0
        self._load_in_background(self._spools[len(self._early) :])

    def _load_in_background(self, spools: list[IO[bytes]]) -> None:
        self._early += (self._background.submit(self._load, [s], in_bulk=True) for s in spools)

    def _await_early(self) -> None:
        for load in self._early:
            load.result()

    def _load(self, spools: Iterable[IO[bytes]], *, in_bulk: bool) -> None:
        store = self._work.store
        load = store.bulk_load if in_bulk else store.load
        for spool in spools:
            spool.flush()
            load(path=spool.name, format=RdfFormat.N_QUADS, lenient=True)


class Blocks:
    """Stores each block under its owner's key in the index and, through `loader`, the store."""

    loader: Loader

    def __init__(self, db: sqlite3.Connection, generation: int) -> None:
        self._db = db
        self._generation = generation
        self.identities = Identities(db)
        self._changed_owners: set[str] = set()
        self._uses = UseChanges()
        #: Quads to remove at the end: those of contexts, and those that this publication added
        #: and then took back, when it derived an owner twice.
        self._retracted: set[str] = set()

    def put(self, owner: str, triples: Triples | None) -> str:
        """Replaces an owner's triples. Returns the digest of the open ones, if any."""
        return self.put_all({owner: triples})[0]

    def put_all(self, blocks: Mapping[str, Triples | None]) -> list[str]:
        """As `put`, for several owners at once."""
        self.loader.load_early()
        query = f"SELECT owner, open, closed FROM block WHERE owner {AMONG}"
        stored = {owner: old for owner, *old in self._db.execute(query, (listed(blocks),))}
        lines = list(map(_sorted_lines, blocks.values()))
        packed = [(*pack_lines(shown), pack_lines(closed)[0]) for shown, closed in lines]
        rows, added = [], ([], [])
        for owner, after, (shown, _, closed) in zip(blocks, lines, packed, strict=True):
            if (old := stored.get(owner, [b"", b""])) != [shown, closed]:
                for side in (False, True):
                    added[side].extend(self._retire(owner, old[side], after[side], closed=side))
                self._changed_owners.add(owner)
                rows.append((owner, self._generation, shown, closed))
        for side in (False, True):
            self._add(added[side], closed=side)
        self._db.executemany(_DROP_BLOCK, [row[:1] for row in rows if row[0] in stored])
        self._db.executemany(_ADD_BLOCK, rows)
        for owner, triples in blocks.items():
            if owner in stored or (triples and triples.mentions):
                self.mention(owner, triples.mentions if triples else ())
        return [digest for _, digest, _ in packed]

    def mention(self, owner: str, mentions: Iterable[Mention]) -> None:
        """Replaces the headings that an owner uses."""
        rows = self._db.execute("SELECT body FROM mention WHERE owner = ?", (owner,))
        old = {body for (body,) in rows}
        new = {msgspec.msgpack.encode(mention): mention for mention in mentions}
        for body in old - new.keys():
            written = decode_mention(body).heading
            self.identities.note_change(written)
            self._db.execute(_DROP_MENTION, (self.identities.heading_of(written), body, owner))
        for body in new.keys() - old:
            mention = new[body]
            self.identities.note_change(mention.heading)
            heading = self.identities.heading_of(mention.heading)
            self._db.execute(_ADD_MENTION, (heading, body, owner, mention.role, mention.closed))

    def finish(self) -> None:
        """Completes the load, then removes the retracted quads, since the loader adds last."""
        self._uses.save(self._db)
        self.loader.finish()
        for piece in in_pieces(list(self._retracted)):
            self.loader.remove("".join(piece))
        self.loader.flush()
        self._retracted, self._changed_owners = set(), set()

    def _retire(self, owner: str, old: bytes, after: list[str], *, closed: bool) -> list[str]:
        """Removes the lines of an old block that the new one lacks. Returns those that are new."""
        if not old:
            return after
        before, end = set(lines_of(old)), _LINE_ENDS[closed]
        removed = list(before.difference(after))
        self._uses.note(removed, -1, closed=closed)
        # A removal now makes the loader load everything twice, and totals change with each package.
        # No other owner ever has a context's triples, so their removal can wait for the end.
        can_wait = owner.startswith("context:") and len(self._retracted) < _MOST_WAITING
        for piece in in_pieces([] if can_wait else removed):
            self.loader.remove(end.join(piece) + end)
        if can_wait or owner in self._changed_owners:
            self._retracted.update(line + end for line in removed)
        return [line for line in after if line not in before]

    def _add(self, lines: list[str], *, closed: bool) -> None:
        end = _LINE_ENDS[closed]
        for piece in in_pieces(lines):
            self._uses.note(piece, 1, closed=closed)
            self.loader.add(end.join(piece) + end, len(piece))
        if self._retracted:
            self._retracted.difference_update(line + end for line in lines)


def _sorted_lines(triples: Triples | None) -> tuple[list[str], list[str]]:
    """The open lines, and the other closed ones, each once."""
    if not triples:
        return [], []
    # Kept in their order, which sorts twice as fast as a set's.
    shown = dict.fromkeys(triples.open)
    return sorted(shown), sorted(set(triples.closed).difference(shown)) if triples.closed else []
