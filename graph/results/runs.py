"""What runs of `ingest`, `audit` and `prepare` report, and the catalogue's status."""

from collections import Counter

from msgspec import Struct

from .access import AccessChanges, Closure, QueueGroup
from .things import Totals


class SourceRow(Struct, frozen=True):
    source: str
    #: `added`, `updated`, `unchanged`, `skipped`, `rejected` or `removed`.
    status: str
    reason: str


class IngestReport(Struct, frozen=True):
    """What came of one run of `ingest`."""

    rows: list[SourceRow]
    #: How many of the originals and units that were read are closed, by reason.
    closed_files: dict[str, int]
    closed_units: dict[str, int]
    access: AccessChanges = AccessChanges()
    #: How many packages an older reader read. `again` reads them afresh.
    outdated_packages: int = 0
    #: How many of the packages that it placed are tied to units, by their strongest kind of tie.
    tied: dict[str, int] = {}
    #: How many files in plain folders were `new`, `moved`, `replaced` or `deleted`.
    files: dict[str, int] = {}
    #: The folders whose ordinary files were passed over for want of `files`, with their number.
    plain_folders: dict[str, int] = {}
    #: Where each file lies that was replaced, and so has a new checksum.
    replaced: list[str] = []

    @property
    def totals(self) -> dict[str, int]:
        return dict(Counter(row.status for row in self.rows))


class Loss(Struct, frozen=True):
    """A package, or a plain folder's file, that vanished on nobody's word."""

    uuid: str
    #: `package` or `file`.
    kind: str
    name: str
    #: Where it lay, and when an ingest found that it had gone.
    location: str
    since: str


class AuditRow(Struct, frozen=True):
    package_uuid: str
    #: Its name as deposited, else its path; empty where the whole package is meant.
    file: str
    #: `changed`, `missing`, `extra`, `unreadable`, `replaced`, or `not checked`.
    problem: str
    detail: str
    file_uuid: str = ""
    path: str = ""


class AuditReport(Struct, frozen=True):
    rows: list[AuditRow]
    #: Packages by what became of them: `passed`, `failed`, `not checked`, `out of time`,
    #: `checked recently`, `without files`, and `missing` for those that are a `Loss`.
    totals: dict[str, int]


class PrepareRow(Struct, frozen=True):
    """Something that `prepare` could not make, and why."""

    package_uuid: str
    #: Its name as deposited; empty where the whole package is meant.
    file: str
    #: `no picture`, `no text`, `not playable`, `unreadable`, or `not prepared`.
    problem: str
    detail: str
    file_uuid: str = ""


class PrepareReport(Struct, frozen=True):
    """What came of one run of `prepare`."""

    rows: list[PrepareRow]
    #: Packages by what became of them: `prepared`, `unchanged`, `not prepared`, `out of time`,
    #: `without files` and `removed`.
    totals: dict[str, int]
    #: What this run made: `thumbnails`, `recordings`, `captions`, `texts` and `pages of text`.
    made: dict[str, int]


class Status(Struct, frozen=True):
    totals: Totals
    public_totals: Totals
    descriptions: int
    catalogue_bytes: int
    generation: int
    last_ingest: str
    #: Whether settings or mapping files have changed in a way that waits for a `rebuild`.
    needs_rebuild: bool
    rejected: list[SourceRow]
    #: What stays closed until staff release it, and the restrictions that close nothing.
    held: list[Closure] = []
    unmatched: list[Closure] = []
    #: How many packages an older reader read.
    outdated_packages: int = 0
    queue: list[QueueGroup] = []
    #: When this catalogue was made as a backup, until it is restored; else "".
    backup: str = ""
