"""Keeps readings back until all that might close them has been read too.

A finding aid, an AtoM file or a RODA package can close what another source holds. So a run reads
all such sources first, into the ledger's `arrival` table, and lets the closing ones in together.
"""

import re
from collections.abc import Iterator

from ....mappings.values.text import UUID_PATTERN
from ....sources.discovery import Candidate
from ....sources.services.access import is_address
from ...store.ledger import DESCRIPTION_KEY, Ledger
from ...store.packing import pack, unpacker
from .workers import Reading

# Archivematica names a package `<name>-<uuid>` and its METS `METS.<uuid>.xml`. E-ARK's
# `uuid-<uuid>` looks like the first.
_ARCHIVEMATICA_NAME = re.compile(
    rf"(?!(urn.)?uuid-).+-{UUID_PATTERN.pattern}(\.(7z|zip|tar(\.\w+)?))?"
    rf"|METS\.{UUID_PATTERN.pattern}\.xml",
    re.IGNORECASE,
)
_decode = unpacker(Reading).decode


def may_close_others(location: str) -> bool:
    """Whether, by its name, a source might close another's material. Archivematica's cannot."""
    return not (is_address(location) or _ARCHIVEMATICA_NAME.fullmatch(location.rpartition("/")[2]))


class Arrivals:
    """The readings kept back, which outlast a killed run. Writes need the caller's transaction."""

    def __init__(self, ledger: Ledger) -> None:
        self._db = ledger.db

    def has(self, candidate: Candidate, encoding: str) -> bool:
        query = "SELECT 1 FROM arrival WHERE location = ? AND fingerprint = ?"
        found = self._db.execute(query, (candidate.location, candidate.fingerprint + encoding))
        return found.fetchone() is not None and self.reading(candidate).entry is not None

    def put(self, candidate: Candidate, encoding: str, reading: Reading) -> None:
        self._db.execute(
            "INSERT OR REPLACE INTO arrival (location, fingerprint, reading) VALUES (?, ?, ?)",
            (candidate.location, candidate.fingerprint + encoding, pack(reading)),
        )

    def reading(self, candidate: Candidate) -> Reading:
        query = "SELECT reading FROM arrival WHERE location = ?"
        return _decode(self._db.execute(query, (candidate.location,)).fetchone()[0])

    def clear(self) -> None:
        self._db.execute("DELETE FROM arrival")

    def sorted_out(self, candidates: list[Candidate]) -> tuple[list[Candidate], list[Candidate]]:
        """Splits candidates into those to enter together, and packages that affect no other."""
        parents, first, rest = set(), [], []
        for reading in self._readings(candidates):
            parents.add(reading.entry.parent_id if reading.entry else "")
        for candidate, reading in zip(candidates, self._readings(candidates), strict=True):
            entry = reading.entry
            bears_on_others = reading.may_describe or (
                entry
                and (
                    entry.key.startswith(DESCRIPTION_KEY)
                    or entry.closes_units
                    or (entry.own_id and entry.own_id in parents)
                )
            )
            (first if bears_on_others else rest).append(candidate)
        return first, rest

    def _readings(self, candidates: list[Candidate]) -> Iterator[Reading]:
        return map(self.reading, candidates)
