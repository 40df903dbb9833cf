"""Writes the SPARQL query that asks for what a unit's, heading's or search page lists."""

from flask_babel import gettext

from ...mappings.rdf.triples import literal
from ..http.context import view

_UNIT = """SELECT ?unit ?identifier ?earliest ?latest ?originals WHERE {{
  ?unit dcterms:isPartOf <{iri}> ; a fg:Unit .
  OPTIONAL {{ ?unit fg:order ?order }}
  OPTIONAL {{ ?unit dcterms:identifier ?identifier }}
  OPTIONAL {{ ?unit fg:earliest ?earliest ; fg:latest ?latest }}
  OPTIONAL {{ ?unit fg:{originals} ?originals }}
}}
ORDER BY ?order
"""
_STATEMENTS = """SELECT ?property ?value WHERE {{
  <{iri}> ?property ?value .
}}
ORDER BY ?property
"""
_HEADING = """SELECT ?thing ?relation WHERE {{
  ?thing ?relation <{iri}> .
}}
ORDER BY ?thing ?relation
LIMIT 1000
"""
_SEARCH = """SELECT ?thing ?score WHERE {{
  (?thing ?score) text:query ({words} 100) .
}}
ORDER BY DESC(?score)
"""


def page_question(kind: str, subject: str) -> str:
    """The SPARQL query for a page. `subject` is a unit's path, a heading's IRI, or search words."""
    question = view().linked.question_titled
    if kind == "search":
        return question(gettext("What has these words?"), _SEARCH.format(words=literal(subject)))
    if kind == "heading":
        return question(gettext("What refers to it, and how?"), _HEADING.format(iri=subject))
    iri = view().iri("unit", subject)
    if not view().summary(subject).children:
        return question(gettext("What is said of this unit?"), _STATEMENTS.format(iri=iri))
    body = _UNIT.format(iri=iri, originals="allOriginals" if view().staff else "originals")
    return question(gettext("What does this unit hold, in order?"), body)
