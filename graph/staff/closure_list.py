"""Lists what is closed or held and why, and what staff have opened, for `restrict --list`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date

from msgspec.structs import replace

from ...sources.errors import Message, joined
from ..access.closures import (
    CONDITIONS,
    HELD,
    HELD_VALUE,
    NO_CONDITIONS,
    RESTRICTED,
    RETRACTED,
    RIGHTS,
    WITHDRAWN,
    WORDS,
    ClosureRow,
    Closures,
    is_uuid,
)
from ..access.content import EARLIER, FILES, SHOWN
from ..access.effects import Restrict, Unrestrict, Withdraw
from ..reading import resolver
from ..reading.reader import Reader
from ..results.access import Closure
from ..store.database import AMONG, listed
from ..store.file_lists import file_list_of, packages_stating
from ..store.ledger import DESCRIPTION_KEY, PACKAGE_KEY
from . import queue
from .decision_log import closures_in, waiting

_LIFTED = "lifted"
_EARLIER_SHOW = Message("only the kinds of file that an earlier release could read")
_FIRST_KINDS = (RESTRICTED, HELD)
_ORIGINALS_ASKED = 1000
_UNITS_OF_FILES = f"""
    SELECT DISTINCT path FROM holdings JOIN units ON units.id = unit
    JOIN files ON holding = holdings.id WHERE package = ? AND uuid {AMONG} ORDER BY path"""
_NO_UNIT_OR_PACKAGE = """
    SELECT value FROM json_each(?)
    WHERE NOT EXISTS (SELECT 1 FROM main.unit WHERE unit.path = value)
        AND NOT EXISTS (SELECT 1 FROM main.package WHERE uuid = value)"""
_WHY_HELD = {
    "revision": Message("it came with a revision that lost {0}"),
    "copies": Message("a copy of a file that is closed with {0}"),
}


def closures(reader: Reader) -> list[Closure]:
    """All that is closed, held or lifted: restrictions first, then holds, then the rest."""
    stored = closures_in(reader)
    apart = listed((HELD, HELD_VALUE, RIGHTS, RETRACTED, NO_CONDITIONS))
    rows = stored.where(f"NOT is_silent AND kind NOT {AMONG}", apart)
    queued = {group.name for group in queue.groups(reader)}
    rows = [row for row in rows if row.kind != CONDITIONS or row.group in queued]
    found = [*pending_closures(reader), *_listed(reader, stored, rows), *holds(reader)]
    found += _rights(stored, "")
    query = """
        SELECT lifted_on, lifted_why, lifted_by, max(lifted_at) FROM closure
        WHERE lifted_on <> '' AND lifted_at <> '' GROUP BY lifted_on"""
    found += (Closure(on, _LIFTED, why, by, at, "") for on, why, by, at in stored.db.execute(query))
    order = {kind: place for place, kind in enumerate(_FIRST_KINDS)}
    return sorted(found, key=lambda each: (order.get(each.kind, len(order)), each.target))


def pending_closures(reader: Reader) -> list[Closure]:
    """The restrictions and withdrawals that are in force, but not yet in the ledger."""
    found: dict[tuple[str, bool], Closure] = {}
    for entry, effect in waiting(reader, Restrict, Unrestrict, Withdraw):
        is_withdrawal = isinstance(effect, Withdraw)
        found.pop((entry.target, is_withdrawal), None)
        if isinstance(effect, Restrict) or (is_withdrawal and not effect.is_undone):
            terms = (entry.reason, entry.author, entry.time, entry.detail)
            kind = WITHDRAWN if is_withdrawal else RESTRICTED
            matches = is_in_catalogue(reader, entry.target)
            found[entry.target, is_withdrawal] = Closure(entry.target, kind, *terms, matches)
    return list(found.values())


def holds(reader: Reader) -> list[Closure]:
    """The holds in force: one row per group for each unit, value, or package's files."""
    stored = closures_in(reader)
    rows = queue.hold_rows(stored)
    found = {(row.target, row.group): _held(row) for row in rows if queue.has_place(reader, row)}
    on_uuids: defaultdict[str, dict[int, ClosureRow]] = defaultdict(dict)
    for row in rows:
        if is_uuid(row.target) and row.kind != HELD_VALUE:
            on_uuids[row.group][row.id] = row
    for group, own in on_uuids.items():
        for package in queue.packages_in(reader, group):
            members = file_list_of(reader.index, package).closures
            uuids = {uuid for uuid, reaching in members.items() if own.keys() & reaching}
            if uuids:
                row = own[min(own.keys() & members[min(uuids)])]._replace(target=package)
                held = _held(row, Message(" (files: {0})", len(uuids - {package})))
                units = reader.rows(_UNITS_OF_FILES, package, listed(uuids))
                found[package, group] = replace(held, now_at=" ".join(path for (path,) in units))
    return sorted(found.values(), key=lambda each: (each.target, each.group))


