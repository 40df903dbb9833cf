"""What ties add to an ingest, where every file is tied to a component of its own."""

from pathlib import Path

import inputs
from ingesting import ingest
from measure import report

from fondsgraph.graph import Catalogue
from fondsgraph.sample import SampleFile, SamplePackage, write_package
from fondsgraph.sample.model import derived_uuid

_MOST_FILES = 100_000


def ties(work: Path, sizes: list[int]) -> None:
    """The yardstick is the same finding aid with other links and identifiers, so that none ties."""
    files = min(max(sizes), _MOST_FILES)
    store = inputs.made(work / f"uncoded-{files}", lambda path: _write_store(path, files))
    seconds = {"MS": 0.0, "UA": 0.0}
    for prefix in ("MS", "UA", "UA", "MS"):
        aid = inputs.made(
            work / f"aspace-{prefix}-{files}.xml", lambda path, p=prefix: _write_aid(path, files, p)
        )
        seconds[prefix] += ingest(inputs.fresh(work / "scratch"), store, aid).seconds / 2
        with Catalogue(work / "scratch") as catalogue, catalogue.view() as view:
            if view.totals().files != files * (prefix == "MS"):
                raise SystemExit(f"{view.totals().files} files are tied to {aid.name}")
    report(f"{files:,} files and as many components, tied", seconds["MS"], "s")
    report("    over the same with no ties", seconds["MS"] / seconds["UA"], "x", 4 / 3)


def _write_store(path: Path, files: int) -> None:
    """Even files are tied by a link, and odd ones by their identifier."""
    for first in range(0, files, inputs.FILES_A_PACKAGE):
        members = [
            SampleFile(
                f"scan{n}.tif",
                uuid=derived_uuid("MS", str(n)),
                metadata={"dc.identifier": f"MS-1-{n}" if n % 2 else f"scan{n}"},
            )
            for n in range(first, first + inputs.FILES_A_PACKAGE)
        ]
        write_package(SamplePackage(f"batch-{first}", members), path, "mets")


def _write_aid(path: Path, files: int, prefix: str) -> None:
    with path.open("w", encoding="utf-8") as out:
        out.write('<ead><archdesc level="collection"><did><unitid>MS-1</unitid></did><dsc>')
        for first in range(0, files, 100):
            out.write(f'<c level="series"><did><unittitle>Series {first}</unittitle></did>')
            for n in range(first, first + 100):
                link = "" if n % 2 else f'<dao href="/{derived_uuid(prefix, str(n))}-scan.jpg"/>'
                out.write(
                    f'<c level="file" id="aspace_{derived_uuid(str(n)).replace("-", "")}"><did>'
                    f"<unitid>{prefix}-1-{n}</unitid><unittitle>Letters {n}</unittitle>"
                    f"<unitdate>{1900 + n % 100}</unitdate>{link}</did></c>"
                )
            out.write("</c>")
        out.write("</dsc></archdesc></ead>")
