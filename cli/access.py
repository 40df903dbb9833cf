"""The commands that decide who may see what: `restrict`, `show` and `grant`."""

from datetime import date

import click
from msgspec.structs import astuple, replace

from .. import graph
from .common import (
    CHECK_FAILED,
    counted,
    open_catalogue,
    reason_option,
    say,
    typed_day,
    until_option,
)
from .listing import format_option, print_listing, print_rows
from .naming import name_of
from .reviewing import amounts, say_access_changes, say_traces

_NOT_YET = (
    "{} is not in the catalogue yet, so nothing was {} now. The decision will hold for whatever"
    " arrives there; check the spelling."
)
_GRANT_COLUMNS = (
    *("unit", "account", "until", "units", "files", "closed_units", "closed_files"),
    *("by", "since", "reason"),
)


@click.command()
@click.argument("target", metavar="UNIT|UUID", required=False)
@until_option("The last closed day, as 2031-12-31.")
@reason_option
@click.option(
    "--lift", is_flag=True, help="End a restriction or a hold, or open what a source closed."
)
@click.option(
    "--list",
    "listing",
    is_flag=True,
    help="List what is closed or held, why, by whom and since when.",
)
@format_option
def restrict(
    target: str | None, until: str | None, reason: str, lift: bool, listing: bool, form: str
) -> None:
    """Closes a unit with all below it, a package or a file to the public.

    A former code, the name of a package or file, or a pasted address will do too. The thing need
    not have been ingested yet, and may then arrive under any spelling of its identifier. A running
    server leaves it out at once.
    """
    if bool(target) == listing or (lift and (until or listing)):
        raise click.UsageError("give a UNIT or UUID to close, one to --lift, or --list")
    catalogue = open_catalogue()
    if not target:
        found = catalogue.closures()
        columns = ("target", "kind", "reason", "by", "since", "until")
        print_listing(found, (*columns, "matches", "now_at"), form, None, (*columns, "now_at"))
        for each in found:
            if not each.matches and each.now_at:
                say(f"{each.target} is now {each.now_at}. The restriction stays on the old code.")
            elif not each.matches:
                say(f"The restriction on {each.target} matches nothing in the catalogue.")
    elif lift:
        _lift(catalogue, target, reason)
    else:
        _close(catalogue, target, None if until is None else typed_day(until), reason)


@click.command()
@click.argument("target", metavar="UNIT|UUID", required=False)
@click.option("--files", is_flag=True, help="Also let the public download the originals.")
@click.option("--hide", is_flag=True, help="Let the public see none of its pictures and text.")
@click.option("--undo", is_flag=True, help="Take back what was decided for this very thing.")
@click.option("--list", "listing", is_flag=True, help="List what has been decided, and by whom.")
@format_option
def show(target: str | None, files: bool, hide: bool, undo: bool, listing: bool, form: str) -> None:
    """Lets the public see all pictures and text at and below a unit, or of a package or file.

    It overrules `public_previews`, and the nearest decision counts. What is closed stays closed.
    Without --files, it ends the downloads that were allowed there before.
    """
    if bool(target) == listing or files + hide + undo + listing > 1:
        raise click.UsageError(
            "give a UNIT or UUID to show, perhaps with one of --files, --hide and --undo; or --list"
        )
    catalogue = open_catalogue()
    if not target:
        columns = ("target", "kind", "by", "since", "reason")
        print_listing(catalogue.content_decisions(), columns, form)
        return
    text = target
    target = catalogue.undo_show(text) if undo else catalogue.show(text, hide=hide, files=files)
    for_staff, for_public = _extents(catalogue, target)
    if undo or _is_anything(for_staff):
        shown = f"{for_public.shown_files} of its {counted(for_staff.files, 'file')}"
        say(f"{name_of(target, text)}: the public sees all pictures and text of {shown}.")
        if files or for_public.downloadable_files:
            say(f"It can download {counted(for_public.downloadable_files, 'original')}.")
    else:
        say(_NOT_YET.format(target, "hidden" if hide else "shown"))


