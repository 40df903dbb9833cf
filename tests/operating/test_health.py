"""Health says what is wrong, says it only to staff, and never waits for a store."""

import errno
import os
import threading
import time
from contextlib import contextmanager, suppress

import pytest
from msgspec.structs import replace

from fondsgraph.graph import Catalogue, Unavailable
from fondsgraph.graph.access.journal import Actor
from fondsgraph.graph.monitoring import reach
from fondsgraph.graph.monitoring.health import REPORT_FILE
from fondsgraph.graph.staff.job_log import INGEST, recording
from fondsgraph.graph.store.database import locked
from fondsgraph.graph.store.turns import WORKER_LOCK
from fondsgraph.graph.view.pool import ViewPool
from fondsgraph.graph.worker import loop, watch
from fondsgraph.graph.worker.jobs import REFRESH, Order, Refresh
from fondsgraph.sources.errors import Message
from fondsgraph.web.http.translation import translated_into
from support import web
from support.catalogues import listing, run, store_package, working
from support.oai.endpoints import Unit, atom_endpoint, impatient  # noqa: F401
from support.s3.fixtures import bucket, minio  # noqa: F401
from support.services import KEY, Answer, keyed_and_impatient, storage_service  # noqa: F401
from support.stores import Relay, oxigraph, until


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(loop, "_REPORT_SECONDS", 0.02)
    monkeypatch.setattr(loop, "_STORE_SECONDS", 0.02)
    monkeypatch.setattr(reach, "SERVICE_SECONDS", 0)
    monkeypatch.setattr(reach, "ENDPOINT_SECONDS", 0)


@pytest.fixture
def store(catalogue, tmp_path):
    store_package(tmp_path / "store", "p", {"a.txt": {}})
    catalogue.ingest(tmp_path / "store")
    return tmp_path / "store"


def failing(catalogue):
    """The machine's own disk may be nearly full."""
    checks = catalogue.health().checks
    return {each.name: each.detail for each in checks if not each.ok and each.name != "disk"}


@contextmanager
def watching(catalogue, refresh=None):
    """Yields a function that has the worker look once, and returns what then fails."""
    watcher = watch.Watch(Order(str(catalogue.folder), catalogue.settings, refresh))
    with locked(catalogue.folder, WORKER_LOCK, wait=True):
        yield lambda: watcher.report() or failing(catalogue)


def test_the_public_learns_that_something_is_wrong_and_staff_what(catalogue, store):
    account = web.add_account(catalogue)
    with web.client(catalogue, min_free_mb=0) as visitor:
        assert visitor.get("/healthz").json["status"] == "degraded"
        assert run(catalogue, "health").exit_code == 1
        with working(catalogue):
            until(lambda: visitor.get("/healthz").json["status"] == "ok")
            assert [each["name"] for each in listing(catalogue, "health")] == [
                *("worker", "store", "disk")
            ]
            store.rename(store.with_name("away"))
            until(lambda: failing(catalogue))
            public = visitor.get("/healthz")
            assert (public.status_code, public.json["status"]) == (200, "degraded")
            assert public.json.keys() == {"status", "generation", "snapshot"}
            assert "checks" not in visitor.get("/healthz", auth=(account[0], "guess")).text
            with web.client(catalogue, staff=True, min_free_mb=0) as staff:
                checks = staff.get("/healthz").json["checks"]
            assert [each["subject"] for each in checks if not each["ok"]] == [str(store)]
            store.with_name("away").rename(store)
            until(lambda: visitor.get("/healthz").json["status"] == "ok")
            with web.client(catalogue, public_only=True, min_free_mb=1 << 40) as cramped:
                assert cramped.get("/healthz").json["status"] == "degraded"
        assert failing(catalogue).keys() == {"worker"}


@pytest.mark.parametrize("files", [False, True])
def test_a_mount_point_with_only_a_note_is_no_store(catalogue, tmp_path, files):
    store = tmp_path / "store"
    if files:
        (store / "box").mkdir(parents=True)
        (store / "box" / "letter.txt").write_text("Dear Ana")
    else:
        store_package(store, "p", {"a.txt": {}})
    catalogue.ingest(store, files=files)
    with watching(catalogue) as look, web.client(catalogue, staff=True) as staff:
        assert look() == {}
        store.rename(tmp_path / "away")
        store.mkdir()
        (store / "NOT_MOUNTED").touch()
        assert "mounted" in look()["store"]
        assert web.html(staff.get("/staff")).xpath("//*[@id='out-of-reach']")


def test_an_empty_folder_and_a_description_that_was_thrown_away_are_no_faults(catalogue, tmp_path):
    sheet = tmp_path / "atom.csv"
    sheet.write_text("legacyId,parentId,identifier,title,levelOfDescription\n1,,A,Papers,Fonds\n")
    (tmp_path / "inbox").mkdir()
    catalogue.ingest(sheet, tmp_path / "inbox")
    sheet.unlink()
    with watching(catalogue) as look:
        assert look() == {}


