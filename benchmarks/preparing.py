"""What `prepare` costs beside `audit` and ffmpeg, and how fast 200,000 pages are searched."""

import io
import random
import subprocess
from collections.abc import Callable
from functools import partial
from itertools import accumulate, product
from pathlib import Path
from urllib.parse import urlencode

import inputs
from ingesting import ingest
from measure import MEGABYTE, command, report, timed, watch
from PIL import Image, ImageChops
from serving import server

from fondsgraph.graph import Catalogue, Filters
from fondsgraph.graph.store.database import disk_use
from fondsgraph.graph.store.prepared import Material, PreparedFile, PreparedPackage
from fondsgraph.mappings.model.pages import PageText
from fondsgraph.sample import SampleFile, SamplePackage, pictures, write_package

_PACKAGES, _MASTERS, _MASTER_SIZE = 2, 3, (2480, 3508)
_FILES, _PAGES_A_FILE, _WORDS_A_PAGE = 100_000, 2, 200
_REQUESTS = 100
_SOUND_SECONDS = 3600
_FFMPEG = ["ffmpeg", "-nostdin", "-v", "error", "-y"]
_SYLLABLES = [consonant + vowel for consonant, vowel in product("bcdfglmnprtv", "aeiou")]
#: The commonest first. The first is on nearly every page, as "de" is.
_WORDS = ["".join(each) for count in (1, 2, 3) for each in product(_SYLLABLES, repeat=count)]
_ZIPF = list(accumulate(1 / rank for rank in range(1, len(_WORDS) + 1)))


def prepare_against_audit(work: Path, _: list[int]) -> None:
    store = inputs.made(work / "masters", _write_masters)
    what = f"{_PACKAGES} solid bzip2 7z of {_MASTERS} A4 TIFFs"
    for workers in (1, 2):
        seconds = {}
        for verb in ("audit", "prepare"):
            # Each has a catalogue of its own, so that neither gains from the other's offsets.
            folder = inputs.fresh(work / "scratch")
            ingest(folder, store)
            seconds[verb] = watch(command(folder, verb, "--workers", workers)).seconds
        report(f"{what}, --workers {workers}: prepare", seconds["prepare"], "s")
        ratio = seconds["prepare"] / seconds["audit"]
        report(f"{what}, --workers {workers}: prepare / audit", ratio, "x", 1.5)


def text_search(work: Path, _: list[int]) -> None:
    """The public sees the text of two fonds in five."""
    folder = inputs.made(work / "catalogue-text", partial(_write_catalogue, work))
    with Catalogue(folder) as catalogue, catalogue.view() as view:
        fonds = [each.unit for each in view.tree(depth=2) if each.level == "fonds"]
    label = f"{_FILES * _PAGES_A_FILE:,} pages"
    size = disk_use(folder / "prepared") + sum(map(disk_use, folder.glob("graph/*/search")))
    report(f"{label}: prepared text and the search index", size / MEGABYTE, "MB")
    for audience, flags in (("public", ()), ("staff", ("--staff",))):
        with server(folder, *flags) as client:
            for kind, arguments in _searches(fonds).items():
                urls = [f"/search?{urlencode(arguments())}" for _ in range(_REQUESTS)]
                times = sorted(
                    timed(lambda url=url: client.get(url).raise_for_status()) for url in urls
                )
                p95 = times[int(0.95 * _REQUESTS)]
                report(f"{label}, {audience}: {kind}, p95", 1000 * p95, "ms", 100)
                report(f"{label}, {audience}: {kind}, slowest", 1000 * times[-1], "ms")


def _searches(fonds: list[str]) -> dict[str, Callable[[], dict[str, str]]]:
    """Words are asked for as often as they are written, so many are on most pages."""
    draw = random.Random(0)
    return {
        "a word": lambda: {"q": words_drawn(draw, 1)},
        "two words": lambda: {"q": words_drawn(draw, 2)},
        "a phrase": lambda: {"q": f'"{words_drawn(draw, 2)}"'},
        "a word in a fonds": lambda: {"q": words_drawn(draw, 1), "fonds": draw.choice(fonds)},
        "a word as JSON": lambda: {"q": words_drawn(draw, 1), "format": "json"},
    }


