"""Says why the public does or does not see a thing, and where it still reads a closed name."""

from collections.abc import Iterable
from itertools import chain, islice, zip_longest

from ...mappings.tree.ties import TIES
from ...mappings.values.paths import UNPLACED as UNPLACED_PATH
from ...mappings.values.paths import is_within
from ...sources.errors import NotFound
from ..access import file_memory
from ..access.closures import CONTENTS, HELD_VALUE, ClosureRow, Closures, is_uuid
from ..access.content import SHOWN, WAITING, ContentDecisions
from ..access.gate.names import names_among
from ..access.gate.public_words import Occurrence, occurrences
from ..access.gate.words import Key, telling_stems
from ..access.vouchers import EARLIER_SHOW, WAITS, kind_of
from ..reading import files, packages, tree
from ..reading.overview import extent_of
from ..reading.reader import Reader
from ..results.access import Explanation, Ground, Trace
from ..results.things import Match
from ..store.corrections import correction_rows
from ..store.database import AMONG, listed
from ..store.file_lists import file_list_of
from ..store.index import AT_OR_BELOW
from ..store.ledger import DESCRIPTION_KEY, PACKAGE_KEY
from . import queue
from .closure_list import on_originals, pending_closures
from .decision_log import closures_in
from .decisions import likeness_of, placements
from .placing.plain import movers
from .targets import find_target

MOST_TRACES = 20
# A single word that stands in more places than this is nobody's name.
_PLACES_OF_A_RARE_WORD = 5
_MOST_NAMES = 200


def explain(reader: Reader, text: str) -> Explanation:
    if not (thing := find_target(reader, text)):
        raise NotFound("there is no unit, package or file {0}", text)
    closures = closures_in(reader)
    if thing.kind == "unit":
        closed, grounds, vouchers, places = _of_unit(reader, closures, thing.id)
    else:
        closed, grounds, vouchers, places = _of_deposit(reader, closures, thing)
    late = [
        Ground(e.kind, e.target, e.reason, e.by, e.since, e.until) for e in pending_closures(reader)
    ]
    late = [e for e in late if any(is_within(place, e.on) for place in (thing.id, *places))]
    held = [row for row in closures.on(thing.id) if row.kind == HELD_VALUE]
    decisions = ContentDecisions(reader.ledger.db)
    decided = decisions.nearest(places[-1], thing.id, *places[:-1])
    # What hid a file may be on a unit that it has left, or that only links to it.
    if memory := file_memory.of_file(reader.ledger.db, places[0], thing.id):
        decided = decisions.with_id(memory.hidden_by) or decided
    extent, waiting_files = extent_of(reader, thing.id), _waiting_files(reader, thing, places[0])
    return Explanation(
        kind=thing.kind,
        target=thing.id,
        title=thing.title,
        is_public=not (closed or late or reader.journal.backup_made()),
        grounds=[*[Ground("backup", "")] * bool(reader.journal.backup_made()), *late, *grounds],
        vouchers=[] if closed else vouchers,
        held_values=[_ground(row) for row in held if row.in_force(closures.today)],
        files=extent.files,
        public_files=_public_files(reader, thing, closed),
        shown_files=extent.shown_files,
        waiting=_groups_within(reader, thing) + [EARLIER_SHOW] * bool(waiting_files),
        content=decided.content if decided else "",
        content_on=decisions.target_of(decided.id) if decided else "",
        ties=_ties_of(reader, thing.id, places[0]) if thing.kind != "unit" else [],
        content_reach=decided.reach if decided and decided.content == SHOWN else "",
        downloadable_files=extent.downloadable_files,
        waiting_files=waiting_files,
    )


def _waiting_files(reader: Reader, thing: Match, place: str) -> int:
    """How many public originals' content waits. `place` is the unit, or the thing's package."""
    if not queue.group_named(reader, EARLIER_SHOW):
        return 0
    if thing.kind != "unit":
        waiting = file_list_of(reader.index, place).waiting_content
        return len(waiting) if thing.kind == "package" else waiting.count(thing.id)
    query = f"""
        SELECT count(*) FROM units JOIN holdings ON unit = units.id
        JOIN files ON holding = holdings.id
        WHERE {AT_OR_BELOW} AND content = ?2 AND files.closed = ''"""
    return reader.rows(query, place, WAITING)[0][0]


