"""How the writer keeps RocksDB's merging out of the way."""

import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

import pytest

from fondsgraph.graph.build.derive import blocks, settling
from fondsgraph.graph.build.derive.units import step
from fondsgraph.graph.build.ingest import run
from fondsgraph.graph.store import snapshots
from fondsgraph.graph.store.snapshots import WorkingStore
from fondsgraph.sample import write_bulk
from support.catalogues import quads, store_package

pytestmark = pytest.mark.rocksdb


def generation(catalogue):
    return catalogue.status().generation


@pytest.fixture
def merges(monkeypatch):
    """The outcome of each offer to merge, in a store of any size."""
    monkeypatch.setattr(snapshots, "_BYTES_WORTH_MERGING", 0)
    outcomes, merge = [], WorkingStore.merge_if_grown

    def noted(work):
        outcomes.append(merge(work))
        return outcomes[-1]

    monkeypatch.setattr(WorkingStore, "merge_if_grown", noted)
    return outcomes


def test_only_a_run_that_grew_the_store_ends_by_merging_it(catalogue, tmp_path, merges):
    store_package(tmp_path / "many", "many", {f"{n}.tif": {} for n in range(600)}, "mets")
    store_package(tmp_path / "one", "one", {"one.tif": {}}, "mets")
    catalogue.ingest(tmp_path / "many")
    before = generation(catalogue)
    catalogue.ingest(tmp_path / "one")
    assert (merges, generation(catalogue)) == ([True, False], before + 1)
    assert catalogue.status().totals.files == 601


@pytest.mark.parametrize(("gigabytes", "is_merged"), [(6, False), (8, True)])
def test_a_store_is_merged_whole_once_it_has_doubled(tmp_path, monkeypatch, gigabytes, is_merged):
    monkeypatch.setattr(WorkingStore, "table_bytes", lambda _: 4 * 10**9)
    work = WorkingStore(tmp_path, "")
    monkeypatch.setattr(WorkingStore, "table_bytes", lambda _: gigabytes * 10**9)
    assert work.merge_if_grown() == is_merged
    work.discard()


def test_a_larger_catalogue_takes_the_same_packages_in_fewer_batches(
    catalogue, tmp_path, monkeypatch
):
    for name in ("_FIRST_BATCH_WEIGHT", "_BATCH_WEIGHT"):
        monkeypatch.setattr(run, name, 1)
    monkeypatch.setattr(run, "_LARGER_BATCHES", ((2, 1000),))
    write_bulk(tmp_path / "many", 100, 100, "mets")
    write_bulk(tmp_path / "more", 5, 1, "mets", first_package=1)
    catalogue.ingest(tmp_path / "many")
    before = generation(catalogue)
    catalogue.ingest(tmp_path / "more")
    assert generation(catalogue) == before + 2


def test_a_restriction_made_while_merging_holds(own_sample, monkeypatch):
    def merge(work):
        own_sample.restrict("BR_XXAMVS/FL2")
        work.store.optimize()
        return True

    monkeypatch.setattr(WorkingStore, "merge_if_grown", merge)
    own_sample.rebuild()
    monkeypatch.undo()
    merged = quads(own_sample)
    assert "BR_XXAMVS/FL2" in {each.target for each in own_sample.closures()}
    own_sample.rebuild()
    assert merged == quads(own_sample)


@pytest.mark.parametrize("limit", ["_LEAST_A_LOAD", "_TRIPLES_WORTH_BULK"])
def test_loads_of_any_size_give_the_same_graph(own_sample, monkeypatch, limit):
    before = quads(own_sample)
    monkeypatch.setattr(blocks, limit, 1)
    own_sample.rebuild()
    assert quads(own_sample) == before


def test_units_derived_one_by_one_give_the_same_graph(own_sample, monkeypatch):
    before = quads(own_sample)
    monkeypatch.setattr(step, "_GROUP_WEIGHT", 1)
    own_sample.rebuild()
    assert quads(own_sample) == before


def test_a_large_publication_merges_meanwhile_only_if_it_doubles_the_store(
    catalogue, tmp_path, merges, monkeypatch
):
    monkeypatch.setattr(settling, "_MANY_UNITS", 0)
    threads, merge = [], WorkingStore._merge

    def noted(work):
        threads.append(threading.current_thread())
        merge(work)

    monkeypatch.setattr(WorkingStore, "_merge", noted)
    for name, files in (("many", 600), ("one", 1)):
        store_package(tmp_path / name, name, {f"{n}.tif": {} for n in range(files)}, "mets")
        catalogue.ingest(tmp_path / name)
    assert merges == [True, False]
    assert [each is threading.current_thread() for each in threads] == [False]
    merged = quads(catalogue)
    catalogue.rebuild()
    assert quads(catalogue) == merged


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux gives each thread a priority")
def test_in_a_long_run_the_merging_threads_alone_give_way(catalogue, sample_sources, monkeypatch):
    monkeypatch.setattr(run, "_FIRST_BATCH_WEIGHT", 1)
    catalogue.ingest(*sample_sources)
    own = os.getpriority(os.PRIO_PROCESS, 0)
    lowered = set()
    for thread in Path("/proc/self/task").iterdir():
        with suppress(OSError):
            if os.getpriority(os.PRIO_PROCESS, int(thread.name)) > own:
                lowered.add((thread / "comm").read_text().strip())
    assert lowered == {"rocksdb:low"} or own == 19
