"""Hands work to a Dask cluster, whose workers see the packages at the same paths."""

import logging
import pickle
import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from ....sources.errors import BadInput, Unavailable

CONNECT_SECONDS = 10
#: How long a cluster may be without any worker.
IDLE_SECONDS = 60
_POLL_SECONDS = 1
_SCHEDULER = re.compile(r"(tcp://|tls://)?([\w.-]+|\[[0-9a-fA-F:]+\]):[0-9]{1,5}")


class Cluster:
    """A connection to a Dask scheduler."""

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address

    def submit(self, work: Callable[[], Any]) -> "ClusterTask":
        with self.watching():
            return ClusterTask(self, self._client.submit(_if_same_release(work), pure=False))

    def check_releases(self) -> None:
        """Waits for a worker, and refuses the cluster if any has another release."""
        self.submit(bool).result()
        with self.watching():
            answers = self._client.run(_if_same_release(bool), on_error="ignore")
        for release, _ in answers.values():
            _check_release(release)

    def has_workers(self) -> bool:
        return bool(self._client.nthreads())

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Turns the loss of the scheduler into our own error."""
        try:
            yield
        except Unavailable:
            raise
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise Unavailable(
                "the Dask scheduler at {0} was lost; run the command again to go on", self._address
            ) from error


class ClusterTask:
    """Work sent to the cluster. If its worker dies, the scheduler gives it to another."""

    def __init__(self, cluster: Cluster, future: Any) -> None:
        self._cluster = cluster
        self._future = future

    def cancel(self) -> None:
        self._future.release()

    def result(self) -> Any:
        """Waits for the work's result. Returns None if it kept killing its workers."""
        from distributed import KilledWorker  # Dask is optional, and slow to import.

        last_seen = time.monotonic()
        with self._cluster.watching():
            while time.monotonic() - last_seen < IDLE_SECONDS:
                try:
                    release, result = self._future.result(timeout=_POLL_SECONDS)
                    _check_release(release)
                    return result
                except KilledWorker:
                    return None
                except TimeoutError:
                    last_seen = time.monotonic() if self._cluster.has_workers() else last_seen
        raise Unavailable("the Dask cluster has no workers; start some and run the command again")


@contextmanager
def connected(address: str | None) -> Iterator[Cluster | None]:
    """The cluster of the scheduler at an address; None without an address."""
    if not address:
        yield None
        return
    if not _SCHEDULER.fullmatch(address.rstrip("/")):
        raise BadInput("a scheduler's address looks like tcp://scheduler.example:8786")
    try:
        from distributed import Client
    except ImportError:
        raise BadInput("a scheduler needs Dask: install fondsgraph[cluster]") from None
    # It logs with a traceback what is raised here as an error.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address.rstrip("/"), timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, TypeError, ValueError, OverflowError) as error:
        raise Unavailable("no Dask scheduler answers at {0} ({1})", address, error) from None
    try:
        cluster = Cluster(client, address)
        cluster.check_releases()
        yield cluster
    finally:
        client.close()


def _if_same_release(work: Callable[[], Any]) -> Callable[[], tuple[str, Any]]:
    """Work that gives its worker's release too, as a worker may join at any time.

    It travels by value and unpacks `work` last, so it runs even where fondsgraph is not installed.
    """
    ours, packed = _release(), pickle.dumps(work)

    def checked() -> tuple[str, Any]:
        try:
            theirs = version("fondsgraph")
        except PackageNotFoundError:
            theirs = "none"
        return theirs, pickle.loads(packed)() if theirs == ours else None

    return checked


def _check_release(theirs: str) -> None:
    """Refuses a worker with another release of fondsgraph, which might read differently."""
    if theirs != _release():
        raise Unavailable("the Dask workers need fondsgraph {0}, and have {1}", _release(), theirs)


@cache
def _release() -> str:
    return version("fondsgraph")
