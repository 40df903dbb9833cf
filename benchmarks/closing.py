"""How soon a restriction takes effect, and what matching a revised finding aid costs."""

import random
import shutil
import subprocess
import time
from pathlib import Path

import httpx
import inputs
from ingesting import ingest
from measure import command, report
from serving import catalogue_of, server

from fondsgraph.graph import Catalogue

_COMPONENTS = 100_000
_EDITS = 1000


def restriction(work: Path, sizes: list[int]) -> None:
    folder = inputs.copy_of(catalogue_of(work, max(sizes)), work / "scratch")
    close_fonds(folder, max(sizes))
    shutil.rmtree(folder)


def close_fonds(folder: Path, files: int) -> None:
    """Closes a fifth of a catalogue, beside a server: during a rebuild, and then another fifth.

    It kills each command once its restriction is seen to hold.
    """
    with Catalogue(folder) as catalogue, catalogue.view() as view:
        first, second, other, *_ = (each for each in view.tree(depth=2) if each.level == "fonds")
    with server(folder) as client:
        rebuild = subprocess.Popen(command(folder, "rebuild"), stderr=subprocess.DEVNULL)
        try:
            time.sleep(5)
            during = _close(client, folder, first.unit, other.unit)
        finally:
            rebuild.kill()
            rebuild.wait()
        report(f"{files:,} files: restrict of {first.files:,} during a rebuild", during, "s", 2)
        after = _close(client, folder, second.unit, other.unit)
        report(f"{files:,} files: restrict while a killed one is finished", after, "s", 2)


def _close(client: httpx.Client, folder: Path, unit: str, other: str) -> float:
    """The seconds from the command's start until the public gets 404, and another fonds 200."""
    client.get(f"/unit/{unit}").raise_for_status()
    started = time.perf_counter()
    process = subprocess.Popen(command(folder, "restrict", unit), stderr=subprocess.DEVNULL)
    try:
        while client.get(f"/unit/{unit}").status_code != 404:
            if process.poll():
                raise SystemExit(f"restrict {unit} failed")
            time.sleep(0.02)
        client.get(f"/unit/{other}").raise_for_status()
        seconds = time.perf_counter() - started
    finally:
        process.kill()
        process.wait()
    if client.get(f"/unit/{unit}").status_code != 404:
        raise SystemExit(f"{unit} came back when its restrict was killed")
    return seconds


def revised_ead(work: Path, _: list[int]) -> None:
    """No component has an identifier. The edits insert, delete, move and retitle in equal parts."""
    draw, path, folder = random.Random(0), work / "revised.xml", inputs.fresh(work / "scratch")
    series = [[f"Processo {s}-{n}" for n in range(99)] for s in range(_COMPONENTS // 100)]
    _write_finding_aid(path, series)
    first = ingest(folder, path).seconds
    for number in range(_EDITS // 4):
        draw.choice(series).insert(draw.randrange(90), f"Anexo {number}")
        draw.choice(series).pop(draw.randrange(90))
        draw.choice(series).append(draw.choice(series).pop(draw.randrange(90)))
        draw.choice(series)[draw.randrange(90)] += " revisto"
    _write_finding_aid(path, series)
    ratio = ingest(folder, path).seconds / first
    report(f"EAD of {_COMPONENTS:,} components, {_EDITS:,} edits / first ingest", ratio, "x", 2)


def _write_finding_aid(path: Path, series: list[list[str]]) -> None:
    def did(title: str) -> str:
        return f"<did><unittitle>{title}</unittitle></did>"

    with path.open("w", encoding="utf-8") as out:
        out.write(f'<ead><archdesc level="fonds">{did("Fundo")}<dsc>')
        for number, titles in enumerate(series):
            files = "".join(f'<c level="file">{did(title)}</c>' for title in titles)
            out.write(f'<c level="series">{did(f"Série {number}")}{files}</c>')
        out.write("</dsc></archdesc></ead>")
