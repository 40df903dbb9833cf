"""Decodes the solid blocks of a 7z archive, and cuts its files out of them.

py7zr reads the index and supplies most decoders. Its own extraction pushes whole members into a
writer and lacks Delta over bzip2, which 7-Zip chooses for WAV files, so blocks are pulled here.
Its public names give neither blocks nor decoders, so pyproject.toml bounds its version.
"""

import io
import lzma
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from itertools import accumulate
from typing import Any, BinaryIO

import py7zr
from py7zr.compressor import SevenZipDecompressor

from ..errors import FondsgraphError, Message, Unsupported
from ..streams import BLOCK_SIZE, read_up_to, stream_of
from . import faults
from .block_offsets import BlockOffsets
from .bzip2_blocks import Bzip2Reader
from .interface import ArchiveEntry
from .places import AnyPath

_COPY = b"\x00"
_PPMD = b"\x03\x04\x01"
_BZIP2 = b"\x04\x02\x02"
#: The filters that liblzma undoes, by their numbers in 7z and in xz.
_FILTERS = {
    b"\x03": lzma.FILTER_DELTA,
    b"\x03\x03\x01\x03": lzma.FILTER_X86,
    b"\x03\x03\x02\x05": lzma.FILTER_POWERPC,
    b"\x03\x03\x04\x01": lzma.FILTER_IA64,
    b"\x03\x03\x05\x01": lzma.FILTER_ARM,
    b"\x03\x03\x07\x01": lzma.FILTER_ARMTHUMB,
    b"\x03\x03\x08\x05": lzma.FILTER_SPARC,
    b"\x0a": 0x0A,
    b"\x0b": 0x0B,
}
_METHOD_NAMES = {b"\x0a": "ARM64", b"\x0b": "RISCV", b"\x03\x03\x01\x1b": "BCJ2"}
_LZMA2_CHUNK = 64 * 1024
#: Opens an xz stream that has no checksums.
_XZ_HEADER = lzma.compress(b"", check=lzma.CHECK_NONE)[:12]


def entries(path: AnyPath, offsets: BlockOffsets) -> Generator[ArchiveEntry, None, None]:
    """Lists the regular files. `offsets` speeds the reading of bzip2, and gains what that finds."""
    with _opened(path, offsets) as (archive, solids):
        current = None
        for file in archive.files:
            blocks = iter(())
            if not file.emptystream and (solid := solids.get(id(file.folder))):
                if current and current is not solid:
                    current.close()
                current, blocks = solid, solid.next_member(file.uncompressed, file.crc32)
            if file.is_file and not file.is_directory:
                yield ArchiveEntry(file.filename, file.uncompressed, blocks)


def find_offsets(path: AnyPath, offsets: BlockOffsets) -> None:
    """Decodes those parts of the bzip2 streams whose blocks `offsets` does not know yet."""
    with _opened(path, offsets) as (_, solids), _decoding(path):
        for solid in solids.values():
            with closing(solid):
                solid.find_offsets()


@contextmanager
def _opened(path: AnyPath, offsets: BlockOffsets) -> Iterator[tuple[Any, dict[int, "_SolidBlock"]]]:
    """Opens the archive's index, and its solid blocks by the `id` of py7zr's folder for each."""
    with path.open("rb") as stream:
        solids = {}
        with _decoding(path):
            archive: Any = py7zr.SevenZipFile(stream)
            if streams := getattr(getattr(archive, "header", None), "main_streams", None):
                sizes, index = streams.packinfo.packsizes, 0
                first = archive.afterheader + streams.packinfo.packpos
                starts = list(accumulate(sizes, initial=first))
                for folder in streams.unpackinfo.folders:
                    packed = range(starts[index], starts[index + 1])
                    solids[id(folder)] = _SolidBlock(path, stream, folder, packed, offsets)
                    index += max(len(folder.packed_indices), 1)
        if archive.needs_password():
            raise faults.encrypted(path)
        try:
            yield archive, solids
        finally:
            for solid in solids.values():
                solid.close()


@contextmanager
def _decoding(path: AnyPath) -> Iterator[None]:
    try:
        yield
    except py7zr.PasswordRequired as error:
        raise faults.encrypted(path) from error
    except py7zr.UnsupportedCompressionMethodError as error:
        raise faults.unsupported(path, error.message) from error
    except (FondsgraphError, OSError):
        raise
    except Exception as error:
        # Bad data surfaces in py7zr and its codecs as nearly any exception.
        raise faults.damaged(path, error if str(error) else type(error).__name__) from error


