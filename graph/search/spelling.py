"""Corrects the words of a search that found nothing, with words that its audience can find."""

from collections.abc import Iterator
from string import ascii_lowercase

from ...mappings.values.words import phrases_of, plain, stem, words_in
from ..reading.reader import Reader
from ..results.things import Search
from ..store.search_terms import IndexedWords
from ..store.text_index import Mask, TextIndex
from .narrowing import narrowing
from .text.access import mask_for
from .text.matches import with_text_index

_MOST_CORRECTIONS = 2
_MOST_WORDS = 12
_SHORTEST, _LONGEST = 4, 24
#: Of two words that are each one slip away, the commoner wins, as far as this.
_MOST_COUNTED = 200
#: How many texts are read to see how a word is written.
_MOST_READ = 10


class _Descriptions:
    """The words of the descriptions that the audience may see."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._query, _ = narrowing(reader, Search())
        self.words = IndexedWords(reader.index, "word")

    def count(self, key: str, most: int) -> int:
        query = f"SELECT count(*) FROM (SELECT 1 {self._query} LIMIT ?)"
        return self._reader.rows(query, f'"{key}"', most)[0][0]

    def texts(self, key: str) -> list[str]:
        query = (
            "SELECT title || ' ' || body FROM documents"
            f" WHERE id IN (SELECT word.rowid {self._query} LIMIT {_MOST_READ})"
        )
        return [text for (text,) in self._reader.rows(query, f'"{key}"')]


class _Pages:
    """The words of the documents that the audience may read."""

    def __init__(self, reader: Reader, index: TextIndex) -> None:
        self._reader = reader
        self._index = index
        self.words = index.words

    def count(self, key: str, most: int) -> int:
        return self._index.count(f'"{key}"', self._mask(key), most)

    def texts(self, key: str) -> list[str]:
        matches = self._index.matches(f'"{key}"', self._mask(key), 0, _MOST_READ)
        return list(map(self._index.text, matches))

    def _mask(self, key: str) -> Mask:
        return mask_for(self._reader, self._index, f'"{key}"', Search())


_Source = _Descriptions | _Pages


def corrected(reader: Reader, words: str) -> str:
    """The query with one-letter typos replaced by known words; "" if that changes nothing."""
    descriptions = _Descriptions(reader)
    better = with_text_index(
        reader, lambda index: _corrected(words, [descriptions, _Pages(reader, index)]), ""
    ) or _corrected(words, [descriptions])
    return "" if better == words else better


def _corrected(words: str, sources: list[_Source]) -> str:
    sought = {each for phrase in phrases_of(words) if not phrase.prefix for each in phrase.stems}
    unknown = [
        word
        for word in words_in(words)[:_MOST_WORDS]
        if _SHORTEST <= len(word[0]) <= _LONGEST and word[0].isalpha()
        if stem(word[0]) in sought and not any(each.count(stem(word[0]), 1) for each in sources)
    ]
    for word in reversed(unknown if len(unknown) <= _MOST_CORRECTIONS else []):
        nearest = next(filter(None, (_nearest(word[0], each) for each in sources)), word[0])
        words = words[: word.start()] + nearest + words[word.end() :]
    return words


def _nearest(typed: str, source: _Source) -> str:
    slips = set(_slips(plain(typed)))
    keys = _indexed(sorted(set(map(stem, slips))), source.words)
    counts = {key: source.count(key, _MOST_COUNTED) for key in keys}
    key = max(counts, key=counts.__getitem__, default="")
    if not counts.get(key):
        return ""
    # A stem is not fit to show, so the word is taken from a text that has it.
    forms = {word[0] for text in source.texts(key) for word in words_in(text)}
    best = min(
        (form for form in forms if stem(form) == key),
        key=lambda form: (plain(form) not in slips, abs(len(form) - len(typed)), form),
        default="",
    )
    return best.lower() if typed.islower() else best


def _slips(word: str) -> Iterator[str]:
    """Each variant of a word with one letter dropped, added or changed, or two swapped."""
    letters = sorted({*ascii_lowercase, *word})
    for place in range(len(word) + 1):
        start, rest = word[:place], word[place:]
        yield start + rest[1:]
        yield start + rest[1:2] + rest[:1] + rest[2:]
        for letter in letters:
            yield start + letter + rest
            yield start + letter + rest[1:]


def _indexed(keys: list[str], words: IndexedWords) -> Iterator[str]:
    """The stems in sorted `keys` that the index has. One look-up rules out a run of them."""
    following = ""
    for key in keys:
        if key > following and not (following := words.term_from(key)):
            return
        if key == following:
            yield key
