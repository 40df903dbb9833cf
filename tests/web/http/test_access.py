"""Accounts, logins, `--staff`, and life behind a proxy."""

from contextlib import closing

import pytest
from werkzeug.exceptions import TooManyRequests

from fondsgraph.graph import CatalogueError, Filters, View
from fondsgraph.graph.limiting import Limiter
from fondsgraph.graph.staff.accounts import Accounts
from fondsgraph.sample import CLOSED_DOSSIER
from fondsgraph.web.staff import login
from support import web
from support.catalogues import listing, run
from support.web import CREDENTIALS, html

CLOSED = f"/unit/{CLOSED_DOSSIER.path}"
FORWARDED = {
    "X-Forwarded-For": "192.0.2.7",
    "X-Forwarded-Proto": "https",
    "X-Forwarded-Host": "archive.example",
    "X-Forwarded-Prefix": "/acervo",
}

pytestmark = pytest.mark.usefixtures("quick_hashes")


@pytest.fixture
def visitor(own_sample):
    web.add_account(own_sample)
    with web.client(own_sample) as visitor:
        yield visitor


@pytest.fixture
def any_machine(monkeypatch):
    """The sample has no `base_url`, and so would answer only its own machine."""
    monkeypatch.setattr(View, "has_base_url", True)


@pytest.fixture(scope="module")
def row(sample_catalogue):
    with sample_catalogue.view() as view:
        return view.find(Filters(), limit=1).results[0]


def test_accounts_on_the_command_line(own_sample):
    def add(name, password):
        return run(
            own_sample, "user", "add", name, "--role", "reader", "--password-stdin", stdin=password
        )

    assert add("João", "senha secreta\r\n").exit_code == 0
    assert [each["name"] for each in listing(own_sample, "user", "list")] == ["joão"]
    with web.client(own_sample) as visitor:
        assert visitor.get(CLOSED, auth=("João", "senha secreta")).status_code == 200
    assert all(b"senha secreta" not in f.read_bytes() for f in own_sample.folder.glob("ledger*"))
    assert "8 to" in add("ana", "short\n").stderr
    assert add("a:b", "long enough\n").exit_code == 2
    assert run(own_sample, "user", "remove", "joão").exit_code == 0
    assert "no account" in run(own_sample, "user", "remove", "joão").stderr


def test_bytes_need_a_login(visitor, row):
    file = f"/file/{row.file_uuid}"
    for address in (
        *(f"{file}/{ending}" for ending in ("download", "play", "preview")),
        *(f"/package/{row.package_uuid}/download", f"/download/unit/{row.unit}"),
    ):
        refused = visitor.get(address)
        assert (refused.status_code, refused.www_authenticate.type) == (401, "basic")
        allowed = visitor.get(address, auth=CREDENTIALS, buffered=True)
        assert (allowed.status_code, allowed.cache_control.private) == (200, True)


def test_public_previews_are_a_setting_that_gives_no_master(sample_catalogue, row):
    with web.client(sample_catalogue, public_previews=True) as visitor:
        assert visitor.get(f"/file/{row.file_uuid}/preview").mimetype == "image/jpeg"
        for ending in ("download", "play"):
            assert visitor.get(f"/file/{row.file_uuid}/{ending}").status_code == 401


def test_a_browser_logs_in_and_out(visitor, row):
    address = f"/file/{row.file_uuid}/download"
    form = visitor.get(address, headers=web.BROWSER)
    assert (form.status_code, html(form).xpath("//input[@name='next']/@value")) == (401, [address])
    assert web.log_in(visitor, ("ana", "wrong")).status_code == 403
    entered = web.log_in(visitor, next=address)
    assert entered.location == address
    assert "HttpOnly" in entered.headers["Set-Cookie"]
    assert visitor.get(CLOSED).cache_control.no_store
    visitor.post("/logout", data={"csrf_token": web.csrf_token(visitor, "/")})
    assert visitor.get(CLOSED).status_code == 404


