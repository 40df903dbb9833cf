"""Rewrites a date's text in one plain notation, whatever its language and punctuation.

`[ca. 12 de março de 1950]` becomes `12 MAR 1950`, and `XIXe-XXe siècles` becomes
`CENTURY 19-CENTURY 20`. The markers in capitals are those of `data/dates.toml`, and four that
stand before the first of a run of years: TEN, HUNDRED, TEN_OR_HUNDRED and TEN_OR_ONE.
"""

import re
import tomllib
from collections import defaultdict
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from ..text import fold

MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")

MONTH = "|".join(MONTHS)

_Rule = tuple[re.Pattern[str], str | Callable[[re.Match[str]], str]]
_ROMAN_UNITS = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_ROMAN = {"x" * (number // 10) + _ROMAN_UNITS[number % 10]: number for number in range(1, 22)}
_NUMERAL = "|".join(_ROMAN)
_ROMAN_MONTH = "|".join(numeral for numeral, number in _ROMAN.items() if number <= len(MONTHS))
_ORDINAL = rf"\b(?:{_NUMERAL}|\d\d?)\b"
_ROUND_YEAR = r"'?\b(?:\d\d)?\d0(?!\d)"
_JOIN = r"(?:[-/,]| (?:TO|UNTIL|AND) )"
_UNKNOWN = r"(?:\?\??|xx|uu|__|--)"

_WORD = re.compile(r"[a-z]+")
_INSIDE_PHRASE = re.compile(r"[ ./'-]+")
_ABBREVIATION_LENGTHS = (3, 4, 5)
_LONGEST_PHRASE = 4
#: "1950 a c. 1960" holds no era, and "1950 and before 1960" no open end.
_ONLY_AFTER_A_DATE = ("BEFORE_COMMON_ERA", "ONWARDS", "OR_EARLIER")


def plain_notation(text: str) -> str:
    text = fold(text)
    for pattern, replacement in _before_words():
        text = pattern.sub(replacement, text)
    text = _with_markers(text)
    for pattern, replacement in _after_words():
        text = pattern.sub(replacement, text)
    return text.strip()


def _compiled(*rules: tuple[str, str | Callable[[re.Match[str]], str]]) -> list[_Rule]:
    return [(re.compile(pattern, re.ASCII), replacement) for pattern, replacement in rules]


@cache
def _before_words() -> list[_Rule]:
    """The rules for signs and digits, which run before words are replaced by markers."""
    ending = "|".join(entries(_word_lists()["ordinal_endings"]))
    return _compiled(
        ("[\u2010-\u2015\u2212]", "-"),
        ("[\u2018\u2019`]", "'"),
        # A time of day.
        (
            r"(?<=\d)(t|,? (at |as |a |um )?)\d\d?[:h]\d\d(:\d\d(\.\d+)?)?( ?[ap]\.?m\b)?"
            r" ?(z|utc|gmt)?([+-]\d\d:?\d\d(?![-/\d]))?",
            "",
        ),
        # An unknown day or month: ??/07/1936, 1936-XX-XX.
        (rf"(?<![\w?-]){_UNKNOWN}([-/.]){_UNKNOWN}\1(?=\d{{4}})", ""),
        (rf"(?<![\w?-]){_UNKNOWN}([-/.])(?=\d\d?\1\d{{4}})", ""),
        (rf"(\d{{4}})-{_UNKNOWN}-{_UNKNOWN}|(\d{{4}})-(?:xx|uu)", r"\1\2"),
        (rf"(\d{{4}}-\d\d)-{_UNKNOWN}(?![\w ])", r"\1-00"),
        # Unknown digits of a year: [19--], 193?.
        (r"\b(\d\d)(?:[-?xu_]{2}|\.\.)(?!\w)", r" HUNDRED \g<1>00 "),
        (r"\b([12]\d\d)(?:[-?xu_]|\.(?=\]))(?!\w)", r" TEN \g<1>0 "),
        # In English, the 1800s may be a decade or a century.
        (r"\b(1\d00) ?'?s\b(?![./] ?[a-z])", r" TEN_OR_HUNDRED \1 "),
        (rf"({_ROUND_YEAR})(?: ?'?s\b(?![./] ?[a-z])|er\b)", r" TEN \1 "),
        (r"\b0000(-00){0,2}(?!\d|-\d{4})", " UNDATED "),
        (r"\b9999(-\d\d){0,2}\b", " PRESENT "),
        (r"\bq([1-4])\b", r"\1 QUARTER "),
        (rf"\b(\d\d?)(?:\.?(?:{ending}))(?!\w)", r"\1 "),
        (rf"\b({_NUMERAL})(?:e|eme|o|°)(?!\w)", r"\1 "),
        (rf"\b(\d\d?)[-/. ]+({_ROMAN_MONTH})[-/. ]+(?=\d{{4}})", _roman_month),
        (r"(?<=\d{4})\+", " ONWARDS "),
        (r"[\[\]{}?~%±©]", ""),
        (r"(?<![\d.])([12])\.(\d{3})(?![\d.])", r"\1\2"),
        ("&", " AND "),
    )


@cache
def _after_words() -> list[_Rule]:
    return _compiled(
        (r"\.\.+", "-"),
        (r"(?<!\d)\.|\.(?!\d)|:|'(?!\d\d\b)", " "),
        # A small number in brackets is a count, not a day or a year, and so stays unreadable.
        (r"\((?!\d{1,3}\))([^()]*)\)?", r",\1,"),
        (r"[;|]", ","),
        (r"\b(PORTION|BEFORE|AFTER) +-", r"\1 "),
        (r"\bPORTION +(?:(?:TO|UNTIL) +)?(?=PORTION)", ""),
        (r"\bPORTION\b[ ]+(?:IGNORED +)*TEN_OR_HUNDRED", "HUNDRED"),
        (r"\b(IGNORED|PORTION|GREGORIAN)\b", ""),
        (r"\s+", " "),
        (r" ?, ?", ","),
        (r" ?- ?[-/ ]*| ?/ ?[-/ ]*", _one_join),
        (rf"\bAFTER_OR_IN (?=\d{{4}}|(\d\d? )?({MONTH})\b|\d\d?[-/.])", "AFTER "),
        (r"\bAFTER_OR_IN ", ""),
        (r"\bSEASON (HALF|QUARTER|term)\b", "SEASON"),
        (r"\bCHRISTMAS\b", "25 DEC"),
        (
            r"\b(\d{1,3}) COMMON_ERA\b(?! \d)|\bCOMMON_ERA (\d{1,3})\b",
            lambda match: f"{match[1] or match[2]:0>4}",
        ),
        (r" ?\bCOMMON_ERA\b", ""),
        (rf"\bCENTURY ({_ORDINAL}(?:{_JOIN}{_ORDINAL}(?! (?:HALF|QUARTER)))*)", _centuries),
        (rf"\bINITIAL ((?:{_NUMERAL})\b(?:{_JOIN}(?:{_NUMERAL})\b)*)", _centuries),
        (
            rf"(?<!CENTURY )({_ORDINAL}(?:{_JOIN}{_ORDINAL})*)[ -](?:CENTURY|INITIAL)\b(?! \d)",
            _centuries,
        ),
        (r"\bINITIAL\b ?", ""),
        (r"\b(?:DECADE|YEARS) (?=TEN\b)|(?<=TEN )'", ""),
        (
            rf"\b(DECADE|YEARS) ({_ROUND_YEAR}(?:{_JOIN}{_ROUND_YEAR})*)(?![-/.]\d| \w+ \d)",
            _decades,
        ),
        (r"\bYEARS\b ?| YEARS\b", ""),
        (r"(?<=\b\d{4}) (?=\d{4}\b|UNDATED)|(?<=UNDATED) (?=\d)", ","),
        (r" +(?=[-/, ])", ""),
    )


def _roman_month(match: re.Match[str]) -> str:
    return f"{match[1]} {MONTHS[_ROMAN[match[2]] - 1]} "


def _one_join(match: re.Match[str]) -> str:
    """Reduces a run of dashes or slashes to one, or to TO in `1910 - 12`, which is no month."""
    before, after = match.string[: match.start()], match.string[match.end() :]
    is_spaced_range = match[0] in (" - ", "--") and re.search(r"\b\d{4}$", before)
    return " TO " if is_spaced_range and re.match(r"\d\d?($|,)", after) else match[0].strip()[0]


def _centuries(match: re.Match[str]) -> str:
    return re.sub(_ORDINAL, lambda number: f"CENTURY {_ROMAN.get(number[0], number[0])}", match[1])


def _decades(match: re.Match[str]) -> str:
    """Marks round years as decades. `anos 1930-1940` is ambiguous: two decades or eleven years."""
    marker, years = match.groups()
    name = "TEN" if marker == "DECADE" or re.fullmatch(_ROUND_YEAR, years) else "TEN_OR_ONE"
    return re.sub(_ROUND_YEAR, lambda year: f"{name} {year[0]}", years).replace("'", "")


@cache
def _word_lists() -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parents[1] / "data/dates.toml").read_text("utf-8"))


def entries(listed: str) -> list[str]:
    return [fold(entry) for entry in listed.split(",")]


def _with_markers(text: str) -> str:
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
    lists = _word_lists()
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
    for month, listed in zip(MONTHS, _word_lists()["months"], strict=True):
        for name in entries(listed):
            for length in _ABBREVIATION_LENGTHS:
                months[name[:length]].add(month)
    return [(short, fitting.pop()) for short, fitting in months.items() if len(fitting) == 1]


@lru_cache(maxsize=256)
def date_kind(word: str) -> str:
    """The kind in `data/dates.toml` that a source's word names, such as `creation`; else empty."""
    word = fold(word)
    for kind, listed in _word_lists()["kinds"].items():
        if re.search(rf"\b(?:{'|'.join(entries(listed))})", word):
            return kind
    return ""
