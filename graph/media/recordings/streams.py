"""What ffprobe finds in a file, which of its streams count, and whether browsers play those."""

from typing import BinaryIO, NamedTuple

import msgspec
from msgspec import Struct

from . import ffmpeg
from .ffmpeg import Limits

#: A camera's own H.264 may play, but not over a visitor's connection.
MOST_BITS_A_SECOND = 25_000_000

_H264_PROFILES = ("Baseline", "Constrained Baseline", "Main", "High")
#: Tags that programs write of the encoding, and that say nothing of the content.
_TECHNICAL_TAGS = {
    *("encoder", "major_brand", "minor_version", "compatible_brands", "creation_time"),
    *("language", "handler_name", "vendor_id", "duration"),
}


class Form(NamedTuple):
    """A container that browsers play, with the codecs that they play in it."""

    #: As ffmpeg names its reader, and its writer, which is also the suffix of a file.
    demuxer: str
    muxer: str
    subtype: str
    sound: tuple[str, ...]
    film: tuple[str, ...] = ()


MP3 = Form("mp3", "mp3", "mpeg", ("mp3",))
MP4 = Form("mov", "mp4", "mp4", ("aac",), ("h264",))
WEBM = Form("matroska", "webm", "webm", ("opus", "vorbis"), ("vp8", "vp9"))
OGG = Form("ogg", "ogg", "ogg", ("opus", "vorbis"))


class _SideData(Struct):
    rotation: float = 0


class Stream(Struct):
    """Its fields have ffprobe's names."""

    index: int
    codec_type: str = ""
    codec_name: str = ""
    profile: str | int = ""
    channels: int = 0
    channel_layout: str = "unknown"
    width: int = 0
    height: int = 0
    pix_fmt: str = ""
    field_order: str = "unknown"
    sample_aspect_ratio: str = "1:1"
    side_data_list: list[_SideData] = []
    disposition: dict[str, int] = {}
    tags: dict[str, str] = {}

    @property
    def seen_size(self) -> tuple[int, int]:
        """Its width and height with square pixels, and upright."""
        across, down = map(int, self.sample_aspect_ratio.split(":"))
        size = round(self.width * (across / down if across and down else 1)), self.height
        is_turned = any(round(each.rotation) % 180 == 90 for each in self.side_data_list)
        return (size[1], size[0]) if is_turned else size

    @property
    def is_interlaced(self) -> bool:
        return self.field_order not in ("progressive", "unknown")

    def plays_in(self, form: Form) -> bool:
        if self.codec_type == "audio":
            return self.codec_name in form.sound and self.channels <= 2
        return (
            self.codec_name in form.film
            and self.pix_fmt in ("yuv420p", "yuvj420p")
            and not self.is_interlaced
            and (self.codec_name != "h264" or self.profile in _H264_PROFILES)
        )


class _Format(Struct):
    format_name: str
    #: 0 if the file does not say.
    duration: float = 0
    bit_rate: int = 0
    tags: dict[str, str] = {}


class Contents(Struct):
    format: _Format
    streams: list[Stream] = []
    chapters: list[dict] = []

    @property
    def film(self) -> Stream | None:
        """The main moving picture. An album's cover is none."""
        moving = (s for s in self.streams if s.width and not s.disposition.get("attached_pic"))
        return _main([each for each in moving if each.codec_type == "video"])

    @property
    def sounds(self) -> list[Stream]:
        """The main track; or all, if each has one channel, as broadcast masters keep stereo."""
        tracks = [each for each in self.streams if each.channels and each.codec_name]
        is_split = all(each.channels == 1 for each in tracks)
        if is_split and len({each.tags.get("language") for each in tracks}) == 1:
            return tracks
        return list(filter(None, [_main(tracks)]))

    @property
    def used(self) -> list[Stream]:
        return list(filter(None, [self.film, *self.sounds]))

    @property
    def form(self) -> Form | None:
        """The form in which its streams play without being encoded again."""
        if len(self.sounds) > 1 or self.format.bit_rate > MOST_BITS_A_SECOND:
            return None
        readers = self.format.format_name.split(",")
        forms = (each for each in (MP3, MP4, WEBM, OGG) if each.demuxer in readers)
        return next((e for e in forms if all(s.plays_in(e) for s in self.used)), None)

    @property
    def is_bare(self) -> bool:
        """Whether it has no other stream, no chapters and no descriptive tag."""
        tags = {name.lower() for each in (self.format, *self.streams) for name in each.tags}
        return not self.chapters and len(self.used) == len(self.streams) and tags <= _TECHNICAL_TAGS


def contents_of(stream: BinaryIO, limits: Limits, *options: str) -> Contents:
    printed = ffmpeg.probe(stream, limits, *options).decode(errors="replace")
    return msgspec.json.decode(printed, type=Contents, strict=False)


def _main(streams: list[Stream]) -> Stream | None:
    return max(streams, key=lambda each: each.disposition.get("default", 0), default=None)
