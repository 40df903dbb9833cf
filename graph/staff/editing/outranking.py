"""Finds the units whose pages do not say what staff corrected on a package or a file of theirs."""

from collections.abc import Iterator

from msgspec import Struct

from ....mappings.model.claims import Claim
from ....mappings.model.corrections import Overruling
from ....mappings.tree.merger import gathers_at
from ...reading import files
from ...reading.reader import Reader
from ...store.index import claims_on

MOST_UNITS = 20


class Outranking(Struct, frozen=True):
    """What a unit says in place of a correction."""

    unit: str
    values: list[str]
    #: `source`; `correction`, the unit's own; or `package-correction`, that of a package in it.
    kind: str
    #: The name of that source or package.
    by: str


def outrankings(reader: Reader, kind: str, target: str, made: Overruling) -> list[Outranking]:
    """For a correction of a thing that is in the catalogue. Nothing outranks a unit's own."""
    if kind == "unit":
        return []
    find = _of_file if kind == "file" else _of_package
    return list(find(reader, target, made))


def _of_package(reader: Reader, uuid: str, made: Overruling) -> Iterator[Outranking]:
    ((home,),) = reader.rows("SELECT home FROM packages WHERE uuid = ?", uuid)
    query = f"""
        SELECT path FROM holdings JOIN units ON units.id = unit WHERE package = ?
        ORDER BY path LIMIT {MOST_UNITS}"""
    for (path,) in [(home,)] if home else reader.rows(query, uuid):
        claims = claims_on(reader.index, path)
        # An open package's correction beats its home's sources as soon as it is published.
        beats_sources = home and any(c.package == uuid and not c.closed for c in claims)
        found = _instead(reader, path, claims, made, uuid)
        if found and not (beats_sources and found.kind == "source"):
            yield found


def _of_file(reader: Reader, uuid: str, made: Overruling) -> Iterator[Outranking]:
    """A file's value stands for its unit's only if no other file there states another."""
    path = files.locate(reader, uuid)[2]
    claims = claims_on(reader.index, path)
    stated = [
        frozenset(fact.text for fact in file.facts if fact.property == made.property)
        for claim in claims
        for file in claim.files
    ]
    levels = reader.rows("SELECT level FROM units WHERE path = ?", path)
    if len(set(stated)) == 1 and any(gathers_at(level) for (level,) in levels):
        found = _instead(reader, path, claims, made)
        # What the other files still say is rightly the unit's.
        if found and (len(stated) == 1 or (stated[0] and stated[0] != set(found.values))):
            yield found


def _instead(
    reader: Reader, path: str, claims: list[Claim], made: Overruling, own_package: str = ""
) -> Outranking | None:
    rows = reader.rows("SELECT facts FROM units WHERE path = ?", path)
    values = [f.text for (body,) in rows for f in reader.facts(body) if f.property == made.property]
    if not (others := set(values) - {fact.text for fact in made.facts}):
        return None
    values = [text for text in values if text in others]
    # In the merger's order, in which the first source and the last correction count.
    claims = sorted(claims, key=lambda claim: claim.order)
    for claim in reversed(claims):
        corrected = (
            f.text for c in claim.corrections if c.property == made.property for f in c.facts
        )
        if not (own_package and claim.package == own_package) and others.intersection(corrected):
            kind = "package-correction" if claim.package else "correction"
            return Outranking(path, values, kind, claim.source)
    for claim in claims:
        facts = (*claim.facts, *(fact for file in claim.files for fact in file.facts))
        if any(fact.property == made.property and fact.text in others for fact in facts):
            return Outranking(path, values, "source", claim.source)
    return None
