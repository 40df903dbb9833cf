"""The desk's forms, through a test client: who may use them, and what they do and refuse."""

import csv
import io
from contextlib import closing
from datetime import timedelta

import pytest

from fondsgraph.graph import Catalogue, Filters
from fondsgraph.graph.access.journal import Actor
from fondsgraph.graph.staff import writing
from fondsgraph.graph.staff.accounts import Accounts
from fondsgraph.graph.store.database import locked
from fondsgraph.graph.store.turns import PUBLISH_LOCK, WRITER_LOCK
from fondsgraph.sample import SampleFile, SampleRight
from fondsgraph.web.staff.desk import editing
from support import web
from support.catalogues import listing, run, store_package, working
from support.stores import until
from support.web import html, text_of

FONDS = "BR_RJANRIO/Q0"
ONE, TWO = f"{FONDS}/FOT/1", f"{FONDS}/FOT/2"
PASSWORD = "correct horse"
#: What takes a POST and yet changes nothing in the catalogue but the sender's own password.
CHANGE_NOTHING = {"login.login", "login.logout", "login.password", "quality.check"}


@pytest.fixture
def packages(catalogue, tmp_path):
    embargoed = SampleFile("c.jpg", b"c", rights=[SampleRight("Disseminate", "Disallow")])
    contents = ([SampleFile("a.jpg", b"a"), SampleFile("b.jpg", b"b")], [embargoed])
    made = [
        store_package(tmp_path / "store", f"BR_RJANRIO_Q0_0_FOT_000{number}", files)[0]
        for number, files in enumerate(contents, 1)
    ]
    catalogue.ingest(tmp_path / "store")
    return made


@pytest.fixture
def admin(catalogue, packages):
    with web.client(catalogue, staff=True) as client:
        yield client


def form_at(client, address):
    """The hidden fields of the page's last form."""
    form = html(client.get(address)).xpath("//main//form")[-1]
    return {each.name: each.value for each in form.xpath(".//input[@type='hidden']")}


def send(client, address, **fields):
    return client.post(address, data=form_at(client, address) | fields)


def public(catalogue, target):
    with catalogue.view() as view:
        return view.extent(target)


def add_accounts(catalogue, *roles):
    with closing(Accounts(catalogue.folder)) as accounts:
        for role in roles:
            accounts.add(role, PASSWORD, role)


def changing_routes(app):
    """Each route that takes more than GET, with an address that reaches it."""
    values = {"choice": "show", "number": 1}
    for rule in app.url_map.iter_rules():
        if methods := rule.methods - {"GET", "HEAD", "OPTIONS"}:
            function = app.view_functions[rule.endpoint]
            is_question = getattr(function, "csrf_exempt", False) and "/staff" not in rule.rule
            if not (is_question or rule.endpoint in CHANGE_NOTHING):
                _, address = rule.build({name: values.get(name, 1) for name in rule.arguments})
                yield from ((function, method, address) for method in methods)


def test_every_change_needs_a_token_and_a_role(catalogue, admin):
    add_accounts(catalogue, "reader", "archivist")
    routes = list(changing_routes(admin.application))
    assert len(routes) >= 6
    admin.get("/staff/jobs")
    with web.client(catalogue) as visitor:
        headers = {"X-CSRF-Token": web.csrf_token(visitor)}
        for function, method, address in routes:
            role = getattr(function, "required_role", None)
            assert method == "POST" and role in ("archivist", "admin"), address
            assert "has expired" in admin.post(address).text, address
            assert visitor.post(address, headers=headers).status_code == 401, address
            for name in ["reader"] if role == "archivist" else ["reader", "archivist"]:
                answer = visitor.post(address, headers=headers, auth=(name, PASSWORD))
                assert answer.status_code == 403, address


def test_a_reader_sees_the_decisions_but_no_actions(catalogue, packages):
    add_accounts(catalogue, "reader")
    catalogue.acting_as(Actor("ana")).restrict(ONE, reason="Court order")
    with web.client(catalogue) as visitor:
        page = visitor.get(f"/unit/{ONE}", auth=("reader", PASSWORD))
        assert "Court order" in text_of(page)
        assert not html(page).xpath("//main//*[contains(@href|@action, '/staff/')]")
        assert "desk" not in visitor.get(f"/unit/{FONDS}").text


