"""Streams triples as Turtle, JSON-LD, N-Triples or RDF/XML."""

import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any, NamedTuple

from pyoxigraph import Literal, RdfFormat, Triple, parse, serialize

from ...mappings.rules.vocabulary import PREFIXES
from ..sparql.execute import well_formed

Batches = Iterable[list[Triple]]

_TYPE = f"{PREFIXES['rdf']}type"
_STRING = f"{PREFIXES['xsd']}string"
_XML_END = b"</rdf:RDF>"


class RdfSyntax(NamedTuple):
    name: str
    media_type: str


SYNTAXES = {
    "ttl": RdfSyntax("Turtle", "text/turtle"),
    "jsonld": RdfSyntax("JSON-LD", "application/ld+json"),
    "nt": RdfSyntax("N-Triples", "application/n-triples"),
    "rdfxml": RdfSyntax("RDF/XML", "application/rdf+xml"),
}


def ntriples(lines: Iterable[str]) -> bytes:
    """Joins lines that lack their final dots into an N-Triples document."""
    return " .\n".join([*lines, ""]).encode()


def triples_in(document: bytes | str, syntax: RdfFormat = RdfFormat.N_TRIPLES) -> list[Triple]:
    return [quad.triple for quad in parse(document, syntax, lenient=True)]


def written(batches: Batches, form: str, prefixes: Mapping[str, str]) -> Iterator[bytes]:
    """One document in a syntax of `SYNTAXES`, holding one batch in memory at a time."""
    batches = filter(None, batches)
    if form == "nt":
        return (_serialised(batch, RdfFormat.N_TRIPLES, {}) for batch in batches)
    return {"ttl": _turtle, "jsonld": _json_ld, "rdfxml": _rdf_xml}[form](batches, dict(prefixes))


def document(triples: list[Triple], form: str, prefixes: Mapping[str, str]) -> bytes:
    return b"".join(written([triples], form, prefixes))


def _serialised(batch: list[Triple], syntax: RdfFormat, prefixes: dict[str, str]) -> bytes:
    return serialize(batch, format=syntax, prefixes=prefixes) or b""


def _turtle(batches: Batches, prefixes: dict[str, str]) -> Iterator[bytes]:
    yield "".join(f"@prefix {name}: <{iri}> .\n" for name, iri in prefixes.items()).encode()
    for batch in batches:
        yield b"\n" + _serialised(batch, RdfFormat.TURTLE, prefixes).split(b"\n", len(prefixes))[-1]


def _rdf_xml(batches: Batches, prefixes: dict[str, str]) -> Iterator[bytes]:
    head = _serialised([], RdfFormat.RDF_XML, prefixes).removesuffix(_XML_END).rstrip()
    yield head
    for batch in batches:
        body = _serialised(batch, RdfFormat.RDF_XML, prefixes)[len(head) : -len(_XML_END)]
        yield well_formed(body.rstrip())
    yield b"\n" + _XML_END + b"\n"


def _json_ld(batches: Batches, prefixes: dict[str, str]) -> Iterator[bytes]:
    """Streams compact JSON-LD, since the engine writes only the hard-to-read expanded form."""
    names = _CompactNames(prefixes)
    yield f'{{"@context": {json.dumps(prefixes, indent=1)},\n"@graph": ['.encode()
    separator = "\n"
    for batch in batches:
        nodes = (_node(*each, names) for each in groupby(batch, lambda triple: triple.subject))
        texts = (json.dumps(node, ensure_ascii=False) for node in nodes)
        yield (separator + ",\n".join(texts)).encode()
        separator = ",\n"
    yield b"\n]}\n"


class _CompactNames(dict[str, str]):
    def __init__(self, prefixes: dict[str, str]) -> None:
        super().__init__()
        self._prefixes = prefixes

    def __missing__(self, iri: str) -> str:
        fitting = (
            f"{name}:{iri.removeprefix(namespace)}"
            for name, namespace in self._prefixes.items()
            if iri.startswith(namespace)
        )
        self[iri] = next(fitting, iri)
        return self[iri]


def _node(subject: Any, triples: Iterable[Triple], names: _CompactNames) -> dict[str, Any]:
    values: dict[str, list[Any]] = {}
    for _, predicate, value in triples:
        if predicate.value == _TYPE:
            values.setdefault("@type", []).append(names[value.value])
        else:
            values.setdefault(names[predicate.value], []).append(_value(value, names))
    properties = {name: each[0] if len(each) == 1 else each for name, each in values.items()}
    return {"@id": _id(subject), **properties}


def _value(term: Any, names: _CompactNames) -> Any:
    if not isinstance(term, Literal):
        return {"@id": _id(term)}
    if term.language:
        return {"@value": term.value, "@language": term.language}
    if term.datatype.value == _STRING:
        return term.value
    return {"@value": term.value, "@type": names[term.datatype.value]}


def _id(node: Any) -> str:
    """An IRI, or `_:` and a blank node's label."""
    return str(node).strip("<>")
