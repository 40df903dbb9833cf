"""Small masters and captions, and ways to look at and listen to what is made of them."""

import io
import json
import math
import struct
import subprocess
import wave
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from support.environment import program

TONE = "-f lavfi -i sine=440:duration=1"
BARS = "-f lavfi -i testsrc=size=64x48:rate=10:duration=1"


def wav(title="", seconds=1, channels=1, sounding=0):
    """A tone in one channel, made without ffmpeg. Its title is embedded, and changes its bytes."""
    buffer, frame = io.BytesIO(), [0] * channels
    with wave.open(buffer, "wb") as sound:
        sound.setparams((channels, 2, 8000, 0, "NONE", ""))
        frames = bytearray()
        for tick in range(8000):
            frame[sounding] = int(12_000 * math.sin(tick * math.tau * 440 / 8000))
            frames += struct.pack(f"<{channels}h", *frame)
        sound.writeframes(frames * seconds)
    name = title.encode().ljust(len(title.encode()) // 2 * 2 + 2, b"\0")
    tags = b"INFO" + _chunk(b"INAM", name)
    return _chunk(b"RIFF", buffer.getvalue()[8:] + _chunk(b"LIST", tags))


def _chunk(kind, body):
    return kind + struct.pack("<I", len(body)) + body


def webvtt(*cues):
    """Each cue is a whole second and a text, and lasts two seconds."""
    times = "{:02}:{:02}.000".format
    blocks = (f"{times(*divmod(at, 60))} --> {times(*divmod(at + 2, 60))}\n{t}" for at, t in cues)
    return "\n\n".join(("WEBVTT", *blocks)).encode()


def made(suffix, options, source=b""):
    """What ffmpeg writes, given its options as one string. `{}` in them stands for `source`."""
    with TemporaryDirectory() as folder:
        given, target = Path(folder, "source"), Path(folder, f"made{suffix}")
        given.write_bytes(source)
        words = [str(given) if word == "{}" else word for word in options.split()]
        subprocess.run([program("ffmpeg"), "-v", "error", *words, target], check=True)
        return target.read_bytes()


def streams_of(content):
    command = [program("ffprobe"), "-v", "error", "-of", "json", "-show_streams", "-"]
    done = subprocess.run(command, input=content, capture_output=True, check=True)
    return json.loads(done.stdout)["streams"]


def loudness(content):
    """The peak of the left and of the right channel, from 0 to 1."""
    samples = memoryview(made(".raw", "-i {} -ac 2 -f s16le", content)).cast("h")
    return [max(map(abs, samples[side::2])) / 32768 for side in (0, 1)]


def first_frame(content):
    return Image.open(io.BytesIO(made(".png", "-i {} -frames:v 1", content))).convert("RGB")
