"""Brings the ledger's closures into line with what a source says when it is read again."""

import hashlib
from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import date
from functools import cache
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from ...mappings.model.claims import Claim, Layout, Rank
from ...mappings.model.corrections import Overruling, overrule
from ...mappings.model.events import MOVED
from ...mappings.model.facts import ACCESS_CONDITIONS, DIGITAL_OBJECT, TITLE, Fact
from ...mappings.model.records import PLAIN, PackageRecord, Right
from ...mappings.model.rights import RIGHTS_UNREAD, embargoes
from ...mappings.rules.mapping import Mapping
from ...mappings.tree.merger import gathers_at, marked_in
from ...mappings.values.paths import lineage
from ...mappings.values.text import UUID_PATTERN
from ...sources.errors import Message
from ..store.ledger import Edition, Ledger
from .closures import (
    BY_CORRECTION,
    CONDITIONS,
    FELL_SILENT,
    HELD,
    HELD_VALUE,
    NO_CONDITIONS,
    RIGHTS,
    UNPUBLISHED,
    WAS_CLOSED,
    ClosureRow,
    Closures,
    cause_of,
    is_uuid,
    short_digest,
)

#: The detail of the mark that an internal link puts on what it names.
LINK = "link"


class Statement(NamedTuple):
    """What one source says of who may see its units."""

    key: str
    name: str = ""
    edition: Edition = Edition()
    #: The units that it closes, each with the reason.
    closed: dict[str, str] = {}  # noqa: RUF012 (it is never changed)
    #: The units that it leaves open.
    open: frozenset[str] = frozenset()
    #: Those of the open ones that may not be the unit it closed, or that left a closed parent.
    doubtful: frozenset[str] = frozenset()
    #: Whether it leaves out whatever is not published, so that its silence opens nothing.
    is_harvested: bool = False


def unit_marks(closures: Closures, key: str) -> list[ClosureRow]:
    return list(filter(_is_unit_mark, closures.stated_by(key)))


def restate_units(closures: Closures, statement: Statement) -> list[ClosureRow]:
    """Updates a source's marks on units to what it now says. Returns the marks that ended."""
    rows = []
    for row in unit_marks(closures, statement.key):
        if row.target in statement.doubtful and row.target in statement.open and row.closes:
            reason = Message("it was {0}, and {1} has rearranged it", row.kind, statement.name)
            closures.change(row, kind=HELD, rule=WAS_CLOSED, reason=reason, source="", is_silent=0)
        else:
            rows.append(row)

    def says_otherwise(row: ClosureRow) -> bool:
        is_later = statement.edition.follows(Edition(row.precedence, row.location))
        if row.kind == UNPUBLISHED and not statement.is_harvested:
            # A file that has taken a harvested finding aid's place may be an old export.
            return False
        return is_later and (row.target in statement.open or row.target in statement.closed)

    stated = (ClosureRow(target, kind) for target, kind in statement.closed.items())
    return _restate(closures, statement, rows, stated, says_otherwise)


def restate_files(
    closures: Closures,
    statement: Statement,
    layout: Layout,
    record: PackageRecord | None,
    mapping: Mapping,
    sources: Ledger,
) -> None:
    """Enters what a source says of files: rights, internal links and conditions of access."""
    links = [(uuid, fact.closed) for _, uuid, fact in _links_in(layout)]
    stated = [ClosureRow(uuid, "internal", detail=LINK) for uuid, is_closed in links if is_closed]
    stated += _conditions(layout, mapping)
    if record:
        stated += _of_package(record, mapping, closures.begun)
    own = (row for row in closures.stated_by(statement.key) if row.kind != UNPUBLISHED)
    rows = [row for row in own if not _is_unit_mark(row)]
    if not (stated or rows):
        return
    spoken_of = {*layout.claims, *(uuid for uuid, _ in links)}
    if record:
        spoken_of |= {record.uuid, *(file.uuid for file in record.files)}
    said = _still_said(record, layout) if record and record.system == PLAIN else None
    rights_in = cache(lambda location: _rights_of(sources.record_at(location)))
    own_rights = _rights_of(record)
    worded = {row.target for row in stated}

    def says_otherwise(row: ClosureRow) -> bool:
        if row.kind == CONDITIONS and statement.is_harvested:
            return row.target in worded
        is_later = statement.edition.follows(Edition(row.precedence, row.location))
        if said is not None and (row.target, row.kind) not in said:
            return False
        if record and row.kind != CONDITIONS:
            # The copy that closed a file may have been changed, and lost to another copy besides.
            there = None if is_later else rights_in(row.location)
            is_later = is_later or (there is not None and row.detail not in there)
            is_only_reweighed = own_rights is not None and row.detail in own_rights
            is_later = is_later and record.closed != RIGHTS_UNREAD
            # A right that only a changed setting calls harmless has not been withdrawn.
            if row.kind == RIGHTS and is_only_reweighed and row.target in spoken_of:
                file = next(each for each in record.files if each.uuid == row.target)
                return is_later and row.detail not in map(right_digest, file.rights)
        return is_later and row.target in spoken_of

    _restate(closures, statement, rows, stated, says_otherwise)


