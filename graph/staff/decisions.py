"""Prepares staff's decisions: to place, show, restrict, withdraw or remove something."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from datetime import date

from ...mappings.model.facts import TITLE, first_text
from ...mappings.values.paths import is_within, parent_of
from ...mappings.values.text import UUID_PATTERN, alias_key, tidy
from ...sources.errors import BadInput, NotFound
from ..access.closures import WITHDRAWN, Closures, is_uuid
from ..access.content import HIDDEN, SHOWN, ContentDecisions
from ..access.effects import (
    Likeness,
    Place,
    PlaceMany,
    Remove,
    Restrict,
    Show,
    Withdraw,
    unpack_effect,
)
from ..access.gate.lending import MOST_FILES, Wording
from ..access.gate.review import is_small_part
from ..access.journal import Decided
from ..access.mask import WITHOUT_COPIES
from ..access.vouchers import PLACED, covering
from ..reading import files, packages, resolver, tree
from ..reading.overview import extent_of
from ..reading.reader import Reader
from ..results.things import Match
from ..store.addresses import former_addresses, present_address
from ..store.database import AMONG, listed
from ..store.file_lists import packages_holding, parts_of
from ..store.index import AT_OR_BELOW, code_key, unpack_facts
from ..store.ledger import DESCRIPTION_KEY, PACKAGE_KEY, Ledger
from .decision_log import closures_in, waiting
from .placing import plain
from .stored_placements import Placements
from .targets import find_target, refuse_other_pages, targets_of

# A larger closure is found by its address, since no revision gives all of it another.
_UNITS_CARRIED, _STAMPS_CARRIED = 1000, 10_000
_FILES = """
    SELECT file.name, stamp, file.facts FROM main.holding
    CROSS JOIN main.file ON holding = holding.id WHERE {} LIMIT {}"""


def place(reader: Reader, uuid: str, unit: str | None, reason: str, *, is_alone: bool) -> Decided:
    """Prepares a placement; None undoes one. `is_alone` vouches for a package's folders too."""
    thing, package = placeable(reader, uuid)
    in_parts = None
    if thing.kind != "file":
        with_folders = is_alone or unit is None
        in_parts = plain.vouchers_for(
            reader, thing.id, placements(reader), with_folders=with_folders
        )
    if unit is None:
        if not is_placed(reader, thing.id):
            raise BadInput("{0} has not been placed by hand", uuid)
        effect = Place(thing.id, package, in_parts=in_parts)
        hides = hidden_by_moves(reader, [effect])
        # It may have been public by that placement alone.
        closes = (WITHOUT_COPIES + thing.id,)
        return Decided("undo-place", thing.id, effect, "", reason, closes, hides)
    path = destination(reader, unit)
    if any(is_within(path, own) for own in plain.folder_units(reader, thing.id)):
        raise BadInput("{0} is a folder of {1}, which cannot be put inside itself", unit, uuid)
    is_sealed = thing.id == package and in_parts is None
    seen = packages.record(reader, package).files if is_alone and is_sealed else ()
    covers = (covering(PLACED, file) for file in seen if file.use == "original" and file.folder)
    effect = Place(
        thing.id, package, path, spelling_of(reader, unit, path), tuple(covers), in_parts
    )
    closes = (thing.id,) if is_guarded(closures_in(reader), path) else ()
    return Decided(
        "place", thing.id, effect, path, reason, closes, hidden_by_moves(reader, [effect])
    )


def spelling_of(reader: Reader, typed: str, path: str) -> str:
    """What a placement keeps. A code as typed may state the levels, which the path does not."""
    return tidy(typed) if path_of(reader, typed) == path else path


def path_of(reader: Reader, spelling: str) -> str:
    code = reader.mapping.codes.read(spelling)
    return code.path if code else spelling


def is_guarded(closures: Closures, path: str) -> bool:
    """Whether a unit is closed, or has conditions of access for its files."""
    return bool(closures.reason(closures.over(path)) or closures.conditions_over(path))


