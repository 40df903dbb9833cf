"""Describes the dataset itself: vocabulary, profile, counts, VoID and the SPARQL service."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

import msgspec
from filelock import FileLock, Timeout
from msgspec import Struct
from pyoxigraph import BlankNode, NamedNode, RdfFormat, Triple

from ...mappings.rdf.ontology import OwnTerm, ontology_lines, own_terms
from ...mappings.rdf.shapes import shapes_turtle
from ...mappings.rdf.triples import literal
from ...mappings.rules.mapping import Mapping
from ...mappings.rules.vocabulary import PREFIXES
from ...mappings.values.spreadsheet import csv_lines
from ...sources.errors import Busy
from ..reading.headings.spellings import decode_mention
from ..reading.reader import Reader
from ..settings import Settings
from ..store.database import decompress, storage_faults
from .statements import matching, term
from .syntaxes import ntriples, triples_in

_MORE_PREFIXES = {
    "sd": "http://www.w3.org/ns/sparql-service-description#",
    "formats": "http://www.w3.org/ns/formats/",
}

_DCTAP_COLUMNS = (
    *("shapeID", "propertyID", "propertyLabel", "mandatory", "repeatable", "valueNodeType"),
    *("obligation", "inherited", "isad", "labelPt"),
)
_VOID = """
<{base}/.well-known/void> a void:DatasetDescription ;
  <http://xmlns.com/foaf/0.1/primaryTopic> {dataset} .
{dataset} a void:Dataset ;
  dcterms:title {title} ;
  dcterms:conformsTo <{base}/profile> ;
  void:uriSpace "{base}/" ;
  void:sparqlEndpoint <{base}/sparql> ;
  void:dataDump <{base}/dump.nt.gz> ;
  void:feature formats:Turtle, formats:JSON-LD, formats:N-Triples, formats:RDF_XML ;
  void:vocabulary <{base}/ns>, dcterms:, rico:, premis:, skos: ;
  void:triples {triples} ;
  void:classes {classes} ;
  void:properties {properties} .
"""
_CLASS = """
{dataset} void:classPartition <{base}/.well-known/void#{name}> .
<{base}/.well-known/void#{name}> void:class <{iri}> ; void:entities {count} .
"""
_PROPERTY = """
{dataset} void:propertyPartition <{base}/.well-known/void#property-{name}> .
<{base}/.well-known/void#property-{name}> void:property <{iri}> ; void:triples {count} .
"""
_SERVICE = """
<{base}/sparql#service> a sd:Service ;
  sd:endpoint <{base}/sparql> ;
  sd:supportedLanguage sd:SPARQL11Query ;
  sd:resultFormat formats:SPARQL_Results_JSON, formats:SPARQL_Results_XML,
    formats:SPARQL_Results_CSV, formats:SPARQL_Results_TSV,
    formats:Turtle, formats:JSON-LD, formats:N-Triples, formats:RDF_XML ;
  sd:defaultDataset <{base}/sparql#dataset> .
<{base}/sparql#dataset> a sd:Dataset ; sd:defaultGraph {dataset} .
{dataset} a sd:Graph .
"""
_WITH_OWN_TERMS = "SELECT {0} FROM {1} WHERE instr({0}, CAST('fg:' AS BLOB))"
_ROOTS = "SELECT path FROM units WHERE parent = '' ORDER BY sibling_key LIMIT 100"

_COUNTS_FILE = "counts.json"
_WAIT_SECONDS = 2
_PREDICATE = re.compile(rb"\n[^ ]+ <([^>]+)")
_TYPE = re.compile(rb"\n[^ ]+ <%stype> <([^>]+)" % re.escape(PREFIXES["rdf"]).encode())


class GraphCounts(Struct):
    snapshot: str
    #: By IRI: how many things each class has, and how many triples each property.
    classes: dict[str, int]
    properties: dict[str, int]

    @property
    def triples(self) -> int:
        return sum(self.properties.values())


def vocabulary_terms(reader: Reader) -> list[OwnTerm]:
    """The `fg:` terms that this audience may see, since a column's name may itself be closed."""
    if reader.is_masked:
        # The graph is about to change, so for now only the profile's own terms are certain.
        return own_terms(reader.mapping, [])
    return reader.remembered("terms", lambda: own_terms(reader.mapping, _properties(reader)))


def vocabulary_triples(reader: Reader) -> list[Triple]:
    return triples_in(ntriples(ontology_lines(reader.mapping, vocabulary_terms(reader))))


def shape_triples(mapping: Mapping) -> list[Triple]:
    """The SHACL shapes, with blank nodes numbered so that the same shapes give the same bytes."""
    names: dict[BlankNode, BlankNode] = {}

    def steady(node: Any) -> Any:
        is_blank = isinstance(node, BlankNode)
        return names.setdefault(node, BlankNode(f"b{len(names)}")) if is_blank else node

    triples = triples_in(shapes_turtle(mapping), RdfFormat.TURTLE)
    return [Triple(*map(steady, triple)) for triple in triples]


