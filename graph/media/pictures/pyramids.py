"""Cuts any part, at any size, out of a pyramid that `decoding.write_pyramid` wrote.

A pyramid is a tiled TIFF, whose JPEG tiles can be sent as they are. TIFF pads those at an edge,
so trimmed copies of them follow its end, then a table of these, then the table's position.
These files are our own, so they are read in the server's process.
"""

import io
import os
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import msgspec
import PIL.Image
import pyvips
from PIL.ExifTags import Base as Tag

from . import tiff
from .image_request import Region, Rendition
from .sizes import JPEG_QUALITY, Size

_START_OF_IMAGE, _END_OF_IMAGE = b"\xff\xd8", b"\xff\xd9"
_MIDDLE_GREY = 128
_POSITION_BYTES = 8

#: The offset and length of each edge tile's trimmed copy, by the padded tile's offset.
_Edges = dict[int, tuple[int, int]]
_Image: Any = pyvips.Image
# Its cache would hold on to files that ours has since replaced.
pyvips.cache_set_max(0)


class DamagedPyramid(Exception):
    """The file is no longer as it was written."""


class _Level(NamedTuple):
    """The picture at one scale. Each level is half the one before, rounded down."""

    size: Size
    tile_side: int
    #: Where each tile lies in the file, row by row.
    offsets: tuple[int, ...]
    lengths: tuple[int, ...]
    #: The start of a JPEG, with the tables that the tiles leave out.
    tables: bytes

    @property
    def columns(self) -> int:
        return -(-self.size.width // self.tile_side)

    def tile_at(self, region: Region) -> int | None:
        """The index of the tile that starts at the region's corner and holds all of it."""
        side = self.tile_side
        if region.left % side or region.top % side or max(region.width, region.height) > side:
            return None
        return region.top // side * self.columns + region.left // side

    def tile_size(self, index: int) -> Size:
        """A tile's size, without the padding that it has at the right or bottom edge."""
        side, (row, column) = self.tile_side, divmod(index, self.columns)
        width, height = self.size.width - column * side, self.size.height - row * side
        return Size(min(side, width), min(side, height))

    def stored(self, stream: BinaryIO, index: int) -> bytes:
        tile = _jpeg_at(stream, self.offsets[index], self.lengths[index])
        return self.tables + tile.removeprefix(_START_OF_IMAGE)


def add_edge_tiles(path: Path) -> None:
    """Appends trimmed copies of a tiled TIFF's edge tiles, and their table, making a pyramid."""
    with path.open("r+b") as stream:
        edges: _Edges = {}
        for level in [_level(tags) for tags in tiff.directories(stream)]:
            for index, offset in enumerate(level.offsets):
                if min(size := level.tile_size(index)) < level.tile_side:
                    jpeg = _trimmed(level.stored(stream, index), size, size)
                    edges[offset] = stream.seek(0, os.SEEK_END), stream.write(jpeg)
        start = stream.seek(0, os.SEEK_END)
        stream.write(msgspec.msgpack.encode(edges) + start.to_bytes(_POSITION_BYTES))


class Pyramid:
    """Knows where a file's tiles are, and holds nothing open: the cache may evict the file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as stream:
            self._length = os.fstat(stream.fileno()).st_size
            try:
                self._levels = [_level(tags) for tags in tiff.directories(stream)]
                self.size = self._levels[0].size
                stream.seek(-_POSITION_BYTES, os.SEEK_END)
                stream.seek(min(int.from_bytes(stream.read()), self._length))
                self._edges = msgspec.msgpack.decode(stream.read()[:-_POSITION_BYTES], type=_Edges)
            except (KeyError, IndexError, UserWarning, msgspec.DecodeError):
                raise DamagedPyramid from None

    def render(self, wanted: Rendition) -> bytes:
        """Encodes the wanted part; raises `FileNotFoundError` if the file is gone or replaced."""
        with self.path.open("rb", 0) as stream:
            if os.fstat(stream.fileno()).st_size != self._length:
                raise FileNotFoundError(self.path)
            number, region = self._level_for(wanted)
            level = self._levels[number]
            index = level.tile_at(region) if _is_plain(wanted) else None
            size = Size(region.width, region.height)
            if index is not None and _nearly(size, wanted.size):
                edge = self._edges.get(level.offsets[index])
                tile = _jpeg_at(stream, *edge) if edge else level.stored(stream, index)
                is_exact = size == wanted.size == level.tile_size(index)
                return tile if is_exact else _trimmed(tile, size, wanted.size)
            try:
                source = pyvips.Source.new_from_descriptor(stream.fileno())
                image = _Image.tiffload_source(source, page=number, fail_on="error").crop(*region)
                return _encoded(image, wanted)
            except pyvips.Error:
                raise DamagedPyramid from None

    def _level_for(self, wanted: Rendition) -> tuple[int, Region]:
        """The smallest level with enough pixels, and the region as it lies in that level."""
        # The two sizes differ where a derivative stands in, or the audience has fewer pixels.
        across, down = self.size.width / wanted.whole.width, self.size.height / wanted.whole.height
        left, top, width, height = wanted.region
        reduction = min(width * across / wanted.size.width, height * down / wanted.size.height)
        for number in reversed(range(len(self._levels))):
            size, shrink = self._levels[number].size, 1 << number
            x, columns = _span(left * across / shrink, width * across / shrink, size.width)
            y, rows = _span(top * down / shrink, height * down / shrink, size.height)
            # A pixel short will do: see `_nearly`.
            is_enough = columns + 1 >= wanted.size.width and rows + 1 >= wanted.size.height
            if not number or (is_enough and shrink < 2 * reduction):
                return number, Region(x, y, columns, rows)
        raise DamagedPyramid


def _level(tags: Any) -> _Level:
    return _Level(
        Size(tags[Tag.ImageWidth], tags[Tag.ImageLength]),
        tags[Tag.TileWidth],
        tags[Tag.TileOffsets],
        tags[Tag.TileByteCounts],
        tags[Tag.JPEGTables].removesuffix(_END_OF_IMAGE),
    )


def _span(start: float, length: float, limit: int) -> tuple[int, int]:
    """Rounds a start and a length to whole pixels: at least one, and none past the limit."""
    first = min(round(start), limit - 1)
    return first, max(1, min(round(start + length), limit) - first)


def _jpeg_at(stream: BinaryIO, offset: int, length: int) -> bytes:
    jpeg = os.pread(stream.fileno(), length, offset)
    if not (jpeg.startswith(_START_OF_IMAGE) and jpeg.endswith(_END_OF_IMAGE)):
        raise DamagedPyramid
    return jpeg


def _is_plain(wanted: Rendition) -> bool:
    is_colour_jpeg = wanted.format == "jpg" and wanted.quality in ("default", "color")
    return is_colour_jpeg and not wanted.is_mirrored and not wanted.degrees


def _nearly(size: Size, other: Size) -> bool:
    """Whether two sizes are within a pixel: viewers round a level up, and the pyramid down."""
    return abs(size.width - other.width) <= 1 and abs(size.height - other.height) <= 1


def _trimmed(tile: bytes, used: Size, size: Size) -> bytes:
    """Crops a tile to `used` and scales it to `size`. For so small a job, Pillow beats libvips."""
    target = io.BytesIO()
    try:
        padded = PIL.Image.open(io.BytesIO(tile), formats=["JPEG"])
        # Staying in the JPEG's own colour space saves converting there and back.
        padded.draft("YCbCr", padded.size)
        image = padded.crop((0, 0, used.width, used.height))
    except OSError:
        raise DamagedPyramid from None
    if size != used:
        image = image.resize(size, PIL.Image.Resampling.NEAREST)
    image.save(target, "JPEG", quality=JPEG_QUALITY)
    return target.getvalue()


def _encoded(image: Any, wanted: Rendition) -> bytes:
    if (image.width, image.height) != wanted.size:
        image = image.thumbnail_image(wanted.size.width, height=wanted.size.height, size="force")
    if wanted.is_mirrored:
        image = image.fliphor()
    if wanted.degrees:
        image = image.copy_memory().rot(f"d{wanted.degrees}")
    if wanted.quality in ("gray", "bitonal"):
        image = image.colourspace("b-w")
    if wanted.quality == "bitonal":
        image = image >= _MIDDLE_GREY
    if wanted.format == "png":
        return image.pngsave_buffer(compression=3, keep="none")
    return image.jpegsave_buffer(Q=JPEG_QUALITY, keep="none")
