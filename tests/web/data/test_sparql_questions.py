"""The worked questions, and the page that offers them."""

import re

import pytest

from fondsgraph.graph import BadInput
from fondsgraph.graph.linked.questions import questions
from fondsgraph.sample import write_bulk
from fondsgraph.sources.errors import Message
from fondsgraph.web.http.translation import translated_into
from support.browser import NARROW, accessibility_faults, chromium, overflows, visit
from support.environment import REPOSITORY
from support.linked import BASE
from support.trees import papers, saved
from support.web import client, html, serving

UNIT = f"{BASE}/unit/BR_XXAMVS"
HELENA = "Valdoreda, Helena, 1903-1975"
RICO = "https://www.ica.org/standards/RiC/ontology#"
TIFF = "Tagged Image File Format"
MINUTES = "BR_XXAMVS_CM_ADM_ELE_PLE_ATA_0001"
#: For each question: its number of rows, some of its columns, and its first rows in those.
ANSWERS = {
    "packages-of-a-series": (3, "name files", [(MINUTES, 4)]),
    "dated-in-the-thirties": (6, "unit", [(f"{UNIT}/FL2/VIS/3",), (f"{UNIT}/CM/OBR/AGU/2",)]),
    "who-with-whom": (6, "one other together", [("Solavento, Cecília, 1898-1981", HELENA, 4)]),
    "formats-by-fonds": (5, "code format files", [("CM", TIFF, 34), ("FL2", TIFF, 21)]),
    "split-dossiers": (1, "dossier packages", [(f"{UNIT}/CM/OBR/PON/1", 2)]),
    "files-of-a-series": (14, "name", [(f"{MINUTES}_0001_m0001de0002.tif",)]),
    "subjects": (16, "label units", [("Educação", 5), ("Eleições", 4)]),
    "years-of-creators": (3, "from until", [(1900, 1947), (1910, 1959), (1920, 1960)]),
    "growth": (4, "year packages", [(2020, 5), (2021, 6), (2022, 6), (2023, 1)]),
    "not-digitised": (1, "title", [("Cadernos de aula",)]),
    "records-in-contexts": (
        6,
        "holder part",
        [("Arquivo Municipal de Vila Serena", "Administração")],
    ),
    "failed-events": (1, "name", [("BR_XXAMVS_CM_OBR_AGU_0002_m0002de0002.tif",)]),
    "namesakes": (5, "relation", [(f"{RICO}hasAddressee",)]),
    "born-before-1900": (4, "person", [(f"{BASE}/agent/brumazal-otavio-1871-1944",)]),
    "by-her-not-of-her": (1, "unit", [(f"{UNIT}/FL2/VIS/2",)]),
    "connections": (3, "other", []),
    "words": (9, "unit", [(f"{UNIT}/CM/ADM/ELE",)]),
    "series-of-the-twenties": (4, "series", [(f"{UNIT}/FL2/VIS",)]),
}


def answers(view):
    return {question.name: view.select(question.query) for question in questions(view.reader)}


@pytest.mark.parametrize("language", ["en", "pt-BR"])
def test_each_question_has_its_answer(sample_catalogue, language):
    with sample_catalogue.view(language=language) as view:
        found = answers(view)
        assert ("Quem" in questions(view.reader)[2].title) == (language == "pt-BR")
        total = view.totals().bytes
        in_fonds = view.summary("BR_XXAMVS").bytes
    assert list(found) == list(ANSWERS)
    for name, (count, columns, first) in ANSWERS.items():
        rows = [tuple(row[column] for column in columns.split()) for row in found[name]]
        assert (len(rows), rows[: len(first)]) == (count, first), name
    assert sum(row["bytes"] for row in found["growth"]) == total
    assert sum(row["bytes"] for row in found["formats-by-fonds"]) == in_fonds


@pytest.mark.parametrize("staff", [False, True])
def test_the_totals_give_the_answers_that_walking_the_files_gives(sample_catalogue, staff):
    with sample_catalogue.view(staff=staff) as view:
        assert_same_as_walking(view)


def test_the_first_thousand_files_are_found_without_reading_all(catalogue, tmp_path):
    write_bulk(tmp_path / "store", 1200, 40, "mets")
    catalogue.ingest(tmp_path / "store")
    with catalogue.view() as view:
        assert_same_as_walking(view)
        assert len(answers(view)["files-of-a-series"]) == 1000


def assert_same_as_walking(view):
    found, series = answers(view), re.search('"BR .*"', questions(view.reader)[0].query)[0]
    paths = sorted((REPOSITORY / "benchmarks" / "walking_questions").glob("*.rq"))
    assert len(paths) == 12
    for path in paths:
        walked = view.select(path.read_text("utf-8").replace("$series", series))
        rows = found[path.stem.partition("-")[2]]
        assert sorted(map(repr, rows)) == sorted(map(repr, walked)), path.name


