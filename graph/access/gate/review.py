"""The gate, which sees every text that is about to become public, and holds what was closed.

A publication derives things as if nothing were to be held, and shows the gate each of them.
`review` then judges the texts that are new, and the publication derives again what it has held.
Nothing goes live before a review has held nothing.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cache
from typing import NamedTuple

from ....mappings.model.facts import TITLE, first_text
from ....mappings.values.paths import lineage
from ....sources.errors import Message
from ...store.file_lists import closure_of_file
from ...store.index import AT_OR_BELOW, unpack_facts
from ..closures import (
    HELD,
    HELD_VALUE,
    LOST_UNIT,
    RESTRICTED,
    RETRACTED,
    REVISION,
    WAS_CLOSED,
    WORDS,
    ClosureRow,
    Closures,
    cause_of,
    is_uuid,
)
from . import holding
from .holding import Arrival, Hold, Sources
from .lending import MOST_UNITS, Lending, Wording
from .passed import Passed, digest_of, never_passed, pack_passed, read_passed, store_passed
from .public_words import Occurrence, occurrences, public_texts
from .words import Key, keys_in

_FONDS_LEVELS = ("repository", "fonds", "collection", "recordgrp")


class Said(NamedTuple):
    """Texts of one unit, package or authority file that are about to be public."""

    texts: Collection[str]
    #: The file that is held with them; "" if they are the place's own.
    file: str = ""


class Gate:
    """Collects the texts that one publication would make public, and holds what was closed."""

    def __init__(self, closures: Closures, index: sqlite3.Connection, *, trusts: bool) -> None:
        """With `trusts`, as in the first publication after an upgrade, it passes all it sees."""
        self._closures = closures
        self._index = index
        self.trusts = trusts
        self.lending = Lending(closures)
        #: The originals that the public has not had, by UUID.
        self.new_files: set[str] = set()
        self.held_values = 0
        #: By place: the thing that is held with its own texts, and those texts that are new.
        self._new: dict[str, tuple[str, list[Said]]] = {}
        self._passed: dict[str, tuple[bool, bytes]] = {}
        self._never_passed: set[str] = set()
        self._approved: defaultdict[str, set[bytes]] = defaultdict(set)
        self._replaced: dict[str, list[Occurrence]] = {}
        #: The new texts, each with its place and with its thing. They prove nothing to be public.
        self._unsettled: set[tuple[str, str]] = set()
        self._is_small_part = cache(lambda target: is_small_part(index, target))
        #: Whether a rebuild has let a publication through that it has yet to make up for.
        self.is_behind = False
        self._losses: dict[str, ClosureRow] = {}
        self.take_in_losses()

    def passed(self, place: str) -> Passed:
        """What the gate had let through for a place before this publication."""
        return read_passed(self._closures.db, place)

    def expect(self, places: Collection[str]) -> None:
        """Looks up at once the places that it is about to see, each of them once."""
        self._never_passed = never_passed(self._closures.db, places)

    def forget(self) -> None:
        """Drops what it has read ahead, for when another process may have published."""
        self._never_passed.clear()
        self.lending.forget()

    def held_texts(self, place: str, stated: Callable[[], Iterable[str]]) -> set[str]:
        """The held texts among those that a place states. Ends holds on texts that have gone."""
        closures = self._closures
        rows = [row for row in closures.on(place) if row.kind == HELD_VALUE]
        present = set(stated()) if rows else set()
        for row in rows:
            if row.said not in present and not self.is_behind:
                closures.end(row)
        return {row.said for row in rows if row.in_force(closures.today)} & present

    def note_replaced(self, path: str) -> None:
        """Keeps a unit's public texts, which stay public until the commit. Call before deleting."""
        if not (self._closures.is_empty or path in self._replaced):
            is_closed = self._closures.reason(self._closures.over(path))
            self._replaced[path] = [] if is_closed else list(public_texts(self._index, path))

    def see(
        self,
        place: str,
        said: Collection[Said],
        *,
        is_public: bool,
        named: Iterable[str] = (),
        is_whole: bool = True,
    ) -> None:
        """Notes a place's texts for review. With `is_whole`, a new place is held with its texts.

        `named` are texts of things that staff have decided on by name, and so have read.
        """
        before = Passed() if place in self._never_passed else self.passed(place)
        self._never_passed.discard(place)
        if before.digests and not before.is_public and self._is_restricted(place):
            # Staff have not read what it came to say after they closed it.
            named = [text for text in named if digest_of(text) in before.digests]
        released = (row.said for row in self._closures.on(place) if row.lifted_on and row.said)
        if approved := {*map(digest_of, named), *map(digest_of, released)}:
            self._approved[place] |= approved
        approved = self._approved.get(place, approved)
        digests = {text: digest_of(text) for text in {text for e in said for text in e.texts}}
        now = Passed(is_public, frozenset(approved.union(digests.values())))
        self._passed.pop(place, None)
        self._new.pop(place, None)
        if now == before:
            return
        self._passed[place] = pack_passed(now)
        new = {t for t, each in digests.items() if not (each in before.digests or each in approved)}
        thing = place if is_whole and is_public and not before.is_public else ""
        if (new or thing) and not self.trusts:
            fresh = [Said(tuple(new.intersection(each.texts)), each.file) for each in said]
            self.new_files.update(each.file for each in fresh if each.texts and each.file)
            self._new[place] = thing, fresh

    def is_named(self, place: str) -> bool:
        """Whether staff have restricted that very thing, or have just lifted or released it."""
        rows = self._closures.on(place)
        is_lifted = any(row.lifted_on and row.kind != HELD_VALUE for row in rows)
        return self._is_restricted(place) or (is_lifted and not self.passed(place).is_public)

    def lend(self, rows: Iterable[ClosureRow], wording: Wording, *, is_small: bool = True) -> None:
        """Takes the wording of a thing that these closures reach, to watch for it elsewhere."""
        for row in rows:
            if row.is_secret:
                lends_words = is_small and (row.kind == RESTRICTED or row.is_hold)
                words_too = lends_words and self._is_small_part(row.target)
                self.lending.lend(row.id, wording, words_too=words_too)

    def review(self, sources: Sources) -> None:
        """Applies the rules to all texts seen since the last review, and adds the holds."""
        new, self._new = self._new, {}
        self.lending.forget()
        if self.lending.is_empty() and not self._losses:
            return
        arrivals = [each for place in new for each in _arrivals(place, *new[place])]
        if self._losses:
            self._hold(holding.after_a_loss(arrivals, self._losses, sources), REVISION)
        if not self.lending.is_empty():
            for each in arrivals:
                self._unsettled.update({(each.place, each.text), (each.thing, each.text)})
            is_public = self._public_test()
            holds = holding.for_their_words(
                arrivals, self.lending, is_public, sources, self._released_from
            )
            self._hold(holds, WORDS)

    def save(self) -> None:
        """Stores the passed texts and ends spent releases, in the caller's last transaction."""
        closures = self._closures
        store_passed(closures.db, self._passed.items())
        closures.db.execute("DELETE FROM loss")
        # A release has done its work once its thing is public, and must not cover later wordings.
        # These are sought among the holds, since lifted rights and released copies stay for good.
        released = "kind IN (?, ?) AND detail = '' AND +lifted_on <> '' AND rule IN (?, ?)"
        for row in closures.where(released, HELD, HELD_VALUE, WAS_CLOSED, WORDS):
            if self.passed(row.target).is_public or closure_of_file(self._index, row.target) == "":
                closures.end(row)

    def _is_restricted(self, place: str) -> bool:
        rows, today = self._closures.on(place), self._closures.today
        return any(row.kind == RESTRICTED and row.in_force(today) for row in rows)

    def take_in_losses(self) -> None:
        """Notes the closures of units that went missing, by the source whose new texts are held."""
        closures = self._closures
        lost = closures.db.execute("SELECT key, path, title, closure FROM loss").fetchall()
        rows = closures.with_ids({number for *_, number in lost if number})
        missing = [(key, path, title, rows[n]) for key, path, title, n in lost if n in rows]
        is_few = len({path for _, path, _, _ in missing}) <= MOST_UNITS
        causes: dict[str, ClosureRow] = {}
        for key, path, title, row in missing:
            body = self._index.execute("SELECT facts FROM unit WHERE path = ?", (path,)).fetchone()
            facts = unpack_facts(body[0], staff=True) if body else ()
            if row.is_secret:
                wording = Wording.of(facts) if facts else Wording((title,), (title,))
                self.lending.lend(self._lender_for(path, row), wording, words_too=is_few)
            if key not in causes or (row.until or "9") > (causes[key].until or "9"):
                reason = Message(LOST_UNIT, first_text(facts, TITLE) or title or path, path)
                causes[key] = row._replace(cause=cause_of(key, path, str(row.id)), reason=reason)
        longest = max(causes.values(), key=lambda row: row.until or "9", default=None)
        self._losses |= {key: causes.get(key, longest) for key, *_ in lost} if longest else {}

    def _lender_for(self, path: str, row: ClosureRow) -> int:
        """The id of a closure to lend a missing unit's words, which a lift above does not end."""
        if row.target == path:
            return row.id
        number = cause_of(path, str(row.id))
        if not self._closures.with_ids([number]):
            self._closures.add(
                ClosureRow(path, RETRACTED, until=row.until, author=row.author), number
            )
        return number

    def _public_test(self) -> Callable[[Key, bool], bool]:
        @cache
        def replaced() -> defaultdict[Key, list[Occurrence]]:
            found = defaultdict(list)
            for each in (each for texts in self._replaced.values() for each in texts):
                for key in keys_in(each.text, self.lending.opens_a_key):
                    found[key].append(each)
            return found

        def is_public(key: Key, counts_replaced: bool) -> bool:
            return any(map(self._is_settled, occurrences(self._index, key))) or (
                counts_replaced and any(map(self._stays_open, replaced().get(key, ())))
            )

        return is_public

    def _is_settled(self, occurrence: Occurrence) -> bool:
        place, file, text = occurrence
        return self._unsettled.isdisjoint(((place, text), (file or place, text)))

    def _stays_open(self, occurrence: Occurrence) -> bool:
        if (occurrence.place, "") in self._unsettled:
            # The whole unit is being judged, so it cannot vouch for itself.
            return False
        if occurrence.file and closure_of_file(self._index, occurrence.file):
            return False
        query = "SELECT 1 FROM unit WHERE path = ? AND closed <> ''"
        return self._index.execute(query, (occurrence.place,)).fetchone() is None

    def _released_from(self, arrival: Arrival) -> set[int]:
        rows = (*self._closures.above(arrival.place), *self._closures.on(arrival.thing))
        return {row.cause for row in rows if row.lifted_on and row.kind == HELD}

    def _hold(self, holds: Iterator[Hold], rule: str) -> None:
        closures = self._closures
        for arrival, closure, words in holds:
            target = arrival.thing or arrival.place
            row = ClosureRow(
                target,
                HELD if arrival.thing else HELD_VALUE,
                closure.cause,
                until=closure.until,
                reason=closure.reason if rule == REVISION else closure.target,
                author=closure.author,
                rule=rule,
                said=arrival.text,
                words=words,
            )
            others = (each for each in closures.on(target) if each.in_force(closures.today))
            if all((each.rule, each.said) != (rule, row.said) for each in others):
                closures.add(row)
                self.held_values += not arrival.thing


def _arrivals(place: str, thing: str, said: list[Said]) -> Iterable[Arrival]:
    arrivals = [Arrival(place, "", thing)] if thing else []
    for each in said:
        arrivals += (Arrival(place, text, each.file or thing) for text in sorted(each.texts))
    return dict.fromkeys(arrivals)


def is_small_part(index: sqlite3.Connection, target: str) -> bool:
    """Whether a restriction is of a package, a file, or a few hundred units inside a fonds."""
    if is_uuid(target):
        return True
    query = "SELECT level FROM level_claim WHERE path = ? ORDER BY rank LIMIT 1"
    own, above = (
        "".join(index.execute(query, (path,)).fetchone() or ())
        for path in (target, ["", *lineage(target)][-2])
    )
    if "/" not in target or own in _FONDS_LEVELS or above == "repository":
        return False
    query = f"SELECT count(*) FROM (SELECT DISTINCT path FROM claim WHERE {AT_OR_BELOW} LIMIT ?2)"
    return index.execute(query, (target, MOST_UNITS + 1)).fetchone()[0] <= MOST_UNITS
