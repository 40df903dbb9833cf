"""Looks up, and remembers, the units that a package's names and numbers may mean."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from ....mappings.model.facts import FORMER_CODE, OTHER_IDENTIFIER, TITLE, Fact
from ....mappings.tree.folders import FOLDER_LEVEL
from ....mappings.tree.names import exact_key, name_key
from ....mappings.values.paths import UNPLACED, is_within, lineage
from ....mappings.values.text import UUID_PATTERN, alias_key, unaccented
from ...reading import tree
from ...reading.browsing.containers import Container, containers_in
from ...reading.reader import Reader
from ...results.things import UnitSummary
from ...search.units import UnitFinder

#: What more units than this share suggests none of them.
MOST_RIVALS = 5

_REMEMBERED = 1 << 16
_MOST_PIECES = 60
_CANDIDATES = 30
_PIECE = re.compile(r"[^\W\d_]+|\d+")
_RANDOM_ID = re.compile(
    rf"(?<![0-9a-f])(?:[0-9a-f]{{32}}|{UUID_PATTERN.pattern})(?![0-9a-f])", re.I
)
_BOX_AND_FOLDER = re.compile(
    r"(?<![^\W\d_])(?:box|bx|b|caixa|cx)[ _.-]?(\d{1,5})[ _.,-]*"
    r"(?:folder|fldr|fol|f|pasta|p)[ _.-]?(\d{1,5})(?![^\W_])",
    re.IGNORECASE,
)
# After an identifier, another number may end a range, or name a part that nothing describes.
_GOES_ON = re.compile(r"[\W_]*(?:(?:to|thru|through|and|a|ate|e)[\W_]+)?\d", re.IGNORECASE)
# Every camera counts its pictures under one of these.
_CAMERAS = frozenset(("img", "dsc", "dscf", "dscn", "pict", "mvi", "vid", "mov", "gopr", "cimg"))
_ABOUT_ACCESSIONS = (
    TITLE,
    OTHER_IDENTIFIER,
    FORMER_CODE,
    "ead:acqinfo.html",
    "ead:custodhist.html",
)


class Mention(NamedTuple):
    """A unit whose identifier stands in a name."""

    path: str
    #: That part of the name.
    said: str
    #: Whether it is spelt as the unit's is, and can hardly be there by chance.
    is_sure: bool
    is_shared: bool = False


class Units:
    """The catalogue's units outside `unplaced`, for one run of suggestions."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self.finder = UnitFinder(reader)
        remembered = lru_cache(_REMEMBERED)
        self.summary = remembered(self._summary)
        self.facts = lru_cache(1024)(self._facts)
        self.is_leaf = remembered(self._is_leaf)
        self.of_accession = remembered(self._of_accession)
        self.known_by = remembered(self._known_by)
        self._bearers = remembered(self._find_bearers)
        self._opens_a_name = remembered(self._find_opening)
        self._in_container = remembered(self._find_container)

    def _summary(self, path: str) -> UnitSummary | None:
        found = () if is_within(path, UNPLACED) else tree.summaries(self._reader, [path])
        return next(iter(found), None)

    def _facts(self, path: str) -> tuple[Fact, ...]:
        rows = self._reader.rows("SELECT facts FROM units WHERE path = ?", path)
        return self._reader.facts(rows[0][0]) if rows else ()

    def _is_leaf(self, path: str) -> bool:
        """Whether nothing lies below it but packages' folders."""
        query = "SELECT 1 FROM units WHERE parent = ? AND level <> ? LIMIT 1"
        return not self._reader.rows(query, path, FOLDER_LEVEL)

    def _known_by(self, text: str) -> list[str]:
        """The few units that have the whole text as any identifier, even a bare number."""
        query = "SELECT DISTINCT target FROM aliases WHERE name = ? AND kind = 'unit' LIMIT ?"
        return self._few(query, alias_key(text))

    def _find_bearers(self, key: str) -> list[str]:
        return self._few("SELECT DISTINCT path FROM main.known_as WHERE name = ? LIMIT ?", key)

    def _few(self, query: str, key: str) -> list[str]:
        paths = [path for (path,) in self._reader.rows(query, key, MOST_RIVALS + 1)] if key else []
        return list(filter(self.summary, paths)) if len(paths) <= MOST_RIVALS else []

    def _find_opening(self, key: str) -> bool:
        query = "SELECT 1 FROM main.known_as WHERE name > ?1 || ' ' AND name < ?1 || '!' LIMIT 1"
        return bool(self._reader.rows(query, key))

    def _of_accession(self, number: str) -> list[str]:
        """The units that state an accession number, in an identifier, a title or a note on it."""
        if not (key := alias_key(number)):
            return []
        found = self.finder.saying([number], "", _CANDIDATES)
        stating = (
            path
            for path in found.paths
            for fact in self.facts(path)
            if fact.property in _ABOUT_ACCESSIONS and f" {key} " in f" {alias_key(fact.text)} "
        )
        return list(dict.fromkeys([*self.known_by(number), *stating]))

    def mentioned_in(self, name: str, *, is_of_file: bool = False) -> list[Mention]:
        """The units that a name mentions. A file's may go on with the number of its page."""
        found = []
        persistent = [name] if "/" in name and "/" in name_key(name) else []
        for said in (*_RANDOM_ID.findall(name), *persistent):
            paths = self._bearers(name_key(said))
            found += (Mention(e, said, not paths[1:], bool(paths[1:])) for e in paths)
        text = unaccented(_RANDOM_ID.sub(" ", name))
        pieces = list(_PIECE.finditer(text))[:_MOST_PIECES]
        spans = list(self._spans(pieces))
        alike = [
            (start, end) for start, end, path in spans if self._is_alike(path, pieces[start:end])
        ]
        for start, end, path in spans:
            if any(a <= start and end <= b and (a, b) != (start, end) for a, b in alike):
                continue
            first, last = pieces[start].start(), pieces[end - 1].end()
            has_rivals = sum(each[:2] == (start, end) for each in spans) > 1
            is_shared = has_rivals and self._bearers(exact_key(text[first:last])) != [path]
            words = {each[0].lower() for each in pieces[start:end] if not each[0].isdecimal()}
            is_glued = text[first - 1 : first].isalnum() or text[last : last + 1].isalnum()
            is_sure = (start, end) in alike and bool(words - _CAMERAS) and not is_shared
            mention = Mention(path, text[first:last], is_sure, is_shared)
            if is_sure and (contained := self._by_container(mention, text[last:])):
                found += contained
            elif is_glued or (_GOES_ON.match(text, last) and not is_of_file):
                found.append(mention._replace(is_sure=False))
            else:
                found.append(mention)
        return found or list(self._by_code(text, pieces))

    def _spans(self, pieces: list[re.Match[str]]) -> Iterator[tuple[int, int, str]]:
        """Each run of pieces that is a unit's name. A run grows only while some name opens so."""
        keys = [each[0].casefold().lstrip("0") or "0" for each in pieces]
        for start, key in enumerate(keys):
            end = start + 1
            while end < len(keys) and self._opens_a_name(key):
                key, end = f"{key} {keys[end]}", end + 1
                yield from ((start, end, path) for path in self._bearers(key))

    def _is_alike(self, path: str, pieces: list[re.Match[str]]) -> bool:
        """Whether zeros and punctuation agree: `MS-42_001` is a page of MS-42, not MS-42-1."""
        key = alias_key(" ".join(each[0] for each in pieces))
        line = [unit.identifier for unit in map(self.summary, lineage(path)) if unit]
        others = (fact.text for fact in self.facts(path) if fact.property == OTHER_IDENTIFIER)
        spellings = (text for texts in (line[-1:], others) for text in texts)
        own = next((text for text in spellings if alias_key(text) == key), "-".join(line))
        stated = list(_PIECE.finditer(unaccented(own)))
        pairs = list(zip(reversed(stated), reversed(pieces), strict=False))
        if any(ours[0].casefold() != theirs[0].casefold() for ours, theirs in pairs):
            return False
        marks: dict[str, str] = {}
        for (after, later), (before, earlier) in pairwise(pairs):
            ours = after.string[before.end() : after.start()]
            theirs = later.string[earlier.end() : later.start()]
            if ours and theirs and marks.setdefault(ours, theirs) != theirs:
                return False
        return True

    def _by_container(self, mention: Mention, rest: str) -> list[Mention]:
        """The unit in a collection's box and folder, as `MS0042_b03_f12` names it."""
        if not (found := _BOX_AND_FOLDER.search(rest)):
            return []
        paths = self._in_container(mention.path, str(int(found[1])), str(int(found[2])))
        said, is_shared = mention.said + rest[: found.end()], len(paths) > 1
        return [Mention(path, said, not is_shared, is_shared) for path in paths]

    def _find_container(self, within: str, box: str, folder: str) -> list[str]:
        wanted = {Container("Box", box), Container("Folder", folder)}
        found = self.finder.saying(list(map(str, wanted)), within, _CANDIDATES)
        paths = {e for e in found.paths if wanted.issubset(containers_in(self.facts(e), "en"))}
        tops = sorted(path for path in paths if paths.isdisjoint(lineage(path)[:-1]))
        return tops if found.total <= _CANDIDATES and len(tops) <= MOST_RIVALS else []

    def _by_code(self, text: str, pieces: list[re.Match[str]]) -> Iterator[Mention]:
        """A reference code that other words precede, which placing by codes passes over."""
        for piece in (each for each in pieces[1:] if each[0].isupper()):
            code = self._reader.mapping.codes.read(said := text[piece.start() :], as_name=True)
            if code and self.summary(code.path):
                yield Mention(code.path, said, is_sure=True)
                return
