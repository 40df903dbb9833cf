"""Single sign-on, through a real OpenID provider."""

import json
import shutil
import time
from datetime import timedelta

import httpx
import pytest

from fondsgraph.graph import Catalogue, CatalogueError, SecurityFilter, Settings
from fondsgraph.graph.settings import read_settings
from fondsgraph.graph.staff.security import sessions
from fondsgraph.sample import CLOSED_DOSSIER
from fondsgraph.web.staff.sign_on import role_from
from support import browser, web
from support.provider import ROLES, SECRET, site_with_provider

CLOSED = f"/unit/{CLOSED_DOSSIER.path}"
SETTINGS = {"oidc_issuer": "https://login.example", "oidc_client_id": "a", "oidc_roles": ROLES}


@pytest.fixture(scope="module")
def shared(sample_catalogue, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sign-on") / "catalogue"
    shutil.copytree(sample_catalogue.folder, folder, ignore=shutil.ignore_patterns("security.*"))
    with Catalogue(folder) as catalogue:
        catalogue.add_account(*web.CREDENTIALS, "admin")
        yield catalogue


@pytest.fixture(scope="module")
def site(shared):
    with site_with_provider(shared) as site:
        yield site


@pytest.fixture
def visitors(site):
    made = []

    def visitor():
        made.append(httpx.Client(base_url=site.address, trust_env=False, timeout=30))
        return made[-1]

    yield visitor
    for each in made:
        each.close()


def way_back(visitor, claims, **asked):
    """Logs in at the provider, and returns the address to which that sends the visitor."""
    leaving = httpx.URL(visitor.get("/login/oidc").headers["Location"]).copy_merge_params(asked)
    form = visitor.get(leaving, follow_redirects=True)
    answer = visitor.post(form.url, data={"claims": json.dumps(claims)})
    while answer.next_request.url.path != "/login/oidc":
        answer = visitor.send(answer.next_request)
    return answer.next_request.url


def sign_on(visitor, sub, *groups, **claims):
    back = way_back(visitor, {"sub": sub, "groups": groups, **claims})
    return visitor.get(back, follow_redirects=True)


def roles(catalogue):
    return {each.name: each.role for each in catalogue.accounts()}


@pytest.mark.slow
def test_a_browser_signs_on_and_is_asked_again_after_logging_out(site, shared):
    with browser.chromium() as chromium, chromium.new_context(base_url=site.address) as context:
        page = context.new_page()
        page.goto("/staff/log?author=ana")
        assert browser.accessibility_faults(page) == []
        page.get_by_role("link", name="Log in with your institution").click()
        claims = {"sub": "1", "preferred_username": "João Silva", "groups": list(ROLES)[:2]}
        page.get_by_label("Claims").fill(json.dumps(claims))
        page.get_by_role("button").click()
        page.wait_for_url(f"{site.address}/staff/log?author=ana")
        assert "oidc:joão-silva" in page.locator(".staff-bar").inner_text()
        assert page.goto("/staff/accounts").status == 403
        assert page.goto("/password").status == 403
        assert page.goto(CLOSED).status == 200
        page.get_by_role("button", name="Log out").click()
        assert page.goto(CLOSED).status == 404
        page.goto("/login/oidc")
        assert page.title() == "Provider"
    events = shared.security_log(SecurityFilter(account="oidc:joão-silva")).results
    assert {"add-account", "login", "refused", "look", "logout"} <= {e.event for e in events}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("claims", "asked", "back", "cause"),
    [
        ({"forged": {}}, {}, {}, None),
        ({}, {}, {"state": "another"}, "mismatching_state"),
        ({}, {"nonce": "another"}, {}, "nonce"),
        ({"forged": {"aud": "another"}}, {}, {}, "aud"),
        ({"forged": {"iss": "https://another.example"}}, {}, {}, "iss"),
        ({}, {}, {"iss": "https://another.example"}, "mismatching_issuer"),
        ({"forged": {"exp": int(time.time()) - 600}}, {}, {}, "expired_token"),
        ({"forged": {}, "other_key": True}, {}, {}, "bad_signature"),
        ({}, {"code_challenge": "A" * 43}, {}, "invalid_grant"),
        ({}, {}, {"error": "<anything>"}, "error"),
    ],
)
def test_what_is_wrong_is_refused(visitors, shared, capsys, claims, asked, back, cause):
    """The first case shows that a token which is signed anew is not refused for that."""
    visitor = visitors()
    address = way_back(visitor, {"sub": "2", "groups": ["staff"], **claims}, **asked)
    answer = visitor.get(address.copy_merge_params(back), follow_redirects=True)
    statuses = (answer.status_code, visitor.get(CLOSED).status_code)
    assert statuses == ((403, 404) if cause else (200, 200))
    said = capsys.readouterr().err
    failures = [e for e in map(json.loads, said.splitlines()) if e["event"] == "login-failed"]
    assert [cause in each["detail"] for each in failures] == [True] * bool(cause)
    for secret in (SECRET, address.params["code"], address.params["state"], "eyJ"):
        assert secret not in said


