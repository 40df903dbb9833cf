"""What the site says of itself: vocabulary, profile, VoID and the SPARQL service description."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from pyoxigraph import BlankNode, NamedNode, RdfFormat, Triple

from ...mappings.mapping import Mapping
from ...mappings.ontology import OwnTerm, ontology_lines, own_terms
from ...mappings.shapes import shapes_turtle
from ...mappings.spreadsheet import csv_lines
from ...mappings.triples import literal
from ..reading.reader import Reader
from ..results import Totals
from ..settings import Settings
from .statements import all_owned, matching, term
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
  void:triples {triples} .
"""
_PARTITION = """
{dataset} void:classPartition <{base}/.well-known/void#{name}> .
<{base}/.well-known/void#{name}> void:class fg:{name} ; void:entities {count} .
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
_ROOTS = "SELECT path FROM units WHERE parent = '' ORDER BY sibling_key LIMIT 100"


class Census(NamedTuple):
    triples: int
    #: The `fg:` properties in use. The name of a column may itself be closed.
    properties: frozenset[str]


def census(reader: Reader) -> Census:
    """Reads the whole graph, once for each generation."""
    return reader.remembered("census", lambda: _count(reader))


def vocabulary_terms(reader: Reader) -> list[OwnTerm]:
    return own_terms(reader.mapping, census(reader).properties)


def vocabulary_triples(reader: Reader) -> list[Triple]:
    return triples_in(ntriples(ontology_lines(reader.mapping, vocabulary_terms(reader))))


def shape_triples(mapping: Mapping) -> list[Triple]:
    """With blank nodes named in order, so that the same shapes make the same bytes."""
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


def void_triples(reader: Reader, settings: Settings, totals: Totals) -> list[Triple]:
    entities = {"Unit": totals.units, "Package": totals.packages, "Original": totals.files}
    vocabulary = reader.mapping.vocabulary
    names = _names(reader)
    title = literal(settings.name or "fondsgraph")
    parts = [_VOID.format(title=title, triples=census(reader).triples, **names)]
    parts += (_PARTITION.format(name=name, count=n, **names) for name, n in entities.items())
    links = [
        ("void:rootResource", f"<{vocabulary.iri('unit', p)}>") for (p,) in reader.rows(_ROOTS)
    ]
    if settings.licence:
        links.append(("dcterms:license", _iri_or_text(settings.licence)))
    parts += (f"{names['dataset']} {name} {value} ." for name, value in links)
    return _from_turtle(reader, "\n".join(parts))


def service_triples(reader: Reader) -> list[Triple]:
    return _from_turtle(reader, _SERVICE.format(**_names(reader)))


def _count(reader: Reader) -> Census:
    own = re.compile(rf"> <{re.escape(reader.mapping.vocabulary.prefixes['fg'])}([\w.-]+)> ")
    triples, names = 0, set()
    for lines in all_owned(reader):
        triples += len(lines)
        names.update(own.findall("\n".join(lines)))
    # The same characters might stand within a literal, so the store has the last word.
    used = (f"fg:{name}" for name in names)
    return Census(triples, frozenset(n for n in used if _is_used(reader, n)))


def _is_used(reader: Reader, name: str) -> bool:
    return next(matching(reader, predicate=term(reader, name)), None) is not None


def _names(reader: Reader) -> dict[str, str]:
    base = reader.mapping.vocabulary.base_url
    return {"base": base, "dataset": f"<{base}/.well-known/void#dataset>"}


def _from_turtle(reader: Reader, text: str) -> list[Triple]:
    prefixes = reader.mapping.vocabulary.prefixes | _MORE_PREFIXES
    head = "".join(f"@prefix {name}: <{iri}> .\n" for name, iri in prefixes.items())
    return triples_in(head + text, RdfFormat.TURTLE)


def _iri_or_text(text: str) -> str:
    try:
        return str(NamedNode(text.strip()))
    except ValueError:
        return literal(text)


def _flag(value: bool) -> str:
    return str(value).lower()
