"""A form acts once however often it is sent, and outlasts the end of its session."""

import io
from concurrent.futures import ThreadPoolExecutor

import pytest

from fondsgraph.graph.staff.editing import sent_forms
from support import web
from support.catalogues import listing, store_package
from support.desk.forms import PASSWORD, add_accounts, form_in, submit
from support.environment import REPOSITORY
from support.trees import papers
from support.web import html, text_of

ONE = "BR_RJANRIO/Q0/FOT/1"
CLOSE = f"/staff/close?target={ONE}"
SESSION = "fondsgraph_session"
TYPED = "Ordem <b>judicial</b>\r\nde Zenóbia"


@pytest.fixture
def ana(catalogue, tmp_path, quick_hashes):
    store_package(tmp_path / "store", "BR_RJANRIO_Q0_0_FOT_0001", {"a.jpg": {}})
    store_package(tmp_path / "store", "Sótão", {"b.jpg": {}})
    catalogue.ingest(tmp_path / "store")
    add_accounts(catalogue, ana="admin", rui="admin")
    with web.client(catalogue) as client:
        web.log_in(client, ("ana", PASSWORD))
        yield client


def decided(catalogue):
    return [each["action"] for each in listing(catalogue, "user", "decisions", "--by", "ana")]


def aid(title="Papers"):
    return {"file": (io.BytesIO(papers(title=title).encode()), "aid.xml")}


def twin(client, app=None):
    """The same browser as it is now, which will never see the cookies that `client` gets next."""
    other = (app or client.application).test_client()
    other.set_cookie(SESSION, client.get_cookie(SESSION).value)
    return other


def log_in_at(client, login_page, name="ana"):
    return submit(client, login_page, username=name, password=PASSWORD)


def test_every_form_that_changes_anything_has_the_stamp():
    """It comes with `csrf_field`, so no template may write the token by itself."""
    templates = (REPOSITORY / "web" / "templates").rglob("*.html")
    assert [p.name for p in templates if "csrf_token" in p.read_text("utf-8")] == ["macros.html"]


def test_a_second_click_gets_the_answer_of_the_first(catalogue, ana):
    for page, fields in (
        (CLOSE, {"reason": "Why"}),
        (f"/staff/open?target={ONE}", {}),
        (f"/staff/correct?target={ONE}", {"text": "Praça"}),
        ("/staff/corrections", {}),
        ("/staff/accounts", {"name": "bia", "password": PASSWORD}),
        ("/staff/queue/unplaced", {}),
    ):
        shown, before = ana.get(page), len(decided(catalogue))
        again = twin(ana)
        first, second = (submit(each, shown, **fields) for each in (ana, again))
        assert (first.status_code, len(decided(catalogue))) == (200, before + 1), page
        assert text_of(second) == text_of(first), page
    assert "Now public: 2 units" in text_of(second)


def test_two_servers_that_get_one_upload_at_once_keep_it_once(catalogue, ana):
    shown = ana.get("/staff/uploads")
    with web.application(catalogue) as other, ThreadPoolExecutor() as pool:
        clients = [twin(ana), twin(ana, other), twin(ana, other)]
        answers = pool.map(lambda each: submit(each, shown, follow=False, **aid()), clients)
        assert {each.location for each in answers} == {"/staff/uploads/1"}
    assert len(catalogue.uploads().all()) == 1
    assert submit(ana, shown, follow=False, **aid("Other")).location == "/staff/uploads/2"
    assert submit(ana, "/staff/uploads", follow=False, **aid()).location == "/staff/uploads/3"


def test_a_form_is_not_taken_for_done_once_that_was_undone(catalogue, ana):
    shown = ana.get(CLOSE)
    submit(ana, shown, reason="Why")
    catalogue.release("unplaced")
    assert submit(ana, shown, reason="Why").status_code == 200
    catalogue.lift(ONE)
    assert submit(ana, shown, reason="Why").status_code == 409


def test_a_second_click_on_logging_in_or_out_is_no_failure(ana):
    (leaving,) = html(ana.get("/staff")).xpath("//header//form[@method='post']")
    for _ in range(2):
        assert ana.post(leaving.action, data=dict(leaving.form_values())).status_code == 303
    shown = ana.get("/staff/log", headers=web.BROWSER)
    assert [log_in_at(ana, shown).request.path for _ in range(2)] == ["/staff/log"] * 2


@pytest.mark.parametrize("ending", ["cookie", "password", "new login"])
def test_what_was_typed_comes_back_after_the_login(catalogue, ana, ending):
    shown = ana.get(CLOSE)
    if ending == "password":
        add_accounts(catalogue, ana="admin")
    else:
        ana.delete_cookie(SESSION)
    if ending == "new login":
        web.log_in(ana, ("ana", PASSWORD))
    kept = submit(ana, shown, reason=TYPED, until="2999-01-01")
    if ending != "new login":
        assert "Your session has ended" in text_of(kept) and "Zenóbia" not in kept.text
        kept = log_in_at(ana, kept)
    assert form_in(kept)[1]["reason"].split() == TYPED.split()
    assert decided(catalogue) == []
    assert [submit(ana, kept).status_code for _ in range(2)] == [200, 200]
    (closure,) = (each for each in catalogue.closures() if each.target == ONE)
    assert (closure.reason.split(), closure.until) == (TYPED.split(), "2999-01-01")
    assert decided(catalogue) == ["restrict"]
    assert ana.get(kept.request.path).status_code == 410


