"""The sample archive: a store, its descriptions and authority records, with a few usual faults."""

from functools import cache
from pathlib import Path

from . import pictures, sounds
from .holdings import DEPOSITS, DRAGGED_DOSSIER, FAILED_DOSSIER, Deposit
from .model import SampleFile, SamplePackage
from .typescripts import alto_of
from .writer import write_package

_DATA = Path(__file__).parent / "data"
_DESCRIPTIONS = ("quadro-de-arranjo.csv", "helena-valdoreda.xml", "enchente.xml", "autoridades.xml")
#: Type, extent and file suffix, by look.
_PHOTOGRAPH = ("Fotografia", "Fotografia 18 x 24 cm", ".tif")
_MEDIA = {
    "letter": ("Manuscrito", "Papel 22 x 30 cm", ".tif"),
    "map": ("Mapa", "Nanquim sobre papel 48 x 70 cm", ".tif"),
    "booklet": ("Manuscrito", "2 folhas", ".pdf"),
    "chimes": ("Gravação sonora", "1 disco de acetato", ".wav"),
}


def write_sample_archive(folder: Path) -> list[Path]:
    """Write everything under `folder` and return the sources to ingest, the store first."""
    store = folder / "store"
    forms = [*(deposit.form for deposit in DEPOSITS), "folder"]
    for package, form in zip(sample_packages(), forms, strict=True):
        write_package(package, store, form)
    for name in _DESCRIPTIONS:
        (folder / name).write_bytes((_DATA / name).read_bytes())
    return [store, *(folder / name for name in _DESCRIPTIONS)]


def sample_packages() -> list[SamplePackage]:
    """One package for each of DEPOSITS, in that order, and then the unplaced one."""
    return [*(_package(number, deposit) for number, deposit in enumerate(DEPOSITS)), _unplaced()]


def _package(number: int, deposit: Deposit) -> SamplePackage:
    sides = (False, True) if deposit.versos else (False,)
    members = [_file(deposit, position, verso) for position in deposit.objects for verso in sides]
    if deposit.place == DRAGGED_DOSSIER:
        # Dragging a cell down a spreadsheet has counted the fonds' code up.
        members[-1].metadata = {**members[-1].metadata, "<c2>": "FL3"}
    if deposit.place == FAILED_DOSSIER:
        members[-1].failed_event = "validation"
    name = deposit.place.package_name + ("_parte2" if deposit.objects[0] > 1 else "")
    created = f"{2020 + number // 6}-{number % 6 * 2 + 1:02}-{number + 3:02}T14:{number:02}:00"
    return SamplePackage(name, members, created=created)


def _file(deposit: Deposit, position: int, verso: bool) -> SampleFile:
    kind, extent, suffix = _MEDIA.get(deposit.look, _PHOTOGRAPH)
    name = deposit.place.file_name(position, deposit.total or deposit.objects[-1], verso, suffix)
    metadata = {
        "dc.title": deposit.title,
        "dc.creator": deposit.creator,
        "dc.date": deposit.date,
        "dc.description": deposit.description,
        "dc.format": extent,
        "dc.language": list(deposit.languages),
        "dc.subject": list(deposit.subjects),
        "dc.type": kind,
        **deposit.place.columns(position),
    }
    typed = deposit.typed if suffix == ".pdf" else deposit.typed[position - 1 : position]
    typed = () if verso else typed
    recognised = b""
    if typed and suffix == ".tif":
        recognised = alto_of(*typed) if deposit.has_alto else "".join(typed).encode()
    return SampleFile(
        name,
        _content(deposit.look, name, deposit.place.reference_code, verso, typed),
        metadata,
        deposit.rights,
        preservation_copy=deposit.preserved,
        pixels=pictures.size_of(deposit.look) if suffix == ".tif" else None,
        recognised_text=recognised,
    )


@cache
def _content(
    look: str, name: str, caption: str, verso: bool = False, typed: tuple[str, ...] = ()
) -> bytes:
    if look == "booklet":
        return pictures.booklet(caption, typed)
    if look == "chimes":
        return sounds.chimes()
    return pictures.picture(look, name, caption, verso, "".join(typed))


def _unplaced() -> SamplePackage:
    looks = {
        "Álbum/praça à tarde.tif": "square",
        "Álbum/reservatório.tif": "tower",
        "Papéis soltos/bilhete.tif": "letter",
    }
    return SamplePackage(
        "Doação sem identificação",
        [SampleFile(name, _content(look, name, "")) for name, look in looks.items()],
        created="2023-08-14T18:05:00",
        metadata={"dc.title": "Caixa encontrada no sótão do teatro", "dc.date": "[19--]"},
    )
