"""Holds what another index of this catalogue had closed, and this ledger would leave open.

The journal brings staff's later decisions to an older ledger. This brings what sources had closed
since, before that index is thrown away.
"""

import sqlite3
from functools import lru_cache, partial

import msgspec

from ...mappings.model.facts import TITLE, Fact, first_text
from ...mappings.model.rights import RIGHTS_UNREAD
from ...mappings.values.paths import parent_of
from ...sources.errors import Message
from ..store.addresses import addresses_of
from ..store.database import has_table
from ..store.file_lists import parts_of, unpack_file_list
from ..store.index import AT_OR_BELOW, unpack_facts
from ..store.ledger import DESCRIPTION_KEY
from .closures import CONTENTS, HELD, HELD_VALUE, WAS_CLOSED, ClosureRow, Closures, cause_of
from .content import HIDDEN, ContentDecisions
from .decisions import close_by_likeness
from .effects import Likeness
from .file_memory import ClosedFile, of_package, remember, stamp_of
from .gate.lending import MOST_UNITS, Wording
from .gate.passed import Passed, digest_of, pack_passed, read_passed, store_passed
from .vouchers import WAITS

_REASON = Message("it was closed in a later state of this catalogue")
_NOT_SECRET = ("", CONTENTS, RIGHTS_UNREAD, *WAITS)


class _Claim(msgspec.Struct):
    """The part of a description's claim that the index of every release has in this form."""

    facts: tuple[Fact, ...] = ()


def hold_what_was_closed(
    index: sqlite3.Connection, closures: Closures, addresses: dict[str, str]
) -> None:
    """Holds what `index` had closed. `addresses` maps its paths to the ledger's, if different."""
    hold = ClosureRow("", HELD, cause_of(_REASON), reason=_REASON, rule=WAS_CLOSED)
    reasons = dict(index.execute("SELECT path, closed FROM unit WHERE closed <> ''"))
    for path, reason in sorted(reasons.items()):
        is_top = reason not in _NOT_SECRET and reasons.get(parent_of(path), "") in _NOT_SECRET
        if is_top and not closures.over(path):
            close_by_likeness(closures, closures.add(hold._replace(target=path)), _of(index, path))
        ours = addresses.get(path)
        if ours and reason not in _NOT_SECRET and not closures.over(ours):
            closures.add(hold._replace(target=ours))
    query = f"""
        SELECT path, body FROM claim JOIN unit USING (path)
        WHERE key GLOB '{DESCRIPTION_KEY}*' AND unit.closed = '' """
    for theirs, body in index.execute(query):
        path: str = addresses.get(theirs) or theirs
        facts = msgspec.msgpack.decode(body, type=_Claim).facts
        internal = {f.text for f in facts if f.closed and not f.unmapped} - {
            f.text for f in facts if not f.closed
        }
        passed = read_passed(closures.db, path).digests if internal else ()
        for text in (each for each in internal if digest_of(each) in passed):
            closures.add(hold._replace(target=path, kind=HELD_VALUE, said=text))
    _judge_again(index, closures, set(addresses.values()))
    _hold_files(index, closures, hold)
    # Before format 3, no journal kept these.
    if has_table(index, "content_decision"):
        content = ContentDecisions(closures.db)
        query = "SELECT target FROM content_decision WHERE content = ?"
        for (target,) in index.execute(query, (HIDDEN,)):
            content.put(target, HIDDEN, "")
    if index.execute("SELECT 1 FROM pragma_table_info('file') WHERE name = 'content'").fetchone():
        _hide_moved_files(index, closures, addresses)