def unmatched_restrictions(reader: Reader) -> list[Closure]:
    """The restrictions that close nothing, because it has yet to come or they are misspelt."""
    stored = closures_in(reader)
    # Nearly all are on a unit or package that is there, which one query can tell.
    query = "SELECT target FROM closure WHERE kind = ?"
    targets = listed(target for (target,) in stored.db.execute(query, (RESTRICTED,)))
    doubtful = listed(target for (target,) in reader.rows(_NO_UNIT_OR_PACKAGE, targets))
    found = _listed(
        reader, stored, stored.where(f"target {AMONG} AND +kind = ?", doubtful, RESTRICTED)
    )
    return sorted((each for each in found if not each.matches), key=lambda each: each.target)


def ending_by(reader: Reader, last_day: date) -> list[Closure]:
    """The embargoes of staff and of sources that end between today and a day, soonest first."""
    stored, last = closures_in(reader), last_day.isoformat()
    rows = stored.where(
        "until <> '' AND until BETWEEN ? AND ? AND kind <> ?", stored.today, last, RIGHTS
    )
    own = (row for row in rows if row.closes and not (row.rule and is_uuid(row.target)))
    found = [*_listed(reader, stored, own), *_rights(stored, last)]
    return sorted(found, key=lambda each: (each.until, each.target))


def closures_over(reader: Reader, target: str) -> list[Closure]:
    """What is in force on a unit, package or file itself, and then all else that closes it."""
    stored = closures_in(reader)
    rows = (
        [row for row in stored.on(target) if row.closes] if is_uuid(target) else stored.over(target)
    )
    for _, members in packages_stating(reader.index, [target]) if is_uuid(target) else ():
        rows += stored.with_ids(members.closures.get(target, ())).values()
    if (members := file_list_of(reader.index, target)).closed and all(members.closed.values()):
        shared = set.intersection(*map(set, members.closures.values() or [()]))
        rows += stored.with_ids(shared).values()
    rows += on_originals(reader, stored, target)
    late = [each for each in pending_closures(reader) if each.target == target]
    return [*late, *_listed(reader, stored, dict.fromkeys(rows))]


def on_originals(reader: Reader, stored: Closures, path: str) -> list[ClosureRow]:
    """One of each sort of closure that a unit's own originals have, and the unit has not.

    Their rights are given as the unit's, since lifting it ends them together.
    """
    query = """
        SELECT package, uuid FROM units JOIN holdings ON holdings.unit = units.id
        JOIN files ON holding = holdings.id WHERE path = ? AND files.closed <> '' LIMIT ?"""
    originals = reader.rows(query, path, _ORIGINALS_ASKED)
    lists = {package: file_list_of(reader.index, package) for package in dict(originals)}
    ids = {n for package, uuid in originals for n in lists[package].closures.get(uuid, ())}
    rows = stored.with_ids(ids - {row.id for row in stored.over(path)}).values()
    uuids = {uuid for _, uuid in originals}
    sorts = {(row.kind, row.group or row.reason, row.until): row for row in rows}
    return [
        row._replace(target=path) if row.kind == RIGHTS and row.target in uuids else row
        for row in sorts.values()
    ]


def restrictions_on(reader: Reader, target: str) -> list[Closure]:
    """The restriction by staff in force directly on a target, as a list of at most one."""
    stored = closures_in(reader)
    found = [*pending_closures(reader), *_listed(reader, stored, stored.on(target))]
    return [each for each in found if (each.target, each.kind) == (target, RESTRICTED)][:1]