def test_a_refused_form_keeps_what_was_typed(catalogue, admin):
    answer = send(admin, f"/staff/close?target={ONE}", reason="<b>Why</b>", until="2001-01-01")
    assert answer.status_code == 400
    assert "That day has passed" in text_of(answer)
    assert dict(html(answer).forms[-1].fields)["reason"] == "<b>Why</b>"
    assert html(answer).get_element_by_id("until").value == "2001-01-01"
    assert public(catalogue, ONE).files == 2


def test_shortening_a_restriction_is_confirmed_and_then_listed_as_ending(catalogue, admin):
    catalogue.restrict(ONE)
    address, soon = f"/staff/close?target={ONE}", catalogue.settings.today() + timedelta(9)
    fields = {"reason": "Donor's wish", "until": soon.isoformat()}
    assert "This shortens" in text_of(send(admin, address, **fields))
    assert admin.get("/staff?format=json").json["ending"] == []
    assert send(admin, address, **fields, confirmed=soon.isoformat()).status_code == 303
    assert [each["target"] for each in admin.get("/staff?format=json").json["ending"]] == [ONE]


@pytest.mark.parametrize("target", [FONDS, ONE, "package", "file", "rights"])
def test_the_confirmation_counts_what_then_opens(catalogue, packages, admin, target):
    uuids = {"package": packages[0].uuid, "file": packages[0].files[0].uuid}
    target = (
        packages[1].uuid if target == "rights" else catalogue.restrict(uuids.get(target, target))
    )
    address, before = f"/staff/open?target={target}", public(catalogue, "BR_RJANRIO")
    units, files, *_ = map(int, form_at(admin, address)["confirmed"].split())
    assert send(admin, address, confirmed="").status_code == 400
    assert public(catalogue, "BR_RJANRIO") == before
    assert send(admin, address).status_code == 303
    after = public(catalogue, "BR_RJANRIO")
    assert files and (units, files) == (after.units - before.units, after.files - before.files)


def test_showing_counts_only_open_files_without_a_nearer_decision(catalogue, packages, admin):
    catalogue.show(packages[0].files[0].uuid, hide=True)
    address = f"/staff/content/show?target={FONDS}"
    assert form_at(admin, address)["confirmed"] == "0 0 1 0 0 0"
    assert send(admin, address).status_code == 303
    assert public(catalogue, FONDS).shown_files == 1
    assert "text of 1 of its 3 files" in text_of(admin.get(f"/unit/{FONDS}"))


def test_a_move_that_shows_content_asks_first(catalogue, packages, admin):
    catalogue.show(TWO)
    address, uuid = f"/staff/move?target={ONE}", packages[0].files[0].uuid
    fields = {"at": TWO, "file": uuid, "move": ""}
    asked = send(admin, address, **fields)
    assert html(asked).xpath("//input[@checked]/@value") == [uuid]
    assert public(catalogue, TWO).files == 0
    (confirmed,) = html(asked).xpath("//input[@name='confirmed']/@value")
    assert confirmed.split()[:-1] == ["1", "0", "1", "0", "0", "0"]
    assert send(admin, address, **fields, confirmed=confirmed).location.endswith(f"{TWO}#desk")
    assert public(catalogue, TWO).shown_files == 1


def test_the_second_of_two_people_is_told(catalogue, admin):
    address = f"/staff/close?target={ONE}"
    stale = form_at(admin, address) | {"reason": "Mine"}
    catalogue.acting_as(Actor("ana")).restrict(ONE, reason="Hers")
    answer = admin.post(address, data=stale)
    assert answer.status_code == 409
    assert "ana changed this" in text_of(answer)
    assert [each.reason for each in catalogue.closures() if each.target == ONE] == ["Hers"]
    assert admin.post(address, data=dict(html(answer).forms[-1].fields)).status_code == 303


def test_a_decision_does_not_wait_for_an_ingest(catalogue, packages, admin, monkeypatch):
    monkeypatch.setattr(writing, "_BROWSER_WAITS_SECONDS", 0)
    uuid = packages[0].uuid
    with (
        locked(catalogue.folder, WRITER_LOCK, wait=False),
        locked(catalogue.folder, PUBLISH_LOCK, wait=False),
    ):
        answer = send(admin, f"/staff/move?target={uuid}", at=f"{FONDS}/FOT", move="")
        assert "Being published" in text_of(admin.get(answer.location))
    catalogue.close()
    assert "Live" in text_of(admin.get(answer.location))
    with catalogue.view() as view:
        assert {row.unit for row in view.find_all(Filters(package=uuid))} == {f"{FONDS}/FOT"}


