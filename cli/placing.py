"""The command `place`: one package or file, a table of many, and the proposals for such a table."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click

from .. import graph
from .common import (
    CHECK_FAILED,
    counted,
    open_catalogue,
    progress_bar,
    reason_option,
    say,
    write_out,
)
from .listing import print_listing, print_rows
from .naming import name_of
from .reviewing import say_access_changes, say_names

_MOVES_SHOWN = 20
_ON_A_SCREEN = ("name", "package", "unit", "title", "evidence")


@click.command()
@click.argument("uuid", required=False)
@click.argument("unit", required=False)
@click.option(
    "--suggest", is_flag=True, help="Write a table of proposals for all that is unplaced."
)
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    metavar="FILE",
    help="Where --suggest writes: an .xlsx for Excel, or a .csv. Default: standard output.",
)
@click.option(
    "--table",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Place each row of a CSV, .xlsx or .ods with the columns package and unit.",
)
@click.option("--list", "listing", is_flag=True, help="List the tables that were placed.")
@click.option(
    "--undo",
    is_flag=True,
    help="Let its metadata place it again; or take back a --table, by its file or its name.",
)
@click.option("--yes", is_flag=True, help="Do not ask before it publishes or shows anything.")
@click.option("--dry-run", is_flag=True, help="Only check a table, and list all its moves.")
@reason_option
@click.option(
    "--format",
    "form",
    type=click.Choice(["table", "json", "csv"]),
    help="How to print a list. Default: a table, but CSV for proposals that go to a file or pipe.",
)
def place(
    uuid: str | None,
    unit: str | None,
    suggest: bool,
    output: Path | None,
    table: Path | None,
    listing: bool,
    undo: bool,
    yes: bool,
    dry_run: bool,
    reason: str,
    form: str | None,
) -> None:
    """Puts a package or a file under a unit, whatever its metadata says; or many, from a table.

    It first lists the names that this publishes. For one package those of its folders are among
    them, whereas the folders of a table's packages wait for `release`.

    In place of a UUID, it takes the path of a plain folder's subfolder, or its unit's address.
    """
    from ..graph.staff.placing.plans import is_placing

    if bool(uuid) + suggest + bool(table) + listing != 1 or (undo and (suggest or listing)):
        raise click.UsageError("give a UUID and a UNIT or --undo; or --suggest, --table or --list")
    if output and (form or not suggest):
        raise click.UsageError("--output goes with --suggest, and its ending gives the format")
    catalogue = open_catalogue()
    if suggest:
        _suggest(catalogue, output, form)
    elif listing:
        columns = ("name", "time", "by", "moved", "table", "reason", "undone")
        print_listing(catalogue.placings(), columns, form or "table")
    elif undo and (which := table or (uuid and is_placing(uuid) and uuid)):
        carry_out = partial(catalogue.undo_placing, which, reason=reason)
        if plan := _confirmed(carry_out, "moved them since", form, yes=yes, dry_run=dry_run):
            say(f"{plan.name} is undone.")
    elif table:
        carry_out = partial(catalogue.place_many, table, reason=reason)
        if plan := _confirmed(
            carry_out, "placed them there already", form, yes=yes, dry_run=dry_run
        ):
            say(f"Placed. To take it all back: fondsgraph place {plan.name} --undo")
    elif dry_run:
        raise click.UsageError("--dry-run goes with a table")
    elif uuid and (unit or undo):
        _place_one(catalogue, uuid, None if undo else unit, reason, yes=yes)
    else:
        raise click.UsageError("give the UNIT to put it under, or --undo")


def _place_one(
    catalogue: "graph.Catalogue", uuid: str, unit: str | None, reason: str, *, yes: bool
) -> None:
    gain = catalogue.would_place(uuid, unit)
    if gain.files:
        say_names(gain)
    elif gain.folders:
        say(f"This vouches for the names of its folders: {', '.join(gain.folders)}")
    _say_shown(gain, at_most=not unit)
    if (gain.files or gain.folders or gain.shown or gain.downloadable) and not yes:
        if sys.stdin.isatty():
            click.confirm("Move it?", err=True, abort=True)
        elif gain.downloadable or (gain.shown and unit):
            raise click.UsageError("nothing was moved; give --yes, or first `show --hide` it")
    path = catalogue.place(uuid, unit, reason=reason, report=say_access_changes)
    say(f"{uuid} is now in {name_of(path)}." if unit else f"{uuid} is where its metadata puts it.")


def _suggest(catalogue: "graph.Catalogue", output: Path | None, form: str | None) -> None:
    from ..graph.staff.placing.table import COLUMNS, as_csv, as_workbook, rows_of

    ending = output.suffix.lower() if output else ""
    if ending not in ("", ".csv", ".xlsx"):
        raise click.UsageError("name the table .xlsx or .csv")
    if output and output.is_file():
        raise click.UsageError(f"{output} exists, and may hold corrections; name another file")
    with progress_bar("Looking for units") as progress:
        found = catalogue.proposals(progress=progress)
    rows = rows_of(found)
    if form == "json":
        print_rows(rows, COLUMNS, form)
    elif form == "table" or (sys.stdout.isatty() and not (form or output)):
        shown = [COLUMNS.index(name) for name in _ON_A_SCREEN]
        print_rows(([row[n] for n in shown] for row in rows), _ON_A_SCREEN, "table")
    else:
        write_out([(as_workbook if ending == ".xlsx" else as_csv)(COLUMNS, rows)], output)
    filled, helped = sum(bool(e.unit) for e in found), sum(bool(e.suggestions) for e in found)
    say(
        f"{len(found)} without a place: {filled} with the unit filled in,"
        f" {helped - filled} with suggestions only, {len(found) - helped} with none."
    )


def _confirmed(
    carry_out: "Callable[..., graph.PlacingPlan]",
    why_unchanged: str,
    form: str | None,
    *,
    yes: bool,
    dry_run: bool,
) -> "graph.PlacingPlan | None":
    """Says what a table or its undoing would do, asks, and returns the plan if it was done."""
    say_plan = partial(_say_plan, why_unchanged=why_unchanged, shown=0 if dry_run else _MOVES_SHOWN)
    try:
        if yes and not dry_run:
            plan = carry_out(when_planned=say_plan, report=say_access_changes)
        else:
            plan = carry_out(dry_run=True)
            if dry_run:
                columns = ("uuid", "name", "unit", "title", "is_new", "had_place")
                print_listing(plan.moves, columns, form or "table")
            say_plan(plan)
            if plan.moves and not dry_run:
                if not _agrees():
                    raise click.UsageError("nothing was moved; answer yes, or give --yes")
                plan = carry_out(expected=plan.digest, report=say_access_changes)
    except graph.BadRows as error:
        for fault in error.faults:
            say(fault)
        say(f"Nothing was placed: the table has {counted(len(error.faults), 'fault')}.")
        raise click.exceptions.Exit(CHECK_FAILED) from None
    if not plan.name:
        say("Nothing was moved.")
    return plan if plan.name else None


def _agrees() -> bool:
    try:
        return click.confirm("Go ahead?", err=True)
    except click.Abort:
        return False


def _say_plan(plan: "graph.PlacingPlan", why_unchanged: str, shown: int) -> None:
    for warning in plan.warnings:
        say(warning)
    if plan.skipped:
        say(f"Skipped, for having no unit: {counted(plan.skipped, 'row')}.")
    if plan.unchanged:
        say(f"Left alone, since staff have {why_unchanged}: {plan.unchanged}.")
    if not plan.moves:
        return
    packages = sum(each.uuid == each.package for each in plan.moves)
    folders = sum(each.is_folder for each in plan.moves)
    files = len(plan.moves) - packages - folders
    counts = ((packages, "package"), (folders, "folder"), (files, "file"))
    moved = " and ".join(counted(*each) for each in counts if each[0])
    say(f"This moves {moved}{':' if shown else '.'}")
    for each in plan.moves[:shown]:
        place = each.title if each.unit else "where its metadata puts it"
        say(f"  {each.name} -> {place}{', a new unit' if each.is_new else ''}")
    if shown and plan.moves[shown:]:
        say(f"  and {len(plan.moves) - shown} more, which --dry-run lists")
    if new := {each.unit for each in plan.moves if each.is_new}:
        say(f"It makes {counted(len(new), 'new unit')}.")
    if leaving := sum(each.had_place and bool(each.unit) for each in plan.moves):
        say(f"Moved away from a place in the tree: {leaving}.")
    gain = plan.forecast
    if gain.named:
        say_names(gain, with_packages=True)
    else:
        say("This publishes nothing new.")
    _say_shown(gain, at_most=not all(each.unit for each in plan.moves))
    if gain.waiting:
        files = counted(gain.waiting, "file")
        say(f"{files} in folders will wait, since nobody has read those names:")
        say("  fondsgraph release folders --dry-run")


def _say_shown(gain: "graph.Forecast", *, at_most: bool) -> None:
    """`at_most` is for undone placements, since only deriving tells where those lead."""
    most = "up to " if at_most else ""
    if gain.shown:
        files = counted(gain.shown, "file")
        say(f"There, the public will see the pictures and text of {most}{files}.")
    if gain.downloadable:
        say(f"There, the public can download {most}{counted(gain.downloadable, 'original')}.")
