"""`serve --refresh`: ingests the known sources at intervals, and may prepare them too."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

from ...sources.errors import Busy, FondsgraphError
from ..access.journal import Actor
from ..catalogue import Catalogue
from ..media.preparation.tesseract import checked_languages

_POLL_SECONDS = 0.2
_LONGEST_BUDGET_MINUTES = 24 * 60


class Preparing(NamedTuple):
    """The options of the `prepare` that follows each ingest."""

    ocr: str = ""
    pyramids: bool = False


@contextmanager
def refreshing(
    catalogue_folder: Path, minutes: float, preparing: Preparing | None = None
) -> Iterator[None]:
    """Ingests now, and again `minutes` after each run ends, until the block is left.

    Each run is a process of its own, so that it takes no time from the server's threads.
    """
    if preparing and preparing.ocr:
        checked_languages(preparing.ocr)
    arguments = [os.fspath(catalogue_folder), json.dumps([minutes, preparing])]
    stop = threading.Event()
    thread = threading.Thread(
        target=_repeat, args=(arguments, minutes * 60, stop), name="refresh", daemon=True
    )
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def _repeat(arguments: list[str], seconds: float, stop: threading.Event) -> None:
    command = [sys.executable, "-P", "-m", __name__, *arguments]
    while not stop.is_set():
        try:
            # Leaving the block closes the child's input, which tells it to end.
            with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as child:
                while child.poll() is None and not stop.wait(_POLL_SECONDS):
                    pass
        except OSError as error:
            _say(f"could not start ({error})")
        stop.wait(min(seconds, threading.TIMEOUT_MAX))


def _run_once(folder: str, minutes: float, preparing: Preparing | None) -> None:
    with _reporting_faults(), Catalogue(folder) as opened:
        catalogue = opened.acting_as(Actor("refresh"))
        with _reporting_faults():
            totals = catalogue.ingest().totals
            if totals.keys() - {"unchanged", "skipped"}:
                _say(_counts(totals))
        if preparing:
            # A backlog must not hold up the next ingest, which may have something to close.
            budget = timedelta(minutes=min(minutes, _LONGEST_BUDGET_MINUTES))
            report = catalogue.prepare(
                ocr=preparing.ocr, pyramids=preparing.pyramids, budget=budget
            )
            if report.totals.keys() - {"unchanged", "without files"}:
                _say(f"packages: {_counts(report.totals)}; problems: {len(report.rows)}")


@contextmanager
def _reporting_faults() -> Iterator[None]:
    try:
        with suppress(Busy):
            yield
    except FondsgraphError as error:
        _say(str(error))


def _counts(totals: dict[str, int]) -> str:
    return ", ".join(f"{count} {status}" for status, count in sorted(totals.items()))


def _end_with_input() -> None:
    """A run may be cut off at any point; the next one finishes its work."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _say(message: str) -> None:
    print(f"fondsgraph: refresh: {message}", file=sys.stderr, flush=True)


if __name__ == "__main__":
    os.nice(10)
    threading.Thread(target=_end_with_input, daemon=True).start()
    _, folder, encoded = sys.argv
    minutes, options = json.loads(encoded)
    _run_once(folder, minutes, options and Preparing(*options))
