"""Clients that stop reading or sending, against a real server on loopback."""

import gzip
import random
import select
import shutil
import socket
import threading
import time
from contextlib import ExitStack, contextmanager
from urllib.parse import quote

import httpx
import pytest

from fondsgraph.graph import Catalogue
from fondsgraph.sample import SampleFile
from fondsgraph.web.http import responses
from fondsgraph.web.http.gateway import ConnectionLimits
from fondsgraph.web.server import Server, listen
from support import web
from support.catalogues import store_package
from support.trees import finding_aid, saved

pytestmark = [pytest.mark.slow, pytest.mark.rocksdb]

EVERYTHING = "/sparql?query=" + quote("SELECT ?o { ?s dcterms:description ?o }")
HALF_A_REQUEST = b"GET / HTTP/1.1\r\nHost: localhost\r\nAccept"
HALF_A_BODY = b"POST /sparql HTTP/1.1\r\nHost: localhost\r\nContent-Length: 900000\r\n\r\nquery="
GIVE_UP_SECONDS = 30


@pytest.fixture(scope="module")
def bulky(tmp_path_factory):
    """A catalogue whose exports, dump and one file are each too large for a socket's buffers."""
    folder, noise = tmp_path_factory.mktemp("bulky"), random.Random(1)
    parts = "".join(
        f"<c><did><unitid>{number}</unitid></did>"
        f"<scopecontent><p>{noise.randbytes(30_000).hex()}</p></scopecontent></c>"
        for number in range(50)
    )
    aid = finding_aid(f"<did><unitid>BR RJANRIO XY</unitid></did><dsc>{parts}</dsc>")
    file = SampleFile("BR_RJANRIO_ZZ_0001.bin", noise.randbytes(2 << 20))
    store_package(folder / "store", "BR_RJANRIO_ZZ_0001", [file])
    # HTTP 1.0 may come from a proxy, which gets no answer from a site without an address.
    saved(folder / "catalogue", "settings.toml", 'base_url = "http://archive.example"')
    with Catalogue(folder / "catalogue") as catalogue:
        catalogue.ingest(saved(folder, "aid.xml", aid), folder / "store")
        yield catalogue


class Site:
    def __init__(self, server, port, stack):
        self._server, self._port, self._stack = server, port, stack
        self._visitor = stack.enter_context(httpx.Client(base_url=f"http://127.0.0.1:{port}"))

    def get(self, address, **options):
        return self._visitor.get(address, timeout=GIVE_UP_SECONDS, **options)

    def send(self, data):
        client = self._stack.enter_context(socket.socket())
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        client.settimeout(GIVE_UP_SECONDS)
        client.connect(("127.0.0.1", self._port))
        client.sendall(data)
        return client

    def pause(self, address, headers="", times=1):
        """Asks, and reads nothing."""
        return self.send(
            f"GET {address} HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n".encode() * times
        )

    def held(self, what):
        connections = list(self._server.listener.clients.values())
        return sum(getattr(each, what) for each in connections)


@contextmanager
def site(catalogue, *, staff=False, **limits):
    with web.application(catalogue, staff=staff) as app, listen("127.0.0.1", 0) as listener:
        server = Server(app, listener, ConnectionLimits(**limits))
        thread = threading.Thread(target=server.run, daemon=True)
        thread.start()
        try:
            with ExitStack() as stack:
                yield Site(server, listener.getsockname()[1], stack)
        finally:
            server.stop()
            thread.join(GIVE_UP_SECONDS)


def eventually(condition):
    deadline = time.monotonic() + GIVE_UP_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def status_of(client):
    """A client that was dropped to make room had been answered."""
    try:
        return int(client.recv(len("HTTP/1.1 200"))[-3:])
    except ConnectionResetError:
        return 200


def is_dropped(client):
    poller = select.poll()
    poller.register(client, select.POLLRDHUP)
    return bool(poller.poll(0))


def read_to_the_end(client):
    data = b""
    while block := client.recv(1 << 16):
        data += block
    return data


def test_pages_answer_beside_200_paused_visitors(bulky):
    addresses = ["/export/ead", "/export/atom-csv", "/dump.nt.gz", "/find?format=csv", EVERYTHING]
    with site(bulky, buffered_bytes=16 << 20, crowded_patience_seconds=60) as running:
        paused = [running.pause(address) for address in addresses * 40]
        for data in [HALF_A_REQUEST, HALF_A_BODY] * 10:
            running.send(data)
        assert {status_of(client) for client in paused} == {200, 503}
        assert running.get("/unit/BR_RJANRIO/XY").status_code == 200
        eventually(lambda: running.held("buffered_bytes") <= 16 << 20)


def test_pages_answer_beside_200_paused_downloads_by_staff(bulky):
    with bulky.view() as view:
        (file,) = (each for each in view.resolve("BR_RJANRIO_ZZ_0001.bin") if each.kind == "file")
        package = view.file(file.id).package.uuid
    addresses = [f"/file/{file.id}/download", f"/package/{package}/download"]
    addresses += ["/download/unit/BR_RJANRIO/ZZ", "/export/ead?all=1"]
    with site(bulky, staff=True, staff_downloads=4) as running:
        paused = [running.pause(address) for address in addresses * 50]
        assert {status_of(client) for client in paused} == {200, 503}
        assert running.get("/unit/BR_RJANRIO/XY").status_code == 200


