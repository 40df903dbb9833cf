"""Reads units' descriptions from the index, which unlike RDF keeps the order of values."""

from collections.abc import Iterator
from typing import NamedTuple

from msgspec.structs import replace

from ...mappings.model.facts import DIGITAL_OBJECT, IDENTIFIER, LEVEL, Fact
from ...mappings.values.paths import lineage
from ...mappings.values.text import UUID_PATTERN
from ..results.things import FieldValue, Match, Unit, UnitSummary
from ..store.database import AMONG, listed
from . import packages, resolver, tree
from .cross_references import followed
from .fields import fields_of, in_isad_order
from .reader import Reader


class Described(NamedTuple):
    """A unit with its own facts, as exports need it."""

    summary: UnitSummary
    #: Its own, without the reference code and the level, which are in the summary.
    facts: tuple[Fact, ...]


class Ancestor(NamedTuple):
    """A unit above the one in question."""

    path: str
    level: str
    facts: tuple[Fact, ...]
    #: Those of its facts that hold for a unit below, unless that states the term itself.
    handed_down: list[Fact]


def unit(reader: Reader, summary: UnitSummary) -> Unit:
    path = summary.unit
    derived = (Fact(IDENTIFIER, summary.identifier), Fact(LEVEL, summary.level))
    own = [*(fact for fact in derived if fact.text), *_own_facts(reader, path)]
    fields = fields_of(reader, own)
    for ancestor in above(reader, path):
        stated = {field.property for field in fields}
        inherited = (fact for fact in ancestor.handed_down if fact.property not in stated)
        fields += fields_of(reader, inherited, ancestor.path)
    holders = packages.holding(reader, path)
    named = (row["uuid"] for row in reader.graph.ask("digital_objects", unit=path))
    linked = {match.id: match for uuid in sorted(named) for match in resolver.by_uuid(reader, uuid)}
    for field in (each for each in fields if each.property == DIGITAL_OBJECT):
        field.values[:] = (_leading_home(value, linked) for value in field.values)
    sources = reader.rows("SELECT source FROM sources WHERE path = ?", path)
    return Unit(
        summary,
        tree.ancestors(reader, path),
        in_isad_order(fields),
        holders,
        sum(package.files for package in holders),
        sorted({name for (name,) in sources}),
        list(linked.values()),
    )


def _leading_home(link: FieldValue, held: dict[str, Match]) -> FieldValue:
    """An address may hold a package's UUID and then a file's, so the last one counts."""
    named = [held[uuid] for uuid in UUID_PATTERN.findall(link.text.lower()) if uuid in held]
    return replace(link, leads_to=named[-1]) if named else link


def described(reader: Reader, top: UnitSummary | None, depth: int | None) -> Iterator[Described]:
    for summary in tree.walk(reader, top, depth):
        facts = _own_facts(reader, summary.unit)
        yield Described(summary, tuple(followed(reader, fact) for fact in facts))


def above(reader: Reader, path: str) -> Iterator[Ancestor]:
    """The units above a path, nearest first. The path itself need not be in the catalogue."""
    query = f"SELECT path, level, facts FROM units WHERE path {AMONG} ORDER BY tree_key DESC"
    term = reader.mapping.profile.term
    for ancestor, level, body in reader.rows(query, listed(lineage(path)[:-1])):
        facts = reader.facts(body)
        yield Ancestor(ancestor, level, facts, [f for f in facts if term(f.property).inherited])


def _own_facts(reader: Reader, path: str) -> tuple[Fact, ...]:
    ((body,),) = reader.rows("SELECT facts FROM units WHERE path = ?", path)
    return reader.facts(body)
