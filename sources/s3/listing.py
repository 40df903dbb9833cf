"""Finds the packages and descriptions under a prefix, from one listing and without opening any."""

import hashlib
import stat
from dataclasses import dataclass, field

from ..containers.places import Status
from ..discovery import Candidate, is_litter, is_package
from ..errors import Unavailable
from . import client
from .objects import FOLDER, S3Path

_IN_FOLDER = "folder "


@dataclass
class _Folder:
    """What has been listed of one folder so far."""

    name: str
    names: set[str] = field(default_factory=set)
    folders: set[str] = field(default_factory=set)
    names_in_data: set[str] = field(default_factory=set)
    #: Those in and below it, which are dropped if it proves to be a package.
    candidates: list[Candidate] = field(default_factory=list)
    #: Sums up every object in and below it.
    stamp: int = 0


def discover(top: S3Path) -> list[Candidate]:
    """Every candidate at or under a location, in the order of a walk on disk.

    If the listing fails midway there are none, since the rest may hold what closes the first.
    """
    if not top.is_dir():
        return [_file(top.location, top.stat())]
    trail = [_Folder(top.location)]
    for key, status in client.objects_under(top.location):
        *folders, name = parts = key.split("/")
        if any(map(is_litter, parts)):
            continue
        _go_to(trail, folders)
        if name:
            candidate, here = _file(f"{top}/{key}", status), trail[-1]
            here.names.add(name)
            here.candidates.append(candidate)
            digest = hashlib.sha256(f"{candidate.fingerprint} {candidate.location}".encode())
            here.stamp ^= int.from_bytes(digest.digest()[:12])
    _go_to(trail, [])
    return sorted(_candidates(trail), key=lambda each: each.location.split("/"))


def path_of(candidate: Candidate) -> S3Path:
    """A candidate as it was listed, which spares asking the store about it."""
    if candidate.fingerprint.startswith(_IN_FOLDER):
        return S3Path(candidate.location, FOLDER)
    size, _, version = candidate.fingerprint.partition(" ")
    return S3Path(candidate.location, Status(stat.S_IFREG, int(size), version=version))


def _file(location: str, status: Status) -> Candidate:
    return Candidate(location, f"{status.st_size} {status.version}")


def _go_to(trail: list[_Folder], folders: list[str]) -> None:
    """Leaves the folders that are done, as keys come in order, and enters the next ones."""
    while [each.name for each in trail[1:]] != folders[: len(trail) - 1]:
        found, left = _candidates(trail), trail.pop()
        trail[-1].candidates += found
        trail[-1].stamp ^= left.stamp
        if left.name == "data":
            trail[-1].names_in_data = left.names
    for name in folders[len(trail) - 1 :]:
        if name in trail[-1].folders:
            raise Unavailable("{0} is not listed in order, so it cannot be read", trail[0].name)
        trail[-1].folders.add(name)
        trail[-1].names.add(name)
        trail.append(_Folder(name))


def _candidates(trail: list[_Folder]) -> list[Candidate]:
    """Those of the last folder, which is listed to its end."""
    folder, location = trail[-1], "/".join(each.name for each in trail)
    if is_package(folder.names, lambda: folder.names_in_data):
        return [Candidate(location, f"{_IN_FOLDER}{folder.stamp:024x}")]
    # Some tools mark a folder with an empty object of its name.
    markers = {f"{location}/{name}" for name in folder.folders}
    return [e for e in folder.candidates if not (e.location in markers and _is_empty(e))]


def _is_empty(candidate: Candidate) -> bool:
    return candidate.fingerprint.startswith("0 ")
