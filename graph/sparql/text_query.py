"""Replaces each `text:query` pattern, in Apache Jena's form, by a table of the search's matches.

The engine would take the pattern for an ordinary one and match nothing, so any use of Jena's
namespace that is not understood here is refused.
"""

from collections.abc import Callable, Iterator, Mapping

from ...mappings.rules.vocabulary import PREFIXES
from ...sources.errors import Message
from .errors import QueryRefused
from .tokens import Token, at, iris_among, tokens_in, value_of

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


def with_matches(text: str, prefixes: Mapping[str, str], find: Finder) -> str:
    """The query as standard SPARQL. One that does not search comes back as it is."""
    if not any(sign in text for sign in ("text", "\\u", "\\U")):
        return text
    tokens = list(tokens_in(text))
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


def _uses(tokens: list[Token], prefixes: Mapping[str, str]) -> Iterator[int]:
    """The position of each token that means `text:query`, however it is spelt."""
    for place, iri in iris_among(tokens, prefixes):
        if iri.startswith(_NAMESPACE):
            if iri != f"{_NAMESPACE}query":
                raise _refusal("“{0}” is not supported.", tokens[place].text)
            yield place


def _replacement(tokens: list[Token], place: int, find: Finder) -> tuple[int, int, str]:
    """The span of the pattern whose predicate is at `place`, and what takes its place."""
    words, limit, last = _arguments(tokens, place + 1)
    if is_continued := at(tokens, place - 1).text == ";":
        first, variables = place - 1, [_shared_subject(tokens, place)]
    else:
        first, variables = _subject(tokens, place - 1)
    matches = find(words, limit, len(variables) > 1)
    table = (" . " if is_continued else " ") + _table(variables, matches)
    following = at(tokens, last + 1).text
    if following == ",":
        raise _refusal("text:query takes one set of words.")
    while at(tokens, last + 1).text == ";":
        last += 1
    after = at(tokens, last + 1)
    if following == ";" and (after.kind in ("name", "iri", "variable") or after.text in "A^!("):
        if len(variables) > 1:
            raise _refusal("End the pattern with a full stop, and name ?thing again.")
        table += f" {variables[0]} "
    return tokens[first].start, tokens[last].end, table


def _subject(tokens: list[Token], last: int) -> tuple[int, list[str]]:
    """The place of the first token of a subject that ends at `last`, and its variables."""
    for shape in (["?"], ["(", "?", ")"], ["(", "?", "?", ")"]):
        first = last + 1 - len(shape)
        found = tokens[max(first, 0) : last + 1]
        variables = [each.text for each in found if each.kind == "variable"]
        is_shaped = ["?" if each.kind == "variable" else each.text for each in found] == shape
        if is_shaped and len({name[1:] for name in variables}) == shape.count("?"):
            return first, variables
    raise _refusal("The subject of text:query is a variable, or a list of that and a score.")


def _shared_subject(tokens: list[Token], place: int) -> str:
    """The subject of a statement in which `text:query` comes after a semicolon."""
    first, depth = place, 0
    while depth >= 0 and first and tokens[first - 1].text not in (".", "{", "}"):
        first -= 1
        depth += (tokens[first].text in ")]") - (tokens[first].text in "([")
        if tokens[first].text in ("FILTER", "BIND"):
            first = _past_brackets(tokens, first)
            break
    if depth < 0 or at(tokens, first).kind != "variable":
        raise _refusal("The subject of text:query is a variable.")
    return tokens[first].text


def _past_brackets(tokens: list[Token], start: int) -> int:
    depth = 0
    for place in range(start, len(tokens)):
        depth += (tokens[place].text == "(") - (tokens[place].text == ")")
        if tokens[place].text == ")" and not depth:
            return place + 1
    return len(tokens)


def _arguments(tokens: list[Token], first: int) -> tuple[str, int, int]:
    """The words, the limit, and the place of the object's last token."""
    for shape in (["string"], ["(", "string", ")"], ["(", "string", "number", ")"]):
        last = first + len(shape) - 1
        found = tokens[first : last + 1]
        if [each.text if each.kind == "sign" else each.kind for each in found] == shape:
            break
    else:
        raise _refusal("text:query takes words in quotes and a limit, and searches every field.")
    if at(tokens, last + 1).kind == "language" or at(tokens, last + 1).text == "^^":
        raise _refusal("text:query searches all languages, and takes a plain string.")
    by_kind = {each.kind: each for each in found}
    words = value_of(by_kind["string"], None)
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


def _refusal(template: str, *values: object) -> QueryRefused:
    return QueryRefused("{0} {1}", Message(template, *values), FORMS)