def words_drawn(draw: random.Random, count: int) -> str:
    return " ".join(draw.choices(_WORDS, cum_weights=_ZIPF, k=count))


def _write_catalogue(work: Path, folder: Path) -> None:
    """The text goes straight into the store, as reading 100,000 files for it would take long."""
    ingest(folder, inputs.store(work, _FILES))
    draw = random.Random(1)
    with Catalogue(folder) as catalogue:
        with catalogue.view(staff=True) as view:
            for (package,) in view.reader.rows("SELECT uuid FROM packages"):
                rows = list(view.find_all(Filters(package=package)))
                store = PreparedPackage(folder, package)
                store.put(
                    Material(
                        PreparedFile(row.file_uuid, row.checksum, text_pages=_PAGES_A_FILE),
                        pages=tuple(
                            PageText(words_drawn(draw, _WORDS_A_PAGE)) for _ in range(_PAGES_A_FILE)
                        ),
                    )
                    for row in rows
                )
            fonds = [each.unit for each in view.tree(depth=2) if each.level == "fonds"]
        for unit in fonds[1::2]:
            catalogue.show(unit)
    seconds = watch(command(folder, "rebuild")).seconds
    report(f"rebuild of {_FILES:,} files with their text", seconds, "s")


def _write_masters(store: Path) -> None:
    """Uncompressed colour TIFFs of 26 MB, with the grain of a scan."""
    for package in range(_PACKAGES):
        files = []
        for name in (f"scan-{package}-{number}.tif" for number in range(_MASTERS)):
            letter = Image.open(io.BytesIO(pictures.picture("letter", name, ""))).convert("RGB")
            grain = Image.merge("RGB", [Image.effect_noise(_MASTER_SIZE, 3) for _ in "RGB"])
            master = ImageChops.add(letter.resize(_MASTER_SIZE), grain, offset=-128)
            master.save(saved := io.BytesIO(), "TIFF", compression="raw")
            files.append(SampleFile(name, saved.getvalue()))
        write_package(SamplePackage(f"masters-{package}", files), store, "7z")


def hour_of_sound(work: Path, _: list[int]) -> None:
    """ffmpeg alone reads the master where it lies, and encodes it as `prepare` does."""
    store = inputs.made(work / f"sound-{_SOUND_SECONDS}", _write_tape)
    (master,) = store.rglob("*.wav")
    folder = inputs.fresh(work / "scratch")
    ingest(folder, store)
    encoding = ["-c:a", "libmp3lame", "-b:a", "160k", str(folder / "alone.mp3")]
    alone = watch([*_FFMPEG, "-i", str(master), *encoding])
    prepared = watch(command(folder, "prepare"))
    what = f"{_SOUND_SECONDS // 60} minutes of 24-bit stereo WAV at 48 kHz"
    report(f"{what}: prepare", prepared.seconds, "s")
    report(f"{what}: prepare, memory", prepared.memory, "MB")
    report(f"{what}: prepare / ffmpeg", prepared.seconds / alone.seconds, "x", 1.2)


def _write_tape(store: Path) -> None:
    """Pink noise, which has the spectrum of speech and music, and differs between the channels."""
    store.mkdir()
    master = store / "master.wav"
    noises = "".join(f"anoisesrc=d={_SOUND_SECONDS}:c=pink:a=0.3:seed={n}[{n}];" for n in (1, 2))
    graph = ["-f", "lavfi", "-i", f"{noises}[1][2]amerge", "-c:a", "pcm_s24le"]
    subprocess.run([*_FFMPEG, *graph, master], check=True)
    write_package(SamplePackage("interview", [SampleFile("tape.wav", master.read_bytes())]), store)
    master.unlink()
