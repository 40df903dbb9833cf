"""The commands that overrule the sources: `correct`, `link` and `place`."""

import sys
from pathlib import Path

import click

from .common import counted, open_catalogue, say, write_out
from .listing import format_option, print_rows
from .reviewing import say_access_changes, say_names, say_traces

_COLUMNS = ("target", "kind", "term", "values", "source", "state", "by", "since")


@click.command()
@click.argument("target", metavar="UNIT|UUID", required=False)
@click.argument("term", required=False)
@click.argument("values", metavar="[VALUE]...", nargs=-1)
@click.option("--undo", is_flag=True, help="Let the sources state the term again.")
@click.option("--reason", default="", metavar="TEXT", help="Why; kept in the log.")
@click.option(
    "--list", "listing", is_flag=True, help="List corrections beside the sources' values."
)
@click.option(
    "--sheet",
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    metavar="FILE",
    help="Write a package's corrected metadata.csv, for a reingest; - is standard output.",
)
@format_option
def correct(
    target: str | None,
    term: str | None,
    values: tuple[str, ...],
    undo: bool,
    reason: str,
    listing: bool,
    sheet: Path | None,
    form: str,
) -> None:
    """Overrules what every source says of one term of a unit, package or file.

    TERM is one of the profile, such as dcterms:title. The values replace all that it had, and an
    empty one removes them. What was closed stays closed.
    """
    if listing and not (term or undo or sheet):
        _list(target or "", form)
    elif target and sheet and not (term or undo or listing):
        made = open_catalogue().reingest_sheet(target)
        write_out([made.body], sheet)
        if made.left_out:
            say(f"The sheet lacks values of {', '.join(made.left_out)}; see the manual.")
    elif not (target and term and (values or undo)) or listing or sheet:
        raise click.UsageError(
            "give a UNIT or UUID, a TERM, and values or --undo; a package and --sheet; or --list"
        )
    elif undo:
        target = open_catalogue().undo_correction(target, term, reason=reason)
        say(f"{target}: {term} is as its sources state it.")
    else:
        catalogue = open_catalogue()
        target = catalogue.correct(target, term, *values, reason=reason, report=say_access_changes)
        say(f"{target}: {term} is corrected.")
        if max(catalogue.corrections(target), key=lambda each: each.id).closed:
            say("It overrules a closed value, so it is for staff only.")
        say_traces(catalogue, target)


def _list(target: str, form: str) -> None:
    def cell(value: object) -> object:
        return " | ".join(value) if isinstance(value, list) and form != "json" else value

    found = open_catalogue().corrections(target)
    print_rows(([cell(getattr(each, name)) for name in _COLUMNS] for each in found), _COLUMNS, form)


@click.command()
@click.argument("heading")
@click.argument("target", required=False)
@click.option("--undo", is_flag=True, help="Take back the link to TARGET, or all of HEADING's.")
def link(heading: str, target: str | None, undo: bool) -> None:
    """Ties a heading to an outside URI, or merges it into another heading.

    A heading is given by its address, as in agent/lutz-bertha. Its old address goes on working.
    """
    if undo:
        open_catalogue().unlink(heading, target or "")
        say(f"Took back the link from {heading}.")
    elif target:
        open_catalogue().link(heading, target)
        say(f"{heading} is now one with {target}.")
    else:
        raise click.UsageError("give the TARGET, a heading or a URI; or --undo")


@click.command()
@click.argument("uuid")
@click.argument("unit", required=False)
@click.option("--undo", is_flag=True, help="Let its metadata place it again.")
@click.option("--yes", is_flag=True, help="Do not ask before it publishes or shows anything.")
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
        if gain.downloadable:
            say(f"There, the public can download {counted(gain.downloadable, 'original')}.")
        if (gain.files or gain.folders or gain.shown or gain.downloadable) and not yes:
            _confirm_move(shows=bool(gain.shown or gain.downloadable))
    elif downloadable := catalogue.would_place(uuid, None).downloadable:
        most = counted(downloadable, "original")
        say(f"Where its metadata puts it, the public may be able to download up to {most}.")
        if not yes:
            _confirm_move(shows=True)
    path = catalogue.place(uuid, None if undo else unit, report=say_access_changes)
    say(f"{uuid} is where its metadata puts it." if undo else f"{uuid} is now in {path}.")


def _confirm_move(*, shows: bool) -> None:
    if sys.stdin.isatty():
        click.confirm("Move it?", err=True, abort=True)
    elif shows:
        raise click.UsageError("nothing was moved; give --yes, or first `show --hide` it")
