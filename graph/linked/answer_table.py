"""Turns the answer to a SELECT into a table for people, in which things go by their labels."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import unquote

from pyoxigraph import Literal, NamedNode

from ...mappings.model.headings import NAMESAKE_MARK
from ...mappings.model.roles import ROLES
from ..reading.headings.listing import entries
from ..reading.reader import Reader
from .statements import matching, term

_NAMING_TERMS = ("rdfs:label", "dcterms:title", "skos:prefLabel", "premis:originalName")
_ROLES = {role.link: role for role in ROLES.values()}
_XSD = "http://www.w3.org/2001/XMLSchema#"
_NUMBER_TYPES = {f"{_XSD}{name}": float for name in ("decimal", "double", "float")} | {
    f"{_XSD}{name}": int for name in ("integer", "int", "long", "nonNegativeInteger")
}

#: A value as the SPARQL Results JSON format has it.
Binding = dict[str, Any]


class Cell(NamedTuple):
    """One value of an answer. An unbound one is empty."""

    text: str = ""
    iri: str = ""
    language: str = ""
    is_number: bool = False


def labelled_rows(
    reader: Reader, variables: list[str], solutions: Iterable[dict[str, Binding]]
) -> list[list[Cell]]:
    labels: dict[str, str] = {}

    def cell(binding: Binding | None) -> Cell:
        if binding is None:
            return Cell()
        if binding["type"] != "uri":
            is_number = binding.get("datatype") in _NUMBER_TYPES
            return Cell(_text(binding), "", binding.get("xml:lang", ""), is_number)
        if (iri := binding["value"]) not in labels:
            labels[iri] = _label(reader, iri)
        return Cell(labels[iri], iri)

    return [[cell(solution.get(name)) for name in variables] for solution in solutions]


def plain_value(binding: Binding | None) -> object:
    """For a workbook: a number as a number, and anything else as its text or IRI."""
    if binding is None:
        return None
    if convert := _NUMBER_TYPES.get(binding.get("datatype", "")):
        with suppress(ValueError):
            return convert(binding["value"])
    return _text(binding)


def _text(binding: Binding) -> str:
    if binding["type"] == "triple":
        return " ".join(map(_text, binding["value"].values()))
    return binding["value"]


def _label(reader: Reader, iri: str) -> str:
    """An IRI's label, in the reader's language if there is a choice; lacking one, a short IRI."""
    vocabulary = reader.mapping.vocabulary
    if label := _property_label(reader, vocabulary.compact(iri), iri):
        return label
    address = unquote(iri.removeprefix(f"{vocabulary.base_url}/"))
    if NAMESAKE_MARK in address and (entry := entries(reader, [address]).get(address)):
        return f"{entry.label} {entry.dates or entry.number}".strip()
    try:
        subject = NamedNode(iri)
    except ValueError:  # An external store may be less strict.
        return iri
    for name in _NAMING_TERMS:
        values = (triple.object for triple in matching(reader, subject, term(reader, name)))
        if labels := [value for value in values if isinstance(value, Literal)]:
            wanted = reader.language[:2]
            return min(labels, key=lambda each: (each.language or "")[:2] != wanted).value
    return vocabulary.compact(iri).removeprefix(f"{vocabulary.base_url}/")


def _property_label(reader: Reader, name: str, iri: str) -> str:
    """The label of a term of the profile or of a role; "" for anything else."""
    known = reader.mapping.profile.terms.get(name) or _ROLES.get(name) or _ROLES.get(iri)
    return known.label_in(reader.language) if known else ""
