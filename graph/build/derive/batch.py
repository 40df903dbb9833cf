"""The state that the steps of one publication share."""

import sqlite3
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from ....mappings.model.claims import PlacedFile
from ....mappings.rdf.triples import Terms
from ....mappings.rules.mapping import Mapping
from ...access.closures import HELD, Closures
from ...access.content import SHOWN, ContentDecisions
from ...access.gate.review import Gate
from ...results.access import AccessChanges
from ...search.writing import SearchUpdate
from ...store.file_lists import file_list_of
from ...store.ledger import Ledger
from ..identity.outlines import Outlines
from .blocks import Blocks

_SHOWN = """
    SELECT uuid, downloadable FROM holding CROSS JOIN file ON holding = holding.id
    WHERE package = ? AND closed = '' AND content = ?"""


class Outcome(NamedTuple):
    """What became of a unit or a package."""

    #: `open`, `closed` or `removed`.
    state: str
    fonds: str = ""
    digest: str = ""
    #: Why it is closed.
    reason: str = ""


@dataclass
class Batch:
    """One publication under way."""

    index: sqlite3.Connection
    #: The ledger as it is now, and as it was when the publication began.
    ledger: Ledger
    sources: Ledger
    mapping: Mapping
    terms: Terms
    blocks: Blocks
    search: SearchUpdate
    outlines: Outlines
    closures: Closures
    content: ContentDecisions
    gate: Gate
    #: The sources that were read anew or have gone.
    changed_keys: set[str]
    #: For a rebuild: the live index, and what lets others publish between two pieces of work.
    replaced: sqlite3.Connection | None = None
    give_way: Callable[[], None] = lambda: None
    #: Why the derived units were closed in the live generation; "" for those that were open.
    units_before: dict[str, str] = field(default_factory=dict)
    _files_before: dict[str, dict[str, str]] = field(default_factory=dict)
    #: The sources, and then the units, that must be derived again.
    stale_keys: set[str] = field(default_factory=set)
    stale_units: set[str] = field(default_factory=set)
    #: The stamps of the files whose copies have yet to be looked for.
    stamps: set[str] = field(default_factory=set)
    #: As `Verdicts.twins`, until the gate has seen them.
    twins: set[tuple[str, str, str]] = field(default_factory=set)
    #: For a unit that lost files or a package, where they went.
    moves: dict[str, str] = field(default_factory=dict)
    outcomes: dict[tuple[str, str], Outcome] = field(default_factory=dict)
    #: For each source derived, how many `files` and `units` it has closed for each reason.
    closed: dict[str, Counter[tuple[str, str]]] = field(default_factory=dict)
    #: For each package, how many originals went from each reason to each other; None is new.
    transitions: dict[str, Counter[tuple[str | None, str]]] = field(default_factory=dict)
    #: For each package, how many more originals are `shown_files` and `downloadable_files`.
    gains: dict[str, Counter[str]] = field(default_factory=dict)
    _shown_before: dict[str, dict[str, bool]] = field(default_factory=dict)
    #: For each package derived, the strongest kind of tie that places a file of it; or "".
    ties: dict[str, str] = field(default_factory=dict)
    #: The sources that could not be derived, each with the cause.
    failures: dict[str, str] = field(default_factory=dict)
    #: By key, what staff should know of a source.
    warnings: dict[str, str] = field(default_factory=dict)
    #: Whether it closes a file that was public.
    has_closed_parts: bool = False

    def finish(self) -> None:
        """Completes the working store's graph and search index. It needs no ledger."""
        self.blocks.finish()
        self.search.writer.commit()

    def column(self, query: str, *parameters: object) -> list[str]:
        return [row[0] for row in self.index.execute(query, parameters)]

    def files_before(self, package: str) -> dict[str, str]:
        """Why each file was closed in the live generation. Ask before the package is derived."""
        if self.replaced:
            return file_list_of(self.replaced, package).closed
        if package not in self._files_before:
            self._files_before[package] = file_list_of(self.index, package).closed
        return self._files_before[package]

    def note_gains(self, package: str, files: list[PlacedFile]) -> None:
        """Counts what the public newly gets of a package. Call it before its units are derived."""
        if self.replaced or self.content.is_empty:
            return
        if package not in self._shown_before:
            self._shown_before[package] = dict(self.index.execute(_SHOWN, (package, SHOWN)))
        before = self._shown_before[package]
        shown = [each for each in files if each.content == SHOWN and not each.closed]
        self.gains[package] = Counter(
            shown_files=sum(each.uuid not in before for each in shown),
            downloadable_files=sum(e.downloadable and not before.get(e.uuid) for e in shown),
        )

    def access_changes(self) -> AccessChanges:
        query = "SELECT path, closed FROM unit WHERE closed <> ''"
        before = dict(self.replaced.execute(query)) if self.replaced else self.units_before
        files = sum(self.transitions.values(), Counter())
        units = Counter(
            (before.get(path), each.reason)
            for (kind, path), each in self.outcomes.items()
            if kind == "unit" and each.state != "removed"
        )
        opened = (sum(n for (was, now), n in e.items() if was and not now) for e in (units, files))
        held = (sum(n for (was, now), n in e.items() if was != now == HELD) for e in (units, files))
        gains = sum(self.gains.values(), Counter())
        return AccessChanges(*opened, *held, held_values=self.gate.held_values, **gains)
