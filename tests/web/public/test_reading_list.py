"""Asking for documents, and the list that a reader gathers without an account."""

import csv
import io
from urllib.parse import parse_qs, urlsplit

import pytest

from fondsgraph.graph import Filters
from fondsgraph.sample import CLOSED_DOSSIER
from fondsgraph.web.public import reading_list
from support import web
from support.web import html, text_of

DOSSIER = "BR_XXAMVS/CM/ADM/ELE/PLE/FOT/1"
CODE = "BR XXAMVS CM.ADM, ELE.PLE, FOT.1"
CONTACT = {"contact_email": "desk@archive.example", "contact_pt": "Rua <1>\n\nDas 9h às 17h"}


@pytest.fixture(scope="module")
def application(sample_catalogue):
    with web.application(sample_catalogue, **CONTACT) as app:
        yield app


@pytest.fixture
def reader(application):
    return application.test_client()


@pytest.fixture(scope="module")
def row(sample_catalogue):
    with sample_catalogue.view() as view:
        return view.find(Filters(unit=DOSSIER)).results[0]


def add(reader, item, **options):
    return reader.post("/list", data={"add": item}, **options)


def listed(reader):
    found = reader.get("/list?format=json").json["results"]
    return [urlsplit(each["address"]).path[1:] for each in found]


def message(response):
    (link,) = html(response).xpath("//section[@id='ask']//a/@href")
    assert link.startswith("mailto:desk@archive.example?")
    return parse_qs(urlsplit(link).query).get("body", [""])[0]


def test_what_is_not_online_can_be_asked_for(reader, row):
    unit, file = reader.get(f"/unit/{DOSSIER}"), reader.get(f"/file/{row.file_uuid}")
    assert "This material is not online" in text_of(unit)
    assert html(unit).xpath("//*[@id='ask']//p[@lang='pt-BR']/text()")[0] == "Rua <1>"
    assert CODE in message(unit) and f"/unit/{DOSSIER}" in message(unit)
    assert f"{CODE}, {row.file}" in message(file)


def test_there_is_no_cookie_until_something_is_added(reader, row):
    for address in ("/", f"/unit/{DOSSIER}", f"/file/{row.file_uuid}", "/list"):
        assert "Set-Cookie" not in reader.get(address, headers=web.BROWSER).headers
    add(reader, f"unit/{DOSSIER}")
    assert reader.get_cookie("fondsgraph_list").http_only
    reader.post("/list", data={"remove": f"unit/{DOSSIER}"})
    assert reader.get_cookie("fondsgraph_list") is None


def test_a_list_is_cited_exported_and_asked_for_together(reader, row):
    items = [f"unit/{DOSSIER}", f"file/{row.file_uuid}"]
    for item in (*items, f"unit/{CODE}"):
        add(reader, item)
    assert listed(reader) == items
    page = reader.get("/list")
    assert all(item in message(page) for item in items)
    cited = [reader.get(f"/{item}?format=json").json["citation"] for item in items]
    assert html(page).xpath("//p[@class='citation']/text()") == cited
    table = csv.DictReader(io.StringIO(reader.get("/list?format=csv").text))
    assert [(each["call_number"], each["citation"]) for each in table] == [(CODE, c) for c in cited]
    assert reader.get("/list?format=ris").text.count(f"\r\nCN  - {CODE}\r\n") == 2
    (link,) = html(page).xpath("//a[starts-with(@href, '/list?item')]/@href")
    reader.post("/list", data={"clear": ""})
    assert (listed(reader), message(reader.get(link))) == ([], message(page))


def test_what_moves_is_followed_and_what_closes_comes_back(own_sample, row):
    with web.client(own_sample) as reader:
        for item in (f"unit/{DOSSIER}", f"file/{row.file_uuid}", "unit/BR_XXAMVS/HV"):
            add(reader, item)
        own_sample.place(row.package_uuid, "BR_XXAMVS/CM/OBR/9")
        assert listed(reader)[:2] == ["unit/BR_XXAMVS/CM/OBR/9", f"file/{row.file_uuid}"]
        own_sample.restrict(row.package_uuid, reason="A complaint")
        assert listed(reader) == ["unit/BR_XXAMVS/HV"]
        assert "2 items are not in the catalogue now" in text_of(reader.get("/list"))
        add(reader, "unit/BR_XXAMVS/FL2")
        own_sample.lift(row.package_uuid)
        assert len(listed(reader)) == 4


def test_a_closed_item_is_kept_as_one_that_never_existed(reader):
    pages = []
    for path in (CLOSED_DOSSIER.path, "nothing"):
        reader.set_cookie("fondsgraph_list", reading_list._packed([f"unit/{path}"]))
        pages.append(reader.get("/list").text)
    assert pages[0] == pages[1]
    add(reader, f"unit/{DOSSIER}")
    reader.post("/list", data={"remove-unavailable": ""})
    assert "My list (1)" in reader.get("/").text and listed(reader) == [f"unit/{DOSSIER}"]


def test_a_removal_is_undone_in_place_even_after_a_double_click(reader):
    first, second, later = (f"unit/BR_XXAMVS/{code}" for code in ("CM", "HV", "FL2"))
    for item in (first, second):
        add(reader, item)
    for removal in ({"remove": first}, {"clear": ""}):
        for _ in range(2):
            page = reader.post("/list", data=removal, follow_redirects=True)
        assert html(page).xpath("//button[@name='undo']")
        add(reader, later)
        page = reader.post("/list", data={"undo": ""}, follow_redirects=True)
        assert listed(reader) == [first, second, later] and "Undo" not in text_of(page)


def test_the_limit_is_stated_and_kept(reader, sample_catalogue):
    with sample_catalogue.view() as view:
        items = [f"file/{row.file_uuid}" for row in view.find_all(Filters())][:51]
    assert [add(reader, item).status_code for item in items] == [303] * 50 + [400]
    page = reader.get("/list")
    assert f"up to {reading_list.MOST_ITEMS} items" in text_of(page)
    assert "too long for a link" in text_of(page) and message(page) == ""
    assert reader.get("/list", query_string={"item": items}).status_code == 400


def test_what_is_closed_is_refused_as_what_is_absent(reader):
    answers = [add(reader, each) for each in (f"unit/{CLOSED_DOSSIER.path}", "file/x", "x")]
    assert {(each.status_code, each.text) for each in answers} == {(404, answers[0].text)}


@pytest.mark.parametrize("header", [("Sec-Fetch-Site", "cross-site"), ("Origin", "null")])
def test_another_site_cannot_change_the_list(reader, header):
    assert add(reader, f"unit/{DOSSIER}", headers=[header]).status_code == 403


@pytest.mark.parametrize(
    ("asked", "given"),
    [("/unit/A?page=2#x", "/unit/A?page=2#x"), ("//a.example", "/list"), ("/\\a", "/list")],
)
def test_the_way_back_stays_on_the_site(reader, asked, given):
    assert reader.post("/list", data={"next": asked}).location == given


@pytest.mark.parametrize("value", ["x", "é", "AAAA"])
def test_a_damaged_cookie_is_an_empty_list(reader, value):
    reader.set_cookie("fondsgraph_list", value)
    assert listed(reader) == []
