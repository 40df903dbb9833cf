"""The commands that forget sources, rebuild the catalogue, and place packages by hand."""

import sys

import click

from .common import catalogue_option, counted, open_catalogue, say
from .reviewing import say_access_changes, say_names


@click.command()
@click.argument("source", metavar="UUID|SOURCE")
@catalogue_option
def remove(source: str) -> None:
    """Forgets a package, a description, or all that was read from a folder.

    Nothing is deleted from the store, so ingesting it again brings it back.
    """
    for location in open_catalogue().remove(source, report=say_access_changes):
        say(f"Forgot {location}")


@click.command()
@catalogue_option
def rebuild() -> None:
    """Derives the graph and the index again from the ledger.

    It applies changed settings and mapping files, replaces a damaged index or graph, and opens no
    package.
    """
    catalogue = open_catalogue()
    catalogue.rebuild(report=say_access_changes)
    with catalogue.view(staff=True) as view:
        totals = view.totals()
    say(f"Rebuilt {totals.units} units, {totals.packages} packages and {totals.files} files.")


@click.command()
@click.argument("uuid")
@click.argument("unit", required=False)
@click.option("--undo", is_flag=True, help="Let its metadata place it again.")
@click.option("--yes", is_flag=True, help="Do not ask before it publishes or shows anything.")
@catalogue_option
def place(uuid: str, unit: str | None, undo: bool, yes: bool) -> None:
    """Puts a package or a file under a unit, whatever its metadata says.

    It first lists the names that this publishes, those of the package's folders among them.
    """
    if not (unit or undo):
        raise click.UsageError("give the UNIT to put it under, or --undo")
    catalogue = open_catalogue()
    if unit and not undo:
        gain = catalogue.would_place(uuid, unit)
        if gain.files:
            say_names(gain)
        elif gain.folders:
            say(f"This vouches for the names of its folders: {', '.join(gain.folders)}")
        if gain.shown:
            files = counted(gain.shown, "file")
            say(f"There, the public will see the pictures and text of {files}.")
        if (gain.files or gain.folders or gain.shown) and not yes:
            if sys.stdin.isatty():
                click.confirm("Move it?", err=True, abort=True)
            elif gain.shown:
                raise click.UsageError("nothing was moved; give --yes, or first `show --hide` it")
    path = catalogue.place(uuid, None if undo else unit, report=say_access_changes)
    say(f"{uuid} is where its metadata puts it." if undo else f"{uuid} is now in {path}.")
