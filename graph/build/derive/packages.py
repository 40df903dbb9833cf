"""Derives a package's own rows and triples, and settles which of its files are closed."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from msgspec.structs import replace

from ....mappings.model.claims import Layout
from ....mappings.model.facts import TITLE, Fact, FactMaker, closed_fact, printable
from ....mappings.model.headings import mention_of_format
from ....mappings.model.records import OBJECT_IDENTIFIER, PACKAGE_IDENTIFIERS, PackageRecord
from ....mappings.rdf.package_triples import package_triples
from ....mappings.rdf.triples import Tally, tally_of
from ....mappings.tree.ties import TIES
from ....mappings.values.paths import lineage
from ....mappings.values.text import alias_key, natural_key
from ...access.closures import CONTENTS
from ...access.content import Content
from ...access.file_memory import stamp_of, with_stamps
from ...access.files import Judge
from ...access.gate.folder_names import note_folder_units, silence_folders
from ...access.gate.public_words import note_remarks
from ...access.verdicts import Verdicts
from ...access.vouchers import SUPPORTING, Vouchers
from ...store.database import AMONG, insert_row, listed, take_rows
from ...store.file_lists import (
    FileList,
    pack_file_list,
    packages_stating,
    restamp,
    unpack_file_list,
)
from ...store.index import pack_facts, pack_open_facts, replace_rows
from ...store.ledger import PACKAGE_KEY
from .batch import Batch, Outcome
from .contexts import replace_format_shares
from .evidence import uuids_of
from .screening import screen_package
from .staleness import packages_of

_COUNT_COLUMNS = "format, files, bytes"


class PackageStep:
    """Keeps the index's rows and the graph's triples for each package that is derived."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._db = batch.index
        self._vouchers = Vouchers(batch.closures)

    def taken_uuids(self, record: PackageRecord) -> frozenset[str]:
        uuids = frozenset(file.uuid for file in record.files)
        rivals = packages_stating(self._db, uuids, besides=record.uuid)
        kept = (members.stated for rival, members in rivals if rival < record.uuid)
        return uuids & set().union(*kept)

    def judge_of(self, record: PackageRecord) -> Judge:
        batch = self._batch
        public = {uuid for uuid, why in batch.files_before(record.uuid).items() if not why}
        is_read_anew = PACKAGE_KEY + record.uuid in batch.changed_keys
        judge = Judge(
            batch.closures, batch.content, self._vouchers, record, public, is_read_anew=is_read_anew
        )
        judge.follow_new_uuids()
        return judge

    def derive(
        self, record: PackageRecord, layout: Layout, taken: frozenset[str], judge: Judge
    ) -> Verdicts:
        """Writes a package's rows and triples, and marks what is closed in `layout`."""
        batch, key = self._batch, PACKAGE_KEY + record.uuid
        verdicts = self._judge(record, layout, judge)
        members = self._members(record)
        has_originals = any(claim.files for claim in layout.claims.values())
        if members and all(members.values()) and not (verdicts.package or has_originals):
            verdicts.package = CONTENTS
        closures: Counter[str] = Counter()
        open_folders, ties = verdicts.open_folders(), set[str]()
        # A grant shows a closed file's folder.
        read = (each for each in verdicts.folders if verdicts.silenced.isdisjoint(lineage(each)))
        of_open, of_closed = set(map(printable, open_folders)), set(map(printable, read))
        for claim in layout.claims.values():
            for file in claim.files:
                file.closed = verdicts.files.get(file.uuid, "")
                content = verdicts.content.get(file.uuid, Content())
                file.content, file.downloadable, file.is_shown_earlier = content
                file.is_named = file.uuid in verdicts.named
                file.is_folder_open = file.folder in (of_closed if file.closed else of_open)
                ties.add(file.tie)
            closures.update(file.closed for file in claim.files if file.closed)
        _close_claims(layout, verdicts.package)
        _close_unread_names(record, layout, verdicts)
        batch.ties[record.uuid] = next((each for each in TIES if each in ties), "")
        batch.closed[key].update({("files", why): count for why, count in closures.items()})
        self._note_transitions(record.uuid, layout)
        mapping = batch.mapping
        values = (v for v in record.values if not mapping.conventions.role_of(v.field))
        maker = FactMaker.of(record, mapping)
        others = {
            f.uuid: maker.facts(f.values) for f in record.files if f.values and f.use != "original"
        }
        facts = screen_package(batch, record, layout, maker.facts(values), others, verdicts)
        files = FileList(
            {file.uuid: verdicts.files.get(file.uuid, "") for file in record.files},
            taken,
            frozenset(open_folders),
            {uuid: [row.id for row in rows] for uuid, rows in verdicts.closures.items() if rows},
            {uuid: groups for uuid, groups in verdicts.waits.items() if groups},
            verdicts.waiting_content(),
        )
        self._store(record, layout.home, facts, verdicts.package, closures, files)
        batch.stale_units |= replace_format_shares(batch, key, _format_shares(record, layout))
        replace_rows(self._db, "format_count", _COUNT_COLUMNS, key, _format_counts(layout))
        triples = package_triples(
            batch.terms,
            self._with_audits(record),
            closed=bool(verdicts.package),
            closed_files=verdicts.files,
            has_closed_records=bool(_count_closed(files)),
            members=[(uuid, members.get(uuid) != "") for uuid in record.members],
            all_events=batch.mapping.config.all_events,
            facts=others | {record.uuid: facts},
            open_folders=open_folders,
        )
        digest = batch.blocks.put(key, triples)
        batch.search.packages.add(record.uuid)
        batch.outcomes["package", record.uuid] = Outcome("open" if digest else "closed", "", digest)
        return verdicts

    def remove(self, uuid: str) -> None:
        self._batch.gate.see(uuid, (), is_public=False)
        note_remarks(self._db, uuid, ())
        self._batch.stale_keys |= packages_of(self._batch, note_folder_units(self._db, uuid, []))
        self._replace(uuid, None, FileList())
        replace_rows(self._db, "alias", "name, kind, target, closed", PACKAGE_KEY + uuid, ())
        self._batch.stale_units |= replace_format_shares(self._batch, PACKAGE_KEY + uuid, ())
        replace_rows(self._db, "format_count", _COUNT_COLUMNS, PACKAGE_KEY + uuid, ())
        self._batch.blocks.put(PACKAGE_KEY + uuid, None)
        self._batch.outcomes["package", uuid] = Outcome("removed")

    def _judge(self, record: PackageRecord, layout: Layout, judge: Judge) -> Verdicts:
        batch = self._batch
        names, links = uuids_of(batch, record), defaultdict(set)
        if batch.column("SELECT 1 FROM naming LIMIT 1"):
            uuids = listed([*names, *(file.uuid for file in record.files)])
            query = f"SELECT uuid, path FROM naming WHERE uuid {AMONG}"
            for uuid, path in self._db.execute(query, (uuids,)):
                links[uuid].add(path)
        placed = any(each in batch.outlines.placements for each in (record.uuid, record.part_of))
        verdicts = judge.run(layout, names, links, placed)
        if folders := silence_folders(self._db, batch.closures, record, layout, verdicts):
            batch.stale_keys |= packages_of(batch, folders) - {PACKAGE_KEY + record.uuid}
        batch.stamps |= verdicts.stamps
        batch.twins |= verdicts.twins
        return verdicts

    def _note_transitions(self, uuid: str, layout: Layout) -> None:
        """Counts how files' closures changed, and queues open files that may copy closed ones."""
        batch, before = self._batch, self._batch.files_before(uuid)
        files = [file for claim in layout.claims.values() for file in claim.files]
        batch.transitions[uuid] = Counter((before.get(f.uuid), f.closed) for f in files)
        batch.note_gains(uuid, files)
        if not batch.closures.is_empty:
            stamps = {stamp_of(file.digest, file.size) for file in files if not file.closed}
            batch.stamps.update(each.stamp for each in with_stamps(batch.ledger.db, stamps))

    def _members(self, record: PackageRecord) -> dict[str, str]:
        """Why each known member of an AIC is closed. An AIC within an AIC counts as unknown."""
        query = f"SELECT uuid, closed FROM package WHERE uuid {AMONG} AND closed <> '{CONTENTS}'"
        return dict(self._db.execute(query, (listed(record.members),))) if record.members else {}

    def _with_audits(self, record: PackageRecord) -> PackageRecord:
        if not (audits := self._batch.sources.audits(record.uuid)):
            return record
        files = (replace(f, events=f.events + audits.get(f.uuid, ())) for f in record.files)
        return replace(record, files=tuple(files), events=record.events + audits.get("", ()))

    def _store(
        self,
        record: PackageRecord,
        home: str,
        facts: tuple[Fact, ...],
        closed: str,
        closures: Counter[str],
        files: FileList,
    ) -> None:
        key = PACKAGE_KEY + record.uuid
        row = {
            "uuid": record.uuid,
            "name": printable(record.name),
            "name_key": natural_key(record.name),
            "created": record.created and f"{record.created}Z",
            "home": home,
            "closed": closed,
            "closures": json.dumps(closures),
            "closed_files": _count_closed(files),
            "digest": record.digest,
            "facts": pack_facts(facts),
            "open_facts": pack_open_facts(facts),
            "members": pack_file_list(files),
        }
        self._replace(record.uuid, row, files)
        shown = {fact.text for fact in facts if not fact.closed}
        names = {record.own_id, record.name, *self._batch.sources.aliases(key)}
        aliases = [(name, "package", record.uuid, bool(closed)) for name in names]
        aliases += [
            (f.own_id, "file", f.uuid, bool(files.closed[f.uuid])) for f in record.files if f.own_id
        ]
        aliases += [
            (value.text, "package", record.uuid, bool(closed) or value.text not in shown)
            for value in record.values
            if value.field in PACKAGE_IDENTIFIERS
        ]
        aliases += [
            (value.text, "file", file.uuid, bool(files.closed[file.uuid]) or value.closed)
            for file in record.files
            for value in file.values
            if value.field == OBJECT_IDENTIFIER
        ]
        keyed = ((alias_key(name), *rest) for name, *rest in aliases if name)
        replace_rows(self._db, "alias", "name, kind, target, closed", key, keyed)

    def _replace(self, uuid: str, row: dict[str, Any] | None, new: FileList) -> None:
        """Replaces a package's rows, and marks as stale whatever rested on the old ones."""
        db, batch = self._db, self._batch
        before = take_rows(db, "id, closed, members, home", "package WHERE uuid = ?", uuid)
        number, was_closed, body, home = before[0] if before else (None, None, b"", "")
        old = unpack_file_list(body) if body else FileList()
        if row:
            number = insert_row(db, "package", id=number, **row)
            if home and row["home"] and home != row["home"]:
                batch.moves.setdefault(home, row["home"])
        was = batch.files_before(uuid) if row else {}
        if any(why and was.get(file) == "" for file, why in new.closed.items()):
            batch.has_closed_parts = True
        if number:
            restamp(db, number, old, new)
        rivals = packages_stating(db, old.stated ^ new.stated, besides=uuid)
        batch.stale_keys.update(PACKAGE_KEY + rival for rival, _ in rivals if rival > uuid)
        if was_closed != (row and row["closed"]):
            query = "SELECT key FROM dependency WHERE subject = ?"
            batch.stale_keys.update(batch.column(query, f"member:{uuid}"))
        if batch.column("SELECT 1 FROM link LIMIT 1"):
            changed = listed({uuid, *(file for file, _ in old.closed.items() ^ new.closed.items())})
            batch.stale_units.update(
                batch.column(f"SELECT path FROM link WHERE uuid {AMONG}", changed)
            )


