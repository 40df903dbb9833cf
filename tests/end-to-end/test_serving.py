"""`serve` and `demo`, as processes."""

import os
import re
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress

import httpx
import psutil
import pytest

from fondsgraph.sample import CLOSED_DOSSIER, INSTITUTION, SampleFile
from support import web
from support.catalogues import run, start, store_package

pytestmark = [pytest.mark.slow, pytest.mark.rocksdb]


@contextmanager
def started(catalogue, *arguments, **options):
    """Yields the command's process, and the address that it prints."""
    arguments = (*arguments, "--port", 0)
    with start(catalogue, *arguments, stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            line = next(line for line in process.stderr if line.startswith("Serving"))
            yield process, re.search(r"http://127\.0\.0\.1:\d+", line)[0]
        finally:
            process.terminate()
            # Every descendant has this pipe, so it ends only when none is left.
            rest = process.stderr.read()
    assert "Traceback" not in rest


@contextmanager
def running(catalogue, *arguments, **options):
    """Yields the address, and expects the command to end cleanly on SIGTERM."""
    with started(catalogue, *arguments, **options) as (process, address):
        yield address
    assert process.returncode == 0


@contextmanager
def suspended(process):
    """Leaves new connections to the other server process."""
    process.suspend()
    try:
        yield
    finally:
        process.resume()


def test_processes_share_sessions_and_wrong_passwords_and_are_replaced(own_sample):
    web.add_account(own_sample)
    closed = f"/unit/{CLOSED_DOSSIER.path}"
    with (
        started(own_sample, "serve", "--processes", 2, "--no-worker") as (process, address),
        httpx.Client(base_url=address, headers={"Connection": "close"}, timeout=60) as visitor,
    ):
        first, second = psutil.Process(process.pid).children()
        with suspended(first):
            assert web.log_in(visitor).status_code == 303
            assert {visitor.get("/", auth=("bia", "guess")).status_code for _ in range(5)} == {401}
        with suspended(second):
            assert visitor.get(closed).status_code == 200
            assert visitor.get("/", auth=("bia", "guess")).status_code == 429
            first.kill()
            assert visitor.get("/", auth=("bia", "guess")).status_code == 429
            assert visitor.get("/sparql", params={"query": "ASK {}"}).status_code == 200
        process.kill()


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_lets_a_request_finish(sample_catalogue, stop):
    head = (
        b"POST /sparql HTTP/1.1\r\nHost: localhost\r\nContent-Length: 6\r\nExpect: 100-continue\r\n"
        b"Content-Type: application/sparql-query\r\n\r\n"
    )
    arguments = ("serve", "--public-only", "--processes", 1)
    # A shell starts its background jobs deaf to Ctrl+C, and their children inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with started(sample_catalogue, *arguments, process_group=0) as (process, address):
        assert httpx.get(f"{address}/login", timeout=60).status_code == 404
        place = ("127.0.0.1", httpx.URL(address).port)
        with socket.create_connection(place, 60) as client, client.makefile("rb") as answer:
            client.sendall(head)
            assert b" 100 " in answer.readline()
            os.killpg(process.pid, stop)
            with suppress(ConnectionError):
                while True:
                    socket.create_connection(place, 60).close()
                    time.sleep(0.05)
            client.sendall(b"ASK {}")
            assert b"HTTP/1.1 200" in answer.read()
        assert process.wait() == 0


def test_staff_mode_sees_a_proxys_headers_and_refuses_them(own_sample):
    with running(own_sample, "serve", "--staff", "--refresh", 60) as address:
        closed = f"{address}/unit/{CLOSED_DOSSIER.path}"
        assert httpx.get(closed).status_code == 200
        assert httpx.get(closed, headers={"X-Forwarded-For": "192.0.2.1"}).status_code == 403


def test_the_demo_serves_the_sample_and_leaves_nothing_behind(tmp_path):
    with running(
        tmp_path / "unused", "demo", env=os.environ | {"TMPDIR": str(tmp_path)}
    ) as address:
        assert INSTITUTION in httpx.get(address).text
        unit = httpx.get(f"{address}/unit/{CLOSED_DOSSIER.path}?format=json").json()
        assert unit["iri"] == f"{address}/unit/{CLOSED_DOSSIER.path}"
        assert list(tmp_path.iterdir())
        with httpx.Client(base_url=address, headers=web.BROWSER) as browser:
            front = web.html(browser.get("/?audience=public"))
            pictures = front.xpath("//ul[@class='showcase']//img/@src")
            assert [browser.get(each).status_code for each in pictures] == [200] * 9
            (hit,) = browser.get("/search?q=playtime&format=json").json()["results"]
            assert (hit["file_name"], hit["seconds"]) == ("toques.wav", 6)
            assert browser.get(f"/unit/{CLOSED_DOSSIER.path}").status_code == 404
            assert browser.get(f"/unit/{CLOSED_DOSSIER.path}?audience=staff").status_code == 200
    assert list(tmp_path.iterdir()) == []


def test_serve_says_why_it_cannot_run(sample_catalogue, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for catalogue, arguments, reason in (
            (sample_catalogue, ("--port", taken.getsockname()[1]), "already in use"),
            (sample_catalogue, ("--staff", "--host", "0.0.0.0"), "asks for no login"),
            (sample_catalogue, ("--public-only", "--staff"), "goes with neither"),
            (sample_catalogue, ("--public-only", "--refresh", 5), "goes with neither"),
            (tmp_path / "none", (), "there is no catalogue"),
            (tmp_path / "none", ("--public-only", "--port", 0), "there is no catalogue"),
        ):
            result = run(catalogue, "serve", *arguments)
            assert (result.exit_code, reason in result.stderr) == (2, True)


def test_a_large_corrupt_file_never_arrives_whole(catalogue, tmp_path):
    size = 12 << 20
    package, path = store_package(tmp_path / "store", "p", [SampleFile("a.bin", bytes(size))])
    catalogue.ingest(tmp_path / "store")
    next(path.rglob("a.bin")).write_bytes(b"x" * size)
    with web.serving(catalogue, staff=True) as address, pytest.raises(httpx.RemoteProtocolError):
        httpx.get(f"{address}/file/{package.files[0].uuid}/download")
