"""Takes the journal's new rows into the ledger, at the addresses that their units have by now."""

from msgspec.json import decode

from ...mappings.model.corrections import Overruling
from ...mappings.tree.traits import bare_words
from ...mappings.values.paths import is_within, lineage
from ...mappings.values.text import fold
from ..store.addresses import last_step, present_address, present_addresses, revisions_after
from ..store.corrections import CORRECTION_KEY, CorrectionRow, correction_rows, save_row
from ..store.database import AMONG, listed
from ..store.file_lists import PART_OF
from ..store.ledger import PACKAGE_KEY, Ledger
from . import effects, file_memory
from .closures import (
    HELD,
    RESTRICTED,
    RETRACTED,
    REVISION,
    WITHDRAWN,
    ClosureRow,
    Closures,
    is_uuid,
    later_end,
)
from .content import ALL_CONTENT, CHANGE, FILES, ContentDecisions
from .effects import Likeness, unpack_effect
from .following import follow_closures, outlasting
from .gate.lending import Lending, Wording
from .journal import FOREIGN_STEP, Entry
from .vouchers import Vouchers

_LINK_CHANGE = "heading-links"


def take_in(ledger: Ledger, closures: Closures, entries: list[Entry]) -> list[Entry]:
    """Applies journal rows to the ledger, each only once, in the caller's transaction.

    Returns those that it got to. A placement is left for the next publication if it follows a
    `show` or a restriction, which must first reach the files where they lay when it was decided.
    """
    must_apply_first = False
    for place, entry in enumerate(entries):
        if not entry.effect:
            continue
        effect = unpack_effect(entry.effect)
        is_move = isinstance(effect, effects.Place | effects.PlaceMany)
        if not ledger.db.execute("SELECT 1 FROM taken WHERE token = ?", (entry.token,)).fetchone():
            if is_move and must_apply_first:
                return entries[:place]
            ledger.db.execute("INSERT INTO taken (token) VALUES (?)", (entry.token,))
            _Intake(ledger, closures, entry).apply(effect)
        must_apply_first |= isinstance(effect, effects.Show | effects.Restrict)
    return entries


def close_by_likeness(closures: Closures, row: ClosureRow, likeness: Likeness) -> None:
    """Finds a closure's units where this ledger has them under other addresses.

    One from below its target is held, until it is back there. Whatever it does not find has gone
    missing, and lends the gate its words and checksums.
    """
    db = closures.db
    astray = {
        (fold(identifier), bare_words(title)): path
        for path, identifier, title in reversed(likeness.units)
        if not is_published(closures, path)
    }
    query = f"""
        SELECT identifier, title, min(path) FROM address WHERE title {AMONG} AND state = 'present'
        GROUP BY identifier, title HAVING count(DISTINCT path) = 1 ORDER BY 3"""
    titles = listed(title for _, title in astray if title)
    for identifier, title, path in db.execute(query, (titles,)).fetchall() if astray else ():
        if (identifier, title) in astray and all(e.cause != row.cause for e in closures.over(path)):
            is_below = astray[identifier, title].startswith(f"{row.target}/")
            closures.add(outlasting(row, path) if is_below else _stand_in(row, path))
    if astray or not is_published(closures, row.target):
        lending = Lending(closures)
        titles = tuple(title for _, _, title in likeness.units)
        lending.lend(row.id, Wording(titles, likeness.texts), words_too=True)
        lending.save()
        gone = (
            file_memory.ClosedFile(str(row.id), stamp, "", stamp, str(row.id))
            for stamp in likeness.stamps
        )
        file_memory.remember(closures, gone)


def _stand_in(row: ClosureRow, path: str) -> ClosureRow:
    return row._replace(target=path, location=row.target if row.kind == RESTRICTED else "")


def is_published(closures: Closures, target: str) -> bool:
    """Whether a unit or package is in the catalogue, for staff at least."""
    query = (
        "SELECT 1 FROM history WHERE kind IN ('unit', 'package') AND id = ? AND state <> 'removed'"
    )
    return closures.db.execute(query, (target,)).fetchone() is not None


def restrictions_named(closures: Closures, targets: list[str]) -> list[ClosureRow]:
    """The restrictions that a lift ends. `targets` are the thing and any former code of it.

    One on a former code is lifted with those that came of it, and leaves any other alone.
    """
    on_thing, *on_code = ([r for r in closures.on(e) if r.kind == RESTRICTED] for e in targets)
    causes = {row.cause for rows in on_code for row in rows}
    named = [r for rows in (on_thing, *on_code) for r in rows if not causes or r.cause in causes]
    kin = closures.where(f"cause {AMONG} AND +kind = ?", listed(r.cause for r in named), RESTRICTED)
    # So go the identifier that it was given by beforehand, a file's earlier UUIDs, and stand-ins.
    return list({*named, *(e for e in kin if e.detail or e.location or is_uuid(e.target))})


