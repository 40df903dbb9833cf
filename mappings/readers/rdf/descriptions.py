"""Reads units of description from RDF that uses the profile. Nothing is fetched."""

import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from enum import Enum
from functools import partial
from urllib.parse import quote, unquote

from lxml import etree
from pyoxigraph import BlankNode, Literal, NamedNode, Quad, RdfFormat, parse

from ....sources.decoding import decode
from ....sources.errors import BadInput, LimitExceeded, Message, Skipped, foreign
from ....sources.limits import MEBIBYTE
from ...model.records import (
    ACCESSION_NUMBER,
    OBJECT_IDENTIFIER,
    Component,
    DescriptionRecord,
    Value,
)
from ...rules.vocabulary import PREFIXES
from ...values.text import tidy
from ..authorities.skos import read_concepts
from ..common.hierarchy import parents_first
from ..common.terms import language_tag
from ..common.xml import parse_xml
from .addresses import AddressMender
from .events import in_events

MAX_RDF_BYTES = 256 * MEBIBYTE
MAX_JSON_DEPTH = 200

_PLACE = re.compile(r"^Parser error [^:]*: ")
_DCTERMS, _RICO = PREFIXES["dcterms"], PREFIXES["rico"]
_SKOS = PREFIXES["skos"]
_DC = "http://purl.org/dc/elements/1.1/"
_TYPE = PREFIXES["rdf"] + "type"
_LEVEL = PREFIXES["ead"] + "archdesc.html"
_IDENTIFIERS = (_DCTERMS + "identifier", _DC + "identifier")
_MARKS_A_UNIT = {*_IDENTIFIERS, _LEVEL, _DCTERMS + "title", _DC + "title"}
_UP = {_DCTERMS + "isPartOf", _RICO + "isDirectlyIncludedIn"}
_DOWN = {_DCTERMS + "hasPart", _RICO + "directlyIncludes"}
_LABEL = PREFIXES["rdfs"] + "label"
_LABELS = (
    _SKOS + "prefLabel",
    _LABEL,
    _RICO + "name",
    "http://xmlns.com/foaf/0.1/name",
    PREFIXES["rdf"] + "value",
)
_SAME = (PREFIXES["owl"] + "sameAs", _SKOS + "exactMatch")
_NAME_KINDS = {
    "Person": "person",
    "Family": "family",
    "CorporateBody": "corporate",
    "Organization": "corporate",
}
# Things that also have titles and identifiers.
_NOT_UNITS = {*_NAME_KINDS, "Agent", "Concept", "ConceptScheme", "Ontology", "Package", "Original"}
#: The terms of our own vocabulary that hold what a source said.
_OUR_FIELDS = {"externalIdentifier": OBJECT_IDENTIFIER, "accessionNumber": ACCESSION_NUMBER}
_OUR_UNIT = "/ns#Unit"
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")
#: The position of a unit that states none.
_LAST = 1 << 40

_Node = NamedNode | BlankNode
_Term = _Node | Literal


class Syntax(Enum):
    #: N-Triples is a subset of Turtle.
    TURTLE = RdfFormat.TURTLE
    XML = RdfFormat.RDF_XML
    JSON_LD = RdfFormat.JSON_LD


def read_rdf(data: bytes, name: str, syntax: Syntax) -> DescriptionRecord:
    warnings: list[Message] = []
    statements = _parse(data, name, syntax, warnings)
    graph = _Graph(statements, name)
    if not graph.describes_records() and (concepts := read_concepts(statements, name, warnings)):
        return DescriptionRecord("authority", name, authorities=concepts, warnings=tuple(warnings))
    if not graph.units:
        raise Skipped(
            "{0} is RDF, but nothing in it has a dcterms:title or dcterms:identifier", name
        )
    nodes = list(graph.units)
    components = [graph.component(node, warnings) for node in nodes]
    ordered = parents_first(components, name, lambda index: str(nodes[index]))
    return DescriptionRecord("rdf", name, components=ordered, warnings=tuple(warnings))


def _base(name: str) -> str:
    return f"file:///{quote(name)}"


