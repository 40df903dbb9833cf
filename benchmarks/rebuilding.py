"""What a rebuild costs the live catalogue, and whether pages go on when the worker cannot."""

import resource
import shutil
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import httpx
import inputs
import psutil
from measure import Run, command, report, watch
from serving import catalogue_of, server

from fondsgraph.graph import Catalogue

_BETWEEN_CORRECTIONS_SECONDS = 10
_MISHAP_SECONDS = 5


def rebuild(work: Path, sizes: list[int]) -> None:
    """Rebuilds the largest catalogue and a fifth of it."""
    memory = []
    for files in (max(sizes) // 5, max(sizes)):
        folder = inputs.copy_of(catalogue_of(work, files), work / "scratch")
        memory.append(rebuild_and_correct(folder, files).memory)
        shutil.rmtree(folder)
    report("rebuild's peak memory, five times the files", memory[1] / memory[0], "x", 1.5)


def rebuild_and_correct(folder: Path, files: int) -> Run:
    """Rebuilds a catalogue, and corrects a title every ten seconds meanwhile."""
    unit, waits, label = _a_dossier(folder), [], f"{files:,} files:"
    with ThreadPoolExecutor(1) as background:
        running = background.submit(watch, command(folder, "rebuild"))
        while not wait([running], _BETWEEN_CORRECTIONS_SECONDS).done:
            line = command(folder, "correct", unit, "dcterms:title", f"Title {len(waits)}")
            waits.append(watch(line).seconds)
    run = running.result()
    report(f"{label} rebuild", run.seconds, "s")
    report(f"{label} its peak memory", run.memory, "MB")
    if waits:
        report(f"{label} slowest of {len(waits)} corrections meanwhile", max(waits), "s", 5)
    return run


def mishaps(work: Path, sizes: list[int]) -> None:
    """Asks for pages throughout. A limit of 0 on the size of files stands for a full disk."""
    folder = inputs.copy_of(catalogue_of(work, min(sizes)), work / "scratch")
    unit = _a_dossier(folder)
    with server(folder) as client, Catalogue(folder, publishes=False) as desk:
        time.sleep(_MISHAP_SECONDS)
        processes = psutil.Process().children(recursive=True)

        def kill_worker() -> None:
            worker = [each for each in processes if "worker.lock" in str(each.open_files())]
            worker[0].kill()
            desk.correct(unit, "dcterms:title", "After the kill")
            time.sleep(_MISHAP_SECONDS)

        def fill_disk() -> None:
            everyone = psutil.Process().children(recursive=True)
            for room in (0, resource.RLIM_INFINITY):
                for each in everyone:
                    each.rlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
                if not room:
                    desk.correct(unit, "dcterms:title", "On a full disk")
                time.sleep(_MISHAP_SECONDS)

        for name, mishap, title in (
            ("the worker is killed", kill_worker, "After the kill"),
            ("the disk is full", fill_disk, "On a full disk"),
            ("a rebuild runs", lambda: watch(command(folder, "rebuild")), "On a full disk"),
        ):
            statuses = _asking_during(client, unit, mishap)
            failed = sum(status != httpx.codes.OK for status in statuses)
            report(f"of {len(statuses):,} requests while {name}, failed", failed, "", 0.5)
            if title not in client.get(f"/unit/{unit}").text:
                raise SystemExit(f"the correction is not live after {name}")
    shutil.rmtree(folder)


def _a_dossier(folder: Path) -> str:
    with Catalogue(folder) as catalogue, catalogue.view() as view:
        return next(each.unit for each in view.tree() if not each.children)


def _asking_during(client: httpx.Client, unit: str, mishap: Callable[[], object]) -> list[int]:
    statuses = []
    with ThreadPoolExecutor(1) as background:
        running = background.submit(mishap)
        while not running.done():
            pages = ("/", f"/unit/{unit}", "/find", "/search?q=processo")
            statuses += (client.get(page).status_code for page in pages)
        running.result()
    return statuses
