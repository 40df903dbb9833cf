"""English and Portuguese names for the elements and attributes that the profile has no term for."""

import csv
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Label(NamedTuple):
    english: str
    portuguese: str
    #: The ISAD(G) element that it is shown beside.
    isad: str = ""

    def text_in(self, language: str) -> str:
        return self.portuguese if is_portuguese(language) else self.english


def is_portuguese(language: str) -> bool:
    return language.lower().startswith("pt")


def known_label(name: str) -> Label | None:
    """The label of an element (`ead:author`), an attribute (`role`) or a fixed word (`bulk`)."""
    return _labels().get(name.lower())


def label_of(name: str) -> Label:
    """The known label, else the name itself in words: `dateAccessioned` is "Date accessioned"."""
    words = in_words(name)
    return known_label(name) or Label(words, words)


def translated_word(word: str, language: str) -> str:
    """Translates a format's fixed word, such as `bulk`, which sources give in English."""
    known = known_label(word) if is_portuguese(language) else None
    return known.portuguese if known else word


def in_words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name).capitalize()


@cache
def _labels() -> dict[str, Label]:
    with (Path(__file__).parent / "data" / "labels.csv").open(encoding="utf-8") as table:
        return {
            row["name"].lower(): Label(row["label"], row["label_pt"], row["isad"])
            for row in csv.DictReader(table)
        }
