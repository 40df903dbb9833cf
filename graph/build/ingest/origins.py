"""The folders, files and services that `ingest` has been pointed at."""

from ....mappings.values.paths import lineage
from ....sources.services.access import ServiceAccess, grant, is_address
from ...reading.reader import Reader
from ...store.ledger import Ledger


def known_origins(ledger: Ledger) -> list[str]:
    """The origins ingested so far, except those inside another, which are visited with it."""
    origins = {location for (location,) in ledger.db.execute("SELECT location FROM origin")}
    return sorted(e for e in origins if is_address(e) or origins.isdisjoint(lineage(e)[:-1]))


def grant_access(reader: Reader, access: ServiceAccess) -> None:
    """Lets a view retrieve files from the services that its catalogue has harvested."""
    for origin in reader.remembered("services", reader.records.services):
        grant(origin, access)
