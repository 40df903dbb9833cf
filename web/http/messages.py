"""Puts the catalogue's own messages (errors, rejections, warnings) into the reader's language.

They are raised, logged and stored in English. So they are translated when a page shows them, by
the patterns in `translations/<language>/messages/`, in which `{0}`, `{1}`… stand for what varies.
What varies may itself be a message, such as the cause in "package {0}: {1}".
"""

import re
from functools import cache
from itertools import islice
from typing import NamedTuple

from babel.messages.pofile import read_po

from .context import language
from .translation import FOLDER

_PLACEHOLDER = re.compile(r"\{\d*\}")
#: What joins a file's name to its fault, or one message to the next.
_JOINT = re.compile(r"(; |: |\n|, or )")
_SENTENCE_END = re.compile(r"(?<=\.) ")
_MOST_SENTENCES = 4
_DEEPEST_NESTING = 12


class _Pattern(NamedTuple):
    """An English message, as the fixed texts around its placeholders, and its translation."""

    fixed: list[str]
    translation: str

    def values_in(self, message: str) -> list[str] | None:
        """What fills the placeholders; None if this is another message. Never backtracks."""
        first, *rest = self.fixed
        if not rest:
            return [] if message == first else None
        *between, last = rest
        if not (message.startswith(first) and message[len(first) :].endswith(last)):
            return None
        remainder, values = message[len(first) : len(message) - len(last)], []
        for text in between:
            if (end := _find_unquoted(text, remainder)) < 0:
                return None
            values.append(remainder[:end])
            remainder = remainder[end + len(text) :]
        return [*values, remainder]


def _find_unquoted(wanted: str, text: str) -> int:
    """Like `find`, but passes over a quotation, in which a user's words may hold anything."""
    first = text.find(wanted)
    opening = text.find("“", 0, max(first, 0))
    closing = text.find("”", opening) if opening >= 0 else -1
    return text.find(wanted, closing) if closing > first else first


def translated(message: str) -> str:
    """In the request's language. What no pattern knows, such as a library's words, is kept."""
    return translated_into(language(), message)


def translated_into(tag: str, message: str) -> str:
    patterns = _patterns(tag)
    return _translate(message, patterns, _DEEPEST_NESTING) if patterns else message


def _translate(message: str, patterns: list[_Pattern], depth: int) -> str:
    if not (depth and message):
        return message
    # One message may be several, with only a full stop between them.
    ends = [found.start() for found in islice(_SENTENCE_END.finditer(message), _MOST_SENTENCES)]
    for end in (*ends, len(message)):
        if (start := _by_pattern(message[:end], patterns, depth)) is not None:
            gap, rest = message[end : end + 1], message[end + 1 :]
            return start + gap + _translate(rest, patterns, depth - 1)
    head, *tail = _JOINT.split(message, maxsplit=1)
    if not tail or message == tail[0]:
        return message
    return "".join(_translate(part, patterns, depth - 1) for part in (head, *tail))


def _by_pattern(message: str, patterns: list[_Pattern], depth: int) -> str | None:
    for pattern in patterns:
        if (values := pattern.values_in(message)) is None:
            continue
        # A placeholder at the start must not swallow a name or a message that only comes before.
        if pattern.fixed[0] or not _JOINT.search(values[0]):
            return pattern.translation.format(*(_translate(v, patterns, depth - 1) for v in values))
    return None


@cache
def _patterns(tag: str) -> list[_Pattern]:
    """Those with the most fixed text come first, being the least likely to fit by chance."""
    patterns = []
    for path in sorted((FOLDER / tag.replace("-", "_") / "messages").glob("*.po")):
        with path.open("rb") as stream:
            messages = [message for message in read_po(stream) if message.id and message.string]
        patterns += (_pattern(str(message.id), str(message.string)) for message in messages)
    return sorted(patterns, key=lambda pattern: -sum(map(len, pattern.fixed)))


def _pattern(english: str, translation: str) -> _Pattern:
    """A message that ends in a space is the start of a longer one."""
    fixed = _PLACEHOLDER.split(english)
    if english.endswith(" "):
        return _Pattern([*fixed, ""], f"{translation}{{{len(fixed) - 1}}}")
    return _Pattern(fixed, translation)
