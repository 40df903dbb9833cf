"""Lists the placings of many that the journal has, and prepares the undoing of one."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from ....sources.errors import BadInput, NotFound
from ...access.effects import Place, PlaceMany, unpack_effect
from ...access.journal import SELECT, Decided, Entry
from ...access.mask import WITHOUT_COPIES
from ...reading import resolver, tree
from ...reading.reader import Reader
from ...results.placing import Placement, Placing, PlacingPlan
from ...store.addresses import present_addresses
from ...store.database import AMONG, listed
from .. import decisions
from . import plain
from .plans import PLACE_MANY, UNDO_PLACE_MANY, placements_of, plan_of
from .table import Table

# The `+` keeps SQLite from the index of actions, where that of targets finds far fewer rows.
_PLACINGS = f"""
    SELECT target, time, author, detail, reason, (
        SELECT coalesce(min(time), '') FROM decision
        WHERE target = made.target AND +action = '{UNDO_PLACE_MANY}'
    ) FROM decision AS made WHERE action = '{PLACE_MANY}' ORDER BY id DESC"""
_MOVES = f"""
    {SELECT} WHERE id IN (
        SELECT id FROM decision WHERE target {AMONG}
        UNION SELECT decision FROM moved WHERE uuid {AMONG}
    ) AND +action IN ('place', 'undo-place', '{PLACE_MANY}') AND effect NOTNULL ORDER BY id"""


def placings(reader: Reader) -> list[Placing]:
    found = []
    for name, time, author, detail, reason, undone in reader.journal.db.execute(_PLACINGS):
        count, _, table = detail.partition(" ")
        found.append(Placing(name, time, author, int(count), table[1:-1], reason, undone))
    return found


def named(reader: Reader, name: str) -> Placing:
    for each in placings(reader):
        if each.name == name.strip():
            return each
    raise NotFound("there is no placing {0}", name)


def placed_by(reader: Reader, name: str, offset: int, limit: int) -> list[Placement]:
    """Some of the moves that a placing made, to the units as they are addressed now."""
    entry, effect = _made(reader, name)
    places = _followed(reader, effect.places[offset : offset + limit], entry.step)
    return list(placements_of(reader, places, _names(reader, places)))


def undoing(reader: Reader, which: str | Table, reason: str) -> tuple[PlacingPlan, Decided]:
    """The plan and the decision that take back a placing, given by its name or by its table."""
    placing = _of_table(reader, which) if isinstance(which, Table) else named(reader, which)
    if placing.undone:
        raise BadInput("{0} has been undone already", placing.name)
    entry, effect = _made(reader, placing.name)
    by_step = defaultdict(list)
    for place, step in _without(reader, entry, effect):
        by_step[step].append(place)
    places = [each for step, some in by_step.items() for each in _followed(reader, some, step)]
    plan = plan_of(reader, places, _names(reader, places))
    # They were published in the wrong place, so they leave it at once.
    closes = tuple(WITHOUT_COPIES + each.uuid for each in places)
    undone = PlaceMany(tuple(places)) if places else None
    decided = Decided(UNDO_PLACE_MANY, placing.name, undone, str(len(places)), reason, closes)
    return replace(plan, unchanged=len(effect.places) - len(places)), decided


def _without(reader: Reader, made: Entry, undone: PlaceMany) -> Iterable[tuple[Place, int]]:
    """Each thing's placement had this placing never been, with the revision that it dates from.

    A thing that a later decision has moved is left out, unless that was undone too.
    """
    void = {made.target, *(each.name for each in placings(reader) if each.undone)}
    wanted, found = {each.uuid for each in undone.places}, dict[str, tuple[Place, int]]()
    for entry in (Entry(*row) for row in reader.journal.db.execute(_MOVES, [listed(wanted)] * 2)):
        effect = unpack_effect(entry.effect or b"")
        assert isinstance(effect, Place | PlaceMany)
        for number, place in enumerate(decisions.places_in(effect)):
            if place.uuid not in wanted:
                continue
            if isinstance(effect, PlaceMany) and entry.target in void:
                # Only the ledger knows of a placement that is older than the journal.
                spelling = effect.earlier[number]
                before = replace(place, path=decisions.path_of(reader, spelling), spelling=spelling)
                found.setdefault(place.uuid, (before, entry.step))
            elif entry.id < made.id:
                found[place.uuid] = place, entry.step
            else:
                wanted.remove(place.uuid)
    return (found[each.uuid] for each in undone.places if each.uuid in wanted)


def _followed(reader: Reader, places: Iterable[Place], step: int) -> list[Place]:
    """The placements, at the addresses that their units have had since revision `step`."""
    places = list(places)
    present = present_addresses(reader.ledger.db, {each.path for each in places}, step)
    there = {each.unit for each in tree.summaries(reader, present.values())}
    # A decision that came from another copy of the catalogue knows nothing of our revisions.
    for old, path in present.items():
        if path and path not in there:
            present[old] = tree.redirect(reader, path) or path
    return [
        each
        if (path := present[each.path]) == each.path
        else replace(each, path=path, spelling=path)
        for each in places
    ]


def _made(reader: Reader, name: str) -> tuple[Entry, PlaceMany]:
    query = f"{SELECT} WHERE target = ? AND +action = '{PLACE_MANY}'"
    entry = Entry(*reader.journal.db.execute(query, (name,)).fetchone())
    effect = unpack_effect(entry.effect or b"")
    assert isinstance(effect, PlaceMany)
    return entry, effect


def _of_table(reader: Reader, table: Table) -> Placing:
    digest = table.digest
    for each in placings(reader):
        if not each.undone and _made(reader, each.name)[1].rows == digest:
            return each
    raise NotFound("no placing that stands has the rows of {0}; see `place --list`", table.name)


def _names(reader: Reader, places: Sequence[Place]) -> dict[str, str]:
    query = f"SELECT uuid, name FROM packages WHERE uuid {AMONG}"
    names = dict(reader.rows(query, listed(each.uuid for each in places)))
    files = (each.uuid for each in places if each.uuid != each.package)
    for uuid in files:
        if found := resolver.by_uuid(reader, uuid):
            names[uuid] = found[0].title
        elif folder := plain.subfolder_named(reader, uuid):
            names[uuid] = folder.name
    return names
