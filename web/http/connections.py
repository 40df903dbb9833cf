"""Drops the connections of clients that are too slow, so that they cannot stop the site.

Uvicorn waits for ever on a client that stops reading, or that never finishes its request.
"""

import asyncio
import socket
import struct
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

# The system would take megabytes for a slow client, which would then seem to have stopped.
_UNSENT_BYTES = 128 << 10
_WATCH_SECONDS = 0.05


@dataclass(frozen=True)
class ConnectionLimits:
    """What clients may hold, and for how long. Downloads are counted over all processes."""

    connections: int = 500
    #: Answers that are made as they are sent. Each holds a view to its end.
    public_downloads: int = 8
    staff_downloads: int = 16
    #: Memory for unsent answers and unfinished requests.
    buffered_bytes: int = 256 << 20
    patience_seconds: float = 60
    #: Applies once slow clients hold half of what they may.
    crowded_patience_seconds: float = 10


@dataclass
class Client:
    """A client's connection, with what it holds."""

    socket: socket.socket
    #: When it last made progress. None while it is waiting for us.
    awaited_since: float | None = field(default_factory=time.monotonic)
    buffered_bytes: int = 0
    is_answered: bool = False

    @property
    def is_gone(self) -> bool:
        return self.socket.fileno() < 0

    def reset_on_close(self) -> None:
        """An answer that is cut short ends in a reset, so that nobody takes it for a whole one."""
        with suppress(OSError):
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))

    def drop(self) -> None:
        if self.is_answered:
            self.reset_on_close()
        with suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)


class Listener(socket.socket):
    """A listening socket that keeps track of the clients that it accepts."""

    def __init__(self, listening: socket.socket, limits: ConnectionLimits) -> None:
        super().__init__(fileno=listening.dup().detach())
        self.limits = limits
        #: By the host and port of each end, the client's first.
        self.clients: dict[tuple, Client] = {}

    def accept(self) -> tuple[socket.socket, Any]:
        accepted, address = super().accept()
        with suppress(AttributeError, OSError):
            accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _UNSENT_BYTES)
        self.clients[address[:2], accepted.getsockname()[:2]] = Client(accepted)
        return accepted, address

    async def drop_slow_clients(self) -> None:
        """Drops those past our patience, and then the longest stalled until all limits hold."""
        limits = self.limits
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            self.clients = {ends: each for ends, each in self.clients.items() if not each.is_gone}
            awaited = [(c.awaited_since, c) for c in self.clients.values() if c.awaited_since]
            count = len(self.clients)
            buffered = sum(each.buffered_bytes for each in self.clients.values())
            is_crowded = (
                2 * count >= limits.connections
                or 2 * sum(each.is_answered for _, each in awaited) >= limits.public_downloads
                or 2 * buffered >= limits.buffered_bytes
            )
            patience = limits.crowded_patience_seconds if is_crowded else limits.patience_seconds
            for since, each in sorted(awaited, key=lambda pair: pair[0]):
                if (
                    time.monotonic() - since > patience
                    or count > limits.connections
                    or (each.buffered_bytes and buffered > limits.buffered_bytes)
                ):
                    each.drop()
                    count, buffered = count - 1, buffered - each.buffered_bytes
