"""Places a package's originals in the tree, and its descriptions on the units they describe."""

from collections import ChainMap, Counter, defaultdict
from collections.abc import Mapping as Lookup
from collections.abc import Sequence

from msgspec.structs import replace

from ..model.claims import Claim, Layout, PlacedFile, Rank
from ..model.facts import TITLE, Fact, FactMaker, first_text, printable
from ..model.records import PACKAGE_IDENTIFIERS, PLAIN, FileRecord, PackageRecord, Value
from ..rules.codes import Code, FileName
from ..rules.mapping import Mapping
from ..values.paths import UNPLACED, is_within, lineage
from ..values.text import natural_key
from .addresses import Addresser
from .arrangement import Arranger
from .folders import FolderUnits
from .package_trees import Ancestry, package_outline
from .ties import Evidence, PackageTies, Tie, strongest
from .vouching import NamedCodes
from .witnesses import Description, Verdict, WitnessReader, vote


def lay_out_package(
    record: PackageRecord,
    mapping: Mapping,
    placements: Lookup[str, str] | None = None,
    ancestry: Ancestry | None = None,
    paths: Sequence[str] = (),
    *,
    folder_paths: Lookup[str, str] | None = None,
    evidence: Evidence | None = None,
) -> Layout:
    """Turns a package into claims. `placements` has the units that staff chose, by UUID.

    `paths` are the addresses of the package's own components, where they are already settled, and
    `folder_paths` those that its folders were given, by `Folder.path`.
    """
    placer = _Placer(record, mapping, placements or {}, folder_paths or {}, evidence or Evidence())
    return placer.lay_out(ancestry or Ancestry(), paths)


def _disagrees(tie: Tie, path: str) -> bool:
    """One that names a unit above or below is vaguer or finer, and not wrong."""
    return not (tie.is_shared or is_within(path, tie.path) or is_within(tie.path, path))


