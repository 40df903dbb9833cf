"""Knows a file again where another algorithm made its checksum.

Two such checksums say nothing of each other until something has read the bytes. An audit does, and
the ledger then keeps the file's SHA-256 beside its recorded checksum, both as stamps.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from ...store.database import AMONG, listed

_SHA256_DIGITS = 64
_IS_OTHER = f"length(checksum) NOT IN (0, {_SHA256_DIGITS})"
_CONTENTS = f"""
    WITH found AS (SELECT sha256 FROM same_content WHERE stamp {AMONG})
    SELECT stamp, sha256 FROM same_content
    WHERE sha256 IN (SELECT value FROM json_each(?) UNION ALL SELECT sha256 FROM found)"""
# Of two twins, one at least has no SHA-256, and an index has those by name and size.
_MAY_HAVE_TWINS = f"""
    SELECT name_key, size FROM main.file AS own WHERE stamp {AMONG} AND stamp <> '' AND EXISTS (
        SELECT 1 FROM main.file
        WHERE name_key = own.name_key AND size = own.size AND {_IS_OTHER})"""
_NAMESAKES = """
    SELECT name_key, size, length(checksum), stamp, closed, uuid, name FROM main.file
    WHERE name_key = ? AND size = ? AND stamp <> ''"""


def note_contents(ledger: sqlite3.Connection, pairs: Iterable[tuple[str, str]]) -> None:
    """Keeps pairs of stamps: that of a recorded checksum, and that of the same bytes' SHA-256."""
    query = "INSERT OR IGNORE INTO same_content (stamp, sha256) VALUES (?, ?)"
    ledger.executemany(query, (pair for pair in pairs if all(pair)))


def alike(ledger: sqlite3.Connection, stamps: Collection[str]) -> dict[str, frozenset[str]]:
    """All the stamps of the same bytes, by each of them, for those of these that have several."""
    if not ledger.execute("SELECT 1 FROM same_content LIMIT 1").fetchall():
        return {}
    by_content = defaultdict(set)
    for stamp, sha256 in ledger.execute(_CONTENTS, [listed(stamps)] * 2):
        by_content[sha256] |= {stamp, sha256}
    return {stamp: same for same in map(frozenset, by_content.values()) for stamp in same}


def has_other_algorithms(index: sqlite3.Connection) -> bool:
    return bool(index.execute(f"SELECT 1 FROM main.file WHERE {_IS_OTHER} LIMIT 1").fetchall())


def open_twins(
    index: sqlite3.Connection, ledger: sqlite3.Connection, stamps: Collection[str]
) -> Iterator[tuple[str, str, str]]:
    """Yields open files with the name and size of one with these stamps: that stamp, UUID and name.

    It leaves out those of which checksums can tell. So it does where files that are known to differ
    share the name and size, as the first scans of many dossiers may.
    """
    if not (stamps and has_other_algorithms(index)):
        return
    sought = sorted(set(index.execute(_MAY_HAVE_TWINS, (listed(stamps),))))
    rows = (row for likeness in sought for row in index.execute(_NAMESAKES, likeness))
    digits: defaultdict[tuple[str, int], dict[str, int]] = defaultdict(dict)
    public = defaultdict(list)
    for key, size, length, stamp, closed, *file in rows:
        digits[key, size][stamp] = length
        public[key, size] += [] if closed else [(stamp, *file)]
    telling = {k: each for k, each in digits.items() if 1 < len(each) == len(set(each.values()))}
    read = alike(ledger, [stamp for each in telling.values() for stamp in each])
    for likeness, lengths in telling.items():
        known = {e for e, length in lengths.items() if length == _SHA256_DIGITS or e in read}
        for stamp in (each for each in lengths if each in stamps):
            for own, uuid, name in public[likeness]:
                if own != stamp and not {own, stamp} <= known:
                    yield stamp, uuid, name
