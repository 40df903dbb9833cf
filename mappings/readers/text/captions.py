"""Reads WebVTT and SRT into cues of plain text, without their notes, styles and positions."""

import html
import os
import re
from collections.abc import Iterator
from typing import BinaryIO

from ....sources.decoding import decode
from ....sources.errors import BadInput, Message
from ....sources.limits import MEBIBYTE, refuse_over
from ...model.cues import Cue
from .lines import printable_text

#: Some fifty hours of speech.
MAX_CAPTIONS_BYTES = 4 * MEBIBYTE

_TIME = r"(?:(\d{1,4}):)?(\d{1,3}):(\d\d?)(?:[.,:](\d{1,9}))?"
# A word processor makes a dash or an arrow of what is typed.
_ARROW = r"(?:[-–—]{1,3} ?>|→)"
_TIMING = re.compile(rf"{_TIME}\s*{_ARROW}\s*{_TIME}(?:\s.*)?")
_LIKE_A_TIMING = re.compile(rf"\d{{1,4}}:\S{{1,20}}\s*{_ARROW}")
_ASIDE = re.compile(r"(NOTE|STYLE|REGION)(\s.*)?")
_VOICE = re.compile(r"<v(?:\.[^\s<>]*)?[ \t]([^<>]*)>")
_STYLING = re.compile(
    r"</?(?:[biusvc]|ruby|rt)(?:\.[^\s<>]*)?>|</?(?:font|lang)(?:\s[^<>]*)?>"
    r"|<\d+:[\d:.]+>|\{\\[^{}]*\}|\{/?[biu]\}",
    re.I,
)
_BREAK = re.compile(r"<br ?/?>", re.I)
_ENTITY = re.compile(r"&#?\w{1,8};")


def read_captions(stream: BinaryIO, name: str) -> list[Cue]:
    """The cues that have words, in order of time. The content tells the format."""
    size = stream.seek(0, os.SEEK_END)
    refuse_over(size, MAX_CAPTIONS_BYTES, name, Message("a file of captions"))
    stream.seek(0)
    text = decode(stream.read(), name).text
    lines = [printable_text(each).strip() for each in re.split(r"\r{0,2}\n|\r", text)]
    is_webvtt = next(filter(None, lines), "").upper().startswith("WEBVTT")
    timed = list(_timed(lines, name, is_webvtt=is_webvtt))
    if not (timed or is_webvtt) and any(lines):
        raise BadInput("{0} is neither WebVTT nor SRT: no line gives a start and an end", name)
    cues = []
    for timing, words in timed:
        start, end = _seconds(*timing.groups("0")[:4]), _seconds(*timing.groups("0")[4:])
        if plain := _plain("\n".join(words)):
            cues.append(Cue(start, max(start, end), plain))
    return sorted(cues, key=lambda cue: cue.start)


def _timed(
    lines: list[str], name: str, *, is_webvtt: bool
) -> Iterator[tuple[re.Match[str], list[str]]]:
    """Yields each timing with its lines, which in WebVTT end at the first empty one."""
    timing, words, is_open, is_aside, count = None, [], False, False, 0
    for number, (before, line) in enumerate(zip(["", *lines], lines, strict=False), 1):
        if not line:
            is_open, is_aside = is_open and not (is_webvtt and words), False
        elif is_aside or (not before and _ASIDE.fullmatch(line)):
            is_open, is_aside = False, True
        elif found := _TIMING.fullmatch(line):
            # The line before a timing is that cue's number or name.
            count += 1
            is_name = is_webvtt and before and not lines[number - 3]
            if is_open and (is_name or before.isdecimal() or words[-1:] == [str(count)]):
                del words[-1:]
            if timing:
                yield timing, words
            timing, words, is_open = found, [], True
        elif _LIKE_A_TIMING.match(line):
            raise BadInput("{0}, line {1}: write the times as in 00:01:02.500", name, number)
        elif is_open:
            words.append(line)
    if timing:
        yield timing, words


def _seconds(hours: str, minutes: str, seconds: str, fraction: str) -> float:
    return round(int(hours) * 3600 + int(minutes) * 60 + float(f"{seconds}.{fraction}"), 3)


def _plain(text: str) -> str:
    """Drops the formats' own styling and names the speaker. Any other markup stays, as text."""
    text = _BREAK.sub("\n", _STYLING.sub("", _VOICE.sub(r"\1: ", text)))
    text = printable_text(_ENTITY.sub(lambda entity: html.unescape(entity[0]), text))
    return "\n".join(filter(None, (" ".join(line.split()) for line in text.splitlines())))
