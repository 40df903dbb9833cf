"""Figures of a catalogue: for staff's dashboard and `status`, and the extent of any one thing."""

import json
from collections import Counter
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from msgspec import Struct

from ...mappings.model.events import has_failed
from ...sources.errors import NotFound
from ..access.content import SHOWN
from ..results.runs import SourceRow
from ..results.things import Extent, PackageSummary, Page, UnitSummary
from ..settings import Settings
from ..store.file_lists import packages_stating
from ..store.index import AT_OR_BELOW
from ..store.ledger import unpack_audit
from ..store.packing import from_column
from . import packages, tree
from .reader import Reader

#: The states of a package's fixity, from the best known to the least.
COVERAGE = ("recent", "earlier", "failed", "never", "without-files")

_RECENT = timedelta(days=365)
_FAILURES_LISTED = 50
_RUNS_OF_A_KIND = 5

_SUMS = "SELECT total(holdings.files), total(shown_files), total(downloadable_files) FROM holdings"
_IS_SHOWN = """
    SELECT 1, count(*), total(downloadable) FROM files JOIN holdings ON holdings.id = holding
    WHERE package = ? AND uuid = ? AND content = ? AND closed = ''"""


class Share(Struct, frozen=True):
    """The originals of one fonds, format or month."""

    #: A unit's path, a format's name or a month as `2020-10`; empty for those that have none.
    key: str
    files: int
    bytes: int


class Failure(Struct, frozen=True):
    package: PackageSummary
    time: str
    note: str


class Run(Struct, frozen=True):
    #: `ingest` or `audit`.
    kind: str
    started: str
    finished: str
    totals: dict[str, int]


class Overview(Struct, frozen=True):
    #: Largest first.
    fonds: list[Share]
    formats: list[Share]
    #: By the month in which their package was made, oldest first.
    months: list[Share]
    #: Packages in each state of COVERAGE.
    coverage: dict[str, int]
    #: The latest of the packages whose last audit failed.
    failures: list[Failure]
    runs: list[Run]


def overview(reader: Reader, time_zone: str) -> Overview:
    """The dashboard's figures. Those that need a scan are worked out once for each generation."""
    _check_staff(reader)
    shares = reader.remembered(
        ("shares", time_zone),
        lambda: (_by_fonds(reader), _by_format(reader), _by_month(reader, ZoneInfo(time_zone))),
    )
    return Overview(*shares, *fixity(reader), _runs(reader))


def fixity(reader: Reader) -> tuple[dict[str, int], list[Failure]]:
    """The `coverage` and `failures` of the overview, which take no scan of the files."""
    _check_staff(reader)
    since = (datetime.now(UTC).date() - _RECENT).isoformat()
    return reader.remembered(("fixity", since), lambda: _fixity(reader, since))


def units_of(reader: Reader, shares: list[Share]) -> dict[str, UnitSummary]:
    return {unit.unit: unit for unit in tree.summaries(reader, [each.key for each in shares])}


def rejected(reader: Reader, offset: int, limit: int) -> Page[SourceRow]:
    _check_staff(reader)
    db, source = reader.ledger.db, "FROM source WHERE status = 'rejected'"
    (total,) = db.execute(f"SELECT count(*) {source}").fetchone()
    query = f"SELECT location, status, reason {source} ORDER BY location LIMIT ? OFFSET ?"
    rows = db.execute(query, (limit, offset))
    return Page(total, [SourceRow(at, status, from_column(why)) for at, status, why in rows])


def count_descriptions(reader: Reader) -> int:
    query = "SELECT count(*) FROM source WHERE key GLOB 'description:*'"
    return reader.ledger.db.execute(query).fetchone()[0]


def last_ingest(reader: Reader) -> str:
    query = "SELECT coalesce(max(finished), '') FROM run WHERE kind = 'ingest'"
    return reader.ledger.db.execute(query).fetchone()[0]


def _check_staff(reader: Reader) -> None:
    if not reader.staff:
        raise NotFound("the dashboard is for staff")


def _by_fonds(reader: Reader) -> list[Share]:
    shares: list[Share] = []
    for row in reader.rows(
        "SELECT path, files, bytes FROM units WHERE finder_level = 'fonds' AND files"
        " ORDER BY tree_key"
    ):
        # A fonds within a fonds is counted with the outer one.
        if not (shares and row[0].startswith(f"{shares[-1].key}/")):
            shares.append(Share(*row))
    ((files, size),) = reader.rows("SELECT total(files), total(bytes) FROM units WHERE parent = ''")
    files, size = files - sum(s.files for s in shares), size - sum(s.bytes for s in shares)
    return _largest_first([*shares, Share("", int(files), int(size))])


