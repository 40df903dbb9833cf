"""Places a package's originals in the tree, and its descriptions on the units they describe."""

from collections import Counter, defaultdict
from collections.abc import Mapping as Lookup
from collections.abc import Sequence

from msgspec.structs import replace

from ..model.claims import Claim, Layout, PlacedFile, Rank
from ..model.facts import TITLE, Fact, FactMaker, first_text, printable
from ..model.records import PACKAGE_IDENTIFIERS, FileRecord, PackageRecord, Value
from ..rules.codes import Code, FileName
from ..rules.mapping import Mapping
from ..values.paths import UNPLACED, is_within, lineage, parent_of
from ..values.text import natural_key
from ..values.tokens import tokens
from .addresses import Addresser
from .arrangement import Arranger
from .package_trees import Ancestry, package_outline
from .witnesses import Description, Verdict, WitnessReader, vote


def lay_out_package(
    record: PackageRecord,
    mapping: Mapping,
    placements: Lookup[str, str] | None = None,
    ancestry: Ancestry | None = None,
    paths: Sequence[str] = (),
    *,
    folder_paths: Lookup[str, str] | None = None,
) -> Layout:
    """Turns a package into claims. `placements` has staff's chosen unit by package or file UUID.

    `paths` are the addresses of the package's own components, where they are already settled, and
    `folder_paths` those that its folders under `unplaced` were given, by `Folder.path`.
    """
    placer = _Placer(record, mapping, placements or {}, folder_paths or {})
    return placer.lay_out(ancestry or Ancestry(), paths)


