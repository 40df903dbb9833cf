"""Reads a heading (an agent, subject, place or format) and the places where it is used."""

from collections.abc import Iterator
from functools import cache
from itertools import islice

from msgspec import Struct
from msgspec.structs import replace
from pyoxigraph import Triple

from ...mappings.model.authorities import INVERSES
from ...mappings.model.facts import Fact
from ...mappings.model.headings import USUAL_ROLES, Mention, life_of, mention_in, preferred
from ...mappings.model.roles import ROLES
from ...mappings.rules.labels import known_label
from ...mappings.rules.vocabulary import COLUMN_PREFIX
from ...mappings.values.paths import lineage
from ...sources.errors import NotFound
from ..reading import packages, tree
from ..reading.browsing.references import fonds_among
from ..reading.fields import fields_of, heading_of
from ..reading.headings.addresses import visible
from ..reading.headings.listing import Entry, entries
from ..reading.headings.spellings import linked_uris
from ..reading.reader import Reader
from ..results.things import Field, Match, Page, UnitSummary
from .statements import node, term

KINDS = ("agent", "subject", "place", "format")

_PROPERTIES = {role: name for name, role in USUAL_ROLES.items()}
_OWNERS = """
    SELECT substr(owner, instr(owner, ':') + 1) FROM mentions
    WHERE heading = ?1 AND ?2 IN ('', role)"""
_MOST_FILES = 10
_UNITS = f"FROM units WHERE path IN ({_OWNERS} AND owner GLOB 'unit:*')"
_PACKAGES = f"FROM packages WHERE uuid IN ({_OWNERS} AND owner GLOB 'package:*')"


class Related(Struct, frozen=True):
    """A heading that an authority record or a thesaurus ties to another."""

    #: What it is to the other: `associate`, `family`, `superior`, `successor`, `broader`…
    relation: str
    entry: Entry
    details: list[str]
    closed: bool


class Heading(Struct, frozen=True):
    """An agent, subject, place or format, as its page shows it."""

    #: One of `KINDS`; for an agent `person`, `family` or `corporate`, if that is known.
    kind: str
    iri: str
    label: str
    #: Its other names, and the other ways in which it was typed.
    variants: list[str]
    #: Its authority records elsewhere.
    links: list[str]
    #: What its own authority record says.
    fields: list[Field]
    closed: bool
    address: str = ""
    #: Its dates of existence as typed, and the ISO day, month or year of each end.
    dates: str = ""
    born: str = ""
    died: str = ""
    #: Its numbers in local authority files.
    numbers: list[str] = []
    related: list[Related] = []


class Occurrence(Struct, frozen=True):
    """A unit whose description, or whose files' descriptions, name a heading; or a package."""

    #: `unit`, or `package` for a format.
    kind: str
    id: str
    title: str
    identifier: str
    date: str
    #: The labels of the roles in which it is named, such as Creator.
    roles: list[str]
    #: The first few of the unit's files that name it themselves.
    files: list[Match]
    closed: str
    #: The fonds in which the unit lies, unless it is one.
    fonds: UnitSummary | None = None


def heading(reader: Reader, kind: str, slug: str) -> Heading:
    address = f"{kind}/{slug}"
    if not (mentions := visible(reader, address)):
        raise NotFound("there is no {0} {1}", kind, slug)
    best = preferred(mentions, address)
    typed = [mention for mention in mentions if mention.kind]
    facts: dict[Fact, None] = {
        replace(fact, closed=fact.closed or each.closed): None
        for each in mentions
        for fact in each.facts
        if reader.staff or not fact.closed
    }
    names = {each.label for each in mentions if not each.is_unnamed}
    names |= {text for each in mentions for text, _ in each.names}
    life = life_of(mentions) or best
    return Heading(
        preferred(typed).kind if typed else kind,
        node(reader, kind, slug).value,
        best.label,
        sorted(names - {best.label}),
        sorted(linked_uris(reader.index, mentions).union(*(each.links for each in mentions))),
        [_relabelled(reader, field) for field in fields_of(reader, facts)],
        best.closed,
        address=address,
        dates=life.dates,
        born=life.born,
        died=life.died,
        numbers=sorted({each.number for each in mentions} - {""}),
        related=_related(reader, address, mentions),
    )


def pointers(reader: Reader, address: str, namesakes: list[str]) -> list[Triple]:
    """The `rdfs:seeAlso` triples from a name that several headings share to each of them."""
    name, *others = (node(reader, *each.split("/", 1)) for each in (address, *namesakes))
    return [Triple(name, term(reader, "rdfs:seeAlso"), other) for other in others]


