"""Calls the Flask application for uvicorn, so that a slow client never holds a page's thread.

The ready-made adapters read a request's body in that thread, and go on making a download whose
client has left.
"""

import asyncio
import io
import sys
import threading
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any
from urllib.parse import unquote_to_bytes

from flask import Flask
from werkzeug.wsgi import FileWrapper

from .connections import Client, Listener

#: What a client must send or take within each period of patience.
_PROGRESS_BYTES = 64 << 10
_FILE_BLOCK_BYTES = 256 << 10

Message = dict[str, Any]


class _ClientLeft(Exception):
    """The connection is closed, so there is nobody to answer."""


class Gateway:
    """An ASGI application. Only `threads` requests are in Flask at once; more may be sending."""

    def __init__(self, app: Flask, listener: Listener, threads: int) -> None:
        self._app, self._listener = app, listener
        self._turns = threading.Semaphore(threads)
        self._threads = ThreadPoolExecutor(listener.limits.connections + threads, "request")

    async def __call__(self, scope: Any, receive: Callable[[], Awaitable], send: Any) -> None:
        if not (client := self._listener.clients.get((scope["client"], scope["server"]))):
            return
        loop = asyncio.get_running_loop()

        async def deliver(head: list[Message], block: bytes) -> None:
            client.is_answered, client.buffered_bytes = True, len(block)
            client.awaited_since = time.monotonic()
            if head:
                await send(head.pop())
            for start in range(0, len(block), _PROGRESS_BYTES):
                part = block[start : start + _PROGRESS_BYTES]
                await send({"type": "http.response.body", "body": part, "more_body": True})
                await asyncio.sleep(0)  # Lets the loop notice a broken connection.
                client.awaited_since = time.monotonic()
                if client.is_gone:
                    raise _ClientLeft
            client.awaited_since, client.buffered_bytes = None, 0

        def write(head: list[Message], block: bytes) -> None:
            asyncio.run_coroutine_threadsafe(deliver(head, block), loop).result()

        try:
            with suppress(_ClientLeft):
                environ = _environ(scope, await self._body(client, receive))
                client.awaited_since = None
                await loop.run_in_executor(self._threads, self._answer, environ, write)
                client.awaited_since = time.monotonic()
                await send({"type": "http.response.body"})
        except BaseException:
            # Only a later version of HTTP marks the end of every answer.
            if scope["http_version"] == "1.0":
                client.reset_on_close()
            raise
        finally:
            client.awaited_since = time.monotonic()
            client.is_answered, client.buffered_bytes = False, 0

    async def _body(self, client: Client, receive: Callable[[], Awaitable]) -> bytearray:
        """Stops just past Flask's limit, so that Flask refuses the request."""
        body, has_more = bytearray(), True
        client.awaited_since = time.monotonic()
        while has_more and len(body) <= self._app.config["MAX_CONTENT_LENGTH"]:
            message = await receive()
            if message["type"] == "http.disconnect":
                raise _ClientLeft
            body += message.get("body", b"")
            if len(body) // _PROGRESS_BYTES > client.buffered_bytes // _PROGRESS_BYTES:
                client.awaited_since = time.monotonic()
            client.buffered_bytes, has_more = len(body), message.get("more_body")
        return body

    def _answer(self, environ: Message, write: Callable[[list[Message], bytes], None]) -> None:
        """Runs in one thread to the end, since Oxigraph's results cannot pass to another."""
        head: list[Message] = []

        def start_response(status: str, headers: list[tuple[str, str]], *_: object) -> Any:
            pairs = [(name.encode(), value.strip().encode("latin-1")) for name, value in headers]
            head[:] = [{"type": "http.response.start", "status": int(status[:3]), "headers": pairs}]

        with self._turns:
            blocks = self._app(environ, start_response)
        try:
            for block in blocks:
                write(head, block)
            if head:
                write(head, b"")
        finally:
            getattr(blocks, "close", lambda: None)()


def _environ(scope: Any, body: bytearray) -> Message:
    environ = {
        "REQUEST_METHOD": scope["method"],
        "SCRIPT_NAME": "",
        "PATH_INFO": unquote_to_bytes(scope["raw_path"]).decode("latin-1"),
        "QUERY_STRING": scope["query_string"].decode("latin-1"),
        "SERVER_PROTOCOL": f"HTTP/{scope['http_version']}",
        "SERVER_NAME": scope["server"][0],
        "SERVER_PORT": str(scope["server"][1]),
        "REMOTE_ADDR": scope["client"][0],
        "CONTENT_LENGTH": str(len(body)),
        "wsgi.url_scheme": "http",
        "wsgi.input": io.BytesIO(body),
        "wsgi.errors": sys.stderr,
        "wsgi.file_wrapper": lambda file, _: FileWrapper(file, _FILE_BLOCK_BYTES),
    }
    for name, value in scope["headers"]:
        # With an underscore, a visitor's header could pass for one that the proxy sets.
        if b"_" not in name and name != b"transfer-encoding":
            key, text = "HTTP_" + name.decode().upper().replace("-", "_"), value.decode("latin-1")
            environ[key] = f"{environ[key]}, {text}" if key in environ else text
    environ["CONTENT_TYPE"] = environ.pop("HTTP_CONTENT_TYPE", "")
    return environ
