"""A job that is killed anywhere loses nothing and opens nothing, and the next one finishes it.

`KILL_ROUNDS=30` tries more points.
"""

import os
import random
import shutil
import signal
import subprocess
import sys

import pytest

from fondsgraph.graph import Catalogue, Filters
from fondsgraph.graph.staff.attention import needing_attention
from fondsgraph.graph.staff.job_log import KINDS, count_jobs, latest_jobs, running_jobs
from fondsgraph.sample import SampleRight
from support.catalogues import store_package
from support.preparing import found, one_decoder, scan  # noqa: F401
from support.trees import addresses, component, held, papers, public_titles, saved

pytestmark = [pytest.mark.rocksdb, pytest.mark.slow]

ROUNDS = int(os.environ.get("KILL_ROUNDS", "1"))
FONDS = "BR_RJANRIO/Q0"
#: The desk's job, in a process that kills itself at one of its writes. It prints their number.
JOB = """
import itertools, os, signal, sqlite3, sys
from fondsgraph.graph.worker import jobs
from fondsgraph.graph.settings import Settings

_, folder, kind, fatal = sys.argv
writes, connect = itertools.count(1), sqlite3.connect

def note(statement):
    is_write = statement.startswith(("BEGIN IMMEDIATE", "COMMIT"))
    if is_write and next(writes) == int(fatal):
        os.kill(os.getpid(), signal.SIGKILL)

def traced(*arguments, **options):
    db = connect(*arguments, **options)
    db.set_trace_callback(note)
    return db

sqlite3.connect = traced
jobs.run_job(jobs.Order(folder, Settings(), kind=kind, author="ana"))
print(next(writes) - 1)
"""


def run_job(folder, kind, fatal_write=0):
    command = [sys.executable, "-P", "-c", JOB, folder, kind, str(fatal_write)]
    return subprocess.run(command, stdout=subprocess.PIPE, check=False)


def seen_by_public(catalogue):
    with catalogue.view() as view:
        files = {row.file for row in view.find_all(Filters())}
    texts = {f"text of {name}" for name in found(catalogue, "ponte", staff=False)}
    return public_titles(catalogue) | files | texts


def outcome(catalogue):
    with catalogue.view(staff=True) as view:
        failed = needing_attention(view.reader, catalogue.settings).failed_fixity.total
        totals = view.totals()
    texts = sorted(found(catalogue, "ponte"))
    return seen_by_public(catalogue), addresses(catalogue), held(catalogue), totals, texts, failed


@pytest.fixture(scope="module")
def stages(tmp_path_factory):
    """For each job: the catalogue before it, the outcome of a whole run, and its writes."""
    folder = tmp_path_factory.mktemp("killed")
    store, diary = folder / "store", component("Diary", dates="1901", box="1")

    def add(number, name, **more):
        store_package(store, f"BR_RJANRIO_Q0_0_FOT_000{number}", [scan(name, "ponte", **more)])

    add(1, "open.tif")
    saved(store, "aid.xml", papers(component("Private", diary, component("Will"))))
    with Catalogue(folder / "whole") as catalogue:
        catalogue.ingest(store)
        catalogue.show(FONDS)
        catalogue.show(f"{FONDS}/FOT/5", hide=True)
        catalogue.restrict(addresses(catalogue)["Private"])
        catalogue.restrict(f"{FONDS}/FOT/2")
    saved(store, "aid.xml", papers(component("Private", component("Will")), diary))
    add(2, "restricted.tif")
    add(3, "embargoed.tif", rights=[SampleRight("Disseminate", "Disallow")])
    add(4, "damaged.tif")
    add(5, "hidden.tif")
    next(store.rglob("damaged.tif")).write_bytes(b"x")
    made = {}
    for kind in KINDS:
        before = shutil.copytree(folder / "whole", folder / kind)
        writes = int(run_job(folder / "whole", kind).stdout)
        with Catalogue(folder / "whole") as catalogue:
            made[kind] = before, outcome(catalogue), writes
    public, *_, failed = made["audit"][1]
    names = {"Papers", "open.tif", "damaged.tif", "hidden.tif", "text of open.tif"}
    assert (public - {""}, failed) == (names, 1)
    return made


@pytest.mark.parametrize("seed", range(ROUNDS))
@pytest.mark.parametrize("kind", KINDS)
def test_a_killed_job_does_no_harm(stages, kind, seed, tmp_path):
    before, expected, writes = stages[kind]
    folder = shutil.copytree(before, tmp_path / "catalogue")
    # Its first two writes enter it in the ledger.
    fatal = random.Random(f"{kind} {seed}").randint(3, writes)
    with Catalogue(folder) as server:
        allowed = seen_by_public(server) | expected[0]
        with server.view(staff=True) as view:
            earlier = count_jobs(view.reader)
        assert run_job(folder, kind, fatal).returncode == -signal.SIGKILL
        assert seen_by_public(server) <= allowed
        with server.view(staff=True) as view:
            reader = view.reader
            (job,) = latest_jobs(reader, 0, 1)
            assert (job.id, job.state, running_jobs(reader)) == (earlier + 1, "interrupted", [])
            assert needing_attention(view.reader, server.settings).stopped_jobs == [job]
        getattr(server, kind)()
        assert outcome(server) == expected
