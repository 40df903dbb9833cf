"""Adds staff's corrections to the claims on units, and makes them follow what they correct."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import nullcontext

import msgspec
from msgspec.structs import replace

from ....mappings.model.claims import Claim, Layout, Rank
from ....mappings.model.corrections import Overruling
from ....mappings.model.facts import FactMaker
from ....mappings.model.records import PLAIN, PackageRecord, Value
from ....mappings.rules.vocabulary import Vocabulary
from ....mappings.tree.folders import FOLDER_LEVEL
from ....mappings.values.paths import lineage
from ...access.marks import restate_corrections
from ...store.addresses import last_step, revisions_after
from ...store.corrections import CORRECTION_KEY, CorrectionRow, correction_rows, save_row
from ...store.database import AMONG, listed, transaction
from ...store.file_lists import packages_stating
from ...store.index import AT_OR_BELOW, pack_claim
from ...store.ledger import PACKAGE_KEY
from .batch import Batch
from .history import emptied_units
from .staleness import mark_stale

_CORRECTED = f"SELECT subject FROM change WHERE subject GLOB '{CORRECTION_KEY}*'"
_IS_DESCRIBED = f"SELECT 1 FROM claim WHERE {AT_OR_BELOW} AND source <> '' LIMIT 1"
_WITH_FOLDERS = f"""
    SELECT key FROM unit CROSS JOIN claim USING (path)
    WHERE path {AMONG} AND level = '{FOLDER_LEVEL}' AND key GLOB '{PACKAGE_KEY}*'"""


class CorrectionStep:
    """Applies staff's corrections in one publication.

    A unit's are a passive claim of their own; a package's or file's go in the package's claims.
    """

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._ledger = batch.ledger.db
        self._by_target: defaultdict[str, list[CorrectionRow]] = defaultdict(list)
        self._files_of: defaultdict[str, list[CorrectionRow]] = defaultdict(list)
        for row in correction_rows(self._ledger):
            self._by_target[row.target].append(row)
            if row.kind == "file":
                self._files_of[row.package].append(row)

    def begin(self) -> None:
        """Marks corrected packages stale and follows moves, after addresses and before sources."""
        batch = self._batch
        subjects = batch.sources.db.execute(_CORRECTED)
        targets = {subject.removeprefix(CORRECTION_KEY) for (subject,) in subjects}
        if targets:
            packages = {package for package, _ in packages_stating(batch.index, targets)}
            for uuid in targets:
                packages.update(batch.column("SELECT uuid FROM package WHERE uuid = ?", uuid))
            batch.stale_keys.update(PACKAGE_KEY + uuid for uuid in packages)
            batch.stale_keys.update(batch.column(_WITH_FOLDERS, listed(targets)))
        self.follow_revisions()

    def state_conditions(self) -> None:
        """Makes the access conditions that staff typed keep files waiting, as a source's do."""
        batch = self._batch
        corrected = ((row.target, row.overruling) for row in self._of_units())
        restate_corrections(batch.closures, corrected, batch.mapping)
        mark_stale(batch, batch.closures.commit())

    def lay_over(self, record: PackageRecord, layout: Layout) -> PackageRecord:
        """Adds a package's corrections to its layout. Returns the record with its own values."""
        if not self._by_target:
            return record
        self._follow_new_uuids(record)
        for file in (file for claim in layout.claims.values() for file in claim.files):
            if file.uuid in self._by_target:
                file.corrections = self._of(file.uuid, "file")
        if not (own := self._of(record.uuid, "package")):
            return record
        stated = FactMaker.of(record, self._batch.mapping).facts(record.values)
        latest = {each.property: each for each in own}
        if layout.home in layout.claims:
            layout.claims[layout.home].corrections = own
        property_of = self._batch.mapping.profile.property_of
        values = [value for value in record.values if property_of(value.field) not in latest]
        for name, each in latest.items():
            field = f"rdf:{Vocabulary('').expand(name)}"
            facts = each.over([fact for fact in stated if fact.property == name])
            values += (Value(field, f.text, f.language, f.closed, f.link) for f in facts)
        return replace(record, values=tuple(values))

    def finish(self) -> None:
        """Writes units' corrections as claims, once derived sources show which were emptied."""
        batch = self._batch
        if self._by_target and batch.moves:
            self._follow_emptied()
        # All are compared, so that those which a killed publication moved are caught up with.
        query = "SELECT path, body FROM claim WHERE key = ?"
        paths = {row.target for row in self._of_units()}
        stored = f"SELECT path FROM claim WHERE key > '{CORRECTION_KEY}' AND key < 'correction;'"
        for path in paths.union(batch.column(stored)):
            key, own = CORRECTION_KEY + path, self._of(path, "unit")
            claim = Claim("", Rank.UNKNOWN, passive=True, corrections=own)
            wanted = [(path, pack_claim(claim))] if own else []
            if wanted != batch.index.execute(query, (key,)).fetchall():
                batch.index.execute("DELETE FROM claim WHERE key = ?", (key,))
                batch.index.executemany(
                    "INSERT INTO claim (path, body, key, source, closed) VALUES (?, ?, ?, '', '')",
                    ((*row, key) for row in wanted),
                )
                batch.stale_units.update(batch.column("SELECT path FROM unit WHERE path = ?", path))

    def _of(self, target: str, kind: str) -> tuple[Overruling, ...]:
        rows = sorted(self._by_target.get(target, ()))
        return tuple(row.overruling for row in rows if row.kind == kind)

    def _of_units(self) -> list[CorrectionRow]:
        return [row for rows in self._by_target.values() for row in rows if row.kind == "unit"]

    def follow_revisions(self) -> None:
        """Moves units' corrections along the revisions that each has not yet followed."""
        last = last_step(self._ledger)
        behind = [row for row in self._of_units() if row.step < last]
        changes = []
        for step in {row.step for row in behind}:
            went = [
                {move.old: move for move in revision.moves}
                for revision in revisions_after(self._ledger, step)
            ]
            for row in (row for row in behind if row.step == step):
                moved = row._replace(step=last)
                for moves in went:
                    if move := moves.get(moved.target):
                        if move.is_shared:
                            changes.append((None, moved._replace(id=0)))
                        moved = moved._replace(target=move.new)
                changes.append((row, moved))
        self._save(changes)

    def _follow_emptied(self) -> None:
        """Moves the corrections of emptied units to where their addresses will redirect.

        No ancestor's overrules a unit that was there before. A closed unit's stay closed.
        """
        batch = self._batch
        paths = {each for path in batch.moves for each in lineage(path)}
        if paths.isdisjoint(self._by_target):
            return
        removed = {path for path in paths if not batch.column(_IS_DESCRIBED, path)}
        query, changes = "SELECT closed FROM unit WHERE path = ?", []
        for old, new in emptied_units(batch, removed).items():
            if old in batch.moves or not batch.column(query, new):
                for row in self._by_target.get(old, ()):
                    is_closed = any(batch.column(query, old))
                    body = msgspec.json.encode(row.overruling.closed()) if is_closed else row.body
                    changes.append((row, row._replace(target=new, body=body)))
        self._save(changes)

    def _follow_new_uuids(self, record: PackageRecord) -> None:
        """Moves a correction whose file lost its UUID to the one original with the same name."""
        if record.system == PLAIN or not (rows := self._files_of.pop(record.uuid, None)):
            return
        uuids, named = {file.uuid for file in record.files}, defaultdict(list)
        for file in record.files:
            if file.use == "original":
                named[file.name].append(file.uuid)
        lost = (row for row in rows if row.target not in uuids and len(named[row.name]) == 1)
        self._save([(row, row._replace(target=named[row.name][0])) for row in lost])

    def _save(self, changes: Iterable[tuple[CorrectionRow | None, CorrectionRow]]) -> None:
        """Saves corrections, each given as its old row (None if new) and its new row."""
        if not (changes := list(changes)):
            return
        with nullcontext() if self._ledger.in_transaction else transaction(self._ledger):
            for old, new in changes:
                if old:
                    self._by_target[old.target].remove(old)
                self._by_target[new.target].append(save_row(self._ledger, new))
