"""Prepares the decisions that take something off the public site: `restrict` and `withdraw`."""

import re
from datetime import date

from ...mappings.model.facts import TITLE, first_text
from ...mappings.values.text import tidy
from ...sources.errors import BadInput, NotFound
from ..access.closures import WITHDRAWN, is_uuid
from ..access.effects import Likeness, Restrict, Withdraw
from ..access.gate.lending import MOST_FILES, Wording
from ..access.gate.review import is_small_part
from ..access.journal import Decided
from ..access.mask import WITHOUT_COPIES
from ..reading.reader import Reader
from ..store.file_lists import packages_holding
from ..store.index import AT_OR_BELOW, alias_key, code_key, unpack_facts
from ..store.revisions import former_addresses
from .pending import closures_in, waiting
from .targets import find_target, targets_of

# A larger closure is found by its address, since no revision gives all of it another.
_UNITS_CARRIED, _STAMPS_CARRIED = 1000, 10_000
_FILES = """
    SELECT file.name, stamp, file.facts FROM main.holding
    CROSS JOIN main.file ON holding = holding.id WHERE {} LIMIT {}"""


def restriction(reader: Reader, text: str, until: date | None, reason: str, today: date) -> Decided:
    if until and until < today:
        raise BadInput("{0} has passed, so nothing would be closed; check the year", until)
    targets, spelling = restriction_targets(reader, text)
    last_day = until.isoformat() if until else ""
    likeness = likeness_of(reader, targets[0])
    former = former_addresses(reader.ledger.db, targets[0])
    effect = Restrict(tuple(targets), last_day, spelling, likeness, former)
    return Decided("restrict", targets[0], effect, last_day, reason, closes=tuple(targets))


def restriction_targets(reader: Reader, text: str) -> tuple[list[str], str]:
    """As `targets_of`, which here also takes an identifier that nothing has yet.

    For such a one, the second value is what all its spellings have in common.
    """
    try:
        targets = targets_of(reader, text)
    except NotFound:
        if not re.search(r"\d", text) or "://" in text or _is_half_a_code(reader, text):
            raise
        targets = [tidy(text)]
    is_known = find_target(reader, text) or reader.mapping.codes.read(text) or is_uuid(targets[0])
    return targets, "" if is_known else alias_key(targets[0])


def withdrawal(reader: Reader, uuid: str, reason: str, *, undo: bool) -> Decided:
    thing = find_target(reader, uuid)
    if thing is None or thing.kind == "unit":
        raise NotFound("there is no package or file {0}", uuid)
    latest = [each for _, each in waiting(reader, Withdraw) if each.uuid == thing.id][-1:]
    is_withdrawn = any(row.kind == WITHDRAWN for row in closures_in(reader).on(thing.id))
    if undo and not (not latest[0].is_undone if latest else is_withdrawn):
        raise BadInput("{0} has not been withdrawn", uuid)
    action, closes = ("undo-withdraw", ()) if undo else ("withdraw", (WITHOUT_COPIES + thing.id,))
    return Decided(action, thing.id, Withdraw(thing.id, undo), reason=reason, closes=closes)


def likeness_of(reader: Reader, target: str) -> Likeness:
    """The titles, texts and file stamps that identify a thing in a ledger without its address."""
    query = f"""
        SELECT path, iif(coded, '', identifier), facts FROM main.unit
        WHERE {AT_OR_BELOW} LIMIT ?2"""
    rows = reader.rows(query, target, _UNITS_CARRIED)
    units = [(path, identifier, unpack_facts(body, staff=True)) for path, identifier, body in rows]
    if is_uuid(target):
        query = _FILES.format("package = ?1 AND ?2 IN (package, uuid)", _STAMPS_CARRIED)
        holders = {target, *packages_holding(reader.index, [target])}
        files = [row for package in holders for row in reader.rows(query, package, target)]
    else:
        within = f"unit IN (SELECT id FROM main.unit WHERE {AT_OR_BELOW})"
        files = reader.rows(_FILES.format(within, _STAMPS_CARRIED), target)
    texts: set[str] = set()
    if is_small_part(reader.index, target):
        texts.update(text for *_, facts in units for text in Wording.of(facts).texts)
        for name, _, body in files if len(files) <= MOST_FILES else ():
            is_a_code = reader.mapping.codes.read_file_name(name).code
            named = () if is_a_code else (name.rpartition(".")[0] or name,)
            texts.update(Wording.of(unpack_facts(body, staff=True), *named).texts)
    return Likeness(
        tuple((path, identifier, first_text(facts, TITLE)) for path, identifier, facts in units),
        tuple(sorted(texts)),
        tuple(sorted({stamp for _, stamp, _ in files} - {""})),
    )


def _is_half_a_code(reader: Reader, text: str) -> bool:
    """Whether it opens with the code of a fonds, and only lacks the repository."""
    first = re.split(r"[\W_]+", text.strip())[0]
    query = "SELECT 1 FROM main.unit WHERE finder_level = 'fonds' AND code_key = ? AND coded"
    return bool(reader.rows(query, code_key(reader.mapping.codes.segment(first, "fonds"))))
