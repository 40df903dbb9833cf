"""Gives the sizes and pictures of a document: from what `prepare` kept, or else on demand.

What is made on demand goes into the catalogue's cache. Pages count from 1.
"""

import logging
import math
import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from cachetools import LRUCache, TTLCache, cached

from ....sources.errors import Message, NotFound, Unavailable
from ...limiting import Limiter
from ...reading import prepared
from ...settings import Settings
from ...view.view import View
from ..preparation.plan import METHOD
from . import decoding
from .image_request import Region, Rendition
from .pyramids import DamagedPyramid, Pyramid
from .sizes import PREVIEW_SIDES, THUMBNAIL_SIDE, Size
from .visibility import Document
from .workers import Decoders, Undecodable

#: Requests at once for pictures that must first be made. More are refused.
MOST_UNMADE = 32
#: The same for large cuts of a pyramid, which take turns so that their memory is bounded.
MOST_LARGE = 16

_WORKERS = 2
_LARGE_PIXELS = 1 << 20
_PATHS_REMEMBERED = 10_000
#: How often to make a file that other requests evict before it can be read.
_ATTEMPTS = 3
_REMEMBERED = 512
#: After this, a file that was prepared meanwhile is noticed, and the cache learns what is in use.
_REMEMBERED_SECONDS = 60
#: So long, a file that could not be decoded costs no second try.
_FAILURE_SECONDS = 3600

Value = TypeVar("Value")
#: Writes something of a source file to a target.
Maker = Callable[[Path, Path], None]
_log = logging.getLogger(__name__)


