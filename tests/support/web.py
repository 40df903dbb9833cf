"""The web application, through a test client or on a loopback port."""

import threading
from contextlib import closing, contextmanager

import lxml.html
import msgspec
from jinja2 import BytecodeCache

from fondsgraph.graph import Catalogue
from fondsgraph.graph.staff.accounts import Accounts
from fondsgraph.web.app import close_app, create_app
from fondsgraph.web.server import Server, address_of, listen

#: What `add_account` makes; also fits `auth=`.
CREDENTIALS = ("ana", "correct horse")
BROWSER = {"Accept": "text/html,*/*;q=0.8"}


class _CompiledOnce(BytecodeCache):
    """Compiling the templates for each application would take longer than most tests do."""

    def __init__(self):
        self._code = {}

    def load_bytecode(self, bucket):
        bucket.code = self._code.get((bucket.key, bucket.checksum))

    def dump_bytecode(self, bucket):
        self._code[bucket.key, bucket.checksum] = bucket.code


_TEMPLATES = _CompiledOnce()


@contextmanager
def application(catalogue, *, staff=False, public_only=False, **settings):
    """`settings` override the catalogue's own."""
    changed = msgspec.structs.replace(catalogue.settings, **settings)
    with Catalogue(catalogue.folder, settings=changed) as own:
        app = create_app(own if settings else catalogue, staff=staff, public_only=public_only)
        app.jinja_env.bytecode_cache = _TEMPLATES
        try:
            yield app
        finally:
            close_app(app)


@contextmanager
def client(catalogue, **options):
    """A Flask test client, to which a bug is an exception and not a 500."""
    with application(catalogue, **options) as app:
        app.testing = True
        yield app.test_client()


@contextmanager
def serving(catalogue, **options):
    """Yields the address of a running server, without a final slash."""
    with application(catalogue, **options) as app, listen("127.0.0.1", 0) as listener:
        server = Server(app, listener)
        thread = threading.Thread(target=server.run, daemon=True)
        thread.start()
        try:
            yield address_of(listener)
        finally:
            server.stop()
            thread.join(10)


def add_account(catalogue, credentials=CREDENTIALS, role="reader"):
    with closing(Accounts(catalogue.folder)) as accounts:
        accounts.add(*credentials, role)
    return credentials


def bearing(token):
    return {"Authorization": f"Bearer {token}"}


def html(response):
    return lxml.html.fromstring(response.text)


def text_of(response):
    """The words of a page's main part."""
    return " ".join(html(response).find(".//main").text_content().split())


def csrf_token(visitor, address="/login"):
    """The token of the form on a page."""
    return html(visitor.get(address)).xpath("//input[@name='csrf_token']/@value")[0]


def log_in(visitor, credentials=CREDENTIALS, **more):
    form = dict(zip(("username", "password"), credentials, strict=True))
    return visitor.post("/login", data={**form, "csrf_token": csrf_token(visitor), **more})