class _Placer:
    """Lays out one package: first its files, and then the descriptions of its folders."""

    def __init__(
        self,
        record: PackageRecord,
        mapping: Mapping,
        placed: Lookup[str, str],
        folder_paths: Lookup[str, str],
        evidence: Evidence,
    ) -> None:
        self._record = record
        self._mapping = mapping
        self._placements = placed
        self._evidence = evidence
        self._layout = Layout()
        self._maker = FactMaker.of(record, mapping)
        self._blank = Claim(printable(record.name), Rank.PACKAGE, record.uuid)
        self._reader = WitnessReader(mapping, self._maker)
        self._named = NamedCodes(record, mapping, self._reader, evidence)
        self._name_code, self._doubted = self._named.of_folder(record.whole_name)
        self._repository = self._name_code.segments[0] if self._name_code else ""
        # The package's own description counts as that of the top folder.
        described = {"": record.values} | {folder.path: folder.values for folder in record.folders}
        self._folders = {
            path: self._read_folder(path, values) for path, values in described.items()
        }
        self._folder_codes = {
            path: vote([row.witnesses])[0].code for path, row in self._folders.items()
        }
        self._folder_units = FolderUnits(record, self._layout, self._claim, folder_paths)
        self._is_placed = any(map(placed.get, (record.uuid, record.part_of)))
        self._placed_folders = {e.path: e.uuid for e in record.folders if placed.get(e.uuid)}
        self._stated: set[Code] = set()
        self._namesakes: set[str] = set()
        #: For each folder, all the files at or below it, with their units.
        self._below: defaultdict[str, list[tuple[str, PlacedFile]]] = defaultdict(list)

    def lay_out(self, ancestry: Ancestry, paths: Sequence[str]) -> Layout:
        record, layout = self._record, self._layout
        if record.components:
            layout.home = self._own_tree(ancestry, paths)
        originals = [file for file in record.files if file.use == "original"]
        originals.sort(key=lambda file: (natural_key(file.folder), natural_key(file.name)))
        names = [self._named.of_file(file.name) for file in originals]
        rows = [
            self._reader.read(file.values, name.code, self._repository)
            for file, name in zip(originals, names, strict=True)
        ]
        verdicts = vote([row.witnesses for row in rows], self._name_code)
        ties = PackageTies(
            record,
            self._evidence,
            {f.uuid: r.identifiers for f, r in zip(originals, rows, strict=True) if r.identifiers},
            {folder: row.identifiers for folder, row in self._folders.items()},
            "" if self._name_code else record.whole_name,
        )
        layout.sought = ties.names | self._named.sought
        whole = strongest(ties.of_package())
        if whole and record.components and self._stands_alone(ancestry):
            layout.tied_under = whole.path
        self._namesakes = {
            n for n, count in Counter(f.name for f in originals).items() if count > 1
        }
        for file, name, row, verdict in zip(originals, names, rows, verdicts, strict=True):
            self._place(file, name, row, verdict, ties.of(file))
        if not originals:
            self._claim(self._unit_of("", None, ties.of_package())[0])
        if not layout.home:
            units = {path for path, _ in self._below[""]} or set(layout.claims)
            layout.home = self._own_unit("") or (units.pop() if len(units) == 1 else "")
        # The package comes last, since a folder is given only a unit that nothing describes yet.
        for folder in sorted(self._folders, key=lambda folder: not (folder or layout.home)):
            self._describe(folder, self._folders[folder].values)
        self._folder_units.finish(self._mapping.conventions)
        return layout

    def _read_folder(self, path: str, values: tuple[Value, ...]) -> Description:
        """In a plain folder, a subfolder's name counts as a package's does: as a code or a tie."""
        name = path.rpartition("/")[2] if self._record.system == PLAIN else ""
        code = self._named.of_folder(name)[0] if name else None
        row = self._reader.read(values, code, self._repository)
        return row._replace(identifiers=(*row.identifiers, name)) if name and not code else row

    def _place(
        self, file: FileRecord, name: FileName, row: Description, verdict: Verdict, ties: list[Tie]
    ) -> None:
        layout = self._layout
        folders = ["", *lineage(file.folder)] if file.folder else [""]
        is_chosen, tie = self._is_placed, None
        top = next(filter(self._placed_folders.get, reversed(folders)), "")
        # As in a folder that a row names, what is nearer to the file comes first.
        nearer = [t for t in ties if t.folder is None or len(t.folder) > len(top)] if top else ties
        coded = (self._folder_codes.get(each) for each in folders if len(each) > len(top))
        if path := self._chosen(file.uuid):
            layout.placed_by_hand.add(file.uuid)
            is_chosen = True
        elif top and (is_chosen or not (verdict.code or strongest(nearer) or any(coded))):
            layout.placed_with_folder[file.uuid] = self._placed_folders[top]
            path, is_chosen = self._chosen(self._placed_folders[top]), True
            path = path if verdict.code else self._folder_units.below(path, top, file.folder)
        else:
            path, tie = self._unit_of(file.folder, verdict.code, nearer)
        if not (verdict.code or (tie and tie.folder is None)):
            layout.without_witness.add(file.uuid)
        paths = {witness: code.path for witness, code in row.witnesses.items()}
        for witness, code in row.witnesses.items():
            # A witness that agrees may state levels that the winner's spelling hides.
            if paths[witness] == path:
                self._state(code)
        # The number may have been moved to close the file, until staff say where that belongs.
        ties = [tie for tie in ties if not (is_chosen and tie.is_heir)]
        named = {*paths.values(), *self._places_named_above(folders), *(t.path for t in ties)}
        named.update(code.path for code in (name.doubted, self._doubted) if code)
        if elsewhere := named - {path}:
            layout.other_places[file.uuid] = elsewhere
        disputed = [*paths.items()] if any(each != path for each in paths.values()) else []
        disputed += ((t.kind, t.path) for t in ties if _disagrees(t, path))
        is_told_apart = self._folder_units.paths.get(file.folder) == path or (
            verdict.code and file.name not in self._namesakes
        )
        if file.uuid in layout.without_witness and file.uuid not in layout.placed_by_hand:
            path = self._folder_units.share_of(path, file.folder)
        placed = PlacedFile(
            file.uuid,
            printable(file.name),
            file.size,
            file.digest,
            printable(file.format_name or file.media_type),
            name.object if row.object is None else row.object,
            name.verso,
            name.total,
            self._maker.facts(row.values, path),
            () if is_chosen else tuple(dict.fromkeys(disputed)),
            verdict.dragged if disputed and not is_chosen else (),
            tie=tie.kind if tie else "",
            folder="" if is_told_apart else printable(file.folder),
        )
        self._claim(path).files.append(placed)
        for folder in folders:
            self._below[folder].append((path, placed))

    def _unit_of(self, folder: str, code: Code | None, ties: list[Tie]) -> tuple[str, Tie | None]:
        """The unit of a file that staff did not place by itself, and the tie that decided it."""
        record, layout = self._record, self._layout
        if chosen := self._chosen(record.uuid) or self._chosen(record.part_of):
            if record.components:
                return layout.home, None
            # A file with a code of its own is a page of a unit, whichever folder it lies in.
            return chosen if code else self._folder_units.below(chosen, "", folder), None
        if code:
            return self._state(code), None
        above = reversed(["", *lineage(folder)])
        coded = next((each for each in above if self._folder_codes.get(each)), None)
        if coded is not None or record.components or self._name_code:
            # Only what is nearer to the file than the code is comes before that.
            nearer = (t for t in ties if t.folder is None or len(t.folder) > len(coded or ""))
            tie = strongest(list(nearer))
        else:
            tie = strongest(ties)
        if tie:
            layout.state_level(tie.path, Rank.UNKNOWN, "", coded=False)
            if tie.folder is None:
                return tie.path, tie
            return self._folder_units.below(tie.path, tie.folder, folder), tie
        if coded is not None and (code := self._folder_codes[coded]):
            return self._under(code, coded, folder), None
        if record.components:
            return layout.home, next((t for t in ties if t.path == layout.tied_under), None)
        if self._name_code:
            return self._under(self._name_code, "", folder), None
        return self._folder_units.unplaced(folder), None

    def _under(self, code: Code, top: str, folder: str) -> str:
        """The unit of a file below the folder `top`, which has a code."""
        path = self._state(code)
        return self._folder_units.below(path, top, folder) if self._record.system == PLAIN else path

    def _stands_alone(self, ancestry: Ancestry) -> bool:
        """Whether nothing else gives the package's own unit a place: no parent, code or `place`."""
        if ancestry.ancestors or self._record.uuid in self._placements:
            return False
        top = package_outline(self._record, ancestry, self._mapping, {}).top
        return not (top and top.coded)

    def _own_unit(self, folder: str) -> str:
        """The unit that a folder has become, or that it was placed in or tied to."""
        units = self._folder_units
        return units.paths.get(folder) or units.targets.get(folder, "")

    def _places_named_above(self, folders: list[str]) -> list[str]:
        """Where a file's folders and package put it. If any of these is closed, so is the file."""
        rows = [self._folders[folder] for folder in folders if folder in self._folders]
        places = [code.path for row in rows for code in row.witnesses.values()]
        if self._name_code:
            places.append(self._name_code.path)
        if self._record.components:
            places.append(self._layout.home)
            if code := self._mapping.codes.read(self._record.components[0].identifier):
                places.append(code.path)
        return places

    def _claim(self, path: str) -> Claim:
        if path not in self._layout.claims:
            self._layout.claims[path] = replace(self._blank, files=[])
        return self._layout.claims[path]

    def _state(self, code: Code) -> str:
        """Notes the levels that a code gives its units, and returns its path."""
        if code not in self._stated:
            self._stated.add(code)
            self._layout.state_code(code, Rank.PACKAGE)
        return code.path

    def _chosen(self, uuid: str) -> str:
        """The unit that staff put a package or file in; "" if they did not."""
        if not (spelling := self._placements.get(uuid)):
            return ""
        if code := self._mapping.codes.read(spelling):
            return self._state(code)
        self._layout.state_level(spelling, Rank.UNKNOWN, "", coded=False)
        return spelling

    def _describe(self, folder: str, values: tuple[Value, ...]) -> None:
        """States a folder's description on its unit or, if it has none, on each of its files."""
        if not values:
            return
        if path := self._unit_described_by(folder):
            claim = self._claim(path)
            claim.facts = tuple(dict.fromkeys(claim.facts + self._maker.facts(values, path)))
            return
        if not folder:
            # What is about the package itself need not be repeated on every file.
            own = [
                each for each in values if each.field in PACKAGE_IDENTIFIERS or each.until_mapped
            ]
            for unit in {path for path, _ in self._below[""]} if own else ():
                self._claim(unit).facts += self._maker.facts(own)
            values = tuple(each for each in values if each not in own)
        scope = "folder" if folder else "package"
        facts = self._maker.facts(value.of_part(scope) for value in values)
        for _, placed in self._below[folder]:
            placed.facts += facts

    def _unit_described_by(self, folder: str) -> str:
        """A folder's own unit, else the one its code names, else one that holds just its files."""
        if path := self._own_unit(folder) or ("" if folder else self._layout.home):
            return path
        units = {path for path, _ in self._below[folder]}
        code = self._folder_codes[folder]
        if code and any(is_within(unit, code.path) for unit in units):
            return self._state(code)
        if len(units) != 1:
            return ""
        (unit,) = units
        claim = self._layout.claims[unit]
        return unit if len(claim.files) == len(self._below[folder]) and not claim.facts else ""

    def _own_tree(self, ancestry: Ancestry, paths: Sequence[str]) -> str:
        """Adds the components that the package itself states, and returns the first one's path."""
        record = self._record
        for package in (*ancestry.ancestors, record):
            self._chosen(package.uuid)
        above = ChainMap(self._placements, self._evidence.tops)  # type: ignore[arg-type]
        outline = package_outline(record, ancestry, self._mapping, above)
        addresses = Addresser(self._mapping, outline).recall(paths)
        home = addresses[0].path
        if is_unplaced := home.startswith(f"{UNPLACED}/"):
            self._layout.state_level(UNPLACED, Rank.PACKAGE, UNPLACED, coded=False)
        blank = replace(self._blank, rank=Rank.FINDING_AID)
        Arranger(self._mapping, self._layout, blank, self._maker).arrange(outline, addresses)
        claim = self._layout.claims[home]
        if not ancestry.ancestors:
            claim.missing_parent = record.parent_id
        if is_unplaced and not first_text(claim.facts, TITLE):
            claim.facts += (Fact(TITLE, printable(record.name)),)
        return home
