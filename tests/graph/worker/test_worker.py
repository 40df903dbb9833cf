"""Servers only read. The worker publishes, and nothing opens while it cannot."""

import errno
from datetime import date

import psutil
import pytest

from fondsgraph.graph import Catalogue, Settings, Updating
from fondsgraph.graph.access.journal import BROWSER, Actor
from fondsgraph.graph.store.snapshots import WorkingStore
from fondsgraph.graph.store.turns import has_worker
from fondsgraph.graph.worker.jobs import Order
from fondsgraph.graph.worker.loop import worker_process
from fondsgraph.sample import SampleRight
from support import web
from support.access import dossier, public_files
from support.catalogues import working
from support.stores import until

pytestmark = pytest.mark.rocksdb

ONE, TWO = "BR_XXAMVS/P/4", "BR_XXAMVS/P/5"


@pytest.fixture
def server(catalogue, deposit):
    """Its first file is closed from 2080 on, and its second until then."""
    right = SampleRight(start="2080-01-01", end="2089-12-31")
    deposit(dossier(4, "a.txt", rights=[right]), name="p")
    deposit(dossier(5, "b.txt"), name="q")
    deposit(dossier(6, "c.txt"), name="r")
    catalogue.restrict(TWO, until=date(2079, 12, 31))
    with Catalogue(catalogue.folder, publishes=False) as server:
        yield server


@pytest.fixture
def on(monkeypatch):
    return lambda year: monkeypatch.setattr(Settings, "today", lambda _: date(year, 1, 1))


def generation(catalogue):
    with catalogue.view() as view:
        return view.generation


def test_an_embargo_starts_with_no_worker_and_ends_with_one(server, on):
    before = generation(server)
    assert public_files(server) == ["a.txt", "c.txt"]
    on(2080)
    assert (public_files(server), generation(server)) == (["c.txt"], before)
    with server.view() as view, pytest.raises(Updating):
        view.select("SELECT * { ?s ?p ?o }")
    with working(server):
        until(lambda: public_files(server) == ["b.txt", "c.txt"])


def test_an_embargo_holds_again_with_no_worker_if_the_clock_goes_back(server, catalogue, on):
    on(2090)
    assert public_files(catalogue) == ["a.txt", "b.txt", "c.txt"]
    on(2085)
    assert public_files(server) == ["b.txt", "c.txt"]


def test_a_full_disk_leaves_the_site_up_and_closed_things_closed(
    server, catalogue, on, monkeypatch, caplog
):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    on(2080)
    with monkeypatch.context() as disk, web.client(server) as visitor:
        disk.setattr(WorkingStore, "snapshot", full)
        # A command's view tries for itself, and gets over the failure too.
        assert public_files(catalogue) == ["c.txt"]
        with working(server):
            until(lambda: "the worker will try again" in caplog.text)
            pages = ("/", "/unit/BR_XXAMVS/P/6", "/find", f"/unit/{ONE}", f"/unit/{TWO}")
            assert [visitor.get(each).status_code for each in pages] == [200, 200, 200, 404, 404]
            disk.undo()
            until(lambda: public_files(server) == ["b.txt", "c.txt"])


def test_a_servers_decision_closes_at_once_and_is_published_by_the_worker(server):
    before, desk = generation(server), server.acting_as(Actor("ana", BROWSER))
    desk.restrict("BR_XXAMVS/P/6")
    desk.lift(TWO)
    assert (public_files(server), generation(server)) == (["a.txt"], before)
    with working(server):
        until(lambda: public_files(server) == ["a.txt", "b.txt"])


def test_a_server_waits_for_the_worker_to_derive_a_lost_index(server):
    (server.folder / "index.sqlite").unlink()
    with pytest.raises(Updating):
        server.view()
    assert not (server.folder / "index.sqlite").exists()

    def is_served():
        try:
            return public_files(server) == ["a.txt", "c.txt"]
        except Updating:
            return False

    with working(server):
        until(is_served)


def test_the_desk_says_when_no_worker_runs(server):
    with web.client(server, staff=True) as admin:
        assert "No worker is running" in admin.get("/staff/jobs").text
        with working(server):
            assert "No worker is running" not in admin.get("/staff/jobs").text


def test_a_killed_worker_is_started_again_and_none_is_left_behind(server):
    earlier = set(psutil.Process().children())
    with worker_process(Order(str(server.folder), server.settings)):
        (first,) = set(psutil.Process().children()) - earlier
        first.kill()
        server.lift(TWO)
        until(lambda: "b.txt" in public_files(server))
    assert (set(psutil.Process().children()) - earlier, has_worker(server.folder)) == (set(), False)