def _still_said(record: PackageRecord, layout: Layout) -> set[tuple[str, str]]:
    """The targets and kinds of closure on which a plain folder's sheets still have a word.

    A sheet that has gone says nothing, and neither does a row that a file came under by moving.
    """
    moved = {file.uuid for file in record.files if any(e.kind == MOVED for e in file.events)}
    said = {(file.uuid, RIGHTS) for file in record.files if file.rights}
    for path, claim in layout.claims.items():
        worded = _conditions_of_files(claim)
        said.update((uuid, CONDITIONS) for uuid in worded)
        if worded or any(fact.property == ACCESS_CONDITIONS for fact in claim.facts):
            said.add((path, CONDITIONS))
    return {each for each in said if each[0] not in moved}


def restate_corrections(
    closures: Closures, corrected: Iterable[tuple[str, Overruling]], mapping: Mapping
) -> None:
    """Enters the conditions of access that staff typed for units."""
    stated = [
        row
        for path, each in corrected
        if each.property == ACCESS_CONDITIONS
        for row in list(_worded(path, each.facts, (), mapping)) or [ClosureRow(path, NO_CONDITIONS)]
    ]
    rows = closures.stated_by(BY_CORRECTION)
    _restate(closures, Statement(BY_CORRECTION), rows, stated, lambda _: True)


def _links_in(layout: Layout) -> Iterator[tuple[str, str, Fact]]:
    """Each unit's path, with the UUID of a package or file that it links to, and the link."""
    for path, claim in layout.claims.items():
        for fact in claim.facts:
            if fact.property == DIGITAL_OBJECT:
                yield from ((path, uuid, fact) for uuid in UUID_PATTERN.findall(fact.text.lower()))


def right_digest(right: Right) -> str:
    """A hash of a right without its note, so that rewording the note makes no new right."""
    packed = msgspec.msgpack.encode(replace(right, note=""))
    return hashlib.blake2s(packed, digest_size=6).hexdigest()


def _restate(
    closures: Closures,
    statement: Statement,
    rows: Collection[ClosureRow],
    stated: Iterable[ClosureRow],
    says_otherwise: Callable[[ClosureRow], bool],
) -> list[ClosureRow]:
    """Updates a source's closures, and returns those that ended. One it omits stays as a hold."""
    wanted = {(row.target, row.kind, row.detail): row for row in stated}
    said_by = {"author": statement.name, **statement.edition._asdict()}
    ended = []
    for row in rows:
        if new := wanted.pop((row.target, row.kind, row.detail), None):
            terms = {"reason": new.reason, "since": new.since or row.since, "until": new.until}
            closures.change(row, is_silent=False, **terms, **said_by)
        elif row.kind in (NO_CONDITIONS, RIGHTS_UNREAD) or says_otherwise(row):
            closures.end(row)
            ended.append(row)
        else:
            closures.change(row, is_silent=True)
    for row in wanted.values():
        closures.add(row._replace(source=statement.key, **said_by))
    if ended:
        closures.end_holds_for({row.cause for row in ended})
    return ended


def pass_on_silent_marks(closures: Closures) -> None:
    """Ends a mark that its source no longer states, where another source closes the same unit."""
    for target in [each for each in closures.touched if not is_uuid(each)]:
        marks = [row for row in closures.on(target) if _is_unit_mark(row) and row.closes]
        for row in marks if any(not each.is_silent for each in marks) else ():
            if row.is_silent and row.kind != UNPUBLISHED:
                closures.end(row)


