"""Sends public queries to the external store while it is up to date, and else answers here."""

from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import TypeVar

from ...reading.graphs import Graph
from ...settings import Settings
from ...store.database import storage_faults
from .client import StoreRefusal
from .sent import SentLog
from .store import ExternalStore, Marker

Value = TypeVar("Value")


class Mirror:
    """The external store, as one catalogue's readers share it. Safe to share between threads."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self.folder = folder
        self.store = ExternalStore(settings)
        self._marks: dict[str, Marker] = {}

    def ask(
        self, snapshot: str, externally: Callable[[], Value], locally: Callable[[], Value]
    ) -> Value:
        """The store's answer if it holds that snapshot, or the snapshot's own while it catches up.

        Raises `Unavailable` if the store is down.
        """
        expected = self._expected(snapshot)
        try:
            answers = [externally()] if expected else []
        except StoreRefusal:
            if self.store.mark() == expected:
                raise
            answers = []
        if self.store.mark() == expected and answers:
            return answers[0]
        self._marks = {}
        return locally()

    def _expected(self, snapshot: str) -> Marker | None:
        if mark := self._marks.get(snapshot):
            return mark
        with storage_faults(self.folder), closing(SentLog(self.folder)) as sent:
            mark = sent.mark_of(snapshot)
        if mark:
            self._marks = {snapshot: mark}
        return mark


class ExternalGraph:
    """The public's `Graph` of one snapshot."""

    def __init__(
        self, mirror: Mirror, snapshot: str, embedded: Graph, prefixes: Mapping[str, str]
    ) -> None:
        self.mirror = mirror
        self._snapshot = snapshot
        self._embedded = embedded
        self._prefixes = prefixes

    def select(self, query: str) -> list[dict[str, str]]:
        return self.mirror.ask(
            self._snapshot, lambda: self._select(query), lambda: self._embedded.select(query)
        )

    def _select(self, query: str) -> list[dict[str, str]]:
        prologue = "".join(f"PREFIX {name}: <{iri}>\n" for name, iri in self._prefixes.items())
        rows = self.mirror.store.select_all(query, prologue)
        return [{name: term.value for name, term in row.items()} for row in rows]
