"""Lists and reads the packages and descriptions under a prefix in S3."""

import logging
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from ....mappings.model.records import Record
from ....mappings.readers.recognise import has_package_name, may_describe_units, read_source
from ....mappings.rules.mapping import MappingConfig
from ....sources.containers.block_offsets import OFFSETS_FOLDER
from ....sources.discovery import Candidate
from ....sources.errors import Message, Offline, Recalled, Unavailable
from ....sources.s3 import client
from ....sources.s3.address import s3_origin
from ....sources.s3.indexes import with_index
from ....sources.s3.listing import discover, path_of
from ....sources.s3.objects import S3Path
from .feeds import Feed, ReadOptions, read_in_workers
from .workers import Reading, attempt

#: A worker's status for a source that the store did not give, which the feed makes `rejected`.
_UNREACHED = "unreached"

_log = logging.getLogger(__name__)


class BucketFeed(Feed):
    """An object, a package, or a prefix of them. Workers are sent locations, and no credentials."""

    def __init__(self, address: str, catalogue: Path | None) -> None:
        self.origin = s3_origin(address)
        self._offsets = catalogue and catalogue / OFFSETS_FOLDER
        self._top = S3Path(self.origin)
        # A mistyped address is refused before a catalogue is made for it.
        self._top.stat()
        self._listed: list[Candidate] = []
        self._outage = ""

    def candidates(self) -> list[Candidate]:
        self._listed = discover(self._top)
        return self._listed

    def read(
        self, candidates: Sequence[Candidate], options: ReadOptions
    ) -> Iterator[tuple[Candidate, Reading]]:
        work = partial(_read, options.config, self._offsets, options.encodings or {})
        done = offline = 0
        for candidate, reading in (
            [] if self._outage else read_in_workers(work, candidates, options)
        ):
            done += 1
            offline += reading.status == "offline"
            if reading.status == _UNREACHED:
                reading, self._outage = reading._replace(status="rejected"), self._why_down()
            yield candidate, reading
            if self._outage:
                break
        for candidate in candidates[done:]:
            reason = Message("not tried, because {0}", self._outage)
            may_describe = not _seems_a_package(path_of(candidate))
            yield candidate, Reading(None, "rejected", reason, may_describe=may_describe)
        if offline:
            _log.warning(
                "Packages in %s that are offline, in cold storage: %d.", self.origin, offline
            )

    def gone(self, missing: Collection[str], present: Collection[str]) -> set[str]:
        """Asks the store about each missing source, unless it seems to have lost them all."""
        with suppress(Unavailable):
            if not self._outage and (present or (len(missing) == 1 and self._listed)):
                return set(filter(client.is_deleted, missing))
        return set()

    def _why_down(self) -> str:
        try:
            S3Path(self.origin).stat()
        except Unavailable as outage:
            return Message(outage)
        return ""


def _read(
    config: MappingConfig, offsets: Path | None, encodings: dict[str, str], candidate: Candidate
) -> Reading:
    path, faults = path_of(candidate), []

    def read() -> Record:
        try:
            return read_source(with_index(path, offsets), encodings.get(candidate.location, ""))
        except Unavailable as fault:
            faults.append(type(fault))
            raise

    reading = attempt(read, candidate.location, config)
    if reading.status != "rejected":
        return reading
    if not faults:
        with suppress(Unavailable):
            return reading._replace(may_describe=may_describe_units(path))
    # Anything but a package may be a description that closes others, and so is never just skipped.
    if faults in ([Offline], [Recalled]) and _seems_a_package(path):
        return reading._replace(status="offline")
    return reading._replace(status=_UNREACHED, may_describe=not _seems_a_package(path))


def _seems_a_package(path: S3Path) -> bool:
    return path.is_dir() or has_package_name(path)
