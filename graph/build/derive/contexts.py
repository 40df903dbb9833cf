"""Derives what each unit has from the units around it, from the index alone.

These triples are a block of their own, so a fonds' new creator reaches the units below it without
their files being derived again, and a new total does not count as a change of description.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

from ....mappings.model.facts import REPOSITORY
from ....mappings.model.headings import CREATOR
from ....mappings.rdf.triples import Tally
from ....mappings.rdf.unit_triples import (
    HOLDER,
    PROVENANCE,
    REPOSITORY_NAME,
    SEE_ALSO,
    Link,
    Span,
    UnitContext,
    context_triples,
)
from ....mappings.values.paths import lineage, parent_of
from ...store.database import AMONG, in_groups, listed
from ...store.index import AT_OR_BELOW, replace_rows, replace_rows_by_key
from .batch import Batch

_SHARE_COLUMNS = "path, format, files, bytes, open_files, open_bytes"
_FORMAT_TOTALS = """
    SELECT format, sum(files), total(bytes), sum(open_files), total(open_bytes)
    FROM format_share WHERE path = ? GROUP BY format"""
# The siblings that a source puts in order have keys that start with a digit.
_IN_SEQUENCE = "FROM unit WHERE parent = ?1 AND sibling_key < ':'"
# The public's sequence steps over closed units. A closed unit joins only a closed neighbour, since
# staff would otherwise find two units after one.
_NEIGHBOUR = """
    CASE WHEN own.sibling_key GLOB '[0-9]*' AND own.parent <> '' THEN (
        SELECT iif((closed = '') = (own.closed = ''), path, '') FROM unit
        WHERE parent = own.parent AND sibling_key {} AND (own.closed <> '' OR closed = '')
        ORDER BY sibling_key {} LIMIT 1
    ) END"""
_UNITS = f"""
    SELECT value, closed, sibling_key, first, last, open_first, open_last,
        {_NEIGHBOUR.format("< own.sibling_key", "DESC")},
        {_NEIGHBOUR.format("BETWEEN own.sibling_key || char(1) AND ':'", "")},
        files, bytes, open_files, open_bytes
    FROM json_each(?) LEFT JOIN unit AS own ON own.path = value"""
# Most components of a finding aid have no files.
_WITH_SHARES = """
    SELECT value FROM json_each(?)
    WHERE EXISTS (SELECT 1 FROM format_share AS share WHERE share.path = value)
        OR EXISTS (SELECT 1 FROM format_share AS share WHERE share.key = 'unit:' || value)"""


def replace_format_shares(
    batch: Batch, key: str, shares: Iterable[tuple[str, str, Tally]]
) -> set[str]:
    """Sets what a package or a child adds to units' totals. Returns the paths of those changed."""
    rows = ((path, heading, *tally) for path, heading, tally in shares)
    changed = replace_rows(batch.index, "format_share", _SHARE_COLUMNS, key, rows)
    return {path for path, *_ in changed}


