"""Finds where the public reads a word, a name or a title, through a full-text table."""

import sqlite3
from collections.abc import Collection, Iterator
from typing import NamedTuple

from ....mappings.values.words import readings
from ...store.search_index import BETWEEN_TEXTS, PUBLIC
from ..closures import cause_of
from .words import Key, says

# The linking words and numbers that may stand between the words of a name.
_MOST_BETWEEN = 6
_IN_DESCRIPTIONS = f"""
    SELECT path, file, document.title || char({ord(BETWEEN_TEXTS)}) || document.body
    FROM public_word CROSS JOIN document ON document.id = public_word.rowid
        CROSS JOIN unit ON unit.id = unit
    WHERE public_word MATCH ?"""
_IN_REMARKS = "SELECT place, '', texts FROM remark WHERE remark MATCH ?"


class Occurrence(NamedTuple):
    """A public text."""

    #: A unit's path, a package's UUID, or the key of an authority file.
    place: str
    #: The UUID of the unit's file that has it; "" if it is the place's own.
    file: str
    text: str


def occurrences(index: sqlite3.Connection, key: Key) -> Iterator[Occurrence]:
    """Yields the public texts with a key, lazily, so the first is cheap even for common words."""
    words = [f'"{word}"' for word in key.words.split()]
    near = f"NEAR({' '.join(words)}, {len(words) + _MOST_BETWEEN})" if words[1:] else words[0]
    expression = f'"{key.words}"' if key.is_title else near
    for query in (_IN_DESCRIPTIONS, _IN_REMARKS):
        for place, file, texts in index.execute(query, (expression,)):
            said = (text for text in texts.split(BETWEEN_TEXTS) if says(text, key))
            yield from (Occurrence(place, file, text) for text in said)


def public_texts(index: sqlite3.Connection, path: str) -> Iterator[Occurrence]:
    """What the public reads of a unit and of its files."""
    query = f"""
        SELECT file, title, body FROM document
        WHERE unit = (SELECT id FROM unit WHERE path = ?) AND id & {PUBLIC}"""
    for file, title, body in index.execute(query, (path,)):
        yield from (Occurrence(path, file, text) for text in (title, *body.split(BETWEEN_TEXTS)))


def note_remarks(index: sqlite3.Connection, place: str, texts: Collection[str]) -> None:
    """Sets the public texts of a package or an authority file, which search does not hold."""
    number = cause_of(place)
    index.execute("DELETE FROM remark WHERE rowid = ?", (number,))
    if texts:
        stemmed = " ".join(words for text in texts for words in readings(text))
        query = "INSERT INTO remark (rowid, stems, place, texts) VALUES (?, ?, ?, ?)"
        index.execute(query, (number, stemmed, place, BETWEEN_TEXTS.join(texts)))
