"""What staff's pages ask about the queue, decisions, corrections and jobs."""

from datetime import tzinfo

from ...mappings.values.paths import lineage
from ..access.closures import CONDITIONS, ClosureRow, is_uuid
from ..access.content import HIDDEN, ContentDecisions
from ..access.effects import Release
from ..access.vouchers import Vouchers
from ..reading import overview as overviews
from ..reading import packages, tree
from ..reading import timeline as timelines
from ..reading.headings import linking
from ..reading.reader import Question, Topic
from ..results.things import UnitSummary
from ..store.database import now, storage_faults
from . import (
    attention,
    closure_list,
    decision_log,
    decisions,
    explaining,
    figures,
    forecast,
    granting,
    job_log,
    losses,
    opening,
    queue,
    targets,
)
from .decision_log import closures_in, waiting
from .editing import correcting, links
from .editing import corrections as corrected
from .job_log import ordered_by
from .placing import foreseeing, history, suggesting


class Desk(Topic):
    """Read-only queries for staff's pages, on a staff view. `Catalogue` makes the decisions."""

    needing_attention = Question(attention.needing_attention)
    figures = Question(figures.figures)
    losses = Question(losses.losses)
    overview = Question(overviews.overview)
    rejected = Question(overviews.rejected)
    units_of = Question(overviews.units_of)
    timeline = Question(timelines.timeline)
    find_target = Question(targets.match_of)
    targets_of = Question(targets.targets_of)
    target_name = Question(targets.target_name)
    thing_name = Question(targets.thing_name)
    explain = Question(explaining.explain)
    traces_of = Question(explaining.traces_of)
    closures_over = Question(closure_list.closures_over)
    restrictions_on = Question(closure_list.restrictions_on)
    groups = Question(queue.groups)
    group_named = Question(queue.group_named)
    members = Question(queue.members)
    lifting = Question(opening.lifting)
    releasing = Question(opening.releasing)
    forecast_opening = Question(forecast.of_opening)
    forecast_placing = Question(foreseeing.of_placing)
    forecast_showing = Question(forecast.of_showing)
    forecast_grant = Question(granting.forecast)
    grants = Question(granting.grants)
    destination = Question(decisions.destination)
    is_placed = Question(decisions.is_placed)
    unplaced = Question(suggesting.unplaced)
    proposals = Question(suggesting.proposals)
    offers = Question(suggesting.offers)
    units_found = Question(suggesting.units_found)
    placings = Question(history.placings)
    placing_named = Question(history.named)
    placed_by = Question(history.placed_by)
    thing_named = Question(correcting.thing_named)
    corrections = Question(corrected.corrections)
    corrections_page = Question(corrected.corrections_page)
    present_facts = Question(corrected.present_facts)
    links_of = Question(linking.links_of)
    heading_decisions = Question(links.heading_decisions)
    heading_name = Question(links.name_at)
    count_waiting = Question(decision_log.count_waiting)
    decisions_on = Question(decision_log.decisions_on)
    is_live = Question(decision_log.is_live)
    running_jobs = Question(job_log.running_jobs)
    latest_jobs = Question(job_log.latest_jobs)
    count_jobs = Question(job_log.count_jobs)
    job_report = Question(job_log.job_report)

    def now(self) -> str:
        """The time, as the journal and the closures write it."""
        return now()

    def check_not_removed(self, target: str) -> None:
        """Raises `Gone` for the path or UUID of a unit or package that has left the catalogue."""
        packages.check_not_removed(self._reader, target)
        if not is_uuid(target):
            tree.summary(self._reader, target)

    def has_public_units(self) -> bool:
        return bool(
            self._reader.rows("SELECT 1 FROM units WHERE parent = '' AND closed = '' LIMIT 1")
        )

    def holds(self) -> list[ClosureRow]:
        return queue.hold_rows(closures_in(self._reader))

    def is_being_released(self, group: str) -> bool:
        return any(entry.target == group for entry, _ in waiting(self._reader, Release))

    def units_with_wording(self, group: str) -> list[UnitSummary]:
        """The units that state a group's wording of access, and have files still waiting on it."""
        closures = closures_in(self._reader)
        rows = closures.where("kind = ? AND detail = ?", CONDITIONS, group.rpartition("-")[2])
        vouchers = Vouchers(closures)
        units = tree.summaries(self._reader, sorted({row.target for row in rows}))
        return [e for e in units if e.files and not vouchers.cover(group, lineage(e.unit))]

    def content_decided(self, target: str) -> str:
        """What `show` decided for that very thing: `hidden`, the reach of a `show`, or ""."""
        decided = ContentDecisions(self._reader.ledger.db).on(target)
        return (HIDDEN if decided.content == HIDDEN else decided.reach) if decided else ""

    def log(self, wanted: decision_log.LogFilter, zone: tzinfo) -> decision_log.DecisionLog:
        return decision_log.DecisionLog(self._reader.journal.db, wanted, zone)

    def last_decision(self) -> int:
        return self._reader.journal.last()

    def last_live_decision(self) -> int:
        return self._reader.generation.state.decided

    def last_decided_by(self, time: str) -> str:
        """When the last decision up to a time was made; "" if none was."""
        query = "SELECT coalesce(max(time), '') FROM decision WHERE time <= ?"
        return self._reader.journal.db.execute(query, (time,)).fetchone()[0]

    def check_no_clash(self, target: str, seen: int | None) -> None:
        self._reader.journal.check_no_clash([target], seen)

    def backup_made(self) -> str:
        with storage_faults(self._reader.generation.folder):
            return self._reader.journal.backup_made()

    def ordered_jobs(self) -> set[str]:
        """The kinds of job that were ordered and have yet to end, begun or not."""
        folder = self._reader.generation.folder
        return {kind for kind in job_log.KINDS if ordered_by(folder, kind) is not None}