def hold_unmarked_values(
    closures: Closures, key: str, path: str, before: Claim, claims: dict[str, Claim]
) -> None:
    """Holds another source's copy of an internal value that a description no longer has."""
    marked, repeated = marked_in(before), set()
    for source, claim in claims.items():
        facts = (*claim.facts, *(fact for file in claim.files for fact in file.facts))
        said = {(fact.property, fact.text) for fact in facts}
        marked -= said if source == key else marked_in(claim)
        repeated |= said
    reason = Message(FELL_SILENT, before.source, "internal")
    hold = ClosureRow(path, HELD_VALUE, cause_of(key), reason=reason, rule=WAS_CLOSED)
    for text in sorted({text for _, text in marked & repeated}):
        closures.add(hold._replace(said=text))


def _is_unit_mark(row: ClosureRow) -> bool:
    return (
        bool(row.source) and row.kind not in (CONDITIONS, NO_CONDITIONS) and not is_uuid(row.target)
    )


def _rights_of(record: object) -> set[str] | None:
    """The digests of a package's rights; None if it is no package, or is closed as a whole."""
    if not isinstance(record, PackageRecord) or record.closed:
        return None
    return {right_digest(right) for rights in {f.rights for f in record.files} for right in rights}


def _of_package(record: PackageRecord, mapping: Mapping, begun: str) -> Iterator[ClosureRow]:
    # A package with a tree of its own closes its unit instead.
    if record.closed and not record.components:
        yield ClosureRow(record.uuid, record.closed)

    @cache
    def barring(right: Right) -> list[ClosureRow]:
        digest, rows = right_digest(right), []
        row = ClosureRow("", RIGHTS, cause_of(record.uuid, digest), digest)
        for first, last in embargoes([right], mapping.config.preservation_acts):
            starts = "" if last < first or first.isoformat() <= begun else first.isoformat()
            until = "" if last < first or last == date.max else last.isoformat()
            reason = f"{right.basis}: {right.restriction} {right.act}"
            since = "" if first == date.min else first.isoformat()
            rows.append(row._replace(starts=starts, until=until, reason=reason, since=since))
        return rows

    for file in record.files:
        for right in file.rights:
            yield from (row._replace(target=file.uuid) for row in barring(right))


def _conditions(layout: Layout, mapping: Mapping) -> Iterator[ClosureRow]:
    """Yields a layout's access conditions, but no package's open wording: often a template's."""
    for path, claim in layout.claims.items():
        facts = overrule(claim.facts, claim.corrections, claim.facts)
        on_files = _conditions_of_files(claim)
        if not (on_files or any(fact.property == ACCESS_CONDITIONS for fact in facts)):
            continue
        above = (layout.claims[each] for each in lineage(path) if each in layout.claims)
        titles = [fact.text for each in above for fact in each.facts if fact.property == TITLE]
        described = sum(bool(file.facts) for file in claim.files)
        is_shared = len(set(on_files.values())) == 1 and len(on_files) == described
        if is_shared and gathers_at(layout.levels[path].level):
            facts, on_files = [*facts, *on_files.popitem()[1]], {}
        rows = list(_worded(path, facts, titles, mapping))
        rows += (r for uuid, own in on_files.items() for r in _worded(uuid, own, titles, mapping))
        is_description = claim.rank < Rank.PACKAGE
        yield from (row for row in rows if is_description or row.kind == CONDITIONS)


def _conditions_of_files(claim: Claim) -> dict[str, tuple[Fact, ...]]:
    stated = cache(lambda facts: tuple(f for f in facts if f.property == ACCESS_CONDITIONS))
    found = {}
    for file in claim.files:
        facts = file.facts
        if file.corrections:
            facts = tuple(overrule(facts, file.corrections, facts))
        if own := stated(facts):
            found[file.uuid] = own
    return found


def _worded(
    target: str, facts: Iterable[Fact], titles: Collection[str], mapping: Mapping
) -> Iterator[ClosureRow]:
    for fact in facts:
        if fact.property == ACCESS_CONDITIONS:
            gist = mapping.access_wordings.gist(fact.text, titles)
            if mapping.access_wordings.is_open(gist):
                yield ClosureRow(target, NO_CONDITIONS)
            else:
                digest = short_digest(gist)
                yield ClosureRow(target, CONDITIONS, cause_of(digest), digest, reason=fact.text)
