"""The values that a question's form takes: what typed text means, and the RDF term for each."""

import re

from msgspec import Struct
from pyoxigraph import Literal

from ...mappings.values.paths import lineage
from ...mappings.values.text import tidy
from ...sources.errors import BadInput
from ..reading import resolver, tree
from ..reading.browsing.references import TOP_LEVELS, fonds_among
from ..reading.headings import addresses, listing
from ..reading.reader import Reader
from ..results.things import UnitSummary
from ..search import suggestions
from ..store.database import AMONG, listed
from .statements import node

YEARS = ("from", "until", "year")
#: The fields that name something in the catalogue.
THINGS = ("unit", "fonds", "person")

_MOST_CHOICES = 12
_MOST_CHARACTERS = 1000
_IS_FONDS = "(finder_level = 'fonds' OR level IN ('fonds', 'collection'))"
_A_UNIT = """
    SELECT path FROM units WHERE finder_level = ? AND closed = '' AND files >= ?
    ORDER BY tree_key LIMIT 1"""
_MOST_USED = """
    SELECT address FROM (
        SELECT heading, owner FROM mentions
        WHERE heading > ?1 || '/' AND heading < ?1 || '0' AND role NOT IN ('', 'holder')
            AND NOT closed LIMIT 5000
    ) CROSS JOIN headings ON address = heading
    GROUP BY address ORDER BY entity <> 'person', count(DISTINCT owner) DESC, address LIMIT 1"""


class Choice(Struct, frozen=True):
    """A value of a field."""

    #: What an address says: a unit's path, a heading's address, a year, or words.
    id: str
    label: str
    #: What tells it from others that are called the same.
    detail: str = ""


def terms_of(reader: Reader, field: str, value: Choice) -> dict[str, str]:
    """A value as an RDF term, which the library escapes. A year is also a first or a last day."""
    if field in YEARS:
        year, day = int(value.id), "12-31" if field == "until" else "01-01"
        return {field: str(year), f"{field}_day": f'"{year:04}-{day}"^^xsd:date'}
    if field == "person":
        return {field: str(node(reader, "agent", value.id.removeprefix("agent/")))}
    return {field: str(node(reader, "unit", value.id) if field in THINGS else Literal(value.id))}


def meanings(reader: Reader, field: str, text: str) -> list[Choice]:
    """All that some text is the address, the code or the whole name of."""
    text = tidy(text)
    if len(text) > _MOST_CHARACTERS:
        raise BadInput("A value may have at most {0} characters.", _MOST_CHARACTERS)
    if field in YEARS and not re.fullmatch("[0-9]{1,4}", text):
        raise BadInput("“{0}” is not a year. Write one such as 1930.", text)
    if field not in THINGS:
        return [Choice(text, text)]
    kind, identifier = reader.mapping.vocabulary.thing(text) or ("", text)
    if field == "person":
        address = f"{kind}/{identifier}" if kind else text
        return _headings(reader, addresses.candidates(reader, address) if "/" in address else [])
    found = resolver.units_named(reader, identifier) if kind in ("", "unit") else []
    return _units(reader, field, [each.id for each in found[:_MOST_CHOICES]])


def choices(reader: Reader, field: str, text: str) -> list[Choice]:
    """What to offer for what has been typed so far, the likeliest first."""
    if field == "person":
        found = _headings(reader, suggestions.agents_completing(reader, text, _MOST_CHOICES))
    elif text.strip():
        levels = TOP_LEVELS if field == "fonds" else ()
        paths = suggestions.units_completing(reader, text, levels, _MOST_CHOICES)
        found = _units(reader, field, paths)
    else:
        query = "SELECT path FROM units WHERE finder_level = 'fonds' ORDER BY tree_key LIMIT ?"
        return _units(reader, field, [path for (path,) in reader.rows(query, _MOST_CHOICES)])
    return list(dict.fromkeys([*meanings(reader, field, text), *found]))[:_MOST_CHOICES]


def example(reader: Reader, field: str) -> Choice:
    """A value to start from. It is open, so that staff can pass the question on."""

    def find() -> Choice:
        if field == "unit":
            levels = ("series", "fonds", "dossier")
            rows = (reader.rows(_A_UNIT, level, files) for files in (1, 0) for level in levels)
            found = _units(reader, field, [path for (path,) in next(filter(None, rows), ())])
            return found[0] if found else Choice("-", "")
        group = "agent" if field == "person" else "subject"
        found = _headings(reader, [address for (address,) in reader.rows(_MOST_USED, group)])
        if field == "person":
            return found[0] if found else Choice("agent/-", "")
        words = next((each.label for each in found if any(map(str.isalnum, each.label))), "1930")
        return Choice(words, words)

    return reader.remembered(("example", field, reader.language), find)


def _headings(reader: Reader, found: list[str]) -> list[Choice]:
    return [
        Choice(each.address, each.label, each.dates or each.number)
        for each in listing.entries(reader, found).values()
    ]


def _units(reader: Reader, field: str, paths: list[str]) -> list[Choice]:
    if field == "fonds":
        query = f"SELECT path FROM units WHERE path {AMONG} AND {_IS_FONDS}"
        fitting = {path for (path,) in reader.rows(query, listed(paths))}
        paths = [path for path in paths if path in fitting]
    lineages = {above for path in paths for above in lineage(path)}
    units = {each.unit: each for each in tree.summaries(reader, lineages)}

    def choice(path: str) -> Choice:
        fonds = fonds_among(units[each] for each in lineage(path)[:-1] if each in units)
        details = (units[path].identifier, _name(fonds) if fonds else "")
        return Choice(path, _name(units[path]), " · ".join(filter(None, details)))

    return [choice(path) for path in paths if path in units]


def _name(unit: UnitSummary) -> str:
    return unit.title or unit.date or unit.identifier or unit.code
