"""Stand-ins for a Storage Service and for Elasticsearch, over real HTTP on loopback."""

import hashlib
import io
import json
import re
import shutil
import tarfile
import threading
import time
from collections import deque
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

import pytest

from fondsgraph.sources.containers.opening import open_container
from fondsgraph.sources.services import http_client

USER, KEY = "harvester", "0f3c9a71e5b2-not-to-be-seen"
API = "/api/v2/file/"


@pytest.fixture(autouse=True)
def keyed_and_impatient(monkeypatch):
    monkeypatch.setenv("FONDSGRAPH_STORAGE_USER", USER)
    monkeypatch.setenv("FONDSGRAPH_STORAGE_KEY", KEY)
    monkeypatch.setattr(http_client, "FIRST_PAUSE_SECONDS", 0.001)


@pytest.fixture(name="service")
def storage_service():
    with StorageService() as service:
        yield service


class Request(NamedTuple):
    method: str
    target: str
    authorization: str
    body: dict
    oai_key: str = ""

    @property
    def path(self):
        return urlsplit(self.target).path

    @property
    def query(self):
        return dict(parse_qsl(urlsplit(self.target).query))


class Answer(NamedTuple):
    status: int = 200
    body: bytes | str | dict = b""
    headers: dict | None = None


#: Faults for `fail`, besides any Answer: no answer, half of the answer, and a late one.
DROP, CUT, SLOW = "drop", "cut", "slow"
SERVER_ERROR = Answer(500, {"error_message": "no such column", "traceback": ""})
GATEWAY_TIMEOUT = Answer(504, "<html><h1>504 Gateway Time-out</h1></html>")
ON_TAPE = Answer(202, {"error": False, "message": "File is not locally available."})