def _ties_of(reader: Reader, uuid: str, package: str) -> list[str]:
    query = """
        SELECT DISTINCT tie FROM holdings JOIN files ON holding = holdings.id
        WHERE package = ?1 AND ?2 IN (package, uuid)"""
    found = {tie for (tie,) in reader.rows(query, package, uuid)}
    return [each for each in TIES if each in found]


def traces_of(reader: Reader, text: str) -> list[Trace]:
    """Where the public reads the names of a closed thing, or those that its corrections removed."""
    if not (thing := find_target(reader, text)):
        return []
    made = [row.overruling for row in correction_rows(reader.ledger.db, thing.id)]
    texts = [each for one in made for each in one.stated]
    kept = {stem for one in made for fact in one.facts for stem in telling_stems(fact.text)}
    if not explain(reader, thing.id).is_public:
        likeness, kept = likeness_of(reader, thing.id), set()
        texts += [*(title for _, _, title in likeness.units[:1]), *likeness.texts]
    query = "SELECT path FROM units WHERE parent = '' AND level = 'repository' AND coded"
    names = names_among(texts, [path for (path,) in reader.rows(query)])
    names = (each for each in names if not kept.issuperset(telling_stems(each.text)))
    likely: list[list[Trace]] = []
    doubtful: list[list[Trace]] = []
    for name in islice(names, _MOST_NAMES):
        key = Key(False, " ".join(sorted(telling_stems(name.text))))
        places = list(islice(occurrences(reader.index, key), MOST_TRACES))
        if not name.is_single or len({each[:2] for each in places}) <= _PLACES_OF_A_RARE_WORD:
            (doubtful if name.is_doubtful else likely).append(
                [_trace(name.text, e) for e in places]
            )
    found: dict[tuple[str, str], Trace] = {}
    for by_name in (likely, doubtful):
        # Names take turns, the rarest first, so that the fonds's creator does not fill the list.
        by_name.sort(key=len)
        for each in filter(None, chain.from_iterable(zip_longest(*by_name))):
            found.setdefault((each.kind, each.target), each)
    chosen = set(islice(found.values(), MOST_TRACES))
    return [each for each in dict.fromkeys(chain(*likely, *doubtful)) if each in chosen]


def _trace(name: str, occurrence: Occurrence) -> Trace:
    place, file, text = occurrence
    if place.startswith(DESCRIPTION_KEY):
        return Trace(name, "authority", place.rpartition("/")[2], text)
    kind = "file" if file else "package" if is_uuid(place) else "unit"
    return Trace(name, kind, file or place, text)


def _ground(row: ClosureRow) -> Ground:
    kind = row.group and kind_of(row.group)
    terms = (row.author, row.since, row.until, row.group, row.said, row.words)
    return Ground(kind or row.kind, row.target, queue.reason_of(row), *terms)


def _in_force(closures: Closures, rows: Iterable[ClosureRow]) -> list[Ground]:
    return [_ground(row) for row in rows if row.in_force(closures.today)]


def _wait(reader: Reader, group: str, target: str) -> Ground:
    found = queue.group_named(reader, group)
    cause = found.cause if found else queue.wording_of(closures_in(reader), group)
    return Ground(kind_of(group), target, cause, group=group)


def _of_unit(
    reader: Reader, closures: Closures, path: str
) -> tuple[str, list[Ground], list[Ground], list[str]]:
    closed = tree.summaries(reader, [path])[0].closed
    grounds = _in_force(closures, closures.over(path))
    if closed and not grounds:
        within = _groups_within(reader, Match("unit", path, ""))
        grounds = [_wait(reader, group, path) for group in within if kind_of(group) == closed]
        grounds = grounds or [Ground(closed if closed in WAITS else CONTENTS, path)]
        grounds += _in_force(closures, on_originals(reader, closures, path))
    query = "SELECT key, source FROM main.claim WHERE path = ? AND source <> '' AND closed = ''"
    vouchers = [
        Ground("holds-files" if key.startswith(PACKAGE_KEY) else "described", path, by=source)
        for key, source in reader.rows(f"{query} ORDER BY key LIMIT 5", path)
    ]
    return closed, grounds, vouchers or [Ground("holds-units", path)], [path]


