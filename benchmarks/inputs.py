"""Generated inputs. Each is written once into the work folder, and kept there."""

import os
import random
import shutil
import subprocess
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from fondsgraph.sample import Place, SampleFile, SamplePackage, write_bulk, write_package

FILES_A_PACKAGE = 200
_FILES_A_TASK = 50 * FILES_A_PACKAGE


def made(path: Path, write: Callable[[Path], object]) -> Path:
    if not path.exists():
        draft = path.with_name(f"{path.name}.part")
        shutil.rmtree(draft, ignore_errors=True)
        write(draft)
        draft.rename(path)
    return path


def fresh(path: Path) -> Path:
    shutil.rmtree(path, ignore_errors=True)
    return path


def code_at(work: Path, commit: str) -> Path:
    """A folder for PYTHONPATH, with the package as it was at a commit of this repository."""

    def write(path: Path) -> None:
        (package := path / "fondsgraph").mkdir(parents=True)
        line = ["git", "-C", Path(__file__).parents[1], "archive", commit]
        archive = subprocess.run(line, stdout=subprocess.PIPE, check=True).stdout
        subprocess.run(["tar", "-x", "-C", package], input=archive, check=True)

    return made(work / f"code-{commit}", write)


def copy_of(catalogue: Path, copy: Path) -> Path:
    """A catalogue that may be changed. RocksDB never changes a table, so those are only linked."""

    def copy_file(source: str, target: str) -> None:
        (os.link if source.endswith(".sst") else shutil.copy2)(source, target)

    shutil.copytree(catalogue, fresh(copy), copy_function=copy_file)
    os.sync()
    return copy


def store(work: Path, files: int, form: str = "folder", first_file: int = 0, of: int = 0) -> Path:
    """Five fonds, whatever the size; `of` is the size of the whole, if this is a batch of it."""
    per_series = min(1000, max(1, (of or files) // FILES_A_PACKAGE // 5))

    def write(path: Path) -> None:
        with ProcessPoolExecutor() as pool:
            tasks = []
            for done in range(0, files, _FILES_A_TASK):
                some, first = (
                    min(_FILES_A_TASK, files - done),
                    (first_file + done) // FILES_A_PACKAGE,
                )
                shape = (some, FILES_A_PACKAGE, form, first, per_series)
                tasks.append(pool.submit(write_bulk, path, *shape, payloads=False))
            for task in tasks:
                task.result()

    return made(work / f"store-{form}-{first_file}-{files}", write)


def one_mets(work: Path, files: int) -> Path:
    return made(work / f"mets-{files}", lambda path: write_bulk(path, files, files, "mets"))


def wide_series(work: Path, dossiers: int) -> Path:
    """One series with a file in each dossier."""

    def write(path: Path) -> None:
        for first in range(1, dossiers + 1, FILES_A_PACKAGE):
            places = [
                Place("F1", "S1", "", "R1", "", str(first + n)) for n in range(FILES_A_PACKAGE)
            ]
            files = [
                SampleFile(
                    place.file_name(1, 1, False),
                    metadata={**place.columns(1), "dc.title": f"Processo {place.dossier}"},
                )
                for place in places
            ]
            write_package(SamplePackage(f"lote-{first}", files), path, "mets")

    return made(work / f"wide-{dossiers}", write)


def finding_aid(work: Path, components: int) -> Path:
    def write(path: Path) -> None:
        with path.open("w", encoding="utf-8") as out:
            out.write('<ead><archdesc level="fonds"><did><unitid>BR XXAMVS E1</unitid></did><dsc>')
            for series in range(components // 100):
                out.write(f'<c level="series"><did><unitid>S{series}</unitid></did>')
                out.writelines(
                    f'<c level="file"><did><unitid>{n}</unitid><unittitle>Processo {series}-{n}'
                    f"</unittitle><unitdate>{1900 + n}</unitdate></did><scopecontent><p>Cartas e"
                    f" relatórios do processo {n} da série {series}.</p></scopecontent></c>"
                    for n in range(1, 100)
                )
                out.write("</c>")
            out.write("</dsc></archdesc></ead>")

    return made(work / f"ead-{components}.xml", write)


def solid_archive(work: Path, files: int, megabytes: int) -> Path:
    """Noise of five bits a byte, which bzip2 shrinks about as much as a scan."""
    table = bytes(96 + value % 32 for value in range(256))

    def write(path: Path) -> None:
        noise = random.Random(0)
        contents = (noise.randbytes(megabytes * 10**6).translate(table) for _ in range(files))
        members = [SampleFile(f"scan-{n:02}.tif", content) for n, content in enumerate(contents)]
        write_package(SamplePackage("scans", members), path, "7z")

    return made(work / f"solid-{files}x{megabytes}", write)
