"""Finds out whether each store answers, at little cost to it, and without ever waiting for good."""

import math
import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from ...sources.errors import FondsgraphError, Message, Unavailable, foreign
from ...sources.retrieval.parts import is_part
from ...sources.s3.address import is_in_s3
from ...sources.s3.objects import S3Path
from ...sources.services.access import ServiceAccess, is_address
from ..build.ingest.opening import known_origins
from ..results.health import Check
from ..store.ledger import DESCRIPTION_KEY, Ledger
from ..store.register import FILE, PRESENT
from .health import STORE

#: How long a question may go unanswered before the last answer stops counting.
PATIENCE_SECONDS = 30
#: Between two questions to a service or to S3, and to an endpoint, which may be a stranger's.
SERVICE_SECONDS, ENDPOINT_SECONDS = 60, 900

_ASKED_AT_ONCE = 50
_SAMPLES = 10
_SOURCES = f"""
    SELECT location FROM source WHERE location > ?1 || '/' AND location < ?1 || '0'
    AND key NOTNULL ORDER BY location {{}} LIMIT {_SAMPLES}"""
_FILES = f"""
    SELECT location || '/' || path FROM register JOIN registered ON register.id = register
    WHERE location = ? AND kind = '{FILE}' AND state = '{PRESENT}'
    ORDER BY path {{}} LIMIT {_SAMPLES}"""


class Probe:
    """Asks in a thread, one question at a time, since a call to a dead mount never returns."""

    def __init__(self, seconds: float = 0) -> None:
        self.asked = -math.inf
        self._seconds = seconds
        self._thread = threading.Thread()
        self._fault = Message("it has not answered yet")

    @property
    def fault(self) -> Message:
        if self._thread.is_alive() and time.monotonic() - self.asked > PATIENCE_SECONDS:
            return Message("it does not answer")
        return self._fault

    def is_due(self) -> bool:
        pause = min(self._seconds, SERVICE_SECONDS) if self._fault else self._seconds
        return not self._thread.is_alive() and time.monotonic() - self.asked >= pause

    def ask(self, question: Callable[[], object]) -> None:
        def run() -> None:
            try:
                question()
                self._fault = Message()
            except FondsgraphError as error:
                self._fault = Message(error)
            except Exception as error:
                # A library's own words may quote a key.
                self._fault = Message("asking it failed ({0})", type(error).__name__)

        self.asked, self._thread = time.monotonic(), threading.Thread(target=run, daemon=True)
        self._thread.start()

    def wait(self, deadline: float) -> None:
        if self._thread.is_alive():
            self._thread.join(deadline - time.monotonic())


class Stores:
    """A probe for each place that `ingest` reads from, except a single description file."""

    def __init__(self, access: ServiceAccess) -> None:
        self._access = access
        self._probes: dict[str, Probe] = {}

    def ask(self, ledger: Ledger) -> list[Probe]:
        """Starts the probes that are longest overdue, and returns them."""
        db, known = ledger.db, self._probes
        origins = (each for each in known_origins(ledger) if not _is_description(db, each))
        self._probes = {each: known.get(each) or Probe(_pause(db, each)) for each in origins}
        due = [(probe.asked, at) for at, probe in self._probes.items() if probe.is_due()]
        chosen = [origin for _, origin in sorted(due)[:_ASKED_AT_ONCE]]
        for origin in chosen:
            self._probes[origin].ask(self._question(db, origin))
        return [self._probes[origin] for origin in chosen]

    def checks(self) -> Iterable[Check]:
        for origin, probe in self._probes.items():
            if math.isfinite(probe.asked):
                yield Check(STORE, not (fault := probe.fault), fault, origin)

    def _question(self, db: sqlite3.Connection, origin: str) -> Callable[[], object]:
        if is_in_s3(origin):
            return S3Path(origin).stat
        if is_address(origin):
            return partial(_ask_service, origin, self._access)
        queries = (each.format(way) for each in (_SOURCES, _FILES) for way in ("ASC", "DESC"))
        samples = [path for query in queries for (path,) in db.execute(query, (origin,))]
        return partial(_look_in, origin, [each for each in samples if not is_part(each)])


def _is_description(db: sqlite3.Connection, origin: str) -> bool:
    query = "SELECT 1 FROM source WHERE key = ?"
    return db.execute(query, (DESCRIPTION_KEY + origin,)).fetchone() is not None


def _pause(db: sqlite3.Connection, origin: str) -> float:
    if db.execute("SELECT 1 FROM origin WHERE location = ? AND is_harvested", (origin,)).fetchone():
        return ENDPOINT_SECONDS
    return SERVICE_SECONDS if is_address(origin) or is_in_s3(origin) else 0


def _ask_service(origin: str, access: ServiceAccess) -> None:
    from ...sources.services.detection import open_service  # HTTP is slow to import.
    from ...sources.services.storage_service import StorageService

    # Opening it needs no key, and so does not show that the key is still good.
    if isinstance(service := open_service(origin, access), StorageService):
        service.check_alive()


def _look_in(origin: str, samples: list[str]) -> None:
    """The mount point of an absent disk is there too, so something known must lie in it."""
    try:
        os.close(os.open(origin, os.O_RDONLY))
        if samples and not any(Path(each).exists() for each in samples):
            raise Unavailable("what was read from it is not there; is its disk mounted?")
    except OSError as error:
        raise Unavailable("{0} cannot be read ({1})", origin, foreign(error.strerror)) from None