class _Intake:
    """Applies one row of the journal to the ledger."""

    def __init__(self, ledger: Ledger, closures: Closures, entry: Entry) -> None:
        self._ledger = ledger
        self._db = ledger.db
        self._closures = closures
        self._entry = entry
        self._terms = {"reason": entry.reason, "author": entry.author, "since": entry.time}

    def apply(self, effect: effects.Effect) -> None:
        match effect:
            case effects.Restrict():
                self._restrict(effect)
            case effects.Unrestrict():
                targets = list(map(self._present, effect.targets))
                self._end(restrictions_named(self._closures, targets))
            case effects.Withdraw():
                self._end([row for row in self._closures.on(effect.uuid) if row.kind == WITHDRAWN])
                if not effect.is_undone:
                    self._add(ClosureRow(effect.uuid, WITHDRAWN))
            case effects.Release():
                self._release(effect)
            case effects.Show():
                self._show(effect)
            case effects.Place():
                self._place((effect,))
            case effects.PlaceMany():
                self._place(effect.places)
            case effects.Correct():
                self._correct(effect)
            case effects.Link() | effects.Unlink():
                self._link(effect)
            case effects.Remove():
                for location in effect.locations:
                    self._ledger.forget(location)
                places = zip((effect.origin, *effect.locations))
                self._db.executemany("DELETE FROM origin WHERE location = ?", places)
            case effects.Acknowledge():
                self._db.execute("DELETE FROM vanished WHERE uuid = ?", (effect.uuid,))
            case effects.ChangeSources() if effect.retracted:
                row = self._add(ClosureRow(self._entry.target, RETRACTED))
                self._lend(row, Wording(effect.retracted), kept=())

    def _present(self, target: str, former: tuple[str, ...] = ()) -> str:
        """A target's current address, or a `former` one if this ledger predates the move."""
        path = present_address(self._db, target, self._entry.step)
        query = "SELECT 1 FROM history WHERE kind = 'unit' AND id = ?"
        known = (each for each in (path, *former) if self._db.execute(query, (each,)).fetchone())
        return next(known, path) if former else path

    def _add(self, row: ClosureRow) -> ClosureRow:
        """Adds a closure with the same id in every copy of the catalogue, for later decisions."""
        return self._closures.add(row._replace(**self._terms), self._entry.token)

    def _end(self, rows: list[ClosureRow]) -> None:
        """Ends closures and their holds, but keeps the holds if the unit has gone missing."""
        closures = self._closures
        for row in rows:
            closures.end(row)
        is_there = (is_uuid(row.target) or is_published(closures, row.target) for row in rows)
        if any(is_there):
            closures.end_holds_for({row.cause for row in rows})

    def _restrict(self, effect: effects.Restrict) -> None:
        closures, targets = self._closures, effect.targets
        rows: list[ClosureRow] = []
        for row in closures.where(f"lifted_on <> '' AND lifted_on {AMONG}", listed(targets)):
            closures.change(row, lifted_on="")
        # A former code comes first, and the restriction on its unit stems from the one on it.
        for target in reversed(targets):
            earlier = (*closures.on(target), *closures.on(self._present(target)))
            if old := next((row for row in earlier if row.kind == RESTRICTED), None):
                rows.append(closures.change(old, until=effect.until, **self._terms))
                self._move_last_day(old.cause, effect.until)
            elif rows:
                rows.append(closures.add(rows[0]._replace(target=target)))
            else:
                new = ClosureRow(target, RESTRICTED, detail=effect.spelling, until=effect.until)
                rows.append(self._add(new))
        self._follow(rows[-1])
        present = self._present(targets[0])
        if (path := self._present(targets[0], effect.former)) != present:
            closures.add(_stand_in(rows[-1], path))
        if self._entry.step == FOREIGN_STEP or not is_published(closures, present):
            close_by_likeness(closures, rows[-1], effect.likeness)

    def _move_last_day(self, cause: int, until: str) -> None:
        """Extends a restriction's holds and stand-ins, so that they last as long as it does."""
        for row in self._closures.where("cause = ? AND (rule <> '' OR location <> '')", cause):
            self._closures.change(row, until=later_end(row.until, until))

    def _follow(self, row: ClosureRow) -> None:
        """Takes a restriction through revisions that moved or lost its unit since the look-up."""
        closures = self._closures
        for revision in revisions_after(self._db, self._entry.step):
            for lost, gained in revision.exchanges:
                reached = (e for path in lost for e in closures.over(path) if e.cause == row.cause)
                hold = ClosureRow("", HELD, row.cause, until=row.until, rule=REVISION)
                new = set(gained) if any(reached) else set[str]()
                for path in sorted(new):
                    if new.isdisjoint(lineage(path)[:-1]) and not is_within(path, row.target):
                        closures.add(hold._replace(target=path, reason=row.target))
            follow_closures(closures, revision.moves, applies=lambda each: each.cause == row.cause)

    def _release(self, effect: effects.Release) -> None:
        closures, entry = self._closures, self._entry
        lift = {"lifted_by": entry.author, "lifted_at": entry.time, "lifted_why": entry.reason}
        rows = closures.with_ids(effect.closures).values()
        for row in rows:
            if row.rule == REVISION:
                closures.end(row)
            else:
                closures.change(row, lifted_on=self._present(entry.target), **lift)
        closures.end_holds_for({row.cause for row in rows if not row.is_hold})
        addresses = {target: self._present(target) for target in {t for t, _ in effect.vouchers}}
        Vouchers(closures).add((addresses[target], covers) for target, covers in effect.vouchers)
        closures.touched.update(filter(None, addresses.values()))
        self._ledger.note(covers for target, covers in effect.vouchers if not target)

    def _show(self, effect: effects.Show) -> None:
        decisions, target = ContentDecisions(self._db), self._present(effect.target, effect.former)
        if earlier := decisions.remove(target):
            self._ledger.note([f"{CHANGE}{earlier.id}"])
        if effect.content:
            reach = FILES if effect.files else ALL_CONTENT
            decisions.put(target, effect.content, self._entry.author, reach)
        self._closures.touched.add(target)

    def _place(self, places: tuple[effects.Place, ...]) -> None:
        vouchers = Vouchers(self._closures)
        present = present_addresses(self._db, (each.path for each in places), self._entry.step)
        for each in places:
            self._db.execute("DELETE FROM placement WHERE target = ?", (each.uuid,))
            if each.path:
                path = present[each.path]
                spelling = each.spelling if path == each.path else path
                query = "INSERT INTO placement (target, unit) VALUES (?, ?)"
                self._db.execute(query, (each.uuid, spelling))
                vouchers.add((each.package, covers) for covers in each.covers)
                vouchers.add(each.in_parts or ())
            elif each.in_parts is not None:
                vouchers.end_for_files(each.in_parts)
            elif each.uuid == each.package:
                vouchers.end_placement(each.package)
        self._ledger.note({PACKAGE_KEY + each.package for each in places})
        self._ledger.note({PART_OF + each.uuid for each in places})

    def _correct(self, effect: effects.Correct) -> None:
        db, closures, target = self._db, self._closures, self._present(effect.target, effect.former)
        earlier = [r for r in correction_rows(db, target) if r.overruling.property == effect.term]
        db.executemany("DELETE FROM correction WHERE id = ?", ((row.id,) for row in earlier))
        self._ledger.note([CORRECTION_KEY + target])
        lenders = list(closures.with_ids([row.closure for row in earlier]).values())
        if not effect.body:
            for row in lenders:
                closures.end(row)
            closures.end_holds_for({row.cause for row in lenders})
            return
        lender = lenders[-1] if lenders else self._add(ClosureRow(target, RETRACTED))
        kept = Wording.of(decode(effect.body, type=Overruling).facts).texts
        self._lend(lender, Wording(effect.replaced, effect.replaced), kept)
        about = (effect.kind, target, effect.package, effect.name, last_step(db))
        by = (self._entry.author, self._entry.time)
        save_row(db, CorrectionRow(0, *about, *by, effect.body, lender.id))

    def _lend(self, row: ClosureRow, wording: Wording, kept: tuple[str, ...]) -> None:
        lending = Lending(self._closures)
        lending.lend(row.id, wording, words_too=True)
        lending.save()
        lending.take_back(row.id, kept)

    def _link(self, effect: effects.Link | effects.Unlink) -> None:
        if isinstance(effect, effects.Unlink):
            query = "DELETE FROM heading_link WHERE heading = ? AND target = ?"
            self._db.executemany(query, effect.links)
        else:
            query = """
                INSERT OR REPLACE INTO heading_link
                    (heading, target, keys, target_key, author, since)
                VALUES (?, ?, ?, ?, ?, ?)"""
            link = (effect.heading, effect.target, effect.keys, effect.target_key)
            self._db.execute(query, (*link, self._entry.author, self._entry.time))
        self._ledger.note([_LINK_CHANGE])
