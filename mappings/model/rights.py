"""The days on which PREMIS rights close a file, and the notes that we give to rights."""

import re
from collections.abc import Collection, Iterable
from datetime import date

from ...sources.errors import Message
from ..values.dates import read_term
from ..values.text import fold
from .records import Right

#: Why something is closed only because its rights are not yet known. It opens once they are.
RIGHTS_UNREAD = "rights-unread"
INTERNAL_NOTE = Message("Its description is marked internal")
HIDDEN_ROW_NOTE = Message("Its row is hidden in its sheet")

_ELSEWHERE = Message("another file")
_UNREAD_NOTE = re.compile("Stated in (.+), which is not read", re.DOTALL)


def unread_note(place: str) -> Message:
    return Message("Stated in {0}, which is not read", place or _ELSEWHERE)


def note_as_message(note: str) -> str:
    """A right's note is stored as plain text. Those that are our own words can be translated."""
    if found := _UNREAD_NOTE.fullmatch(note):
        return unread_note("" if found[1] == _ELSEWHERE else found[1])
    return next((each for each in (INTERNAL_NOTE, HIDDEN_ROW_NOTE) if each == note), note)


def embargoes(
    rights: Iterable[Right], preservation_acts: Collection[str]
) -> list[tuple[date, date]]:
    """The first and last day of each restriction. One that cannot be read never ends."""
    harmless = {fold(act) for act in preservation_acts}
    return [
        (read_term(right.start).first or date.min, read_term(right.end).last or date.max)
        for right in rights
        if fold(right.restriction) not in ("", "allow", "allowed")
        and fold(right.act) not in harmless
    ]