class ContextStep:
    """Notes each unit as it is derived, children first, and writes its context at the end."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._db = batch.index
        #: The own links of the units that were derived, and the totals of those with files.
        self._stated: dict[str, list[Link]] = {}
        self._formats: dict[str, dict[str, Tally]] = {}
        #: The units whose links, and the parents whose sequence, have changed.
        self._handing_down: set[str] = set()
        self._reordered: set[str] = set()
        self._handed_down: dict[str, list[Link]] = {"": []}
        self._repositories: dict[str, str] = {}
        term = batch.mapping.profile.term
        self._is_inherited = {
            PROVENANCE: term(CREATOR).inherited,
            HOLDER: term(REPOSITORY).inherited,
        }

    def note(self, links: dict[str, list[Link]]) -> None:
        """Records units' format totals and own links; a unit that has gone has no links."""
        batch = self._batch
        # Siblings mostly state the same, and then share one list.
        for own, alike in groupby(links, links.__getitem__):
            self._stated |= dict.fromkeys(alike, own)
        for path in batch.column(_WITH_SHARES, listed(links)):
            self._formats[path] = formats = self._totals_by_format(path)
            shares = ((parent_of(path), heading, tally) for heading, tally in formats.items())
            replace_format_shares(batch, f"unit:{path}", shares)
        changes = replace_rows_by_key(self._db, "unit_link", ", ".join(Link._fields), links)
        for path, changed in changes.items():
            for name, _, _, known_as in changed:
                self._handing_down.add(path)
                if name == REPOSITORY_NAME:
                    query = "SELECT key FROM unit_link WHERE name = ? AND name <> ''"
                    self._handing_down.update(batch.column(query, known_as))

    def note_reordering(self, path: str) -> None:
        """Notes that a unit has entered, left or moved in a sequence, or opened or closed."""
        self._reordered.add(parent_of(path))

    def run(self) -> None:
        batch, paths = self._batch, set(self._stated)
        for path in self._handing_down:
            if self._handing_down.isdisjoint(lineage(path)[:-1]):
                paths.update(batch.column(f"SELECT path FROM unit WHERE {AT_OR_BELOW}", path))
        for parent in self._reordered:
            paths.update(batch.column(f"SELECT path {_IN_SEQUENCE}", parent))
        query = f"SELECT key FROM unit_link WHERE name {AMONG} AND name <> ''"
        paths.update(batch.column(query, listed(f"unit:{path}" for path in self._stated)))
        # A name that two repositories bear stands for neither.
        query = (
            "SELECT name, min(value) FROM unit_link WHERE property = ? AND name <> ''"
            " GROUP BY name HAVING count(DISTINCT value) = 1"
        )
        self._repositories = dict(self._db.execute(query, (REPOSITORY_NAME,)))
        for group in in_groups(sorted(paths)):
            contexts = {}
            for path, *row in self._db.execute(_UNITS, (listed(group),)).fetchall():
                batch.give_way()
                contexts[f"context:{path}"] = self._context(path, row)
            batch.blocks.put_all(
                {owner: e and context_triples(batch.terms, e) for owner, e in contexts.items()}
            )

    def _context(self, path: str, row: list[Any]) -> UnitContext | None:
        closed, key, first, last, open_first, open_last, previous, following, *counts = row
        if key is None:
            return None
        tally = Tally(*counts)
        if (formats := self._formats.get(path)) is None:
            formats = self._totals_by_format(path) if tally.files else {}
        return UnitContext(
            path=path,
            closed=bool(closed),
            sibling_key=key,
            tally=tally,
            formats=formats,
            span=Span(first, last),
            open_span=Span(open_first, open_last),
            links=list(self._stated_links(path)),
            previous=previous or "",
            next=following or "",
        )

    def _totals_by_format(self, path: str) -> dict[str, Tally]:
        rows = self._db.execute(_FORMAT_TOTALS, (path,))
        return {heading: Tally(*map(int, counts)) for heading, *counts in rows}

    def _stated_links(self, path: str) -> Iterator[Link]:
        """The links that become triples. One to another unit is closed if that unit is."""
        for link in self._links(path):
            if link.property == SEE_ALSO:
                query, target = (
                    "SELECT closed FROM unit WHERE path = ?",
                    link.name.partition(":")[2],
                )
                for closed in self._batch.column(query, target):
                    yield link._replace(closed=bool(link.closed or closed))
            elif link.property != REPOSITORY_NAME:
                yield link

    def _links(self, path: str) -> list[Link]:
        """A unit's own links, plus inherited ones of each kind of which it has no public one."""
        if (own := self._stated.get(path)) is None:
            query = f"SELECT {', '.join(Link._fields)} FROM unit_link WHERE key = ?"
            own = [Link(*row) for row in self._db.execute(query, (path,))]
        if (parent := parent_of(path)) not in self._handed_down:
            above = self._links(parent)
            self._handed_down[parent] = [up for up in above if self._is_inherited.get(up.property)]
        if not own:
            return self._handed_down[parent]
        stated = {link.property for link in own}
        shown = {link.property for link in own if not link.closed}
        return [
            *(
                link._replace(value=value) if (value := self._repositories.get(link.name)) else link
                for link in own
            ),
            *(
                link
                for link in self._handed_down[parent]
                if link.property not in (stated if link.closed else shown)
            ),
        ]
