"""Sizes of pictures, in pixels, and the quality at which they are sent."""

import math
from typing import NamedTuple

#: The longer side of each preview. A smaller image is not enlarged.
PREVIEW_SIDES = {"thumbnail": 320, "screen": 1600, "large": 3200}
THUMBNAIL_SIDE = PREVIEW_SIDES["thumbnail"]
TILE_SIDE = 512
JPEG_QUALITY = 85

#: Resolutions that differ by less were rounded, and those that differ by more are mistakes.
_LEAST_STRETCH, _MOST_STRETCH = 1.01, 5
_QUARTER_TURNED = (5, 6, 7, 8)


class Size(NamedTuple):
    """The width and height of a picture, when it stands upright."""

    width: int
    height: int

    def within(self, side: int) -> "Size":
        """Scaled down, if need be, so that neither side is longer than `side`. 0 is no limit."""
        longer = max(self)
        if not side or longer <= side:
            return self
        return Size(*(max(1, round(each * side / longer)) for each in self))

    def halvings(self) -> list["Size"]:
        """Lists a pyramid's levels: this size, and each half of the last, down to one tile."""
        levels: list[Size] = [self]
        while max(levels[-1]) > TILE_SIDE:
            levels.append(Size(*(max(1, each // 2) for each in levels[-1])))
        return levels


class Scan(NamedTuple):
    """A page as its file stores it, turned upright."""

    pixels: Size
    #: Pixels to the inch, across and down; 0 if the file does not say.
    across: float = 0
    down: float = 0

    @property
    def size(self) -> Size:
        """Its size in square pixels: a fax has twice as many to the inch across as down."""
        ratio = self.across / self.down if self._has_resolution else 1
        stretch = max(ratio, 1 / ratio)
        if not _LEAST_STRETCH < stretch < _MOST_STRETCH:
            return self.pixels
        width, height = self.pixels
        if ratio > 1:
            return Size(width, round(height * stretch))
        return Size(round(width * stretch), height)

    @property
    def inches(self) -> tuple[float, ...]:
        width, height = self.pixels
        return (width / self.across, height / self.down) if self._has_resolution else ()

    @property
    def _has_resolution(self) -> bool:
        return all(0 < each < math.inf for each in (self.across, self.down))

    def turned(self, orientation: object) -> "Scan":
        """The scan as an EXIF orientation would have it stand."""
        if orientation not in _QUARTER_TURNED:
            return self
        return Scan(Size(self.pixels.height, self.pixels.width), self.down, self.across)
