"""One of the site's own addresses, pasted into the search box or `/resolve`."""

import pytest

from fondsgraph.graph import Catalogue, Settings
from support.trees import finding_aid, saved
from support.web import BROWSER, client

BASE = "https://archive.example/catalogue"
UNIT = "/unit/BR_XXAMVS/P"
_AID = """
    <did><unitid>BR XXAMVS P</unitid><unittitle>Papers</unittitle></did>
    <controlaccess><persname>Prado, Olga</persname></controlaccess>
    <dsc><c audience="internal"><did><unitid>BR XXAMVS P.0.0.1</unitid></did></c></dsc>"""


@pytest.fixture(scope="module")
def papers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("papers")
    with Catalogue(folder / "catalogue", settings=Settings(base_url=BASE)) as catalogue:
        catalogue.ingest(saved(folder, "papers.xml", finding_aid(_AID)))
        yield catalogue


@pytest.fixture(scope="module")
def public(papers):
    with client(papers) as visitor:
        yield visitor


def answers(visitor, text):
    asked = (("/search", {"q": text}), ("/resolve", {"id": text}))
    return [visitor.get(path, query_string=query, headers=BROWSER) for path, query in asked]


@pytest.mark.parametrize(
    ("pasted", "page"),
    [
        (BASE + UNIT, UNIT),
        (f" <{BASE}{UNIT}/>. ", UNIT),
        (f"HTTP://Archive.Example/catalogue{UNIT}?page=1#files", f"{UNIT}?page=1#files"),
        ("archive.example/catalogue/agent/prado-olga", "/agent/prado-olga"),
        (f"http://localhost{UNIT}", UNIT),
        (UNIT, UNIT),
        (f"{BASE}/search?q=s%C3%A3o+jo%C3%A3o", "/search?q=s%C3%A3o+jo%C3%A3o"),
        (BASE, "/"),
        (f"{BASE}/iiif/manifest/BR_XXAMVS/P", UNIT),
        (f"{BASE}/export/ead/BR_XXAMVS/P?all", UNIT),
    ],
)
def test_it_leads_to_its_page(public, pasted, page):
    assert [each.location.endswith(page) for each in answers(public, pasted)] == [True, True]
    assert public.get(page, headers=BROWSER).status_code == 200


@pytest.mark.parametrize(
    "text",
    [
        f"https://elsewhere.example{UNIT}",
        f"https://archive.example.elsewhere.example/catalogue{UNIT}",
        f"{BASE}//elsewhere.example",
        f"{BASE}/\\elsewhere.example",
        f"{BASE}/no-such-page",
        "//elsewhere.example",
        "/",
    ],
)
def test_no_other_address_leads_anywhere(public, text):
    assert [each.status_code for each in answers(public, text)] == [200, 404]


def test_a_closed_units_address_tells_no_more_than_an_unused_one(public):
    for number in (1, 2):
        for answer in answers(public, f"{BASE}{UNIT}/{number}"):
            assert public.get(answer.location).status_code == 404


def test_programs_get_the_thing_too(papers, public):
    asked = {"id": BASE + UNIT, "format": "json"}
    assert public.get("/resolve", query_string=asked).location.endswith(f"{UNIT}?format=json")
    with papers.view() as view:
        assert [each.id for each in view.resolve(f"{BASE}{UNIT}?lang=en")] == ["BR_XXAMVS/P"]
        assert view.resolve(f"{BASE}{UNIT}/1") == []
