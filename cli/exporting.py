"""The commands that hand data to other systems: `export`, `query` and `store`.

Imports are inside the functions, so that other commands start without them.
"""

import json
import os
import re
import sys
from pathlib import Path

import click

from .. import graph
from .common import CHECK_FAILED, open_catalogue, output_path, say, staff_view, write_out
from .listing import explained_format_option, print_rows

_RDF_FORMATS = ("nt", "ttl", "jsonld", "rdfxml")
_DESCRIPTION_FORMATS = ("ead", "atom-csv", "dibrarq")

_RESULTS_JSON = "application/sparql-results+json"
_INTEGER = re.compile("-?[0-9]{1,100}")


@click.command()
@click.argument(
    "form",
    metavar="FORMAT",
    type=click.Choice([*_RDF_FORMATS, "shacl", *_DESCRIPTION_FORMATS, "pdf"], case_sensitive=False),
)
@click.argument("unit", default="")
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    help="A file or a folder. Default: standard output.",
)
@click.option("--all", "staff", is_flag=True, help="Include closed material.")
@click.option(
    "--for",
    "importer",
    type=click.Choice(["atom"], case_sensitive=False),
    help="Write ead or atom-csv as AtoM's importer needs it.",
)
@click.option(
    "--language", metavar="en|pt-BR", help="The language of a pdf. Default: the language setting."
)
def export(
    form: str,
    unit: str,
    output: str | None,
    staff: bool,
    importer: str | None,
    language: str | None,
) -> None:
    """Writes the open part of the catalogue, or of one unit and all below it.

    FORMAT is nt, ttl, jsonld or rdfxml for the graph; shacl for the profile's shapes; pdf for one
    unit's finding aid, to print; or ead, atom-csv or dibrarq for the descriptions.
    """
    from ..mappings.rdf.shapes import shapes_turtle

    if importer and form not in ("ead", "atom-csv"):
        raise click.UsageError("--for atom goes with ead or atom-csv")
    if form == "pdf":
        _export_pdf(unit, output, staff, language)
        return
    if language:
        raise click.UsageError("--language goes with pdf")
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
    write_out(chunks, output_path(output or "-", name))
    _say_if_local(view)
    for message in (*problems, *remarks):
        say(message)
    if problems:
        raise click.exceptions.Exit(CHECK_FAILED)


def _say_if_local(view: "graph.View") -> None:
    if not view.has_base_url:
        say(
            f"With no base_url, any IRI or link here starts with {view.base_url}. Before you pass"
            " it on, run `init --base-url` and `rebuild`, and export again."
        )


def _export_pdf(unit: str, output: str | None, staff: bool, language: str | None) -> None:
    from ..graph.reports.printing.press import Press, check_units, missing_remark
    from ..web.http.context import supported_language
    from ..web.http.translation import speaking
    from ..web.public.printing import composed, pdf_name

    if not unit:
        raise click.UsageError("a pdf is of one unit: name it, as `fondsgraph tree` lists it")
    if language and not supported_language(language):
        raise click.UsageError("--language is en or pt-BR")
    if output is None and sys.stdout.isatty():
        raise click.UsageError("say where the pdf goes, with -o")
    catalogue = open_catalogue()
    spoken = supported_language(language or catalogue.settings.language)
    with catalogue.view(staff=staff, language=spoken) as view, speaking(catalogue, view):
        path = view.summary(unit).unit
        check_units(view, path)
        name, document = pdf_name(path), composed(path)
        _say_if_local(view)
    with Press() as press:
        pdf, missing = press.typeset(document)
    write_out([pdf], output_path(output or "-", name))
    if missing:
        say(missing_remark(missing))


@click.command()
@click.argument("sparql", metavar="SPARQL|FILE")
@explained_format_option(
    "json is SPARQL results JSON. CONSTRUCT and DESCRIBE give Turtle, or JSON-LD for json."
)
def query(sparql: str, form: str) -> None:
    """Runs a SPARQL query, given as text, in a file, or as - on standard input.

    It sees closed material too. Prefixes such as fg, dcterms and rico are declared, and
    ?thing text:query "words" searches.
    """
    graph_form = "application/ld+json" if form == "json" else "text/turtle"
    answer = staff_view().query(_text_of(sparql), accept=f"{_RESULTS_JSON},{graph_form}")
    if form == "json" or answer.media_type != _RESULTS_JSON:
        write_out([answer.body, b"\n"], None)
        return
    results = json.loads(answer.body)
    if "boolean" in results:
        click.echo(json.dumps(results["boolean"]))
        return
    names = results["head"]["vars"]
    rows = ([_value(row.get(name)) for name in names] for row in results["results"]["bindings"])
    print_rows(rows, names, form)


def _text_of(argument: str) -> str:
    from ..sources.decoding import read_saved_text

    if argument == "-":
        return sys.stdin.read()
    is_name = len(argument.split()) == 1 and argument.endswith((".rq", ".sparql", ".txt"))
    # Unlike Path.is_file, this takes a query that is too long to be a name.
    is_file = os.path.isfile(argument)  # noqa: PTH113
    return read_saved_text(Path(argument)) if is_name or is_file else argument


def _value(term: dict[str, str] | None) -> object:
    if term and term.get("datatype", "").endswith("#integer") and _INTEGER.fullmatch(term["value"]):
        return int(term["value"])
    return term["value"] if term else None


@click.command()
@click.option("--reload", is_flag=True, help="Empty the graph in the store and send it all again.")
def store(reload: bool) -> None:
    """Brings the external SPARQL store into step with the catalogue.

    Every change does this by itself. Use it after setting a store up, or to check on one.
    """
    from ..graph.worker.jobs import load_store

    catalogue = open_catalogue()
    removed, added = load_store(catalogue, afresh=reload)
    name = catalogue.settings.store_graph
    say(f"The graph {name} is in step: {added} triples sent, {removed} withdrawn.")
