"""Opens a reader on the excerpt that an account's grants give it."""

import sqlite3
from dataclasses import dataclass, replace

from ...mappings.values.paths import lineage
from ...sources.errors import NotFound
from ..access.audience import Records, confine, unconfined
from ..access.grants.excerpt import Excerpt
from ..access.grants.standing import has_changed, standing
from ..reading.generation import GraphReader
from ..reading.reader import Reader
from ..settings import Settings
from .pool import Lease

_RELATED = {
    "children": "SELECT path FROM units WHERE parent = ?",
    "packages": "SELECT package FROM holdings JOIN units ON units.id = unit WHERE path = ?",
}


@dataclass(frozen=True)
class _WithoutGraph(GraphReader):
    """Answers the questions about the tree from the excerpt, and refuses all else."""

    index: sqlite3.Connection
    excerpt: Excerpt

    def check_is_current(self) -> None:
        raise NotFound("a grant gives no linked data")

    def ask(self, name: str, **things: str) -> list[dict[str, str]]:
        if name == "resolve":
            return [found] if (found := self.excerpt.files.get(things["file"])) else []
        if name == "ancestors":
            return [{"ancestor": path} for path in lineage(things["unit"])[:-1]]
        rows = self.index.execute(_RELATED[name], (things["unit"],)) if name in _RELATED else ()
        return [{"child" if name == "children" else "package": value} for (value,) in rows]


def granted_reader(
    reader: Reader, lease: Lease, settings: Settings, account: str, about: str | None
) -> Reader | None:
    """Turns the reading room's reader into that of an account's grants, under the same lease.

    Returns None if they open nothing, or nothing of the unit or file that `about` names.
    """
    ledger, journal = lease.books
    generation, mask, last = reader.generation, reader.mask, lease.last_decision
    # With no time zone, a grant's last day is over as soon as it is over anywhere.
    day = settings.last_day_begun()

    def make() -> Excerpt | None:
        if not (grants := standing(journal, day, account)):
            return None
        with unconfined(reader.index):
            return Excerpt(
                reader.index, ledger, generation.state, reader.mapping.profile, mask, grants
            )

    excerpt = generation.answers[Excerpt].get((account, last, day, mask), make)
    if not (excerpt and excerpt.subjects):
        return None
    if about is not None:
        code = reader.mapping.codes.read(about)
        if excerpt.subjects.isdisjoint((about.strip("/"), about.lower(), code and code.path)):
            return None
    index = excerpt.connect()
    ends = min(excerpt.last_days.values())

    def has_lapsed() -> bool:
        return settings.last_day_begun().isoformat() > ends or has_changed(journal, account, last)

    lease.extend_to(index, has_lapsed)
    confine(index, generation.folder, staff=False, is_masked=False, reading_room=True)
    return replace(
        reader,
        index=index,
        graph=_WithoutGraph(reader.graph.source, generation, None, index, excerpt),
        records=Records(ledger, staff=False, is_granted=True),
        mask=None,
        excerpt=excerpt,
    )
