"""Forecasts placements: what is closed stays so, and what only lacked a place opens."""

from collections import ChainMap, defaultdict
from collections.abc import Sequence
from functools import cache

from msgspec.structs import replace

from ....mappings.model.records import PLAIN, FileRecord, PackageRecord
from ....mappings.tree.folders import FOLDER_LEVEL
from ....mappings.tree.ties import FILE_LINK, IN_SHEET, LISTED, OF_FILE
from ....mappings.values.paths import UNPLACED, is_within, lineage
from ...access.closures import CONDITIONS, CONTENTS
from ...access.effects import Place
from ...access.vouchers import (
    FOLDERS,
    PLACED,
    RELEASED,
    WAITS,
    Vouchers,
    covering,
    kind_of,
    vouched_uuids,
)
from ...reading import packages, tree
from ...reading.reader import Reader
from ...results.access import Forecast, Queued
from ...store.database import AMONG, listed
from ...store.file_lists import file_list_of, parts_of
from ...store.index import AT_OR_BELOW
from ...store.ledger import PACKAGE_KEY
from .. import decisions
from ..content_forecast import ContentForecast, Original, gains
from ..decision_log import closures_in
from ..forecast import gain_of, originals_where
from ..queue import unpublished_title
from . import plain

_OWN_TIES = (FILE_LINK, LISTED, IN_SHEET, OF_FILE)


def of_placing(reader: Reader, uuids: Sequence[str], unit: str | None) -> Forecast:
    """Forecasts `place_all`. A single package vouches for its folders; None undoes placements."""
    path = "" if unit is None else decisions.destination(reader, unit)
    things = (decisions.placeable(reader, uuid) for uuid in uuids)
    places = [Place(thing.id, package, path) for thing, package in things]
    return Foresight(reader, places, vouches=len(places) == 1 and bool(path)).forecast()


