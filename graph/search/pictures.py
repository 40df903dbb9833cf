"""Chooses the file whose picture stands beside a hit.

It goes by the index alone, since reading a package's record for each hit would take too long. The
route that sends the picture has the last word, in graph/media/pictures/visibility.py.
"""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from ...mappings.values.file_kinds import picture_kind
from ...mappings.values.paths import tree_key
from ..access.content import HIDDEN, SHOWN
from ..reading.reader import Reader
from ..reading.scope import WITHIN
from ..results.things import Hit
from ..store.database import AMONG, listed

#: How many of the first files at or below a unit are looked through.
_SAMPLED_FILES = 200
_COLUMNS = "files.uuid, name, format, content, package"
_FILES = f"""
    SELECT {_COLUMNS} FROM units CROSS JOIN holdings ON unit = units.id
        CROSS JOIN files ON holding = holdings.id
    WHERE path {AMONG} AND files.uuid {AMONG}"""
_FIRST_FILES = f"""
    SELECT {_COLUMNS} FROM {WITHIN.format("holdings")} CROSS JOIN files ON holding = holdings.id
    LIMIT {_SAMPLED_FILES}"""


class HeldFile(NamedTuple):
    uuid: str
    name: str
    format: str
    #: The nearest decision on showing it.
    content: str
    package: str


def files_of(reader: Reader, hits: list[Hit]) -> dict[str, HeldFile]:
    """The files among the hits, by UUID."""
    files = [hit for hit in hits if hit.file_uuid]
    units, uuids = listed({hit.unit for hit in files}), listed(hit.file_uuid for hit in files)
    return {each.uuid: each for each in map(HeldFile._make, reader.rows(_FILES, units, uuids))}


def shown_kinds(reader: Reader) -> list[tuple[str, str]]:
    """Each kind of file that this audience sees pictures of, with the decision that it takes."""
    if reader.staff:
        return [(kind, content) for kind in ("image", "pdf") for content in ("", SHOWN, HIDDEN)]
    return [("image", SHOWN), ("pdf", SHOWN), *([("image", "")] if reader.public_previews else [])]


def pictures_of(reader: Reader, hits: list[Hit], files: dict[str, HeldFile]) -> list[str]:
    """For each hit, the UUID of the file whose picture stands beside it, or ""."""
    shown = set(shown_kinds(reader))

    @cache
    def has_bytes(package: str) -> bool:
        return bool(reader.records.locations(package, whole=True))

    def pictured(rows: Iterable[tuple[str, ...]]) -> Iterable[str]:
        for uuid, name, format_name, content, package in rows:
            if (picture_kind(name, format_name), content) in shown and has_bytes(package):
                yield uuid

    def first_of(path: str) -> str:
        rows = reader.index.execute(_FIRST_FILES, [listed([tree_key(path)])])
        return next(iter(pictured(rows)), "")

    own = {uuid: uuid for uuid in pictured(files.values())}
    return [own.get(hit.file_uuid, "") if hit.file_uuid else first_of(hit.unit) for hit in hits]