def _hide_moved_files(
    index: sqlite3.Connection, closures: Closures, addresses: dict[str, str]
) -> None:
    """Hides the files that were hidden in a unit which they left, if this ledger lacks that.

    One that it has never seen may come under another UUID, so its checksum is remembered.
    """
    content = ContentDecisions(closures.db)
    remembered = lru_cache(1)(partial(of_package, closures.db))
    hidden_parts = parts_of(index, list(content.hidden()))
    query = """
        SELECT package, uuid, path, checksum, size FROM file JOIN holding ON holding.id = holding
        JOIN unit ON unit.id = unit WHERE content = ? ORDER BY package"""
    for package, uuid, path, checksum, size in index.execute(query, (HIDDEN,)):
        decisions = (
            content.nearest(each, uuid, package) for each in (path, addresses.get(path, ""))
        )
        row = remembered(package).get(uuid)
        is_known = package in hidden_parts or (row and row.hidden_by)
        if not (is_known or any(each and each.content == HIDDEN for each in decisions)):
            content.put(uuid, HIDDEN, "")
            closures.touched.add(uuid)
        own, stamp = content.on(uuid), stamp_of(checksum, size)
        if own and own.content == HIDDEN and stamp and not row:
            remember(closures, [ClosedFile(uuid, stamp, "", stamp, "", own.id, content.newest)])


def _judge_again(index: sqlite3.Connection, closures: Closures, moved: set[str]) -> None:
    """Has the gate judge the units that the other index's descriptions no longer have.

    One of them may be a closed unit, as it was before a revision made it unrecognisable.
    """
    query = f"SELECT DISTINCT key FROM claim WHERE key GLOB '{DESCRIPTION_KEY}*'"
    for (key,) in index.execute(query).fetchall():
        theirs = {path for (path,) in index.execute("SELECT path FROM claim WHERE key = ?", [key])}
        ours = {row.path for row in addresses_of(closures.db, key) if row.state == "present"}
        gone = ours - theirs - moved
        store_passed(closures.db, ((path, pack_passed(Passed())) for path in gone))
        closures.touched |= gone


def _of(index: sqlite3.Connection, top: str) -> Likeness:
    query = f"SELECT path, iif(coded, '', identifier), facts FROM unit WHERE {AT_OR_BELOW}"
    rows = [(*row[:2], unpack_facts(row[2], staff=True)) for row in index.execute(query, (top,))]
    texts = (text for *_, facts in rows for text in Wording.of(facts).texts)
    query = f"""
        SELECT checksum, size FROM file WHERE holding IN (
            SELECT holding.id FROM holding JOIN unit ON unit.id = unit WHERE {AT_OR_BELOW})"""
    return Likeness(
        tuple((path, identifier, first_text(facts, TITLE)) for path, identifier, facts in rows),
        tuple(texts) if "/" in top and len(rows) <= MOST_UNITS else (),
        tuple({stamp_of(*row) for row in index.execute(query, (top,))} - {""}),
    )


def _hold_files(index: sqlite3.Connection, closures: Closures, hold: ClosureRow) -> None:
    """Holds the files that `index` had closed on their own account, and not with their unit."""
    in_closed_units = """
        SELECT file.uuid FROM holding JOIN unit ON unit.id = unit JOIN file ON holding = holding.id
        WHERE package = ?1 AND unit.closed NOT IN ('', ?2)"""
    originals = "SELECT uuid FROM holding JOIN file ON holding = id WHERE package = ?"
    for package, body in index.execute("SELECT uuid, members FROM package").fetchall():
        reasons = unpack_file_list(body).closed
        closed = {uuid for uuid, reason in reasons.items() if reason not in _NOT_SECRET}
        if closed and not any(row.closes for row in closures.on(package)):
            closed &= {uuid for (uuid,) in index.execute(originals, (package,))}
            closed -= {uuid for (uuid,) in index.execute(in_closed_units, (package, CONTENTS))}
            known = of_package(closures.db, package)
            for uuid in sorted(closed):
                is_known = uuid in known and known[uuid].closures
                if not (is_known or any(row.closes for row in closures.on(uuid))):
                    closures.add(hold._replace(target=uuid))
