"""Helpers for bytes in transit: converts between file objects and iterators of blocks."""

import io
from collections import deque
from collections.abc import Callable, Iterator
from typing import IO, Any, BinaryIO

BLOCK_SIZE = 256 * 1024


def blocks_of(stream: IO[bytes] | io.BufferedIOBase) -> Iterator[bytes]:
    while block := stream.read(BLOCK_SIZE):
        yield block


def stream_of(blocks: Iterator[bytes]) -> BinaryIO:
    return io.BufferedReader(_BlockReader(blocks))


def read_up_to(stream: IO[bytes], size: int) -> Iterator[bytes]:
    """The next `size` bytes of a stream, or as many as it has."""
    while size > 0 and (block := stream.read(min(size, BLOCK_SIZE))):
        size -= len(block)
        yield block


def between(blocks: Iterator[bytes], start: int, stop: int | None) -> Iterator[bytes]:
    """The bytes from `start` up to `stop`."""
    position = 0
    for block in blocks:
        if part := block[max(start - position, 0) : None if stop is None else stop - position]:
            yield part
        position += len(block)
        if stop is not None and position >= stop:
            return


def confirmed(blocks: Iterator[bytes], confirm: Callable[[], object]) -> Iterator[bytes]:
    """The same blocks, with the last held back until `confirm` has returned."""
    held = b""
    for block in blocks:
        if held:
            yield held
        held = block
    confirm()
    if held:
        yield held


def watched(blocks: Iterator[bytes], see: Callable[[bytes], object]) -> Iterator[bytes]:
    """The same blocks, each shown on its way to `see`, such as a checksum's `update`."""
    for block in blocks:
        see(block)
        yield block


def drain(blocks: Iterator[bytes]) -> None:
    """Reads to the end, for the sake of the checks made there."""
    deque(blocks, maxlen=0)


def started(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The same blocks with the first already fetched, so that an early error is raised here."""
    first = next(blocks, b"")

    def resume() -> Iterator[bytes]:
        if first:
            yield first
        yield from blocks

    return resume()


class _BlockReader(io.RawIOBase):
    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = filter(None, blocks)
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        rest = self._rest or memoryview(next(self._blocks, b""))
        count = min(len(buffer), len(rest))
        buffer[:count] = rest[:count]
        self._rest = rest[count:]
        return count