def test_the_log_has_commands_too_and_is_filtered_and_exported(catalogue, packages, admin):
    run(catalogue, "restrict", ONE, "--reason", "=1+1")
    send(admin, f"/staff/content/hide?target={packages[1].uuid}")
    logged = [(row["via"], row["action"]) for row in listing(catalogue, "user", "decisions")]
    assert logged == [("browser", "hide"), ("command", "restrict")]
    today = catalogue.settings.shown_day()
    for query, total in (
        (f"target={FONDS}", 1),
        ("action=hide", 1),
        (f"from={today}&to={today}", 2),
    ):
        assert admin.get(f"/staff/log?format=json&{query}").json["total"] == total
    assert admin.get("/staff/log?format=json&to=0001-01-01").json["total"] == 0
    (row,) = csv.DictReader(io.StringIO(admin.get("/staff/log?format=csv&action=restrict").text))
    assert (row["target"], row["reason"]) == (ONE, "'=1+1")
    assert admin.get("/staff/log?format=xlsx").data.startswith(b"PK")


def test_an_admin_manages_accounts_but_cannot_shut_herself_out(catalogue, packages):
    add_accounts(catalogue, "admin")
    run(catalogue, "user", "add", "admin", "--password-stdin", stdin=PASSWORD)
    with web.client(catalogue) as client:
        web.log_in(client, ("admin", PASSWORD))

        def change(**fields):
            return send(client, "/staff/accounts", **fields).status_code

        assert change(name="Rui", password=PASSWORD) == 303
        assert change(name="rui", password=PASSWORD, role="admin") == 400
        assert change(name="admin", change="remove") == 400
        assert client.get("/staff/log", auth=("rui", PASSWORD)).status_code == 403
        assert change(name="rui", change="role", role="archivist") == 303
        assert client.get("/staff/log", auth=("rui", PASSWORD)).status_code == 200
        asked = send(client, "/staff/accounts", name="rui", change="remove")
        assert "cannot be undone" in text_of(asked)
        assert client.get("/staff/log", auth=("rui", PASSWORD)).status_code == 200
        confirmation = dict(html(asked).forms[-1].form_values())
        assert client.post("/staff/accounts", data=confirmation).status_code == 303
    assert [(e["name"], e["role"]) for e in listing(catalogue, "user", "list")] == [("admin",) * 2]


@pytest.mark.rocksdb
def test_two_clicks_start_one_ingest_which_leaves_a_report(catalogue, admin, tmp_path):
    store_package(tmp_path / "store", "BR_RJANRIO_Q0_0_FOT_0003", {"d.jpg": {}})
    (tmp_path / "store" / "broken.7z").write_text("?")
    fields = form_at(admin, "/staff/jobs") | {"kind": "ingest"}
    for _ in range(2):
        assert admin.post("/staff/jobs/start", data=fields).status_code == 303
    with working(catalogue):
        until(lambda: "data-watch" not in admin.get("/staff/jobs").text)
    job, _ = admin.get("/staff/jobs?format=json").json["results"]
    assert (job["state"], job["totals"]) == ("done", {"added": 1, "rejected": 1, "unchanged": 2})
    assert "broken.7z" in text_of(admin.get(f"/staff/jobs/{job['id']}?outcome=rejected"))
    assert admin.get(f"/staff/jobs/{job['id']}?format=xlsx").data.startswith(b"PK")
    assert "broken.7z" in text_of(admin.get("/staff"))


def test_a_job_shows_its_progress_and_that_it_was_interrupted(catalogue, admin):
    seen = []

    def stop(*_):
        seen.append(admin.get("/staff/jobs?format=json").json["results"][0])
        raise KeyboardInterrupt

    with Catalogue(catalogue.folder) as other, pytest.raises(KeyboardInterrupt):
        other.audit(progress=stop)
    assert [(job["state"], job["total"]) for job in seen] == [("running", 2)]
    assert "start it again" in text_of(admin.get(f"/staff/jobs/{seen[0]['id']}"))
    assert "Interrupted" in text_of(admin.get("/staff"))
    catalogue.audit()
    assert "Nothing is waiting" in text_of(admin.get("/staff"))


