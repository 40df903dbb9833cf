"""Walks a folder for packages and description files to ingest, without opening any."""

import os
import re
import zlib
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from pathlib import Path

from .containers.faults import unreadable
from .errors import BadInput, Message

_JUNK = frozenset(
    {"thumbs.db", "ehthumbs.db", "desktop.ini", "__macosx", "icon\r", "lost+found", "@eadir"}
    | {"$recycle.bin", "#recycle", "#snapshot", "system volume information"}
)
_MANIFESTS = frozenset({"bagit.txt", "METS.xml", "aip.json"})
_ARCHIVEMATICA_METS = re.compile(r"METS\..+\.xml")
#: The folders of a package that hold a manifest or a description, and those that lead to one.
_DESCRIBING = re.compile(
    r"data|representations(/[^/]+)?|(representations/[^/]+/)?metadata(/descriptive(/.+)?)?"
)

_Entries = list[os.DirEntry[str]]


@dataclass(frozen=True)
class Candidate:
    """A file or a package folder. With a `problem`, nothing is known of what lies there."""

    location: str
    #: Changes when the source does.
    fingerprint: str
    problem: str = ""


def discover(path: Path, exclude: Path | None = None) -> Iterator[Candidate]:
    """Every candidate at or under a path, in sorted order, leaving out the folder `exclude`."""
    location = os.path.abspath(path)  # noqa: PTH100 (unlike Path.absolute, it removes `..`)
    try:
        Path(location).stat()
    except (FileNotFoundError, NotADirectoryError):
        raise BadInput("{0} does not exist", path) from None
    except OSError as error:
        return iter([_problem(location, error)])
    if not Path(location).is_dir():
        return iter([_file(location)])
    return _Walk(location, exclude).candidates()


def is_litter(name: str) -> bool:
    """Whether a file or folder is hidden, or is what a system leaves behind."""
    return name.startswith((".", "~$")) or name.lower() in _JUNK


def is_empty(folder: str) -> bool:
    """Whether nothing can be seen in a folder but what systems leave there."""
    try:
        return not _entries(folder)
    except OSError:
        return True


class _Walk:
    """One search of a folder tree. It uses strings, as a Path for each folder is too slow."""

    def __init__(self, top: str, exclude: Path | None) -> None:
        self._top = top
        self._exclude = exclude.resolve() if exclude else None
        self._exclude_name = self._exclude.name if self._exclude else ""
        self._trees = [Path(top).resolve()]

    def candidates(self) -> Iterator[Candidate]:
        pending = [(self._top, True)]
        while pending:
            location, is_folder = pending.pop()
            if not is_folder:
                yield _file(location)
                continue
            try:
                entries = _entries(location)
                if is_package_folder(location, entries):
                    yield _candidate(location, _package_fingerprint(entries))
                else:
                    pending += reversed(list(self._children(entries)))
            except OSError as error:
                yield _problem(location, error)

    def _children(self, entries: _Entries) -> Iterator[tuple[str, bool]]:
        for entry in entries:
            if entry.is_symlink():
                yield from self._follow(entry.path)
            elif not entry.is_dir():
                if entry.is_file():
                    yield entry.path, False
            elif entry.name != self._exclude_name or Path(entry.path).resolve() != self._exclude:
                yield entry.path, True

    def _follow(self, link: str) -> Iterator[tuple[str, bool]]:
        """Yields a link to be walked, unless it is to a folder that overlaps one walked anyway."""
        target = Path(os.path.realpath(link))
        if not os.path.isdir(target):  # noqa: PTH112 (it never raises)
            # A dangling link may be a disk that is not mounted, and is reported as such.
            yield link, False
        elif target != self._exclude and not any(
            target.is_relative_to(tree) or tree.is_relative_to(target) for tree in self._trees
        ):
            self._trees.append(target)
            yield link, True


def _entries(folder: str) -> _Entries:
    entries = [entry for entry in os.scandir(folder) if not is_litter(entry.name)]
    entries.sort(key=attrgetter("name"))
    return entries


def is_package(names: Collection[str], names_in_data: Callable[[], Collection[str]]) -> bool:
    """Whether a folder with these entries is a package, even if its bag's own files are lost."""
    return (
        not _MANIFESTS.isdisjoint(names)
        or _is_payload(names)
        or ("data" in names and _is_payload(names_in_data()))
    )


def is_package_folder(folder: str, entries: _Entries) -> bool:
    return is_package(_names(entries), partial(_names_in_data, folder))


def _is_payload(names: Collection[str]) -> bool:
    return "objects" in names and any(map(_ARCHIVEMATICA_METS.fullmatch, names))


def _names(entries: _Entries) -> list[str]:
    return [entry.name for entry in entries]


def _names_in_data(folder: str) -> list[str]:
    try:
        return _names(_entries(f"{folder}/data"))
    except OSError:
        return []


def _package_fingerprint(entries: _Entries) -> str:
    stamps = list(_stamps(entries, ""))
    return f"{len(stamps)}:{zlib.crc32(os.fsencode('/'.join(stamps))):08x}"


def _stamps(entries: _Entries, prefix: str) -> Iterator[str]:
    for entry in entries:
        name = prefix + entry.name
        if entry.is_dir(follow_symlinks=False):
            if _DESCRIBING.fullmatch(name):
                yield from _stamps(_entries(entry.path), name + "/")
        elif entry.is_file():
            yield f"{name}:{_stamp(entry.stat())}"


def _stamp(status: os.stat_result) -> str:
    return f"{status.st_size}:{status.st_mtime_ns}"


def _file(location: str) -> Candidate:
    try:
        return _candidate(location, _stamp(os.stat(location)))  # noqa: PTH116
    except OSError as error:
        return _problem(location, error)


def _candidate(location: str, fingerprint: str) -> Candidate:
    if (shown := _printable(location)) != location:
        return Candidate(shown, "", Message("{0} has a name that is not UTF-8; rename it", shown))
    return Candidate(location, fingerprint)


def _problem(location: str, error: OSError) -> Candidate:
    return Candidate(
        _printable(location), "", Message(unreadable(location, error)).edited(_printable)
    )


def _printable(text: str) -> str:
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
