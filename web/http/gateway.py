"""Calls the Flask application for uvicorn, so that a slow client never holds a page's thread.

The ready-made adapters read a request's body in that thread, and go on making a download whose
client has left. Uvicorn itself waits for ever on a client that stops reading, or that never
finishes its request, so the connections of those that are too slow are dropped here.
"""

import asyncio
import io
import os
import socket
import struct
import sys
import threading
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote_to_bytes

from flask import Flask
from werkzeug.wsgi import FileWrapper

#: What a client must send or take within each period of patience.
_PROGRESS_BYTES = 64 << 10
_FILE_BLOCK_BYTES = 256 << 10

Message = dict[str, Any]

# The system would take megabytes for a slow client, which would then seem to have stopped.
_UNSENT_BYTES = 128 << 10
_WATCH_SECONDS = 0.05


class _ClientLeft(Exception):
    """The connection is closed, so there is nobody to answer."""


@dataclass(frozen=True)
class ConnectionLimits:
    """What clients may hold, and for how long. Downloads are counted over all processes."""

    connections: int = 500
    #: Answers that are made as they are sent. Each holds a view to its end, which keeps that
    #: generation's snapshot on disk and the index's write-ahead log growing.
    public_downloads: int = 8
    staff_downloads: int = 16
    #: Memory for unsent answers and unfinished requests.
    buffered_bytes: int = 256 << 20
    patience_seconds: float = 60
    #: Applies once slow clients hold half of what they may.
    crowded_patience_seconds: float = 10


@dataclass
class Client:
    """A client's connection, with what it holds."""

    socket: socket.socket
    #: When it last made progress. None while it is waiting for us.
    awaited_since: float | None = field(default_factory=time.monotonic)
    buffered_bytes: int = 0
    is_answered: bool = False

    @property
    def is_gone(self) -> bool:
        return self.socket.fileno() < 0

    def reset_on_close(self) -> None:
        """An answer that is cut short ends in a reset, so that nobody takes it for a whole one."""
        with suppress(OSError):
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))

    def drop(self) -> None:
        if self.is_answered:
            self.reset_on_close()
        with suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)


class Listener(socket.socket):
    """A listening socket that keeps track of the clients that it accepts."""

    def __init__(self, listening: socket.socket, limits: ConnectionLimits) -> None:
        # Not `listening.dup()`, which makes the socket block, and so hangs the other processes.
        super().__init__(fileno=os.dup(listening.fileno()))
        self.limits = limits
        #: By the host and port of each end, the client's first.
        self.clients: dict[tuple, Client] = {}

    def accept(self) -> tuple[socket.socket, Any]:
        accepted, address = super().accept()
        with suppress(AttributeError, OSError):
            accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _UNSENT_BYTES)
        self.clients[address[:2], accepted.getsockname()[:2]] = Client(accepted)
        return accepted, address

    async def drop_slow_clients(self) -> None:
        """Drops those past our patience, and then the longest stalled until all limits hold."""
        limits = self.limits
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            self.clients = {ends: each for ends, each in self.clients.items() if not each.is_gone}
            awaited = [(c.awaited_since, c) for c in self.clients.values() if c.awaited_since]
            count = len(self.clients)
            buffered = sum(each.buffered_bytes for each in self.clients.values())
            is_crowded = (
                2 * count >= limits.connections
                or 2 * sum(each.is_answered for _, each in awaited) >= limits.public_downloads
                or 2 * buffered >= limits.buffered_bytes
            )
            patience = limits.crowded_patience_seconds if is_crowded else limits.patience_seconds
            for since, each in sorted(awaited, key=lambda pair: pair[0]):
                if (
                    time.monotonic() - since > patience
                    or count > limits.connections
                    or (each.buffered_bytes and buffered > limits.buffered_bytes)
                ):
                    each.drop()
                    count, buffered = count - 1, buffered - each.buffered_bytes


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
