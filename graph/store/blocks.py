"""How the index stores blocks (the triples of one unit, package or heading) and counts terms."""

import hashlib
import sqlite3
from collections import Counter

from ...mappings.rules.vocabulary import PREFIXES
from .database import compress, decompress

# A large package's text is never held whole.
_LINES_A_PIECE = 10_000

#: The ways in which a term is used. A quoted one is the `rdf:predicate` of a statement's node.
CLASS, PROPERTY, QUOTED = "class", "property", "quoted"

_NAMING = {f"<{PREFIXES['rdf']}type>": CLASS, f"<{PREFIXES['rdf']}predicate>": QUOTED}
_ADD = """
    INSERT INTO term_use (way, iri, closed, uses) VALUES (?, ?, ?, ?)
    ON CONFLICT (way, iri, closed) DO UPDATE SET uses = uses + excluded.uses"""


def lines_of(block: bytes) -> list[str]:
    return decompress(block).decode().split("\n") if block else []


def in_pieces(lines: list[str]) -> list[list[str]]:
    if len(lines) <= _LINES_A_PIECE:
        return [lines] if lines else []
    return [lines[at : at + _LINES_A_PIECE] for at in range(0, len(lines), _LINES_A_PIECE)]


def pack_lines(lines: list[str]) -> tuple[bytes, str]:
    """The lines as a block, and their digest."""
    if not lines:
        return b"", ""
    frames, digest = [], hashlib.sha1(usedforsecurity=False)
    for piece in in_pieces(lines):
        text = "\n".join(["", *piece] if frames else piece).encode()
        digest.update(text)
        frames.append(compress(text))
    return b"".join(frames), digest.hexdigest()[:16]


class UseChanges:
    """Counts by term the triples that come and go, so that the whole graph is never counted."""

    def __init__(self) -> None:
        #: By whether they are closed, and whether they came (1) or went (-1).
        self._counts: dict[tuple[int, int], Counter[str]] = {
            (closed, sign): Counter() for closed in (0, 1) for sign in (1, -1)
        }

    def note(self, lines: list[str], sign: int, *, closed: bool) -> None:
        """Takes N-Triples lines without their dots, which came (1) or went (-1)."""
        used = [
            f"{terms[1]} {terms[2]}" if (terms := line.split(" ", 2))[1] in _NAMING else terms[1]
            for line in lines
        ]
        self._counts[closed, sign].update(used)

    def save(self, db: sqlite3.Connection) -> None:
        for (closed, sign), counts in self._counts.items():
            for key, count in counts.items():
                predicate, _, named = key.partition(" ")
                db.execute(_ADD, (PROPERTY, predicate[1:-1], closed, sign * count))
                if named:
                    db.execute(_ADD, (_NAMING[predicate], named[1:-1], closed, sign * count))
            counts.clear()
        db.execute("DELETE FROM term_use WHERE uses = 0")
