"""The command that runs the worker, and the options that `serve` shares with it."""

import math
import signal
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import click

from .common import catalogue_option, open_catalogue, say
from .preparing import ocr_option, pyramids_option

if TYPE_CHECKING:
    from ..graph import Catalogue
    from ..graph.worker.jobs import Order

Command = TypeVar("Command", bound=Callable[..., Any])

_OPTIONS = (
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


def refresh_options(command: Command) -> Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def worker_order(
    catalogue: "Catalogue",
    refresh: float | None = None,
    prepare: bool = False,
    ocr: str = "",
    pyramids: bool = False,
) -> "Order":
    """Checks the values of `refresh_options`, and makes the worker's `Order` from them."""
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
@refresh_options
@catalogue_option
def worker(**refreshing: Any) -> None:
    """Publishes the desk's decisions and embargoes, refreshes, and runs jobs.

    `serve` starts a worker of its own, unless it is given --no-worker or --public-only.
    """
    from ..graph.worker.loop import work

    catalogue = open_catalogue()
    order = worker_order(catalogue, **refreshing)
    catalogue.view(staff=True).close()
    catalogue.close()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    say(f"Working on {catalogue.folder} (Ctrl+C stops it)")
    try:
        work(order)
    except KeyboardInterrupt:
        return
