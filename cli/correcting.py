"""The commands that overrule the sources: `correct` and `link`."""

import sys
from pathlib import Path

import click
import msgspec

from .. import graph
from .common import open_catalogue, reason_option, say, write_out
from .listing import format_option, print_rows
from .naming import name_of, namer
from .reviewing import say_access_changes, say_traces

_COLUMNS = ("target", "kind", "term", "values", "source", "state", "by", "since", "outranked")
_OUTRANKING = {
    "source": "{0}",
    "correction": "its own correction",
    "package-correction": "the correction of package {0}",
}


@click.command()
@click.argument("target", metavar="UNIT|UUID", required=False)
@click.argument("term", required=False)
@click.argument("values", metavar="[VALUE]...", nargs=-1)
@click.option("--undo", is_flag=True, help="Let the sources state the term again.")
@reason_option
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
        name = name_of(open_catalogue().undo_correction(target, term, reason=reason), target)
        say(f"{name}: {term} is as its sources state it.")
    else:
        _correct(target, term, values, reason)


def _correct(text: str, term: str, values: tuple[str, ...], reason: str) -> None:
    catalogue = open_catalogue()
    target = catalogue.correct(text, term, *values, reason=reason, report=say_access_changes)
    made = max(catalogue.corrections(target), key=lambda each: each.id)
    say(f"{name_of(target, text)}: {term} is corrected.")
    if made.closed:
        say("It overrules a closed value, so it is for staff only.")
    with namer() as name:
        for each in made.outranked:
            said, by = " | ".join(each.values), _OUTRANKING[each.kind].format(each.by)
            say(f"But {name(each.unit)} still says {said}, by {by}; correct it too.")
    say_traces(catalogue, target)


def _list(target: str, form: str) -> None:
    def cell(value: object) -> object:
        if not isinstance(value, list) or form == "json":
            return msgspec.to_builtins(value)
        return " | ".join(getattr(each, "unit", each) for each in value)

    found = open_catalogue().corrections(target)
    print_rows(([cell(getattr(each, name)) for name in _COLUMNS] for each in found), _COLUMNS, form)


@click.command()
@click.argument("heading")
@click.argument("target", required=False)
@click.option("--undo", is_flag=True, help="Take back the link to TARGET, or all of HEADING's.")
@click.option("--yes", is_flag=True, help="Do not ask before a URI merges it with another heading.")
def link(heading: str, target: str | None, undo: bool, yes: bool) -> None:
    """Ties a heading to an outside URI, or merges it into another heading.

    A heading is given by its address, as in agent/lutz-bertha. Its old address goes on working.
    A URI that another heading has would make the two one, so it asks first.
    """
    if undo:
        open_catalogue().unlink(heading, target or "")
        say(f"Took back the link from {heading}.")
    elif target:
        _link(heading, target, yes=yes)
    else:
        raise click.UsageError("give the TARGET, a heading or a URI; or --undo")


def _link(heading: str, target: str, *, yes: bool) -> None:
    catalogue, joined = open_catalogue(), [target]
    try:
        catalogue.link(heading, target)
    except graph.WouldMerge as refusal:
        say(f"{refusal}.")
        if not (yes or sys.stdin.isatty()):
            raise click.UsageError("nothing was linked; give --yes if they are the same") from None
        if not yes:
            click.confirm("Merge them?", err=True, abort=True)
        catalogue.link(heading, target, merge=True)
        joined += refusal.others
    say(f"{heading} is now one with {', '.join(joined)}.")
