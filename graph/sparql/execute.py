"""Guards, evaluates and serialises one query, in this process and with no limit on time."""

import io
import re
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from functools import partial
from typing import Any, NamedTuple

from pyoxigraph import (
    QueryBoolean,
    QueryResultsFormat,
    QuerySolutions,
    QueryTriples,
    RdfFormat,
    Store,
    serialize,
)

from ..access.dataset import dataset
from .errors import NotAcceptable, QueryFailed, QuerySyntaxError, over_size_limit
from .files_by_name import planned
from .guard import refuse_dataset, refuse_service, rejection
from .syntax import base_iri

MEGABYTE = 1024 * 1024

#: For SELECT and ASK. The first is the default.
RESULT_FORMATS = {
    "application/sparql-results+json": QueryResultsFormat.JSON,
    "application/sparql-results+xml": QueryResultsFormat.XML,
    "text/csv": QueryResultsFormat.CSV,
    "text/tab-separated-values": QueryResultsFormat.TSV,
    "application/json": QueryResultsFormat.JSON,
    "application/xml": QueryResultsFormat.XML,
}
#: For CONSTRUCT and DESCRIBE. The first is the default.
GRAPH_FORMATS = {
    "text/turtle": RdfFormat.TURTLE,
    "application/n-triples": RdfFormat.N_TRIPLES,
    "application/ld+json": RdfFormat.JSON_LD,
    "application/rdf+xml": RdfFormat.RDF_XML,
    "application/json": RdfFormat.JSON_LD,
    "application/xml": RdfFormat.RDF_XML,
}

_NAMELESS_ELEMENT = re.compile(rb'<(?P<prefix>[\w.-]+:)(?: xmlns:oxprefix="(?P<iri>[^"]*)"|[ />])')
_NOT_IN_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|\xef\xbf[\xbe\xbf]")

Results = QuerySolutions | QueryBoolean | QueryTriples


class Answer(NamedTuple):
    """A query's serialised result."""

    #: Without parameters. The body is always UTF-8.
    media_type: str
    body: bytes


def evaluate(store: Store, text: str, *, prefixes: Mapping[str, str], staff: bool) -> Results:
    """The engine's own lazy results, for a query that passes the guard."""
    run = partial(_guarded, store, prefixes=prefixes, staff=staff)
    text = text.removeprefix("\ufeff")
    return planned(text, prefixes, run) or run(text)


def _guarded(store: Store, text: str, *, prefixes: Mapping[str, str], staff: bool) -> Results:
    try:
        refuse_service(text, prefixes)
        refuse_dataset(text, prefixes)
        return store.query(
            text, base_iri=base_iri(prefixes), prefixes=dict(prefixes), **dataset(staff)
        )
    except UnicodeEncodeError:
        raise QuerySyntaxError("The query is not valid Unicode text: send it as UTF-8.") from None
    except SyntaxError as error:
        raise rejection(text, prefixes, error) from None
    except RuntimeError as error:
        raise failure(error) from None


def run_query(
    store: Store,
    text: str,
    *,
    prefixes: Mapping[str, str],
    staff: bool,
    accept: Sequence[str] = (),
    result_mb: float | None = None,
) -> Answer:
    """The whole answer, in the first of `accept` that fits the query's form.

    `accept` may hold ranges such as `text/*`; if it is empty, anything will do.
    """
    results = evaluate(store, text, prefixes=prefixes, staff=staff)
    body = _Body(result_mb)
    try:
        if isinstance(results, QueryTriples):
            media_type = _choose(accept, list(GRAPH_FORMATS))
            serialize(results, body, GRAPH_FORMATS[media_type], prefixes=dict(prefixes))
        else:
            media_type = _choose(accept, list(RESULT_FORMATS))
            results.serialize(body, RESULT_FORMATS[media_type])
    except (RuntimeError, OSError) as error:
        raise failure(error) from None
    return answer_in(media_type, body.getvalue())


def answer_in(media_type: str, body: bytes) -> Answer:
    """Wraps the engine's serialised output as an `Answer`, checking it if it is XML."""
    return Answer(media_type, well_formed(body) if media_type.endswith("xml") else body)


def well_formed(xml: bytes) -> bytes:
    """Escapes carriage returns in the engine's XML, and refuses what XML cannot carry."""
    if nameless := _NAMELESS_ELEMENT.search(xml):
        iri = (nameless["iri"] or nameless["prefix"]).decode()
        raise NotAcceptable(
            "RDF/XML cannot write the property or class {0}, which does not end in an XML name; "
            "choose another syntax",
            iri,
        )
    if _NOT_IN_XML.search(xml):
        raise NotAcceptable("XML cannot carry a control character; choose another format")
    # A parser would read a bare carriage return as a line feed.
    return xml.replace(b"\r", b"&#13;")


def failure(error: Exception) -> QueryFailed:
    return QueryFailed("The query could not be evaluated. {0}", error)


def _choose(accept: Sequence[str], offered: list[str]) -> str:
    for wanted in accept or ["*/*"]:
        for media_type in offered:
            if fnmatchcase(media_type, wanted.partition(";")[0].strip().lower()):
                return media_type
    raise NotAcceptable("This form of query is answered in one of: {0}.", ", ".join(offered))


class _Body(io.BytesIO):
    def __init__(self, limit_mb: float | None) -> None:
        super().__init__()
        self._limit_mb = limit_mb

    def write(self, block: Any, /) -> int:
        if self._limit_mb is not None and self.tell() + len(block) > self._limit_mb * MEGABYTE:
            raise over_size_limit(self._limit_mb)
        return super().write(block)
