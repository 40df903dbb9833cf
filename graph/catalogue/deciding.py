"""What staff decide of a catalogue's things, and the lists of what they have decided."""

import os
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from ...sources.errors import BadInput
from ..access.content import HIDDEN, SHOWN
from ..access.journal import Decided
from ..build.ingest.opening import normalised
from ..reading.headings import linking
from ..reading.reader import Reader
from ..results.access import Closure, Explanation, Forecast, Queued, QueueGroup, Trace
from ..results.placing import Placing, PlacingPlan, Proposal
from ..results.runs import Loss
from ..results.things import Page
from ..staff import decisions, explaining, forecast, losses, opening, queue
from ..staff.closure_list import closures, content_decisions, restrictions_on
from ..staff.editing import correcting, links
from ..staff.editing.corrections import Correction, corrections
from ..staff.editing.reingest_sheet import ReingestSheet, reingest_sheet
from ..staff.editing.uploading import Uploads
from ..staff.placing import foreseeing, history, plans, suggesting
from ..staff.placing.table import Table, read_table
from ..staff.targets import targets_of
from ..staff.writing import Report
from ..store.database import MOST_ROWS, window
from .folder import CatalogueFolder, Source

Planned = Callable[[PlacingPlan], None]


class Deciding(CatalogueFolder):
    """The part of `Catalogue` that writes to the journal, and reads what came of that."""

    def place(
        self, uuid: str, unit: str | None, *, reason: str = "", report: Report | None = None
    ) -> str:
        """Puts a package or file in a unit, and returns its path. `None` undoes that."""
        return self.place_all([uuid], unit, reason=reason, report=report)

    def place_all(
        self,
        uuids: Sequence[str],
        unit: str | None,
        *,
        reason: str = "",
        report: Report | None = None,
    ) -> str:
        """As `place`, for several packages or files: all of them move, or none.

        Their folders wait, unless it is just one package.
        """
        with self._deciding(report) as decision:
            for uuid in uuids:
                is_alone = len(uuids) == 1
                decision.add(
                    decisions.place(decision.reader, uuid, unit, reason, is_alone=is_alone)
                )
        return "".join(each.detail for each in decision.made[:1])

    def would_place(self, uuid: str, unit: str | None) -> Forecast:
        """What `place` would publish, show, and offer for download."""
        with self._reading() as reader:
            return foreseeing.of_placing(reader, [uuid], unit)

    def proposals(self, *, progress: Callable[[int, int], None] | None = None) -> list[Proposal]:
        """All that has no place, each with the units that it may belong in, and the evidence."""
        with self._reading() as reader:
            uuids = suggesting.unplaced(reader)
            return suggesting.proposals(reader, uuids, progress)

    def place_many(
        self,
        table: Source | Iterable[tuple[str, str]] | Table,
        *,
        dry_run: bool = False,
        reason: str = "",
        report: Report | None = None,
        expected: str = "",
        when_planned: Planned | None = None,
    ) -> PlacingPlan:
        """Places the rows of a table's file, or pairs of a package or file and a unit, as one.

        Raises `BadRows`, with nothing done, if any is faulty. Folders wait. A `dry_run` only makes
        the plan, and given its `digest` as `expected`, nothing but that plan is carried out.
        `when_planned` is given the plan before anything moves.
        """
        rows = _table(table)
        prepare = partial(plans.placing, table=rows, reason=reason)
        return self._carry_out(prepare, dry_run, report, expected, when_planned)

    def undo_placing(
        self,
        placing: Source,
        *,
        dry_run: bool = False,
        reason: str = "",
        report: Report | None = None,
        expected: str = "",
        when_planned: Planned | None = None,
    ) -> PlacingPlan:
        """Takes back a `place_many`, given by its name, or by the `Path` of its table.

        Earlier placements come back, and what staff have moved since stays.
        """
        which = placing if isinstance(placing, str) else _table(placing)
        prepare = partial(history.undoing, which=which, reason=reason)
        return self._carry_out(prepare, dry_run, report, expected, when_planned)

    def placings(self) -> list[Placing]:
        """Each use of `place_many`, the latest first."""
        with self._reading() as reader:
            return history.placings(reader)

    def _carry_out(
        self,
        prepare: Callable[[Reader], tuple[PlacingPlan, Decided]],
        dry_run: bool,
        report: Report | None,
        expected: str,
        when_planned: Planned | None,
    ) -> PlacingPlan:
        if dry_run:
            with self._reading() as reader:
                return prepare(reader)[0]
        with self._deciding(report) as decision:
            plan, decided = prepare(decision.reader)
            _check_as_previewed(expected, plan.digest)
            if when_planned:
                when_planned(plan)
            if decided.effect:
                return replace(plan, name=decision.add(decided))
            return plan

    def restrict(
        self,
        target: str,
        *,
        until: date | None = None,
        reason: str = "",
        when_hidden: Callable[[str, list[Closure]], None] | None = None,
    ) -> str:
        """Closes a unit, package or file, through the day `until`. Returns its path or UUID.

        The public loses it at once, and the graph is then derived again, which may take minutes.
        In between, `when_hidden` is called with the path or UUID, and the restrictions replaced.
        """
        self._writing.create()
        with self._deciding() as decision:
            today = self.settings.today()
            made = decisions.restriction(decision.reader, target, until, reason, today)
            if when_hidden:
                replaced = restrictions_on(decision.reader, made.target)
                decision.when_written = partial(when_hidden, made.target, replaced)
            return decision.add(made)

    def lift(self, target: str, *, reason: str = "", report: Report | None = None) -> str:
        """Ends a restriction or a hold, or opens what a source closed. Returns the path or UUID."""
        with self._deciding(report) as decision:
            return decision.add(opening.lifting(decision.reader, target).decided("lift", reason))

    def release(
        self,
        target: str,
        *,
        dry_run: bool = False,
        reason: str = "",
        report: Report | None = None,
        expected: str = "",
    ) -> Forecast:
        """Publishes what waits at and below a unit, or of a package, a file or a queue's group.

        Returns the most that this opens. A `dry_run` only says so. `expected` is internal: the
        digest of what a form has shown.
        """
        if dry_run:
            with self._reading() as reader:
                return forecast.of_opening(reader, opening.releasing(reader, target))
        with self._deciding(report) as decision:
            released = opening.releasing(decision.reader, target)
            _check_as_previewed(expected, released.digest())
            decision.add(released.decided("release", reason))
            return forecast.of_opening(decision.reader, released)

    def withdraw(self, uuid: str, *, undo: bool = False, reason: str = "") -> str:
        """Takes a duplicate package or file off the site, but not its copies. Returns its UUID."""
        with self._deciding() as decision:
            return decision.add(decisions.withdrawal(decision.reader, uuid, reason, undo=undo))

    def losses(self, *, offset: int = 0, limit: int = MOST_ROWS) -> Page[Loss]:
        """The packages and files that have vanished, until they are found or acknowledged."""
        with self._reading() as reader:
            return losses.losses(reader, *window(offset, limit))

    def acknowledge(self, *targets: Source, reason: str = "") -> list[str]:
        """Ends the losses with these UUIDs, or at and below these places. Returns their UUIDs."""
        with self._deciding() as decision:
            named = [normalised(os.fspath(each)) for each in targets]
            return list(map(decision.add, losses.acknowledging(decision.reader, named, reason)))

    def why(self, target: str) -> Explanation:
        """Whether the public sees a unit, package or file and its content, and on what grounds."""
        with self._reading() as reader:
            return explaining.explain(reader, target)

    def queue(self) -> list[QueueGroup]:
        """All that waits or is held, by cause."""
        with self._reading() as reader:
            return list(queue.groups(reader))

    def queued(self, group: str, *, offset: int = 0, limit: int = 100) -> Page[Queued]:
        """What one group of the queue has."""
        with self._reading() as reader:
            return queue.members(reader, group, *window(offset, limit))

    def traces(self, target: str) -> list[Trace]:
        """Where the public still reads a name that a thing's closure or corrections took away."""
        with self._reading() as reader:
            return explaining.traces_of(reader, target)

    def show(
        self, target: str, *, hide: bool = False, files: bool = False, reason: str = ""
    ) -> str:
        """Shows the public all pictures and text of a unit, package or file, or hides them all.

        With `files`, it may also download the originals. The nearest decision counts. Returns
        the path or UUID.
        """
        with self._deciding() as decision:
            content = HIDDEN if hide else SHOWN
            return decision.add(
                decisions.show(decision.reader, target, content, reason, files=files)
            )

    def undo_show(self, target: str, *, reason: str = "") -> str:
        """Takes back what `show` decided for that very thing. Returns its path or UUID."""
        with self._deciding() as decision:
            return decision.add(decisions.show(decision.reader, target, "", reason))

    def correct(
        self,
        target: str,
        term: str,
        *values: str | correcting.NewValue,
        reason: str = "",
        report: Report | None = None,
    ) -> str:
        """Overrules what every source says of a term, such as `dcterms:title`.

        What was closed stays closed. Returns the path or UUID of the unit, package or file.
        """
        with self._deciding(report) as decision:
            return decision.add(correcting.correct(decision.reader, target, term, values, reason))

    def undo_correction(self, target: str, term: str, *, reason: str = "") -> str:
        """Lets the sources state a term again. Returns the path or UUID."""
        with self._deciding() as decision:
            return decision.add(correcting.undo(decision.reader, target, term, reason))

    def corrections(self, target: str = "") -> list[Correction]:
        """All corrections, or those of one thing, each beside what its sources say."""
        with self._reading() as reader:
            return corrections(reader, targets_of(reader, target)[0] if target else None)

    def reingest_sheet(self, package: str) -> ReingestSheet:
        """A package's whole `metadata.csv` with its corrections, for Archivematica's reingest."""
        with self._reading() as reader:
            return reingest_sheet(reader, package)

    def uploads(self) -> Uploads:
        """Internal: the description files that come through the browser."""
        return Uploads(self.folder, self.settings, self._writing, self._actor)

    def link(self, heading: str, target: str, *, merge: bool = False, reason: str = "") -> None:
        """Ties a heading (`agent/lutz-bertha`) to an outside URI, or merges it into another.

        A URI that another heading has makes the two one, and raises `WouldMerge` unless `merge`.
        """
        with self._deciding() as decision:
            decision.add(links.link(decision.reader, heading, target, reason, merge=merge))

    def unlink(self, heading: str, target: str = "", *, reason: str = "") -> None:
        """Takes back the link from a heading to `target`, or all links from it."""
        with self._deciding() as decision:
            decision.add(linking.unlink(decision.reader, heading, target, reason))

    def closures(self) -> list[Closure]:
        """What is closed or held, why, by whom and since when; and what staff have opened."""
        with self._reading() as reader:
            return closures(reader)

    def content_decisions(self) -> list[Closure]:
        """What `show` has decided. Each `kind` is `shown`, `downloadable` or `hidden`."""
        with self._reading() as reader:
            return content_decisions(reader)


def _check_as_previewed(expected: str, digest: str) -> None:
    if expected not in ("", digest):
        raise BadInput("the catalogue has changed since the preview; look at it again")


def _table(given: Source | Iterable[tuple[str, str]] | Table) -> Table:
    if isinstance(given, str | os.PathLike):
        return read_table(Path(given))
    return given if isinstance(given, Table) else Table.of(given)