def hidden_by_moves(reader: Reader, places: Sequence[Place]) -> tuple[str, ...]:
    """Those of the moving things whose content or downloads the public may lose."""
    stored = ContentDecisions(reader.ledger.db)
    if stored.is_empty:
        return ()
    query = f"SELECT package FROM holdings WHERE package {AMONG} AND shown_files"
    shown = {uuid for (uuid,) in reader.rows(query, listed(each.package for each in places))}
    if reader.rows(query, listed(parts_of(reader.index, [each.uuid for each in places]))):
        shown.update(each.package for each in places if each.in_parts is not None)
    # Where an undoing puts a thing is not known yet, so anything that is hidden may hide it.
    is_any_hidden = not all(each.path for each in places) and any(stored.hidden())

    def may_be_hidden(path: str) -> bool:
        nearest = stored.nearest(path)
        return nearest.content == HIDDEN if nearest else is_any_hidden and not path

    losing = [each.uuid for each in places if each.package in shown or may_be_hidden(each.path)]
    # Other packages may lie in the units that a package takes along.
    return (*losing, *own_units(reader, [each.uuid for each in places]))


def own_units(reader: Reader, uuids: Collection[str]) -> dict[str, str]:
    """The units that would move with these packages, each with its package."""
    query = f"""
        SELECT path, package FROM folder_address WHERE package {AMONG}
        UNION ALL SELECT path, key FROM address
        WHERE key {AMONG} AND position = 0 AND state = 'present' AND NOT is_fixed"""
    keys = listed(PACKAGE_KEY + uuid for uuid in uuids)
    rows = reader.ledger.db.execute(query, (listed(uuids), keys))
    found = {path: key.removeprefix(PACKAGE_KEY) for path, key in rows}
    for uuid in uuids if parts_of(reader.index, uuids) else ():
        found |= dict.fromkeys(plain.folder_units(reader, uuid), uuid)
    return found


def show(reader: Reader, text: str, content: str, reason: str, *, files: bool = False) -> Decided:
    """Prepares a decision on content: `shown`, `hidden`, or "" to take the decision back."""
    if files and content != SHOWN:
        raise BadInput("what is hidden cannot be offered for download")
    target = content_target(reader, text)
    if not content:
        latest = [each.content for _, each in waiting(reader, Show) if each.target == target]
        present = present_address(reader.ledger.db, target, reader.generation.state.step)
        if not (latest[-1] if latest else ContentDecisions(reader.ledger.db).on(present)):
            raise BadInput("nothing has been decided for {0} itself; see `show --list`", target)
    action = "show" if content == SHOWN else "hide" if content else "undo-show"
    takes_away = content != SHOWN or (not files and _may_have_downloads(reader, target))
    effect = Show(target, content, former_addresses(reader.ledger.db, target), files)
    hides = (target,) if takes_away else ()
    return Decided("show-files" if files else action, target, effect, reason=reason, hides=hides)


def _may_have_downloads(reader: Reader, target: str) -> bool:
    """Whether the public can download any of it, or may by a decision that is being published."""
    later = reader.journal.after(reader.generation.state.decided)
    effects = (unpack_effect(each.effect) for each in later if each.effect)
    is_coming = any(isinstance(each, Show) and each.files for each in effects)
    return is_coming or bool(extent_of(reader, target).downloadable_files)


def content_target(reader: Reader, text: str) -> str:
    """The path or UUID on which `show` decides. For a derivative, that is its original."""
    match = find_target(reader, text)
    if not (match and match.kind == "file"):
        return targets_of(reader, text)[0]
    _, file, _ = files.locate(reader, match.id)
    if not (target := match.id if file.use == "original" else file.original):
        raise BadInput("{0} is no original, nor made from one; name its package instead", text)
    return target


def is_placed(reader: Reader, uuid: str) -> bool:
    """Whether staff have put a package or file where it is."""
    return uuid in placements(reader)


