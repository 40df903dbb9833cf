"""Runs ffmpeg or ffprobe on one open file. Call it in a decoding process, with which they end."""

import os
import re
import shutil
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO, NamedTuple

import psutil

from ....sources.errors import Message, Unavailable, foreign
from ..pictures.workers import Undecodable

NOT_INSTALLED = Message(
    "sound and film need the program ffmpeg, with libx264 and libmp3lame."
    " On Debian or Ubuntu: apt install ffmpeg"
)

#: Those that hold all their content themselves. Playlists, which name other files and hosts, are
#: not among them, and QuickTime's references to other files are followed only on request.
_FORMATS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dss,dv,eac3,flac,flv,h264,hevc,iff,m4v,matroska,mov,"
    "mp3,mpeg,mpegts,mpegvideo,mxf,nut,ogg,rm,w64,wav,wv"
)
_WATCH_SECONDS = 0.1
_COMPLAINT_BYTES = 4096
#: 255 is its own answer to a signal.
_STOPPED = (255, -signal.SIGINT, -signal.SIGTERM, -signal.SIGKILL)
_NO_ENCODER = re.compile(r"Unknown.encoder|Encoder.not.found")
_NO_ROOM = re.compile(r"No.space.left|quota.exceeded")
_INTERNALS = re.compile(r"\[[^\]]* @ \w+\]|/dev/fd/\d+:?|Last.message.repeated.*")


class NotInstalled(Unavailable):
    """ffmpeg is absent, or lacks an encoder."""


class Limits(NamedTuple):
    #: How long it may go without writing.
    seconds: float
    memory_mb: int


class Output(NamedTuple):
    printed: bytes
    #: The first errors that it met, and went on from.
    complaint: str


def is_installed() -> bool:
    return all(map(shutil.which, ("ffmpeg", "ffprobe")))


def probe(stream: BinaryIO, limits: Limits, *options: str) -> bytes:
    """ffprobe's JSON."""
    shown = ("-of", "json", "-show_format", "-show_streams", "-show_chapters")
    return _run(["ffprobe", *shown, *options, *_input(stream)], stream, limits).printed


def convert(
    stream: BinaryIO, target: Path, options: Sequence[str], limits: Limits, start: float = 0
) -> str:
    """Writes the streams that `options` map, with none of the metadata. Returns any complaint."""
    threads = ("-threads", str(min(8, os.cpu_count() or 1)))
    command = [
        *("ffmpeg", "-nostdin", "-y", *threads, *(("-ss", f"{start:.3f}") if start else ())),
        *_input(stream),
        *("-map_metadata", "-1", "-map_chapters", "-1", "-flush_packets", "1", *threads),
        *(*options, f"file:{target}"),
    ]
    return _run(command, stream, limits, target).complaint


def _input(stream: BinaryIO) -> tuple[str, ...]:
    """The file has no name here, so that only its content tells its format."""
    allowed = ("-protocol_whitelist", "file", "-format_whitelist", _FORMATS)
    return "-v", "error", *allowed, "-i", f"/dev/fd/{stream.fileno()}"


def _run(
    command: list[str], stream: BinaryIO, limits: Limits, target: Path | None = None
) -> Output:
    stream.seek(0)
    with TemporaryFile() as printed, TemporaryFile() as errors:
        try:
            process = psutil.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=printed,
                stderr=errors,
                pass_fds=[stream.fileno()],
            )
        except FileNotFoundError:
            raise NotInstalled(NOT_INSTALLED) from None
        except OSError as error:
            raise Unavailable(
                "ffmpeg could not be started ({0})", foreign(error.strerror)
            ) from None
        status = _watched(process, limits, target)
        printed.seek(0)
        errors.seek(0)
        first = errors.read(_COMPLAINT_BYTES).decode(errors="replace")
        errors.seek(max(0, errors.seek(0, os.SEEK_END) - _COMPLAINT_BYTES))
        last = errors.read().decode(errors="replace")
        complaint = " ".join(_INTERNALS.sub("", first).split())[:200]
        # These say nothing of the file, so it is tried again.
        if status in _STOPPED:
            raise Unavailable("ffmpeg was stopped")
        if _NO_ROOM.search(last):
            raise Unavailable("the catalogue's disk has no room for an access copy")
        if status and _NO_ENCODER.search(last):
            raise NotInstalled(NOT_INSTALLED)
        if status and "whitelist" in first:
            raise Undecodable("it is a playlist, or another kind of file than a recording")
        if status:
            reason = complaint or Message("status {0}", status)
            raise Undecodable("ffmpeg cannot read it ({0})", reason)
        return Output(printed.read(), complaint)


def _watched(process: psutil.Popen, limits: Limits, target: Path | None) -> int:
    """Waits for its exit status, and ends it at a limit."""
    written, since = 0, time.monotonic()
    try:
        while True:
            with suppress(psutil.TimeoutExpired):
                return int(process.wait(_WATCH_SECONDS))
            if target and target.exists() and (now := target.stat().st_mtime_ns) != written:
                written, since = now, time.monotonic()
            if time.monotonic() - since > limits.seconds:
                raise Undecodable("decoding it makes no progress for {0} s", f"{limits.seconds:g}")
            with suppress(psutil.Error):
                if process.memory_info().rss > limits.memory_mb << 20:
                    raise Undecodable(
                        "decoding it takes more than {0} MB of memory", limits.memory_mb
                    )
    except BaseException:
        process.kill()
        process.wait()
        raise
