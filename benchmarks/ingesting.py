"""How fast ingest is, beside the least that any reader of the same METS must do."""

import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from statistics import fmean

import inputs
from lxml import etree
from measure import FONDSGRAPH, Run, command, report, timed, watch

from fondsgraph.graph import Catalogue

_BYTES_A_FILE = 30_000
_BATCH = 100_000
# The packages are alike, so for a larger store the yardstick is scaled up from this many.
_PARSED_AT_MOST = 500
# More than the 20 unmerged files at which RocksDB makes a writer wait.
_ADDITIONS = 25
_COMPONENTS = 100_000
_FIRST_RELEASE = "976d346"
_METSRW = """
import pathlib, sys, metsrw
for path in pathlib.Path(sys.argv[1]).rglob("METS.*.xml"):
    for file in metsrw.METSDocument.fromfile(str(path)).all_files():
        file.get_premis_objects()
"""


def ingest(catalogue: Path, *sources: Path) -> Run:
    os.sync()
    return watch(command(catalogue, "ingest", "--workers", 2, *sources))


def parse_seconds(store: Path) -> float:
    """Each file is first read untimed, so that a slow disk does not flatter the ratio."""
    paths = list(store.rglob("METS.*.xml"))
    sample = (path for path in paths[:_PARSED_AT_MOST] if path.read_bytes())
    seconds = [timed(lambda path=path: etree.parse(path)) for path in sample]
    return sum(seconds) * len(paths) / len(seconds)


def first_ingest(work: Path, files: int) -> float:
    """Leaves `catalogue-<files>` behind. A store that would not fit the disk goes in batches."""
    catalogue = inputs.fresh(work / f"catalogue-{files}")
    is_kept = (work / f"store-folder-0-{files}").exists()
    size = files if is_kept or shutil.disk_usage(work).free > files * _BYTES_A_FILE else _BATCH
    parse, runs = 0.0, []
    for first in range(0, files, size):
        store = inputs.store(work, size, first_file=first, of=files)
        # A shared machine's speed drifts, so the yardstick is taken on both sides of the ingest.
        before = parse_seconds(store)
        runs.append(ingest(catalogue, store))
        parse += (before + parse_seconds(store)) / 2
        if size < files:
            shutil.rmtree(store)
    seconds, label = sum(run.seconds for run in runs), f"{files:,} files:"
    report(f"{label} lxml.etree.parse, one core", parse, "s")
    report(f"{label} first ingest", seconds, "s")
    report(f"{label} first ingest / parse", seconds / parse, "x", 2.5)
    report(f"{label} peak memory of all processes", max(run.memory for run in runs), "MB", 2000)
    with Catalogue(catalogue) as opened:
        report(
            f"{label} catalogue on disk, a file",
            opened.status().catalogue_bytes / files / 1000,
            "kB",
            5,
        )
    if size == files:
        again = ingest(catalogue, inputs.store(work, files)).seconds
        report(
            f"{label} re-run with nothing changed",
            100 * again / seconds,
            "%",
            3 * (files >= _BATCH),
        )
    add_packages(work, catalogue, files)
    return seconds


def add_packages(work: Path, catalogue: Path, files: int) -> None:
    firsts = (files + each * inputs.FILES_A_PACKAGE for each in range(_ADDITIONS))
    stores = (inputs.store(work, inputs.FILES_A_PACKAGE, first_file=n, of=files) for n in firsts)
    slowest = max(ingest(catalogue, store).seconds for store in stores)
    report(f"{files:,} files: adding one package, slowest of {_ADDITIONS} runs", slowest, "s", 2)


