"""Chooses the history and pictures of a heading's page, and lays out who appears with it."""

import math
from typing import NamedTuple

from ...graph.linked.headings import Heading, Occurrence
from ...graph.reading.headings.listing import Companion
from ...graph.results.things import FieldValue, FileRow, Filters
from ...mappings.model.authorities import HISTORY
from ...mappings.model.headings import CREATOR
from ..http.context import catalogue, view
from ..http.topics import gallery
from ..public.media import with_thumbnails

#: How many companions the drawing has room for.
MOST_COMPANIONS = 12

_CREATORS_HISTORY = "ead:bioghist.html"
_HISTORIES_TRIED = 3
_MOST_PICTURES = 8
_UNITS_TRIED = 16
_FILES_TRIED = 20
_RADIUS_X, _RADIUS_Y = 165, 150
_LABEL_GAP = 16
_THICKEST = 7


class History(NamedTuple):
    values: list[FieldValue]
    #: The unit whose description tells it, if no authority record does.
    source: Occurrence | None = None


class Picture(NamedTuple):
    """A file that stands for one of the units that name a heading."""

    use: Occurrence
    file_uuid: str


class Spoke(NamedTuple):
    """A companion's place in the drawing, whose centre is at 0, 0."""

    companion: Companion
    x: int
    y: int
    label_x: int
    #: SVG's `text-anchor`.
    anchor: str
    width: float


def history_of(heading: Heading) -> History:
    """A heading's history, from its authority record or one of the first units it made alone."""
    if own := [v for field in heading.fields if field.property == HISTORY for v in field.values]:
        return History(own)
    group, _, slug = heading.address.partition("/")
    if group == "agent":
        for use in view().headings.occurrences(group, slug, 0, _HISTORIES_TRIED, "creator").results:
            stated = {each.property: each.values for each in view().headings.own_fields(use.id)}
            creators = {value.heading for value in stated.get(CREATOR, ())}
            if creators == {heading.address} and _CREATORS_HISTORY in stated:
                return History(stated[_CREATORS_HISTORY], use)
    return History([])


def pictures_of(uses: list[Occurrence]) -> list[Picture]:
    """A picture for each of the first units that name a heading, where the audience may see one."""
    units = [use for use in uses if use.kind == "unit"][:_UNITS_TRIED]
    pictures: dict[str, Picture] = {}
    # Each unit costs a reading of its packages' records, so no more are tried than needed.
    for use in units:
        if len(pictures) < _MOST_PICTURES and (uuid := _picture_of(use)):
            pictures.setdefault(uuid, Picture(use, uuid))
    return list(pictures.values())


def spokes(companions: list[Companion]) -> list[Spoke]:
    """Places companions to the right and left by turns, so that each label has a line to itself."""
    most = max((each.units for each in companions), default=1)
    placed = []
    for position, companion in enumerate(companions):
        row, is_left = divmod(position, 2)
        rows = len(companions[is_left::2])
        height = (2 * row + 1) / rows - 1
        side = -1 if is_left else 1
        x = round(side * _RADIUS_X * math.sqrt(1 - height**2))
        y = round(height * _RADIUS_Y * min(1, rows / 4))
        width = round(1 + (_THICKEST - 1) * (companion.units - 1) / max(most - 1, 1), 1)
        anchor = "end" if is_left else "start"
        placed.append(Spoke(companion, x, y, x + side * _LABEL_GAP, anchor, width))
    return placed


def _picture_of(use: Occurrence) -> str:
    rows = _files_of(use)
    if not (rows or use.files):
        # A fonds or a series has no files of its own, and is pictured by one from below.
        return gallery().covers(catalogue().settings, [use.id]).get(use.id, "")
    shown = with_thumbnails(rows)
    return next((row.file_uuid for row in rows if row.file_uuid in shown), "")


def _files_of(use: Occurrence) -> list[FileRow]:
    """A unit's first files; if some of its files name the heading themselves, only those."""
    own = Filters(unit=use.id, own_files_only=True)
    rows = view().find(own, limit=_FILES_TRIED).results
    naming = {file.id for file in use.files}
    return [row for row in rows if not naming or row.file_uuid in naming]
