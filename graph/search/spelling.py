"""Corrects the words of a search that found nothing, with words that its audience can find."""

from collections.abc import Iterator
from string import ascii_lowercase

from ...mappings.values.words import phrases_of, plain, stem, words_in
from ..reading.reader import Reader
from ..results.things import Search
from ..store.search_index import BY_SHORT_TEXT
from .asking import Asker, having
from .hits import hits_of
from .selection import Selection

_MOST_CORRECTIONS = 2
_MOST_WORDS = 12
_SHORTEST, _LONGEST = 4, 24
#: How many hits are read to see how a word is written.
_MOST_READ = 10
# The words of descriptions come before those of documents' text.
_FIELDS = ("words", "text")


def corrected(reader: Reader, words: str) -> str:
    """The query with one-letter typos replaced by known words; "" if that changes nothing."""
    sought = {each for phrase in phrases_of(words) if not phrase.prefix for each in phrase.stems}
    asker, better = Asker(reader), words
    unknown = [
        word
        for word in words_in(words)[:_MOST_WORDS]
        if _SHORTEST <= len(word[0]) <= _LONGEST and word[0].isalpha() and stem(word[0]) in sought
        if not any(asker.known(field, [stem(word[0])]) for field in _FIELDS)
    ]
    for word in reversed(unknown if len(unknown) <= _MOST_CORRECTIONS else []):
        nearest = next(filter(None, (_nearest(reader, word[0], e) for e in _FIELDS)), word[0])
        better = better[: word.start()] + nearest + better[word.end() :]
    return "" if better == words else better


def _nearest(reader: Reader, typed: str, field: str) -> str:
    """Of the words that are one slip away, the one that most documents have."""
    asker, slips = Asker(reader), set(_slips(plain(typed)))
    counts = asker.known(field, sorted(set(map(stem, slips))))
    if not counts:
        return ""
    key = max(counts, key=counts.__getitem__)
    # A stem is not fit to show, so the word is taken from hits that have it.
    sought = min(each for each in slips if stem(each) == key)
    _, numbers = asker.first(having(field, key), BY_SHORT_TEXT, 0, _MOST_READ)
    hits = hits_of(reader, numbers, Selection(reader, Search(words=sought)), sought, bare=True)
    forms = {text for hit in hits for text, marked in (*hit.title_pieces, *hit.snippet) if marked}
    best = min(
        forms,
        key=lambda form: (plain(form) not in slips, abs(len(form) - len(typed)), form),
        default=sought,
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
