"""A unit's recordings, and the moments at which a search's words are said in one."""

from bisect import bisect_right
from collections import defaultdict
from itertools import accumulate
from typing import NamedTuple

from ...mappings.model.cues import Passage, text_of
from ...mappings.model.pages import PageText
from ...mappings.values.words import stems
from ..access.content import SHOWN
from . import prepared
from .prepared import Prepared
from .reader import Reader

_OWN_FILES = """
    SELECT files.uuid FROM units CROSS JOIN holdings ON unit = units.id
        CROSS JOIN files ON holding = holdings.id
    WHERE path = ? AND package = ? AND (? OR content = ?)"""
_PACKAGES = """
    SELECT DISTINCT package FROM units CROSS JOIN holdings ON unit = units.id
    WHERE path = ? AND (? OR shown_files > 0)"""


class Said(NamedTuple):
    """One place in a passage where a word or phrase of a query is said."""

    #: Its span in the passage's text.
    start: int
    end: int
    #: The places in the passage of the cues in which it starts and ends.
    first: int
    last: int


def own_recordings(reader: Reader, path: str) -> dict[str, Prepared]:
    """By UUID: the files that a unit itself holds, and that this audience can play."""
    found = {}
    for (package,) in reader.rows(_PACKAGES, path, reader.staff):
        if prepared.store_of(reader, package).has_recordings():
            kept = prepared.of_package(reader, package)
            for (uuid,) in reader.rows(_OWN_FILES, path, package, reader.staff, SHOWN):
                if uuid in kept and kept[uuid].file.recording:
                    found[uuid] = kept[uuid]
    return found


def offsets(passage: Passage) -> list[int]:
    """Where each cue starts in the passage's text."""
    return [0, *accumulate(len(cue.text) + 1 for cue in passage[:-1])]


def said_in(passage: Passage, query: str) -> list[Said]:
    starts = offsets(passage)
    return [
        Said(start, end, bisect_right(starts, start) - 1, bisect_right(starts, end - 1) - 1)
        for start, end, _ in prepared.occurrences(PageText(text_of(passage)), query)
    ]


def moment_in(passage: Passage, query: str) -> float:
    """The start of the earliest cue that says the most of a query; else of the passage."""
    text, words = text_of(passage), defaultdict(set)
    for each in said_in(passage, query):
        words[each.first].update(stems(text[each.start : each.end]))
    return passage[max(words, key=lambda place: len(words[place]), default=0)].start


def heard(
    reader: Reader, package: str, uuid: str, page: int, query: str
) -> tuple[str, float | None]:
    """For a hit in captions: the text of that passage, and the moment to play it from."""
    kept = prepared.of_file(reader, package, uuid)
    for passage in kept.passages()[page - 1 : page] if kept else ():
        return text_of(passage), moment_in(passage, query)
    return "", None
