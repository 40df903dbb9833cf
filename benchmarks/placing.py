"""What it takes to suggest units for many packages, to place them by a table, and to undo that."""

import csv
import random
import shutil
from pathlib import Path

import inputs
from ingesting import ingest
from measure import command, report, watch

from fondsgraph.sample import SampleFile, SamplePackage, write_package

_UNITS_A_PACKAGE = 20
_SERIES = 100
_SYLLABLES = [consonant + vowel for consonant in "bcdfglmnprtv" for vowel in "aiou"]
_KINDS = ("Correspondence with", "Minutes of", "Photographs of", "Reports on", "Papers of")


def table(work: Path, sizes: list[int]) -> None:
    """With `--files 100000`, a finding aid of 100,000 components and 5,000 packages."""
    units = max(sizes)
    packages = units // _UNITS_A_PACKAGE
    aid = inputs.made(work / f"university-{units}.xml", lambda path: _write_aid(path, units))
    store = inputs.made(work / f"unplaced-{packages}", lambda path: _write_store(path, packages))
    original = inputs.made(work / f"university-{units}", lambda path: ingest(path, aid, store))
    folder = shutil.copytree(original, inputs.fresh(work / "scratch"))
    proposals, sheet = work / "proposals.csv", work / "placements.csv"
    proposals.unlink(missing_ok=True)
    suggested = watch(command(folder, "place", "--suggest", "-o", proposals))
    report(f"place --suggest, {packages:,} packages and {units:,} units", suggested.seconds, "s")
    report("  its memory", suggested.memory, "MB")
    with proposals.open(encoding="utf-8-sig") as read, sheet.open("w") as written:
        rows = list(csv.DictReader(read))
        pairs = [(row["package"], row["unit"] or row["suggestion"] or "MS-0001") for row in rows]
        csv.writer(written).writerows([("package", "unit"), *pairs])
    report("  rows with the unit filled in", sum(bool(row["unit"]) for row in rows), "")
    placed = watch(command(folder, "place", "--table", sheet, "--yes"))
    report(f"place --table, {len(rows):,} packages", placed.seconds, "s", at_most=60)
    report("  its memory", placed.memory, "MB")
    undone = watch(command(folder, "place", "--table", sheet, "--undo", "--yes"))
    report("  undoing it, over placing it", undone.seconds / placed.seconds, "x")


def _title(number: int) -> str:
    draw = random.Random(number)
    names = ("".join(draw.choices(_SYLLABLES, k=size)).title() for size in (2, 3))
    return f"{draw.choice(_KINDS)} {' '.join(names)}"


def _identifier(number: int) -> str:
    return f"MS-0001-{number // _SERIES + 1}-{number % _SERIES + 1}"


def _write_aid(path: Path, units: int) -> None:
    def opening(level: str, identifier: str, title: str) -> str:
        did = f"<did><unitid>{identifier}</unitid><unittitle>{title}</unittitle></did>"
        return f'level="{level}">{did}'

    with path.open("w", encoding="utf-8") as out:
        out.write(f"<ead><archdesc {opening('collection', 'MS-0001', 'University records')}<dsc>")
        for series in range(units // _SERIES):
            out.write(f"<c {opening('series', f'MS-0001-{series + 1}', f'Office {series + 1}')}")
            numbers = range(series * _SERIES, (series + 1) * _SERIES - 1)
            out.writelines(f"<c {opening('file', _identifier(n), _title(n))}</c>" for n in numbers)
            out.write("</c>")
        out.write("</dsc></archdesc></ead>")


def _write_store(path: Path, packages: int) -> None:
    """Five files each. A quarter each are named by identifier, by title, by both, and by neither.

    One in five has its files in two folders.
    """
    for count in range(packages):
        number = count * _UNITS_A_PACKAGE
        identifier, title = _identifier(number), _title(number)
        series = identifier.rpartition("-")[0]
        name = (f"{identifier}_scans", title, f"{series} {title}", f"transfer_{count}")[count % 4]
        folders = ("recto/", "verso/") if count % 5 == 0 else ("", "")
        files = [
            SampleFile(f"{folders[n % 2]}page_{n}.tif", b"%d %d" % (count, n)) for n in range(5)
        ]
        write_package(SamplePackage(name, files), path, "mets")
