"""Reads and writes our graph in the external store, and a marker of the graph's version.

The marker is a random token in a graph of its own. It changes before the graph does and never
comes back, so whoever finds a token there after a query knows which graph gave the answer.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from pyoxigraph import NamedNode

from ...settings import Settings
from .client import Client, Row, Solutions, StoreFault

_READ_SECONDS = 10
_WRITE_SECONDS = 120
# Virtuoso compiles each update to SQL, and some releases fail on little more than this.
_TRIPLES_A_REQUEST = 1000
_CHARACTERS_A_REQUEST = 500_000
_TRIPLES_A_CLEARING = 50_000
_HOLDS = "<urn:fondsgraph:holds>"


class Marker(NamedTuple):
    """What the store shows of the version of our graph that it holds."""

    #: "" if there is none.
    token: str
    has_triples: bool


class ExternalStore:
    """Our graph in the store. Safe to share between threads; may raise `StoreFault`."""

    def __init__(self, settings: Settings) -> None:
        self._client = Client(settings)
        self._name = settings.store_graph

    @cached_property
    def is_virtuoso(self) -> bool:
        query = f"SELECT ?s WHERE {{ ?s {_HOLDS} ?s }}"
        return self._client.select(query, _READ_SECONDS, graph=self._name).is_from_virtuoso

    def mark(self) -> Marker:
        query = (
            f"SELECT ?token ?s WHERE {{ {{ {self._marker('?token')} }} UNION"
            f" {{ SELECT ?s WHERE {{ {self._within('?s ?p ?o')} }} LIMIT 1 }} }}"
        )
        rows = self._client.select(query, _READ_SECONDS).rows
        tokens = [row["token"].value for row in rows if "token" in row]
        return Marker(" ".join(tokens), any("s" in row for row in rows))

    def replace_token(self, old: str, new: str) -> None:
        """Changes the marker's token from `old` to `new`; does nothing if it is not `old`."""
        before, after = self._marker("?token"), self._marker(f'"{new}"')
        self._update(
            f"DELETE {{ {before} }} INSERT {{ {after} }}"
            f' WHERE {{ {before} FILTER (STR(?token) = "{old}") }}'
        )

    def remove_token(self) -> None:
        self._update(f"DELETE WHERE {{ {self._marker('?token')} }}")

    def start_afresh(self, token: str) -> None:
        self.remove_token()
        triples = self._within("?s ?p ?o")
        some = f"SELECT ?s ?p ?o WHERE {{ {triples} }} LIMIT"
        while self._client.select(f"{some} 1 OFFSET {_TRIPLES_A_CLEARING}", _WRITE_SECONDS).rows:
            self._update(f"DELETE {{ {triples} }} WHERE {{ {{ {some} {_TRIPLES_A_CLEARING} }} }}")
        self._update(f"CLEAR SILENT GRAPH {self._graph()}")
        marker = self._marker(f'"{token}"')
        self._update(f"INSERT DATA {{ {marker} }}")

    def insert(self, lines: list[str]) -> None:
        """Inserts one group of lines from `requests_of`; `delete` takes the same groups."""
        self._update(f"INSERT DATA {{ {self._within(_statements(lines))} }}")

    def delete(self, lines: list[str]) -> None:
        self._update(f"DELETE DATA {{ {self._within(_statements(lines))} }}")

    def select(
        self, query: str, seconds: float = _READ_SECONDS, size: float = float("inf")
    ) -> Solutions:
        """Runs a query with our graph as its default graph."""
        return self._client.select(
            query, seconds, graph=self._name, size=size, is_virtuoso=self.is_virtuoso
        )

    def select_all(self, query: str, prologue: str = "") -> Iterator[Row]:
        """All solutions of a query whose order does not matter, past any limit on rows."""
        first = self.select(prologue + query)
        if not first.is_capped:
            yield from first.rows
            return
        names = " ".join(f"?{name}" for name in first.variables)
        # Virtuoso refuses to skip far into a sorted result, unless a subquery does the sorting.
        ordered = f"SELECT {names} WHERE {{ {{\n{query}\n}} }} ORDER BY {names}"
        pages = f"{prologue}SELECT {names} WHERE {{ {{ {ordered} }} }} LIMIT {len(first.rows)}"
        offset = 0
        while rows := self.select(f"{pages} OFFSET {offset}").rows:
            yield from rows
            offset += len(rows)

    def _update(self, text: str) -> None:
        self._client.update(text, _WRITE_SECONDS)

    def _graph(self, suffix: str = "") -> str:
        try:
            return str(NamedNode(self._name + suffix))
        except ValueError:
            raise StoreFault("needs an IRI as store_graph, like urn:fondsgraph:public") from None

    def _within(self, pattern: str) -> str:
        return f"GRAPH {self._graph()} {{ {pattern} }}"

    def _marker(self, token: str) -> str:
        return f"GRAPH {self._graph('-marker')} {{ {self._graph()} {_HOLDS} {token} }}"


def requests_of(lines: Iterable[str]) -> Iterator[list[str]]:
    """Lines of N-Triples, in groups that a store takes in one request."""
    group: list[str] = []
    size = 0
    for line in lines:
        if group and (len(group) == _TRIPLES_A_REQUEST or size + len(line) > _CHARACTERS_A_REQUEST):
            yield group
            group, size = [], 0
        group.append(line)
        size += len(line)
    if group:
        yield group


def _statements(lines: list[str]) -> str:
    return " .\n".join(lines)
