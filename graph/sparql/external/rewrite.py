"""Writes a visitor's query out afresh, as a SELECT that means the same to every store.

Stores read the same text differently, and have extensions that reach files and other hosts. So
no text of the visitor's is passed on: only standard keywords, and terms in one plain spelling.
FROM, GRAPH and SERVICE are not among those keywords, which leaves the default graph alone in reach.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from pyoxigraph import NamedNode, RdfFormat, parse

from ....mappings.rules.vocabulary import PREFIXES
from ..errors import QueryRefused
from ..syntax import SPELLINGS, TOKEN, base_iri

_NOTHING = "<urn:fondsgraph:nothing>"
_CAST_TYPES = "string boolean integer decimal float double date dateTime gYear"
_CASTS = {f"<{PREFIXES['xsd']}{name}>" for name in _CAST_TYPES.split()}
#: Predicates and datatypes with which Virtuoso, Jena, Blazegraph, GraphDB and others run code.
_EXTENSION = re.compile(
    r"<(?:bif:|sql:|java:|tag:stardog:|https?://(?:[\w-]+\.)*(?:openlinksw\.com|jena\.apache\.org"
    r"|jena\.hpl\.hp\.com|bigdata\.com|ontotext\.com|openrdf\.org|rdf4j\.org|franz\.com)[/#])",
    re.IGNORECASE,
)


class Rewritten(NamedTuple):
    """A visitor's query as a SELECT, with what is needed to give back its own form."""

    #: SELECT, ASK, CONSTRUCT or DESCRIBE.
    form: str
    #: The tokens of a CONSTRUCT's template, or what a DESCRIBE names.
    head: list[str]
    select: str
    limit: int | None
    #: Of `select`, less any columns that were chosen for another form.
    tokens: list[str]


def rewrite(text: str, prefixes: Mapping[str, str]) -> Rewritten:
    """Rewrites a query that has passed the guard as a SELECT, refusing what is not standard."""
    form, *rest = _confined(list(_Lexer(prefixes).tokens(text)))
    _refuse_functions(rest)
    head: list[str] = []
    if form == "CONSTRUCT":
        start = rest.index("{")
        end = rest.index("}", start)
        head, rest = rest[start + 1 : end], rest if start else rest[end + 1 :]
    elif form == "DESCRIBE":
        while rest and (rest[0] == "*" or rest[0][0] in "<?"):
            head.append(rest.pop(0))
        rest = rest if rest[:1] in (["WHERE"], ["{"]) else ["{", "}", *rest]
    elif form == "ASK" and _limit(rest) is None:
        outer = _outermost(rest)
        place = next((i for i, token in outer if token == "VALUES"), len(rest))
        rest[place:place] = ["LIMIT", "1"]
    columns = [] if form == "SELECT" else _projection(form, head, rest)
    select = text_of(["SELECT", *columns, *rest])
    return Rewritten(form, head, select, _limit(rest), ["SELECT", *rest])


def text_of(tokens: list[str]) -> str:
    return "".join(
        token if _is_glued(before, token) else f" {token}"
        for before, token in pairwise(["(", *tokens])
    )


def _is_glued(before: str, token: str) -> bool:
    """Whether a token takes no space before it. Oxigraph's parser allows none in some calls."""
    is_call = token == "(" and before[0].isalpha()
    return is_call or before in ("(", "^^") or token in (")", ",", "^^") or token[0] == "@"


def column(variable: str) -> str:
    """A variable's name in the store. Virtuoso loses the values of one like `?ação`."""
    return variable if variable.isascii() else f"hex_{variable.encode().hex()}"


def is_variable(token: str) -> bool:
    return token[0] == "?" and token != "?"


def _projection(form: str, head: list[str], rest: list[str]) -> list[str]:
    if head == ["*"]:
        return head
    variables = sorted({token for token in head if is_variable(token) and token in rest})
    # Each solution gives a template's blank nodes anew, so those solutions must all come.
    has_blanks = any(token == "[" or token == "(" or token.startswith("_:") for token in head)
    is_sliced = any(token in ("LIMIT", "OFFSET") for _, token in _outermost(rest))
    distinct = [] if form == "ASK" or has_blanks or is_sliced else ["DISTINCT"]
    return distinct + (variables or ["(1 AS ?fondsgraph_found)"])


def _outermost(tokens: list[str]) -> Iterator[tuple[int, str]]:
    depth = 0
    for place, token in enumerate(tokens):
        depth += (token == "{") - (token == "}")
        if not depth:
            yield place, token


