"""Holds what a harvested source has stopped publishing, until it publishes that again.

Such a source sends nothing that is closed, so a unit that it closes simply vanishes. Each gets a
silent mark, which is a hold on whatever other sources have, or later bring, at its address.
Where the address is another unit's by now, or only a link has gone, the files get such marks.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from ...mappings.model.claims import Claim
from ...sources.errors import Message
from ..store.database import AMONG, listed
from ..store.index import AT_OR_BELOW
from ..store.ledger import DESCRIPTION_KEY
from .closures import HELD_VALUE, UNPUBLISHED, WAS_CLOSED, ClosureRow, Closures, cause_of
from .gate.lending import Wording

_FILES_WITHIN = f"""
    SELECT uuid FROM holding CROSS JOIN file ON holding = holding.id
    WHERE unit IN (SELECT id FROM unit WHERE {AT_OR_BELOW})"""


def mark_unpublished(closures: Closures, key: str, paths: Iterable[str]) -> None:
    marked = {row.target for row in closures.stated_by(key) if row.kind == UNPUBLISHED}
    mark = ClosureRow("", UNPUBLISHED, reason=_reason(key), source=key, is_silent=True)
    for path in sorted(set(paths) - marked):
        closures.add(mark._replace(target=path))


def mark_taken(closures: Closures, key: str, paths: Iterable[str]) -> None:
    """Marks addresses that have passed to other units, until `pass_marks_to_files` is called."""
    mark = ClosureRow("", UNPUBLISHED, detail=key, reason=_reason(key), is_silent=True)
    for path in sorted(paths):
        closures.add(mark._replace(target=path))


def pass_marks_to_files(closures: Closures, index: sqlite3.Connection) -> None:
    """Holds what lay at the addresses that were taken, by an index that still has it there."""
    for row in closures.where("target IN touched AND +kind = ? AND +source = ''", UNPUBLISHED):
        files = [uuid for (uuid,) in index.execute(_FILES_WITHIN, (row.target,))]
        _mark_files(closures, row.detail, dict.fromkeys(files, ""))
        closures.end(row)


def hold_unlinked(
    closures: Closures, key: str, dropped: Mapping[str, str], linked: Collection[str]
) -> None:
    """Holds the files and packages that a source has stopped linking to, until it does again.

    `dropped` has the link to each. `linked` are the UUIDs that it links to now, and those links.
    """
    marks = (row for row in closures.stated_by(key) if row.kind == UNPUBLISHED)
    ended = [row for row in marks if row.target in linked or row.detail in linked]
    for row in ended:
        closures.end(row)
    if ended:
        closures.end_holds_for({row.cause for row in ended})
    _mark_files(closures, key, {uuid: link for uuid, link in dropped.items() if uuid not in linked})


def _mark_files(closures: Closures, key: str, links: Mapping[str, str]) -> None:
    mark = ClosureRow("", UNPUBLISHED, reason=_reason(key), source=key, is_silent=True)
    marked = closures.on_each(links)
    for uuid, link in sorted(links.items()):
        if not any(row.kind == UNPUBLISHED and row.closes for row in marked[uuid]):
            closures.add(mark._replace(target=uuid, detail=link))


def note_republished(closures: Closures, ended: Collection[ClosureRow]) -> None:
    """Ends what came of the marks that have ended, such as the hold on a folder that moved out."""
    if marks := [row for row in ended if row.kind == UNPUBLISHED]:
        closures.end_holds_for({row.cause for row in marks}, [WAS_CLOSED])
        closures.write("DELETE FROM former_tie WHERE closure = ?", ((row.id,) for row in marks))


def keep_former_ties(closures: Closures, index: sqlite3.Connection) -> None:
    """Copies the links and names of newly unpublished units from an index that still has them."""
    rows = closures.where("target IN touched AND +kind = ?", UNPUBLISHED)
    if not (marks := {row.target: row.id for row in rows}):
        return
    query = f"""
        SELECT 1, uuid, part, path FROM naming WHERE path {AMONG} AND +key GLOB ?2
        UNION SELECT 0, name, '', path FROM known_as WHERE path IN (SELECT value FROM json_each(?1))
    """
    found = index.execute(query, (listed(marks), f"{DESCRIPTION_KEY}*"))
    query = "INSERT OR IGNORE INTO former_tie (is_link, name, part, closure) VALUES (?, ?, ?, ?)"
    closures.write(query, ((*tie, marks[path]) for *tie, path in found))


def has_former_ties(closures: Closures) -> bool:
    return closures.db.execute("SELECT 1 FROM former_tie LIMIT 1").fetchone() is not None


def former_ties(
    closures: Closures, names: Iterable[str], *, is_link: bool
) -> dict[str, set[tuple[str, str]]]:
    """The unpublished units that linked to each UUID, or bore each name, and the link's `part`."""
    query = f"""
        SELECT name, target, part FROM former_tie CROSS JOIN closure ON closure.id = closure
        WHERE is_link = ? AND name {AMONG} AND kind = '{UNPUBLISHED}' AND lifted_on = ''"""
    found = defaultdict(set)
    for name, path, part in closures.db.execute(query, (is_link, listed(names))):
        found[name].add((path, part))
    return found


def hold_dropped_values(
    closures: Closures, key: str, path: str, before: Claim | None, claims: Mapping[str, Claim]
) -> None:
    """Holds the notes that a unit has lost, where another source's copy would take their place.

    `claims` are all those on the unit now, by key. A title is not held, since a unit needs one.
    """
    cause, said = cause_of(UNPUBLISHED, key), {f.text for f in claims[key].facts if not f.closed}
    for row in [row for row in closures.on(path) if row.cause == cause and row.said in said]:
        closures.end(row)
    old = Wording.of(fact for fact in (before.facts if before else ()) if not fact.closed)
    described = (each for claim in claims.values() for each in (claim, *claim.files))
    remaining = {fact.text for each in described for fact in each.facts}
    hold = ClosureRow(path, HELD_VALUE, cause, reason=_reason(key), rule=WAS_CLOSED)
    for text in sorted(remaining.intersection(old.texts) - set(old.titles) - said):
        closures.add(hold._replace(said=text))


def _reason(key: str) -> Message:
    return Message("it is no longer published at {0}", key.removeprefix(DESCRIPTION_KEY))
