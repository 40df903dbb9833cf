"""Works out what a lift or a release of something would end, from what staff can see of it now."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import msgspec

from ...mappings.values.paths import UNPLACED as UNPLACED_PATH
from ...sources.errors import BadInput, Message, NotFound
from ..access.closures import (
    CONDITIONS,
    HELD_VALUE,
    RESTRICTED,
    REVISION,
    UNPUBLISHED,
    WITHDRAWN,
    ClosureRow,
    Closures,
    is_uuid,
)
from ..access.decisions import restrictions_named
from ..access.effects import Release, Restrict, Unrestrict
from ..access.journal import Decided
from ..access.vouchers import EARLIER_SHOW, RELEASED, SUPPORTING, UNREAD, covering, kind_of
from ..reading import files, packages
from ..reading.reader import Reader
from ..store.addresses import present_address
from ..store.file_lists import file_list_of
from ..store.index import AT_OR_BELOW
from ..store.ledger import PACKAGE_KEY
from . import queue
from .closure_list import is_in_catalogue
from .decision_log import closures_in, waiting
from .decisions import restriction_targets
from .placing import plain
from .targets import find_target

_ORIGINALS = """
    SELECT package, uuid FROM units JOIN holdings ON holdings.unit = units.id
    JOIN files ON holding = holdings.id WHERE {}"""


@dataclass
class Opening:
    """A lift or a release that has yet to be written."""

    target: str
    #: For a lift that ends staff's own restrictions: the thing, and the former code that named it.
    unrestricts: tuple[str, ...] = ()
    closures: dict[int, ClosureRow] = field(default_factory=dict)
    vouchers: set[tuple[str, str]] = field(default_factory=set)
    #: By package, each file or package with a group in which it would no longer wait.
    ended_waits: defaultdict[str, set[tuple[str, str]]] = field(
        default_factory=lambda: defaultdict(set)
    )

    def decided(self, action: str, reason: str) -> Decided:
        release = Release(tuple(sorted(self.closures)), tuple(sorted(self.vouchers)))
        effect = Unrestrict(self.unrestricts) if self.unrestricts else release
        return Decided(action, self.target, effect, reason=reason)

    def digest(self) -> str:
        """A hash of all it would end, waits too, since one voucher covers a wording's files."""
        waits = sorted((package, sorted(ended)) for package, ended in self.ended_waits.items())
        ended = (sorted(self.closures), sorted(self.vouchers), waits)
        return hashlib.sha256(msgspec.msgpack.encode(ended)).hexdigest()

    def end(self, rows: list[ClosureRow]) -> None:
        self.closures |= {row.id: row for row in rows}


def lifting(reader: Reader, text: str) -> Opening:
    """Prepares a lift: of staff's restrictions or, if none, of all else on the target itself.

    What is closed further down stays closed.
    """
    if (group := queue.group_named(reader, text)) and group.name != UNPLACED_PATH:
        return releasing(reader, text)
    closures, step = closures_in(reader), reader.generation.state.step
    named, _ = restriction_targets(reader, text)
    targets = [present_address(reader.ledger.db, each, step) for each in named]
    opening = Opening(named[0])
    opening.end(restrictions_named(closures, targets))
    latest = [e for _, e in waiting(reader, Restrict, Unrestrict) if e.targets[0] == named[0]]
    if isinstance(latest[-1], Restrict) if latest else opening.closures:
        opening.unrestricts = tuple(named)
        return opening
    opening = Opening(next((each for each in reversed(targets) if closures.on(each)), targets[0]))
    rows = _own_rows(reader, closures, opening.target)
    opening.end([row for row in rows if row.kind not in (RESTRICTED, WITHDRAWN)])
    if any(row.kind == CONDITIONS for row in closures.on(opening.target)):
        _end_waits(reader, opening, only=CONDITIONS)
    if not (opening.closures or opening.vouchers):
        above = closures.over(opening.target)
        hint = Message("see `why`")
        if above:
            hint = Message("it lies in {0}, which is closed", above[0].target)
        raise BadInput("nothing closes {0} itself; {1}", opening.target, hint)
    return opening


def releasing(reader: Reader, text: str) -> Opening:
    """Prepares a release: of waits and revision holds in a branch, and the target's own holds."""
    closures, group = closures_in(reader), queue.group_named(reader, text)
    if group and group.name != UNPLACED_PATH:
        return _of_group(reader, closures, group.name, group.kind)
    if not (thing := find_target(reader, text)):
        raise NotFound("{0} names nothing in the catalogue or its queue", text)
    opening = Opening(thing.id)
    _end_waits(reader, opening)
    below = closures.where(
        f"rule = '{REVISION}' AND {AT_OR_BELOW.replace('path', 'target')}", thing.id
    )
    opening.end([row for row in below if row.in_force(closures.today)])
    own = [row for row in _own_rows(reader, closures, thing.id) if row.is_hold]
    # Whoever releases a new deposit has not yet been shown the files in it that are held.
    has_more = opening.vouchers or opening.closures
    opening.end(
        [row for row in own if row.target == thing.id or row.rule == REVISION or not has_more]
    )
    if not (opening.closures or opening.vouchers):
        raise BadInput("nothing of {0} waits to be released; see `why`", thing.id)
    return opening


