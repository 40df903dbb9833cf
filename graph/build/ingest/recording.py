"""Chooses which sources a run must read, and writes to the ledger what became of each."""

from collections.abc import Callable, Sequence

from ....mappings.values.paths import lineage
from ....sources.discovery import Candidate
from ....sources.errors import Message, joined
from ....sources.retrieval.parts import is_part
from ....sources.services.access import is_in_service
from ...results.runs import SourceRow
from ...store.database import now
from ...store.ledger import DESCRIPTION_KEY, PACKAGE_KEY, READER_VERSION, Entry, Known, Ledger
from ...store.packing import valid
from ...store.register import REGISTERED
from .bags import with_known_uuids
from .feeds import Feed, Listing
from .losses import end_loss, note_lost_package
from .renames import adopt_pasts, identities
from .uploads import REPLACED, why_replaced
from .workers import GONE, Reading

#: The fingerprint of a deleted package's row in the ledger. Its location ends in the UUID.
DELETED = "deleted"

_REASON = Message("the Storage Service says that the package was deleted")
_LOST = Message("it has vanished, and counts as a loss until it is found or staff acknowledge it")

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
            "INSERT INTO origin (location, visited, encoding) VALUES (?, ?, ?)"
            " ON CONFLICT (location) DO UPDATE"
            " SET visited = ?2, encoding = iif(?3 = '', encoding, ?3)",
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