def _count_closed(files: FileList) -> int:
    return sum(why not in ("", SUPPORTING) for why in files.closed.values())


def _format_shares(record: PackageRecord, layout: Layout) -> Iterator[tuple[str, str, Tally]]:
    """Yields a tally of the package's originals for each unit and format."""
    formats = {file.uuid: mention_of_format(file) for file in record.files}
    for path, claim in layout.claims.items():
        by_format: defaultdict[str, list[tuple[int | None, str]]] = defaultdict(list)
        for file in claim.files:
            mention = formats[file.uuid]
            by_format[mention.heading if mention else ""].append((file.size, file.closed))
        yield from ((path, heading, tally_of(files)) for heading, files in by_format.items())


def _format_counts(layout: Layout) -> Iterator[tuple[str, int, int]]:
    sizes: defaultdict[str, list[int]] = defaultdict(list)
    for claim in layout.claims.values():
        for file in claim.files:
            sizes[file.format].append(file.size or 0)
    return ((name, len(each), sum(each)) for name, each in sizes.items())


def _close_unread_names(record: PackageRecord, layout: Layout, verdicts: Verdicts) -> None:
    """Takes its title from a folder that is public only for files that were released elsewhere."""
    read = verdicts.folders_and_parents()
    for folder in record.folders:
        claim = layout.claims.get(layout.folders.get(folder.uuid, ""))
        if claim and not claim.closed and folder.path not in read:
            name = Fact(TITLE, printable(folder.path.rpartition("/")[2]))
            claim.facts = tuple(closed_fact(f) if f == name else f for f in claim.facts)


def _close_claims(layout: Layout, of_package: str) -> None:
    """Closes a package's claim on a unit if all its files at and below that unit are closed."""
    reasons: dict[str, str] = {}
    for path, claim in layout.claims.items():
        # An open file's reason is "", which sorts first.
        reason = min((file.closed for file in claim.files), default=None)
        for each in () if reason is None else lineage(path):
            reasons[each] = min(reasons.get(each, reason or ""), reason or "")
    for path, claim in layout.claims.items():
        claim.closed = of_package or claim.closed or reasons.get(path, "")
