"""Which of some units, packages and files are kept from the public."""

from collections.abc import Collection
from typing import NamedTuple

from ....mappings.model.facts import Fact
from ....mappings.values.paths import lineage
from ...access.content import HIDDEN
from ...access.vouchers import SUPPORTING
from ...reading import tree
from ...reading.reader import Reader
from ...store.database import AMONG, listed
from ...store.file_lists import packages_stating

_UNITS = f"SELECT path, path FROM units WHERE path {AMONG}"
_PACKAGES = f"SELECT uuid, home FROM packages WHERE uuid {AMONG}"
_ORIGINALS = """
    SELECT files.uuid, path, content FROM holdings CROSS JOIN files ON holding = holdings.id
    CROSS JOIN units ON units.id = unit WHERE package = ?"""


class Withheld(NamedTuple):
    #: The unit of each thing that the public does not see, or whose content staff have hidden.
    closed: dict[str, str]
    #: The files in whose package nothing is, so that no picture or text of theirs is either; and
    #: a unit that was asked for, if it neither has nor inherits a value that is for staff.
    wholly_open: set[str]


def asked_for(staff: Reader, public: Reader, unit: str, uuids: tuple[str, ...]) -> Withheld:
    """As `withheld`, for any spelling of a unit. It is remembered, since each tile asks again."""

    def find() -> Withheld:
        paths = [tree.summary(staff, unit).unit] if unit else []
        found = withheld(staff, public, paths, uuids)
        if any(_values(staff, path) == _values(public, path) for path in paths):
            found.wholly_open.add(unit)
        return found

    return public.remembered(("withheld", staff.generation.state.snapshot, unit, uuids), find)


def withheld(
    staff: Reader, public: Reader, paths: Collection[str], uuids: Collection[str]
) -> Withheld:
    """Compares the two audiences' tables, and so heeds a decision that is not yet published."""
    closed: dict[str, str] = {}
    for query, names in ((_UNITS, paths), (_PACKAGES, uuids)):
        if names:
            closed |= set(staff.rows(query, listed(names))) - set(public.rows(query, listed(names)))
    found = Withheld(dict(sorted(closed.items())), set())
    wanted = set(uuids)
    for package, members in packages_stating(staff.index, wanted) if wanted else ():
        content = {uuid: each for uuid, _, each in public.rows(_ORIGINALS, package)}
        units = {uuid: path for uuid, path, _ in staff.rows(_ORIGINALS, package)}
        reasons = members.closed | {u: HIDDEN for u in units if content.get(u, HIDDEN) == HIDDEN}
        own = sorted(wanted & reasons.keys())
        found.closed.update((uuid, units.get(uuid, "")) for uuid in own if reasons[uuid])
        if set(reasons.values()) <= {"", SUPPORTING}:
            found.wholly_open.update(uuid for uuid in own if not reasons[uuid])
    return found


def _values(reader: Reader, path: str) -> list[tuple[Fact, ...]]:
    """What an audience reads of a unit, and of those above it."""
    query = f"SELECT facts FROM units WHERE path {AMONG} ORDER BY path"
    return [reader.facts(body) for (body,) in reader.rows(query, listed(lineage(path)))]
