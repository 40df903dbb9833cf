"""Reads and writes the directories of a TIFF file, each of which describes one image in it."""

import struct
from collections.abc import Iterator, Mapping
from typing import BinaryIO

from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import ImageFileDirectory_v2 as Directory

HEADER_BYTES = 8

_BIG_TIFF_VERSION = 43
_LONG = 4
_CENTIMETRE, _CENTIMETRES_TO_THE_INCH = 3, 2.54


def directories(stream: BinaryIO) -> Iterator[Directory]:
    """Yields a TIFF's directories in order, stopping where the chain loops or leads nowhere."""
    end = stream.seek(0, 2)
    stream.seek(0)
    header = stream.read(16)
    is_big = _BIG_TIFF_VERSION in header[2:4]
    byte_order = "little" if header.startswith(b"II") else "big"
    position = int.from_bytes(header[8:16] if is_big else header[4:8], byte_order)
    # Pillow knows a BigTIFF only by its little-endian header.
    signature = b"II+\0" + bytes(12) if is_big else b"II*\0" + bytes(4)
    seen = set()
    while 0 < position < end and position not in seen:
        seen.add(position)
        directory = Directory(signature, prefix=header[:2])
        stream.seek(position)
        directory.load(stream)
        yield directory
        position = directory.next


def resolution(tags: Directory) -> tuple[float, ...]:
    """An image's pixels to the inch, across and down; empty if it does not say."""
    scale = _CENTIMETRES_TO_THE_INCH if tags.get(Tag.ResolutionUnit) == _CENTIMETRE else 1
    try:
        return tuple(float(tags[each]) * scale for each in (Tag.XResolution, Tag.YResolution))
    except (KeyError, TypeError, ValueError, ZeroDivisionError):
        return ()


def written(blocks: bytes, tags: Mapping[Tag, list[int]]) -> bytes:
    """A TIFF of one image, whose strips or tiles follow the header."""
    end, entries, lists = HEADER_BYTES + len(blocks), b"", b""
    for tag, values in sorted(tags.items()):
        value = values[0] if len(values) == 1 else end + len(lists)
        entries += struct.pack("<HHII", tag, _LONG, len(values), value)
        lists += struct.pack(f"<{len(values)}I", *values)
    header = b"II*\0" + struct.pack("<I", end + len(lists))
    return b"".join((header, blocks, lists, struct.pack("<H", len(tags)), entries, bytes(4)))
