"""What a lift or a release would give the public, and a confirmation that counts only for that."""

from hashlib import sha256
from typing import NamedTuple

import msgspec

from .....graph import Forecast
from .....graph.staff import forecast
from .....graph.staff.opening import Opening
from ....http.context import view


class Gain(NamedTuple):
    forecast: Forecast
    #: For `confirmation`: the figures, and what tells these things from as many others.
    shown: tuple[object, ...]


def gain_of(opening: Opening) -> Gain:
    """A wording has one voucher however many files wait under it, so the waits count too."""
    waits = sorted((package, sorted(ended)) for package, ended in opening.ended_waits.items())
    ended = (sorted(opening.closures), sorted(opening.vouchers), waits)
    return gain_from(forecast.of_opening(view().reader, opening), ended)


def gain_from(found: Forecast, *more: object) -> Gain:
    """`more` is whatever else the decision covers."""
    named = sorted(map(msgspec.structs.astuple, found.named))
    digest = sha256(msgspec.msgpack.encode((named, more))).digest()
    return Gain(found, (*found.figures, int.from_bytes(digest[:12])))