@pytest.mark.parametrize("elsewhere", ["//x.example", "https://x.example", "/\\x", "/\t/x"])
def test_a_login_leads_to_no_other_site(sample_catalogue, elsewhere):
    with web.client(sample_catalogue, staff=True) as visitor:
        assert visitor.get("/login", query_string={"next": elsewhere}).location == "/"


def test_a_post_needs_its_token(visitor):
    form = dict(zip(("username", "password"), CREDENTIALS, strict=True))
    assert visitor.post("/login", data=form).status_code == 400
    web.csrf_token(visitor)
    assert visitor.post("/login", data=form | {"csrf_token": "é"}).status_code == 400


def test_the_public_gets_no_cookie(visitor):
    assert "Set-Cookie" not in visitor.get("/unit/BR_XXAMVS", headers=web.BROWSER).headers


@pytest.mark.parametrize("command", [("remove", "ana"), ("add", "ana", "--password-stdin")])
def test_a_changed_account_loses_its_sessions(visitor, own_sample, command):
    web.log_in(visitor)
    assert visitor.get(CLOSED).status_code == 200
    run(own_sample, "user", *command, stdin="another password")
    assert visitor.get(CLOSED).status_code == 404
    assert visitor.get(CLOSED, auth=CREDENTIALS).status_code == 401


def test_guessing_is_throttled_by_address(visitor, any_machine):
    statuses = [visitor.get("/", auth=("ana", f"guess {n}")).status_code for n in range(6)]
    assert statuses == [401] * 5 + [429]
    assert web.log_in(visitor).retry_after
    elsewhere = {"REMOTE_ADDR": "192.0.2.1"}
    assert visitor.get(CLOSED, auth=CREDENTIALS, environ_base=elsewhere).status_code == 200


def test_a_guesser_behind_an_unnamed_proxy_locks_no_colleague_out(visitor, own_sample):
    def guess(name):
        return visitor.application.test_client().get("/", auth=(name, "guess")).status_code

    colleague = web.add_account(own_sample, ("bia", "another horse"))
    assert web.log_in(visitor).status_code == 303
    visitor.delete_cookie("fondsgraph_session")
    assert {guess(f"name{n}") for n in range(login.FAILURES_AN_ADDRESS)} == {401}
    # From here on a name has one guess, whether or not there is such an account.
    assert [guess(name) for name in ("ana", "ana", "nobody", "nobody")] == [401, 429] * 2
    assert web.log_in(visitor.application.test_client(), colleague).status_code == 303
    assert web.log_in(visitor.application.test_client()).status_code == 429
    assert web.log_in(visitor).status_code == 303
    # A browser that is known for one account gains five guesses, and only at that one.
    assert visitor.get("/login", auth=("nobody", "guess")).status_code == 429
    statuses = [visitor.get("/login", auth=("ana", "guess")).status_code for _ in range(6)]
    assert statuses == [401] * 5 + [429]


def test_a_password_is_hashed_once_and_throttling_ends(own_sample, monkeypatch):
    web.add_account(own_sample)
    hashed, now = [], [0]

    def matches(stored, password):
        hashed.append(password)
        return password == CREDENTIALS[1]

    monkeypatch.setattr(login, "password_matches", matches)
    with closing(Accounts(own_sample.folder)) as accounts:
        checker = login.Passwords(accounts, Limiter(), lambda: now[0])
        assert all(checker.check(*CREDENTIALS, "2001:db8::1") for _ in range(3))
        assert len(hashed) == 1
        for number in range(login.FAILURES_AN_ADDRESS):
            assert not checker.check(f"name{number}", "guess", f"2001:db8::{number}")
        with pytest.raises(TooManyRequests):
            checker.check(*CREDENTIALS, "2001:db8::ffff")
        now[0] += login.WINDOW_SECONDS
        assert checker.check(*CREDENTIALS, "2001:db8::ffff")


