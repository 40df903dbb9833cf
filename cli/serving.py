"""The commands that run the web application. It is imported late, so that `--help` is quick."""

import gc
import math
import signal
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .common import catalogue_option, open_catalogue, say
from .preparing import ocr_option, pyramids_option
from .reviewing import say_what_waits

if TYPE_CHECKING:
    from socket import socket

    from ..graph import Catalogue

_LOOPBACK = "127.0.0.1"
_DEMO_WORKERS = 2

port_option = click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8080,
    show_default=True,
    metavar="N",
    help="The port to listen on; 0 takes any that is free.",
)


@click.command()
@click.option("--host", default=_LOOPBACK, show_default=True, help="The address to listen on.")
@port_option
@click.option("--staff", is_flag=True, help="Show all without a login, to this machine alone.")
@click.option(
    "--refresh",
    type=click.FloatRange(0, min_open=True),
    metavar="MINUTES",
    help="Ingest the known sources again at this interval.",
)
@click.option("--prepare", is_flag=True, help="Follow each refresh with `prepare`.")
@ocr_option
@pyramids_option
@catalogue_option
def serve(
    host: str,
    port: int,
    staff: bool,
    refresh: float | None,
    prepare: bool,
    ocr: str,
    pyramids: bool,
) -> None:
    """Serves the catalogue on the web.

    The public reads open descriptions. Downloads and closed material need a login; see `user`.
    """
    from ..web.http.security import is_loopback
    from ..web.server import listen

    if refresh and math.isnan(refresh):
        raise click.UsageError("--refresh takes a number of minutes")
    if (prepare or ocr or pyramids) and not refresh:
        raise click.UsageError("--prepare, --ocr and --pyramids go with --refresh")
    if staff and not is_loopback(host):
        raise click.UsageError(f"--staff asks for no login, so it cannot listen on {host}")
    _end_on_sigterm()
    catalogue = open_catalogue()
    if catalogue.needs_rebuild():
        say("Settings or mappings have changed; `fondsgraph rebuild` puts them into effect.")
    say_what_waits(catalogue)
    with ExitStack() as stack:
        listener = stack.enter_context(listen(host, port))
        if refresh:
            from ..graph.worker.refresh import Preparing, refreshing

            preparing = Preparing(ocr, pyramids) if prepare or ocr or pyramids else None
            stack.enter_context(refreshing(catalogue.folder, refresh, preparing))
        _run(catalogue, listener, staff=staff)


@click.command()
@port_option
@click.option("--public", is_flag=True, help="Serve it as a visitor sees it.")
def demo(port: int, public: bool) -> None:
    """Builds and prepares a sample archive in a temporary folder, and serves it.

    It opens as staff see it. A link at the top of each page shows the public's side.
    """
    from tempfile import TemporaryDirectory

    from ..graph import Catalogue, Settings
    from ..sample import INSTITUTION, SHOWN_UNITS, write_sample_archive
    from ..sample.site_texts import SITE_TEXTS
    from ..web.server import address_of, listen

    _end_on_sigterm()
    with listen(_LOOPBACK, port) as listener, TemporaryDirectory(prefix="fondsgraph-") as folder:
        say("Building the sample archive…")
        settings = Settings(name=INSTITUTION, base_url=address_of(listener), **SITE_TEXTS)
        with Catalogue(Path(folder, "catalogue"), settings=settings) as catalogue:
            catalogue.ingest(*write_sample_archive(Path(folder, "sample")))
            catalogue.prepare(workers=_DEMO_WORKERS)
            for place in SHOWN_UNITS:
                catalogue.show(place.path)
            _run(catalogue, listener, staff=not public)


def _run(catalogue: "Catalogue", listener: "socket", *, staff: bool) -> None:
    from ..web.app import close_app, create_app
    from ..web.server import Server, address_of

    app = create_app(catalogue, staff=staff)
    try:
        server = Server(app, listener)
        # Or each full collection walks all modules, which holds up some request by 100 ms.
        gc.freeze()
        say(f"Serving {'as staff ' if staff else ''}on {address_of(listener)}/ (Ctrl+C stops it)")
        server.run()
    finally:
        close_app(app)


def _end_on_sigterm() -> None:
    """Unwinds as an exit does, so that workers stop and temporary folders go."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
