"""Speaks the SPARQL Protocol to the store, and turns all that can go wrong into our errors."""

import os
import time
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse
from typing import NamedTuple
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import (
    HTTPDigestAuthHandler,
    HTTPPasswordMgr,
    Request,
    parse_http_list,
    parse_keqv_list,
)

import msgspec
from SPARQLWrapper import INSERT, JSON, POST, SELECT, SPARQLWrapper
from SPARQLWrapper.SPARQLExceptions import SPARQLWrapperException

from ....sources.errors import Message, Unavailable, foreign
from ...settings import Settings

PASSWORD_VARIABLE = "FONDSGRAPH_STORE_PASSWORD"

_BLOCK = 1 << 16
_REASON_LENGTH = 300
_QUERY_FAULTS = (HTTPStatus.BAD_REQUEST, HTTPStatus.INTERNAL_SERVER_ERROR)


class StoreFault(Unavailable):
    """A fault of the store. The public may see it, so it names neither address nor user."""

    def __init__(self, predicate: str, *values: object) -> None:
        super().__init__("the external SPARQL store {0}", Message(predicate, *values))


class StoreTimeout(StoreFault):
    def __init__(self) -> None:
        super().__init__("did not answer in time")


class StoreRefusal(StoreFault):
    """The store is up, but could not do what was asked."""

    def __init__(self, reason: str) -> None:
        super().__init__("refused a request: {0}", Message(reason))
        self.reason = Message(reason)


class Oversized(StoreFault):
    def __init__(self) -> None:
        super().__init__("sent more than was allowed")


class JsonTerm(msgspec.Struct, gc=False, omit_defaults=True):
    """A value, as SPARQL's JSON results have it."""

    type: str
    value: str
    datatype: str = ""
    language: str = msgspec.field(default="", name="xml:lang")


Row = dict[str, JsonTerm]


class Solutions(NamedTuple):
    """The rows that a SELECT gave."""

    variables: list[str]
    rows: list[Row]
    #: The store stopped at its own limit on rows, so there may be more.
    is_capped: bool
    is_from_virtuoso: bool


class _Document(msgspec.Struct):
    class Head(msgspec.Struct):
        vars: list[str]

    class Results(msgspec.Struct):
        bindings: list[Row]

    head: Head
    results: Results


class Client:
    """Sends queries and updates over HTTP, and logs in. Safe to share between threads."""

    def __init__(self, settings: Settings) -> None:
        self._query_url = settings.store_query_url
        self._update_url = settings.store_update_url or settings.store_query_url
        self._user = settings.store_user
        #: How each address last asked us to log in, so that no long request is sent twice.
        self._challenges: dict[str, str] = {}

    def select(
        self,
        query: str,
        seconds: float,
        *,
        graph: str = "",
        size: float = float("inf"),
        is_virtuoso: bool = False,
    ) -> Solutions:
        """Runs a SELECT. `graph` is the default graph, and `size` the most bytes to take."""
        deadline = time.monotonic() + seconds
        call = _call(self._query_url, query, SELECT, seconds)
        if graph:
            call.addParameter("default-graph-uri", graph)
        if is_virtuoso:
            # Makes it give up when we do, after no less than a second. The parameter is not
            # standard: Fuseki would read seconds, and QLever refuses a number without a unit.
            # Those, and Oxigraph, must be given a time limit in their own configuration.
            call.addParameter("timeout", str(int(max(seconds, 1) * 1000)))
        with _faults(), self._open(call) as response:
            # Virtuoso answers 200 with what it has found so far, and tells only in headers.
            if response.headers["X-SQL-State"] == "S1TAT":
                raise StoreTimeout
            body = _read(response, deadline, size)
        try:
            document = msgspec.json.decode(body, type=_Document)
        except (msgspec.DecodeError, UnicodeError):
            if body.lstrip().startswith(b'{"head"'):
                raise StoreRefusal("its answer broke off, perhaps at its own time limit") from None
            raise StoreFault("does not answer with SPARQL results; check store_query_url") from None
        is_capped = "X-SPARQL-MaxRows" in response.headers
        # A proxy may replace the name of the server, but passes the other header on.
        is_from_virtuoso = "X-SPARQL-default-graph" in response.headers or (
            response.headers.get("Server", "").startswith("Virtuoso")
        )
        return Solutions(document.head.vars, document.results.bindings, is_capped, is_from_virtuoso)

    def update(self, text: str, seconds: float) -> None:
        with _faults(), self._open(_call(self._update_url, text, INSERT, seconds)) as response:
            response.read()

    def _open(self, call: SPARQLWrapper, *, may_retry: bool = True) -> HTTPResponse:
        url = call.endpoint
        if authorization := self._authorization(url):
            if authorization.startswith("Basic"):
                # The password would follow a redirect, so an empty request looks for one first.
                _send(_call(url, "", str(call.queryType), call.timeout or 0))[0].close()
            call.addCustomHttpHeader("Authorization", authorization)
        reply, body = _send(call)
        if not isinstance(reply, HTTPError):
            return reply
        reply.close()
        if reply.code != HTTPStatus.UNAUTHORIZED or not (self._user and may_retry):
            raise _status_fault(reply.code, body)
        offers = reply.headers.get_all("WWW-Authenticate") or ["Basic"]
        self._challenges[url] = max(offers, key=lambda offer: offer.lower().startswith("digest"))
        return self._open(call, may_retry=False)

    def _authorization(self, url: str) -> str:
        """SPARQLWrapper's own Digest would change urllib for the whole process."""
        scheme, _, details = self._challenges.get(url, "").partition(" ")
        password = os.environ.get(PASSWORD_VARIABLE, "")
        if scheme.lower() != "digest":
            return scheme and f"Basic {b64encode(f'{self._user}:{password}'.encode()).decode()}"
        challenge = parse_keqv_list(list(filter(None, parse_http_list(details))))
        passwords = HTTPPasswordMgr()
        passwords.add_password(challenge.get("realm", ""), url, self._user, password)
        digest = HTTPDigestAuthHandler(passwords)
        return f"Digest {digest.get_authorization(Request(url, b''), challenge)}"


