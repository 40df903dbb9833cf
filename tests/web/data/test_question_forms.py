"""A worked question is a form, for someone who knows no SPARQL."""

import io
from urllib.parse import parse_qs, urlsplit

import openpyxl
import pytest

from fondsgraph.web.data import answers
from support.browser import accessibility_faults, chromium, visit
from support.linked import BASE
from support.web import client, html, serving, text_of

WITH = "/questions/with-this-person"
HELENA = "Valdoreda, Helena, 1903-1975"
CECILIA = "Solavento, Cecília, 1898-1981"


@pytest.fixture(scope="module")
def visitor(sample_catalogue):
    with client(sample_catalogue) as public:
        yield public


def offered(visitor, field, text):
    found = visitor.get(f"/questions/choices/{field}", query_string={"q": text}).json["results"]
    return [each["label"] for each in found]


def test_every_question_has_a_page_with_its_answer_and_its_query(visitor):
    listed = visitor.get("/questions?format=json&lang=pt-BR").json["results"]
    assert listed[2]["title"] == "Quem aparece com quem?"
    for each in listed:
        page = html(visitor.get(f"/questions/{each['name']}?lang=pt-BR"))
        assert page.xpath("//h1/text()") == [each["title"]]
        assert page.xpath("//textarea/text()") == [each["query"]]
        assert page.xpath("//tbody/tr"), each["name"]
        assert "# en" not in each["query"] and "$" not in each["query"]
    assert visitor.get("/questions/nothing").status_code == 404


def test_fields_complete_names_titles_and_codes(visitor):
    assert offered(visitor, "person", "helena vald") == [HELENA]
    assert offered(visitor, "person", "educa") == []
    assert offered(visitor, "unit", "cadernos de au") == ["Cadernos de aula"]
    assert offered(visitor, "fonds", "cadernos de au") == []
    assert offered(visitor, "fonds", "br xxamvs fl2") == ["Foto Lumiar"]
    assert "Foto Lumiar" in offered(visitor, "fonds", "")


def test_what_is_typed_leads_to_an_address_that_names_the_thing(visitor):
    def arguments(**typed):
        return parse_qs(urlsplit(visitor.get(WITH, query_string=typed).location).query)

    expected = arguments(person_name="helena valdoreda", unit_name="BR XXAMVS HV", until=" 1939")
    (person,) = expected["person"]
    assert expected == {"person": [person], "unit": ["BR_XXAMVS/HV"], "until": ["1939"]}
    for typed in (f"{BASE}/{person}", HELENA.upper()):
        assert arguments(person_name=typed) == {"person": [person]}
    assert arguments(person=person, person_name=CECILIA) != {"person": [person]}
    assert "unit" not in arguments(unit="BR_XXAMVS/HV", unit_name="")


def test_namesakes_are_offered_and_never_guessed(visitor):
    page = html(visitor.get(WITH, query_string={"person_name": "Pirilampo, João", "from": "1900"}))
    assert not page.xpath("//table")
    links = page.xpath("//*[@id='about-person']//a/@href")
    pages = [html(visitor.get(link, follow_redirects=True)) for link in links]
    lives = {page.xpath("normalize-space(//*[@id='about-person'])") for page in pages}
    assert {"1890–1963", "1911–1994"} <= lives
    assert {page.xpath("string(//*[@name='from']/@value)") for page in pages} == {"1900"}


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("from=1930s", 400, "“1930s” is not a year"),
        ("from=1940&until=1930", 400, "The last year is before the first"),
        ("person_name=Nobody+<b>", 404, "Nothing of this kind"),
        ("unit=BR_XXAMVS/NO", 404, "Nothing of this kind"),
    ],
)
def test_a_value_that_is_not_understood_gets_no_answer(visitor, arguments, status, words):
    response = visitor.get(f"{WITH}?{arguments}")
    assert (response.status_code, html(response).xpath("//table | //b")) == (status, [])
    assert words in text_of(response)
    assert visitor.get(f"{WITH}?{arguments}&format=xlsx").status_code == status


