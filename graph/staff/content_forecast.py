"""Works out, for a forecast, what a move or a `show` would make of each original's content."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from ..access.content import HIDDEN, SHOWN, ContentDecisions
from ..access.earlier_show import coverage
from ..access.vouchers import EARLIER_SHOW, Vouchers, covering
from ..reading import packages
from ..reading.reader import Reader
from ..store.register import wholes_of_parts
from .decision_log import closures_in


class Original(NamedTuple):
    uuid: str
    package: str
    unit: str
    closed: str
    content: str
    #: Whether the public could download it, were it open.
    downloadable: bool
    tie: str


class ContentForecast:
    """Applies the ledger's decisions on content, or a changed copy of them, to originals."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self.decisions = ContentDecisions(reader.ledger.db)
        self._wholes = wholes_of_parts(reader.ledger.db)
        self._covered = lru_cache(16)(self._covered_in)

    def decided(self, file: Original) -> Original:
        """The file as the decisions would leave it, where it lies."""
        state, downloadable, _ = self.decisions.content(
            *(file.unit, file.uuid, file.package, self._wholes.get(file.package, "")),
            is_covered=lambda: file.uuid in self._covered(file.package),
        )
        return file._replace(content=state, downloadable=downloadable)

    def moved(self, file: Original, path: str) -> Original:
        """The file after a move. What is hidden stays so."""
        there = file._replace(unit=path)
        return there if file.content == HIDDEN else self.decided(there)

    def _covered_in(self, package: str) -> set[str]:
        record = packages.record(self._reader, package)
        is_covered, given = coverage(record), Vouchers(closures_in(self._reader)).of(package)
        return {f.uuid for f in record.files if is_covered(f) or covering(EARLIER_SHOW, f) in given}


def gains(changes: Iterable[tuple[Original, Original]]) -> tuple[int, int, int]:
    """Of files as they are and would be: how many get shown, downloadable, and only unhidden."""
    shown = downloadable = unhidden = 0
    for old, new in changes:
        shown += new.content == SHOWN != old.content
        downloadable += new.downloadable and not old.downloadable
        unhidden += old.content == HIDDEN and new.content not in (SHOWN, HIDDEN)
    return shown, downloadable, unhidden
