"""Reads a reference code in any of its spellings, and writes it in the catalogue's."""

import operator
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from ..values.paths import NOT_IN_SEGMENT
from ..values.text import tidy, unaccented, without_decimals
from .conventions import HALF_LEVELS, LEVELS, NUMBERED_LEVELS, Conventions

MAX_CODE_LENGTH = 300

_TOKEN = re.compile(r"[A-Z0-9][A-Z0-9-]*")
_NUMBER = re.compile(r"[0-9]+")
_WHOLE_NUMBER = re.compile(r"0*([0-9]{1,9})(?:[.,]0+)?")
_EXTENSION = re.compile(r"\.[A-Za-z][A-Za-z0-9]{0,4}$|\.[0-9][A-Za-z][A-Za-z0-9]?$")
# A number as wide as this is a dossier's or an item's, wherever it stands in a code.
_PADDED_WIDTH = 4
_PADDED_NUMBER = re.compile(r"0[0-9]{3,}")
# Three digits or more, which only a remark may follow: `0186` and `0186-rev`, but not `0186A`.
_OPENING_NUMBER = re.compile(r"[0-9]{3,}+(?![^\W_]+$)")

_WORD = re.compile(r"[^\W_]+")
# What words lack: the `0` of an absent level, or a padded number.
_ZEROS = re.compile(r"0|0[0-9]{2,}")
_YEAR = re.compile(r"(1[89]|20)[0-9]{2}")
_CAPITALISED = re.compile(r"[A-Z]+[\W_]+[A-Z][a-z]")
#: The length of most codes, and the least of what is surely a word.
_SHORT, _LONG = 3, 5


class Code(NamedTuple):
    """A unit's codes from the repository down, each with its level ("" if unknown)."""

    segments: tuple[str, ...]
    levels: tuple[str, ...]
    #: Whether the spelling states the levels, which otherwise are inferred.
    stated: bool

    @property
    def path(self) -> str:
        return "/".join(self.segments)


class FileName(NamedTuple):
    """What a file's name says of it."""

    code: Code | None
    #: The number of the digital object within its unit, whether it is the back of a sheet, and
    #: how many objects the unit has.
    object: int | None
    verso: bool
    total: int | None
    #: The code that it would be, if it did not read as words. That places nothing, but may close.
    doubted: Code | None = None


