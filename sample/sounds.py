"""Bell strokes, as WAV files."""

import io
import math
import wave
from array import array
from collections.abc import Iterable
from functools import cache

#: Samples in a second.
RATE = 8000


def chimes() -> bytes:
    """Four strokes."""
    return wav_of(stroke(pitch, RATE * 3 // 4, RATE) for pitch in (659, 523, 587, 392))


@cache
def stroke(pitch: int, length: int, fading: int) -> bytes:
    """`length` samples of a bell that has all but died away after `fading` of them."""
    turns = ((tick / fading, math.tau * pitch * tick / RATE) for tick in range(length))
    waves = (math.exp(-5 * share) * (math.sin(at) + math.sin(2.4 * at)) for share, at in turns)
    return array("h", (int(9000 * each) for each in waves)).tobytes()


def silence(length: int) -> bytes:
    return bytes(2 * length)


def wav_of(pieces: Iterable[bytes]) -> bytes:
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as sound:
        sound.setparams((1, 2, RATE, 0, "NONE", ""))
        sound.writeframes(b"".join(pieces))
    return buffer.getvalue()
