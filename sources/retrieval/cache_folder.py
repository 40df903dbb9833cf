"""A folder of files under a size cap, shared by threads and processes.

diskcache, the usual library, does not fit. It copies each value in from a stream, under a name of
its own, whereas a file here is read while it is still being written, is then moved into place, and
goes to libvips or the web server by a path with its suffix. It also evicts a fixed number of
entries at each write, so one large file can leave it far over its cap.
"""

import hashlib
import os
import re
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import Unavailable, foreign

_SUFFIX = re.compile(r"\.[A-Za-z0-9]{1,5}\Z")
#: Eviction lists the whole folder, so it frees more than it must.
_EVICT_TO = 0.9
_ABANDONED_SECONDS = 3600


class CacheFolder:
    """Stores files by key, each whole or not at all, and evicts the least recently used."""

    def __init__(self, folder: Path, max_bytes: int) -> None:
        self.max_bytes = max_bytes
        self._folder = folder
        self._entries = folder / "entries"
        self._drafts = folder / "drafts"

    def fits(self, size: int | None) -> bool:
        """Whether a file is small enough to keep without emptying the cache for it."""
        return (size or 0) <= self.max_bytes // 2

    def path(self, key: str) -> Path:
        """Where a key's file would be. Its suffix is kept, since libvips chooses a format by it."""
        suffix = _SUFFIX.search(key)
        digest = hashlib.sha256(key.encode("utf-8", "surrogatepass")).hexdigest()
        return self._entries / (digest[:40] + (suffix[0] if suffix else ""))

    def get(self, key: str) -> Path | None:
        path = self.path(key)
        try:
            _mark_used(path)
        except OSError:
            return None
        return path

    def discard(self, key: str) -> None:
        with suppress(OSError):
            self.path(key).unlink()

    @contextmanager
    def one_at_a_time(self, key: str) -> Iterator[None]:
        """Locks a key against other threads and processes, so that a costly file is made once."""
        from filelock import FileLock  # Slow to import, and most commands cache nothing.

        # Among the drafts, so that it is cleared away with those that were abandoned.
        lock = FileLock(self._drafts / f"{self.path(key).name}.lock")
        with self.writing():
            self._drafts.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    @contextmanager
    def draft(self, key: str) -> Iterator[Path]:
        """A path to write to, which is removed unless it has been given to `keep`."""
        with self.writing():
            self._entries.mkdir(parents=True, exist_ok=True)
            self._drafts.mkdir(exist_ok=True)
        draft = self._drafts / (uuid.uuid4().hex + self.path(key).suffix)
        try:
            yield draft
        finally:
            draft.unlink(missing_ok=True)

    def keep(self, key: str, draft: Path) -> Path:
        """Makes room and adds the file, even one that alone is over the cap."""
        from filelock import FileLock  # Slow to import, and most commands cache nothing.

        path, tally = self.path(key), self._folder / "size"
        with self.writing(), FileLock(self._folder / "lock"):
            size = draft.stat().st_size
            try:
                total = int(tally.read_text())
            except (OSError, ValueError):
                total = self._evict(self.max_bytes)
            if total + size > self.max_bytes:
                total = self._evict(self.max_bytes * _EVICT_TO - size)
            tally.write_text(str(total + size))
            _mark_used(draft)
            draft.replace(path)
        return path

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise Unavailable(
                "The cache in {0} cannot be written ({1})",
                self._folder,
                foreign(error.strerror or error),
            ) from error

    def _evict(self, room: float) -> int:
        """Removes files until the rest fit in `room`, and returns the size of the rest."""
        for used, _, path in _listing(self._drafts):
            if used < (time.time() - _ABANDONED_SECONDS) * 10**9:
                path.unlink(missing_ok=True)
        entries = sorted(_listing(self._entries))
        total = sum(size for _, size, _ in entries)
        for _, size, path in entries:
            if total <= room:
                break
            path.unlink(missing_ok=True)
            total -= size
        return total


def _listing(folder: Path) -> Iterator[tuple[int, int, Path]]:
    for path in folder.iterdir():
        with suppress(FileNotFoundError):
            status = path.stat()
            yield status.st_mtime_ns, status.st_size, path


def _mark_used(path: Path) -> None:
    # The file system's own clock is too coarse to order quick uses.
    now = time.time_ns()
    os.utime(path, ns=(now, now))
