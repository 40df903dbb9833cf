"""Small helpers that tidy, compare and sort text, and make slugs of it."""

import re
import unicodedata
from functools import lru_cache

_MARKS = re.compile("[\u0300-\u036f]")
_DIGITS = re.compile(r"([0-9]+)")
_LETTERS_OR_DIGITS = re.compile(r"[^\W\d_]+|\d+")
_NOT_WORD = re.compile(r"[\W_]+")
_SPREADSHEET_NUMBER = re.compile(r"([0-9]+)[.,]0+")
_SLUG_LENGTH = 80

UUID_PATTERN = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)


def tidy(text: str) -> str:
    """The text on one line, with single spaces and composed accents."""
    return unicodedata.normalize("NFC", " ".join(text.split()))


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _MARKS.sub("", unicodedata.normalize("NFKD", text)))


def fold(text: str) -> str:
    """Drops case, accents and extra spaces. Addresses are made from this, so it cannot change."""
    return " ".join(unaccented(text).casefold().split())


def slug(text: str) -> str:
    """Letters and digits joined by hyphens, short enough for an address."""
    return _NOT_WORD.sub("-", fold(text))[:_SLUG_LENGTH].strip("-")


def alias_key(text: str) -> str:
    """An identifier without its case, accents, punctuation and leading zeros."""
    return " ".join(piece.lstrip("0") or "0" for piece in _LETTERS_OR_DIGITS.findall(fold(text)))


def trailing_uuid(text: str) -> str:
    """The UUID that ends a name, in lower case; empty if none does."""
    return text[-36:].lower() if UUID_PATTERN.fullmatch(text[-36:]) else ""


def without_decimals(text: str) -> str:
    """`12` for the `12.0` that a spreadsheet makes of it; any other text as it is."""
    number = _SPREADSHEET_NUMBER.fullmatch(text)
    return number[1] if number else text


def byte_count(text: str) -> int | None:
    text = text.strip()
    return int(text) if text.isdecimal() and len(text) < 19 else None


def natural_key(text: str) -> str:
    """A string that sorts 2 before 10."""
    pieces = _DIGITS.split(fold(text))
    pieces[1::2] = map(_number_key, pieces[1::2])
    return "".join(pieces)


@lru_cache(maxsize=4096)
def _number_key(digits: str) -> str:
    digits = digits.lstrip("0")
    return f"0{chr(0x30 + min(len(digits), 70))}{digits}"