def _parse(
    data: bytes, name: str, syntax: Syntax, warnings: list[Message]
) -> dict[_Node, list[tuple[str, _Term]]]:
    """Each subject's properties and objects, in the order written."""
    if syntax is Syntax.XML:
        # Our XML parser knows more encodings, and limits the expansion of entities.
        root = parse_xml(data, name, warnings)
        text = etree.tostring(next(root.iter("{*}RDF"), root), encoding="unicode", with_tail=False)
    else:
        decoded = decode(data, name)
        text = decoded.text
        warnings += decoded.remarks
    if syntax is Syntax.JSON_LD:
        _check_json(text, name)
    statements: dict[_Node, list[tuple[str, _Term]]] = {}
    mender = AddressMender(name, are_bracketed=syntax is Syntax.TURTLE)
    read = partial(parse, text, syntax.value, base_iri=_base(name))
    try:
        for quad in _defined(read, mender) if syntax is Syntax.JSON_LD else read(lenient=True):
            subject, predicate, term = (
                mender.mended(each) if isinstance(each, NamedNode) else each for each in quad.triple
            )
            if isinstance(subject, _Node) and predicate and isinstance(term, _Term):
                statements.setdefault(subject, []).append((predicate.value, term))
    except SyntaxError as error:
        cause = foreign(error.msg)
        if "LoadDocumentCallback" in cause or "remote context" in cause:
            cause = Message(
                "its @context is at another address, which is never fetched; copy it in"
            )
        elif error.lineno:
            cause = Message(
                "{0}, line {1}, column {2}",
                foreign(_PLACE.sub("", error.msg)),
                error.lineno,
                error.offset,
            )
        raise BadInput("{0} cannot be read as {1}: {2}", name, syntax.value.name, cause) from None
    warnings += mender.warnings()
    # A thesaurus would gain a term that is nothing but a guessed address.
    if unknown := mender.guesses.difference(statements):
        for said in statements.values():
            said[:] = (e for e in said if not (e[1] in unknown and e[0].startswith(_SKOS)))
    return statements


def _defined(read: Callable[..., Iterable[Quad]], mender: AddressMender) -> Iterable[Quad]:
    """JSON-LD's statements, with the bad addresses that its own rules would drop in silence.

    A lenient reading has those, but also the keys that no context defines, which are not data.
    """
    quads, skipped = [], set()
    for quad in read(lenient=True):
        if _SCHEME.match(quad.predicate.value):
            quads.append(quad)
        else:
            skipped.add(quad.object)
    if skipped.isdisjoint(quad.subject for quad in quads):
        return quads
    # Only a strict reading leaves out all that stands under such a key. The mender still warns.
    for node in (each for quad in quads for each in quad.triple if isinstance(each, NamedNode)):
        mender.mended(node)
    return read()


def _check_json(text: str, name: str) -> None:
    """Refuses JSON that is invalid or nests too deep, as the JSON-LD parser has no such limit."""
    too_deep = LimitExceeded("{0} nests deeper than the limit of {1} levels", name, MAX_JSON_DEPTH)
    try:
        level = [json.loads(text, parse_int=str)]
    except json.JSONDecodeError as error:
        raise BadInput(
            "{0}, line {1}: not valid JSON ({2})", name, error.lineno, foreign(error.msg)
        ) from None
    except RecursionError:
        raise too_deep from None
    for _ in range(MAX_JSON_DEPTH):
        nested = (each for each in level if isinstance(each, dict | list))
        level = [
            item for each in nested for item in (each.values() if type(each) is dict else each)
        ]
    if level:
        raise too_deep


