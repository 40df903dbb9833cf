"""Limits the requests that make a service unpack or copy a package, and never repeats one.

The Storage Service goes on with such work after its client has left. So a request that we stop
waiting for stays open in the background, and keeps its turn until the service has answered.
"""

import threading
import time
from collections import Counter
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait

import httpx

from ..errors import Message, Unavailable
from .http_client import HttpClient, NotSent, TemporaryFault

#: The service's own limit on a request.
_LONGEST_WORK_SECONDS = 2 * 24 * 3600
#: A proxy gave up, which says nothing of the service behind it.
_PROXY_STATUSES = frozenset({408, 502, 504})


class Overdue(Unavailable):
    """The service has not answered, and may still be at work."""


class Saturated(Overdue):
    """Overdue requests fill all of a service's turns, so no new one may be sent."""


class HeavyRequests:
    """Limits how many heavy requests one service has at once. Safe to share between threads."""

    def __init__(self, client: HttpClient, turns: int) -> None:
        self._client = client
        self._turns = turns
        self._awaited = 0
        self._overdue: Counter[Hashable] = Counter()
        self._changed = threading.Condition()

    def send(self, request: httpx.Request, seconds: float) -> httpx.Response:
        """Sends a request once and waits up to `seconds`. Only `NotSent` may be retried."""
        self._take_turn(request.url)
        answer: Future[httpx.Response] = Future()
        try:
            with self._client.turn:
                deadline = time.monotonic() + seconds
                threading.Thread(target=self._ask, args=(request, answer), daemon=True).start()
                wait([answer], seconds)
            if not answer.done():
                release = self._hold_turn(request.url)
                answer.add_done_callback(lambda late: (_discard(late), release()))
                raise self._overdue_error(
                    Message("did not answer in time (see the setting service_timeout)")
                )
            return self._unless_cut_off(request, answer, deadline)
        finally:
            with self._changed:
                self._awaited -= 1
                self._changed.notify_all()

    def _ask(self, request: httpx.Request, answer: Future[httpx.Response]) -> None:
        try:
            answer.set_result(self._client.await_answer(request, _LONGEST_WORK_SECONDS))
        except Exception as error:
            answer.set_exception(error)

    def _unless_cut_off(
        self, request: httpx.Request, answer: Future[httpx.Response], deadline: float
    ) -> httpx.Response:
        """Returns the answer; if cut off, raises `Overdue` and holds the turn until `deadline`."""
        try:
            response = answer.result()
            if response.status_code not in _PROXY_STATUSES:
                return response
            response.close()
            cause = Message("answered {0}", response.status_code)
        except NotSent:
            raise
        except TemporaryFault:
            cause = Message("dropped the connection")
        timer = threading.Timer(deadline - time.monotonic(), self._hold_turn(request.url))
        timer.daemon = True
        timer.start()
        raise self._overdue_error(cause)

    def _take_turn(self, work: Hashable) -> None:
        def is_free() -> bool:
            return self._awaited + self._overdue.total() < self._turns

        with self._changed:
            while not self._changed.wait_for(is_free, self._client.timeout):
                if not self._awaited:
                    raise Saturated(
                        "{0} is still unpacking for requests that timed out", self._client.origin
                    )
            if self._overdue[work]:
                raise self._overdue_error(Message("has not answered the same request from before"))
            self._awaited += 1

    def _hold_turn(self, work: Hashable) -> Callable[[], None]:
        """Keeps a turn taken for an overdue request, and returns the function that frees it."""

        def release() -> None:
            with self._changed:
                self._overdue -= Counter([work])
                self._changed.notify_all()

        with self._changed:
            self._overdue[work] += 1
        return release

    def _overdue_error(self, cause: str) -> Overdue:
        return Overdue(
            "{0} {1}; it may still be unpacking, so try later", self._client.origin, cause
        )


def _discard(answer: Future[httpx.Response]) -> None:
    if not answer.exception():
        answer.result().close()
