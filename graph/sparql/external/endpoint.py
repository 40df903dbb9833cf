"""Answers public queries from the external store while it is up to date, under the usual limits.

The store is only ever asked for rows, because Virtuoso cuts a graph short without any sign.
What Virtuoso would get wrong, refuses or cuts short, the embedded graph answers.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from pyoxigraph import (
    BlankNode,
    Literal,
    NamedNode,
    Quad,
    QueryResultsFormat,
    QueryTriples,
    Store,
    parse_query_results,
)

from ...reading.generation import Graph
from ...reading.reader import Reader
from ...settings import Settings
from ...store.database import locked, storage_faults
from ...store.snapshots import Snapshot
from ..errors import QueryFailed, QueryTimeout, faster_way, over_size_limit
from ..execute import MEGABYTE, RESULT_FORMATS, Answer, answer_in, run_query
from ..pool import QueryPool
from .client import JsonTerm, Oversized, Row, StoreRefusal, StoreTimeout
from .rewrite import Rewritten, column, is_variable, rewrite, text_of
from .sent import SentLog
from .store import ExternalStore, Marker
from .virtuoso import is_answered_rightly

_EMPTY_GRAPH = "empty-graph"
_ANY_FORM = ("application/sparql-results+json", "application/n-triples")

_SLOT = "urn:fondsgraph:variable:"
_SUBJECTS_A_REQUEST = 100

Value = TypeVar("Value")


class _Capped(Exception):
    """The store stopped at its own limit on rows."""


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
        if mirror.store.is_virtuoso and not is_answered_rightly(query.tokens):
            return locally()
        columns = msgspec.json.decode(trial.body)["head"]["vars"] if query.form == "SELECT" else []
        answerer = AnswerBuilder(mirror.store, prefixes, accept, limits.result_mb, deadline)

        def in_turn() -> Answer:
            with pool.explaining_faults(text):
                turn = pool.limiter.queued("store", limits.workers, limits.waiting, deadline)
            with turn:
                return answerer.answer(query, columns)

        try:
            return _by_deadline(in_turn, deadline)
        except _Capped:
            return locally()
        except StoreRefusal:
            if mirror.store.is_virtuoso:
                return locally()
            raise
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
        raise over_size_limit(limits.result_mb) from None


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


class AnswerBuilder:
    """Answers one query. Raises `StoreTimeout` and `Oversized` at the limits."""

    def __init__(
        self,
        store: ExternalStore,
        prefixes: Mapping[str, str],
        accept: Sequence[str],
        result_mb: float,
        deadline: float,
    ) -> None:
        self._store = store
        self._options: dict[str, Any] = {"prefixes": prefixes, "staff": False, "accept": accept}
        self._size = result_mb * MEGABYTE
        self._deadline = deadline

    def answer(self, query: Rewritten, variables: list[str]) -> Answer:
        """Runs the query and answers in its original form. `variables` are a SELECT's columns."""
        rows = self._rows(query)
        if query.form == "SELECT":
            answer = self._table(variables, rows)
        elif query.form == "ASK":
            text = "ASK {}" if rows else "ASK { FILTER (false) }"
            answer = run_query(Store(), text, **self._options)
        elif query.form == "CONSTRUCT":
            answer = self._graph(self._constructed(query.head, rows))
        else:
            answer = self._graph(self._described(query.head, rows))
        if len(answer.body) > self._size:
            raise Oversized
        return answer

    def _seconds_left(self) -> float:
        if (seconds := self._deadline - time.monotonic()) <= 0:
            raise StoreTimeout
        return seconds

    def _rows(self, query: Rewritten) -> list[Row]:
        found = self._store.select(query.select, self._seconds_left(), self._size)
        if found.is_capped and len(found.rows) != query.limit:
            raise _Capped
        return found.rows

    def _table(self, variables: list[str], rows: list[Row]) -> Answer:
        media_type = run_query(Store(), "SELECT * {}", **self._options).media_type
        names = {column(name): name for name in variables}
        bindings = [
            {names[key]: _standard(term) for key, term in row.items() if key in names}
            for row in rows
        ]
        document = {"head": {"vars": variables}, "results": {"bindings": bindings}}
        solutions = parse_query_results(msgspec.json.encode(document), QueryResultsFormat.JSON)
        return answer_in(media_type, solutions.serialize(format=RESULT_FORMATS[media_type]) or b"")

    def _graph(self, quads: Iterable[Quad]) -> Answer:
        graph, size = Store(), 0
        for quad in quads:
            self._seconds_left()
            if quad not in graph:
                graph.add(quad)
                if (size := size + len(str(quad))) > self._size:
                    raise Oversized
        return run_query(graph, "CONSTRUCT WHERE { ?s ?p ?o }", **self._options)

    def _constructed(self, template: list[str], rows: list[Row]) -> Iterator[Quad]:
        slotted = [f"<{_SLOT}{each[1:]}>" if is_variable(each) else each for each in template]
        triples = Store().query(f"CONSTRUCT {{ {text_of(slotted)} }} WHERE {{}}")
        assert isinstance(triples, QueryTriples)
        patterns = [tuple(triple) for triple in triples]
        for row in rows:
            self._seconds_left()
            values = {NamedNode(_SLOT + name): _node(term) for name, term in row.items()}
            blanks: dict[BlankNode, BlankNode] = defaultdict(BlankNode)
            for pattern in patterns:
                # A triple with an unbound variable, or a literal out of place, is left out.
                with suppress(KeyError, TypeError):
                    yield Quad(*(_filled(term, values, blanks) for term in pattern))

    def _described(self, named: list[str], rows: list[Row]) -> Iterator[Quad]:
        found = (_node(term) for row in rows for term in row.values() if term.type == "uri")
        subjects = sorted({*map(str, found), *(each for each in named if each[0] == "<")})
        for start in range(0, len(subjects), _SUBJECTS_A_REQUEST):
            self._seconds_left()
            values = " ".join(subjects[start : start + _SUBJECTS_A_REQUEST])
            query = f"SELECT ?s ?p ?o WHERE {{ VALUES ?s {{ {values} }} ?s ?p ?o }}"
            for row in self._store.select_all(query):
                yield Quad(*(_node(row[name]) for name in "spo"))


