"""Sends public queries to the external store while it is up to date, and else answers here."""

import threading
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import TypeVar

from ....sources.errors import FondsgraphError
from ...reading.graphs import Graph
from ...settings import Settings
from ...store.database import storage_faults
from .client import StoreRefusal
from .sender import Sender, Unfinished, warn_behind
from .sent import SentLog
from .store import ExternalStore, Marker

_WATCH_SECONDS = 5.0
_FAREWELL_SECONDS = 1

Value = TypeVar("Value")


class Mirror:
    """The external store, as one catalogue's readers share it. Safe to share between threads."""

    def __init__(self, folder: Path, settings: Settings, settle: Callable[[], None]) -> None:
        """`settle` publishes whatever the passing of time has closed or opened."""
        self.folder = folder
        self.store = ExternalStore(settings)
        self._settle = settle
        self._lock = threading.Lock()
        self._marks: dict[str, Marker] = {}
        self._watcher: tuple[threading.Thread, threading.Event] | None = None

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

    def watch(self) -> None:
        """Catches the store up in the background, from now until `close`."""
        with self._lock:
            if self._watcher is None:
                stop = threading.Event()
                thread = threading.Thread(None, self._keep_up, "store-watcher", [stop], daemon=True)
                self._watcher = thread, stop
                thread.start()

    def close(self) -> None:
        with self._lock:
            watcher, self._watcher = self._watcher, None
        if watcher:
            thread, stop = watcher
            stop.set()
            thread.join(_FAREWELL_SECONDS)

    def _expected(self, snapshot: str) -> Marker | None:
        if mark := self._marks.get(snapshot):
            return mark
        with storage_faults(self.folder), closing(SentLog(self.folder)) as sent:
            mark = sent.mark_of(snapshot)
        if mark:
            self._marks = {snapshot: mark}
        return mark

    def _keep_up(self, stop: threading.Event) -> None:
        last_fault = ""
        while not stop.wait(_WATCH_SECONDS):
            try:
                self._settle()
                Sender(self.folder, self.store, stop=stop).send()
                last_fault = ""
            except Unfinished:
                pass
            except FondsgraphError as error:
                if str(error) != last_fault:
                    warn_behind(error)
                last_fault = str(error)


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
