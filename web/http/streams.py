"""Sends long answers as they are made, a limited number at a time."""

import threading
import time
import weakref
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import chain, islice
from typing import Any

from flask import Response, after_this_request, current_app, g
from flask_babel import gettext
from werkzeug.exceptions import ServiceUnavailable

from ...graph import Unavailable, View
from .context import is_staff, view

#: The key of the server's `DownloadSlots` among the application's extensions.
SLOTS = "fondsgraph.download_slots"
#: How long, in all, a visitor may keep us waiting, and so keep an old generation in use.
PUBLIC_WAIT_SECONDS = 3600

_RETRY_SECONDS = 15


class DownloadSlots:
    """How many downloads may run. Staff have their own, which the public cannot use up."""

    def __init__(self, *, public: int, staff: int) -> None:
        self.public = threading.BoundedSemaphore(public)
        self.staff = threading.BoundedSemaphore(staff)


class Stream:
    """A download's slot and view. Use it in a `with`; `send` hands both on to the response.

    Entering refuses with a 503 if every slot is taken, so enter before doing anything costly.
    """

    def __enter__(self) -> "Stream":
        self._held = ExitStack()
        self._source: View | None = None
        if slots := current_app.extensions.get(SLOTS):
            slot = slots.staff if is_staff() else slots.public
            if not slot.acquire(blocking=False):
                message = gettext("Too many downloads are running. Try again in a moment.")
                raise ServiceUnavailable(message, retry_after=_RETRY_SECONDS)
            self._held.callback(slot.release)
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    def reading(self, source: View) -> View:
        """Takes charge of a view to read from, in place of the request's own."""
        self._source = self._held.enter_context(source)
        return source

    def send(self, response: Response) -> Response:
        """Takes a response whose body is lazy. A fault in its first block becomes an error page."""
        source, body = self._source or view(), response.response
        self._held.callback(getattr(body, "close", lambda: None))
        rest = iter(body) if source.staff else _while_open(body, source)
        blocks = chain(list(islice(rest, 1)), rest)
        if not is_staff():
            blocks = _within_patience(blocks)
        held = ExitStack()
        if self._source is None:
            held.enter_context(source)
            _keep_requests_view(response)
        held.push(self._held.pop_all())
        response.response = _closing(blocks, held)
        response.call_on_close(held.close)
        # A response that is replaced by an error page is never closed.
        weakref.finalize(response, held.close)
        return response


def _keep_requests_view(response: Response) -> None:
    """Stops the end of the request from closing its view, unless an error page is sent instead."""

    @after_this_request
    def hand_over(sent: Response) -> Response:
        g.streaming = g.get("streaming") or sent is response
        return sent


def _closing(blocks: Iterable[Any], held: ExitStack) -> Iterator[Any]:
    with held:
        yield from blocks


def _while_open(blocks: Iterable[Any], source: View) -> Iterator[Any]:
    """A download that began before a restriction must not go on serving what that closed."""
    for block in blocks:
        source.check_not_withdrawn()
        yield block


def _within_patience(blocks: Iterable[Any]) -> Iterator[Any]:
    waited = 0.0
    for block in blocks:
        start = time.monotonic()
        yield block
        waited += time.monotonic() - start
        if waited > PUBLIC_WAIT_SECONDS:
            raise Unavailable("the visitor took it too slowly")
