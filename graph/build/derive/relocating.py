"""Moves what was decided on a package's folders, or on its own unit, when the package moves."""

from collections import defaultdict
from contextlib import nullcontext

from msgspec.structs import replace

from ....mappings.model.claims import Layout
from ...store.addresses import Move
from ...store.database import transaction
from ...store.ledger import PACKAGE_KEY
from ..identity.step import AddressStep
from .batch import Batch
from .staleness import mark_stale


class Relocations:
    """Collects packages' new addresses, so that many become one revision in the ledger."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._db = batch.ledger.db
        self._folders: dict[str, dict[str, str]] = {}
        self._tops: dict[str, str] = {}
        self._waiting: set[str] = set()

    def folders_of(self, package: str) -> dict[str, str]:
        query = "SELECT folder, path FROM folder_address WHERE package = ?"
        return dict(self._db.execute(query, (package,)))

    def must_wait(self, package: str, layout: Layout) -> bool:
        """Notes a layout's addresses. If some have moved, the package is derived after `settle`."""
        given = self.folders_of(package) if layout.folders else {}
        if new := dict(layout.folders.items() - given.items()):
            self._folders[package] = new
        if layout.tied_under != self._batch.outlines.tied.get(package, ""):
            self._tops[package] = layout.tied_under
        if must_wait := package in self._tops or not given.keys().isdisjoint(new):
            self._waiting.add(PACKAGE_KEY + package)
        return must_wait

    def settle(self) -> bool:
        """Enters the noted addresses, and marks what rests on them. Returns if any has moved."""
        batch, moves = self._batch, []
        if not (self._folders or self._tops):
            return False
        # The preview of an upload has a transaction open, which it will roll back.
        with nullcontext() if self._db.in_transaction else transaction(self._db):
            for package, new in self._folders.items():
                # Read again, since a rebuild may have let another publication through.
                old, key = self.folders_of(package), PACKAGE_KEY + package
                moved = (each for each in new if old.get(each, new[each]) != new[each])
                moves += (Move(old[each], new[each], key, was_code=False) for each in moved)
                query = "INSERT OR REPLACE INTO folder_address VALUES (?, ?, ?)"
                self._db.executemany(query, ((package, *each) for each in new.items()))
            for package, path in self._tops.items():
                batch.outlines.tie(package, path)
            if has_moved := bool(moves or self._tops):
                ledgers = batch.ledger, batch.sources
                step = AddressStep(*ledgers, batch.mapping, batch.closures, batch.outlines)
                step.follow_packages(
                    self._joined(moves), {PACKAGE_KEY + each for each in self._tops}
                )
                batch.content = step.content
                batch.failures |= step.failures
                self._waiting |= step.touched | {move.source for move in moves}
            touched = batch.closures.commit()
        mark_stale(batch, touched)
        batch.stale_keys |= self._waiting
        self._folders, self._tops, self._waiting = {}, {}, set()
        return has_moved

    def _joined(self, moves: list[Move]) -> list[Move]:
        """One move for a folder that several parts have, which is shared if any part stays."""
        movers: defaultdict[str, set[str]] = defaultdict(set)
        for move in moves:
            movers[move.old].add(move.source)
        query = f"SELECT key FROM claim WHERE path = ? AND key GLOB '{PACKAGE_KEY}*'"

        def stays(path: str) -> bool:
            others = set(self._batch.column(query, path)) - movers[path]
            folders = (self.folders_of(key.removeprefix(PACKAGE_KEY)) for key in others)
            return any(path in each.values() for each in folders)

        distinct = {(move.old, move.new): move for move in moves}.values()
        return [replace(move, is_shared=stays(move.old)) for move in distinct]
