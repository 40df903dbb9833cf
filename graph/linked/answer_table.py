"""Reads the answer to a SELECT as a plain table, or as one in which things go by their labels."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from math import isfinite
from typing import NamedTuple
from urllib.parse import unquote

from pyoxigraph import Literal, NamedNode, QueryBoolean, Triple, parse_query_results

from ...mappings.model.headings import NAMESAKE_MARK
from ...mappings.model.roles import ROLES
from ..reading import tree
from ..reading.headings.listing import entries
from ..reading.reader import Reader
from ..results.things import UnitSummary
from ..sparql.execute import RESULT_FORMATS, Answer
from .statements import matching, term

_NAMING_TERMS = ("rdfs:label", "dcterms:title", "skos:prefLabel", "premis:originalName")
#: RiC-O has no term for a file's subject, so the graph uses its most general one.
_ROLES = {role.link: role for role in ROLES.values()} | {"rico:isRelatedTo": ROLES["subject"]}
_XSD = "http://www.w3.org/2001/XMLSchema#"
_NUMBER_TYPES = {f"{_XSD}{name}": float for name in ("decimal", "double", "float")} | {
    f"{_XSD}{name}": int for name in ("integer", "int", "long", "nonNegativeInteger")
}

#: An RDF term for each variable, or None where it is unbound.
Solution = Sequence[object]


class Cell(NamedTuple):
    """One value of an answer. An unbound one is empty."""

    text: str = ""
    iri: str = ""
    number: int | float | None = None


def solutions_in(answer: Answer) -> tuple[list[str], Iterator[Solution]] | bool:
    """The variables and the rows of a SELECT's answer, or an ASK's verdict."""
    results = parse_query_results(answer.body, RESULT_FORMATS[answer.media_type])
    if isinstance(results, QueryBoolean):
        return bool(results)
    return [variable.value for variable in results.variables], map(tuple, results)


def labelled_rows(
    reader: Reader, solutions: Sequence[Solution], name_of: Callable[[UnitSummary], str]
) -> list[list[Cell]]:
    """Rows in which each thing has its label. `name_of` words a unit as the pages do."""
    vocabulary = reader.mapping.vocabulary
    nodes = {value for row in solutions for value in row if isinstance(value, NamedNode)}
    things = filter(None, (vocabulary.thing(each.value) for each in nodes))
    units = tree.summaries(reader, (path for kind, path in things if kind == "unit"))
    names = {vocabulary.iri("unit", each.unit): name_of(each) for each in units}
    cells = {
        each: Cell(names.get(each.value) or _label(reader, each), each.value) for each in nodes
    }
    return [
        [cells[v] if isinstance(v, NamedNode) else Cell(_text(v), "", _number(v)) for v in row]
        for row in solutions
    ]


def plain_rows(solutions: Iterable[Solution]) -> Iterator[list[object]]:
    """Each value as the W3C's CSV has it. A negative number is no text, lest it seem a formula."""

    def plain(value: object) -> object:
        text = _text(value)
        return Decimal(text) if text.startswith("-") and _number(value) is not None else text

    return ([plain(value) for value in row] for row in solutions)


def _number(value: object) -> int | float | None:
    if isinstance(value, Literal) and (convert := _NUMBER_TYPES.get(value.datatype.value)):
        with suppress(ValueError, OverflowError):
            return number if isfinite(number := convert(value.value)) else None
    return None


def _text(value: object) -> str:
    if isinstance(value, Triple):
        return " ".join(map(_text, value))
    if isinstance(value, Literal | NamedNode):
        return value.value
    return "" if value is None else str(value)


def _label(reader: Reader, subject: NamedNode) -> str:
    """An IRI's label, in the reader's language if there is a choice; lacking one, a short IRI."""
    vocabulary, iri = reader.mapping.vocabulary, subject.value
    if label := _property_label(reader, vocabulary.compact(iri), iri):
        return label
    address = unquote(iri.removeprefix(f"{vocabulary.base_url}/"))
    if NAMESAKE_MARK in address and (entry := entries(reader, [address]).get(address)):
        return f"{entry.label} {entry.dates or entry.number}".strip()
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
