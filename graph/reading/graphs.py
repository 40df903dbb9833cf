"""Reads the graph for one audience: here or in an external store, and less what is masked."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from string import Template
from typing import Protocol, cast

from pyoxigraph import QuerySolutions

from ...sources.errors import Unavailable
from ..access.dataset import dataset
from ..access.mask import Mask
from ..errors import Updating
from ..store.snapshots import Snapshot
from .generation import Generation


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


@dataclass(frozen=True)
class GraphReader:
    """Reads one generation's triples, and applies the mask, which the graph itself cannot do."""

    source: Graph
    generation: Generation
    mask: Mask | None

    @property
    def snapshot(self) -> Snapshot:
        self.check_is_current()
        return self.generation.snapshot

    def check_is_current(self) -> None:
        """Raises if the graph still holds, as open, something that staff have closed."""
        if self.mask and self.mask.is_backup:
            raise Unavailable("this catalogue is a backup, which is for staff until it is restored")
        if self.mask and self.mask.closes_anything:
            raise Updating

    def ask(self, name: str, **things: str) -> list[dict[str, str]]:
        """Runs a named query on things given by kind. Our IRIs return as bare paths and UUIDs."""
        vocabulary = self.generation.mapping.vocabulary
        iris = {kind: vocabulary.iri(kind, identifier) for kind, identifier in things.items()}

        def bare(variable: str, text: str) -> str:
            thing = None if variable == "name" else vocabulary.thing(text)
            return thing[1] if thing else text

        solutions = self.source.select(bound_query(name, **iris))
        rows = [{key: bare(key, text) for key, text in row.items()} for row in solutions]
        if not (mask := self.mask):
            return rows
        # A file is left out with its package, which each row about it names.
        named = (
            [*things.values(), *(v for key, v in row.items() if key != "name")] for row in rows
        )
        return [
            row for row, all_of in zip(rows, named, strict=True) if not any(map(mask.hides, all_of))
        ]


def bound_query(name: str, **iris: str) -> str:
    """One of `queries/*.rq`, with an IRI that we minted in place of each `$name`."""
    return _template(name).substitute({key: f"<{iri}>" for key, iri in iris.items()})


@cache
def _template(name: str) -> Template:
    folder = Path(__file__).with_name("queries")
    return Template((folder / f"{name}.rq").read_text(encoding="utf-8"))
