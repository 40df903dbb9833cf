"""What `deploy` writes for nginx, in a real one, at the root of a host and under a prefix."""

import random
import re
import socket
import ssl
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple
from urllib.robotparser import RobotFileParser

import httpx
import pytest

from fondsgraph.graph import Catalogue
from fondsgraph.sample import SampleFile
from fondsgraph.web.app import MAX_REQUEST_BYTES
from support import web
from support.access import dossier
from support.catalogues import run, store_package
from support.environment import program
from support.stores import free_ports, until

pytestmark = pytest.mark.slow

CONTENT = random.Random(1).randbytes(24 << 20)
UNIT = "BR_XXAMVS/P/4"
VISITOR = "127.0.0.77"
_MAIN = """
daemon off; master_process off; pid nginx.pid; error_log main-error.log;
events {}
http {
    access_log main.log;
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
    uwsgi_temp_path temp; scgi_temp_path temp;
    include conf.d/*.conf;
}"""
_CERTIFY = (
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out certificate"
    " -subj /CN=archive -addext subjectAltName=IP:127.0.0.1"
)


class Site(NamedTuple):
    catalogue: Catalogue
    url: str
    staff_url: str
    nginx: Path
    file: str
    damaged: str

    def client(self, url=""):
        trust = ssl.create_default_context(cafile=self.nginx / "certificate")
        transport = httpx.HTTPTransport(verify=trust, local_address=VISITOR)
        return httpx.Client(base_url=url or self.url, transport=transport, timeout=60)


def listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True


