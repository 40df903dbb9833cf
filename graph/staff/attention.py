"""Gathers what waits for staff: holds, stores out of reach, failed fixity, rejects, embargoes."""

import os
from datetime import timedelta

from msgspec import Struct

from ..build.ingest.opening import known_origins
from ..monitoring.health import reported
from ..reading import overview
from ..reading.reader import Reader
from ..results.access import Closure, QueueGroup
from ..results.runs import Loss, SourceRow
from ..results.things import Page
from ..settings import Settings
from ..store.packing import from_column
from .closure_list import ending_by, holds, unmatched_restrictions
from .editing.uploading import Upload, waiting_uploads
from .job_log import Job, stopped_jobs
from .losses import losses
from .queue import groups

NOTICE_DAYS = 60

_LISTED = 10


class Attention(Struct, frozen=True):
    held: list[Closure]
    queue: list[QueueGroup]
    #: Each `reason` is what the worker or the last ingest said, if either noticed.
    out_of_reach: list[SourceRow]
    failed_fixity: Page[overview.Failure]
    rejected: Page[SourceRow]
    #: Those whose last closed day is within NOTICE_DAYS, soonest first.
    ending: list[Closure]
    unmatched: list[Closure]
    #: The latest job of each kind, if it failed or was interrupted.
    stopped_jobs: list[Job]
    waiting_uploads: list[Upload]
    losses: Page[Loss]


def needing_attention(reader: Reader, settings: Settings) -> Attention:
    today = settings.today()
    coverage, failures = overview.fixity(reader)
    return Attention(
        held=reader.remembered("held", lambda: holds(reader)),
        queue=groups(reader),
        out_of_reach=_out_of_reach(reader),
        failed_fixity=Page(coverage["failed"], failures),
        rejected=overview.rejected(reader, 0, _LISTED),
        ending=ending_by(reader, today + timedelta(NOTICE_DAYS)),
        unmatched=reader.remembered("unmatched", lambda: unmatched_restrictions(reader)),
        stopped_jobs=stopped_jobs(reader),
        waiting_uploads=waiting_uploads(reader.ledger),
        losses=losses(reader, 0, _LISTED),
    )


def _out_of_reach(reader: Reader) -> list[SourceRow]:
    """The unreachable origins, as the worker finds them.

    Where it has not looked, a folder is checked now, and any other by its last ingest.
    """
    watched = {each.subject: each for each in reported(reader.ledger.folder)}
    query = "SELECT reason FROM source WHERE location = ? AND status = 'rejected'"
    found = []
    for origin in known_origins(reader.ledger):
        if check := watched.get(origin):
            found += [] if check.ok else [SourceRow(origin, "rejected", check.detail)]
            continue
        (reason,) = reader.ledger.db.execute(query, (origin,)).fetchone() or ("",)
        if reason if "://" in origin else _is_missing(reader, origin):
            found.append(SourceRow(origin, "rejected", from_column(reason)))
    return found


def _is_missing(reader: Reader, origin: str) -> bool:
    """Whether an origin is unreadable, or an empty folder such as an unmounted disk leaves."""
    try:
        with os.scandir(origin) as entries:
            return next(entries, None) is None and bool(reader.ledger.known_under(origin))
    except NotADirectoryError:
        return False
    except OSError:
        return True