def scaling(work: Path, sizes: list[int]) -> None:
    """The tenth is timed on both sides of the whole, for the same reason as the yardstick."""
    times: dict[int, float] = {}
    for files in sorted(sizes):
        times[files] = first_ingest(work, files)
        if (tenth := files // 10) in times:
            store = inputs.store(work, tenth)
            parse_seconds(store)  # As before its first ingest, which leaves the METS in memory.
            again = ingest(inputs.fresh(work / "scratch"), store).seconds
            report(f"{tenth:,} files: first ingest, once more", again, "s")
            ratio = 2 * times[files] / (times[tenth] + again)
            report(f"{files:,} files / {tenth:,} files", ratio, "x", 12)


def compressed(work: Path, sizes: list[int]) -> None:
    if not shutil.which("7z"):
        print("compressed packages: skipped, because 7z is not installed")
        return
    files = min(sizes)
    store = inputs.store(work, files, "7z")
    lines = [["7z", "e", "-so", str(path), "*/data/METS.*.xml"] for path in store.rglob("*.7z")]
    extract = timed(
        lambda: [subprocess.run(each, stdout=subprocess.DEVNULL, check=True) for each in lines]
    )
    plain = ingest(inputs.fresh(work / "scratch"), inputs.store(work, files)).seconds
    packed = ingest(inputs.fresh(work / "scratch"), store).seconds
    report(
        f"{files:,} files in bzip2 7z / (7z on the METS + plain ingest)",
        packed / (extract + plain),
        "x",
        1.3,
    )


def peer(work: Path, sizes: list[int]) -> None:
    """metsrw is AGPL, so it lives in an environment of its own and is only ever timed."""

    def install(path: Path) -> None:
        uv = Path(__file__).parents[1] / ".tools/bin/uv"
        line = [uv, "pip", "install", "-q", "--python", sys.executable, "--target", path, "metsrw"]
        subprocess.run(line, check=True)

    environment = os.environ | {"PYTHONPATH": str(inputs.made(work / "metsrw", install))}
    for files in (each for each in sizes if each <= _BATCH):
        store = inputs.store(work, files)
        line = [sys.executable, "-c", _METSRW, store]
        theirs = timed(partial(subprocess.run, line, env=environment, check=True))
        ours = ingest(inputs.fresh(work / "scratch"), store).seconds
        report(f"{files:,} files: metsrw loading only / our ingest", theirs / ours, "x", at_least=3)


def large_mets(work: Path, _: list[int]) -> None:
    paths = {files: inputs.one_mets(work, files) for files in (1000, 10_000, 20_000)}
    runs = {files: ingest(inputs.fresh(work / "scratch"), path) for files, path in paths.items()}
    report(
        "one METS of 10,000 files / one of 1,000",
        runs[10_000].seconds / runs[1000].seconds,
        "x",
        12,
    )
    report(
        "one METS of 20,000 files / one of 10,000",
        runs[20_000].seconds / runs[10_000].seconds,
        "x",
        2.4,
    )
    megabytes = next(paths[20_000].rglob("*.xml")).stat().st_size // 10**6
    report(f"one METS of {megabytes} MB: peak memory of a process", runs[20_000].largest, "MB", 500)


def large_ead(work: Path, _: list[int]) -> None:
    """The two take turns, old, new, new, old, so that a drift in the machine's speed cancels."""
    path, scratch = inputs.finding_aid(work, _COMPONENTS), work / "scratch"
    environment = os.environ | {"PYTHONPATH": str(inputs.code_at(work, _FIRST_RELEASE))}

    def by_first_release() -> Run:
        os.sync()
        arguments = command(inputs.fresh(scratch), "ingest", "--workers", 2, path)[1:]
        return watch([sys.executable, "-P", "-m", "fondsgraph.cli", *arguments], environment)

    old = [by_first_release()]
    new = [ingest(inputs.fresh(scratch), path) for _ in range(2)]
    old.append(by_first_release())
    small = ingest(inputs.fresh(scratch), inputs.finding_aid(work, _COMPONENTS // 10))
    before, now = (fmean(run.seconds for run in runs) for runs in (old, new))
    label = f"EAD of {_COMPONENTS:,} components"
    report(f"{label}, by the first release", before, "s")
    report(label, now, "s")
    report(f"{label} / the first release", now / before, "x", 1.2)
    report(f"{label} / one of {_COMPONENTS // 10:,}", now / small.seconds, "x", 12)
    report(f"{label}: peak memory", max(run.memory for run in new), "MB", 1000)


def start_up(_: Path, __: list[int]) -> None:
    line = [FONDSGRAPH, "--help"]
    times = sorted(
        timed(lambda: subprocess.run(line, capture_output=True, check=True)) for _ in range(5)
    )
    report("fondsgraph --help, median of five", times[2], "s", 0.3)
