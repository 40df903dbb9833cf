"""Checks every row of a table of placements, and makes one decision of them all."""

import re
import secrets
from collections import ChainMap
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from hashlib import sha256
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from ....mappings.values.paths import UNPLACED, is_within, lineage, parent_of
from ....mappings.values.text import UUID_PATTERN
from ....sources.errors import BadInput, Message
from ...access.effects import Place, PlaceMany
from ...access.journal import Decided
from ...errors import BadRows
from ...reading import resolver, tree
from ...reading.reader import Reader
from ...results.placing import Placement, PlacingPlan
from ...results.things import Match
from ...store.file_lists import parts_of
from .. import decisions
from ..decision_log import closures_in
from ..targets import names_in
from . import plain
from .foreseeing import Foresight
from .table import Table, Wish, label_of

PLACE_MANY, UNDO_PLACE_MANY = "place-many", "undo-place-many"

_NAME = re.compile(r"placing-[0-9a-f]{8}")
_MATCHES_SHOWN = 3
_LONGEST_QUOTED = 200


class _Thing(NamedTuple):
    uuid: str
    package: str
    name: str


def is_placing(name: str) -> bool:
    """Whether a text is like the name of a placing of many."""
    return _NAME.fullmatch(name) is not None


def placing(reader: Reader, table: Table, reason: str) -> tuple[PlacingPlan, Decided]:
    """The plan and the decision for a table. The decision has no effect if nothing moves."""
    wanted, placed = _checked(reader, table), decisions.placements(reader)
    places = [
        Place(thing.uuid, thing.package, path, decisions.spelling_of(reader, wish.unit, path))
        for thing, (wish, path) in wanted.items()
        if decisions.path_of(reader, placed.get(thing.uuid, "")) != path
    ]
    plan = replace(
        plan_of(reader, places, {each.uuid: each.name for each in wanted}),
        skipped=table.skipped,
        unchanged=len(wanted) - len(places),
        warnings=list(table.warnings),
    )
    after = ChainMap({each.uuid: each.spelling for each in places}, placed)  # type: ignore[arg-type]
    places = [
        replace(each, in_parts=plain.vouchers_for(reader, each.uuid, after, with_folders=False))
        for each in places
    ]
    earlier = tuple(placed.get(each.uuid, "") for each in places)
    effect = PlaceMany(tuple(places), earlier, table.digest) if places else None
    closures = closures_in(reader)
    closes = tuple(each.uuid for each in places if decisions.is_guarded(closures, each.path))
    detail = f"{len(places)} ({table.name})" if table.name else str(len(places))
    name = f"placing-{secrets.token_hex(4)}"
    hides = decisions.hidden_by_moves(reader, places)
    return plan, Decided(PLACE_MANY, name, effect, detail, reason, closes, hides)


def plan_of(reader: Reader, places: Sequence[Place], names: dict[str, str]) -> PlacingPlan:
    foresight = Foresight(reader, places)
    forecast = foresight.forecast()
    moves = [
        replace(each, had_place=each.uuid in foresight.displaced)
        for each in placements_of(reader, places, names)
    ]
    seen = (sorted((each.uuid, each.unit) for each in moves), forecast.figures, forecast.waiting)
    named = sorted((each.target, each.title) for each in forecast.named)
    return PlacingPlan(moves, forecast, sha256(msgspec.msgpack.encode((seen, named))).hexdigest())


def placements_of(
    reader: Reader, places: Sequence[Place], names: dict[str, str]
) -> Iterator[Placement]:
    units = tree.summaries(reader, {each.path for each in places})
    titles = {each.unit: label_of(each) for each in units}
    for each in places:
        name, title = names.get(each.uuid, each.uuid), titles.get(each.path) or each.spelling
        is_new = bool(each.path) and each.path not in titles
        is_folder = each.uuid != each.package and bool(parts_of(reader.index, [each.uuid]))
        yield Placement(
            each.uuid, name, each.package, each.path, title, is_new, is_folder=is_folder
        )


