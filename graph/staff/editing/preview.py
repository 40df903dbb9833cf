"""What a change of sources would do to units and authority records, as a trial finds it."""

import hashlib
import sqlite3
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

import msgspec
from msgspec import Struct

from ....mappings.model.facts import TITLE, Fact, first_text
from ....mappings.model.headings import Mention
from ....sources.errors import Message
from ...access.closures import HELD
from ...build.derive.batch import Batch
from ...reading.headings.spellings import decode_mention
from ...results.access import Queued
from ...store.database import AMONG, listed
from ...store.index import unpack_facts
from ...store.packing import pack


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
    #: The texts that would be held while their things stay public.
    held_values: list[Queued] = []
    authorities: list[Change] = []
    warnings: list[Message] = []
    #: The location of another description that describes most of the same units.
    resembles: str = ""

    def digest(self) -> str:
        """A hash that tells the preview that somebody was shown from any other."""
        return hashlib.sha256(pack(self)).hexdigest()

    def opens_more_than(self, earlier: "Preview") -> bool:
        """Whether the public would get anything that the earlier preview did not say."""
        return self.opened_files > earlier.opened_files or not self._public() <= earlier._public()

    def _public(self) -> set[tuple[str, bool]]:
        public = [each for each in (*self.units, *self.authorities) if each.is_public]
        opened = {(each.path, True) for each in public if "opened" in each.effects}
        return opened | {(each.path, False) for each in public}


class _Unit(NamedTuple):
    closed: str
    facts: tuple[Fact, ...]


def unit_changes(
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


def authority_changes(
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
