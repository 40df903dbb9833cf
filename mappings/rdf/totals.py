"""Counts originals and their bytes, and states the counts as triples for both audiences."""

from collections.abc import Iterable
from typing import NamedTuple

from .triples import Triples, typed


class Tally(NamedTuple):
    """The number and total size of some original files, in all and counting only open ones."""

    files: int
    bytes: int
    open_files: int
    open_bytes: int


def tally_of(files: Iterable[tuple[int | None, object]]) -> Tally:
    """Counts files and their bytes, from pairs of a file's size and whether it is closed."""
    listed = list(files)
    public = [size or 0 for size, closed in listed if not closed]
    return Tally(len(listed), sum(size or 0 for size, _ in listed), len(public), sum(public))


def add_tally(triples: Triples, subject: str, tally: Tally, closed: bool) -> None:
    """Adds a tally's triples. Staff see the public totals too, so theirs have other terms."""
    triples.add(subject, "fg:originals", typed(tally.open_files, "integer"), closed)
    triples.add(subject, "fg:bytes", typed(tally.open_bytes, "integer"), closed)
    triples.add(subject, "fg:allOriginals", typed(tally.files, "integer"), closed=True)
    triples.add(subject, "fg:allBytes", typed(tally.bytes, "integer"), closed=True)
