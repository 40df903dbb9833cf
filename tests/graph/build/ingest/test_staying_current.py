import random
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from subprocess import DEVNULL

import httpx
import pytest

from fondsgraph.graph import Catalogue, Gone
from fondsgraph.graph.worker.jobs import Refresh
from fondsgraph.sample import write_bulk
from support.catalogues import quads, run, start, store_package, working
from support.services import StorageService, keyed_and_impatient  # noqa: F401
from support.web import serving


def fill(store, *names):
    row = {"dc.identifier": "BR RJANRIO Q0.0.FOT.1"}
    return [store_package(store, name, {"a.txt": row}, "tar") for name in names]


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_plain_ingest_revisits_every_source_that_it_can(catalogue, tmp_path):
    (moved, path), (deleted, doomed), _ = fill(tmp_path / "a", "moved", "deleted", "kept")
    fill(tmp_path / "b", "other")
    fill(tmp_path / "away", "unmounted")
    catalogue.ingest(tmp_path / "away", tmp_path / "a", tmp_path / "b", doomed)
    shutil.rmtree(tmp_path / "away")
    doomed.unlink()
    path.rename(tmp_path / "b" / path.name)
    fill(tmp_path / "b", "new")
    result = run(catalogue, "ingest")
    assert "1 added, 1 updated, 3 unchanged, 1 rejected, 1 removed" in result.output
    assert (result.exit_code, f"moved from {path}" in result.output) == (1, True)
    with catalogue.view() as view:
        assert view.package(moved.uuid).retrievable
        with pytest.raises(Gone):
            view.package(deleted.uuid)
    catalogue.remove(tmp_path / "away")
    assert catalogue.ingest().totals == {"unchanged": 4}


@pytest.mark.parametrize("left", ["", "lost+found", ".keep", "NOT_MOUNTED.txt"])
@pytest.mark.parametrize("disk", ["store", "store/2020"])
def test_an_unmounted_disk_removes_nothing(catalogue, tmp_path, disk, left):
    fill(tmp_path / disk, "one", "two")
    fill(tmp_path / "store" / "other", "three")
    catalogue.ingest(tmp_path / "store")
    before = quads(catalogue)
    shutil.rmtree(tmp_path / disk)
    (tmp_path / disk).mkdir()
    (tmp_path / disk / left).touch()
    for _ in range(2):
        assert "removed" not in catalogue.ingest().totals
    assert quads(catalogue) == before


@pytest.mark.parametrize("sign", ["its folders", "another file"])
def test_the_last_package_goes_from_a_store_that_is_plainly_there(catalogue, tmp_path, sign):
    ((_, path),) = fill(tmp_path / "store", "last")
    catalogue.ingest(tmp_path / "store")
    path.unlink()
    if sign == "another file":
        shutil.rmtree(path.parents[7])
        (tmp_path / "store/README").write_text("The AIP store")
    assert catalogue.ingest().totals["removed"] == 1


def test_a_refresh_brings_in_what_is_new_and_ends_with_its_block(catalogue, tmp_path):
    fill(tmp_path / "store", "first")
    catalogue.ingest(tmp_path / "store")
    with working(catalogue, Refresh(0.001)):
        for count in (2, 3):
            fill(tmp_path / "store", f"number {count}")
            wait_for(lambda count=count: catalogue.status().totals.packages == count)
    assert catalogue.ingest().totals == {"unchanged": 3}


def read_on(address, stop):
    statuses = []
    with httpx.Client(base_url=address, params={"format": "json"}) as visitor:
        while not stop.wait(0.02):
            for path in ("/healthz", "/", "/unit/BR_RJANRIO", "/find"):
                statuses.append(visitor.get(path).status_code)
    return statuses


@pytest.mark.slow
@pytest.mark.rocksdb
def test_an_ingest_may_be_killed_at_any_point(catalogue, tmp_path):
    """Each run finds new packages, and is killed at a random moment after it has listed them."""
    chance, stop = random.Random(6), threading.Event()
    fill(tmp_path / "store", "BR_RJANRIO_Q0_0_FOT_0001")
    with StorageService() as service, Catalogue(tmp_path / "calm") as calm:
        for each in (catalogue, calm):
            each.ingest(tmp_path / "store", service.url)
        endings = []
        with serving(catalogue) as address, ThreadPoolExecutor() as pool:
            reading = pool.submit(read_on, address, stop)
            try:
                for turn in range(4):
                    write_bulk(tmp_path / "store", 40, 20, first_package=4 * turn)
                    for path in write_bulk(tmp_path / "far", 40, 20, first_package=4 * turn + 2):
                        service.store(path.name[-36:], path)
                    began = time.monotonic()
                    calm.ingest()
                    duration = time.monotonic() - began
                    service.requests.clear()
                    with start(catalogue, "ingest", "--workers", 1, stdout=DEVNULL) as process:
                        wait_for(lambda: service.asked("package_type"))
                        time.sleep(chance.uniform(0, duration))
                        process.kill()
                    endings.append(process.returncode)
                    assert "rejected" not in catalogue.ingest().totals
                    assert quads(catalogue) == quads(calm)
            finally:
                stop.set()
            assert set(reading.result()) == {200}
    assert -9 in endings
