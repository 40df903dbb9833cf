"""Previews a change of sources, by deriving it and then rolling it back."""

import hashlib
import sqlite3
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from datetime import date
from operator import gt
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec import Struct

from ....mappings.model.facts import TITLE, Fact, first_text
from ....mappings.model.headings import Mention
from ....mappings.rules.mapping import Mapping
from ....sources.errors import BadInput, LimitExceeded, Message
from ...access.closures import HELD, HELD_VALUE, Closures
from ...access.differences import taken_away
from ...build.derive.batch import Batch
from ...build.derive.blocks import Blocks
from ...build.derive.derivation import begin_batch
from ...build.derive.settling import settle
from ...build.identity.step import AddressStep
from ...reading.headings.spellings import decode_mention
from ...results.access import Queued
from ...store.addresses import last_step, revisions_after
from ...store.database import AMONG, listed
from ...store.index import read_state, unpack_facts
from ...store.index_file import open_index
from ...store.ledger import DESCRIPTION_KEY, Ledger
from ...store.packing import pack

#: An ingest waits for a trial, and gives up after a minute.
MAX_SECONDS = 40

_STEPS_BETWEEN_LOOKS = 100
_LOOK_SECONDS = 0.02


class Change(Struct, omit_defaults=True):
    """What would become of one unit or authority record."""

    #: For an authority record, the address of its name.
    path: str
    title: str
    #: Any of `added`, `changed`, `moved`, `removed`, `opened`, `held` and `closed`; and
    #: `joins`, for a new authority record whose name the catalogue already has.
    effects: list[str]
    is_public: bool = False
    moved_from: str = ""
    #: The properties whose values would differ.
    terms: list[str] = []


class Preview(Struct, omit_defaults=True):
    """What a change of sources would do to the catalogue."""

    units: list[Change] = []
    opened_files: int = 0
    held_files: int = 0
    #: Originals whose content the public would gain, and those that it could then download.
    shown_files: int = 0
    downloadable_files: int = 0
    #: The texts that would be held while their things stay public.
    held_values: list[Queued] = []
    authorities: list[Change] = []
    warnings: list[Message] = []
    #: The location of another description that describes most of the same units.
    resembles: str = ""
    #: What the public must lose as soon as it is decided, as the journal has that.
    closes: tuple[str, ...] = ()
    hides: tuple[str, ...] = ()

    def digest(self) -> str:
        """A hash that tells the preview that somebody was shown from any other."""
        return hashlib.sha256(pack(self)).hexdigest()

    def opens_more_than(self, earlier: "Preview") -> bool:
        """Whether the public would get anything that the earlier preview did not say."""
        has_more_files = any(map(gt, self.gained_files, earlier.gained_files))
        return has_more_files or not self._public() <= earlier._public()

    @property
    def gained_files(self) -> tuple[int, int, int]:
        return self.opened_files, self.shown_files, self.downloadable_files

    def _public(self) -> set[tuple[str, bool]]:
        public = [each for each in (*self.units, *self.authorities) if each.is_public]
        opened = {(each.path, True) for each in public if "opened" in each.effects}
        return opened | {(each.path, False) for each in public}


class _Unit(NamedTuple):
    closed: str
    facts: tuple[Fact, ...]


class GaveWay(Exception):
    """A trial was broken off, because somebody wants to decide something."""


def _unit_changes(
    batch: Batch, before: sqlite3.Connection, moves: dict[str, str]
) -> Iterator[Change]:
    """Yields each unit's change. `moves` gives a moved unit's old address by its new one."""
    left = set(moves.values())
    for path in sorted(name for kind, name in batch.outcomes if kind == "unit"):
        new = _unit(batch.index, path)
        is_vacated = path in left and path not in moves
        old = None if is_vacated and not new else _unit(before, moves.get(path, path))
        if new and (effects := _effects(old, new) + ["moved"] * (path in moves)):
            differing = set(old.facts).symmetric_difference(new.facts) if old else ()
            yield Change(
                path,
                first_text(new.facts, TITLE),
                effects,
                is_public=not new.closed,
                moved_from=moves.get(path, ""),
                terms=sorted({fact.property for fact in differing}),
            )
        elif old and not new:
            yield Change(path, first_text(old.facts, TITLE), ["removed"])


def _authority_changes(
    after: sqlite3.Connection, before: sqlite3.Connection, keys: Collection[str]
) -> list[Change]:
    """The changes to authority records. A name that only closed material had counts as opened."""
    old, new = _authority_records(before, keys), _authority_records(after, keys)
    changes = []
    for identity in old.keys() | new.keys():
        was, now = old.get(identity, set()), new.get(identity, set())
        if was == now:
            continue
        mention = min(now or was, key=lambda each: (each.closed, each.label))
        query = "SELECT for_staff FROM heading WHERE address = ?"
        audiences = {staff for (staff,) in before.execute(query, (mention.name_address,))}
        is_public = bool(now) and not mention.closed
        was_closed = audiences == {1} or (was and all(each.closed for each in was))
        effects = {
            "added": not was,
            "joins": not was and audiences,
            "changed": was and now,
            "removed": not now,
            "opened": is_public and was_closed,
        }
        names = [effect for effect, applies in effects.items() if applies]
        changes.append(Change(mention.name_address, mention.label, names, is_public))
    return sorted(changes, key=msgspec.structs.astuple)


def _effects(old: _Unit | None, new: _Unit) -> list[str]:
    """The names of a change's effects on a unit. Revealing an internal value counts as `opened`."""
    was = old or _Unit("", ())
    internal = {f.text for f in was.facts if f.closed} - {f.text for f in was.facts if not f.closed}
    reveals = any(not fact.closed and fact.text in internal for fact in new.facts)
    effects = {
        "added": not old,
        "changed": old and set(old.facts) != set(new.facts),
        "opened": not new.closed and (was.closed or reveals),
        "held": new.closed == HELD != was.closed,
        "closed": new.closed not in ("", HELD) and not was.closed,
    }
    return [effect for effect, applies in effects.items() if applies]


