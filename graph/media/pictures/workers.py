"""Runs decoders of deposited files in worker processes, under limits on time and memory.

A damaged file can hang or crash a C library, and only a process can be stopped from outside.
"""

import os
import sys
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from ....sources.errors import BadInput, FondsgraphError, Unavailable, foreign
from ...limiting import Limiter
from ...processes import Pool
from ...store.database import Closable

Result = TypeVar("Result")
#: A file to decode: its path, or the file itself, open and on a disk.
Source = Path | BinaryIO

#: Callers bound their own number, since they also wait for packages to be unpacked.
_WAITING = 1000


class Undecodable(BadInput):
    """A file that cannot be decoded. The message says why."""


class Decoders(Closable):
    """A pool of worker processes, each started when first needed. Threads may share it."""

    def __init__(
        self,
        workers: int = 1,
        limiter: Limiter | None = None,
        *,
        seconds: float = 120,
        memory_mb: int = 2048,
    ) -> None:
        self._seconds = seconds
        self.memory_mb = memory_mb
        self._pool = Pool("decoders", workers, _WAITING, memory_mb, limiter or Limiter())

    def close(self) -> None:
        self._pool.close()

    def run(
        self,
        function: Callable[..., Result],
        source: Source,
        *arguments: Any,
        seconds: float = 0,
        check: Callable[[], None] = lambda: None,
    ) -> Result:
        """Calls `function(open file, *arguments)` in a worker, which imports it by its name.

        Our own errors are raised as they are. Any other, a crash or a limit is `Undecodable`.
        A long job may have its own limit of `seconds`, and a `check` that raises to end it.
        """
        seconds, memory_mb = seconds or self._seconds, self.memory_mb
        with _opened(source) as file:
            try:
                return self._pool.run(
                    _decode, function, *arguments, seconds=seconds, file=file, check=check
                )
            except TimeoutError:
                raise Undecodable("decoding it takes more than {0} s", f"{seconds:g}") from None
            except MemoryError:
                raise Undecodable(
                    "decoding it takes more than {0} MB of memory", memory_mb
                ) from None
            except EOFError:
                raise Undecodable("it crashed the decoder") from None
            except ChildProcessError:
                raise Unavailable("the process that decodes files could not be started") from None


def _opened(source: Source) -> AbstractContextManager[BinaryIO]:
    """Opens a source as a file, whose descriptor stays good even if the cache evicts it."""
    if isinstance(source, Path):
        return source.open("rb")
    source.flush()
    return nullcontext(source)


def _decode(stream: BinaryIO, function: Callable, *arguments: Any) -> Any:
    # Decoders remark on every odd tag. What stops them comes back as the reason.
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stderr.fileno())
    warnings.simplefilter("ignore")
    try:
        stream.seek(0)
        return function(stream, *arguments)
    except FondsgraphError:
        raise
    except Exception as error:  # Decoders raise errors of every kind on damaged input.
        raise Undecodable(reason_of(error)) from None


def reason_of(error: Exception) -> str:
    """What a library said, on one line."""
    return foreign(" ".join(str(error).split())[:200] or type(error).__name__)