def test_the_front_page_tells_of_failed_fixity_and_a_lost_store(catalogue, admin, tmp_path):
    assert "Nothing is waiting" in text_of(admin.get("/staff"))
    next((tmp_path / "store").rglob("a.jpg")).write_bytes(b"x")
    catalogue.audit()
    (tmp_path / "store").rename(tmp_path / "elsewhere")
    page = html(admin.get("/staff"))
    assert page.xpath("//main//h2/@id") == ["out-of-reach", "fixity"]


def test_a_heading_is_linked_merged_and_parted_again(catalogue, tmp_path):
    rows = {"a.jpg": {"dc.creator": "Lutz, Bertha"}, "b.jpg": {"dc.creator": "Lutz, B."}}
    store_package(tmp_path / "store", "BR_RJANRIO_Q0_0_FOT_0001", rows)
    catalogue.ingest(tmp_path / "store")
    short, full, uri = "agent/lutz-b", "agent/lutz-bertha", "http://www.wikidata.org/entity/Q1"
    with web.client(catalogue, staff=True) as admin:
        address = f"/staff/link?target={short}"
        assert html(admin.get(address)).xpath("//input[@name='other']/@value") == [full]
        assert 'value="no URI"' in send(admin, address, uri="no URI").text
        merged = admin.get(
            send(admin, address, merge="", other=full).location, follow_redirects=True
        )
        assert merged.request.path == f"/{full}"
        assert "Merged into another heading" in text_of(merged)
        address = f"/staff/link?target={full}"
        assert send(admin, address, undo=f"{short} {full}").status_code == 303
        assert send(admin, address, uri=uri).status_code == 303
        assert admin.get(f"/{short}").status_code == 200
        assert uri in admin.get(f"/{full}").text


def test_a_moved_package_names_the_unit_that_still_closes_it(catalogue, packages, admin):
    catalogue.restrict(ONE, reason="Court order")
    catalogue.place(packages[0].uuid, TWO)
    lifting = f"/staff/open?target={ONE}"
    for address in (f"/package/{packages[0].uuid}", f"/file/{packages[0].files[0].uuid}"):
        panel = html(admin.get(address)).get_element_by_id("desk")
        assert "Court order" in panel.text_content()
        assert f"Closed with {ONE}" in panel.text_content()
        assert panel.xpath(".//a/@href[starts-with(., '/staff/open')]") == [lifting]
    # The emptied unit's address leads to the other, whose own embargo must stay.
    assert form_at(admin, lifting)["confirmed"].split()[1] == "2"
    assert send(admin, lifting).status_code == 303
    assert public(catalogue, TWO).files == 2
    assert [each.kind for each in catalogue.closures()] == ["rights"]


def test_a_move_keeps_its_ticks_from_page_to_page_and_notices_a_clash(
    catalogue, packages, admin, monkeypatch
):
    monkeypatch.setattr(editing, "_FILES_A_PAGE", 1)
    address, uuid = f"/staff/move?target={ONE}", packages[0].files[0].uuid
    (second,) = html(admin.get(address)).xpath("//button[.='Next']/@formaction")
    form = form_at(admin, address) | {"file": uuid, "at": FONDS}
    catalogue.acting_as(Actor("ana")).correct(uuid, "dcterms:title", "Hers")
    form = dict(html(admin.post(second, data=form)).forms[-1].form_values())
    assert form["file"] == uuid
    assert admin.post(second, data=form | {"move": ""}).status_code == 409


def test_a_finding_leads_to_the_correction_that_settles_it(catalogue, tmp_path):
    rows = {name: {"dc.date": "anteontem"} for name in ("a.jpg", "b.jpg")}
    store_package(tmp_path / "store", "BR_RJANRIO_Q0_0_FOT_0001", rows)
    store_package(tmp_path / "store", "Sótão", {"c.jpg": {}})
    catalogue.ingest(tmp_path / "store")
    with web.client(catalogue, staff=True) as admin:
        for page in (f"/unit/{ONE}", *html(admin.get("/staff")).xpath("//*[@id='desk']//a/@href")):
            for link in html(admin.get(page)).xpath("//*[@class='settle']/a/@href"):
                assert admin.get(link).status_code == 200, link
        doubt = "//li[contains(., 'anteontem')]/*[@class='settle']/a/@href"
        (link,) = html(admin.get(f"/unit/{ONE}")).xpath(doubt)
        assert send(admin, link, text="1936").status_code == 303
        assert html(admin.get(f"/unit/{ONE}")).xpath(doubt) == []
