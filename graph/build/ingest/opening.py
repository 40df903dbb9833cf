"""Opens the feed for a path or address, and remembers those that `ingest` has been given."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from ....mappings.values.paths import is_within, lineage
from ....mappings.values.text import UUID_PATTERN
from ....sources.discovery import Candidate, discover, is_empty
from ....sources.errors import BadInput, FondsgraphError, Message
from ....sources.retrieval.parts import is_part
from ....sources.s3.address import is_in_s3, s3_origin
from ....sources.services.access import ServiceAccess, is_address, origin_of, register_access
from ...reading.reader import Reader
from ...store.ledger import PACKAGE_KEY, Ledger
from .bucket import BucketFeed
from .feeds import Feed, Listing, ReadOptions, read_in_workers
from .workers import Reading, read_candidate

#: An AIP store keeps each package under its UUID, cut into eight folders.
_IN_UUID_FOLDERS = re.compile(r"(?P<store>.*)(/[0-9a-f]{4}){8}/[^/]+")


def open_feed(source: str, access: ServiceAccess) -> Feed:
    if is_address(source):
        from .harvest import service_feed

        return service_feed(origin_of(source), access)
    if is_in_s3(source):
        return BucketFeed(source, access.folder)
    if not os.path.lexists(source):
        raise BadInput("{0} does not exist", source)
    return PathFeed(source, access.folder)


def normalised(source: str) -> str:
    """An address in S3 or of a service, spelt as the ledger keeps it; other text as it is."""
    if is_in_s3(source):
        return s3_origin(source)
    return origin_of(source) if is_address(source) else source


def revisit(origin: str, access: ServiceAccess) -> Listing:
    """Lists a known origin. If it is out of reach, that is reported and the run goes on."""
    try:
        feed = open_feed(origin, access)
        return feed, feed.candidates()
    except FondsgraphError as error:
        advice = Message(
            "nothing is removed for that. If it has moved, ingest the new place first; then"
            " `fondsgraph remove` forgets the old one"
        )
        return Feed(origin), [Candidate(origin, "", Message("{0}; {1}", error, advice))]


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
        work = partial(read_candidate, options.config, encodings=options.encodings)
        return read_in_workers(work, candidates, options)

    def leave_alone(self, folders: Collection[str]) -> None:
        """Has `gone` pass over the folders that other feeds look after."""
        self._unreadable += folders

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


def known_origins(ledger: Ledger) -> list[str]:
    """The origins ingested so far, except those inside another, which are visited with it."""
    origins = {location for (location,) in ledger.db.execute("SELECT location FROM origin")}
    return sorted(e for e in origins if is_address(e) or origins.isdisjoint(lineage(e)[:-1]))


def deleted_from_disks(ledger: Ledger) -> set[str]:
    """The known sources that have left a store which is there, by the evidence that removes one.

    One whose name or UUID has turned up where no ingest has seen it yet was only moved.
    """
    deleted: dict[str, str] = {}
    arrived: set[str] = set()
    for origin in known_origins(ledger):
        if is_address(origin) or is_in_s3(origin) or not os.path.lexists(origin):
            continue
        known = ledger.known_under(origin)
        keys = {at: each.key for at, each in known.items() if each.key}
        present = set(filter(os.path.exists, keys))
        missing = [at for at in keys if not (at in present or is_part(at))]
        with suppress(FondsgraphError):
            feed = PathFeed(origin, ledger.folder)
            # The listing also tells it what is unreadable, or behind a link that leads nowhere.
            for new in (
                Path(e.location).name for e in feed.candidates() if e.location not in known
            ):
                arrived.update((new, *(PACKAGE_KEY + each for each in UUID_PATTERN.findall(new))))
            deleted |= {at: keys[at] for at in feed.gone(missing, present)}
    return {at for at, key in deleted.items() if arrived.isdisjoint((key, Path(at).name))}


def grant_access(reader: Reader, access: ServiceAccess) -> None:
    """Lets a view retrieve files from the services that its catalogue has harvested."""
    for origin in reader.remembered("services", reader.records.services):
        register_access(origin, access)
