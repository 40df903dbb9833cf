"""Says what a decision would put before the public, so that staff can be asked first.

Each figure is the most that it could be, since the gate may yet hold what says a closed word.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

from msgspec.structs import replace

from ...mappings.values.paths import is_within, lineage
from ..access.closures import CONTENTS, COPY, HELD_VALUE, WORDS, is_uuid
from ..access.content import ALL_CONTENT, FILES, HIDDEN, SHOWN
from ..access.vouchers import EARLIER_SHOW, WAITS
from ..reading import files, packages, tree
from ..reading.reader import Reader
from ..results.access import Forecast, Queued
from ..store.database import AMONG, listed
from ..store.file_lists import file_list_of, packages_holding, parts_of
from ..store.index import AT_OR_BELOW
from ..store.ledger import PACKAGE_KEY
from . import decisions, queue
from .content_forecast import ContentForecast, Original, gains
from .decision_log import closures_in
from .opening import Opening
from .targets import find_target

#: How many of the things a forecast names.
MOST_NAMED = 1000
_ORIGINALS = """
    SELECT files.uuid, package, path, files.closed, content, downloadable, tie
    FROM main.file AS files
    JOIN holdings ON holdings.id = holding JOIN units ON units.id = holdings.unit WHERE """
_UNNEEDED = listed((CONTENTS, *WAITS))
_DESCRIBED = f"""
    SELECT path FROM units WHERE {AT_OR_BELOW} AND closed <> ''
        AND closed NOT IN (SELECT value FROM json_each(?2)) AND (files = 0 OR EXISTS (
            SELECT 1 FROM main.claim WHERE claim.path = units.path AND key NOT GLOB '{PACKAGE_KEY}*'
        ))"""


def of_opening(reader: Reader, opening: Opening) -> Forecast:
    """Forecasts a lift or a release, with the copies and words elsewhere that open with it."""
    closures, ended = closures_in(reader), dict(opening.closures)
    causes = listed(row.cause for row in ended.values() if not row.is_hold)
    held = closures.where(
        f"cause {AMONG} AND rule IN (?, ?) AND lifted_on = ''", causes, WORDS, COPY
    )
    ended |= {row.id: row for row in held}
    targets = {row.target for row in ended.values()}
    opened: list[Original] = []
    others: list[Queued] = []
    unshown: list[Queued] = []
    for package in sorted(_packages_reached(reader, targets).union(opening.ended_waits)):
        members = file_list_of(reader.index, package)
        waits = opening.ended_waits.get(package, set())
        uuids = {
            uuid
            for uuid in members.closures.keys() | members.waits.keys()
            if ended.keys() >= set(members.closures.get(uuid, ()))
            and all((uuid, group) in waits for group in members.waits.get(uuid, ()))
        }
        originals = [f for f in originals_where(reader, "package = ?", package) if f.uuid in uuids]
        opened += originals
        others += _named(reader, package, uuids - {f.uuid for f in originals} - {package})
        unshown += _named(reader, package, {uuid for uuid, why in waits if why == EARLIER_SHOW})
    described = (path for top in targets for (path,) in reader.rows(_DESCRIBED, top, _UNNEEDED))
    reached = {
        path
        for path in described
        if not closures.reason(row for row in closures.over(path) if row.id not in ended)
    }
    values = [queue.queued_for(reader, row) for row in ended.values() if row.kind == HELD_VALUE]
    found = gain_of(reader, reached, opened, [*values, *others])
    named = [*found.named, *unshown][:MOST_NAMED]
    return replace(found, shown=found.shown + len(unshown), named=named)


def of_showing(reader: Reader, text: str, content: str, *, files: bool = False) -> Forecast:
    """Forecasts a decision on content: `shown`, `hidden`, or "" to take the decision back."""
    target = decisions.content_target(reader, text)
    after = ContentForecast(reader)
    after.decisions.suppose(target, content, FILES if files else ALL_CONTENT)
    is_open = (file for file in _originals_of(reader, target) if not file.closed)
    shown, downloadable, unhidden = gains((file, after.decided(file)) for file in is_open)
    return Forecast(shown=shown, unhidden=unhidden, downloadable=downloadable)


def gain_of(
    reader: Reader, paths: set[str], opened: list[Original], others: Sequence[Queued] = ()
) -> Forecast:
    """The forecast if these units and originals opened, with the units above them and `others`."""
    above = listed({up for path in paths | {file.unit for file in opened} for up in lineage(path)})
    query = f"SELECT path FROM units WHERE path {AMONG} AND closed <> '' ORDER BY tree_key"
    units = [path for (path,) in reader.rows(query, above)]
    named = [Queued("unit", e.unit, e.title) for e in tree.summaries(reader, units[:MOST_NAMED])]
    named += others
    by_package = defaultdict(set)
    for file in opened[:MOST_NAMED]:
        by_package[file.package].add(file.uuid)
    for package, uuids in by_package.items():
        named += _named(reader, package, uuids)
    kinds = Counter(each.kind for each in others)
    return Forecast(
        units=len(units) + kinds["unit"],
        files=len(opened) + kinds["file"],
        shown=sum(file.content == SHOWN for file in opened),
        downloadable=sum(file.downloadable for file in opened),
        values=kinds["value"],
        named=named[:MOST_NAMED],
    )


def _named(reader: Reader, package: str, uuids: set[str]) -> list[Queued]:
    if not uuids:
        return []
    record = packages.record(reader, package)
    names = {"/".join(filter(None, (f.folder, f.name))): f for f in record.files if f.uuid in uuids}
    title_of, title = queue.titles_in(reader, record), queue.unpublished_title(reader, record)
    return [
        Queued("file", file.uuid, name, title_of(file.uuid), "", package, record.name, title)
        for name, file in sorted(names.items())
    ]


def _packages_reached(reader: Reader, targets: set[str]) -> set[str]:
    uuids, found = set(filter(is_uuid, targets)), set()
    for path in targets - uuids:
        keys = reader.rows(f"SELECT key FROM main.witness WHERE {AT_OR_BELOW}", path)
        found.update(packages.within(reader, path))
        found.update(key.removeprefix(PACKAGE_KEY) for (key,) in keys)
        named = reader.rows(f"SELECT uuid FROM main.naming WHERE {AT_OR_BELOW}", path)
        uuids.update(uuid for (uuid,) in named)
    query = f"SELECT uuid FROM packages WHERE uuid {AMONG}"
    return found.union(packages_holding(reader.index, uuids), *reader.rows(query, listed(uuids)))


def _originals_of(reader: Reader, target: str) -> Iterator[Original]:
    match = find_target(reader, target)
    if match is None:
        return iter(())
    if match.kind == "unit":
        # The unit may be what hides a file that lies elsewhere.
        hidden = f"package {AMONG} AND content = '{HIDDEN}'"
        reached = listed(_packages_reached(reader, {match.id}))
        others = originals_where(reader, hidden, reached)
        return chain(
            originals_where(reader, AT_OR_BELOW, match.id),
            (each for each in others if not is_within(each.unit, match.id)),
        )
    if match.kind == "package":
        whole = [match.id, *parts_of(reader.index, [match.id])]
        return originals_where(reader, f"package {AMONG}", listed(whole))
    record, _, _ = files.locate(reader, match.id)
    return originals_where(reader, "package = ? AND files.uuid = ?", record.uuid, match.id)


def originals_where(reader: Reader, condition: str, *parameters: str) -> Iterator[Original]:
    return map(Original._make, reader.index.execute(_ORIGINALS + condition, parameters))
