"""The commands that run the site and its worker. They import late, so that `--help` is quick."""

import math
import signal
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .. import graph
from .common import Command, open_catalogue, say, usable_cores
from .ingesting import say_if_rebuild_is_due
from .preserving import ocr_option, pyramids_option
from .reviewing import say_what_waits
from .setting_up import say_what_is_unset

if TYPE_CHECKING:
    from socket import socket

    from ..graph.worker.jobs import Order


_LOOPBACK = "127.0.0.1"
_DEMO_WORKERS = 2
_MOST_DEFAULT_PROCESSES = 4

port_option = click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8080,
    show_default=True,
    metavar="N",
    help="The port to listen on; 0 takes any that is free.",
)

_REFRESH_OPTIONS = (
    click.option(
        "--refresh",
        type=click.FloatRange(0, min_open=True),
        metavar="MINUTES",
        help="Ingest the known sources again at this interval.",
    ),
    click.option("--prepare", is_flag=True, help="Follow each refresh with `prepare`."),
    ocr_option,
    pyramids_option,
)


def _refresh_options(command: Command) -> Command:
    for option in reversed(_REFRESH_OPTIONS):
        command = option(command)
    return command


@click.command()
@click.option("--host", default=_LOOPBACK, show_default=True, help="The address to listen on.")
@port_option
@click.option("--staff", is_flag=True, help="Show all without a login, to this machine alone.")
@click.option("--public-only", is_flag=True, help="Have no login, and no way to closed material.")
@click.option(
    "--processes",
    type=click.IntRange(1),
    metavar="N",
    help="How many processes answer. Default: one a core, up to 4.",
)
@click.option("--no-worker", is_flag=True, help="Start no worker; `fondsgraph worker` runs apart.")
@_refresh_options
def serve(
    host: str,
    port: int,
    staff: bool,
    public_only: bool,
    processes: int | None,
    no_worker: bool,
    **refreshing: Any,
) -> None:
    """Serves the catalogue on the web.

    The public reads open descriptions. Packages, closed material, and originals that `show
    --files` does not cover need a login; see `user`.
    """
    from ..graph.worker.loop import worker_process
    from ..web.http.security import is_loopback
    from ..web.server import listen

    if public_only and (staff or refreshing["refresh"]):
        raise click.UsageError("--public-only goes with neither --staff nor --refresh")
    if no_worker and refreshing["refresh"]:
        raise click.UsageError("the worker refreshes, so give --refresh to `fondsgraph worker`")
    if staff and not is_loopback(host):
        raise click.UsageError(f"--staff asks for no login, so it cannot listen on {host}")
    _end_on_sigterm()
    catalogue = open_catalogue(publishes=not public_only)
    order = _worker_order(catalogue, **refreshing)
    if not public_only:
        say_if_rebuild_is_due(catalogue)
        say_what_waits(catalogue)
    say_what_is_unset(catalogue.settings, "base_url", "time_zone")
    with ExitStack() as stack:
        listener = stack.enter_context(listen(host, port))
        if not (no_worker or public_only):
            stack.enter_context(worker_process(order))
        _run(
            catalogue,
            listener,
            processes or min(usable_cores(), _MOST_DEFAULT_PROCESSES),
            staff=staff,
            public_only=public_only,
        )


@click.command()
@port_option
@click.option("--public", is_flag=True, help="Serve it as a visitor sees it.")
def demo(port: int, public: bool) -> None:
    """Builds and prepares a sample archive in a temporary folder, and serves it.

    It opens as staff see it. A link at the top of each page shows the public's side.
    """
    from tempfile import TemporaryDirectory

    from .. import sample
    from ..graph.worker.loop import worker_process
    from ..sample.texts import SITE_TEXTS
    from ..web.server import address_of, listen

    _end_on_sigterm()
    with listen(_LOOPBACK, port) as listener, TemporaryDirectory(prefix="fondsgraph-") as folder:
        say("Building the sample archive…")
        settings = graph.Settings(
            name=sample.INSTITUTION,
            base_url=address_of(listener),
            time_zone="America/Sao_Paulo",
            **SITE_TEXTS,
        )
        with graph.Catalogue(Path(folder, "catalogue"), settings=settings) as catalogue:
            sources = Path(folder, "sample")
            catalogue.ingest(
                *sample.write_sample_archive(sources),
                *sample.write_railway_records(sources),
                *sample.write_laptop(sources),
                *sample.write_bell_recording(sources),
            )
            catalogue.show(sample.BELL_RECORDING.path)
            for detail in {row.detail for row in catalogue.prepare(workers=_DEMO_WORKERS).rows}:
                say(f"Not all is prepared: {detail}")
            for unit in (*(each.path for each in sample.SHOWN_UNITS), sample.RAILWAY_COLLECTION):
                catalogue.show(unit)
            with worker_process(_worker_order(catalogue)):
                _run(catalogue, listener, 1, staff=not public)


def _run(catalogue: "graph.Catalogue", listener: "socket", processes: int, **options: bool) -> None:
    from ..web.server import address_of, serve

    # Or this process would keep the present snapshot on disk for as long as it runs.
    catalogue.close()
    manner = "as staff " if options["staff"] else ""
    announce = partial(say, f"Serving {manner}on {address_of(listener)}/ (Ctrl+C stops it)")
    opener = partial(_server_catalogue, catalogue.folder, catalogue.settings)
    serve(opener, listener, processes, announce, **options)


def _server_catalogue(folder: Path, settings: "graph.Settings") -> "graph.Catalogue":
    """Opens the catalogue in each server process."""
    return graph.Catalogue(folder, settings=settings, publishes=False)


def _end_on_sigterm() -> None:
    """Makes SIGTERM exit normally, so that workers stop and temporary folders are removed."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))


def _worker_order(
    catalogue: "graph.Catalogue",
    refresh: float | None = None,
    prepare: bool = False,
    ocr: str = "",
    pyramids: bool = False,
) -> "Order":
    """Checks the values of `_REFRESH_OPTIONS`, and makes the worker's `Order` from them."""
    from ..graph.media.preparation.tesseract import checked_languages
    from ..graph.worker.jobs import Order, Refresh

    prepare = prepare or pyramids or bool(ocr)
    if refresh and math.isnan(refresh):
        raise click.UsageError("--refresh takes a number of minutes")
    if prepare and not refresh:
        raise click.UsageError("--prepare, --ocr and --pyramids go with --refresh")
    if ocr:
        checked_languages(ocr)
    refreshing = Refresh(refresh, prepare, ocr, pyramids) if refresh else None
    return Order(str(catalogue.folder), catalogue.settings, refreshing)


@click.command()
@_refresh_options
def worker(**refreshing: Any) -> None:
    """Publishes the desk's decisions and embargoes, refreshes, and runs jobs.

    `serve` starts a worker of its own, unless it is given --no-worker or --public-only.
    """
    from ..graph.worker.loop import work

    catalogue = open_catalogue()
    order = _worker_order(catalogue, **refreshing)
    # A missing or damaged catalogue is refused now, and not in the worker's log.
    catalogue.view(staff=True).close()
    catalogue.close()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    say(f"Working on {catalogue.folder} (Ctrl+C stops it)")
    try:
        work(order)
    except KeyboardInterrupt:
        return