class Recorder:
    """Records one run's readings in the ledger. Writes need the caller's transaction."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._deletions = Deletions(ledger)
        self._encoding_of: Callable[[str], str] = lambda _: ""
        self._named: set[str] = set()
        self._moved: set[str] = set()
        self._positions: dict[str, int] = {}
        self._new_packages: list[str] = []
        self._unread: set[str] = set()
        self._has_parts = False
        #: By location: what the ledger had before the run, and what the run's report says.
        self.known: dict[str, Known] = {}
        self.rows: dict[str, SourceRow] = {}
        #: The key of each source that was added or changed.
        self.keys: dict[str, str] = {}

    def begin(self, listings: Sequence[Listing], choice: Choice) -> None:
        self._encoding_of = choice.encoding_of
        self.rows |= self._deletions.take_in(listings)
        for feed, candidates in listings:
            self._named.add(feed.origin)
            if feed.is_harvested:
                query = "UPDATE origin SET is_harvested = 1 WHERE location = ?"
                self._ledger.db.execute(query, (feed.origin,))
            if valid(feed.origin) == feed.origin:
                self.known |= self._ledger.known_under(feed.origin)
            for each in candidates:
                self._positions.setdefault(each.location, len(self._positions))

    def order(self, row: SourceRow) -> int:
        """Sorts rows as their sources were listed, and those that have gone last."""
        return self._positions.get(row.source, len(self._positions))

    def note_if_moved(self, feed: Feed, candidate: Candidate) -> None:
        before = self.known.get(candidate.location)
        if before and feed.has_moved(before.fingerprint, candidate.fingerprint):
            self._moved.add(candidate.location)

    def record(self, candidate: Candidate, reading: Reading) -> None:
        location = candidate.location
        if reading.status == "offline":
            # The ledger is left as it is, so that the next run tries again.
            before = self.known.get(location)
            status = "unchanged" if before and before.key else "skipped"
            self.rows[location] = SourceRow(location, status, reading.reason)
            return
        if reading.status == GONE:
            # It is then missing, like one that was not listed.
            del self._positions[location]
            return
        self.rows[location] = SourceRow(location, *self._outcome(candidate, reading))
        if self.rows[location].status == "rejected" and reading.may_describe:
            self._unread.add(location)
        # A source that keeps an older record is still as an older reader read it.
        if self.rows[location].status != "rejected":
            self._ledger.note_read(location, self._encoding_of(location))

    def note_unread(self) -> None:
        """Makes the packages that are new since the last call wait for the rejected descriptions.

        One that has read before may be of them in any run; the others only in their own. An
        endpoint that gave no whole list counts as a description whose tree cannot be told.
        """
        db, new, self._new_packages = self._ledger.db, self._new_packages, []
        query = (
            "SELECT location FROM source WHERE status = 'rejected' AND has_tree"
            f" AND key GLOB '{DESCRIPTION_KEY}*' UNION SELECT location FROM origin"
            " CROSS JOIN source USING (location) WHERE is_harvested AND status = 'rejected'"
        )
        locations = self._unread.union(each for (each,) in db.execute(query)) if new else ()
        rows = ((uuid, location) for location in locations for uuid in new)
        db.executemany("INSERT OR IGNORE INTO unread (package, location) VALUES (?, ?)", rows)

    def settle_missing_descriptions(self, feeds: Sequence[Feed]) -> None:
        """Removes vanished descriptions as the new ones enter, so a renamed one never leaves."""
        gone: dict[str, list[object]] = {}
        for feed in feeds:
            missing = self._missing(feed)
            described = [each for each, key in missing.items() if key.startswith(DESCRIPTION_KEY)]
            for location in sorted(self._gone(feed, missing) & set(described)) if described else ():
                gone[location] = identities(self._ledger, location)
                self._remove(location, missing[location])
            if feed.is_harvested and feed.origin not in self.rows:
                self._note_listed(feed.origin)
        added = (each for each, key in self.keys.items() if key.startswith(DESCRIPTION_KEY))
        for location, old in adopt_pasts(self._ledger, gone, added).items():
            reasons = (Message("moved from {0}", old), self.rows[location].reason)
            self.rows[location] = SourceRow(location, "updated", joined("; ", reasons))
            del self.rows[old]

    def settle_missing(self, feed: Feed) -> None:
        missing = self._missing(feed)
        gone = self._gone(feed, missing)
        deleted = feed.deleted() if gone else {}
        for location, known in self._ledger.known_under(feed.origin).items():
            if location in gone:
                key = missing[location]
                is_lost = location not in deleted and note_lost_package(self._ledger, location, key)
                self._remove(location, key, is_lost=is_lost)
            elif location in missing:
                self._keep(location, feed)
            elif location not in self.rows and known.fingerprint != DELETED:
                self._ledger.forget(location)
        for location, reason in feed.left_out().items():
            status = "unchanged" if location in missing else "skipped"
            self.rows[location] = SourceRow(location, status, reason)

    def _note_listed(self, origin: str) -> None:
        """What waited for an endpoint's list now waits only for its rejected finding aids."""
        query = "INSERT OR IGNORE INTO unread SELECT package, ? FROM unread WHERE location = ?"
        rejected = (each for each in self._unread if each.startswith(f"{origin}/"))
        self._ledger.db.executemany(query, ((each, origin) for each in rejected))
        self._ledger.note_readable(origin)
        self._ledger.forget(origin)

    def _missing(self, feed: Feed) -> dict[str, str]:
        """The keys of the sources that the ledger has and the run has not found, by location."""
        known = self._ledger.known_under(feed.origin).items()
        unseen = (each for each in known if each[0] not in self._positions)
        return {at: source.key for at, source in unseen if source.key and at not in self.rows}

    def _gone(self, feed: Feed, missing: dict[str, str]) -> set[str]:
        known = self._ledger.known_under(feed.origin) if missing else {}
        present = [each for each in known if known[each].key and each not in missing]
        return feed.gone(missing, present) if missing else set()

    def _outcome(self, candidate: Candidate, reading: Reading) -> tuple[str, str]:
        before = self.known.get(candidate.location)
        if reading.entry and self._deletions.bars(candidate.location, reading.entry.key):
            return self._deletions.pass_over(candidate.location)
        if reading.entry and (reason := self._passed_over(candidate, reading.entry)):
            return "skipped", reason
        if reading.entry:
            entry = with_known_uuids(self._ledger, candidate.location, reading.entry)
            status, note = self._put(candidate, entry, before)
            return status, joined("; ", (note, reading.reason))
        status, reason = reading.status, reading.reason.edited(valid)
        if before and before.key:
            status, reason = "rejected", Message("{0} (what it said before is kept)", reason)
        elif reading.is_unknown_layout and candidate.location not in self._named:
            status = "skipped"
        if status == "skipped" and before and before.fingerprint == candidate.fingerprint:
            # The same bytes, out of reach before, prove to be no description.
            self._ledger.note_readable(candidate.location)
        self._ledger.mark(candidate.location, candidate.fingerprint, status, reason)
        return status, reason

    def _passed_over(self, candidate: Candidate, entry: Entry) -> str:
        """Why a file that an upload replaced is not let in; "" for any other."""
        location = candidate.location
        reason = why_replaced(self._ledger.db, location, entry)
        # A twin that was there before is a source of its own.
        if not reason or self._ledger.locations(entry.key):
            return ""
        self._ledger.mark(location, candidate.fingerprint, "skipped", reason)
        return reason

    def _put(self, candidate: Candidate, entry: Entry, before: Known | None) -> tuple[str, str]:
        location = candidate.location
        others = [each for each in self._ledger.locations(entry.key) if each != location]
        move = Message("moved within the Storage Service") if location in self._moved else ""
        if not self._ledger.put(location, candidate.fingerprint, entry):
            return "updated" if move else "unchanged", move
        self.keys[location] = entry.key
        if entry.whole:
            end_loss(self._ledger.db, entry.key.removeprefix(PACKAGE_KEY))
        if is_part(location):
            # It may have gained files, which sheets name or which must wait for one.
            self._new_packages.append(entry.key.removeprefix(PACKAGE_KEY))
            self._ledger.note([] if self._has_parts else [REGISTERED])
            self._has_parts = True
        if before and before.key:
            return "updated", move
        if not others:
            if entry.key.startswith(PACKAGE_KEY):
                self._new_packages.append(entry.key.removeprefix(PACKAGE_KEY))
            return "added", ""
        if self._ledger.outranks(location, others[0]):
            return "updated", Message("takes over from {0}", others[0])
        return "unchanged", Message("the same package as {0}", others[0])

    def _keep(self, location: str, feed: Feed) -> None:
        """Reports a missing source as kept. If its origin failed, that row gives the reason."""
        reason = Message(
            "not found, but nothing shows that it was deleted; it stays in the catalogue"
        )
        is_explained = feed.origin in self.rows
        self.rows[location] = SourceRow(location, "unchanged", "" if is_explained else reason)

    def _remove(self, location: str, key: str, *, is_lost: bool = False) -> None:
        self._ledger.forget(location)
        others = self._ledger.locations(key)
        if is_lost:
            self.rows[location] = SourceRow(location, "removed", _LOST)
        elif moved := next((each for each in others if each in self.keys), None):
            self.rows[moved] = SourceRow(moved, "updated", Message("moved from {0}", location))
        else:
            reason = Message("it was deleted")
            if self._ledger.is_harvested(key):
                reason = Message("it is no longer published there")
            elif others:
                reason = Message("this copy is gone; the package is still at {0}", others[0])
            self.rows[location] = SourceRow(location, "removed", reason)


class Deletions:
    """The deletions known to one ingest. Methods expect the caller's transaction."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._keys: set[str] = set()

    def take_in(self, listings: Sequence[Listing]) -> dict[str, SourceRow]:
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
        end_loss(self._ledger.db, key.removeprefix(PACKAGE_KEY))
        self._ledger.mark(location, DELETED, "skipped", _REASON)
        return bool(held)


def count_outdated_packages(ledger: Ledger) -> int:
    """How many packages were read only by older readers."""
    query = (
        f"SELECT count(*) FROM (SELECT 1 FROM source WHERE key GLOB '{PACKAGE_KEY}*'"
        " GROUP BY key HAVING min(reader) < ?)"
    )
    return ledger.db.execute(query, (READER_VERSION,)).fetchone()[0]
