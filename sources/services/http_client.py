"""An HTTP client that spares a service: few requests at once, timeouts, and spaced retries."""

import random
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import lru_cache
from typing import Any, TypeVar

import httpx

from ..errors import Message, Unavailable
from ..streams import BLOCK_SIZE
from .access import ServiceAccess

#: Carries the key of an OAI-PMH endpoint, by the name that every release of AtoM knows.
KEY_HEADER = "X-OAI-API-Key"
ATTEMPTS = 4
FIRST_PAUSE_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 60
_CONNECT_SECONDS = 10
_PASSING_STATUSES = frozenset({408, 429, 500, 502, 503, 504})
_REFUSING_STATUSES = frozenset({429, 503})

Result = TypeVar("Result")


class TemporaryFault(Unavailable):
    """A fault that may be over in a moment."""

    #: The seconds that the service asked to be left alone.
    pause = 0.0


class NotSent(TemporaryFault):
    """The service could not be reached or turned the request away, so it began no work."""


def retrying(attempt: Callable[[], Result], after: type[TemporaryFault] = TemporaryFault) -> Result:
    for failures in range(ATTEMPTS - 1):
        try:
            return attempt()
        except after as fault:
            backoff = FIRST_PAUSE_SECONDS * 2**failures * random.uniform(1, 1.25)
            time.sleep(min(max(backoff, fault.pause), _LONGEST_PAUSE_SECONDS))
    return attempt()


class HttpClient:
    """The connection to one service. Safe to share between threads.

    No message repeats what a service sent, since that may echo the key.
    """

    def __init__(self, origin: str, access: ServiceAccess) -> None:
        self.origin = origin
        self.timeout = access.timeout
        #: Limits concurrent requests. Hold it while awaiting an answer.
        self.turn = threading.BoundedSemaphore(access.requests)
        headers = {"User-Agent": "fondsgraph", "Accept": "application/json, */*"}
        hooks = {"request": [self._withhold_key]}
        self._client = httpx.Client(headers=headers, max_redirects=5, event_hooks=hooks)

    def send(
        self, method: str, path: str, *, follow: bool = True, **options: Any
    ) -> httpx.Response:
        """One request, whatever its status. The caller reads and closes the answer.

        httpx drops the Authorization header at a redirect to another host, port or scheme.
        """
        request = self.request(method, path, **options)
        with self.turn, self._transport():
            return self._client.send(request, stream=True, follow_redirects=follow)

    def request(self, method: str, path: str, **options: Any) -> httpx.Request:
        timeout = httpx.Timeout(self.timeout, connect=min(self.timeout, _CONNECT_SECONDS))
        with self._transport():
            return self._client.build_request(
                method, self.origin + path, timeout=timeout, **options
            )

    def await_answer(self, request: httpx.Request, seconds: float) -> httpx.Response:
        """Sends a request whose answer may be long in coming, but must then flow as usual."""
        timeouts = request.extensions["timeout"]
        timeouts["read"] = seconds
        with self._transport():
            response = self._client.send(request, stream=True, follow_redirects=True)
        timeouts["read"] = self.timeout
        return response

    def fault(self, response: httpx.Response) -> Unavailable:
        """The error for an answer that is of no use."""
        status = response.status_code
        answer = f"{status} {httpx.codes.get_reason_phrase(status)}".strip()
        message = Message("{0} answered {1}", self.origin, answer)
        if status not in _PASSING_STATUSES:
            return Unavailable(message)
        kind = NotSent if status in _REFUSING_STATUSES else TemporaryFault
        fault, pause = kind(message), response.headers.get("Retry-After", "")
        fault.pause = float(pause) if pause.isdecimal() else 0
        return fault

    def blocks(self, response: httpx.Response) -> Iterator[bytes]:
        with closing(response), self._transport():
            yield from response.iter_bytes(BLOCK_SIZE)

    def document(self, response: httpx.Response) -> dict[str, Any]:
        """The JSON object in an answer; empty if it holds anything else."""
        with closing(response), self._transport():
            response.read()
        try:
            found = response.json()
        except (ValueError, RecursionError):
            return {}
        return found if isinstance(found, dict) else {}

    def _withhold_key(self, request: httpx.Request) -> None:
        """Does for our key's header what httpx does for Authorization at a redirect."""
        own = httpx.URL(self.origin)
        if (request.url.scheme, request.url.netloc) != (own.scheme, own.netloc):
            request.headers.pop(KEY_HEADER, None)

    @contextmanager
    def _transport(self) -> Iterator[None]:
        try:
            yield
        except (httpx.ConnectError, httpx.ConnectTimeout) as error:
            raise NotSent("{0} cannot be reached ({1})", self.origin, error) from None
        except httpx.TimeoutException:
            raise TemporaryFault(
                "{0} did not answer in time (see the setting service_timeout)", self.origin
            ) from None
        except (httpx.NetworkError, httpx.RemoteProtocolError, httpx.DecodingError):
            raise TemporaryFault("{0} dropped the connection", self.origin) from None
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            raise Unavailable(
                "{0} cannot be used ({1})", self.origin, type(error).__name__
            ) from None


#: Shared, so that all the threads of a process keep to one limit.
client_for = lru_cache(maxsize=32)(HttpClient)
