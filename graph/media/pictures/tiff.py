"""Reads the directories of a TIFF file, each of which describes one image in it."""

from collections.abc import Iterator
from typing import BinaryIO

from PIL.TiffImagePlugin import ImageFileDirectory_v2 as Directory

_BIG_TIFF_VERSION = 43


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
