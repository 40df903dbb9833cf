"""Makes the answer to a visitor's query from the external store's rows, within the limits.

The store is only ever asked for rows, because Virtuoso cuts a graph short without any sign.
"""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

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

from ..errors import ResultTooLarge
from ..execute import MEGABYTE, RESULT_FORMATS, Answer, answer_in, run_query
from .client import JsonTerm, Oversized, Row, StoreTimeout
from .rewrite import Rewritten, column, is_variable, text_of
from .store import ExternalStore

_SLOT = "urn:fondsgraph:variable:"
_SUBJECTS_A_REQUEST = 100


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
        _, rows, is_capped = self._store.select(query.select, self._seconds_left(), self._size)
        if is_capped and len(rows) != query.limit:
            raise ResultTooLarge(
                "The result reaches the store's limit of {0} rows. Ask for less, or page it with "
                "LIMIT and OFFSET.",
                len(rows),
            )
        return rows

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
