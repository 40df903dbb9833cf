"""Which of some units, packages and files are kept from the public."""

from collections.abc import Collection
from typing import NamedTuple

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
    #: The files in whose package nothing is, so that no picture or text of theirs is either.
    open_files: set[str]


def asked_for(staff: Reader, public: Reader, unit: str, uuids: tuple[str, ...]) -> Withheld:
    """As `withheld`, for any spelling of a unit. It is remembered, since each tile asks again."""

    def find() -> Withheld:
        return withheld(staff, public, [tree.summary(staff, unit).unit] if unit else [], uuids)

    return public.remembered(("withheld", staff.generation.state.snapshot, unit, uuids), find)


def withheld(
    staff: Reader, public: Reader, paths: Collection[str], uuids: Collection[str]
) -> Withheld:
    """Compares the two audiences' tables, and so heeds a decision that is not yet published."""
    closed: dict[str, str] = {}
    for query, names in ((_UNITS, listed(paths)), (_PACKAGES, listed(uuids))):
        closed |= set(staff.rows(query, names)) - set(public.rows(query, names))
    found = Withheld(dict(sorted(closed.items())), set())
    wanted = set(uuids)
    for package, members in packages_stating(staff.index, wanted):
        content = {uuid: each for uuid, _, each in public.rows(_ORIGINALS, package)}
        units = {uuid: path for uuid, path, _ in staff.rows(_ORIGINALS, package)}
        reasons = members.closed | {u: HIDDEN for u in units if content.get(u, HIDDEN) == HIDDEN}
        own = sorted(wanted & reasons.keys())
        found.closed.update((uuid, units.get(uuid, "")) for uuid in own if reasons[uuid])
        if set(reasons.values()) <= {"", SUPPORTING}:
            found.open_files.update(uuid for uuid in own if not reasons[uuid])
    return found
