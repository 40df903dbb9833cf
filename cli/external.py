"""The `store` command, which brings the external SPARQL store up to date.

Imports are inside the functions, so that other commands start without them.
"""

import click

from .common import catalogue_option, open_catalogue, say


@click.command()
@click.option("--reload", is_flag=True, help="Empty the graph in the store and send it all again.")
@catalogue_option
def store(reload: bool) -> None:
    """Brings the external SPARQL store into step with the catalogue.

    Every change does this by itself. Use it after setting a store up, or to check on one.
    """
    from ..graph.worker.store_loading import load_store

    catalogue = open_catalogue()
    removed, added = load_store(catalogue, afresh=reload)
    graph = catalogue.settings.store_graph
    say(f"The graph {graph} is in step: {added} triples sent, {removed} withdrawn.")
