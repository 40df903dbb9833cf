"""Keeps the graph store equal to the sum of all blocks, by writing only the differences."""

import sqlite3
from collections.abc import Iterable

import msgspec

from ....mappings.model.headings import Mention
from ....mappings.rdf.triples import Triples
from ...access.dataset import CLOSED_GRAPH
from ...reading.headings.spellings import decode_mention
from ...store.blocks import in_pieces, lines_of, pack_lines
from .identities import Identities
from .loader import Loader

_PUT_BLOCK = "INSERT OR REPLACE INTO block (owner, generation, open, closed) VALUES (?, ?, ?, ?)"
_ADD_MENTION = "INSERT INTO mention (heading, body, owner, role, closed) VALUES (?, ?, ?, ?, ?)"
_DROP_MENTION = "DELETE FROM mention WHERE heading = ? AND body = ? AND owner = ?"
_LINE_ENDS = (" .\n", f" {CLOSED_GRAPH} .\n")
_MOST_WAITING = 200_000


class Blocks:
    """Stores each block under its owner's key in the index and, through `loader`, the store."""

    loader: Loader

    def __init__(self, db: sqlite3.Connection, generation: int) -> None:
        self._db = db
        self._generation = generation
        self.identities = Identities(db)
        self._changed_owners: set[str] = set()
        #: Quads to remove at the end: those of contexts, and those that this publication added
        #: and then took back, when it derived an owner twice.
        self._retracted: set[str] = set()

    def put(self, owner: str, triples: Triples | None) -> str:
        """Replaces an owner's triples. Returns the digest of the open ones, if any."""
        self.loader.load_early()
        # Kept in their order, which sorts twice as fast as a set's.
        shown = dict.fromkeys(triples.open if triples else ())
        parts = (sorted(shown), sorted(set(triples.closed).difference(shown)) if triples else [])
        (open_block, digest), (closed_block, _) = map(pack_lines, parts)
        query = "SELECT open, closed FROM block WHERE owner = ?"
        row = self._db.execute(query, (owner,)).fetchone()
        if (open_block, closed_block) != (old := row or (b"", b"")):
            for lines, before, end in zip(parts, map(lines_of, old), _LINE_ENDS, strict=True):
                self._apply(owner, before, lines, end)
            self._changed_owners.add(owner)
            block = (owner, self._generation, open_block, closed_block)
            self._db.execute(_PUT_BLOCK, block)
        if row or (triples and triples.mentions):
            self.mention(owner, triples.mentions if triples else ())
        return digest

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
        self.loader.finish()
        for piece in in_pieces(list(self._retracted)):
            self.loader.remove("".join(piece))
        self._retracted, self._changed_owners = set(), set()

    def _apply(self, owner: str, before: list[str], after: list[str], end: str) -> None:
        removed = list(set(before).difference(after)) if before else []
        added = list(set(after).difference(before)) if before else after
        # A removal now makes the loader load everything twice, and totals change with each package.
        # No other owner ever has a context's triples, so their removal can wait for the end.
        can_wait = owner.startswith("context:") and len(self._retracted) < _MOST_WAITING
        for piece in in_pieces([] if can_wait else removed):
            self.loader.remove(end.join(piece) + end)
        for piece in in_pieces(added):
            self.loader.add(end.join(piece) + end, len(piece))
        if self._retracted:
            self._retracted.difference_update(line + end for line in added)
        if can_wait or owner in self._changed_owners:
            self._retracted.update(line + end for line in removed)
