"""Refuses updates, FROM, and SERVICE, which makes the engine send HTTP requests.

The engine accepts keywords with no space around them (`trueSERVICE<…>`), so only its own parser
can tell the keyword from the same letters in a literal, IRI, name or comment. It is given a copy
with every `service` misspelt: that copy can call nobody, and parses only if none was the keyword.
"""

import re
from collections.abc import Mapping
from contextlib import suppress

from pyoxigraph import Store

from ...sources.errors import Message
from .errors import QueryError, QueryRefused
from .syntax import base_iri, first_mistake, syntax_error

NO_UPDATES = Message("Updates are not allowed: use SELECT, ASK, CONSTRUCT or DESCRIBE.")
NO_DATASET = Message(
    "A query cannot choose its dataset: leave out FROM, FROM NAMED, default-graph-uri and "
    "named-graph-uri. The default graph holds all that you may see."
)

_SERVICE, _FROM = "service", "from"
_MAY_BE_FROM = re.compile("(?<![?$])from", re.IGNORECASE)
_SPARE_LETTERS = "qxzjkwyhgfdb"
_ESCAPED_LETTER = re.compile(r"\\(?:u|U0000)00([46][1-9A-Fa-f]|[57][0-9Aa])|\\\\")
_SPACE = r"(?:\s|#[^\r\n]*+)*+"
_UPDATE = re.compile(
    rf"(?:{_SPACE}(?:PREFIX{_SPACE}[^\s:]*+:|BASE){_SPACE}<[^>]*+>)*+{_SPACE}"
    "(?:INSERT|DELETE|WITH|LOAD|CLEAR|CREATE|DROP|COPY|MOVE|ADD)",
    re.IGNORECASE,
)
_NO_SERVICE = Message("SERVICE is not allowed: a query can only read this catalogue.")
_REFUSALS = {_SERVICE: _NO_SERVICE, _FROM: NO_DATASET}


def refuse_service(text: str, prefixes: Mapping[str, str]) -> None:
    """Raises unless the query is sure to use no SERVICE, and so to make no request."""
    plain = _unescaped(text)
    if not re.search(_SERVICE, plain, re.IGNORECASE):
        return
    copy, copied_prefixes = _misspelt(_SERVICE, plain, prefixes)
    try:
        # Any other error comes after parsing, and the real run will report it.
        with suppress(RuntimeError):
            Store().query(copy, base_iri=base_iri(prefixes), prefixes=copied_prefixes)
    except SyntaxError as error:
        raise rejection(text, prefixes, error) from None


def refuse_dataset(text: str, prefixes: Mapping[str, str]) -> None:
    """Raises for FROM. Each audience has one dataset, and an answer from another would mislead."""
    plain = _unescaped(text)
    if _MAY_BE_FROM.search(plain) and _has_keyword(_FROM, plain, prefixes):
        raise QueryRefused(NO_DATASET)


def rejection(text: str, prefixes: Mapping[str, str], error: SyntaxError) -> QueryError:
    """Why a text that did not parse gets no answer. The query parser accepts no update."""
    plain = _unescaped(text)
    if _UPDATE.match(plain):
        return QueryRefused(NO_UPDATES)
    if _has_keyword(_SERVICE, plain, prefixes):
        return QueryRefused(_NO_SERVICE)
    return syntax_error(text, prefixes, error)


def _unescaped(text: str) -> str:
    """Decodes letters written as code points, which SPARQL 1.1 allows even within a keyword."""
    return _ESCAPED_LETTER.sub(lambda match: chr(int(match[1], 16)) if match[1] else match[0], text)


def _has_keyword(word: str, text: str, prefixes: Mapping[str, str]) -> bool:
    return first_mistake(text, prefixes) != first_mistake(*_misspelt(word, text, prefixes))


def _misspelt(word: str, text: str, prefixes: Mapping[str, str]) -> tuple[str, dict[str, str]]:
    # The misspelling must be new to the query. Were it a declared prefix, the copy could read as
    # a name what the original reads as the keyword.
    start, middle, end = word.partition(word[len(word) // 2])
    taken = " ".join([text, *prefixes]).casefold()
    letter = next((spare for spare in _SPARE_LETTERS if f"{start}{spare}{end}" not in taken), None)
    if letter is None:
        raise QueryRefused(_REFUSALS[word])
    place = re.compile(f"(?<={start}){middle}(?={end})", re.IGNORECASE)

    def misspell(words: str) -> str:
        return place.sub(lambda match: letter if match[0] == middle else letter.upper(), words)

    return misspell(text), {misspell(name): iri for name, iri in prefixes.items()}