class _Graph:
    """The statements of one file, with the units among their subjects and the tree they form."""

    def __init__(self, statements: dict[_Node, list[tuple[str, _Term]]], name: str) -> None:
        self._statements = statements
        self._name = name
        ours = sorted(filter(self._namespace, statements), key=self._position)
        nodes = ours or [node for node in statements if self._is_unit(node)]
        #: Each unit, with its index.
        self.units: dict[_Node, int] = {node: index for index, node in enumerate(nodes)}
        self._parents: dict[_Term, _Node] = {}
        for node in nodes:
            for predicate, other in statements[node]:
                if predicate in _UP and other in self.units and isinstance(other, _Node):
                    self._set_parent(node, other)
                elif predicate in _DOWN and other in self.units:
                    self._set_parent(other, node)

    def describes_records(self) -> bool:
        """Whether the file describes units. In a thesaurus, titles alone do not show that."""
        is_thesaurus = any(
            _local(term) == "ConceptScheme"
            for node in self._statements
            for term in self._objects(node, _TYPE)
        )
        if is_thesaurus:
            return bool(self._parents) or any(any(self._objects(n, _LEVEL)) for n in self.units)
        return bool(self.units)

    def component(self, node: _Node, warnings: list[Message]) -> Component:
        namespace, parent = self._namespace(node), self._parents.get(node)
        component = Component(None if parent is None else self.units[parent])
        if isinstance(node, NamedNode):
            component.own_id = node.value.removeprefix(_base(self._name)).removeprefix("file:///")
            component.path = unquote(node.value.partition("/unit/")[2]) if namespace else ""
        values = []
        for predicate, term in self._statements[node]:
            if predicate in _IDENTIFIERS and not component.identifier:
                component.identifier = "" if isinstance(term, BlankNode) else tidy(term.value)
            elif predicate == _LEVEL:
                component.level = tidy(term.value if isinstance(term, Literal) else _local(term))
            elif not self._is_structure(predicate, term, namespace):
                values += self._values(predicate, term, namespace)
                if predicate in _UP and parent is None:
                    warnings.append(
                        Message(
                            "{0}: {1} is part of {2}, which is not in it", self._name, node, term
                        )
                    )
        if namespace:
            values = in_events(values, self._events(node, namespace))
        component.values = tuple(dict.fromkeys(values))
        return component

    def _events(self, unit: _Node, namespace: str) -> dict[str, list[tuple[str, str]]]:
        return {
            event.value: [
                (predicate.removeprefix(namespace), term.value)
                for predicate, term in self._statements.get(event, ())
            ]
            for event in self._objects(unit, namespace + "event")
            if isinstance(event, NamedNode)
        }

    def _set_parent(self, node: _Term, parent: _Node) -> None:
        first = self._parents.setdefault(node, parent)
        if first != parent:
            raise BadInput(
                "{0}: {1} is part of both {2} and {3}; keep one", self._name, node, first, parent
            )

    def _objects(self, node: _Term, *predicates: str) -> Iterator[_Term]:
        statements = () if isinstance(node, Literal) else self._statements.get(node, ())
        return (term for wanted in predicates for each, term in statements if each == wanted)

    def _namespace(self, node: _Node) -> str:
        """For a unit that a catalogue like ours exported, the namespace of that catalogue."""
        types = (term.value for term in self._objects(node, _TYPE))
        return next((iri.removesuffix("Unit") for iri in types if iri.endswith(_OUR_UNIT)), "")

    def _position(self, node: _Node) -> int:
        stated = (term.value for term in self._objects(node, self._namespace(node) + "position"))
        return next((int(text) for text in stated if text.isdecimal() and len(text) < 10), _LAST)

    def _is_unit(self, node: _Node) -> bool:
        is_described = any(predicate in _MARKS_A_UNIT for predicate, _ in self._statements[node])
        return is_described and _NOT_UNITS.isdisjoint(map(_local, self._objects(node, _TYPE)))

    def _is_structure(self, predicate: str, term: _Term, namespace: str) -> bool:
        """Whether a statement places the unit, or is one that a catalogue derives by itself."""
        if predicate in _UP or predicate in _DOWN:
            return bool(namespace) or term in self.units
        if namespace and predicate in (_LABEL, PREFIXES["rdfs"] + "seeAlso"):
            return True
        if namespace and predicate.startswith((namespace, _RICO)):
            own = predicate.removeprefix(namespace)
            return not (own.startswith("column-") or own in _OUR_FIELDS)
        return predicate == _TYPE

    def _values(self, predicate: str, term: _Term, namespace: str) -> list[Value]:
        field = f"dc:{predicate[len(_DC) :]}" if predicate.startswith(_DC) else f"rdf:{predicate}"
        if namespace and predicate.startswith(namespace):
            own = predicate.removeprefix(namespace)
            field = _OUR_FIELDS.get(own) or "column:" + unquote(own.removeprefix("column-"))
        if isinstance(term, Literal):
            text = unicodedata.normalize("NFC", term.value.replace("\r\n", "\n").strip())
            language = language_tag(term.language or "")
            return [Value(field, text, language, closed=field == ACCESSION_NUMBER)] if text else []
        address = term.value if isinstance(term, NamedNode) else ""
        label = next((tidy(each.value) for each in self._objects(term, *_LABELS)), "")
        if address and predicate.endswith("/language"):
            return [Value(field, label or _local(term), normal=_local(term))]
        link = next((each.value for each in self._objects(term, *_SAME)), "")
        is_local = address.startswith(("file:", namespace.removesuffix("ns#") or "file:"))
        kinds = (_NAME_KINDS.get(_local(each)) for each in self._objects(term, _TYPE))
        link, kind = link or ("" if is_local else address), next(filter(None, kinds), "")
        return [Value(field, label or address, link=link, kind=kind)] if label or address else []


def _local(term: _Term) -> str:
    return re.split(r"[/#]", term.value.rstrip("/"))[-1]