def role_counts(reader: Reader, address: str) -> dict[str, int]:
    """How many units name a heading in each role."""
    query = "SELECT role, count(DISTINCT owner) FROM mentions WHERE heading = ? GROUP BY role"
    counts = dict(reader.remembered_small(("roles", address), lambda: reader.rows(query, address)))
    return {role: counts[role] for role in ROLES if role in counts}


def occurrences(
    reader: Reader, kind: str, slug: str, offset: int, limit: int, role: str = ""
) -> Page[Occurrence]:
    """A heading's units in tree order, or a format's packages by name. `role` is one of `ROLES`."""
    selection, key, order = (
        (_PACKAGES, "uuid", "name_key, uuid") if kind == "format" else (_UNITS, "path", "tree_key")
    )
    address, query = f"{kind}/{slug}", f"SELECT {key} {selection} ORDER BY {order}"
    every = reader.remembered(
        ("occurrences", address, role),
        lambda: [key for (key,) in reader.rows(query, address, role)],
    )
    owners = every[offset : offset + limit]
    if kind == "format":
        return Page(len(every), list(_in_packages(reader, owners)))
    units = tree.summaries(reader, owners)
    paths = {path for owner in owners for path in lineage(owner)[:-1]}
    above = {each.unit: each for each in tree.summaries(reader, paths)}
    return Page(len(every), [_in_unit(reader, unit, address, above) for unit in units])


def own_fields(reader: Reader, path: str) -> list[Field]:
    """What a unit states itself, from the index, which a new restriction reaches at once."""
    rows = reader.rows("SELECT facts FROM units WHERE path = ?", path)
    return fields_of(reader, (fact for (body,) in rows for fact in reader.facts(body)))


def _relabelled(reader: Reader, field: Field) -> Field:
    known = known_label(f"authority:{field.property.removeprefix(COLUMN_PREFIX)}")
    return replace(field, label=known.text_in(reader.language)) if known else field


def _related(reader: Reader, address: str, mentions: list[Mention]) -> list[Related]:
    details: dict[tuple[str, str], set[str]] = {}
    shown = set()
    for mention in mentions:
        for tie in mention.ties:
            key = (tie.kind, heading_of(reader, tie.target))
            details.setdefault(key, set()).add(tie.detail)
            if not mention.closed:
                shown.add(key)
    others = entries(reader, (target for _, target in details if target != address))
    related = (
        Related(kind, others[target], sorted(texts - {""}), (kind, target) not in shown)
        for (kind, target), texts in details.items()
        if target in others
    )
    return sorted(
        related, key=lambda each: (list(INVERSES).index(each.relation), each.entry.address)
    )


def _in_packages(reader: Reader, uuids: list[str]) -> Iterator[Occurrence]:
    for each in packages.summaries(reader, uuids):
        yield Occurrence("package", each.uuid, each.name, each.uuid, "", [], [], each.closed)


def _in_unit(
    reader: Reader, unit: UnitSummary, address: str, above: dict[str, UnitSummary]
) -> Occurrence:
    query = "SELECT DISTINCT role FROM mentions WHERE owner = ? AND +heading = ?"
    roles = [
        role_label(reader, role) for (role,) in reader.rows(query, f"unit:{unit.unit}", address)
    ]
    files = _files_naming(reader, unit.unit, address) if unit.files else []
    title = unit.title or unit.date or (unit.code if unit.identifier else "")
    fonds = fonds_among(above[path] for path in lineage(unit.unit)[:-1] if path in above)
    details = (unit.identifier, unit.date, sorted(roles), files, unit.closed, fonds)
    return Occurrence("unit", unit.unit, title, *details)


def _files_naming(reader: Reader, path: str, address: str) -> list[Match]:
    """The first of a unit's own files whose descriptions name a heading."""
    query = """
        SELECT uuid, name, files.facts FROM units
            CROSS JOIN holdings ON unit = units.id CROSS JOIN files ON holding = holdings.id
        WHERE path = ? AND files.facts NOTNULL ORDER BY name_key"""
    is_meant = cache(lambda written: heading_of(reader, written) == address)
    naming = (
        Match("file", uuid, name, path)
        for uuid, name, body in reader.rows(query, path)
        if any(is_meant(m.heading) for m in map(mention_in, reader.facts(body)) if m)
    )
    return list(islice(naming, _MOST_FILES))


def role_label(reader: Reader, role: str) -> str:
    named = reader.mapping.profile.term(_PROPERTIES[role]) if role in _PROPERTIES else ROLES[role]
    return named.label_in(reader.language)
