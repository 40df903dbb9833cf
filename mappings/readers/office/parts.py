"""What the readers of office files share: a zip's XML, styles that hide, and rows as text."""

import posixpath
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import TypeVar
from zipfile import ZipFile

from lxml import etree

from ..common.xml import parse_xml
from ..text.lines import check_bytes

Name = TypeVar("Name", bound=Hashable)


class Parts:
    """The members of a zipped document. All that is read counts towards one limit."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._spent = 0
        self.names = set(archive.namelist())

    def spend(self, size: int) -> None:
        self._spent += size
        check_bytes(self._spent)

    def read(self, name: str) -> bytes:
        self.spend(size := self._archive.getinfo(name).file_size)
        with self._archive.open(name) as part:
            return part.read(size)

    def xml(self, name: str) -> etree.Element:
        """A member's root; an empty element if there is no such member."""
        return parse_xml(self.read(name), name, []) if name in self.names else etree.Element("none")

    def related(self, name: str) -> dict[str, str]:
        """In Office Open XML: the names of the members that one refers to, by their ids."""
        folder, own = posixpath.split(name)
        links = self.xml(posixpath.join(folder, "_rels", f"{own}.rels"))
        targets = ((each.get("Id", ""), each.get("Target", "")) for each in links)
        return {
            key: posixpath.normpath(posixpath.join(folder, target)).lstrip("/")
            for key, target in targets
        }


def hidden_styles(styles: Mapping[Name, tuple[Name, bool | None]]) -> set[Name]:
    """The styles that hide text. Each has its parent, and whether it hides; None if it inherits."""
    heirs = defaultdict(list)
    for name, (parent, hides) in styles.items():
        if hides is None:
            heirs[parent].append(name)
    found = [name for name, (_, hides) in styles.items() if hides]
    for name in found:
        found += heirs.pop(name, ())
    return set(found)


def table_lines(rows: Iterable[Iterable[str]]) -> Iterator[str]:
    """A line for each row that has any text, with tabs between its cells."""
    for row in rows:
        if line := "\t".join(" ".join(cell.split()) for cell in row).rstrip():
            yield f"{line}\n"
