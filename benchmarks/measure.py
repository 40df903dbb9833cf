"""Times a command, watches its memory, and prints each figure beside its target."""

import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

FONDSGRAPH = str(Path(sys.executable).with_name("fondsgraph"))
MEGABYTE = 1e6

_SAMPLE_SECONDS = 0.1


class Run(NamedTuple):
    seconds: float
    #: Peak resident megabytes: of all its processes together, and of the largest.
    memory: float
    largest: float


def command(catalogue: Path, *arguments: object) -> list[str]:
    return [FONDSGRAPH, "--catalogue", str(catalogue), *map(str, arguments)]


def watch(line: list[str], environment: dict[str, str] | None = None) -> Run:
    started, memory, largest = time.perf_counter(), 0, 0
    process = psutil.Popen(line, stdout=subprocess.DEVNULL, env=environment)
    while True:
        with suppress(psutil.Error):
            sizes = [
                each.memory_info().rss for each in (process, *process.children(recursive=True))
            ]
            memory, largest = max(memory, sum(sizes)), max(largest, *sizes)
        with suppress(psutil.TimeoutExpired):
            if process.wait(_SAMPLE_SECONDS):
                raise SystemExit(f"failed: {' '.join(line)}")
            return Run(time.perf_counter() - started, memory / MEGABYTE, largest / MEGABYTE)


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def report(what: str, value: float, unit: str, at_most: float = 0, at_least: float = 0) -> None:
    target = f"at most {at_most:g}" if at_most else f"at least {at_least:g}" if at_least else ""
    misses = (at_most and value > at_most) or value < at_least
    verdict = f"{target}: {'MISSED' if misses else 'met'}" if target else ""
    print(f"{what:<68}{value:>10.2f} {unit:<6}{verdict}".rstrip(), flush=True)