def _checked(reader: Reader, table: Table) -> dict[_Thing, tuple[Wish, str]]:
    """Each thing's row and the path of its unit. Raises `BadRows` with all that is wrong."""
    faults, wanted = list(table.faults), dict[_Thing, tuple[Wish, str]]()
    thing_for, unit_for = (cache(partial(_tried, each, reader)) for each in (_thing, _unit))

    def fault(wish: Wish, why: str) -> None:
        said = Message("{0}, row {1}: {2}", table.name, wish.row, why)
        faults.append((wish.row, said if table.name else Message("row {0}: {1}", wish.row, why)))

    for wish in table.wishes:
        (thing, why), (path, why_not) = thing_for(wish.thing), unit_for(wish.unit)
        for each in filter(None, (why, why_not)):
            fault(wish, each)
        if isinstance(thing, _Thing) and isinstance(path, str):
            first, chosen = wanted.setdefault(thing, (wish, path))
            if chosen != path:
                fault(wish, Message("row {0} puts {1} in another unit", first.row, thing.name))
    names = {each.uuid: each.name for each in wanted}
    parts = {path: names[uuid] for path, uuid in decisions.own_units(reader, names).items()}
    for wish, path in wanted.values():
        if owner := next(filter(None, map(parts.get, lineage(path))), ""):
            fault(wish, Message("{0} is part of {1}, which is itself to move", wish.unit, owner))
    if faults:
        raise BadRows([why for _, why in sorted(faults, key=lambda each: each[0])])
    return wanted


def _tried(find: Callable[[Reader, str], object], reader: Reader, text: str) -> tuple[object, str]:
    """What a cell names, or else why it names nothing."""
    try:
        return find(reader, text), ""
    except BadInput as error:
        return None, Message(error).edited(lambda value: value[:_LONGEST_QUOTED])


def _thing(reader: Reader, text: str) -> _Thing:
    if not text:
        raise BadInput("it has a unit, but no package")
    for uuid, name in reader.rows("SELECT uuid, name FROM packages WHERE uuid = ?", text):
        return _Thing(uuid, uuid, name or uuid)
    matches = _matches(reader, resolver.things_named, text)
    if folder := plain.subfolder_named(reader, text):
        rivals = [each for each in matches if each.title == text]
        _only(text, [Match("folder", folder.uuid, folder.name), *rivals])
        return _Thing(folder.uuid, folder.package, folder.name)
    # It has its package's UUID in it, which must not move all the rest.
    if any(is_within(parent_of(parent_of(name)), UNPLACED) for name in names_in(text)):
        raise BadInput("{0} is no subfolder of a plain folder; name its files or its package", text)
    if not (found := _only(text, matches)):
        raise BadInput("there is no package or file {0}", text)
    if found.kind == "package":
        return _Thing(found.id, found.id, found.title or found.id)
    row, *_ = reader.graph.ask("resolve", package=found.id, file=found.id)
    if "unit" not in row:
        raise BadInput("{0} is not an original; only those have a place in the tree", text)
    return _Thing(found.id, row["package"], found.title)


def _unit(reader: Reader, text: str) -> str:
    found = _only(text, _matches(reader, resolver.units_named, text))
    path = found.id if found else _new_unit(reader, text) or _unit_of_thing(reader, text)
    if is_within(path, UNPLACED):
        raise BadInput("{0} has no place itself", text)
    return path


def _new_unit(reader: Reader, text: str) -> str:
    """A mistyped or dragged code must not make a fonds, nor a whole new branch."""
    if not (code := reader.mapping.codes.read(text)):
        return ""
    if "/" not in parent_of(code.path) or not tree.summaries(reader, [parent_of(code.path)]):
        raise BadInput(
            "there is no unit {0}, and a table makes a new one only directly below a fonds or"
            " another unit that exists",
            text,
        )
    return code.path


def _unit_of_thing(reader: Reader, text: str) -> str:
    """Where a file or package lies. A package's name is too like a title to be taken for that."""
    things = _matches(reader, resolver.things_named, text)
    things = [each for each in things if each.kind == "file" or UUID_PATTERN.search(text)]
    if not (found := _only(text, things)):
        raise BadInput("there is no unit {0}", text)
    homes = reader.rows("SELECT home FROM packages WHERE uuid = ?", found.id)
    if not (path := homes[0][0] if homes else found.unit):
        raise BadInput("{0} does not lie in one unit", text)
    return path


def _matches(reader: Reader, find: Callable[[Reader, str], list[Match]], text: str) -> list[Match]:
    return next(filter(None, (find(reader, name) for name in names_in(text))), [])


def _only(text: str, matches: list[Match]) -> Match | None:
    if len(things := dict.fromkeys(each.id for each in matches)) > 1:
        shown = ", ".join(list(things)[:_MATCHES_SHOWN])
        raise BadInput("{0} names {1} things; give one of them: {2}", text, len(things), shown)
    return matches[0] if matches else None
