"""Merges what several sources say of a unit into one description and one list of files."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from ..model.claims import Claim, PlacedFile, Rank
from ..model.corrections import overrule
from ..model.facts import DIGITAL_OBJECT, Fact, closed_fact
from ..model.unit_events import with_owned_histories
from ..rules.conventions import LEVELS
from ..rules.profile import Profile
from ..rules.vocabulary import COLUMN_PREFIX
from ..values.text import natural_key

_EXTERNAL_IDENTIFIER = "fg:externalIdentifier"
#: Each source's are true beside the others', so none overrules another.
_FROM_EVERY_SOURCE = (DIGITAL_OBJECT, _EXTERNAL_IDENTIFIER, "fg:accessionNumber")
# The levels whose files are each a document of their own, however alike their descriptions.
_NOT_GATHERING = (*LEVELS[:-2], "collection", "recordgrp", "package", "folder", "unplaced")


class UnitFile(NamedTuple):
    """An original in its unit, with the number of the digital object that it is part of."""

    file: PlacedFile
    package: str
    object: int
    name_key: str
    #: What is said of this file and not of its unit.
    facts: tuple[Fact, ...]


class Merged(NamedTuple):
    """A unit's description and files, merged from all its sources."""

    facts: list[Fact]
    files: list[UnitFile]
    identifier: str
    position: int | None


class _Field:
    """A property's values so far. The sets keep a unit with thousands of packages quick."""

    def __init__(self) -> None:
        self.facts: list[Fact] = []
        self.known: set[Fact] = set()
        #: The texts of the open ones.
        self.shown: set[str] = set()

    def extend(self, facts: Iterable[Fact]) -> None:
        for fact in facts:
            self.facts.append(fact)
            self.known.add(fact)
            if not fact.closed:
                self.shown.add(fact.text)

    def yields_to(self, offered: Sequence[Fact]) -> bool:
        """Whether it takes the offered values: it has none, or none that the public may see."""
        return not self.facts or not (self.shown or all(fact.closed for fact in offered))


def gathers_at(level: str) -> bool:
    """Whether a unit of this level takes the values that all its described files share."""
    return level not in _NOT_GATHERING


def merge(claims: Iterable[Claim], profile: Profile, *, gathers: bool) -> Merged:
    """Merges a unit's claims. With `gathers`, it takes the values all described files share."""
    claims = sorted(claims, key=lambda claim: claim.order)
    if len(claims) == 1 and not ((lone := claims[0]).files or lone.closed or lone.corrections):
        # Most components of a finding aid, which have nothing to be merged with.
        facts = [fact for facts in _by_property(lone.facts).values() for fact in facts]
        return Merged(with_owned_histories(facts), [], lone.identifier, lone.position)
    claims = _with_marks_shared(claims) if claims[1:] else claims
    fields: defaultdict[str, _Field] = defaultdict(_Field)
    for claim in claims:
        _add_fields(fields, claim, profile)
    files = [(file, claim.package) for claim in claims for file in claim.files]
    shared = _gather(fields, [file for file, _ in files]) if gathers and files else set()
    open_first = sorted(claims, key=lambda claim: claim.closed)
    stated = with_owned_histories([fact for field in fields.values() for fact in field.facts])
    return Merged(
        with_owned_histories(_corrected(stated, claims, profile), stated),
        _numbered(files, shared) if files else [],
        next((claim.identifier for claim in open_first if claim.identifier), ""),
        next((claim.position for claim in claims if claim.position is not None), None),
    )


def aside_of(name: str, profile: Profile) -> str:
    """The property under which a unit keeps its packages' outranked values of a term."""
    return f"{COLUMN_PREFIX}package_{profile.label_name(name)}"


def marked_in(claim: Claim) -> set[tuple[str, str]]:
    """The property and text of each value that a description has only as internal."""
    marked = {(f.property, f.text) for f in claim.facts if f.closed and not f.unmapped}
    return marked and marked - {(f.property, f.text) for f in claim.facts if not f.closed}


def _with_marks_shared(claims: list[Claim]) -> list[Claim]:
    """Closes a value that a description marks internal, whichever other source repeats it."""
    marked = {value for each in claims if each.rank < Rank.PACKAGE for value in marked_in(each)}
    if not marked:
        return claims

    def closing(facts: tuple[Fact, ...]) -> tuple[Fact, ...]:
        return tuple(closed_fact(f) if (f.property, f.text) in marked else f for f in facts)

    return [
        replace(
            claim,
            facts=closing(claim.facts),
            files=[replace(file, facts=closing(file.facts)) for file in claim.files],
        )
        for claim in claims
    ]


