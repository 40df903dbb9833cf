"""Sessions, people's own passwords, and tokens."""

import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest

from fondsgraph.graph import BadInput, Catalogue, CatalogueError, NotFound, Settings
from fondsgraph.graph.staff.accounts import ROLES, Accounts
from fondsgraph.graph.staff.security import sessions
from fondsgraph.graph.store.database import locked
from fondsgraph.graph.store.turns import PUBLISH_LOCK, WRITER_LOCK
from fondsgraph.sample import CLOSED_DOSSIER
from support import browser, web
from support.catalogues import listing, run
from support.desk.forms import submit
from support.web import CREDENTIALS, bearing, html, text_of

pytestmark = pytest.mark.usefixtures("quick_hashes")

CLOSED = f"/unit/{CLOSED_DOSSIER.path}"
COOKIE = "fondsgraph_session"
CLICK_TWICE = "button => { button.click(); setTimeout(() => button.click(), 5); }"


@pytest.fixture
def ana(own_sample):
    own_sample.add_account(*CREDENTIALS, "admin")
    with web.client(own_sample) as visitor:
        assert web.log_in(visitor).status_code == 303
        yield visitor


@pytest.fixture
def copy(ana, own_sample):
    """Has her cookie, and asks another application."""
    with web.client(own_sample) as visitor:
        visitor.set_cookie(COOKIE, ana.get_cookie(COOKIE).value)
        assert visitor.get(CLOSED).status_code == 200
        yield visitor


def post(visitor, address, **fields):
    return visitor.post(address, data={"csrf_token": web.csrf_token(visitor, "/"), **fields})


def test_a_cookie_is_useless_after_logging_out_and_other_sessions_last(ana, copy):
    web.log_in(other := ana.application.test_client())
    post(ana, "/logout")
    assert [each.get(CLOSED).status_code for each in (ana, copy, other)] == [404, 404, 200]


@pytest.mark.parametrize("change", ["password", "role", "removal"])
def test_a_change_ends_sessions_for_good(own_sample, copy, change):
    if change == "role":
        assert run(own_sample, "user", "role", "Ana", "archivist").exit_code == 0
        own_sample.set_role("ana", "admin")
    elif change == "removal":
        own_sample.remove_account("ana")
    if change != "role":
        own_sample.add_account(*CREDENTIALS, "admin")
    assert copy.get(CLOSED).status_code == 404


def test_a_higher_role_counts_at_once_and_a_session_has_an_end(own_sample, ana, monkeypatch):
    own_sample.set_role("ana", "reader")
    web.log_in(ana)
    own_sample.set_role("ana", "archivist")
    assert ana.get("/staff/log").status_code == 200
    monkeypatch.setattr(sessions, "now", lambda: sessions.from_now(sessions.LIFETIME))
    assert ana.get("/staff/log").status_code == 401


def test_the_reading_room_logs_in_changes_its_password_and_logs_out(own_sample):
    own_sample.add_account(*CREDENTIALS)
    with web.client(own_sample) as visitor:
        web.log_in(visitor)
        assert visitor.get("/login?next=/granted").location == "/granted"
        (form,) = html(visitor.get("/")).xpath("//header//form[@action='/logout']")
        typed = dict.fromkeys(("password", "password_again"), "another one")
        page = submit(visitor, form.find("a").get("href"), current_password=CREDENTIALS[1], **typed)
        assert "has been changed" in text_of(page)
        assert post(visitor, form.action).status_code == 303
        assert visitor.get("/granted").status_code == 401


def test_who_was_removed_cannot_sign_on_until_admitted(own_sample, ana):
    def signed_on():
        with closing(Accounts(own_sample.folder)) as accounts:
            for name in ("bia", "rui"):
                accounts.sign_on("https://login.example", name, name, "reader", "")
        return [each.name for each in own_sample.accounts()][1:]

    signed_on()
    asking = post(ana, "/staff/accounts", change="remove", name="oidc:bia")
    assert "until admitted" in text_of(asking) and "cannot be undone" not in text_of(asking)
    assert "Account removed: oidc:bia" in text_of(submit(ana, asking))
    assert "user admit" in run(own_sample, "user", "remove", "oidc:rui").stderr
    assert signed_on() == []
    assert "oidc:rui Admit again" in text_of(ana.get("/staff/accounts"))
    post(ana, "/staff/accounts", change="admit", name="oidc:bia")
    assert signed_on() == ["oidc:bia"]
    assert [run(own_sample, "user", "admit", "oidc:rui").exit_code for _ in range(2)] == [0, 2]
    assert signed_on() == ["oidc:bia", "oidc:rui"]