def _of_deposit(
    reader: Reader, closures: Closures, thing: Match
) -> tuple[str, list[Ground], list[Ground], list[str]]:
    """For a package or file: why it is closed, its grounds, its vouchers, and [package, unit]."""
    if thing.kind == "package":
        package, uuid, closed = thing.id, thing.id, packages.summary(reader, thing.id).closed
        ((unit,),) = reader.rows("SELECT home FROM packages WHERE uuid = ?", package)
        voucher = "holds-files"
    else:
        record, file, unit = files.locate(reader, thing.id)
        package, uuid = record.uuid, file.original or file.uuid
        closed = file_list_of(reader.index, package).closed[file.uuid]
        if file.use != "original":
            voucher = "derived" if file.original else "released"
        elif uuid in movers(reader, record, placements(reader)):
            voucher = "placed"
        elif _ties_of(reader, uuid, package):
            voucher = "tied"
        else:
            voucher = "released" if is_within(unit, UNPLACED_PATH) else "coded"
    members = file_list_of(reader.index, package)
    uuids = {thing.id, uuid, *(members.closed if thing.kind == "package" and closed else ())}
    rows = closures.with_ids({n for each in uuids for n in members.closures.get(each, ())})
    grounds = {(e.kind, e.group or e.reason): e for e in _in_force(closures, rows.values())}
    groups = sorted({group for each in uuids for group in members.waits.get(each, ())})
    if thing.kind == "package":
        groups = [each for each in groups if each != "supporting"]
    found = [*grounds.values(), *(_wait(reader, group, thing.id) for group in groups)]
    found = found or ([Ground(CONTENTS, package)] if closed else [])
    return closed, found, [Ground(voucher, unit or package)], [package, unit]


def _public_files(reader: Reader, thing: Match, closed: str) -> int:
    if thing.kind == "file":
        return int(not closed)
    query = "SELECT total(open_files) FROM main.holding WHERE package = ?"
    if thing.kind == "unit":
        query = "SELECT open_files FROM main.unit WHERE path = ?"
    return int(reader.rows(query, thing.id)[0][0])


def _groups_within(reader: Reader, thing: Match) -> list[str]:
    """The groups of the queue that have files of a unit or a package."""
    if thing.kind == "file":
        return []
    keys = f"SELECT key FROM main.claim WHERE {AT_OR_BELOW} UNION SELECT '{PACKAGE_KEY}' || ?1"
    query = f"SELECT name, key FROM main.queued WHERE key IN ({keys}) AND +name {AMONG}"
    releasable = [e.name for e in queue.groups(reader) if e.can_release and e.name != EARLIER_SHOW]

    def find() -> set[str]:
        found = set()
        for group, key in reader.rows(query, thing.id, listed(releasable)) if releasable else ():
            package = key.removeprefix(PACKAGE_KEY)
            if group not in found and (
                package == thing.id or _waits_in(reader, thing.id, package, group)
            ):
                found.add(group)
        return found

    within = reader.remembered_small(("groups within", thing.id), find)
    return [each for each in releasable if each in within]


def _waits_in(reader: Reader, path: str, package: str, group: str) -> bool:
    """Whether what a package has in a group lies in a unit. It may reach into many others."""
    held = "main.holding CROSS JOIN main.unit ON unit.id = holding.unit"
    elsewhere = f"SELECT 1 FROM {held} WHERE package = ?2 AND NOT {AT_OR_BELOW} LIMIT 1"
    if not reader.rows(elsewhere, path, package):
        return True
    query = f"""
        SELECT uuid FROM {held} CROSS JOIN main.file ON file.holding = holding.id
        WHERE package = ?2 AND {AT_OR_BELOW} AND file.closed <> ''"""
    closed = reader.rows(query, path, package)
    waits = file_list_of(reader.index, package).waits if closed else {}
    return any(group in waits.get(uuid, ()) for (uuid,) in closed)
