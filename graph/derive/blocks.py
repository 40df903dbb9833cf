"""Keeps the store equal to the sum of all owners' triples, by writing only the differences."""

import hashlib
import sqlite3
import tempfile
from collections.abc import Iterable
from typing import IO

import msgspec
from pyoxigraph import RdfFormat, parse

from ...mappings.heading_triples import heading_triples
from ...mappings.headings import Mention
from ...mappings.triples import Terms, Triples
from ..snapshots import WorkingStore
from ..sparql.dataset import CLOSED_GRAPH
from ..storage import compress, decompress

_LINE_ENDS = (" .\n", f" {CLOSED_GRAPH} .\n")
# The bulk loader takes about 1 kB of memory a triple, and writes a file for each of its indexes.
_TRIPLES_A_LOAD = 200_000
_TRIPLES_WORTH_BULK = 20_000

_decode_mention = msgspec.msgpack.Decoder(Mention).decode


def lines_of(block: bytes) -> list[str]:
    return decompress(block).decode().split("\n") if block else []


class Blocks:
    """Removals happen at once and additions at the end, so a triple may change its owner."""

    def __init__(self, db: sqlite3.Connection, work: WorkingStore, generation: int) -> None:
        self._db = db
        self._work = work
        self._generation = generation
        self._headings: set[str] = set()
        self._spools: list[IO[bytes]] = []
        self._spooled = 0

    def put(self, owner: str, triples: Triples | None) -> str:
        """Replaces an owner's triples. Returns the digest of the open ones, if any."""
        shown = set(triples.open) if triples else set()
        parts = (sorted(shown), sorted(set(triples.closed) - shown) if triples else [])
        texts = ["\n".join(lines).encode() for lines in parts]
        new = tuple(text and compress(text) for text in texts)
        row = self._db.execute(
            "SELECT open, closed FROM block WHERE owner = ?", (owner,)
        ).fetchone()
        old = row or (b"", b"")
        if new != old:
            for lines, before, end in zip(parts, map(lines_of, old), _LINE_ENDS, strict=True):
                self._remove(set(before).difference(lines), end)
                self._add(list(set(lines).difference(before)) if before else lines, end)
            self._db.execute(
                "INSERT OR REPLACE INTO block VALUES (?, ?, ?, ?)", (owner, self._generation, *new)
            )
        if row or (triples and triples.mentions):
            self.mention(owner, triples.mentions if triples else ())
        return hashlib.sha1(texts[0], usedforsecurity=False).hexdigest()[:16] if shown else ""

    def mention(self, owner: str, mentions: Iterable[Mention]) -> None:
        """Replaces the headings that an owner uses."""
        old = set(self._db.execute("SELECT heading, body FROM mention WHERE owner = ?", (owner,)))
        new = {(mention.heading, msgspec.msgpack.encode(mention)) for mention in mentions}
        if old != new:
            self._db.execute("DELETE FROM mention WHERE owner = ?", (owner,))
            self._db.executemany("INSERT INTO mention VALUES (?,?,?)", ((*r, owner) for r in new))
            self._headings.update(heading for heading, _ in old ^ new)

    def finish(self, terms: Terms) -> None:
        query = "SELECT DISTINCT body FROM mention WHERE heading = ?"
        for heading in sorted(self._headings):
            mentions = [_decode_mention(body) for (body,) in self._db.execute(query, (heading,))]
            self.put(f"heading:{heading}", heading_triples(terms, mentions) if mentions else None)
        store = self._work.store
        in_bulk = len(self._spools) > 1 or self._spooled >= _TRIPLES_WORTH_BULK
        for spool in self._spools:
            spool.seek(0)
            (store.bulk_load if in_bulk else store.load)(
                spool.read(), RdfFormat.N_QUADS, lenient=True
            )
            spool.close()

    def close(self) -> None:
        for spool in self._spools:
            spool.close()

    def _remove(self, lines: set[str], end: str) -> None:
        if lines:
            for quad in parse(end.join(lines) + end, RdfFormat.N_QUADS, lenient=True):
                self._work.store.remove(quad)

    def _add(self, lines: list[str], end: str) -> None:
        while lines:
            if not self._spools or self._spooled == _TRIPLES_A_LOAD:
                self._spools.append(tempfile.TemporaryFile(dir=self._work.path.parent))  # noqa: SIM115
                self._spooled = 0
            room = _TRIPLES_A_LOAD - self._spooled
            taken, lines = lines[:room], lines[room:]
            self._spools[-1].write((end.join(taken) + end).encode())
            self._spooled += len(taken)