class _Placer:
    def __init__(
        self,
        record: PackageRecord,
        mapping: Mapping,
        placed: Lookup[str, str],
        folder_paths: Lookup[str, str],
    ) -> None:
        self._record = record
        self._mapping = mapping
        self._placements = placed
        self._given = folder_paths
        self._layout = Layout()
        self._maker = FactMaker.of(record, mapping)
        self._blank = Claim(printable(record.name), Rank.PACKAGE, record.uuid)
        self._name_code = mapping.codes.read(record.name, as_name=True)
        self._repository = self._name_code.segments[0] if self._name_code else ""
        self._reader = WitnessReader(mapping, self._maker)
        # The package's own description counts as that of the top folder.
        described = {"": record.values} | {folder.path: folder.values for folder in record.folders}
        self._folders = {
            path: self._reader.read(values, repository=self._repository)
            for path, values in described.items()
        }
        self._folder_codes = {
            path: vote([row.witnesses])[0].code for path, row in self._folders.items()
        }
        #: The units under `unplaced` that stand for folders.
        self._folder_units: dict[str, str] = {}
        self._stated: set[Code] = set()
        #: For each folder, all the files at or below it, with their units.
        self._below: defaultdict[str, list[tuple[str, PlacedFile]]] = defaultdict(list)

    def lay_out(self, ancestry: Ancestry, paths: Sequence[str]) -> Layout:
        record, layout = self._record, self._layout
        if record.components:
            layout.home = self._own_tree(ancestry, paths)
        originals = [file for file in record.files if file.use == "original"]
        originals.sort(key=lambda file: (natural_key(file.folder), natural_key(file.name)))
        names = [self._mapping.codes.read_file_name(file.name) for file in originals]
        rows = [
            self._reader.read(file.values, name.code, self._repository)
            for file, name in zip(originals, names, strict=True)
        ]
        verdicts = vote([row.witnesses for row in rows], self._name_code)
        for heard in zip(originals, names, rows, verdicts, strict=True):
            self._place(*heard)
        if not originals:
            self._claim(self._chosen(record.uuid) or self._unit_without_witness(""))
        if not layout.home:
            units = {path for path, _ in self._below[""]} or set(layout.claims)
            layout.home = self._folder_units.get("") or (units.pop() if len(units) == 1 else "")
        # The package comes last, since a folder is given only a unit that nothing describes yet.
        for folder in sorted(self._folders, key=lambda folder: not (folder or layout.home)):
            self._describe(folder, self._folders[folder].values)
        self._title_folders()
        self._order_folders()
        return layout

    def _place(self, file: FileRecord, name: FileName, row: Description, verdict: Verdict) -> None:
        folders = ["", *lineage(file.folder)] if file.folder else [""]
        chosen = self._chosen(file.uuid) or self._chosen(self._record.uuid)
        path = chosen or (
            self._state(verdict.code) if verdict.code else self._unit_without_witness(file.folder)
        )
        if not verdict.code:
            self._layout.without_witness.add(file.uuid)
        if file.uuid in self._placements:
            self._layout.placed_by_hand.add(file.uuid)
        paths = {witness: code.path for witness, code in row.witnesses.items()}
        for witness, code in row.witnesses.items():
            # A witness that agrees may state levels that the winner's spelling hides.
            if paths[witness] == path:
                self._state(code)
        if elsewhere := {*paths.values(), *self._places_named_above(folders)} - {path}:
            self._layout.other_places[file.uuid] = elsewhere
        in_dispute = not chosen and any(each != path for each in paths.values())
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
            tuple(paths.items()) if in_dispute else (),
            verdict.dragged if in_dispute else (),
        )
        self._claim(path).files.append(placed)
        for folder in folders:
            self._below[folder].append((path, placed))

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

    def _unit_without_witness(self, folder: str) -> str:
        for path in reversed(["", *lineage(folder)]):
            if code := self._folder_codes.get(path):
                return self._state(code)
        if self._record.components:
            return self._layout.home
        return self._state(self._name_code) if self._name_code else self._folder_unit(folder)

    def _folder_unit(self, folder: str) -> str:
        """The unit under `unplaced` that stands for a folder of the package."""
        if folder in self._folder_units:
            return self._folder_units[folder]
        if folder:
            above = self._folder_unit(parent_of(folder))
            new = (f"{above}/{token}" for token in tokens((self._record.uuid, folder)))
            path = self._given.get(folder) or next(e for e in new if e not in self._layout.claims)
        else:
            self._state_unplaced()
            path = f"{UNPLACED}/{self._record.uuid}"
        self._layout.state_level(
            path, Rank.INFERRED, "folder" if folder else "package", coded=False
        )
        self._claim(path)
        self._folder_units[folder] = path
        return path

    def _state_unplaced(self) -> None:
        self._layout.state_level(UNPLACED, Rank.PACKAGE, UNPLACED, coded=False)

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
        if path := self._folder_units.get(folder) or ("" if folder else self._layout.home):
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

    def _title_folders(self) -> None:
        levels = {each.path: each.level for each in self._record.folders}
        for folder, path in self._folder_units.items():
            claim = self._layout.claims[path]
            name = folder.rpartition("/")[2] or self._record.name
            if name and not first_text(claim.facts, TITLE):
                claim.facts += (Fact(TITLE, printable(name)),)
            if levels.get(folder):
                level = self._mapping.conventions.level_named(levels[folder])
                self._layout.state_level(path, Rank.PACKAGE, level, coded=False)

    def _order_folders(self) -> None:
        """Orders folder units: a logical structMap's divisions as given, then folders by name."""
        folders = self._record.folders
        stated = {each.path: index for index, each in enumerate(folders) if each.level}
        positions: Counter[str] = Counter()
        for folder in sorted(
            filter(None, self._folder_units),
            key=lambda each: (stated.get(each, len(folders)), natural_key(each), each),
        ):
            above = parent_of(folder)
            self._layout.claims[self._folder_units[folder]].position = positions[above]
            positions[above] += 1

    def _own_tree(self, ancestry: Ancestry, paths: Sequence[str]) -> str:
        """Adds the components that the package itself states, and returns the first one's path."""
        record = self._record
        for package in (*ancestry.ancestors, record):
            self._chosen(package.uuid)
        outline = package_outline(record, ancestry, self._mapping, self._placements)
        addresses = Addresser(self._mapping, outline).recall(paths)
        home = addresses[0].path
        if is_unplaced := home.startswith(f"{UNPLACED}/"):
            self._state_unplaced()
        blank = replace(self._blank, rank=Rank.FINDING_AID)
        Arranger(self._mapping, self._layout, blank, self._maker).arrange(outline, addresses)
        claim = self._layout.claims[home]
        if not ancestry.ancestors:
            claim.missing_parent = record.parent_id
        if is_unplaced and not first_text(claim.facts, TITLE):
            claim.facts += (Fact(TITLE, printable(record.name)),)
        return home
