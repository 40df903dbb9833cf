"""Answers a visitor's query from the external store, under the usual guard and limits."""

import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from weakref import WeakKeyDictionary

import msgspec
from pyoxigraph import Store

from ...reading.reader import Reader
from ...settings import Settings
from ...store.database import locked, storage_faults
from ..advice import faster_way
from ..errors import QueriesBusy, QueryFailed, QueryTimeout, ResultTooLarge
from ..execute import Answer
from ..pool import QueryLimits, QueryPool
from .answers import AnswerBuilder
from .client import Oversized, StoreRefusal, StoreTimeout
from .mirror import ExternalGraph
from .rewrite import rewrite

_EMPTY_GRAPH = "empty-graph"
_ANY_FORM = ("application/sparql-results+json", "application/n-triples")


def answer_externally(
    settings: Settings,
    pool: QueryPool,
    text: str,
    *,
    prefixes: Mapping[str, str],
    accept: Sequence[str] = (),
    reader: Reader,
    typed: str = "",
) -> Answer:
    """As `QueryPool.run`, for the public. `reader` is that of a public view, which is open."""
    graph, limits = reader.graph.source, pool.limits
    snapshot, deadline = reader.graph.snapshot.path, time.monotonic() + limits.timeout
    if not (settings.store_query_url and isinstance(graph, ExternalGraph)):
        raise ValueError("only a public view of a catalogue with an external store can ask it")
    mirror = graph.mirror

    def externally() -> Answer:
        # On an empty graph the embedded engine checks the query, and names its columns.
        empty = _empty_graph(mirror.folder)
        trial = pool.run(empty, text, prefixes=prefixes, staff=False, accept=_ANY_FORM, typed=typed)
        query = rewrite(text, prefixes)
        columns = msgspec.json.decode(trial.body)["head"]["vars"] if query.form == "SELECT" else []
        answerer = AnswerBuilder(mirror.store, prefixes, accept, limits.result_mb, deadline)
        try:
            return _queue_of(pool).run(lambda: answerer.answer(query, columns), deadline)
        except StoreTimeout:
            # A store that is down is not the query's fault.
            mirror.store.mark()
            raise QueryTimeout(
                "The query passed the time limit of {0} s, or the store's own. {1}",
                *(f"{limits.timeout:g}", faster_way(text)),
            ) from None
        except (SyntaxError, ValueError) as error:
            raise QueryFailed("The result has a term that is not valid RDF. {0}", error) from None

    def locally() -> Answer:
        return pool.run(snapshot, text, prefixes=prefixes, staff=False, accept=accept, typed=typed)

    try:
        return mirror.ask(snapshot.name, externally, locally)
    except StoreRefusal as error:
        raise QueryFailed("The store could not evaluate the query: {0}", error.reason) from None
    except Oversized:
        raise ResultTooLarge(
            "The result is larger than the limit of {0} MB. Ask for less, or page it with LIMIT "
            "and OFFSET.",
            f"{limits.result_mb:g}",
        ) from None


class _QueryQueue:
    """Lets as many queries at the store, and as many wait, as a pool does."""

    def __init__(self, limits: QueryLimits) -> None:
        self._admission = threading.Semaphore(limits.workers + limits.waiting)
        self._threads = ThreadPoolExecutor(limits.workers, "external-query")

    def run(self, job: Callable[[], Answer], deadline: float) -> Answer:
        if not self._admission.acquire(blocking=False):
            raise QueriesBusy("Too many queries are running. Try again in a moment.")
        try:
            answer = self._threads.submit(job)
            if not wait([answer], deadline - time.monotonic()).done:
                answer.cancel()
                raise StoreTimeout
            return answer.result()
        finally:
            self._admission.release()


_queues: WeakKeyDictionary[QueryPool, _QueryQueue] = WeakKeyDictionary()
_queues_lock = threading.Lock()


def _queue_of(pool: QueryPool) -> _QueryQueue:
    with _queues_lock:
        if pool not in _queues:
            _queues[pool] = _QueryQueue(pool.limits)
        return _queues[pool]


def _empty_graph(folder: Path) -> Path:
    path = folder / _EMPTY_GRAPH
    if not path.exists():
        with locked(folder, _EMPTY_GRAPH, wait=True), storage_faults(folder):
            if not path.exists():
                draft = path.with_suffix(".new")
                Store(draft).flush()
                draft.rename(path)
    return path