class Foresight:
    """Follows each original that some placements move, by the rules of `access.files.Judge`."""

    def __init__(self, reader: Reader, places: Sequence[Place], *, vouches: bool = False) -> None:
        self._reader = reader
        self._closures = closures_in(reader)
        self._vouchers = Vouchers(self._closures)
        self._content = ContentForecast(reader)
        self._placed = decisions.placements(reader)
        self._is_barred = cache(self._bars)
        self._chosen = {each.uuid: each.path for each in places}
        self._vouched = set(self._chosen) if vouches else set()
        #: The packages and files that leave a place outside `unplaced`.
        self.displaced: set[str] = set()
        self._opened: list[Original] = []
        self._reached: set[str] = set()
        #: What is public afterwards, and is not yet a unit there: by its package and its name.
        self._new: dict[tuple[str, str], Queued] = {}
        self._folders: set[str] = set()
        self._shown = self._downloadable = self._waiting = 0
        later = sorted(parts_of(reader.index, self._chosen))
        named = dict.fromkeys([*(each.package for each in places), *later])
        query = f"SELECT uuid, home, closed FROM packages WHERE uuid {AMONG}"
        rows = {uuid: rest for uuid, *rest in reader.rows(query, listed(named))}
        for package in filter(rows.__contains__, named):
            self._follow(packages.record(reader, package), *rows[package])

    def forecast(self) -> Forecast:
        reader, paths = self._reader, {up for path in self._reached for up in lineage(path)}
        query = f"SELECT path FROM units WHERE path {AMONG}"
        made = sorted(paths.difference(*reader.rows(query, listed(paths))))
        others = [*(Queued("unit", path, path) for path in made), *self._new.values()]
        found = gain_of(reader, self._reached, self._opened, others)
        found = replace(found, shown=self._shown, downloadable=self._downloadable)
        return replace(found, waiting=self._waiting, folders=sorted(self._folders))

    def _follow(self, record: PackageRecord, home: str, closed: str) -> None:
        path = self._chosen.get(record.uuid)
        has_originals = self._follow_files(record, path)
        if not path or self._closures.reason(self._closures.over(path)):
            return
        if not has_originals and record.system != PLAIN and closed in ("", *WAITS):
            self._reached.add(path)
            if closed:
                title = unpublished_title(self._reader, record)
                self._new[record.uuid, ""] = Queued("package", record.uuid, record.name, title)
        if record.components and home:
            self._follow_own_tree(record.uuid, home, path)

    def _follow_own_tree(self, package: str, home: str, path: str) -> None:
        """A package that states its own unit takes that along, and the packages that lie in it."""
        reader = self._reader
        query = f"SELECT path FROM units WHERE {AT_OR_BELOW} AND closed {AMONG} AND level <> ?"
        unneeded = reader.rows(query, home, listed((CONTENTS, *WAITS)), FOLDER_LEVEL)
        for unit in tree.summaries(reader, (each for (each,) in unneeded)):
            self._reached.add(path)
            self._new["", unit.unit] = Queued("unit", unit.unit, unit.title)
        for other in packages.within(reader, home):
            if other != package and other not in self._chosen:
                self._chosen[other] = path
                self._follow_files(packages.record(reader, other), path)

    def _follow_files(self, record: PackageRecord, of_package: str | None) -> bool:
        """Returns whether the package has originals. `of_package` is None if it stays as it is."""
        package, index = record.uuid, self._reader.index
        members, given = file_list_of(index, package), self._vouchers.of(package)
        stated = {each.uuid: each for each in record.files}
        originals = list(originals_where(self._reader, "package = ?", package))
        fallbacks = cache(lambda: self._fallbacks(package))
        unread = cache(lambda path: self._vouchers.unread(package, [path]))
        entered: defaultdict[str, set[str]] = defaultdict(set)
        moves = self._moves_in(record) if record.system == PLAIN else {}
        usual = package, None if record.system == PLAIN else of_package
        tops, vouched = {each.uuid: each.path for each in record.folders}, vouched_uuids(given)
        for file in originals:
            is_alone = file.uuid in self._chosen
            mover, path = moves.get(file.uuid, usual)
            mover, path = (file.uuid, self._chosen[file.uuid]) if is_alone else (mover, path)
            if not (own := stated.get(file.uuid)) or path is None:
                continue
            is_vouched = mover in self._vouched and not is_alone
            if is_vouched and own.folder not in ("", *members.folders):
                self._folders.add(own.folder)
            if file.uuid in self._placed and not is_alone:
                continue
            if not is_within(file.unit, UNPLACED):
                self.displaced.add(mover)
            waits = members.waits.get(file.uuid, [])
            if file.closed not in ("", *WAITS):
                continue
            in_folder = bool(own.folder) and not (is_alone and path)
            may_wait = in_folder and not (is_vouched or file.uuid in vouched)
            if may_wait and self._will_wait(file, own, waits, given, is_undone=not path):
                self._waiting += bool(path)
                continue
            paths = [path] if path else fallbacks()
            paths = [each for each in paths if self._opens(file, each, waits, unread(each))]
            if paths:
                self._arrive(file, paths, in_folder=in_folder)
            if paths and path and in_folder and (file.closed or file.tie):
                top = tops.get(mover, "")
                entered[path].update(each for each in lineage(own.folder) if len(each) > len(top))
        for path, folders in entered.items():
            self._note_folders(record, path, folders)
        return bool(originals)

    def _moves_in(self, record: PackageRecord) -> dict[str, tuple[str, str]]:
        """For each file of a plain folder's part that moves: what moves it, and where to."""
        reader = self._reader
        placements = ChainMap(self._chosen, self._placed)  # type: ignore[arg-type]
        before, after = (plain.movers(reader, record, e) for e in (self._placed, placements))
        return {
            file: (mover, decisions.path_of(reader, placements.get(after.get(file, ""), "")))
            for movers in (before, after)
            for file, mover in movers.items()
            if mover in self._chosen and (movers is after or not self._chosen[mover])
        }

    def _will_wait(
        self, file: Original, own: FileRecord, waits: list[str], given: set[str], *, is_undone: bool
    ) -> bool:
        """Whether a file in a folder is left with neither a witness of its own nor a voucher."""
        if any(covering(each, own) in given for each in (RELEASED, PLACED)):
            return False
        if is_undone:
            # A tie of its own, which the placement overruled, may count again.
            query = "SELECT 1 FROM main.naming WHERE uuid = ?"
            return FOLDERS in waits and not (
                own.ref_ids or own.values or self._reader.rows(query, file.uuid)
            )
        return UNPLACED in waits or FOLDERS in waits or file.tie in _OWN_TIES

    def _fallbacks(self, package: str) -> list[str]:
        """All the units that a file may go to once its placement is undone."""
        query = "SELECT path FROM main.witness WHERE key = ? ORDER BY path"
        paths = [path for (path,) in self._reader.rows(query, PACKAGE_KEY + package)]
        placed = decisions.path_of(self._reader, self._placed.get(package, ""))
        paths.append(self._chosen.get(package, placed))
        return [path for path in paths if path and not is_within(path, UNPLACED)]

    def _bars(self, path: str, target: str) -> bool:
        """Whether a unit keeps a package's or file's originals from the public."""
        closures, targets = self._closures, [target, *lineage(path)]
        return bool(closures.reason(closures.over(path))) or not all(
            self._vouchers.cover(row.group, targets) for row in closures.conditions_over(path)
        )

    def _opens(self, file: Original, path: str, waits: list[str], unread: list[str]) -> bool:
        if self._is_barred(path, file.package) and self._is_barred(path, file.uuid):
            return False
        worded = (each for each in waits if kind_of(each) == CONDITIONS)
        return set(unread).isdisjoint(waits) and all(
            self._vouchers.cover(each, [file.package, *lineage(path)]) for each in worded
        )

    def _arrive(self, file: Original, paths: list[str], *, in_folder: bool) -> None:
        """Notes a file that is public in one of these units."""
        self._reached.update(paths)
        if file.closed:
            self._opened.append(file._replace(unit=paths[0]))
        before = file._replace(content="", downloadable=False) if file.closed else file
        after = [self._content.moved(file, path) for path in paths]
        # What was decided on a folder goes with it.
        after += [file] if in_folder else []
        shown, downloadable, _ = gains((before, each) for each in after)
        self._shown += bool(shown)
        self._downloadable += bool(downloadable)

    def _note_folders(self, record: PackageRecord, path: str, folders: set[str]) -> None:
        query = "SELECT path, folder FROM folder_address WHERE package = ?"
        paths = {each.uuid: each.path for each in record.folders if each.uuid}
        rows = self._reader.ledger.db.execute(query, (record.uuid,))
        given = {unit: paths.get(folder, folder) for unit, folder in rows}
        public = (
            given[each.unit] for each in tree.summaries(self._reader, given) if not each.closed
        )
        for folder in sorted(folders.difference(public)):
            self._new[record.whole_uuid, folder] = Queued("unit", path, folder)
