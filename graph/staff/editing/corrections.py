"""Says what staff have corrected, beside what the sources say now."""

from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import replace

from ....mappings.model.claims import Claim
from ....mappings.model.facts import Fact, FactMaker
from ....mappings.tree.merger import gathers_at, merge
from ....sources.errors import NotFound
from ...reading import files, packages
from ...reading.reader import Reader
from ...results.things import Page
from ...store.corrections import CorrectionRow, correction_rows
from ...store.index import claims_on
from .outranking import Outranking, outrankings


class Correction(Struct, frozen=True):
    """The values that staff gave to one term of a unit, package or file."""

    #: A path or a UUID.
    target: str
    #: `unit`, `package` or `file`.
    kind: str
    term: str
    values: list[str]
    #: What the sources say now, and what they said when it was made.
    source: list[str]
    source_before: list[str]
    by: str
    since: str
    #: `current`; `source-changed`; `in-source`, once the sources say the same; `overruled`, by a
    #: later one that it met in a move; or `unmatched`, while its thing is not in the catalogue.
    state: str
    #: Whether any of its values is for staff only.
    closed: bool
    #: A later correction has a higher one.
    id: int
    #: The units that go on saying something else, which a correction of a package or file may meet.
    outranked: list[Outranking] = []


def corrections(reader: Reader, target: str | None = None) -> list[Correction]:
    """All corrections, or those of one path or UUID. A public reader gets none."""
    by_target: dict[str, list[CorrectionRow]] = {}
    for row in correction_rows(reader.ledger.db, target) if reader.staff else ():
        by_target.setdefault(row.target, []).append(row)
    return [each for _, rows in sorted(by_target.items()) for each in _of_one(reader, rows)]


def corrections_page(reader: Reader, offset: int, limit: int) -> Page[Correction]:
    """Some of all `corrections`. Only the things on the page are compared with their sources."""
    db = reader.ledger.db
    query = "SELECT id, target FROM correction ORDER BY target, id LIMIT ? OFFSET ?"
    targets = dict(db.execute(query, (limit, offset)))
    found = (e for target in dict.fromkeys(targets.values()) for e in corrections(reader, target))
    (total,) = db.execute("SELECT count(*) FROM correction").fetchone()
    return Page(total, [each for each in found if each.id in targets])


def stated_facts(reader: Reader, kind: str, target: str, as_open: str = "") -> list[Fact] | None:
    """What the sources say of a thing, uncorrected. None if it is not in the catalogue.

    `as_open` is a package whose values count as closed only if they are marked so themselves.
    """
    try:
        if kind == "package":
            return _of_package(reader, target, as_open)
        path = files.locate(reader, target)[2] if kind == "file" else target
    except NotFound:
        return None
    claims = claims_on(reader.index, path)
    if kind == "file":
        placed = (file for claim in claims for file in claim.files if file.uuid == target)
        return next((list(file.facts) for file in placed), None)
    for (level,) in reader.rows("SELECT level FROM units WHERE path = ?", path):
        plain = (
            replace(_opened(c) if as_open and c.package == as_open else c, corrections=())
            for c in claims
        )
        return merge(plain, reader.mapping.profile, gathers=gathers_at(level)).facts
    return None


def present_facts(reader: Reader, kind: str, target: str, term: str) -> list[Fact]:
    """The values that one term of a thing has now, corrected or not."""
    stated = [fact for fact in stated_facts(reader, kind, target) or () if fact.property == term]
    made = [row.overruling for row in correction_rows(reader.ledger.db, target)]
    if own := [each for each in made if each.property == term]:
        return own[-1].over(stated)
    # A unit may have the correction of a package that describes it.
    for (body,) in reader.rows("SELECT facts FROM units WHERE path = ?", target):
        return [fact for fact in reader.facts(body) if fact.property == term]
    return stated


def _of_package(reader: Reader, uuid: str, as_open: str) -> list[Fact]:
    """A package's own facts and, for terms it lacks, its home unit's, which it may overrule."""
    record = packages.record(reader, packages.summary(reader, uuid).uuid)
    own = FactMaker.of(record, reader.mapping).facts(record.values)
    ((home,),) = reader.rows("SELECT home FROM packages WHERE uuid = ?", record.uuid)
    terms, of_unit = {fact.property for fact in own}, stated_facts(reader, "unit", home, as_open)
    return [*own, *(fact for fact in of_unit or () if fact.property not in terms)]


def _opened(claim: Claim) -> Claim:
    return replace(claim, closed="", files=[replace(file, closed="") for file in claim.files])


def _of_one(reader: Reader, rows: list[CorrectionRow]) -> Iterator[Correction]:
    stated = stated_facts(reader, rows[0].kind, rows[0].target)
    latest = {row.overruling.property: row.id for row in rows}
    for row in rows:
        made = row.overruling
        facts = [fact for fact in stated or () if fact.property == made.property]
        values, source = [fact.text for fact in made.facts], [fact.text for fact in facts]
        if stated is None:
            state = "unmatched"
        elif latest[made.property] != row.id:
            state = "overruled"
        elif set(source) == set(values):
            state = "in-source"
        else:
            state = "current" if set(source) == set(made.stated) else "source-changed"
        counts = state not in ("unmatched", "overruled")
        yield Correction(
            target=row.target,
            kind=row.kind,
            term=made.property,
            values=values,
            source=source,
            source_before=list(made.stated),
            by=row.author,
            since=row.since,
            state=state,
            closed=any(fact.closed for fact in made.over(facts)),
            id=row.id,
            outranked=outrankings(reader, row.kind, row.target, made) if counts else [],
        )
