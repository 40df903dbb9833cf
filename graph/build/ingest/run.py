"""One run of `ingest`: reads what has changed, and publishes it in batches.

A finding aid, an AtoM file or a RODA package can close what another source holds. So a run reads
all such sources first, into the ledger's `arrival` table, and lets the closing ones in together.
"""

import re
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from ....mappings.tree.ties import TIES
from ....mappings.values.text import UUID_PATTERN
from ....sources.discovery import Candidate
from ....sources.errors import Message, joined
from ....sources.services.access import is_address
from ...results.runs import IngestReport, SourceRow
from ...store.database import now, transaction
from ...store.ledger import DESCRIPTION_KEY, Known, Ledger
from ...store.packing import pack, unpacker, valid
from ...store.snapshots import lower_merging_priority
from ..derive.publisher import Publisher
from .feeds import Feed, Listing, ReadOptions
from .losses import end_losses_with_copies
from .recording import Choice, Recorder, count_outdated_packages
from .uploads import read_uploads_again
from .workers import Reading

# A batch bounds the writer's memory, and how long a decision may have to wait for it.
_BATCH_WEIGHT = 10_000
# The first is small and the next ones double, so that the writer starts while the workers read.
_FIRST_BATCH_WEIGHT = 2_000
# A large catalogue takes larger ones still, since each rewrites index pages all over it and leaves
# RocksDB files to merge with all the rest. These are each a part of the catalogue, and its limit.
_LARGER_BATCHES = ((8, 30_000), (40, 90_000))
_SECONDS_BETWEEN_BATCHES = 15
_SECONDS_BETWEEN_SAVES = 1

Progress = Callable[[int, int], None]
_Read = tuple[Candidate, Reading]

# Archivematica names a package `<name>-<uuid>` and its METS `METS.<uuid>.xml`. E-ARK's
# `uuid-<uuid>` looks like the first.
_ARCHIVEMATICA_NAME = re.compile(
    rf"(?!(urn.)?uuid-).+-{UUID_PATTERN.pattern}(\.(7z|zip|tar(\.\w+)?))?"
    rf"|METS\.{UUID_PATTERN.pattern}\.xml",
    re.IGNORECASE,
)
_decode = unpacker(Reading).decode