def _filled(term: Any, values: Mapping[NamedNode, Any], blanks: dict[BlankNode, BlankNode]) -> Any:
    if isinstance(term, BlankNode):
        return blanks[term]
    return values[term] if isinstance(term, NamedNode) and term.value.startswith(_SLOT) else term


def _standard(term: JsonTerm) -> JsonTerm:
    """A term with Virtuoso's blank node labels and draft `typed-literal` type made standard."""
    if term.type == "bnode":
        return JsonTerm("bnode", f"b{term.value.encode().hex()}")
    return JsonTerm("literal", term.value, term.datatype) if term.type == "typed-literal" else term


def _node(term: JsonTerm) -> Any:
    term = _standard(term)
    if term.type != "literal":
        return NamedNode(term.value) if term.type == "uri" else BlankNode(term.value)
    if term.language:
        return Literal(term.value, language=term.language)
    return Literal(term.value, datatype=NamedNode(term.datatype) if term.datatype else None)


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


class ExternalGraph(Graph):
    """The public's graph of one snapshot, which the store answers for while it can."""

    def __init__(self, snapshot: Snapshot, prefixes: dict[str, str], mirror: Mirror) -> None:
        super().__init__(snapshot, prefixes, staff=False)
        self.mirror = mirror
        self._prefixes = prefixes

    def select(self, query: str) -> list[dict[str, str]]:
        externally, locally = partial(self._select, query), partial(super().select, query)
        return self.mirror.ask(self._snapshot.name, externally, locally)

    def _select(self, query: str) -> list[dict[str, str]]:
        prologue = "".join(f"PREFIX {name}: <{iri}>\n" for name, iri in self._prefixes.items())
        rows = self.mirror.store.select_all(query, prologue)
        return [{name: term.value for name, term in row.items()} for row in rows]
