"""Chooses the feed for a path or address, whether it is new or was ingested before."""

import os
from collections.abc import Collection, Iterator, Sequence

from ....sources.discovery import Candidate
from ....sources.errors import BadInput, FondsgraphError, Message
from ....sources.services.access import ServiceAccess, is_address, origin_of
from .feeds import Feed, ReadOptions
from .path_feed import PathFeed
from .workers import Reading


def open_feed(source: str, access: ServiceAccess) -> Feed:
    if is_address(source):
        from .harvest import service_feed

        return service_feed(origin_of(source), access)
    if not os.path.lexists(source):
        raise BadInput("{0} does not exist", source)
    return PathFeed(source, access.folder)


class Revisit(Feed):
    """A known origin. If it is out of reach, that is reported and the run goes on."""

    def __init__(self, origin: str, access: ServiceAccess) -> None:
        self.origin = origin
        self._access = access
        self._feed: Feed | None = None

    def candidates(self) -> list[Candidate]:
        try:
            feed = open_feed(self.origin, self._access)
            candidates, self._feed = feed.candidates(), feed
        except FondsgraphError as error:
            advice = Message("nothing is removed for that; `fondsgraph remove` forgets a source")
            return [Candidate(self.origin, "", Message("{0}; {1}", error, advice))]
        return candidates

    def read(
        self, candidates: Sequence[Candidate], options: ReadOptions
    ) -> Iterator[tuple[Candidate, Reading]]:
        return self._feed.read(candidates, options) if self._feed else iter(())

    def gone(self, missing: Collection[str], present: Collection[str]) -> set[str]:
        return self._feed.gone(missing, present) if self._feed else set()

    def deleted(self) -> dict[str, str]:
        return self._feed.deleted() if self._feed else {}

    def left_out(self) -> dict[str, str]:
        return self._feed.left_out() if self._feed else {}

    def has_moved(self, before: str, after: str) -> bool:
        return bool(self._feed and self._feed.has_moved(before, after))