def test_a_long_answer_says_so_and_its_downloads_are_whole(visitor, monkeypatch):
    monkeypatch.setattr(answers, "_ROWS_SHOWN", 2)
    monkeypatch.setattr(answers, "_ROWS_COUNTED", 5)
    address = "/questions/files-of-a-series?unit=BR_XXAMVS/CM"
    total = visitor.get("/find?fonds=CM&format=json").json["total"]
    assert "Rows: 5 or more. The first 2 are shown" in text_of(visitor.get(address))
    csv, book, listed = (
        visitor.get(f"{address}&format={form}", buffered=True) for form in ("csv", "xlsx", "json")
    )
    sheet = openpyxl.load_workbook(io.BytesIO(book.data)).active
    assert (csv.text.count("\n") - 1, sheet.max_row - 1, listed.json["total"]) == (total,) * 3


def test_counts_by_kind_are_drawn(visitor):
    page = html(visitor.get("/questions/subjects"))
    bars = [[each.text_content() for each in bar] for bar in page.xpath("//figure//li")]
    assert bars[:2] == [["Educação", "", "5"], ["Eleições", "", "4"]]


def test_a_cited_address_says_when_the_catalogue_has_changed(visitor):
    citation = html(visitor.get(f"{WITH}?from=1930")).xpath("string(//*[@class='citation'])")
    address = citation.split()[-1].removeprefix(BASE)
    assert "From the year: 1930" in citation
    assert set(parse_qs(urlsplit(address).query)) == {"person", "from", "as_of"}
    assert "has changed since" not in text_of(visitor.get(address))
    earlier = visitor.get(f"{WITH}?as_of=2020-02-03T04:05:06")
    assert "as it stood on 3 Feb 2020" in text_of(earlier)


def test_staffs_address_gives_the_public_its_own_answer(sample_catalogue, visitor):
    with client(sample_catalogue, staff=True) as staff:
        page = html(staff.get("/questions/growth"))
        theirs = staff.get("/questions/growth?format=json").json["results"]
    address = page.xpath("string(//*[@class='citation'])").split()[-1].removeprefix(BASE)
    own = visitor.get(f"{address}&format=json").json["results"]
    query = {"query": page.xpath("string(//textarea)"), "format": "json"}
    shared = visitor.get("/sparql", query_string=query).json["results"]["bindings"]
    assert [row["bytes"]["value"] for row in shared] == [row["bytes"] for row in own] != []
    assert own != theirs


@pytest.mark.slow
def test_a_historian_finds_who_appears_with_a_person_and_gets_a_workbook(sample_catalogue):
    with serving(sample_catalogue) as site, chromium() as browser, visit(browser, site) as page:
        page.goto("/")
        page.get_by_role("link", name="Questions").click()
        page.get_by_role("link", name="Who appears with this person").click()
        page.get_by_label("Person or organisation").fill("cecilia sol")
        page.get_by_role("option", name=CECILIA).click()
        page.get_by_label("From the year").fill("1930")
        page.get_by_label("To the year").fill("1939")
        page.get_by_role("link", name="Português").click()
        page.get_by_role("button", name="Mostrar a resposta").click()
        page.get_by_role("link", name="English").click()
        page.get_by_role("columnheader", name="With").wait_for()
        assert page.get_by_label("Person or organisation").input_value() == CECILIA
        assert "1930-01-01" in page.locator(".yasqe").inner_text()
        assert accessibility_faults(page) == []
        page.locator(".yasqe .CodeMirror").click()
        page.keyboard.press("Control+End")
        page.keyboard.type(" fg:nam")
        page.locator(".term-hint", has_text="fg:names").wait_for()
        page.keyboard.press("Escape")
        with page.expect_download() as download:
            page.get_by_role("button", name="Excel").click()
        book = openpyxl.load_workbook(io.BytesIO(download.value.path().read_bytes()))

        headings, *cells = book.active.rows
        rows = [dict(zip((each.value for each in headings), row, strict=True)) for row in cells]
        assert len(rows) == page.locator("#answer tbody tr").count() > 0
        assert all(
            row["Earliest date"].value < "1940" and row["Latest date"].value >= "1930"
            for row in rows
        )
        assert not [c.value for row in cells for c in row if "://" in str(c.value)]
        met = next(row for row in rows if row["With"].value == HELENA and row["Package"].value)
        for column in ("With", "Record", "Package"):
            page.goto(met[column].hyperlink.target.removeprefix(BASE))
            assert met[column].value in page.locator("h1").inner_text()
        about = dict(book["About"].values)
        assert about["Person or organisation"].startswith(CECILIA)
        assert (about["From the year"], about["To the year"]) == ("1930", "1939")
        page.goto(about["Permanent address"].removeprefix(BASE))
        assert page.locator("#answer tbody tr").count() == len(rows)
