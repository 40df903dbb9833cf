"""Makes tokens, which are opaque path segments, and tests whether an id gives away a title."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from itertools import count

from .text import UUID_PATTERN, fold

# Without vowels, a token makes no word.
_ALPHABET = "0123456789bcdfghjklmnpqrstvwxz"
_LENGTH = 7
_TOKEN = re.compile(f"_[{_ALPHABET}]{{{_LENGTH}}}")

_WORD = re.compile(r"[^\W\d_]{2,}")
_CAPITAL_WITHIN = re.compile(r"(?<=[a-z])(?=[A-Z])")
_RANDOM = re.compile(rf"{UUID_PATTERN.pattern}|[0-9a-f]{{16,}}", re.IGNORECASE)
_REPOSITORY = re.compile(r"^[A-Z]{2}_[A-Z0-9]+(?=/|$)")
_MAY_BE_A_NAME = re.compile(r"[A-Z]{4}|[A-Za-z][a-z]|[^\0-~]")
#: From this many letters on, a word is recognised inside another.
_TELLING_LENGTH = 4


def tokens(texts: Iterable[str]) -> Iterator[str]:
    """Yields endless tokens from texts: the same ones in any catalogue and any release."""
    # A digest and no counter, which a restored backup would give again to something else.
    seed = "\0".join(texts).encode(errors="replace")
    for attempt in count():
        digest = hashlib.blake2b(seed, digest_size=8, salt=attempt.to_bytes(8, "big")).digest()
        number, token = int.from_bytes(digest, "big"), "_"
        for _ in range(_LENGTH):
            number, digit = divmod(number, len(_ALPHABET))
            token += _ALPHABET[digit]
        yield token


def is_token(segment: str) -> bool:
    return _TOKEN.fullmatch(segment) is not None


def record_name(path: str) -> str:
    """What stands for an address that may spell a name, where it outlasts its unit; else "".

    Numbers, tokens, a repository's code and abbreviations of up to three capitals spell none.
    """
    if not _MAY_BE_A_NAME.search(_TOKEN.sub("", _REPOSITORY.sub("", path))):
        return ""
    return hashlib.blake2b(path.encode(errors="replace"), digest_size=12).hexdigest()


def words_in(text: str) -> set[str]:
    return set(_WORD.findall(fold(text)))


def id_words(text: str) -> set[str]:
    """The words in an id, also split at `camelCase`, ignoring UUIDs and hashes."""
    return words_in(_CAPITAL_WITHIN.sub(" ", _RANDOM.sub(" ", text)))


def spells(own: set[str], title: set[str]) -> bool:
    """Whether an id's words give away a title's: whole, run together or cut short."""
    # One word of two letters is as likely to be a prefix, such as `ms`.
    if sum(map(len, own & title)) > len("ms"):
        return True
    return any(
        (word in other and _is_telling(word)) or (other in word and _is_telling(other))
        for word in own
        if _is_telling(word)
        for other in title
    )


def _is_telling(word: str) -> bool:
    """Whether a word is long enough to recognise inside another. Any is, in unspaced scripts."""
    return len(word) >= _TELLING_LENGTH or word[0] >= "\u2e80"