def test_a_dead_mount_holds_one_thread_and_no_other_check(catalogue, store, tmp_path, monkeypatch):
    (other := tmp_path / "other").mkdir()
    catalogue.ingest(other)
    mended, calls, look_in = threading.Event(), [], reach._look_in

    def hanging(origin, samples):
        if origin == str(store):
            calls.append(origin)
            mended.wait()
        look_in(origin, samples)

    with watching(catalogue) as look, web.client(catalogue, staff=True) as staff:
        assert look() == {}
        monkeypatch.setattr(reach, "_look_in", hanging)
        monkeypatch.setattr(watch, "_ANSWER_SECONDS", 0.1)
        assert look() == {}
        monkeypatch.setattr(reach, "PATIENCE_SECONDS", 0.1)
        until(lambda: look() == {"store": "it does not answer"})
        stores = [each for each in staff.get("/healthz").json["checks"] if each["name"] == "store"]
        assert ([each["ok"] for each in stores], len(calls)) == ([True, False], 1)
        mended.set()
        until(lambda: look() == {})


def test_a_service_must_take_the_key_and_no_request_calls_it(
    catalogue, service, tmp_path, monkeypatch
):
    package, path = store_package(tmp_path / "store", "p", {"a.txt": {}})
    service.store(package.uuid, path)
    catalogue.ingest(service.url)
    with watching(catalogue) as look:
        until(lambda: look() == {})
        monkeypatch.setenv("FONDSGRAPH_STORAGE_KEY", f"{KEY}-revoked")
        until(look)
        assert KEY not in failing(catalogue)["store"]
    monkeypatch.setenv("FONDSGRAPH_STORAGE_KEY", KEY)
    monkeypatch.setattr(reach, "SERVICE_SECONDS", 60)
    with watching(catalogue) as look, web.client(catalogue, staff=True) as staff:
        until(lambda: look() == {})
        before = len(service.requests)
        assert [staff.get(each).status_code for each in ("/healthz", "/metrics")] == [200, 200]
        assert (look(), len(service.requests)) == ({}, before)


def test_an_endpoint_that_is_harvested(catalogue, atom):
    atom.units = [Unit("Mill papers", "MS 1")]
    catalogue.ingest(atom.address)
    with watching(catalogue) as look:
        until(lambda: look() == {})
        atom.fail("", Answer(404), times=100)
        until(lambda: "404" in look().get("store", ""))


@pytest.mark.slow
def test_a_bucket(catalogue, bucket, tmp_path):  # noqa: F811
    store_package(tmp_path / "store", "p", {"a.txt": {}})
    bucket.upload(tmp_path / "store")
    catalogue.ingest(bucket.address)
    with watching(catalogue) as look:
        until(lambda: look() == {})
        bucket.minio.stop()
        until(lambda: bucket.address in look().get("store", ""))


@pytest.mark.slow
def test_the_external_store(catalogue, store, tmp_path):
    (tmp_path / "oxigraph").mkdir()
    with oxigraph(tmp_path / "oxigraph") as server, Relay(server) as relay:
        urls = {f"store_{each}_url": f"{relay.address}/{each}" for each in ("query", "update")}
        settings = replace(catalogue.settings, **urls)
        with Catalogue(catalogue.folder, settings=settings) as mirrored, working(mirrored):
            until(lambda: failing(mirrored) == {})
            relay.cut()
            until(lambda: failing(mirrored).keys() == {"external-store"})
            relay.mend()
            until(lambda: failing(mirrored) == {})


def test_a_refresh_that_fails_dies_or_is_late(catalogue, store, monkeypatch):
    def refresh(fault):
        with suppress(type(fault)), recording(catalogue.folder, INGEST, Actor(REFRESH), None):
            assert "interrupted" not in look().get("refresh", "")
            raise fault

    with watching(catalogue, Refresh(60)) as look:
        assert look() == {}
        refresh(Unavailable("no luck"))
        assert look() == {"refresh": "the last refresh failed: no luck"}
        refresh(MemoryError())
        assert look() == {"refresh": "the last refresh was interrupted"}
        catalogue.ingest()
        assert look() == {}
        monkeypatch.setattr(watch, "_LATE_SECONDS", -3 * 3600 - 1)
        assert "overdue" in look()["refresh"]


def test_a_worker_that_holds_its_lock_but_cannot_work(catalogue, store, monkeypatch):
    with watching(catalogue) as look:
        assert look() == {}
        os.utime(catalogue.folder / REPORT_FILE, (time.time() - 61,) * 2)
        assert "has not reported" in failing(catalogue)["worker"]

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(ViewPool, "is_left_unpublished", full)
    with working(catalogue):
        until(lambda: "No space" in failing(catalogue).get("worker", ""))


@pytest.mark.rocksdb
def test_a_backup_is_not_healthy_until_it_is_restored(catalogue, store, tmp_path):
    with Catalogue(catalogue.backup(tmp_path / "copy")) as copy, watching(copy) as look:
        assert look().keys() == {"in-use"}
        copy.restore()
        assert look() == {}


def test_a_loss_fails_until_it_is_acknowledged(catalogue, store):
    package, path = store_package(store, "lost", {"b.txt": {}}, "tar")
    catalogue.ingest()
    path.unlink()
    catalogue.ingest()
    with watching(catalogue) as look:
        assert list(look()) == ["losses"]
        catalogue.acknowledge(package.uuid)
        assert not look()


def test_the_systems_complaint_of_a_store_is_translated(tmp_path):
    with pytest.raises(Unavailable) as raised:
        reach._look_in(str(tmp_path / "absent"), [])
    assert "No such file" in str(raised.value)
    assert "No such file" not in translated_into("pt-BR", Message(raised.value))
