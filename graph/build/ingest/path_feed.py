"""The feed for a file, a package or a folder on disk."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from ....mappings.values.paths import is_within
from ....sources.discovery import Candidate, discover, is_empty
from ....sources.errors import Message
from .feeds import Feed, ReadOptions
from .workers import Reading, in_order, in_processes, read_candidate

# Starting worker processes costs more than reading a few sources.
_WORTH_WORKERS = 4
#: An AIP store keeps each package under its UUID, cut into eight folders.
_IN_UUID_FOLDERS = re.compile(r"(?P<store>.*)(/[0-9a-f]{4}){8}/[^/]+")


class PathFeed(Feed):
    """A file, a package, or a folder of them."""

    def __init__(self, path: str, catalogue: Path | None) -> None:
        self.origin = os.path.abspath(path)  # noqa: PTH100 (also removes `..`)
        self._catalogue = catalogue
        self._unreadable: list[str] = []

    def candidates(self) -> list[Candidate]:
        found = list(discover(Path(self.origin), exclude=self._catalogue))
        self._unreadable = [each.location for each in found if each.problem]
        return found

    def read(
        self, candidates: Sequence[Candidate], options: ReadOptions
    ) -> Iterator[tuple[Candidate, Reading]]:
        workers = min(options.workers, len(candidates)) if len(candidates) >= _WORTH_WORKERS else 1
        work = partial(read_candidate, options.config, encodings=options.encodings)
        if cluster := options.cluster:
            readings = in_order(lambda each: cluster.submit(partial(work, each)), candidates)
        else:
            readings = in_processes(work, candidates, workers)
        died = Reading(
            None, "rejected", Message("reading it ended the worker; it may need more memory")
        )
        return ((candidate, reading or died) for candidate, reading in readings)

    def gone(self, missing: Collection[str], present: Collection[str]) -> set[str]:
        """The missing sources that were deleted, judged by each one's nearest surviving folder."""
        by_folder: dict[str, list[str]] = defaultdict(list)
        for location in missing:
            with suppress(OSError):
                is_hidden = any(is_within(location, each) for each in self._unreadable)
                if not (is_hidden or Path(location).exists()):
                    folder = next(each for each in Path(location).parents if each.exists())
                    by_folder[str(folder)].append(location)
        return {
            location
            for folder, locations in by_folder.items()
            if _is_plainly_there(folder, locations, present)
            for location in locations
        }


def _is_plainly_there(folder: str, missing: list[str], present: Collection[str]) -> bool:
    """Whether a folder is no absent disk's mount point, which is empty or holds only a note."""
    stored = _IN_UUID_FOLDERS.fullmatch(missing[0])
    if stored and len(folder) > len(stored["store"]):
        return True
    if any(is_within(location, folder) for location in present):
        return True
    return len(missing) == 1 and not is_empty(folder)