def test_the_public_cannot_use_up_the_downloads_of_staff(bulky):
    credentials = web.add_account(bulky)
    with site(bulky, public_downloads=1) as running:
        assert status_of(running.pause("/export/ead")) == 200
        refusal = running.get("/export/ead")
        assert (refusal.status_code, refusal.headers["Retry-After"]) == (503, "15")
        assert running.get("/print/BR_RJANRIO/ZZ").status_code == 200
        assert running.get("/export/ead", auth=credentials).text.endswith("</ead>\n")


def test_stalled_clients_are_dropped_and_let_go_of_their_generation(bulky):
    with site(bulky, public_downloads=2, patience_seconds=0.3, crowded_patience_seconds=0.3) as run:
        downloads = [run.pause("/export/ead"), run.pause("/dump.nt.gz")]
        assert [status_of(client) for client in downloads] == [200, 200]
        trickling = run.send(HALF_A_REQUEST)
        eventually(lambda: is_dropped(trickling) or not trickling.send(b"x"))
        for client in downloads:
            eventually(lambda client=client: is_dropped(client))
            with pytest.raises(ConnectionResetError):
                read_to_the_end(client)
        # A slot is given back together with its view.
        eventually(lambda: run.get("/export/ead").status_code == 200)


def test_a_slow_but_steady_download_is_whole(bulky):
    with site(bulky, patience_seconds=0.5, crowded_patience_seconds=0.5) as running:
        client, data = running.pause("/export/ead/BR_RJANRIO/XY", "Connection: close\r\n"), b""
        for _ in range(25):
            wanted = len(data) + (1 << 16)
            while len(data) < wanted:
                data += client.recv(4096)
            time.sleep(0.03)
        assert (data + read_to_the_end(client)).endswith(b"</ead>\n\r\n0\r\n\r\n")


def test_the_longest_stalled_make_room_for_new_connections(bulky):
    with site(bulky, connections=10) as running:
        first, *_, last = [running.send(HALF_A_REQUEST) for _ in range(150)]
        assert running.get("/healthz").status_code == 200
        eventually(lambda: is_dropped(first))
        assert not is_dropped(last)


def test_requests_sent_in_a_row_or_by_halves_cannot_hold_every_thread(bulky):
    limits = {"public_downloads": 1, "staff_downloads": 0, "crowded_patience_seconds": 60}
    with site(bulky, **limits) as running:
        for _ in range(120):
            running.send(HALF_A_BODY)
        for _ in range(7):
            running.pause("/unit/BR_RJANRIO/XY/1?format=nt", times=20)
        eventually(lambda: running.held("is_answered") == 7)
        assert running.get("/healthz").status_code == 200


def test_a_download_ends_when_its_client_leaves(bulky):
    with site(bulky, public_downloads=1) as running:
        with running.pause("/export/ead") as client:
            assert status_of(client) == 200
        eventually(lambda: running.get("/export/ead").status_code == 200)


def test_a_body_may_come_in_chunks_up_to_the_limit(bulky):
    query = {"Content-Type": "application/sparql-query"}
    with web.serving(bulky) as address:
        for size, status in ((0, 200), (17, 413)):
            body = iter([b"ASK ", b"{}", *[b" " * (1 << 20)] * size])
            answer = httpx.post(f"{address}/sparql", content=body, headers=query, timeout=30)
            assert answer.status_code == status
            assert "The query" not in answer.text


def test_a_download_that_is_cut_short_ends_in_a_reset_in_http_1_0(bulky, monkeypatch):
    monkeypatch.setattr(responses, "PUBLIC_WAIT_SECONDS", 0)
    with site(bulky) as running, pytest.raises(ConnectionResetError):
        read_to_the_end(running.send(b"GET /export/ead HTTP/1.0\r\n\r\n"))


def test_a_visitor_cannot_draw_a_download_out_for_ever(bulky, monkeypatch):
    monkeypatch.setattr(responses, "PUBLIC_WAIT_SECONDS", 0)
    with site(bulky) as running, pytest.raises(httpx.TransportError):
        running.get("/export/ead")


@pytest.mark.parametrize("address", ["/export/ead", "/export/ead?for=atom", "/dump.nt.gz"])
def test_a_download_stops_once_something_is_closed(bulky, tmp_path, address):
    shutil.copytree(bulky.folder, tmp_path / "own")
    with Catalogue(tmp_path / "own") as own, site(own) as running:
        client = running.pause(address)
        assert status_of(client) == 200
        own.restrict("BR RJANRIO ZZ")
        # On a whole answer the connection would stay open.
        assert len(read_to_the_end(client)) < 1_500_000


def test_the_dump_can_be_resumed(bulky):
    with site(bulky) as running:
        start = running.get("/dump.nt.gz", headers={"Range": "bytes=0-999999"})
        resumed = {"Range": "bytes=1000000-", "If-Range": start.headers["ETag"]}
        rest = running.get("/dump.nt.gz", headers=resumed)
    assert (start.status_code, rest.status_code) == (206, 206)
    assert gzip.decompress(start.content + rest.content).endswith(b" .\n")