def dctap_lines(mapping: Mapping) -> Iterator[str]:
    """The profile in force, with the archive's own changes, as CSV."""
    rows = (
        ("fg:Unit", t.property, t.label, _flag(t.mandatory), _flag(t.repeatable), t.node_type,
         t.obligation, _flag(t.inherited), t.isad, t.label_pt)
        for t in mapping.profile.terms.values()
    )  # fmt: skip
    return csv_lines(_DCTAP_COLUMNS, rows)


def void_triples(reader: Reader, settings: Settings, counts: GraphCounts) -> list[Triple]:
    vocabulary = reader.mapping.vocabulary
    names = _names(reader)
    title = literal(settings.name or "fondsgraph")
    sizes = {"classes": len(counts.classes), "properties": len(counts.properties)}
    parts = [_VOID.format(title=title, triples=counts.triples, **sizes, **names)]
    for partition, by_iri in ((_CLASS, counts.classes), (_PROPERTY, counts.properties)):
        for iri, count in by_iri.items():
            name = quote(vocabulary.compact(iri).removeprefix("fg:"), safe=":")
            parts.append(partition.format(name=name, iri=iri, count=count, **names))
    links = [
        ("void:rootResource", f"<{vocabulary.iri('unit', p)}>") for (p,) in reader.rows(_ROOTS)
    ]
    if settings.licence:
        links.append(("dcterms:license", _iri_or_text(settings.licence)))
    parts += (f"{names['dataset']} {name} {value} ." for name, value in links)
    return _from_turtle(reader, "\n".join(parts))


def service_triples(reader: Reader) -> list[Triple]:
    return _from_turtle(reader, _SERVICE.format(**_names(reader)))


def _properties(reader: Reader) -> list[str]:
    """The `fg:` properties that descriptions use. The store would scan every triple for them."""
    names = set()
    for table in ("units", "files"):
        for (body,) in reader.index.execute(_WITH_OWN_TERMS.format("facts", table)):
            names.update(fact.property for fact in reader.facts(body))
    for (body,) in reader.index.execute(_WITH_OWN_TERMS.format("body", "mentions")):
        names.update(fact.property for fact in decode_mention(body).facts)
    # An authority record may be closed as a whole; the store knows what this audience sees.
    return [name for name in names if any(matching(reader, predicate=term(reader, name)))]


def _names(reader: Reader) -> dict[str, str]:
    base = reader.mapping.vocabulary.base_url
    return {"base": base, "dataset": f"<{base}/.well-known/void#dataset>"}


def _from_turtle(reader: Reader, text: str) -> list[Triple]:
    prefixes = reader.prefixes | _MORE_PREFIXES
    head = "".join(f"@prefix {name}: <{iri}> .\n" for name, iri in prefixes.items())
    return triples_in(head + text, RdfFormat.TURTLE)


def _iri_or_text(text: str) -> str:
    try:
        return str(NamedNode(text.strip()))
    except ValueError:
        return literal(text)


def _flag(value: bool) -> str:
    return str(value).lower()


def graph_counts(reader: Reader, folder: Path) -> GraphCounts:
    """The public graph's counts, made on first use after a change and saved across restarts.

    The store would take seconds over each of these questions, which clients ask first.
    """
    assert not reader.staff, "the counts are shared, so only a public reader may make them"
    reader.graph.check_is_current()
    return reader.remembered("counts", lambda: _saved_or_counted(reader, folder / "cache"))


def _saved_or_counted(reader: Reader, folder: Path) -> GraphCounts:
    path = folder / _COUNTS_FILE
    try:
        with FileLock(folder / "counts.lock", timeout=_WAIT_SECONDS), storage_faults(folder):
            counts = _saved(path)
            if counts is None or counts.snapshot != reader.graph.snapshot.name:
                counts = _counted(reader)
                path.write_bytes(msgspec.json.encode(counts))
            return counts
    except Timeout:
        raise Busy("the graph is being counted; try again in a moment") from None


def _saved(path: Path) -> GraphCounts | None:
    try:
        return msgspec.json.decode(path.read_bytes(), type=GraphCounts)
    except (FileNotFoundError, msgspec.DecodeError):
        return None


def _counted(reader: Reader) -> GraphCounts:
    classes: Counter[bytes] = Counter()
    properties: Counter[bytes] = Counter()
    for (block,) in reader.index.execute("SELECT open FROM block WHERE open <> x''"):
        lines = b"\n" + decompress(block)
        properties.update(_PREDICATE.findall(lines))
        classes.update(_TYPE.findall(lines))
    return GraphCounts(reader.graph.snapshot.name, _by_iri(classes), _by_iri(properties))


def _by_iri(counts: Counter[bytes]) -> dict[str, int]:
    return {iri.decode(): counts[iri] for iri in sorted(counts)}