def _call(url: str, text: str, form: str, seconds: float) -> SPARQLWrapper:
    address = urlsplit(url)
    if address.scheme not in ("http", "https") or not address.hostname or address.username:
        raise StoreFault("needs an address like http://host:8890/sparql, without a user in it")
    call = SPARQLWrapper(url, returnFormat=JSON, agent="fondsgraph")
    call.setMethod(POST)
    call.setOnlyConneg(True)
    # The setters would round the time down, and guess the form slowly from a long text.
    call.queryString, call.queryType, call.timeout = text, form, seconds  # type: ignore[assignment]
    return call


def _send(call: SPARQLWrapper) -> tuple[HTTPResponse | HTTPError, str]:
    """Returns the reply, and the first line of its body if it is an error."""
    try:
        reply, body = call.query().response, ""
    except (SPARQLWrapperException, HTTPError) as error:
        reply = error if isinstance(error, HTTPError) else error.__context__
        assert isinstance(reply, HTTPError)
        # SPARQLWrapper gives the body only as the `repr` of its bytes, at the end of its message.
        body = str(error).partition("Response:")[2].strip().removeprefix("b")[1:-1]
    if reply.url != call.endpoint:
        reply.close()
        raise StoreFault("redirects elsewhere; put its final address in the settings")
    return reply, body.partition("\\n")[0][:_REASON_LENGTH]


def _read(response: HTTPResponse, deadline: float, size: float) -> bytearray:
    body = bytearray()
    while block := response.read1(_BLOCK):
        body += block
        if len(body) > size:
            raise Oversized
        if time.monotonic() > deadline:
            raise StoreTimeout
    return body


def _status_fault(status: int, reason: str) -> StoreFault:
    if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        return StoreFault("denies access; check store_user and {0}", PASSWORD_VARIABLE)
    if status in _QUERY_FAULTS:
        return StoreRefusal(reason or Message("HTTP status {0}", status))
    return StoreFault("answers with HTTP status {0}", status)


@contextmanager
def _faults() -> Iterator[None]:
    try:
        yield
    except (OSError, HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        if isinstance(cause, TimeoutError):
            raise StoreTimeout from None
        reason = getattr(cause, "strerror", None) or type(cause).__name__
        raise StoreFault("cannot be reached just now ({0})", foreign(reason)) from None
