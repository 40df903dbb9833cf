"""How descriptions are found by the titles and values that they inherit.

A small branch's words are indexed with all that lies below it. A large one's are not, so that
retitling a fonds indexes one document. Each document names its nearest large branch instead, and a
search works out which of those hand a word down.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import msgspec

from ...mappings.model.facts import TITLE
from ...mappings.model.headings import CREATOR
from ...mappings.values.paths import parent_of
from ...mappings.values.words import Clause
from ..reading.reader import Reader
from ..store.search_index import HEADING_MARK

#: A branch is large if it has more units than this, or more files.
MOST_IN_SMALL_BRANCH = 1000

#: As `Entry.handed_down`.
Values = dict[str, list[str]]
_decode_values = msgspec.msgpack.Decoder(Values).decode


class Heritage(NamedTuple):
    """What a unit's children and files have from above."""

    #: The nearest large branch.
    anchor: str
    #: What the small branches below that one hand down.
    values: Values

    def below(self, stated: Values) -> "Heritage":
        """The heritage of what lies in a small branch that states these values."""
        titles = [*self.values.get(TITLE, ()), *stated.get(TITLE, ())]
        return Heritage(self.anchor, self.values | stated | {TITLE: titles})

    def besides(self, stated: Values) -> list[str]:
        """The words that a description which states these values inherits."""
        kept = (each for term, each in self.values.items() if term == TITLE or term not in stated)
        return [words for each in kept for words in each]


def creators_in(values: Values) -> list[str]:
    """The addresses of the creators among these values."""
    return [each[1:] for each in values.get(CREATOR, ()) if each[0] == HEADING_MARK]


class _Handed(NamedTuple):
    """One value of a large branch."""

    path: str
    term: str
    stems: tuple[str, ...]


class LargeBranches:
    """What the large branches hand down, as one audience sees them."""

    def __init__(self, reader: Reader) -> None:
        #: By a branch and a term: the large branches that have it from that one.
        self._heirs: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
        self._with_word: defaultdict[str, list[_Handed]] = defaultdict(list)
        #: The creators that each has or inherits.
        self.creators: dict[str, list[str]] = {}
        sources: dict[str, list[tuple[str, str]]] = {"": []}
        reworded = reader.mask.reworded if reader.mask else ()
        for path, body in reader.rows("SELECT path, handed_down FROM branches ORDER BY path"):
            stated, parent = _decode_values(body), parent_of(path)
            if path in reworded:
                stated = {term: [] for term in stated}
            above = (each for each in sources[parent] if each[1] == TITLE or each[1] not in stated)
            sources[path] = [*above, *((path, term) for term in stated)]
            for source in sources[path]:
                self._heirs[source].append(path)
            inherited = self.creators.get(parent, [])
            self.creators[path] = creators_in(stated) if CREATOR in stated else inherited
            for term, values in stated.items():
                for stems in (tuple(each.split()) for each in values):
                    for word in set(stems):
                        self._with_word[word].append(_Handed(path, term, stems))

    def handing_down(self, clause: Clause, headings: Iterable[str]) -> dict[str, set[str]]:
        """By term, the branches that hand down one of the phrases, or one of the headings."""
        found = [each for mark in headings for each in self._with_word.get(mark, ())]
        for phrase in clause:
            openings = {phrase.stems[0], *phrase.inflected}
            if phrase.prefix:
                openings.update(word for word in self._with_word if word.startswith(phrase.prefix))
            candidates = (each for word in openings for each in self._with_word.get(word, ()))
            found += (each for each in candidates if phrase.is_in(each.stems))
        anchors = defaultdict(set)
        for path, term in {(each.path, each.term) for each in found}:
            anchors[term].update(self._heirs[path, term])
        return anchors


def large_branches(reader: Reader) -> LargeBranches:
    return reader.remembered("large branches", lambda: LargeBranches(reader))