def content_decisions(reader: Reader) -> list[Closure]:
    query = "SELECT target, content, reach, author, since FROM content_decision ORDER BY target"
    found = []
    for target, content, reach, author, since in reader.ledger.db.execute(query).fetchall():
        kind = "downloadable" if (content, reach) == (SHOWN, FILES) else content
        reason = _EARLIER_SHOW if (content, reach) == (SHOWN, EARLIER) else ""
        found.append(
            Closure(target, kind, reason, author, since, "", is_in_catalogue(reader, target))
        )
    return found


def is_in_catalogue(reader: Reader, target: str) -> bool:
    """Whether a unit, package or file is there, or any file's witness names it."""
    query = (
        "SELECT 1 FROM units WHERE path = ?1 UNION ALL SELECT 1 FROM main.witness"
        " WHERE path = ?1 OR (path > ?1 || '/' AND path < ?1 || '0') LIMIT 1"
    )
    return bool(reader.rows(query, target) or resolver.by_any_uuid(reader, target))


def _listed(reader: Reader, stored: Closures, rows: Iterable[ClosureRow]) -> Iterator[Closure]:
    for row in rows:
        if not row.in_force(stored.today):
            continue
        is_there = is_in_catalogue(reader, row.target)
        is_staffs = row.kind == RESTRICTED
        may_have_moved = is_staffs and not is_there and (row.detail or is_uuid(row.target))
        if may_have_moved and stored.where("cause = ? AND kind = ?", row.cause, RESTRICTED)[1:]:
            # Its thing has arrived, or has another UUID now, and is listed there.
            continue
        # A hold on nothing only waits, in case its unit comes back.
        if row.is_hold and is_there:
            yield _held(row)
        elif is_there or is_staffs:
            terms = (row.reason, row.author, row.since, row.until)
            now_at = "" if is_there else _moved_to(stored, row.target)
            yield Closure(row.target, row.kind, *terms, is_there, row.group, now_at)


def _moved_to(stored: Closures, path: str) -> str:
    query = "SELECT new FROM redirect WHERE old = ? AND taken_over = ''"
    return "".join(stored.db.execute(query, (path,)).fetchone() or ())


def _held(row: ClosureRow, remark: str = "") -> Closure:
    reason = Message(_WHY_HELD.get(row.rule, "{0}"), queue.reason_of(row))
    if row.rule == WORDS:
        reason = Message('it says "{0}", as {1} did', row.words, row.reason)
    # An authority file has no name that a command would take.
    target = row.group if row.target.startswith(DESCRIPTION_KEY) else row.target
    reason = joined("", (reason, remark))
    return Closure(target, HELD, reason, row.author, row.since, row.until, True, row.group)


def _rights(stored: Closures, last_day: str) -> Iterator[Closure]:
    """Rights in force, a row per package. With a day, those ending by then, at the first end."""
    # Each file may have rights, so those that end soon are found by their day, and not their kind.
    wanted = (
        "+kind = ?1 AND until <> '' AND until BETWEEN ?2 AND ?3"
        if last_day
        else "kind = ?1 AND (until = '' OR until >= ?2)"
    )
    query = f"""
        SELECT source, group_concat(DISTINCT reason || char(31)), count(DISTINCT uuid),
            min(author), min(since),
            iif(?3 <> '', min(until), iif(min(until) = '', '', max(until)))
        FROM closure LEFT JOIN closed_file ON package = substr(source, ?4) AND uuid = target
        WHERE {wanted} AND NOT is_silent AND lifted_on = '' AND starts <= ?2
        GROUP BY source"""
    rows = stored.db.execute(query, (RIGHTS, stored.today, last_day, len(PACKAGE_KEY) + 1))
    for key, said, count, *terms in rows:
        reasons = "; ".join(sorted(said.removesuffix("\x1f").split("\x1f,")))
        yield Closure(
            key.removeprefix(PACKAGE_KEY), RIGHTS, f"{reasons} (originals: {count})", *terms
        )
