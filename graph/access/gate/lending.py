"""Keeps the titles and words of closed things, which they "lend" the gate while closed."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ....mappings.model import facts as terms
from ....mappings.model.facts import TITLE, Fact
from ....mappings.model.headings import normal_name
from ....mappings.tree.traits import CONTAINER
from ..closures import ClosureRow, Closures
from .words import Key, says, title_key, word_keys

#: A closure of more units or files than these lends titles only: it would lend the whole language.
MOST_UNITS, MOST_FILES = 300, 1000
# Dates, codes, containers and the set phrases of a description name nobody.
_NOT_LENT = {
    *(terms.DATE, terms.IDENTIFIER, terms.OTHER_IDENTIFIER, terms.FORMER_CODE, terms.LANGUAGE),
    *(terms.DIGITAL_OBJECT, terms.REPOSITORY, terms.ACCESS_CONDITIONS, CONTAINER),
    *("dcterms:format", "dcterms:type", "ead:physloc.html", "ead:userestrict.html"),
    *("fg:externalIdentifier", "fg:accessionNumber"),
}
_ADD = "INSERT OR IGNORE INTO lent (is_title, words, closure) VALUES (?, ?, ?)"


class Wording(NamedTuple):
    """The titles, texts and identifiers of a closed thing, which the gate watches for."""

    titles: tuple[str, ...] = ()
    #: All its texts that may name somebody, the titles among them.
    texts: tuple[str, ...] = ()
    #: What a link may know it by; see citations.py.
    identifiers: tuple[Key, ...] = ()

    @classmethod
    def of(cls, facts: Iterable[Fact], *names: str) -> "Wording":
        lent = [fact for fact in facts if fact.property not in _NOT_LENT]
        titles = tuple(fact.text for fact in lent if fact.property == TITLE)
        spelled_out = filter(None, (normal_name(fact) for fact in lent if fact.attributes))
        return cls(titles, (*(fact.text for fact in lent), *spelled_out, *names))


class Lending:
    """The ledger's table of lent keys. `save` writes what was lent since the last call."""

    def __init__(self, closures: Closures) -> None:
        self._closures = closures
        self._db = closures.db
        self._titles: defaultdict[int, set[str]] = defaultdict(set)
        self._texts: defaultdict[int, set[str]] = defaultdict(set)
        self._identifiers: set[tuple[Key, int]] = set()
        self._openings: dict[tuple[bool, str], bool] = {}
        self._lenders: dict[Key, list[ClosureRow]] = {}

    def lend(self, closure: int, wording: Wording, *, words_too: bool) -> None:
        self._titles[closure].update(wording.titles)
        self._identifiers.update((key, closure) for key in wording.identifiers)
        if words_too:
            self._texts[closure].update(wording.texts)

    def take_back(self, closure: int, texts: Iterable[str]) -> None:
        """Stops a closure from lending the titles and words that occur in these texts."""
        query = "SELECT is_title, words FROM lent WHERE closure = ?"
        lent = [
            Key(bool(is_title), words) for is_title, words in self._db.execute(query, [closure])
        ]
        texts = list(texts)
        kept = set[Key]().union(*map(word_keys, texts))
        said = (k for k in lent if k in kept or (k.is_title and any(says(t, k) for t in texts)))
        query = "DELETE FROM lent WHERE is_title = ? AND words = ? AND closure = ?"
        self._closures.write(query, ((*key, closure) for key in said))

    def save(self) -> set[Key]:
        """Writes what was lent, and returns the keys of the titles and identifiers among it."""
        rows = {(k, n) for n, texts in self._titles.items() for k in map(title_key, texts) if k}
        rows |= self._identifiers
        titles = {key for key, _ in rows}
        rows |= {(k, n) for n, texts in self._texts.items() for t in texts for k in word_keys(t)}
        self._closures.write(_ADD, ((*key, number) for key, number in sorted(rows)))
        for pending in (self._titles, self._texts, self._identifiers):
            pending.clear()
        self.forget()
        return titles

    def forget(self) -> None:
        """Drops the cached look-ups, for when closures have changed."""
        self._openings.clear()
        self._lenders.clear()

    def is_empty(self) -> bool:
        return self._db.execute("SELECT 1 FROM lent LIMIT 1").fetchone() is None

    def opens_a_key(self, is_title: bool, words: str) -> bool:
        """Whether any key is these words, or goes on from them."""
        if (found := self._openings.get((is_title, words))) is None:
            query = "SELECT 1 FROM lent WHERE is_title = ?1 AND words >= ?2 AND words < ?2 || '!'"
            found = self._db.execute(query, (is_title, words)).fetchone() is not None
            self._openings[is_title, words] = found
        return found

    def lenders(self, key: Key) -> list[ClosureRow]:
        """The closures in force that lend a key."""
        if key not in self._lenders:
            lending = "id IN (SELECT closure FROM lent WHERE is_title = ? AND words = ?)"
            rows = self._closures.where(lending, *key)
            self._lenders[key] = [row for row in rows if row.in_force(self._closures.today)]
        return self._lenders[key]
