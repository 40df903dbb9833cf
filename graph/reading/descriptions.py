"""Descriptions, as labelled fields. They come from the index, which keeps the source's order."""

from collections.abc import Iterator
from typing import NamedTuple

from ...mappings.claims import Claim
from ...mappings.facts import IDENTIFIER, LEVEL, Fact
from ...mappings.paths import lineage
from ...mappings.text import natural_key
from ..index import claims_on
from ..results import Unit, UnitSummary
from ..storage import listed
from . import packages, resolver, tree
from .fields import fields_of
from .reader import Reader


class Described(NamedTuple):
    summary: UnitSummary
    #: Its own, without the reference code and the level, which are in the summary.
    facts: tuple[Fact, ...]


def unit(reader: Reader, summary: UnitSummary) -> Unit:
    path = summary.unit
    query = "SELECT path, facts FROM units WHERE path IN (SELECT value FROM json_each(?))"
    facts = {each: reader.facts(body) for each, body in reader.rows(query, listed(lineage(path)))}
    derived = (Fact(IDENTIFIER, summary.identifier), Fact(LEVEL, summary.level))
    fields = fields_of(reader, [*(fact for fact in derived if fact.text), *facts[path]])
    for ancestor in reversed(lineage(path)[:-1]):
        stated = {field.property for field in fields}
        inherited = (
            fact
            for fact in facts[ancestor]
            if fact.property not in stated and reader.mapping.profile.term(fact.property).inherited
        )
        fields += fields_of(reader, inherited, ancestor)
    holders = packages.holding(reader, path)
    named = (row["uuid"] for row in reader.ask("digital_objects", unit=path))
    return Unit(
        summary,
        tree.ancestors(reader, path),
        sorted(fields, key=lambda field: natural_key(field.isad or "~")),
        holders,
        sum(package.files for package in holders),
        sorted({row[0] for row in reader.rows("SELECT source FROM sources WHERE path = ?", path)}),
        [match for uuid in sorted(named) for match in resolver.by_uuid(reader, uuid)],
    )


def claims(reader: Reader, path: str) -> list[Claim]:
    return [claim for claim in claims_on(reader.index, path) if reader.staff or not claim.closed]


def described(reader: Reader, top: UnitSummary | None, depth: int | None) -> Iterator[Described]:
    for summary in tree.walk(reader, top, depth):
        ((body,),) = reader.rows("SELECT facts FROM units WHERE path = ?", summary.unit)
        yield Described(summary, reader.facts(body))