def _of_group(reader: Reader, closures: Closures, name: str, kind: str) -> Opening:
    if kind == "unmapped":
        raise BadInput("a column is released by a row for it in mappings/crosswalk.csv")
    if kind == SUPPORTING:
        raise BadInput("supporting files may be deeds of gift, so each is released by its UUID")
    opening = Opening(name)
    rows = (row for row in queue.hold_rows(closures) if row.group == name)
    # Staff were not shown the unpublished units that hold nothing yet.
    opening.end([e for e in rows if e.kind != UNPUBLISHED or is_in_catalogue(reader, e.target)])
    for package in queue.packages_in(reader, name):
        _vouch(reader, opening, package, None, name, scope="")
    return opening


def _own_rows(reader: Reader, closures: Closures, target: str) -> list[ClosureRow]:
    """What is in force on a thing and on its own files. A package and its unit go together."""
    query = "SELECT uuid, home FROM packages WHERE uuid = ?1 OR home = ?1"
    things = {target, *(uuid for uuid, _ in reader.rows(query, target))}
    if is_uuid(target):
        things.update(file_list_of(reader.index, target).closed)
        rows = [row for row in closures.stated_by(PACKAGE_KEY + target) if row.kind != CONDITIONS]
        homes = (home for _, home in reader.rows(query, target))
        rows += (row for home in homes for row in closures.on(home) if row.said)
    else:
        things.update(uuid for _, uuid in reader.rows(_ORIGINALS.format("path = ?"), target))
        rows = []
    rows += (row for each in closures.on_each(things).values() for row in each)
    ending = (row for row in rows if row.closes or row.kind == HELD_VALUE)
    return [row for row in ending if row.in_force(closures.today)]


def _end_waits(reader: Reader, opening: Opening, only: str = "") -> None:
    for package, uuids in _in_scope(reader, opening.target):
        scope = package if uuids is None else opening.target
        _vouch(reader, opening, package, uuids, only, scope)


def _in_scope(reader: Reader, target: str) -> Iterator[tuple[str, set[str] | None]]:
    """The packages with files at and below a target, each with those files, or None for all."""
    if reader.rows("SELECT 1 FROM packages WHERE uuid = ?", target):
        yield from ((each, None) for each in plain.parts(reader, target))
    elif is_uuid(target):
        yield files.locate(reader, target)[0].uuid, {target}
    else:
        found = {package: {package} for package in packages.within(reader, target)}
        for package, uuid in reader.index.execute(_ORIGINALS.format(AT_OR_BELOW), (target,)):
            found[package].add(uuid)
        yield from found.items()


def _vouch(
    reader: Reader, opening: Opening, package: str, uuids: set[str] | None, only: str, scope: str
) -> None:
    """Ends the waits of these files: all, or those of one group or kind. A wording is released
    at and below `scope`."""
    listed = file_list_of(reader.index, package)
    if not (listed.waits or listed.waiting_content or uuids is None or scope in uuids):
        return
    by_uuid = {file.uuid: file for file in packages.record(reader, package).files}
    for uuid, groups in listed.waits.items():
        for group in groups if uuids is None or uuid in uuids else ():
            kind = kind_of(group)
            if only in ("", group, kind) and (kind != SUPPORTING or uuid == scope):
                what = group if kind == UNREAD else RELEASED
                voucher = (package, covering(what, by_uuid.get(uuid)))
                opening.vouchers.add((scope, group) if kind == CONDITIONS else voucher)
                opening.ended_waits[package].add((uuid, group))
    # `unplaced` also names a group of the queue, whose list does not have this content.
    for uuid in listed.waiting_content if only in ("", EARLIER_SHOW) else ():
        if scope != UNPLACED_PATH and (uuids is None or uuid in uuids):
            opening.vouchers.add((package, covering(EARLIER_SHOW, by_uuid[uuid])))
            opening.ended_waits[package].add((uuid, EARLIER_SHOW))
    # A file with a code of its own is public from the start, but its folder's name is not.
    for file in by_uuid.values() if is_uuid(scope) and not only else ():
        is_unread = file.use == "original" and file.folder not in {"", *listed.folders}
        if is_unread and (uuids is None or file.uuid in uuids):
            opening.vouchers.add((package, covering(RELEASED, file)))