@pytest.mark.slow
def test_the_way_back_works_once_and_only_in_the_browser_that_left(visitors):
    own, other, copy = visitors(), visitors(), visitors()
    address = way_back(own, {"sub": "3", "groups": ["staff"]})
    copy.cookies = own.cookies
    for visitor, status in ((other, 404), (own, 200), (copy, 404)):
        visitor.get(address)
        assert visitor.get(CLOSED).status_code == status


@pytest.mark.slow
def test_a_name_gives_nobody_the_account_of_another(visitors, shared):
    first, second = visitors(), visitors()
    sign_on(first, "4", "staff", preferred_username="Ana")
    sign_on(second, "5", "it", preferred_username="ana")
    sign_on(visitors(), "4", "staff", preferred_username="renamed")
    wanted = {"ana": "admin", "oidc:ana": "reader", "oidc:ana-2": "admin"}
    assert wanted.items() <= roles(shared).items() and "oidc:renamed" not in roles(shared)
    assert first.get("/staff/accounts").status_code == 403
    assert "oidc:ana" in second.get("/staff/accounts").text
    assert visitors().get(CLOSED, auth=("oidc:ana", "")).status_code == 401
    shared.remove_account("oidc:ana")
    assert first.get(CLOSED).status_code == 404
    sign_on(visitors(), "6", "staff", preferred_username="ana")
    assert "have no role" in sign_on(again := visitors(), "4", "staff").text
    assert "oidc:ana" not in roles(shared) and again.get(CLOSED).status_code == 404


@pytest.mark.slow
@pytest.mark.parametrize("groups", [["staff"], ["students"], []])
def test_a_lower_role_or_none_ends_earlier_sessions(visitors, shared, groups):
    earlier, later = visitors(), visitors()
    sign_on(earlier, "7", "it", email="rui@example.org")
    assert earlier.get("/staff/accounts").status_code == 200
    answer = sign_on(later, "7", *groups)
    has_role = groups == ["staff"]
    assert ("have no role" in answer.text) != has_role
    assert (earlier.get(CLOSED).status_code, later.get(CLOSED).is_success) == (404, has_role)
    assert roles(shared).get("oidc:rui@example.org") == ("reader" if has_role else None)


@pytest.mark.slow
def test_no_session_outlasts_its_sign_on_by_more_than_its_life(visitors, monkeypatch):
    """So a role that the provider takes away is gone by then, however busy the session is."""
    sign_on(visitor := visitors(), "9", "it")
    ends = sessions.from_now(sessions.LIFETIME)
    nearly = sessions.from_now(sessions.LIFETIME - timedelta(minutes=1))
    for moment, status in ((nearly, 200), (ends, 401)):
        monkeypatch.setattr(sessions, "now", lambda moment=moment: moment)
        assert visitor.get("/staff/accounts").status_code == status


