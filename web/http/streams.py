"""Sends long answers as they are made, a limited number at a time."""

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
from ...graph.limiting import Overloaded
from .context import is_staff, view

#: The server's setting: how many downloads the public may run, and how many staff.
SLOTS = "FONDSGRAPH_DOWNLOADS"
#: How long, in all, a visitor may keep us waiting, and so keep an old generation in use.
PUBLIC_WAIT_SECONDS = 3600

_RETRY_SECONDS = 15


class Stream:
    """A download's slot and view. Use it in a `with`; `send` hands both on to the response.

    Entering refuses with a 503 if every slot is taken, so enter before doing anything costly.
    """

    def __enter__(self) -> "Stream":
        self._held = ExitStack()
        self._source: View | None = None
        if slots := current_app.config.get(SLOTS):
            limiter, audience = current_app.extensions["fondsgraph.limiter"], int(is_staff())
            try:
                self._held.enter_context(limiter.slot(f"downloads/{audience}", slots[audience]))
            except Overloaded:
                message = gettext("Too many downloads are running. Try again in a moment.")
                raise ServiceUnavailable(message, retry_after=_RETRY_SECONDS) from None
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    def reading(self, source: View) -> View:
        """Takes charge of a view to read from, in place of the request's own."""
        self._source = self._held.enter_context(source)
        return source

    def send(self, response: Response) -> Response:
        """Hands slot and view to a lazy response. A fault in the first block is an error page."""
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
    """Yields a download's blocks, and raises once anything public has since been closed."""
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
