"""The commands with which staff overrule the sources."""

from datetime import datetime

import click

from .common import catalogue_option, open_catalogue, say
from .listing import format_option, print_listing


@click.command()
@click.argument("source", metavar="UUID|SOURCE")
@catalogue_option
def remove(source: str) -> None:
    """Forgets a package, a description, or all that was read from a folder.

    Nothing is deleted from the store, so ingesting it again brings it back.
    """
    for location in open_catalogue().remove(source):
        say(f"Forgot {location}")


@click.command()
@catalogue_option
def rebuild() -> None:
    """Derives the graph and the index again from the ledger.

    It applies changed settings and mapping files, and opens no package.
    """
    catalogue = open_catalogue()
    catalogue.rebuild()
    totals = catalogue.status().totals
    say(f"Rebuilt {totals.units} units, {totals.packages} packages and {totals.files} files.")


@click.command()
@click.argument("uuid")
@click.argument("unit", required=False)
@click.option("--undo", is_flag=True, help="Let its metadata place it again.")
@catalogue_option
def place(uuid: str, unit: str | None, undo: bool) -> None:
    """Puts a package or a file under a unit, whatever its metadata says."""
    if not (unit or undo):
        raise click.UsageError("give the UNIT to put it under, or --undo")
    path = open_catalogue().place(uuid, None if undo else unit)
    say(f"{uuid} is where its metadata puts it." if undo else f"{uuid} is now in {path}.")


@click.command()
@click.argument("target", metavar="UNIT|UUID", required=False)
@click.option(
    "--until",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="DATE",
    help="The last closed day, as 2031-12-31.",
)
@click.option("--reason", default="", metavar="TEXT", help="Why; shown by --list.")
@click.option("--lift", is_flag=True, help="End a restriction, or open what a source closed.")
@click.option(
    "--list", "listing", is_flag=True, help="List what is closed, why, by whom and since when."
)
@format_option
@catalogue_option
def restrict(
    target: str | None, until: datetime | None, reason: str, lift: bool, listing: bool, form: str
) -> None:
    """Closes a unit with all below it, a package or a file to the public.

    It need not have been ingested yet. A running server follows as soon as this command ends.
    """
    if bool(target) == listing or (lift and (until or listing)):
        raise click.UsageError("give a UNIT or UUID to close, one to --lift, or --list")
    catalogue = open_catalogue()
    if not target:
        print_listing(
            catalogue.closures(), ("target", "kind", "reason", "by", "since", "until"), form
        )
        return
    if lift:
        target = catalogue.lift(target, reason=reason)
    else:
        target = catalogue.restrict(target, until=until.date() if until else None, reason=reason)
    with catalogue.view(staff=True) as view:
        states = [getattr(view, m.kind)(m.id).summary.closed for m in view.resolve(target)]
    if lift:
        still = any(states)
        say(f"Lifted, but something else still closes {target}." if still else f"{target} is open.")
    elif until and until.date() < catalogue.settings.today():
        say(f"That day has passed, so the restriction on {target} has already ended.")
    else:
        note = "" if states else " It is not in the catalogue yet, so check the spelling."
        say(f"{target} is closed{f' through {until:%Y-%m-%d}' if until else ''}.{note}")
