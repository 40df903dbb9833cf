"""Harvests the finding aids of an OAI-PMH endpoint.

Every run fetches them all: in AtoM and ArchivesSpace, a finding aid's datestamp is that of its top
unit, and need not move when a component is edited or unpublished.
"""

import secrets
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from urllib.parse import quote, unquote

from ....mappings.model.records import DescriptionRecord
from ....mappings.readers.ead.document import MAX_EAD_BYTES, read_ead
from ....mappings.rules.mapping import MappingConfig
from ....sources.discovery import Candidate
from ....sources.errors import FondsgraphError, Message, Skipped, Unavailable
from ....sources.services.oai_endpoint import OaiEndpoint
from ...store.ledger import Ledger
from .feeds import Feed, ReadOptions
from .workers import GONE, Reading, attempt, in_threads

#: Says when the XML was generated, which for ArchivesSpace is at each request.
_GENERATED = "ead:creation"


class FindingAidFeed(Feed):
    """The feed for an OAI-PMH endpoint. A record's location ends in its identifier."""

    is_harvested = True

    def __init__(self, endpoint: OaiEndpoint) -> None:
        self.origin = endpoint.origin
        self._endpoint = endpoint
        #: By location, whether each listed record is published.
        self._listed: dict[str, bool] = {}
        #: Why the list cannot be taken for whole.
        self._fault: FondsgraphError | None = None
        self._outage = ""
        # No earlier run's reading can stand for this one's.
        self._fingerprint = secrets.token_hex(8)

    def candidates(self) -> list[Candidate]:
        self._list()
        if self._fault and not self._listed:
            raise self._fault
        return self._candidates(self._listed)

    def overlooked(self, ledger: Ledger) -> list[Candidate]:
        """Lists again if any is missing: AtoM pages by offset, so an edit can make it skip one."""
        known = ledger.known_under(self.origin)
        first = set(self._listed)
        missing = [at for at in known.keys() - first if known[at].key and self._is_ours(at)]
        if self._fault or not missing:
            return []
        self._list()
        if not (self._fault or self._listed):
            self._check_emptiness(sorted(missing))
        return self._candidates(each for each in self._listed if each not in first)

    def read(
        self, candidates: Sequence[Candidate], options: ReadOptions
    ) -> Iterator[tuple[Candidate, Reading]]:
        work = partial(self._reading, options.config)
        return in_threads(work, candidates, self._endpoint.access.requests)

    def gone(self, missing: Collection[str], present: Collection[str]) -> set[str]:
        return set() if self._fault else set(filter(self._is_ours, missing))

    def _is_ours(self, location: str) -> bool:
        """Whether it is no record of another endpoint, whose address goes on from this one's."""
        return location.rpartition("/")[0] == self.origin

    def _list(self) -> None:
        try:
            for identifier, is_published in self._endpoint.headers():
                self._listed[f"{self.origin}/{quote(identifier, safe=':')}"] = is_published
        except FondsgraphError as error:
            self._fault = error

    def _check_emptiness(self, missing: list[str]) -> None:
        """ArchivesSpace also gives an empty list for a set that it no longer knows."""
        try:
            for name in map(_identifier, missing):
                if self._endpoint.finding_aid(name, MAX_EAD_BYTES):
                    raise Unavailable("it is empty, though {0} is still served", name)
        except FondsgraphError as error:
            self._fault = error

    def _candidates(self, locations: Iterable[str]) -> list[Candidate]:
        found = [Candidate(each, self._fingerprint) for each in locations if self._listed[each]]
        if not self._fault:
            return found
        problem = Message("its list is not whole, so nothing is removed: {0}", self._fault)
        return [Candidate(self.origin, "", problem), *found]

    def _reading(self, config: MappingConfig, candidate: Candidate) -> Reading:
        location = candidate.location
        if self._outage:
            reading = Reading(None, "rejected", Message("not tried, because {0}", self._outage))
        else:
            reading = attempt(partial(self._record, _identifier(location)), location, config)
        status = GONE if reading.status == "skipped" else reading.status
        return reading._replace(status=status, may_describe=not reading.entry)

    def _record(self, identifier: str) -> DescriptionRecord:
        try:
            reply = self._endpoint.finding_aid(identifier, MAX_EAD_BYTES)
        except Unavailable:
            try:
                self._endpoint.check_alive()
            except Unavailable as outage:
                self._outage = Message(outage)
            raise
        if reply is None:
            # AtoM lists its drafts to a key that may see them, and then denies them.
            raise Skipped
        record = read_ead(reply, identifier)
        for top in (each for each in record.components if each.parent is None):
            top.values = tuple(value for value in top.values if value.field != _GENERATED)
        return record


def _identifier(location: str) -> str:
    return unquote(location.rpartition("/")[2])
