"""The numbers about the catalogue that a monitor collects. None names anything in it."""

import json
from collections import Counter
from datetime import datetime

from msgspec import Struct

from ..reading import overview
from ..reading.reader import Reader
from . import job_log
from .decision_log import closures_in, count_waiting
from .queue import groups, hold_rows

_LAST_RUNS = """
    SELECT kind, runs, started, finished, totals FROM run
    JOIN (SELECT max(id) AS id, count(*) AS runs FROM run GROUP BY kind) USING (id)"""


class Runs(Struct, frozen=True):
    """The ingests, or the audits, that came to an end."""

    count: int
    #: The rest is of the last one. This is in seconds since 1970.
    ended: float
    seconds: float
    totals: dict[str, int]


class Figures(Struct, frozen=True):
    runs: dict[str, Runs]
    #: The kinds of job that run, and those whose latest failed or was interrupted.
    running: set[str]
    stopped: set[str]
    rejected: int
    holds: int
    #: What a release would open, by the kind of its group and by `units`, `values` or `files`.
    waiting: Counter[tuple[str, str]]
    unpublished: int
    #: Packages in each state of `overview.COVERAGE`.
    fixity: dict[str, int]


def figures(reader: Reader) -> Figures:
    runs, waiting = {}, Counter[tuple[str, str]]()
    for kind, count, *times, totals in reader.ledger.db.execute(_LAST_RUNS).fetchall():
        started, ended = (datetime.fromisoformat(each).timestamp() for each in times)
        runs[kind] = Runs(count, ended, ended - started, json.loads(totals))
    for group in (each for each in groups(reader) if each.can_release):
        for things in ("units", "values", "files"):
            waiting[group.kind, things] += getattr(group, things)
    return Figures(
        runs=runs,
        running={job.kind for job in job_log.running_jobs(reader)},
        stopped={job.kind for job in job_log.stopped_jobs(reader)},
        rejected=overview.rejected(reader, 0, 0).total,
        holds=reader.remembered("holds", lambda: len(hold_rows(closures_in(reader)))),
        waiting=waiting,
        unpublished=count_waiting(reader),
        fixity=overview.fixity(reader)[0],
    )
