"""Splits a query into tokens that know their place in its text, for those who rewrite it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from pyoxigraph import RdfFormat, parse

from .syntax import TOKEN, base_iri


class Token(NamedTuple):
    kind: str
    #: A keyword is in capitals.
    text: str
    start: int
    end: int


_NO_TOKEN = Token("", "", 0, 0)


def tokens_in(text: str) -> Iterator[Token]:
    place = 0
    while place < len(text):
        if match := TOKEN.match(text, place):
            kind, place = match.lastgroup or "", match.end()
            if kind != "space":
                yield Token(kind, match[0].upper() if kind == "word" else match[0], *match.span())
        elif text[place] in "\"'":
            return  # An unclosed string, which the engine reports.
        else:
            place += 1


def iris_among(tokens: Sequence[Token], known: Mapping[str, str]) -> Iterator[tuple[int, str]]:
    """The place of each token that names an IRI, however it is spelt, and that IRI."""
    prefixes, base = dict(known), base_iri(known)
    for place, token in enumerate(tokens):
        if token.kind == "name":
            prefix, _, local = token.text.partition(":")
            iri = prefixes.get(prefix, "") + local.replace("\\", "")
        else:
            iri = value_of(token, base) if token.kind == "iri" else ""
        if at(tokens, place - 1).text == "BASE":
            base = iri or base
        elif at(tokens, place - 2).text == "PREFIX":
            prefixes[tokens[place - 1].text.removesuffix(":")] = iri
        elif iri and at(tokens, place - 1).text != "PREFIX":
            yield place, iri


def outermost(tokens: Sequence[Token]) -> list[Token]:
    """The tokens that stand outside all braces."""
    found, depth = [], 0
    for token in tokens:
        depth += token.text == "{"
        if not depth:
            found.append(token)
        depth -= token.text == "}"
    return found


def value_of(token: Token, base: str | None) -> str:
    """What an IRI or a string stands for; "" if it is malformed."""
    with suppress(SyntaxError, ValueError):
        term = next(parse(f"[] a {token.text} .", RdfFormat.TURTLE, base_iri=base)).object
        return getattr(term, "value", "")
    return ""


def at(tokens: Sequence[Token], place: int) -> Token:
    return tokens[place] if 0 <= place < len(tokens) else _NO_TOKEN
