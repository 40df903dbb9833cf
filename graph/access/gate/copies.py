"""Holds every copy of a closed file, under any name and whichever came first."""

import sqlite3
from collections import defaultdict
from collections.abc import Collection

from ...store.database import AMONG, in_groups, listed
from .. import file_memory
from ..closures import COPY, HELD, RESTRICTED, ClosureRow, Closures
from .checksums import alike, open_twins

#: A file that lies in this many units is a blank page or a target card.
MANY_UNITS = 10
_STAMPS_AT_ONCE = 50_000
_OPEN_FILES = (
    f"SELECT stamp, uuid, name FROM file WHERE stamp {AMONG} AND stamp <> '' AND closed = ''"
)


def hold_copies(
    closures: Closures,
    index: sqlite3.Connection,
    stamps: Collection[str],
    twins: Collection[tuple[str, str, str]],
) -> None:
    """Holds the open copies of closed files with these stamps.

    `twins` count as copies too. Each has a closed file's stamp, and its own UUID and name.
    """
    for piece in in_groups(sorted({*stamps, *(stamp for stamp, _, _ in twins)}), _STAMPS_AT_ONCE):
        same = alike(closures.db, piece)
        some = sorted({*piece, *same})
        originals = _closed_originals(closures, some)
        held = closures.where(f"kind = '{HELD}' AND detail {AMONG}", listed(some))
        copies = index.execute(_OPEN_FILES, (listed(originals),)).fetchall()
        copies += sorted(each for each in twins if each[0] in originals)
        copies += sorted(open_twins(index, closures.db, originals))
        for stamp in {row.detail for row in held} | {stamp for stamp, _, _ in copies}:
            # Staff who restrict that very file mean it, however many units have it.
            is_unnamed = stamp in originals and not originals[stamp][1]
            if is_unnamed and is_common(index, *same.get(stamp, [stamp])):
                del originals[stamp]
        for row in held:
            if row.detail not in originals and not row.lifted_on:
                closures.end(row)
        # A file is held once for the same bytes, and not again after its release.
        done = {(e.target, same.get(e.detail) or e.detail) for e in held if e.lifted_on}
        for stamp, uuid, name in copies:
            if stamp in originals and (copy := (uuid, same.get(stamp) or stamp)) not in done:
                done.add(copy)
                closure = originals[stamp][0]
                row = ClosureRow(uuid, HELD, closure.cause, stamp, until=closure.until, rule=COPY)
                closures.add(row._replace(reason=closure.target, author=closure.author, said=name))


def is_common(index: sqlite3.Connection, *stamps: str) -> bool:
    """Whether many units have the file with these stamps."""
    query = f"""
        SELECT count(*) FROM (
            SELECT DISTINCT unit FROM main.file CROSS JOIN main.holding ON holding.id = holding
            WHERE stamp {AMONG} AND stamp <> '' LIMIT ?)"""
    return index.execute(query, (listed(stamps), MANY_UNITS)).fetchone()[0] == MANY_UNITS


def _closed_originals(closures: Closures, stamps: list[str]) -> dict[str, tuple[ClosureRow, bool]]:
    """By stamp: the closure that lasts longest, and whether staff restricted that very file."""
    files = file_memory.with_stamps(closures.db, stamps)
    ids = {text: set(map(int, text.split())) for text in {file.closures for file in files}}
    rows = closures.with_ids(set[int]().union(*ids.values()))
    rows = {n: row for n, row in rows.items() if row.is_secret and row.in_force(closures.today)}
    found = defaultdict(list)
    for file in files:
        for row in (rows[number] for number in ids[file.closures] if number in rows):
            found[file.stamp].append((row, row.kind == RESTRICTED and row.target == file.uuid))
    return {
        stamp: (
            max((row for row, _ in each), key=lambda row: (row.until or "9", not row.rule, row.id)),
            any(is_named for _, is_named in each),
        )
        for stamp, each in found.items()
    }