def test_a_file_is_kept_through_two_logins_and_a_password_never(catalogue, ana):
    page = ana.get("/staff/uploads")
    for fields in (aid("Zenobia"), {}):
        ana.delete_cookie(SESSION)
        page = log_in_at(ana, submit(ana, page, **fields))
    assert not any(b"Zenobia" in p.read_bytes() for p in (catalogue.folder / "forms").iterdir())
    assert "Zenobia" in text_of(submit(ana, page))

    page = ana.get("/staff/accounts")
    ana.delete_cookie(SESSION)
    page = log_in_at(ana, submit(ana, page, name="bia", password="first secret"))
    assert "first secret" not in page.text
    submit(ana, page, password=PASSWORD)
    assert decided(catalogue) == ["add-account"]


def test_no_secret_is_written_even_encrypted(catalogue, ana, monkeypatch):
    written, encrypt = [], sent_forms.Fernet.encrypt
    monkeypatch.setattr(
        sent_forms.Fernet, "encrypt", lambda key, body: written.append(body) or encrypt(key, body)
    )
    shown = ana.get("/staff/tokens")
    first, second = (submit(ana, shown, name="nightly") for _ in range(2))
    secret = html(first).get_element_by_id("secret").findtext(".//code")
    assert "nightly was made" in text_of(second) and len(catalogue.tokens()) == 1

    typed = dict.fromkeys(("password", "password_again"), "the new one")
    shown = ana.get("/password")
    ana.delete_cookie(SESSION)
    shown = log_in_at(ana, submit(ana, shown, current_password=PASSWORD, **typed))
    assert "has been changed" in text_of(submit(ana, shown, current_password=PASSWORD, **typed))
    submit(ana, "/staff/accounts", name="bia", password="her own one")
    assert any(b"/staff/tokens" in body for body in written)
    for each in (secret, PASSWORD, "the new one", "her own one"):
        assert not any(each.encode() in body for body in written)


def test_a_kept_grant_shows_whom_it_is_for(catalogue, ana):
    add_accounts(catalogue, bia="reading-room")
    catalogue.restrict(ONE)
    shown = ana.get(f"/staff/grant?target={ONE}")
    ana.delete_cookie(SESSION)
    kept = log_in_at(ana, submit(ana, shown, account="bia", until="2999-01-01", reason="Why"))
    assert html(kept).findtext(".//h1") == "Grant access"
    assert html(kept).xpath("//input[@name='account'][not(@type)]/@value") == ["bia"]
    submit(ana, kept)
    assert [each.account for each in catalogue.grants()] == ["bia"]


def test_only_the_same_account_in_the_same_browser_gets_it(ana):
    shown, elsewhere = ana.get(CLOSE), twin(ana)
    ana.delete_cookie(SESSION)
    login = submit(ana, shown, reason=TYPED)
    for answer in (elsewhere.get(login.request.path), log_in_at(ana, login, "rui")):
        assert (answer.status_code, "Zenóbia" in answer.text) == (410, False)
    ana.delete_cookie(SESSION)
    assert "Zenóbia" in log_in_at(ana, ana.get(login.request.path, headers=web.BROWSER)).text


def test_it_is_no_way_round_the_csrf_check(catalogue, ana):
    address, values = form_in(ana.get(CLOSE))
    values["reason"] = "Why"
    for change in ({"csrf_token": ""}, {"csrf_token": "other"}):
        assert ana.post(address, data=values | change).status_code == 400
    ana.delete_cookie(SESSION)
    assert ana.post(address, data=values | {"stamp": "é"}).status_code == 400
    cross_site = {"Sec-Fetch-Site": "cross-site"}
    assert ana.post(address, data=values, headers=cross_site).status_code == 400
    assert not list(catalogue.folder.glob("forms/kept*"))
    kept = log_in_at(
        ana, ana.post(address, data=values, headers=web.BROWSER, follow_redirects=True)
    )
    assert submit(ana, kept, csrf_token="").status_code == 400
    assert decided(catalogue) == []


def test_kept_forms_are_few_and_do_not_stay(tmp_path, monkeypatch):
    kept = sent_forms.KeptForms(tmp_path, "ana")
    for number in range(sent_forms.MOST_KEPT_EACH + 5):
        kept.keep(str(number), b"text")
    assert len(list(tmp_path.glob("forms/*"))) == sent_forms.MOST_KEPT_EACH
    monkeypatch.setattr(sent_forms, "KEPT_HOURS", -1)
    sent_forms.KeptForms(tmp_path, "rui").keep("key", b"text")
    assert len(list(tmp_path.glob("forms/*"))) == 1
