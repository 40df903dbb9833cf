"""A collection described in ArchivesSpace's manner, whose packages carry no reference codes."""

from pathlib import Path

from . import pictures
from .model import SampleFile, SamplePackage
from .writer import write_package

RAILWAY_COLLECTION = "MS.0007"

_FINDING_AID = Path(__file__).parent / "data" / "ms0007.xml"
# The finding aid names these: a file's UUID, a package's UUID and a component's `ref_id`.
_PLAN, _DISK = "5c3e9a71-20b4-4d8f-a6e1-7f09c2b4d835", "e7b1d0a4-6c92-4f35-8a07-3d5f91c6b2e8"
_VIADUCT = "0d9a47e1b3c64f5a9e8b21c7d6f3a502"


def write_railway_records(folder: Path) -> list[Path]:
    """Writes four packages that are tied in four ways and one that waits, and the finding aid."""
    views = [_scan("bridge", f"viaduct-{number}.tif") for number in (1, 2)]
    listed = "".join(f"{each.name},{_VIADUCT}\n" for each in views).encode()
    minutes = [
        SampleFile(f"Board/{year}/minutes.txt", f"Minutes of the board, {year}.\n".encode())
        for year in (1997, 1998)
    ]
    for package in (
        SamplePackage("Viaduct", views, archivesspace_ids=listed),
        SamplePackage("Plans", [_scan("map", "branch-line.tif", _PLAN)]),
        SamplePackage("MS-0007-2-1", [_scan("letter", f"letter-{n}.tif") for n in (1, 2)]),
        SamplePackage("Disk", minutes, uuid=_DISK),
        SamplePackage("Water tower opening", [_scan("tower", "tower.tif")]),
    ):
        write_package(package, folder / "aips", "folder")
    (folder / _FINDING_AID.name).write_bytes(_FINDING_AID.read_bytes())
    return [folder / "aips", folder / _FINDING_AID.name]


def _scan(look: str, name: str, uuid: str = "") -> SampleFile:
    content = pictures.picture(look, name, RAILWAY_COLLECTION, False, "")
    return SampleFile(name, content, uuid=uuid, pixels=pictures.size_of(look))