@pytest.mark.slow
def test_the_provider_sends_staff_back_to_their_own_address(shared, site):
    settings = {"oidc_issuer": site.issuer, "oidc_client_id": "archive", "oidc_roles": ROLES}
    settings |= {"base_url": "https://archive.example/acervo", "trusted_proxy": "127.0.0.1"}
    proxied = {"Proto": "https", "Host": "staff.archive.example", "Port": "443", "Prefix": "/"}
    headers = {f"X-Forwarded-{name}": value for name, value in proxied.items()}
    with Catalogue(shared.folder.with_name("proxied"), settings=Settings(**settings)) as catalogue:
        catalogue.restrict(CLOSED_DOSSIER.path)
        with web.client(catalogue) as visitor:
            leaving = httpx.URL(visitor.get("/login/oidc", headers=headers).location)
    assert leaving.params["redirect_uri"] == "https://staff.archive.example/login/oidc"


@pytest.mark.slow
def test_a_new_mapping_ends_the_sessions_of_the_old(visitors, shared, site):
    sign_on(visitor := visitors(), "8", "staff")
    settings = {"oidc_issuer": site.issuer, "oidc_client_id": "archive"}
    for mapping, status in ((ROLES, 200), ({"it": "admin"}, 404)):
        with web.client(shared, **settings, oidc_roles=mapping) as restarted:
            restarted.set_cookie("fondsgraph_session", visitor.cookies["fondsgraph_session"])
            assert restarted.get(CLOSED).status_code == status


@pytest.mark.slow
def test_local_accounts_work_while_the_provider_is_down(shared):
    with (
        site_with_provider(shared) as site,
        httpx.Client(base_url=site.address, trust_env=False) as visitor,
    ):
        site.provider.kill()
        site.provider.wait()
        answer = visitor.get("/login/oidc", params={"next": CLOSED}, follow_redirects=True)
        assert (answer.status_code, "is not answering" in answer.text) == (503, True)
        assert web.html(answer).xpath("//input[@name='next']/@value") == [CLOSED]
        assert web.log_in(visitor).status_code == 303
        assert visitor.get(CLOSED).status_code == 200


@pytest.mark.parametrize(
    ("name", "claims", "role"),
    [
        ("groups", {"groups": ["it", "staff", "other"]}, "admin"),
        ("groups", {"groups": "staff"}, "reader"),
        ("groups", {"groups": ["admin", "IT", "it staff", {"it": 1}, None]}, ""),
        ("groups", {"roles": ["it"]}, ""),
        ("realm_access.roles", {"realm_access": {"roles": ["it"]}}, "admin"),
        ("realm_access.roles", {"realm_access": ["it"]}, ""),
        ("https://a.example/roles", {"https://a.example/roles": ["staff"]}, "reader"),
    ],
)
def test_a_role_comes_only_from_the_mapping(name, claims, role):
    assert role_from(claims, Settings(oidc_roles=ROLES, oidc_roles_claim=name)) == role


@pytest.mark.parametrize(
    "wrong",
    [
        {"oidc_issuer": "http://login.example"},
        {"oidc_issuer": "login.example"},
        {"oidc_client_id": ""},
        {"oidc_roles": {}},
        {"oidc_roles": {"it": "administrator"}},
    ],
)
def test_a_bad_setting_is_named(sample_catalogue, wrong):
    with (
        pytest.raises(CatalogueError, match=next(iter(wrong))),
        web.client(sample_catalogue, **SETTINGS | wrong),
    ):
        pass


def test_the_mapping_may_come_from_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("FONDSGRAPH_OIDC_ROLES", "cn=staff = reader, it=admin,")
    settings = read_settings(tmp_path)
    assert settings in {Settings(oidc_roles={"it": "admin", "cn=staff": "reader"})}