@pytest.mark.parametrize("ending", [("remove", "ana"), ("role", "ana", "archivist")])
def test_a_token_ends_with_the_administrator_who_made_it(own_sample, ana, ending):
    post(ana, "/staff/tokens", name="hers", role="admin")
    own_sample.add_token("nightly")
    run(own_sample, "user", *ending)
    states = {each.name: each.state for each in own_sample.tokens()}
    assert states == {"hers": "revoked", "nightly": "valid"}


@pytest.mark.slow
def test_a_double_click_loses_neither_a_token_nor_the_new_session(own_sample):
    own_sample.add_account(*CREDENTIALS, "admin")
    with (
        web.serving(own_sample) as address,
        browser.chromium() as chromium,
        chromium.new_context(base_url=address) as context,
    ):
        page = context.new_page()

        def send(clicking=CLICK_TWICE, **fields):
            for name, value in fields.items():
                page.locator(f"main [name={name}]").last.fill(value)
            with page.expect_navigation():
                page.locator("main button.primary").evaluate(clicking)

        page.goto("/staff/tokens")
        send("button => button.click()", username="ana", password=CREDENTIALS[1])
        send(name="nightly")
        assert "fondsgraph_" in page.locator("#secret").inner_text()
        page.goto("/password")
        send(current_password=CREDENTIALS[1], password="another one", password_again="another one")
        assert "has been changed" in page.inner_text("main")


def test_people_change_their_own_password(ana, copy):
    def change(current=CREDENTIALS[1], password="nova senha é", again=None):
        typed = {"current_password": current, "password_again": again or password}
        return post(ana, "/password", password=password, **typed)

    assert html(ana.get("/")).xpath("//a[@href='/password']")
    assert "is wrong" in text_of(change(current="a guess"))
    assert "differ" in text_of(change(again="nova senha e"))
    assert "8 to" in text_of(change(password="short"))
    assert copy.get(CLOSED).status_code == 200
    assert "has been changed" in text_of(ana.get(change().location))
    assert (ana.get(CLOSED).status_code, copy.get(CLOSED).status_code) == (200, 404)
    assert copy.get("/password").status_code == 401
    assert copy.get(CLOSED, auth=CREDENTIALS).status_code == 401
    assert copy.get("/staff/accounts", auth=("ana", "nova senha é")).status_code == 200


def test_an_ingest_holds_up_no_login_and_no_page(own_sample):
    own_sample.add_account(*CREDENTIALS, "admin")
    folder = own_sample.folder
    file = listing(own_sample, "find")[0]["file_uuid"]
    with (
        closing(sqlite3.connect(folder / "ledger.sqlite")) as ledger,
        locked(folder, WRITER_LOCK, wait=False),
        locked(folder, PUBLISH_LOCK, wait=False),
    ):
        ledger.execute("BEGIN IMMEDIATE")
        with web.client(own_sample) as visitor:
            assert web.log_in(visitor).status_code == 303
            for address in (CLOSED, f"/file/{file}/download"):
                assert visitor.get(address, buffered=True).status_code == 200
            assert post(visitor, "/staff/tokens", name="script").status_code == 200
            assert post(visitor, "/logout").status_code == 303


