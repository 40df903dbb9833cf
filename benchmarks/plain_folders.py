"""`ingest --files`, beside `sha256sum` and an ingest of as many packaged files."""

import os
import random
import subprocess
import sys
from pathlib import Path

import inputs
from ingesting import ingest
from measure import command, report, timed, watch

_LARGE_FILES = 3
#: So that 100,000 small files come with three of 500 MB.
_LARGE_BYTES_A_FILE = 5000
_SMALL_BYTES = 4000
#: Runs an ingest, and prints how many files in a folder it opened.
_COUNTING = """
import sys
from fondsgraph.graph import Catalogue
opened = []
def note(event, arguments):
    if event == "open" and str(arguments[0]).startswith(sys.argv[2] + "/"):
        opened.append(arguments[0])
sys.addaudithook(note)
with Catalogue(sys.argv[1]) as catalogue:
    catalogue.ingest()
print(len(opened))
"""


def scans(work: Path, files: int) -> Path:
    """A folder for each dossier. The names have codes, but for every fifth dossier's."""

    def write(path: Path) -> None:
        noise, rows = random.Random(0), ["Código,Título,Pasta"]
        for number in range(files):
            dossier, page = divmod(number, inputs.FILES_A_PACKAGE)
            folder = path / f"F{dossier % 5}" / f"caixa {dossier + 1}"
            code = f"BR_XXAMVS_F{dossier % 5}_0_FOT_{dossier + 1:04}"
            if not page:
                folder.mkdir(parents=True)
                named = folder.name if dossier % 5 == 4 else ""
                rows.append(f"{code},Processo {dossier + 1},{named}")
            name = f"{page}" if dossier % 5 == 4 else f"{code}_m{page + 1:04}de0200"
            (folder / f"{name}.tif").write_bytes(b"II*\0" + noise.randbytes(_SMALL_BYTES))
        (path / "inventario.csv").write_text("\n".join(rows), "utf-8")
        for number in range(_LARGE_FILES):
            with (path / f"film-{number}.mkv").open("wb") as film:
                film.writelines(noise.randbytes(_LARGE_BYTES_A_FILE) for _ in range(files))

    return inputs.made(work / f"scans-{files}", write)


def plain_folder(work: Path, sizes: list[int]) -> None:
    memory = {}
    for files in sorted(sizes):
        folder, label = scans(work, files), f"{files:,} plain files:"
        line = ["find", folder, "-type", "f", "-exec", "sha256sum", "{}", "+"]
        # The first pass leaves the files in memory, as they are for the ingest.
        hashing = min(
            timed(lambda line=line: subprocess.run(line, stdout=subprocess.DEVNULL, check=True))
            for _ in range(2)
        )
        packaged = ingest(inputs.fresh(work / "scratch"), inputs.store(work, files))
        catalogue = inputs.fresh(work / "scratch")
        os.sync()
        first = watch(command(catalogue, "ingest", "--workers", 2, "--files", folder))
        memory[files] = first.memory
        report(f"{label} sha256sum", hashing, "s")
        report(f"{label} ingest of as many packaged files", packaged.seconds, "s")
        report(f"{label} first ingest", first.seconds, "s")
        ratio = first.seconds / (hashing + packaged.seconds)
        report(f"{label} first ingest / (sha256sum + packaged)", ratio, "x", 2)
        report(f"{label} peak memory", first.memory, "MB")
        report(f"{label} peak memory / packaged", first.memory / packaged.memory, "x", 1.25)
        report(f"{label} re-run with nothing changed", ingest(catalogue).seconds, "s")
        line = [sys.executable, "-c", _COUNTING, catalogue, folder]
        opened = int(subprocess.run(line, capture_output=True, check=True).stdout)
        report(f"{label} files that such a run opens", opened, "", 0.5)
        added = folder / "F0/caixa 1/added.tif"
        added.write_bytes(b"II*\0")
        try:
            report(f"{label} adding one file", ingest(catalogue).seconds, "s")
        finally:
            added.unlink()
    if len(memory) > 1:
        least, most = min(memory), max(memory)
        report(f"peak memory, {most:,} / {least:,} plain files", memory[most] / memory[least], "x")