def _corrected(stated: list[Fact], claims: list[Claim], profile: Profile) -> list[Fact]:
    """Applies corrections, the unit's own after its packages'. A closed package's hide nothing."""
    facts = stated
    for claim in (each for each in claims if each.corrections):
        corrected = overrule(facts, claim.corrections, stated)
        if claim.closed:
            added = [replace(fact, closed=True) for fact in corrected if fact not in facts]
            corrected = [*(fact for fact in facts if fact in corrected or not fact.closed), *added]
        else:
            asides = {aside_of(each.property, profile) for each in claim.corrections}
            corrected = [closed_fact(f) if f.property in asides else f for f in corrected]
        facts = corrected
    return facts


def _add_fields(fields: defaultdict[str, _Field], claim: Claim, profile: Profile) -> None:
    """Adds a claim's fields where no earlier source has them. A closed value hides no open one."""
    for name, facts in _by_property(claim.facts).items():
        if claim.closed:
            facts = list(map(closed_fact, facts))
        held = fields[name]
        if name in _FROM_EVERY_SOURCE or held.yields_to(facts):
            held.extend([fact for fact in facts if fact not in held.known])
        elif claim.rank == Rank.PACKAGE:
            _keep_aside(fields, held, facts, aside_of(name, profile))


def _keep_aside(
    fields: defaultdict[str, _Field], held: _Field, overruled: list[Fact], name: str
) -> None:
    """Keeps a package's overruled values in another field, since a sealed one cannot be mended."""
    aside = fields[name]
    kept = [
        replace(fact, property=name, first="", last="", doubt="")
        for fact in overruled
        if not (fact.text in held.shown or fact.text in aside.shown or fact in held.known)
    ]
    aside.extend(kept)


def _gather(fields: defaultdict[str, _Field], files: list[PlacedFile]) -> set[Fact]:
    """Moves what the described files share to the unit; returns what need not stay on them."""
    said = {facts: _description(facts) for facts in dict.fromkeys(file.facts for file in files)}
    # What is kept for staff alone does not make a file one of the described.
    with_open = {facts: own for facts, own in said.items() if not all(f.closed for f in own)}
    described = with_open or {facts: own for facts, own in said.items() if own}
    if not (descriptions := list(described.values())):
        return set()
    common = set(descriptions[0]).intersection(*descriptions[1:])
    secret = not any(file.facts in described for file in files if not file.closed)
    moved: set[Fact] = set()
    for name, facts in _by_property(fact for fact in descriptions[0] if fact in common).items():
        offered = list(map(closed_fact, facts)) if secret else facts
        held = fields[name]
        if held.yields_to(offered):
            held.extend(offered)
        pairs = zip(facts, offered, strict=True)
        moved.update(fact for fact, own in pairs if own in held.known or fact in held.known)
    return moved


def _description(facts: tuple[Fact, ...]) -> list[Fact]:
    """A file's facts without its external identifiers, which never pass to its unit."""
    return [fact for fact in facts if fact.property != _EXTERNAL_IDENTIFIER]


def _numbered(files: list[tuple[PlacedFile, str]], shared: set[Fact]) -> list[UnitFile]:
    """Numbers and sorts files. Unnumbered ones follow in natural order, a verso with its recto."""
    keyed = [(natural_key(f.name), (f.folder, f.uuid), f, package) for f, package in files]
    last = max((file.object or 0 for file, _ in files), default=0)
    # Files mostly repeat one description, which is then sifted once.
    own_facts: dict[tuple[Fact, ...], tuple[Fact, ...]] = {}
    numbered, awaits_verso = [], False
    for key, _, file, package in sorted(keyed, key=lambda each: (_stem(each[0]), *each[:2])):
        if file.object is None:
            last += 0 if file.verso and awaits_verso else 1
            awaits_verso = not file.verso
        if file.facts not in own_facts:
            own_facts[file.facts] = tuple(fact for fact in file.facts if fact not in shared)
        number = last if file.object is None else file.object
        facts = own_facts[file.facts]
        if file.corrections:
            facts = tuple(overrule(facts, file.corrections, file.facts))
        numbered.append(UnitFile(file, package, number, key, facts))
    return sorted(numbered, key=lambda each: (each.object, each.file.verso))


def _stem(name: str) -> str:
    """A name without its ending, by which `mill.jpg` comes before `mill (2).jpg`."""
    return name.rpartition(".")[0] or name


def _by_property(facts: Iterable[Fact]) -> dict[str, list[Fact]]:
    grouped: defaultdict[str, list[Fact]] = defaultdict(list)
    for fact in facts:
        grouped[fact.property].append(fact)
    return grouped
