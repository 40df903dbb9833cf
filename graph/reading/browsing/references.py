"""Gathers what it takes to cite a unit or a file, or to fetch it from the shelves."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ....mappings.model.facts import (
    PREFERRED_CITATION,
    REPOSITORY,
    TITLE,
    Fact,
    first_text,
    own_date,
)
from ....mappings.model.headings import CREATOR
from ....mappings.values.paths import lineage
from ....mappings.values.text import UUID_PATTERN, fold, tidy
from ....sources.errors import NotFound
from ...errors import Moved
from ...results.things import UnitSummary
from .. import tree
from ..reader import Reader
from .containers import completed, containers_in, spelled

_ORIGINAL = (
    "SELECT name, files.facts FROM units CROSS JOIN holdings ON unit = units.id"
    " CROSS JOIN files ON holding = holdings.id WHERE path = ? AND uuid = ?"
)

_WORD = re.compile(r"\d+|[^\W\d_]+")
_RANGE = re.compile(r"(\d{1,9}) ?[-–] ?(\d{1,9})")
_NUMBER = re.compile(r"\d{1,9}")
#: How ArchivesSpace names a record in its exports.
_RECORD_ADDRESS = re.compile(r"/repositories/\d+/")
#: With so many opening words in common, two identifiers belong to one run of numbers.
_STEM = 2

ABOVE_THE_FONDS = ("repository", "unplaced")
TOP_LEVELS = ("fonds", "collection", "recordgrp")


class CitedFile(NamedTuple):
    """An original, with what its own description says."""

    uuid: str
    name: str
    title: str
    date: str


class Preferred(NamedTuple):
    """How a description asks to be cited, with any credit that it requires."""

    fact: Fact
    #: The unit that says so, unless it is the cited thing itself.
    source: UnitSummary | None


class Reference(NamedTuple):
    """A unit, or one file of it, and where it is."""

    unit: UnitSummary
    #: From the top down.
    ancestors: list[UnitSummary]
    creators: list[str]
    #: The institution that the nearest description names; "" if none does.
    holder: str
    call_number: str
    #: As in `Box 2, Folder 7`.
    containers: str
    preferred: list[Preferred]
    file: CitedFile | None = None


class _Described(NamedTuple):
    unit: UnitSummary
    facts: tuple[Fact, ...]


class References:
    """Makes references, reading each ancestor once. What is closed raises `NotFound`."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._known: dict[str, _Described | None] = {}

    def to_unit(self, path: str) -> Reference:
        """The reference to a unit, which is followed if it has moved."""
        try:
            path = tree.summary(self._reader, path).unit
        except Moved as moved:
            path = moved.unit
        line = self._line(path)
        upwards = [each.facts for each in reversed(line)]
        own, *above = (containers_in(facts, self._reader.language) for facts in upwards)
        return Reference(
            unit=line[-1].unit,
            ancestors=[each.unit for each in line[:-1]],
            creators=self._nearest(upwards, CREATOR),
            holder=tidy(next(iter(self._nearest(upwards, REPOSITORY)), "")),
            call_number=call_number(each.unit for each in line),
            containers=spelled(completed(own, above)),
            preferred=self._preferred(line[-1].facts, line[:-1]),
        )

    def to_file(self, uuid: str) -> Reference:
        """The reference to an original; any other file raises `NotFound`."""
        reader, uuid = self._reader, uuid.lower()
        is_uuid = UUID_PATTERN.fullmatch(uuid)
        places = reader.graph.ask("resolve", package=uuid, file=uuid) if is_uuid else []
        for path in filter(None, (row.get("unit") for row in places)):
            for name, body in reader.rows(_ORIGINAL, path, uuid):
                facts, whole = reader.facts(body), self.to_unit(path)
                file = CitedFile(uuid, name, first_text(facts, TITLE), own_date(facts))
                return whole._replace(
                    file=file,
                    creators=_texts(facts, CREATOR) or whole.creators,
                    holder=tidy(first_text(facts, REPOSITORY)) or whole.holder,
                    preferred=self._preferred(facts, self._line(whole.unit.unit)),
                )
        raise NotFound("there is no file {0}", uuid)

    def _line(self, path: str) -> list[_Described]:
        """A unit and its ancestors. A granted unit may lie in one that stays closed."""
        return list(filter(None, map(self._described, lineage(path))))

    def _described(self, path: str) -> _Described | None:
        if path not in self._known:
            query = f"SELECT facts, {tree.SUMMARY_COLUMNS} FROM units WHERE path = ?"
            self._known[path] = None
            for body, *summary in self._reader.rows(query, path):
                unit = tree.summary_of(self._reader, summary)
                self._known[path] = _Described(unit, self._reader.facts(body))
        return self._known[path]

    def _nearest(self, upwards: Sequence[tuple[Fact, ...]], term: str) -> list[str]:
        is_inherited = self._reader.mapping.profile.term(term).inherited
        stated = (_texts(facts, term) for facts in (upwards if is_inherited else upwards[:1]))
        return next(filter(None, stated), [])

    def _preferred(self, own: tuple[Fact, ...], above: Sequence[_Described]) -> list[Preferred]:
        """The nearest open wording; before it, for staff, the closed ones on the way there."""
        found, language = [], self._reader.language[:2]
        for source, facts in ((None, own), *reversed(above)):
            stated = [fact for fact in facts if fact.property == PREFERRED_CITATION]
            shown = [fact for fact in stated if not fact.closed]
            fitting = [fact for fact in shown if language and fact.language[:2] == language]
            closed = [fact for fact in stated if fact.closed]
            found += (Preferred(fact, source) for fact in (*(fitting or shown), *closed))
            if shown:
                break
        return found


def fonds_among(ancestors: Iterable[UnitSummary]) -> UnitSummary | None:
    """The fonds among a unit's ancestors, given from the top down, or what stands in for one."""
    above = [each for each in ancestors if each.level not in ABOVE_THE_FONDS]
    return next((each for each in above if each.level in TOP_LEVELS), next(iter(above), None))


def _texts(facts: Iterable[Fact], term: str) -> list[str]:
    return list(dict.fromkeys(fact.text for fact in facts if fact.property == term))


def is_call_number(identifier: str) -> bool:
    """Whether an identifier is meant for people, unlike a UUID or an ArchivesSpace address."""
    is_internal = UUID_PATTERN.search(identifier.lower()) or _RECORD_ADDRESS.match(identifier)
    return bool(identifier) and not is_internal


def call_number(line: Iterable[UnitSummary]) -> str:
    """The identifiers from the fonds down, less each that a later one makes needless.

    `MS 12` and `MS 12/3` give `MS 12/3`, while `MS 12` and `3` give `MS 12 / 3`.
    """
    kept: list[str] = []
    for unit in line:
        if is_call_number(unit.identifier) and unit.level != "repository":
            needless = (at for at, above in enumerate(kept) if _replaces(unit.identifier, above))
            kept[next(needless, len(kept)) :] = [unit.identifier]
    return " / ".join(kept)


def _replaces(identifier: str, above: str) -> bool:
    if (ends := _RANGE.fullmatch(above)) and (number := _NUMBER.match(identifier)):
        return int(ends[1]) <= int(number[0]) <= int(ends[2])
    # Dossier `1` of series `1` repeats nothing.
    if identifier.isdecimal():
        return False
    words, stem = _WORD.findall(fold(identifier)), _WORD.findall(fold(above))[:_STEM]
    return words[: len(stem)] == stem
