import socket
import sys

import pytest

from fondsgraph.graph import Catalogue, Unavailable
from fondsgraph.graph.build.ingest import cluster, workers
from fondsgraph.sample import write_bulk
from support.catalogues import quads, run
from support.clusters import dask  # noqa: F401

pytestmark = [pytest.mark.slow, pytest.mark.rocksdb]


def test_a_cluster_from_no_worker_to_no_scheduler(catalogue, dask, tmp_path, monkeypatch):  # noqa: F811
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


def test_every_worker_must_have_our_release_even_one_that_joins_later(dask):  # noqa: F811
    from distributed import Client

    sound = dask.worker()
    with cluster.connected(dask.address) as running, Client(dask.address) as client:
        dask.worker("0.1")
        client.wait_for_workers(2, timeout=60)
        with pytest.raises(Unavailable, match=r"have 0\.1"), cluster.connected(dask.address):
            pass
        sound.kill()
        sound.wait()
        with pytest.raises(Unavailable, match=r"have 0\.1"):
            running.submit(list).result()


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