class StandIn:
    """A server that notes its requests, and goes wrong when told to."""

    def __init__(self):
        self.requests = []
        self.most_at_once = 0
        self.delay = 0
        self._active = 0
        self._faults = []
        self._lock = threading.Lock()

    def __enter__(self):
        serve = self._serve

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                serve(self)

            do_POST = do_PUT = do_DELETE = do_GET

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def fail(self, pattern, *faults, times=1):
        """The next requests whose target matches meet these faults, in turn."""
        self._faults.append((re.compile(pattern), deque(faults * times)))

    def recover(self):
        self._faults.clear()

    def asked(self, pattern):
        return [request for request in self.requests if re.search(pattern, request.target)]

    def answer(self, request):
        return Answer(404, "Not found")

    def _serve(self, handler):
        body = handler.rfile.read(int(handler.headers.get("Content-Length", 0)))
        key = handler.headers.get("Authorization", "")
        request = Request(handler.command, handler.path, key, json.loads(body or "{}"))
        request = request._replace(oai_key=handler.headers.get("X-OAI-API-Key", ""))
        with self._lock:
            self.requests.append(request)
            self._active += 1
            self.most_at_once = max(self.most_at_once, self._active)
            due = (left for pattern, left in self._faults if left and pattern.search(handler.path))
            fault = next((left.popleft() for left in due), None)
        time.sleep(1 if fault == SLOW else self.delay)
        answer = fault if isinstance(fault, Answer) else self.answer(request)
        with self._lock:
            self._active -= 1
        if fault not in (DROP, SLOW):
            with suppress(ConnectionError):
                self._send(handler, answer, fault == CUT)

    def _send(self, handler, answer, cut):
        body = json.dumps(answer.body) if isinstance(answer.body, dict) else answer.body
        body = body.encode() if isinstance(body, str) else body
        handler.send_response(answer.status)
        for name, value in {**(answer.headers or {}), "Content-Length": len(body)}.items():
            handler.send_header(name, str(value))
        handler.end_headers()
        handler.wfile.write(body[: len(body) // 2] if cut else body)


class StorageService(StandIn):
    """Serves packages from disk, two to a page whatever is asked for.

    Like the real one, it unpacks an archive at each request, first copies all of a package that is
    encrypted or remote, goes on after the client has left, and tidies up only after a success.
    """

    page_size = 2

    def __init__(self):
        super().__init__()
        self.listed = {}
        self.paths = {}
        self.pointers = {}
        self.reports = {}
        self.next_host = ""
        #: False for a release before 0.22.
        self.clears_copies = True
        self.tells_spaces = True
        #: Holds every extraction while it is clear.
        self.may_finish = threading.Event()
        self.may_finish.set()
        #: The names of the members that it was made to unpack.
        self.extractions = []
        self.most_extractions_at_once = 0
        #: UUIDs, once for each whole copy made, temporary folder left, and fixity check logged.
        self.copies, self.leftovers, self.fixity_log = [], [], []
        self.emails = 0
        self._extracting = 0

    def __exit__(self, *_):
        self.may_finish.set()
        super().__exit__()

    def store(self, uuid, path, space="FS", **fields):
        self.paths[uuid] = path
        size = sum(each.stat().st_size for each in (path, *path.rglob("*")) if each.is_file())
        if path.is_file() and space != "GPG":
            self.pointers[uuid] = hashlib.sha256(path.read_bytes()).hexdigest()
        self.listed[uuid] = {
            "uuid": uuid,
            "package_type": "AIP",
            "status": "STAGING" if space in ("ARKIVUM", "LOM") else "UPLOADED",
            "size": size,
            "encrypted": space == "GPG",
            "current_path": "/".join(path.parts[-9:]),
            "current_location": f"/api/v2/location/{space.lower()}/",
            "replicas": [],
            "replicated_package": None,
            "resource_uri": f"{API}{uuid}/",
            **fields,
        }

    def replicate(self, original, uuid, space="FS"):
        """Only the outer name of a replica has its own UUID."""
        path = self.paths[original]
        copy = path.with_name(path.name.replace(original, uuid))
        (shutil.copytree if path.is_dir() else shutil.copy)(path, copy)
        self.store(uuid, copy, space, replicated_package=f"{API}{original}/")
        self.listed[original]["replicas"].append(f"{API}{uuid}/")

    def lose(self, uuid):
        self.paths[uuid] = self.paths[uuid].with_name("lost")

    def answer(self, request):
        if not request.path.startswith("/api/v2/"):
            return Answer(302, headers={"Location": "/login/?next=/"})
        if request.authorization != f"ApiKey {USER}:{KEY}":
            return Answer(401)
        if not request.path.endswith("/"):
            return Answer(301, headers={"Location": f"{request.path}/"})
        if not request.path.startswith(API):
            return self._locations(request)
        uuid, _, action = request.path.removeprefix(API).strip("/").partition("/")
        if not uuid:
            return self._page(int(request.query.get("offset", 0)))
        if uuid not in self.listed:
            return Answer(404, f"Resource with UUID {uuid} does not exist" if action else "")
        if action in ("", "pointer_file"):
            return getattr(self, f"_{action or 'detail'}")(uuid, request)
        return self._work(uuid, getattr(self, f"_{action}"), request)

    def _locations(self, request):
        """Each location is named for its kind of space, whose own record is never to be read."""
        if not self.tells_spaces or request.path != "/api/v2/location/":
            return Answer(401)
        name, among = request.query["uuid"], request.query.get("space__access_protocol__in")
        fits = not among or ("FS" if name == "other" else name.upper()) in among.split(",")
        return Answer(200, {"objects": [{"uuid": name, "space": "/api/v2/space/1/"}] * fits})

    def _work(self, uuid, action, request):
        is_copied = self._space(uuid) in ("gpg", "s3")
        self.copies += [uuid] * is_copied
        sends_nothing = self._space(uuid) == "s3" and "check_fixity" not in request.path
        lost = Answer(200) if sends_nothing else SERVER_ERROR
        answer = action(uuid, request) if self.paths[uuid].exists() else lost
        has_failed = answer.status == 500 or (answer.status == 404 and self._unpacks(uuid))
        self.leftovers += [uuid] * (has_failed or (is_copied and not self.clears_copies))
        return answer

    def _space(self, uuid):
        return self.listed[uuid]["current_location"].split("/")[-2]

    def _unpacks(self, uuid):
        """A folder is made a tar before it is encrypted."""
        return self.paths[uuid].is_file() or self._space(uuid) == "gpg"

    def _page(self, offset):
        packages, end = list(self.listed.values()), offset + self.page_size
        query = urlencode({"username": "", "api_key": "", "limit": self.page_size, "offset": end})
        following = f"{self.next_host}{API}?{query}" if end < len(packages) else None
        meta = {"next": following, "offset": offset, "total_count": len(packages)}
        return Answer(200, {"meta": meta, "objects": packages[offset:end]})

    def _detail(self, uuid, request):
        return Answer(200, self.listed[uuid])

    def _extract_file(self, uuid, request):
        path, name = self.paths[uuid], unquote(request.query["relative_path_to_file"])
        if self._unpacks(uuid):
            self._take_time(name)
        name = name.removeprefix(f"{path.name}/") if path.is_dir() else name
        for member in open_container(path).scan(name.__eq__):
            return Answer(200, member.stream.read())
        if ".tar" in path.name or self._space(uuid) == "gpg":
            return SERVER_ERROR
        return Answer(404, f"Requested file, {name}, not found in AIP")

    def _take_time(self, name):
        with self._lock:
            self.extractions.append(name)
            self._extracting += 1
            self.most_extractions_at_once = max(self.most_extractions_at_once, self._extracting)
        self.may_finish.wait()
        with self._lock:
            self._extracting -= 1

    def _download(self, uuid, request):
        path = self.paths[uuid]
        if path.is_dir():
            with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
                archive.add(path, path.name)
            name, body = f"{path.name}.tar", buffer.getvalue()
        else:
            name, body = path.name, path.read_bytes()
        return Answer(200, body, {"Content-Disposition": f'attachment; filename="{name}"'})

    def _pointer_file(self, uuid, request):
        if uuid not in self.pointers:
            return Answer(404, f"Resource with UUID {uuid} does not have a pointer file")
        return Answer(
            200,
            "<fixity><messageDigestAlgorithm>sha256</messageDigestAlgorithm>\n"
            f"<messageDigest>{self.pointers[uuid]}</messageDigest></fixity>",
        )

    def _check_fixity(self, uuid, request):
        report = self.reports.get(uuid) or fixity_report(True)
        self.fixity_log.append(uuid)
        self.emails += report["success"] is False
        return Answer(200, report)


def fixity_report(success, message="", **paths):
    kinds = ("missing", "changed", "untracked")
    files = {kind: [{"path": p, "message": p} for p in paths.get(kind, ())] for kind in kinds}
    return {"success": success, "message": message, "failures": {"files": files}, "timestamp": None}


class Elasticsearch(StandIn):
    """Gives no hit beyond the 10,000th, except to a scroll."""

    def __init__(self, version=6):
        super().__init__()
        self.version = version
        self.indexes = {"aips": [], "aipfiles": []}
        self.scrolls = {}

    def index(self, package):
        """Adds a SamplePackage, with the keys that Archivematica makes of a METS."""
        aip = {"uuid": package.uuid, "name": package.name, "created": 1603411374, "size": 0.1}
        self.indexes["aips"].append(aip | {"file_count": len(package.files)})
        for file in package.files:
            terms = {k.replace(".", ":"): v for k, v in file.metadata.items() if k[:3] == "dc."}
            premis = {
                "premis:originalName": f"%transferDirectory%objects/{file.name}",
                "premis:size": str(len(file.content)),
            }
            mets = {
                "dmdSec": self._nested("mets:xmlData", self._nested("dcterms:dublincore", terms)),
                "amdSec": self._nested("mets:techMD", self._nested("premis:object", premis)),
            }
            document = {"AIPUUID": package.uuid, "FILEUUID": file.uuid, "METS": mets}
            self.indexes["aipfiles"].append(document | {"filePath": f"objects/{file.name}"})

    def _nested(self, name, child):
        return {f"{name}_dict_list": [child]} if self.version == 6 else {f"{name}_dict": child}

    def answer(self, request):
        if request.path == "/":
            return Answer(200, {"version": {"number": f"{self.version}.5.4"}})
        if request.path == "/_search/scroll" and request.method == "DELETE":
            return Answer(200, {"succeeded": bool(self.scrolls.pop(request.body["scroll_id"][0]))})
        if request.path == "/_search/scroll":
            return self._next(request.body["scroll_id"])
        index, _, action = request.path.strip("/").partition("/")
        if action != "_search" or index not in self.indexes:
            return Answer(404, {"error": {"type": "index_not_found_exception"}})
        if request.body["size"] > 10_000 or "scroll" not in request.query:
            return Answer(400, {"error": {"type": "illegal_argument_exception"}})
        wanted = request.body["query"].get("terms", {}).get("AIPUUID")
        found = [each for each in self.indexes[index] if not wanted or each["AIPUUID"] in wanted]
        if isinstance(fields := request.body.get("_source"), list):
            found = [{name: each[name] for name in fields if name in each} for each in found]
        scroll = str(len(self.requests))
        self.scrolls[scroll] = (deque(found), len(found), request.body["size"])
        return self._next(scroll)

    def _next(self, scroll):
        left, total, size = self.scrolls[scroll]
        hits = [{"_id": "x", "_source": left.popleft()} for _ in range(min(size, len(left)))]
        total = total if self.version == 6 else {"value": total, "relation": "eq"}
        page = {"_scroll_id": scroll, "timed_out": False, "_shards": {"failed": 0}}
        return Answer(200, page | {"hits": {"total": total, "hits": hits}})
