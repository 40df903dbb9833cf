"""Grows one catalogue to each size in turn, and measures it there.

    python benchmarks/growing.py --work DIR --files 1000000 5000000

Packages are generated a batch at a time, and deleted once they are ingested. Run again, it goes on
from the catalogue that is in `DIR/growing`. Whatever would change that is done to a copy.
"""

import argparse
import json
import shutil
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from typing import TypeVar

import inputs
from closing import close_fonds
from ingesting import add_packages, ingest, parse_seconds
from measure import MEGABYTE, report, timed
from rebuilding import rebuild_and_correct
from serving import latencies, server

from fondsgraph.graph import Catalogue
from fondsgraph.graph.store.database import disk_use

Result = TypeVar("Result")

_PARTS = ("pages", "additions", "restriction", "rebuild")
# What an ingest may take, beyond its share by the number of files.
_GROWTH_ALLOWED = 1.2
#: Each is worked out once in a generation, from the whole catalogue or a large part of it.
_SUMMING_PAGES = (
    *("/find", "/find?sort=date", "/find?text=ponte", "/subject/educacao"),
    *("/timeline", "/sitemap.xml", "/staff", "/dashboard"),
)


class Growth:
    """A catalogue, and the record of how long each of its batches took."""

    def __init__(self, work: Path, batch: int, smallest: int) -> None:
        self.catalogue = work / "catalogue"
        self._work, self._batch, self._smallest = work, batch, smallest
        self._record = work / "batches.json"
        #: The files after each batch, and its seconds; None if it was not timed from start to end.
        self._batches: list[tuple[int, float | None]] = []
        if self._record.exists():
            self._batches = json.loads(self._record.read_text())
        else:
            found = self._count_files()
            self._note(found, None if found else 0)

    @property
    def files(self) -> int:
        return self._batches[-1][0]

    def seconds_to(self, files: int) -> float | None:
        """How long the ingest of so many files took, if that is known."""
        times = {end: seconds for end, seconds in self._batches if end <= files}
        is_known = files in times and None not in times.values()
        return sum(filter(None, times.values())) if is_known else None

    def grow_to(self, files: int) -> None:
        while self.files < files:
            self._add(min(self._batch, files - self.files))

    def _add(self, files: int) -> None:
        first = self.files
        label, was_begun = f"files {first:,} to {first + files:,}:", self._count_files() > first
        store = inputs.store(self._work, files, first_file=first, of=self._smallest)
        before = parse_seconds(store)
        run, disk = _with_peak_disk(self.catalogue, partial(ingest, self.catalogue, store))
        self._note(first + files, None if was_begun else run.seconds)
        report(f"{label} {'the rest of its ingest' if was_begun else 'ingest'}", run.seconds, "s")
        report(
            f"{label} ingest / parse", 2 * run.seconds / (before + parse_seconds(store)), "x", 2.5
        )
        report(f"{label} peak memory of all processes", run.memory, "MB", 2000)
        report(f"{label} peak of the catalogue on disk", disk, "MB")
        shutil.rmtree(store)

    def _count_files(self) -> int:
        if not self.catalogue.exists():
            return 0
        with Catalogue(self.catalogue) as catalogue, catalogue.view() as view:
            return view.totals().files

    def _note(self, files: int, seconds: float | None) -> None:
        self._batches.append((files, seconds))
        self._record.write_text(json.dumps(self._batches))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, required=True)
    parser.add_argument("--files", type=int, nargs="+", default=[1_000_000, 5_000_000])
    parser.add_argument("--batch", type=int, help="files in each ingest; by default the least size")
    parser.add_argument("--only", nargs="*", choices=_PARTS, default=_PARTS, help="besides ingest")
    arguments = parser.parse_args()
    sizes, work = sorted(arguments.files), arguments.work.absolute() / "growing"
    batch = arguments.batch or sizes[0]
    if any(each <= 0 or each % inputs.FILES_A_PACKAGE for each in (*sizes, batch)):
        parser.error(f"sizes and batches are whole packages of {inputs.FILES_A_PACKAGE} files")
    work.mkdir(parents=True, exist_ok=True)
    growth = Growth(work, batch, sizes[0])
    for files in sizes:
        if growth.files > files != sizes[-1]:
            print(f"{files:,} files: passed over, since the catalogue has {growth.files:,}")
            continue
        growth.grow_to(files)
        _report_ingest(growth, sizes[0])
        _measure(work, growth.catalogue, growth.files, arguments.only)


def _report_ingest(growth: Growth, least: int) -> None:
    files, label = growth.files, f"{growth.files:,} files:"
    if seconds := growth.seconds_to(files):
        report(f"{label} ingest", seconds, "s")
        if files > least and (base := growth.seconds_to(least)):
            allowed = _GROWTH_ALLOWED * files / least
            report(f"{label} ingest / that of {least:,}", seconds / base, "x", allowed)
    size = disk_use(growth.catalogue)
    report(f"{label} catalogue on disk", size / MEGABYTE, "MB")
    report(f"{label} catalogue on disk, a file", size / files / 1000, "kB", 5)


def _measure(work: Path, catalogue: Path, files: int, parts: list[str]) -> None:
    label, copy = f"{files:,} files", partial(inputs.copy_of, catalogue, work / "scratch")
    if "pages" in parts:
        latencies({label: catalogue})
        with server(catalogue, "--staff", "--processes", "1") as client:
            for page in _SUMMING_PAGES:
                for turn in ("first", "again"):
                    seconds = timed(lambda page=page: client.get(page).raise_for_status())
                    report(f"{label}: {page} for staff, {turn}", 1000 * seconds, "ms")
    if "additions" in parts:
        add_packages(work, copy(), files)
    if "restriction" in parts:
        close_fonds(copy(), files)
    if "rebuild" in parts:
        folder = copy()
        _, disk = _with_peak_disk(folder, partial(rebuild_and_correct, folder, files))
        report(f"{label}: peak of the catalogue on disk in a rebuild", disk, "MB")
    inputs.fresh(work / "scratch")


def _with_peak_disk(folder: Path, work: Callable[[], Result]) -> tuple[Result, float]:
    """What the work returns, and the most megabytes that the folder held, looked at each second."""
    with ThreadPoolExecutor(1) as background:
        running, peak = background.submit(work), 0
        while not wait([running], 1).done:
            peak = max(peak, disk_use(folder))
    return running.result(), max(peak, disk_use(folder)) / MEGABYTE


if __name__ == "__main__":
    main()
