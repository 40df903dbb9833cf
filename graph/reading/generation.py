"""One published generation: what its views share, and its graph as one audience reads it."""

import threading
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from string import Template
from typing import Any, TypeVar, cast

from cachetools import LRUCache, cached
from pyoxigraph import QuerySolutions

from ...mappings.rules.mapping import Mapping
from ...sources.errors import Unavailable
from ..access.dataset import dataset
from ..access.mask import Mask
from ..errors import Updating
from ..store.index import State
from ..store.snapshots import Snapshot

_RECORDS = 32
_ANSWERS, _SMALL_ANSWERS = 48, 500

Value = TypeVar("Value")


class AnswerCache:
    """The costly values that were asked for last. Safe to share between threads."""

    def __init__(self, size: int, size_of: Callable[[Any], float] | None = None) -> None:
        self._values: LRUCache[Hashable, Any] = LRUCache(size, size_of)
        self._lock = threading.Lock()

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        return cached(self._values, key=lambda: key, lock=self._lock)(make)()


class Generation:
    """What all views of one published state share."""

    def __init__(self, folder: Path, state: State, mapping: Mapping) -> None:
        self.folder = folder
        self.state = state
        self.mapping = mapping
        self.snapshot = Snapshot(folder, state.snapshot)
        #: Held while a mask is made, so that a crowd of visitors waits for one.
        self.masking = threading.Lock()
        self.records = AnswerCache(_RECORDS)
        #: By the kind of question, so that a run of searches does not push out all else.
        self.answers: defaultdict[Hashable, AnswerCache] = defaultdict(
            lambda: AnswerCache(_ANSWERS)
        )
        self.small_answers: defaultdict[Hashable, AnswerCache] = defaultdict(
            lambda: AnswerCache(_SMALL_ANSWERS)
        )


class Graph:
    """One snapshot's triples, as the public or as staff may query them."""

    def __init__(self, snapshot: Snapshot, prefixes: dict[str, str], *, staff: bool) -> None:
        self._snapshot = snapshot
        self._options = {"prefixes": prefixes, **dataset(staff)}

    def select(self, query: str) -> list[dict[str, str]]:
        """The solutions of a SELECT, as the text of each bound variable. Prefixes are declared."""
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