def test_a_restriction_takes_effect_at_once(own_sample, row):
    with web.client(own_sample, public_previews=True) as visitor:
        preview = f"/file/{row.file_uuid}/preview"
        seen = {"If-None-Match": visitor.get(preview).headers["ETag"]}
        assert visitor.get(preview, headers=seen).status_code == 304
        run(own_sample, "restrict", row.unit)
        for address in (preview, f"/unit/{row.unit}"):
            assert visitor.get(address, headers=seen).status_code == 404


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"headers": {"Host": "[::1]:8080"}}, 200),
        ({"headers": {"Host": "localhost.example"}}, 403),
        ({"headers": {"Forwarded": "for=192.0.2.1"}}, 403),
        ({"headers": {"X-Forwarded-For": "127.0.0.1"}}, 403),
        ({"environ_base": {"REMOTE_ADDR": "192.0.2.1"}}, 403),
        ({"environ_overrides": {"SERVER_PROTOCOL": "HTTP/1.0"}}, 403),
    ],
)
def test_staff_mode_answers_only_its_own_machine(sample_catalogue, options, status):
    with web.client(sample_catalogue, staff=True, trusted_proxy="127.0.0.1") as visitor:
        assert visitor.get(CLOSED, **options).status_code == status


def links(response):
    found = html(response).xpath("//@href | //@src | //@action | //@data-source")
    return [each for each in found if each.startswith("/")]


def test_forwarded_headers_count_only_from_the_trusted_proxy(sample_catalogue, row, any_machine):
    with web.client(sample_catalogue, trusted_proxy="10.0.0.0/8, 127.0.0.1") as visitor:
        for address in ("/", "/find", f"/unit/{row.unit}", f"/file/{row.file_uuid}", "/search?q=a"):
            found = links(visitor.get(address, headers=FORWARDED))
            assert {each.split("/")[1] for each in found} == {"acervo"}
        cookie = visitor.get("/login", headers=FORWARDED).headers["Set-Cookie"]
        assert "Secure" in cookie and "Path=/acervo" in cookie
        for sender, site in (
            ("10.1.2.3", "https://archive.example/acervo"),
            ("192.0.2.1", "http://localhost"),
        ):
            options = {"headers": FORWARDED, "environ_base": {"REMOTE_ADDR": sender}}
            answer = visitor.get("/find?format=json&limit=1", **options)
            assert answer.json["next"].startswith(f"{site}/find?")


@pytest.mark.parametrize("address", ["/acervo/find", "/find", "/acervo"])
def test_the_prefix_of_base_url_may_be_stripped_or_not(sample_catalogue, address):
    settings = {"base_url": "https://archive.example/acervo", "trusted_proxy": "127.0.0.1"}
    with web.client(sample_catalogue, **settings) as visitor:
        answer = visitor.get(address)
        assert answer.status_code == 200
        assert {each.split("/")[1] for each in links(answer)} == {"acervo"}


def test_a_bad_proxy_setting_is_named(sample_catalogue):
    with (
        pytest.raises(CatalogueError, match="trusted_proxy"),
        web.client(sample_catalogue, trusted_proxy="nginx"),
    ):
        pass


def test_only_staff_mode_lets_one_choose_an_audience(sample_catalogue):
    closed = f"/unit/{CLOSED_DOSSIER.path}"
    with web.client(sample_catalogue) as visitor:
        assert visitor.get(f"{closed}?audience=staff", headers=web.BROWSER).status_code == 404
    with web.client(sample_catalogue, staff=True) as local:
        assert local.get(f"{closed}?audience=public").status_code == 404
        assert local.get(closed).status_code == 200
        desk = web.html(local.get("/staff/", headers=web.BROWSER))
        assert desk.xpath("//*[@class='staff-bar']/div/a/@href") == ["/?audience=public"]