def _unit(index: sqlite3.Connection, path: str) -> _Unit | None:
    rows = index.execute("SELECT closed, facts FROM unit WHERE path = ?", (path,)).fetchall()
    return next((_Unit(closed, unpack_facts(body, staff=True)) for closed, body in rows), None)


def _authority_records(index: sqlite3.Connection, keys: Collection[str]) -> dict[str, set[Mention]]:
    """The sources' authority records, by a number or link that outlasts renaming, or by name."""
    records = defaultdict(set)
    for (body,) in index.execute(f"SELECT body FROM mention WHERE owner {AMONG}", (listed(keys),)):
        if (mention := decode_mention(body)).authorised:
            number = mention.number and f"{mention.issuer} {mention.number}"
            records[number or mention.link or mention.heading].add(mention)
    return records


class _NoTriples(Blocks):
    """Blocks that write no triples, since a trial cannot roll the graph back."""

    def __init__(self, db: sqlite3.Connection) -> None:
        super().__init__(db, 0)

    def put_all(self, blocks: Collection[str]) -> list[str]:
        return [""] * len(blocks)


def try_out(
    folder: Path,
    today: date,
    change: Callable[[Ledger], set[str]],
    must_give_way: Callable[[], bool],
) -> Preview:
    """Previews `change`, which writes to the ledger and returns the changed sources' keys.

    The caller holds the publishing lock, and has published all that was pending. As soon as
    `must_give_way` says so, the ledger is let go and `GaveWay` is raised.
    """
    with ExitStack() as held:
        ledger = held.enter_context(Ledger(folder))
        before, index = (held.enter_context(closing(open_index(folder))) for _ in range(2))
        mapping = Mapping(read_state(before).config)
        with _rolled_back([index, ledger.db], must_give_way):
            held_before = _held_values(Closures(ledger.db, today))
            first_step, keys = last_step(ledger.db), change(ledger)
            step = AddressStep(ledger, ledger, mapping, Closures(ledger.db, today))
            step.run(keys, keys)
            batch = begin_batch(index, step, _NoTriples(index), keys)
            batch.stale_keys |= keys
            settle(batch, step.closures.commit(), lambda: None)
            for key in keys & batch.failures.keys():
                raise BadInput(batch.failures[key])
            revisions = revisions_after(ledger.db, first_step)
            moves = {move.new: move.old for each in revisions for move in each.moves}
            changes = batch.access_changes()
            held_after = _held_values(step.closures)
            newly_held = (each for number, each in held_after.items() if number not in held_before)
            paths = [name for kind, name in batch.outcomes if kind == "unit"]
            went = {old: new for new, old in moves.items()}
            closes, hides = taken_away(before, index, batch.closed, paths, went)
            preview = Preview(
                units=list(_unit_changes(batch, before, moves)),
                authorities=_authority_changes(index, before, keys),
                opened_files=changes.opened_files,
                held_files=changes.held_files,
                shown_files=changes.shown_files,
                downloadable_files=changes.downloadable_files,
                held_values=sorted(newly_held, key=lambda each: (each.target, each.said)),
                warnings=list(map(Message, step.warnings.values())),
                resembles=_resembling(index, keys),
                closes=closes,
                hides=hides,
            )
    return preview


def _held_values(closures: Closures) -> dict[int, Queued]:
    rows = closures.where("kind = ? AND lifted_on = ''", HELD_VALUE)
    return {row.id: Queued("value", row.target, "", row.said, row.words) for row in rows}


@contextmanager
def _rolled_back(
    databases: Sequence[sqlite3.Connection], must_give_way: Callable[[], bool]
) -> Iterator[None]:
    """Transactions in which SQLite, as it works, keeps asking whether it must stop."""
    started = looked = time.monotonic()
    fault: Exception | None = None

    def must_stop() -> bool:
        nonlocal looked, fault
        if not fault and (moment := time.monotonic()) >= looked + _LOOK_SECONDS:
            looked = moment
            if must_give_way():
                fault = GaveWay()
            elif moment - started > MAX_SECONDS:
                fault = LimitExceeded(
                    "working out what it would do takes over {0} seconds; split the file, or have"
                    " it read with `fondsgraph ingest`",
                    MAX_SECONDS,
                )
        return fault is not None

    try:
        for db in databases:
            db.execute("BEGIN IMMEDIATE")
            db.set_progress_handler(must_stop, _STEPS_BETWEEN_LOOKS)
        yield
    except sqlite3.OperationalError:
        if not fault:
            raise
    finally:
        for db in databases:
            db.set_progress_handler(None, 0)
            db.rollback()
    if fault:
        raise fault


def _resembling(index: sqlite3.Connection, keys: set[str]) -> str:
    """The other description with which these share the most units, if at least half of both."""
    ours = f"SELECT path FROM claim WHERE key {AMONG} AND source <> ''"
    query = f"""
        SELECT key, count(*) FROM claim
        WHERE path IN ({ours}) AND key GLOB '{DESCRIPTION_KEY}*' AND key NOT {AMONG}
        GROUP BY key ORDER BY count(*) DESC, key LIMIT 1"""
    for key, shared in index.execute(query, [listed(keys)] * 2).fetchall():
        for each in (keys, [key]):
            (size,) = index.execute(f"SELECT count(*) FROM ({ours})", [listed(each)]).fetchone()
            if 2 * shared < size:
                return ""
        return key.removeprefix(DESCRIPTION_KEY)
    return ""
