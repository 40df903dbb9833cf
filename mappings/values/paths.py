"""Unit paths: segments joined by `/`, from the top of the tree."""

import posixpath
import re
import zlib
from functools import lru_cache
from itertools import accumulate

from ...sources.limits import MAX_NESTING
from .text import natural_key, slug, tidy, unaccented

UNPLACED = "unplaced"
NOT_IN_SEGMENT = re.compile(r"[^\w.-]+")

_SEGMENT = re.compile(r"\w[\w.-]{0,300}")
_SEGMENT_LENGTH = 60


def parent_of(path: str) -> str:
    """The parent's path; "" at the top."""
    return path.rpartition("/")[0]


def lineage(path: str) -> list[str]:
    """The paths from the top down to this one."""
    parent, slash, _ = path.rpartition("/")
    return [*_shared_lineage(parent), path] if slash else [path]


@lru_cache(maxsize=256)
def _shared_lineage(parent: str) -> tuple[str, ...]:
    return tuple(accumulate(parent.split("/"), "{}/{}".format))


def is_within(path: str, ancestor: str) -> bool:
    return path == ancestor or path.startswith(f"{ancestor}/")


def nearest_folder(folder: str, others: set[str]) -> str | None:
    """The folder in `others` that shares the most of this folder's path; None on a tie."""
    shared = {
        other: len(posixpath.commonprefix([folder.split("/"), other.split("/")]))
        for other in others
    }
    most = max(shared.values(), default=0)
    nearest = [other for other in others if shared[other] == most]
    return nearest[0] if len(nearest) == 1 else None


def is_path(text: str) -> bool:
    """Whether the text could be a path that we made."""
    segments = text.split("/")
    return len(segments) <= MAX_NESTING and all(map(_SEGMENT.fullmatch, segments))


def safe_segment(text: str) -> str:
    """Any text as one segment that is safe in a URL; "" if nothing of it is left."""
    segment = NOT_IN_SEGMENT.sub("-", unaccented(tidy(text))).strip(".-")
    if len(segment) <= _SEGMENT_LENGTH:
        return segment
    return f"{segment[:_SEGMENT_LENGTH].rstrip('.-')}-{_fingerprint(text)}"


def safe_slug(*texts: str) -> str:
    """A lower-case segment, never empty, that stays distinct when it must be cut short."""
    slugs = [each for each in map(slug, texts) if each]
    if 0 < len(whole := "-".join(slugs)) <= _SEGMENT_LENGTH:
        return whole
    share = _SEGMENT_LENGTH // max(1, len(slugs))
    starts = (
        each[: share + 1].rpartition("-")[0] or each[:share] if each[share:] else each
        for each in slugs
    )
    return "-".join([*starts, _fingerprint(" ".join(texts))])


def tree_key(path: str) -> str:
    """Sorts paths as people do, parents first. A unit's key opens the keys of all below it."""
    parent, slash, segment = path.rpartition("/")
    return _shared_key(parent) + _segment_key(segment) if slash else _segment_key(segment)


@lru_cache(maxsize=256)
def _shared_key(parent: str) -> str:
    return "".join(map(_segment_key, parent.split("/")))


@lru_cache(maxsize=4096)
def _segment_key(segment: str) -> str:
    return f"{natural_key(segment)}\x02{segment}\x01"


def _fingerprint(text: str) -> str:
    return f"{zlib.crc32(unaccented(tidy(text)).casefold().encode(errors='replace')):08x}"