def _limit(tokens: list[str]) -> int | None:
    return next((int(tokens[i + 1]) for i, token in _outermost(tokens) if token == "LIMIT"), None)


def _confined(tokens: list[str]) -> Iterator[str]:
    """Drops FROM, and lets GRAPH match nothing: the public's dataset has no named graphs."""
    stream = iter(tokens)
    for token in stream:
        if token == "FROM":
            if next(stream, "") == "NAMED":
                next(stream, "")
        elif token == "GRAPH":
            yield "{"
            for term in [_NOTHING, *sorted(set(filter(is_variable, _through_group(stream))))]:
                yield from (_NOTHING, _NOTHING, term, ".")
            yield "}"
        else:
            yield token


def _through_group(stream: Iterator[str]) -> Iterator[str]:
    """Takes tokens up to the end of the next pair of braces."""
    depth = 0
    for token in stream:
        depth += (token == "{") - (token == "}")
        if token == "}" and not depth:
            return
        yield token


def _refuse_functions(tokens: list[str]) -> None:
    """Refuses calls by IRI, except casts: any IRI before a bracket, unless it begins a triple."""
    for before, token, after in zip(["", *tokens], tokens, tokens[1:], strict=False):
        is_iri = token[0] == "<" and token[-1] == ">"
        if is_iri and after == "(" and token not in _CASTS and before not in ("{", ".", "^^"):
            raise _not_standard(f"{token}(…)")


def _not_standard(text: str) -> QueryRefused:
    return QueryRefused("Only standard SPARQL 1.1 is allowed here, and “{0}” is not.", text)


class _Lexer:
    """Splits a query into tokens in one spelling, applying BASE and PREFIX as it goes."""

    def __init__(self, prefixes: Mapping[str, str]) -> None:
        self._prefixes = dict(prefixes)
        self._base = base_iri(prefixes)
        self._blanks: dict[str, int] = {}

    def tokens(self, text: str) -> Iterator[str]:
        words = self._words(text)
        for kind, word in words:
            if (kind, word) == ("word", "BASE"):
                self._base = next(words)[1][1:-1]
            elif (kind, word) == ("word", "PREFIX"):
                name = next(words)[1].removesuffix(":")
                self._prefixes[name] = next(words)[1][1:-1]
            else:
                token = self._expanded(word) if kind == "name" else word
                if _EXTENSION.match(token):
                    raise _not_standard(token)
                yield token

    def _words(self, text: str) -> Iterator[tuple[str, str]]:
        place = 0
        while place < len(text):
            if not (match := TOKEN.match(text, place)):
                raise _not_standard(_word_at(text, place))
            kind, word, place = match.lastgroup or "", match[0], match.end()
            if kind in ("iri", "string"):
                if term := self._term(word):
                    yield kind, term
                elif kind == "iri":
                    # It only looked like one, as in `?a<?b&&?b>1`.
                    sign = "<=" if word[1] == "=" else "<"
                    place = match.start() + len(sign)
                    yield "sign", sign
                else:
                    raise _not_standard(word)
            elif kind == "word":
                yield kind, SPELLINGS[word.upper()]
            elif kind != "space":
                yield kind, f"?{column(word[1:])}" if kind == "variable" else word

    def _term(self, word: str) -> str:
        """An IRI or a string as N-Triples spells it; "" if it is neither."""
        is_comparison = "&&" in word or "," in word or word.count(")") > word.count("(")
        try:
            # Almost anything would pass for a relative IRI.
            base = None if is_comparison else self._base
            triples = parse(f"[] a {word} .", RdfFormat.TURTLE, base_iri=base)
            return str(next(triples).object)
        except (SyntaxError, ValueError):
            return ""

    def _expanded(self, name: str) -> str:
        prefix, _, local = name.partition(":")
        if prefix == "_":
            return f"_:b{self._blanks.setdefault(local, len(self._blanks))}"
        try:
            return str(NamedNode(self._prefixes[prefix] + local.replace("\\", "")))
        except (KeyError, ValueError):
            raise _not_standard(name) from None


def _word_at(text: str, place: int) -> str:
    """The whole word around a place."""
    before = re.search(r"\w{0,30}$", text[max(place - 30, 0) : place])
    after = re.match(r"\w{1,30}|.", text[place : place + 30], re.DOTALL)
    return "".join(part[0] for part in (before, after) if part)
