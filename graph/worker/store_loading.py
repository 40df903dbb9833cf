"""Loads the external store on request, where a failure is an error and not a warning."""

from ...sources.errors import CatalogueError
from ..catalogue.catalogue import Catalogue
from ..sparql.external.sender import Sender
from ..sparql.external.store import ExternalStore


def load_store(catalogue: Catalogue, *, afresh: bool = False) -> tuple[int, int]:
    """Updates the external store. Returns how many triples were withdrawn, and how many sent."""
    if not catalogue.settings.store_query_url:
        raise CatalogueError("there is no external store; set store_query_url in settings.toml")
    # Opening a view publishes what is overdue, such as an embargo that began today.
    with catalogue.view(staff=True) as view:
        if view.reader.journal.backup_made():
            raise CatalogueError(
                "this is a backup, which writes to no store until `fondsgraph restore`"
            )
    sender = Sender(catalogue.folder, ExternalStore(catalogue.settings))
    sender.send(afresh=afresh)
    return sender.removed, sender.added
