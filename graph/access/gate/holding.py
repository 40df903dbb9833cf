"""The gate's rules for a revision that lost a closed unit, and for words that were closed.

They work on plain values, and know nothing of a catalogue.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import NamedTuple, Protocol

from ....mappings.values.paths import lineage
from ..closures import RETRACTED, ClosureRow
from .words import Key, as_written, keys_in

#: Words that this many things bring at once are the language of the archive, and nobody's name.
DOZENS = 24


class Arrival(NamedTuple):
    """A text that is about to become public, where it was not."""

    #: The unit, package or authority file that has it.
    place: str
    text: str
    #: The new unit, package or file that is held with it; "" if the text would be held alone.
    thing: str = ""


class Hold(NamedTuple):
    """An arrival that must wait for staff."""

    arrival: Arrival
    #: The closure that it would undo.
    closure: ClosureRow
    #: Its words that were closed.
    words: str = ""


class Secrets(Protocol):
    """Looks up the titles and words of closed things, and the closures that they come from."""

    def opens_a_key(self, is_title: bool, words: str) -> bool: ...
    def lenders(self, key: Key) -> Collection[ClosureRow]: ...


#: The keys of the sources that state an arrival.
Sources = Callable[[Arrival], Collection[str]]


def after_a_loss(
    arrivals: Iterable[Arrival], losses: Mapping[str, ClosureRow], sources: Sources
) -> Iterator[Hold]:
    """Holds all that is new or reworded in sources that lost a closed unit, similar or not."""
    held: set[str] = set()
    for arrival in sorted(arrivals, key=lambda each: (each.place.count("/"), each.text)):
        if held.isdisjoint(lineage(arrival.place)) and arrival.thing not in held:
            for key in sorted(losses.keys() & sources(arrival))[:1]:
                held.update(filter(None, [arrival.thing]))
                yield Hold(arrival, losses[key])


def for_their_words(
    arrivals: Iterable[Arrival],
    secrets: Secrets,
    is_public: Callable[[Key, bool], bool],
    sources: Sources,
    released: Callable[[Arrival], Collection[int]] = lambda _: (),
) -> Iterator[Hold]:
    """Holds whatever says what was closed, unless something public says it too.

    `is_public` is also told whether the wordings that are just being replaced count. `released`
    gives the causes from which staff have released an arrival's thing.
    """
    keys_of: dict[str, set[Key]] = {}
    bringers: defaultdict[Key, set[str]] = defaultdict(set)
    suspects = []
    for arrival in arrivals:
        if arrival.text not in keys_of:
            said = keys_in(arrival.text, secrets.opens_a_key)
            keys_of[arrival.text] = set(filter(secrets.lenders, said))
        for key in keys_of[arrival.text]:
            bringers[key].add(arrival.place)
        if keys_of[arrival.text]:
            suspects.append(arrival)

    def is_secret(key: Key) -> bool:
        is_corrected = any(row.kind == RETRACTED for row in secrets.lenders(key))
        return len(bringers[key]) < DOZENS and not is_public(key, not is_corrected)

    secret = set(filter(is_secret, bringers))
    for arrival in suspects:
        found = {
            (key, row)
            for key in keys_of[arrival.text] & secret
            for row in secrets.lenders(key)
            if row.cause not in released(arrival) and not _is_own_mark(row, arrival, sources)
        }
        if found:
            # The hold lasts as long as the closure that lasts longest.
            closure = max((row for _, row in found), key=lambda r: (r.until or "9", r.since, r.id))
            yield Hold(arrival, closure, as_written(arrival.text, {key for key, _ in found}))


def _is_own_mark(row: ClosureRow, arrival: Arrival, sources: Sources) -> bool:
    """Whether the closure is from the text's own source, which vouches for what it leaves open."""
    return bool(row.source) and not row.is_silent and row.source in sources(arrival)
