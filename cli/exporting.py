"""The `export` command, which writes the catalogue in other systems' formats.

Imports are inside the functions, so that other commands start without them.
"""

from pathlib import Path

import click

from .common import CHECK_FAILED, catalogue_option, open_catalogue, say, write_out

_RDF_FORMATS = ("nt", "ttl", "jsonld", "rdfxml")
_DESCRIPTION_FORMATS = ("ead", "atom-csv", "dibrarq")


@click.command()
@click.argument(
    "form",
    metavar="FORMAT",
    type=click.Choice([*_RDF_FORMATS, "shacl", *_DESCRIPTION_FORMATS], case_sensitive=False),
)
@click.argument("unit", default="")
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    type=click.Path(path_type=Path, readable=False),
    help="A file or a folder. Default: standard output.",
)
@click.option("--all", "staff", is_flag=True, help="Include closed material.")
@click.option(
    "--for",
    "importer",
    type=click.Choice(["atom"], case_sensitive=False),
    help="Write ead or atom-csv as AtoM's importer needs it.",
)
@catalogue_option
def export(form: str, unit: str, output: Path | None, staff: bool, importer: str | None) -> None:
    """Writes the open part of the catalogue, or of one unit and all below it.

    FORMAT is nt, ttl, jsonld or rdfxml for the graph; shacl for the profile's shapes; or ead,
    atom-csv or dibrarq for the descriptions.
    """
    from ..mappings.rdf.shapes import shapes_turtle

    if importer and form not in ("ead", "atom-csv"):
        raise click.UsageError("--for atom goes with ead or atom-csv")
    catalogue = open_catalogue()
    view = click.get_current_context().with_resource(catalogue.view(staff=staff))
    problems, remarks = [], ()
    if form in _RDF_FORMATS:
        name = f"graph.{form.removesuffix('xml')}"
        chunks = view.linked.export_graph(form, unit)
    elif form == "shacl":
        name, chunks = "shapes.ttl", [shapes_turtle(view.mapping).encode()]
    else:
        from ..graph.reports.exports import export_description, export_for_atom

        settings = catalogue.settings
        if importer:
            found = export_for_atom(
                view, form, unit, name=settings.name, language=settings.language
            )
        else:
            found = export_description(view, form, unit, name=settings.name)
        name, chunks, problems, remarks = found.name, found.chunks, found.problems, found.remarks
    write_out(chunks, output / name if output and output.is_dir() else output)
    for message in (*problems, *remarks):
        say(message)
    if problems:
        raise click.exceptions.Exit(CHECK_FAILED)
