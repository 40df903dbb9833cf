import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from fondsgraph.graph import Catalogue, Unavailable
from fondsgraph.graph.build.ingest import cluster, workers
from fondsgraph.sample import write_bulk
from support.catalogues import quads, run

pytestmark = [pytest.mark.slow, pytest.mark.rocksdb]

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Dask:
    """A real scheduler and its workers, each a process on loopback."""

    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        note = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", 0, "--scheduler-file", note)
        while not (note.exists() and note.read_text().rstrip().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads(note.read_text())["address"]

    def worker(self):
        options = ("--no-nanny", "--nthreads", 1, "--local-directory", self._folder)
        return self._start("worker", self.address, *options)

    def _start(self, *arguments):
        command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
        process = subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=self._folder)
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process


@pytest.fixture
def dask(tmp_path):
    pytest.importorskip("distributed", reason="the extra `cluster` is not installed")
    with ExitStack() as stack:
        yield Dask(tmp_path, stack)


def test_a_cluster_from_no_worker_to_no_scheduler(catalogue, dask, tmp_path, monkeypatch):
    """One story, because a scheduler takes seconds to start."""
    from distributed import Client

    with monkeypatch.context() as patch, pytest.raises(Unavailable, match="no workers"):
        patch.setattr(cluster, "IDLE_SECONDS", 0.1)
        patch.setattr(cluster, "_POLL_SECONDS", 0.1)
        catalogue.ingest(tmp_path, scheduler=dask.address)

    doomed, _ = dask.worker(), dask.worker()
    paths = write_bulk(tmp_path / "store", 120, 5)
    with Client(dask.address) as client:
        client.wait_for_workers(2, timeout=60)
    monkeypatch.setattr(workers, "IN_FLIGHT", 6)

    def kill_one(done, total):
        if done == 4:
            doomed.kill()

    report = catalogue.ingest(tmp_path / "store", scheduler=dask.address, progress=kill_one)
    assert (report.totals, doomed.wait(5)) == ({"added": 24}, -9)
    with Catalogue(tmp_path / "local") as local:
        local.ingest(tmp_path / "store")
        assert quads(catalogue) == quads(local)

    victim = next((paths[7] / "data/objects").glob("*.*"))
    victim.write_bytes(b"rot")
    result = run(catalogue, "audit", "--scheduler", dask.address)
    assert "23 passed, 1 failed" in result.output
    assert victim.name in result.stdout

    with pytest.raises(Unavailable, match="was lost"):
        monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
        catalogue.audit(scheduler=dask.address, progress=lambda *_: dask.scheduler.kill())


def test_an_absent_scheduler_or_dask_is_named(own_sample, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    assert "looks like" in run(own_sample, "audit", "--scheduler", "nonsense").output
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        arguments = ("ingest", "--scheduler", f"tcp://127.0.0.1:{unheard.getsockname()[1]}")
        result = run(own_sample, *arguments)
        assert (result.exit_code, "Dask" in result.output) == (2, True)
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "fondsgraph[cluster]" in run(own_sample, *arguments).output
