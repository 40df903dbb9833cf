"""Runs visitors' queries in a pool of processes, because only killing one can stop the engine."""

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from pyoxigraph import Store

from ...sources.errors import Unavailable
from ..limiting import Limiter, Overloaded, WaitedTooLong
from ..processes import Pool
from .errors import (
    QueriesBusy,
    QueryFailed,
    QueryOutOfMemory,
    QueryTimeout,
    QueryTooLong,
    faster_way,
)
from .execute import Answer, run_query

_NICENESS = 10


@dataclass(frozen=True)
class QueryLimits:
    """What visitors' queries may cost."""

    #: Seconds, counting any wait for a worker.
    timeout: float = 30
    #: Resident memory of each worker.
    memory_mb: float = 1024
    result_mb: float = 50
    #: Characters.
    query_length: int = 100_000
    workers: int = 2
    #: Queries that may wait for a worker. Each holds its caller's thread, as running ones do.
    waiting: int = 6


class QueryPool:
    """Worker processes, started on first need or by `warm`. Safe to share between threads."""

    def __init__(self, limits: QueryLimits, limiter: Limiter | None = None) -> None:
        self.limits, self.limiter = limits, limiter or Limiter()
        self._pool = Pool(
            "queries", limits.workers, limits.waiting, limits.memory_mb, self.limiter, _give_way
        )

    def warm(self) -> None:
        self._pool.warm()

    def close(self) -> None:
        self._pool.close()

    def check_length(self, text: str) -> None:
        if len(text) > self.limits.query_length:
            raise QueryTooLong(
                "The query is longer than the limit of {0} characters.", self.limits.query_length
            )

    def run(
        self,
        snapshot: Path,
        text: str,
        *,
        prefixes: Mapping[str, str],
        staff: bool,
        accept: Sequence[str] = (),
        typed: str = "",
    ) -> Answer:
        """As `run_query`, on the snapshot in that folder and within the limits.

        If we have rewritten the query, the limit on length is for what the visitor `typed`.
        """
        limits = self.limits
        self.check_length(typed or text)
        options = {"prefixes": dict(prefixes), "staff": staff, "accept": tuple(accept)}
        ask = partial(_answer, str(snapshot.resolve()), text, result_mb=limits.result_mb, **options)
        deadline = time.monotonic() + limits.timeout
        with self.explaining_faults(text):
            return self._pool.run(ask, seconds=limits.timeout, deadline=deadline)

    @contextmanager
    def explaining_faults(self, text: str) -> Iterator[None]:
        """Turns what a pool or a queue raises into the errors of a query."""
        limits = self.limits
        try:
            yield
        except WaitedTooLong:
            raise QueryTimeout(
                "The time limit of {0} s passed in waiting for other queries.",
                f"{limits.timeout:g}",
            ) from None
        except Overloaded:
            raise QueriesBusy("Too many queries are running. Try again in a moment.") from None
        except TimeoutError:
            raise QueryTimeout(
                "The query passed the time limit of {0} s. {1}",
                f"{limits.timeout:g}",
                faster_way(text),
            ) from None
        except MemoryError:
            raise QueryOutOfMemory(
                "The query passed the memory limit of {0} MB. Sort, group or join fewer rows.",
                f"{limits.memory_mb:g}",
            ) from None
        except EOFError:
            raise QueryFailed(
                "The query stopped the engine. It is probably nested too deeply: simplify it."
            ) from None
        except ChildProcessError:
            raise Unavailable("The query service has been shut down.") from None


def _give_way() -> None:
    os.nice(_NICENESS)


def _answer(snapshot: str, text: str, **options: Any) -> Answer:
    return run_query(_open(snapshot), text, **options)


@lru_cache(maxsize=1)
def _open(snapshot: str) -> Store:
    try:
        return Store.read_only(snapshot)
    except (OSError, RuntimeError):
        raise Unavailable("The graph cannot be opened just now. Try again.") from None
