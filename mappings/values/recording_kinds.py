"""Tells, from a file's recorded name and format, whether it is sound, film or their captions."""

import re

from .file_kinds import has_pages

_SOUND = (
    "aac|ac3|aif[cf]?|amr|ape|au|bwf|caf|dff|dsf|dss|flac|m4[ab]|mka|mp[23a]|og[ag]|opus|ra|rf64"
    "|spx|w64|wave?|wma|wv"
)
_FILM = "3g[2p]|asf|avi|dv|f[4l]v|m2ts|m[24]v|mj2|mkv|mov|mp4|mpe?g|mts|mxf|ogv|qt|rm|vob|webm|wmv"
_NAME = re.compile(rf"\.({_SOUND}|{_FILM})$", re.I)
_FILM_NAME = re.compile(rf"\.({_FILM})$", re.I)
_FORMAT = re.compile(
    r"\b(audio|video|wave(form)?|flac|ogg|mpeg|matroska|quicktime|webm|material exchange)\b", re.I
)
#: What is about recordings, or names them, and holds none.
_NO_RECORDING = re.compile(r"midi|mpegurl|scpls|playlist|project|text|control|metafile", re.I)


def is_recording(name: str, format_name: str = "", media_type: str = "") -> bool:
    if has_pages(name) or is_captions(name):
        return False
    described = f"{format_name} {media_type}"
    return bool(_NAME.search(name) or (_FORMAT.search(described) and not _is_other(described)))


def is_named_as_film(name: str) -> bool:
    return bool(_FILM_NAME.search(name))


def is_captions(name: str) -> bool:
    return name.lower().endswith((".vtt", ".srt"))


def _is_other(described: str) -> bool:
    return bool(_NO_RECORDING.search(described)) or has_pages("", described)