@click.command()
@click.argument("unit", metavar="UNIT", required=False)
@click.option("--to", "account", default="", metavar="NAME", help="The reading-room account.")
@until_option("The last day, as 2031-12-31.")
@reason_option
@click.option(
    "--all-parts", is_flag=True, help="Also what is closed or hidden for a reason of its own."
)
@click.option("--revoke", is_flag=True, help="End the grant at once.")
@click.option("--list", "listing", is_flag=True, help="List the grants, and what each opens now.")
@format_option
def grant(
    unit: str | None,
    account: str,
    until: str | None,
    reason: str,
    all_parts: bool,
    revoke: bool,
    listing: bool,
    form: str,
) -> None:
    """Lets one account see one closed unit until a date: its pages, pictures and originals.

    Each look is logged. What arrives in the unit or is closed later stays closed, until it is
    granted again.
    """
    if listing and not (unit or until or revoke or all_parts):
        rows = (
            (e.unit, e.account, e.until, *astuple(e.reach), e.by, e.since, e.reason)
            for e in open_catalogue().grants(account)
        )
        print_rows(rows, _GRANT_COLUMNS, form)
    elif unit and account and revoke and not (until or all_parts or listing):
        path = open_catalogue().revoke(unit, account, reason=reason)
        say(f"The grant of {name_of(path)} to {account} has ended.")
    elif unit and account and until and not (revoke or listing):
        day = typed_day(until)
        made = open_catalogue().grant(unit, account, until=day, reason=reason, all_parts=all_parts)
        _say_granted(made)
    else:
        raise click.UsageError("give a UNIT and --to, with --until or --revoke; or --list")


def _say_granted(made: "graph.Grant") -> None:
    reach = made.reach
    opened = amounts(reach.units, reach.files)
    say(f"{made.account} sees {name_of(made.unit)} through {made.until}: {opened}.")
    if reach.closed_units or reach.closed_files:
        say(f"Still closed, for other reasons: {amounts(reach.closed_units, reach.closed_files)}.")


def _close(catalogue: "graph.Catalogue", text: str, until: date | None, reason: str) -> None:
    def say_if_shortened(target: str, replaced: "list[graph.Closure]") -> None:
        ends = [each.until or date.max.isoformat() for each in replaced]
        if until and ends and (end := max(ends)) > until.isoformat():
            was = "had no end" if end == date.max.isoformat() else f"ran through {end}"
            say(f"This shortens the restriction on {name_of(target, text)}, which {was}.")

    target = catalogue.restrict(text, until=until, reason=reason, when_hidden=say_if_shortened)
    for_staff, for_public = _extents(catalogue, target)
    name = name_of(target, text)
    if _is_anything(for_public):
        say(f"It is noted, but the public still has {_in_words(for_public)} of {name}.")
        raise click.exceptions.Exit(CHECK_FAILED)
    if _is_anything(for_staff):
        say(f"{name} is closed{f' through {until}' if until else ''}: {_in_words(for_staff)}.")
        say_traces(catalogue, target)
    else:
        say(_NOT_YET.format(target, "closed"))


def _say_held(changes: "graph.AccessChanges") -> None:
    """Leaves out what was opened, which `_lift` tells."""
    say_access_changes(
        replace(changes, opened_units=0, opened_files=0, shown_files=0, downloadable_files=0)
    )


def _lift(catalogue: "graph.Catalogue", text: str, reason: str) -> None:
    target = catalogue.lift(text, reason=reason, report=_say_held)
    for_staff, for_public = _extents(catalogue, target)
    name = name_of(target, text)
    if for_staff == for_public:
        say(f"{name} is open." if _is_anything(for_staff) else f"{name} is no longer restricted.")
    elif _is_anything(for_public):
        rest = amounts(for_staff.units - for_public.units, for_staff.files - for_public.files)
        say(f"{name} is open, but for {rest} that something else closes.")
    else:
        say(f"Lifted, but something else still closes {name}; `fondsgraph why` says what.")


def _extents(catalogue: "graph.Catalogue", target: str) -> "tuple[graph.Extent, graph.Extent]":
    """How much of a thing staff see, and how much the public does."""
    with catalogue.view(staff=True) as staff, catalogue.view() as public:
        return staff.extent(target), public.extent(target)


def _is_anything(extent: "graph.Extent") -> bool:
    return bool(extent.units or extent.packages or extent.files)


def _in_words(extent: "graph.Extent") -> str:
    holders = counted(extent.units, "unit") if extent.units else counted(extent.packages, "package")
    files = counted(extent.files, "file")
    return f"{holders} and {files}" if extent.units or extent.packages else files
