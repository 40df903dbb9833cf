"""Finds the colour profile in a JPEG 2000 file, which Pillow does not read."""

import os
from collections.abc import Iterator
from typing import BinaryIO

#: The methods by which a `colr` box gives an ICC profile, after three bytes of its own.
_BY_PROFILE = (b"\2", b"\3")
_LARGEST_PROFILE = 16 << 20


def colour_profile(stream: BinaryIO) -> bytes:
    """The ICC profile in the file's header; empty if it has none."""
    for header in _boxes(stream, b"jp2h", 0, stream.seek(0, os.SEEK_END)):
        for start, end in _boxes(stream, b"colr", *header):
            stream.seek(start)
            body = stream.read(min(end - start, _LARGEST_PROFILE))
            if body[:1] in _BY_PROFILE:
                return body[3:]
    return b""


def _boxes(stream: BinaryIO, kind: bytes, start: int, end: int) -> Iterator[tuple[int, int]]:
    """Yields where the content of each box of this kind starts and ends."""
    while start < end:
        stream.seek(start)
        head, skipped = stream.read(16), 8
        length = int.from_bytes(head[:4]) or end - start
        if length == 1:
            length, skipped = int.from_bytes(head[8:]), 16
        if length < skipped:
            return
        if head[4:8] == kind:
            yield start + skipped, min(end, start + length)
        start += length
