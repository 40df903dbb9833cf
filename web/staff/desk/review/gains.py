"""What a lift or a release would give the public, and a confirmation that counts only for that."""

from hashlib import sha256
from typing import NamedTuple

import msgspec

from .....graph import Forecast
from .....graph.staff.opening import Opening
from ....http.context import desk


class Gain(NamedTuple):
    forecast: Forecast
    #: For `confirmation`: the figures, and what tells these things from as many others.
    shown: tuple[object, ...]
    #: For a release, `Opening.digest`.
    expected: str = ""


def gain_of(opening: Opening) -> Gain:
    return gain_from(desk().forecast_opening(opening), opening.digest())


def gain_from(found: Forecast, expected: str = "") -> Gain:
    named = sorted(map(msgspec.structs.astuple, found.named))
    digest = sha256(msgspec.msgpack.encode((named, found.folders, expected))).digest()
    return Gain(found, (*found.figures, int.from_bytes(digest[:12])), expected)
