"""Suggests units for what has no place, and decides which suggestion is safe to fill in."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence

from msgspec.structs import replace

from ....mappings.model.facts import printable
from ....mappings.model.records import PLAIN, FileRecord, PackageRecord
from ....mappings.values.paths import UNPLACED, is_within, lineage, tree_key
from ....mappings.values.text import fold, natural_key
from ....sources.errors import Message
from ...reading import packages, resolver
from ...reading.reader import Reader
from ...results.placing import Proposal, Suggestion
from ...results.things import Page
from ...store.database import AMONG, listed
from .. import decisions
from ..decision_log import closures_in
from ..forecast import originals_where
from ..targets import names_in
from . import plain
from .leads import FAIR, Lead, Leads, shared_by
from .table import title_of
from .units import Units

MOST_SUGGESTIONS = 3

#: Up to this many files that a placed package has left over are proposed one by one.
_FEW_FILES = 20
_MOST_EVIDENCE = 4
_UNPLACED = f"""
    SELECT uuid, name FROM units CROSS JOIN packages ON uuid = substr(path, {len(UNPLACED) + 2})
    WHERE parent = '{UNPLACED}' ORDER BY name_key, uuid"""


def unplaced(reader: Reader, words: str = "") -> list[str]:
    """The packages that have no place, or some files without one, whose names have the words."""
    wanted = fold(words).split()
    return [
        uuid
        for uuid, name in reader.rows(_UNPLACED)
        if all(each in fold(name) or each == uuid for each in wanted)
    ]


def proposals(
    reader: Reader, uuids: Sequence[str], progress: Callable[[int, int], None] | None = None
) -> list[Proposal]:
    """The proposals for some of the `unplaced`."""
    adviser, found = _Adviser(reader), []
    for done, uuid in enumerate(uuids, 1):
        first, *later = (packages.record(reader, each) for each in plain.parts(reader, uuid))
        files = tuple(file for each in (first, *later) for file in each.files)
        folders = {folder.path: folder for each in (first, *later) for folder in each.folders}
        found += adviser.on(replace(first, files=files, folders=tuple(folders.values())))
        if progress:
            progress(done, len(uuids))
    return found


def offers(reader: Reader, paths: Iterable[str]) -> list[Suggestion]:
    """Those of the units that exist, with their ancestors."""
    units = Units(reader)
    return [each for path in dict.fromkeys(paths) if (each := _offer(units, path))]


def units_found(reader: Reader, text: str, limit: int) -> Page[Suggestion]:
    """The units that a code, an identifier or an address names; else those that words find."""
    named = (resolver.units_named(reader, name) for name in names_in(text))
    paths = [each.id for each in next(filter(None, named), []) if not is_within(each.id, UNPLACED)]
    total, paths = (len(paths), paths) if paths else Units(reader).finder.searched(text, limit)
    return Page(total, offers(reader, paths[:limit]))


def _offer(units: Units, path: str, evidence: Iterable[str] = ()) -> Suggestion | None:
    if not (path and (unit := units.summary(path))):
        return None
    ancestors = filter(None, map(units.summary, lineage(path)[:-1]))
    return Suggestion(unit, list(ancestors), list(evidence))


class _Adviser:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._units = Units(reader)
        self._leads = Leads(reader, self._units)
        self._closures = closures_in(reader)

    def on(self, record: PackageRecord) -> Iterator[Proposal]:
        """One proposal for the package or, if its files would part ways, one for each of them.

        A plain folder's subfolders then have their own. Its `record` has the files of all parts.
        """
        leads, name = self._leads, printable(record.name)
        parts = listed(plain.parts(self._reader, record.uuid))
        places = {e.uuid: e.unit for e in originals_where(self._reader, f"package {AMONG}", parts)}
        placed = [path for path in places.values() if not is_within(path, UNPLACED)]
        loose = [each for each in record.files if is_within(places.get(each.uuid, ""), UNPLACED)]
        common, titles = leads.of_package(record)
        common += leads.beside(placed, Message("it holds other files of the package"))
        own = leads.of_files(loose)
        tops = {each.folder.partition("/")[0] for each in loose}
        by_folder = record.system == PLAIN and any(tops) and (placed or len(tops) > 1)
        is_left_over = placed and len(loose) <= max(_FEW_FILES, len(placed))
        if loose and (_is_divided(loose, own) or is_left_over or by_folder):
            # The package's own names tell nothing certain of a file that may lie elsewhere.
            common += leads.by_titles(titles, common)
            common = [each._replace(is_strong=False) for each in common]
            uuids = {each.path: each.uuid for each in record.folders if each.uuid and each.path}
            for folder, files in _apart(loose, own, uuids):
                if folder:
                    found = [*shared_by({each.uuid: own[each.uuid] for each in files}), *common]
                    texts, uuid = [folder.rpartition("/")[2]], uuids[folder]
                    # Below `unplaced` and the package, units are as deep as their folders.
                    address = "".join(lineage(places[files[0].uuid])[2 + folder.count("/") :][:1])
                else:
                    found, uuid, address = [*own[files[0].uuid], *common], files[0].uuid, ""
                    texts = leads.titles_of(files[0])
                if not any(each.is_strong for each in found):
                    found += leads.by_titles(texts, found)
                label = printable(folder) or _name_of(files[0])
                ranked = self._ranked(found)
                yield Proposal(uuid, label, record.uuid, name, len(files), *ranked, address)
            return
        found = [*common, *shared_by(own), *leads.by_copies(record.uuid, len(loose))]
        titles += leads.titles_of(loose[0]) if len(loose) == 1 else ()
        found += leads.by_titles(titles, found)
        unit, suggestions = self._ranked(found)
        # Placing the whole package would take its other files from their units.
        yield Proposal(
            record.uuid, name, record.uuid, name, len(loose), "" if placed else unit, suggestions
        )

    def _ranked(self, leads: Sequence[Lead]) -> tuple[str, list[Suggestion]]:
        """The unit to fill in, if any, and the best suggestions."""
        own: defaultdict[str, dict[str, Lead]] = defaultdict(dict)
        for lead in sorted(leads, key=lambda each: (-each.weight, not each.is_strong)):
            own[lead.path].setdefault(lead.evidence, lead)

        def inherited(path: str) -> list[Lead]:
            """The weightiest lead to a unit above, unless it only repeats one of the unit's own."""
            above = (lead for up in lineage(path)[:-1] for lead in own.get(up, {}).values())
            wide = [each for each in above if each.is_wide and each.evidence not in own[path]]
            return sorted(wide, key=lambda each: -each.weight)[:1]

        def order(path: str) -> tuple[bool, int, str]:
            weight = sum(each.weight for each in (*own[path].values(), *inherited(path)))
            return not any(each.is_strong for each in own[path].values()), -weight, tree_key(path)

        paths = sorted(own, key=order)
        suggestions = []
        for path in paths[:MOST_SUGGESTIONS]:
            evidence = [*list(own[path])[:_MOST_EVIDENCE], *map(self._from_above, inherited(path))]
            suggestions += filter(None, [_offer(self._units, path, evidence)])
        is_safe = paths and self._is_safe(paths[0], leads)
        return paths[0] if is_safe else "", suggestions

    def _from_above(self, lead: Lead) -> str:
        unit = self._units.summary(lead.path)
        title = (unit and title_of(unit)) or lead.path
        return Message("it lies in “{0}” ({1})", title, lead.evidence)

    def _is_safe(self, best: str, leads: Sequence[Lead]) -> bool:
        """Whether a unit has a strong lead and no rival. Any lead to a closed unit is a rival."""
        others = [each for each in leads if not is_within(best, each.path)]
        is_open = not decisions.is_guarded(self._closures, best)
        return any(each.is_strong and each.path == best for each in leads) and not any(
            each.weight >= FAIR or (is_open and decisions.is_guarded(self._closures, each.path))
            for each in others
        )


def _is_divided(files: list[FileRecord], leads: dict[str, list[Lead]]) -> bool:
    """Whether most of the files have leads, and to different units."""
    own = filter(None, (leads[each.uuid] for each in files))
    named = [max(each, key=lambda lead: lead.weight).path for each in own]
    return len(set(named)) > 1 and 2 * len(named) >= len(files)


def _apart(
    files: list[FileRecord], leads: dict[str, list[Lead]], folders: Container[str], depth: int = 0
) -> Iterator[tuple[str, list[FileRecord]]]:
    """Each of `folders` whose files stay together, with those; and each other file, with ""."""
    below: defaultdict[str, list[FileRecord]] = defaultdict(list)
    for file in sorted(files, key=lambda each: natural_key(_name_of(each))):
        folder = "".join(lineage(file.folder)[depth : depth + 1])
        if folder in folders:
            below[folder].append(file)
        else:
            yield "", [file]
    for folder, own in below.items():
        if _is_divided(own, leads):
            yield from _apart(own, leads, folders, depth + 1)
        else:
            yield folder, own


def _name_of(file: FileRecord) -> str:
    return printable("/".join(filter(None, (file.folder, file.name))))