class Codes:
    """Reads and writes reference codes under one archive's conventions."""

    def __init__(self, conventions: Conventions) -> None:
        self._rules = rules = conventions.codes
        names = conventions.file_names
        opening = rules.repository or "(?!)"
        self._repository = re.compile(rf"(?:{opening})(?![A-Z0-9])", re.IGNORECASE)
        self._half = rules.half_separator.strip()
        self._wholes = {half: whole for whole, half in HALF_LEVELS.items() if self._half}
        marks = "|".join(re.escape(mark) for mark in (rules.separator.strip(), self._half) if mark)
        self._marks = re.compile(rf"\s*({marks})\s*" if marks else "( )")
        self._name_marks = re.compile(rf"[\s/{re.escape(rules.name_separator)}]+")
        self._numbered = [(re.compile(pattern, re.I), False) for pattern in names.numbered]
        self._numbered += [(re.compile(each, re.I), True) for each in names.numbered_after_code]
        self._verso = re.compile(names.verso, re.IGNORECASE)
        self._weighed = lru_cache(maxsize=4096)(self._weigh)
        self._marks_before = lru_cache(maxsize=256)(self._marks_for)

    def read(self, text: str, *, as_name: bool = False) -> Code | None:
        """Reads a code in any spelling. With `as_name`, other text may follow the code."""
        code, is_words = self._weighed(text, as_name)
        return None if is_words else code

    def doubted(self, name: str) -> Code | None:
        """The code that a package's or a file's name would be, if it did not read as words."""
        code, is_words = self._weighed(name, True)
        return code if is_words else None

    def implies_day_first(self, text: str) -> bool:
        """Whether a code, path or name is of a country whose dates put the day first."""
        if not self._repository.match(text.lstrip()):
            return False
        code = self.read(text, as_name=True) or self.read_file_name(text).code
        repository = code.segments[0] if code else self.repository(text.partition("/")[0])
        return repository.partition("_")[0] in self._rules.day_first

    def _weigh(self, text: str, as_name: bool) -> tuple[Code | None, bool]:
        """The code that a text spells, and whether it is more likely a name made of words."""
        typed = unaccented(tidy(text))
        text = typed.upper()
        opening = self._repository.match(text) if len(text) <= MAX_CODE_LENGTH else None
        if opening is None:
            return None, False
        repository = self._segment_of(opening)
        rest = text[opening.end() :].rstrip("./ ")
        if not rest:
            return None if as_name else Code((repository,), ("repository",), stated=True), False
        if rest[0] not in f" /.{self._rules.name_separator}":
            return None, False
        rest = rest[1:].strip()
        code = self._spelled(repository, rest) or self._run_on(repository, rest, as_name)
        # Ordinary names, such as br_logo_final, are in lower case and number no dossier.
        is_ordinary = as_name and typed[: opening.end()] != opening[0]
        if code is None or (is_ordinary and "dossier" not in code.levels):
            return None, False
        is_doubted = as_name and repository.partition("_")[0] in self._rules.doubted_in_names
        return code, is_doubted and _reads_as_words(typed[: opening.end()], typed[opening.end() :])

    def read_file_name(self, name: str) -> FileName:
        stem = _EXTENSION.sub("", name[:MAX_CODE_LENGTH])
        doubted = None
        for pattern, needs_code in self._numbered:
            if match := pattern.fullmatch(stem):
                code = self.read(match["code"], as_name=True)
                doubted = None if code else doubted or self.doubted(match["code"])
                if code or not needs_code:
                    parts = match.groupdict()
                    number, total = whole_number(parts["object"]), whole_number(parts.get("total"))
                    return FileName(code, number, bool(parts.get("verso")), total, doubted)
        verso = bool(self._verso.fullmatch(stem))
        # An object's padded number makes no code of the words before it.
        code = None if doubted else self.read(stem, as_name=True)
        return FileName(code, None, verso, None, None if code else doubted or self.doubted(stem))

    def from_columns(self, cells: dict[str, str], repository: str = "") -> Code | None:
        """The code that level columns state. `repository` serves if they name none."""
        named = cells.get("repository", "")
        top = self.repository(named) or self.segment(tidy(named).replace(" ", "_"), "repository")
        top = top or repository or self.repository(self._rules.default_repository)
        code = self._code(top, ((cells.get(level, ""), level) for level in LEVELS[1:]), stated=True)
        return code if top and code and code.levels[1] == "fonds" else None

    def repository(self, text: str) -> str:
        """The path segment of a repository code; "" if the conventions do not know it."""
        match = self._repository.fullmatch(tidy(text))
        return self._segment_of(match) if match else ""

    def segment(self, text: str, level: str) -> str:
        """One level's code as it stands in a path; "" for an absent level."""
        text = without_decimals(unaccented(tidy(text)).upper()[:MAX_CODE_LENGTH])
        if level in NUMBERED_LEVELS and _NUMBER.fullmatch(text):
            text = text.lstrip("0") or "0"
        return "" if text in self._rules.absent else NOT_IN_SEGMENT.sub("-", text).strip(".-")

    def is_single(self, text: str) -> bool:
        """Whether the text could be one level's code."""
        return bool(_TOKEN.fullmatch(unaccented(text.strip()).upper()))

    def spell(self, segments: Sequence[str], levels: Sequence[str]) -> str:
        """Writes a code in the catalogue's spelling, with a mark for each absent whole level."""
        marks = self._marks_before(tuple(levels))
        text = "".join(map(operator.add, marks, segments[1:]))
        return f"{segments[0].replace('_', ' ')} {text}".strip()

    def _marks_for(self, levels: tuple[str, ...]) -> tuple[str, ...]:
        """What stands before the code of each level below the repository."""
        rules = self._rules
        # An unknown level anywhere leaves the rank of every other in doubt.
        ranked: list[str] = [] if "" in levels else [*rules.levels]
        # `reached` is the rank of the last whole level that the text has opened.
        marks, reached = [], -1
        for level in levels[1:]:
            whole = self._wholes.get(level, level)
            rank = ranked.index(whole) if whole in ranked else reached + 1
            is_half = whole in ranked and whole != level and rank >= reached
            absent = max(0, rank - reached - (0 if is_half else 1))
            mark = (rules.separator + rules.absent[0]) * absent if absent else ""
            mark += rules.half_separator if is_half else rules.separator
            marks.append(mark if marks else "")
            reached = max(rank, reached if is_half else reached + 1)
        return tuple(marks)

    def _fits(self, token: str) -> bool:
        """Whether a token is one level's code, or marks an absent level."""
        return not token or token in self._rules.absent or bool(_TOKEN.fullmatch(token))

    def _segment_of(self, repository: re.Match[str]) -> str:
        parts = [part for part in repository.groups() if part] or [repository[0]]
        return NOT_IN_SEGMENT.sub("_", "_".join(parts)).upper()

    def _spelled(self, repository: str, rest: str) -> Code | None:
        """Reads a code in the catalogue's spelling, whose separators state the levels."""
        pieces = self._marks.split(rest)
        tokens, marks = pieces[::2], pieces[1::2]
        if not tokens[0] or not all(map(self._fits, tokens)):
            return None
        wholes = iter(self._rules.levels)
        levels: list[str] = [next(wholes)]
        for mark in marks:
            levels.append(
                HALF_LEVELS.get(levels[-1], "") if mark == self._half else next(wholes, "")
            )
        if self._rules.ends_in_numbers:
            # People leave out the `0` of an absent level, as in `Q0.PIT.0007`.
            numbers = self._trailing_numbers(tokens)
            first = len(tokens) - numbers
            skips_a_level = numbers and levels[first] not in NUMBERED_LEVELS
            if skips_a_level and ("dossier" not in levels or len(tokens[first]) >= _PADDED_WIDTH):
                levels[first:] = NUMBERED_LEVELS[:numbers]
                return self._code(repository, zip(tokens, levels, strict=True), stated=False)
        return self._code(repository, zip(tokens, levels, strict=True), stated=True)

    def _run_on(self, repository: str, rest: str, as_name: bool) -> Code | None:
        """Reads a code spelled as in a file name or path, where the levels must be inferred."""
        tokens = self._name_marks.split(rest.strip(self._rules.name_separator))
        if as_name:
            tokens = self._without_remarks(tokens)
        while len(tokens) > 1 and tokens[-1] in self._rules.absent:
            tokens.pop()
        if not tokens[0] or not all(map(self._fits, tokens)):
            return None
        if self._rules.ends_in_numbers:
            numbers = self._trailing_numbers(tokens)
            between = len(tokens) - 1 - numbers
            implied = [each for each in self._rules.implied_levels if len(each) == between]
            # With no number at the end, two codes might as well be a section and its subsection.
            middle = implied[0] if implied and (numbers or between > 2) else [""] * between
            levels = ["fonds", *middle, *NUMBERED_LEVELS[:numbers]]
        else:
            levels = [*self._rules.levels, *[""] * len(tokens)]
        return self._code(repository, zip(tokens, levels, strict=False), stated=False)

    def _without_remarks(self, tokens: list[str]) -> list[str]:
        """Drops what follows the dossier or item number, as in `_0186_parte1` or `_0007 (2)`."""
        numbers = [
            (index, number[0])
            for index, token in enumerate(tokens[1:], 1)
            if (number := _OPENING_NUMBER.match(token))
        ]
        if not (numbers and self._rules.ends_in_numbers):
            return tokens
        # A section or series may be a number too, as in `_100_FOT_0004`, but not a padded one.
        padded = ((index, digits) for index, digits in numbers if _PADDED_NUMBER.fullmatch(digits))
        index, digits = next(padded, numbers[0])
        item = tokens[index + 1 : index + 2] if digits == tokens[index] else []
        return [*tokens[:index], digits, *filter(_NUMBER.fullmatch, item)]

    def _trailing_numbers(self, tokens: list[str]) -> int:
        """How many of the last codes are a dossier and an item number."""

        def is_number(position: int) -> bool:
            token = tokens[position] if len(tokens) > -position else ""
            return bool(_NUMBER.fullmatch(token)) and token not in self._rules.absent

        if not is_number(-1):
            return 0
        # In 02_0003 the narrow number is a series code, not a dossier with a padded item.
        narrow = is_number(-2) and len(tokens[-2]) < _PADDED_WIDTH - 1 < len(tokens[-1])
        return 2 if is_number(-2) and not narrow else 1

    def _code(self, top: str, codes: Iterable[tuple[str, str]], *, stated: bool) -> Code | None:
        present = [(code, level) for text, level in codes if (code := self.segment(text, level))]
        if not present:
            return None
        segments, levels = zip(*present, strict=True)
        return Code((top, *segments), ("repository", *levels), stated)


def _reads_as_words(opening: str, rest: str) -> bool:
    """Whether a name that opens like a code is more likely one such as `br_press_logo_2`."""
    words = _WORD.findall(rest)
    if _CAPITALISED.match(opening) or not words:
        return True
    fonds = words[0]
    if any(map(_ZEROS.fullmatch, words)) or (len(fonds) <= _SHORT and not fonds.isalpha()):
        return False
    if (opening + fonds).isupper():
        is_word = fonds.isalpha() and len(fonds) >= _LONG
        return any(map(_YEAR.fullmatch, words if is_word else [fonds]))
    codes = [word for word in words if not word.isdigit()]
    return len(codes) < 2 or max(map(len, codes)) > _SHORT


def whole_number(text: str | None) -> int | None:
    """A number as typed, or as a spreadsheet saved it."""
    match = _WHOLE_NUMBER.fullmatch((text or "").strip())
    return int(match[1]) if match else None
