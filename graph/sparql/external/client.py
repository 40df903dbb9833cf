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
from urllib.parse import urlencode, urlsplit
from urllib.request import (
    HTTPDigestAuthHandler,
    HTTPPasswordMgr,
    Request,
    parse_http_list,
    parse_keqv_list,
    urlopen,
)

import msgspec

from ....sources.errors import Message, Unavailable
from ...settings import Settings

PASSWORD_VARIABLE = "FONDSGRAPH_STORE_PASSWORD"

_HEADERS = {
    "Accept": "application/sparql-results+json,application/json",
    "User-Agent": "fondsgraph",
}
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
        self, query: str, seconds: float, *, graph: str = "", size: float = float("inf")
    ) -> Solutions:
        """Runs a SELECT. `graph` is the default graph, and `size` the most bytes to take."""
        deadline = time.monotonic() + seconds
        form = {"query": query}
        if graph:
            form["default-graph-uri"] = graph
            # Makes Virtuoso give up when we do. It takes no less than a second.
            form["timeout"] = str(int(max(seconds, 1) * 1000))
        with _faults(), self._open(self._query_url, form, seconds) as response:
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
        return Solutions(document.head.vars, document.results.bindings, is_capped)

    def update(self, text: str, seconds: float) -> None:
        with _faults(), self._open(self._update_url, {"update": text}, seconds) as response:
            response.read()

    def _open(
        self, url: str, form: dict[str, str], seconds: float, *, may_retry: bool = True
    ) -> HTTPResponse:
        address = urlsplit(url)
        if address.scheme not in ("http", "https") or not address.hostname or address.username:
            raise StoreFault("needs an address like http://host:8890/sparql, without a user in it")
        request = Request(url, urlencode(form).encode(), _HEADERS)
        if authorization := self._authorization(url):
            request.add_unredirected_header("Authorization", authorization)
        try:
            response = urlopen(request, timeout=seconds)
        except HTTPError as reply:
            with reply:
                if reply.code != HTTPStatus.UNAUTHORIZED or not (self._user and may_retry):
                    raise _status_fault(reply) from None
            offers = reply.headers.get_all("WWW-Authenticate") or ["Basic"]
            self._challenges[url] = max(
                offers, key=lambda offer: offer.lower().startswith("digest")
            )
            return self._open(url, form, seconds, may_retry=False)
        if response.url != url:
            response.close()
            raise StoreFault("redirects elsewhere; put its final address in the settings")
        return response

    def _authorization(self, url: str) -> str:
        scheme, _, details = self._challenges.get(url, "").partition(" ")
        password = os.environ.get(PASSWORD_VARIABLE, "")
        if scheme.lower() != "digest":
            return scheme and f"Basic {b64encode(f'{self._user}:{password}'.encode()).decode()}"
        challenge = parse_keqv_list(list(filter(None, parse_http_list(details))))
        passwords = HTTPPasswordMgr()
        passwords.add_password(challenge.get("realm", ""), url, self._user, password)
        digest = HTTPDigestAuthHandler(passwords)
        return f"Digest {digest.get_authorization(Request(url, b''), challenge)}"


def _read(response: HTTPResponse, deadline: float, size: float) -> bytearray:
    body = bytearray()
    while block := response.read1(_BLOCK):
        body += block
        if len(body) > size:
            raise Oversized
        if time.monotonic() > deadline:
            raise StoreTimeout
    return body


def _status_fault(reply: HTTPError) -> StoreFault:
    status = reply.code
    if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        return StoreFault("denies access; check store_user and {0}", PASSWORD_VARIABLE)
    if status in _QUERY_FAULTS:
        reason = reply.readline(_REASON_LENGTH).decode(errors="replace").strip()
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
        raise StoreFault("cannot be reached just now ({0})", reason) from None
