"""Text as people compare it: without regard to case, accents or the width of numbers."""

import re
import unicodedata
from functools import lru_cache

_MARKS = re.compile("[\u0300-\u036f]")
_DIGITS = re.compile(r"[0-9]+")
_NOT_WORD = re.compile(r"[\W_]+")
_SLUG_LENGTH = 80

UUID_PATTERN = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)


def tidy(text: str) -> str:
    """One line, with single spaces and composed accents."""
    return unicodedata.normalize("NFC", " ".join(text.split()))


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _MARKS.sub("", unicodedata.normalize("NFKD", text)))


def fold(text: str) -> str:
    return " ".join(unaccented(text).casefold().split())


def slug(text: str) -> str:
    """Letters and digits joined by hyphens, short enough for an address."""
    return _NOT_WORD.sub("-", fold(text))[:_SLUG_LENGTH].strip("-")


def natural_key(text: str) -> str:
    """A string that sorts 2 before 10."""
    return _DIGITS.sub(lambda match: _number_key(match[0]), fold(text))


@lru_cache(maxsize=4096)
def _number_key(digits: str) -> str:
    digits = digits.lstrip("0")
    return f"0{chr(0x30 + min(len(digits), 70))}{digits}"
