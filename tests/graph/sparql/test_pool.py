import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import psutil
import pytest
from pyoxigraph import Literal, NamedNode, Quad, Store

from fondsgraph.graph.sparql import errors
from fondsgraph.graph.sparql.pool import QueryLimits, QueryPool
from fondsgraph.sources.errors import FondsgraphError, Unavailable

pytestmark = pytest.mark.rocksdb

COUNT = "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }"
CROSS_JOIN = "{ ?a ?b ?c . ?d ?e ?f . ?g ?h ?i }"
ENDLESS = f"SELECT (COUNT(*) AS ?n) {CROSS_JOIN}"


def write_snapshot(folder, triples):
    store = Store(folder)
    store.extend(
        Quad(NamedNode(f"urn:s{n}"), NamedNode("urn:p"), Literal(n)) for n in range(triples)
    )
    store.flush()
    return folder


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    return write_snapshot(tmp_path_factory.mktemp("snapshot"), 2000)


def pool_with(**limits):
    return closing(QueryPool(QueryLimits(**{"workers": 1} | limits)))


def run(pool, snapshot, text=COUNT):
    return pool.run(snapshot, text, prefixes={}, staff=False, accept=["text/csv"]).body.split()[-1]


def eventually(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_a_worker_follows_the_snapshot_and_ends_with_the_pool(snapshot, tmp_path):
    before = set(psutil.Process().children())
    with pool_with() as pool:
        assert run(pool, snapshot) == b"2000"
        (worker,) = set(psutil.Process().children()) - before
        assert run(pool, write_snapshot(tmp_path / "next", 3)) == b"3"
        with pytest.raises(Unavailable):
            run(pool, tmp_path / "gone")
        with pytest.raises(errors.QuerySyntaxError) as raised:
            run(pool, snapshot, "ASK {\n ! }")
        assert (raised.value.line, raised.value.column) == (2, 2)
        assert not has_ended(worker)
    eventually(lambda: has_ended(worker))
    with pytest.raises(Unavailable):
        run(pool, snapshot)


@pytest.mark.parametrize(
    ("limits", "text", "error"),
    [
        ({"timeout": 3}, ENDLESS, errors.QueryTimeout),
        ({"memory_mb": 120}, f"SELECT * {CROSS_JOIN} ORDER BY ?a", errors.QueryOutOfMemory),
        ({"result_mb": 1}, f"SELECT * {CROSS_JOIN}", errors.ResultTooLarge),
        ({"query_length": 50}, COUNT + " " * 50, errors.QueryTooLong),
        ({}, "ASK " + "{" * 45_000 + "}" * 45_000, errors.QueryFailed),
    ],
    ids=["time", "memory", "result", "length", "crash"],
)
def test_going_over_a_limit_is_an_error_and_the_next_query_runs(snapshot, limits, text, error):
    with pool_with(**limits) as pool:
        with pytest.raises(error):
            run(pool, snapshot, text)
        assert run(pool, snapshot) == b"2000"


def test_only_so_many_wait_and_the_rest_are_refused(snapshot):
    def outcome(_):
        with pytest.raises(FondsgraphError) as raised:
            run(pool, snapshot, ENDLESS)
        return raised.type

    with pool_with(timeout=1, waiting=2) as pool, ThreadPoolExecutor(6) as visitors:
        outcomes = list(visitors.map(outcome, range(6)))
    assert outcomes.count(errors.QueryTimeout) == outcomes.count(errors.QueriesBusy) == 3


def test_a_busy_worker_dies_with_its_parent(snapshot):
    script = (
        "import pathlib, sys; from fondsgraph.graph.sparql.pool import *;"
        "QueryPool(QueryLimits(timeout=60)).run("
        "pathlib.Path(sys.argv[1]), sys.argv[2], prefixes={}, staff=False)"
    )
    with subprocess.Popen([sys.executable, "-c", script, snapshot, ENDLESS]) as parent:
        try:
            eventually(psutil.Process(parent.pid).children)
            (worker,) = psutil.Process(parent.pid).children()
            eventually(lambda: worker.cpu_times().user > 0.5)
        finally:
            parent.kill()
    eventually(lambda: has_ended(worker))
