"""Makes closures and decisions follow the units that move or arrive, and holds what would open."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator

from ...mappings.model.claims import Layout
from ...mappings.model.facts import FORMER_CODE, OTHER_IDENTIFIER
from ...mappings.model.records import PACKAGE_IDENTIFIERS, PackageRecord, Record
from ...mappings.values.paths import lineage, parent_of
from ...mappings.values.text import alias_key
from ...sources.errors import Message
from ..store.addresses import Move
from .closures import (
    BY_CORRECTION,
    CONDITIONS,
    HELD,
    LEFT_CLOSED,
    RESTRICTED,
    WAS_CLOSED,
    ClosureRow,
    Closures,
    later_end,
)
from .content import HIDDEN, REACHES, ContentDecisions


def follow_closures(
    closures: Closures,
    moves: list[Move],
    *,
    gone: Collection[str] = (),
    applies: Callable[[ClosureRow], bool] = lambda _: True,
) -> list[tuple[ClosureRow, ClosureRow]]:
    """Moves closures with their units. Returns a (closure left, hold made) pair for each hold.

    `gone` are the sources that have just left the catalogue, and `applies` picks the closures that
    have yet to follow.
    """
    # Everything is looked up before anything moves, since two units may swap their codes.
    own = [(move, row) for move in moves for row in closures.on(move.old) if applies(row)]
    owed = [(move, list(filter(applies, _reaching(closures, move.old)))) for move in moves]
    for move, row in own:
        _take_along(closures, row, move, is_orphan=bool(row.is_silent) or row.source in gone)
    made = []
    for move, rows in sorted(owed, key=lambda each: each[0].new.count("/")):
        reaching = {row.cause for row in _reaching(closures, move.new)} if rows else set()
        for row in rows:
            if row.cause not in reaching:
                reaching.add(row.cause)
                made.append((row, closures.add(outlasting(row, move.new))))
    for move, _ in own:
        dissolve_holds(closures, closures.on(move.new), closures.over(parent_of(move.new)))
    return made


def outlasting(row: ClosureRow, target: str) -> ClosureRow:
    """The row that keeps `target` from the public once it has left the reach of a closure."""
    if row.kind == CONDITIONS:
        return row._replace(target=target, source="", is_silent=True, since="")
    if row.rule:
        return row._replace(target=target, since="")
    reason = Message(LEFT_CLOSED, row.target, row.kind)
    hold = ClosureRow(target, HELD, row.cause, reason=reason, rule=WAS_CLOSED)
    return hold._replace(starts=row.starts, until=row.until, author=row.author)


def dissolve_holds(
    closures: Closures, own: list[ClosureRow], above: Collection[ClosureRow]
) -> list[ClosureRow]:
    """Ends the holds of a thing that is back under what closed it. Returns its other rows."""
    kept = []
    for hold in own:
        causes = (row for row in above if row.cause == hold.cause and not row.rule)
        lasts_as_long = (later_end(row.until, hold.until) == row.until for row in causes)
        if hold.rule == WAS_CLOSED and any(lasts_as_long):
            closures.end(hold)
        else:
            kept.append(hold)
    return kept


def follow_content(decisions: ContentDecisions, moves: list[Move]) -> None:
    """Moves `show` decisions with their units: hidden stays hidden, shown only at the new place."""
    if decisions.is_empty:
        return
    before = [(move.new, decisions.nearest(move.old)) for move in moves]
    own = [(move, each) for move in moves if (each := decisions.on(move.old))]
    for move, _ in own:
        if not move.is_shared:
            decisions.remove(move.old)
    for move, decision in own:
        there = decisions.on(move.new)
        if not (there and there.content == HIDDEN):
            number = decision.id
            if move.is_shared:
                # A copy is no new word of staff's, so it must not count as later than a hiding.
                number = None if decision.content == HIDDEN else decisions.oldest_unused()
            reach = min(decision.reach, (there or decision).reach, key=REACHES.index)
            decisions.put(move.new, decision.content, decision.author, reach, number=number)
    for path, decision in sorted(before, key=lambda each: each[0].count("/")):
        there = decisions.nearest(path)
        if decision and decision.content == HIDDEN and not (there and there.content == HIDDEN):
            decisions.put(path, HIDDEN, decision.author)


def _reaching(closures: Closures, path: str) -> list[ClosureRow]:
    return [*closures.over(path), *closures.conditions_over(path)]


def _take_along(closures: Closures, row: ClosureRow, move: Move, *, is_orphan: bool) -> None:
    """Moves a unit's own closure to its new address, or copies one that must also stay."""
    lifted_on = move.new if row.lifted_on == move.old else row.lifted_on
    if row.source not in ("", BY_CORRECTION) and not is_orphan:
        if row.source == move.source:
            closures.change(row, target=move.new, lifted_on=lifted_on)
        return
    was_given_by_code = move.was_code and row.kind == RESTRICTED and row.cause == row.id
    if not (was_given_by_code or move.is_shared):
        closures.change(row, target=move.new, lifted_on=lifted_on)
    elif all((e.cause, e.detail) != (row.cause, row.detail) for e in closures.on(move.new)):
        closures.add(row._replace(target=move.new, lifted_on=lifted_on))


class Beforehand:
    """The restrictions given by identifier before an ingest, keyed by its normalised form."""

    def __init__(self, closures: Closures) -> None:
        self._closures = closures
        self._rows: defaultdict[str, list[ClosureRow]] = defaultdict(list)
        for row in closures.where("kind = ? AND detail > ''", RESTRICTED):
            self._rows[row.detail].append(row)

    def apply(self, record: Record, layout: Layout) -> None:
        closures = self._closures
        for target, name in _names(record, layout) if self._rows else ():
            for row in self._rows.get(alias_key(name), ()):
                if all(each.cause != row.cause for each in closures.on(target)):
                    closures.add(row._replace(target=target, detail=""))


def _names(record: Record, layout: Layout) -> Iterator[tuple[str, str]]:
    """Each unit, package and file, with each name that staff may know it by."""
    chains: dict[str, str] = {}
    for path, claim in sorted(layout.claims.items()):
        above = chains.get(parent_of(path), "")
        chains[path] = f"{above} {claim.identifier}"
        others = (f.text for f in claim.facts if f.property in (FORMER_CODE, OTHER_IDENTIFIER))
        names = [path, *others, *([claim.identifier, chains[path]] if claim.identifier else ())]
        if not (above or claim.passive) and parent_of(path) not in chains:
            names.append(record.own_id)
        yield from ((path, name) for name in names)
        # A code is often typed without the repository's part.
        yield from ((each, each.partition("/")[2]) for each in lineage(path) if "/" in each)
        yield from ((file.uuid, file.name) for file in claim.files)
    if isinstance(record, PackageRecord):
        stated = (value.text for value in record.values if value.field in PACKAGE_IDENTIFIERS)
        yield from ((record.uuid, name) for name in (record.name, record.own_id, *stated))
