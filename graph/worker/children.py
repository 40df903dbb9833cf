"""Runs the worker, or one of its jobs, in a child process that ends with its parent."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import TypeVar

import msgspec

Order = TypeVar("Order", bound=msgspec.Struct)


class Child:
    """`python -m module`, which gets its order from `order_from_parent`."""

    def __init__(self, module: str, order: msgspec.Struct) -> None:
        # In a session of its own, so that Ctrl+C reaches only the parent, which then stops it.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module], stdin=subprocess.PIPE, start_new_session=True
        )
        assert self._process.stdin
        self._input = self._process.stdin
        with suppress(BrokenPipeError):
            self._input.write(msgspec.json.encode(order) + b"\n")
            self._input.flush()

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def stop(self) -> None:
        """Work may be cut off at any point; the next run finishes it."""
        with suppress(BrokenPipeError):
            self._input.close()
        self._process.wait()


def order_from_parent(kind: type[Order]) -> Order:
    """From here on this process ends, with all that it started, when its parent stops or dies."""
    line = sys.stdin.buffer.readline()
    threading.Thread(target=_end_with_input, daemon=True).start()
    return msgspec.json.decode(line, type=kind)


def _end_with_input() -> None:
    os.read(sys.stdin.fileno(), 1)
    os.killpg(0, signal.SIGKILL)
