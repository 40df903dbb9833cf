"""The graph that a view asks our own SPARQL queries of."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from string import Template
from typing import Protocol, cast

from pyoxigraph import QuerySolutions

from ..access.dataset import dataset
from ..store.snapshots import Snapshot


class Graph(Protocol):
    def select(self, query: str) -> list[dict[str, str]]:
        """The solutions of a SELECT, as the text of each bound variable. Prefixes are declared."""
        ...


class EmbeddedGraph:
    def __init__(self, snapshot: Snapshot, prefixes: Mapping[str, str], *, staff: bool) -> None:
        self._snapshot = snapshot
        self._options = {"prefixes": dict(prefixes), **dataset(staff)}

    def select(self, query: str) -> list[dict[str, str]]:
        solutions = cast(QuerySolutions, self._snapshot.store.query(query, **self._options))
        names = [variable.value for variable in solutions.variables]
        return [
            {name: term.value for name in names if (term := row[name]) is not None}
            for row in solutions
        ]


def bound_query(name: str, **iris: str) -> str:
    """One of `queries/*.rq`, with an IRI that we minted in place of each `$name`."""
    return _template(name).substitute({key: f"<{iri}>" for key, iri in iris.items()})


@cache
def _template(name: str) -> Template:
    folder = Path(__file__).with_name("queries")
    return Template((folder / f"{name}.rq").read_text(encoding="utf-8"))
