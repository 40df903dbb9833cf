"""A recording with captions in two languages. Writing it takes no ffmpeg."""

from pathlib import Path

from .model import Place, SampleFile, SamplePackage
from .sounds import RATE, silence, stroke, wav_of
from .writer import write_package

BELL_RECORDING = Place("HV", "", "", "MAG", "", "3")

_SIGNAL_SECONDS = 6
#: The pitch of each stroke, and what the captions say in Portuguese and in English.
_SIGNALS = (
    ((523, 523, 523), "Três badaladas: a entrada dos alunos.", "Three strokes: lessons begin."),
    ((659, 784) * 4, "Repique ligeiro: a hora do recreio.", "A quick peal: playtime."),
    ((392, 392), "Dois toques graves: a merenda.", "Two low strokes: the midday meal."),
    ((880,) * 12, "Rebate: o rio está transbordando.", "The alarm: the river is overflowing."),
    ((784, 659, 523, 392), "Quatro notas descendo: a saída.", "Four falling notes: home time."),
)


def write_bell_recording(folder: Path) -> list[Path]:
    """Writes a package with a WAV master, a WebVTT and an SRT, and returns the source to ingest."""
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
    return [folder / "tapes"]


def _cues(column: int, point: str) -> str:
    times = [f"00:00:{n * _SIGNAL_SECONDS:02}{point}000" for n in range(len(_SIGNALS) + 1)]
    return "".join(
        f"{number}\n{times[number - 1]} --> {times[number]}\n[{signal[column]}]\n\n"
        for number, signal in enumerate(_SIGNALS, 1)
    )


def _sound() -> bytes:
    pieces = []
    for pitches, *_ in _SIGNALS:
        length = (_SIGNAL_SECONDS - 1) * RATE // len(pitches)
        pieces += (stroke(pitch, length, length) for pitch in pitches)
        pieces.append(silence(_SIGNAL_SECONDS * RATE - length * len(pitches)))
    return wav_of(pieces)
