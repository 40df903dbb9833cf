"""The errors for a truncated, damaged or encrypted archive, each saying what to do about it."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import BadInput, Unreadable, Unsupported

_DECODING_ERRORS = (lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, zlib.error, ValueError)


def truncated(path: Path) -> BadInput:
    return BadInput(f"{path.name} is truncated: it ends too early; copy it again from its source")


def encrypted(path: Path, how: str = "with a password") -> BadInput:
    return BadInput(f"{path.name} is encrypted {how}; decrypt it first")


def damaged(path: Path, cause: object) -> BadInput:
    return BadInput(f"{path.name} is damaged ({cause}); restore it from another copy")


def unsupported(path: Path, method: object) -> Unsupported:
    return Unsupported(
        f"{path.name} is packed in a way that cannot be read here ({method}); "
        "unpack it and ingest the folder"
    )


def unreadable(path: Path | str, error: OSError) -> Unreadable:
    return Unreadable(
        f"{path} is unreadable ({error.strerror or error}); "
        "check its permissions and that its disk is mounted"
    )


@contextmanager
def accessing(path: Path) -> Iterator[None]:
    """Turns what the system raises into our errors."""
    try:
        yield
    except OSError as error:
        # bz2 and gzip report bad data as an OSError without a number.
        fault = unreadable(error.filename or path, error) if error.errno else damaged(path, error)
        raise fault from error


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turns what the system and the decoders raise into our errors."""
    try:
        with accessing(path):
            yield
    except EOFError as error:
        raise truncated(path) from error
    except _DECODING_ERRORS as error:
        ended = "unexpected end of data" in str(error)
        raise (truncated(path) if ended else damaged(path, error)) from error


def guarded(path: Path, blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The same blocks, with any fault in decoding them raised as one of our errors."""
    with reading(path):
        yield from blocks
