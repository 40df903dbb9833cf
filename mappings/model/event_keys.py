"""Turns the numbers by which a source groups a unit's values into events into lasting keys.

A unit's terms may come from several sources, or from its ancestors, each of which has an event 1.
A key therefore also stands for what happened, so that only the same event has the same key.
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from msgspec.structs import replace

from ..values.text import natural_key
from .records import Value

_ATOM_ACTOR, _ATOM_HISTORY = "atom:eventActors", "atom:eventActorHistories"
_ACTOR_FIELDS = (_ATOM_ACTOR, "dc:publisher", "dc:contributor")


def event_key(position: int, texts: Iterable[str]) -> str:
    """Keys sort by position. One is made of closed texts too, so it is never published."""
    digest = hashlib.blake2s("\0".join(texts).encode(errors="replace"), digest_size=6)
    return f"{position:04}-{digest.hexdigest()}"


def with_event_keys(
    values: Sequence[Value], identifies: Callable[[Value], bool]
) -> Sequence[Value]:
    """One unit's values, with keys for numbers. `identifies` picks an event's date and actor."""
    if not any(value.event or value.field == _ATOM_HISTORY for value in values):
        return values
    values = _with_doubtful_histories_apart(values)
    events: defaultdict[str, list[Value]] = defaultdict(list)
    for value in (each for each in values if each.event):
        events[value.event].append(value)
    keys = {}
    for position, number in enumerate(sorted(events, key=natural_key), 1):
        telling = list(filter(identifies, events[number])) or events[number]
        keys[number] = event_key(position, sorted(f"{v.event_kind} {v.text}" for v in telling))
    return [replace(value, event=keys[value.event]) if value.event else value for value in values]


def _with_doubtful_histories_apart(values: Sequence[Value]) -> list[Value]:
    """Makes an event of each history whose actor a record of an earlier release does not tell.

    Those have no numbers. Only what follows a row's one actor directly is known to be theirs.
    """
    has_one_actor = sum(value.field in _ACTOR_FIELDS for value in values) == 1
    apart, previous = [], ""
    for position, value in enumerate(values):
        if value.field == _ATOM_HISTORY and not value.event:
            if not (has_one_actor and previous == _ATOM_ACTOR):
                value = replace(value, event=f"history {position}")
        else:
            previous = value.field
        apart.append(value)
    return apart
