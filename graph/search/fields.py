"""Makes the fields of a search document, from what the index knows of a unit or a file."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain
from math import log1p
from typing import Any, NamedTuple
from zlib import crc32

from ...mappings.model.facts import TITLE
from ...mappings.model.headings import CREATOR
from ...mappings.values.file_kinds import picture_kind
from ...mappings.values.paths import lineage, parent_of, tree_key
from ...mappings.values.words import readings
from ..store import search_index
from ..store.database import in_groups
from ..store.search_index import HEADING_MARK, PAGE_FIELDS, PUBLIC, STAFF, Entry
from . import marks
from .inheritance import Heritage, creators_in

Fields = dict[str, Any]

# A fonds or a series is likelier to be what was meant than one of its parts with the same words.
_TOP_BONUS, _CHILDREN_BONUS = 0.5, 0.05
# A mention counts half in a description of this many words.
_USUAL_WORDS = 60
_OFTEN = 8
#: Of a longer text, all words are found, but only these first ones sway its rank.
_MOST_SUMMED_WORDS = 200_000
_AUDIENCES = {
    bits: [marks.audience(bit) for bit in (PUBLIC, STAFF) if bit & bits]
    for bits in (PUBLIC, STAFF, PUBLIC | STAFF)
}


class HeldFile(NamedTuple):
    """An original, as search needs it."""

    uuid: str
    name: str
    format: str
    #: The nearest decision on showing it.
    content: str
    package: str


class Thing(NamedTuple):
    """A unit or a file, as one audience sees it."""

    path: str
    #: Its id in `document` or in `text_file`.
    number: int
    entry: Entry
    heritage: Heritage
    #: A file itself, or a unit's own files; and the packages of which we have more than the METS.
    files: Sequence[HeldFile]
    whole: set[str]
    #: For a file, what orders it in its unit.
    file_key: str = ""
    #: For a unit: how many children it has, and the first day at or below it.
    children: int = 0
    first: str = ""


def of_description(thing: Thing) -> Fields:
    entry = thing.entry
    words = " ".join([each for each in entry.words if each[0] != HEADING_MARK]).split()
    fields = _common(thing, marks.FILE if thing.file_key else marks.UNIT, words)
    length = entry.title[0].count(" ") + 1 if entry.title else _USUAL_WORDS
    fields["marks"].append(marks.owner(thing.path))
    return fields | {
        "title": entry.title,
        "names": entry.names,
        search_index.BY_SHORT_TITLE: _rank(thing, 1 + 1 / length) + fields[search_index.BY_CODE],
    }


def of_text(thing: Thing, pages: Iterable[str], *, with_late: bool) -> Iterator[Fields]:
    """The sections of a file's text. The first stands for the file, and has its facets.

    It also sums up the words of the others, but only of so many, so that memory stays level.
    Those after that are late, and say nothing that a decision or a description could change.
    """
    sections = in_groups(map(readings, pages), len(PAGE_FIELDS))
    summed: list[list[list[str]]] = []
    words: list[str] = []
    for section in sections:
        summed.append(section)
        words += (word for page in section for each in page[:1] for word in each.split())
        if len(words) > _MOST_SUMMED_WORDS:
            break
    first = _common(thing._replace(file_key=f"{thing.file_key}+"), marks.TEXT, words)
    others = (each for section in summed for page in section for each in page[1:])
    first["text"] = " ".join({*words, *(word for each in others for word in each.split())})
    for place, section in enumerate(chain(summed, sections if with_late else ())):
        fields = {"number": thing.number, "marks": [marks.SECTION]} if place else first
        if place < len(summed):
            fields["marks"].append(marks.owner(thing.number))
        else:
            fields["marks"] += [marks.LATE, marks.late_of(thing.number)]
        yield fields | {"section": place} | dict(zip(PAGE_FIELDS, section, strict=False))


def of_heading(address: str, names: Iterable[str], uses: int) -> Fields:
    stemmed = sorted({reading for name in names for reading in readings(name)})
    own = [marks.HEADING, marks.owner(HEADING_MARK + address)]
    return {
        "marks": own + [marks.MANY_NAMES] * (len(stemmed) > 1),
        "names": stemmed,
        search_index.BY_CODE: f"{_descending(log1p(uses))}{address}",
    }


def heading_in(key: str) -> str:
    """The address of the heading that has this key in the order by code."""
    return bytes.fromhex(key).decode()[len(_descending(0)) :]


def for_audiences(fields: Fields, bits: int) -> Fields:
    return fields | {"marks": " ".join([*fields["marks"], *_AUDIENCES[bits]])}


def _common(thing: Thing, kind: str, words: list[str]) -> Fields:
    entry, heritage = thing.entry, thing.heritage
    terms = (heritage.values.keys() | entry.handed_down.keys()) - {TITLE}
    place, day = tree_key(thing.path) + thing.file_key, entry.first or entry.last or thing.first
    fields: Fields = entry.facets | {
        "number": thing.number,
        "marks": [
            *(kind, marks.at(thing.path), marks.anchor(heritage.anchor)),
            *_marks_above(parent_of(thing.path)),
            *(marks.within(thing.path), *map(marks.stating, terms)),
        ],
        "words": entry.words,
        "above": heritage.besides(entry.handed_down),
        search_index.BY_SHORT_TEXT: _rank(thing, 1 / (1 + len(words) / _USUAL_WORDS)) + place,
        # What lacks a date or a title comes last.
        search_index.BY_DATE: f"{day or '~'} {place}",
        search_index.BY_TITLE: f"0{entry.title_key}\x01{place}" if entry.title_key else f"1{place}",
        search_index.BY_CODE: place,
    }
    if len(times := Counter(words)) < len(words):
        repeated = [word for word, count in times.items() if count > 1]
        fields["twice"] = " ".join(repeated)
        fields["often"] = " ".join([word for word in repeated if times[word] >= _OFTEN])
    if thing.files:
        fields["format"] = list({each.format for each in thing.files} - {""})
        fields["marks"] += {
            marks.picture(picture, each.content)
            for each in thing.files
            if each.package in thing.whole and (picture := picture_kind(each.name, each.format))
        }
    if crc32(place.encode()) % marks.ONE_SAMPLE_IN == 0:
        fields["marks"].append(marks.SAMPLE)
    if years := [int(day[:4]) for day in (entry.first, entry.last) if day]:
        fields |= {"first_year": min(years), "last_year": max(years)}
    if "creator" not in fields:
        fields["creator"] = creators_in(heritage.values)
        fields["creator_from"] = [] if CREATOR in terms else [heritage.anchor]
    return fields


@lru_cache(maxsize=256)
def _marks_above(parent: str) -> tuple[str, ...]:
    return tuple(map(marks.within, lineage(parent))) if parent else ()


def _rank(thing: Thing, worth: float) -> str:
    is_top = not thing.file_key and thing.entry.facets["fonds"] in ([], [thing.path])
    return _descending(worth * (1 + _TOP_BONUS * is_top + _CHILDREN_BONUS * log1p(thing.children)))


def _descending(value: float) -> str:
    """A key that sorts values below 100 from the greatest."""
    return f"{999_999 - round(value * 10_000):06d}"
