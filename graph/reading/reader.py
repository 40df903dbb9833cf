"""What the reading code works with: one published generation, as one audience may see it."""

import sqlite3
import threading
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from cachetools import LRUCache, cached

from ...mappings.model.facts import Fact
from ...mappings.rules.mapping import Mapping
from ...sources.errors import Unavailable
from ..access.audience import Records
from ..access.journal import Journal
from ..access.mask import Mask
from ..errors import Updating
from ..store.index import State, unpack_facts
from ..store.ledger import Ledger
from ..store.snapshots import Snapshot
from .graphs import Graph, bound_query

_RECORDS = 32
_ANSWERS = 48

Value = TypeVar("Value")


class AnswerCache:
    """The costly values that were asked for last. Safe to share between threads."""

    def __init__(self, size: int) -> None:
        self._values: LRUCache[Hashable, Any] = LRUCache(size)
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


@dataclass(frozen=True)
class Reader:
    """The connections behind one view."""

    #: In a read transaction, with the views of `audience.sql`.
    index: sqlite3.Connection
    graph: Graph
    records: Records
    generation: Generation
    staff: bool
    #: Chooses among labels, and among titles in several languages.
    language: str
    #: For staff alone, the ledger and the journal.
    books: tuple[Ledger, Journal] | None
    #: For the public: what staff have closed since this generation was derived, and whether
    #: anything public has been closed since the view was opened.
    mask: Mask | None = None
    has_been_narrowed: Callable[[], bool] = lambda: False
    #: The setting: whether the public sees an image's first picture where staff decided nothing.
    public_previews: bool = False

    @property
    def ledger(self) -> Ledger:
        return self._books()[0]

    @property
    def journal(self) -> Journal:
        return self._books()[1]

    def _books(self) -> tuple[Ledger, Journal]:
        if self.books is None:
            raise PermissionError("the public's reader has neither the ledger nor the journal")
        return self.books

    @property
    def mapping(self) -> Mapping:
        return self.generation.mapping

    @property
    def prefixes(self) -> dict[str, str]:
        return self.mapping.vocabulary.prefixes

    @property
    def snapshot(self) -> Snapshot:
        self.check_graph_is_current()
        return self.generation.snapshot

    @property
    def is_masked(self) -> bool:
        return self.mask is not None

    def check_graph_is_current(self) -> None:
        """Raises if the graph still holds, as open, something that staff have closed."""
        if self.mask and self.mask.is_backup:
            raise Unavailable("this catalogue is a backup, which is for staff until it is restored")
        if self.mask and self.mask.closes_anything:
            raise Updating

    def check_not_withdrawn(self) -> None:
        """Raises if anything public has been closed since this view was opened."""
        if self.has_been_narrowed():
            raise Updating

    def rows(self, query: str, *parameters: object) -> list[Any]:
        return self.index.execute(query, parameters).fetchall()

    def facts(self, body: bytes | None) -> tuple[Fact, ...]:
        return unpack_facts(body, staff=self.staff)

    def remembered(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """A costly answer, kept for this audience as long as the generation lasts."""
        kind = key[0] if isinstance(key, tuple) else key
        return self.generation.answers[kind].get((self.staff, self.mask, key), make)

    def remembered_record(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """As `remembered`, for what is as large as a package's record."""
        return self.generation.records.get((self.staff, self.mask, key), make)

    def ask(self, name: str, **things: str) -> list[dict[str, str]]:
        """Runs a query on things given by kind. Our IRIs come back as bare paths and UUIDs."""
        vocabulary = self.mapping.vocabulary
        iris = {kind: vocabulary.iri(kind, identifier) for kind, identifier in things.items()}

        def bare(variable: str, text: str) -> str:
            thing = None if variable == "name" else vocabulary.thing(text)
            return thing[1] if thing else text

        solutions = self.graph.select(bound_query(name, **iris))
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
