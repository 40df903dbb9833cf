"""Reads any part of a bzip2 stream, decoding its blocks on several cores.

A bzip2 block holds about 900 kB, needs no other to be decoded, and opens with a 48-bit marker,
which may begin at any bit. Only decoding a block tells how much it holds. So a position is reached
by decoding from the nearest block whose position is known, forwards or backwards: 7z records the
stream's decoded size, which makes its end as good a starting point as its beginning.

indexed_bzip2, the library for this, goes only forwards until it has decoded the whole stream.
"""

import bz2
import os
from bisect import bisect_right, insort
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from itertools import chain, islice, pairwise
from typing import BinaryIO, NamedTuple

_HEADER = b"BZh9"
_BLOCK_MARKER = 0x314159265359
_END_MARKER = 0x177245385090
_MARKER_BITS = 48
_CRC_BITS = 32
#: For each bit of a byte at which a marker may begin, the five whole bytes that it then fills.
_NEEDLES = [(_BLOCK_MARKER << (8 - shift)).to_bytes(7)[1:6] for shift in range(8)]
_SEARCH_BYTES = 1 << 20
#: Compressed, at most. No known compressor goes beyond it, though the format allows that.
_USUAL_BLOCK_BYTES = 1 << 20
_LONGEST_BLOCK_BITS = 8 * (4 << 20)
#: Data may spell the marker by chance, and so seem to cut its block in two.
_MOST_FALSE_MARKERS = 2
_THREADS = min(os.cpu_count() or 1, 8)
#: How much of what is decoded on the way backwards is held, since it is about to be read.
_HELD_BYTES = 32 << 20


class Offset(NamedTuple):
    """Where a block begins, or where the stream ends."""

    #: In the decoded bytes.
    position: int
    #: In the compressed stream.
    bit: int


class _Block(NamedTuple):
    start: Offset
    end: Offset
    data: bytes


