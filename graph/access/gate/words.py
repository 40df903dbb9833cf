"""The keys by which the gate compares a text with what was closed: titles, words and names.

Words are compared by their stems, as search compares them.
"""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

from ....mappings.values.text import UUID_PATTERN
from ....mappings.values.words import plain, stem, stems, words_in

_LONGEST_NAME = 3
_LINKING = """
    a about after against all also an and any are as at be been before between both but by during
    each etc for from had has have he her him his if in include includes including into is it its
    no not of on or other our over per re she so some such than that the their them there these
    they this those through to under until up upon was we were which who whom with within without
    ao aos apos as ate com como contra da das de desde do dos e ela ele em entre essa esse esta
    este foi mais na nao nas no nos num numa o os ou para pela pelas pelo pelos por que se sem seu
    seus sob sobre sua suas um uma
    al con del el en la las los sin un una y au aux avec dans des du et le les pour sans sur une
    am auf aus bei dem den der die ein eine fur im mit und van vom von zu zum zur dei della di il"""
_LINKING_WORDS = frozenset(_LINKING.split())
# In a file's name, words may run together, or into numbers.
_SEAMS = re.compile(r"(?<=[^\W\d_]{4})(?=\d)|(?<=\d)(?=[^\W\d_]{4})")
_CAPITALS = re.compile(r"(?<=[a-zß-ÿ])(?=[A-ZÀ-Þ])")
_IN_A_NAME = re.compile(r"(?<=\b[A-Z])['’](?=[A-ZÀ-Þ])")


class Key(NamedTuple):
    """A whole title with its stems in order, or one to three neighbouring words, sorted."""

    is_title: bool
    words: str


def title_key(title: str) -> Key | None:
    """The key of a whole title; None if it has only numbers and linking words."""
    text = _readings(title)[0]
    return Key(True, " ".join(stems(text))) if telling_stems(text) else None


def word_keys(text: str) -> set[Key]:
    return {key for reading in _readings(text) for key in _groups(telling_stems(reading))}


def keys_in(text: str, opens_a_key: Callable[[bool, str], bool]) -> Iterator[Key]:
    """The keys that a text says, of those that start as `opens_a_key` allows."""
    for reading in _readings(text):
        every = stems(reading)
        for start, words in enumerate(every):
            end = start + 1
            while opens_a_key(True, words):
                yield Key(True, words)
                if end == len(every):
                    break
                words, end = f"{words} {every[end]}", end + 1
        telling = telling_stems(reading)
        if firsts := {word for word in telling if opens_a_key(False, word)}:
            yield from (key for key in _groups(telling) if key.words.partition(" ")[0] in firsts)


def says(text: str, key: Key) -> bool:
    if key.is_title:
        return any(f" {key.words} " in f" {' '.join(stems(each))} " for each in _readings(text))
    return key in word_keys(text)


def as_written(text: str, keys: set[Key]) -> str:
    """The words of a text that make up these keys."""
    wanted = {word for key in keys for word in key.words.split()}
    found = (word[0] for reading in _readings(text) for word in words_in(reading))
    return " ".join(dict.fromkeys(word for word in found if stem(word) in wanted))


def telling_stems(text: str) -> list[str]:
    """The stems of a text's words, without linking words, numbers, initials and codes."""
    return list(filter(None, (_telling(word[0]) for word in words_in(text))))


@lru_cache(maxsize=65536)
def _telling(word: str) -> str:
    is_initial = len(word) == 1 and word < "\u3000"
    if is_initial or any(map(str.isdigit, word)) or plain(word) in _LINKING_WORDS:
        return ""
    return stem(word)


def _readings(text: str) -> list[str]:
    text = _SEAMS.sub(" ", UUID_PATTERN.sub(" ", text))
    parted = text if " " in text.strip() else _CAPITALS.sub(" ", text)
    return list(dict.fromkeys((text, parted, _IN_A_NAME.sub("", text))))


def _groups(telling: list[str]) -> Iterator[Key]:
    for length in range(1, _LONGEST_NAME + 1):
        for start in range(len(telling) - length + 1):
            yield Key(False, " ".join(sorted(telling[start : start + length])))
