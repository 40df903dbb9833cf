"""Matching names: their order, their dates, and columns as spreadsheets paste them."""

import io
import json

import pytest
from python_calamine import CalamineWorkbook

from fondsgraph.graph import Catalogue
from fondsgraph.graph.linked.reconciliation.likeness import ALIKE, name_likeness
from support.browser import accessibility_faults, chromium, visit
from support.trees import finding_aid, saved
from support.web import client, html, serving

ELDER, YOUNGER = "Reis, João, 1850-1901", "Reis, João, 1902-1980"
OLGA, LIA = "Prado, Olga, 1894-1976", "Nunes, Lia Maria Rosa"
_PEOPLE = (ELDER, YOUNGER, OLGA, LIA, "Couto, Ana Clara", "Couto, Clara Ana", "Vaz, Rui Luís")
_UNITS = (
    ("Olga Prado", "", ""),
    ("Lia Nunes", "", ""),
    ("Town Band", "", ""),
    ("Deeds", "", ""),
    ("Maps", "", ""),
    ("Letters", "3 de maio de 1910", "Couto, Ana Clara"),
    ("Letters", "1925-1951", "Couto, Clara Ana"),
    ("Letters", "1930", ""),
)


@pytest.fixture(scope="module")
def papers(tmp_path_factory):
    people = "".join(f"<persname>{name}</persname>" for name in _PEOPLE)
    units = "".join(
        f"<c><did><unittitle>{title}</unittitle><unitdate>{date}</unitdate>"
        f"<origination><persname>{creator}</persname></origination></did></c>"
        for title, date, creator in _UNITS
    )
    aid = (
        "<did><unitid>P 1</unitid><unittitle>Papers</unittitle></did>"
        f"<controlaccess>{people}<corpname>Town Band</corpname></controlaccess><dsc>{units}</dsc>"
    )
    folder = tmp_path_factory.mktemp("papers")
    with Catalogue(folder / "catalogue") as catalogue:
        catalogue.ingest(saved(folder, "papers.xml", finding_aid(aid)))
        yield catalogue


@pytest.fixture(scope="module")
def public(papers):
    with client(papers) as visitor:
        yield visitor


def best(visitor, text, pid="", value=None, **more):
    query = {"query": text, "properties": [{"pid": pid, "v": value}] if pid else [], **more}
    answer = visitor.post("/reconcile", data={"queries": json.dumps({"q": query})})
    return answer.json["q"]["result"][0]


def matched(visitor, *query):
    found = best(visitor, *query)
    return found["name"] if found["match"] else None


def rows(visitor, names):
    form = {"names": names, "format": "xlsx"}
    with visitor.post("/reconcile/list?lang=en", data=form) as download:
        sheet = CalamineWorkbook.from_filelike(io.BytesIO(download.data)).get_sheet_by_index(0)
    return [tuple(row[1:3]) for row in sheet.to_python()[1:]]


@pytest.mark.parametrize(
    ("typed", "name", "is_same"),
    [
        ("Rui Luís Vaz", "Vaz, Rui Luís", True),
        ("VAZ Rui Luis", "Vaz, Rui Luís", True),
        ("Vaz, Rui Luís", "Rui Luís Vaz", True),
        ("Da Costa, Eva", "Costa, Eva da", True),
        ("Tom Lee Hart, Jr.", "Hart, Tom Lee, Jr., 1901-1950", True),
        ("Dr. Eva Costa", "Costa, Eva, Dr.", True),
        ("Família Costa", "Costa (Família)", True),
        ("Luís Rui Vaz", "Vaz, Rui Luís", False),
        ("Vaz, Luís Rui", "Vaz, Rui Luís", False),
        ("Luís Vaz Rui", "Vaz, Rui Luís", False),
        ("Eva Lima Costa", "Costa Lima, Eva", False),
        ("Lewis, John", "John, Lewis", False),
        ("Maria José", "José Maria", False),
    ],
)
def test_a_name_may_be_inverted_but_not_shuffled(typed, name, is_same):
    score = name_likeness(typed, name, "")
    assert (score > ALIKE, score > 70) == (is_same, True)


def test_given_names_in_another_order_are_only_a_candidate(public):
    found = best(public, "Luís Rui Vaz")
    assert (found["name"], found["match"]) == ("Vaz, Rui Luís", False)
    for one, other in (("Ana", "Clara"), ("Clara", "Ana")):
        assert matched(public, f"{one} {other} Couto") == f"Couto, {one} {other}"
        assert best(public, f"{one[0]}. {other[0]}. Couto")["name"] == f"Couto, {one} {other}"
    by_her = best(public, "Letters", "dcterms:creator", "Clara Ana Couto")
    assert (by_her["match"], "1925" in by_her["description"]) == (True, True)


