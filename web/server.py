"""Runs the application on uvicorn, in several processes that share one listening socket."""

import asyncio
import errno
import gc
import logging
import os
import resource
import signal
import socket
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from subprocess import TimeoutExpired

import uvicorn
from flask import Flask

from ..graph import BadInput, Catalogue, FondsgraphError, Unavailable
from ..graph.limiting import Limiter
from ..graph.media.pictures.service import MOST_LARGE, MOST_UNMADE
from ..graph.processes import Child, when_input_closes
from ..graph.reports.printing.press import MOST_UNPRINTED
from ..graph.sparql.pool import QueryLimits
from .app import close_app, create_app
from .http.counting import TRAFFIC
from .http.gateway import ConnectionLimits, Gateway, Listener
from .http.responses import SLOTS
from .staff.login import MOST_WAITING
from .staff.sign_on import MOST_SIGNING_ON

_PAGE_THREADS = 12
_OPEN_FILES = 8192
_HEAD_BYTES = 256 << 10
#: How long a stop waits for the requests under way.
_STOP_SECONDS = 30

_log = logging.getLogger(__name__)


def listen(host: str, port: int) -> socket.socket:
    """Opens a listening socket. Port 0 takes any that is free."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise BadInput(
                f"port {port} on {host} is already in use; choose another with --port"
            ) from None
        raise BadInput(f"cannot listen on {host}, port {port}: {error}") from None


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def serve(
    open_catalogue: Callable[[], Catalogue],
    listener: socket.socket,
    processes: int,
    when_ready: Callable[[], object],
    **options: bool,
) -> None:
    """Keeps server processes running until an interrupt or `SystemExit`, then lets them finish.

    Each calls `open_catalogue`, which must be picklable, and gives `options` to `create_app`.
    """
    limiter = Limiter()
    shared = (listener.fileno(), limiter.descriptor)
    start = partial(Child, _serve_in_child, open_catalogue, *shared, options, inherit=shared)
    children = [start() for _ in range(processes)]
    try:
        for child in children:
            if fault := _news_of(child):
                raise fault
        when_ready()
        while True:
            ready = wait([child.connection for child in children])
            for number, child in enumerate(children):
                if child.connection in ready and (fault := _news_of(child)):
                    _log.warning("%s; starting another", fault)
                    child.end()
                    time.sleep(1)  # One that cannot start must not keep a core busy.
                    children[number] = start()
    except (KeyboardInterrupt, SystemExit):
        pass
    finally:
        listener.close()
        # A second interrupt ends the wait, and so the requests.
        with ExitStack() as ending, suppress(TimeoutExpired):
            for child in children:
                ending.callback(child.end)
                child.terminate()
            for child in children:
                child.wait(_STOP_SECONDS + 10)


def _news_of(child: Child) -> FondsgraphError | None:
    """Waits until a process is ready, or else returns why it has ended."""
    try:
        return child.connection.recv()
    except (EOFError, OSError):
        return Unavailable(f"server process {child.pid} ended with status {child.wait()}")


def _serve_in_child(
    parent: Connection,
    open_catalogue: Callable[[], Catalogue],
    listener: int,
    limiter: int,
    options: dict[str, bool],
) -> None:
    when_input_closes(partial(os.kill, os.getpid(), signal.SIGTERM))
    with ExitStack() as stack:
        try:
            catalogue = stack.enter_context(open_catalogue())
            catalogue.view().close()
            app = create_app(catalogue, limiter=Limiter(limiter), **options)
        except FondsgraphError as error:
            parent.send(error)
            return
        stack.callback(close_app, app)
        with socket.socket(fileno=listener) as inherited:
            server = Server(app, inherited)
        signal.signal(signal.SIGTERM, lambda *_: server.stop())
        # Or each full collection walks all modules, which holds up some request by 100 ms.
        gc.freeze()
        parent.send(None)
        server.run()
        # A request that is stuck in a library must not keep the process alive.
        signal.alarm(5)


class Server:
    """One process's server: the application on a socket, with limits on slow clients."""

    def __init__(
        self, app: Flask, listener: socket.socket, limits: ConnectionLimits | None = None
    ) -> None:
        settings = app.extensions["fondsgraph.catalogue"].settings
        # There must be room for a few of the largest results of a query.
        room = max(ConnectionLimits.buffered_bytes, int(4 * settings.query_result_mb) << 20)
        limits = limits or ConnectionLimits(buffered_bytes=room)
        app.config[SLOTS] = downloads = (limits.public_downloads, limits.staff_downloads)
        # Every queue may be full without taking a thread from pages.
        queries = settings.query_workers + QueryLimits.waiting
        queued = queries + sum(downloads) + MOST_UNMADE + MOST_LARGE + MOST_WAITING
        queued += MOST_UNPRINTED + MOST_SIGNING_ON
        logging.getLogger("uvicorn.error").addFilter(_without_traceback)
        logging.getLogger("pyvips").setLevel(logging.ERROR)
        _allow_open_files()
        self._traffic = app.extensions[TRAFFIC]
        self.listener = Listener(listener, limits)
        config = uvicorn.Config(
            Gateway(app, self.listener, _PAGE_THREADS + queued),
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,
            # The application decides whom to believe, and `--staff` must see them to refuse them.
            proxy_headers=False,
            headers=[("server", "fondsgraph")],
            h11_max_incomplete_event_size=_HEAD_BYTES,
            timeout_keep_alive=int(ConnectionLimits.patience_seconds),
            timeout_graceful_shutdown=_STOP_SECONDS,
        )
        self._server = uvicorn.Server(config)

    def run(self) -> None:
        """Returns after `stop` or SIGTERM, once the requests under way have finished."""

        async def watch_and_serve() -> None:
            with closing(self.listener):
                watching = asyncio.create_task(self.listener.drop_slow_clients())
                await self._server.serve([self.listener])
                watching.cancel()

        with self._traffic.kept_saved():
            asyncio.run(watch_and_serve())

    def stop(self) -> None:
        self._server.should_exit = True


def _allow_open_files() -> None:
    """Raises the limit on open files, usually 1,024, since each connection may hold a file too."""
    allowed, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= allowed < _OPEN_FILES:
        wanted = _OPEN_FILES if most == resource.RLIM_INFINITY else min(_OPEN_FILES, most)
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, most))


def _without_traceback(record: logging.LogRecord) -> bool:
    """A download cut short by a corrupt package, a restriction or a stop is no bug of ours."""
    error = record.exc_info and record.exc_info[1]
    if isinstance(error, FondsgraphError | asyncio.CancelledError):
        record.msg, record.args, record.exc_info = f"A download was cut short: {error}", (), None
    return True
