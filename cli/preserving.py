"""The commands that look after what is stored: its fixity, losses, content and backups."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import click

from .. import graph
from .common import CHECK_FAILED, counted, open_catalogue, progress_bar, reason_option, say
from .ingesting import scheduler_option, workers_option
from .listing import format_option, print_listing
from .reviewing import say_what_waits

_COLUMNS = ("package_uuid", "file", "problem", "detail", "file_uuid")
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800, "y": 31_536_000}
_DURATION = re.compile(
    r"([0-9]{1,6}(?:[.,][0-9]+)?) *(s|m|h|d|w|y|(?:sec|second|min|minute|hour|day|week|year)s?)?"
)


ocr_option = click.option(
    "--ocr",
    metavar="LANGS",
    default="",
    help="Have Tesseract read the scans that have no text, in these languages, such as por+eng.",
)
pyramids_option = click.option(
    "--pyramids", is_flag=True, help="Keep every page's zoom tiles too, which takes much more disk."
)


class Duration(click.ParamType):
    name = "duration"

    def __init__(self, bare_unit: str) -> None:
        self._bare_unit = bare_unit

    def convert(self, value: Any, param: Any, ctx: Any) -> timedelta:
        if not (match := _DURATION.fullmatch(str(value).strip().lower())):
            self.fail(f"{value!r} is not a duration like 90m, 8h or 30d", param, ctx)
        unit = (match[2] or self._bare_unit)[0]
        return timedelta(seconds=float(match[1].replace(",", ".")) * _SECONDS[unit])


budget_option = click.option(
    "--budget",
    type=Duration("m"),
    help="Begin no package after this long, such as 8h. A bare number is minutes.",
)


@click.command()
@click.argument("target", metavar="[UNIT|UUID]", default="")
@click.option(
    "--older-than",
    type=Duration("d"),
    help="Only packages not checked for this long, such as 90d. A bare number is days.",
)
@budget_option
@workers_option
@scheduler_option
@format_option
def audit(target: str, form: str, **options: Any) -> None:
    """Checks stored files against their METS and their bag's manifest.

    The packages that have gone longest without a check come first. Prints one row for each file
    that is changed, missing, extra or unreadable, and for each package that is out of reach.
    A file of a plain folder that was replaced by one of the same size is listed once.
    """
    with progress_bar("Checking") as progress:
        report = open_catalogue().audit(target, progress=progress, **options)
    order = ("passed", "failed", "missing", "not checked", "out of time", "checked recently")
    _print_outcomes(report, form, (*_COLUMNS, "path"), (*order, "without files"))
    if report.rows:
        raise click.exceptions.Exit(CHECK_FAILED)


@click.command()
@click.option(
    "--acknowledge",
    "targets",
    multiple=True,
    metavar="UUID|PLACE",
    help="Take this loss off the list, or all that lay in this folder or store.",
)
@reason_option
@format_option
def losses(targets: tuple[str, ...], reason: str, form: str) -> None:
    """Lists the packages and files that have vanished from their store.

    Each is listed until an ingest finds it again, or it is acknowledged.
    """
    if targets:
        say(f"Losses acknowledged: {len(open_catalogue().acknowledge(*targets, reason=reason))}.")
    else:
        columns = ("uuid", "kind", "name", "location", "since")
        print_listing(open_catalogue().losses().results, columns, form)


@click.command()
@click.argument("target", metavar="[UNIT|UUID]", default="")
@ocr_option
@pyramids_option
@click.option("--again", is_flag=True, help="Also redo what has not changed, and what failed.")
@budget_option
@workers_option
@scheduler_option
@format_option
def prepare(target: str, form: str, **options: Any) -> None:
    """Reads packages once for thumbnails, searchable text, and copies of sound and film.

    Only what is new or changed is read, so a run that was stopped goes on where it was. Prints one
    row for each picture, text or copy that could not be made, and for each package out of reach.
    """
    with progress_bar("Preparing") as progress:
        report = open_catalogue().prepare(target, progress=progress, **options)
    order = ("prepared", "unchanged", "not prepared", "out of time", "without files", "removed")
    _print_outcomes(report, form, _COLUMNS, order)
    if report.made:
        say(f"Made: {', '.join(f'{kind} {count:,}' for kind, count in report.made.items())}.")
    if report.rows:
        raise click.exceptions.Exit(CHECK_FAILED)


def _print_outcomes(
    report: "graph.AuditReport | graph.PrepareReport",
    form: str,
    columns: Sequence[str],
    order: Sequence[str],
) -> None:
    if report.rows or form != "table":
        print_listing(report.rows, columns, form, table_columns=columns[:4])
    counts = [f"{report.totals[each]} {each}" for each in order if each in report.totals]
    say(f"Packages: {', '.join(counts) or 'none'}.")


@click.command()
@click.argument("path", type=click.Path(path_type=Path))
@click.option(
    "--keep",
    type=click.IntRange(1),
    metavar="N",
    help="Make a dated folder inside PATH, and delete all but the latest N such backups.",
)
def backup(path: Path, keep: int | None) -> None:
    """Copies the catalogue to a new folder, even while it is served or written.

    Restrictions, placements, accounts and audit history exist nowhere else. The copy is for staff
    alone until `restore` is run on it.
    """
    say(f"Copied the catalogue to {open_catalogue().backup(path, keep=keep)}.")


@click.command()
@click.option(
    "--from",
    "replaced",
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="First take in the later decisions and sources of the catalogue that this one replaces.",
)
def restore(replaced: Path | None) -> None:
    """Makes a backup the catalogue in use, which the public then sees.

    Point --catalogue at the backup. Whatever was closed or corrected after it was made is public
    again, unless --from brings those decisions. Only the journal.sqlite there need have survived.
    """
    catalogue = open_catalogue()
    done = catalogue.restore(replaced)
    if replaced:
        say(f"Took in {counted(done.taken_in, 'later decision')}.")
    for each in done.left_out:
        say(f"Not taken in, so do it again: {each}")
    if done.made and not catalogue.tokens():
        say("A backup has no tokens, so make again any that scripts use.")
    say(f"The backup of {done.made} is now in use." if done.made else "This catalogue is in use.")
    if done.last_decision:
        days = (datetime.now(UTC) - datetime.fromisoformat(done.last_decision)).days
        say(f"Its last decision is of {done.last_decision}, {counted(days, 'day')} ago.")
    else:
        say("It has no decision of staff's.")
    for each in done.sources or ():
        say(f"Took in a source that was first read since: {each}")
    if done.made:
        unknown = ", and again with each source that was first read since" * (done.sources is None)
        say(f"Now run `fondsgraph ingest`{unknown}.")
        say("Then run `fondsgraph prepare`: a backup has no thumbnails, and no text to search.")
    say_what_waits(catalogue)
