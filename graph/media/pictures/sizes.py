"""Sizes of pictures, in pixels, and the quality at which they are sent."""

from typing import NamedTuple

#: The longer side of each preview. A smaller image is not enlarged.
PREVIEW_SIDES = {"thumbnail": 320, "screen": 1600, "large": 3200}
THUMBNAIL_SIDE = PREVIEW_SIDES["thumbnail"]
TILE_SIDE = 512
JPEG_QUALITY = 85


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
