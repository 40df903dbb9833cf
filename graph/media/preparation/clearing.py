"""Clears away the prepared material of packages that have left the catalogue."""

from contextlib import closing

from ...reading.reader import Reader
from ...store.database import storage_faults
from ...store.prepared import PreparedPackage, stored_packages
from ...store.text_index import TextIndex


def clear_removed(reader: Reader) -> int:
    """Deletes removed packages' material, and returns how many there were. Needs a staff reader."""
    folder = reader.generation.folder
    with storage_faults(folder):
        stored = stored_packages(folder)
        if not (stored or TextIndex.exists(folder)):
            return 0
        with closing(TextIndex.for_writing(folder)) as index:
            known = {uuid for (uuid,) in reader.rows("SELECT uuid FROM packages")}
            gone = (stored | index.entries().keys()) - known
            for package in gone:
                index.remove(package)
                PreparedPackage(folder, package).remove()
    return len(gone)
