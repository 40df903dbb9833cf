"""Reduces words to the stems that search compares, and finds a query's words in a text.

A stem has no case, accents or vowel points, and is the same for singular and plural.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from .text import fold

#: A shorter word before `*` is looked for as it stands.
SHORTEST_PREFIX = 3

#: Chinese and Japanese are written without spaces, so each character counts as a word.
_UNSPACED = "\u3041-\u3096\u30a1-\u30fa\u3400-\u9fff"
#: Hebrew's and Arabic's vowel points, and the ties of romanised Russian: mostly left unwritten.
_POINTS = (
    "\u0591-\u05bd\u05bf\u05c1\u05c2\u05c4\u05c5\u05c7\u0610-\u061a\u064b-\u065f\u0670"
    "\u06d6-\u06dc\u06df-\u06e4\u06e7\u06e8\u06ea-\u06ed\ufe20-\ufe23"
)
#: Accents and vowel signs, which `\w` leaves out.
_MARKS = f"{_POINTS}\u0300-\u036f\u0900-\u0963\u0981-\u0df3\u3099\u309a"
#: Those points, Arabic's stretching stroke, and letters like apostrophes, such as the ʻokina.
_LEFT_UNTYPED = re.compile(f"[{_POINTS}\u0640\u02b9-\u02bf\ua78c]")
#: Letters that Unicode does not take apart into a plain letter and an accent.
_PLAIN_LETTERS = str.maketrans("łøđðħŧıŋƒɓɗƙəɛɔ\u0671", "loddhtinfbdkeeo\u0627") | str.maketrans(
    {"æ": "ae", "œ": "oe", "þ": "th"}
)
_LETTERS = rf"[^\W_{_UNSPACED}]+"
_WORD = re.compile(rf"{_LETTERS}(?:[{_MARKS}]+(?:{_LETTERS})?)*|[{_UNSPACED}][{_MARKS}]*")
_STARRED_TERM = re.compile(rf"(?:[{_UNSPACED}]+|{_WORD.pattern})\*?")
_EITHER = ("OR", "OU")
_QUOTED = re.compile('["“”„«»]([^"“”„«»]*)["“”„«»]')

_ENDS_IN_O = "cargo echo embargo hero mosquito negro potato tomato tornado torpedo veto volcano"
_ENDS_IN_IL = "dificil facil fertil fossil fragil missil portatil projetil reptil textil util"
_ENDS_IN_F = "calf half leaf loaf shelf thief wharf wolf"
_SINGULARS = {
    **{f"{word}es": word for word in _ENDS_IN_O.split()},
    **{f"{word[:-2]}eis": word for word in _ENDS_IN_IL.split()},
    **{f"{word[:-1]}ves": word for word in _ENDS_IN_F.split()},
    **{"children": "child", "feet": "foot", "teeth": "tooth", "mice": "mouse", "geese": "goose"},
    **{"wives": "wife", "knives": "knife", "lives": "life", "indices": "index", "indice": "index"},
    **{"maes": "mae", "consules": "consul"},
}
#: Without knowing the language we cannot tell what a plural's singular is, so both are brought to
#: a form between them: `jornal` and `jornais` meet at `jornai`, `city` and `cities` at `citi`.
_ENDINGS = [
    (re.compile(f"{ending}$"), replacement)
    for ending, replacement in (
        (r"(?<=.)aes", "ao"),
        (r"(?<=.)oes?", "ao"),
        (r"(?<=..[^s])s", ""),
        (r"(?<=..[rsxzhi])e", ""),
        (r"(?<=..[aeiou])s", ""),
        (r"(?<=..[rsxzhi])e", ""),
        (r"(?<=.[^aeiou])(y|il)", "i"),
        (r"(?<=.[aeou])l", "i"),
        (r"(?<=.[eiou])m", "n"),
        (r"men", "man"),
    )
]


class Phrase(NamedTuple):
    """One word of a query, or several that must stand together."""

    stems: tuple[str, ...]
    #: For a word with `*`: what other stems may start with, and those that fit though they do not.
    prefix: str = ""
    inflected: tuple[str, ...] = ()

    def is_at(self, keys: tuple[str, ...], index: int) -> bool:
        """Whether the phrase occurs at `index` among a text's stems."""
        if self.prefix and (keys[index].startswith(self.prefix) or keys[index] in self.inflected):
            return True
        return keys[index : index + len(self.stems)] == self.stems


#: Phrases of which any one will do.
Clause = tuple[Phrase, ...]


class _Match(NamedTuple):
    """Where one of a query's phrases stands in a text."""

    start: int
    end: int
    phrase: int


@lru_cache(maxsize=65536)
def stem(word: str) -> str:
    """A key for comparing words, not a word to show."""
    word = plain(word)
    if word.isascii() and word.isalpha():
        word = _SINGULARS.get(word, word)
        for ending, replacement in _ENDINGS:
            word = ending.sub(replacement, word)
    return word


def plain(word: str) -> str:
    """A word without case, accents or vowel points, but with its ending."""
    word = fold(word)
    return word if word.isascii() else _plain_letters(word) or word


