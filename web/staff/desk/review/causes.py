"""Words why a group of the queue is not public, and marks the words that held a text."""

import re
from typing import NamedTuple

from flask_babel import gettext

from .....graph.access.closures import (
    COPY,
    FELL_SILENT,
    LEFT_CLOSED,
    LOST_UNIT,
    REVISION,
    WAS_CLOSED,
    WORDS,
)
from .....sources.errors import Message

#: The kinds of group that the gate holds. The others only wait.
HOLDS = (WAS_CLOSED, REVISION, WORDS, COPY)

#: What the values are of each reason that has parts.
_PARTS: dict[str, tuple[str, str]] = {
    LEFT_CLOSED: ("target", "reason"),
    FELL_SILENT: ("name", "reason"),
    LOST_UNIT: ("name", "target"),
}


class Cause(NamedTuple):
    """The parts of a hold's cause, each "" if it does not say."""

    #: The path or UUID of the closed thing, and why that was closed.
    target: str = ""
    reason: str = ""
    #: The title of a unit that went missing, or the source that fell silent.
    name: str = ""


def cause_parts(kind: str, cause: str) -> Cause:
    """Names the values of a hold's cause, so that a page can link them."""
    if isinstance(cause, Message) and cause.template in _PARTS:
        return Cause(**dict(zip(_PARTS[cause.template], cause.values, strict=True)))
    return Cause(cause if kind in (WORDS, COPY) else "")


def group_title(kind: str) -> str:
    """Returns the heading of a kind of group, or "" for an unknown kind."""
    return {
        WAS_CLOSED: gettext("Held: it was closed"),
        REVISION: gettext("Held: a closed unit went missing"),
        WORDS: gettext("Held: it says what was closed"),
        COPY: gettext("Held: a copy of a closed file"),
        "unread": gettext("Waiting: a description did not read"),
        "conditions": gettext("Waiting: conditions of access"),
        "folders": gettext("Waiting: folders that nobody has read"),
        "unplaced": gettext("Waiting: packages without a place"),
        "unmapped": gettext("Fields that no mapping names"),
        "supporting": gettext("Supporting files"),
    }.get(kind, "")


def held_pieces(text: str, words: str) -> list[tuple[str, bool]]:
    """Splits a text into pieces, each with whether it is one of the words."""
    wanted = sorted(words.split(), key=len, reverse=True)
    pieces, position = [], 0
    for found in re.finditer("|".join(map(re.escape, wanted)), text) if wanted else ():
        start, end = found.span()
        if _is_boundary(text, start) and _is_boundary(text, end):
            pieces += [(text[position:start], False), (found[0], True)]
            position = end
    return [each for each in (*pieces, (text[position:], False)) if each[0]]


def held_excerpt(text: str, words: str, length: int) -> str:
    """Cuts out about `length` characters around the first of the words."""
    pieces = held_pieces(text, words)
    first = next((place for place, (_, is_held) in enumerate(pieces) if is_held), 0)
    lead = sum(len(piece) for piece, _ in pieces[:first])
    start = max(0, min(lead - length // 3, len(text) - length))
    return "…" * bool(start) + text[start : start + length] + "…" * (start + length < len(text))


def _is_boundary(text: str, index: int) -> bool:
    """Whether a word may start or end at an index, even in a run-together name like `JaneDoe2`."""
    before, after = text[max(0, index - 1) : index], text[index : index + 1]
    return not ((before.islower() and after.islower()) or (before.isupper() and _has_case(after)))


def _has_case(letter: str) -> bool:
    return letter.islower() or letter.isupper()
