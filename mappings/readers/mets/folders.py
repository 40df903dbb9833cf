"""Where an Archivematica METS puts each file: in its folders, or in a logical arrangement."""

import re
import unicodedata
from collections.abc import Mapping

from msgspec import Struct

from ...model.records import Folder
from ...values.text import tidy
from .document import Division, MetsDocument

_NORMATIVE = "normative directory structure"
#: What Archivematica replaces in a name, and what it adds to a clashing or an unpacked one.
_REPLACED = re.compile(r"[^A-Za-z0-9_.()-]+")
_ADDED = re.compile(r"(_\d+|-\d{4}-\d\d-\d\d[T_].*)$")


class MapPosition(Struct, gc=False):
    """A file's place in a structMap."""

    #: The divisions above it, from the top, without those that stand for the whole package.
    parents: tuple[Division, ...]
    #: The division that stands for the file itself, if there is one.
    item: Division | None


def objects_division(top: Division) -> Division | None:
    return next((child for child in top.children if child.label == "objects"), None)


def physical_places(top: Division) -> dict[str, MapPosition]:
    places: dict[str, MapPosition] = {}
    objects = objects_division(top)

    def visit(division: Division, parents: tuple[Division, ...]) -> None:
        is_item = not division.children and division.kind.lower() != "directory"
        if not (is_item or division is top or division is objects):
            parents = (*parents, division)
        for file_id in division.file_ids:
            places.setdefault(file_id, MapPosition(parents, division if is_item else None))
        for child in division.children:
            visit(child, parents)

    visit(top, ())
    return places


def logical_places(
    document: MetsDocument, package_label: str, names: Mapping[str, tuple[str, ...]]
) -> dict[str, MapPosition]:
    """Each original's place in the first real logical structMap. `names` has its names, by ID."""
    places: dict[str, MapPosition] = {}

    def visit(division: Division, parents: tuple[Division, ...]) -> None:
        originals = [file_id for file_id in division.file_ids if file_id in names]
        is_item = (
            len(originals) == 1
            and not division.children
            and division.label in ("", *names[originals[0]])
        )
        if not is_item and (parents or division.label not in (package_label, "objects")):
            parents = (*parents, division)
        for file_id in originals:
            places.setdefault(file_id, MapPosition(parents, division if is_item else None))
        for child in division.children:
            visit(child, parents)

    for struct_map in document.maps:
        if not places and struct_map.kind == "logical" and struct_map.label.lower() != _NORMATIVE:
            visit(struct_map.top, ())
    return places


class Folders:
    """Collects the folders that lead to originals, parents first."""

    def __init__(self, document: MetsDocument) -> None:
        self._document = document
        self._paths: dict[int, str] = {}
        self._copies: dict[str, int] = {}
        self.by_path: dict[str, Folder] = {}

    def add(self, parents: tuple[Division, ...], deposited: list[str]) -> str:
        """The path of the innermost of `parents`, under the names they were deposited with."""
        path = ""
        for depth, division in enumerate(parents, start=-len(parents)):
            if id(division) not in self._paths:
                former = deposited[depth] if -depth <= len(deposited) else ""
                name = former if _was_renamed(former, division.label) else division.label
                self._paths[id(division)] = self._create(path, name, division)
            path = self._paths[id(division)]
        return path

    def _create(self, parent: str, name: str, division: Division) -> str:
        level = "" if division.kind.lower() == "directory" else tidy(division.kind)
        # A division's label may hold a slash, which in a path would open a folder.
        name = unicodedata.normalize("NFC", name.strip()).replace("/", "\N{DIVISION SLASH}")
        path = wanted = f"{parent}/{name or level or 'untitled'}".removeprefix("/")
        while path in self.by_path:
            copy = self._copies[wanted] = self._copies.get(wanted, 1) + 1
            path = f"{wanted} ({copy})"
        self.by_path[path] = Folder(path, level, self._document.values(division.dmdid))
        return path


def _was_renamed(deposited: str, stored: str) -> bool:
    """Whether `stored` is `deposited` as Archivematica renamed it, and not another folder."""
    kept = _REPLACED.split(deposited)
    if len(kept) == 1:
        return bool(deposited) and deposited == _ADDED.sub("", stored)
    return stored.startswith(kept[0]) and all(part in stored for part in kept)