class Bzip2Reader:
    """One bzip2 stream within a file. Bad data raises `ValueError`.

    `offsets` is sorted, and gains the offset of each block that is decoded.
    """

    def __init__(
        self, file: BinaryIO, start: int, packed_size: int, size: int, offsets: list[Offset]
    ) -> None:
        self._file = file
        self._start = start
        self._packed_size = packed_size
        self._size = size
        self._offsets = offsets
        self._note(Offset(0, 8 * len(_HEADER)))
        self._note(Offset(size, 8 * packed_size))
        #: The block that was read last, and those after it, which are being decoded.
        self._block: _Block | None = None
        self._following: Generator[_Block, None, None] | None = None

    def read(self, position: int, size: int) -> Iterator[bytes]:
        stop = min(position + size, self._size)
        while position < stop:
            block = self._block_at(position)
            first = block.start.position
            yield block.data[position - first : stop - first]
            position = block.end.position

    def find_offsets(self) -> None:
        """Decodes each stretch between known offsets that is too long to be one block."""
        for start, end in list(pairwise(self._offsets)):
            if end.bit - start.bit > 8 * _USUAL_BLOCK_BYTES:
                for _ in self.read(start.position, end.position - start.position):
                    pass

    def close(self) -> None:
        if self._following:
            self._following.close()
        self._block = self._following = None

    def _block_at(self, position: int) -> _Block:
        block = self._block
        if block and block.start.position <= position < block.end.position:
            return block
        if block and self._following and self._is_just_ahead(block, position):
            with suppress(ValueError):
                self._block = _first_past(self._following, position)
                return self._block
        self.close()
        self._following = self._blocks_from(position)
        self._block = next(self._following)
        return self._block

    def _is_just_ahead(self, block: _Block, position: int) -> bool:
        return 0 <= position - block.end.position < _THREADS * len(block.data)

    def _blocks_from(self, position: int) -> Generator[_Block, None, None]:
        """The block that holds a position, and those after it."""
        index = bisect_right(self._offsets, position, key=lambda offset: offset.position)
        before, after = self._offsets[index - 1], self._offsets[index]
        ways = [(self._reach_forwards, before), (self._reach_backwards, after)]
        if after.position - position < position - before.position:
            ways.reverse()
        (nearer, near), (farther, far) = ways
        try:
            blocks = nearer(near, position)
        except ValueError:
            # The damage may lie only on the way.
            blocks = farther(far, position)
        yield from blocks

    def _reach_forwards(self, start: Offset, position: int) -> Iterator[_Block]:
        blocks = self._walk(start, forwards=True)
        return chain([_first_past(blocks, position)], blocks)

    def _reach_backwards(self, end: Offset, position: int) -> Iterator[_Block]:
        held: deque[_Block] = deque()
        with closing(self._walk(end, forwards=False)) as blocks:
            for block in blocks:
                held.appendleft(block)
                while held[-1].start.position - block.start.position > _HELD_BYTES:
                    held.pop()
                if block.start.position <= position:
                    break
        return chain(held, self._walk(held[-1].end, forwards=True))

    def _walk(self, here: Offset, *, forwards: bool) -> Generator[_Block, None, None]:
        """Block after block from an offset. It is an error to ask for one past the last."""
        while True:
            with closing(self._decoded_ahead(here.bit, forwards)) as decoded:
                for bit, data in decoded:
                    if data is None:
                        break
                    here = yield from self._step(here, bit, data)
            here = yield from self._step(here, *self._past_false_markers(here.bit, forwards))

    def _step(self, here: Offset, bit: int, data: bytes) -> Generator[_Block, None, Offset]:
        there = Offset(here.position + (len(data) if bit > here.bit else -len(data)), bit)
        self._note(there)
        yield _Block(min(here, there), max(here, there), data)
        return there

    def _decoded_ahead(
        self, bit: int, forwards: bool
    ) -> Generator[tuple[int, bytes | None], None, None]:
        """Yields each next marker with the bytes decoded since the last; None if they fail."""
        spans = pairwise(chain([bit], self._markers(bit, forwards)))
        pending: deque[tuple[int, Future[bytes | None]]] = deque()
        pool = ThreadPoolExecutor(_THREADS, "bzip2")
        # One block is often all that is wanted, as for a METS, so the work ahead starts small.
        ahead = 1
        try:
            while True:
                for near, far in islice(spans, ahead - len(pending)):
                    pending.append((far, pool.submit(_decode, self._alone(near, far))))
                if not pending:
                    return
                far, decoding = pending.popleft()
                yield far, decoding.result()
                ahead = min(ahead * 4, 2 * _THREADS)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _past_false_markers(self, bit: int, forwards: bool) -> tuple[int, bytes]:
        for far in islice(self._markers(bit, forwards), 1, 1 + _MOST_FALSE_MARKERS):
            if data := _decode(self._alone(bit, far)):
                return far, data
        raise ValueError("a bzip2 block cannot be decoded")

    def _note(self, offset: Offset) -> None:
        index = bisect_right(self._offsets, offset.bit, key=lambda known: known.bit)
        if index and self._offsets[index - 1] == offset:
            return
        before, after = self._offsets[max(index - 1, 0) : index], self._offsets[index : index + 1]
        if any(e.bit == offset.bit or e.position >= offset.position for e in before) or any(
            e.position <= offset.position for e in after
        ):
            raise ValueError("its bzip2 blocks do not add up to the size in its index")
        insort(self._offsets, offset)

    def _markers(self, bit: int, forwards: bool) -> Iterator[int]:
        """Where blocks seem to begin, going away from a bit. The stream's end counts as one."""
        step = _SEARCH_BYTES if forwards else -_SEARCH_BYTES
        for first in range(bit // 8, self._packed_size if forwards else step, step):
            found = sorted(self._markers_within(max(first, 0), first + _SEARCH_BYTES))
            yield from (
                (each for each in found if each > bit)
                if forwards
                else (each for each in reversed(found) if each < bit)
            )
        if forwards and bit < 8 * self._packed_size:
            yield 8 * self._packed_size

    def _markers_within(self, first: int, stop: int) -> Iterator[int]:
        data = self._bytes(first, stop + 6)
        for shift, needle in enumerate(_NEEDLES):
            at = 0
            while (at := data.find(needle, at + 1)) > 0:
                around = int.from_bytes(data[at - 1 : at + 6].ljust(7, b"\0"))
                if _marker_in(around >> (8 - shift)) == _BLOCK_MARKER:
                    yield 8 * (first + at - 1) + shift

    def _alone(self, one: int, other: int) -> bytes:
        """The block between two bits, as a bzip2 stream of its own; empty if it cannot be one."""
        first, stop = sorted((one, other))
        length = stop - first
        if not 2 * (_MARKER_BITS + _CRC_BITS) < length <= _LONGEST_BLOCK_BITS:
            return b""
        bits = int.from_bytes(self._bytes(first // 8, -(-stop // 8))) >> (-stop % 8)
        bits &= (1 << length) - 1
        trailer = _trailer_length(bits)
        bits, length = bits >> trailer, length - trailer
        # The checksum of a stream of one block is that of the block, which follows its marker.
        crc = (bits >> (length - _MARKER_BITS - _CRC_BITS)) & ((1 << _CRC_BITS) - 1)
        ending, padding = _END_MARKER << _CRC_BITS | crc, -length % 8
        bits = bits << (_MARKER_BITS + _CRC_BITS + padding) | ending << padding
        return _HEADER + bits.to_bytes((length + _MARKER_BITS + _CRC_BITS + padding) // 8)

    def _bytes(self, first: int, stop: int) -> bytes:
        size = max(min(stop, self._packed_size) - first, 0)
        self._file.seek(self._start + first)
        return self._file.read(size)


def _first_past(blocks: Iterator[_Block], position: int) -> _Block:
    return next(block for block in blocks if block.end.position > position)


def _marker_in(bits: int) -> int:
    return bits & ((1 << _MARKER_BITS) - 1)


def _trailer_length(bits: int) -> int:
    """How many of the last bits end a stream, and perhaps open the next."""
    tail = bits & ((1 << 128) - 1)
    for header in (0, 8 * len(_HEADER)):
        for padding in range(8):
            if _marker_in(tail >> (after := _CRC_BITS + padding + header)) == _END_MARKER:
                return _MARKER_BITS + after
    return 0


def _decode(stream: bytes) -> bytes | None:
    decoder = bz2.BZ2Decompressor()
    try:
        data = decoder.decompress(stream)
    except OSError:
        return None
    return data if data and decoder.eof and not decoder.unused_data else None
