"""Reads the concepts of a SKOS thesaurus as authority records of subjects and places."""

from collections.abc import Iterator, Mapping, Sequence

from pyoxigraph import BlankNode, Literal, NamedNode

from ....sources.errors import Message
from ...model.records import Authority, Relation, Value
from ...rules.vocabulary import PREFIXES
from ...values.text import tidy
from ..common.terms import language_tag

_Node = NamedNode | BlankNode
_Statements = Mapping[_Node, Sequence[tuple[str, _Node | Literal]]]

_SKOS, _TYPE = PREFIXES["skos"], PREFIXES["rdf"] + "type"
_XL = "http://www.w3.org/2008/05/skos-xl#"
_SAME = (_SKOS + "exactMatch", PREFIXES["owl"] + "sameAs")
_NOTES = ("definition", "scopeNote", "note", "historyNote", "example", "notation")
_RELATIONS = ("broader", "narrower", "related")
_LEADING_LANGUAGES = ("", "pt", "en")


def read_concepts(
    statements: _Statements, name: str, warnings: list[Message]
) -> tuple[Authority, ...]:
    """Reads the concepts that have a preferred label, and warns of any that have none."""
    concepts = [node for node in statements if _is_concept(statements, node)]
    named = [node for node in concepts if _texts(statements, node, "prefLabel")]
    if unnamed := len(concepts) - len(named):
        warnings.append(
            Message("{0}: concepts without a skos:prefLabel are left out ({1})", name, unnamed)
        )
    return tuple(_concept(statements, node) for node in named)


def _is_concept(statements: _Statements, node: _Node) -> bool:
    types = _values(statements, node, _TYPE)
    is_placed = any(_values(statements, node, _SKOS + name) for name in ("inScheme", "broader"))
    return _SKOS + "Concept" in types or (is_placed and not types)


def _concept(statements: _Statements, node: _Node) -> Authority:
    (name, language), *translations = _texts(statements, node, "prefLabel")
    others = (*translations, *_texts(statements, node, "altLabel"))
    values = [Value("atom:otherFormsOfName", *each) for each in others]
    for note in _NOTES:
        values += (Value(f"skos:{note}", *each) for each in _texts(statements, node, note))
    is_place = any(each.endswith("Place") for each in _values(statements, node, _TYPE))
    return Authority(
        name,
        "place" if is_place else "concept",
        _identifier(node),
        tuple(values),
        links=tuple(link for same in _SAME for link in _values(statements, node, same)),
        relations=tuple(_relations(statements, node)),
        language=language,
    )


def _relations(statements: _Statements, node: _Node) -> Iterator[Relation]:
    for predicate, other in statements[node]:
        if (kind := predicate.removeprefix(_SKOS)) in _RELATIONS and isinstance(other, _Node):
            name = next((text for text, _ in _texts(statements, other, "prefLabel")), "")
            if name or _identifier(other):
                yield Relation(kind, name, _identifier(other))


def _identifier(node: _Node) -> str:
    return node.value.removeprefix("file:///") if isinstance(node, NamedNode) else ""


def _values(statements: _Statements, node: _Node, predicate: str) -> list[str]:
    return [term.value for each, term in statements.get(node, ()) if each == predicate]


def _literals(statements: _Statements, node: _Node, name: str) -> Iterator[_Node | Literal]:
    """Yields a node's values for a SKOS property, also from SKOS-XL's separate label nodes."""
    for predicate, term in statements.get(node, ()):
        if predicate == _SKOS + name:
            yield term
        elif predicate == _XL + name and isinstance(term, _Node):
            yield from (text for by, text in statements.get(term, ()) if by == _XL + "literalForm")


def _texts(statements: _Statements, node: _Node, name: str) -> list[tuple[str, str]]:
    """A node's texts for a SKOS property, each with its language, the site's languages first."""
    found = {
        (tidy(term.value), language_tag(term.language or ""))
        for term in _literals(statements, node, name)
        if isinstance(term, Literal) and term.value.strip()
    }

    def order(text: tuple[str, str]) -> tuple[object, ...]:
        wording, language = text
        is_other = (language.partition("-")[0] != each for each in _LEADING_LANGUAGES)
        return *is_other, language, wording

    return sorted(found, key=order)
