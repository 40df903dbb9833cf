"""What all commands share. Heavy modules are imported late, so that `--help` is quick."""

import os
import re
import secrets
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TypeVar

import click

from .. import graph

CHECK_FAILED = 1
COULD_NOT_RUN = 2

Command = TypeVar("Command", bound=Callable[..., object])

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def _remember_folder(context: click.Context, _: click.Parameter, folder: str | None) -> None:
    if folder:
        context.meta["catalogue"] = folder


catalogue_option = click.option(
    "--catalogue",
    metavar="DIR",
    expose_value=False,
    callback=_remember_folder,
    help="The catalogue folder. Default: $FONDSGRAPH_CATALOGUE, else ./catalogue.",
)
reason_option = click.option(
    "--reason", default="", metavar="TEXT", help="Why; kept and listed with the decision."
)


def until_option(explanation: str) -> Callable[[Command], Command]:
    """Its value is text, since only the catalogue's settings tell how `typed_day` reads it."""
    return click.option("--until", metavar="DATE", help=explanation)


def catalogue_folder() -> Path:
    given = click.get_current_context().meta.get("catalogue")
    return Path(given or os.environ.get("FONDSGRAPH_CATALOGUE") or "catalogue")


def open_catalogue(*, publishes: bool = True) -> "graph.Catalogue":
    """The catalogue, closed when the command ends."""
    catalogue = graph.Catalogue(catalogue_folder(), publishes=publishes)
    return click.get_current_context().with_resource(catalogue)


def staff_view() -> "graph.View":
    return click.get_current_context().with_resource(open_catalogue().view(staff=True))


def typed_day(text: str) -> date:
    from ..mappings.values.dates import read_day

    return read_day(text, day_first=open_catalogue().settings.day_first)


def usable_cores() -> int:
    """Those that this process may run on, which a container can make fewer than the machine's."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def harmless(text: str) -> str:
    """Text from packages, without the control characters that would steer a terminal."""
    return _CONTROL.sub(" ", text)


def say(message: str) -> None:
    click.echo(harmless(message), err=True)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None] | None]:
    """Yields what to call with the work done and its total; None if nobody is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def output_path(output: str, name: str) -> Path:
    """Where `-o` leads: to a file, or to `name` in a folder, which a final `/` makes."""
    path = Path(output)
    if output.endswith("/"):
        path.mkdir(parents=True, exist_ok=True)
    return path / name if path.is_dir() and output != "-" else path


def write_out(chunks: Iterable[bytes], path: Path | None) -> None:
    """Writes to standard output, or to a file that takes its name only once it is complete."""
    if path is None or str(path) == "-":
        sys.stdout.buffer.writelines(chunks)
        sys.stdout.buffer.flush()
        return
    if path.exists() and not path.is_file():
        with path.open("wb") as device:
            device.writelines(chunks)
        return
    if not path.parent.is_dir():
        raise click.UsageError(f"there is no folder {path.parent}")
    draft = path.with_name(f".fondsgraph-{secrets.token_hex(4)}.part")
    try:
        with draft.open("xb") as stream:
            stream.writelines(chunks)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
