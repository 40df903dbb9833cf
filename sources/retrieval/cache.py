"""A disk cache of files taken out of packages, and of the previews made from them."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import BinaryIO
from weakref import WeakValueDictionary

from ..containers.folder import FolderContainer
from ..containers.interface import Container, Member
from ..errors import Unavailable
from ..s3.address import is_in_s3
from ..s3.objects import S3Path
from ..services.access import is_in_service
from ..streams import BLOCK_SIZE, between, blocks_of, confirmed, drain, read_up_to, started
from .cache_folder import CacheFolder
from .downloads import stream_file, stream_files
from .finding import (
    absent,
    check_size,
    find_members,
    folder_names,
    open_package,
    retrieving,
    verified,
)
from .stored_file import StoredFile

_OPEN_PASSES = 8
_DERIVED = "derived\n"
#: A part of an uncached file is sent unverified only if the whole is larger than this.
QUICKLY_VERIFIED_BYTES = 128 * 1024 * 1024
#: How often to fetch a file that other requests evict before it can be opened.
_ATTEMPTS = 3

#: How far a pass runs on after the last file asked for, and how long it then stays open.
_READ_AHEAD_BYTES = 64 * 1024 * 1024
_IDLE_SECONDS = 600


@dataclass
class FileJob:
    """The progress of one file on its way into the cache."""

    key: str
    wanted: bool = False
    #: Where the file is while it is written, and where it is once verified.
    path: Path | None = None
    written: int = 0
    done: bool = False
    error: Exception | None = None

    @classmethod
    def kept(cls, key: str, path: Path) -> "FileJob":
        return cls(key, path=path, written=path.stat().st_size, done=True)


class Unpacking:
    """One pass over an archive. It caches the files it passes, and pauses if none is wanted."""

    def __init__(self, cache_folder: CacheFolder, files: dict[str, StoredFile]) -> None:
        self._cache_folder = cache_folder
        self._files = files
        self._jobs = {key: FileJob(key) for key in files}
        self._changed = threading.Condition()
        self._waiting = 0
        self._ahead = 0
        self._retired = False
        self._thread = threading.Thread(target=self._run, name="unpacking", daemon=True)

    @property
    def finished(self) -> bool:
        return not self._jobs

    def start(self, key: str) -> FileJob:
        """Begins the pass, for the sake of this file."""
        job = self._jobs[key]
        self.want(key)
        self._thread.start()
        return job

    def want(self, key: str) -> FileJob | None:
        """Asks for a file; None if this pass is beyond it."""
        with self._changed:
            job = self._jobs.get(key)
            if job and not job.wanted:
                job.wanted = True
                self._waiting += 1
                self._changed.notify_all()
            return job

    def retire(self, wait: bool = False) -> None:
        """Ends the pass once it has served those who are waiting."""
        with self._changed:
            self._retired = True
            self._changed.notify_all()
        if wait:
            self._thread.join()

    def result(self, job: FileJob) -> Path:
        with self._changed:
            self._changed.wait_for(lambda: job.done)
        if job.error or not job.path:
            raise job.error or Unavailable("Unpacking was interrupted; try again")
        return job.path

    def follow(self, job: FileJob, start: int, stop: int | None) -> Iterator[bytes]:
        """A file's bytes as they are written; the last wait until all of it is verified."""
        with self._changed:
            self._changed.wait_for(lambda: job.path or job.done)
            stream = (self.result(job) if job.done or not job.path else job.path).open("rb")
        with stream:
            stream.seek(start)
            blocks = iter(lambda: self._next_block(job, stream, stop), b"")
            yield from confirmed(blocks, lambda: self.result(job))

    def _next_block(self, job: FileJob, stream: BinaryIO, stop: int | None) -> bytes:
        position = stream.tell()
        with self._changed:
            self._changed.wait_for(lambda: job.done or job.written > position)
            end = job.written if stop is None else min(job.written, stop)
        return stream.read(max(min(end - position, BLOCK_SIZE), 0))

    def _run(self) -> None:
        keys = {stored: key for key, stored in self._files.items()}
        fault = None
        try:
            with closing(stream_files(list(keys))) as files:
                for stored, blocks in files:
                    if not self._await_turn(stored):
                        break
                    self._serve(self._jobs[keys[stored]], stored, blocks)
        except Exception as error:
            fault = error
        with self._changed:
            for job in list(self._jobs.values()):
                self._finish(job, fault)

    def _await_turn(self, stored: StoredFile) -> bool:
        budget = min(_READ_AHEAD_BYTES, self._cache_folder.max_bytes // 4)
        with self._changed:
            self._ahead += budget + 1 if stored.size is None else stored.size
            if self._ahead > budget:
                self._changed.wait_for(lambda: self._waiting or self._retired, _IDLE_SECONDS)
            if not self._waiting and (self._retired or self._ahead > budget):
                self._jobs.clear()
            return bool(self._jobs)

    def _serve(self, job: FileJob, stored: StoredFile, blocks: Iterator[bytes]) -> None:
        with self._changed:
            needless = (
                not self._cache_folder.fits(stored.size)
                or self._cache_folder.path(job.key).exists()
            )
            if needless and not job.wanted:
                self._finish(job, None)
                return
        # The draft must outlast the job, or a reader could be sent to a file that has gone.
        with ExitStack() as cleanup:
            try:
                self._write(job, blocks, cleanup.enter_context(self._cache_folder.draft(job.key)))
            except Exception as error:
                # Only those who want this file need hear of it.
                with self._changed:
                    self._finish(job, error)

    def _write(self, job: FileJob, blocks: Iterator[bytes], draft: Path) -> None:
        with self._cache_folder.writing(), draft.open("wb") as target:
            for block in blocks:
                target.write(block)
                target.flush()
                with self._changed:
                    job.path, job.written = draft, job.written + len(block)
                    self._changed.notify_all()
        with self._changed:
            job.path = self._cache_folder.keep(job.key, draft)
            self._finish(job, None)

    def _finish(self, job: FileJob, error: Exception | None) -> None:
        if job.done:
            return
        job.done, job.error = True, error
        del self._jobs[job.key]
        if job.wanted:
            self._waiting -= 1
            # Reading ahead must not push out the very file that was asked for.
            self._ahead = 0 if self._cache_folder.fits(job.written) else job.written
        self._changed.notify_all()


class FileCache:
    """Serves files from the cache, unpacking them first if need be. Processes may share it.

    `neighbours` are the package's other files: those that a solid archive yields on the way to
    the wanted one are kept, and the pass stays open for those after it.
    """

    def __init__(self, folder: Path, max_bytes: int) -> None:
        self._cache_folder = CacheFolder(folder, max_bytes)
        self._lock = threading.Lock()
        self._passes: list[Unpacking] = []
        self._making: WeakValueDictionary[str, threading.RLock] = WeakValueDictionary()

    def stream(
        self,
        stored: StoredFile,
        neighbours: Sequence[StoredFile],
        start: int = 0,
        stop: int | None = None,
    ) -> Iterator[bytes]:
        """Streams a file from `start` to just before `stop`. A missing file raises at the call.

        A whole file is always verified. So is a part, unless the file is too large to wait for.
        """
        if stop is not None and stored.size is not None and stop >= stored.size:
            stop = None
        if Path(stored.location).is_dir():
            return _stream_in_place(stored, start, stop)
        key = _key(stored, _version(stored))
        is_part = start > 0 or stop is not None
        if is_part and not self._cache_folder.get(key) and (part := _in_s3(stored, start, stop)):
            return part
        if not self._cache_folder.fits(stored.size) and not self._cache_folder.get(key):
            return started(_stream_uncached(stored, start, stop))
        for _ in range(_ATTEMPTS):
            try:
                if path := self._cache_folder.get(key):
                    return started(_part(path.open("rb"), start, stop))
                unpacking, job = self._unpack(stored, neighbours)
                return started(unpacking.follow(job, start, stop))
            except FileNotFoundError:
                continue
        return started(_stream_uncached(stored, start, stop))

    def kept(self, stored: StoredFile) -> Path | None:
        """The verified copy, if there is one now. Other requests may evict it at any moment."""
        return self._cache_folder.get(_key(stored, _version(stored)))

    def path(self, stored: StoredFile, neighbours: Sequence[StoredFile]) -> Path:
        """A verified file's path, to open at once and only to read: it may be the package's own."""
        if Path(stored.location).is_dir():
            return _verified_in_place(stored, _in_place(stored))
        if path := self.kept(stored):
            return path
        unpacking, job = self._unpack(stored, neighbours)
        return unpacking.result(job)

    def derived(self, key: str, make: Callable[[Path], None]) -> Path:
        """The file that `make` writes, made once for a key. The path has the key's suffix."""
        key = _DERIVED + key
        with self._lock:
            making = self._making.setdefault(key, threading.RLock())
        with making:
            if path := self._cache_folder.get(key):
                return path
            with self._cache_folder.draft(key) as draft:
                make(draft)
                return self._cache_folder.keep(key, draft)

    def already_derived(self, key: str) -> Path | None:
        return self._cache_folder.get(_DERIVED + key)

    def close(self) -> None:
        """Ends the passes over archives that are being kept open. The cache remains usable."""
        with self._lock:
            passes, self._passes = self._passes, []
        for unpacking in passes:
            unpacking.retire(wait=True)

    def _unpack(
        self, stored: StoredFile, neighbours: Sequence[StoredFile]
    ) -> tuple[Unpacking, FileJob]:
        version = _version(stored)
        key = _key(stored, version)
        others = neighbours if open_package(stored.location, stored.offsets_folder).solid else ()
        files = {_key(file, version): file for file in others if file.location == stored.location}
        with self._lock:
            for unpacking in self._passes:
                if job := unpacking.want(key):
                    return unpacking, job
            # A pass may have kept the file since the caller looked.
            if path := self._cache_folder.get(key):
                return Unpacking(self._cache_folder, {}), FileJob.kept(key, path)
            unpacking = Unpacking(self._cache_folder, files | {key: stored})
            job = unpacking.start(key)
            self._passes = [*(other for other in self._passes if not other.finished), unpacking]
            if len(self._passes) > _OPEN_PASSES:
                self._passes.pop(0).retire()
        return unpacking, job


def _version(stored: StoredFile) -> str:
    """A stamp that changes when a package does, so that no stale file is served from the cache."""
    location = stored.location
    if is_in_service(location) or (is_in_s3(location) and stored.digest):
        # Asking would cost a request for each hit; the file's checksum in the key must do.
        return ""
    if is_in_s3(location):
        return _object_of(stored).stat().version
    with retrieving(location):
        status = Path(location).stat()
    return f"{status.st_size}:{status.st_mtime_ns}"


def _object_of(stored: StoredFile) -> S3Path:
    """The object in S3 that is a file, or is the archive that holds it."""
    path = S3Path(stored.location)
    if not path.is_dir():
        return path
    with retrieving(stored.name):
        for _, name in folder_names(path.as_folder(), [stored]):
            return S3Path(f"{path}/{name}")
    raise absent(stored)


def _key(stored: StoredFile, version: str) -> str:
    return "\n".join((stored.location, stored.member, stored.digest, version))


def _part(stream: BinaryIO, start: int, stop: int | None) -> Iterator[bytes]:
    with stream:
        stream.seek(start)
        yield from blocks_of(stream) if stop is None else read_up_to(stream, stop - start)


def _stream_uncached(stored: StoredFile, start: int, stop: int | None) -> Iterator[bytes]:
    blocks = stream_file(stored)
    part = between(blocks, start, stop)
    if (stored.size or 0) > QUICKLY_VERIFIED_BYTES:
        return part
    return confirmed(part, lambda: drain(blocks))


def _in_s3(stored: StoredFile, start: int, stop: int | None) -> Iterator[bytes] | None:
    """A part of a large file in S3, fetched alone; None if its package does not allow that."""
    if not is_in_s3(stored.location) or (stored.size or 0) <= QUICKLY_VERIFIED_BYTES:
        return None
    package = open_package(stored.location, stored.offsets_folder)
    if not isinstance(package, Container) or package.solid:
        return None

    def blocks() -> Iterator[bytes]:
        with retrieving(stored.name):
            for _, member in find_members(package, [stored]):
                check_size(stored, member.size)
                if member.seek:
                    member.seek(start)
                    yield from read_up_to(member.stream, (stop or member.size) - start)
                return

    part = blocks()
    return chain([first], part) if (first := next(part, b"")) else None


def _in_place(stored: StoredFile) -> Path:
    folder = FolderContainer(Path(stored.location))
    with retrieving(stored.name):
        for _, name in folder_names(folder, [stored]):
            return folder.path / name
    raise absent(stored)


def _stream_in_place(stored: StoredFile, start: int, stop: int | None) -> Iterator[bytes]:
    if start == 0 and stop is None:
        return stream_file(stored)
    path = _in_place(stored)
    with retrieving(stored.name):
        if (size := path.stat().st_size) <= QUICKLY_VERIFIED_BYTES:
            _verified_in_place(stored, path)
        else:
            check_size(stored, size)
        return started(_part(path.open("rb"), start, stop))


def _verified_in_place(stored: StoredFile, path: Path) -> Path:
    with retrieving(stored.name):
        status = path.stat()
        _verify(stored, path, status.st_size, (status.st_mtime_ns, status.st_ctime_ns))
    return path


@lru_cache(maxsize=4096)
def _verify(stored: StoredFile, path: Path, size: int, times: tuple[int, int]) -> None:
    """Verifies a file's checksum, only once for as long as its size and times stay the same."""
    with path.open("rb") as stream:
        drain(verified(stored, Member(stored.member, size, stream)))
