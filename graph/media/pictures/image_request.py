"""Reads a request of the IIIF Image API 3: region, size, rotation, quality and format."""

import math
import re
from typing import NamedTuple

from ....sources.errors import BadInput, Message
from .sizes import Size

#: The longest side of an answer. Tiles reach every pixel of a larger picture.
MAX_SIDE = 8192
MEDIA_TYPES = {"jpg": "image/jpeg", "png": "image/png"}
QUALITIES = ("default", "color", "gray", "bitonal")

_WHOLE = r"[0-9]{1,10}"
_DECIMAL = r"[0-9]{1,10}(?:\.[0-9]{1,20})?"
_REGION = re.compile(rf"full|square|{_WHOLE}(,{_WHOLE}){{3}}|pct:{_DECIMAL}(,{_DECIMAL}){{3}}")
_SIZE = re.compile(rf"\^?(max|{_WHOLE},|,{_WHOLE}|!?{_WHOLE},{_WHOLE}|pct:{_DECIMAL})")
_ROTATION = re.compile(rf"!?{_DECIMAL}")


class Unsupported(BadInput):
    """A well-formed request for a feature that the API leaves optional."""


class Region(NamedTuple):
    left: int
    top: int
    width: int
    height: int


class Rendition(NamedTuple):
    """What to make of a picture, in pixels."""

    #: The size of the whole picture, in which `region` is measured.
    whole: Size
    region: Region
    size: Size
    is_mirrored: bool = False
    degrees: int = 0
    quality: str = "default"
    format: str = "jpg"


class ImageRequest:
    """A parsed image request, checked as far as it can be without knowing the picture's size."""

    def __init__(self, region: str, size: str, rotation: str, file_name: str) -> None:
        self._quality, _, self.format = file_name.partition(".")
        if not _REGION.fullmatch(region):
            raise BadInput("a region is full, square, x,y,w,h or pct:x,y,w,h")
        if not _SIZE.fullmatch(size):
            raise BadInput("a size is max, w, or ,h or w,h or !w,h or pct:n")
        if not _ROTATION.fullmatch(rotation):
            raise BadInput("a rotation is 0, 90, 180 or 270, or one after !")
        if self._quality not in QUALITIES:
            raise BadInput("the qualities are {0}", ", ".join(QUALITIES))
        if self.format not in MEDIA_TYPES:
            raise BadInput("the formats are {0}", ", ".join(MEDIA_TYPES))
        self._region = region
        self._may_enlarge, self._size = size.startswith("^"), size.removeprefix("^")
        self._is_mirrored, self._degrees = rotation.startswith("!"), float(rotation.lstrip("!"))
        if self._degrees > 360:
            raise BadInput("a rotation is at most 360 degrees")
        if self._degrees % 90:
            raise Unsupported("pictures are turned only by 90, 180 or 270 degrees")
        if self._size[0] not in "mp!":
            _check_limit(*(int(side or 0) for side in self._size.split(",")))

    def of(self, whole: Size) -> Rendition:
        region = self._region_in(whole)
        size = self._size_of(Size(region.width, region.height))
        if min(size) < 1:
            raise BadInput("the size is less than one pixel")
        _check_limit(*size)
        if size.width > region.width or size.height > region.height:
            fault = Unsupported if self._may_enlarge else BadInput
            width, height = region.width, region.height
            raise fault(Message("pictures are not enlarged; the region is {0},{1}", width, height))
        degrees = int(self._degrees) % 360
        return Rendition(
            whole, region, size, self._is_mirrored, degrees, self._quality, self.format
        )

    def _region_in(self, whole: Size) -> Region:
        if self._region == "full":
            return Region(0, 0, *whole)
        if self._region == "square":
            side = min(whole)
            return Region((whole.width - side) // 2, (whole.height - side) // 2, side, side)
        if self._region.startswith("pct:"):
            shares = map(float, self._region.removeprefix("pct:").split(","))
            pairs = zip(shares, (*whole, *whole), strict=True)
            left, top, width, height = (_nearest(share * side / 100) for share, side in pairs)
        else:
            left, top, width, height = map(int, self._region.split(","))
        width, height = min(width, whole.width - left), min(height, whole.height - top)
        if min(width, height) < 1:
            raise BadInput("the region is empty, or outside {0},{1}", whole.width, whole.height)
        return Region(left, top, width, height)

    def _size_of(self, region: Size) -> Size:
        if self._size == "max":
            return region.within(MAX_SIDE)
        if self._size.startswith("pct:"):
            scale = float(self._size.removeprefix("pct:")) / 100
            return Size(*(_nearest(side * scale) for side in region))
        width, height = self._size.removeprefix("!").split(",")
        if width and height and not self._size.startswith("!"):
            return Size(int(width), int(height))
        scale = min(
            int(asked) / side for asked, side in zip((width, height), region, strict=True) if asked
        )
        if self._size.startswith("!") and not self._may_enlarge:
            # As the specification says, though the IIIF validator's `size_noup` wants a refusal.
            scale = min(scale, 1)
        # A sliver at a picture's edge keeps one pixel, or viewers would miss that tile.
        size = Size(*(max(math.ceil(min(scale, 1)), _nearest(side * scale)) for side in region))
        return size.within(MAX_SIDE) if self._size.startswith("!") and scale <= 1 else size


def _nearest(pixels: float) -> int:
    return math.floor(pixels + 0.5)


def _check_limit(width: int, height: int) -> None:
    if max(width, height) > MAX_SIDE:
        raise BadInput("a picture is sent at most {0} pixels a side; ask for tiles", MAX_SIDE)