def _plain_letters(word: str) -> str:
    """Simplifies letters such as ø and drops vowel points. Not in `fold`, which must not change."""
    letters = _LEFT_UNTYPED.sub("", unicodedata.normalize("NFD", word))
    return unicodedata.normalize("NFC", letters.translate(_PLAIN_LETTERS))


def stems(text: str) -> list[str]:
    return [stem(word) for word in _WORD.findall(text)]


def marked(words: Iterable[str], mark: str) -> str:
    """The words, each behind the prefix under which the index holds it."""
    return " ".join(mark + word for word in words)


@lru_cache(maxsize=256)
def clauses_of(query: str) -> tuple[Clause, ...]:
    """What a query asks for: its words, `prefix*`es and "quoted phrases", grouped by `OR`."""
    typed: list[str] = []
    for position, piece in enumerate(_QUOTED.split(query)):
        typed += [f'"{piece}"'] if position % 2 else _STARRED_TERM.findall(piece)
    typed = [term for term in typed if _WORD.search(term)]
    clauses: list[Clause] = []
    joins = False
    for place, term in enumerate(typed, 1):
        if term in _EITHER and clauses and not joins and place < len(typed):
            joins = True
        else:
            clauses.append((*(clauses.pop() if joins else ()), _phrase(term)))
            joins = False
    return tuple(dict.fromkeys(clauses))


def _phrase(term: str) -> Phrase:
    words = tuple(stems(term))
    if len(words) == 1 and term.endswith("*") and len(plain(term[:-1])) >= SHORTEST_PREFIX:
        return starting_with(term[:-1])
    return Phrase(words)


def starting_with(word: str) -> Phrase:
    """A phrase for all words with this prefix, even if their stem differs, as `eleiçõ|es` does."""
    prefix = plain(word)
    inflected = {stem(prefix + ending) for ending in ("s", "es", "m")}
    others = sorted(each for each in inflected if not each.startswith(prefix))
    return Phrase((stem(word),), prefix, tuple(others))


def phrases_of(query: str) -> list[Phrase]:
    return list(dict.fromkeys(phrase for clause in clauses_of(query) for phrase in clause))


def has_all(text: str, clauses: Iterable[Clause]) -> bool:
    """Whether a text by itself answers a query."""
    keys = tuple(stems(text))
    return all(
        any(phrase.is_at(keys, index) for phrase in clause for index in range(len(keys)))
        for clause in clauses
    )


def words_in(text: str) -> list[re.Match[str]]:
    return list(_WORD.finditer(text))


def snippet(text: str, query: str, width: int = 200) -> list[tuple[str, bool]]:
    """The stretch of about `width` characters that shows most of the query, as (piece, is_match).

    An ellipsis marks each end at which the text was cut. Empty if nothing matches.
    """
    matches = _matches(text, phrases_of(query)) if query and text else []
    if not matches:
        return []
    start, end = _widened(text, *_best_run(matches, width), width)
    pieces: list[tuple[str, bool]] = []
    lead, position = "…" if start else "", start
    for left, right, _ in matches:
        if left >= position and right <= end:
            pieces += [(lead + text[position:left], False), (text[left:right], True)]
            lead, position = "", right
    pieces.append((text[position:end] + ("…" if end < len(text) else ""), False))
    return [piece for piece in pieces if piece[0]]


def _matches(text: str, phrases: list[Phrase]) -> list[_Match]:
    """Finds where the phrases occur in a text, in order and never overlapping."""
    words = words_in(text)
    keys = tuple(stem(word[0]) for word in words)
    longest_first = sorted(phrases, key=lambda phrase: -len(phrase.stems))
    openings = {key for phrase in phrases for key in (phrase.stems[0], *phrase.inflected)}
    prefixes = tuple(phrase.prefix for phrase in phrases if phrase.prefix)
    matches, free = [], 0
    for index, key in enumerate(keys):
        if key in openings or (prefixes and key.startswith(prefixes)):
            for number, phrase in enumerate(longest_first):
                if index >= free and phrase.is_at(keys, index):
                    free = index + len(phrase.stems)
                    matches.append(_Match(words[index].start(), words[free - 1].end(), number))
    return matches


def _best_run(matches: list[_Match], width: int) -> tuple[int, int]:
    """The earliest run of matches within `width` that has the most different phrases."""
    inside: Counter[int] = Counter()
    best, variety, first = (0, 0), 0, 0
    for last, (_, end, number) in enumerate(matches):
        inside[number] += 1
        while first < last and end - matches[first].start > width:
            inside -= Counter([matches[first].phrase])
            first += 1
        if len(inside) > variety:
            best, variety = (matches[first].start, end), len(inside)
    return best


def _widened(text: str, left: int, right: int, width: int) -> tuple[int, int]:
    """Widens a span of text to about `width`, cutting between words where there are spaces."""
    spare = max(0, width - (right - left))
    start = max(0, min(left - spare // 3, len(text) - (right - left) - spare))
    end = min(len(text), start + (right - left) + spare)
    if start and (space := text.find(" ", start - 1, left)) >= 0:
        start = space + 1
    if end < len(text) and (space := text.rfind(" ", right, end + 1)) >= 0:
        end = space
    return start, end
