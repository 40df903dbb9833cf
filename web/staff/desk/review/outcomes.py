"""Tells what a release opened, and what the gate then held.

A release is published in the background, and reports to nobody. So the session keeps what the
public had before it, and the first page that finds it live compares.
"""

from typing import NamedTuple

import msgspec
from flask import request, session
from msgspec import Struct

from .....graph import Forecast, QueueGroup
from .....graph.access.closures import ClosureRow
from ....http.context import catalogue, view
from ....http.topics import desk

_KEY = "release"
# A session is a cookie, and has little room.
_MOST_KEPT = 20


class Stock(Struct, frozen=True, array_like=True):
    """The public's counts of units and files at one time, to compare with after a release."""

    time: str
    units: int
    files: int
    #: Times are in whole seconds, so these are the holds that came earlier in the same one.
    holds: list[int]


class _Release(Struct, array_like=True):
    decision: int
    before: Stock
    values: int
    #: The files that no total counts, if it was one such file that was released.
    other_file: str
    #: Once it is live: the units and files that opened, and the groups with new holds.
    found: tuple[int, int, list[str]] | None = None


class Outcome(NamedTuple):
    """What a release opened and what was then held; all empty until the release is live."""

    is_live: bool
    units: int = 0
    files: int = 0
    values: int = 0
    held: tuple[QueueGroup, ...] = ()


def take_stock() -> Stock:
    time = desk().now()
    with catalogue().view() as public:
        totals = public.totals()
    holds = [row.id for row in _held_since(time)]
    return Stock(time, totals.units, totals.files, holds[:_MOST_KEPT])


def await_outcome(target: str, forecast: Forecast, before: Stock) -> int:
    """Notes a release just written in the session, and returns its number in the journal."""
    number = max((e.id for e in desk().decisions_on(target, 1)), default=desk().last_decision())
    is_a_file = any((each.kind, each.target) == ("file", target) for each in forecast.named)
    other_file = target if is_a_file and not view().file(target).row else ""
    session[_KEY] = msgspec.to_builtins(_Release(number, before, forecast.values, other_file))
    return number


def release_outcome() -> Outcome | None:
    """The outcome of the sender's last release, if `?released=` names it."""
    if "released" not in request.args or _KEY not in session:
        return None
    release = msgspec.convert(session[_KEY], _Release)
    if request.args["released"] != str(release.decision):
        return None
    if release.decision > desk().last_live_decision():
        return Outcome(is_live=False)
    if release.found is None:
        release.found = _compare(release)
        session[_KEY] = msgspec.to_builtins(release)
    units, files, names = release.found
    held = tuple(each for each in desk().groups() if each.name in names)
    return Outcome(True, units, files, release.values, held)


def _compare(release: _Release) -> tuple[int, int, list[str]]:
    before = release.before
    with catalogue().view() as public:
        totals = public.totals()
        others = public.extent(release.other_file).files if release.other_file else 0
    groups = {row.group for row in _held_since(before.time) if row.id not in before.holds}
    units, files = totals.units - before.units, totals.files - before.files + others
    return max(units, 0), max(files, 0), sorted(groups)[:_MOST_KEPT]


def _held_since(time: str) -> list[ClosureRow]:
    return [row for row in desk().holds() if row.since >= time]
