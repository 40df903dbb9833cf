"""Builds HTTP responses: JSON, paged listings, streamed downloads and attachments."""

import os
import re
import time
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain, count, islice, takewhile
from pathlib import Path
from typing import Any, BinaryIO, TypeVar
from urllib.parse import quote, urlencode

import msgspec
from flask import Response, abort, after_this_request, current_app, g, redirect, request
from flask_babel import gettext
from werkzeug.exceptions import ServiceUnavailable
from werkzeug.wsgi import wrap_file

from ...graph import Unavailable, View
from ...graph.limiting import Overloaded
from ...mappings.values.spreadsheet import csv_lines
from ...mappings.values.text import unaccented
from .context import is_staff, view

MAX_PAGE_SIZE = 1000
MAX_ZIPPED_FILES = 50_000

_MAX_DIGITS = 12
_CSV_LINES_A_BLOCK = 500
_UNFIT_IN_A_NAME = re.compile(r"[\x00-\x1f\x7f/\\]")
_UNFIT_IN_QUOTES = re.compile(r'[^ -~]|["%\\/]')

Item = TypeVar("Item")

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


def wants_json() -> bool:
    if (form := request.args.get("format")) in ("json", "html"):
        return form == "json"
    best = request.accept_mimetypes.best_match(("text/html", "application/json"))
    return best == "application/json"


def json_response(value: object, status: int = 200) -> Response:
    """A JSON response of any value that msgspec encodes, such as the catalogue's results."""
    return Response(msgspec.json.encode(value, enc_hook=str), status, mimetype="application/json")


def listing(
    total: int, results: Iterable[object], next_url: str | None, **more: object
) -> Response:
    return json_response({"total": total, "results": list(results), "next": next_url, **more})


def streamed(
    chunks: Iterable[bytes] | Iterable[str], content_type: str, *, name: str = ""
) -> Response:
    """Sends chunks as they come, as an attachment if `name` is given.

    The request's view stays open until the last chunk, but the request itself is over by then:
    `chunks` must not call `view()`. A fault before the first chunk becomes an error page.
    """
    with Stream() as stream:
        headers = attachment(name) if name else {}
        response = Response(iter(chunks), content_type=content_type, headers=headers)
        return stream.send(response)


def opened_file(source: Path | BinaryIO, content_type: str, *, name: str) -> Response:
    """An attachment that the server sends by itself, so a slow client holds no thread."""
    stream = source.open("rb") if isinstance(source, Path) else source
    response = Response(
        wrap_file(request.environ, stream),
        content_type=content_type,
        headers=attachment(name),
        direct_passthrough=True,
    )
    response.content_length = os.fstat(stream.fileno()).st_size
    return response


def csv_download(
    name: str, columns: Sequence[str], rows: Iterable[Sequence[object]], *, marked: bool = False
) -> Response:
    """Streams rows as CSV. `marked` adds the byte-order mark that spreadsheets need for accents."""
    lines = chain(["\ufeff"] if marked else [], csv_lines(columns, rows))
    return _lines_download(name, lines, "text/csv")


def tsv_download(name: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Response:
    return _lines_download(name, csv_lines(columns, rows, "\t"), "text/tab-separated-values")


def _lines_download(name: str, lines: Iterator[str], media_type: str) -> Response:
    blocks = iter(lambda: "".join(islice(lines, _CSV_LINES_A_BLOCK)), "")
    return streamed(blocks, f"{media_type}; charset=utf-8", name=name)


def every_result(page_at: Callable[[int, int], list[Item]]) -> Iterator[Item]:
    """All of a listing, from a function that gives the page at an offset and a limit."""
    pages = (page_at(offset, _CSV_LINES_A_BLOCK) for offset in count(0, _CSV_LINES_A_BLOCK))
    return chain.from_iterable(takewhile(bool, pages))


def attachment(name: str, *, inline: bool = False) -> dict[str, str]:
    """The header that saves an answer under a name, whatever characters it has (RFC 6266)."""
    name = _UNFIT_IN_A_NAME.sub("_", name)
    plain = _UNFIT_IN_QUOTES.sub("_", unaccented(name))
    value = f'{"inline" if inline else "attachment"}; filename="{plain}"'
    if plain != name:
        value += f"; filename*=UTF-8''{quote(name, safe='', errors='replace')}"
    return {"Content-Disposition": value}


def address_with(**changes: object) -> str:
    """This request's address with some parameters changed. `None` or "" leaves one out."""
    kept = [pair for pair in request.args.items(multi=True) if pair[0] not in changes]
    pairs = [pair for pair in (*kept, *changes.items()) if pair[1] not in (None, "")]
    return quote(request.script_root + request.path) + (f"?{urlencode(pairs)}" if pairs else "")


def number_argument(name: str, *, least: int = 0) -> int | None:
    """A whole number in the address; `None` if it is absent, and a 400 if it is anything else."""
    text = request.args.get(name, "").strip()
    if not text:
        return None
    if not text.isdecimal() or len(text) > _MAX_DIGITS or int(text) < least:
        message = gettext(
            "“%(name)s” must be a whole number, %(least)s or more.", name=name, least=least
        )
        abort(400, message)
    return int(text)


@dataclass(frozen=True)
class Paging:
    """Which page of a long list was asked for. The `pager` macro draws it."""

    number: int
    limit: int
    parameter: str = "page"

    @property
    def offset(self) -> int:
        return (self.number - 1) * self.limit

    def of(self, items: Sequence[Item]) -> Sequence[Item]:
        return items[self.offset : self.offset + self.limit]

    def last(self, total: int) -> int:
        return max(1, -(-total // self.limit))

    def last_reached(self, total: int) -> int:
        """As `last`, but sends a visitor who asked for a later page to that one instead."""
        last = self.last(total)
        if self.number > last and request.method in ("GET", "HEAD"):
            abort(redirect(self.url(last)))
        return last

    def url(self, number: int) -> str:
        return address_with(**{self.parameter: number if number > 1 else None})

    def next_url(self, total: int) -> str | None:
        if self.number >= self.last(total):
            return None
        return request.host_url.rstrip("/") + self.url(self.number + 1)

    def listing(self, total: int, results: Iterable[object], **more: object) -> Response:
        """This page of a list, as JSON."""
        return listing(total, results, self.next_url(total), **more)

    def nearby(self, total: int) -> list[int]:
        """The numbers of the first page, the last, and those around this one."""
        last = self.last(total)
        around = range(max(1, self.number - 2), min(last, self.number + 2) + 1)
        return sorted({1, *around, last})


def paging(size: int = 100, parameter: str = "page") -> Paging:
    """The page that `?page=` (counting from 1) and `?limit=` ask for."""
    limit = min(number_argument("limit", least=1) or size, MAX_PAGE_SIZE)
    return Paging(number_argument(parameter, least=1) or 1, limit, parameter)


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
