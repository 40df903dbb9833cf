"""Replaces each `text:query` pattern, in Apache Jena's form, by a table of the search's matches.

The engine would take the pattern for an ordinary one and match nothing, so any use of Jena's
namespace that is not understood here is refused.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from pyoxigraph import RdfFormat, parse

from ...mappings.rules.vocabulary import PREFIXES
from ...sources.errors import Message
from .errors import QueryRefused
from .syntax import TOKEN, base_iri

#: As in Jena, this is also the limit of a pattern that states none.
MOST_MATCHES = 10_000
MOST_PATTERNS = 8
FORMS = Message(
    'Write ?thing text:query "words", or (?thing ?score) text:query ("words" 100), as a '
    "pattern of the WHERE clause."
)

_NAMESPACE = PREFIXES["text"]

#: Takes words, a limit and whether scores are asked for, and gives the best IRIs with their scores.
Finder = Callable[[str, int, bool], list[tuple[str, float]]]


class _Token(NamedTuple):
    kind: str
    #: A keyword is in capitals.
    text: str
    start: int
    end: int


_NO_TOKEN = _Token("", "", 0, 0)


def with_matches(text: str, prefixes: Mapping[str, str], find: Finder) -> str:
    """The query as standard SPARQL. One that does not search comes back as it is."""
    if not any(sign in text for sign in ("text", "\\u", "\\U")):
        return text
    tokens = list(_tokens(text))
    places = list(_uses(tokens, prefixes))
    if len(places) > MOST_PATTERNS:
        raise QueryRefused("A query may use text:query at most {0} times.", MOST_PATTERNS)
    pieces, done = [], 0
    for place in places:
        start, end, table = _replacement(tokens, place, find)
        if start < done:
            raise _refusal("Each text:query needs a statement of its own.")
        pieces += (text[done:start], table)
        done = end
    return "".join([*pieces, text[done:]])


def _tokens(text: str) -> Iterator[_Token]:
    place = 0
    while place < len(text):
        if match := TOKEN.match(text, place):
            kind, place = match.lastgroup or "", match.end()
            if kind != "space":
                yield _Token(kind, match[0].upper() if kind == "word" else match[0], *match.span())
        elif text[place] in "\"'":
            return  # An unclosed string, which the engine reports.
        else:
            place += 1


def _uses(tokens: list[_Token], known: Mapping[str, str]) -> Iterator[int]:
    """The position of each token that means `text:query`, however it is spelt."""
    prefixes, base = dict(known), base_iri(known)
    for place, token in enumerate(tokens):
        if token.kind == "name":
            prefix, _, local = token.text.partition(":")
            iri = prefixes.get(prefix, "") + local.replace("\\", "")
        else:
            iri = _value(token, base) if token.kind == "iri" else ""
        if _at(tokens, place - 1).text == "BASE":
            base = iri or base
        elif _at(tokens, place - 2).text == "PREFIX":
            prefixes[tokens[place - 1].text.removesuffix(":")] = iri
        elif iri.startswith(_NAMESPACE) and _at(tokens, place - 1).text != "PREFIX":
            if iri != f"{_NAMESPACE}query":
                raise _refusal("“{0}” is not supported.", token.text)
            yield place


def _replacement(tokens: list[_Token], place: int, find: Finder) -> tuple[int, int, str]:
    """The span of the pattern whose predicate is at `place`, and what takes its place."""
    words, limit, last = _arguments(tokens, place + 1)
    if is_continued := _at(tokens, place - 1).text == ";":
        first, variables = place - 1, [_shared_subject(tokens, place)]
    else:
        first, variables = _subject(tokens, place - 1)
    matches = find(words, limit, len(variables) > 1)
    table = (" . " if is_continued else " ") + _table(variables, matches)
    following = _at(tokens, last + 1).text
    if following == ",":
        raise _refusal("text:query takes one set of words.")
    while _at(tokens, last + 1).text == ";":
        last += 1
    after = _at(tokens, last + 1)
    if following == ";" and (after.kind in ("name", "iri", "variable") or after.text in "A^!("):
        if len(variables) > 1:
            raise _refusal("End the pattern with a full stop, and name ?thing again.")
        table += f" {variables[0]} "
    return tokens[first].start, tokens[last].end, table


def _subject(tokens: list[_Token], last: int) -> tuple[int, list[str]]:
    """The place of the first token of a subject that ends at `last`, and its variables."""
    for shape in (["?"], ["(", "?", ")"], ["(", "?", "?", ")"]):
        first = last + 1 - len(shape)
        found = tokens[max(first, 0) : last + 1]
        variables = [each.text for each in found if each.kind == "variable"]
        is_shaped = ["?" if each.kind == "variable" else each.text for each in found] == shape
        if is_shaped and len({name[1:] for name in variables}) == shape.count("?"):
            return first, variables
    raise _refusal("The subject of text:query is a variable, or a list of that and a score.")


def _shared_subject(tokens: list[_Token], place: int) -> str:
    """The subject of a statement in which `text:query` comes after a semicolon."""
    first, depth = place, 0
    while depth >= 0 and first and tokens[first - 1].text not in (".", "{", "}"):
        first -= 1
        depth += (tokens[first].text in ")]") - (tokens[first].text in "([")
        if tokens[first].text in ("FILTER", "BIND"):
            first = _past_brackets(tokens, first)
            break
    if depth < 0 or _at(tokens, first).kind != "variable":
        raise _refusal("The subject of text:query is a variable.")
    return tokens[first].text


def _past_brackets(tokens: list[_Token], start: int) -> int:
    depth = 0
    for place in range(start, len(tokens)):
        depth += (tokens[place].text == "(") - (tokens[place].text == ")")
        if tokens[place].text == ")" and not depth:
            return place + 1
    return len(tokens)


def _arguments(tokens: list[_Token], first: int) -> tuple[str, int, int]:
    """The words, the limit, and the place of the object's last token."""
    for shape in (["string"], ["(", "string", ")"], ["(", "string", "number", ")"]):
        last = first + len(shape) - 1
        found = tokens[first : last + 1]
        if [each.text if each.kind == "sign" else each.kind for each in found] == shape:
            break
    else:
        raise _refusal("text:query takes words in quotes and a limit, and searches every field.")
    if _at(tokens, last + 1).kind == "language" or _at(tokens, last + 1).text == "^^":
        raise _refusal("text:query searches all languages, and takes a plain string.")
    by_kind = {each.kind: each for each in found}
    words = _value(by_kind["string"], None)
    if not any(map(str.isalnum, words)):
        raise _refusal("text:query has no word to search for.")
    limit = by_kind["number"].text if "number" in by_kind else str(MOST_MATCHES)
    if not (limit.isdecimal() and len(limit) < 10 and 0 < int(limit) <= MOST_MATCHES):
        raise _refusal("The limit of text:query is a whole number from 1 to {0}.", MOST_MATCHES)
    return words, int(limit), last


def _table(variables: list[str], matches: list[tuple[str, float]]) -> str:
    has_scores = len(variables) > 1
    rows = [f"(<{iri}> {score:.5e})" if has_scores else f"(<{iri}>)" for iri, score in matches]
    head = f"VALUES ({' '.join(variables)})"
    if not rows:
        # Not every store takes an empty table.
        row = " ".join("<urn:fondsgraph:nothing>" for _ in variables)
        return f"{{ {head} {{ ({row}) }} FILTER (isLITERAL({variables[0]})) }}"
    return f"{{ {head} {{ {' '.join(rows)} }} }}"


def _value(token: _Token, base: str | None) -> str:
    """What an IRI or a string stands for; "" if it is malformed."""
    with suppress(SyntaxError, ValueError):
        term = next(parse(f"[] a {token.text} .", RdfFormat.TURTLE, base_iri=base)).object
        return getattr(term, "value", "")
    return ""


def _at(tokens: list[_Token], place: int) -> _Token:
    return tokens[place] if 0 <= place < len(tokens) else _NO_TOKEN


def _refusal(template: str, *values: object) -> QueryRefused:
    return QueryRefused("{0} {1}", Message(template, *values), FORMS)
