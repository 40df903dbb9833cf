"""The commands that look after what is stored: `audit` and `backup`."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import click

from .common import CHECK_FAILED, catalogue_option, counted, open_catalogue, progress_bar, say
from .ingesting import scheduler_option, workers_option
from .listing import format_option, print_listing
from .reviewing import say_what_waits

_COLUMNS = ("package_uuid", "file", "problem", "detail", "file_uuid", "path")
_OUTCOMES = ("passed", "failed", "not checked", "out of time", "checked recently", "without files")
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800, "y": 31_536_000}
_DURATION = re.compile(
    r"([0-9]{1,6}(?:[.,][0-9]+)?) *(s|m|h|d|w|y|(?:sec|second|min|minute|hour|day|week|year)s?)?"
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
@catalogue_option
def audit(
    target: str,
    older_than: timedelta | None,
    budget: timedelta | None,
    workers: int,
    scheduler: str | None,
    form: str,
) -> None:
    """Checks stored files against their METS and their bag's manifest.

    The packages that have gone longest without a check come first. Prints one row for each file
    that is changed, missing, extra or unreadable, and for each package that is out of reach.
    """
    with progress_bar("Checking") as progress:
        report = open_catalogue().audit(
            target,
            older_than=older_than,
            budget=budget,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    if report.rows or form != "table":
        print_listing(report.rows, _COLUMNS, form, table_columns=_COLUMNS[:4])
    counts = [f"{report.totals[each]} {each}" for each in _OUTCOMES if each in report.totals]
    say(f"Packages: {', '.join(counts) or 'none'}.")
    if report.rows:
        raise click.exceptions.Exit(CHECK_FAILED)


@click.command()
@click.argument("path", type=click.Path(path_type=Path))
@catalogue_option
def backup(path: Path) -> None:
    """Copies the catalogue to a new folder, even while it is served or written.

    Restrictions, placements, accounts and audit history exist nowhere else. The copy is for staff
    alone until `restore` is run on it.
    """
    open_catalogue().backup(path)
    say(f"Copied the catalogue to {path}.")


@click.command()
@click.option(
    "--from",
    "replaced",
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="First take in the later decisions of the catalogue that this one replaces.",
)
@catalogue_option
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
    say(f"The backup of {done.made} is now in use." if done.made else "This catalogue is in use.")
    if done.last_decision:
        days = (datetime.now(UTC) - datetime.fromisoformat(done.last_decision)).days
        say(f"Its last decision is of {done.last_decision}, {counted(days, 'day')} ago.")
    else:
        say("It has no decision of staff's.")
    say_what_waits(catalogue)
