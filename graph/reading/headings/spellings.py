"""Reads from the index the ways in which a heading was written, and what staff tied it to."""

import sqlite3
from collections.abc import Iterable

import msgspec

from ....mappings.model.headings import Mention
from ....mappings.model.identities import OUTSIDE
from ...store.database import AMONG, listed

decode_mention = msgspec.msgpack.Decoder(Mention).decode


def spellings(db: sqlite3.Connection, table: str, heading: str) -> dict[bytes, Mention]:
    """A heading's distinct mentions by encoded body, at one look-up each however often used."""
    query = f"SELECT body FROM {table} WHERE heading = ? AND body > ? ORDER BY body LIMIT 1"
    found, row = {}, (b"",)
    while row := db.execute(query, (heading, *row)).fetchone():
        found[row[0]] = decode_mention(row[0])
    return found


def linked_uris(db: sqlite3.Connection, mentions: Iterable[Mention]) -> set[str]:
    """The outside URIs that staff have given these mentions."""
    keys = {key for mention in mentions for key in mention.link_keys}
    rows = db.execute(f"SELECT target FROM heading_link WHERE key {AMONG}", (listed(keys),))
    return {target.removeprefix(OUTSIDE) for (target,) in rows if target.startswith(OUTSIDE)}
