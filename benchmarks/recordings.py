"""What `prepare` costs beside ffmpeg alone, on an hour of sound."""

import subprocess
from pathlib import Path

import inputs
from ingesting import ingest
from measure import command, report, watch

from fondsgraph.sample import SampleFile, SamplePackage, write_package

_SECONDS = 3600
_FFMPEG = ["ffmpeg", "-nostdin", "-v", "error", "-y"]


def hour_of_sound(work: Path, _: list[int]) -> None:
    """ffmpeg alone reads the master where it lies, and encodes it as `prepare` does."""
    store = inputs.made(work / f"sound-{_SECONDS}", _write_master)
    (master,) = store.rglob("*.wav")
    folder = inputs.fresh(work / "scratch")
    ingest(folder, store)
    encoding = ["-c:a", "libmp3lame", "-b:a", "160k", str(folder / "alone.mp3")]
    alone = watch([*_FFMPEG, "-i", str(master), *encoding])
    prepared = watch(command(folder, "prepare"))
    what = f"{_SECONDS // 60} minutes of 24-bit stereo WAV at 48 kHz"
    report(f"{what}: prepare", prepared.seconds, "s")
    report(f"{what}: prepare, memory", prepared.memory, "MB")
    report(f"{what}: prepare / ffmpeg", prepared.seconds / alone.seconds, "x", 1.2)


def _write_master(store: Path) -> None:
    """Pink noise, which has the spectrum of speech and music, and differs between the channels."""
    store.mkdir()
    master = store / "master.wav"
    noises = "".join(f"anoisesrc=d={_SECONDS}:c=pink:a=0.3:seed={n}[{n}];" for n in (1, 2))
    graph = ["-f", "lavfi", "-i", f"{noises}[1][2]amerge", "-c:a", "pcm_s24le"]
    subprocess.run([*_FFMPEG, *graph, master], check=True)
    write_package(SamplePackage("interview", [SampleFile("tape.wav", master.read_bytes())]), store)
    master.unlink()
