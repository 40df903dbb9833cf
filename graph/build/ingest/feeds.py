"""A feed is a place that an ingest reads from: it lists the sources there, and reads them."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from ....mappings.rules.mapping import MappingConfig
from ....sources.discovery import Candidate
from ....sources.errors import Message
from ...store.ledger import Ledger
from .cluster import Cluster
from .workers import Reading, in_order, in_processes

# Starting worker processes costs more than reading a few sources.
_WORTH_WORKERS = 4


@dataclass(frozen=True)
class ReadOptions:
    """How a run reads: under which mapping, in how many workers or on which cluster."""

    config: MappingConfig
    workers: int = 1
    cluster: Cluster | None = None
    #: By location, the encoding of the files that staff named one for.
    encodings: dict[str, str] | None = None


@dataclass(eq=False)
class Feed:
    """A folder, a file or a service. As it is, it offers nothing, like one that is out of reach."""

    #: What the ledger remembers it by. The locations of its candidates lie at or below it.
    origin: str
    #: Whether its sources are finding aids that another system publishes, and may unpublish.
    is_harvested: ClassVar[bool] = False

    def candidates(self) -> list[Candidate]:
        """Lists all the sources that the feed holds now."""
        return []

    def overlooked(self, ledger: Ledger) -> list[Candidate]:
        """What a second look finds, if the ledger has sources that `candidates` did not list."""
        return []

    def read(
        self, candidates: Sequence[Candidate], options: ReadOptions
    ) -> Iterator[tuple[Candidate, Reading]]:
        """The reading of each of these candidates."""
        return iter(())

    def gone(self, missing: Collection[str], present: Collection[str]) -> set[str]:
        """The `missing` sources for which there is evidence that they were deleted.

        `present` are the candidates that proved to be packages or descriptions.
        """
        return set()

    def deleted(self) -> dict[str, str]:
        """The UUIDs of the packages that it says were deleted, by location."""
        return {}

    def left_out(self) -> dict[str, str]:
        """The sources that the feed lists but does not offer: the reason, by location."""
        return {}

    def has_moved(self, before: str, after: str) -> bool:
        """Whether two fingerprints of one location show that its package moved in storage."""
        return False


Listing = tuple[Feed, list[Candidate]]


def read_in_workers(
    work: Callable[[Candidate], Reading], candidates: Sequence[Candidate], options: ReadOptions
) -> Iterator[tuple[Candidate, Reading]]:
    """The readings that `work` makes, in processes or on the cluster."""
    workers = min(options.workers, len(candidates)) if len(candidates) >= _WORTH_WORKERS else 1
    if cluster := options.cluster:
        readings = in_order(lambda each: cluster.submit(partial(work, each)), candidates)
    else:
        readings = in_processes(work, candidates, workers)
    died = Reading(
        None, "rejected", Message("reading it ended the worker; it may need more memory")
    )
    return ((candidate, reading or died) for candidate, reading in readings)