def test_a_token_has_a_role_and_an_end_and_is_revoked(own_sample, monkeypatch):
    today = own_sample.settings.shown_day()
    made = run(own_sample, "token", "add", "Nightly", "--role", "reader", "--until", today)
    secret, lasting = made.stdout.strip(), own_sample.add_token("other", "archivist")
    assert secret not in made.stderr
    with web.client(own_sample) as script:

        def status(address, token):
            return script.get(address, headers=bearing(token)).status_code

        assert (status(CLOSED, secret), status("/staff/log", secret)) == (200, 403)
        assert {status("/", wrong) for wrong in (secret[:-1], "", "é")} == {401}
        assert script.get(CLOSED, query_string={"access_token": secret}).status_code == 404
        monkeypatch.setattr(Settings, "shown_day", lambda _: today + timedelta(1))
        assert (status(CLOSED, secret), status("/staff/log", lasting)) == (401, 200)
        assert run(own_sample, "token", "revoke", "other").exit_code == 0
        assert status(CLOSED, lasting) == 401
        renewed = own_sample.add_token("other")
        assert (status("/", lasting), status("/", renewed)) == (401, 200)
    states = [(e["name"], e["role"], e["state"]) for e in listing(own_sample, "token", "list")]
    assert states == [
        ("other", ROLES[0], "valid"),
        ("nightly", "reader", "expired"),
        ("other", "archivist", "revoked"),
    ]
    for arguments in (["other"], ["a:b"], ["a", "root"], ["a", "", today]):
        with pytest.raises(BadInput):
            own_sample.add_token(*arguments)
    with pytest.raises(NotFound):
        own_sample.revoke_token("absent")


def test_the_desk_shows_a_token_once_and_no_token_makes_another(own_sample, ana):
    made = post(ana, "/staff/tokens", name="deploy", role="admin")
    secret = html(made).get_element_by_id("secret").findtext(".//code")
    assert made.cache_control.no_store and secret not in ana.get("/staff/tokens").text
    assert "already a token" in text_of(post(ana, "/staff/tokens", name="deploy"))
    script = ana.application.test_client()
    form = {"change": "add", "name": "heir", "password": "long enough", "role": "admin"}
    for address in ("/staff/tokens", "/staff/accounts", "/password"):
        assert script.post(address, data=form, headers=bearing(secret)).status_code == 403
    started = script.post("/staff/jobs/start", data={"kind": "audit"}, headers=bearing(secret))
    assert started.status_code == 303
    assert post(ana, "/staff/tokens", name="deploy", change="revoke").status_code == 303
    assert script.get("/", headers=bearing(secret)).status_code == 401


@pytest.mark.rocksdb
@pytest.mark.parametrize("has_replaced", [False, True])
def test_a_restored_backup_revives_nothing(own_sample, ana, tmp_path, has_replaced):
    cookie = ana.get_cookie(COOKIE).value
    kept, revoked = (own_sample.add_token(name, "reader") for name in ("kept", "revoked"))
    own_sample.backup(tmp_path / "backup")
    own_sample.revoke_token("revoked")
    with closing(Accounts(own_sample.folder)) as accounts:
        accounts.sign_on("https://login.example", "1", "rui", "reader", "")
    with Catalogue(tmp_path / "backup") as restored, web.client(restored) as visitor:
        assert "rui" not in str(restored.restore(own_sample.folder if has_replaced else None))
        assert len(restored.accounts()) == 1 + has_replaced
        events = [each.event for each in restored.security_log().results]
        assert (events.count("login"), events.count("revoke-token")) == (1, has_replaced)
        assert visitor.get(CLOSED, headers=bearing(revoked)).status_code == 401
        assert (visitor.get(CLOSED, headers=bearing(kept)).status_code == 200) == has_replaced
        visitor.set_cookie(COOKIE, cookie)
        assert visitor.get(CLOSED).status_code == 404
        if has_replaced:
            restored.revoke_token("kept")
            restored.restore(own_sample.folder)
            assert visitor.get(CLOSED, headers=bearing(kept)).status_code == 401


def test_a_running_server_follows_a_file_that_is_moved_away(own_sample, ana):
    path = own_sample.folder / "security.sqlite"
    path.unlink()
    secret = own_sample.add_token("later", "reader")
    assert ana.get(CLOSED).status_code == 404
    assert ana.get(CLOSED, headers=bearing(secret)).status_code == 200


def test_damage_is_named(own_sample):
    (own_sample.folder / "security.sqlite").write_text("no database" * 100)
    with pytest.raises(CatalogueError, match=r"security\.sqlite is damaged"):
        own_sample.tokens()
