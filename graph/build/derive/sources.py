"""Derives each changed source's claims on units, and marks the units whose claims changed."""

import logging
from collections import Counter

from ....mappings.model.authorities import mentions_of_authorities
from ....mappings.model.claims import Layout
from ....mappings.model.facts import FactMaker
from ....mappings.model.records import DescriptionRecord, PackageRecord, Record
from ....mappings.readers.tables.file_columns import file_column
from ....mappings.tree.arrangement import lay_out_description
from ....mappings.tree.merger import marked_in
from ....mappings.tree.placement import lay_out_package
from ....sources.errors import Message
from ...access.closures import is_uuid
from ...access.following import Beforehand
from ...access.marks import Statement, hold_unmarked_values, restate_files
from ...access.unpublishing import hold_dropped_values
from ...access.vouchers import UNMAPPED
from ...store.addresses import paths_of
from ...store.database import AMONG, listed
from ...store.file_lists import PART_OF, with_own_uuids
from ...store.index import pack_claim, replace_rows, unpack_claim
from ...store.ledger import DESCRIPTION_KEY, PACKAGE_KEY
from ..identity.step import PLACING_ERRORS
from .batch import Batch
from .corrections import CorrectionStep
from .evidence import evidence_for, note_dropped_links, note_evidence
from .named_files import find_named_files
from .packages import PackageStep
from .relocating import Relocations
from .renumbering import NAMED
from .screening import screen_description
from .staleness import mark_stale

_log = logging.getLogger(__name__)


