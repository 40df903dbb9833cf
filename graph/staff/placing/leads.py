"""Gathers what points from a package or file to a unit, and says it in words."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from posixpath import commonpath
from typing import NamedTuple

from ....mappings.model.facts import FORMER_CODE, IDENTIFIER, OTHER_IDENTIFIER, TITLE
from ....mappings.model.records import ACCESSION_NUMBER, FileRecord, PackageRecord, Value
from ....mappings.tree.folders import FOLDER_LEVEL
from ....mappings.values.paths import UNPLACED, is_within, lineage, parent_of
from ....mappings.values.text import alias_key
from ....sources.errors import Message
from ...reading.reader import Reader
from .titles import titled_like
from .units import MOST_RIVALS, Mention, Units

#: The weights of leads. One that is at least `FAIR` stands in the way of any other unit.
FAINT, WEAK, FAIR, GOOD = 1, 2, 3, 4

_MOST_TEXTS = 5
_MOST_SCOPES = 3
_FILES_COMPARED = 50
_SHORTEST_NUMBER = 4
_NAMING = (IDENTIFIER, OTHER_IDENTIFIER, FORMER_CODE)
# As accessions are mostly numbered: a year, and then a serial number that is no year.
_LIKE_AN_ACCESSION = re.compile(r"(?<!\d)(?:19|20)\d\d[._-](?:0\d{2,3}|[1-9]\d\d)(?!\d)")
_OF_ACCESSION = """
    SELECT home FROM aliases CROSS JOIN packages ON uuid = target
    WHERE aliases.name = ? AND kind = 'package'"""
_STAMPS = """
    SELECT DISTINCT stamp FROM main.holding CROSS JOIN main.copied ON holding = id
    WHERE package = ? LIMIT ?"""
_COPIES = """
    SELECT path FROM main.file CROSS JOIN main.holding ON holding.id = holding
        CROSS JOIN main.unit ON unit.id = unit
    WHERE stamp = ? AND stamp <> '' LIMIT ?"""


class Lead(NamedTuple):
    path: str
    weight: int
    evidence: str
    #: Whether it is enough by itself, where nothing speaks for another unit.
    is_strong: bool = False
    #: Whether the thing surely belongs somewhere at or below the unit.
    is_sure: bool = False
    #: Whether it also speaks for the units below.
    is_wide: bool = True


class Leads:
    """Finds the leads of packages and files, for one run of suggestions."""

    def __init__(self, reader: Reader, units: Units) -> None:
        self._reader = reader
        self._units = units
        self._property_of = lru_cache(None)(reader.mapping.profile.property_of)
        self._homes = lru_cache(1024)(self._homes_of_accession)
        self._titled = lru_cache(1024)(lambda text, within: titled_like(units, text, within))

    def of_package(self, record: PackageRecord) -> tuple[list[Lead], list[str]]:
        """The leads in a package's names and numbers, and the texts to compare with titles."""
        top = record.components[:1]
        values = [*record.values, *(value for each in top for value in each.values)]
        identifiers = [*self._texts(values, _NAMING), *(e.identifier for e in top if e.identifier)]
        titles = self._texts(values, (TITLE,))
        # A transfer is often one folder, which has the telling name.
        tops = {each.folder.partition("/")[0] for each in record.files if each.use == "original"}
        folders = sorted(tops - {""}) if len(tops) == 1 else []
        leads, rests = [], []
        for text in dict.fromkeys([*titles, record.name, *folders, *identifiers]):
            found = self._units.mentioned_in(text)
            leads += (self._lead(each, text) for each in found)
            leads += self._by_whole_name(text) if not found else ()
            if text not in identifiers:
                rests.append(_without(text, found))
        for text in self._texts(values, ("dcterms:relation",)):
            evidence = Message("the package is related to, or part of, “{0}”", text)
            leads += (Lead(each.path, WEAK, evidence) for each in self._units.mentioned_in(text))
        stated = [each.text for each in record.values if each.field == ACCESSION_NUMBER]
        for number in stated[:_MOST_TEXTS]:
            leads += self._by_accession(number, is_stated=True)
        guessed = _LIKE_AN_ACCESSION.findall(" ".join([record.name, *identifiers]))
        for key, number in {alias_key(each): each for each in guessed[:_MOST_TEXTS]}.items():
            if key not in map(alias_key, stated):
                leads += self._by_accession(number, is_stated=False)
        return leads, [_LIKE_AN_ACCESSION.sub(" ", each) for each in rests]

    def of_files(self, files: Sequence[FileRecord]) -> dict[str, list[Lead]]:
        """Each file's leads: in its identifiers and its name or, failing those, its folders'."""
        in_folder = lru_cache(None)(self._in_folder)
        found = {}
        for file in files:
            identifiers = self._texts(file.values, _NAMING)
            texts = (*identifiers, file.name.rpartition(".")[0] or file.name)
            own = [
                self._lead(each, text)
                for text in texts
                for each in self._units.mentioned_in(text, is_of_file=True)
            ]
            own = own or [lead for text in identifiers for lead in self._by_whole_name(text)]
            found[file.uuid] = [*own, *in_folder(file.folder)]
        return found

    def titles_of(self, file: FileRecord) -> list[str]:
        return self._texts(file.values, (TITLE,)) or [file.name.rpartition(".")[0] or file.name]

    def by_titles(self, texts: Iterable[str], others: Sequence[Lead]) -> Iterator[Lead]:
        """The units with a like title: anywhere, and where the other leads point."""
        weighty = sorted((each for each in others if each.is_wide), key=lambda e: -e.weight)
        scopes = list(dict.fromkeys(each.path for each in weighty))[:_MOST_SCOPES]
        sure = {each.path for each in others if each.is_sure}
        for text in dict.fromkeys(texts):
            words = " ".join(text.replace("_", " ").split()).strip("-., ")
            found = [(scope, each) for scope in ("", *scopes) for each in self._titled(text, scope)]
            alone = (each.path for scope, each in found if each.is_alone and scope in sure)
            strong = set(filter(self._units.is_leaf, alone))
            for _, each in found:
                evidence, weight = Message("its title is like “{0}”", words), FAINT
                if each.is_same:
                    # Another collection's "Minutes" are no rival to those of the one that is named.
                    weight = WEAK if strong and each.path not in strong else FAIR
                    evidence = Message("its title matches “{0}”", words)
                yield Lead(each.path, weight, evidence, each.path in strong, is_wide=False)

    def beside(self, paths: Sequence[str], evidence: str) -> list[Lead]:
        """The unit that holds all of some neighbours and, for a last level, the one above it."""
        path = commonpath(set(paths) or [""])
        while path and (unit := self._units.summary(path)) and unit.level == FOLDER_LEVEL:
            path = parent_of(path)
        above = parent_of(path) if path and self._units.is_leaf(path) else ""
        return [
            Lead(each, weight, evidence)
            for each, weight in ((path, WEAK), (above, FAINT))
            if each and (unit := self._units.summary(each)) and unit.level != "repository"
        ]

    def by_copies(self, package: str, files: int) -> list[Lead]:
        """Where most of a package's files lie already, as after a second ingest of the same."""
        stamps, paths = self._reader.rows(_STAMPS, package, _FILES_COMPARED), []
        for (stamp,) in stamps:
            found = [path for (path,) in self._reader.rows(_COPIES, stamp, MOST_RIVALS + 1)]
            placed = [path for path in found if not is_within(path, UNPLACED)]
            paths += placed[:1] if len(found) <= MOST_RIVALS else ()
        if 2 * len(paths) <= min(files, _FILES_COMPARED):
            return []
        return self.beside(paths, Message("it holds copies of the package's files"))

    def _texts(self, values: Iterable[Value], properties: Sequence[str]) -> list[str]:
        return [e.text for e in values if self._property_of(e.field) in properties][:_MOST_TEXTS]

    def _in_folder(self, folder: str) -> list[Lead]:
        for name in reversed(folder.split("/")) if folder else ():
            if found := self._units.mentioned_in(name):
                return [self._lead(each, name) for each in found]
        return []

    def _lead(self, mention: Mention, text: str) -> Lead:
        if mention.is_shared:
            evidence = Message("“{0}” names it, but other units too", mention.said)
            return Lead(mention.path, WEAK, evidence)
        if not mention.is_sure:
            evidence = Message("“{0}” in “{1}” may be its identifier", mention.said, text)
            return Lead(mention.path, FAIR, evidence)
        evidence = Message("“{0}” in “{1}” names it", mention.said, text)
        if mention.said == text:
            evidence = Message("“{0}” names it", text)
        # The right place may be a closed part of it, so only a last level is ever filled in.
        return Lead(mention.path, GOOD, evidence, self._units.is_leaf(mention.path), is_sure=True)

    def _by_whole_name(self, text: str) -> Iterator[Lead]:
        """Identifiers that are too plain to tie, and former codes."""
        for path in self._units.known_by(text):
            yield Lead(path, WEAK, Message("it has, or had, the identifier “{0}”", text))

    def _by_accession(self, number: str, *, is_stated: bool) -> Iterator[Lead]:
        key = alias_key(number)
        if len(key) < _SHORTEST_NUMBER or not any(map(str.isdecimal, key)):
            return
        paths = self._units.of_accession(number)
        # A series may repeat what its collection says.
        nearest = [e for e in paths if not any(is_within(each, e) for each in paths if each != e)]
        count, neighbours = self._homes(key)
        is_sure = is_stated and " " in key and len(nearest) == 1
        evidence = Message("it states the accession number {0}", number)
        for path in paths if len(nearest) <= MOST_RIVALS else ():
            is_own = is_sure and path in nearest
            # One file of an accession may be all that is described yet.
            is_whole = count == 1 or all(self._is_top(each) for each in lineage(path))
            is_strong = is_own and is_whole and self._units.is_leaf(path)
            weight = GOOD if is_own else FAIR if path in nearest else FAINT
            yield Lead(path, weight, evidence, is_strong, is_own)
        yield from self.beside(
            neighbours, Message("it holds other packages of the accession {0}", number)
        )

    def _is_top(self, path: str) -> bool:
        above = self._units.summary(parent_of(path))
        return not above or above.level == "repository"

    def _homes_of_accession(self, key: str) -> tuple[int, list[str]]:
        """How many packages have the number, and the two placed ones that lie furthest apart."""
        homes = [home for (home,) in self._reader.rows(_OF_ACCESSION, key)]
        placed = sorted(e.split("/") for e in homes if e and not is_within(e, UNPLACED))
        return len(homes), ["/".join(each) for each in placed[:1] + placed[-1:]]


def shared_by(of_files: dict[str, list[Lead]]) -> Iterator[Lead]:
    """What the files say of their package. Only what they all say is sure."""
    by_path: defaultdict[str, list[Lead]] = defaultdict(list)
    for leads in of_files.values():
        for lead in {e.path: e for e in sorted(leads, key=lambda e: e.weight)}.values():
            by_path[lead.path].append(lead)
    for path, count in Counter({p: len(e) for p, e in by_path.items()}).most_common(MOST_RIVALS):
        weakest = min(by_path[path], key=lambda each: each.weight)
        evidence = Message(
            "for {0} of {1} files, as for this one: {2}", count, len(of_files), weakest.evidence
        )
        if count < len(of_files):
            yield Lead(path, min(weakest.weight, FAIR), evidence)
        else:
            yield weakest._replace(evidence=evidence) if count > 1 else weakest


def _without(text: str, mentions: Iterable[Mention]) -> str:
    for said in sorted({each.said for each in mentions}, key=len, reverse=True):
        text = text.replace(said, " ")
    return text
