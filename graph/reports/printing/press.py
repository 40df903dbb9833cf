"""Makes PDFs in child processes, within limits of size, time and memory, and keeps them cached."""

import logging
import math
import threading
import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import msgspec
from cachetools import TTLCache

from ....sources.errors import LimitExceeded, Message, Unavailable, foreign
from ...limiting import Limiter
from ...processes import Pool
from ...store.database import Closable
from ...view.view import View
from . import typesetting
from .document import Document

#: The size of one PDF: the units below its top, and the weight of all its descriptions.
MOST_UNITS = 20_000
MOST_WEIGHT = 6_000_000
#: Requests at once for PDFs that must first be made. More are refused.
MOST_UNPRINTED = 8

_WORKERS = 2
_SECONDS = 120
_MEMORY_MB = 2048
#: So long, a PDF that could not be made costs no second try.
_FAILURE_SECONDS = 600
_FAILURES = 256
#: How often to make a file that other requests evict before it can be opened.
_ATTEMPTS = 3

_log = logging.getLogger(__name__)


class Press(Closable):
    """Typesets for one process. Threads may share it; the processes of a server share `limiter`."""

    def __init__(self, limiter: Limiter | None = None) -> None:
        self._limiter = limiter or Limiter()
        # Typst keeps the layouts of its last documents, which would count against the next one.
        self._pool = Pool(
            "typesetters", _WORKERS, 0, _MEMORY_MB, self._limiter, typesetting.set_up, reuses=False
        )
        self._lock = threading.Lock()
        self._failures: TTLCache[str, Message] = TTLCache(_FAILURES, _FAILURE_SECONDS)

    def close(self) -> None:
        self._pool.close()

    def typeset(self, document: Document) -> typesetting.Typeset:
        try:
            body = msgspec.json.encode(document)
            return self._pool.run(typesetting.typeset, body, seconds=_SECONDS)
        except TimeoutError:
            raise LimitExceeded("typesetting it takes more than {0} s", _SECONDS) from None
        except MemoryError:
            raise LimitExceeded(
                "typesetting it takes more than {0} MB of memory", _MEMORY_MB
            ) from None
        except (EOFError, ChildProcessError):
            raise Unavailable("the process that typesets PDFs failed") from None

    def cached(self, view: View, subject: Hashable, compose: Callable[[], Document]) -> BinaryIO:
        """Opens the PDF of what `compose` reads from a view, making it if nobody has yet.

        `subject` is all else that the document depends on. Raises `Overloaded` if too many wait,
        and `Updating` if staff have closed anything since the view was opened.
        """
        key = f"{(view.edition, subject, typesetting.equipment())!r}.pdf"
        for _ in range(_ATTEMPTS):
            path = view.already_cached(key) or self._in_turn(view, key, compose)
            view.check_not_withdrawn()
            with suppress(FileNotFoundError):
                return path.open("rb")
        raise Unavailable("the cache is too small to keep the PDF")

    def _in_turn(self, view: View, key: str, compose: Callable[[], Document]) -> Path:
        """Queues for a PDF. Of those who ask for the same one, the first makes it for all."""

        def make(target: Path) -> None:
            self._check_not_failed(key)
            # Reading the descriptions takes its turn too, since it holds the interpreter.
            with self._limiter.slot("printing", _WORKERS, time.monotonic() + _SECONDS):
                try:
                    pdf, missing = self.typeset(compose())
                except LimitExceeded as error:
                    with self._lock:
                        self._failures[key] = Message(error)
                    raise
            if missing:
                _log.warning("%s", missing_remark(missing))
            try:
                target.write_bytes(pdf)
            except OSError as error:
                raise Unavailable("the PDF cannot be kept: {0}", foreign(error.strerror)) from None

        self._check_not_failed(key)
        limiter = self._limiter
        with limiter.slot("printing/queue", MOST_UNPRINTED), limiter.slot(key, 1, math.inf):
            return view.cached(key, make)

    def _check_not_failed(self, key: str) -> None:
        with self._lock:
            if reason := self._failures.get(key):
                raise LimitExceeded(reason)


def check_units(view: View, unit: str) -> None:
    """Refuses a unit with too many below it, without reading any of them."""
    if view.browsing.count_below(unit, MOST_UNITS + 1) > MOST_UNITS:
        raise LimitExceeded(
            "a PDF holds up to {0} units; make one of each part of this unit", MOST_UNITS
        )


def check_weight(weight: int) -> None:
    if weight > MOST_WEIGHT:
        raise LimitExceeded(
            "there is too much text for one PDF; make one of each part of this unit"
        )


def missing_remark(missing: str) -> Message:
    return Message(
        "the PDF has boxes for {0} character(s) that no font has, such as {1}. Install a font for"
        " them; on Debian, fonts-noto-cjk and fonts-noto-core have most scripts",
        len(missing),
        typesetting.named(missing),
    )
