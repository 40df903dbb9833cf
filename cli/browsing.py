"""The commands that look things up and take them out."""

from collections import Counter
from pathlib import Path
from typing import Any

import click

from .. import graph
from .common import Command, open_catalogue, output_path, say, staff_view, write_out
from .ingesting import say_outdated
from .listing import format_option, limit_option, print_listing, print_rows
from .reviewing import say_what_waits

_ON_A_SCREEN = ("file", "file_uuid", "package_name", "package_uuid", "date")
_FILE_COLUMNS = (*_ON_A_SCREEN, "unit", "object", "side", "size", "checksum")
_LEVELS = ("fonds", "section", "subsection", "series", "subseries", "dossier", "item")
_COMMAND_FOR = {"file": "get", "package": "find --package", "unit": "find --unit"}
_MATCHES_SHOWN = 5
_LONGEST_NAME = 255


def _level_options(command: Command) -> Command:
    for level in reversed(_LEVELS):
        name = "file, as a level of description" if level == "dossier" else level
        option = click.option(
            f"--{level}", default="", metavar="CODE", help=f"The code of the {name}."
        )
        command = option(command)
    return command


@click.command()
@click.argument("unit", default="")
@click.option("--depth", type=click.IntRange(0), metavar="N", help="Stop N levels below the start.")
@format_option
@limit_option
def tree(unit: str, depth: int | None, form: str, limit: int | None) -> None:
    """Lists units in tree order, with the originals at or below each."""
    columns = ("unit", "level", "code", "title", "files")
    units = staff_view().tree(unit, depth=depth)
    if form != "table":
        print_listing(units, columns, form, limit)
        return
    rows = (
        (e.unit, "file" if e.level == "dossier" else e.level, e.files, _title(e)) for e in units
    )
    print_rows(rows, ("unit", "level", "digital files", "title"), form, limit)


@click.command()
@click.option("--unit", default="", metavar="UNIT", help="Only files at or below this unit.")
@_level_options
@click.option(
    "--level",
    "levels",
    nargs=2,
    multiple=True,
    metavar="LEVEL CODE",
    help="Any level, such as folder, with a code or title. Repeat it for one within itself.",
)
@click.option("--object", type=click.IntRange(0), metavar="N", help="The digital object's number.")
@click.option(
    "--package", default="", metavar="UUID", help="Only this package or file; a name also works."
)
@click.option(
    "--text",
    default="",
    metavar="WORDS",
    help="Words in the file's prepared text, or that describe it or a unit above it.",
)
@format_option
@limit_option
def find(form: str, limit: int | None, levels: list[tuple[str, str]], **filters: Any) -> None:
    """Lists original files, with the package that holds each.

    The date is the package's, in UTC. The table leaves out size, checksum and place; JSON and CSV
    have them.
    """
    from ..mappings.tree.finder_levels import nested

    view, others = staff_view(), []
    depths = Counter(level for level in _LEVELS if filters[level])
    for name, code in levels:
        depths[level := view.mapping.conventions.level_named(name)] += 1
        others.append((nested(level, depths[level]), code))
    wanted = graph.Filters(**filters, levels=tuple(others))
    print_listing(view.find_all(wanted), _FILE_COLUMNS, form, limit, _ON_A_SCREEN)
    if form == "table" and not view.find(wanted, limit=0).total:
        say("No digital file matches.")
        _say_what_is_named(view, wanted)


def _say_what_is_named(view: "graph.View", wanted: "graph.Filters") -> None:
    """Offers the right option for what may have been given to the wrong one."""
    codes = (*(getattr(wanted, level) for level in _LEVELS), *(code for _, code in wanted.levels))
    for typed in dict.fromkeys(filter(None, (wanted.package, wanted.text, *codes))):
        for match in view.resolve(typed)[:_MATCHES_SHOWN]:
            command = f"fondsgraph {_COMMAND_FOR[match.kind]} {match.id}"
            say(f"{typed} names the {match.kind} {match.title}: `{command}`")


@click.command()
@click.argument("identifier", metavar="UUID|UNIT")
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    help="A file, a folder, or - for standard output. Default: its own name, in this folder.",
)
def get(identifier: str, output: str | None) -> None:
    """Takes out one file, one package, or a unit's originals as a zip.

    A file's name will do for its UUID. All bytes are checked against the recorded checksums; on a
    mismatch nothing is written.
    """
    download = staff_view().download(identifier)
    output = output or "."
    path = output_path(output, _file_name(download.name))
    if path != Path(output) and path.exists():
        raise click.UsageError(f"{path} exists already; give -o {path} to replace it")
    if download.path and path.exists() and path.samefile(download.path):
        raise click.UsageError(f"{path} is the stored package itself, which is never written to")
    write_out(download.chunks, path)
    if output != "-":
        say(f"Wrote {path}")


@click.command()
@format_option
def status(form: str) -> None:
    """Shows counts, size, the last ingest, the rejected sources, and what is held."""
    import msgspec

    def listed(items: list[Any], count: int | None = None) -> object:
        """JSON has the items themselves, and the other formats their number."""
        if form == "json":
            return msgspec.to_builtins(items, enc_hook=str)
        return len(items) if count is None else count

    catalogue = open_catalogue()
    found = catalogue.status()
    total, public = found.totals, found.public_totals
    facts = {
        **msgspec.to_builtins(total),
        "descriptions": found.descriptions,
        "closed_units": total.units - public.units,
        "closed_files": total.files - public.files,
        "catalogue_bytes": found.catalogue_bytes,
        "generation": found.generation,
        "last_ingest": found.last_ingest,
        "needs_rebuild": found.needs_rebuild,
        "rejected": listed(found.rejected),
        "held": listed(found.held),
        "unmatched": listed(found.unmatched),
        "outdated_packages": found.outdated_packages,
        "queue": listed(found.queue, sum(each.can_release for each in found.queue)),
        "backup": found.backup,
    }
    if form != "table":
        print_rows([list(facts.values())], list(facts), form)
        return
    print_rows(facts.items(), ("figure", "value"), form)
    if found.rejected:
        click.echo()
        print_listing(found.rejected, ("source", "reason"), form)
    if found.held:
        click.echo("\nHeld, until `fondsgraph release` ends them:")
        print_listing(found.held, ("target", "reason"), form)
    if found.unmatched:
        click.echo("\nRestrictions that match nothing in the catalogue:")
        print_listing(found.unmatched, ("target", "reason", "by", "now_at"), form)
    say_what_waits(catalogue)
    say_outdated(found.outdated_packages)


def _title(unit: "graph.UnitSummary") -> str:
    return unit.title or unit.date or unit.identifier or "(untitled)"


def _file_name(name: str) -> str:
    """Makes a deposited name safe to use as a single file name, shortening it if need be."""
    name = name.replace("/", "_").replace("\0", "_")
    path = Path(name if name.strip(".") else "file")
    while len(path.name.encode(errors="replace")) > _LONGEST_NAME:
        path = path.with_stem(path.stem[:-1]) if len(path.stem) > 1 else Path(path.name[:-1])
    return path.name
