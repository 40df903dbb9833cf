"""Reduces words to the stems that search compares, and finds a query's words in a text.

A stem has no case, accents or vowel points, and is the same for singular and plural.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from .text import fold, natural_key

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
_IN_QUOTES = '["“”„«»]([^"“”„«»]*)["“”„«»]'
_QUOTED = re.compile(_IN_QUOTES)
#: A minus before a word or a phrase. In `1920 -1930` it is a dash.
_UNWANTED = re.compile(rf"(?<!\S)(?!(?<=\d )-\d)-({_IN_QUOTES}|\w\S*)|{_IN_QUOTES}")
#: An apostrophe or a soft hyphen within a word, the dot between two initials, or a hyphen that
#: ends a line.
_SEAM = re.compile(
    r"['’‘´`\xad](?<=[^\W_].)(?=[^\W_])|\.(?<=\b[^\W\d_]\.) ?(?=[^\W\d_]\b)"
    r"|[-\u2010](?<=[^\W\d_].)[ \t]*\n[ \t]*(?=[^\W\d_])"
)
_OPENING_MARKS = " \"'“‘«([¿¡"
_LONGEST_ORDERED = 300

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

    def is_in(self, keys: tuple[str, ...]) -> bool:
        return any(self.is_at(keys, index) for index in range(len(keys)))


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
    return list(map(stem, _WORD.findall(text)))


def readings(text: str) -> list[str]:
    """A text's stems as one string, and again with "O'Keefe" and "U.F.R.J." as one word each."""
    words = " ".join(stems(text))
    if text.isalnum() or (joined := _SEAM.sub("", text)) == text:
        return [words] if words else []
    return [each for each in (words, " ".join(stems(joined))) if each]


def title_order(title: str) -> str:
    """The key by which titles are sorted."""
    return natural_key(title.lstrip(_OPENING_MARKS)[:_LONGEST_ORDERED])


@lru_cache(maxsize=256)
def clauses_of(query: str) -> tuple[Clause, ...]:
    """What a query asks for: its words, `prefix*`es and "quoted phrases", grouped by `OR`."""
    wanted = _UNWANTED.sub(lambda found: " " if found[1] else found[0], query)
    typed: list[list[str]] = []
    for position, piece in enumerate(_QUOTED.split(wanted)):
        if position % 2:
            typed += [[f'"{piece}"']] * bool(_WORD.search(piece))
        else:
            typed += ([word[0] for word in each] for each in _compounds(piece, _STARRED_TERM))
    groups: list[list[list[str]]] = []
    joins = False
    for place, parts in enumerate(typed, 1):
        if (
            "".join(parts) in _EITHER
            and not parts[1:]
            and groups
            and not joins
            and place < len(typed)
        ):
            joins = True
        else:
            groups.append([*(groups.pop() if joins else ()), parts])
            joins = False
    return tuple(dict.fromkeys(clause for group in groups for clause in _clauses(group)))


@lru_cache(maxsize=256)
def excluded_by(query: str) -> tuple[Clause, ...]:
    """What a query leaves out: each `-word` and `-"phrase"`."""
    terms = (found[1] for found in _UNWANTED.finditer(query) if found[1])
    return tuple(dict.fromkeys(_either_way(term) for term in terms if _WORD.search(term)))


def _clauses(alternatives: list[list[str]]) -> list[Clause]:
    """Each alternative is a term, in several parts if it has apostrophes or initials."""
    if len(alternatives) == 1 and len(parts := alternatives[0]) > 1:
        return [(_phrase(part), _phrase("".join(parts))) for part in parts]
    return [tuple(phrase for parts in alternatives for phrase in _either_way("'".join(parts)))]


def _either_way(term: str) -> Clause:
    return tuple(dict.fromkeys(map(_phrase, (term, _SEAM.sub("", term)))))


def _compounds(text: str, pattern: re.Pattern[str] = _WORD) -> Iterator[list[re.Match[str]]]:
    """A text's words, with those together that only a seam divides."""
    seams, parts = {seam.span() for seam in _SEAM.finditer(text)}, []
    for word in pattern.finditer(text):
        if parts and (parts[-1].end(), word.start()) not in seams:
            yield parts
            parts = []
        parts.append(word)
    if parts:
        yield parts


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
    read = [tuple(each.split()) for each in readings(text)]
    return all(any(phrase.is_in(keys) for phrase in each for keys in read) for each in clauses)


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
    matches = _matches_among([(*word.span(), word[0]) for word in words_in(text)], phrases)
    if _SEAM.search(text):
        words = [(e[0].start(), e[-1].end(), "".join(w[0] for w in e)) for e in _compounds(text)]
        found, matches = {*matches, *_matches_among(words, phrases)}, []
        for each in sorted(found, key=lambda match: (match.start, -match.end)):
            if not matches or matches[-1].end <= each.start:
                matches.append(each)
    return matches


def _matches_among(words: list[tuple[int, int, str]], phrases: list[Phrase]) -> list[_Match]:
    keys = tuple(stem(word) for _, _, word in words)
    longest_first = sorted(phrases, key=lambda phrase: -len(phrase.stems))
    openings = {key for phrase in phrases for key in (phrase.stems[0], *phrase.inflected)}
    prefixes = tuple(phrase.prefix for phrase in phrases if phrase.prefix)
    matches, free = [], 0
    for index, key in enumerate(keys):
        if key in openings or (prefixes and key.startswith(prefixes)):
            for number, phrase in enumerate(longest_first):
                if index >= free and phrase.is_at(keys, index):
                    free = index + len(phrase.stems)
                    matches.append(_Match(words[index][0], words[free - 1][1], number))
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
