"""The ledger's decisions on whether the public may see a thing's content, or download it."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ...mappings.values.paths import is_within, lineage
from ..store.database import AMONG, listed, now

SHOWN, HIDDEN = "shown", "hidden"
#: A file's content under a `show` that does not cover it. It counts as undecided, and is queued.
WAITING = "waiting"
#: How far a `show` reaches, from the narrowest: to the kinds of file in earlier_show.py, to all
#: content, or to downloading the originals too.
REACHES = EARLIER, ALL_CONTENT, FILES = "earlier", "content", "files"
#: What the ledger notes, before its id, when a decision is replaced or taken back.
CHANGE = "content:"

# A rebuild asks about every file.
_MOST_KNOWN = 50_000


class Content(NamedTuple):
    """What the decisions come to for one original."""

    state: str = ""
    downloadable: bool = False
    #: Whether it is shown by an earlier `show` alone.
    is_earlier: bool = False


class ContentDecision(NamedTuple):
    """One use of `show`. A later decision has a higher id."""

    id: int
    target: str
    content: str
    author: str
    reach: str = ALL_CONTENT


_SELECT = f"SELECT {', '.join(ContentDecision._fields)} FROM content_decision WHERE "


class ContentDecisions:
    """The decisions, looked up on demand. Changes go to the ledger, in the caller's transaction."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._known: dict[str, ContentDecision | None] = {}
        self._supposed: dict[str, ContentDecision | None] = {}
        (newest,) = db.execute("SELECT max(id) FROM content_decision").fetchone()
        self.is_empty: bool = newest is None
        #: The id of the latest decision.
        self.newest: int = newest or 0
        #: The latest that a publication has applied. A file that arrives later was not in view.
        (self.applied,) = db.execute("SELECT content_applied FROM publication").fetchone()

    def on(self, target: str) -> ContentDecision | None:
        """The decision on that very thing."""
        if target in self._supposed or self.is_empty:
            return self._supposed.get(target)
        if target not in self._known:
            self.expect([target])
        return self._known[target]

    def expect(self, targets: Iterable[str]) -> None:
        """Looks up at once the targets that are about to be asked for."""
        if not self.is_empty:
            if len(self._known) > _MOST_KNOWN:
                self._known.clear()
            self._known |= (asked := dict.fromkeys(targets))
            self._known |= {e.target: e for e in self._where(f"target {AMONG}", listed(asked))}

    def with_id(self, number: int) -> ContentDecision | None:
        return next(self._where("id = ?", number), None)

    def hidden(self) -> Iterator[str]:
        """The targets whose content is hidden."""
        return (each.target for each in self._where("content = ?", HIDDEN))

    def suppose(self, target: str, content: str, reach: str) -> None:
        """For a forecast: answers as if this were decided, or with "" taken back."""
        decision = ContentDecision(self.newest + 1, target, content, "", reach)
        self._supposed[target] = decision if content else None

    def note_applied(self) -> None:
        query = "UPDATE publication SET content_applied = max(content_applied, ?)"
        self._db.execute(query, (self.newest,))

    def nearest(self, path: str, *uuids: str) -> ContentDecision | None:
        """The decision on the first of these UUIDs that has one, else on a unit or above it."""
        return next(self._over(path, uuids), None)

    def beside(
        self, path: str, linking: set[str], named: set[str], *, is_put: bool
    ) -> list[ContentDecision]:
        """The decisions that reach a file in `path` by the other units that link to it or name it.

        One above `path` too is weighed there. Where staff put the file in `path`, a later decision
        on that overrules the units that they took it from, but no link.
        """
        own = self.nearest(path) if is_put else None
        found = {e for e in map(self.nearest, named) if e and not (own and own.id > e.id)}
        found.update(filter(None, map(self.nearest, linking)))
        return sorted(each for each in found if not is_within(path, each.target))

    def content(self, path: str, *uuids: str, is_covered: Callable[[], bool]) -> Content:
        """What the nearest decision comes to. `is_covered` says if an earlier `show` has the file.

        If not, a later `show` further up does as well.
        """
        if not (nearest := self.nearest(path, *uuids)):
            return Content()
        if nearest.content == HIDDEN or nearest.reach != EARLIER:
            return Content(nearest.content, nearest.content == SHOWN and nearest.reach == FILES)
        others = (e for e in self._over(path, uuids) if (e.content, e.reach) != (SHOWN, EARLIER))
        if next((each.content for each in others), "") == SHOWN:
            return Content(SHOWN)
        return Content(SHOWN, is_earlier=True) if is_covered() else Content(WAITING)

    def oldest_unused(self) -> int:
        """An id that counts as earlier than every decision."""
        query = "SELECT min(0, coalesce(min(id), 0)) - 1 FROM content_decision"
        return self._db.execute(query).fetchone()[0]

    def target_of(self, number: int) -> str:
        """The target of the decision with this id; "" if it was taken back."""
        return decision.target if (decision := self.with_id(number)) else ""

    def put(
        self,
        target: str,
        content: str,
        author: str,
        reach: str = ALL_CONTENT,
        *,
        number: int | None = None,
    ) -> None:
        """Stores a decision. Give its old id as `number` if it only changes its address."""
        number = self._db.execute(
            "INSERT OR REPLACE INTO content_decision (id, target, content, author, since, reach)"
            " VALUES (?, ?, ?, ?, ?, ?)",
            (number, target, content, author, now(), reach),
        ).lastrowid
        self._known.pop(target, None)
        self.is_empty, self.newest = False, max(self.newest, number or 0)

    def remove(self, target: str) -> ContentDecision | None:
        removed = self.on(target)
        self._db.execute("DELETE FROM content_decision WHERE target = ?", (target,))
        self._known.pop(target, None)
        return removed

    def _where(self, condition: str, parameter: object) -> Iterator[ContentDecision]:
        return map(ContentDecision._make, self._db.execute(_SELECT + condition, (parameter,)))

    def _over(self, path: str, uuids: tuple[str, ...]) -> Iterator[ContentDecision]:
        return filter(None, map(self.on, (*uuids, *reversed(lineage(path)))))