def test_answers_are_in_words_of_the_pages_language_and_tell_namesakes_apart(sample_catalogue):
    with sample_catalogue.view() as view, client(sample_catalogue) as visitor:
        pages = {
            each.name: html(
                visitor.post("/sparql?lang=pt-BR", data={"query": each.query, "format": "table"})
            )
            for each in questions(view.reader)
        }
    for name, page in pages.items():
        headings = page.xpath("//div[@id='answer']//th")
        assert headings and all(each.text != each.get("title")[1:] for each in headings), name
    rows = {tuple(row.xpath("td/a/text()")) for row in pages["namesakes"].xpath("//tbody/tr")}
    assert ("Pirilampo, João 1890–1963", "Assunto", "Cartas de uma viagem de estudos") in rows
    ties = {frozenset(row.xpath("td/a/text()")) for row in pages["connections"].xpath("//tbody/tr")}
    assert {"Pirilampo, João 1890–1963", "Pirilampo, João 1911–1994"} in ties


@pytest.mark.parametrize(
    ("query", "hint"),
    [
        ("SELECT * { ?s foo:a ?o }", "O prefixo “foo:” não foi declarado"),
        ("SELECT ?o { ?s ?p ?o } GROUP BY ?s", "inclua-a no GROUP BY"),
        ("SELECT * { ?s ?p ?o } GROUP BY ?s", "em vez de SELECT *"),
        ("SELECT (1 AS ?s) { ?s ?p ?o }", "escolha outro nome"),
    ],
)
def test_the_commonest_mistakes_are_explained_in_portuguese(sample_catalogue, query, hint):
    with sample_catalogue.view() as view, pytest.raises(BadInput) as caught:
        view.select(query)
    assert hint in translated_into("pt-BR", Message(caught.value))


def test_namesakes_are_counted_apart(catalogue, tmp_path):
    units = "".join(
        f"<c><did><unitdate>19{n}0</unitdate><origination><persname>Abel</persname>"
        f"<persname authfilenumber='N{n}'>Roe</persname></origination></did></c>"
        for n in (1, 2)
    )
    catalogue.ingest(saved(tmp_path, "aid.xml", papers(units)))
    with catalogue.view() as view:
        found = answers(view)
    assert [row["together"] for row in found["who-with-whom"]] == [1, 1]
    assert [r["from"] for r in found["years-of-creators"] if r["name"] == "Roe"] == [1910, 1920]


def test_the_questions_name_no_closed_series(own_sample):
    own_sample.restrict("BR_XXAMVS/CM")
    with own_sample.view() as view:
        assert "BR XXAMVS FL2.0.EVE" in questions(view.reader)[0].query


@pytest.fixture(scope="module")
def site(sample_catalogue):
    with serving(sample_catalogue) as address, chromium() as browser:
        yield browser, address


@pytest.mark.slow
def test_the_editor_runs_questions_and_its_links_can_be_shared(site):
    with visit(*site, permissions=["clipboard-read", "clipboard-write"]) as page:
        page.goto("/sparql")
        page.get_by_text("Who appears with whom?").click()
        page.locator("#answer").get_by_text(HELENA).first.wait_for()
        assert accessibility_faults(page) == []

        page.locator(".yasqe .CodeMirror").click()
        page.keyboard.press("Control+a")
        page.keyboard.insert_text('SELECT ?t { ?u fg:code "FL2" ; dcterms:title ?t } # é & +')
        page.get_by_text("Copy a link").click()
        page.get_by_role("button", name="Copied").wait_for()
        page.goto(page.evaluate("navigator.clipboard.readText()"))
        page.locator("#answer").get_by_text("Foto Lumiar").wait_for()
        assert "PREFIX fg:" in page.locator(".yasqe").inner_text()
        assert page.evaluate("localStorage.length") == 0

        page.goto("/sparql?query=SELECT+oops")
        page.locator("#answer").get_by_text("Syntax error at line 1").wait_for()


@pytest.mark.slow
def test_the_form_works_without_javascript(site):
    with visit(*site, java_script_enabled=False) as page:
        page.goto("/sparql?lang=pt-BR")
        page.get_by_text("Executar a consulta").click()
        page.get_by_role("cell", name=MINUTES).wait_for()
        assert page.locator("tbody tr").count() == 3


@pytest.mark.slow
def test_the_pages_are_accessible_on_a_phone(site):
    with visit(*site, NARROW) as page:
        for address in (
            *("/sparql", "/data", "/data/guide", "/ns", "/profile", "/subject/educacao"),
            "/reconcile/list?names=Pirilampo",
        ):
            page.goto(address)
            assert (accessibility_faults(page), overflows(page)) == ([], False), address
