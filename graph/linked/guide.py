"""The guide to an audience's graph: its kinds and terms, with counts and examples."""

import re
from typing import NamedTuple

from msgspec import Struct

from ...mappings.rdf.glossary import Entry, entries, kinds
from ...mappings.rules.labels import Label
from ..reading.reader import Reader
from ..store.blocks import CLASS, PROPERTY, QUOTED
from .dataset import term_counts
from .questions import titled

_LIMIT = "LIMIT 25"
#: The prefixed names that every SPARQL parser reads.
_PLAIN_NAME = re.compile(r"[\w-]+:[A-Za-z](?:[\w.-]*\w)?", re.ASCII)
_STATEMENT = "statement"


class GuideTerm(Struct, frozen=True):
    """A class or property that the graph uses."""

    #: As a query writes it: with its prefix, or else as an IRI in angle brackets.
    name: str
    iri: str
    is_class: bool
    label: str
    meaning: str
    isad: str
    #: The keys of the kinds that it is said of, the main one first.
    of: tuple[str, ...]
    #: The keys of kinds, datatypes, or `text`, `address` or `term`.
    values: tuple[str, ...]
    #: Its things, or its triples; failing those, the statements that quote it.
    count: int
    example: str


class GuideKind(NamedTuple):
    """A kind of thing that the graph has, with the terms that are mainly said of it."""

    key: str
    label: str
    meaning: str
    #: Its class, if it has one.
    name: str
    #: 0 if no term counts it.
    total: int
    place: tuple[float, float]
    example: str
    terms: list[GuideTerm]


def guide(reader: Reader) -> list[GuideKind]:
    compact = reader.mapping.vocabulary.compact
    counts = {
        way: {compact(iri): count for iri, count in term_counts(reader, way).items()}
        for way in (QUOTED, PROPERTY, CLASS)
    }
    ways = {name: way for way, names in counts.items() for name in names}
    explained = entries(reader.mapping, ways, reader.language)
    alone = {each.of[0] for each in explained.values() if len(each.of) == 1}
    present = {
        key: kind
        for key, kind in kinds().items()
        if (kind.term in ways if kind.term else key in alone)
    }
    terms = []
    for name in sorted(ways, key=lambda name: (ways[name] != CLASS, explained[name].rank, name)):
        entry, way = explained[name], ways[name]
        of = (_STATEMENT,) if way == QUOTED else tuple(e for e in entry.of if e in present)
        values = tuple(e for e in entry.values if e in present or e not in kinds())
        entry = entry._replace(of=of or tuple(present)[:1], values=values)
        terms.append(_term(reader, name, way, entry, counts[way][name]))
    return [
        GuideKind(
            key,
            label := Label(*kind.label).text_in(reader.language),
            Label(*kind.meaning).text_in(reader.language),
            kind.term if kind.term in counts[CLASS] else "",
            counts[ways[kind.term]][kind.term] if kind.term else 0,
            kind.place,
            titled(reader, label, f"{kind.example}\n{_LIMIT}\n"),
            [term for term in terms if term.of[0] == key],
        )
        for key, kind in present.items()
    ]


def _term(reader: Reader, name: str, way: str, entry: Entry, count: int) -> GuideTerm:
    iri = reader.mapping.vocabulary.expand(name)
    written = name if name != iri and _PLAIN_NAME.fullmatch(name) else f"<{iri}>"
    title = " ".join(entry.label.split())
    example = titled(reader, title, f"{_example(written, way, entry)}\n{_LIMIT}\n")
    values = () if way == CLASS else entry.values
    facts = (entry.label, entry.meaning, entry.isad, entry.of, values, count, example)
    return GuideTerm(written, iri, way == CLASS, *facts)


def _example(name: str, way: str, entry: Entry) -> str:
    """A query that starts from the term, so that its first rows come at once in any catalogue."""
    thing = f"?{entry.of[0]}" if len(entry.of) == 1 else "?thing"
    if way == CLASS:
        return f"SELECT {thing} WHERE {{\n  {thing} a {name} .\n}}"
    if way == QUOTED:
        pattern = f"?statement rdf:predicate {name} ; rdf:subject ?thing ; rdf:object ?value ."
        return f"SELECT ?thing ?value WHERE {{\n  {pattern}\n}}"
    if entry.of == (_STATEMENT,) and not name.startswith("rdf:"):
        pattern = f"?statement {name} ?detail ; rdf:subject ?thing ; rdf:object ?value ."
        return f"SELECT ?thing ?value ?detail WHERE {{\n  {pattern}\n}}"
    is_link = len(entry.values) == 1 and entry.values[0] in kinds().keys() - {thing[1:]}
    value = f"?{entry.values[0]}" if is_link else "?value"
    return f"SELECT {thing} {value} WHERE {{\n  {thing} {name} {value} .\n}}"
