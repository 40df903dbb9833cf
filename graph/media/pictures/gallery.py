"""Chooses a picture to stand for a unit, and pictures for the front page.

Only thumbnails that `prepare` kept are chosen, so neither choosing nor showing opens a package.
The route that sends a picture still checks who may have it.
"""

import time
from collections.abc import Iterable, Iterator
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from ....mappings.values.file_kinds import has_pages, is_image
from ....mappings.values.paths import UNPLACED, is_within, tree_key
from ...access.content import HIDDEN, SHOWN
from ...reading import prepared, tree
from ...reading.reader import Question, Reader, Topic
from ...reading.scope import WITHIN
from ...settings import Settings
from ...store.database import listed
from ...store.prepared import PREPARED_FOLDER
from . import visibility

# How far a choice looks, so that its cost does not grow with the catalogue.
_HOLDINGS_OF_A_UNIT = 200
_FILES_OF_A_UNIT = 12
_TRIES = 2
_PACKAGES = 60
_UNITS_OF_A_PACKAGE = 9
#: After this, the front page notices what has been prepared meanwhile.
_REMEMBERED_SECONDS = 60

_FIRST_FILES = f"""
    SELECT package, uuid, name, format, checksum, content
    FROM (
        SELECT holdings.id, package, shown_files FROM {WITHIN.format("holdings")}
        LIMIT {_HOLDINGS_OF_A_UNIT}
    ) AS held CROSS JOIN files ON holding = held.id
    WHERE (?2 OR shown_files > 0) AND (content = '{SHOWN}' OR ?2 AND (?3 OR content <> '{HIDDEN}'))
    LIMIT {_FILES_OF_A_UNIT}"""
_UNITS = f"""
    SELECT path FROM holdings CROSS JOIN units ON units.id = unit
    WHERE package = ? AND (? OR shown_files > 0) LIMIT {_UNITS_OF_A_PACKAGE}"""


class Cover(NamedTuple):
    """A file whose thumbnail stands for a unit."""

    unit: str
    file_uuid: str
    #: Whether it is a scan or a photograph, and not the first page of a PDF.
    is_image: bool


def covers(reader: Reader, settings: Settings, paths: Iterable[str]) -> dict[str, str]:
    """For each unit's path, the UUID of an early file within it that the audience may see."""
    if not (reader.generation.folder / PREPARED_FOLDER).is_dir():
        return {}
    found = (_cover(reader, settings, path) for path in paths)
    return {cover.unit: cover.file_uuid for cover in found if cover}


def showcase(reader: Reader, settings: Settings, count: int) -> list[Cover]:
    """The `featured` units, and then units from all over the holdings."""

    def choose() -> list[Cover]:
        featured = (path for each in settings.featured for path in tree.find_paths(reader, each))
        first = [cover for path in featured if (cover := _cover(reader, settings, path))]
        others = (_cover(reader, settings, path) for path in _spread(reader, settings))
        rest = sorted(
            islice(filter(None, others), 3 * count),
            key=lambda cover: (is_within(cover.unit, UNPLACED), not cover.is_image),
        )
        unique: dict[str, Cover] = {}
        for cover in (*first, *rest):
            unique.setdefault(cover.file_uuid, cover)
        return list(unique.values())[:count]

    period = time.monotonic() // _REMEMBERED_SECONDS
    return reader.remembered(("showcase", settings, count, period), choose)


def _cover(reader: Reader, settings: Settings, path: str) -> Cover | None:
    sees_undecided = reader.staff or settings.public_previews
    rows = reader.rows(_FIRST_FILES, listed([tree_key(path)]), sees_undecided, reader.staff)
    tries = 0
    for package, uuid, name, format_name, checksum, content in rows:
        may_see_pdf = reader.staff or content == SHOWN
        if not (has_pages if may_see_pdf else is_image)(name, format_name):
            continue
        file = prepared.store_of(reader, package).file(uuid)
        if file and (file.picture_files or not checksum):
            # Only the package's record can tell whether such a picture is still open and current.
            kept = prepared.of_file(reader, package, uuid)
            file = kept.file if kept else None
        elif file and file.checksum != checksum:
            file = None
        if file and file.has_thumbnail and (may_see_pdf or not file.is_pdf):
            return Cover(path, uuid, not file.is_pdf)
        if (tries := tries + 1) == _TRIES:
            break
    return None


def _spread(reader: Reader, settings: Settings) -> Iterator[str]:
    """Yields a unit of each package in turn, in UUID order, which is as good as random."""
    sees_undecided = reader.staff or settings.public_previews
    packages = _prepared_packages(reader) if sees_undecided else _shown_packages(reader)
    units = [
        [path for (path,) in reader.rows(_UNITS, package, sees_undecided)]
        for package in islice(packages, _PACKAGES)
    ]
    return filter(None, chain.from_iterable(zip_longest(*units)))


def _prepared_packages(reader: Reader) -> Iterator[str]:
    for folder in sorted((reader.generation.folder / PREPARED_FOLDER).glob("??")):
        uuids = sorted({path.name.partition(".")[0] for path in folder.iterdir()})
        yield from (u for u in uuids if reader.rows("SELECT 1 FROM packages WHERE uuid = ?", u))


def _shown_packages(reader: Reader) -> Iterator[str]:
    query = "SELECT DISTINCT package FROM holdings WHERE shown_files > 0"
    rows = reader.remembered("shown packages", lambda: sorted(reader.rows(query)))
    return (uuid for (uuid,) in rows if prepared.store_of(reader, uuid).path.exists())


class Gallery(Topic):
    """Which files a view has pictures of, and which of them stand for a unit."""

    covers = Question(covers)
    showcase = Question(showcase)
    document = Question(visibility.document)
    documents = Question(visibility.documents)
    has_own_pictures = Question(visibility.has_own_pictures)
    may_have_pictures = Question(visibility.may_have_pictures)
