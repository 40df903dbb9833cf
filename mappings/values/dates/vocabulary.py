"""The words of dates, from `data/dates.toml`, and their replacement by markers in capitals."""

import re
import tomllib
from collections import defaultdict
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from ..text import fold

MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")

_WORD = re.compile(r"[a-z]+")
_INSIDE_PHRASE = re.compile(r"[ ./'-]+")
_ABBREVIATION_LENGTHS = (3, 4, 5)
_LONGEST_PHRASE = 4
#: "1950 a c. 1960" holds no era, and "1950 and before 1960" no open end.
_ONLY_AFTER_A_DATE = ("BEFORE_COMMON_ERA", "ONWARDS", "OR_EARLIER")


@cache
def word_lists() -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parents[1] / "data/dates.toml").read_text("utf-8"))


def entries(listed: str) -> list[str]:
    return [fold(entry) for entry in listed.split(",")]


def with_markers(text: str) -> str:
    """Folded text with a marker for each known word or phrase. Other words stay in lower case."""
    words = list(_WORD.finditer(text))
    pieces, done = [], 0
    for index, word in enumerate(words):
        if word.start() < done:
            continue
        for last in reversed(words[index : index + _LONGEST_PHRASE]):
            if marker := _marker(text[word.start() : last.end()], text[last.end() :]):
                pieces += [text[done : word.start()], f" {marker} "]
                done = last.end()
                break
    return "".join([*pieces, text[done:]])


def marker_of(phrase: str) -> str:
    """The marker of a whole phrase, or else of a word in it; empty if there is none."""
    words = tuple(_WORD.findall(fold(phrase)))
    markers = (_markers().get(each, "") for each in (words, *zip(words, strict=True)))
    return next((marker for marker in markers if marker not in ("", "IGNORED")), "")


def _marker(phrase: str, rest: str) -> str:
    marker = _markers().get(tuple(_INSIDE_PHRASE.split(phrase)), "")
    return "" if marker in _ONLY_AFTER_A_DATE and rest.lstrip(". ")[:1].isdigit() else marker


@cache
def _markers() -> dict[tuple[str, ...], str]:
    """Maps the words of each known phrase, and those words run together, to its marker."""
    lists = word_lists()
    numbered = {str(number): listed for number, listed in enumerate(lists["ordinals"], 1)}
    named = numbered | lists["markers"] | dict(zip(MONTHS, lists["months"], strict=True))
    phrases = {
        tuple(entry.split()): marker
        for marker, listed in named.items()
        for entry in entries(listed)
    }
    run_together = {("".join(words),): marker for words, marker in phrases.items()}
    return run_together | {(short,): month for short, month in _month_abbreviations()} | phrases


def _month_abbreviations() -> list[tuple[str, str]]:
    """The abbreviations that fit only one month, each with it: `jui` could be juin or juillet."""
    months: defaultdict[str, set[str]] = defaultdict(set)
    for month, listed in zip(MONTHS, word_lists()["months"], strict=True):
        for name in entries(listed):
            for length in _ABBREVIATION_LENGTHS:
                months[name[:length]].add(month)
    return [(short, fitting.pop()) for short, fitting in months.items() if len(fitting) == 1]


@lru_cache(maxsize=256)
def date_kind(word: str) -> str:
    """The kind in `data/dates.toml` that a source's word names, such as `creation`; else empty."""
    word = fold(word)
    for kind, listed in word_lists()["kinds"].items():
        if re.search(rf"\b(?:{'|'.join(entries(listed))})", word):
            return kind
    return ""
