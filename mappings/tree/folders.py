"""Makes units of a package's folders: under `unplaced`, or below the unit that it was put in."""

from collections import Counter
from collections.abc import Callable
from collections.abc import Mapping as Lookup

from ..model.claims import Claim, Layout, Rank
from ..model.facts import TITLE, Fact, first_text, printable
from ..model.records import PLAIN, PackageRecord
from ..rules.conventions import Conventions
from ..values.paths import UNPLACED, parent_of
from ..values.text import natural_key
from ..values.tokens import tokens

FOLDER_LEVEL = "folder"
# Divisions that a package puts in order follow the units that a finding aid does.
_AFTER_DESCRIBED = 100_000_000


class FolderUnits:
    """The units of one package's folders. `given` has the addresses that they had so far."""

    def __init__(
        self,
        record: PackageRecord,
        layout: Layout,
        claim: Callable[[str], Claim],
        given: Lookup[str, str],
    ) -> None:
        self._record = record
        self._layout = layout
        self._claim = claim
        self._given = given
        #: By folder. A folder has one unit, though its files may have been tied to others.
        self.paths: dict[str, str] = {}
        #: The folders that are not units of their own, but the unit that they were put in.
        self.targets: dict[str, str] = {}
        self._uuids = {each.path: each.uuid for each in record.folders}
        self._large = {each.path for each in record.folders if each.is_large}
        self._shares: dict[str, str] = {}

    def below(self, target: str, top: str, folder: str) -> str:
        """The unit of a folder at or below `top`, which was put in the unit `target`."""
        if folder in self.paths:
            return self.paths[folder]
        if folder == top:
            self.targets.setdefault(top, target)
            self._claim(target)
            return target
        above = self.below(target, top, parent_of(folder))
        path = self._address(self._uuids.get(folder) or folder, above)
        return self._add(folder, path, FOLDER_LEVEL)

    def share_of(self, path: str, folder: str) -> str:
        """The unit for this package's files in a folder: `path`, unless the folder is too large."""
        if folder not in self._large:
            return path
        if folder not in self._shares:
            share = self._address(f"{self._uuids[folder]} {self._record.uuid}", path)
            self._layout.state_level(share, Rank.INFERRED, FOLDER_LEVEL, coded=False)
            self._claim(share).facts = (Fact(TITLE, printable(self._record.name)),)
            self._shares[folder] = share
        return self._shares[folder]

    def unplaced(self, folder: str) -> str:
        if "" not in self.paths:
            self._layout.state_level(UNPLACED, Rank.PACKAGE, UNPLACED, coded=False)
            self._add("", f"{UNPLACED}/{self._record.whole_uuid}", "package")
        return self.below(self.paths[""], "", folder)

    def finish(self, conventions: Conventions) -> None:
        """Titles and orders the units, once the package's descriptions are on them."""
        layout, folders = self._layout, self._record.folders
        levels = {each.path: each.level for each in folders}
        for folder, path in self.paths.items():
            claim = layout.claims[path]
            name = folder.rpartition("/")[2] or self._record.whole_name
            if name and not first_text(claim.facts, TITLE):
                claim.facts += (Fact(TITLE, printable(name)),)
            if levels.get(folder):
                level = conventions.level_named(levels[folder])
                layout.state_level(path, Rank.PACKAGE, level, coded=False)
        if self._record.system == PLAIN:
            targets = (e for e in folders if e.path and e.uuid and e.path in self.targets)
            layout.folder_targets = {each.uuid: self.targets[each.path] for each in targets}
            # No part knows all the folders, so they go by their titles.
            return
        # A logical structMap's divisions come as given, and then folders by name.
        stated = {each.path: index for index, each in enumerate(folders) if each.level}
        positions: Counter[str] = Counter()
        for folder in sorted(
            filter(None, self.paths),
            key=lambda each: (stated.get(each, len(folders)), natural_key(each), each),
        ):
            above = parent_of(folder)
            # A target may take the folders of several packages, which then go by their titles.
            if above in self.paths or folder in stated:
                start = 0 if above in self.paths else _AFTER_DESCRIBED
                layout.claims[self.paths[folder]].position = start + positions[above]
                positions[above] += 1

    def _address(self, key: str, above: str) -> str:
        path = self._given.get(key, "")
        if parent_of(path) != above:
            new = (f"{above}/{token}" for token in tokens((self._record.whole_uuid, key)))
            path = next(each for each in new if each not in self._layout.claims)
        self._layout.folders[key] = path
        return path

    def _add(self, folder: str, path: str, level: str) -> str:
        self._layout.state_level(path, Rank.INFERRED, level, coded=False)
        self._claim(path)
        self.paths[folder] = path
        return path
