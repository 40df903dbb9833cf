"""Describes the dataset itself: vocabulary, profile, VoID and the SPARQL service."""

from collections.abc import Iterator
from typing import Any
from urllib.parse import quote

from pyoxigraph import BlankNode, NamedNode, RdfFormat, Triple

from ...mappings.rdf.ontology import OwnTerm, ontology_lines, own_terms
from ...mappings.rdf.shapes import shapes_turtle
from ...mappings.rdf.triples import literal
from ...mappings.rules.mapping import Mapping
from ...mappings.values.spreadsheet import csv_lines
from ..reading.headings.spellings import decode_mention
from ..reading.reader import Reader
from ..settings import Settings
from .export import GraphCounts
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
