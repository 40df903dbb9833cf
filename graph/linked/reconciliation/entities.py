"""Units and headings in one shape, with the values that other systems can compare and fetch."""

from typing import NamedTuple
from urllib.parse import unquote

from ....mappings.values.paths import lineage
from ....sources.errors import NotFound
from ...errors import Moved
from ...reading import descriptions, tree
from ...reading.headings.addresses import identify
from ...reading.headings.listing import entries
from ...reading.reader import Reader
from ...results.things import Field, UnitSummary
from .. import headings

UNIT = "unit"
#: The properties that an entity has besides the terms of the profile.
NAME, ADDRESS, PART_OF = "rdfs:label", "iri", "dcterms:isPartOf"
OTHER_NAMES, SAME_AS, EXISTENCE = "skos:altLabel", "skos:exactMatch", "dates"


class Entity(NamedTuple):
    """A unit or a heading."""

    #: Its address on the site, as in `unit/BR_RJANRIO/Q0` or `agent/lutz-bertha`.
    id: str
    name: str
    #: The narrowest first, as in `person`, `agent`.
    types: tuple[str, ...]
    #: What tells it from others of its name.
    description: str
    #: A heading's years, where its name does not hold them.
    dates: str = ""


class Value(NamedTuple):
    """A property's value: text, or the name and id of another entity."""

    text: str
    id: str = ""


def entity(reader: Reader, identifier: str) -> Entity:
    """The unit or heading with an id or IRI. A former address leads to the present one."""
    base = f"{reader.mapping.vocabulary.base_url}/"
    own = unquote(identifier.removeprefix(base)) if identifier.startswith(base) else identifier
    kind, _, name = own.partition("/")
    if kind == UNIT:
        try:
            return of_unit(reader, tree.summary(reader, name))
        except Moved as move:
            return of_unit(reader, tree.summary(reader, move.unit))
    for found in entries(reader, [identify(reader, f"{kind}/{name}")]).values():
        types = tuple(dict.fromkeys((found.kind, found.address.partition("/")[0])))
        return Entity(found.address, found.label, types, found.dates or found.number, found.dates)
    raise NotFound(f"there is no unit or heading {identifier}")


def of_unit(reader: Reader, unit: UnitSummary) -> Entity:
    above = (each for each in _ancestors(reader, unit.unit) if each.level != "repository")
    parts = (unit.identifier, unit.date, " › ".join(map(_title, above)))
    return Entity(f"{UNIT}/{unit.unit}", _title(unit), (UNIT,), " · ".join(filter(None, parts)))


def values_of(reader: Reader, found: Entity) -> dict[str, list[Value]]:
    """An entity's values by property. A unit's include what it inherits."""
    kind, _, name = found.id.partition("/")
    values = {
        NAME: [Value(found.name)],
        ADDRESS: [Value(reader.mapping.vocabulary.iri(kind, name))],
    }
    if kind == UNIT:
        unit = descriptions.unit(reader, tree.summary(reader, name))
        values[PART_OF] = lineage_values(reader, found)[-1:]
        return _field_values(unit.fields) | values
    heading = headings.heading(reader, kind, name)
    values[OTHER_NAMES] = [Value(each) for each in heading.variants]
    values[SAME_AS] = [Value(each) for each in heading.links]
    years = f"{heading.born[:4]}–{heading.died[:4]}"
    values[EXISTENCE] = [Value(years)] if heading.born or heading.died else []
    return _field_values(heading.fields) | values


def lineage_values(reader: Reader, found: Entity) -> list[Value]:
    """The units above a unit, from the top."""
    above = _ancestors(reader, found.id.removeprefix(f"{UNIT}/")) if UNIT in found.types else []
    return [Value(_title(each), f"{UNIT}/{each.unit}") for each in above]


def _ancestors(reader: Reader, path: str) -> list[UnitSummary]:
    return tree.summaries(reader, lineage(path)[:-1])


def _title(unit: UnitSummary) -> str:
    return unit.title or unit.date or unit.code


def _field_values(fields: list[Field]) -> dict[str, list[Value]]:
    return {
        each.property: [Value(v.text, v.heading) for v in each.values if not v.is_other_date]
        for each in fields
    }
