"""SPARQL servers on loopback, and a relay that stands between the catalogue and one of them."""

import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qs

import httpx

from .environment import program

ROW_LIMIT = 20
#: The account that a new Virtuoso database starts with.
USER = PASSWORD = "dba"

_VIRTUOSO_INI = """
[Database]
DatabaseFile = store.db
ErrorLogFile = store.log
TransactionFile = store.trx
xa_persistent_file = store.pxa
[Parameters]
ServerPort = 127.0.0.1:{sql_port}
DisableUnixSocket = 1
NumberOfBuffers = 10000
MaxSortedTopRows = {rows}
[HTTPServer]
ServerPort = 127.0.0.1:{port}
ServerThreads = 10
[SPARQL]
ResultSetMaxRows = {rows}
"""
_RESULTS = {"Accept": "application/sparql-results+json"}
_http = httpx.Client(trust_env=False, timeout=30, limits=httpx.Limits(max_keepalive_connections=0))


class Server(NamedTuple):
    address: str
    query_path: str
    update_path: str

    def select(self, query):
        response = _http.post(
            self.address + self.query_path, data={"query": query}, headers=_RESULTS
        )
        rows = response.raise_for_status().json()["results"]["bindings"]
        return [{name: term["value"] for name, term in row.items()} for row in rows]

    def update(self, text):
        url, login = self.address + self.update_path, httpx.DigestAuth(USER, PASSWORD)
        _http.post(url, data={"update": text}, auth=login).raise_for_status()


def free_ports(count):
    with ExitStack() as stack:
        sockets = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [each.getsockname()[1] for each in sockets]


@contextmanager
def oxigraph(folder):
    (port,) = free_ports(1)
    command = [Path(sys.executable).with_name("oxigraph"), "serve", "--bind", f"127.0.0.1:{port}"]
    server = Server(f"http://127.0.0.1:{port}", "/query", "/update")
    with _running([*command, "--timeout-s", "2"], folder, server):
        yield server


@contextmanager
def virtuoso(folder):
    port, sql_port = free_ports(2)
    ini = _VIRTUOSO_INI.format(port=port, sql_port=sql_port, rows=ROW_LIMIT)
    (folder / "virtuoso.ini").write_text(ini)
    server = Server(f"http://127.0.0.1:{port}", "/sparql", "/sparql-auth")
    with _running([program("virtuoso-t"), "+foreground"], folder, server):
        yield server


@contextmanager
def _running(command, folder, server):
    output = folder / "output"
    with (
        output.open("w") as log,
        subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as child,
    ):
        try:
            until(lambda: child.poll() is not None or _answers(server), seconds=120)
            assert child.poll() is None, output.read_text()
            yield
        finally:
            child.kill()


def _answers(server):
    with suppress(httpx.HTTPError):
        return server.select("SELECT (1 AS ?one) {}")
    return False


def until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


class Relay(ThreadingHTTPServer):
    """Notes what is asked of a server. `meddle(form)` may wait, or return a fault to stage:

    "down" hangs up, "unheard" passes the request on and then hangs up, and a tuple of status,
    headers and body is given as the answer.
    """

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), _Relaying)
        self.target = target
        self.address = f"http://127.0.0.1:{self.server_port}"
        self.queries, self.updates = [], []
        self.mend()
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def cut(self):
        self.meddle = lambda form: "down"

    def mend(self):
        self.meddle = lambda form: None


class _Relaying(BaseHTTPRequestHandler):
    def do_POST(self):
        relay, body = self.server, self.rfile.read(int(self.headers["Content-Length"]))
        form = {name: values[0] for name, values in parse_qs(body.decode()).items()}
        reply = relay.meddle({"query": "", "update": "", **form, "headers": self.headers})
        if reply in (None, "unheard"):
            (relay.updates if "update" in form else relay.queries).append(
                form.get("update") or form["query"]
            )
            url = relay.target.address + self.path
            answer = _http.post(url, content=body, headers=dict(self.headers))
            reply = reply or (answer.status_code, answer.headers, answer.content)
        if isinstance(reply, tuple):
            with suppress(ConnectionError):
                self._answer(*reply)

    def _answer(self, status, headers, body):
        self.send_response_only(status)
        for name, value in headers.items():
            if name.lower() not in ("connection", "transfer-encoding"):
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
