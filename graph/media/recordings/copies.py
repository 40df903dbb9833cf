"""Makes a recording's access copy and poster: MP3 of sound, and H.264 with AAC of film.

Those play in every browser. Streams that already play are never encoded again. HDR is not
tone-mapped.
"""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ....mappings.model.cues import clock
from ....sources.errors import LimitExceeded, Message
from ...store.recordings import Recording
from ..pictures.workers import Undecodable
from . import ffmpeg
from .ffmpeg import Limits
from .streams import MP3, MP4, WEBM, Contents, Form, Stream, contents_of

MOST_HOURS = 100
#: How many times its own duration a recording may take to encode.
MOST_PACE = 30

#: The longer and the shorter side, at most.
_FILM_SIDES = (1920, 1080)
_POSTER_SIDES = (960, 540)
_KILOBITS_A_CHANNEL = 80
#: Keeps a sum of channels from clipping, and leaves its level alone otherwise.
_LIMITER = "alimiter=level=0"
_IS_RGB = re.compile(r"rgb|bgr|gbr|pal8|xyz")
_MUXING = {MP3: ("-id3v2_version", "0"), MP4: ("-movflags", "+faststart")}
#: By how much a file may be larger than its streams alone, and still be taken to hold no more.
_SLACK_BYTES = 1024
#: A stated duration may be an estimate, so only a copy that falls far short of it is reported.
_LEAST_SHARE = 0.9


class Order(NamedTuple):
    #: The UUID and checksum of the file.
    source: tuple[str, str]
    contents: Contents
    #: The path of what is made, less its suffix.
    stem: Path
    #: Whether parts of the file are quick to get from its package.
    is_at_hand: bool
    limits: Limits


def allowed_seconds(contents: Contents, limits: Limits) -> float:
    """How long making the copy may take. Raises for a file of which none is made."""
    duration = contents.format.duration
    if not contents.used:
        raise Undecodable("it holds neither sound nor film")
    if duration > MOST_HOURS * 3600:
        raise LimitExceeded("it is longer than the limit of {0} hours", MOST_HOURS)
    return limits.seconds + (MOST_PACE * duration if duration > 0 else MOST_HOURS * 3600)


def make(stream: BinaryIO, order: Order) -> tuple[Recording, str]:
    """The recording, and a warning if only a part of it could be decoded."""
    contents, limits = order.contents, order.limits
    form = contents.form or (MP4 if contents.film else MP3)
    target = order.stem.with_suffix(f".{form.muxer}")
    options = _repacking(contents) if contents.form else _encoding(contents)
    muxing = (*_MUXING.get(form, ()), "-f", form.muxer)
    complaint = ffmpeg.convert(stream, target, [*options, *muxing], limits)
    with target.open("rb") as copy:
        made = contents_of(copy, limits)
        seconds, stated = made.format.duration, contents.format.duration
        if not (made.used and seconds > 0):
            raise Undecodable("it holds neither sound nor film")
        poster = _poster(copy, made.film, seconds, order) if made.film else ""
    size, name = target.stat().st_size, target.name
    if contents.form and order.is_at_hand and _is_fit_as_it_is(stream, form, size, limits):
        target.unlink()
        size, name = stream.seek(0, os.SEEK_END), ""
    media_type = f"{'video' if made.film else 'audio'}/{form.subtype}"
    sides = made.film.seen_size if made.film else (0, 0)
    recording = Recording(*order.source, media_type, size, seconds, *sides, name, poster)
    if complaint and seconds < _LEAST_SHARE * stated:
        return recording, Message(
            "only {0} of its {1} can be played ({2})", clock(seconds), clock(stated), complaint
        )
    return recording, ""


def _is_fit_as_it_is(stream: BinaryIO, form: Form, repacked_size: int, limits: Limits) -> bool:
    """Whether sending the file itself would give nothing but what is seen and heard."""
    if stream.seek(0, os.SEEK_END) > repacked_size + _SLACK_BYTES:
        return False
    stream.seek(0)
    head = stream.read(64)
    # QuickTime and Matroska have the readers of MP4 and WebM, but not every browser plays them.
    if (form == MP4 and (head[4:8] != b"ftyp" or head[8:10] == b"qt")) or (
        form == WEBM and b"webm" not in head
    ):
        return False
    every_tag = ("-export_all", "1", "-export_xmp", "1") if form == MP4 else ()
    contents = contents_of(stream, limits, *every_tag)
    return contents.is_bare and contents.format.duration > 0


