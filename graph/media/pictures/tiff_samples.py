"""Brings a TIFF's unusual samples into the usual range: packed, floating, signed or 32-bit."""

import math
import os
import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import accumulate
from typing import Any, BinaryIO

import pyvips
from PIL.ExifTags import Base as Tag

from . import tiff
from .tiff import Directory
from .workers import Undecodable

_WHITE = 65535
_UNSIGNED, _FLOATING = 1, 3
_WHITE_IS_ZERO, _GREY, _RGB, _CMYK = 0, 1, 2, 5
_SEPARATE_PLANES = 2
_DOUBLE = 64
_JPEG_COMPRESSIONS = (6, 7)
_LAYOUT = (Tag.ImageLength, Tag.Compression, Tag.FillOrder, Tag.RowsPerStrip, Tag.TileLength)
_WIDTHS = (Tag.ImageWidth, Tag.TileWidth)
_STRIPS, _TILES = (Tag.StripOffsets, Tag.StripByteCounts), (Tag.TileOffsets, Tag.TileByteCounts)
#: The greatest sample of 10, 12 and 14 bits, which scanners also store in 16.
_SENSOR_WHITES = (1023, 4095, 16383)
#: Nothing says which sample is white in floating point or 32 bits, so the picture's own peak picks
#: one of these: the first that it passes by no more than `_GLARE`, and reaches a tenth of.
_USUAL_WHITES, _GLARE = (255, _WHITE), 1.25
#: Up to this peak, floating samples are fractions of white, with highlights beyond it.
_BRIGHTEST_FRACTION = 4

_Image: Any = pyvips.Image


def in_usual_range(stream: BinaryIO, tags: Directory, load: Callable[[], Any]) -> Any:
    """A page as a libvips image. `load` gives it as libvips reads it, each time from the top."""
    bits, kind = _first(tags, Tag.BitsPerSample, 1), _first(tags, Tag.SampleFormat, _UNSIGNED)
    colours = tags.get(Tag.PhotometricInterpretation)
    if colours not in (_WHITE_IS_ZERO, _GREY, _RGB, _CMYK):
        return load()
    if kind == _UNSIGNED and bits < 16 and 8 % bits:
        return _scaled(_unpacked(stream, tags, bits), colours, 0, (1 << bits) - 1)
    if kind == _UNSIGNED and bits < 32:
        white = _first(tags, Tag.MaxSampleValue, 0)
        is_deeper = bits == 16 and white in _SENSOR_WHITES and colours in (_GREY, _RGB)
        return _scaled(load(), colours, 0, white) if is_deeper else load()
    if (kind, bits) == (_FLOATING, _DOUBLE):
        load = partial(_unpacked, stream, tags, bits)
    greatest = 0 if kind == _FLOATING else (1 << bits - (kind != _UNSIGNED)) - 1
    black, white = _range_of(load(), greatest)
    image = load()
    if image.interpretation == "scrgb" and white == 1 and not image.get_typeof("icc-profile-data"):
        # With no profile to say otherwise, these are linear light.
        return image.colourspace("srgb")
    return _scaled(image, colours, black, white)


def _first(tags: Directory, tag: int, default: int) -> int:
    value = tags.get(tag, default)
    return value[0] if isinstance(value, tuple) else value


def _unpacked(stream: BinaryIO, tags: Directory, bits: int) -> Any:
    """A page of 10, 12, 14 or 64 bits to the sample, which libvips and Pillow refuse.

    libvips is told that it is a wider, grey picture with fewer bits, and its pixels are then
    put together again.
    """
    if tags.get(Tag.Compression) in _JPEG_COMPRESSIONS or tags.get(Tag.Predictor, 1) != 1:
        raise Undecodable("its {0}-bit samples are compressed in a way that cannot be read", bits)
    depth, samples = math.gcd(bits, 8), _first(tags, Tag.SamplesPerPixel, 1)
    planes = samples if tags.get(Tag.PlanarConfiguration) == _SEPARATE_PLANES else 1
    digits, bands = bits // depth, samples // planes

    def joined(grey: bytes) -> Any:
        parts = _Image.tiffload_buffer(grey, access="sequential", fail_on="error", unlimited=True)
        parts = parts.bandfold(factor=digits)
        if bits == _DOUBLE:
            whole = parts.copy(format="double", bands=1)
            is_native = (tags.prefix == b"II") == (sys.byteorder == "little")
            return whole if is_native else whole.byteswap()
        # libvips has stretched each digit to a byte.
        stretch = 255 / ((1 << depth) - 1)
        return parts.recomb([[(1 << depth * n) / stretch for n in reversed(range(digits))]])

    greys = _as_grey(stream, tags, depth, digits * bands, planes)
    image, *others = (joined(each).bandfold(factor=bands) for each in greys)
    image = image.bandjoin(others) if others else image
    if tags.get(Tag.PhotometricInterpretation) == _WHITE_IS_ZERO and bits != _DOUBLE:
        image = (1 << bits) - 1 - image
    image = image.copy()
    if profile := tags.get(Tag.InterColorProfile):
        image.set_type(pyvips.GValue.blob_type, "icc-profile-data", profile)
    image.set_type(pyvips.GValue.gint_type, "orientation", tags.get(Tag.Orientation, 1))
    return image


def _as_grey(
    stream: BinaryIO, tags: Directory, depth: int, widening: int, planes: int
) -> Iterator[bytes]:
    """Yields for each plane a grey TIFF that has its strips or tiles as they are."""
    stated = {tag: [tags[tag]] for tag in _LAYOUT if tag in tags}
    stated |= {tag: [tags[tag] * widening] for tag in _WIDTHS if tag in tags}
    stated |= {Tag.BitsPerSample: [depth], Tag.PhotometricInterpretation: [_GREY]}
    starts, lengths = _TILES if Tag.TileOffsets in tags else _STRIPS
    places = list(zip(tags[starts], tags[lengths], strict=True))
    count = len(places) // planes
    for plane in range(planes):
        own = places[plane * count : (plane + 1) * count]
        blocks = [os.pread(stream.fileno(), length, start) for start, length in own]
        sizes = list(map(len, blocks))
        offsets = list(accumulate(sizes[:-1], initial=tiff.HEADER_BYTES))
        yield tiff.written(b"".join(blocks), stated | {starts: offsets, lengths: sizes})


def _range_of(image: Any, greatest: int) -> tuple[float, float]:
    """The samples that stand for black and for white. Floating point has no `greatest`."""
    colour = image[: 3 if image.bands > 2 else 1]
    figures = (abs(colour) < sys.float_info.max).ifthenelse(colour, 0).stats()
    (least,), (peak,) = figures(0, 0), figures(1, 0)
    if least < -abs(peak) / 10:
        return least, max(peak, 0)
    if not greatest and peak <= _BRIGHTEST_FRACTION:
        return 0, 1
    whites = sorted((*_USUAL_WHITES, greatest or _WHITE))
    return 0, next((e for e in whites if e / 10 <= peak <= e * _GLARE), peak or 1)


def _scaled(image: Any, colours: int, black: float, white: float) -> Any:
    interpretation = {_RGB: "rgb16", _CMYK: "cmyk"}.get(colours, "grey16")
    scaled = (image - black) * (_WHITE / (white - black))
    return scaled.cast("ushort").copy(interpretation=interpretation)
