"""What all views of one published generation share: its graph, its rules and costly answers."""

import threading
from collections import defaultdict
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar

from cachetools import LRUCache, cached

from ...mappings.rules.mapping import Mapping
from ..store.index import State
from ..store.snapshots import Snapshot

_RECORDS = 32
_ANSWERS = 48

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
