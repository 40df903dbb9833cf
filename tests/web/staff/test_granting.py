"""An archivist grants a unit at the desk, and the researcher finds and reads it."""

from contextlib import closing
from datetime import date

import pytest

from fondsgraph.graph import Filters, SecurityFilter, Updating
from fondsgraph.graph.staff.accounts import Accounts
from fondsgraph.sample import CLOSED_DOSSIER, CLOSED_WORDS, SampleFile
from support import web
from support.catalogues import store_package
from support.environment import program
from support.recordings.masters import wav, webvtt
from support.web import CREDENTIALS, html, text_of

pytestmark = pytest.mark.usefixtures("quick_hashes")

UNIT = CLOSED_DOSSIER.path


def send(client, address, **fields):
    form = html(client.get(address)).xpath("//main//form")[-1]
    hidden = {each.name: each.value for each in form.xpath(".//input[@type='hidden']")}
    return client.post(address, data=hidden | fields)


def links_of(page):
    found = html(page).xpath("//main//@href | //main//@data-source")
    return {each.partition("#")[0] for each in found if each.startswith("/")}


def test_from_the_desk_to_the_researcher_and_back(own_sample):
    web.add_account(own_sample, role="")
    form = f"/staff/grant?target={UNIT}"
    fields = {"account": "ana", "until": "2090-12-31", "reason": "Thesis"}
    with web.client(own_sample, staff=True) as desk, web.client(own_sample) as researcher:
        web.log_in(researcher)
        assert "Nothing is granted" in text_of(researcher.get("/granted"))
        assert form in links_of(desk.get(f"/unit/{UNIT}"))
        for wrong in ({"until": "soon"}, {"reason": " "}, {"account": ""}, {"confirmed": "0"}):
            assert send(desk, form, **fields | wrong).status_code == 400
        assert send(desk, form, **fields).location == "/staff/grants"
        assert "Access granted ana, through" in text_of(desk.get(f"/unit/{UNIT}"))

        assert "/granted" in html(researcher.get("/")).xpath("//@href")
        assert links_of(researcher.get("/granted")) == {f"/unit/{UNIT}"}
        page = researcher.get(f"/unit/{UNIT}")
        assert CLOSED_WORDS[0] in text_of(page) and "each look is logged" in text_of(page)
        file = min(each for each in links_of(page) if each.startswith("/file/"))
        for address in links_of(page) | links_of(researcher.get(file)):
            # Pictures take long to make, and only making one tells how many pages there are.
            is_picture = "/preview" in address or "?page=" in address
            assert is_picture or researcher.get(address, buffered=True).status_code == 200, address

        assert send(desk, "/staff/grants").status_code == 303
        assert researcher.get(f"/unit/{UNIT}").status_code == 404
    events = own_sample.security_log(SecurityFilter(about="BR_XXAMVS/CM"), limit=500).results
    assert [(e.event, e.detail, e.address) for e in events if e.event in ("grant", "revoke")] == [
        ("revoke", "ana", "127.0.0.1"),
        ("grant", "ana 2090-12-31", "127.0.0.1"),
    ]
    looks = {each.target for each in events if (each.event, each.account) == ("look", "ana")}
    assert {UNIT, file.rpartition("/")[2]} <= looks


@pytest.fixture
def granted(catalogue, tmp_path):
    """Ingests files into a restricted dossier, and grants that. Gives their UUIDs by name."""

    def grant(*files):
        catalogue.restrict(UNIT)
        catalogue.ingest(store_package(tmp_path, CLOSED_DOSSIER.package_name, files)[1])
        web.add_account(catalogue, role="")
        catalogue.grant(UNIT, "ana", until=date.max)
        with catalogue.view(staff=True) as view:
            return {row.file: row.file_uuid for row in view.find_all(Filters())}

    return grant


def test_a_closed_package_is_never_named(catalogue, granted, tmp_path):
    files = granted(SampleFile("a.bin", b"a"), SampleFile("b.bin", b"b"))
    page = f"/file/{files['a.bin']}"
    with catalogue.view(staff=True) as view:
        package = view.file(files["a.bin"]).package.uuid
    next(tmp_path.rglob("a.bin")).write_bytes(b"damaged")
    with web.client(catalogue) as researcher:
        for address, status in ((f"/unit/{UNIT}", 200), (page, 200), (f"{page}/download", 502)):
            for query in ("", "?format=json"):
                answer = researcher.get(address + query, auth=CREDENTIALS, buffered=True)
                assert (answer.status_code, package in answer.text) == (status, False), address


@pytest.mark.parametrize("ending", ["removal", "no role", "lost file"])
def test_a_grant_ends_with_an_account_of_single_sign_on(catalogue, granted, ending):
    def sign_on(subject, role="reading-room"):
        with closing(Accounts(catalogue.folder)) as accounts:
            return accounts.sign_on("https://login.example", subject, "rui", role, "")

    granted(SampleFile("a.bin"))
    catalogue.grant(UNIT, name := sign_on("1"), until=date.max)
    assert sign_on("1") == name == "oidc:rui"
    with catalogue.granted_view(name) as view:
        assert list(view.granted_units) == [UNIT]
    if ending == "removal":
        catalogue.remove_account(name)
        catalogue.admit_account(name)
    elif ending == "no role":
        sign_on("1", "")
    else:
        (catalogue.folder / "security.sqlite").unlink()
    assert sign_on("2" if ending == "lost file" else "1") == name
    assert (catalogue.grants(name), catalogue.granted_view(name)) == ([], None)


def test_revoking_cuts_a_download_short(catalogue, granted):
    files = granted(SampleFile("large.bin", bytes(10 << 20)))
    with web.client(catalogue) as researcher:
        response = researcher.get(f"/file/{files['large.bin']}/download", auth=CREDENTIALS)
        assert response.status_code == 200
        catalogue.revoke(UNIT, "ana")
        with closing(response), pytest.raises(Updating):
            response.get_data()


@pytest.mark.slow
def test_a_granted_recording_plays_and_no_browser_keeps_it(catalogue, granted):
    program("ffmpeg")
    files = granted(SampleFile("talk.wav", wav()), SampleFile("talk.vtt", webvtt((0, "Spoken"))))
    catalogue.prepare()
    page = f"/file/{files['talk.wav']}"
    with web.client(catalogue) as researcher:
        for ending in ("", f"/captions/{files['talk.vtt']}"):
            assert "Spoken" in researcher.get(page + ending, auth=CREDENTIALS).text
        played = researcher.get(f"{page}/play", auth=CREDENTIALS)
    assert (played.mimetype, played.cache_control.no_store) == ("audio/mpeg", True)
    assert "Access-Control-Allow-Origin" not in played.headers
