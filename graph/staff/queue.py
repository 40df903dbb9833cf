"""The one queue of all that waits or is held, grouped by cause."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import islice

from ...mappings.model.facts import TITLE, FactMaker, first_text
from ...mappings.model.records import PackageRecord
from ...sources.errors import Message, NotFound
from ..access.closures import (
    CONDITIONS,
    FELL_SILENT,
    HELD,
    HELD_VALUE,
    UNPUBLISHED,
    ClosureRow,
    Closures,
    is_uuid,
)
from ..access.vouchers import (
    EARLIER_SHOW,
    FOLDERS,
    SUPPORTING,
    UNMAPPED,
    UNPLACED,
    UNREAD,
    kind_of,
    unread_group,
)
from ..reading import packages, resolver, tree
from ..reading.reader import Reader
from ..results.access import Queued, QueueGroup
from ..results.things import Page
from ..store.file_lists import file_list_of
from ..store.ledger import DESCRIPTION_KEY, PACKAGE_KEY
from .decision_log import closures_in

# Holds come first, since each is a decision of its own; what is simply kept for staff comes last.
_LAST_KINDS = (UNREAD, CONDITIONS, FOLDERS, UNPLACED, EARLIER_SHOW, "unmapped", SUPPORTING)


def groups(reader: Reader) -> list[QueueGroup]:
    return reader.remembered("queue", lambda: sorted(_groups(reader), key=_order))


def group_named(reader: Reader, name: str) -> QueueGroup | None:
    return next((each for each in groups(reader) if each.name == name.strip()), None)


def members(reader: Reader, name: str, offset: int, limit: int) -> Page[Queued]:
    """What a release of the group would put before the public."""
    if not (group := group_named(reader, name)):
        raise NotFound("the queue has no group {0}", name)
    closures = closures_in(reader)
    found = list(islice(_members(reader, closures, group.name), offset, offset + limit))
    return Page(group.units + group.values + group.files + group.bare_packages, found)


def hold_rows(closures: Closures) -> list[ClosureRow]:
    """All holds that are in force, whether or not their things are in the catalogue."""
    rows = closures.where(
        "id IN (SELECT id FROM closure WHERE kind IN (?, ?)"
        " UNION SELECT id FROM closure WHERE is_silent)",
        HELD,
        HELD_VALUE,
    )
    return [row for row in rows if row.is_hold and row.in_force(closures.today)]


def packages_in(reader: Reader, group: str) -> list[str]:
    query = "SELECT key FROM main.queued WHERE name = ? ORDER BY key"
    return [key.removeprefix(PACKAGE_KEY) for (key,) in reader.rows(query, group)]


def has_place(reader: Reader, row: ClosureRow) -> bool:
    """Whether a hold is on a unit or value that is there. A file's counts with its package."""
    if row.kind == HELD_VALUE and row.target.startswith(DESCRIPTION_KEY):
        return bool(reader.ledger.locations(row.target))
    if is_uuid(row.target):
        query = "SELECT 1 FROM packages WHERE uuid = ?"
        return row.kind == HELD_VALUE and bool(reader.rows(query, row.target))
    return bool(reader.rows("SELECT 1 FROM units WHERE path = ?", row.target))


def queued_for(reader: Reader, row: ClosureRow) -> Queued:
    """The queue's entry for a hold on a unit or on a value."""
    found = tree.summaries(reader, [row.target]) or resolver.by_any_uuid(reader, row.target)
    title = found[0].title if found else row.target.rpartition("/")[2]
    kind = "value" if row.kind == HELD_VALUE else "unit"
    return Queued(kind, row.target, title, row.said, row.words)


def titles_in(reader: Reader, record: PackageRecord) -> Callable[[str], str]:
    """Gives the title of a package or of its file by UUID, since it is published with the name."""
    values = {file.uuid: file.values for file in record.files} | {record.uuid: record.values}
    maker = FactMaker.of(record, reader.mapping)
    return lambda uuid: first_text((e for e in maker.facts(values[uuid]) if not e.closed), TITLE)


