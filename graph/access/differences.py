"""Works out what a trial of new sources takes from the public, for the mask to leave out."""

import sqlite3
from collections.abc import Collection, Iterator
from typing import NamedTuple

from ...mappings.values.paths import lineage
from ..store.database import AMONG, listed
from ..store.file_lists import file_list_of
from ..store.index import unpack_facts
from ..store.ledger import DESCRIPTION_KEY, PACKAGE_KEY
from .content import HIDDEN, SHOWN
from .gate.passed import texts_of
from .journal import REWORDED
from .mask import AUTHORITIES_OF, WITHOUT_COPIES

_UNITS = f"SELECT path, closed, iif(coded, '', identifier), facts FROM unit WHERE path {AMONG}"
_FILES = f"""
    SELECT uuid, package, content, downloadable, open_folder, file.facts
    FROM unit CROSS JOIN holding ON unit = unit.id CROSS JOIN file ON holding = holding.id
    WHERE path {AMONG} AND file.closed = ''"""
_MENTIONS = "SELECT body FROM mention WHERE owner = ? AND NOT closed"


class _File(NamedTuple):
    package: str
    content: str
    downloadable: bool
    folder: str
    facts: bytes | None


def taken_away(
    before: sqlite3.Connection,
    after: sqlite3.Connection,
    keys: Collection[str],
    paths: Collection[str],
    moves: dict[str, str],
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """What a journal's row must close and hide, so that one index tells no more than the other.

    Only the sources with these `keys` and the units at these `paths` differ. `moves` gives a moved
    unit's new address by its old one.
    """
    closes, hides = set(_of_units(before, after, paths, moves)), set[str]()
    for key in keys:
        if key.startswith(DESCRIPTION_KEY):
            old, new = (set(db.execute(_MENTIONS, (key,))) for db in (before, after))
            closes.update([AUTHORITIES_OF + key] if old - new else ())
        else:
            package = key.removeprefix(PACKAGE_KEY)
            old, new = (_open_in(db, package) for db in (before, after))
            closes.update([WITHOUT_COPIES + package] if old - new else ())
    earlier, later = (
        {uuid: _File(*rest) for uuid, *rest in db.execute(_FILES, (listed(paths),))}
        for db in (before, after)
    )
    for was, now in ((earlier[uuid], later[uuid]) for uuid in earlier.keys() & later.keys()):
        if was.folder not in ("", now.folder) or _lost_terms(was.facts, now.facts):
            closes.add(WITHOUT_COPIES + was.package)
        is_less = was.content != now.content and (was.content == SHOWN or now.content == HIDDEN)
        if is_less or was.downloadable > now.downloadable:
            hides.add(was.package)
    return tuple(sorted(closes)), tuple(sorted(hides))


def _of_units(
    before: sqlite3.Connection,
    after: sqlite3.Connection,
    paths: Collection[str],
    moves: dict[str, str],
) -> Iterator[str]:
    """A closed unit's losses count too, since it may have been granted."""
    later = {path: rest for path, *rest in after.execute(_UNITS, (listed(paths),))}
    gone: set[str] = set()
    for path, was_closed, identifier, facts in sorted(before.execute(_UNITS, (listed(paths),))):
        if not gone.isdisjoint(lineage(path)):
            continue
        closed, new_identifier, new_facts = now = later.get(moves.get(path, path), (None,) * 3)
        if closed and not was_closed:
            gone.add(path)
            yield path
        elif None in now or identifier not in new_identifier:
            gone.add(path)
            yield WITHOUT_COPIES + path
        else:
            yield from (f"{REWORDED}{term}:{path}" for term in _lost_terms(facts, new_facts))


def _open_in(index: sqlite3.Connection, package: str) -> set[str]:
    """The UUIDs of a package and of its files, where they are public."""
    own = index.execute("SELECT uuid, closed FROM package WHERE uuid = ?", (package,))
    return {uuid for uuid, why in (*own, *file_list_of(index, package).closed.items()) if not why}


def _lost_terms(old: bytes | None, new: bytes | None) -> set[str]:
    """The properties of which some public text is in the one packed description alone."""
    if old == new:
        return set()
    was, now = (
        {(f.property, text) for f in unpack_facts(body, staff=False) for text in texts_of(f)}
        for body in (old, new)
    )
    return {term for term, _ in was - now}
