"""Counts the units, packages and files that an audience sees, to show a decision's effect."""

from ..access.content import SHOWN
from ..results.things import Extent
from ..store.file_lists import packages_stating
from ..store.index import AT_OR_BELOW
from .reader import Reader

_SUMS = "SELECT total(holdings.files), total(shown_files) FROM holdings"
_IS_SHOWN = """
    SELECT count(*) FROM files JOIN holdings ON holdings.id = holding
    WHERE package = ? AND uuid = ? AND content = ? AND closed = ''"""


def extent_of(reader: Reader, target: str) -> Extent:
    """What a view has at and below a unit, in a package, or of one file."""
    ((units,),) = reader.rows(f"SELECT count(*) FROM units WHERE {AT_OR_BELOW}", target)
    if units:
        query = f"{_SUMS} JOIN units ON units.id = unit WHERE {AT_OR_BELOW}"
        ((originals, shown),) = reader.rows(query, target)
        return Extent(units=units, files=int(originals), shown_files=int(shown))
    # Only the index is asked, since the public's graph may lie in a store that is down.
    if reader.rows("SELECT 1 FROM packages WHERE uuid = ?", target):
        ((originals, shown),) = reader.rows(f"{_SUMS} WHERE package = ?", target)
        return Extent(packages=1, files=int(originals), shown_files=int(shown))
    for package, listed in packages_stating(reader.index, [target]):
        is_seen = target in listed.closed and (reader.staff or not listed.closed[target])
        if is_seen and reader.rows("SELECT 1 FROM packages WHERE uuid = ?", package):
            return Extent(files=1, shown_files=reader.rows(_IS_SHOWN, package, target, SHOWN)[0][0])
    return Extent()