def unpublished_title(reader: Reader, record: PackageRecord) -> str:
    """The title of a closed package, which becomes public with the first of its files."""
    query = "SELECT facts FROM packages WHERE uuid = ? AND closed <> ''"
    facts = (fact for (body,) in reader.rows(query, record.uuid) for fact in reader.facts(body))
    title = first_text((each for each in facts if not each.closed), TITLE)
    return "" if title == record.name else title


def _groups(reader: Reader) -> Iterator[QueueGroup]:
    closures = closures_in(reader)
    query = "SELECT name, sum(files), count(*), sum(files = 0) FROM main.queued GROUP BY name"
    counts = {name: figures for name, *figures in reader.rows(query)}
    holds = defaultdict(list)
    for row in hold_rows(closures):
        holds[row.group].append(row)
    for name in holds.keys() | counts.keys():
        files, sources, bare = counts.get(name, (0, 0, 0))
        if name.startswith(UNMAPPED):
            yield QueueGroup(name, "unmapped", name.removeprefix(UNMAPPED), sources=sources)
            continue
        rows = holds.get(name, [])
        placed = {
            (row.kind, row.target, row.kind == HELD_VALUE and row.said)
            for row in rows
            if has_place(reader, row)
        }
        kinds = Counter(kind == HELD_VALUE for kind, _, _ in placed)
        if placed or sources:
            yield QueueGroup(
                name,
                kind_of(name),
                _cause(reader, closures, name, rows),
                words=sorted({row.words for row in rows} - {""}),
                units=kinds[False],
                values=kinds[True],
                files=files,
                sources=sources,
                bare_packages=bare,
            )


def _cause(reader: Reader, closures: Closures, name: str, holds: list[ClosureRow]) -> str:
    if holds:
        return reason_of(holds[0])
    if kind_of(name) == CONDITIONS:
        return wording_of(closures, name)
    if kind_of(name) != UNREAD:
        return ""
    locations = reader.ledger.db.execute("SELECT DISTINCT location FROM unread")
    return "".join(each for (each,) in locations if unread_group(each) == name)


def wording_of(closures: Closures, group: str) -> str:
    """The conditions of access under which a group waits."""
    rows = closures.where("kind = ? AND detail = ? LIMIT 1", CONDITIONS, group.rpartition("-")[2])
    return "".join(row.reason for row in rows)


def reason_of(hold: ClosureRow) -> str:
    if hold.is_silent and hold.kind != UNPUBLISHED:
        return Message(FELL_SILENT, hold.author or Message("its source"), hold.kind)
    return hold.reason


def _order(group: QueueGroup) -> tuple[int, str, str]:
    rank = _LAST_KINDS.index(group.kind) if group.kind in _LAST_KINDS else -1
    return rank, group.kind, group.cause + group.name


def _members(reader: Reader, closures: Closures, group: str) -> Iterator[Queued]:
    every_hold = {row.id: row for row in hold_rows(closures)}
    rows = {number: row for number, row in every_hold.items() if row.group == group}
    things = {(row.target, row.kind == HELD_VALUE and row.said): row for row in rows.values()}
    for row in sorted(things.values(), key=lambda each: (each.target, each.said)):
        if has_place(reader, row):
            yield queued_for(reader, row)
    for uuid in packages_in(reader, group):
        record, listed = packages.record(reader, uuid), file_list_of(reader.index, uuid)
        names = {f.uuid: "/".join(filter(None, (f.folder, f.name))) for f in record.files}
        things_in = [
            (each, "file", name) for each, name in sorted(names.items(), key=lambda e: e[1])
        ]
        title_of, title = titles_in(reader, record), unpublished_title(reader, record)
        unshown = set(listed.waiting_content if group == EARLIER_SHOW else ())
        for each, kind, name in (*things_in, (uuid, "package", record.name)):
            if not every_hold.keys() >= set(listed.closures.get(each, ())):
                # No release opens it, and the group does not count it.
                continue
            holds = [rows[n] for n in listed.closures.get(each, ()) if n in rows]
            if holds or each in unshown or group in listed.waits.get(each, ()):
                own = next((row for row in holds if is_uuid(row.target)), ClosureRow("", ""))
                said = own.said or title_of(each)
                yield Queued(kind, each, name, said, own.words, uuid, record.name, title)
