"""The index: a SQLite file derived from the ledger, and the record of which generation is live."""

import re
import sqlite3
from collections.abc import Container, Iterable, Mapping, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path

import msgspec
from msgspec.structs import replace

from ...mappings.model.claims import Claim
from ...mappings.model.facts import Fact
from ...mappings.rules.mapping import MappingConfig
from ...mappings.values.text import fold, natural_key
from .database import AMONG, compress, decompress, has_table, insertion, listed, run_script

INDEX_FILE = "index.sqlite"
#: An index made by another derivation is made again from the ledger when it is opened.
DERIVATION = 14
#: For a `path` column: the unit in parameter 1, and all below it.
AT_OR_BELOW = "(path = ?1 OR (path > ?1 || '/' AND path < ?1 || '0'))"

_SEPARATORS = re.compile(r"[._-]+")
_ZSTANDARD_MAGIC = b"\x28\xb5\x2f\xfd"
#: Stands for the facts of the file before.
_DITTO = (Fact("", ""),)
_decode_facts = msgspec.msgpack.Decoder(tuple[Fact, ...]).decode
_decode_claim = msgspec.msgpack.Decoder(Claim).decode


class State(msgspec.Struct, frozen=True):
    """What is published. Committing it makes index and graph go live together."""

    derivation: int = 0
    generation: int = 0
    #: The generation of the last rebuild; blocks from before it are gone without a trace.
    rebuilt: int = 0
    snapshot: str = ""
    #: The last of the ledger's changes that it takes in.
    applied: int = 0
    #: The next day on which an embargo opens, and the next on which one starts; "" if none will.
    due: str = ""
    starting: str = ""
    #: The last day on which an embargo opened; the generation is wrong on any earlier day.
    lapsed: str = ""
    published: str = ""
    config: MappingConfig = msgspec.field(default=MappingConfig(), name="recipe")
    #: The mark by which the ledger knows this generation; see `pairing`.
    token: str = ""
    #: The last of the ledger's revisions of addresses that it takes in.
    step: int = 0
    #: The number and token of the journal's last row that it takes in.
    decided: int = 0
    decided_token: int = 0
    #: The day on which its closures were weighed.
    day: str = ""
    #: How many publications, up to this one, have closed something that was public.
    closings: int = 0


def read_state(db: sqlite3.Connection) -> State:
    if not has_table(db, "state"):
        return State()
    rows = db.execute("SELECT body FROM state").fetchall()
    state = next((msgspec.json.decode(body, type=State) for (body,) in rows), State())
    # Only formats 1 and 2 knew no language.
    if state.generation and not state.config.language:
        return replace(state, config=replace(state.config, has_former_defaults=True))
    return state


def write_state(db: sqlite3.Connection, state: State) -> None:
    db.execute("DELETE FROM state")
    db.execute("INSERT INTO state (body) VALUES (?)", (msgspec.json.encode(state),))


def create_tables(db: sqlite3.Connection) -> None:
    run_script(db, Path(__file__).with_name("index.sql"))


def replace_rows(
    db: sqlite3.Connection, table: str, columns: str, key: str, rows: Iterable[tuple]
) -> set[tuple]:
    """Makes these the rows of a table for one key. Returns those that came or went."""
    return replace_rows_by_key(db, table, columns, {key: rows})[key]


def replace_rows_by_key(
    db: sqlite3.Connection, table: str, columns: str, rows: Mapping[str, Iterable[tuple]]
) -> dict[str, set[tuple]]:
    """As `replace_rows`, for several keys at once."""
    select, delete, insert = _keyed_statements(table, columns)
    old: dict[str, set[tuple]] = {key: set() for key in rows}
    for row in db.execute(select, (listed(rows),)):
        old[row[-1]].add(row[:-1])
    changed = {key: old[key].symmetric_difference(each) for key, each in rows.items()}
    db.executemany(delete, ((*row, key) for key in rows for row in changed[key] & old[key]))
    db.executemany(insert, ((*r, key) for key in rows for r in sorted(changed[key] - old[key])))
    return changed


@cache
def _keyed_statements(table: str, columns: str) -> tuple[str, str, str]:
    names = (*columns.split(", "), "key")
    same = " AND ".join(f"{name} = ?" for name in names)
    select = f"SELECT {columns}, key FROM {table} WHERE key {AMONG}"
    return select, f"DELETE FROM {table} WHERE {same}", insertion(table, names)


def pack_facts(facts: Iterable[Fact]) -> bytes:
    return msgspec.msgpack.encode(tuple(facts))


def pack_open_facts(facts: Sequence[Fact]) -> bytes | None:
    """Packs the facts that are not closed. Returns None if none is closed."""
    shown = [fact for fact in facts if not fact.closed]
    return None if len(shown) == len(facts) else pack_facts(shown)


def unpack_facts(body: bytes | None, *, staff: bool) -> tuple[Fact, ...]:
    return tuple(fact for fact in (_decode_facts(body) if body else ()) if staff or not fact.closed)


def pack_claim(claim: Claim) -> bytes:
    """Serialises a claim, leaving out a file's facts where they repeat the previous file's."""
    if not claim.files:
        return msgspec.msgpack.encode(claim)
    files = claim.files[:1]
    for last, file in pairwise(claim.files):
        is_repeated = file.facts and file.facts == last.facts
        files.append(replace(file, facts=_DITTO) if is_repeated else file)
    return compress(msgspec.msgpack.encode(replace(claim, files=files)))


def unpack_claim(body: bytes) -> Claim:
    claim = _decode_claim(decompress(body) if body.startswith(_ZSTANDARD_MAGIC) else body)
    for last, file in pairwise(claim.files):
        if file.facts == _DITTO:
            file.facts = last.facts
    return claim


def claims_on(db: sqlite3.Connection, path: str, besides: Container[str] = ()) -> list[Claim]:
    """All claims on a unit, closed ones too, but for those of the sources with these keys."""
    rows = db.execute("SELECT key, body FROM main.claim WHERE path = ? ORDER BY key", (path,))
    return [unpack_claim(body) for key, body in rows if key not in besides]


def code_key(code: str) -> str:
    """A key that sorts codes naturally, and tells `04` from `4` but not `MS.4` from `MS-4`."""
    code = _SEPARATORS.sub("-", code)
    return f"{natural_key(code)}\x02{fold(code)}"
