"""Why a group of the queue is not public, in the reader's words, and the words that held a text."""

import re
from typing import NamedTuple

from flask_babel import gettext

from .....graph.access.closures import COPY, REVISION, WAS_CLOSED, WORDS

#: The kinds of group that the gate holds. The others only wait.
HOLDS = (WAS_CLOSED, REVISION, WORDS, COPY)

_LEFT = re.compile(r"it was in (?P<target>\S+), which was (?P<reason>\S+)")
_SILENT = re.compile(r"(?P<name>.+) had it as (?P<reason>\S+), and no longer says so", re.DOTALL)
_LOST = re.compile(r"(?P<name>.*) \((?P<target>\S+)\)", re.DOTALL)


class Cause(NamedTuple):
    """The parts of a hold's cause, each "" if it does not say."""

    #: The path or UUID of the closed thing, and why that was closed.
    target: str = ""
    reason: str = ""
    #: The title of a unit that went missing, or the source that fell silent.
    name: str = ""


def cause_parts(kind: str, cause: str) -> Cause:
    """The ledger keeps a cause as a sentence, in which a page cannot link anything."""
    if kind in (WORDS, COPY):
        return Cause(cause)
    patterns = {WAS_CLOSED: (_LEFT, _SILENT), REVISION: (_LOST,)}.get(kind, ())
    found = next(filter(None, (each.fullmatch(cause) for each in patterns)), None)
    return Cause(**found.groupdict()) if found else Cause()


def group_title(kind: str) -> str:
    """Empty for what is no kind of group."""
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
    """The whole text in pieces, each with whether it is one of the words."""
    wanted = sorted(words.split(), key=len, reverse=True)
    pieces, position = [], 0
    for found in re.finditer("|".join(map(re.escape, wanted)), text) if wanted else ():
        start, end = found.span()
        if _is_boundary(text, start) and _is_boundary(text, end):
            pieces += [(text[position:start], False), (found[0], True)]
            position = end
    return [each for each in (*pieces, (text[position:], False)) if each[0]]


def held_excerpt(text: str, words: str, length: int) -> str:
    """About `length` characters around the first of the words."""
    pieces = held_pieces(text, words)
    first = next((place for place, (_, is_held) in enumerate(pieces) if is_held), 0)
    lead = sum(len(piece) for piece, _ in pieces[:first])
    start = max(0, min(lead - length // 3, len(text) - length))
    return "…" * bool(start) + text[start : start + length] + "…" * (start + length < len(text))


def _is_boundary(text: str, index: int) -> bool:
    """In a file's name, words may run together, as in `JaneDoe2`."""
    before, after = text[max(0, index - 1) : index], text[index : index + 1]
    return not ((before.islower() and after.islower()) or (before.isupper() and _has_case(after)))


def _has_case(letter: str) -> bool:
    return letter.islower() or letter.isupper()
