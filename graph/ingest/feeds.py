"""The places that an ingest reads from. Each lists candidates and reads them."""

import os
import re
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ...mappings.mapping import Recipe
from ...mappings.paths import is_within
from ...sources.access import Access, is_address, origin_of
from ...sources.discovery import Candidate, discover, is_empty
from ...sources.errors import BadInput, FondsgraphError
from .cluster import Cluster
from .workers import Reading, in_order, in_processes, read_candidate

# Starting worker processes costs more than reading a few sources.
_WORTH_WORKERS = 4
#: An AIP store keeps each package under its UUID, cut into eight folders.
_IN_UUID_FOLDERS = re.compile(r"(?P<store>.*)(/[0-9a-f]{4}){8}/[^/]+")


@dataclass(frozen=True)
class Crew:
    """Who does the reading."""

    recipe: Recipe
    workers: int = 1
    cluster: Cluster | None = None


class Feed(ABC):
    #: What the ledger remembers it by. The locations of its candidates lie at or below it.
    origin: str

    @abstractmethod
    def candidates(self) -> list[Candidate]:
        """All that it holds now."""

    @abstractmethod
    def read(
        self, candidates: Sequence[Candidate], crew: Crew
    ) -> Iterator[tuple[Candidate, Reading]]:
        """The reading of each of these candidates."""

    @abstractmethod
    def gone(self, missing: Collection[str], present: Collection[str]) -> set[str]:
        """Those of the missing sources that there is evidence were deleted.

        `present` are the candidates that proved to be packages or descriptions.
        """

    def deleted(self) -> dict[str, str]:
        """The UUIDs of the packages that it says were deleted, by location."""
        return {}

    def has_moved(self, before: str, after: str) -> bool:
        """Whether two fingerprints of one location tell of a move behind it."""
        return False


def open_feed(source: str, access: Access) -> Feed:
    if is_address(source):
        from .harvest import service_feed  # Most runs need no HTTP.

        return service_feed(origin_of(source), access)
    if not os.path.lexists(source):
        raise BadInput(f"{source} does not exist")
    return PathFeed(source, access.folder)


class Revisit(Feed):
    """A known origin. If it is out of reach, that is reported and the run goes on."""

    def __init__(self, origin: str, access: Access) -> None:
        self.origin = origin
        self._access = access
        self._feed: Feed | None = None

    def candidates(self) -> list[Candidate]:
        try:
            feed = open_feed(self.origin, self._access)
            candidates, self._feed = feed.candidates(), feed
        except FondsgraphError as error:
            advice = "nothing is removed for that; `fondsgraph remove` forgets a source"
            return [Candidate(self.origin, "", f"{error}; {advice}")]
        return candidates

    def read(
        self, candidates: Sequence[Candidate], crew: Crew
    ) -> Iterator[tuple[Candidate, Reading]]:
        return self._feed.read(candidates, crew) if self._feed else iter(())

    def gone(self, missing: Collection[str], present: Collection[str]) -> set[str]:
        return self._feed.gone(missing, present) if self._feed else set()

    def deleted(self) -> dict[str, str]:
        return self._feed.deleted() if self._feed else {}

    def has_moved(self, before: str, after: str) -> bool:
        return bool(self._feed and self._feed.has_moved(before, after))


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
        self, candidates: Sequence[Candidate], crew: Crew
    ) -> Iterator[tuple[Candidate, Reading]]:
        workers = min(crew.workers, len(candidates)) if len(candidates) >= _WORTH_WORKERS else 1
        work = partial(read_candidate, crew.recipe)
        if cluster := crew.cluster:
            readings = in_order(lambda each: cluster.submit(partial(work, each)), candidates)
        else:
            readings = in_processes(work, candidates, workers)
        died = Reading(None, "rejected", "reading it ended the worker; it may need more memory")
        return ((candidate, reading or died) for candidate, reading in readings)

    def gone(self, missing: Collection[str], present: Collection[str]) -> set[str]:
        """Each source is judged by the nearest of its folders that is still there."""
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
    """The mount point of an absent disk is empty, or holds only a note that says so."""
    stored = _IN_UUID_FOLDERS.fullmatch(missing[0])
    if stored and len(folder) > len(stored["store"]):
        return True
    if any(is_within(location, folder) for location in present):
        return True
    return len(missing) == 1 and not is_empty(folder)