class SourceStep:
    """Derives the stale sources, and whichever others their changes make stale."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._db = batch.index
        self._relocations = Relocations(batch)
        self._read_decisions()
        self._corrections.begin()

    def run(self) -> None:
        batch = self._batch
        if self._outlines is not batch.outlines:
            self._read_decisions()
        self._corrections.state_conditions()
        while batch.stale_keys:
            for key in sorted(batch.stale_keys):
                batch.give_way()
                if self._outlines is not batch.outlines:
                    self._read_decisions()
                batch.stale_keys.discard(key)
                self._derive(key)
                mark_stale(batch, batch.closures.commit(), besides=key)
            if self._relocations.settle():
                self._read_decisions()
                self._corrections.follow_revisions()
                self._corrections.state_conditions()
        self._corrections.finish()

    def _read_decisions(self) -> None:
        """Reloads staff's decisions: at the start, and whenever a rebuild has given way."""
        batch = self._batch
        self._outlines = batch.outlines
        self._packages = PackageStep(batch)
        self._beforehand = Beforehand(batch.closures)
        self._corrections = CorrectionStep(batch)

    def _lay_out(self, key: str, record: Record | None) -> tuple[Layout, set[str]] | None:
        """A source's layout and the subjects it rests on; None on failure, so the rest go on."""
        batch, outlines = self._batch, self._batch.outlines
        if record is None or key in batch.failures:
            return None
        try:
            paths = paths_of(batch.ledger.db, key) if record.components else []
            if isinstance(record, DescriptionRecord):
                outline = outlines.of(key, record)
                layout = lay_out_description(record, batch.mapping, outline, paths)
                age, family = batch.sources.age(key)
                if age:
                    layout.supersede(age)
                return layout, find_named_files(batch, key, layout) | ({family} - {""})
            ancestry, subjects = outlines.ancestries.of(record)
            subjects.update(f"member:{uuid}" for uuid in record.members)
            wholes = (record.part_of, *(folder.uuid for folder in record.folders))
            subjects.update(PART_OF + uuid for uuid in wholes if uuid)
            layout = lay_out_package(
                *(record, batch.mapping, outlines.placements, ancestry, paths),
                folder_paths=self._relocations.folders_of(record.uuid),
                evidence=evidence_for(batch, record),
            )
            subjects.update(NAMED + name for name in layout.sought)
        except PLACING_ERRORS as error:
            _log.debug("cannot place %s", key, exc_info=True)
            batch.failures[key] = Message("it cannot be placed in the tree ({0})", repr(error))
            return None
        return layout, subjects

    def _derive(self, key: str) -> None:
        batch = self._batch
        record, taken = batch.sources.winner(key), frozenset[str]()
        if isinstance(record, PackageRecord):
            taken = self._packages.taken_uuids(record)
            record = with_own_uuids(record, taken)
        if not (laid := self._lay_out(key, record)):
            # What it said before could not follow a later move or restriction, so it goes.
            record, laid = None, (Layout(), set())
        layout, subjects = laid
        judge = None
        if isinstance(record, PackageRecord):
            if self._relocations.must_wait(record.uuid, layout):
                return
            record = self._corrections.lay_over(record, layout)
            judge = self._packages.judge_of(record)
        self._enter_closures(key, record, layout)
        described = (path for path, claim in layout.claims.items() if not claim.files)
        reasons = (batch.closures.reason(batch.closures.over(path)) for path in described)
        batch.closed[key] = Counter(("units", reason) for reason in reasons if reason)
        queued = dict.fromkeys(_unmapped(layout), 0)
        if judge and isinstance(record, PackageRecord):
            verdicts = self._packages.derive(record, layout, taken, judge)
            subjects |= verdicts.rests_on
            queued |= verdicts.groups()
        elif key.startswith(PACKAGE_KEY):
            self._packages.remove(key.removeprefix(PACKAGE_KEY))
        elif not isinstance(record, PackageRecord):
            authorities, rests_on = screen_description(batch, key, record)
            subjects |= rests_on
            maker, language = FactMaker(batch.mapping), batch.mapping.config.language
            batch.blocks.mention(key, mentions_of_authorities(authorities, maker, language))
        replace_rows(self._db, "queued", "name, files", key, queued.items())
        elsewhere = {path for paths in layout.other_places.values() for path in paths}
        replace_rows(self._db, "witness", "path", key, zip(elsewhere))
        replace_rows(self._db, "dependency", "subject", key, zip(subjects))
        levels = (
            (path, int(stated.rank), stated.level, stated.coded)
            for path, stated in layout.levels.items()
        )
        changed = replace_rows(self._db, "level_claim", "path, rank, level, coded", key, levels)
        batch.stale_units.update(path for path, *_ in changed)
        self._replace_claims(key, layout)

    def _enter_closures(self, key: str, record: Record | None, layout: Layout) -> None:
        """Notes what the source says of files, and what staff restricted before it came."""
        batch = self._batch
        package = record if isinstance(record, PackageRecord) else None
        statement = Statement(key, record.name if record else "", batch.sources.edition(key))
        statement = statement._replace(is_harvested=batch.sources.is_harvested(key))
        restate_files(batch.closures, statement, layout, package, batch.mapping, batch.sources)
        if record:
            self._beforehand.apply(record, layout)
        if record and statement.is_harvested:
            note_dropped_links(batch, key, layout)
        note_evidence(batch, key, layout)
        # The files of this very package are about to be judged.
        if package:
            own = {package.uuid, *(file.uuid for file in package.files)}
            batch.closures.touched -= own if any(map(is_uuid, batch.closures.touched)) else set()

    def _replace_claims(self, key: str, layout: Layout) -> None:
        db = self._db
        old = dict(db.execute("SELECT path, body FROM claim WHERE key = ?", (key,)))
        new = {path: pack_claim(claim) for path, claim in layout.claims.items()}
        changed = {path for path, _ in old.items() ^ new.items()}
        query = f"DELETE FROM claim WHERE key = ? AND path {AMONG}"
        db.execute(query, (key, listed(changed & old.keys())))
        rows = (
            (path, key, "" if claim.passive else claim.source, claim.closed, new[path])
            for path, claim in layout.claims.items()
            if path in changed
        )
        query = "INSERT INTO claim (path, key, source, closed, body) VALUES (?, ?, ?, ?, ?)"
        db.executemany(query, rows)
        self._batch.stale_units |= changed
        if key.startswith(DESCRIPTION_KEY):
            self._hold_unmarked_values(key, {path: old[path] for path in changed & old.keys()})
        if self._batch.sources.is_harvested(key):
            self._hold_dropped_values(key, old, changed & new.keys())
        if left := old.keys() - new.keys():
            self._note_moves({path: old[path] for path in sorted(left)}, layout)

    def _hold_unmarked_values(self, key: str, old: dict[str, bytes]) -> None:
        # Another description that has just been read may be this one's next version.
        def may_succeed(other: str) -> bool:
            return other in self._batch.changed_keys and other.startswith(DESCRIPTION_KEY)

        for path, body in sorted(old.items()):
            if marked_in(before := unpack_claim(body)):
                rows = self._db.execute("SELECT key, body FROM claim WHERE path = ?", (path,))
                claims = {k: unpack_claim(b) for k, b in rows if k == key or not may_succeed(k)}
                hold_unmarked_values(self._batch.closures, key, path, before, claims)

    def _hold_dropped_values(self, key: str, old: dict[str, bytes], changed: set[str]) -> None:
        query = f"SELECT DISTINCT path FROM claim WHERE path {AMONG} AND key <> ?"
        for path in self._batch.column(query, listed(changed), key):
            rows = self._db.execute("SELECT key, body FROM claim WHERE path = ?", (path,))
            claims = {source: unpack_claim(body) for source, body in rows}
            before = unpack_claim(old[path]) if path in old else None
            hold_dropped_values(self._batch.closures, key, path, before, claims)

    def _note_moves(self, left: dict[str, bytes], layout: Layout) -> None:
        """Notes where a unit's files went, by UUID or, if a reingest changed that, by name."""
        places = {
            label: path
            for path, claim in layout.claims.items()
            for file in claim.files
            for label in (file.name, file.uuid)
        }
        for path, body in left.items() if places else ():
            found = (places.get(f.uuid) or places.get(f.name) for f in unpack_claim(body).files)
            if place := next(filter(None, found), None):
                self._batch.moves[path] = place


def _unmapped(layout: Layout) -> set[str]:
    """The groups of the queue that stand for the source's columns which no mapping names."""
    described = {claim.facts for claim in layout.claims.values()}
    described.update(file.facts for claim in layout.claims.values() for file in claim.files)
    fields = {fact.unmapped for facts in described for fact in facts if fact.unmapped}
    # A column that has led to files has done its work.
    return {UNMAPPED + each for each in fields if not (layout.named_files and file_column(each))}