def _repacking(contents: Contents) -> list[str]:
    return [*(word for each in contents.used for word in ("-map", f"0:{each.index}")), "-c", "copy"]


def _encoding(contents: Contents) -> list[str]:
    film, sounds, options = contents.film, contents.sounds, []
    if film:
        # Browsers guess how colours were turned into YUV, unless they are told.
        is_rgb = _IS_RGB.search(film.pix_fmt)
        scaling = _scaling(*_FILM_SIDES, "out_range=tv" + ":out_color_matrix=bt709" * bool(is_rgb))
        # Some masters say that they are interlaced once, and others with each frame.
        deinterlacing = f"yadif=deint={'all' if film.is_interlaced else 'interlaced'}"
        options += [
            *("-map", f"0:{film.index}", "-vf", f"{deinterlacing},{scaling},format=yuv420p"),
            *("-c:v", "libx264", "-preset", "veryfast", "-maxrate", "8M", "-bufsize", "16M"),
            *("-fpsmax", "60", "-a53cc", "0", "-color_range", "tv"),
            *(("-colorspace", "bt709") if is_rgb else ()),
        ]
    if sounds:
        channels = min(2, sum(each.channels for each in sounds))
        # A constant bit rate is what lets a browser find a moment in an MP3 exactly.
        options += [
            *("-filter_complex", _mixing(sounds, has_film=bool(film)), "-map", "[sound]"),
            *("-c:a", "aac" if film else "libmp3lame", "-ac", str(channels)),
            *("-b:a", f"{_KILOBITS_A_CHANNEL * channels}k"),
        ]
    return options


def _scaling(longer: int, shorter: int, colours: str) -> str:
    """Filters that give square pixels and even sides within these, and enlarge nothing."""
    factor = f"min(1,min({longer}/max(iw*sar,ih),{shorter}/min(iw*sar,ih)))"
    width, height = (f"'max(2,2*round({side}*{factor}/2))'" for side in ("iw*sar", "ih"))
    return f"scale=w={width}:h={height}:{colours},setsar=1"


def _mixing(sounds: list[Stream], *, has_film: bool) -> str:
    """A filter graph in which every channel is heard."""
    first, count = sounds[0], sounds[0].channels
    inputs, filters = f"[0:{first.index}]", []
    if len(sounds) > 1:
        sides = (f"[0:{e.index}]pan=stereo|c{n % 2}=c0[t{n}];" for n, e in enumerate(sounds))
        inputs = "".join((*sides, *(f"[t{n}]" for n in range(len(sounds)))))
        filters = [f"amix=inputs={len(sounds)}:normalize=0", _LIMITER]
    # ffmpeg would take unnamed channels for a cinema's, and drop the fourth as its bass.
    elif count > 2 and "." not in first.channel_layout:
        left, right = ("+".join(f"c{n}" for n in range(side, count, 2)) for side in (0, 1))
        filters = ["aformat=fltp", f"pan=stereo|c0={left}|c1={right}", _LIMITER]
    # Gaps in a tape's sound are filled, or it would run ahead of the picture.
    filters.append("aresample=async=1:first_pts=0" if has_film else "aresample")
    filters.append("aformat=sample_rates=44100|48000")
    return f"{inputs}{','.join(filters)}[sound]"


def _poster(copy: BinaryIO, film: Stream, seconds: float, order: Order) -> str:
    """A typical frame from past the leader; or from the start, if the picture ends early."""
    target = order.stem.with_suffix(".jpg")
    scaling = _scaling(*_POSTER_SIDES, "out_range=pc:out_color_matrix=bt601")
    options = [
        *("-map", f"0:{film.index}", "-vf", f"{scaling},format=yuvj420p,thumbnail=25"),
        *("-frames:v", "1", "-q:v", "4", "-f", "mjpeg"),
    ]
    for start in (seconds / 5, 0):
        with suppress(Undecodable):
            ffmpeg.convert(copy, target, options, order.limits, start)
            if target.stat().st_size:
                return target.name
    return ""
