"""Reads the JSON of the Reconciliation Service API's requests, and holds them to our limits."""

import json
from typing import Any, TypeVar

import msgspec
from msgspec import Struct

from ....sources.errors import BadInput, LimitExceeded

MAX_QUERIES = 50
MAX_CANDIDATES = 50
MAX_QUERY_CHARACTERS = 1000
#: In a query, counting each of a property's values; and in an extension.
MAX_PROPERTIES = 100
MAX_EXTENDED_IDS = 500

_MAX_REQUEST_CHARACTERS = 500_000
_USUAL_CANDIDATES = 5

Request = TypeVar("Request")


class Reference(Struct):
    """Something named by its id: an entity that was matched before, or a property."""

    id: str


Value = str | int | float | bool | Reference


class Condition(Struct):
    """What another column of the row says, which the right candidate should agree with."""

    pid: str
    v: Value | list[Value | None] | None = None

    @property
    def texts(self) -> list[str]:
        values = self.v if isinstance(self.v, list) else [self.v]
        return [text for text in map(_text_of, values) if text.strip()]


class Query(Struct):
    """One cell to match. An empty cell may come as `null`, and a number as it is."""

    query: str | int | float | None = ""
    type: str | list[str] | None = None
    limit: float | None = None
    properties: list[Condition] | None = None
    type_strict: str | None = "any"

    @property
    def text(self) -> str:
        return _text_of(self.query)

    @property
    def conditions(self) -> list[Condition]:
        return self.properties or []

    @property
    def types(self) -> set[str]:
        return set(filter(None, self.type if isinstance(self.type, list) else [self.type]))

    @property
    def most_candidates(self) -> int:
        limit = _USUAL_CANDIDATES if self.limit is None else self.limit
        return int(min(max(limit, 1), MAX_CANDIDATES))

    def check_limits(self) -> None:
        values = [text for condition in self.conditions for text in condition.texts]
        if max(map(len, (self.text, *values))) > MAX_QUERY_CHARACTERS:
            raise LimitExceeded(f"a value has more than {MAX_QUERY_CHARACTERS} characters")
        _at_most(MAX_PROPERTIES, len(values), "properties")


class Extension(Struct):
    """Which properties to fetch, of which entities."""

    ids: list[str]
    properties: list[Reference]


def read_queries(text: str) -> dict[str, str]:
    """A batch's queries, each as JSON for `read_query`, so that a bad one spoils no other."""
    _at_most(_MAX_REQUEST_CHARACTERS, len(text), "queries")
    try:
        # Unlike msgspec, this takes half of a character, which a cell that was cut may end in.
        batch = msgspec.convert(json.loads(text), dict[str, Any])
        "".join(batch).encode()
        queries = {key: json.dumps(each) for key, each in batch.items()}
    except (ValueError, msgspec.ValidationError, RecursionError) as error:
        raise _malformed("queries", error) from None
    _at_most(MAX_QUERIES, len(queries), "queries")
    return queries


def read_query(text: str) -> Query:
    return Query() if text == "null" else _decoded(text, Query, "query")


def read_extension(text: str) -> Extension:
    extension = _decoded(text, Extension, "extend")
    _at_most(MAX_EXTENDED_IDS, len(extension.ids), "ids")
    _at_most(MAX_PROPERTIES, len(extension.properties), "properties")
    return extension


def _text_of(value: Value | None) -> str:
    if isinstance(value, float) and value.is_integer():
        # A spreadsheet's 1930 may come as 1930.0.
        return f"{value:.0f}"
    return value.id if isinstance(value, Reference) else "" if value is None else str(value)


def _decoded(text: str, form: type[Request], parameter: str) -> Request:
    _at_most(_MAX_REQUEST_CHARACTERS, len(text), parameter)
    try:
        return msgspec.json.decode(text, type=form)
    except (msgspec.DecodeError, RecursionError, UnicodeError) as error:
        raise _malformed(parameter, error) from None


def _malformed(parameter: str, error: Exception) -> BadInput:
    return BadInput(f"`{parameter}` is not what the protocol asks for: {error}")


def _at_most(limit: int, size: int, name: str) -> None:
    if size > limit:
        raise LimitExceeded(f"`{name}` has a length of {size}, and the limit is {limit}")
