"""`View`: all that can be read from a catalogue, as the public or as staff see it."""

import weakref
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ...mappings.rules.mapping import Mapping
from ...mappings.values.text import UUID_PATTERN
from ...sources.errors import BadInput, NotFound
from ...sources.retrieval.cache import FileCache
from ...sources.retrieval.downloads import Download, stream_file, stream_files
from .. import search
from ..errors import Updating
from ..linked import answering, documents
from ..reading import descriptions, files, packages, resolver, tree
from ..reading.overview import extent_of
from ..reading.reader import Reader
from ..results.things import (
    Choices,
    Extent,
    File,
    FileRow,
    Filters,
    Match,
    Package,
    Page,
    Search,
    SearchResults,
    Totals,
    Unit,
    UnitSummary,
)
from ..search import choices, finder
from ..sparql.execute import Answer
from ..store.database import MOST_ROWS, Closable, window
from . import retrieval, topics
from .pool import Lease

if TYPE_CHECKING:
    import rdflib


class View(Closable):
    """Reads one generation. Get one from `Catalogue.view`, use it from one thread, and close it.

    In a public view closed material does not exist: asking for it raises `NotFound`.
    Once more is closed, such a view moves on to the newest state before its next answer.
    Wherever a unit is asked for, a path or any spelling of its reference code will do.
    """

    def __init__(
        self,
        reader: Reader,
        cache: Callable[[], FileCache],
        lease: Lease,
        reopen: Callable[[], tuple[Reader, Lease]],
    ) -> None:
        #: Internal: what the modules of `graph` read through. Pages and commands never do.
        self.reader = reader
        self._cache = cache
        self._lease = lease
        self._reopen: Callable[[], tuple[Reader, Lease]] | None = reopen
        self._has_moved_on = False

    def close(self) -> None:
        self._reopen = None
        self._lease.end()

    def pinned(self) -> Self:
        """Internal: this view, which now keeps to its generation. For the span of one request."""
        self._reopen = None
        return self

    @property
    def browsing(self) -> topics.Browsing:
        """Internal: queries on the tree, citations and prepared files."""
        return topics.Browsing(self.reader)

    @property
    def searching(self) -> topics.Searching:
        """Internal: queries for exact names, facets and suggestions."""
        return topics.Searching(self.reader)

    @property
    def headings(self) -> topics.Headings:
        """Internal: queries on people, bodies, places and subjects."""
        return topics.Headings(self.reader)

    @property
    def linked(self) -> topics.LinkedData:
        """Internal: queries for RDF, OAI-PMH, SPARQL and reconciliation."""
        return topics.LinkedData(self.reader)

    @property
    def mapping(self) -> Mapping:
        """Internal: the profile and conventions that this generation was derived with."""
        return self.reader.mapping

    @property
    def prefixes(self) -> dict[str, str]:
        """Internal: the namespace prefixes that a SPARQL query need not declare."""
        return self.reader.prefixes

    @property
    def language(self) -> str:
        """Internal: the language that this view was opened with."""
        return self.reader.language

    @property
    def snapshot(self) -> str:
        """Internal: the name of this generation's graph."""
        return self.reader.generation.state.snapshot

    @property
    def published(self) -> str:
        """Internal: when this generation went live, in UTC."""
        return self.reader.generation.state.published

    @property
    def edition(self) -> tuple[object, ...]:
        """Internal: a key that two views share only if they give the same descriptions.

        It changes as soon as staff close something, before that is published.
        """
        mask, excerpt = self.reader.mask, self.reader.excerpt
        audience = excerpt.name if excerpt else self.staff
        return self.snapshot, audience, self.language, mask and (mask.is_backup, mask.targets)

    def check_not_withdrawn(self) -> None:
        """Internal: raises `Updating` if anything public has been closed since it was opened."""
        if self._has_moved_on or self._lease.has_been_narrowed():
            raise Updating

    @property
    def staff(self) -> bool:
        return self.reader.staff

    @property
    def granted_units(self) -> dict[str, str]:
        """For a granted view, the path of each granted unit, with its last day."""
        excerpt = self._current().excerpt
        return dict(excerpt.last_days) if excerpt else {}

    @property
    def generation(self) -> int:
        """The number of this view's generation, which rises with each publication."""
        return self._current().generation.state.generation

    @property
    def has_base_url(self) -> bool:
        """Internal: False if it was derived with no `base_url`, and so with localhost's IRIs."""
        return bool(self.reader.mapping.config.base_url)

    @property
    def base_url(self) -> str:
        """What the IRIs of this generation start with."""
        return self.reader.mapping.vocabulary.base_url

    def iri(self, kind: str, identifier: str) -> str:
        """The permanent address of a `unit`, `package` or `file`."""
        return self.reader.mapping.vocabulary.iri(kind, identifier)

    def totals(self) -> Totals:
        query = (
            "SELECT (SELECT count(*) FROM units), (SELECT count(*) FROM packages),"
            " coalesce(sum(files), 0), coalesce(sum(bytes), 0) FROM units WHERE parent = ''"
        )
        reader = self._current()
        return reader.remembered("totals", lambda: Totals(*reader.rows(query)[0]))

    def summary(self, unit: str) -> UnitSummary:
        """A unit's summary. Raises `Moved` if it left this address, and `Gone` if removed."""
        return tree.summary(self._current(), unit)

    def unit(self, unit: str) -> Unit:
        reader = self._current()
        return descriptions.unit(reader, tree.summary(reader, unit))

    def children(self, unit: str = "", *, offset: int = 0, limit: int = 100) -> Page[UnitSummary]:
        """The units directly below one, or those at the top of the tree."""
        reader = self._current()
        parent = tree.summary(reader, unit) if unit else None
        return tree.children(reader, parent, *window(offset, limit))

    def position(self, unit: str) -> int:
        """The unit's offset among its parent's `children`."""
        reader = self._current()
        return tree.position(reader, tree.summary(reader, unit).unit)

    def tree(self, unit: str = "", *, depth: int | None = None) -> Iterator[UnitSummary]:
        """A unit and those below it, or the whole tree, down to `depth` levels below the start."""
        reader = self._current()
        return tree.walk(reader, tree.summary(reader, unit) if unit else None, depth)

    def extent(self, target: str) -> Extent:
        """How much this view has of a unit's path, or of a package's or file's UUID."""
        return extent_of(self._current(), target)

    def package(self, uuid: str) -> Package:
        """A package by its UUID. Raises `Gone` if it was removed."""
        return packages.package(self._current(), uuid)

    def file(self, uuid: str) -> File:
        return files.file(self._current(), uuid)

    def resolve(self, identifier: str) -> list[Match]:
        """What a UUID, reference code, former code or file name leads to.

        Failing those, a file name may lack its ending, and a UUID all but its first eight digits.
        """
        reader = self._current()
        return resolver.resolve(reader, identifier) or resolver.by_part(reader, identifier)

    def find(
        self,
        filters: Filters,
        *,
        sort: str = "unit",
        descending: bool = False,
        offset: int = 0,
        limit: int = 100,
    ) -> Page[FileRow]:
        """Originals, sorted by `unit`, `file`, `package_name`, `package_uuid` or `date`."""
        return finder.find(self._current(), filters, sort, descending, *window(offset, limit))

    def find_all(
        self, filters: Filters, *, sort: str = "unit", descending: bool = False
    ) -> Iterator[FileRow]:
        return finder.find_all(self._current(), filters, sort, descending)

    def choices(self, filters: Filters) -> dict[str, Choices]:
        """The values to offer for `package`, each level and `object`, given the filters above."""
        return choices.choices(self._current(), filters)

    def search(
        self, wanted: Search, *, offset: int = 0, limit: int = 20, count_up_to: int | None = None
    ) -> SearchResults:
        """Searches the catalogue. `count_up_to` bounds the total, and 0 spares the facets too."""
        most = MOST_ROWS if count_up_to is None else min(max(count_up_to, 0), MOST_ROWS)
        return search.search(self._current(), wanted, *window(offset, limit), most)

    def query(self, sparql: str, *, accept: str = "*/*") -> Answer:
        """Runs a SPARQL query in this process, without limits, and serialises its result."""
        return answering.answer_here(self._current(), sparql, accept.split(","))

    def select(self, sparql: str) -> list[dict[str, Any]]:
        """The rows of a SELECT as Python values, ready for `pandas.DataFrame`. Unbound is None."""
        return answering.select(self._current(), sparql)

    def describe(self, identifier: str, kind: str = "unit") -> "rdflib.Graph":
        """What a thing's address says in RDF, unpaged. `kind` is the first part of the address."""
        reader = self._current()
        subject = documents.subject_of(reader, kind, identifier)
        return answering.rdflib_graph(documents.whole(reader, subject), reader.prefixes)

    def download(self, identifier: str) -> Download:
        """A package by its UUID, a file by its UUID or name, or a unit's originals as a zip.

        Only a view of staff's gives a package, or a file that is not `downloadable`.
        Reading `chunks` raises `Corrupt`, before the last one, if a checksum does not match.
        """
        is_uuid = UUID_PATTERN.fullmatch(identifier.strip())
        kinds = ("package", "file") if is_uuid else ("file",)
        matches = [match for match in self.resolve(identifier) if match.kind in kinds]
        if len(matches) > 1 and not is_uuid:
            places = ", ".join(f"{each.id} in {each.package_name}" for each in matches[:5])
            raise BadInput(
                "{0} files are named {1}; give a UUID: {2}", len(matches), identifier, places
            )
        if not matches and is_uuid:
            raise NotFound("there is no package or file {0}", identifier)
        if not matches:
            return self.download_unit(identifier)
        if matches[0].kind == "package":
            self.verify_package(retrieval.whole_package(self.reader, matches[0].id).uuid)
            return self.download_package(matches[0].id)
        package, file, _, media_type = retrieval.locate_offered(self.reader, matches[0].id)
        return Download(
            file.name, media_type, file.size, self._named(package, lambda: stream_file(file)), None
        )

    def download_file(self, uuid: str, *, start: int = 0, stop: int | None = None) -> Download:
        """A file, or its bytes from `start` up to `stop`, through the cache."""
        return self._through_cache(retrieval.locate_offered(self._current(), uuid), start, stop)

    def played(self, uuid: str, start: int, stop: int | None) -> Iterator[bytes]:
        """Internal: part of the file that a shown recording plays from, offered or not."""
        return self._through_cache(retrieval.locate(self._current(), uuid), start, stop).chunks

    def download_package(self, uuid: str) -> Download:
        """A package as it is stored, for staff."""
        reader = self._current()
        package = retrieval.whole_package(reader, uuid)
        return retrieval.package_download(reader, package.uuid, package.name)

    def download_unit(self, unit: str) -> Download:
        """A zip of the originals at and below a unit that this view may download."""
        reader = self._current()
        return retrieval.unit_download(reader, tree.summary(reader, unit))

    def verify_package(self, uuid: str) -> None:
        """Reads a package's files, and raises `Corrupt` at the first that is not as recorded."""
        reader = self._current()
        uuid = packages.summary(reader, uuid).uuid
        for _, chunks in stream_files(list(retrieval.stored_files(reader, uuid).values())):
            deque(retrieval.named_chunks(uuid, chunks), maxlen=0)

    def derived(self, uuid: str, name: str, make: Callable[[Path, Path], None]) -> Path:
        """Internal: the cached product of a file, such as a preview, by `make(source, target)`."""
        package, file, neighbours, _ = retrieval.locate(self.reader, uuid)
        cache, key = self._cache(), f"{uuid.lower()}-{file.digest}-{name}"
        with retrieval.naming_package(package):
            return cache.derived(key, lambda target: make(cache.path(file, neighbours), target))

    def cached(self, key: str, make: Callable[[Path], None]) -> Path:
        """Internal: a file in the cache that `make(target)` writes without opening a package."""
        return self._cache().derived(key, make)

    def already_cached(self, key: str) -> Path | None:
        """Internal: what `cached` has kept, if anything, without waiting for whoever makes it."""
        return self._cache().already_derived(key)

    def _current(self) -> Reader:
        """The reader, or a new one if it still has something that the audience has lost."""
        if self._reopen and self._lease.is_outdated():
            renewed = self._reopen()
            # An iterator that is under way still reads through the old one.
            weakref.finalize(self.reader, self._lease.discard)
            (self.reader, self._lease), self._has_moved_on = renewed, True
        return self.reader

    def _through_cache(self, located: retrieval.Located, start: int, stop: int | None) -> Download:
        package, file, neighbours, media_type = located
        chunks = self._named(package, lambda: self._cache().stream(file, neighbours, start, stop))
        path = self._cache().kept(file) if (start, stop) == (0, None) else None
        return Download(file.name, media_type, file.size, chunks, path)

    def _named(self, package: str, start: Callable[[], Iterator[bytes]]) -> Iterator[bytes]:
        with retrieval.naming_package(package):
            return retrieval.named_chunks(package, start())
