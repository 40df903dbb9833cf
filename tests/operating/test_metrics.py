"""`/metrics`: who may read it, what it counts, and that it adds up over processes."""

import re
import subprocess
from contextlib import contextmanager

import httpx
import psutil
import pytest
from prometheus_client.openmetrics import parser as openmetrics
from prometheus_client.parser import text_string_to_metric_families

from fondsgraph.graph.limiting import Limiter
from fondsgraph.graph.monitoring.traffic import TRAFFIC_FILE, Traffic
from support import web
from support.access import dossier
from support.catalogues import run, start, store_package
from support.environment import REPOSITORY
from support.stores import until

ELSEWHERE = {"headers": {"Host": "archive.example"}}


@pytest.fixture(autouse=True)
def packages(catalogue, tmp_path):
    store_package(tmp_path / "store", "placed", [dossier(4)])
    store_package(tmp_path / "store", "loose", {"b.txt": {}})
    catalogue.ingest(tmp_path / "store")


def total(response, name, **labels):
    assert response.status_code == 200
    return sum(
        sample.value
        for family in text_string_to_metric_families(response.text)
        for sample in family.samples
        if sample.name == f"fondsgraph_{name}" and labels.items() <= sample.labels.items()
    )


def add_accounts(catalogue, *roles):
    for role in roles:
        run(
            catalogue,
            "user",
            "add",
            role,
            "--role",
            role,
            "--password-stdin",
            stdin="correct horse",
        )
    return [(role, "correct horse") for role in roles]


def test_it_is_for_an_admin_or_a_token_even_with_no_base_url(catalogue):
    accounts = (None, *add_accounts(catalogue, "archivist", "admin"))
    with web.client(catalogue) as visitor:
        answers = [visitor.get("/metrics", auth=each, **ELSEWHERE) for each in accounts]
        assert [each.status_code for each in answers] == [401, 403, 200]
    with web.client(catalogue) as monitor:
        headers = web.bearing(catalogue.add_token("prometheus"))
        assert total(monitor.get("/metrics", headers=headers), "disk_free_bytes") > 0
        assert monitor.get("/staff", headers=headers).status_code == 403
        catalogue.revoke_token("prometheus")
        assert monitor.get("/metrics", headers=headers).status_code == 401


def test_ingests_holds_and_audits(catalogue, tmp_path):
    with web.client(catalogue, staff=True) as admin:
        before = admin.get("/metrics")
        assert total(before, "last_run_outcomes", kind="ingest", outcome="added") == 2
        assert total(before, "waiting", kind="unplaced", things="files") == 1
        assert (total(before, "fixity_packages", state="never"), total(before, "holds")) == (2, 0)
        catalogue.restrict("BR_XXAMVS/P/4")
        store_package(tmp_path / "store", "copy", [dossier(5)])
        (tmp_path / "store" / "broken.zip").write_bytes(b"PK\x03\x04")
        catalogue.ingest()
        next((tmp_path / "store").rglob("b.txt")).write_text("changed")
        catalogue.audit()
        after = admin.get("/metrics")
        open_form = admin.get("/metrics", headers={"Accept": "application/openmetrics-text"})
    assert [total(after, "runs_total", kind=each) for each in ("ingest", "audit")] == [2, 1]
    for name, labels in (
        ("holds", {}),
        ("rejected_sources", {}),
        ("fixity_packages", {"state": "failed"}),
        ("failing_checks", {"check": "worker"}),
    ):
        assert total(after, name, **labels) == 1, name
    assert not re.search(f"XXAMVS|broken|{tmp_path}", after.text)
    manual = (REPOSITORY / "docs" / "deployment.md").read_text("utf-8")
    for family in openmetrics.text_string_to_metric_families(open_form.text):
        assert re.search(f"`{family.name.removeprefix('fondsgraph_')}(_total)?`", manual)


def test_a_visitor_cannot_make_up_labels_and_queues_are_seen(catalogue):
    with web.client(catalogue, staff=True) as admin:
        for number in range(3):
            admin.get(f"/made-up-{number}")
            admin.get(f"/unit/made-up-{number}")
            admin.open("/", method=f"MADEUP{number}")
        with admin.application.extensions["fondsgraph.limiter"].queued("queries", 1, 1):
            busy = admin.get("/metrics")
        assert total(admin.get("/metrics"), "queued_requests") == 0
    assert total(busy, "queued_requests", server="main", queue="queries") == 1
    assert "made" not in busy.text.lower()
    assert total(busy, "requests_total", route="none") == 6
    assert total(busy, "requests_total", route="things.unit", status="404") == 3
    assert total(busy, "request_duration_seconds_bucket", route="things.unit", le="+Inf") == 3


def test_counts_wait_while_they_cannot_be_saved_and_a_damaged_file_is_begun_again(catalogue):
    traffic, path = Traffic(catalogue.folder, "main", Limiter()), catalogue.folder / TRAFFIC_FILE
    path.mkdir(parents=True)
    with traffic.kept_saved():
        traffic.count("home", 200, 0.02)
    with web.client(catalogue, staff=True) as admin:
        assert total(admin.get("/metrics"), "disk_free_bytes") > 0
    path.rmdir()
    path.write_bytes(b"damaged" * 1000)
    traffic.count("home", 200, 0.02)
    with traffic.kept_saved():
        pass
    assert traffic.totals()[0] == [("main", "home", 200, 0.025, 2, 0.04)]


@contextmanager
def server(catalogue, *arguments):
    arguments = ("serve", "--port", 0, *arguments)
    with start(catalogue, *arguments, stderr=subprocess.PIPE, text=True) as process:
        try:
            line = next(line for line in process.stderr if line.startswith("Serving"))
            yield psutil.Process(process.pid), re.search(r"http://[\d.:]+", line)[0]
        finally:
            process.terminate()
            process.stderr.read()


@pytest.mark.slow
@pytest.mark.rocksdb
def test_requests_add_up_over_processes_servers_and_restarts(catalogue):
    def seen(name):
        return total(admin.get("/metrics"), "requests_total", server=name, route="home.health")

    def suspend(child):
        # Until the signal has reached it, it may still take a connection.
        child.suspend()
        until(lambda: child.status() == psutil.STATUS_STOPPED)

    with web.client(catalogue, staff=True) as admin:
        admin.get("/healthz")
        with server(catalogue, "--public-only", "--processes", 2) as (process, address):
            first, second = process.children()
            for resting in (first, second):
                suspend(resting)
                httpx.get(f"{address}/healthz", timeout=60)
                resting.resume()
            until(lambda: seen("public") == 2)
            first.kill()
            suspend(second)
            httpx.get(f"{address}/healthz", timeout=60)
            second.resume()
            assert httpx.get(f"{address}/metrics", timeout=60).status_code == 404
        assert (seen("main"), seen("public")) == (1, 3)
