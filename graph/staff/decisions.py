"""Where staff overrule the sources: placing packages and files, showing content, and forgetting."""

import os

from ...mappings.values.paths import parent_of
from ...mappings.values.text import UUID_PATTERN, tidy
from ...sources.errors import BadInput, NotFound
from ..access.content import SHOWN, ContentDecisions
from ..access.effects import Place, Remove, Show
from ..access.journal import Decided
from ..access.vouchers import PLACED, covering
from ..reading import files, packages, tree
from ..reading.reader import Reader
from ..results.things import Match
from ..store.ledger import DESCRIPTION_KEY, PACKAGE_KEY, Ledger
from ..store.revisions import former_addresses, present_address
from .pending import closures_in, waiting
from .targets import find_target, targets_of


def place(reader: Reader, uuid: str, unit: str | None, reason: str, *, is_alone: bool) -> Decided:
    """Prepares a placement; None undoes one. `is_alone` vouches for a package's folders too."""
    thing, package = _placeable(reader, uuid)
    if unit is None:
        if not is_placed(reader, thing.id):
            raise BadInput("{0} has not been placed by hand", uuid)
        return Decided("undo-place", thing.id, Place(thing.id, package), reason=reason)
    path, code = destination(reader, unit), reader.mapping.codes.read(unit)
    # The spelling as typed may state the levels, which the path does not.
    spelling = tidy(unit) if code and code.path == path else path
    seen = packages.record(reader, package).files if is_alone and thing.id == package else ()
    covers = (covering(PLACED, file) for file in seen if file.use == "original" and file.folder)
    effect, closures = Place(thing.id, package, path, spelling, tuple(covers)), closures_in(reader)
    is_closed = closures.reason(closures.over(path)) or closures.conditions_over(path)
    return Decided("place", thing.id, effect, path, reason, closes=(thing.id,) if is_closed else ())


def show(reader: Reader, text: str, content: str, reason: str) -> Decided:
    """Prepares a decision on content: `shown`, `hidden`, or "" to take the decision back."""
    target = content_target(reader, text)
    if not content:
        latest = [each.content for _, each in waiting(reader, Show) if each.target == target]
        present = present_address(reader.ledger.db, target, reader.generation.state.step)
        if not (latest[-1] if latest else present in ContentDecisions(reader.ledger.db).by_target):
            raise BadInput("nothing has been decided for {0} itself; see `show --list`", target)
    action = "show" if content == SHOWN else "hide" if content else "undo-show"
    hides = () if content == SHOWN else (target,)
    effect = Show(target, content, former_addresses(reader.ledger.db, target))
    return Decided(action, target, effect, reason=reason, hides=hides)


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
    if latest := [each.path for _, each in waiting(reader, Place) if each.uuid == uuid]:
        return bool(latest[-1])
    query = "SELECT 1 FROM placement WHERE target = ?"
    return reader.ledger.db.execute(query, (uuid,)).fetchone() is not None


def removal(reader: Reader, text: str) -> Remove:
    """Prepares the removal of a package wherever it lies, or of all that lies at a location."""
    ledger, origin = reader.ledger, ""
    if UUID_PATTERN.fullmatch(text.strip()) and not os.path.lexists(text):
        locations = ledger.locations(PACKAGE_KEY + targets_of(reader, text)[0])
    else:
        origin = text.rstrip("/") if "://" in text else os.path.abspath(text)  # noqa: PTH100
        locations = sorted(ledger.known_under(origin)) or _named(ledger, text)
    if not locations:
        raise NotFound("the catalogue holds no package or source {0}", text)
    return Remove(tuple(locations), origin)


def _placeable(reader: Reader, uuid: str) -> tuple[Match, str]:
    """The package or original with a UUID, and its package's UUID."""
    thing = find_target(reader, uuid) if UUID_PATTERN.fullmatch(uuid.strip()) else None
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
