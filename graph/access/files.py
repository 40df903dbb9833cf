"""Decides, for a package and each of its files, whether it is public and its content shown."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from functools import cache, partial

from ...mappings.model.claims import Layout
from ...mappings.model.records import PLAIN, FileRecord, PackageRecord, stable_uuid
from ...mappings.values import paths
from ...mappings.values.paths import is_within, lineage
from . import file_memory
from .closures import (
    CONDITIONS,
    RESTRICTED,
    UNPUBLISHED,
    WITHDRAWN,
    ClosureRow,
    Closures,
    is_uuid,
)
from .companions import companions
from .content import CHANGE, HIDDEN, SHOWN, WAITING, Content, ContentDecision, ContentDecisions
from .earlier_show import brought_by_ties, coverage
from .file_memory import ClosedFile, name_stamp, stamp_of
from .following import dissolve_holds, outlasting
from .verdicts import Verdicts
from .vouchers import (
    EARLIER_SHOW,
    FOLDERS,
    PLACED,
    RELEASED,
    SUPPORTING,
    UNPLACED,
    WAITS,
    Vouchers,
    covering,
    kind_of,
    vouched_uuids,
)


class Judge:
    """Gives the verdicts on one package, and remembers what closed each original."""

    def __init__(
        self,
        closures: Closures,
        content: ContentDecisions,
        vouchers: Vouchers,
        record: PackageRecord,
        public_before: Collection[str],
        *,
        is_read_anew: bool,
    ) -> None:
        self._closures = closures
        self._content = content
        self._vouchers = vouchers
        self._record = record
        self._public_before = public_before
        #: The files that may have only now been read, and so may replace lost ones.
        self._new_uuids = {f.uuid for f in record.files if is_read_anew} - set(public_before)
        self._verdicts = Verdicts()
        self._before = file_memory.of_package(closures.db, record.uuid)
        self._remembered: list[ClosedFile] = []
        self._given = vouchers.of(record.uuid)
        self._vouched = vouched_uuids(self._given)
        # Most of a package's files lie in one place.
        self._over = cache(self._closures_over)
        self._on_files = cache(lambda: vouchers.on_each(file.uuid for file in record.files))
        self._coverage = cache(lambda: coverage(record))
        arriving = [f for f in record.files if f.use == "original" and f.uuid not in public_before]
        self._twins = file_memory.twins_of(closures.db, arriving)
        self._closure = cache(lambda number: closures.with_ids([number]).get(number))

    def follow_new_uuids(self) -> None:
        """Carries a file's closures to a new UUID, after a reingest or if another package took it.

        This comes before the package's own marks are restated, which it may then withdraw.
        """
        record, closures = self._record, self._closures
        uuids = {record.uuid, *(file.uuid for file in record.files)}
        lost = {uuid: row for uuid, row in self._before.items() if uuid not in uuids}
        # A plain folder's register knows which file followed which.
        if not lost or record.system == PLAIN:
            return
        by_name = defaultdict(list)
        for row in lost.values():
            by_name[row.name].append(row)
        for file in (each for each in record.files if each.uuid not in self._before):
            earlier = [
                lost[e] for e in (file.own_id, stable_uuid(record.uuid, file.uuid)) if e in lost
            ]
            if not earlier and file.uuid in self._new_uuids and file.use == "original":
                named = [row for row in by_name.get(name_stamp(file.name), ()) if row.uuid in lost]
                earlier = [row for row in named if row.stamp == _stamp(file)] or named
            for old in earlier[:1]:
                for row in list(closures.on(old.uuid)):
                    is_its_own = row.source.endswith(record.uuid) or row.rule
                    if is_its_own:
                        closures.change(row, target=file.uuid)
                    elif row.kind != WITHDRAWN:
                        closures.add(row._replace(target=file.uuid))
                self._before[file.uuid] = lost.pop(old.uuid)._replace(uuid=file.uuid)
                file_memory.remember(closures, [ClosedFile(record.uuid, old.uuid, "", "", "")])
                file_memory.remember(closures, [self._before[file.uuid]])

    def run(
        self, layout: Layout, names: Collection[str], links: Mapping[str, set[str]], placed: bool
    ) -> Verdicts:
        """Judges the package and its files. `placed` says whether staff put it where it is.

        `names` are the package's UUIDs, and `links` the units that link to it or to each file.
        """
        record, verdicts = self._record, self._verdicts
        self._brought = cache(lambda: brought_by_ties(layout))
        stated = {f.own_id for f in record.files if f.own_id and is_uuid(f.own_id)}
        own = self._closures.on_each([*names, *stated, *(file.uuid for file in record.files)])
        for file in (each for each in record.files if each.original and each.uuid in own):
            # A link to a derivative had tied its original.
            own[file.original] += (row for row in own[file.uuid] if row.kind == UNPUBLISHED)
        on_package = [row for name in sorted(names) for row in own.get(name, ())]
        linking = set[str]().union(*(links.get(name, ()) for name in names))
        places = {
            file.uuid: (path, *sorted({*layout.other_places.get(file.uuid, ()), *linking}))
            for path, claim in layout.claims.items()
            for file in claim.files
        }
        unread = self._vouchers.unread(record.uuid, {*layout.claims, *linking})

        def rows_of(file: FileRecord) -> list[ClosureRow]:
            return [*own.get(file.uuid, ()), *own.get(file.own_id, ()), *on_package]

        def where(file: FileRecord) -> tuple[str, ...]:
            return places.get(file.uuid, ()) + tuple(sorted(links.get(file.uuid, ())))

        originals = [file for file in record.files if file.uuid in places]
        self._content.expect(file.uuid for file in originals)
        owed_by_all = self._left_by_all([(each.uuid, where(each)) for each in originals])
        # A link that names one of the package's files has become a tie of that file alone.
        to_all = linking.difference(layout.claims, *layout.other_places.values())
        for file in originals:
            is_put = placed or file.uuid in layout.placed_by_hand
            waits = self._waits(file, places[file.uuid][0], layout, unread, is_put=is_put)
            beside = []
            if not self._content.is_empty:
                path, named = places[file.uuid][0], layout.other_places.get(file.uuid, set())
                linked = to_all | (named & linking) | links.get(file.uuid, set())
                beside = self._content.beside(path, linked, named, is_put=is_put)
            self._settle(file, rows_of(file), where(file), waits, owed_by_all, beside)
        self._keep_back_companions(originals)
        for file in (each for each in originals if each.uuid not in verdicts.files):
            twins = self._twins.get(file.uuid, ())
            verdicts.twins.update((row.stamp, file.uuid, file.name) for row in twins)
        if self._vouched:
            self._note_strayed(originals, layout)
        if originals:
            reasons = [verdicts.files.get(file.uuid, "") for file in originals]
            own_reason = self._closures.reason(on_package)
            verdicts.package = min(reasons) and (own_reason or min(reasons))
        else:
            self._settle_without_originals(layout, on_package, linking, unread, placed=placed)
        self._settle_others([f for f in record.files if f.uuid not in places], rows_of, where)
        file_memory.remember(self._closures, self._remembered)
        return verdicts

    def _closures_over(self, places: tuple[str, ...]) -> list[ClosureRow]:
        """The closures that reach a file in these units, less conditions that staff released."""
        rows = [row for path in places for row in self._closures.over(path)]
        for path in places:
            above = [self._record.uuid, *lineage(path), *lineage(places[0])]
            worded = self._closures.conditions_over(path)
            rows += (row for row in worded if not self._vouchers.cover(row.group, above))
        return list(dict.fromkeys(rows))

    def _waits(
        self, file: FileRecord, path: str, layout: Layout, unread: list[str], *, is_put: bool
    ) -> list[str]:
        given = self._given
        # A plain folder's package gains files, and only those have arrived meanwhile.
        unread = [] if file.is_loose and file.uuid in self._public_before else unread
        waits = [group for group in unread if covering(group, file) not in given]
        if given and (covering(RELEASED, file) in given or covering(PLACED, file) in given):
            self._verdicts.folders.setdefault(file.folder, []).append(file.uuid)
        elif file.uuid in self._vouched:
            return waits
        elif is_within(path, paths.UNPLACED) and not is_put:
            waits.append(UNPLACED)
        # A plain folder's placement vouched for the files that were there, and no later ones.
        elif (file.folder or (file.is_loose and is_put)) and file.uuid in layout.without_witness:
            waits += [] if file.uuid in layout.placed_by_hand else [FOLDERS]
        return waits

    def _keep_back_companions(self, originals: list[FileRecord]) -> None:
        """Offers captions or a transcription only with their subject, unless staff named them."""
        content, closed = self._verdicts.content, self._verdicts.files
        offered = {uuid for uuid, each in content.items() if each.downloadable}
        for uuid, subjects in companions(originals) if offered else ():
            is_kept_back = any(each in closed or each not in offered for each in subjects)
            if is_kept_back and uuid in offered and not self._content.on(uuid):
                content[uuid] = content[uuid]._replace(downloadable=False)

    def _note_strayed(self, originals: list[FileRecord], layout: Layout) -> None:
        """Queues the released files whose folder's unit has a name that nobody has read."""
        verdicts, read = self._verdicts, self._verdicts.folders_and_parents()
        unread = {f.path for f in self._record.folders if f.uuid in layout.folders} - read
        for file in originals if unread else ():
            is_open = file.uuid in self._vouched and file.uuid not in verdicts.files
            if is_open and file.folder in unread:
                verdicts.strayed.add(file.uuid)
                verdicts.closures[file.uuid], verdicts.waits[file.uuid] = [], [FOLDERS]

    def _left_by_all(self, originals: list[tuple[str, tuple[str, ...]]]) -> set[int]:
        """Ids of closures that reached all the package and now none of it. New files take them."""
        if not self._before or self._record.system == PLAIN:
            return set()
        known = [self._before.get(uuid) for uuid, _ in originals if uuid not in self._new_uuids]
        known = known or list(self._before.values())
        shared = set.intersection(*(row.closure_ids if row else set() for row in known))
        reaching = {row.id for places in {p for _, p in originals} for row in self._over(places)}
        rows = filter(None, map(self._closure, shared - reaching))
        return {row.id for row in rows if not is_uuid(row.target)}

    def _settle(
        self,
        file: FileRecord,
        own: list[ClosureRow],
        places: tuple[str, ...],
        waits: list[str],
        owed_by_all: set[int],
        beside: list[ContentDecision],
    ) -> None:
        """The verdict on an original. `beside` are the decisions on its other units' content."""
        verdicts, before = self._verdicts, self._before.get(file.uuid)
        owed = before.closure_ids if before else set()
        if not before and file.uuid in self._new_uuids:
            owed = owed_by_all
        rows = self._reaching(file.uuid, own, places, owed) if own or owed else self._over(places)
        rows = [
            e for e in rows if e.kind != CONDITIONS or (file.uuid, e.group) not in self._on_files()
        ]
        if rows or waits:
            self._note(file.uuid, rows, waits)
        if own or rows:
            self._note_if_named(file, [*own, *self._closures.on(places[0])])
        is_decided = not self._content.is_empty
        hidden = self._settle_content(file, places[0], before, beside) if is_decided else ()
        if rows or hidden or before:
            ids = " ".join(str(row.id) for row in rows)
            known_by = (self._record.uuid, file.uuid, name_stamp(file.name), _stamp(file))
            now = ClosedFile(*known_by, ids, *(hidden or (0, 0)), file_memory.twin_key(file))
            verdicts.stamps |= {now.stamp, before.stamp if before else ""} - {""}
            if now != before:
                self._remembered.append(now)

    def _reaching(
        self, uuid: str, own: list[ClosureRow], places: tuple[str, ...], owed: set[int]
    ) -> list[ClosureRow]:
        """The closures that reach a thing, with a hold for each that left it without ending."""
        closures, above = self._closures, self._over(places)
        targets = [uuid, self._record.uuid, *(each for path in places for each in lineage(path))]
        own = [
            row
            for row in dissolve_holds(closures, own, above)
            if row.closes
            or (row.kind == CONDITIONS and not self._vouchers.cover(row.group, targets))
        ]
        # Staff's decisions are named first, and then the nearest unit's closure.
        rows = [*(row for row in own if not row.source), *above, *(r for r in own if r.source)]
        for row in filter(None, map(self._closure, owed - {row.id for row in rows})):
            is_left = row.target not in targets and (row.closes or row.kind == CONDITIONS)
            if is_left and all(each.cause != row.cause for each in rows):
                rows.append(closures.add(outlasting(row, uuid)))
        return rows

    def _note(self, uuid: str, rows: list[ClosureRow], waits: list[str]) -> str:
        verdicts, closures = self._verdicts, self._closures
        in_force = [row for row in rows if row.in_force(closures.today)]
        waits = [*waits, *dict.fromkeys(row.group for row in in_force if row.kind == CONDITIONS)]
        if reason := closures.reason(in_force) or "".join(map(kind_of, waits[:1])):
            verdicts.closures[uuid] = [row for row in in_force if row.kind != CONDITIONS]
            verdicts.waits[uuid] = waits
            if uuid != self._record.uuid:
                verdicts.files[uuid] = reason
        return reason

    def _note_if_named(self, file: FileRecord, rows: list[ClosureRow]) -> None:
        today = self._closures.today
        is_restricted = any(row.kind == RESTRICTED and row.in_force(today) for row in rows)
        if is_restricted or (
            any(row.lifted_on for row in rows) and file.uuid not in self._public_before
        ):
            self._verdicts.named.add(file.uuid)

    def _settle_without_originals(
        self,
        layout: Layout,
        own: list[ClosureRow],
        linking: set[str],
        unread: list[str],
        *,
        placed: bool,
    ) -> None:
        """Judges a package that has no originals, which is closed if all its units are."""
        uuid, units = self._record.uuid, tuple(layout.claims)
        is_closed = all(self._closures.over(path) for path in units)
        places = (*(units if is_closed else ()), *sorted(linking))
        before = self._before.get(uuid)
        rows = self._reaching(uuid, own, places, before.closure_ids if before else set())
        rows = [row for row in rows if row.kind != CONDITIONS]
        waits = [group for group in unread if covering(group, None) not in self._given]
        is_vouched = placed or covering(RELEASED, None) in self._given
        if is_within(layout.home, paths.UNPLACED) and not is_vouched:
            waits.append(UNPLACED)
        self._verdicts.package = self._note(uuid, rows, waits)
        now = ClosedFile(uuid, uuid, "", "", " ".join(str(row.id) for row in rows))
        if now != before and (before or rows):
            self._remembered.append(now)

    def _settle_others(
        self,
        files: list[FileRecord],
        rows_of: Callable[[FileRecord], list[ClosureRow]],
        where: Callable[[FileRecord], tuple[str, ...]],
    ) -> None:
        """Judges the files that are not originals. A derivative follows its original.

        Any other waits for its own release, and is open only if all originals are: it lists them.
        """
        verdicts, uuids = self._verdicts, {file.uuid for file in self._record.files}
        reasons = [verdicts.package, *verdicts.files.values()]
        closed = next((each for each in reasons if each and each not in WAITS), "")
        waiting = next(filter(None, reasons), "")
        originals = uuids - {file.uuid for file in files}
        for file in files:
            is_derivative = file.original in originals
            is_vouched = is_derivative or covering(RELEASED, file) in self._given
            own, places = rows_of(file), where(file)
            rows = self._reaching(file.uuid, own, places, set()) if own or places else []
            reason = self._note(file.uuid, rows, [] if is_vouched else [SUPPORTING])
            if is_derivative:
                reason = reason or verdicts.files.get(file.original, "")
            elif not reason or reason in WAITS:
                reason = closed or reason or waiting
            if reason:
                verdicts.files[file.uuid] = reason
            if own:
                self._note_if_named(file, own)

    def _settle_content(
        self, file: FileRecord, path: str, before: ClosedFile | None, beside: list[ContentDecision]
    ) -> tuple[int, int] | tuple[()]:
        """Decides if a file's content is shown. Once hidden it stays so until staff decide again.

        Returns the ids of the decision that hid it and of the newest one then, if it is hidden.
        """
        decisions, uuids = self._content, (file.uuid, self._record.uuid, self._record.whole_uuid)
        nearest = decisions.nearest(path, *uuids)
        hiding = next((each for each in beside if each.content == HIDDEN), None)
        if hiding and not decisions.nearest("", *uuids):
            self._verdicts.content[file.uuid] = Content(HIDDEN)
            return hiding.id, decisions.newest
        earlier = [before] if before else []
        if not before and file.uuid in self._new_uuids and (stamp := _stamp(file)):
            earlier = file_memory.with_stamps(self._closures.db, [stamp])
            earlier += self._twins.get(file.uuid, ())
        for row in earlier:
            if target := decisions.target_of(row.hidden_by):
                # A decision on a UUID that the file had before is still nearer than any unit's.
                rival = decisions.nearest("", *uuids) if is_uuid(target) else nearest
                rivals = (rival, *(each for each in beside if is_within(each.target, target)))
                is_hidden_here = nearest and nearest.content == HIDDEN
                since = max(row.hidden_at, decisions.applied)
                is_shown_now = any(each and each.id > since for each in rivals)
                if not (is_hidden_here or is_shown_now):
                    self._verdicts.rests_on.add(f"{CHANGE}{row.hidden_by}")
                    self._verdicts.content[file.uuid] = Content(HIDDEN)
                    return row.hidden_by, row.hidden_at
        if nearest:
            is_covered = partial(self._is_shown_earlier, file, nearest.target)
            content = decisions.content(path, *uuids, is_covered=is_covered)
            is_released = content.state == WAITING and covering(EARLIER_SHOW, file) in self._given
            self._verdicts.content[file.uuid] = Content(SHOWN) if is_released else content
        return (nearest.id, decisions.newest) if nearest and nearest.content == HIDDEN else ()

    def _is_shown_earlier(self, file: FileRecord, target: str) -> bool:
        """Whether an earlier release's `show` of a target covers an original that is under it."""
        return self._coverage()(file) and not self._brought()(file.uuid, target)


def _stamp(file: FileRecord) -> str:
    return stamp_of(file.digest, file.size)