class Ingest:
    """One run of `ingest`. The caller holds the writer's lock."""

    def __init__(
        self, publisher: Publisher, options: ReadOptions, progress: Progress | None
    ) -> None:
        self._publisher = publisher
        self._ledger = publisher.ledger
        self._options = options
        self._progress = progress or (lambda done, total: None)
        self._recorder = Recorder(self._ledger)
        self._arrivals = Arrivals(self._ledger)
        self._unsaved: list[_Read] = []
        self._seen = self._total = 0
        self._weight, self._done, self._batch_weight = 0, 0, _FIRST_BATCH_WEIGHT
        #: How many files the new descriptions still wait for, so that their units are derived once.
        self._awaited = 0
        self._saved = self._published = time.monotonic()

    def run(self, listed: Iterable[Listing], *, again: bool, encoding: str) -> IngestReport:
        started, recorder = now(), self._recorder
        listings = [(feed, found + feed.overlooked(self._ledger)) for feed, found in listed]
        self._total = len({each.location for _, candidates in listings for each in candidates})
        origins = [feed.origin for feed, _ in listings if _is_text(feed.origin)]
        choice = Choice(self._ledger, origins, again=again)
        with transaction(self._ledger.db):
            choice.begin(encoding)
            recorder.begin(listings, choice)
            unread = self._to_read(listings, choice)
        self._take_in_descriptions(unread, choice)
        faults = read_uploads_again(self._ledger, self._options.config, again=again)
        for location, why in faults.items():
            recorder.rows[location] = SourceRow(location, "rejected", why)
        # A package that changed may have lost a closed file to one that is new.
        for is_known in (True, False):
            for feed, candidates in unread:
                packages = (each for each in candidates if not _comes_first(feed, each))
                wanted = [e for e in packages if (e.location in recorder.known) == is_known]
                self._take(self._read(feed, wanted, self._options))
        self._save()
        with transaction(self._ledger.db):
            for feed, _ in listings:
                recorder.settle_missing(feed)
            choice.end()
            self._arrivals.clear()
        self._publisher.publish()
        with transaction(self._ledger.db):
            end_losses_with_copies(self._ledger, self._publisher.files_with)
        self._publisher.tidy_up()
        report = self._report()
        self._ledger.add_run("ingest", started, report.totals)
        return report

    def _to_read(self, listings: list[Listing], choice: Choice) -> list[Listing]:
        recorder, listed = self._recorder, set(self._recorder.rows)
        unread = [(feed, list[Candidate]()) for feed, _ in listings]
        for (_, candidates), (_, wanted) in zip(listings, unread, strict=True):
            for candidate in candidates:
                location, before = candidate.location, recorder.known.get(candidate.location)
                if location in listed:
                    continue
                listed.add(location)
                if candidate.problem or not _is_text(location):
                    problem = candidate.problem or Message("its path is not valid UTF-8; rename it")
                    rejection = Reading(None, "rejected", Message(problem))
                    recorder.record(Candidate(valid(location), ""), rejection)
                elif before and choice.still_holds(before, candidate):
                    recorder.rows[location] = _as_before(location, before)
                else:
                    wanted.append(candidate)
        self._seen = len(recorder.rows)
        return unread

    def _take_in_descriptions(self, unread: list[Listing], choice: Choice) -> None:
        """Reads all that may close other sources, before any of it is published."""
        arrived: list[Candidate] = []
        for feed, candidates in unread:
            wanted = [each for each in candidates if _comes_first(feed, each)]
            arrived += wanted
            encodings = {
                e.location: name for e in wanted if (name := choice.encoding_of(e.location))
            }
            fresh = [e for e in wanted if not self._arrivals.has(e, encodings.get(e.location, ""))]
            self._seen += len(wanted) - len(fresh)
            readings = self._read(feed, fresh, replace(self._options, encodings=encodings))
            for some in _by_the_second(readings):
                with transaction(self._ledger.db):
                    for candidate, reading in some:
                        self._arrivals.put(
                            candidate, encodings.get(candidate.location, ""), reading
                        )
        first, rest = self._arrivals.sorted_out(arrived)
        with transaction(self._ledger.db):
            for candidate in first:
                reading = self._arrivals.reading(candidate)
                self._recorder.record(candidate, reading)
                self._weight += reading.weight
                if candidate.location not in self._recorder.known:
                    self._awaited += reading.weight // 2
            self._recorder.settle_missing_descriptions([feed for feed, _ in unread])
            self._recorder.note_unread()
        self._take((each, self._arrivals.reading(each)) for each in rest)

    def _read(
        self, feed: Feed, candidates: list[Candidate], options: ReadOptions
    ) -> Iterator[_Read]:
        for candidate, reading in feed.read(candidates, options) if candidates else ():
            self._recorder.note_if_moved(feed, candidate)
            yield candidate, reading
            self._seen += 1
            self._progress(self._seen, self._total)

    def _take(self, readings: Iterable[_Read]) -> None:
        for candidate, reading in readings:
            self._unsaved.append((candidate, reading))
            self._weight += reading.weight
            self._awaited -= reading.weight
            clock = time.monotonic()
            is_full = self._weight >= self._batch_weight and self._awaited <= 0
            if is_full or clock - self._published > self._patience():
                self._save()
                self._publish_batch()
            elif clock - self._saved > _SECONDS_BETWEEN_SAVES:
                self._save()

    def _patience(self) -> float:
        """How long to go without publishing. Large new descriptions take long to derive anyway."""
        batches = self._weight / _BATCH_WEIGHT if self._awaited > 0 else 1
        return _SECONDS_BETWEEN_BATCHES * max(1, batches / 2)

    def _publish_batch(self) -> None:
        self._publisher.publish()
        lower_merging_priority()
        self._done += self._weight
        self._weight, self._awaited, self._published = 0, 0, time.monotonic()
        usual = min(2 * self._batch_weight, _BATCH_WEIGHT)
        size = max(self._done, self._publisher.count_files())
        self._batch_weight = max(usual, *(min(size // n, most) for n, most in _LARGER_BATCHES))

    def _save(self) -> None:
        """Writes the buffered readings at once, so that the ledger is locked only for a moment."""
        with transaction(self._ledger.db):
            for candidate, reading in self._unsaved:
                self._recorder.record(candidate, reading)
            self._recorder.note_unread()
        self._unsaved, self._saved = [], time.monotonic()

    def _report(self) -> IngestReport:
        publisher, rows = self._publisher, self._recorder.rows
        for location, key in self._recorder.keys.items():
            if key in publisher.failures:
                rows[location] = SourceRow(location, "rejected", publisher.failures[key])
            elif key in publisher.warnings:
                reasons = joined("; ", (rows[location].reason, publisher.warnings[key]))
                rows[location] = SourceRow(location, rows[location].status, reasons)
        closed: Counter[tuple[str, str]] = Counter()
        for key in set(self._recorder.keys.values()):
            closed += publisher.closed.get(key, Counter())
        tied = Counter(publisher.ties.values())
        return IngestReport(
            rows=sorted(rows.values(), key=self._recorder.order),
            closed_files={why: count for (kind, why), count in closed.items() if kind == "files"},
            closed_units={why: count for (kind, why), count in closed.items() if kind == "units"},
            access=publisher.access_changes(),
            outdated_packages=count_outdated_packages(self._ledger),
            tied={kind: tied[kind] for kind in TIES if tied[kind]},
        )


def _as_before(location: str, before: Known) -> SourceRow:
    return SourceRow(
        location, "skipped" if before.status == "skipped" else "unchanged", before.reason
    )


def _by_the_second(readings: Iterable[_Read]) -> Iterator[list[_Read]]:
    some, since = [], time.monotonic()
    for each in readings:
        some.append(each)
        if time.monotonic() - since > _SECONDS_BETWEEN_SAVES:
            yield some
            some, since = [], time.monotonic()
    yield some


def _is_text(location: str) -> bool:
    return valid(location) == location


def _comes_first(feed: Feed, candidate: Candidate) -> bool:
    return feed.is_harvested or _may_close_others(candidate.location)


def _may_close_others(location: str) -> bool:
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
        entries = (self.reading(each).entry for each in candidates)
        parents, first, rest = {entry.parent_id for entry in entries if entry}, [], []
        for candidate in candidates:
            reading = self.reading(candidate)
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
