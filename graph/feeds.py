"""Internal: the places that an ingest reads from. Each lists candidates and reads them."""

import os
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..mappings.mapping import Recipe
from ..mappings.paths import is_within
from ..sources.discovery import Candidate, discover
from .workers import Reading, in_processes, read_candidate

# Starting worker processes costs more than reading a few sources.
_WORTH_WORKERS = 4
_UUID_FOLDER = re.compile(r"[0-9a-f]{4}")


@dataclass(frozen=True)
class Crew:
    """Who does the reading."""

    recipe: Recipe
    workers: int = 1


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
    def is_gone(self, location: str) -> bool:
        """Whether there is evidence that a source, absent from `candidates`, was deleted."""


class PathFeed(Feed):
    """A file, a package, or a folder of them."""

    def __init__(self, path: str | os.PathLike[str], catalogue: Path) -> None:
        self.origin = os.path.abspath(path)  # noqa: PTH100 (also removes `..`)
        self._catalogue = catalogue
        self._found: list[Candidate] = []
        self._unreadable: list[str] = []

    def candidates(self) -> list[Candidate]:
        self._found = list(discover(Path(self.origin), exclude=self._catalogue))
        self._unreadable = [each.location for each in self._found if each.problem]
        return self._found

    def read(
        self, candidates: Sequence[Candidate], crew: Crew
    ) -> Iterator[tuple[Candidate, Reading]]:
        workers = min(crew.workers, len(candidates)) if len(candidates) >= _WORTH_WORKERS else 1
        work = partial(read_candidate, crew.recipe)
        for candidate, reading in in_processes(work, candidates, workers):
            died = Reading(None, "rejected", "reading it ended the worker; it may need more memory")
            yield candidate, reading or died

    def is_gone(self, location: str) -> bool:
        """An empty folder where the source's folders were may be a disk that is not mounted."""
        if not self._found or any(is_within(location, each) for each in self._unreadable):
            return False
        try:
            if Path(location).exists():
                return False
            folder = next(parent for parent in Path(location).parents if parent.exists())
            return bool(_UUID_FOLDER.fullmatch(folder.name)) or any(folder.iterdir())
        except OSError:
            return False