class _SolidBlock:
    """Members compressed as one run. Nothing is decoded until one of them is read."""

    def __init__(
        self,
        path: AnyPath,
        stream: BinaryIO,
        folder: Any,
        packed: range,
        offsets: BlockOffsets,
    ) -> None:
        self._path = path
        self._stream = stream
        self._folder = folder
        self._packed = packed
        self.methods: list[bytes] = [coder["method"] for coder in folder.coders]
        self._size = folder.get_unpack_size()
        self._listed = 0
        self._position = 0
        self._decoded: BinaryIO | None = None
        self._decoder: Generator[bytes, None, None] | None = None
        self._bzip2 = None
        if [method for method in self.methods if method not in _FILTERS] == [_BZIP2]:
            known = offsets.streams.setdefault(packed.start, [])
            self._bzip2 = Bzip2Reader(stream, packed.start, len(packed), self._size, known)

    def next_member(self, size: int, crc: int | None) -> Iterator[bytes]:
        self._listed += size
        return self._member(self._listed - size, size, crc)

    def find_offsets(self) -> None:
        if self._bzip2 and self.methods == [_BZIP2]:
            self._bzip2.find_offsets()

    def close(self) -> None:
        if self._decoder:
            self._decoder.close()
        if self._bzip2:
            self._bzip2.close()
        self._decoded = self._decoder = None

    def _member(self, offset: int, size: int, crc: int | None) -> Iterator[bytes]:
        found = 0
        with _decoding(self._path):
            for block in self._read(offset, size):
                found = zlib.crc32(block, found)
                size -= len(block)
                yield block
        if size or crc not in (None, found):
            raise faults.damaged(self._path, Message("a file fails its CRC"))

    def _read(self, offset: int, size: int) -> Iterator[bytes]:
        if self.methods == [_COPY]:
            self._stream.seek(self._packed.start + offset)
            yield from read_up_to(self._stream, size)
            return
        if self._bzip2 and self.methods == [_BZIP2]:
            yield from self._bzip2.read(offset, size)
            return
        if not self._decoded:
            self._decoder = self._decode()
            self._decoded = stream_of(self._decoder)
        try:
            for block in read_up_to(self._decoded, offset - self._position):
                self._position += len(block)
            for block in read_up_to(self._decoded, size):
                self._position += len(block)
                yield block
        except Unsupported:
            # The next member must be told the same, and not that it ends early.
            self._decoded, self._position = None, 0
            raise

    def _decode(self) -> Generator[bytes, None, None]:
        """Decodes the block from its start, since a filter's output depends on what came before."""
        try:
            blocks = self._bzip2.read(0, self._size) if self._bzip2 else self._by_py7zr()
            for coder in self._folder.coders:
                if coder["method"] in _FILTERS:
                    blocks = _unfiltered(blocks, _filter_decoder(coder))
        except (py7zr.UnsupportedCompressionMethodError, lzma.LZMAError):
            raise self._unsupported() from None
        yield from blocks

    def _unsupported(self) -> Unsupported:
        methods = ", ".join(_METHOD_NAMES.get(each, each.hex()) for each in self.methods)
        return faults.unsupported(self._path, Message("7z methods {0}", methods))

    def _by_py7zr(self) -> Iterator[bytes]:
        codecs = [coder for coder in self._folder.coders if coder["method"] not in _FILTERS]
        if len(codecs) != 1:
            raise self._unsupported()
        decoder = SevenZipDecompressor(
            codecs, len(self._packed), [self._size], None, None, BLOCK_SIZE
        )
        # The decoder takes input at every call, which piles up unless it is drained first.
        # PPMd alone takes a call without input for the end.
        return self._pull(decoder, drains=codecs[0]["method"] != _PPMD)

    def _pull(self, decoder: SevenZipDecompressor, drains: bool) -> Iterator[bytes]:
        left = self._size
        self._stream.seek(self._packed.start)
        while left > 0:
            limit, consumed = min(left, BLOCK_SIZE), decoder.consumed
            block = decoder.decompress(io.BytesIO(), limit) if consumed and drains else b""
            block = block or decoder.decompress(self._stream, limit)
            if not block and decoder.consumed == consumed:
                return
            left -= len(block)
            yield bytes(block)


def _filter_decoder(coder: dict[str, Any]) -> lzma.LZMADecompressor:
    """Starts an xz block with the filter over LZMA2. Raises LZMAError if liblzma lacks it.

    Python's own list of filters has neither ARM64 nor RISCV, but an xz header may name any.
    """
    properties = coder["properties"] or b""
    # Two filters: this one, and LZMA2 with a dictionary of one chunk.
    fields = bytes([1, _FILTERS[coder["method"]], len(properties), *properties, 0x21, 1, 8])
    words = len(fields) // 4 + 1
    header = bytes([words, *fields]).ljust(4 * words, b"\0")
    decoder = lzma.LZMADecompressor(lzma.FORMAT_XZ)
    decoder.decompress(_XZ_HEADER + header + zlib.crc32(header).to_bytes(4, "little"))
    return decoder


def _unfiltered(blocks: Iterator[bytes], decoder: lzma.LZMADecompressor) -> Iterator[bytes]:
    """Undoes a filter. liblzma has them only on top of LZMA2, so it is fed uncompressed chunks."""
    source = stream_of(blocks)
    while chunk := source.read(_LZMA2_CHUNK):
        yield decoder.decompress(b"\x01" + (len(chunk) - 1).to_bytes(2, "big") + chunk)
    yield decoder.decompress(b"\x00")