def _by_format(reader: Reader) -> list[Share]:
    query = "SELECT format, sum(files), sum(bytes) FROM main.format_count GROUP BY format"
    return _largest_first([Share(*row) for row in reader.rows(query)])


def _largest_first(shares: list[Share]) -> list[Share]:
    return sorted((s for s in shares if s.files), key=lambda s: (-s.files, -s.bytes, s.key))


def _by_month(reader: Reader, zone: ZoneInfo) -> list[Share]:
    files: Counter[str] = Counter()
    sizes: Counter[str] = Counter()
    for created, count, size in reader.rows(
        "SELECT created, sum(files), sum(bytes) FROM packages JOIN holdings ON package = uuid"
        " GROUP BY created"
    ):
        month = _month(created, zone)
        files[month] += count
        sizes[month] += size
    return [Share(month, files[month], sizes[month]) for month in sorted(files)]


def _month(instant: str, zone: ZoneInfo) -> str:
    try:
        return datetime.fromisoformat(instant).astimezone(zone).isoformat()[:7]
    except (ValueError, OverflowError):
        return ""


def _fixity(reader: Reader, since: str) -> tuple[dict[str, int], list[Failure]]:
    db = reader.ledger.db
    known = {row[0] for row in reader.rows("SELECT uuid FROM packages")}
    whole = known & reader.ledger.whole_packages()
    coverage = dict.fromkeys(COVERAGE, 0) | {"never": len(whole)}
    coverage["without-files"] = len(known) - len(whole)
    failed = []
    for package, time, event in db.execute(
        "SELECT package, time, event FROM audit"
        " WHERE id IN (SELECT max(id) FROM audit WHERE file = '' GROUP BY package) ORDER BY id DESC"
    ):
        if package in whole:
            last = unpack_audit(event)
            is_failed = has_failed(last.outcome)
            coverage["failed" if is_failed else "recent" if time >= since else "earlier"] += 1
            coverage["never"] -= 1
            if is_failed and len(failed) < _FAILURES_LISTED:
                failed.append(Failure(packages.summary(reader, package), time, last.note))
    return coverage, failed


def _runs(reader: Reader) -> list[Run]:
    """The last few ingests and the last few audits, so that frequent ingests hide no audit."""
    query = "SELECT kind, started, finished, totals, id FROM run WHERE kind = ? ORDER BY id DESC"
    rows = [
        row
        for kind in ("ingest", "audit")
        for row in reader.ledger.db.execute(f"{query} LIMIT ?", (kind, _RUNS_OF_A_KIND))
    ]
    rows.sort(key=lambda row: -row[-1])
    return [Run(kind, start, end, json.loads(totals)) for kind, start, end, totals, _ in rows]


def own_repository(reader: Reader, settings: Settings) -> str:
    """The path of the archive's own repository; "" if nothing tells which of several it is."""

    def find() -> str:
        if settings.repository:
            return reader.mapping.codes.repository(settings.repository)
        query = "SELECT path FROM units WHERE parent = '' AND level = 'repository'"
        all_of_them = tree.summaries(reader, (path for (path,) in reader.rows(query)))
        named = [each for each in all_of_them if each.title and each.title == settings.name]
        fitting = named or [each for each in all_of_them if not each.title] or all_of_them
        return fitting[0].unit if len(fitting) == 1 else ""

    return reader.remembered(("own repository", settings, reader.language), find)


def extent_of(reader: Reader, target: str) -> Extent:
    """What a view has at and below a unit, in a package, or of one file."""
    return reader.remembered_small(("extent", target), lambda: _extent(reader, target))


def _extent(reader: Reader, target: str) -> Extent:
    ((units,),) = reader.rows(f"SELECT count(*) FROM units WHERE {AT_OR_BELOW}", target)
    if units:
        query = f"{_SUMS} JOIN units ON units.id = unit WHERE {AT_OR_BELOW}"
        return Extent(units, 0, *map(int, *reader.rows(query, target)))
    # Only the index is asked, since the public's graph may lie in a store that is down.
    if reader.rows("SELECT 1 FROM packages WHERE uuid = ?", target):
        return Extent(0, 1, *map(int, *reader.rows(f"{_SUMS} WHERE package = ?", target)))
    for package, listed in packages_stating(reader.index, [target]):
        is_seen = target in listed.closed and (reader.staff or not listed.closed[target])
        if is_seen and reader.rows("SELECT 1 FROM packages WHERE uuid = ?", package):
            return Extent(0, 0, *map(int, *reader.rows(_IS_SHOWN, package, target, SHOWN)))
    return Extent()