def placements(reader: Reader) -> Mapping[str, str]:
    """The unit that staff chose for each package or file, as they spelt it."""
    # These are read first, so that none is missed if it enters the ledger meanwhile.
    effects = waiting(reader, Place, PlaceMany)
    later = {each.uuid: each.spelling for _, effect in effects for each in places_in(effect)}
    return Placements(reader.ledger.db, later)


def places_in(effect: Place | PlaceMany) -> tuple[Place, ...]:
    return effect.places if isinstance(effect, PlaceMany) else (effect,)


def removal(reader: Reader, text: str) -> Remove:
    """Prepares the removal of a package wherever it lies, or of all that lies at a location."""
    ledger, origin = reader.ledger, ""
    if UUID_PATTERN.fullmatch(text.strip()) and not os.path.lexists(text):
        locations = ledger.locations(PACKAGE_KEY + targets_of(reader, text)[0])
    else:
        origin = text.rstrip("/") if "://" in text else os.path.abspath(text)  # noqa: PTH100
        locations = sorted(ledger.known_under(origin)) or _named(ledger, text)
    is_known = ledger.db.execute("SELECT 1 FROM origin WHERE location = ?", (origin,)).fetchone()
    if not (locations or is_known):
        raise NotFound("the catalogue holds no package or source {0}", text)
    return Remove(tuple(locations), origin)


def closed_by(reader: Reader, removal: Remove) -> tuple[str, ...]:
    """The packages and descriptions that the public has from the locations that are removed."""
    ledger, gone = reader.ledger, set(removal.locations)
    query = f"SELECT DISTINCT key FROM source WHERE location {AMONG} AND key NOTNULL ORDER BY key"
    keys = (key for (key,) in ledger.db.execute(query, (listed(gone),)))
    return tuple(
        WITHOUT_COPIES + key.removeprefix(PACKAGE_KEY) if key.startswith(PACKAGE_KEY) else key
        for key in keys
        if ledger.edition(key).location in gone
    )


def placeable(reader: Reader, uuid: str) -> tuple[Match, str]:
    """The package or original with a UUID, or a plain folder's subfolder; and its package."""
    thing = find_target(reader, uuid) if UUID_PATTERN.fullmatch(uuid.strip()) else None
    if thing is None and (folder := plain.subfolder_named(reader, uuid)):
        return Match("folder", folder.uuid, folder.name), folder.package
    if thing is None or thing.kind == "unit":
        raise NotFound("there is no package or file {0}", uuid)
    if thing.kind == "package":
        return thing, thing.id
    record, file, _ = files.locate(reader, thing.id)
    if file.use != "original":
        raise BadInput("{0} is not an original; only those have a place in the tree", uuid)
    return thing, record.uuid


def destination(reader: Reader, unit: str) -> str:
    """The path to place something in. A reference code counts as typed, even if its unit moved."""
    if code := reader.mapping.codes.read(unit):
        return next(iter(tree.find_paths(reader, unit)), code.path)
    # A package that is named after the unit is no rival here.
    if len(units := resolver.units_named(reader, unit)) == 1:
        return units[0].id
    path = targets_of(reader, unit)[0]
    if not tree.summaries(reader, [path, parent_of(path)]):
        raise NotFound("{0} is neither a reference code nor a unit in the catalogue", unit)
    return path


def _named(ledger: Ledger, name: str) -> list[str]:
    """The description with this file name, or an upload's location, if there is just one."""
    query = (
        f"SELECT location FROM source WHERE ? IN (name, location) AND key GLOB '{DESCRIPTION_KEY}*'"
    )
    locations = [location for (location,) in ledger.db.execute(query, (name,))]
    if len(locations) > 1:
        raise BadInput("several sources are named {0}: {1}", name, ", ".join(locations))
    return locations


def restriction(reader: Reader, text: str, until: date | None, reason: str, today: date) -> Decided:
    if until and until < today:
        raise BadInput("{0} has passed, so nothing would be closed; check the year", until)
    targets, spelling = restriction_targets(reader, text)
    if spelling:
        refuse_other_pages(text)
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
    thing = find_target(reader, uuid, prefers_unit=False)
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
