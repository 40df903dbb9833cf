"""Answers a visitor's query from the external store, under the usual guard and limits."""

import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import msgspec
from pyoxigraph import Store

from ...reading.reader import Reader
from ...settings import Settings
from ...store.database import locked, storage_faults
from ..advice import faster_way
from ..errors import QueryFailed, QueryTimeout, ResultTooLarge
from ..execute import Answer
from ..pool import QueryPool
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
        empty = _empty_graph(mirror.folder / "cache")
        trial = pool.run(empty, text, prefixes=prefixes, staff=False, accept=_ANY_FORM, typed=typed)
        query = rewrite(text, prefixes)
        columns = msgspec.json.decode(trial.body)["head"]["vars"] if query.form == "SELECT" else []
        answerer = AnswerBuilder(mirror.store, prefixes, accept, limits.result_mb, deadline)

        def in_turn() -> Answer:
            with pool.explaining_faults(text):
                turn = pool.limiter.queued("store", limits.workers, limits.waiting, deadline)
            with turn:
                return answerer.answer(query, columns)

        try:
            return _by_deadline(in_turn, deadline)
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


def _by_deadline(job: Callable[[], Answer], deadline: float) -> Answer:
    """A job that is late is left to end in its thread, and keeps its turn until then."""
    thread = ThreadPoolExecutor(1, "external-query")
    answer = thread.submit(job)
    thread.shutdown(wait=False)
    if not wait([answer], deadline - time.monotonic()).done:
        raise StoreTimeout
    return answer.result()


def _empty_graph(folder: Path) -> Path:
    path = folder / _EMPTY_GRAPH
    if not path.exists():
        with storage_faults(folder):
            folder.mkdir(exist_ok=True)
        with locked(folder, _EMPTY_GRAPH, wait=True), storage_faults(folder):
            if not path.exists():
                draft = path.with_suffix(".new")
                Store(draft).flush()
                draft.rename(path)
    return path