def test_a_person_comes_before_a_unit_that_is_called_after_her(public):
    assert matched(public, "Olga Prado") == OLGA
    for typed, name in (("Olga Pradoo", OLGA), ("Lia Nunes", LIA)):
        found = best(public, typed)
        assert (found["name"], found["match"]) == (name, False)
    assert best(public, "Olga Prado", type="unit")["match"]
    assert matched(public, "Town Band") is None
    assert rows(public, "Olga Prado\nRui Luís Vaz\nDeeds")[0] == ("Matched", OLGA)
    assert rows(public, "Olga Prado\nMaps\nDeeds")[0][0] == "To check"


@pytest.mark.parametrize(
    ("pid", "value", "name"),
    [
        ("dates", "1850-1901", ELDER),
        ("dates", 1902.0, YOUNGER),
        ("dates", "1902-", YOUNGER),
        ("dates", "14/08/1902", YOUNGER),
        ("dates", "1850-08-14T00:00Z", ELDER),
        ("dates", "c. 1930", YOUNGER),
        ("dates", "1930-1999", None),
        ("dates", "s.d.", None),
        ("dcterms:date", "maio de 1880", ELDER),
        ("dcterms:date", "1930", YOUNGER),
        ("dcterms:date", "1995", None),
    ],
)
def test_dates_tell_namesakes_apart(public, pid, value, name):
    assert matched(public, "João Reis", pid, value) == name


def test_dates_that_fit_or_say_nothing_spoil_no_match(public):
    for pid in ("dates", "dcterms:date"):
        for value in ("1894-08-02", "1894–1976", 1930, "unknown", "", None, [None]):
            assert matched(public, "Olga Prado", pid, value) == OLGA, (pid, value)
        assert matched(public, "Olga Prado", pid, "1750") is None


@pytest.mark.parametrize(
    ("value", "date"),
    [
        ("1910-05-03", "1910"),
        ("05/03/1910", "1910"),
        ("1910-01-01T00:00Z", "1910"),
        (1940, "1925-1951"),
        (1930, "1930"),
    ],
)
def test_dates_tell_units_of_one_title_apart(public, value, date):
    found = best(public, "Letters", "dcterms:date", value)
    assert (found["match"], date in found["description"]) == (True, True)


def test_an_empty_or_malformed_query_costs_only_itself(public):
    batch = {
        "none": None,
        "empty": {"query": None, "type": None, "limit": None, "properties": None},
        "number": {"query": 1930},
        "list": {"query": ["Deeds"]},
        "half": {"query": "\ud800"},
        "sound": {"query": "Deeds"},
    }
    answer = public.post("/reconcile", data={"queries": json.dumps(batch)}).json
    assert [key for key in batch if "error" in answer[key]] == ["list", "half"]
    assert answer["none"] == answer["empty"] == {"result": []}
    assert answer["sound"]["result"][0]["match"]


def test_every_pasted_row_has_its_row(public):
    cells = ["", "x" * 1001, '"Olga\nPrado"', '"Maps', "Rui\u2028Luís\x0bVaz", "\t", "Prado\tOlga"]
    cells += ["João Reis\t14/08/1902", "João Reis\t1850\t1901"]
    names = "\r\n".join(cells) + "\r\n"
    assert rows(public, names) == [
        *(("", ""), ("Too long to match", ""), ("Matched", OLGA), ("Matched", "Maps")),
        *(("Matched", "Vaz, Rui Luís"), ("", ""), ("Matched", OLGA)),
        *(("Matched", YOUNGER), ("Matched", ELDER)),
    ]
    page = html(public.post("/reconcile/list", data={"names": names + "\r\n"}))
    assert len(page.xpath("//tbody/tr")) == len(cells) + 1
    assert public.post("/reconcile/list", data={"names": "Maps" + "\n" * 300}).status_code == 200


@pytest.mark.slow
def test_a_list_outlasts_a_change_of_language(papers):
    names = "\nOlga Prado\nJoão Reis"
    with serving(papers) as address, chromium() as browser, visit(browser, address) as page:
        page.goto("/reconcile/list?lang=en")
        page.fill("#names", names)
        page.select_option("#type", "person")
        page.get_by_role("button", name="Match", exact=True).click()
        page.wait_for_selector("tbody")
        page.get_by_role("button", name="Português").click()
        page.wait_for_selector("html[lang=pt-BR] tbody")
        assert (page.input_value("#names"), page.input_value("#type")) == (names, "person")
        verdicts = page.locator("tbody td:nth-child(2)").all_inner_texts()
        assert verdicts == ["Célula vazia", "Identificado", "A conferir"]
        assert accessibility_faults(page) == []