@contextmanager
def nginx(folder, port):
    """Runs the files as written, but on loopback and with the logs beside them."""
    for path in folder.rglob("*.conf"):
        text = re.sub(r"listen \[::\].*", "", path.read_text("utf-8"))
        text = re.sub(r"listen (?=\d)", "listen 127.0.0.1:", text)
        path.write_text(text.replace("/var/log/nginx/", ""), "utf-8")
    (folder / "nginx.conf").write_text(_MAIN)
    line = [program("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"]
    with subprocess.Popen(line) as process:
        try:
            until(lambda: process.poll() is not None or listens(port))
            assert process.poll() is None
            yield
        finally:
            process.terminate()


@pytest.fixture(scope="module", params=["", "/search/acervo"])
def site(request, tmp_path_factory):
    """The prefix begins like one of the site's own addresses. With it, staff have a host apart."""
    top, (port, staff_port) = tmp_path_factory.mktemp("site"), free_ports(2)
    url = f"https://127.0.0.1:{port}{request.param}"
    staff_url = f"https://127.0.0.1:{staff_port}" if request.param else ""
    run(top / "catalogue", "init", "--base-url", url)
    files = [SampleFile("carta é.bin", CONTENT, dossier(4).metadata)]
    files += [SampleFile("damaged.bin", CONTENT[1:], dossier(5).metadata)]
    package, path = store_package(top / "store", "p", files)
    (folder := top / "etc" / "nginx").mkdir(parents=True)
    certify = [program("openssl"), *_CERTIFY.split()]
    subprocess.run(certify, cwd=folder, check=True, capture_output=True)
    with Catalogue(top / "catalogue") as catalogue, ExitStack() as running:
        catalogue.ingest(top / "store")
        catalogue.show("BR_XXAMVS", files=True)
        next(path.rglob("damaged.bin")).write_bytes(CONTENT[:-1])
        name, password = web.CREDENTIALS
        run(catalogue, "user", "add", name, "--role", "admin", "--password-stdin", stdin=password)
        options = ["--certificate", folder / "certificate", "--key", folder / "key"]
        for flag in ("--port", "--public-port")[: 2 if staff_url else 1]:
            serving = web.serving(
                catalogue, public_only=flag != "--port", trusted_proxy="127.0.0.1"
            )
            options += [flag, httpx.URL(running.enter_context(serving)).port]
        options += ["--staff-url", staff_url] if staff_url else []
        assert run(catalogue, "deploy", top / "etc", *options).exit_code == 0
        running.enter_context(nginx(folder, port))
        downloads = (f"/file/{each.uuid}/download" for each in package.files)
        yield Site(catalogue, url, staff_url or url, folder, *downloads)


def test_pages_link_within_the_site_whatever_a_visitor_claims(site):
    forged = {f"X-Forwarded-{name}": "/forged" for name in ("Host", "Prefix", "Proto", "For")}
    with site.client() as visitor:
        page = visitor.get(f"/unit/{UNIT}", headers=forged | {"Host": "forged.example"})
        assert (page.status_code, "forged" in page.text) == (200, False)
        assert page.headers["Content-Encoding"] == "gzip"
        for address in web.html(page).xpath("//link[@rel='stylesheet']/@href | //nav//a/@href"):
            assert str(target := page.url.join(address)).startswith(site.url)
            assert visitor.get(target).status_code == 200, address
        for start in (site.url, httpx.URL(site.url).join("/")):
            assert visitor.get(start, follow_redirects=True).status_code == 200
        long_query = {"query": f"ASK {{}} # {'x' * 40_000}", "format": "html"}
        assert visitor.get("/healthz", params=long_query).status_code == 200


def test_crawlers_find_the_rules_at_the_root(site):
    rules, root = RobotFileParser(), httpx.URL(site.url)
    with site.client() as crawler:
        rules.parse(crawler.get(root.join("/robots.txt")).text.splitlines())
        allowed = [rules.can_fetch("*", f"{site.url}/{each}") for each in ("sparql", "unit/A")]
        assert allowed == [False, True]
        assert f"{site.url}/unit/{UNIT}" in crawler.get(rules.site_maps()[0]).text
        assert site.url in crawler.get(root.join("/.well-known/void")).text
        if site.staff_url != site.url:
            assert "Disallow: /\n" in crawler.get(f"{site.staff_url}/robots.txt").text
            assert crawler.get("/login").status_code == 404


def test_staff_log_in_and_upload_up_to_the_limit(site):
    with site.client(site.staff_url) as admin:
        answer = web.log_in(admin)
        assert answer.status_code == 303
        assert all("Secure" in each for each in answer.headers.get_list("Set-Cookie"))
        form = {"csrf_token": web.csrf_token(admin, "/staff/uploads")}

        def upload(size):
            return admin.post("/staff/uploads", data=form, files={"file": CONTENT[:size]})

        # Only the application can tell that these bytes are no description.
        assert web.html(upload(MAX_REQUEST_BYTES - 1000)).xpath("//input[@type='file']")
        assert upload(MAX_REQUEST_BYTES + 1).status_code == 413


def test_downloads_whole_in_part_and_cut_short(site):
    with site.client() as visitor:
        assert visitor.get(site.file).content == CONTENT
        part = visitor.get(site.file, headers={"Range": "bytes=9000000-9000099"})
        assert (part.status_code, part.content) == (206, CONTENT[9_000_000:9_000_100])
        with pytest.raises(httpx.TransportError):
            visitor.get(site.damaged)
    with site.client(site.staff_url) as admin:
        # A zip is made as it is sent, and so has no length by which to tell that it is whole.
        assert CONTENT in admin.get(f"/download/unit/{UNIT}", auth=web.CREDENTIALS).content
        with pytest.raises(httpx.TransportError):
            admin.get("/download/unit/BR_XXAMVS/P/5", auth=web.CREDENTIALS)
    assert [each for each in (site.nginx / "temp").rglob("*") if each.is_file()] == []


def test_the_logs_have_no_address_and_no_query(site):
    secret = {"code": "not-to-be-seen"}
    with site.client(site.staff_url) as visitor:
        visitor.get("/login", params=secret, headers={"Referer": f"{site.url}/?not-to-be-seen"})
        # Each of these makes nginx log an error.
        visitor.post("/login", params=secret, content=CONTENT)
        with suppress(httpx.TransportError):
            visitor.get(site.damaged, params=secret, auth=web.CREDENTIALS)
        visitor.get(httpx.URL(site.url).join("/elsewhere"), params=secret)

    def logs():
        return "".join(path.read_text() for path in site.nginx.glob("*.log"))

    until(lambda: "/elsewhere" in logs())
    assert '/login" 413' in logs()
    assert not re.search(f"not-to-be-seen|{VISITOR}|{web.CREDENTIALS[0]} ", logs())
