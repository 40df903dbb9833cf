"""The application profile as SHACL shapes."""

import re
from collections.abc import Iterator

from ..model.facts import LEVEL
from ..rules.mapping import Mapping
from ..rules.profile import Term
from ..rules.vocabulary import Vocabulary
from .triples import literal

#: These levels only gather other units, so nobody describes them.
EXEMPT_LEVELS = ("repository", "unplaced")

_PREFIXES = ("fg", "dcterms", "ead", "rdf", "rdfs", "sh")
_PLAIN_NAME = re.compile(rf"(?:{'|'.join(_PREFIXES)}):[A-Za-z](?:[A-Za-z0-9_.-]*[A-Za-z0-9])?")
_NODE_KINDS = {"literal": "sh:Literal", "iri": "sh:IRI", "iri literal": "sh:IRIOrLiteral"}
_ONE_A_LANGUAGE = (
    "sh:uniqueLang true ;\n"
    "    sh:qualifiedValueShape [ sh:not [ sh:datatype rdf:langString ] ] ; sh:qualifiedMaxCount 1"
)


def shapes_turtle(mapping: Mapping) -> str:
    """Writes SHACL, with a node shape for each rule so that a result's `sh:name` gives the term."""
    vocabulary = mapping.vocabulary
    head = [f"@prefix {name}: <{vocabulary.prefixes[name]}> .\n" for name in _PREFIXES]
    levels = " ".join(map(literal, EXEMPT_LEVELS))
    exempt = (
        f"@prefix : <{vocabulary.base_url}/profile#> .\n\n"
        ":exempt a sh:NodeShape ;\n"
        '  rdfs:comment "A unit that only gathers others."@en ;\n'
        f"  sh:property [ sh:path {LEVEL} ; sh:minCount 1 ; sh:in ( {levels} ) ] .\n"
    )
    terms = mapping.profile.terms.values()
    return "".join([*head, exempt, *(shape for t in terms for shape in _shapes(vocabulary, t))])


def _shapes(vocabulary: Vocabulary, term: Term) -> Iterator[str]:
    plain = _PLAIN_NAME.fullmatch(term.property)
    path = term.property if plain else f"<{vocabulary.expand(term.property)}>"
    if term.mandatory:
        stated = f"( [ sh:zeroOrMorePath dcterms:isPartOf ] {path} )" if term.inherited else path
        yield _shape(term, "required", stated, "sh:minCount 1", "is missing", "está em falta")
    if not term.repeatable:
        problem = ("has several values in one language", "tem vários valores num só idioma")
        yield _shape(term, "single", path, _ONE_A_LANGUAGE, *problem)
    if kind := _NODE_KINDS.get(" ".join(sorted(re.findall(r"\w+", term.node_type.lower())))):
        problem = ("has a value of the wrong kind", "tem um valor do tipo errado")
        yield _shape(term, "kind", path, f"sh:nodeKind {kind}", *problem)


def _shape(term: Term, rule: str, path: str, constraint: str, english: str, portuguese: str) -> str:
    name = literal(term.property)
    local = re.sub("[^A-Za-z0-9]+", "-", term.property).strip("-")
    return (
        f"\n:{local}-{rule} a sh:NodeShape ;\n"
        f"  sh:targetClass fg:Unit ;\n"
        f"  sh:name {name} ;\n"
        f"  sh:message {literal(f'{term.label} ({term.property}) {english}')}@en ,\n"
        f"    {literal(f'{term.label_pt} ({term.property}) {portuguese}')}@pt ;\n"
        f"  sh:or ( :exempt [\n"
        f"    sh:name {name} ; sh:path {path} ;\n"
        f"    {constraint} ] ) .\n"
    )
