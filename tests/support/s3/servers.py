"""The two servers, and the environment that keeps botocore away from any other."""

import http.client
import os
import re
import subprocess
import threading
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote, urlsplit

from ..stores import free_ports, until

KEY_ID, SECRET = "ARCHIVISTKEYID", "not-to-be-seen-anywhere"


def seal_environment():
    """Leaves botocore no credentials, no instance metadata, and an endpoint that is no address."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        del os.environ[name]
    files = ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG")
    os.environ.update(dict.fromkeys(files, os.devnull))
    os.environ.update(AWS_EC2_METADATA_DISABLED="true", AWS_ENDPOINT_URL="nowhere")
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = "127.0.0.1,localhost"


class Minio:
    """It may be stopped, and started again with the same objects."""

    def __init__(self, program, folder):
        self._program, self._folder = program, folder
        (self.port,) = free_ports(1)
        self._child = None
        self.admin = self.client("s3")

    def client(self, service):
        from botocore.session import get_session

        keys = {"aws_access_key_id": KEY_ID, "aws_secret_access_key": SECRET}
        address = f"http://127.0.0.1:{self.port}"
        return get_session().create_client(service, "us-east-1", endpoint_url=address, **keys)

    def start(self):
        if self._child:
            return
        environment = {"MINIO_ROOT_USER": KEY_ID, "MINIO_ROOT_PASSWORD": SECRET}
        # It would otherwise look for a new release, and open a console on every interface.
        environment |= {"MINIO_UPDATE": "off", "MINIO_BROWSER": "off", "HOME": str(self._folder)}
        environment["PATH"] = os.defpath
        command = [self._program, "server", "--quiet", "--address", f"127.0.0.1:{self.port}"]
        output = self._folder / "output"
        with output.open("w") as log:
            self._child = child = subprocess.Popen(
                [*command, self._folder / "data"], env=environment, stdout=log, stderr=log
            )
        until(lambda: child.poll() is not None or self._is_ready(), seconds=120)
        assert child.poll() is None, output.read_text()

    def stop(self):
        if self._child:
            self._child.kill()
            self._child.wait()
        self._child = None

    def _is_ready(self):
        with suppress(OSError), closing(http.client.HTTPConnection("127.0.0.1", self.port)) as link:
            link.request("GET", "/minio/health/cluster")
            return link.getresponse().status == 200
        return False

    def upload(self, folder, bucket, prefix):
        for path in sorted(each for each in folder.rglob("*") if each.is_file()):
            with path.open("rb") as body:
                key = f"{prefix}/{path.relative_to(folder)}"
                self.admin.put_object(Bucket=bucket, Key=key, Body=body)


class Request(NamedTuple):
    method: str
    #: Empty for a listing.
    key: str
    query: dict


class Answer(NamedTuple):
    status: int
    headers: dict
    body: bytes


def refusal(status, code, message=""):
    body = f"<Error><Code>{code}</Code><Message>{message}</Message></Error>".encode()
    return Answer(status, {"Content-Length": len(body)}, body)


def rewritten(answer, pattern, replacement):
    body = re.sub(pattern, replacement, answer.body)
    return Answer(answer.status, answer.headers | {"Content-Length": len(body)}, body)


class Relay(ThreadingHTTPServer):
    """`meddle(request, answer)` may return another answer. If MinIO is down, it hangs up."""

    def __init__(self, minio):
        super().__init__(("127.0.0.1", 0), _Relaying)
        self.target = minio.port
        self.address = f"http://127.0.0.1:{self.server_port}"
        self.environment = {
            "AWS_ENDPOINT_URL": self.address,
            "AWS_ACCESS_KEY_ID": KEY_ID,
            "AWS_SECRET_ACCESS_KEY": SECRET,
        }
        self.reset()
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def reset(self):
        self.meddle = lambda request, answer: None
        #: `sent` counts the bytes of all answers, listings and headers included.
        self.requests, self.sent = [], 0

    def fetched(self):
        return [each.key for each in self.requests if each.method == "GET" and each.key]

    def handle_error(self, request, client_address):
        """A client that hangs up is no fault."""

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Relaying(BaseHTTPRequestHandler):
    def do_GET(self):
        relay, parts = self.server, urlsplit(self.path)
        key = unquote(parts.path[1:].partition("/")[2])
        relay.requests.append(request := Request(self.command, key, dict(parse_qsl(parts.query))))
        with closing(http.client.HTTPConnection("127.0.0.1", relay.target)) as link:
            link.request(self.command, self.path, headers=dict(self.headers))
            response = link.getresponse()
            answer = Answer(response.status, dict(response.headers), response.read())
        status, headers, body = relay.meddle(request, answer) or answer
        relay.sent += len(body) + len(str(headers))
        self.send_response_only(status)
        for name, value in (headers | {"Connection": "close"}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body if self.command == "GET" else b"")

    do_HEAD = do_GET
