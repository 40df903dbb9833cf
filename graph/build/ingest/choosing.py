"""Decides which of the sources that a run finds must be read, and in which encoding."""

from collections.abc import Sequence

from ....mappings.values.paths import lineage
from ....sources.discovery import Candidate
from ...store.database import now
from ...store.ledger import PACKAGE_KEY, READER_VERSION, Known, Ledger
from .uploads import REPLACED

_UNDER = "(location = ?1 OR (location > ?2 || '/' AND location < ?2 || '0'))"


class Choice:
    """Chooses what one run reads, and how. Writes need the caller's transaction."""

    def __init__(self, ledger: Ledger, origins: Sequence[str], *, again: bool) -> None:
        self._db = ledger.db
        self._origins = origins
        self._again = again
        self._encodings: dict[str, str] = {}

    def begin(self, encoding: str) -> None:
        """Notes the origins first, so that a plain `ingest` can finish a run that was cut off."""
        self._db.executemany(
            "INSERT INTO origin (location, visited, encoding) VALUES (?, ?, ?) ON CONFLICT"
            " DO UPDATE SET visited = ?2, encoding = iif(?3 = '', encoding, ?3)",
            ((origin, now(), encoding) for origin in self._origins),
        )
        query = "SELECT location, encoding FROM origin WHERE encoding <> ''"
        self._encodings = dict(self._db.execute(query))
        for origin in self._origins if self._again else ():
            # If any still waits, the last `again` was stopped, and this one goes on from there.
            self._db.execute(
                f"UPDATE source SET awaits_reading = 1 WHERE {_UNDER}"
                f" AND NOT EXISTS (SELECT 1 FROM source WHERE {_UNDER} AND awaits_reading)",
                (origin, origin.rstrip("/")),
            )

    def end(self) -> None:
        query = f"UPDATE source SET awaits_reading = 0 WHERE {_UNDER} AND awaits_reading"
        origins = self._origins if self._again else ()
        self._db.executemany(query, ((each, each.rstrip("/")) for each in origins))

    def encoding_of(self, location: str) -> str:
        """The encoding that staff named for a file, or else for its nearest folder."""
        folders = reversed(lineage(location)) if self._encodings else ()
        return next(filter(None, map(self._encodings.get, folders)), "")

    def still_holds(self, before: Known, candidate: Candidate) -> bool:
        """Whether what the ledger has of a source can stand without reading it."""
        if before.status == "rejected" or before.fingerprint != candidate.fingerprint:
            return False
        # The upload that replaced a file may have been removed since.
        if before.reason.startswith(REPLACED) or (self._again and before.awaits_reading):
            return False
        if before.key and before.key.startswith(PACKAGE_KEY):
            # Packages may be a whole store, so a newer reader waits to be asked for.
            return True
        # What was passed over in a folder is judged anew when it is named.
        is_named_now = before.status == "skipped" and candidate.location in self._origins
        is_current = before.reader >= READER_VERSION
        is_same_encoding = before.encoding == self.encoding_of(candidate.location)
        return is_current and is_same_encoding and not is_named_now


def count_outdated_packages(ledger: Ledger) -> int:
    """How many packages were read only by older readers."""
    query = (
        f"SELECT count(*) FROM (SELECT 1 FROM source WHERE key GLOB '{PACKAGE_KEY}*'"
        " GROUP BY key HAVING min(reader) < ?)"
    )
    return ledger.db.execute(query, (READER_VERSION,)).fetchone()[0]
