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
from ..reading.reader import Reader
from ..settings import Settings
from ..store.blocks import CLASS, PROPERTY, QUOTED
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
  void:sparqlEndpoint <{site}/sparql> ;
  void:dataDump <{site}/dump.nt.gz> ;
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
  sd:endpoint <{site}/sparql> ;
  sd:supportedLanguage sd:SPARQL11Query ;
  sd:resultFormat formats:SPARQL_Results_JSON, formats:SPARQL_Results_XML,
    formats:SPARQL_Results_CSV, formats:SPARQL_Results_TSV,
    formats:Turtle, formats:JSON-LD, formats:N-Triples, formats:RDF_XML ;
  sd:defaultDataset <{base}/sparql#dataset> .
<{base}/sparql#dataset> a sd:Dataset ; sd:defaultGraph {dataset} .
{dataset} a sd:Graph .
"""
_ROOTS = "SELECT path FROM units WHERE parent = '' ORDER BY sibling_key LIMIT 100"


def term_counts(reader: Reader, way: str) -> dict[str, int]:
    """By IRI, how often this audience's graph uses each term as a CLASS, PROPERTY or QUOTED.

    Each publication keeps these counts, so neither the guide nor VoID reads the graph.
    """
    reader.graph.check_is_current()
    query = "SELECT iri, sum(uses) FROM term_uses WHERE way = ? GROUP BY iri ORDER BY iri"
    return dict(reader.rows(query, way))


def vocabulary_terms(reader: Reader) -> list[OwnTerm]:
    """The `fg:` terms that this audience may see, since a column's name may itself be closed."""
    if reader.is_masked:
        # The graph is about to change, so for now only the profile's own terms are certain.
        return own_terms(reader.mapping, [])
    used = term_counts(reader, PROPERTY) | term_counts(reader, QUOTED)
    return own_terms(reader.mapping, map(reader.mapping.vocabulary.compact, used))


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


def void_triples(reader: Reader, settings: Settings, site: str) -> list[Triple]:
    """`site` is the address at which the endpoint and the dump can be had."""
    vocabulary = reader.mapping.vocabulary
    names = _names(reader, site)
    title = literal(settings.name or "fondsgraph")
    classes, properties = term_counts(reader, CLASS), term_counts(reader, PROPERTY)
    sizes = {"classes": len(classes), "properties": len(properties)}
    parts = [_VOID.format(title=title, triples=sum(properties.values()), **sizes, **names)]
    for partition, by_iri in ((_CLASS, classes), (_PROPERTY, properties)):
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


def service_triples(reader: Reader, site: str) -> list[Triple]:
    return _from_turtle(reader, _SERVICE.format(**_names(reader, site)))


def _names(reader: Reader, site: str) -> dict[str, str]:
    base = reader.mapping.vocabulary.base_url
    return {"base": base, "site": site, "dataset": f"<{base}/.well-known/void#dataset>"}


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