class Pictures:
    """Makes the pictures of a server's process. The caller checks `Document.may_see_first`."""

    def __init__(self, settings: Settings, limiter: Limiter) -> None:
        self._limiter = limiter
        self._decoders = Decoders(
            _WORKERS, limiter, seconds=settings.decode_timeout, memory_mb=settings.decode_memory_mb
        )
        self._lock = threading.Lock()
        self._recent: TTLCache[Hashable, Any] = TTLCache(_REMEMBERED, _REMEMBERED_SECONDS)
        self._failures: TTLCache[Hashable, str] = TTLCache(_REMEMBERED, _FAILURE_SECONDS)
        self._paths: LRUCache[str, Path] = LRUCache(_PATHS_REMEMBERED)

    def close(self) -> None:
        self._decoders.close()

    def sizes(self, view: View, document: Document) -> list[Size]:
        """Each page that this audience may see, at the size at which it may see it."""
        return _as_seen(document, self._full_sizes(view, document))

    def known_sizes(self, view: View, document: Document) -> list[Size] | None:
        """As `sizes`, but None if that would mean opening the package."""
        if kept := _kept(view, document):
            return _as_seen(document, [Size(*size) for size in kept.file.sizes])
        with self._lock:
            sizes = self._recent.get(("sizes", document.version))
        return sizes and _as_seen(document, sizes)

    def size(self, view: View, document: Document, page: int) -> Size:
        return self._full_size(view, document, page).within(document.side)

    def preview(self, view: View, document: Document, page: int, side: int) -> bytes:
        """The whole page as a JPEG, within one of the `PREVIEW_SIDES`."""
        kept = _kept(view, document) if (page, side) == (1, THUMBNAIL_SIDE) else None
        if jpeg := kept and kept.thumbnail():
            return jpeg
        has_pyramid = self._kept_pyramid(view, document, page)
        if side == THUMBNAIL_SIDE and not has_pyramid:

            def make(source: Path, target: Path) -> None:
                target.write_bytes(self._decoders.run(decoding.thumbnail, source, page))

            return self._derived(view, document, f"{page}-{side}.jpg", make, Path.read_bytes)
        whole = self._full_size(view, document, page)
        wanted = Rendition(whole, Region(0, 0, *whole), whole.within(side))
        # A huge master's whole pyramid is not worth making until somebody zooms in.
        limit = 0 if has_pyramid else PREVIEW_SIDES["large"]
        return self._render(view, document, page, limit, wanted)

    def render(self, view: View, document: Document, page: int, wanted: Rendition) -> bytes:
        return self._render(view, document, page, document.side, wanted)

    def _render(
        self, view: View, document: Document, page: int, side: int, wanted: Rendition
    ) -> bytes:
        """Renders from a pyramid of the page whose longer side is at most `side` (0: no limit)."""
        if max(self._full_size(view, document, page)) <= side:
            side = 0
        key = ("pyramid", document.version, page, side)
        for _ in range(_ATTEMPTS):
            pyramid = self._remembered(key, lambda: self._pyramid(view, document, page, side))
            try:
                if wanted.size.width * wanted.size.height <= _LARGE_PIXELS:
                    return pyramid.render(wanted)
                with self._limiter.queued("cuts", _WORKERS, MOST_LARGE - _WORKERS):
                    return pyramid.render(wanted)
            except (FileNotFoundError, DamagedPyramid) as error:
                if isinstance(error, DamagedPyramid):
                    self._set_aside(view, document, page, pyramid.path)
                with self._lock:
                    self._recent.pop(key, None)
        raise Unavailable("the cache is too small for so many pictures; raise cache_mb")

    def _pyramid(self, view: View, document: Document, page: int, side: int) -> Pyramid:
        name = f"{page}-{side}-pyramid.tif"
        if path := self._kept_pyramid(view, document, page):

            def reduce(target: Path) -> None:
                self._decoders.run(decoding.write_pyramid, path, target, 1, side)

            with suppress(FileNotFoundError, DamagedPyramid, Undecodable):
                if side:
                    key = f"{document.version}-{name}"
                    return _opened(self._in_turn(key, partial(view.cached, key, reduce)))
                return Pyramid(path)

        def make(source: Path, target: Path) -> None:
            self._decoders.run(decoding.write_pyramid, source, target, page, side)

        return self._derived(view, document, name, make, _opened)

    def _kept_pyramid(self, view: View, document: Document, page: int) -> Path | None:
        kept = _kept(view, document)
        path = kept.pyramid(page) if kept else None
        with self._lock:
            return None if path in self._failures else path

    def _set_aside(self, view: View, document: Document, page: int, damaged: Path) -> None:
        """Deletes a damaged pyramid so it is remade; one that `prepare` kept is only skipped."""
        if damaged == self._kept_pyramid(view, document, page):
            _log.warning("%s is damaged; delete it, and run prepare --pyramids", damaged)
            with self._lock:
                self._failures[damaged] = Message("it is damaged")
        else:
            damaged.unlink(missing_ok=True)

    def _full_size(self, view: View, document: Document, page: int) -> Size:
        sizes = self._full_sizes(view, document)
        if not 1 <= page <= (len(sizes) if document.may_see_all else 1):
            raise NotFound("there is no page {0}", page)
        return sizes[page - 1]

    def _full_sizes(self, view: View, document: Document) -> list[Size]:
        def make(source: Path, target: Path) -> None:
            target.write_bytes(msgspec.json.encode(self._decoders.run(decoding.page_sizes, source)))

        def read(path: Path) -> list[Size]:
            return msgspec.json.decode(path.read_bytes(), type=list[Size])

        def measure() -> list[Size]:
            if kept := _kept(view, document):
                return [Size(*size) for size in kept.file.sizes]
            return self._derived(view, document, "sizes.json", make, read)

        return self._remembered(("sizes", document.version), measure)

    def _derived(
        self, view: View, document: Document, name: str, make: Maker, read: Callable[[Path], Value]
    ) -> Value:
        """Makes and reads a cached file from the first of the document's sources that decodes."""

        reasons = []
        for uuid, checksum in document.sources.items():
            own_name = f"{checksum}-{METHOD}-{'any' if document.may_see_all else 'image'}-{name}"
            try:
                if problem := _prepared_problem(view, document, uuid):
                    raise Undecodable(problem)
                self._check_not_failed((uuid, own_name))
                guarded = partial(self._decode, document, (uuid, own_name), make)
                fetch = partial(view.derived, uuid, own_name, guarded)
                return _read_derived(partial(self._in_turn, uuid + own_name, fetch), read)
            except Undecodable as error:
                reasons.append(Message(error))
        raise Undecodable(reasons[0] if reasons else Message("it is neither an image nor a PDF"))

    def _in_turn(self, key: str, fetch: Callable[[], Path]) -> Path:
        """Queues for a file of the cache, unless it is known to be there. One process makes it."""
        with self._lock:
            path = self._paths.get(key)
        if path and path.exists():
            return fetch()
        with self._limiter.slot("pictures", MOST_UNMADE), self._limiter.slot(key, 1, math.inf):
            path = fetch()
        with self._lock:
            self._paths[key] = path
        return path

    def _decode(
        self, document: Document, key: Hashable, make: Maker, source: Path, target: Path
    ) -> None:
        # Requests that waited for this file must not each spend the time limit on it.
        self._check_not_failed(key)
        try:
            with source.open("rb") as stream:
                # A PDF under an image's name is not what `public_previews` publishes.
                if decoding.holds_pdf(stream) and not document.may_see_all:
                    raise Undecodable("it is not an image")
            make(source, target)
        except Undecodable as error:
            with self._lock:
                self._failures[key] = Message(error)
            raise

    def _check_not_failed(self, key: Hashable) -> None:
        with self._lock:
            if reason := self._failures.get(key):
                raise Undecodable(reason)

    def _remembered(self, key: Hashable, make: Callable[[], Value]) -> Value:
        return cached(self._recent, key=lambda: key, lock=self._lock)(make)()


def _kept(view: View, document: Document) -> prepared.Prepared | None:
    """What `prepare` kept of the document, if that includes pictures for this audience."""
    kept = prepared.of_file(view.reader, document.package, document.uuid)
    if not (kept and kept.file.sizes) or (kept.file.is_pdf and not document.may_see_all):
        return None
    made_from = [uuid for uuid, _ in kept.file.picture_files] or [document.uuid]
    return kept if all(uuid in document.sources for uuid in made_from) else None


def _prepared_problem(view: View, document: Document, uuid: str) -> str:
    """Why `prepare` could not decode a file, which is then not unpacked again."""
    kept = prepared.of_file(view.reader, document.package, uuid)
    return kept.file.picture_problem if kept and not kept.file.sizes else ""


def _as_seen(document: Document, sizes: list[Size]) -> list[Size]:
    return [size.within(document.side) for size in (sizes if document.may_see_all else sizes[:1])]


def _opened(path: Path) -> Pyramid:
    """Opens a cached pyramid. A damaged one is deleted, so that it is made again."""
    try:
        return Pyramid(path)
    except DamagedPyramid:
        path.unlink(missing_ok=True)
        raise FileNotFoundError(path) from None


def _read_derived(fetch: Callable[[], Path], read: Callable[[Path], Value]) -> Value:
    for _ in range(_ATTEMPTS):
        with suppress(FileNotFoundError):
            return read(fetch())
    raise Unavailable("the cache is too small for so many pictures; raise cache_mb")
