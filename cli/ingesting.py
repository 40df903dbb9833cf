"""The commands that fill the catalogue from its sources: `ingest`, `remove` and `rebuild`."""

import gc
import shlex
from typing import Any

import click

from .. import graph
from .common import CHECK_FAILED, counted, harmless, open_catalogue, progress_bar, say, usable_cores
from .listing import format_option, print_listing
from .reviewing import say_access_changes, say_what_waits

_COLUMNS = ("source", "status", "reason")
_STATUSES = ("added", "updated", "unchanged", "skipped", "rejected", "removed")
_SKIPS_SHOWN = 10
_MOST_WORKERS = 256
# A publication keeps many objects, which Python would by default search for garbage far too often.
_GC_THRESHOLD = 10_000
#: What closed a file or a unit, by the kind of closure.
_REASONS = {
    "rights": "PREMIS rights",
    "restricted": "a staff restriction",
    "internal": "an internal mark in EAD",
    "draft": "draft status or a mark in a sheet",
    "hidden-row": "a hidden row of a sheet",
    "not-active": "a RODA state other than active",
    "not-readable": "RODA permissions that leave guests out",
    "rights-unread": "rights that are not read yet",
}

workers_option = click.option(
    "--workers",
    type=click.IntRange(1, _MOST_WORKERS),
    default=lambda: min(usable_cores(), _MOST_WORKERS),
    metavar="N",
    help="How many packages to read at once. Default: one for each core.",
)
scheduler_option = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Read packages on the Dask cluster at this address, such as tcp://scheduler:8786.",
)


@click.command()
@click.argument("sources", nargs=-1, metavar="[SOURCE]...")
@click.option(
    "--files",
    is_flag=True,
    help="Take the ordinary files in these folders as holdings. It is remembered for them.",
)
@click.option(
    "--again",
    is_flag=True,
    help="Read unchanged sources afresh. If stopped, it goes on from there.",
)
@click.option(
    "--encoding",
    default="",
    metavar="NAME",
    help="The encoding of description files that are not in Unicode, such as cp850. It is"
    " remembered for these sources. Without it, it is guessed.",
)
@workers_option
@scheduler_option
@format_option
def ingest(sources: tuple[str, ...], form: str, **options: Any) -> None:
    """Reads packages and descriptions into the catalogue.

    A SOURCE is an AIP store or any other folder, a package, a METS file, a description, or the
    address of a store in S3, a Storage Service, an OAI-PMH endpoint or Archivematica's
    Elasticsearch. Formats are told apart by content. With no SOURCE, all known ones are revisited.
    What has not changed is not read again.

    The address of an OAI-PMH endpoint harvests its finding aids; add ?set=NAME for one set.

    A Storage Service needs FONDSGRAPH_STORAGE_USER and FONDSGRAPH_STORAGE_KEY, or a
    credentials.toml in the catalogue folder.

    A store in S3 is s3://BUCKET/PREFIX, and takes the usual AWS variables and profiles.
    """
    gc.set_threshold(_GC_THRESHOLD)
    catalogue = open_catalogue()
    with progress_bar("Reading") as progress:
        report = catalogue.ingest(*sources, progress=progress, **options)
    _print_report(report, form)
    say_if_rebuild_is_due(catalogue)
    say_what_waits(catalogue)
    if "rejected" in report.totals:
        raise click.exceptions.Exit(CHECK_FAILED)


@click.command()
@click.argument("source", metavar="UUID|SOURCE")
def remove(source: str) -> None:
    """Forgets a package, a description, or all that was read from a folder.

    Nothing is deleted from the store, so ingesting it again brings it back.
    """
    for location in open_catalogue().remove(source, report=say_access_changes):
        say(f"Forgot {location}")


@click.command()
def rebuild() -> None:
    """Derives the graph and the index again from the ledger.

    It applies changed settings and mapping files, replaces a damaged index or graph, and opens no
    package.
    """
    gc.set_threshold(_GC_THRESHOLD)
    catalogue = open_catalogue()
    catalogue.rebuild(report=say_access_changes)
    with catalogue.view(staff=True) as view:
        totals = view.totals()
    units, packages = counted(totals.units, "unit"), counted(totals.packages, "package")
    say(f"Rebuilt {units}, {packages} and {counted(totals.files, 'file')}.")


def _print_report(report: "graph.IngestReport", form: str) -> None:
    totals = report.totals
    if form == "table":
        few_skips = totals.get("skipped", 0) <= _SKIPS_SHOWN
        notable = [
            row for row in report.rows if row.reason and (few_skips or row.status != "skipped")
        ]
        for row in notable:
            click.echo(harmless(f"{row.status}: {row.source}\n    {row.reason}"))
        counts = ", ".join(f"{totals[each]} {each}" for each in _STATUSES if each in totals)
        click.echo(counts or "Nothing to read was found.")
    else:
        print_listing(report.rows, _COLUMNS, form)
    for path in report.replaced:
        say(f"Replaced, with a new checksum: {path}")
    if report.files:
        say(f"Files: {', '.join(f'{count} {what}' for what, count in report.files.items())}.")
    for folder, count in report.plain_folders.items():
        command = f"fondsgraph ingest --files {shlex.quote(folder)}"
        say(f"Passed over {counted(count, 'ordinary file')}. To catalogue such files: `{command}`")
    if report.tied:
        from ..mappings.checks.findings import tie_in_words

        kinds = ", ".join(f"{n} by {tie_in_words(kind)}" for kind, n in report.tied.items())
        say(f"Tied {counted(sum(report.tied.values()), 'package')} to described units: {kinds}.")
    for noun, closed in (("file", report.closed_files), ("unit", report.closed_units)):
        for reason, count in sorted(closed.items()):
            if cause := _REASONS.get(reason):
                say(f"{counted(count, noun)} closed to the public by {cause}.")
    say_access_changes(report.access)
    say_outdated(report.outdated_packages)


def say_if_rebuild_is_due(catalogue: "graph.Catalogue") -> None:
    if catalogue.needs_rebuild():
        say("Settings or mapping files have changed; `fondsgraph rebuild` applies them.")


def say_outdated(count: int) -> None:
    if count:
        packages = counted(count, "package")
        say(f"An older reader read {packages}; `fondsgraph ingest --again` reads them afresh.")
