"""Removes the packages that a Storage Service has deleted, and keeps stray copies of them out."""

from collections.abc import Sequence

from ....sources.discovery import Candidate
from ....sources.errors import Message
from ....sources.services.access import is_in_service
from ...results.runs import SourceRow
from ...store.ledger import PACKAGE_KEY, Ledger
from .feeds import Feed

#: The fingerprint of a deleted package's row in the ledger. Its location ends in the UUID.
DELETED = "deleted"

_REASON = Message("the Storage Service says that the package was deleted")


class Deletions:
    """The deletions known to one ingest. Methods expect the caller's transaction."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._keys: set[str] = set()

    def take_in(self, listings: Sequence[tuple[Feed, list[Candidate]]]) -> dict[str, SourceRow]:
        """Forgets the packages that are newly said to be deleted, and returns their rows."""
        query = "SELECT location FROM source WHERE key IS NULL AND fingerprint = ?"
        noted = {location for (location,) in self._ledger.db.execute(query, (DELETED,))}
        rows = {}
        for feed, candidates in listings:
            noted.difference_update(each.location for each in candidates)
            for location, uuid in feed.deleted().items():
                if location not in noted and self._delete(location, PACKAGE_KEY + uuid):
                    rows[location] = SourceRow(location, "removed", _REASON)
                noted.add(location)
        self._keys = {PACKAGE_KEY + location.rpartition("/")[2] for location in noted}
        return rows

    def bars(self, location: str, key: str) -> bool:
        """Whether this is a copy of a deleted package. One in another service has only moved."""
        return key in self._keys and not is_in_service(location)

    def pass_over(self, location: str) -> tuple[str, str]:
        """Notes a lingering copy. With no fingerprint it is judged anew at each run."""
        self._ledger.forget(location)
        self._ledger.mark(location, "", "skipped", _REASON)
        return "skipped", _REASON

    def _delete(self, location: str, key: str) -> bool:
        """Forgets a deleted package's copies, and returns whether the catalogue held any."""
        held = [e for e in self._ledger.locations(key) if e == location or not is_in_service(e)]
        for each in held:
            self._ledger.forget(each)
        self._ledger.mark(location, DELETED, "skipped", _REASON)
        return bool(held)
