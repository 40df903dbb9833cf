"""The errors for a truncated, damaged or encrypted archive, each saying what to do about it."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import BadInput, Message, Unreadable, Unsupported, foreign
from .places import AnyPath

_DECODING_ERRORS = (lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, zlib.error, ValueError)


def truncated(path: AnyPath) -> BadInput:
    return BadInput("{0} is truncated: it ends too early; copy it again from its source", path.name)


def encrypted(path: AnyPath, how: str = "") -> BadInput:
    how = how or Message("with a password")
    return BadInput("{0} is encrypted {1}; decrypt it first", path.name, how)


def damaged(path: AnyPath, cause: object) -> BadInput:
    return BadInput("{0} is damaged ({1}); restore it from another copy", path.name, cause)


def unsupported(path: AnyPath, method: object) -> Unsupported:
    return Unsupported(
        "{0} is packed in a way that cannot be read here ({1}); unpack it and ingest the folder",
        *(path.name, method),
    )


def unreadable(path: AnyPath | str, error: OSError) -> Unreadable:
    return Unreadable(
        "{0} is unreadable ({1}); check its permissions and that its disk is mounted",
        *(path, foreign(error.strerror or error)),
    )


@contextmanager
def accessing(path: AnyPath) -> Iterator[None]:
    """Turns what the system raises into our errors."""
    try:
        yield
    except OSError as error:
        # bz2 and gzip report bad data as an OSError without a number.
        fault = unreadable(error.filename or path, error) if error.errno else damaged(path, error)
        raise fault from error


@contextmanager
def reading(path: AnyPath) -> Iterator[None]:
    """Turns what the system and the decoders raise into our errors."""
    try:
        with accessing(path):
            yield
    except EOFError as error:
        raise truncated(path) from error
    except _DECODING_ERRORS as error:
        ended = "unexpected end of data" in str(error)
        raise (truncated(path) if ended else damaged(path, error)) from error


def guarded(path: AnyPath, blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The same blocks, with any fault in decoding them raised as one of our errors."""
    with reading(path):
        yield from blocks
