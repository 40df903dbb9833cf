"""A recording with captions in two languages. Writing it takes no ffmpeg."""

import io
import math
import wave
from array import array
from functools import cache
from pathlib import Path

from .model import Place, SampleFile, SamplePackage
from .writer import write_package

BELL_RECORDING = Place("HV", "", "", "MAG", "", "3")

_RATE = 8000
_SIGNAL_SECONDS = 6
#: The pitch of each stroke, and what the captions say in Portuguese and in English.
_SIGNALS = (
    ((523, 523, 523), "Três badaladas: a entrada dos alunos.", "Three strokes: lessons begin."),
    ((659, 784) * 4, "Repique ligeiro: a hora do recreio.", "A quick peal: playtime."),
    ((392, 392), "Dois toques graves: a merenda.", "Two low strokes: the midday meal."),
    ((880,) * 12, "Rebate: o rio está transbordando.", "The alarm: the river is overflowing."),
    ((784, 659, 523, 392), "Quatro notas descendo: a saída.", "Four falling notes: home time."),
)


def write_bell_recording(folder: Path) -> Path:
    """Writes a package with a WAV master, a WebVTT and an SRT, and returns its store."""
    row = {
        "dc.title": "Os toques do sino da escola, um a um",
        "dc.creator": "Valdoreda, Helena, 1903-1975",
        "dc.date": "1961",
        "dc.description": "Os cinco sinais do dia escolar, com legendas em português e inglês.",
        "dc.format": "1 fita magnética",
        "dc.language": "Portugues",
        "dc.subject": "Educação",
        "dc.type": "Gravação sonora",
    }
    contents = {
        "toques.wav": _sound(),
        "toques.pt.vtt": f"WEBVTT\n\n{_cues(1, '.')}".encode(),
        "toques.en.srt": _cues(2, ",").encode(),
    }
    files = [
        SampleFile(name, content, row | BELL_RECORDING.columns(number))
        for number, (name, content) in enumerate(contents.items(), 1)
    ]
    write_package(SamplePackage(BELL_RECORDING.package_name, files), folder / "tapes")
    return folder / "tapes"


def _cues(column: int, point: str) -> str:
    times = [f"00:00:{n * _SIGNAL_SECONDS:02}{point}000" for n in range(len(_SIGNALS) + 1)]
    return "".join(
        f"{number}\n{times[number - 1]} --> {times[number]}\n[{signal[column]}]\n\n"
        for number, signal in enumerate(_SIGNALS, 1)
    )


def _sound() -> bytes:
    samples = array("h")
    for pitches, *_ in _SIGNALS:
        for pitch in pitches:
            samples += _stroke(pitch, (_SIGNAL_SECONDS - 1) * _RATE // len(pitches))
        samples.extend([0] * (-len(samples) % (_SIGNAL_SECONDS * _RATE)))
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as sound:
        sound.setparams((1, 2, _RATE, 0, "NONE", ""))
        sound.writeframes(samples)
    return buffer.getvalue()


@cache
def _stroke(pitch: int, length: int) -> array:
    turns = ((tick / length, math.tau * pitch * tick / _RATE) for tick in range(length))
    waves = (math.exp(-5 * share) * (math.sin(at) + math.sin(2.4 * at)) for share, at in turns)
    return array("h", (int(9000 * each) for each in waves))
