"""Runs the application on waitress."""

import errno
import logging
import socket

from flask import Flask
from waitress import wasyncore
from waitress.server import create_server

from ..graph import BadInput, FondsgraphError
from .app import MAX_REQUEST_BYTES

# Beside the running queries: those that wait for a worker, pages, and slow downloads.
_OTHER_THREADS = 6 + 8 + 16


def listen(host: str, port: int) -> socket.socket:
    """Port 0 takes any that is free."""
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


class Server:
    def __init__(self, app: Flask, listener: socket.socket) -> None:
        settings = app.extensions["fondsgraph.catalogue"].settings
        logging.getLogger("waitress").addFilter(_without_traceback)
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        logging.getLogger("pyvips").setLevel(logging.ERROR)
        self._channels: dict = {}
        self._server = create_server(
            app,
            map=self._channels,
            sockets=[listener],
            threads=settings.query_workers + _OTHER_THREADS,
            connection_limit=500,
            asyncore_use_poll=True,
            max_request_body_size=MAX_REQUEST_BYTES + (1 << 20),
            outbuf_high_watermark=4 << 20,
            # The application decides whom to believe, and `--staff` must see them to refuse them.
            clear_untrusted_proxy_headers=False,
            ident="fondsgraph",
        )

    def run(self) -> None:
        """Returns on an interrupt, on `SystemExit`, or after `stop`."""
        self._server.run()

    def stop(self) -> None:
        """For another thread to call."""
        self._server.task_dispatcher.shutdown()
        self._server.trigger.pull_trigger(lambda: wasyncore.close_all(self._channels))  # type: ignore[union-attr]


def _without_traceback(record: logging.LogRecord) -> bool:
    """A download that is cut short because its package is corrupt is no bug of ours."""
    if record.exc_info and isinstance(error := record.exc_info[1], FondsgraphError):
        record.msg, record.args, record.exc_info = f"A download was cut short: {error}", (), None
    return True
