"""Our own vocabulary, `fg:`: the few terms for which no standard has one."""

import csv
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..rules.labels import label_of
from ..rules.mapping import DATA, Mapping
from ..rules.vocabulary import ATTRIBUTE_PREFIX, COLUMN_PREFIX
from .triples import Terms, literal

_COLUMN = (
    "A column of a source that the profile does not know, as it was typed.",
    "Uma coluna de uma fonte que o perfil não conhece, tal como foi digitada.",
)
_ATTRIBUTE = (
    "An attribute that the source gives to a value, as it was typed.",
    "Um atributo que a fonte dá a um valor, tal como foi digitado.",
)
ADDED = ("A term that this archive added.", "Um termo acrescentado por este arquivo.")


class OwnTerm(NamedTuple):
    """A class or property of the `fg:` vocabulary."""

    name: str
    label: str
    label_pt: str
    comment: str
    comment_pt: str
    #: `owl:Class`, `owl:ObjectProperty` or `owl:DatatypeProperty`.
    kind: str = "owl:DatatypeProperty"
    parent: str = ""
    domain: str = ""
    range: str = ""


def own_terms(mapping: Mapping, used: Iterable[str]) -> list[OwnTerm]:
    """Our terms, then those that the archive's profile adds, and the other `used` properties."""
    with (DATA / "ontology.csv").open(encoding="utf-8") as table:
        terms = {row["name"]: OwnTerm(**row) for row in csv.DictReader(table)}
    added = {name for name in (*mapping.profile.terms, *used) if name.startswith("fg:")}
    for name in sorted(added - terms.keys()):
        if name.startswith(ATTRIBUTE_PREFIX):
            label = label_of(name.removeprefix(ATTRIBUTE_PREFIX))
            terms[name] = OwnTerm(name, label.english, label.portuguese, *_ATTRIBUTE)
        else:
            term = mapping.profile.term(name)
            comments = _COLUMN if name.startswith(COLUMN_PREFIX) else ADDED
            terms[name] = OwnTerm(name, term.label, term.label_pt, *comments)
    return list(terms.values())


def ontology_lines(mapping: Mapping, own: Iterable[OwnTerm]) -> Iterator[str]:
    """The vocabulary as N-Triples, without the final dots."""
    terms = Terms(mapping.vocabulary)
    ontology = f"<{mapping.vocabulary.base_url}/ns>"
    yield f"{ontology} {terms['a']} {terms['owl:Ontology']}"
    yield f'{ontology} {terms["rdfs:label"]} "The fondsgraph vocabulary"@en'
    yield f'{ontology} {terms["rdfs:label"]} "O vocabulário do fondsgraph"@pt'
    for term in own:
        links = {
            "a": term.kind,
            "rdfs:subClassOf": term.parent,
            "rdfs:domain": term.domain,
            "rdfs:range": term.range,
        }
        statements = [
            *((name, terms[value]) for name, value in links.items() if value),
            ("rdfs:label", f"{literal(term.label)}@en"),
            ("rdfs:label", f"{literal(term.label_pt)}@pt"),
            ("rdfs:comment", f"{literal(term.comment)}@en"),
            ("rdfs:comment", f"{literal(term.comment_pt)}@pt"),
            ("rdfs:isDefinedBy", ontology),
        ]
        yield from (f"{terms[term.name]} {terms[name]} {value}" for name, value in statements)
